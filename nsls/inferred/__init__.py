"""What releases infer about users' code. It is frozen: it must keep working, and is never extended.

New features ask the user, check by behaviour, or refuse. The rest of nsls comes in through two
functions: `from_objects` for a function in memory, and `from_source` for the files of a config.
"""

from nsls.inferred.objects import FromObjects, from_objects
from nsls.inferred.source import FromSource, from_source

__all__ = ["FromObjects", "FromSource", "from_objects", "from_source"]

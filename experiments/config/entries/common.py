"""What entries of every kind have in common."""

from typing import Any

from nsls.experiments.config.code.hosting import load
from nsls.experiments.config.code.sources import Code, read_code
from nsls.experiments.config.document import Place


def spelled_out(data: Any, place: Place) -> dict[str, Any]:
    """A bare name or `file.py:function` stands for a mapping with that one key."""
    entry = {"name": data} if isinstance(data, str) else data
    if not isinstance(entry, dict):
        raise place.error(f"expected a name or `{{name: ...}}`, but found {data!r:.100}.")
    if ".py:" in str(entry.get("name")) and "function" not in entry:
        return {("function" if key == "name" else key): value for key, value in entry.items()}
    return entry


def loaded_code(reference: str, place: Place) -> Code:
    with place.blamed():
        code = read_code(reference, place.file.parent)
        load(code)
    return code

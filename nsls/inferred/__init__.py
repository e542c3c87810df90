"""What releases infer about users' code. It is frozen: it must keep working, and is never extended.

New features ask the user, check by behaviour, or refuse. The rest of nsls comes in through two
functions: `from_objects` for a function in memory, and `from_source` for the files of a config.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from nsls.inferred import generators, objects
from nsls.inferred.source import FromSource, from_source

__all__ = ["FromObjects", "FromSource", "from_objects", "from_source"]


@dataclass(frozen=True)
class FromObjects:
    """What follows from the objects that `root` reaches. Each answer is found when it is asked."""

    root: Any

    def may_draw(self) -> bool:
        """Whether its code points to a generator of random numbers."""
        return any(source.likely for source in generators.sources_of(self.root).values())

    def watch_for_draws(self) -> Callable[[], bool]:
        """A test of whether its generators have been used since now."""
        sources = generators.sources_of(self.root)
        before = generators.states(sources)
        return lambda: generators.states(sources) != before

    def seeded_calls(self, in_worker: bool) -> Callable[..., Any]:
        """`call(seed, evaluation, work, *arguments)`, which seeds its generators for that work."""
        return generators.Noise(self.root, always=in_worker).call

    def seeded_run(self, seed: int, algorithm: Any) -> AbstractContextManager[None]:
        """Seed its generators and the algorithm's for a block, and put each back afterwards."""
        return generators.seeded(generators.sources_of(self.root, algorithm), f"run {seed}")

    def can_be_forked(self) -> bool:
        """Whether it holds nothing that forked workers must not share."""
        return objects.can_be_forked(self.root)

    def pickled(self) -> bytes:
        """For a new process: a function that gives it, with the user's modules as they are now."""
        return objects.pack(self.root)

    def as_text(self) -> str:
        """What a journal's header takes a digest of. It is the same in every release."""
        return objects.stable_text(self.root)


def from_objects(root: Any) -> FromObjects:
    """`root` is a problem, or a part of one."""
    return FromObjects(root)

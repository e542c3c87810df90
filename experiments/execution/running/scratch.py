"""The files of a run that is not yet stored: its journal, what it has read, and how far it is."""

import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from nsls.experiments.config.code.watching import Watch

REPORT_SECONDS = 0.5
COMPILING = "compiling.count"  # Its presence says that a worker is.


@dataclass
class Scratch:
    folder: Path
    key: str
    _due: float = field(default_factory=lambda: time.monotonic() + REPORT_SECONDS)

    @property
    def journal(self) -> Path:
        return self.folder / f"{self.key}.csv"

    @property
    def log(self) -> Path:
        return self.folder / f"{self.key}.inputs"

    def resume(self) -> Watch:
        """A journal is good only while the files that its evaluations read are unchanged."""
        watch = Watch(self.log)
        if not self.journal.exists() or watch.is_outdated():
            self.remove()
        return watch

    def report(self, evaluations: int) -> None:
        if time.monotonic() > self._due:
            self._due = time.monotonic() + REPORT_SECONDS
            with suppress(OSError):
                (self.folder / f"{self.key}.count").write_text(str(evaluations))

    def end(self) -> None:
        """After a run that failed. What it has paid for stays."""
        (self.folder / f"{self.key}.count").unlink(missing_ok=True)
        if not self.journal.exists():
            self.log.unlink(missing_ok=True)

    def remove(self) -> None:
        self.journal.unlink(missing_ok=True)
        self.end()


def counts(folder: Path) -> dict[str, int]:
    """The evaluations so far of each run that has reported any."""
    found = {}
    for path in folder.glob("*.count"):
        with suppress(OSError, ValueError):
            found[path.stem] = int(path.read_text())
    return found

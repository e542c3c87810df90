"""How a reproduction of some paper adds to the general engine, which does not import it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from nsls.experiments.tables.table import Data, Table

if TYPE_CHECKING:
    from nsls.experiments.config.study import Study
    from nsls.experiments.execution.scores import Sample, Scores


@dataclass(frozen=True)
class Variant:
    """Another reading of a study. Each figure whose runs it changes is drawn a second time."""

    label: str  # Such as "as run", for the files figure.as-run.png, .pdf and .csv.
    scores: "Scores"  # They share the samples that do not change with the study's own.
    remark: Callable[[Sequence["Sample"]], str]  # For the caption, from the samples that change.


@dataclass
class Draft:
    """A study's tables and data, by file stem, before they become files."""

    notes: list[str]  # They go under every table and figure.
    data: dict[str, Data] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    for_terminal: dict[str, Table] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)  # Any others, by whole name.
    variants: list[Variant] = field(default_factory=list)


class Extension:
    """The base class, which adds nothing."""

    tables: Mapping[str, str] = {}  # Further kinds, each at "module.CONSTANT" as in names.TABLES.
    figures: Mapping[str, str] = {}
    published: Sequence[str] = ()  # What a config's `published` may name.

    def extra_studies(self, study: "Study") -> Sequence["Study"]:
        """Studies that are run and scored along with this one, but not written."""
        return ()

    def amend(self, draft: Draft, scores: "Scores", extra: Sequence["Scores"]) -> None:
        """Change or add to the draft of a study."""

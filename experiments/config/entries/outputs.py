"""The entries under `tables` and `figures`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from nsls.experiments.config.document import Place
from nsls.experiments.config.entries.labels import check_distinct, choice, find_label
from nsls.experiments.config.schema import Config, FigureSection, TableSection, parse
from nsls.experiments.config.study import Study
from nsls.experiments.extension import Extension
from nsls.experiments.kinds import FIGURES, TABLES, Kind, kind_in

_RESERVED_FILES = ("runs", "summary", "tests", "comparison")
Spec = TypeVar("Spec", TableSection, FigureSection)


def with_outputs(study: Study, config: Config, place: Place, extension: Extension) -> Study:
    listed = [{}] if config.tables is None else config.tables
    tables = _outputs(TableSection, listed, "table", {**TABLES, **extension.tables}, study, place)
    known = {**FIGURES, **extension.figures}
    figures = _outputs(FigureSection, config.figures, "figure", known, study, place)
    taken = [(name, place) for name in _RESERVED_FILES]
    taken += [(table.name, place / "tables" / i) for i, (table, _) in enumerate(tables)]
    taken += [(figure.name, place / "figures" / i) for i, (figure, _) in enumerate(figures)]
    check_distinct(taken, "Choose another name for the table or figure.")
    return replace(
        study,
        tables=tuple(spec for spec, _ in tables),
        figures=tuple(spec for spec, _ in figures),
        kinds={spec.name: kind for spec, kind in tables}
        | {spec.name: kind for spec, kind in figures},
    )


def _outputs(
    section: type[Spec],
    listed: list[object],
    noun: str,
    known: Mapping[str, str],
    study: Study,
    top: Place,
) -> list[tuple[Spec, Kind]]:
    """Tables or figures, with their names, metrics, algorithms and problems filled in."""
    outputs = []
    for i, entry in enumerate(listed):
        place = top / f"{noun}s" / i
        spec = parse(section, {"kind": entry} if isinstance(entry, str) else entry, place)
        official = choice(spec.kind, known, "kind", place)
        kind = kind_in(known[official])
        if kind.needs_runs and not (study.contenders and study.cases):
            key = "problems" if study.contenders else "algorithms"
            raise (top / key).error(f"{key} is missing or empty. List at least one.")
        name = spec.name or kind.stem or (f"{noun}-{i + 1}" if i else noun)
        update: dict[str, object] = {"kind": official, "name": name}
        for key, labels in (
            ("metrics", list(study.metrics)),
            ("algorithms", [contender.label for contender in study.contenders]),
            ("problems", [case.label for case in study.cases]),
        ):
            chosen = [find_label(text, labels, place / key) for text in getattr(spec, key)]
            update[key] = list(dict.fromkeys(chosen)) or labels
        spec = spec.model_copy(update=update)
        if kind.fault and (fault := kind.fault(spec, study)):
            raise place.error(fault)
        outputs.append((spec, kind))
    return outputs

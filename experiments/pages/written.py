"""The studies in a results folder, read back from the files that `nsls run` wrote."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from nsls import configs
from nsls.experiments.pages.folder import MANIFEST, TRIAL
from nsls.experiments.tables.table import Entry, Table


@dataclass(frozen=True)
class Written:
    path: Path
    title: str
    bundled: bool
    altered: str | None
    tables: dict[str, Table]
    figures: dict[str, Any]
    files: list[str]

    @property
    def name(self) -> str:
        return self.path.name

    def frame(self, name: str) -> pd.DataFrame:
        """One of its CSV files."""
        file = self.path / f"{name}.csv"
        return pd.read_csv(file, keep_default_na=False, na_values=[""], dtype={"note": object})


@dataclass(frozen=True)
class Results:
    studies: dict[str, Written]
    gaps: dict[str, str]  # Why a study cannot be compared with the paper.

    def full(self, name: str) -> Written | None:
        """A bundled study, if it is here at its own size."""
        return None if name in self.gaps else self.studies.get(name)


def read_results(folder: Path) -> Results:
    bundled = list(configs.bundled())
    found = sorted(path.parent.name for path in folder.glob(f"*/{MANIFEST}"))
    found = [name for name in found if not name.endswith(TRIAL)]
    gaps = {name: "not run" for name in configs.groups()["all"] if name not in found}
    studies = {}
    # The bundled ones come first, in their own order.
    for name in dict.fromkeys(name for name in bundled + found if name in found):
        try:
            study = _read(folder / name)
            whole = all((study.path / file).is_file() for file in study.files)
        except (ValueError, KeyError, TypeError, AttributeError):
            whole = False
        if not whole:
            gaps[name] = "damaged, so run it again"
            continue
        studies[name] = study
        if name in bundled and not study.bundled:
            gaps[name] = "made from another config"
        elif name in bundled and study.altered:
            gaps[name] = "not at full size"
    return Results(studies, gaps)


def _read(folder: Path) -> Written:
    manifest = json.loads((folder / MANIFEST).read_bytes())
    for name, table in manifest["tables"].items():
        blocks = [[[Entry(**entry) for entry in row] for row in block] for block in table["blocks"]]
        manifest["tables"][name] = Table(**table | {"blocks": blocks})
    return Written(folder, **manifest)


def readmes(folder: Path) -> dict[str, str]:
    """The titles of the folders that are no studies but have a README.md, as a benchmark's does."""
    found = {}
    for path in sorted(folder.glob("[!.]*/README.md")):
        if path.is_file() and not (path.parent / MANIFEST).exists():
            first = path.read_text(encoding="utf-8", errors="replace").partition("\n")[0]
            found[path.parent.name] = first[2:] if first.startswith("# ") else path.parent.name
    return found

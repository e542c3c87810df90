"""The bundled configs: the paper's tables and figures, then those in causes/ and studies/."""

from functools import cache
from pathlib import Path

FOLDER = Path(__file__).parent
TABLES = "i ii iii iv v vi vii viii ix x xi xii xiii xiv xv xvi".split()  # noqa: SIM905
PAPER = (*(f"table-{n}" for n in TABLES), *(f"figure-{n}" for n in range(1, 15)))
# These run only by name. The tables switch each cause themselves, so causes/ is not needed.
NOT_IN_ALL = ("modern", *sorted(path.stem for path in FOLDER.glob("causes/*.yaml")))


@cache
def bundled() -> dict[str, Path]:
    """By name: the paper's in its order, then the rest."""
    others = sorted(FOLDER.glob("*/*.yaml"), key=lambda path: path.stem)
    return {name: FOLDER / f"{name}.yaml" for name in PAPER} | {path.stem: path for path in others}


def groups() -> dict[str, list[str]]:
    return {"paper": list(PAPER), "all": [name for name in bundled() if name not in NOT_IN_ALL]}


def is_bundled(path: Path) -> bool:
    """Whether a file is a bundled config, or a true copy of one."""
    original = bundled().get(path.stem)
    return original is not None and original.read_bytes() == path.read_bytes()


def title_of(name: str) -> str:
    """Every bundled config has its title on its first line."""
    first = bundled()[name].read_text(encoding="utf-8").splitlines()[0]
    return first.removeprefix("title: ").strip('"')

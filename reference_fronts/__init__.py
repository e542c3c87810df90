"""Reference fronts: `load` for the built-in problems, and `read` for any front file.

`download` fetches Q. Zhang's own files, as the MOEA Framework distributed them in 2011.
"""

import hashlib
import http.client
import os
import urllib.request
from pathlib import Path

import numpy as np

from nsls.base.arrays import Floats
from nsls.base.checks import MAX_OBJECTIVES, InputError, check_whole
from nsls.base.files import read_bytes, user_cache, write_files
from nsls.problems.catalogue import DEFAULT_OBJECTIVES, FAMILIES, get, official_name
from nsls.problems.families import scalable_fronts
from nsls.reference_fronts.reader import read_runs, usable

__all__ = ["load", "read", "source"]

FOLDER = Path(__file__).parent  # Of the fronts that come with the package.
# These were designed to have a curve as their front. From this many objectives on, they have more.
_MORE_THAN_A_CURVE = {"DTLZ5": 4, "DTLZ6": 4, "WFG3": 3}

BASE_URL = (
    "https://raw.githubusercontent.com/MOEAFramework/MOEAFramework/"
    "ab30bf90a0efcf2f1f3650aa7ce86f3f7a54c38b/pf"
)
MAX_BYTES = 2**20


def load(name: str, objectives: int | None = None) -> Floats:
    """A built-in problem's reference front.

    For the paper's problems it is Zhang's own file if ``nsls fronts download`` has fetched it, and
    otherwise the same points as we generate them.

    Parameters
    ----------
    name : str
        The problem, such as "ZDT1" or "DTLZ2", in any case.
    objectives : int, optional
        For DTLZ and WFG, which have 3 by default. The others have a fixed number.

    Returns
    -------
    ndarray of shape (points, objectives)
        A new copy, all minimised.

    Examples
    --------
    >>> from nsls import reference_fronts
    >>> reference_fronts.load("UF5").shape
    (21, 2)
    """
    name = official_name(name)
    if name in FAMILIES["scalable"]:
        objectives = DEFAULT_OBJECTIVES if objectives is None else objectives
        check_whole(f"objectives of {name}", objectives, 2, MAX_OBJECTIVES)
        return scalable_fronts.front(name, int(objectives)).copy()
    if name not in FAMILIES["classic"]:
        return get(name, objectives=objectives).true_front()
    if original := _downloaded(name):
        front = np.loadtxt(original)
    else:
        front = np.loadtxt(FOLDER / f"{name}.csv", delimiter=",", skiprows=1)
    if objectives not in (None, front.shape[1]):
        raise InputError(f"objectives is {objectives!r}, but {name} always has {front.shape[1]}.")
    return front


def source(name: str, objectives: int | None = None) -> str:
    """Where the points of `load` come from.

    Parameters
    ----------
    name : str
    objectives : int, optional
        As for `load`.

    Returns
    -------
    str
        "downloaded", "generated", or "curve" if they are only part of the true front.

    Examples
    --------
    >>> from nsls import reference_fronts
    >>> reference_fronts.source("DTLZ5", 3), reference_fronts.source("DTLZ5", 4)
    ('generated', 'curve')
    """
    name = official_name(name)
    objectives = objectives or DEFAULT_OBJECTIVES
    if name in _MORE_THAN_A_CURVE and objectives >= _MORE_THAN_A_CURVE[name]:
        return "curve"
    return "downloaded" if name in FAMILIES["classic"] and _downloaded(name) else "generated"


def read(path: str | os.PathLike[str], objectives: int | None = None) -> Floats:
    """The points in a front file, as another tool or a spreadsheet wrote it.

    Parameters
    ----------
    path : str or path-like
        A table as text, JSON, an Excel workbook or a ``.npy`` file, perhaps compressed with gzip,
        bzip2 or xz. Unpacked, it may have 64 MiB.
    objectives : int, optional
        How many to expect. It settles whether a column only numbers the rows or the runs.

    Returns
    -------
    ndarray of shape (points, objectives)
        The values as written, of all the file's runs, without failed or infeasible rows.

    Raises
    ------
    InputError
        If the file cannot be read with certainty. The message gives the line.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from nsls import reference_fronts
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "front.csv")
    ...     _ = path.write_text("name;cost;risk\\nlight;1;0,5\\nsafe;2;0,25\\n")
    ...     reference_fronts.read(path).tolist()
    [[1.0, 0.5], [2.0, 0.25]]
    """
    return usable(read_runs(Path(path), objectives, lenient=True).F)


def generate(folder: Path) -> None:
    """Write each ZDT, LZ07 and UF front from its recipe.

    Parameters
    ----------
    folder : Path
        Where the CSV files go. In `FOLDER` they replace the package's own.
    """
    files = {}
    for name in FAMILIES["classic"]:
        points = get(name).true_front()
        lines = [",".join(f"f{i + 1}" for i in range(points.shape[1]))]
        lines += [",".join(f"{value:.12g}" for value in point) for point in points]
        files[folder / f"{name}.csv"] = "\n".join([*lines, ""]).encode()
    write_files(files)


class DownloadError(Exception):
    """A file could not be fetched, or was not the expected one."""


def _downloads() -> Path:
    """$NSLS_FRONTS, or reference_fronts/original in a checkout, or the user's cache."""
    in_checkout = (FOLDER.parent / "pyproject.toml").is_file()
    default = FOLDER / "original" if in_checkout else user_cache() / "fronts"
    return Path(os.environ.get("NSLS_FRONTS") or default)


def checksums() -> dict[str, str]:
    lines = (FOLDER / "SHA256SUMS").read_text().splitlines()
    return {name: digest for digest, name in map(str.split, lines)}


def _downloaded(problem: str) -> Path | None:
    """The downloaded file of a problem, if there is one."""
    for name, digest in checksums().items():
        path = _downloads() / name
        if path.stem == problem and path.exists():
            if hashlib.sha256(read_bytes(path, MAX_BYTES)).hexdigest() != digest:
                raise InputError(f"{path} is damaged. Delete it, or run `nsls fronts download`.")
            return path
    return None


def download(base_url: str = BASE_URL) -> Path:
    """Fetch and check every file, and only then keep them.

    Parameters
    ----------
    base_url : str, optional
        A mirror's folder, by https, http or file.

    Returns
    -------
    Path
        The folder that now holds them.

    Raises
    ------
    DownloadError
        If a file cannot be fetched or has the wrong SHA-256. Nothing is changed then.
    """
    if not base_url.startswith(("http://", "https://", "file://")):
        raise InputError(f"The base URL must start with https://, http:// or file://: {base_url}")
    files = {}
    for name, digest in checksums().items():
        url = f"{base_url.rstrip('/')}/{name}"
        try:
            with urllib.request.urlopen(url, timeout=30) as response:
                data = response.read(MAX_BYTES)
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise DownloadError(f"Cannot fetch {url}: {error}. Nothing was changed.") from None
        if hashlib.sha256(data).hexdigest() != digest:
            raise DownloadError(f"{url} has the wrong SHA-256. Nothing was changed.")
        files[_downloads() / name] = data
    write_files(files)
    return _downloads()

"""The `nsls` command. Each subcommand imports what it needs, so that --help is quick."""

import _thread
import codecs
import gc
import io
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from nsls import configs, problems
from nsls.base.checks import InputError, check_whole
from nsls.experiments import names

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130  # The exit codes.
_ASCII = str.maketrans({"−": "-", "≈": "~", "±": "+-", "≤": "<=", "“": '"', "”": '"'})

app = typer.Typer(
    help="Reproduce the NSLS paper, and compare multiobjective optimisers.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
fronts = typer.Typer(help="Download or generate the reference fronts.", no_args_is_help=True)
app.add_typer(fronts, name="fronts")

Results = Annotated[Path, typer.Option(metavar="DIR", help="The results folder.")]


def _stop(message: str, code: int) -> NoReturn:
    print(message, file=sys.stderr)
    raise typer.Exit(code)


@contextmanager
def _plain_errors(afterwards: str = "") -> Iterator[None]:
    """One message and an exit code, in place of a traceback."""
    try:
        yield
    except InputError as error:
        _stop(f"Error: {error}", BAD_INPUT)
    except BrokenPipeError:  # As after `| head`. Typer ends quietly then.
        raise
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        _stop(f"Error: {where}{error.strerror or error}. {afterwards}", FAILED)
    except BrokenExecutor:
        _stop(f"Error: a worker was killed, ran out of memory or crashed. {afterwards}", FAILED)
    except MemoryError:
        _stop(f"Error: there is not enough memory. {afterwards}", FAILED)
    except KeyboardInterrupt:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        _stop(f"\nInterrupted. {afterwards}", INTERRUPTED)


@app.command()
@_plain_errors("Finished runs are kept. Run the same command again to resume.")
def run(
    wanted: Annotated[
        list[str],
        typer.Argument(
            metavar="CONFIG", help="YAML files, or names from `nsls list`, such as table-iv."
        ),
    ],
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", help="How many runs to do at once. One per core by default."),
    ] = None,
    runs: Annotated[
        int | None, typer.Option(metavar="K", help="Do K runs of each, with the seeds 1 to K.")
    ] = None,
    results: Results = Path("results"),
    force: Annotated[
        bool, typer.Option("--force", help="Repeat runs that are already stored.")
    ] = False,
    quick: Annotated[
        bool, typer.Option("--quick", help="Try it out, with 2 runs and 1/50 of the budget.")
    ] = False,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="Use the Dask cluster at this address, such as tcp://host:8786."
        ),
    ] = None,
) -> None:
    """Run studies, and write their tables and figures."""
    from nsls.experiments.config.load import load_studies
    from nsls.experiments.paper.extension import Paper
    from nsls.experiments.pipeline import run_studies

    if jobs == -1:  # One per core, as in joblib.
        jobs = None
    if jobs is not None:
        check_whole("--jobs", jobs, 1, 1024)
    studies = load_studies(wanted, runs, quick, Paper())
    if not run_studies(studies, Paper(), results, jobs, force, scheduler):
        raise typer.Exit(FAILED)


@app.command()
@_plain_errors()
def report(results: Results = Path("results")) -> None:
    """Write the report that compares the results with the paper."""
    from nsls.experiments.paper.report import write_report

    print(write_report(results))


@app.command()
@_plain_errors()
def prune(
    results: Results = Path("results"),
    yes: Annotated[bool, typer.Option("--yes", help="Delete the runs that are listed.")] = False,
) -> None:
    """List the stored runs that no study uses any more."""
    from nsls.experiments.execution import prune
    from nsls.experiments.paper.extension import Paper

    prune.prune(results, yes, Paper())


@app.command("list")
def list_names() -> None:
    """List the built-in configs, algorithms, problems and metrics."""
    print("Configs")
    for name in configs.bundled():
        print(f"  {name:24}{configs.title_of(name)}")
    print(f"  {'paper':24}every table and figure of the paper\n  {'all':24}all of the above")
    print("\nAlgorithms")
    for name, builtin in names.ALGORITHMS.items():
        print(f"  {name:24}{builtin.description}")
    print(f"  {'{pymoo: NAME}':24}{' '.join(names.PYMOO)}")
    print(f"  {'file.py:name':24}your own class or function")
    print(f"  {'{results: PATH}':24}another tool's front files")
    print("\nProblems")
    for _, family in groupby(problems.NAMES, lambda name: name.rstrip("0123456789")):
        print(f"  {' '.join(family)}")
    print("  DTLZ and WFG take any number of objectives: {name: DTLZ2, objectives: 5}")
    print(f"\nMetrics\n  {' '.join(names.METRICS)}")
    print(f"\nTables\n  {' '.join(names.TABLES)}\n\nFigures\n  {' '.join(names.FIGURES)}")


@app.command()
@_plain_errors()
def score(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE", help="Files with one point per row: text, JSON, Excel or .npy."
        ),
    ],
    problem: Annotated[
        str | None, typer.Option(metavar="NAME", help="Compare with a built-in problem's front.")
    ] = None,
    reference: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Compare with the front in this file.")
    ] = None,
    hypervolume_point: Annotated[
        str | None,
        typer.Option(
            metavar="F1,F2",
            help="The reference point of the hypervolume (HV), in the files' own units and signs. "
            "With it, HV needs no reference front.",
        ),
    ] = None,
    columns: Annotated[
        str | None,
        typer.Option(
            metavar="A,B", help="The columns that hold the objectives: names, or numbers from 1."
        ),
    ] = None,
    maximize: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B",
            help="The objectives where more is better: names, or numbers from 1 among the "
            "objectives. The others are minimised.",
        ),
    ] = None,
    metrics: Annotated[
        str | None,
        typer.Option(
            metavar="IGD,HV", help="The metrics to print. By default IGD, IGD+, GD, spread and HV."
        ),
    ] = None,
    normalize: Annotated[
        bool,
        typer.Option("--normalize", help="Scale each objective to 0..1 on the reference front."),
    ] = False,
) -> None:
    """Score the front files of any tool, and print CSV."""
    from nsls.experiments.score_files import score_files

    score_files(files, problem, reference, hypervolume_point, columns, metrics, normalize, maximize)


@fronts.command("download")
@_plain_errors()
def download_fronts(
    base_url: Annotated[
        str | None,
        typer.Option(metavar="URL", envvar="NSLS_FRONTS_URL", help="Download from this mirror."),
    ] = None,
) -> None:
    """Download Q. Zhang's original front files, and score with them from now on."""
    from nsls.reference_fronts import BASE_URL, DownloadError, download

    try:
        print(f"Checked and kept in {download(base_url or BASE_URL)}")
    except DownloadError as error:
        _stop(f"Error: {error}", FAILED)


@fronts.command()
@_plain_errors()
def generate(
    folder: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write here, not into the package.")
    ] = None,
) -> None:
    """Compute the built-in ZDT, LZ07 and UF fronts again."""
    from nsls.reference_fronts import FOLDER, generate

    generate(folder or FOLDER)
    print(f"Wrote {folder or FOLDER}")


def _repeat_lost_interrupt(unraisable: Any) -> None:
    """Ctrl-C inside one of the compiler's callbacks would otherwise be printed and ignored."""
    if unraisable.exc_type is KeyboardInterrupt:
        threading.Timer(0.05, _thread.interrupt_main).start()
    else:
        sys.__unraisablehook__(unraisable)


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    """For letters that a terminal or a pipe lacks. No two of them may look the same."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_ASCII)
    return text.encode("ascii", "backslashreplace").decode(), error.end


def main() -> None:
    gc.set_threshold(20_000)  # A command makes many objects that it keeps, and little garbage.
    sys.unraisablehook = _repeat_lost_interrupt
    codecs.register_error("nsls", _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="nsls")
    app(prog_name="nsls")

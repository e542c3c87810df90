"""Handing runs out, showing how far they are, and storing what comes back."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path

from nsls.experiments.execution import cluster, pool
from nsls.experiments.execution.plan import Run
from nsls.experiments.execution.store import Store
from nsls.experiments.execution.worker import COMPILING, Scratch, counts, perform
from nsls.experiments.terminal import progress, say


def execute(
    runs: list[Run], store: Store, workers: int, scheduler: str | None, force: bool = False
) -> set[str]:
    """Do and store the runs. Returns the keys of those that failed, after reporting them."""
    pending, errors, warnings = {run.key: run for run in runs}, {}, {}
    with _journals(store) as folder:
        for run in runs if force else ():
            Scratch(folder, run.key).remove()
        work, ordered = partial(perform, journals=folder), _unlike_first(runs)
        outcomes = (
            cluster.outcomes(work, runs, scheduler)
            if scheduler
            else pool.locally(work, ordered, workers)
        )
        total, under_way = sum(run.cost for run in runs), _UnderWay(folder, pending)
        with closing(outcomes), progress("Running", len(runs), total, under_way) as advance:
            for outcome in outcomes:
                run = pending.pop(outcome.key)
                if outcome.error:
                    errors[run.key] = outcome.error
                    Scratch(folder, run.key).end()
                else:
                    store.write(run.key, outcome.data, outcome.facts)
                    if run.setting.codes or not run.setting.problem.builtin:
                        Scratch(folder, run.key).remove()
                if outcome.warning:
                    warnings[run.key] = outcome.warning
                advance(run.cost)
    for label, (first, *_) in _by_label(runs, warnings).items():
        say(f"Warning: {label}, seed {first.seed}: {warnings[first.key]}")
    for label, (first, *others) in _by_label(runs, errors).items():
        say(f"\n{label} failed with seed {first.seed}:\n{errors[first.key]}")
        if seeds := [str(run.seed) for run in others]:
            say(f"It also failed with seed{'s' * (len(seeds) > 1)} {', '.join(seeds)}.")
    return set(errors)


def _by_label(runs: list[Run], chosen: dict[str, str]) -> dict[str, list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        if run.key in chosen:
            groups[run.label].append(run)
    return groups


def _unlike_first(runs: list[Run]) -> list[Run]:
    """A run compiles the kernels that it calls, so unlike runs at the start share that work."""
    turns, seen = {}, defaultdict[str, list[object]](list)
    for run in runs:
        algorithm = run.setting.algorithm
        path = algorithm.settings.get("selection"), min(run.objectives, 4)
        if path not in seen[algorithm.kind]:
            turns[run.key] = len(seen[algorithm.kind])
            seen[algorithm.kind].append(path)
    return sorted(runs, key=lambda run: turns.get(run.key, len(runs)))


@contextmanager
def _journals(store: Store) -> Iterator[Path]:
    folder = store.journals.absolute()  # A user's code runs in its config's folder.
    folder.mkdir(parents=True, exist_ok=True)

    def drop_counts() -> None:
        for path in folder.glob("*.count"):
            path.unlink(missing_ok=True)

    drop_counts()
    try:
        yield folder
    finally:
        with suppress(OSError):
            drop_counts()
            folder.rmdir()


class _UnderWay:
    """The cost and the evaluations that unfinished runs have behind them."""

    def __init__(self, folder: Path, pending: dict[str, Run]) -> None:
        self._folder, self._pending, self._announced = folder, pending, False

    def __call__(self) -> tuple[float, str]:
        if not self._announced and (self._folder / COMPILING).exists():
            self._announced = True
            say("Compiling the kernels that these runs need. This happens once.")
        found = ((self._pending.get(key), done) for key, done in counts(self._folder).items())
        going = [(run, min(done, run.evaluations)) for run, done in found if run]
        if not going:
            return 0.0, ""
        done, wanted = sum(done for _, done in going), sum(run.evaluations for run, _ in going)
        cost = sum(run.cost * done / run.evaluations for run, done in going)
        return cost, f", evaluation {done:,}/{wanted:,}"

"""A checked config: who runs on what, and what is made of it."""

from dataclasses import dataclass, replace

from nsls.base.arrays import Floats
from nsls.experiments.config.recipes import AlgorithmRecipe, ProblemRecipe
from nsls.experiments.config.schema import FigureSection, TableSection
from nsls.experiments.names import Kind
from nsls.experiments.tables.table import counted

# MERGED study.py: A checked config: who runs on what, and what is made of it.


@dataclass(frozen=True, eq=False)
class Imported:
    """Another tool's results, nondominated and in the user's signs."""

    pattern: str
    fronts: dict[tuple["Budget", str], dict[int, Floats]]  # By budget and problem, then by run.
    first: int  # The number of its first run.
    remarks: tuple[str, ...]  # How the files were read.

    def runs(self, budget: "Budget", problem: str, count: int) -> dict[int, Floats]:
        """Those of the first `count` that were found."""
        found = self.fronts[budget, problem]
        return {run: found[run] for run in sorted(found) if run < self.first + count}


@dataclass(frozen=True)
class Contender:
    label: str
    family: str | None  # The built-in algorithm that it is, or is a variant of.
    recipe: AlgorithmRecipe
    population: dict[int, int]  # By number of objectives, with 0 for any.
    standard: bool  # It has its family's own settings.
    swept: tuple[str, str, float] | None = None  # The series, the setting and its value.
    imported: Imported | None = None  # We run nothing for it, and its population is unknown.


@dataclass(frozen=True, eq=False)
class Case:
    label: str
    recipe: ProblemRecipe
    variables: int
    objectives: int
    reference: Floats | None  # Minimised, as the point is. None: pool the study's runs.
    reference_source: str
    hypervolume_point: tuple[float, ...] | None
    signs: Floats  # -1 for a maximised objective, and 1 for any other.
    variable_names: tuple[str, ...] | None = None
    objective_names: tuple[str, ...] | None = None
    rejects: bool = False  # A failed evaluation does not end the run.
    has_integers: bool = False  # Choices count too.
    has_space: bool = False

    @property
    def own(self) -> bool:
        """Whether it is a user's problem."""
        return self.recipe.function is not None


@dataclass(frozen=True)
class Budget:
    generations: int | None = None
    evaluations: int | None = None

    @property
    def unit(self) -> str:
        return "generations" if self.evaluations is None else "evaluations"

    @property
    def amount(self) -> int:
        return self.evaluations or self.generations or 0

    def __str__(self) -> str:
        return counted(self.amount, self.unit.removesuffix("s"))


@dataclass(frozen=True)
class Study:
    name: str
    title: str
    note: str | None
    contenders: tuple[Contender, ...]
    cases: tuple[Case, ...]
    budgets: tuple[Budget, ...]  # Ascending. Figures show the last.
    runs: int
    metrics: tuple[str, ...]
    points_scored: dict[int, int]
    against: str | None  # The label that the others are tested against.
    published: tuple[str, ...]  # The paper's tables to compare with.
    tables: tuple[TableSection, ...]
    figures: tuple[FigureSection, ...]
    kinds: dict[str, Kind]  # By the name of each table and figure.
    bundled: bool
    altered: str | None  # How the command line changed its size.
    normalize: bool = False
    workers: int = 1  # The processes that share each run's evaluations.
    original: "Study | None" = None  # At the config's own size, if that was altered.

    @property
    def traced_metrics(self) -> list[str]:
        """The metrics that a figure follows through the runs."""
        traced = {f.metrics[0] for f in self.figures if self.kinds[f.name].needs_history}
        return sorted(traced)


def size_for(sizes: dict[int, int], objectives: int) -> int | None:
    return sizes.get(objectives, sizes.get(0))


# MERGED resize.py: A study at the size that the command line asks for.

QUICK_RUNS, QUICK_SHRINK = 2, 50


def resized(study: Study, runs: int | None, quick: bool) -> Study:
    """`altered` says how it differs."""
    if not study.contenders:
        return study
    runs = runs or (min(QUICK_RUNS, study.runs) if quick else study.runs)
    changes = [f"{runs} of {study.runs} runs"] if runs < study.runs else []
    budgets, contenders = study.budgets, study.contenders
    if quick:
        least = 3 * max(max(c.population.values(), default=1) for c in study.contenders)
        small = [
            Budget(generations=-(-budget.amount // QUICK_SHRINK))
            if budget.evaluations is None
            else Budget(evaluations=min(budget.amount, max(least, budget.amount // QUICK_SHRINK)))
            for budget in budgets
        ]
        shrunk = dict(zip(budgets, small, strict=True))
        contenders = tuple(_under(shrunk, contender) for contender in contenders)
        budgets = tuple(dict.fromkeys(small))
        changes.append(f"about 1/{QUICK_SHRINK} of the budget")
    altered = f"Reduced study: {' and '.join(changes)}." if changes else None
    if runs > study.runs and not altered:
        altered = f"Enlarged study: {runs} runs in place of {study.runs}."
    changed = replace(study, runs=runs, budgets=budgets, contenders=contenders, altered=altered)
    return replace(changed, original=study) if altered else study


def _under(shrunk: dict[Budget, Budget], contender: Contender) -> Contender:
    """Imported runs cannot shrink, and stand beside the smaller budgets as they are."""
    if not contender.imported:
        return contender
    fronts = {(shrunk[b], label): runs for (b, label), runs in contender.imported.fronts.items()}
    return replace(contender, imported=replace(contender.imported, fronts=fronts))

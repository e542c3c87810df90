"""A checked config: who runs on what, at what size, and what is made of it."""

from dataclasses import dataclass, field, replace

from nsls.base.arrays import Floats
from nsls.experiments.config.recipes import AlgorithmRecipe, ProblemRecipe
from nsls.experiments.config.schema import FigureSection, TableSection
from nsls.experiments.names import Kind
from nsls.experiments.tables.table import counted

# With --quick, a study has at most so many runs, and its budgets are divided by so much.
_QUICK_RUNS, _QUICK_SHRINK = 2, 50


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


@dataclass(frozen=True, eq=False)
class Imported:
    """Another tool's results, nondominated and in the user's signs."""

    pattern: str
    fronts: dict[tuple[Budget, str], dict[int, Floats]]  # By budget and problem, then by run.
    first: int  # The number of its first run.
    remarks: tuple[str, ...]  # How the files were read.


@dataclass(frozen=True)
class Contender:
    """An algorithm of a study."""

    label: str
    family: str | None  # The built-in algorithm that it is, or is a variant of.
    recipe: AlgorithmRecipe
    population: dict[int, int]  # By number of objectives, with 0 for any.
    standard: bool  # It has its family's own settings.
    swept: tuple[str, str, float] | None = None  # The series, the setting and its value.
    imported: Imported | None = None  # We run nothing for it, and its population is unknown.


@dataclass(frozen=True, eq=False)
class Case:
    """A problem of a study."""

    label: str
    recipe: ProblemRecipe
    variables: int
    objectives: int
    reference: Floats | None  # Minimised. None: pool the study's runs.
    reference_source: str
    hypervolume_point: tuple[float, ...] | None  # Minimised.
    signs: Floats  # -1 for a maximised objective, and 1 for any other.
    variable_names: tuple[str, ...] | None
    objective_names: tuple[str, ...] | None
    rejects: bool  # A failed evaluation does not end the run.
    has_integers: bool  # Choices count too.
    has_space: bool

    @property
    def own(self) -> bool:
        """Whether it is a user's problem."""
        return self.recipe.function is not None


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
    bundled: bool
    normalize: bool
    workers: int  # The processes that share each run's evaluations.
    tables: tuple[TableSection, ...] = ()
    figures: tuple[FigureSection, ...] = ()
    kinds: dict[str, Kind] = field(default_factory=dict)  # By the name of each table and figure.
    altered: str | None = None  # How the command line changed its size.
    original: "Study | None" = None  # At the config's own size, if that was altered.

    @property
    def traced_metrics(self) -> list[str]:
        """The metrics that a figure follows through the runs."""
        return sorted({f.metrics[0] for f in self.figures if self.kinds[f.name].needs_history})


def size_for(sizes: dict[int, int], objectives: int) -> int | None:
    return sizes.get(objectives, sizes.get(0))


def resized(study: Study, runs: int | None, quick: bool) -> Study:
    """The study at the size that the command line asks for."""
    if not study.contenders:
        return study
    if not runs:
        runs = min(_QUICK_RUNS, study.runs) if quick else study.runs
    changed = replace(study, runs=runs, original=study)
    reductions = [f"{runs} of {study.runs} runs"] if runs < study.runs else []
    if quick:
        changed = _with_quick_budgets(changed)
        reductions.append(f"about 1/{_QUICK_SHRINK} of the budget")
    if reductions:
        return replace(changed, altered=f"Reduced study: {' and '.join(reductions)}.")
    if runs > study.runs:
        return replace(changed, altered=f"Enlarged study: {runs} runs in place of {study.runs}.")
    return study


def _with_quick_budgets(study: Study) -> Study:
    largest_population = max(max(c.population.values(), default=1) for c in study.contenders)
    small = {}
    for budget in study.budgets:
        if budget.evaluations is None:
            small[budget] = Budget(generations=-(-budget.amount // _QUICK_SHRINK))  # Rounded up.
        else:
            evaluations = max(budget.amount // _QUICK_SHRINK, 3 * largest_population)
            small[budget] = Budget(evaluations=min(evaluations, budget.amount))
    contenders = list(study.contenders)
    for i, contender in enumerate(contenders):
        if imported := contender.imported:  # Its runs cannot shrink, and are used as they are.
            fronts = {(small[b], problem): runs for (b, problem), runs in imported.fronts.items()}
            contenders[i] = replace(contender, imported=replace(imported, fronts=fronts))
    budgets = tuple(dict.fromkeys(small.values()))
    return replace(study, budgets=budgets, contenders=tuple(contenders))

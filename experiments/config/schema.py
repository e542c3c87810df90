"""The keys of a config and their types. docs/configs.md describes them."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, ValidationError

from nsls.base.checks import MAX_POPULATION, MAX_VARIABLES, suggestion
from nsls.experiments.config.document import Place
from nsls.experiments.names import METRICS, official

MAX_SEEDS = 10_000
_Item = TypeVar("_Item")
_Section = TypeVar("_Section", bound="Section")


def typed(value: Any) -> Any:
    """Text as the number or truth value that it spells, if any, also inside lists and mappings."""
    if isinstance(value, list):
        return [typed(item) for item in value]
    if isinstance(value, dict):
        return {key: typed(item) for key, item in value.items()}
    if not isinstance(value, str):
        return value
    if value.lower() in ("true", "false"):
        return value.lower() == "true"
    text = re.sub(r"(?i)\.(inf|nan)$", r"\1", value.replace("−", "-"))  # YAML writes .inf.
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return str(value)


def _number(value: Any) -> Any:
    number = typed(value)
    if isinstance(number, bool) or not isinstance(number, int | float):
        raise ValueError(f"{value!r:.100} is not a number")
    return number


def _one_line(value: str) -> str:
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in value):
        raise ValueError(f"{value!r:.100} has a line break or control character")
    return unicodedata.normalize("NFC", value)


def _file_stem(value: str) -> str:
    if not re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,59}", value):
        raise ValueError(f"{value!r:.100} names files, so use only a-z, 0-9, - and _")
    return value


def _one_of(*names: str) -> AfterValidator:
    def check(value: str) -> str:
        if known := official(value, names):
            return known
        raise ValueError(f"{value!r:.100} is unknown. {suggestion(value, names)}")

    return AfterValidator(check)


def _not_zero(value: int) -> int:
    if not value:
        raise ValueError("use 1 or more, or -1 for one per core")
    return value


Many = Annotated[list[_Item], BeforeValidator(lambda v: v if isinstance(v, list) else [v])]
Real = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Size = Annotated[Whole, Field(ge=1, le=MAX_POPULATION)]
# A size for each number of objectives. The key 0 stands for any.
Sizes = Annotated[dict[int, Size], BeforeValidator(lambda v: v if isinstance(v, dict) else {0: v})]
Label = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_one_line)]
Title = Annotated[str, Field(max_length=500), AfterValidator(_one_line)]
Metric = Annotated[str, _one_of(*METRICS)]


class Section(BaseModel):
    model_config = {"frozen": True, "extra": "forbid"}


class Config(Section):
    title: Title | None = None
    note: Title | None = None
    algorithms: Many[Any] = []
    problems: Many[Any] = []
    population: Sizes = {0: 100}
    generations: Many[Whole] = []
    evaluations: Many[Whole] = []
    runs: Annotated[Whole, Field(ge=1, le=MAX_SEEDS)] = 20
    metrics: Annotated[Many[Metric], Field(min_length=1)] = ["IGD"]
    points_scored: Sizes = {}
    normalize: bool = False
    workers: Annotated[Whole, Field(ge=-1, le=1024), AfterValidator(_not_zero)] = 1
    recheck: bool = True
    against: Label | None = None
    published: Many[Label] = []
    tables: Many[Any] = [{}]  # One table, with every default.
    figures: Many[Any] = []


class AlgorithmSection(Section):
    """Any further key is a setting of the algorithm."""

    name: Label | None = None
    label: Label | None = None
    function: str | None = None
    population: Sizes = {}
    sweep: dict[str, Annotated[Many[Label], Field(min_length=1)]] = {}


class ResultsSection(Section):
    results: Annotated[str, Field(min_length=1)]
    name: Label | None = None
    label: Label | None = None
    columns: Many[Label] = []
    maximize: Many[Label] | None = None


class VariableSection(Section):
    real: Many[Real] = []
    log: bool = False
    step: Real | None = None
    integer: Many[Whole] = []
    choice: Many[Any] = []


class ProblemSection(Section):
    name: Label | None = None
    label: Label | None = None
    variables: Annotated[Whole, Field(ge=1, le=MAX_VARIABLES)] | None = None
    definition: Annotated[str, _one_of("printed", "cpp", "authors", "moea-framework")] = "printed"
    pymoo: str | None = None
    function: str | None = None
    constraints: str | None = None  # A function, or their number.
    precheck: str | None = None
    vectorized: bool = False
    lower: Many[Real] | None = None
    upper: Many[Real] | None = None
    space: dict[str, Any] | None = None
    objectives: Whole | None = None
    positions: Whole | None = None
    variable_names: Many[Label] = []
    objective_names: Many[Label] = []
    maximize: Many[Label] = []
    integers: Many[Label] = []
    on_failure: Annotated[str, _one_of("raise", "reject")] | None = None
    reads: Many[str] = []
    recheck: bool | None = None
    parameters: dict[str, Any] = {}
    reference: str | None = None
    hypervolume_point: Many[Annotated[Real, Field(allow_inf_nan=False)]] | None = None


class Output(Section):
    """A table or figure. Empty lists stand for all of the study's."""

    kind: Label
    name: Annotated[str, AfterValidator(_file_stem)] = ""
    title: Title | None = None
    metrics: Many[Metric] = []
    algorithms: Many[Label] = []
    problems: Many[Label] = []


class TableSection(Output):
    kind: Label = "statistics"
    layout: Annotated[str, _one_of("full", "compact", "by-problem")] | None = None
    average: Annotated[str, _one_of("mean", "median")] = "mean"


class FigureSection(Output):
    x: Annotated[str, _one_of("generations", "evaluations")] | None = None
    truth: bool = False


def parse(section: type[_Section], data: Any, place: Place) -> _Section:
    """The checked section, or an error with the line of the first thing that is wrong."""
    if not isinstance(data, dict):
        raise place.error(f"expected lines of `key: value`, but found {data!r:.100}.")
    check_keys(data, section.model_fields, place)
    for key, value in data.items():
        if value is None:
            raise (place / key).error(f"{key} has no value. Give one, or delete the key.")
    try:
        return section.model_validate(data)
    except ValidationError as invalid:
        error = invalid.errors()[0]
    for step in error["loc"]:
        place /= step
    reason = error["msg"].removeprefix("Value error, ")
    if error["type"] not in ("value_error", "missing"):
        reason += f", but it is {typed(error['input'])!r:.100}"
    if not reason.endswith((".", "?")):
        reason += "."
    raise place.error(f"{error['loc'][0]}: {reason}")


def check_keys(given: Iterable[str], valid: Collection[str], place: Place) -> None:
    for key in given:
        if key not in valid:
            raise (place / key).error(f"unknown key {key!r:.100}. {suggestion(key, valid)}")


def choice(text: str, valid: Collection[str], key: str, place: Place) -> str:
    """The one of `valid` that the value of a key spells."""
    if found := official(text, valid):
        return found
    raise (place / key).error(f"{key}: {text!r:.100} is unknown. {suggestion(text, valid)}")

"""Scalable problems, pymoo's algorithms and a designer's keys in a config."""

import inspect
import re
from importlib.metadata import version
from itertools import product

import pytest

from nsls import NSLS, InputError, baselines, problems
from nsls.bridges.pymoo_algorithms import MODULES
from nsls.experiments import names
from nsls.experiments.config.load import load_study
from nsls.experiments.execution.plan import plan

OWN = "{function: own.py:f, lower: 0, upper: 1, variables: 2, objectives: 2, %s}"


def load(folder, algorithms="NSLS", problems="ZDT1", more=""):
    (folder / "own.py").write_text("def f(x):\n    return x\ndef run(a, b, c, d, **options): ...")
    text = f"algorithms: [{algorithms}]\nproblems: [{problems}]\ngenerations: 1\nruns: 1\n{more}"
    (folder / "study.yaml").write_text(text)
    return load_study(folder / "study.yaml")


def test_a_problem_in_several_sizes_is_labelled_by_them(tmp_path):
    listed = "DTLZ1, DTLZ2, {name: dtlz2, objectives: 5}, ZDT1, {name: ZDT1, variables: 9}"
    cases = load(tmp_path, problems=listed).cases
    labels = ["DTLZ1", "DTLZ2 (m=3)", "DTLZ2 (m=5)", "ZDT1 (n=30)", "ZDT1 (n=9)"]
    assert [case.label for case in cases] == labels
    assert [case.reference.shape[1] for case in cases] == [3, 3, 5, 2, 2]


def test_stating_a_default_size_makes_no_other_run(tmp_path):
    stated = "{name: DTLZ2, objectives: 3, variables: 12, label: a}, "
    stated += "{name: WFG4, positions: 4, label: b}, {name: ZDT1, objectives: 2, label: c}"
    assert len(plan([load(tmp_path, problems=f"DTLZ2, WFG4, ZDT1, {stated}")])) == 3


def test_pymoos_algorithms_and_problems(tmp_path):
    pytest.importorskip("pymoo")
    entries = "{pymoo: nsga-iii}, {pymoo: MOEAD, sweep: {n_neighbors: [5, 9]}}"
    study = load(tmp_path, entries, "{pymoo: dtlz2}")
    assert [c.label for c in study.contenders][:2] == ["NSGA3", "MOEAD n_neighbors=5"]
    assert study.contenders[0].recipe.identity()["pymoo"] == f"NSGA3 {version('pymoo')}"
    assert (study.cases[0].reference ** 2).sum(axis=1) == pytest.approx(1)
    assert tuple(MODULES) == names.PYMOO


def test_every_name_that_pymoo_knows_is_built_in_or_gets_its_hint(tmp_path):
    source = inspect.getsource(pytest.importorskip("pymoo.problems").get_problem)
    theirs = re.findall(r"""["'](\w+)["']: \w+,""", source)
    assert len(theirs) > 100
    for name in set(theirs) - {name.lower() for name in problems.NAMES}:
        with pytest.raises(InputError, match=f"{{pymoo: {name}}}"):
            load(tmp_path, problems=name.upper())


def test_a_sweep_makes_every_combination(tmp_path):
    sweep = "{selection: [farthest, crowding], mu: [0.5, 1.0], population: [6, 8]}"
    study = load(tmp_path, f"{{name: NSLS, sigma: 0.2, sweep: {sweep}}}")
    built = {run.setting.algorithm.build(run.setting.population) for run in plan([study])}
    combinations = product(["farthest", "crowding"], [0.5, 1], [6, 8])
    assert built == {NSLS(N, mu=mu, sigma=0.2, selection=s) for s, mu, N in combinations}
    last = study.contenders[-1]
    assert last.label == "NSLS selection=crowding mu=1 population=8"
    assert last.swept == ("NSLS selection=crowding population=8", "mu", 1)


def test_a_preset_follows_the_population_and_yields_to_a_setting(tmp_path):
    entry = "{name: MOEA/D-DE, preset: moea-framework, crossover_rate: 1}"
    built = load(tmp_path, entry).contenders[0].recipe.build(300)
    assert built == baselines.MOEADDE.moea_framework(300, crossover_rate=1)


def test_a_functions_options_may_have_the_names_of_newer_keys(tmp_path):
    study = load(tmp_path, "{function: own.py:run, pymoo: a, results: b}")
    assert study.contenders[0].recipe.settings == {"pymoo": "a", "results": "b"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"algorithms": "NSGA-III"}, "write `{pymoo: NSGA3}`"),
        ({"algorithms": "SMS-EMO"}, "Did you mean '{pymoo: SMSEMOA}'"),
        ({"algorithms": "dtlz2"}, "DTLZ2 is a problem"),
        ({"algorithms": "{pymoo: NSLS}"}, "NSLS is built in"),
        ({"algorithms": "{pymo: NSGA3}"}, "Did you mean 'pymoo'"),
        ({"algorithms": "{name: MOEA/D-DE, preset: x}"}, "moea-framework"),
        ({"problems": "DTZL2"}, "Did you mean 'DTLZ2'"),
        ({"problems": "MW1"}, "write `{pymoo: mw1}`"),
        ({"problems": "C1-DTLZ1"}, "write `{pymoo: c1dtlz1}`"),
        ({"problems": "{name: shop, objectives: 2}"}, "needs a function"),
        ({"algorithms": "{name: NSLS, mu: 1, sweep: {mu: [1, 2]}}"}, "mu is swept"),
        ({"algorithms": "{name: NSLS, sweep: {mu: [a]}}"}, "mu must be a finite number"),
        ({"algorithms": "{name: NSLS, sweep: {population: [2.5]}}"}, "population"),
        ({"algorithms": f"{{name: NSLS, sweep: {{mu: &a {[*range(40)]}, sigma: *a}}}}"}, "1,000"),
        ({"problems": "WGF4"}, "Did you mean 'WFG4'"),
        ({"problems": "{name: ZDT1, objectives: 3}"}, "objectives"),
        ({"problems": "{name: ZDT1, maximize: 0}"}, "maximize does not apply"),
        ({"problems": OWN % "maximize: cost"}, "cost"),
        ({"problems": OWN % "variable_names: [seed, b]"}, "has a column 'seed'"),
        ({"problems": OWN % "constraints: 1.5"}, "constraints must be"),
        ({"problems": OWN % "parameters: {load: 1}"}, "load"),
        ({"problems": OWN % "reads: gone.csv"}, "there is no file"),
        ({"more": "workers: 0"}, "workers: use 1 or more"),
    ],
)
def test_errors_give_the_right_hint(tmp_path, keys, message):
    with pytest.raises(InputError, match=f"study.yaml, line .*{message}"):
        load(tmp_path, **keys)

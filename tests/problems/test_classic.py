import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import nsls
from nsls import problems
from nsls.local_search.sweep import LARGEST_TERM
from nsls.problems.catalogue import FAMILIES
from nsls.problems.families import lz07, uf, zdt
from nsls.problems.families.classic import DEFINITIONS
from nsls.problems.families.terms import OWN, TERMS, Formula

LZ07_AS_UF = {"LZ07_F2": (1, 30), "LZ07_F5": (2, 30), "LZ07_F6": (8, 10), "LZ07_F8": (3, 10)}


def random_points(problem, count=50):
    shape = (count, problem.variables)
    return np.random.default_rng(1).uniform(problem.lower, problem.upper, shape)


def assert_equals_pygmo(ours, theirs):
    X = random_points(ours)
    np.testing.assert_array_equal([ours.lower, ours.upper], theirs.get_bounds())
    expected = [theirs.fitness(x) for x in X]
    np.testing.assert_allclose(ours.evaluate(X), expected, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("variables", [None, 5, 6, 17, 66])
@pytest.mark.parametrize("name", [n for n in FAMILIES["classic"] if not n.startswith("LZ")])
def test_zdt_and_uf_equal_pygmo(name, variables):
    pg = pytest.importorskip("pygmo")
    ours, number = problems.get(name, variables), int(name.lstrip("ZDTUF"))
    n = variables or (10 if name in ("ZDT4", "ZDT6") else 30)
    theirs = pg.zdt(number, n) if "ZDT" in name else pg.cec2009(number, False, n)
    assert_equals_pygmo(ours, pg.problem(theirs))


@pytest.mark.parametrize("name", LZ07_AS_UF)
def test_lz07_equals_the_uf_problem_that_it_is(name):
    pg = pytest.importorskip("pygmo")
    number, n = LZ07_AS_UF[name]
    assert_equals_pygmo(problems.get(name), pg.problem(pg.cec2009(number, False, n)))


@pytest.mark.parametrize("variables", [None, 11])
@pytest.mark.parametrize("number", range(1, 10))
def test_cpp_definition_equals_jmetalpy(number, variables):
    lz09 = pytest.importorskip("jmetal.problem.multiobjective.lz09")
    ours = problems.get(f"LZ07_F{number}", variables, definition="cpp")
    theirs, X = getattr(lz09, f"LZ09_F{number}")(ours.variables), random_points(ours)
    np.testing.assert_array_equal(
        [ours.lower, ours.upper], [theirs.lower_bound, theirs.upper_bound]
    )
    expected = [theirs.objective(list(x)) for x in X]
    np.testing.assert_allclose(ours.evaluate(X), expected, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("LZ07_F1", (0.5733227871, 0.7249738216)),
        ("LZ07_F3", (0.8798187884, 0.9117308395)),
        ("LZ07_F4", (1.5100642457, 0.9117308395)),
        ("LZ07_F7", (3.5025111959, 2.8463183262)),
        ("LZ07_F9", (0.6431974883, 1.3043891542)),
    ],
)
def test_printed_definition_at_a_known_point(name, expected):
    problem = problems.get(name)
    x = [0.3] + [0.6] * (problem.variables - 1)
    np.testing.assert_allclose(problem.evaluate([x])[0], expected, atol=1e-10)


@pytest.mark.parametrize("name", ["UF6", "WFG4"])
def test_evaluate_keeps_nothing_that_threads_share_or_a_pickle_holds(name):
    problem = problems.get(name)
    before, X = pickle.dumps(problem), random_points(problem)
    with ThreadPoolExecutor(4) as threads:
        rows = list(threads.map(problem.evaluate, X[:, None]))
    assert pickle.dumps(problem) == before
    assert np.vstack(rows).tobytes() == pickle.loads(before).evaluate(X.tolist()).tobytes()


def test_every_formula_has_a_name_to_be_got_by():
    written = {f for m in (zdt, lz07, uf) for f in vars(m).values() if isinstance(f, Formula)}
    assert written <= {formula for named in DEFINITIONS.values() for formula in named.values()}


@pytest.mark.parametrize("name", FAMILIES["classic"])
def test_no_term_is_larger_than_the_sweep_assumes(name):
    problem = problems.get(name, 12)
    formula, values = problem._formula, np.empty(problem.objectives + 1)
    memory, rng = formula.memory(12), np.random.default_rng(1)
    corners = np.where(rng.random((200, 12)) < 0.5, problem.lower, problem.upper)
    corners[:, 0] = rng.random(200)
    for x in (*corners, *random_points(problem)):
        formula.fill(x, values, memory)
        assert abs(memory[TERMS + OWN, :12]).max() <= LARGEST_TERM


PRINT_VALUES_AND_RUNS = """
import sys, numpy as np, nsls
for name in sys.argv[1:]:
    problem = nsls.problems.get(name, 11)
    X = np.random.default_rng(1).uniform(problem.lower, problem.upper, (5, 11))
    print(*problem.evaluate([*X, problem.lower, problem.upper]).flat)
    print(*nsls.minimize(problem, nsls.NSLS(6), generations=3, seed=1).F.flat)
"""


def values_and_runs(names, **environment):
    command = [sys.executable, "-W", "error", "-c", PRINT_VALUES_AND_RUNS, *names]
    output = subprocess.check_output(command, env=os.environ | environment, text=True)
    return np.array(output.split(), float)


@pytest.mark.slow
def test_a_processor_without_wide_vectors_gives_the_same_bits():
    names = ["LZ07_F8", "UF4"]
    generic = values_and_runs(names, NUMBA_CPU_NAME="generic")
    assert generic.tobytes() == values_and_runs(names).tobytes()


@pytest.mark.slow
def test_the_formulas_and_the_sweep_run_as_plain_python():
    plain = values_and_runs(FAMILIES["classic"], NUMBA_DISABLE_JIT="1")
    np.testing.assert_allclose(plain, values_and_runs(FAMILIES["classic"]), rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize("spelling", ["lz07_f1", "LZ09_F1", "LZ09-F1", "lz07f1", "LZ1"])
def test_usual_spellings(spelling):
    assert problems.get(spelling).name == "LZ07_F1"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: problems.get("ZTD1"), "Did you mean 'ZDT1'"),
        (lambda: problems.get("UF8", 4), "5 or more"),
        (lambda: problems.get("UF1", 10**9), "100,000 or less"),
        (lambda: problems.get("UF1", definition="cpp"), "Only LZ07"),
        (lambda: problems.get("UF1").evaluate(np.zeros((3, 29))), r"30 columns.*\(3, 29\)"),
        (lambda: problems.get("UF1").evaluate(np.zeros(30)), "one row per point"),
        (lambda: problems.get("ZDT1", 2).evaluate([[0, 0], [0, np.nan]]), "NaN in row 1"),
        (lambda: problems.get("ZDT1", 2).evaluate([["a", 0]]), "numbers"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(nsls.InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("name", "printed", "authors"),
    [
        ("UF5", lambda x: 0.15 * abs(np.sin(20 * np.pi * x)), lambda x: 0.15 * abs(np.sin(20 * x))),
        (
            "UF6",
            lambda x: 0.7 * np.sin(4 * np.pi * x).clip(0),
            lambda x: 0.15 * np.sin(20 * x).clip(0),
        ),
    ],
)
def test_the_authors_problems_differ_in_their_ripple_alone(name, printed, authors):
    X = random_points(problems.get(name))
    gap = problems.get(name, definition="authors").evaluate(X) - problems.get(name).evaluate(X)
    np.testing.assert_allclose(
        gap, (authors(X[:, :1]) - printed(X[:, :1])).repeat(2, 1), atol=1e-12
    )


def test_the_moea_frameworks_zdt4_differs_in_its_bounds_alone():
    theirs = problems.get("ZDT4", definition="moea-framework")
    assert (theirs.lower.tolist(), theirs.upper.tolist()) == ([0] * 10, [1] * 10)
    X = random_points(theirs)
    np.testing.assert_array_equal(theirs.evaluate(X), problems.get("ZDT4").evaluate(X))

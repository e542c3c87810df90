"""No evaluation is paid for twice."""

import os
import random
import shutil
import subprocess
import sys
import time

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, box, slope, wait_until

import nsls
from nsls import baselines
from nsls.engine.algorithm import generations_of
from nsls.engine.journal import WORTH_KEEPING
from nsls.engine.route import Options
from nsls.engine.search import Search

pytestmark = pytest.mark.filterwarnings("ignore:.*failed and")


class Wing:
    def __init__(self, stop=None, noise=0.0):
        self.calls, self.stop, self.noise = [], stop, noise
        self.rng = np.random.default_rng()

    def __call__(self, x):
        if len(self.calls) == self.stop:
            raise KeyboardInterrupt
        self.calls.append(x)
        if x[1] > 3.5:
            raise ValueError('no "mesh",\n# é')
        return (x[0] * x[1] + self.noise * self.rng.random(), x[0] + x[1]), (2 - x[0] * x[1],)


def wing(function, **changes):
    options = {
        "lower": [1, 0.5], "upper": [12, 4], "constraints": 1, "name": "wing",
        "variable_names": ["ribs", "wall"], "objective_names": ["mass", "stiffness, N/m"],
        "maximize": [1], "integers": [0], "on_failure": "reject",
    }  # fmt: skip
    return box(function, **options | changes)


def run(problem, path, algorithm=None, evaluations=120, seed=1, **options):
    algorithm = algorithm or baselines.NSGA2(10)
    result = nsls.minimize(
        problem, algorithm, evaluations=evaluations, seed=seed, journal=path, **options
    )
    return result.X.tobytes(), result.F.tobytes(), result.failures, result.evaluations


def exact(cell):
    return float(cell or "nan")  # Before pandas 3, its own reading may be off in the last digit.


@pytest.fixture
def path(tmp_path):
    return tmp_path / "wing.journal"


def by_global_generator(problem, population, evaluations, seed):
    np.random.seed(seed)
    for _ in range(evaluations // population):
        X = np.random.uniform(problem.lower, problem.upper, (population, 2))
        problem.evaluate(X)
    return X


@pytest.mark.parametrize(("integers", "noise"), [([0], 0.0), ([], 0.5)])
@pytest.mark.parametrize(
    "algorithm",
    [
        *(kind(10) for kind in (nsls.NSLS, nsls.NSLSPlus, baselines.MOEADDE, baselines.MODEA)),
        nsls.Custom(10, run=by_global_generator),
    ],
)
def test_a_stopped_run_goes_on_to_the_same_bytes(path, algorithm, integers, noise):
    whole, first, second = Wing(noise=noise), Wing(37, noise), Wing(noise=noise)
    expected = run(
        wing(whole, integers=integers), path.with_name("a") if noise else None, algorithm
    )
    with pytest.raises(KeyboardInterrupt):
        run(wing(first, integers=integers), path, algorithm)
    assert run(wing(second, integers=integers), path, algorithm, recheck=False) == expected
    np.testing.assert_array_equal(first.calls + second.calls, whole.calls)


@pytest.mark.parametrize("algorithm", [nsls.NSLS(8), baselines.MODEA(8)])
def test_the_journal_of_many_workers_serves_one(path, algorithm):
    function = Wing()
    expected = run(wing(function, integers=[]), path, algorithm, workers=2)
    function.calls.clear()
    assert run(wing(function, integers=[]), path, algorithm) == expected
    assert len(function.calls) == 3


def test_a_larger_budget_pays_only_for_what_is_new_and_the_seed_is_recalled(path):
    function = Wing()
    seed = nsls.minimize(wing(function), baselines.NSGA2(10), evaluations=60, journal=path).seed
    whole = Wing()
    assert run(wing(function), path, seed=None, recheck=False) == run(wing(whole), None, seed=seed)
    assert len(function.calls) == len(whole.calls)


@pytest.mark.parametrize(
    "problem", [nsls.problems.get("ZDT1", 3), box(lambda X: slope(X.T), vectorized=True)]
)
def test_other_forms_of_problem_keep_one_too(path, problem):
    assert run(problem, path) == run(problem, path) == run(problem, None)
    assert len(pd.read_csv(path)) == 120


@settings(max_examples=20)
@given(st.lists(st.floats(-1e300, 1e300), min_size=2, max_size=2), st.floats(allow_nan=False))
def test_every_number_comes_back_exactly(tmp_path_factory, x, value):
    path, calls, runs = tmp_path_factory.mktemp("exact") / "journal", [], []
    problem = box(lambda x: calls.append(x) or (value, x[0]), x, x, maximize=[1])
    for _ in range(2):
        with Search(problem, 1, options=Options(journal=path, recheck=False)) as search:
            runs.append(search.evaluate(np.array([x])).tobytes())
    assert (runs[0], len(calls)) == (runs[1], 1)


@pytest.mark.parametrize("options", [{}, {"comment": "#"}])
def test_pandas_reads_it(path, options):
    function = Wing()
    failures = run(wing(function), path)[2]
    table = pd.read_csv(path, **options)
    np.testing.assert_allclose(table[["ribs", "wall"]], function.calls, rtol=1e-14)
    assert table.seed.unique().tolist() == [1]
    good = table[table.failure.isna()]
    np.testing.assert_allclose(good["stiffness, N/m"], good.ribs + good.wall)
    assert table.failure.dropna().tolist() == ['ValueError: no "mesh", # é'] * failures
    assert table.columns[-1].startswith("nsls journal 2 ")


def test_a_file_cut_at_any_byte_loses_only_its_torn_record(path):
    expected = run(wing(Wing()), path, evaluations=20)
    data = path.read_bytes()
    for size in [0, 5, data.index(b"\n"), *random.Random(1).sample(range(len(data)), 12)]:
        path.write_bytes(data[:size])
        function = Wing()
        assert run(wing(function), path, evaluations=20, recheck=False) == expected
        assert len(function.calls) == data.count(b"\n") - max(1, data[:size].count(b"\n"))
        assert len(pd.read_csv(path)) == data.count(b"\n") - 1


def test_a_damaged_record_is_done_again_and_line_ends_do_not_matter(path):
    expected, function = run(wing(Wing()), path), Wing()
    lines = path.read_bytes().split(b"\n")
    lines[5] = lines[5].replace(b".", b".1", 2)
    path.write_bytes(b"\xef\xbb\xbf" + b"\r\n".join(lines))
    with pytest.warns(UserWarning, match="from line 6"):
        assert run(wing(function), path, recheck=False) == expected
    assert len(function.calls) == 1


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: wing(Wing(), name="tail"), "another problem, 'wing', from which 'tail'"),
        (lambda: wing(Wing(), upper=[13, 4]), "its bounds"),
        (lambda: wing(Wing(), maximize=[]), "its maximize"),
        (lambda: wing(Wing(), variable_names=["a", "b"]), "its variables"),
        (lambda: wing(lambda x, load: x, parameters={"load": 2}), "its parameters"),
        (lambda: wing(lambda x: (x, 0)), "'wing' has changed"),
        (lambda: wing(Wing(noise=1.0)), "'wing' has changed"),
    ],
)
def test_another_problems_journal_is_refused_and_left_whole(path, other, message):
    run(wing(Wing()), path)
    before = path.read_bytes()
    with pytest.raises(nsls.InputError, match=rf"wing\.journal.*{message}"):
        run(other(), path)
    assert path.read_bytes() == before


def test_wfg_with_other_positions_is_another_problem(path):
    run(nsls.problems.get("WFG4", 12, objectives=2, positions=2), path)
    with pytest.raises(nsls.InputError, match="its parameters"):
        run(nsls.problems.get("WFG4", 12, objectives=2, positions=4), path)


def test_noise_that_begins_late_is_the_same_after_a_stop(path):
    calls, stop, rng = [], None, np.random.default_rng(0)

    def function(x):
        if len(calls) == stop:
            raise KeyboardInterrupt
        calls.append(x)
        return np.add(slope(x), 0 if x[1] == 1 else rng.random() + np.random.random())

    quiet = [[i / 10, 1] for i in range(10)]
    expected = run(box(function), path.with_name("whole"), initial=quiet)
    stop = len(calls) + 70
    with pytest.raises(KeyboardInterrupt):
        run(box(function), path, initial=quiet)
    stop = None
    assert run(box(function), path, initial=quiet) == expected


@pytest.mark.parametrize("algorithm", [nsls.NSLS(10), baselines.NSGA2(10)])
def test_a_pymoo_problem_goes_on_too(path, algorithm):
    class Theirs(pytest.importorskip("pymoo.core.problem").ElementwiseProblem):
        def __init__(self, stop=None):
            super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, xl=[1, 0.5], xu=[12, 4])
            self.wing = Wing(stop)

        def _evaluate(self, x, out):
            out["F"], out["G"] = map(list, self.wing(x))

    whole, first, second = Theirs(), Theirs(37), Theirs()
    with pytest.raises(KeyboardInterrupt):
        run(first, path, algorithm)
    assert run(second, path, algorithm, recheck=False) == run(whole, None, algorithm)
    assert len(first.wing.calls + second.wing.calls) == 120


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"a,b\n1,2\n", "not a journal"),
        (b"\xff\0", "not a journal"),
        (b"a,nsls journal 3\n", "later"),
    ],
)
def test_another_file_is_never_overwritten(path, data, message):
    path.write_bytes(data)
    with pytest.raises(nsls.InputError, match=message):
        run(wing(Wing()), path)
    assert path.read_bytes() == data


def test_the_failures_of_a_bug_are_not_replayed_once_it_is_mended(path):
    with pytest.raises(IndexError):
        run(wing(lambda x: x[2]), path)
    assert run(wing(Wing()), path) == run(wing(Wing()), None)


def in_a_study(problem, path):
    options = Options(journal=path, in_study=True, recheck=False)
    with Search(problem, 1, 40, options=options) as search:
        return [members()[1].tolist() for _, members in generations_of(baselines.NSGA2(10), search)]


def journalled(path):
    return set(pd.read_csv(path).evaluation) if path.exists() else set()


@pytest.mark.parametrize("quick", [0, 20, 40])
def test_a_study_keeps_only_the_slow_evaluations(path, quick):
    calls = []

    def function(x):
        calls.append(x)
        if len(calls) > quick:
            time.sleep(2 * WORTH_KEEPING)
        return slope(x)

    first, kept = in_a_study(box(function), path), journalled(path)
    slow = set(range(quick + 1, 41))
    assert slow <= kept
    assert len(kept - slow) <= quick / 2  # A busy machine may hold up a quick one.
    assert in_a_study(box(function), path) == first
    assert len(calls) == 40 + 40 - len(kept)


def test_a_study_drops_the_journal_of_a_function_that_has_changed(path):
    def values(factor):
        def function(x):
            time.sleep(2 * WORTH_KEEPING)
            return np.multiply(slope(x), factor)

        options = Options(journal=path, in_study=True)
        with Search(box(function), 1, options=options) as search:
            return search.evaluate(search.first_points(10))

    once = values(1)
    assert len(journalled(path)) == 10
    np.testing.assert_array_equal(values(2), 2 * once)


CALLS = []


def pause():
    CALLS.append(time.sleep(2 * WORTH_KEEPING))


def slow_slope(x):
    with numba.objmode():
        pause()
    return x[0], 1 - x[0] + x[1] * x[1]


def test_a_study_keeps_a_compiled_functions_slow_generations(path):
    problem = box(numba.njit(slow_slope))
    CALLS.clear()
    first = in_a_study(problem, path)
    assert len(pd.read_csv(path)) == len(CALLS) == 40
    assert journalled(path) == {0}  # The kernels made the calls, and number none.
    assert in_a_study(problem, path) == first
    assert len(CALLS) == 40


def test_the_lock_outlasts_its_owners_reading_and_ends_with_the_run(path):
    def look(result):
        pd.read_csv(path)
        with pytest.raises(nsls.InputError, match="Another run is using"):
            run(box(), path, seed=2)
        return True

    assert run(box(), path, callback=look)[-1] == 10
    assert run(box(), path, seed=2)[-1] == 120


@pytest.mark.parametrize(
    "kept", sorted(ROOT.glob("tests/released/journals/*")), ids=lambda p: p.name
)
def test_the_journals_of_every_release_replay_whole(path, kept):
    shutil.copy(kept, path)
    table, function = pd.read_csv(kept, converters=dict.fromkeys([1, 2, 3], exact)), Wing()
    result = nsls.minimize(
        wing(function), nsls.NSLS(len(table)), generations=0, journal=path,
        initial=table[["ribs", "wall"]],
    )  # fmt: skip
    assert len(function.calls) == 3  # The recheck.
    assert result.failures == table.failure.count() > 0
    longer = run(wing(Wing()), path, seed=5)
    assert path.read_bytes().startswith(kept.read_bytes())
    assert len(pd.read_csv(path)) > len(table)
    function = Wing()
    assert run(wing(function), path, seed=5, recheck=False) == longer
    assert function.calls == []
    assert len(result.to_dataframe().merge(table)) == len(result.F) > 1


KILLED = """
import os, sys
sys.path.insert(0, sys.argv[1])
import nsls, panel

def logged(x, load):
    with open("calls", "a") as log:
        log.write(f"{x.tolist()}\\n")
    return panel.simulate(x, load)

problem = nsls.Problem(
    logged, panel.problem.lower, panel.problem.upper, 2, constraints=1, maximize=[1],
    integers=[0], parameters={"load": 5000}, on_failure="reject",
)
run = lambda **options: nsls.minimize(
    problem, nsls.baselines.NSGA2(10), evaluations=70, seed=1, **options
)
nsls.minimize(nsls.Problem(lambda x: x, [0, 0], [1, 1], 2), nsls.baselines.NSGA2(4), generations=1)
for line in sys.stdin:  # Each run is a fork, which spares it the imports.
    if (pid := os.fork()) == 0:
        print(os.getpid(), flush=True)
        result = run(**eval(line))
        print(result.X.tobytes().hex(), result.F.tobytes().hex(), result.failures, flush=True)
        os._exit(0)
    os.waitpid(pid, 0)
    print("ended", flush=True)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="It forks")
def test_the_example_killed_at_random_moments(tmp_path):
    command = [sys.executable, "-W", "ignore", "-c", KILLED, ROOT / "examples/simulator"]
    log, rng, workers, kills = tmp_path / "calls", random.Random(1), 2, 5
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}

    def calls():
        return log.read_text().splitlines()

    with subprocess.Popen(command, cwd=tmp_path, **pipes) as server:

        def start(**options):
            print(options, file=server.stdin)
            return int(server.stdout.readline())

        def outcome():
            return list(iter(server.stdout.readline, "ended\n"))

        start()
        expected, needed = outcome(), calls()
        log.write_text("")
        for moment in sorted(rng.sample(range(1, 45), kills)):
            pid = start(workers=workers, journal="panel.journal", recheck=False)
            wait_until(lambda moment=moment: len(calls()) >= moment)
            time.sleep(rng.uniform(0, 0.01))
            os.kill(pid, 9)
            outcome()
        start(workers=workers, journal="panel.journal", recheck=False)
        assert outcome() == expected != []
    repeated = len(calls()) - len(needed)
    print(f"{kills} kills repeated {repeated} of {len(needed)} evaluations")
    assert set(calls()) == set(needed)
    assert 0 <= repeated <= kills * workers

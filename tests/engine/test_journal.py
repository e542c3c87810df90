"""No evaluation is paid for twice."""

import csv
import io
import os
import random
import shutil
import subprocess
import sys
import time
import warnings
from contextlib import suppress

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
from nsls.engine.designs import read_designs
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


@pytest.mark.parametrize("earlier", [0, 30])
@pytest.mark.parametrize("algorithm", [baselines.NSGA2(10), nsls.Surrogate(batch=3)])
@pytest.mark.filterwarnings("ignore:.*could not be checked")
def test_a_bug_stops_the_run_and_its_failures_are_tried_again(path, algorithm, earlier):
    if earlier:
        run(wing(Wing(), integers=[]), path, algorithm, earlier)
    calls, before = [], path.read_bytes() if earlier else b""
    with pytest.raises(IndexError, match="looks like a bug"):
        run(wing(lambda x: calls.append(x) or x[2], integers=[]), path, algorithm)
    assert len(calls) <= 21
    stopped = path.read_bytes()
    assert stopped.startswith(before)
    assert stopped.count(b"IndexError") >= 10
    problem = wing(Wing(), integers=[])
    assert run(problem, path, algorithm, 54) == run(problem, None, algorithm, 54)
    assert path.read_bytes().startswith(stopped)
    assert len(read_designs("known", path, problem)[0]) == 54


def test_a_journal_that_begins_with_many_failures_goes_on(path):
    def late(x):
        calls.append(x)
        return slope(x) if len(calls) > 24 else 1 / 0

    calls, problem = [], box(late, on_failure="reject")
    optimizer = nsls.Optimizer(problem, seed=1, journal=path)
    for _ in range(6):
        optimizer.tell(optimizer.ask().assign(f1="failed", f2=None))
        calls += [None] * 4
    assert run(problem, path, nsls.Surrogate(), 32)[2:] == (24, 32)


@pytest.mark.parametrize(
    "algorithm",
    [kind(10) for kind in (nsls.NSLS, nsls.NSLSPlus, baselines.MOEADDE, baselines.MODEA)],
)
def test_a_replay_that_is_lost_says_so_early_and_one_that_is_not_is_silent(path, algorithm):
    with pytest.raises(KeyboardInterrupt):
        run(wing(Wing(57)), path, algorithm, 400)
    with warnings.catch_warnings(record=True, action="always") as told:
        run(wing(Wing()), path, algorithm, 400)
        assert not any("replay" in str(warning.message) for warning in told)
    with pytest.warns(UserWarning, match="does not reach.*same seed.*known="):
        run(wing(Wing()), path, algorithm, seed=2, callback=lambda so_far: True)


def test_ctrl_c_during_the_recheck_has_the_journals_best(path):
    result = nsls.minimize(wing(Wing()), nsls.Surrogate(), evaluations=16, journal=path)
    with pytest.raises(KeyboardInterrupt) as stop:
        nsls.minimize(wing(Wing(1)), nsls.Surrogate(), evaluations=20, journal=path)
    assert sorted(stop.value.result.F.tolist()) == sorted(result.F.tolist())
    assert stop.value.result.evaluations == 16


# What editors and spreadsheets do to a journal.


def by_a_spreadsheet(separator=",", digits=None, quoting=csv.QUOTE_MINIMAL):
    def cell(text):
        with suppress(ValueError):
            if digits and "." in text:
                text = f"{float(text):.{digits}g}"
                return text.replace(".", ",") if separator == ";" else text
        return text

    def save(text):
        rows, saved = csv.reader(text.splitlines()), io.StringIO()
        writer = csv.writer(saved, delimiter=separator, quoting=quoting)
        writer.writerows(map(cell, row) for row in rows)
        return saved.getvalue()

    return save


SPREADSHEETS = {
    "none": str,
    "as it is": by_a_spreadsheet(),
    "quotes": by_a_spreadsheet(quoting=csv.QUOTE_ALL),
    "15 digits": by_a_spreadsheet(digits=15),
    "semicolons": by_a_spreadsheet(";", 10),
    "tabs": by_a_spreadsheet("\t"),
    "pandas": lambda text: pd.read_csv(io.StringIO(text)).to_csv(),
}
EDITORS = {
    "no last newline": str.rstrip,
    "blank lines": lambda text: text.replace("\n", "\n\n"),
    "spaces": lambda text: text.rstrip() + "  \n \n",
    "sorted": lambda text: "\n".join([(lines := text.splitlines())[0], *sorted(lines[1:]), ""]),
    "CRLF": lambda text: "\r\n".join(text.splitlines()) + "\r\n",
    "CR": lambda text: "\r".join(text.splitlines()) + "\r",
}


def coated(calls, down=False):
    def function(wall, coat):
        calls.append([wall, coat])
        if down or wall > 3.5:
            raise ValueError('no "mesh", é')
        return wall, len(coat) / wall

    space = {"wall": nsls.Real(0.5, 4), "coat": nsls.Choice(["zinc", "é, 2", "=1"])}
    names = ["seconds", "seed"]  # The journal has such columns of its own.
    return nsls.Problem(function, space=space, objective_names=names, on_failure="reject")


@settings(max_examples=150)
@given(
    st.sampled_from(list(SPREADSHEETS)) | st.just("none"),
    st.lists(st.sampled_from(list(EDITORS)), max_size=3),
    st.sampled_from(["utf-8", "utf-8", "utf-8-sig", "cp1252", "utf-16"]),
    st.booleans(),
)
@pytest.mark.filterwarnings("ignore")
def test_however_it_is_saved_no_record_is_lost(tmp_path_factory, program, edits, encoding, down):
    path, paid, calls = tmp_path_factory.mktemp("saved") / "journal", [], []
    run(coated(paid), path, evaluations=20)
    text = SPREADSHEETS[program](path.read_text("utf-8"))
    for edit in edits:
        text = EDITORS[edit](text)
    path.write_bytes(saved := text.encode(encoding))
    designs = read_designs("known", path, coated([]))[0]
    is_harmless = program == "none" and encoding.startswith("utf-8")
    try:
        run(coated(calls, down), path, evaluations=30, recheck=False)
    except nsls.InputError as error:
        assert "known=" in str(error)
        assert not is_harmless
        assert (path.read_bytes(), calls) == (saved, [])
        walls = sorted(design.x[0] for design in designs)
        assert walls == pytest.approx(sorted(wall for wall, _ in paid), rel=1e-9)
    else:
        assert path.read_bytes().startswith(saved)
        again = [call for call in calls if call in paid]
        assert len(again) == len(paid) - len(designs) <= (0 if is_harmless else len(paid) / 2)
        assert len(read_designs("known", path, coated([]))[0]) == len(designs) + len(calls)


def test_a_damaged_last_line_is_no_torn_one(path):
    run(wing(Wing()), path, evaluations=20)
    *lines, last = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(saved := b"".join(lines) + b"1" + last.rstrip())
    with pytest.warns(UserWarning, match="1 damaged line"):
        run(wing(Wing()), path, evaluations=20)
    assert path.read_bytes().startswith(saved + b"\n")


@pytest.mark.parametrize("torn", [b"", b"3,1.2\0\0\0", b'3,1.25,,,inf,"no \xc3'])
def test_as_known_it_leaves_out_damaged_lines(path, torn):
    paid = []
    run(coated(paid), path, evaluations=20)
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join([lines[0], b"0" + lines[1], *lines[2:], torn]))
    designs, remark = read_designs("known", path, coated([]))
    assert [design.x[0] for design in designs] == [wall for wall, _ in paid[1:]]
    assert all(design.failed or design.values[0] == design.x[0] for design in designs)
    assert remark.startswith("2 damaged lines" if torn else "1 damaged line")


@pytest.mark.parametrize("stale", [0, 1], ids=["fresh", "stale"])
@pytest.mark.parametrize("when", [1, 3], ids=["midway", "at the end"])
@pytest.mark.parametrize("how", ["replaced", "written over", "CRLF", "as it is", "semicolons"])
@pytest.mark.filterwarnings("ignore")
def test_a_save_during_the_run_loses_nothing(path, how, when, stale):
    copies, calls = [], []

    def editor(so_far):
        copies.append(path.read_text("utf-8"))
        if so_far.generations == when:
            text = (SPREADSHEETS | EDITORS).get(how, str)(copies[when - stale])
            if how == "replaced":
                path.rename(path.with_name("backup"))
            path.write_bytes(text.encode())

    expected = run(coated([]), path, evaluations=40, callback=editor)
    if how == "semicolons":  # It is left as it is, and the run goes on in another file.
        (path,) = path.parent.glob("wing.journal.*")
    assert run(coated(calls), path, evaluations=40, recheck=False) == expected
    assert calls == []


@pytest.mark.parametrize("edit", [*EDITORS, "stale", "deleted"])
@pytest.mark.filterwarnings("ignore:.*added again")
def test_a_save_between_two_calls_loses_nothing(path, edit):
    def make():
        return nsls.Optimizer(box(None), baselines.NSGA2(4), seed=1, journal=path)

    optimizer, copies = make(), []
    for _ in range(3):
        trials = optimizer.ask()
        copies.append(path.read_text())
        optimizer.tell(trials.assign(f1=[1, 2, 3, 4], f2=0))
        text = EDITORS.get(edit, lambda text: copies[-1])(path.read_text())
        path.write_bytes(text.encode())
        if edit == "deleted":
            path.unlink()
    assert optimizer.ask().equals(make().ask())
    assert optimizer.result().evaluations == make().result().evaluations == 12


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
    assert run(box(), path)[-1] == 120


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
    with pytest.warns(UserWarning, match="does not reach"):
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

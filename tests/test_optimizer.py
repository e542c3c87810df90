"""Ask and tell."""

import gc
import multiprocessing
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from support import SPACE, box, linux, panel, simulate, wait_until, with_values

import nsls
from nsls import baselines

pytestmark = pytest.mark.filterwarnings("ignore:.*one point at a time")
KINDS = nsls.NSLS, nsls.NSLSPlus, baselines.NSGA2, baselines.MOEADDE, baselines.MODEA
each_algorithm = pytest.mark.parametrize(
    "algorithm", [nsls.Surrogate(), *(kind(6) for kind in KINDS)], ids=lambda a: type(a).__name__
)


def lab(journal=None, algorithm=None, **options):
    algorithm = algorithm or baselines.NSGA2(6)
    return nsls.Optimizer(panel(None), algorithm, **{"seed": 1, "journal": journal} | options)


@pytest.mark.slow
@each_algorithm
def test_it_asks_what_minimize_evaluates_although_it_ends_between_calls(algorithm, tmp_path):
    seen, asked, journal, rng = [], [], tmp_path / "journal", np.random.default_rng(0)
    with ThreadPoolExecutor(1) as in_batches:
        problem = panel(lambda **design: seen.append(design) or simulate(**design))
        nsls.minimize(problem, algorithm, evaluations=48, seed=1, workers=in_batches)
    lab(journal, algorithm)
    while len(asked) < 20:
        trials = lab(journal, algorithm, seed=None).ask()
        asked += trials.to_dict("records")
        told = with_values(trials).sample(frac=1, random_state=rng)
        for part in (told[:1], told[1:]):
            lab(journal, algorithm).tell(part)
    assert asked[:20] == seen[:20]


@pytest.mark.parametrize("algorithm", [nsls.Surrogate(batch=6), baselines.NSGA2(6)])
def test_its_result_is_that_of_minimize(algorithm):
    def function(x):
        return (x[0], 1 - x[0] + x[1] ** 2), (0.3 - x[0], x[1] - 0.5)

    expected = nsls.minimize(box(function, constraints=2), algorithm, evaluations=30, seed=1)
    optimizer = nsls.Optimizer(box(None, constraints=2), algorithm, seed=1)
    assert len(optimizer.result().F) == 0
    while optimizer.result().evaluations < 30:
        trials = optimizer.ask()
        trials[["f1", "f2", "g1", "g2"]] = [np.ravel(function(x)) for x in trials.to_numpy()]
        optimizer.tell(trials)
    pd.testing.assert_frame_equal(optimizer.result().to_dataframe(), expected.to_dataframe())


def test_points_wait_until_they_are_told():
    optimizer = lab()
    trials = optimizer.ask()
    optimizer.tell(with_values(trials).iloc[2])
    assert repr(optimizer) == "<Optimizer: 1 told, seed 1>"
    assert optimizer.ask().equals(trials.drop(2).reset_index(drop=True))
    assert optimizer.result().to_dataframe()[list(SPACE)].values.tolist() == [
        trials.values[2].tolist()
    ]


def test_points_may_go_through_a_spreadsheet(tmp_path):
    optimizer, path = lab(algorithm=baselines.NSGA2(30)), tmp_path / "trials.csv"
    with_values(optimizer.ask()).to_csv(path, float_format="%.12g")
    optimizer.tell(path)
    optimizer.tell(pd.read_csv(path, keep_default_na=False))  # Again, which does no harm.
    assert optimizer.result().evaluations == 30


@pytest.mark.parametrize(
    ("change", "message"),
    [({"wall": 3.0}, "row 0: ribs=.* was not asked"), ({"mass": 0.0}, "row 0.* was told before")],
)
def test_a_refused_call_keeps_nothing_and_loses_nothing(tmp_path, change, message):
    optimizer = lab(journal := tmp_path / "journal")
    told = with_values(optimizer.ask())
    optimizer.tell(told[:1])
    before = journal.read_bytes()
    for each in (optimizer, lab(journal)):
        with pytest.raises(nsls.InputError, match=message):
            each.tell(pd.concat([told[1:], told[:1].assign(**change)]))
        assert (len(each.ask()), journal.read_bytes()) == (5, before)


def test_failures_and_violations(tmp_path):
    def make():
        problem = box(None, constraints=1)
        return nsls.Optimizer(problem, baselines.NSGA2(12), seed=1, journal=tmp_path / "journal")

    with pytest.raises(nsls.InputError, match="no 'violation'"):
        make().tell(make().ask().assign(f1=0, f2=0))
    make().tell(make().ask().assign(f1=np.nan, f2=1, violation=0))
    trials = make().ask()[:2]
    make().tell(trials.assign(f1=[0, 1], f2=[0, 1], violation=[2, 0]))
    result = make().result()
    assert (result.F.tolist(), result.evaluations) == ([[1, 1]], 14)


def test_two_that_share_a_journal_see_each_others_values(tmp_path):
    one, other = lab(tmp_path / "journal"), lab(tmp_path / "journal")
    told = with_values(one.ask())
    one.tell(told[:3])
    other.tell(told[2:])
    assert one.ask().equals(other.ask())
    assert len(pd.read_csv(tmp_path / "journal")) == one.result().evaluations == 6
    with pytest.warns(UserWarning, match="does not reach 6"):
        assert len(lab(tmp_path / "journal", seed=2).result().F) == len(one.result().F)


def test_known_designs_are_not_asked_and_a_copy_goes_on():
    known = with_values(lab(seed=2).ask())[:4]
    optimizer = lab(known=known)
    assert len(optimizer.ask()) == 2
    assert optimizer.result().F[:, 0].min() == known.mass.min()
    optimizer.tell(with_values(optimizer.ask()))
    assert pickle.loads(pickle.dumps(optimizer)).ask().equals(optimizer.ask())


@each_algorithm
def test_a_space_that_is_used_up_asks_nothing(algorithm, monkeypatch):
    monkeypatch.setattr("nsls.optimizer.MOST_REPEATS", 300)
    problem = nsls.Problem(None, space={"n": nsls.Integer(1, 3)}, objectives=2)
    optimizer, asked = nsls.Optimizer(problem, algorithm, seed=1), []
    while len(trials := optimizer.ask()):
        asked += trials.n.tolist()
        optimizer.tell(trials.assign(f1=trials.n, f2=-trials.n))
    assert sorted(asked) == [1, 2, 3] == sorted(optimizer.result().F[:, 0])


def test_its_thread_ends_with_it():
    before, optimizer = set(threading.enumerate()), lab(algorithm=baselines.MOEADDE(6))
    optimizer.tell(with_values(optimizer.ask()))
    optimizer.ask()
    (thread,) = set(threading.enumerate()) - before
    del optimizer
    gc.collect()
    wait_until(lambda: not thread.is_alive(), seconds=10)


@pytest.mark.parametrize("low", [1000, -1e6, 1 / 3])
def test_ten_digits_are_enough(tmp_path, low):
    space = {"a": nsls.Real(low, low + 7), "coat": nsls.Choice([None, "zinc"])}
    optimizer = nsls.Optimizer(nsls.Problem(None, space=space, objectives=2), seed=1)
    for _ in range(4):
        trials = optimizer.ask()
        trials.assign(f1=trials.a, f2=-trials.a).to_csv(tmp_path / "a.csv", float_format="%.10g")
        optimizer.tell(tmp_path / "a.csv")
    assert optimizer.result().evaluations == 16
    with pytest.raises(nsls.InputError, match=r"was not asked.*nsls\.suggest"):
        optimizer.tell(optimizer.ask().assign(a=lambda trials: trials.a + 0.01, f1=0, f2=0))


@pytest.mark.parametrize("change", ["seed", "batch", "known", "choices"])
def test_a_replay_that_no_longer_reaches_what_was_told_says_so(tmp_path, change):
    def make(seed=1, batch=4, known=None, choices="abc", journal=tmp_path / "journal"):
        space = {"x": nsls.Real(0, 1), "kind": nsls.Choice(list(choices))}
        problem, algorithm = (
            nsls.Problem(None, space=space, objectives=2),
            nsls.Surrogate(batch=batch),
        )
        return nsls.Optimizer(problem, algorithm, seed=seed, known=known, journal=journal)

    for _ in range(3):
        trials = make().ask()
        make().tell(trials.assign(f1=trials.x, f2=-trials.x))
    own = {"x": 0.5, "kind": "a", "f1": 0.5, "f2": -0.5}
    changed = {change: {"seed": 2, "batch": 5, "known": own, "choices": "cab"}[change]}
    for call in ("ask", "result"):
        with pytest.warns(UserWarning, match=r"does not reach \d+ .*known=.*nsls\.suggest"):
            getattr(make(**changed), call)()
    remedied = make(**changed | {"known": tmp_path / "journal", "journal": tmp_path / "new"})
    assert len(remedied.result().F) == 12


@linux
@pytest.mark.filterwarnings("ignore:.*fork")
def test_it_goes_on_in_a_forked_child(tmp_path):
    optimizer = lab(tmp_path / "journal")
    told = with_values(optimizer.ask())
    child = multiprocessing.get_context("fork").Process(target=optimizer.tell, args=[told])
    child.start()
    child.join(60)
    child.kill()
    assert (child.exitcode, optimizer.result().evaluations) == (0, 6)

"""`suggest`, from a sheet as a laboratory keeps it."""

import math
import runpy

import moocore
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from support import ROOT, box, panel, with_values

import nsls
from nsls import Choice, Integer, Real

pytestmark = pytest.mark.filterwarnings("error")
NAMES = ["x1", "x2", "x3"]


def cube(low=0, high=1, **options):
    return box(None, [low] * 3, [high] * 3, **options)


def measured(table):
    """The front is f1 + f2 = 1, where x2 and x3 are 0.3."""
    away = 4 * ((table.x2 - 0.3) ** 2 + (table.x3 - 0.3) ** 2)
    return table.assign(f1=table.x1 + away, f2=1 - table.x1 + away)


def results(count, seed=1):
    return measured(pd.DataFrame(np.random.default_rng(seed).random((count, 3)), columns=NAMES))


def distance_to_the_front(batch):
    return np.hypot(batch.x2 - 0.3, batch.x3 - 0.3).median()


def test_it_starts_with_surrogates_design_however_that_is_rounded():
    optimizer, sheet = nsls.Optimizer(panel(None), nsls.Surrogate(batch=5), seed=3), None
    for _ in range(2):
        batch = nsls.suggest(panel(None), sheet, 5, seed=3)
        pd.testing.assert_frame_equal(batch, optimizer.ask())
        optimizer.tell(with_values(batch))
        sheet = pd.concat([sheet, with_values(batch.round({"wall": 1}))])


def test_it_keeps_no_state_and_writes_nothing(tmp_path):
    sheet, path = results(12), tmp_path / "sheet.csv"
    sheet.to_csv(path)
    before = path.read_bytes()
    batch = nsls.suggest(cube(), sheet)
    assert batch.equals(nsls.suggest(cube(), path))
    assert not batch.equals(nsls.suggest(cube(), sheet, seed=2))
    assert sheet.equals(results(12))
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 4, 9])
def test_rounds_reach_the_front_of_pymoos_zdt1(count):
    from pymoo.problems import get_problem

    problem, sheet = get_problem("zdt1", n_var=5), pd.DataFrame()
    while len(sheet) < 45:
        batch = nsls.suggest(problem, sheet, count)
        batch[["f1", "f2"]] = problem.evaluate(batch.to_numpy())
        sheet = pd.concat([sheet, batch])
    volume = moocore.Hypervolume(ref=[1.1, 1.1])
    assert volume(sheet[["f1", "f2"]].to_numpy()) > 0.93 * volume(problem.pareto_front())


@pytest.mark.parametrize("done", [0, 4, 30])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_batch_keeps_away_from_those_under_way(done, seed):
    sheet = results(done)
    under_way = nsls.suggest(cube(), sheet, 3, seed)
    more = nsls.suggest(cube(), pd.concat([sheet, under_way]), 3, seed)
    assert cdist(more, under_way).min() > 0.04


def test_a_sheet_may_have_the_variables_alone_but_no_misspelt_objective():
    first = nsls.suggest(cube(), None)
    assert nsls.suggest(cube(), first).equals(nsls.suggest(cube(), first.assign(f1="", f2=None)))
    with pytest.raises(nsls.InputError, match="has no 'f1'"):
        nsls.suggest(cube(), first.assign(ff1=1, ff2=2))


def test_each_model_learns_from_the_values_that_it_has():
    sheet = results(40)
    sheet.loc[::2, "f1"] = sheet.loc[1::2, "f2"] = np.nan
    assert distance_to_the_front(nsls.suggest(cube(), sheet)) < 0.1
    assert distance_to_the_front(nsls.suggest(cube(), sheet.assign(f2=np.nan), 1)) < 0.1


def test_rows_outside_the_bounds_are_learned_from_and_never_suggested():
    sheet = results(60)
    sheet = sheet[(sheet[NAMES] > 0.5).any(axis=1)]
    with pytest.raises(nsls.InputError, match=r"row 0: x1 is 0.5.*\[0, 0.5\].*no row"):
        nsls.suggest(cube(0, 0.5), sheet)
    inside = measured(pd.DataFrame([[0.1, 0.05, 0.45]], columns=NAMES))
    batch = nsls.suggest(cube(0, 0.5), pd.concat([sheet, inside]))
    assert batch.max(axis=None) <= 0.5
    assert distance_to_the_front(batch) < 0.05


@pytest.mark.parametrize("typo", [52, 1e9, -1e300])
def test_a_row_far_outside_does_not_spoil_the_batch(typo):
    sheet = results(40)
    sheet.loc[7, "x2"] = typo
    assert distance_to_the_front(nsls.suggest(cube(), sheet)) < 0.15


def test_a_control_without_any_of_a_logarithmic_variable():
    sheet = with_values(nsls.suggest(panel(None), None, 12))
    sheet.loc[0, "rate"] = 0
    assert nsls.suggest(panel(None), sheet).rate.between(1e-5, 0.1).all()


@pytest.mark.parametrize("word", ["failed", " Failed", math.inf, "inf"])
def test_it_steers_away_from_failures(word):
    sheet = results(60).astype(object)
    sheet.loc[sheet.x1 > 0.5, ["f1", "f2"]] = word, None
    assert nsls.suggest(cube(), sheet).x1.max() < 0.65


def test_other_text_is_refused_with_its_row():
    sheet = results(9).astype(object)
    sheet.loc[5, "f2"] = "pending"
    with pytest.raises(nsls.InputError, match=r"row 5: f2 is 'pending'.*`failed`"):
        nsls.suggest(cube(), sheet)


def test_replicates_show_the_noise():
    sheet = pd.concat([results(20)] * 3, ignore_index=True)
    sheet[["f1", "f2"]] += np.random.default_rng(1).normal(0, 0.05, (60, 2))
    assert distance_to_the_front(nsls.suggest(cube(), sheet)) < 0.1


@pytest.mark.parametrize("column", ["violation", "g1"])
def test_constraints_are_learned_even_where_no_objective_was_measured(column):
    sheet = results(60)
    sheet[column] = (0.6 - sheet.x1).clip(0 if column == "violation" else None)
    sheet.loc[sheet[column] > 0, ["f1", "f2"]] = np.nan
    assert nsls.suggest(cube(constraints=1), sheet).x1.min() > 0.5


def test_a_discrete_space_is_used_up_without_a_repeat():
    space = {
        "a": Real(0.1, 0.3, step=0.1),
        "n": Integer(1, 4, log=True),
        "coat": Choice([None, "zinc"]),
    }
    problem = nsls.Problem(None, space=space, objectives=2, precheck=lambda n, a: n * a - 1)
    sheet = pd.DataFrame()
    while len(batch := nsls.suggest(problem, sheet, 5)):
        done = batch.assign(f1=batch.a * batch.n, f2=-batch.a)
        sheet = pd.concat([sheet, done[:3], batch[3:]], ignore_index=True)
    assert len(sheet) == len(sheet.drop_duplicates(list(space))) == 22
    assert set(sheet.a) == {0.1, 0.2, 0.3}


def test_a_penalty_gets_a_warning():
    sheet = results(12)
    sheet.loc[3, "f2"] = 9999
    with pytest.warns(UserWarning, match="f2 has the value 9999.*inf"):
        nsls.suggest(cube(), sheet)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"count": 0}, "count is 0"),
        ({"seed": None}, "seed must be a whole number"),
        ({"sheet": "no such.csv"}, "Cannot read no such.csv"),
        ({"sheet": np.ones((3, 5))}, "must be a DataFrame"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(nsls.InputError, match=message):
        nsls.suggest(cube(), **arguments)


def test_reizmans_reactions(shared, tmp_path):
    path = shared / "tables/summit_reizman_case_1.csv"
    table = pd.read_csv(path, skiprows=[1])
    space = {
        "catalyst": Choice(sorted(set(table.catalyst))),
        "t_res": Real(60, 600),
        "temperature": Real(30, 110),
        "catalyst_loading": Real(0.5, 2.5),
    }
    names = ["ton", "yld"]
    problem = nsls.Problem(None, space=space, objective_names=names, maximize=names)
    with pytest.raises(nsls.InputError, match=r"line 2: .*The row is \['TYPE', 'DATA'"):
        nsls.suggest(problem, path)
    header, _, *rows = path.read_text().splitlines(keepends=True)
    (tmp_path / "reactions.csv").write_text("".join([header, *rows]))
    batch = nsls.suggest(problem, tmp_path / "reactions.csv")
    assert batch.catalyst_loading.between(0.5, 2.5).all()
    assert batch.temperature.min() > 80  # The table's good reactions are all hot.
    assert batch.catalyst.mode()[0] == table.catalyst[table.yld.idxmax()]


@pytest.mark.slow
def test_the_example_improves_on_its_first_design(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.warns(UserWarning, match="known has 2 rows of replicates"):
        runpy.run_path(str(ROOT / "examples/laboratory.py"))
    assert "purity is '9O.5'" in capsys.readouterr().out
    sheet = pd.read_excel("experiments.xlsx", header=1, na_values="failed")
    F = sheet[["Cost", "Purity"]].to_numpy(float) * [1, -1]
    volume = moocore.Hypervolume(ref=[20, 0])
    assert len(sheet) == 44
    assert sheet["Heat (°C)"][:28].max() <= 40 < sheet["Heat (°C)"].max()
    assert volume(F[np.isfinite(F[:, 0])]) > 1.1 * volume(F[:8][np.isfinite(F[:8, 0])])

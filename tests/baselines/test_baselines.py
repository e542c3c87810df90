"""Whole runs and operators against the plain versions, and against pygmo."""

import numpy as np
import plain
import pytest
from scipy.stats import chisquare, mannwhitneyu
from support import constrained

import nsls
from nsls import baselines, metrics, problems, reference_fronts
from nsls.baselines import moead, nsga2, variation
from nsls.metrics.indicators import nondominated_rows


@pytest.mark.parametrize("problem", [problems.get("UF1", 5), constrained()])
@pytest.mark.parametrize("selection", ["crowding", "authors-crowding"])
def test_modea_equals_its_description(problem, selection):
    algorithm = baselines.MODEA(9, selection=selection)
    result = nsls.minimize(problem, algorithm, generations=10, seed=3)
    np.testing.assert_array_equal(result.X, plain.modea(problem, 9, 10, 3, selection))


@pytest.mark.parametrize("name", ["UF1", "UF8"])
def test_moead_equals_its_description(name):
    problem = problems.get(name, 6)
    lattice = moead.lattice_weights(15, problem.objectives)
    result = nsls.minimize(problem, baselines.MOEADDE(15, neighbours=5), generations=8, seed=3)
    expected = plain.moead(problem, lattice, moead.neighbourhoods(lattice, 5), 8, 3)
    np.testing.assert_allclose(result.X, expected, atol=1e-10)


@pytest.mark.parametrize("index", [20.0, 2.5])
def test_sbx_and_mutation_equal_debs_formulas(index):
    rng, n = np.random.default_rng(1), 8
    lower, upper = -rng.random(n), rng.random(n)
    X, draws = rng.uniform(lower, upper, (60, n)), rng.random((30, 2 * n + 1))
    expected = X.copy()
    for pair, draw in zip(expected.reshape(30, 2, n), draws, strict=True):
        for k in np.flatnonzero((draw[:n] < 0.5) & (draw[-1] < 0.9)):
            order = np.argsort(pair[:, k])
            children = plain.sbx(*pair[order, k], lower[k], upper[k], index, draw[n + k])
            pair[order, k] = children[::-1] if draw[k] < 0.25 else children
    bounds = np.array([lower, upper])
    crossover = variation.Crossover(0.9, index, 0.5, 0.5, True)
    variation.cross_pairs(X, bounds, crossover, draws)
    np.testing.assert_allclose(X, expected, atol=1e-12)

    draws, deck, per_value = rng.random((150, 2)), np.arange(X.size), np.ones(X.shape)
    variation.mutate_cells(X, bounds, index, draws, deck)
    per_value.flat[deck[:150]] = draws[:, 1]
    pairs = zip(expected, per_value, strict=True)
    expected = [plain.mutated(x, lower, upper, 1, index, u) for x, u in pairs]
    np.testing.assert_allclose(X, expected, atol=1e-12)


def test_nsga2_mutates_each_value_independently():
    seen = []
    problem = nsls.Problem(lambda x: seen.append(x) or (0, 0), [0] * 4, [1] * 4, 2)
    algorithm = baselines.NSGA2(4001, crossover_probability=0, mutation_probability=0.3)
    nsls.minimize(problem, algorithm, generations=1, initial=np.full((4001, 4), 0.5), seed=1)
    patterns = (np.array(seen[4001:]) != 0.5) @ [1, 2, 4, 8]
    expected = [4001 * 0.3 ** i.bit_count() * 0.7 ** (4 - i.bit_count()) for i in range(16)]
    assert chisquare(np.bincount(patterns), expected).pvalue > 0.001


def test_nsga2_survival_and_tournaments():
    rng = np.random.default_rng(1)
    Y = np.column_stack([rng.random((60, 2)), np.zeros(60)])
    rows, ranks, _ = nsga2.select(Y, 30, False)
    assert sorted(rows) == sorted(plain.survivors(Y, 30, "crowding"))
    np.testing.assert_array_equal(ranks, plain.fronts(Y)[rows])
    winners, deck = np.empty((2, 30), np.int64)
    nsga2.tournaments(np.arange(30) // 10, -np.arange(30.0), rng.random((30, 2)), winners, deck)
    wins = np.bincount(winners, minlength=30)
    assert (wins[0], wins[-1], wins.max()) == (2, 0, 2)  # Everyone plays twice.


@pytest.mark.parametrize(("size", "objectives"), [(100, 2), (595, 3), (100, 3), (3, 3), (50, 8)])
def test_weights_are_distinct_and_keep_the_corners(size, objectives):
    lattice = moead.lattice_weights(size, objectives)
    assert np.unique(lattice, axis=0).shape == (size, objectives)
    np.testing.assert_allclose(lattice.sum(axis=1), 1)
    assert (lattice == 1).any(axis=0).all()
    if size == 595:
        np.testing.assert_allclose(lattice * 33, (lattice * 33).round())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ZDT1", "UF1", "UF2"])
@pytest.mark.parametrize(
    "ours", [baselines.NSGA2(), baselines.MOEADDE()], ids=["NSGA-II", "MOEA/D-DE"]
)
def test_baselines_are_level_with_pygmos(ours, name):
    pg = pytest.importorskip("pygmo")
    problem, front, scores = problems.get(name), reference_fronts.load(name), []
    for seed in range(1, 21):
        if isinstance(ours, baselines.NSGA2):
            peer = pg.nsga2(250, 0.9, 20, 1 / 30, 20, seed)
        else:
            peer = pg.moead(250, "grid", "tchebycheff", 20, 1, 0.5, 20, 0.9, 2, True, seed)
        theirs = pg.zdt(1, 30) if name == "ZDT1" else pg.cec2009(int(name[2:]), False, 30)
        F = pg.algorithm(peer).evolve(pg.population(theirs, 100, seed=seed + 1000)).get_f()
        result = nsls.minimize(problem, ours, generations=250, seed=seed)
        scores.append([metrics.igd(result.F, front), metrics.igd(F[nondominated_rows(F)], front)])
    assert mannwhitneyu(*np.transpose(scores)).pvalue > 0.05 / 6


def test_the_moea_framework_preset_follows_the_population_and_counts_its_start():
    large = baselines.MOEADDE.moea_framework(596, crossover_rate=1)
    assert (large.neighbours, large.replacements, large.crossover_rate) == (59, 5, 1)
    preset = baselines.MOEADDE.moea_framework(population=20)
    assert nsls.minimize(problems.get("UF9"), preset, generations=9, seed=1).evaluations == 180
    flat = nsls.Problem(lambda x: (1e-12 * x[0], -1e-12 * x[0]), [0], [1], 2)
    assert len(nsls.minimize(flat, preset, generations=3, seed=1).F) == 1


@pytest.mark.filterwarnings("ignore:.*normalize")
def test_moead_copes_with_unlike_ranges_if_it_normalises():
    zdt1, units = problems.get("ZDT1", 5), np.array([1e-3, 1e3])
    scaled = nsls.Problem(lambda x: zdt1.evaluate([x])[0] * units, zdt1.lower, zdt1.upper, 2)
    raw, normalised = (
        nsls.minimize(scaled, baselines.MOEADDE(30, normalize=on), generations=100, seed=1).F
        / units
        for on in (False, True)
    )
    front = reference_fronts.load("ZDT1")
    assert metrics.igd(normalised, front) < 0.03 < 0.3 < metrics.igd(raw, front)

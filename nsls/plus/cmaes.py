"""CMA-ES with restarts, which sees through ruggedness and needs no smoothness.

It has the constants and the negative weights of Hansen's tutorial (arXiv:1604.00772), but a
Cholesky factor in place of the eigenvectors. Points are shares of the variables' ranges.
"""

import numpy as np

from nsls.base.arrays import Floats, Indices
from nsls.compiled.kernels import loop
from nsls.plus.scalarisation import Subproblem, scores
from nsls.plus.state import SAMPLES, AskTell, State
from nsls.plus.variables import add, dot

MOST_VARIABLES = 100  # With more, each run moves a random few.
MOST_SAMPLES = 400
MEAN, PATH, STEP_PATH = range(3)  # The rows of `vectors`: the tutorial's m, p_c and p_sigma.


def samples(state: State) -> AskTell:
    """Runs from the archive's best for a random subproblem. Wider and later ones sample more."""
    while True:
        subproblem = state.subproblem(tchebycheff=state.rng.random() < 0.5)
        variables = state.random_subset(state.variables.ordered, MOST_VARIABLES)
        width = state.rng.random()
        growth = 1 + 0.05 * width * np.sqrt(state.search.spent / len(variables))
        size = min(int((4 + 3 * np.log(len(variables))) * growth), MOST_SAMPLES)
        yield from _run(state, subproblem, variables, size, 0.02 * 10**width)


def _run(
    state: State, subproblem: Subproblem, variables: Indices, size: int, sigma: float
) -> AskTell:
    """Go on until the scores are too close to matter, or to catch up with the archive."""
    x, best_known = state.best(subproblem)
    n = len(variables)
    vectors, C, factor = np.zeros((3, n)), np.eye(n), np.zeros((n, n))
    vectors[MEAN] = state.variables.normalised(x, variables)
    weights, rates = _constants(n, size)
    patience = 10 + 30 * n // size
    history: list[float] = []
    while 1e-12 < sigma < 10 and _factorise(C, factor):
        Z = state.rng.standard_normal((size, n))
        D, U = np.zeros((size, n)), np.empty((size, n))
        _sample(Z, factor, vectors[MEAN], sigma, D, U)
        X = state.variables.embedded(U, x, variables)
        Y = yield X
        state.offer(X, Y, SAMPLES)
        found = scores(Y, subproblem)
        ranked = sorted(found.tolist())
        quartile, spread = ranked[size // 4], ranked[size // 2] - ranked[0]
        _penalise(found, U, C, sigma, min(spread, 1.0))
        order = found.argsort(kind="stable")
        sigma = _learn(order, Z, D, weights, rates, vectors, C, sigma)
        history.append(quartile)
        if len(history) % 8 == 0:
            best_known = state.best(subproblem)[1]
        least = max(1 / state.spent, 0.1 * (quartile - best_known))
        if len(history) > 5 and max(spread, abs(history[-6] - quartile)) <= least:
            break
        earlier = history[-2 * patience : -patience]
        if len(earlier) == patience and min(history[-patience:]) >= min(earlier):
            break
    state.join(X[order[:1]], Y[order[:1]])


def _constants(n: int, size: int) -> tuple[Floats, tuple[float, ...]]:
    """The weight of each rank, and the rates of learning."""
    weights = np.log((size + 1) / 2 / np.arange(1, size + 1))
    good, bad = weights[weights > 0], weights[weights < 0]
    mu, bad_mu = (float(w.sum() ** 2 / (w * w).sum()) for w in (good, bad))
    c_1 = 2 / ((n + 1.3) ** 2 + mu)
    c_mu = min(0.9 - c_1, 2 * (mu - 1.75 + 1 / mu) / ((n + 2) ** 2 + mu))
    c_c, c_s = (4 + mu / n) / (n + 4 + 2 * mu / n), (mu + 2) / (n + mu + 5)
    damping = 1 + c_s + 2 * max(0.0, ((mu - 1) / (n + 1)) ** 0.5 - 1)
    negative = min(1 + c_1 / c_mu, 1 + 2 * bad_mu / (mu + 2), (1 - c_1 - c_mu) / (n * c_mu))
    weights *= np.where(weights > 0, 1 / good.sum(), -negative / bad.sum())
    return weights, (mu, c_1, c_mu, c_c, c_s, damping)


@loop
def _factorise(C: Floats, R: Floats) -> bool:
    """Fill R so that C = R'R. False if C is no longer positive definite."""
    for i in range(len(C)):
        for k in range(len(C)):
            R[i, k] = C[i, k]
        for j in range(i):
            add(R[i], -R[j, i], R[j])
        if not R[i, i] > 1e-14 * C[i, i] > 0:
            return False
        root = 1 / np.sqrt(R[i, i])
        for k in range(len(C)):
            R[i, k] = R[i, k] * root if k >= i else 0.0
    return True


@loop
def _sample(Z: Floats, R: Floats, mean: Floats, sigma: float, D: Floats, U: Floats) -> None:
    """Turn normal draws Z into steps D, which start at 0, and points U."""
    for row in range(len(Z)):
        for i in range(len(R)):
            add(D[row], Z[row, i], R[i])
        for k in range(len(R)):
            U[row, k] = mean[k] + sigma * D[row, k]


@loop
def _penalise(found: Floats, U: Floats, C: Floats, sigma: float, weight: float) -> None:
    """Points outside the box were evaluated on its edge. This keeps the mean from drifting off."""
    for row in range(len(U)):
        outside = 0.0
        for k in range(len(C)):
            if not 0 <= U[row, k] <= 1:
                outside += max(-U[row, k], U[row, k] - 1) ** 2 / C[k, k]
        found[row] += weight * outside / (len(C) * sigma * sigma)


@loop
def _learn(
    order: Indices,
    Z: Floats,
    D: Floats,
    weights: Floats,
    rates: tuple[float, ...],
    vectors: Floats,
    C: Floats,
    sigma: float,
) -> float:
    """Update the mean, the paths and C. Returns the new sigma."""
    mu, c_1, c_mu, c_c, c_s, damping = rates
    n, kept = len(C), 1 - c_1
    for weight in weights:
        kept -= c_mu * weight
    for i in range(n):
        vectors[PATH, i] *= 1 - c_c
        vectors[STEP_PATH, i] *= 1 - c_s
        for k in range(n):
            C[i, k] *= kept
    for place in range(len(order)):
        row, weight = order[place], weights[place]
        if weight > 0:
            add(vectors[MEAN], sigma * weight, D[row])
            add(vectors[PATH], weight * np.sqrt(c_c * (2 - c_c) * mu), D[row])
            add(vectors[STEP_PATH], weight * np.sqrt(c_s * (2 - c_s) * mu), Z[row])
        else:
            weight *= n / dot(Z[row], Z[row])
        for i in range(n):
            add(C[i], c_mu * weight * D[row, i], D[row])  # The rank-mu update.
    for i in range(n):
        add(C[i], c_1 * vectors[PATH, i], vectors[PATH])  # The rank-one update.
    length = np.sqrt(dot(vectors[STEP_PATH], vectors[STEP_PATH]))
    expected = np.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))  # Of a standard normal vector.
    return sigma * np.exp(min(c_s / damping * (length / expected - 1), 1.0))

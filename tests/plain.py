"""The algorithms' parts as their papers state them, slowly. The kernels must give the same.

NSLS itself is in nsls/local_search/reference.py.
"""

import math

import numpy as np

from nsls.local_search import reference


def solutions(Y):
    """Each row is objectives followed by the violation."""
    return [reference.Solution([], y[:-1], y[-1]) for y in np.asarray(Y).tolist()]


def dominates(a, b):
    return reference.dominates(*solutions([a, b]))


def fronts(Y):
    ranks = np.zeros(len(Y), int)
    for rank, front in enumerate(reference.nondominated_fronts(solutions(Y))):
        ranks[front] = rank
    return ranks


def extremes(F):
    return list(dict.fromkeys([*F.argmin(axis=0), *F.argmax(axis=0)]))


def farthest(F, count):
    return reference.farthest_candidates(F.tolist(), count)


def crowding_distances(F):
    distance = np.zeros(len(F))
    for f in F.T:
        order = sorted(range(len(F)), key=lambda i: f[i])
        if f.max() > f.min():
            for before, i, after in zip(order, order[1:], order[2:], strict=False):
                distance[i] += (f[after] - f[before]) / (f.max() - f.min())
            distance[[order[0], order[-1]]] = math.inf
    return distance


def crowding(F, count):
    distance = crowding_distances(F)
    return sorted(range(len(F)), key=lambda i: -distance[i])[:count]


def authors_crowding(F, count):
    distance = np.zeros(len(F))
    for f in F.T:
        order = sorted(range(len(F)), key=lambda i: f[i])
        for before, i, after in zip(order, order[1:], order[2:], strict=False):
            distance[i] += f[after] - f[before]
        distance[f.argmin()] = math.inf
    return sorted(range(len(F)), key=lambda i: -distance[i])[:count]


def vicinity(F, count):
    protected, kept = extremes(F), list(range(len(F)))
    if count <= len(protected):
        return protected[:count]

    def product(i):
        squares = sorted(reference.squared_distance(F[i], F[j]) for j in kept if j != i)
        return math.prod(squares[: F.shape[1]])

    while len(kept) > count:
        kept.remove(min((i for i in kept if i not in protected), key=product))
    return kept


SELECTIONS = {
    "farthest": farthest,
    "crowding": crowding,
    "vicinity": vicinity,
    "authors-crowding": authors_crowding,
}


def selection(method):
    return lambda F, count: SELECTIONS[method](np.array(F), count)


def survivors(Y, count, method):
    return reference.survivors(solutions(Y), count, selection(method))


def values(problem, x):
    F, violation = problem.evaluate_with_violation([x])
    return np.append(F[0], violation)


def sbx(y1, y2, low, high, eta, u):
    """Deb's bounded form, for y1 < y2."""

    def betaq(beta):
        alpha = 2 - beta ** -(eta + 1)
        return (u * alpha if u <= 1 / alpha else 1 / (2 - u * alpha)) ** (1 / (eta + 1))

    c1 = 0.5 * (y1 + y2 - betaq(1 + 2 * (y1 - low) / (y2 - y1)) * (y2 - y1))
    c2 = 0.5 * (y1 + y2 + betaq(1 + 2 * (high - y2) / (y2 - y1)) * (y2 - y1))
    return np.clip([c1, c2], low, high)


def mutated(x, lower, upper, probability, eta, draws):
    x = x.copy()
    for k in np.flatnonzero(draws < probability):
        u, width = draws[k] / probability, upper[k] - lower[k]
        if u <= 0.5:
            base = 2 * u + (1 - 2 * u) * (1 - (x[k] - lower[k]) / width) ** (eta + 1)
            x[k] += (base ** (1 / (eta + 1)) - 1) * width
        else:
            base = 2 * (1 - u) + 2 * (u - 0.5) * (1 - (upper[k] - x[k]) / width) ** (eta + 1)
            x[k] += (1 - base ** (1 / (eta + 1))) * width
    return x.clip(lower, upper)


def modea(problem, size, generations, seed, selection):
    rng = np.random.Generator(np.random.SFC64(seed))
    lower, upper, n = problem.lower, problem.upper, problem.variables
    X = lower + rng.random((size, n)) * (upper - lower)
    second = lower + upper - X
    for generation in range(generations + 1):
        X = np.vstack([X, second])
        X = X[survivors(np.array([values(problem, x) for x in X]), size, selection)]
        if generation == generations:
            break
        for i, draws in enumerate(rng.random((size, 4 + n))):
            others = [(i + offset) % size for offset in range(1, size)]
            three = [X[others.pop(int(draw * len(others)))] for draw in draws[:3]]
            for j in (1, 2):
                if dominates(values(problem, three[j]), values(problem, three[0])):
                    three[0], three[j] = three[j], three[0]
            crossed = draws[4:] < 0.3
            crossed[int(draws[3] * n)] = True
            mutant = (three[0] + 0.5 * (three[1] - three[2])).clip(lower, upper)
            second[i] = trial = np.where(crossed, mutant, X[i])
            if dominates(values(problem, trial), values(problem, X[i])):
                second[i], X[i] = X[i], trial
    return X[fronts(np.array([values(problem, x) for x in X])) == 0]


def moead(problem, weights, neighbourhoods, generations, seed):
    rng = np.random.Generator(np.random.SFC64(seed))
    lower, upper, n, size = problem.lower, problem.upper, problem.variables, len(weights)
    weights = np.where(weights == 0, 1e-4, weights)
    X = lower + rng.random((size, n)) * (upper - lower)
    ideal = problem.evaluate(X).min(axis=0)
    for _ in range(generations):
        order, draws, more = rng.permutation(size), rng.random((size, 6)), rng.random((size, 2, n))
        for i in order:
            pool = list(neighbourhoods[i] if draws[i, 0] < 0.9 else range(size))
            rest = pool.copy()
            a, b = (X[rest.pop(int(draw * len(rest)))] for draw in draws[i, 1:3])
            child = X[i] + 0.5 * (a - b)
            bound = child.clip(lower, upper)
            child = np.where(bound == child, child, bound + more[i, 0] * (X[i] - bound))
            child = mutated(child, lower, upper, 1 / n, 20, more[i, 1])
            f, F = problem.evaluate([child])[0], problem.evaluate(X)
            ideal = np.minimum(ideal, f)
            gains = (weights * abs(F - ideal)).max(axis=1) - (weights * abs(f - ideal)).max(axis=1)
            improved = [j for j in pool if gains[j] > 0]
            for draw in draws[i, 4:][: len(improved)]:
                slot = int(draw * len(improved))
                improved[slot], improved[-1] = improved[-1], improved[slot]
                X[improved.pop()] = child
    return X[fronts(np.array([values(problem, x) for x in X])) == 0]

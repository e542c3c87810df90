"""The polynomials against mpmath, both compiled into a loop and as plain Python."""

import math

import numba
import numpy as np
import pytest

from nsls.compiled import elementary

mpmath = pytest.importorskip("mpmath")
rng = np.random.default_rng(1)
TINY = 10 ** rng.uniform(-18, 0, 600) * rng.choice([-1, 1], 600)


@numba.njit
def over_rows(X, P):
    values = np.empty((4, len(X)))
    for i in range(len(X)):
        values[0, i] = elementary.sin_pi(X[i])
        values[1, i] = elementary.cos_pi(X[i])
        values[2, i] = elementary.exp(X[i])
        values[3, i] = elementary.power(X[i], P[i])
    return values


def ours(name, X, P=1.0):
    X, P = (np.array(A, float) for A in np.broadcast_arrays(X, P))
    with np.errstate(all="ignore"):
        return over_rows(X, P)[["sin_pi", "cos_pi", "exp", "power"].index(name)]


def assert_close(found, exact, *arguments):
    """Within 4 units in the last place, or else both below 1e-307."""
    with mpmath.workdps(50):
        for value, *at in zip(found.tolist(), *arguments, strict=True):
            wanted = exact(*map(mpmath.mpf, at))
            allowed = 4 * math.ulp(float(wanted)) if value != 0 else 1e-307
            assert abs(value - wanted) <= allowed, at


@pytest.mark.parametrize(("name", "exact"), [("sin_pi", mpmath.sinpi), ("cos_pi", mpmath.cospi)])
def test_sine_and_cosine(name, exact):
    """WFG reaches 61. Their zeros and peaks are the hard part."""
    near_halves = rng.integers(-130, 130, len(TINY)) / 2 + TINY
    far = 10 ** rng.uniform(2, 20, 200)
    T = np.concatenate([rng.uniform(-65, 65, 2000), near_halves, TINY, TINY * 1e-280, far])
    assert_close(ours(name, T), exact, T)
    assert abs(ours(name, np.append(T, 0.5 - np.logspace(-17, -6, 10**5)))).max() == 1


def test_exp():
    """ZDT6 and UF4 reach from -4 to 6."""
    X = np.concatenate([rng.uniform(-4, 6, 2000), rng.uniform(-800, 709, 1000), TINY])
    assert_close(ours("exp", X), mpmath.exp, X)


def test_power():
    every_size = 10 ** rng.uniform(-323, 0, 1500)
    X = np.concatenate([rng.random(2000), every_size, 1 - abs(TINY), [5e-324, 2.0**-1022, 7e100]])
    P = rng.choice([0.02, 0.1, 0.2, 0.5, 2, *rng.uniform(0.5, 2, 20)], len(X))
    assert_close(ours("power", X, P), mpmath.power, X, P)


def test_exact_values():
    halves = np.arange(9) / 2
    assert ours("cos_pi", halves).tolist() == [1, 0, -1, 0] * 2 + [1]
    assert ours("sin_pi", halves).tolist() == [0, 1, 0, -1] * 2 + [0]
    assert ours("exp", [0]).tolist() == [1]
    for p in (0.02, 0.2, 0.5, 1.7, 2):
        assert ours("power", [0, 1], p).tolist() == [0, 1]
    assert ours("power", 0.5, [1, 2]).tolist() == [0.5, 0.25]


def test_values_beyond_the_bounds_are_those_of_the_c_library():
    assert ours("exp", [-np.inf, -1e300, 1e300, np.inf]).tolist() == [0, 0, np.inf, np.inf]
    np.testing.assert_equal(ours("power", [-1, np.inf, np.nan], 0.5), [np.nan, np.inf, np.nan])
    for name in ("sin_pi", "cos_pi"):
        assert np.isnan(ours(name, [np.inf, -np.inf, np.nan])).all()
    assert np.isnan(ours("exp", [np.nan])).all()

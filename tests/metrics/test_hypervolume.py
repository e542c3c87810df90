import subprocess
import sys

import moocore
import numpy as np
import pandas as pd
import pytest

from nsls import InputError, metrics


def sphere(size, objectives):
    F = np.abs(np.random.default_rng(size).normal(size=(size, objectives)))
    return F / np.linalg.norm(F, axis=1, keepdims=True)


@pytest.mark.parametrize(("size", "objectives"), [(2100, 3), (210, 5), (25, 10), (12, 31)])
@pytest.mark.parametrize("inverted", [False, True])
def test_the_estimate_is_near_the_exact_value(size, objectives, inverted):
    scale = np.geomspace(1e-3, 1e3, objectives)
    F = (1 - sphere(size, objectives) if inverted else sphere(size, objectives)) * scale
    exact = moocore.hypervolume(F, ref=1.1 * scale)
    assert metrics.hypervolume(F, 1.1 * scale) == exact
    assert metrics.estimate_hypervolume(F, 1.1 * scale) == pytest.approx(exact, rel=0.005)


def test_a_hundred_objectives_against_a_closed_form():
    """Each box is the unit cube with one side doubled: a tiny part of their bounding box."""
    F = -1 - np.eye(100)
    with pytest.warns(UserWarning, match="an estimate"):
        value = metrics.hypervolume(F, np.zeros(100))
    assert value == pytest.approx(101, rel=0.02)
    assert metrics.estimate_hypervolume(np.vstack([F[::-1], F]), np.zeros(100)) == value


def test_estimates_of_degenerate_sets():
    assert metrics.estimate_hypervolume([[0.5, 0.5]], [1, 1]) == pytest.approx(0.25)
    assert metrics.estimate_hypervolume([[-np.inf, 0]], [1, 1]) == np.inf


@pytest.mark.slow
def test_ctrl_c_ends_an_exact_value_that_would_take_years():
    program = """
import _thread, signal, threading, moocore, numpy as np
from nsls import metrics
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.5, _thread.interrupt_main).start()
try:
    metrics.hypervolume(np.random.default_rng(1).dirichlet([1] * 12, 200), [1] * 12)
except KeyboardInterrupt:
    print("stopped")
"""
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=60
    )
    assert done.stdout == "stopped\n"
    assert "estimate_hypervolume" in done.stderr


BOTH = [metrics.hypervolume, metrics.estimate_hypervolume]


@pytest.mark.parametrize("maximize", [[1], [0, 2], [0, 1, 2]])
def test_maximised_objectives_equal_moocores(maximize):
    mask = np.isin(range(3), maximize)
    F, point = sphere(30, 3), np.where(mask, 0.1, 0.9)
    exact = moocore.hypervolume(F, ref=point, maximise=mask)
    assert metrics.hypervolume(F, point, maximize=maximize) == pytest.approx(exact)
    estimate = metrics.estimate_hypervolume(F, point, maximize=maximize)
    assert estimate == pytest.approx(exact, rel=0.005)


@pytest.mark.parametrize("maximize", [[2], [-1], [False, True], ["yield"]])
def test_what_is_no_position_is_refused(maximize):
    with pytest.raises(InputError, match="maximize"):
        metrics.hypervolume([[1, 50]], [3, 10], maximize=maximize)


@pytest.mark.parametrize("volume", BOTH)
def test_a_volume_of_nothing_says_so(volume):
    with pytest.warns(UserWarning, match="no point lies inside") as caught:
        assert volume([[1, 50], [2, 80], [3, 5]], [3, 10]) == 0
    assert caught[0].filename == __file__


@pytest.mark.parametrize("kind", [pd.Series, dict])
def test_a_labelled_point_is_read_by_name(kind):
    F = pd.DataFrame({"cost": [1, 2], "yield": [50, 80]})
    assert metrics.hypervolume(F, kind({"yield": 10, "cost": 3}), maximize=["yield"]) == 110
    with pytest.raises(InputError, match="price"):
        metrics.hypervolume(F, kind({"yield": 10, "price": 3}))

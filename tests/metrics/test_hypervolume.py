import subprocess
import sys
from importlib import import_module

import moocore
import numpy as np
import pytest

from nsls import metrics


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
    assert metrics.estimate_hypervolume([[1, 0]], [1, 1]) == 0
    assert metrics.estimate_hypervolume([[-np.inf, 0]], [1, 1]) == np.inf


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


@pytest.mark.parametrize("objectives", [2, 3])
@pytest.mark.parametrize("size", [4, 101])
def test_distances_are_the_same_with_and_without_the_compiler(monkeypatch, objectives, size):
    F, reference = np.vstack([sphere(size, objectives) + 0.01] * 2)[:-3], sphere(999, objectives)

    def values():
        return [metric(F, reference) for metric in (metrics.igd, metrics.gd, metrics.spread)]

    compiling = import_module("nsls.base.compiling")
    compiled = values()
    monkeypatch.setattr(compiling, "INTERPRETED", True)
    assert values() == compiled

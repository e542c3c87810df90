"""A function's own generators repeat no draw, and give the same ones for any workers."""

import importlib
import os
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
from support import box, forks, slope

import nsls
from nsls import baselines, inferred
from nsls.engine.algorithm import generations_of
from nsls.engine.route import Options
from nsls.engine.search import Search
from nsls.inferred.objects import is_users

NOISY = """
import functools, random
import numpy as np
import scipy.stats

rng, legacy, own = np.random.default_rng(0), np.random.RandomState(0), random.Random(0)
sequence, unseeded = np.random.SeedSequence(0), np.random.default_rng()

class Sensor:
    __slots__ = ["parts"]
    shared = np.random.Generator(np.random.Philox(0))

    def __init__(self):
        self.parts = {"a": [np.random.default_rng(0).normal]}

def closure(inner=np.random.default_rng(0)):
    hidden = np.random.default_rng(0)
    return lambda: hidden.random()

def imported():
    import late
    return late.rng.random()

sensor, hidden = Sensor(), closure()
frozen = scipy.stats.norm()
frozen.random_state = 0

def draws():
    return [
        rng.random(), legacy.normal(), own.gauss(), np.random.normal(), random.random(),
        sensor.parts["a"][0](), Sensor.shared.random(), hidden(), imported(), frozen.rvs(),
        np.random.default_rng(sequence.spawn(1)[0]).random(), rng.spawn(1)[0].random(),
        unseeded.random(),
    ]

def noisy(x):
    return draws()
"""


def values(problem, seed=1, **options):
    """Of two batches of 12."""
    with Search(problem, seed, options=Options(**options)) as search:
        return np.vstack([search.evaluate(search.first_points(12))[:, :-1] for _ in range(2)])


def test_no_draw_repeats_and_each_is_the_same_for_any_workers(module, either_start):
    mine = module(NOISY)
    importlib.import_module("late")
    problem, before = nsls.Problem(mine.noisy, [0], [1], 13), mine.rng.bit_generator.state
    shared = values(problem, workers=2)
    assert len(np.unique(shared)) == shared.size
    assert shared.tolist() == values(problem, in_study=True).tolist()
    assert not np.isin(values(problem, seed=2, in_study=True), shared).any()
    assert mine.rng.bit_generator.state == before


@forks
def test_a_generator_that_the_first_call_makes_repeats_nothing(module):
    lazy = "import functools, numpy\nrng = functools.cache(lambda: numpy.random.default_rng(0))\n"
    problem = box(module(f"{lazy}def f(x):\n    return rng().random(2)").f)
    shared = values(problem, workers=2)
    assert len(np.unique(shared)) == shared.size
    for _ in range(2):  # A study's process has the generator from its second run on.
        assert values(problem, in_study=True).tolist() == shared.tolist()


@forks
def test_numbas_generators_do_not_repeat_either():
    import random

    import numba

    drawn = values(box(numba.njit(lambda x: (np.random.random(), random.random()))), workers=2)
    assert len(np.unique(drawn)) == drawn.size


def test_one_worker_leaves_the_generators_to_the_user():
    rng = np.random.default_rng(0)
    drawn = values(box(lambda x: rng.random(2)))
    assert drawn.tolist() == np.random.default_rng(0).random((24, 2)).tolist()


@pytest.mark.parametrize("algorithm", [nsls.NSLS(8), baselines.MODEA(8)])
def test_a_vectorised_function_that_draws_keeps_the_order_of_its_points(algorithm):
    def front(vectorized):
        rng = np.random.default_rng(0)
        problem = box(
            lambda x: np.transpose(slope(x.T)) + rng.random(x.shape), vectorized=vectorized
        )
        return nsls.minimize(problem, algorithm, generations=3, seed=1).F.tolist()

    assert front(True) == front(False)


def test_a_study_seeds_an_algorithm_that_does_not_seed_itself():
    def guess(problem, population, evaluations, seed):
        problem.evaluate(X := np.random.random((population, 3)))
        return X

    def points(seed):
        problem, algorithm = nsls.problems.get("ZDT1", 3), nsls.Custom(4, run=guess)
        with inferred.from_objects(problem).seeded_run(seed, algorithm):
            return next(generations_of(algorithm, Search(problem, seed, 4)))[1]()[0].tolist()

    assert points(1) == points(1) != points(2)


def test_a_module_that_the_function_never_imports_is_not_run(module, tmp_path):
    mine = module("def f(x):\n    if x[0] > 9:\n        import late\n    return x")
    values(box(mine.f), in_study=True)
    assert "late" not in sys.modules


def test_pythons_library_behind_a_link_is_not_the_users(tmp_path, monkeypatch):
    (tmp_path / "python").symlink_to(Path(os.__file__).parent)
    for name, path in (("theirs", "python/json/__init__.py"), ("ours", "model.py")):
        monkeypatch.setitem(sys.modules, name, made := ModuleType(name))
        made.__file__ = str(tmp_path / path)
    assert (is_users("theirs"), is_users("ours")) == (False, True)

import warnings
from fractions import Fraction

import numpy as np
import pytest

import nsls
from nsls.compiled.draws import Draws, normal_works
from nsls.local_search import reference


@pytest.mark.parametrize("seed", [0, 1, 2**40])
def test_the_draws_are_numpys_bit_for_bit_also_between_its_own(seed):
    ours, theirs = (np.random.Generator(np.random.SFC64(seed)) for _ in range(2))
    source = Draws(ours.bit_generator)
    for shape in [(0,), (3, 7), (200_000,)]:  # The last reaches the tail about 50 times.
        assert source.standard_normal(shape).tobytes() == theirs.standard_normal(shape).tobytes()
        assert source.standard_cauchy(shape).tobytes() == theirs.standard_cauchy(shape).tobytes()
        assert ours.permutation(6).tolist() == theirs.permutation(6).tolist()
        assert source.fill_uniform(np.empty(shape)).tobytes() == theirs.random(shape).tobytes()
    for call in (
        lambda rng: [rng.standard_normal(), rng.standard_cauchy(), rng.uniform(2, 3)],
        lambda rng: rng.standard_normal(size=3, dtype=np.float32).tolist(),
        lambda rng: rng.standard_normal(out=np.empty(3)).tolist(),
        lambda rng: rng.standard_cauchy(size=3).tolist(),
        lambda rng: rng.spawn(1)[0].standard_normal(3).tolist(),
    ):
        assert call(source) == call(theirs)


class Fusing(np.random.Generator):
    """As NumPy's wheel for Apple Silicon, whose `normal` rounds once."""

    def normal(self, mean, deviation, size):
        z = self.standard_normal(size)
        exact = [Fraction(mean) + Fraction(deviation) * Fraction(value) for value in z.flat]
        return np.array(exact, float).reshape(z.shape)


def test_a_numpy_that_fuses_its_normal_numbers_changes_no_run_and_gives_no_warning(monkeypatch):
    problem = nsls.problems.get("UF1", 5)
    expected = nsls.minimize(problem, nsls.NSLS(8), generations=5, seed=1).X.tolist()
    monkeypatch.setattr(np.random, "Generator", Fusing)
    normal_works.cache_clear()
    with warnings.catch_warnings(action="error"):
        assert nsls.minimize(problem, nsls.NSLS(8), generations=5, seed=1).X.tolist() == expected
    assert [solution.x for solution in reference.nsls(problem, 8, 5, 1)] == expected

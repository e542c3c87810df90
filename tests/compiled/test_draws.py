import numpy as np
import pytest

from nsls.compiled.draws import Draws


@pytest.mark.parametrize("seed", [0, 1, 2**40])
def test_the_draws_are_numpys_bit_for_bit_also_between_its_own(seed):
    ours, theirs = (np.random.Generator(np.random.SFC64(seed)) for _ in range(2))
    source = Draws(ours)
    for shape in [(0,), (3, 7), (200_000,)]:  # The last reaches the tail about 50 times.
        assert (
            source.normal(0.5, 2, np.empty(shape)).tobytes()
            == theirs.normal(0.5, 2, shape).tobytes()
        )
        assert ours.permutation(6).tolist() == theirs.permutation(6).tolist()
        assert source.uniform(np.empty(shape)).tobytes() == theirs.random(shape).tobytes()

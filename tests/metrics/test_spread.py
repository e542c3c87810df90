import numpy as np
import pytest

from nsls import metrics


def test_the_authors_spread_skips_a_solution_that_lies_on_an_end():
    line = np.array([[0, 1], [0.5, 0.5], [1, 0]])
    assert metrics.spread(line, line) == 0
    # Both ends are one gap d from the middle, so this is 2 d / (2 d + d).
    assert metrics.spread(line, line, definition="authors") == pytest.approx(2 / 3)


def test_the_authors_spread_starts_from_each_objectives_first_minimum():
    corners, F = np.eye(3), np.array([[0, 2, 0], [3, 0, 0], [3, 1, 0], [0, 3, 0]])
    ends = 1 + 2 + 2  # From corners 2, 1 and 1. Every gap is 1.
    assert metrics.spread(F, corners, definition="authors") == pytest.approx(ends / (ends + 1))

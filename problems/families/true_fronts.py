"""Points on each true front, in the number and order of Q. Zhang's reference files."""

import numpy as np

from nsls.base.arrays import Floats


def _grid(outer: Floats, inner: Floats) -> tuple[Floats, Floats]:
    return np.repeat(outer, len(inner)), np.tile(inner, len(outer))


def convex(count: int) -> Floats:
    f1 = np.linspace(0, 1, count)
    return np.column_stack([f1, 1 - np.sqrt(f1)])


def concave(count: int) -> Floats:
    f1 = np.linspace(0, 1, count)
    return np.column_stack([f1, 1 - f1**2])


def line(count: int) -> Floats:
    f1 = np.linspace(0, 1, count)
    return np.column_stack([f1, 1 - f1])


def zdt3() -> Floats:
    f1 = np.linspace(0, 1, 1001)
    f2 = 1 - np.sqrt(f1) - f1 * np.sin(10 * np.pi * f1)
    nondominated = f2 == np.minimum.accumulate(f2)
    return np.column_stack([f1, f2])[nondominated]


def zdt6() -> Floats:
    x1 = np.linspace(0, 1, 1001)
    f1 = 1 - np.exp(-4 * x1) * np.sin(6 * np.pi * x1) ** 6
    return np.column_stack([f1, 1 - f1**2])


def segments() -> Floats:
    """UF6: the point (0, 1), which the file has 333 times, and two segments."""
    f1 = np.concatenate([np.zeros(333), np.linspace(0.25, 0.5, 333), np.linspace(0.75, 1, 334)])
    return np.column_stack([f1, 1 - f1])


def sphere_by_lattice() -> Floats:
    lattice = np.array([(i, j, 43 - i - j) for i in range(44) for j in range(44 - i)])
    return lattice / np.linalg.norm(lattice, axis=1, keepdims=True)


def sphere_by_angles() -> Floats:
    angles = np.linspace(0, 1, 100) * np.pi / 2
    a, b = _grid(angles, angles)
    return np.column_stack([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])


def planes() -> Floats:
    two_intervals = np.concatenate([np.linspace(0, 0.25, 50), np.linspace(0.75, 1, 50)])
    a, b = _grid(two_intervals, np.linspace(0, 1, 100))
    return np.column_stack([a * b, (1 - a) * b, 1 - b])

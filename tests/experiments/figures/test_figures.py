"""Attainment surfaces, shared axes, and how entries are told apart."""

from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from nsls.experiments.figures.attainment import surface
from nsls.experiments.figures.style import STYLES, styles
from nsls.experiments.figures.style.front_grid import MARKER_GAP, front_grid
from nsls.plotting import draw_front


def contender(label, family=None):
    return SimpleNamespace(label=label, family=family, standard=bool(family))


def grid(reference, fronts, truth=False):
    case = SimpleNamespace(
        label="P", objectives=reference.shape[1], objective_names=None, reference_source="generated"
    )
    study = SimpleNamespace(cases=[case], contenders=list(map(contender, fronts)), altered=None)
    scores = SimpleNamespace(study=study, reference=lambda _: reference)
    return front_grid(scores, {("P", label): F for label, F in fronts.items()}, truth)


@settings(max_examples=40)
@given(st.integers(2, 5), st.integers(1, 7), st.data())
def test_a_surface_is_the_edge_of_what_enough_runs_attain(objectives, count, data):
    level, rng = data.draw(st.integers(1, count)), np.random.default_rng(count)
    runs = [rng.random((6, objectives)) for _ in range(count)]
    points = surface([*runs, runs[0][:0]], level, rng.random((9, objectives)))

    def attained(goal):
        return sum((goal >= F).all(axis=1).any() for F in runs)

    assert len(points)
    assert all(attained(point + 1e-9) >= level > attained(point - 1e-9) for point in points)
    assert not len(surface([*runs, runs[0][:0]], count + 1, runs[0]))


@pytest.mark.parametrize("built_in", [[], ["NSLS", "NSGA-II", "NSLS+", "NSLS"], list(STYLES)])
def test_entries_differ_in_colour_and_marker_and_none_is_grey(built_in):
    entries = [contender(f"b{i}", family) for i, family in enumerate(built_in)]
    entries += [contender(f"own{i}") for i in range(50 - len(entries))]
    marks = list(styles(SimpleNamespace(contenders=entries)).values())
    assert len(set(marks)) == 50
    for (colour, marker), (other_colour, other_marker) in combinations(marks[:16], 2):
        assert marker != other_marker
        assert np.linalg.norm(np.subtract(to_rgb(colour), to_rgb(other_colour))) > 0.2
    assert all(np.ptp(to_rgb(colour)) > 0.25 or colour == "#000000" for colour, _ in marks)
    assert not built_in or marks[0] == STYLES["NSLS"]


def test_panels_share_their_axes_and_markers_do_not_fuse():
    x = np.linspace(0, 1, 300)
    line = np.column_stack([x, 1 - x])
    near, far = grid(line, {"near": line, "far": line + 1}).axes
    assert (near.get_xlim(), near.get_ylim()) == (far.get_xlim(), far.get_ylim())
    assert near.get_xlim()[0] < 0 < 2 < near.get_xlim()[1]
    _, markers, dots = (drawn.get_xydata() for drawn in near.lines)
    assert len(markers) + len(dots) == 300
    assert np.hypot(*np.diff(markers, axis=0).T).min() >= 2 * MARKER_GAP


def test_true_fronts_get_the_last_row_and_far_points_are_counted():
    plane = np.random.default_rng(0).dirichlet([1, 1, 1], 40)
    figure = grid(plane, {"a": plane, "b": np.vstack([plane, [90, 0, 0]])}, truth=True)
    heights = [ax.get_position().y0 for ax in figure.axes]
    assert heights[0] > heights[1] > heights[2]
    texts = [text.get_text() for text in figure.texts]
    assert texts == ["a on P", "1 point beyond the axes", "b on P", "True front of P"]
    assert len({ax.get_xlim() for ax in figure.axes}) == 1
    assert figure.axes[0].get_xlim()[1] < 2
    figure.draw_without_rendering()
    assert figure.axes[0].zaxis.label.get_rotation() == 0


def test_parallel_coordinates_scale_each_axis():
    F, ax = np.array([[0, 5e8, -3, 7], [2e-6, 1e8, 1, 7]]), Figure().add_subplot()
    draw_front(ax, F, None, names=["a", "b", "$c$", "d"])
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [0, 1, 0, 0.5, 1, 0, 1, 0.5])
    ends = " ".join(text.get_text() for text in ax.texts)
    assert ends == "0 2e−6 1e8 5e8 −3 1 6.65 7.35"
    assert [label.get_text() for label in ax.get_xticklabels()] == ["a", "b", r"\$c\$", "d"]

"""Attainment surfaces, shared axes, and how entries are told apart."""

import io
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image
from scipy.ndimage import label as regions

from nsls.experiments.figures.curves import convergence
from nsls.experiments.figures.front_panels import ticks
from nsls.experiments.figures.fronts import front_grid, surface
from nsls.experiments.figures.style import STYLES, figure_files, journal_style, styles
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


def dots(figure, label):
    """In inches, panel by panel from the bottom row."""
    return [a.get_path().vertices[::2] for a in figure.artists if a.get_label() == label]


def test_every_point_is_drawn_where_it_lies_on_axes_that_the_panels_share():
    x = np.linspace(0, 1, 300) ** 3
    line = np.column_stack([x, 1 - x])
    figure = grid(line, {"near": line, "far": np.vstack([line + 1, [np.inf, 0]])})
    near, far = dots(figure, "front")
    scale = np.ptp(near, axis=0)
    np.testing.assert_allclose(near - near.min(axis=0), line * scale, atol=3e-4)
    np.testing.assert_allclose(far - far.min(axis=0), line * scale, atol=3e-4)
    assert far[0, 1] - near[0, 1] == pytest.approx(scale[1], abs=3e-4)


def test_the_files_show_each_point_at_its_ticks():
    F = np.array([[0, 1], [0.5, 0.5], [1, 0], [0.2, 0.9], [0.23, 0.9]])
    with journal_style():
        figure = grid(F[:3], {"a": F})
        files = figure_files(figure, "f")
        assert files == figure_files(grid(F[:3], {"a": F}), "f")
    pixels = np.asarray(Image.open(io.BytesIO(files["f.png"])).convert("RGB")).astype(int)
    assert (pixels[0, 0] == 255).all()
    assert regions(np.ptp(pixels, axis=2) > 100)[1] == len(F)
    (places,), inches = dots(figure, "front"), figure.get_size_inches()
    below, beside = (t.get_position() * inches for t in figure.texts if t.get_text() == "0.5")
    np.testing.assert_allclose(places[1], [below[0], beside[1]], atol=3e-4)


def test_a_crowded_front_is_enlarged_where_no_point_is_hidden():
    x = np.linspace(0, 1, 300)
    convex, concave = np.column_stack([x, 1 - x**0.5]), np.column_stack([x, 1 - x**2])
    for F, side in ((convex, 1), (concave, -1)):
        figure = grid(F, {"a": F})
        (front,), (inset,) = dots(figure, "front"), dots(figure, "inset")
        assert (side * (inset.mean(axis=0) - front.mean(axis=0)) > 0).all()
        assert np.diff(inset[:, 0]) == pytest.approx(5 * np.diff(front[:, 0]).mean(), abs=3e-4)
    assert not dots(grid(convex, {"a": convex[::3]}), "inset")


def test_true_fronts_get_the_last_row_and_far_points_an_inset():
    plane = np.random.default_rng(0).dirichlet([1, 1, 1], 40)
    figure = grid(plane, {"a": plane, "b": np.vstack([plane, [90, 0, 0]])}, truth=True)
    heights = {text.get_text(): text.get_position()[1] for text in figure.texts}
    assert heights["a on P"] > heights["b on P"] > heights["True front of P"]
    b, a = dots(figure, "front")
    assert np.ptp(a - b, axis=0).max() < 3e-4
    assert np.ptp(a, axis=0).min() > 1.2
    assert list(map(len, dots(figure, "inset"))) == [41]


@given(st.floats(-1e9, 1e9), st.floats(1e-7, 10))
def test_ticks_read_as_the_values_at_which_they_stand(low, share):
    span = share * max(abs(low), 1e-9)
    marks = ticks(low, low + span)
    assert len(marks) >= 2
    for place, text in marks.items():
        assert float(text.replace("−", "-")) == pytest.approx(low + place * span, abs=span / 100)


@pytest.mark.parametrize("jitter", [0, 1])
def test_no_line_crosses_the_evaluations_of_a_long_generation(jitter):
    """With jitter, the runs are recorded at different counts, so the grid is not their own."""
    spent = 100 + 6000 * np.arange(60.0)
    histories = [
        np.column_stack([np.arange(60), spent + jitter * seed * (spent > 100), spent**-0.5])
        for seed in range(3)
    ]
    study = SimpleNamespace(contenders=[SimpleNamespace(**vars(contender("a")), imported=None)])
    scores = SimpleNamespace(study=study, histories=lambda *_: histories)
    spec = SimpleNamespace(metrics=["IGD"], x="evaluations", algorithms=["a"], problems=["P"])
    (ax,) = convergence(scores, spec)[0].axes
    joined = np.concatenate([line.get_xdata() for line in ax.lines if line.get_ls() != "None"])
    assert joined.min() > 12000
    assert joined.max() >= spent[-1]
    assert ax.lines[-1].get_xydata()[0] == pytest.approx([100, 0.1])


def test_parallel_coordinates_scale_each_axis():
    F, ax = np.array([[0, 5e8, -3, 7], [2e-6, 1e8, 1, 7]]), Figure().add_subplot()
    draw_front(ax, F, None, names=["a", "b", "$c$", "d"])
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [0, 1, 0, 0.5, 1, 0, 1, 0.5])
    ends = " ".join(text.get_text() for text in ax.texts)
    assert ends == "0 2e−6 1e8 5e8 −3 1 6.65 7.35"
    assert [label.get_text() for label in ax.get_xticklabels()] == ["a", "b", r"\$c\$", "d"]

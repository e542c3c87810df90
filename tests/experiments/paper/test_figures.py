"""The figure of our means as ratios to the paper's."""

import numpy as np
import pandas as pd
import pytest

from nsls.experiments.paper.figures import LIMIT, draw_ratios, ratio_figure


def means():
    rows = [
        ("NSLS", 2.0, 2.2, "agrees", 2.0, "agrees", ""),
        ("NSLS", 2.0, 2.2, "agrees", 2.0, "agrees", "III"),
        ("NSLS", 0.0, 0.0, "agrees", 0.1, "inconclusive", ""),
        ("MODEA", 1.0, 0.01, "differs", 0.8, "close", ""),
        ("NSGA-II", 1.0, np.nan, "missing", np.nan, "missing", ""),
    ]
    names = "algorithm published measured verdict as_run as_run_verdict repeats"
    return pd.DataFrame(rows, columns=names.split())


def test_each_mean_stands_at_its_ratio_under_its_verdict():
    figure = draw_ratios(means())
    described, as_run = (
        {line.get_label(): list(line.get_xdata()) for line in ax.lines} for ax in figure.axes
    )
    assert described["agrees"] == pytest.approx([1.1, 1.1, 1])
    assert as_run["close"] == pytest.approx([0.8])
    low, high = figure.axes[0].get_xlim()
    assert low < described["differs"][0] < 1 / LIMIT < LIMIT < as_run["inconclusive"][0] < high
    assert np.log(1.25 / 0.75) / np.log(high / low) > 0.1
    assert [text.get_text() for text in figure.axes[0].get_yticklabels()] == ["NSLS", "MODEA"]


@pytest.mark.slow
def test_a_mean_printed_twice_is_drawn_once_and_none_makes_no_picture():
    assert ratio_figure(means())[0] == ratio_figure(means().drop(index=1))[0]
    assert ratio_figure(means().tail(1)) is None

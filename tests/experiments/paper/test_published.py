"""The paper's values, and the rule for verdicts."""

import pytest

from nsls.experiments.paper.published import judge, published_means, read_published
from nsls.metrics.statistics import signed_ranks


@pytest.mark.parametrize(
    "row", read_published("wilcoxon"), ids=lambda row: "-".join(row.values())[:24]
)
def test_wilcoxon_gives_the_papers_rows_from_its_means(row):
    tables = {"XIV": "III IV V", "XV": "VI VII", "XVI": "IX X XI XII"}[row["table"]].split()
    means = [p for p in published_means() if p.table in tables and p.metric == row["metric"]]
    ours, theirs = (
        {p.problem: p.mean for p in means if p.algorithm == a} for a in ("NSLS", row["versus"])
    )
    test = signed_ranks(list(ours.values()), [theirs[problem] for problem in ours], exact=False)
    expected = [float(row[key]) for key in ("r_plus", "r_minus", "p_value")]
    assert [test.r_plus, test.r_minus, round(test.p, 3)] == (
        [151, 59, 0.086] if row["note"] else expected
    )


@pytest.mark.parametrize(
    ("ours", "paper", "verdict"),
    [
        ((1.2, 0.6), (1, 0.6), "agrees"),
        ((1.5, 0.6), (1, 0.6), "inconclusive"),
        ((1e-9, 1e-8), (0, 0), "inconclusive"),
        ((1.015, 0), (1, 0), "agrees"),
        ((0, 0), (0, 0), "agrees"),
        ((1.2, 0.1), (1, 0.1), "close"),
        ((0.7, 0.1), (1, 0.1), "differs"),
        ((1e-9, 0), (0, 0), "differs"),
    ],
)
def test_the_rule_for_verdicts(ours, paper, verdict):
    assert judge(*ours, *paper).verdict == verdict

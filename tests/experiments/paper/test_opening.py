"""The report's answer and its counts follow the rows."""

import pandas as pd
import pytest

from nsls.experiments.pages.written import Results, Written
from nsls.experiments.paper import report as agreement
from nsls.experiments.paper import report as opening
from nsls.experiments.paper import report as reproduction
from nsls.experiments.paper.claims import BUDGETS

NOTHING = Results({}, {})


def means(**verdicts):
    """Every published mean. All agree, but for the algorithms given, in both readings."""
    rows = reproduction.reproduction(NOTHING).to_dict("records")
    for row in rows:
        row["verdict"], row["as_run_verdict"] = verdicts.get(row["algorithm"], ["agrees"] * 2)
        if row["verdict"] == "differs":
            known = row["as_run_verdict"] == "agrees"
            row["cause_id"], row["evidence"] = ("lz07", "shown") if known else ["unknown"] * 2
    return rows


def test_what_reproduces_follows_the_verdicts():
    rows = means(
        **{
            "MOEA/D-DE": ("differs", "agrees"),
            "NSGA-II": ("inconclusive", "inconclusive"),
            "MODEA": ("differs", "differs"),
        }
    )
    verdict, counts, why = opening.answer(rows, NOTHING)[0].split(". ")
    assert verdict == (
        "NSLS and NSLS-C reproduce from the paper's text; MOEA/D-DE reproduces only as the authors "
        "ran it; NSGA-II and MODEA do not reproduce"
    )
    assert "NSLS 70 → 70 of 70, MOEA/D-DE 0 → 62 of 62" in counts
    assert "chosen to fit 16 of its means" in counts
    assert "explains 62 of the 73" in why
    assert "11 no known one" in why
    assert "spread" not in why
    assert [entry.text for entry in agreement.by_cause(rows).blocks[1][0]] == [
        *("all", "62", "", "11", "")
    ]


def test_the_counts_keep_repeats_and_chosen_means_apart():
    table = agreement.by_algorithm(means(**{"NSGA-II": ("agrees", "close")}))
    rows = {row[0].text: [e.text for e in row[1:3]] for block in table.blocks for row in block}
    assert rows["NSLS"] == ["81", "81 → 81"]
    assert rows["NSLS, distinct"] == ["70", "70 → 70"]
    assert rows["MOEA/D-DE, held out"] == ["46", "46 → 46"]
    assert rows["all, distinct"] == ["275", "275 → 213"]
    assert "For NSGA-II it lowers agreement from 62 to 0." in " ".join(table.notes)


@pytest.mark.parametrize(
    ("beaten", "said"),
    [
        ([], "no baseline at 25,000, 300,000 and 1,500,000."),
        (["MODEA"], "no baseline at 25,000, and MODEA but not NSGA-II or MOEA/D-DE at 300,000 and"),
    ],
)
def test_the_lead_at_equal_evaluations_follows_the_fair_study(tmp_path, beaten, said):
    rows = [
        {"algorithm": name, "problem": problem, "metric": "IGD", "evaluations": budget}
        | {"mean": 1 + problem * (name in beaten and budget > 25_000)}
        for name in ("NSLS", "NSGA-II", "MOEA/D-DE", "MODEA")
        for problem in range(10)
        for budget in BUDGETS
    ]
    pd.DataFrame(rows).to_csv(tmp_path / "summary.csv")
    fair = Written(tmp_path, "", True, None, {}, {}, ["summary.csv"])
    assert said in opening.answer(means(), Results({"fair": fair}, {}))[1]

"""What "as run" changes, and how a cause is chosen."""

from dataclasses import replace

import numpy as np
import pytest

from nsls.experiments.config.load import load_studies
from nsls.experiments.execution.plan import cells, plan
from nsls.experiments.execution.scores import Sample, Scores
from nsls.experiments.paper.comparison import comparison_row
from nsls.experiments.paper.extension import Paper
from nsls.experiments.paper.parts import DEPARTURES, FAILED_RUNS, PARTS
from nsls.experiments.paper.published import judge, published_means
from nsls.experiments.paper.readings import Mean, Readings, Trial, explained, means_of


def study(name, **options):
    return load_studies([str(name)], extension=Paper(), **options)[0]


def steps(name, algorithm, problem):
    return [
        step
        for step in Paper().extra_studies(study(name))
        if (step.contenders[0].label, step.cases[0].label) == (algorithm, problem)
    ]


def keys(*studies):
    return {run.key for run in plan(studies)}


SMALL, LARGE = "population: 100, generations: 250", "population: 596, generations: 500"


@pytest.mark.parametrize(
    ("table", "algorithm", "settings", "problem", "definition", "size"),
    [
        ("iii", "MOEA/D-DE", "preset: moea-framework", "ZDT4", "moea-framework", SMALL),
        ("xiv", "MOEA/D-DE", "preset: moea-framework", "UF5", "printed", SMALL),
        ("iv", "MOEA/D-DE", "", "LZ07_F4", "cpp", SMALL),
        ("v", "NSLS", "", "UF6", "authors", SMALL),
        ("v", "NSGA-II", "selection: authors-crowding", "UF5", "authors", SMALL),
        ("x", "MODEA", "selection: authors-crowding", "UF9", "printed", LARGE),
        ("xii", "NSLS-C", "selection: authors-crowding", "UF9", "printed", LARGE),
    ],
)
def test_as_run_is_what_a_user_would_write(
    tmp_path, table, algorithm, settings, problem, definition, size
):
    config = tmp_path / "mine.yaml"
    config.write_text(
        f"{{algorithms: [{{name: {algorithm}, {settings}}}], "
        f"problems: [{{name: {problem}, definition: {definition}}}], {size}}}"
    )
    known = [s for s in steps(f"table-{table}", algorithm, problem) if PARTS[s.name] in DEPARTURES]
    assert keys(known[-1]) == keys(study(config))


def test_runs_are_shared_where_nothing_differs():
    assert Paper().extra_studies(study("table-viii")) == []
    (rescored,) = steps("table-xi", "NSLS", "LZ07_F1")
    assert rescored.metrics == ("authors-spread",)
    assert keys(rescored) < keys(study("table-xi"))
    tables = [
        step for n in ("iii", "iv", "v") for step in Paper().extra_studies(study(f"table-{n}"))
    ]
    assert keys(*Paper().extra_studies(study("table-xiv"))) < keys(*tables)


def test_only_a_full_study_of_the_paper_has_a_second_reading():
    assert Paper().extra_studies(study("table-iv", runs=2)) == []
    assert Paper().extra_studies(study("fair")) == []


@pytest.mark.parametrize(
    ("start", "switches", "cause", "evidence"),
    [
        (1.0, {"crowding": 1.01}, None, ""),
        (2.0, {"crowding": 1.9, "uf5": 1.0}, "uf5", "shown"),
        (2.0, {"crowding": 1.05, "uf5": 1.0, "mutation": 3.0}, "crowding", "shown"),
        (1.1, {"population": 1.08}, "population", "suspected"),  # It did not move the runs.
        (2.0, {"crowding": 1.9, "mutation": 1.5, "tournament": 1.0}, "tournament", "suspected"),
        (2.0, {"crowding": 1.5, "mutation": 1.4}, "unknown", "unknown"),
        (1.0, {"crowding": 1.5}, "unknown", "unknown"),
        # As on ZDT3: it differs before and after the part that moves it furthest.
        (2.6, {"clipping": 4, "crossover-rate": 0.65, "subproblems": 1}, "moea-framework", "shown"),
        # The last part only undoes the one before it.
        (0.8, {"clipping": 1, "crossover-rate": 0.3, "subproblems": 1}, "moea-framework", "shown"),
        (6.0, {"clipping": 1, "crossover-rate": 1, "subproblems": 1}, "clipping", "shown"),
        # The first part only tips it over the line, and the second does most.
        (0.89, {"crowding": 0.91, "uf5": 1.0}, "whole-program", "shown"),
        (2.0, {"crowding": 1.5, "uf5": 1.0}, "whole-program", "shown"),
    ],
)
def test_a_cause_follows_from_the_trials(start, switches, cause, evidence):
    def judged(mean):
        return judge(mean, 0.1, 1, 0.1)

    trials, before, as_run = [], start, start
    for name, after in switches.items():
        moved = abs(after - before) > 0.05
        trials.append(Trial(PARTS[name], judged(before), judged(after), moved))
        before, as_run = after, after if PARTS[name] in DEPARTURES else as_run
    paper = replace(published_means()[0], mean=1)
    mean = explained(
        Mean(
            paper,
            "a",
            "p",
            judged(start),
            judged(as_run),
            tuple(trials),
            abs(as_run - start) > 0.05,
        )
    )
    row = comparison_row(mean)
    assert (row["cause_id"] or None, row["evidence"]) == (cause, evidence)
    if cause == "unknown":
        assert "Tried: inferred crowding (1.50)" in row["cause"]


def made_up_scores(study, values):
    """Every cell has these values, for every metric."""
    samples = {
        (cell.setting.budget, cell.contender.label, cell.case.label): Sample(
            cell, dict.fromkeys(study.metrics, values), [], [], [], [], 0
        )
        for cell in cells(study)
    }
    return Scores(study, None, {}, samples)


def test_failed_runs_leave_the_papers_value_alone_and_concern_only_igd(tmp_path):
    config = tmp_path / "mine.yaml"
    config.write_text(
        "{algorithms: [NSLS-C], problems: [LZ07_F6], population: 595, generations: 500, "
        "metrics: [IGD, spread], published: [VI, XI, XII]}"
    )
    mine, values = study(config), np.repeat([0.0355, 0.0395], 10)
    scored = [made_up_scores(step, values) for step in Paper().extra_studies(mine)]
    igd, spread = means_of(Readings(made_up_scores(mine, values), scored))
    trial = igd.cause
    assert (trial.part, igd.paper.mean, trial.after.verdict) == (FAILED_RUNS, 0.519298, "agrees")
    assert trial.after.mean == values.mean()
    assert "10 runs at 1" in trial.note
    assert spread.as_run.verdict == "differs"
    assert FAILED_RUNS not in [trial.part for trial in spread.trials]

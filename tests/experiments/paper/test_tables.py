"""The sweep, the CEC 2009 records and the count of means that fit."""

import pytest
from support import frame, run_config

pytestmark = pytest.mark.slow


def test_a_sweep_and_the_records_show_the_means_of_the_runs(tmp_path):
    config = """
        algorithms: [{name: NSLS, sweep: {mu: [0.2, 0.8]}}]
        problems: [UF1]
        population: 8
        generations: 2
        runs: 3
        tables: [records]
        figures: [sweep]
    """
    run_config(tmp_path, config)
    means = frame(tmp_path).groupby("algorithm", sort=False).IGD.mean().tolist()
    drawn, (records,) = frame(tmp_path, "figure"), frame(tmp_path, "table").values.tolist()
    assert drawn.value.tolist() == [0.2, 0.8]
    assert drawn["mean"].tolist() == pytest.approx(means) == records[3:]
    assert records[:3] == ["UF1", "MOEAD", 0.00435]


def test_fit_counts_each_variants_verdicts(tmp_path):
    config = """
        algorithms:
          - NSGA-II
          - {name: NSGA-II, label: idle, crossover_probability: 0, mutation_probability: 0}
        problems: [ZDT1]
        generations: 250
        published: [III]
        tables: [fit]
    """
    run_config(tmp_path, config)
    fit = frame(tmp_path, "table").set_index("algorithm")
    assert (fit.differs["idle"], fit.agrees["idle"]) == (1, 0)
    assert fit["median factor"]["NSGA-II"] < 2 < fit["median factor"]["idle"]

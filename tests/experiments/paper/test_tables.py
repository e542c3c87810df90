"""The kinds of table that only the paper has: records, fit, programs and work."""

import numpy as np
import pytest
from support import frame, run_config

from nsls import configs
from nsls.experiments.paper.tables import farthest_candidates, first_front
from nsls.metrics.indicators import nondominated_rows
from nsls.selection.survival import thin


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_as_run_cannot_be_told_from_the_programs_where_as_described_can(tmp_path):
    run_config(
        tmp_path,
        "{algorithms: [MOEA/D-DE], problems: [ZDT3, ZDT4], generations: 250, published: XIV, "
        "tables: [programs]}",
    )
    run_config(
        tmp_path,
        "{algorithms: [NSLS], problems: [UF5], generations: 250, published: XIV, "
        "tables: [programs]}",
        name="nsls",
    )
    for table in (frame(tmp_path, "table"), frame(tmp_path, "table", "nsls")):
        assert len(table)
        assert (table["as run p"] > 0.05).all()
        assert (table["as described p"] < 0.05).all()


def test_the_programs_table_refuses_another_size(tmp_path):
    config = "{algorithms: [NSLS], problems: [ZDT1], generations: 9, tables: [programs]}"
    assert "250 generations" in run_config(tmp_path, config, code=2).output


def test_the_programs_scores_are_the_recorded_ones(shared):
    name = "published/original_programs.csv"
    assert (configs.FOLDER / name).read_bytes() == (shared / name).read_bytes()


@pytest.mark.parametrize("objectives", [2, 3, 8])
def test_the_counted_pseudocode_selects_as_the_kernels_do(objectives):
    F = np.random.default_rng(objectives).random((60, objectives))
    assert first_front(F) == (
        np.flatnonzero(nondominated_rows(F)).tolist(),
        60 * 59 // 2 * objectives,
    )
    F = np.random.default_rng(1).dirichlet(np.ones(objectives), 60)  # All on one front.
    assert set(farthest_candidates(F, 30)[0]) == set(thin(F, 30).tolist())

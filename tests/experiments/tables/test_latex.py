"""LaTeX tables fit the page at a readable size, and lose nothing by it."""

import re
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT
from typeset import CLASSES, compiled, in_article

from nsls.experiments.pages.written import read_results
from nsls.experiments.tables.latex import split, to_latex, width, with_numbers, wrapped
from nsls.experiments.tables.table import Entry, Table, entries, shown


def scores_table(algorithms, problems, title="Scores", notes=("Bold is best.",), powers=(-7, 8)):
    rng = np.random.default_rng(0)

    def cell():
        mean = 10 ** rng.uniform(*powers)
        return Entry(f"{shown(mean)} ({shown(mean / 7, 2)}) −", bold=bool(rng.random() < 0.2))

    rows = [[Entry(problem), *(cell() for _ in algorithms)] for problem in problems]
    totals = [entries("+/−/≈", *(f"{i}/77/{i}" for i in range(len(algorithms))))]
    return Table(title, ["problem", *algorithms], [rows, totals], list(notes))


LARGE = scores_table([f"Rival{i}x" for i in range(12)], [f"Case{i}x" for i in range(32)])
WORDY = scores_table(
    ["W" * 100, "an algorithm whose label goes on and on " * 2, "中" * 9, "[a] *b_c $`|<"],
    ["M" * 100, "a problem with many words in its name " * 2, *(f"p{i}" for i in range(60))],
    title="T" * 200 + " and words" * 25,
    notes=[f"A rival on problem {i} is missing runs 1 to 9, 1e-05." for i in range(150)],
)
NARROW = scores_table(["a"], ["p"], notes=["A long note. " * 60])


@pytest.mark.slow
@pytest.mark.parametrize("options", CLASSES)
def test_tables_fit_an_article_with_no_text_under_7_pt(tmp_path, options):
    studies = read_results(ROOT / "results").studies.values()
    committed = [table for study in studies for table in study.tables.values()]
    assert len(committed) > 16
    text = in_article(tmp_path, map(to_latex, [LARGE, WORDY, NARROW, *committed]), options)
    assert not re.search(r"\de[-+]\d\d", text)
    assert all(text.count(f"{i}/77/{i}") >= 1 for i in range(12))
    assert len({text.count(f"Case{i}x") for i in range(32)} - {0}) == 1
    assert "Table 1: Scores (continued)" in text
    assert "Table IV: IGD on LZ07" in text


@pytest.mark.slow
@pytest.mark.parametrize("options", CLASSES)
def test_many_split_tables_compile_with_little_text_between(tmp_path, options):
    assert in_article(tmp_path, [to_latex(LARGE)] * 20, options).count("Rival11x") >= 20


def test_a_split_table_compiles_alone(tmp_path):
    (tmp_path / "alone.tex").write_text(to_latex(LARGE))
    assert "Rival11x" in compiled(tmp_path, "alone")
    assert "resizebox" not in to_latex(LARGE)


def test_the_measure_of_small_text_can_fail(tmp_path):
    with pytest.raises(AssertionError, match="small text"):
        in_article(tmp_path, [r"{\footnotesize $10^{-5}$}"], "onecolumn")


@given(st.integers(1, 14), st.integers(1, 90), st.sampled_from([342, 465]))
@settings(max_examples=25)
def test_splitting_keeps_every_cell_under_its_row_and_column(algorithms, problems, room):
    names = [f"a{i}" for i in range(algorithms)]
    rows = [
        entries("" if p else "IGD", f"p{p}", *(f"p{p}{a}" + "0" * 9 for a in names))
        for p in range(problems)
    ]
    seen = Counter()
    for part in split(Table("", ["metric", "problem", *names], [rows], [], 2), room):
        assert part.width <= room
        assert part.blocks[0][0][0].lines == ["IGD"]
        for row in part.blocks[0]:
            for head, cell in zip(part.header[2:], row[2:], strict=True):
                assert cell.lines[0].startswith(row[1].lines[0] + head.lines[0])
                seen[row[1].lines[0], head.lines[0]] += 1
    assert sorted(seen.values()) == [1] * algorithms * problems


@given(st.text("aWi -中é$", max_size=100), st.integers(65, 300))
def test_wrapping_loses_no_letter(text, room):
    lines = wrapped(text, room)
    assert "".join("".join(lines).split()) == "".join(text.split())
    assert all(width(line) <= room for line in lines)


@pytest.mark.parametrize(
    ("value", "digits", "typeset"),
    [
        (123.4, 2, "123"),
        (54321.0, 4, "54321"),
        (0.00012, 2, "0.00012"),
        (1.234e-5, 2, r"$1.2{\times}10^{-5}$"),
        (-2.5e12, 2, r"$-2.5{\times}10^{12}$"),
        (-0.5, 2, "$-$0.50"),
        (np.inf, 2, r"$\infty$"),
        (-np.inf, 2, r"$-\infty$"),
        (np.nan, 2, "n/a"),
    ],
)
def test_numbers_are_set_as_numbers(value, digits, typeset):
    assert with_numbers(shown(value, digits)) == typeset


def test_a_label_that_looks_like_a_number_stays_text():
    assert to_latex(scores_table(["1e-05"], ["2e+10"])).count("1e-05") == 1
    assert "2e+10 &" in to_latex(scores_table(["1e-05"], ["2e+10"]))


def test_a_split_keeps_a_group_of_columns_together():
    header = ["problem", *(f"Rival{i // 3}, {i}" for i in range(12))]
    table = Table("", header, [[[Entry("0.12345 differs")] * 13]], [], 1, [1, 4, 7, 10])
    assert [len(part.header) for part in split(table, 342)] == [4] * 4

"""Awkward labels in every format, the marks and ranks of tables, and the pages in a browser."""

import json
import re
import shutil
from urllib.parse import unquote, urlparse

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from markupsafe import escape
from support import ROOT, SMALL, frame, needs, nsls_here, run_config, text_of
from typeset import in_article

CUT_OFF = """[...document.querySelectorAll('.scroll')]
    .filter(table => table.scrollWidth > table.clientWidth + 1).length"""
BROKEN_NUMBERS = """[...document.querySelectorAll('.numbers td:not(.name) span')]
    .filter(piece => /^[-(± ]*\\d\\S*( .)?$/.test(piece.textContent))
    .filter(piece => piece.offsetHeight > 1.5 * parseFloat(getComputedStyle(piece).lineHeight))
    .length"""
LABELS = ["A&B_1 <x>", "=1+1", "$x", "../x", "[b]$a^$|*\\", "_100% #~{", "μ 中 é", "@a, b"]


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    """A study whose every name is awkward, with its report."""
    folder = tmp_path_factory.mktemp("odd")
    config = {
        "title": "</title><script>alert(1)</script> 50% $",
        "algorithms": [
            {"name": "NSGA-II", "label": text, "crossover_index": i}
            for i, text in enumerate(LABELS)
        ],
        "problems": [{"name": "ZDT1", "label": "-$p^$ & q"}, {"name": "UF8", "label": "../../p"}],
        "population": 8,
        "generations": 3,
        "runs": 3,
        "tables": ["statistics", "wilcoxon", "ranks", {"layout": "by-problem"}],
        "figures": ["convergence", {"kind": "fronts", "algorithms": LABELS[2:5]}, "targets"],
    }
    done = run_config(folder, json.dumps(config, ensure_ascii=False), name="a #b")
    assert nsls_here("report", "--results", folder / "results").exit_code == 0
    return folder / "results/a #b", done.stdout


@pytest.mark.slow
def test_labels_stay_text_in_the_terminal_spreadsheets_and_file_names(odd):
    folder, printed = odd
    assert all(label in printed for label in LABELS)
    guarded = {f"'{label}" if label[0] in "=@" else label for label in LABELS}
    for name in ("runs", "summary", "table", "figure"):
        assert set(pd.read_csv(folder / f"{name}.csv")["algorithm"]) == guarded
    assert "'-$p^$ & q" in pd.read_csv(folder / "table.csv")
    assert {path.name for path in folder.parents[1].iterdir()} == {"a #b.yaml", "results"}
    assert {path.stem.split("-")[0] for path in folder.iterdir()} == {
        "runs",
        "summary",
        "tests",
        "table",
        "figure",
        "study",
        "index",
    }


def test_labels_stay_text_in_markdown_and_html(odd):
    folder, _ = odd
    markdown = MarkdownIt().enable("table")
    rendered, page = (
        markdown.render((folder / "table.md").read_text()),
        (folder / "index.html").read_text(),
    )
    for label in LABELS:
        assert f">{escape(label)}</th>" in rendered
        assert f">{escape(label)}</th>" in re.sub("</?span>", "", page)
    page += (folder.parent / "index.html").read_text()
    assert "<script>" not in rendered + page + markdown.render(
        (folder.parent / "README.md").read_text()
    )


def test_labels_stay_text_in_plots(odd):
    text = text_of(odd[0] / "figure.pdf")
    assert all(label in text for label in [*LABELS[:6], "-$p^$ & q"])


def test_labels_stay_text_in_latex(odd, tmp_path):
    text = in_article(tmp_path, [path.read_text() for path in odd[0].glob("*.tex")], "twocolumn")
    assert all(
        part in text for part in ("A&B", "<x>", "=1+1", "$x", "../x", "[U+4E2D]", "Last words.")
    )


def test_the_best_is_bold_and_differences_are_marked(tmp_path):
    config = SMALL.replace("runs: 3", "runs: 8").replace(
        "NSLS]", "NSLS, {name: NSLS, label: twin}]"
    )
    run_config(tmp_path, config + "metrics: [IGD, HV]\ntables: [{layout: compact}, wilcoxon]")
    outcomes = frame(tmp_path, "tests").query("problem == 'ZDT1'").groupby("algorithm")["outcome"]
    assert outcomes.agg(set).to_dict() == {"NSGA-II": {"worse"}, "twin": {"tie"}}
    for line in (tmp_path / "results/study/table.md").read_text().splitlines():
        if line.startswith("|") and ("NSGA-II" in line or "twin" in line):
            first = line.split("|")[3].strip()
            assert first.endswith("−" if "NSGA-II" in line else "≈**")
    twin = frame(tmp_path, "table-2").query("versus == 'twin'")
    assert twin[["R+", "R-", "p", "ties"]].to_numpy().tolist() == [[0, 0, 1, 2]] * 2


@pytest.mark.slow
def test_the_share_of_targets_ends_at_what_the_best_values_reach(tmp_path):
    run_config(
        tmp_path,
        "{algorithms: NSLS, problems: ZDT2, generations: 8, runs: 1, "
        "figures: [targets, convergence]}",
    )
    best = frame(tmp_path, "figure-2")["median"].min()
    share = frame(tmp_path, "figure")["share"]
    assert share.is_monotonic_increasing
    assert 0 < share.iloc[-1] == np.mean(best <= np.logspace(0, -3, 31)) < 1


@pytest.mark.slow
def test_ranks_are_shown_best_first(odd):
    lines = (odd[0] / "table-3.md").read_text().splitlines()
    shown = [float(line.split(" | ")[3].strip("*")) for line in lines if "| IGD |" in line]
    ranks = pd.read_csv(odd[0] / "table-3.csv")["mean rank"].tolist()
    assert shown == sorted(ranks) != ranks


def test_a_hypervolume_of_nothing_is_explained(tmp_path):
    config = "{algorithms: NSGA-II, problems: ZDT4, population: 8, generations: 1, runs: 2, "
    run_config(tmp_path, config + "metrics: HV}")
    assert (
        "inside the reference point (2 runs)" in (tmp_path / "results/study/table.md").read_text()
    )


@pytest.mark.slow
@pytest.mark.parametrize("width", [1280, 390])
def test_a_wide_table_scrolls_in_its_box_and_loses_no_column(tmp_path, width):
    from playwright.sync_api import sync_playwright

    labels = ["W" * 60, "a label that goes on and on " * 2 + "again"]
    labels += [f"Rival-{i}" for i in range(18)]
    config = {
        "algorithms": [{"name": "NSGA-II", "label": label} for label in labels],
        "problems": [{"name": "ZDT1", "label": "P" * 60}],
        "population": 8,
        "generations": 1,
        "runs": 2,
        "metrics": ["IGD", "GD"],
    }
    run_config(tmp_path, json.dumps(config))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=needs("chromium"))
        page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
        page.goto((tmp_path / "results/study/index.html").as_uri())
        assert page.locator("th").all_inner_texts() == ["metric", "problem", *labels]
        assert page.evaluate(CUT_OFF) == 1
        assert page.evaluate(BROKEN_NUMBERS) == 0
        page.locator(".scroll").evaluate("box => box.scrollLeft = box.scrollWidth")
        problem, last = (page.locator("th").nth(i).bounding_box() for i in (1, -1))
        assert 0 <= problem["x"] < problem["x"] + problem["width"] <= last["x"]
        assert last["x"] + last["width"] <= width
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        browser.close()


@pytest.mark.slow
@pytest.mark.parametrize("width", [1280, 390])
def test_in_a_browser_images_load_and_links_resolve(odd, tmp_path, width):
    from playwright.sync_api import sync_playwright

    committed = shutil.copytree(
        ROOT / "results", tmp_path / "results", ignore=shutil.ignore_patterns("store")
    )
    assert nsls_here("report", "--results", committed).exit_code == 0
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=needs("chromium"))
        for folder, images in ((odd[0], 3), (committed, 15)):
            page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
            page.goto((folder / "index.html").as_uri())
            widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
            assert len(widths) >= images
            assert all(widths)
            for link in map(urlparse, page.evaluate("[...document.links].map(a => a.href)")):
                assert link.scheme == "file"
                assert (folder / unquote(link.path)).exists()
                assert not link.fragment or page.locator(f"#{link.fragment}").count() == 1
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.evaluate(BROKEN_NUMBERS) == 0
            if width == 1280:
                assert page.evaluate(CUT_OFF) == 0
        assert page.locator(".lead").last.bounding_box()["y"] < 800
        browser.close()

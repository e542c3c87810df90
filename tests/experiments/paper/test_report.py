"""The report: its pages on a corner of Table III, and its answer on made-up rows."""

import re
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from support import ROOT, SMALL, needs, nsls_here, run_config

from nsls.experiments.config.load import load_studies
from nsls.experiments.pages.written import Results, Written
from nsls.experiments.paper import report
from nsls.experiments.paper.claims import BUDGETS
from nsls.experiments.paper.extension import Paper
from nsls.experiments.paper.parts import PARTS
from nsls.experiments.pipeline import run_studies

RELEASED = "table,metric,algorithm,problem,published,measured,ratio,z,verdict,note"
ADDED = (
    "as_run,as_run_z,as_run_verdict,cause,evidence,population,generations,published_std,"
    "measured_std,as_run_std,published_best,measured_best,as_run_best,published_worst,"
    "measured_worst,as_run_worst,cause_id,repeats"
)
RUNS = "table,reading,algorithm,problem,population,generations,seed,evaluations,metric,value"
KEY = ["table", "metric", "algorithm", "problem"]
NOTHING = Results({}, {})


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """NSGA-II and MOEA/D-DE on ZDT6, at full size."""
    folder = tmp_path_factory.mktemp("paper") / "results"
    (study,) = load_studies(["table-iii"], extension=Paper())
    corner = {"algorithms": ["NSGA-II", "MOEA/D-DE"], "problems": ["ZDT6"]}
    study = replace(
        study,
        contenders=study.contenders[:2],
        cases=study.cases[-1:],
        against="NSGA-II",
        tables=(study.tables[0].model_copy(update=corner),),
    )
    assert run_studies([study], Paper(), folder, 1)
    run_config(folder.parent, f"title: My <i>own</i>\n{SMALL}", name="mine")
    (folder / "table-ii").mkdir()
    (folder / "table-ii/study.json").write_text("{")
    assert nsls_here("report", "--results", folder).exit_code == 0
    return folder


@pytest.mark.slow
def test_a_mean_has_both_readings_and_a_cause(results):
    means = pd.read_csv(results / "reproduction.csv")
    assert ",".join(means) == f"{RELEASED},{ADDED}"
    measured = means[means["verdict"] != "missing"].reset_index(drop=True)
    assert (len(means), len(measured)) == (286, 2)
    written = pd.read_csv(results / "table-iii/comparison.csv")
    pd.testing.assert_frame_equal(measured, written, check_dtype=False)
    moead = measured.iloc[1]
    assert [moead[key] for key in ("verdict", "as_run_verdict", "cause", "evidence")] == [
        "differs",
        "agrees",
        PARTS["clipping"].sentence,
        "shown",
    ]
    assert measured.iloc[0]["evidence"] in ("suspected", "unknown")


@pytest.mark.slow
@pytest.mark.parametrize("file", ["table.md", "table.tex", "index.html", "../index.html"])
def test_every_format_shows_the_paper_the_verdict_and_the_cause(results, file):
    text = (results / "table-iii" / file).read_text()
    for wanted in ("0.001883", "differs", "agrees", "(clipping)", "an inference for NSGA-II"):
        assert wanted in text


@pytest.mark.slow
def test_a_table_has_one_row_for_a_problem_and_no_heading_twice(results):
    assert (results / "table-iii/table.md").read_text().count("\n|") == 3
    for page in [results / "README.md", *results.glob("table-iii/*.md")]:
        headers = re.findall(r"\| (.*) \|\n\|--", page.read_text())
        assert headers
        for names in (header.split(" | ") for header in headers):
            assert len(set(names)) == len(names)


def assert_runs_give_the_means(folder, count):
    runs, means = pd.read_csv(folder / "runs.csv"), pd.read_csv(folder / "reproduction.csv")
    means = means[means["verdict"] != "missing"].set_index(KEY).sort_index()
    assert (",".join(runs), len(means), len(runs)) == (RUNS, count, 2 * 20 * count)
    for reading, column in (("as described", "measured"), ("as run", "as_run")):
        values = runs[runs["reading"] == reading].groupby(KEY)["value"]
        found = {"": values.mean(), "_std": values.std(ddof=0)}
        for suffix, ours in (found | {"_best": values.min(), "_worst": values.max()}).items():
            assert ours.to_dict() == pytest.approx(means[column + suffix].to_dict(), 1e-9, 0)


@pytest.mark.slow
def test_grouping_the_runs_gives_every_mean(results):
    assert_runs_give_the_means(results, 2)


@pytest.mark.slow
def test_grouping_the_committed_runs_gives_every_mean():
    assert_runs_give_the_means(ROOT / "results", 286)


@pytest.mark.slow
def test_a_partial_report_gives_no_answer_and_every_claim_a_row(results):
    text, claims = (results / "README.md").read_text(), pd.read_csv(results / "claims.csv")
    assert "the answer is incomplete" in text
    assert "20 to 60 times" in text.partition("\n## ")[0]
    assert ",".join(claims) == "claim,where,as_described,as_run,at_equal_evaluations,evidence"
    assert set(claims["as_described"]) == {"not run"}
    assert {f"Figure {number}" for number in range(1, 15)} < set(claims["where"])


@pytest.mark.slow
def test_pages_lead_to_the_studies_that_are_there(results, tmp_path):
    def links(name):
        bar = re.search('<nav class="pages">.*', (tmp_path / name / "index.html").read_text())
        return re.findall('href="../(.*?)index.html"', bar[0])

    assert nsls_here("run", "table-i", "--results", tmp_path).exit_code == 0
    assert links("table-i") == ["", "table-ii/"]
    for name in ("mine", "table-iii"):
        shutil.copytree(results / name, tmp_path / name)
    (tmp_path / "bench").mkdir()
    (tmp_path / "bench/README.md").write_text("# A <b>benchmark")
    assert nsls_here("report", "--results", tmp_path).exit_code == 0
    assert links("table-i") == ["", "table-iii/"]
    assert links("table-iii") == ["", "table-i/", "mine/"]
    assert links("mine") == ["", "table-iii/"]
    assert "[A &lt;b&gt;benchmark](bench/README.md)" in (tmp_path / "README.md").read_text()


@pytest.mark.slow
def test_a_link_in_markdown_reaches_its_cause(results):
    assert "(comparison.md#cause-clipping)" in (results / "table-iii/table.md").read_text()
    assert 'id="cause-clipping"' in (results / "table-iii/comparison.md").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("page", ["index.html", "README.md"])
def test_the_report_says_what_is_missing_and_only_links_to_a_users_study(results, page):
    text = (results / page).read_text()
    assert "(not run): table-i, table-iv" in text
    assert "(damaged, so run it again): table-ii" in text
    assert "My &lt;i&gt;own" in text
    assert "mine/" in text
    assert "UF8" not in text


@pytest.mark.slow
def test_two_clicks_lead_from_the_opening_to_any_cause(results):
    from playwright.sync_api import sync_playwright

    def on_screen(element):
        return 0 <= element.bounding_box()["y"] + 1 < 700

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=needs("chromium"))
        page = browser.new_page(viewport={"width": 390, "height": 700}, offline=True)
        for i in range(2):
            page.goto((results / "index.html").as_uri())
            table = page.locator("nav").get_by_text("III", exact=True)
            table.click()
            cause = page.locator("#study-table-iii td a").nth(i)
            assert on_screen(cause)
            cause.click()
            assert on_screen(page.locator(":target p").first)
            assert "ZDT6" in page.locator(":target table").first.inner_text()
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        page.goto((results / "table-iii/index.html").as_uri())
        page.locator("td a").last.click()
        assert PARTS["clipping"].sentence in page.locator(":target").inner_text()
        browser.close()


@pytest.mark.slow
def test_tables_of_the_first_release_still_make_a_report(results, tmp_path):
    folder = shutil.copytree(results / "table-iii", tmp_path / "table-iii")
    old = pd.read_csv(folder / "comparison.csv")[RELEASED.split(",")]
    old.assign(z=1.0, verdict="agrees").to_csv(folder / "comparison.csv", index=False)
    assert "0 agree with ours as described, 2 are inconclusive" in (
        nsls_here("report", "--results", tmp_path).stdout
    )
    assert set(pd.read_csv(tmp_path / "reproduction.csv")["as_run_verdict"]) == {"missing"}


@pytest.mark.slow
def test_a_users_own_studies_get_a_neutral_index(results, tmp_path):
    shutil.copytree(results / "mine", tmp_path / "mine")
    assert "paper" not in nsls_here("report", "--results", tmp_path).stdout.split("Wrote")[0]
    assert not [*tmp_path.glob("reproduction.*"), *tmp_path.glob("*.csv")]
    for page in ("index.html", "README.md"):
        text = (tmp_path / page).read_text()
        assert "mine/" in text
        assert "paper" not in text


def made_up_means(**verdicts):
    """Every published mean. All agree, but for the algorithms given, in both readings."""
    rows = report.reproduction(NOTHING).to_dict("records")
    for row in rows:
        row["verdict"], row["as_run_verdict"] = verdicts.get(row["algorithm"], ["agrees"] * 2)
        if row["verdict"] == "differs":
            known = row["as_run_verdict"] == "agrees"
            row["cause_id"], row["evidence"] = ("lz07", "shown") if known else ["unknown"] * 2
    return rows


def test_what_reproduces_follows_the_verdicts():
    rows = made_up_means(
        **{
            "MOEA/D-DE": ("differs", "agrees"),
            "NSGA-II": ("inconclusive", "inconclusive"),
            "MODEA": ("differs", "differs"),
        }
    )
    verdict, counts, why = report.answer(rows, NOTHING)[0].split(". ")
    assert verdict == (
        "NSLS and NSLS-C reproduce from the paper's text; MOEA/D-DE reproduces only as the authors "
        "ran it; NSGA-II and MODEA do not reproduce"
    )
    assert "NSLS 70 → 70 of 70, MOEA/D-DE 0 → 62 of 62" in counts
    assert "chosen to fit 16 of its means" in counts
    assert "explains 62 of the 73" in why
    assert "11 no known one" in why
    assert "spread" not in why
    assert [entry.text for entry in report.by_cause(rows).blocks[1][0]] == [
        *("all", "62", "", "11", "")
    ]


def test_the_counts_keep_repeats_and_chosen_means_apart():
    table = report.by_algorithm(made_up_means(**{"NSGA-II": ("agrees", "close")}))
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
    assert said in report.answer(made_up_means(), Results({"fair": fair}, {}))[1]

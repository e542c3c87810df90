"""A researcher's study: own classes, trials beside full results, and what a reviewer asks for."""

import json
import os
import subprocess

import pytest
from support import SMALL, contents, frame, needs, nsls_here, nsls_process, run_config

import nsls
from nsls.experiments.config.load import load_studies
from nsls.experiments.pages.folder import place_of
from nsls.experiments.paper.extension import Paper

MINE = """\
from dataclasses import dataclass
import numpy as np
import nsls

class Same(nsls.NSLS):
    pass

@dataclass(frozen=True, kw_only=True)
class Scaled(nsls.NSLS):
    scale: float = 2.0
    tag: str = "a"
    law: object = np.tanh

    def factors(self, rng, shape):
        return self.scale * self.law(np.random.random(shape))

class Bare(nsls.NSLS):
    scale: float = 2.0

class Mine(nsls.Algorithm):
    def evolve(self, search):
        while True:
            X = search.first_points(self.population)
            yield X, search.evaluate(X)

class Unrelated:
    pass

one = Same()

def run(problem, population, evaluations, seed, width=0.25, tries=1):
    X = np.random.default_rng(seed).uniform(problem.lower, problem.upper, (evaluations, 30))
    problem.evaluate(X)
    return X

def sometimes(x, rng):
    return x, [0.97 - x[0]]
"""
SIZE = "problems: ZDT1\npopulation: 6\ngenerations: 3\nruns: 2\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path


def read(folder, name, study="study"):
    return (folder / "results" / study / name).read_text()


def test_a_class_gets_the_papers_protocol_and_its_settings_are_stated(folder):
    entries = 'NSLS, "mine.py:Same", {function: "mine.py:Scaled", mu: 0.2, tag: 007}, mine.py:Mine'
    entries += ', {name: f, function: "mine.py:run", tries: 3}'
    run_config(folder, f"algorithms: [{entries}]\n{SIZE}")
    runs = frame(folder).set_index("algorithm")
    assert runs.loc["Same"].to_numpy().tolist() == runs.loc["NSLS"].to_numpy().tolist()
    assert set(runs.loc["Scaled", "evaluations"]) == {6 + 3 * 360}
    page = read(folder, "index.html")
    assert "Scaled (the class Scaled, a variant of NSLS, mu = 0.2, sigma = 0.1," in page
    assert "scale = 2.0, tag = 007, law = tanh)" in page
    assert "f (the function run, width = 0.25, tries = 3)" in page
    assert "1,086 for NSLS, Same, Scaled; 24 for Mine, f." in read(folder, "table.md")
    before = read(folder, "runs.csv")
    run_config(folder, f"algorithms: [{entries}]\n{SIZE}", "--force")
    assert read(folder, "runs.csv") == before  # NumPy's global generator is seeded too.


def test_an_edit_or_a_setting_redoes_only_that_class(folder):
    text = 'algorithms: [NSLS, "mine.py:Same", {function: "mine.py:Scaled", scale: %s}]\n' + SIZE
    run_config(folder, text % 1)
    assert "4 stored, 2 to do" in run_config(folder, text % 3).stderr
    (folder / "mine.py").write_text(MINE.replace("self.scale *", "self.scale +"))
    assert "4 stored, 2 to do" in run_config(folder, text % 3).stderr


def test_a_new_revision_of_nsls_redoes_its_variants(folder, monkeypatch):
    text = "algorithms: [mine.py:Same, mine.py:Mine]\n" + SIZE
    run_config(folder, text)
    monkeypatch.setattr(nsls.NSLS, "revision", nsls.NSLS.revision + 1)
    assert "2 stored, 2 to do" in run_config(folder, text).stderr


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ('{function: "mine.py:Scaled", scal: 1}', "Did you mean 'scale'"),
        ('{function: "mine.py:Scaled", scale: big}', "scale must be a number"),
        ('{function: "mine.py:Scaled", sigma: -1}', "sigma is -1"),
        ('{function: "mine.py:Bare", scale: 1}', "put @dataclass"),
        ("mine.py:Unrelated", "must subclass nsls.NSLS or nsls.Algorithm"),
        ("mine.py:one", "Name its class"),
    ],
)
def test_a_bad_entry_is_refused_with_its_line(folder, entry, message):
    done = run_config(folder, f"algorithms: [{entry}]\n{SIZE}", code=2)
    assert "study.yaml, line 1: " in done.stderr
    assert message in done.stderr


def test_each_table_notes_its_own_unequal_evaluations_and_small_budgets(folder):
    text = "algorithms: [NSLS, NSGA-II, MODEA, mine.py:Same, mine.py:Mine]\nproblems: ZDT1\n"
    text += "population: 6\nruns: 1\ntables: [statistics, {algorithms: [NSGA-II, MODEA]}]\n"
    done = run_config(folder, text + "generations: 20")
    note = (
        "Unequal evaluations per run: 7,206 for NSLS, Same; 126 for NSGA-II, Mine; 132 for MODEA."
    )
    assert note in done.stdout
    assert note in read(folder, "table.md")
    assert "Unequal" not in read(folder, "table-2.md")  # 126 and 132 are within a tenth.
    done = run_config(folder, text + "evaluations: 600")
    note = "The budget of 600 evaluations was too small. Generations begun: 2 for NSLS, Same."
    assert note in done.stdout
    assert "Unequal" not in read(folder, "table.md")
    assert "too small" not in read(folder, "table-2.md")


PUBLISHED = "generations: 250\npublished: IV\nproblems: [LZ07_F7, ZDT4]\nalgorithms: "


@pytest.mark.slow
def test_what_the_paper_lacks_stands_beside_what_it_prints(folder):
    done = run_config(folder, PUBLISHED + "[NSLS, mine.py:Same, mine.py:Mine]\nmetrics: [IGD, GD]")
    header, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]]
        for line in read(folder, "table.md").splitlines()[2:8]
    )
    assert header == ["metric", "problem", "NSLS, paper", "NSLS, as described", "Same", "Mine"]
    assert [row[2] for row in rows] == ["0.06943", "", "", ""]
    means = frame(folder, "summary").query("algorithm == 'Mine'").sort_values("metric")[::-1]
    assert sorted(float(row[5].split()[0]) for row in rows) == pytest.approx(
        sorted(means["mean"]), rel=1e-3
    )
    assert {(row[4][-1], row[5][-1]) for row in rows} == {("≈", "−")}
    assert set(frame(folder, "comparison").algorithm) == {"NSLS"}
    assert "Mine GD" in done.stdout
    assert "<small>Mine</small>" not in read(folder, "index.html")  # It is no reading of NSLS.
    done = run_config(folder, PUBLISHED + "[mine.py:Same]")
    assert "The paper's table has no mean for these" in done.stdout


@pytest.mark.parametrize("options", [["--runs", 2], ["--quick"]])
def test_a_trial_has_the_papers_means_and_no_verdict(folder, options):
    done = run_config(folder, PUBLISHED + "[NSLS]", *options)
    for text in (done.stdout, read(folder, "table.md")):
        assert "0.0694" in text
        assert not {"agrees", "close", "differs", "inconclusive"} & set(text.lower().split())


def test_a_trial_leaves_a_repository_clean_and_the_report_as_it_was(tmp_path):
    def git(*arguments):
        command = [needs("git"), "-c", "user.name=a", "-c", "user.email=a@example.org", *arguments]
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True).stdout

    results = tmp_path / "results"
    run_config(tmp_path, SMALL)
    nsls_here("report", "--results", results)
    (tmp_path / ".gitignore").write_text("store/\n")
    (results / "environment.json").write_text(read(tmp_path, "environment.json", ".") + "\n")
    git("init"), git("add", "."), git("commit", "-m", "Full")
    for options in (["--quick"], ["--runs", 1]):
        assert f"is in {results / 'study.trial'}" in run_config(tmp_path, SMALL, *options).stderr
        assert git("status", "--porcelain") == b""
    assert set(frame(tmp_path, study="study.trial").seed) == {1}
    nsls_here("report", "--results", results)
    assert git("status", "--porcelain") == b""
    nsls_here("prune", "--yes", "--results", results)
    assert "12 stored, 0 to do" in run_config(tmp_path, SMALL).stderr


def test_a_folder_is_replaced_where_nothing_larger_is_lost(tmp_path):
    for runs, expected in ((1, 1), (2, 2), (5, 5), (4, 4), (2, 4), (3, 3)):
        run_config(tmp_path, SMALL, "--runs", runs)
        assert frame(tmp_path).seed.max() == expected
    (tmp_path / "results/study/study.json").write_text("damaged")
    before = contents(tmp_path / "results/study")
    run_config(tmp_path, SMALL, "--quick")
    assert contents(tmp_path / "results/study") == before


def test_a_bundled_study_with_more_runs_is_a_trial_too(tmp_path):
    (study,) = load_studies(["table-viii"], runs=21, extension=Paper())
    (tmp_path / "table-viii").mkdir()
    for held, name in ((None, "table-viii.trial"), (study.altered, "table-viii")):
        (tmp_path / "table-viii/study.json").write_text(json.dumps({"altered": held}))
        assert place_of(study, tmp_path) == tmp_path / name


def test_designs_of_built_in_problems_give_their_objectives(tmp_path):
    run_config(tmp_path, SMALL + "tables: [designs]")
    designs = frame(tmp_path, "designs")
    assert designs.groupby(["algorithm", "problem", "seed"]).ngroups == 12
    for name, rows in designs.groupby("problem"):
        F = nsls.problems.get(name).evaluate(rows.filter(regex=r"^x\d").to_numpy())
        assert rows.filter(regex=r"^f\d").dropna(axis=1).to_numpy() == pytest.approx(F)


def test_the_table_counts_the_feasible_runs(folder):
    problem = '{function: "mine.py:sometimes", lower: [0, 0], upper: [1, 1], objectives: 2'
    text = f"algorithms: mine.py:Mine\nproblems: [ZDT1, {problem}, constraints: 1}}]\n"
    done = run_config(folder, text + "population: 20\ngenerations: 0\nruns: 12")
    feasible = frame(folder, "designs").query("violation == 0").seed.nunique()
    assert 0 < feasible < 12
    assert done.stdout.count("/12]") == done.stdout.count(f" [{feasible}/12]") == 1
    assert f"\\[{feasible}/12\\]" in read(folder, "table.md")
    assert frame(folder, "runs.feasible").to_numpy().tolist() == [
        ["Mine", "sometimes", feasible, 12]
    ]


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_marks_and_labels_stay_apart_in_a_narrow_encoding(tmp_path, encoding):
    text = "algorithms: [NSLS, {name: NSGA-II, label: 甲}, {name: NSLS, label: 乙}]\n"
    (tmp_path / "s.yaml").write_text(text + SIZE.replace("runs: 2", "runs: 5"), encoding="utf-8")
    options = {"env": os.environ | {"PYTHONIOENCODING": encoding}, "encoding": encoding}
    out = nsls_process("run", "s.yaml", "--jobs", 1, cwd=tmp_path, **options).stdout
    assert "?" not in out
    assert "+ is better, - worse and ~ a tie" in out
    assert "\\u7532" in out

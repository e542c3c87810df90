"""The examples and the documents' code, run as they stand."""

import os
import re
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from pymoo.problems import get_problem
from support import NSLS, ROOT, needs, text_of, wait_until

import nsls
from nsls.experiments.config.load import load_study
from nsls.experiments.paper.extension import Paper

EXAMPLES = ROOT / "examples"
DOCUMENTS = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
PRINTS = {
    "ask_and_tell.sh": "8 evaluations",
    "cluster.py": "Two-bar truss",
    "expensive_problem.py": "600 evaluations",
    "inside_pymoo.py": "NSLS on pymoo's TNK",
    "laboratory.py": "Round 10",
    "my_algorithm.yaml": "SMS-EMOA",
    "own_problem.py": "violation",
    "reference_file.yaml": "file bnh.csv",
    "score.sh": "FUN.tsv,5,5,",
    "simulator/panel.py": "The knee",
    "simulator/panel.yaml": "designs.csv",
    "truss.yaml": "(0.06, 100000.0)",
}


def output_of(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("name", PRINTS)
def test_example(name, tmp_path):
    runner = {".py": [sys.executable], ".sh": ["sh"], ".yaml": [*NSLS, "run", "--jobs", "1"]}
    assert PRINTS[name] in output_of([*runner[Path(name).suffix], EXAMPLES / name], tmp_path)


@pytest.mark.slow
def test_the_mixed_design_goes_through_a_kill_to_the_same_choice(tmp_path):
    command, journal = [sys.executable, EXAMPLES / "simulator/mixed_design.py"], "mixed.journal"
    for name in ("whole", "killed"):
        (tmp_path / name).mkdir()
    expected = output_of(command, tmp_path / "whole").partition("The chosen design")[2]
    path = tmp_path / "killed" / journal
    with subprocess.Popen(command, cwd=path.parent, stderr=subprocess.DEVNULL) as run:
        wait_until(lambda: path.exists() and path.read_bytes().count(b"\n") > 20)
        run.kill()
    assert len(pd.read_csv(path)) < 60
    resumed = output_of(command, path.parent).partition("The chosen design")[2]
    assert resumed.split()[:13] == expected.split()[:13] != []
    assert len(pd.read_csv(path)) == 60


def test_the_known_designs_are_the_solvers():
    problem = runpy.run_path(str(EXAMPLES / "simulator/mixed_design.py"))["problem"]
    known = pd.read_csv(EXAMPLES / "simulator/known.csv")
    found = np.column_stack(problem.evaluate_with_violation(known))
    np.testing.assert_allclose(found, known[["mass", "stiffness", "violation"]], rtol=1e-5)


def test_the_truss_equals_pymoos():
    ours = load_study(EXAMPLES / "truss.yaml").cases[0].recipe.build()
    X = np.random.default_rng(1).uniform(ours.lower, ours.upper, (50, 3))
    (F, violation), (expected, G) = (
        ours.evaluate_with_violation(X),
        get_problem("truss2d").evaluate(X),
    )
    np.testing.assert_allclose(F, expected)
    np.testing.assert_allclose(violation, G[:, 0].clip(0))


def blocks(document, language):
    return re.findall(rf"^```{language}\n(.*?)^```", document.read_text(), re.S | re.M)


# Parts of our source, a job for a real cluster, and a file that needs the user's others.
SKETCHES = ("architecture.md", "cluster.md", "configs.md")
# What the documents' configs expect of their reader.
USERS_FILES = {
    "beam.py": "def objectives(x): return x",
    "panel.py": "def simulate(ribs, wall, rate, material): return wall, rate",
    "data/SPEA2/ZDT1/FUN.1.tsv": "0 1",
    "data/GDE3/ZDT1/FUN.1.tsv": "0 1",
    "all.csv": "algorithm,run,time,delay\na,1,1,2\na,1,2,1\nb,1,2,2",
    "runs/1.csv": "latency,accuracy\n1,0.5",
    "borg/ZDT1.set": "0 " * 32,
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "document",
    [path for path in DOCUMENTS if blocks(path, "python") and path.name not in SKETCHES],
    ids=lambda path: path.name,
)
def test_python_in_the_documents(document, tmp_path):
    (tmp_path / "page.py").write_text("\n".join(blocks(document, "python")))
    output_of([sys.executable, "page.py"], tmp_path)


@pytest.mark.parametrize(
    "document", [path for path in DOCUMENTS if blocks(path, "yaml")], ids=lambda path: path.name
)
def test_configs_in_the_documents(document, tmp_path):
    """Each is checked as a whole study, with what it leaves out filled in."""
    for name, text in USERS_FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "mine.py").write_text("\n".join(blocks(document, "python")))
    for block in blocks(document, "yaml"):
        given = yaml.safe_load(block)
        rest = {"algorithms": ["NSLS", "NSGA-II", "MODEA"], "problems": ["ZDT1"]}
        rest |= {} if "evaluations" in given else {"generations": 5}
        (tmp_path / "page.yaml").write_text(yaml.safe_dump(rest | given))
        assert load_study(tmp_path / "page.yaml", extension=Paper()).cases


@pytest.mark.slow
def test_the_readmes_config(tmp_path):
    (config,) = re.findall(r"```yaml\n(.*?)```", (ROOT / "README.md").read_text(), re.S)
    (tmp_path / "mine.yaml").write_text(config)
    assert "Mean IGD" in output_of([*NSLS, "run", "mine.yaml", "--quick", "--jobs", "1"], tmp_path)


@pytest.mark.slow
def test_a_variant_gets_its_column_in_table_iv_from_its_page_alone(tmp_path):
    page = ROOT / "docs/your-algorithm.md"
    (tmp_path / "mine.py").write_text(blocks(page, "python")[0])
    (tmp_path / "cauchy.yaml").write_text(blocks(page, "yaml")[0])
    output_of([*NSLS, "run", "cauchy.yaml", "--quick", "--jobs", "1"], tmp_path)
    output_of([needs("pdflatex"), "-halt-on-error", "results/cauchy/table.tex"], tmp_path)
    text = text_of(tmp_path / "table.pdf")
    assert "Cauchy" in text
    assert "NSLS, paper" in text


def test_the_version_is_the_same_everywhere():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert project["version"] == citation["version"] == nsls.__version__


@pytest.mark.parametrize("document", DOCUMENTS, ids=lambda path: path.name)
def test_links_in_the_documents_resolve(document):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", document.read_text())
    assert [target for target in targets if not (document.parent / target).exists()] == []


def anchors(document):
    headings = re.findall(r"^#+ (.*)", document.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("document", DOCUMENTS, ids=lambda path: path.name)
def test_links_to_sections_resolve(document):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", document.read_text())
    pages = [(document.parent / (page or document.name), anchor) for page, anchor in links]
    assert [(page.name, anchor) for page, anchor in pages if anchor not in anchors(page)] == []


def test_the_readmes_counts_are_those_of_the_committed_results():
    means, readme = pd.read_csv(ROOT / "results/reproduction.csv"), DOCUMENTS[0].read_text()
    distinct = means[means.repeats.isna()]
    for name in ("NSLS", "MOEA/D-DE", "NSLS-C", "NSGA-II", "MODEA"):
        own = distinct[distinct.algorithm == name]
        counts = (
            own.verdict == "agrees",
            own.as_run_verdict == "agrees",
            own.as_run_verdict == "inconclusive",
        )
        cells = " \\| ".join(str(count.sum()) for count in counts)
        assert re.search(rf"^\| {re.escape(name)} \| {len(own)}\b[^|]*\| {cells} \|", readme, re.M)
    causes, text = means.evidence.value_counts(), " ".join(readme.split())
    assert f"explains {causes.shown} of the {causes.sum()} printed means" in text
    assert (
        f"For {causes.suspected} a cause is only suspected, and for {causes.unknown} none" in text
    )

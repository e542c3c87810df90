"""A researcher edits a copy of nsls, and runs a study again."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT, contents, frame

pytestmark = pytest.mark.slow

PACKAGES = "nsls baselines configs experiments metrics problems reference_fronts".split()  # noqa: SIM905
STUDY = """
algorithms: [NSLS, NSGA-II]
problems: [{problem}]
population: 6
generations: 3
runs: 2
"""
BUILT_IN = "{name: ZDT1, variables: 4}"
OWN = "{function: model.py:f, lower: 0, upper: 1, variables: 2, objectives: 2}"
GAUSSIAN = "nsls/local_search/algorithm.py", "* rng.standard_normal(", "* 2 * rng.standard_normal("


class Copy:
    def __init__(self, folder):
        self.folder, self.tree = folder, folder / "tree"
        for package in PACKAGES:
            ignored = shutil.ignore_patterns("__pycache__")
            shutil.copytree(ROOT / package, self.tree / package, ignore=ignored)
        shutil.copy(ROOT / "pyproject.toml", self.tree)
        (folder / "model.py").write_text("def f(x):\n    return x[0], 1 - x[0] + x[1]\n")

    def edit(self, file, old, new):
        text = (self.tree / file).read_text()
        assert old in text
        (self.tree / file).write_text(text.replace(old, new, 1))

    def undo(self, file, old, new):
        self.edit(file, new, old)

    def run(self, problem, *options):
        (self.folder / "study.yaml").write_text(STUDY.format(problem=problem))
        environment = os.environ | {"PYTHONPATH": str(self.tree), "NUMBA_DISABLE_JIT": "1"}
        command = [sys.executable, "-m", "nsls", "run", "study.yaml", "--jobs", "1", *options]
        options = {"capture_output": True, "text": True, "check": True}
        return subprocess.run(command, env=environment, cwd=self.folder, **options).stderr

    def scores(self):
        return frame(self.folder).IGD.tolist()


def test_an_edit_redoes_the_runs_that_it_can_reach_and_undoing_it_finds_the_old_ones(tmp_path):
    copy = Copy(tmp_path)
    copy.run(BUILT_IN)
    unedited, files = copy.scores(), contents(tmp_path, "results/store/*/*.npz")

    copy.edit(*GAUSSIAN)
    assert "2 stored, 2 to do" in copy.run(BUILT_IN)
    assert copy.scores()[:2] != unedited[:2]
    copy.undo(*GAUSSIAN)
    copy.edit("experiments/tables/latex.py", '"""', '"""Edited. ')
    assert "4 stored, 0 to do" in copy.run(BUILT_IN)
    assert copy.scores() == unedited

    copy.edit("problems/families/zdt.py", "1 + 9 /", "1 + 8.5 /")
    assert "0 stored, 4 to do" in copy.run(BUILT_IN)
    copy.edit("nsls/selection/survival.py", "STRIDE = 8", "STRIDE = 16")
    assert "0 stored, 4 to do" in copy.run(BUILT_IN)
    assert files.items() < contents(tmp_path, "results/store/*/*.npz").items()


def test_runs_on_a_users_problem_are_kept_with_one_warning(tmp_path):
    copy = Copy(tmp_path)
    copy.run(OWN)
    copy.edit(*GAUSSIAN)
    (tmp_path / "results/store/notes.txt").unlink()  # The runs' own files know their source.
    said = copy.run(OWN)
    assert "4 stored, 0 to do" in said
    assert said.count("has been edited since it made 2 stored runs of NSLS on f.") == 1
    copy.undo(*GAUSSIAN)
    assert "edited" not in copy.run(OWN)

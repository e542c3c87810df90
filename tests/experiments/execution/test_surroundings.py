"""A user's code in a study: its noise, its files, its folder and its imports."""

import json
import os
import shutil
import sys

import numpy as np
import pytest
from support import contents, frame, nsls_here, run_config, stored

from nsls.experiments.execution.store import read_run

STUDY = """\
algorithms: NSGA-II
problems: [{function: model.py:f, lower: 0, upper: 1, variables: 2, objectives: 2}]
population: 6
generations: 1
runs: 2
"""
RETURN = "    return x[0], float({}) - x[0]\n"
READ = "open('loads.csv').read()"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def loads(folder):
    """What the stored runs took the load to be."""
    sums = np.concatenate([read_run(p).result.F.sum(axis=1) for p in stored(folder / "results")])
    return set(sums.round(9).tolist())


def model(value, top=""):
    return f"{top}\ndef f(x):\n{RETURN.format(value)}"


LIBRARY = "import sys\nsys.path.insert(0, 'lib')\n"
CACHED = f"import functools\n@functools.cache\ndef load():\n    return {READ}\n"
CAT = "subprocess.check_output(['cat', 'loads.csv'])"


@pytest.mark.parametrize(
    ("files", "edited"),
    [
        ({"model.py": model(READ)}, "loads.csv"),
        ({"model.py": model("L", "import numpy\nL = numpy.loadtxt('loads.csv')")}, "loads.csv"),
        ({"model.py": model("load()", CACHED)}, "loads.csv"),
        ({"model.py": model("near.load()", "import near"), "near.py": CACHED}, "loads.csv"),
        ({"model.py": model(CAT, "import subprocess")}, "loads.csv"),
        ({"model.py": model("deep.L", f"{LIBRARY}import deep")}, "lib/deep.py"),
        (
            {
                "model.py": model("far.L", f"{LIBRARY}import far"),
                "lib/far.py": "from deep import L",
            },
            "lib/deep.py",
        ),
        ({"model.py": model("__import__('ne' + 'ar').L")}, "near.py"),
        ({"model.py": model("importlib.import_module('near').L", "import importlib")}, "near.py"),
    ],
)
def test_runs_are_redone_when_what_they_read_changes(tmp_path, files, edited):
    def edit(load):
        write(tmp_path, {edited: f"L = {load}" if edited.endswith(".py") else str(load)})
        return run_config(tmp_path, STUDY).stderr

    write(tmp_path, files)
    edit(1)
    assert "2 stored" in edit(1)
    assert f"{edited} has changed, so the runs that read it are done again" in edit(2)
    assert loads(tmp_path) == {2}
    assert "2 stored" in edit(1)  # The first runs were set aside.
    assert loads(tmp_path) == {1}


def test_only_the_runs_that_read_a_file_are_redone(tmp_path):
    other = "def g(x, file):\n" + RETURN.format("open(file).read()")
    write(tmp_path, {"model.py": model("load()", CACHED) + other, "loads.csv": "1"})
    write(tmp_path, {"a": "1", "b": "1"})
    box = "function: model.py:g, lower: 0, upper: 1, variables: 2, objectives: 2"
    more = "".join(f", {{label: {file}, parameters: {{file: {file}}}, {box}}}" for file in "ab")
    config = STUDY.replace("}]", f"}}{more}]")
    run_config(tmp_path, config)
    for file in ("loads.csv", "a"):
        write(tmp_path, {file: "2"})
        assert "4 stored, 2 to do" in run_config(tmp_path, config).stderr


def test_files_that_a_run_makes_itself_are_not_its_inputs(tmp_path):
    body = """\
import subprocess
def f(x):
    calls = int(open("calls").read())
    with open("calls", "w") as file:
        file.write(str(calls + 1))
    with open("in.txt", "w") as file:
        file.write(str(x[0]))
    subprocess.run(["cp", "in.txt", "out.txt"], check=True)
    return x[0], 1 - float(open("out.txt").read())
"""
    write(tmp_path, {"model.py": body, "calls": "0"})
    run_config(tmp_path, STUDY)
    assert "0 to do" in run_config(tmp_path, STUDY).stderr
    assert (tmp_path / "calls").read_text() == "24"


def test_a_file_that_only_another_program_opens_can_be_listed(tmp_path):
    hidden = model("subprocess.check_output('cat data/*', shell=True)", "import subprocess")
    write(tmp_path, {"model.py": hidden, "data/loads": "1"})
    config = STUDY.replace("}]", ", reads: data}]")
    run_config(tmp_path, config)
    write(tmp_path, {"data/loads": "2"})
    assert "2 to do" in run_config(tmp_path, config).stderr


def test_what_workers_read_counts_too(tmp_path):
    write(tmp_path, {"model.py": model(READ), "loads.csv": "1"})
    run_config(tmp_path, STUDY + "workers: 2")
    write(tmp_path, {"loads.csv": "2"})
    run_config(tmp_path, STUDY + "workers: 2")
    assert loads(tmp_path) == {2}


def test_the_same_code_in_two_folders_reads_the_data_of_each(tmp_path):
    for name, load in (("a", "1"), ("b", "2")):
        files = {"model.py": model("load()", CACHED), "loads.csv": load, f"{name}.yaml": STUDY}
        write(tmp_path / name, files)
    command = ["run", *sorted(tmp_path.glob("?/?.yaml")), "--results", tmp_path / "results"]
    nsls_here(*command, "--jobs", 1)
    assert nsls_here(*command, "--jobs", 1).stderr.count("2 stored") == 2
    for name, load in (("a", 1), ("b", 2)):
        designs = frame(tmp_path, "designs", name)
        np.testing.assert_allclose(designs["f1"] + designs["f2"], load)


def test_a_project_that_has_moved_keeps_its_runs_and_reads_its_own_data(tmp_path):
    write(tmp_path / "a", {"model.py": model(READ), "loads.csv": "1"})
    run_config(tmp_path / "a", STUDY)
    copy = shutil.copytree(tmp_path / "a", tmp_path / "b/c")
    assert "0 to do" in run_config(copy, STUDY).stderr
    write(copy, {"loads.csv": "2"})
    assert "2 to do" in run_config(copy, STUDY).stderr


def test_a_run_in_format_1_is_redone_once_a_file_that_its_code_names_is_newer(tmp_path):
    write(tmp_path, {"model.py": model(READ), "loads.csv": "1"})
    run_config(tmp_path, STUDY)
    for path in stored(tmp_path / "results"):
        arrays = dict(np.load(path))
        about = json.loads(arrays.pop("about").item())
        about = {k: json.dumps(v) if isinstance(v, dict) else v for k, v in about.items()}
        np.savez(path, **arrays | about | {"format_version": 1})
    assert "0 to do" in run_config(tmp_path, STUDY).stderr
    write(tmp_path, {"loads.csv": "2"})
    run_config(tmp_path, STUDY)
    assert loads(tmp_path) == {2}


def test_code_written_for_the_current_folder_still_runs_there(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, {"study/model.py": model(READ), "loads.csv": "3"})
    run_config(tmp_path / "study", STUDY)
    assert loads(tmp_path / "study") == {3}
    write(tmp_path, {"study/loads.csv": "4"})
    run_config(tmp_path / "study", STUDY)
    assert loads(tmp_path / "study") == {4}
    assert tmp_path.samefile(os.curdir)
    assert str(tmp_path / "study") not in sys.path


def test_a_word_that_names_a_folder_by_chance_does_not_move_the_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = model("open(f'case{1}.csv').read()", "KEY, HELP = 'results', 'See the notes'")
    write(tmp_path, {"study/model.py": code, "study/case1.csv": "3"})
    write(tmp_path, {"results/store/notes.txt": "", "notes/a": ""})
    run_config(tmp_path / "study", STUDY)
    assert loads(tmp_path / "study") == {3}


def test_code_that_changes_its_folder_on_import_stays_there(tmp_path):
    code = model(READ, "import os\nos.chdir(os.path.dirname(__file__))")
    write(tmp_path, {"sub/model.py": code, "sub/loads.csv": "3", "loads.csv": "4"})
    run_config(tmp_path, STUDY.replace("model.py", "sub/model.py"))
    assert loads(tmp_path) == {3}
    assert not (tmp_path / "sub").samefile(os.curdir)


def test_noise_follows_the_seed_alone_and_own_classes_pass_through_joblib(tmp_path):
    noisy = """\
import pickle, random
import joblib, numpy as np
rng = np.random.default_rng(0)
OFFSET = np.random.normal() + random.random()

class Part:
    def size(self):
        return 1

def f(x):
    return x[0], OFFSET - x[0] + rng.normal() + np.random.normal() + random.random()

def g(x):
    assert type(pickle.loads(b"c__main__\\nPart\\n)R.")) is Part
    return x[0], joblib.Parallel(2)([joblib.delayed(Part.size)(Part())])[0] - x[0]
"""
    write(tmp_path, {"model.py": noisy})
    run_config(tmp_path, STUDY)
    noise = frame(tmp_path, "designs").eval("f1 + f2").round(9)
    assert noise.is_unique
    nsls_here("run", tmp_path / "study.yaml", "--jobs", 2, "--results", tmp_path / "two")
    assert contents(tmp_path / "two/study") == contents(tmp_path / "results/study")
    run_config(tmp_path, STUDY.replace(":f", ":g").replace("ions: 1", "ions: 0"), "--runs", 1)

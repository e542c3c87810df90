"""A user's code in a study: its noise, its files, its folder and its imports."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import contents, frame, nsls_here, nsls_process, run_config, stored

from nsls.experiments.config.load import load_studies
from nsls.experiments.config.user_code import is_users
from nsls.experiments.execution.store import read_run

STUDY = """\
algorithms: NSGA-II
problems: [{function: model.py:f, lower: 0, upper: 1, variables: 2, objectives: 2}]
population: 6
generations: 1
runs: 2
recheck: false  # So these tests show what digests alone do.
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
PATH = "from pathlib import Path"
LATE = "import importlib\ncolorsys = importlib.import_module('color' + 'sys')"
CAT = "subprocess.check_output(['cat', 'loads.csv'])"


@pytest.mark.slow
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
        (
            {"model.py": model("open(Path(__file__).parent / 'loads.csv').read()", PATH)},
            "loads.csv",
        ),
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
    run_config(tmp_path, STUDY, "--force")  # Now they are there before the command begins.
    assert "0 to do" in run_config(tmp_path, STUDY).stderr


def test_a_file_that_the_function_cannot_reach_is_no_input(tmp_path):
    script = "def plot():\n    open('a.png')\nif __name__ == '__main__':\n    open('a.png')\n"
    write(tmp_path, {"model.py": model(1, script), "a.png": "1"})
    run_config(tmp_path, STUDY)
    write(tmp_path, {"a.png": "2"})
    assert "0 to do" in run_config(tmp_path, STUDY).stderr


def test_a_file_that_only_another_program_opens_can_be_listed(tmp_path):
    hidden = model("subprocess.check_output('cat data/*', shell=True)", "import subprocess")
    write(tmp_path, {"model.py": hidden, "data/loads": "1"})
    config = STUDY.replace("}]", ", reads: data}]")
    run_config(tmp_path, config)
    write(tmp_path, {"data/loads": "2"})
    assert "2 to do" in run_config(tmp_path, config).stderr


@pytest.mark.slow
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


@pytest.mark.slow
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


def built(folder):
    (folder / "study.yaml").write_text(STUDY)
    return load_studies([str(folder / "study.yaml")])[0].cases[0].recipe


def test_a_file_has_its_real_name_unless_that_would_hide_a_module(tmp_path):
    write(tmp_path, {"model.py": model("__name__ == 'model'")})
    assert built(tmp_path).build().evaluate([[0, 0]]).tolist() == [[0, 1]]
    write(tmp_path, {"colorsys.py": model("len(colorsys.__all__) > 0", "import sys\n" + LATE)})
    run_config(tmp_path, STUDY.replace("model.py", "colorsys.py"))
    assert loads(tmp_path) == {1}
    assert hasattr(sys.modules["colorsys"], "rgb_to_hsv")


def test_a_helper_is_found_before_an_installed_module_of_its_name(tmp_path):
    write(tmp_path, {"model.py": model("wave.L", "import wave"), "wave.py": "L = 3"})
    run_config(tmp_path, STUDY)
    assert loads(tmp_path) == {3}


def test_files_of_one_name_in_two_folders_each_have_their_own_helper(tmp_path):
    for name, load in (("a", 1), ("b", 2)):
        late = "def f(x):\n    import near\n" + RETURN.format("near.L")
        write(tmp_path / name, {"model.py": late, "near.py": f"L = {load}"})
    entry = STUDY.splitlines()[1].partition("[{")[2].rstrip("}]")
    both = ", ".join(f"{{label: {n}, {entry.replace('model', f'{n}/model')}}}" for n in "ab")
    run_config(tmp_path, STUDY.replace(f"{{{entry}}}", both))
    sums = frame(tmp_path, "designs").assign(load=lambda d: (d.f1 + d.f2).round(9))
    assert set(zip(sums["problem"], sums["load"], strict=True)) == {("a", 1), ("b", 2)}


@pytest.mark.parametrize("elsewhere", [False, True], ids=["edited since", "on another machine"])
def test_a_worker_runs_the_source_as_the_command_read_it(tmp_path, elsewhere):
    near = "L = 3" if elsewhere else f"{PATH}\nL = Path(__file__).with_name('load').read_text()"
    write(tmp_path / "a", {"model.py": model("near.L", "from parts import near")})
    write(tmp_path / "a/parts", {"__init__.py": "", "near.py": near, "load": "3"})
    recipe = built(tmp_path / "a")
    write(tmp_path, {"a/parts/near.py": "L = 4", "model.py": model(0)})
    if elsewhere:
        shutil.rmtree(tmp_path / "a")
    built(tmp_path)  # This process forgets the first, as if it were a new one.
    assert recipe.build().evaluate([[0, 0]]).tolist() == [[0, 3]]


def test_pythons_library_is_not_the_users_by_any_link(tmp_path):
    (tmp_path / "python").symlink_to(os.path.dirname(os.__file__))  # noqa: PTH120
    assert not is_users(str(tmp_path / "python/json/decoder.py"))
    assert not is_users(os.path.realpath(os.__file__))
    assert is_users(str(tmp_path / "model.py"))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["model", "test"])  # Python has a module called test.
def test_a_users_numba_cache_serves_before_and_after_a_study(tmp_path, name):
    cached = "import numba\n@numba.njit(cache=True)\ndef f(x):\n    return x[:2] * 1.0"
    write(tmp_path, {f"{name}.py": cached})
    use = f"import numpy, {name} as m; m.f(numpy.ones(2)); print(len(m.f.stats.cache_hits))"
    run_config(tmp_path, STUDY.replace("model", name))
    done = subprocess.run([sys.executable, "-c", use], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    run_config(tmp_path, STUDY.replace("model", name), "--force")


@pytest.mark.slow
def test_a_function_may_keep_a_spawned_pool_in_any_process(tmp_path):
    pooled = """\
import functools, multiprocessing
from concurrent.futures import ProcessPoolExecutor
@functools.cache
def pool():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
def part():
    return 3
"""
    write(tmp_path, {"model.py": model("pool().submit(part).result()", pooled)})
    write(tmp_path, {"study.yaml": STUDY.replace("false", "true")})
    nsls_process("run", "study.yaml", "--jobs", 2, "--runs", 1, cwd=tmp_path)
    assert loads(tmp_path) == {3}
    assert "Warning" not in nsls_process("run", "study.yaml", "--runs", 1, cwd=tmp_path).stderr


@pytest.mark.slow
def test_a_parallel_numba_function_with_workers(tmp_path):
    parallel = """\
import numba
@numba.njit(parallel=True, cache=True)
def f(x):
    load = 0.0
    for _ in numba.prange(3):
        load += 1
    return x[0], load - x[0]
"""
    write(tmp_path, {"model.py": parallel, "study.yaml": STUDY + "workers: 2"})
    assert "Traceback" not in nsls_process("run", "study.yaml", "--runs", 1, cwd=tmp_path).stderr
    assert loads(tmp_path) == {3}

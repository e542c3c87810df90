"""The frozen inferences from the source of a function that a config names."""

import hashlib
import pickle
import sys
from pathlib import Path
from types import ModuleType

import pytest

from nsls import InputError
from nsls.inferred import from_source

MODEL = '''\
"""It reads notes.txt."""
import helper
from parts import beam
SCALE, NAME = 2, "far"
UNUSED = "plot.png"

def f(x):
    return helper.load("cat loads.csv") * SCALE  # A comment.

def g(x):
    return open(UNUSED)

if __name__ == "__main__":
    open("plot.png")
'''
FILES = {
    "model.py": MODEL,
    "helper.py": "def load(command):\n    return 1\n",
    "stranger.py": "",
    "parts/beam.py": "LENGTH = 3\n",
    **dict.fromkeys(["loads.csv", "notes.txt", "plot.png"], ""),
}


def infer(folder, changes=None):
    for name, text in (FILES | (changes or {})).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return from_source(folder / "model.py", "f", folder, Path.read_text)


def test_the_fingerprint_is_the_released_one(tmp_path):
    """Store keys are made from it."""
    released = "62de5bcbe55026aebb37069b07de6dc3cbc16c35c5256d36f12db88ae03a3722"
    assert infer(tmp_path).fingerprint == released


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        ("A comment", "Another", False),
        ("It reads", "It ignores", False),
        ("open(UNUSED)", "None", False),
        ('open("plot.png")', "pass", False),
        ("* SCALE", "/ SCALE", True),
        ("= 2,", "= 3,", True),
        ("def g", "@register\ndef g", True),
    ],
)
def test_the_fingerprint_covers_what_the_function_can_reach(tmp_path, old, new, counts):
    edited = infer(tmp_path, {"model.py": MODEL.replace(old, new)})
    assert (edited.fingerprint != infer(tmp_path).fingerprint) == counts


def test_with_reflection_every_definition_is_in_reach(tmp_path):
    inferred = infer(tmp_path, {"helper.py": "def load(command):\n    return globals()\n"})
    assert str(tmp_path / "plot.png") in inferred.named_files


def test_the_modules_beside_it_and_the_files_that_it_names(tmp_path):
    inferred = infer(tmp_path)
    assert list(inferred.modules) == ["", "helper", "parts.beam"]
    assert inferred.named_files == (str(tmp_path / "loads.csv"),)


def test_the_alias_is_the_released_one(tmp_path):
    """Users' numba caches hold it."""
    modules = {"": (tmp_path / "model.py", "f = 1")}
    released = "_nsls_user_" + hashlib.sha256(repr(modules).encode()).hexdigest()[:16]
    assert infer(tmp_path, {"model.py": "f = 1"}).alias == released


def test_a_worker_on_another_system_can_unpickle_it(tmp_path):
    assert b"pathlib" not in pickle.dumps(infer(tmp_path))


def test_a_plain_folder_is_no_package_if_an_installed_module_has_its_name(tmp_path):
    files = {"model.py": "import json", "json/a.py": ""}
    assert list(infer(tmp_path, files).modules) == [""]
    assert "json.a" in infer(tmp_path, files | {"json/__init__.py": ""}).modules


def test_it_runs_in_the_current_folder_only_if_that_has_all_its_paths_and_more(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    study = tmp_path / "study"
    for name, folder in (("far", study), ("loads.csv", study), ("plot.png", tmp_path)):
        (tmp_path / name).touch()
        assert infer(study).folder == str(folder)
    (tmp_path / "far").unlink()
    assert infer(study).folder == str(study)


def test_further_modules_are_followed_through_their_own_imports(tmp_path, monkeypatch):
    inferred = infer(tmp_path, {"lib/far.py": "import farther", "lib/farther.py": ""})
    assert inferred.further_modules({}.get) == set()
    files = {name: str(tmp_path / f"lib/{name}.py") for name in ("far", "farther")}
    for name in files:
        monkeypatch.setitem(sys.modules, name, ModuleType(name))
    beside = {"helper": str(tmp_path / "helper.py")}
    assert inferred.further_modules((files | beside).get) == set(files.values())


def test_a_helper_that_is_not_python_is_named(tmp_path):
    with pytest.raises(InputError, match=r"helper\.py is not valid Python"):
        infer(tmp_path, {"helper.py": "def"})


def test_modules_imported_on_one_line_come_in_one_order(tmp_path):
    """A set's order would change the fingerprint, and so the runs' keys, with the hash seed."""
    names = list("hgfedcba")
    files = {f"{name}.py": f"print({name!r})" for name in names}
    inferred = infer(tmp_path, files | {"model.py": f"import {', '.join(names)}"})
    assert list(inferred.modules) == ["", *sorted(names)]

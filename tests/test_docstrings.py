"""`help()` answers: each public name has its parameters and an example, and the examples run."""

import dataclasses
import doctest
import inspect
import re

import numpy as np
import pytest

import nsls
from nsls.local_search import reference


def public():
    for module in (nsls, nsls.baselines, nsls.metrics, nsls.problems, nsls.reference_fronts):
        for name in [*module.__all__, *["to_pymoo"] * (module is nsls)]:
            item = getattr(module, name)
            if inspect.isfunction(item) or inspect.isclass(item):
                yield f"{module.__name__}.{name}", item
    yield from (("nsls.NSLS.factors", nsls.NSLS.factors), ("nsls.NSLS.thin", nsls.NSLS.thin))
    yield "nsls.local_search.reference.nsls", reference.nsls
    for kind in (nsls.Problem, nsls.Result, nsls.Optimizer):
        for name, method in vars(kind).items():
            if inspect.isfunction(method) and not name.startswith("_"):
                yield f"nsls.{kind.__name__}.{name}", method


PUBLIC = dict(public())


def test_completion_offers_the_public_names():
    assert {"minimize", "Surrogate", "metrics", "to_pymoo"} <= set(dir(nsls))


@pytest.mark.parametrize("name", PUBLIC)
def test_each_parameter_is_explained(name):
    item = PUBLIC[name]
    text = inspect.getdoc(item)
    if item is not nsls.InputError:
        listed = {
            word for line in re.findall(r"^(\w[\w, ]*) : ", text, re.M) for word in line.split(", ")
        }
        assert set(inspect.signature(item).parameters) - {"self"} <= listed
    if inspect.isfunction(item) and inspect.signature(item).return_annotation is not None:
        assert "Returns\n-------" in text


@pytest.mark.parametrize("name", [name for name in PUBLIC if hasattr(PUBLIC[name], "evolve")])
def test_each_setting_has_its_default(name):
    text = inspect.getdoc(PUBLIC[name])
    for field in dataclasses.fields(PUBLIC[name]):
        if field.default is not dataclasses.MISSING:
            assert re.search(rf"^.*\b{field.name}\b.* : .*(default|optional)", text, re.M), (
                field.name
            )


@pytest.mark.parametrize("name", PUBLIC)
def test_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"np": np, "nsls": reference.nsls if "reference.nsls" in name else nsls}
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(PUBLIC[name]), names, name, None, 0
    )
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert (failed, tried > 0) == (0, True)

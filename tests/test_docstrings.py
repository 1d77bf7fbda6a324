"""The docstrings are the manual's reference: they are complete, and their examples hold."""

import doctest
import inspect
from dataclasses import fields, is_dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path

import griffe
import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import pyedge
from tests.public import public
from tests.support import need

PACKAGE = Path(pyedge.__file__).parent
# What the extras of pyproject.toml install. An example may need any of them.
OPTIONAL = {"mne", "pandas", "pymatreader", "pyxdf", "sklearn", "sounddevice", "torch"}


def examples():
    """Only modules that hold an example are imported, since some others need PyTorch."""
    for file in sorted(PACKAGE.rglob("*.py")):
        if ">>>" in file.read_text(encoding="utf-8"):
            parts = file.relative_to(PACKAGE.parent).with_suffix("").parts
            module = import_module(".".join(parts).removesuffix(".__init__"))
            yield from (test for test in doctest.DocTestFinder().find(module) if test.examples)


class Runner(doctest.DocTestRunner):
    def report_unexpected_exception(self, out, test, example, exc_info):
        error = exc_info[1]
        for cause in error, error.__context__:
            if isinstance(cause, ModuleNotFoundError) and cause.name in OPTIONAL:
                need(False, f"this example needs {cause.name}; install pyedge[all]")
        super().report_unexpected_exception(out, test, example, exc_info)


@pytest.mark.parametrize("example", list(examples()), ids=lambda example: example.name)
@pytest.mark.slow
def test_the_example_runs(example, recording, model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    example.globs = {"pyedge": pyedge, "np": np, "recording": recording, "model": model}
    report = []
    runner = Runner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed = runner.run(example, out=report.append).failed
    pyplot.close("all")
    assert not failed, "".join(report)


def test_the_examples_are_given_what_the_package_shows(recording, model):
    shown = {}
    for example in doctest.DocTestParser().get_examples(pyedge.__doc__):
        exec(example.source, shown)
    assert shown["model"].block == model.block
    assert np.array_equal(shown["recording"].eeg, recording.eeg)


def members(kind):
    """The public methods and properties that pyedge gives a class, by name."""
    for parent in kind.__mro__:
        for name, member in vars(parent).items() if parent.__module__.startswith("pyedge") else ():
            member = getattr(member, "__func__", member)
            is_code = inspect.isfunction(member) or isinstance(member, property | cached_property)
            if is_code and not name.startswith("_"):
                yield name, member


def arguments(item):
    """What a function takes, or what a class takes or holds."""
    if is_dataclass(item) or hasattr(item, "_fields"):
        held = getattr(item, "_fields", None) or [field.name for field in fields(item)]
        return {*held, *inspect.signature(item).parameters}
    function = item.__init__ if isinstance(item, type) else item
    if not inspect.isfunction(function) or function.__module__ == "enum":
        return set()
    return set(inspect.signature(function).parameters) - {"self", "cls"}


def faults(item, needs_example=False):
    """What a docstring lacks, when it is read with the manual's own parser."""
    text = inspect.cleandoc(item.__doc__ or "")
    if not text or text.startswith(f"{getattr(item, '__name__', '')}("):  # a dataclass's stand-in
        return ["no docstring"]
    sections = {
        section.kind.value: section.value
        for section in griffe.Docstring(text).parse("numpy", warnings=False)
    }
    described = {
        kind: {entry.name.lstrip("*") for entry in sections.get(kind, ()) if entry.description}
        for kind in ("parameters", "attributes")
    }
    wanted = arguments(item)
    found = [f"{name} is not described" for name in wanted.difference(*described.values())]
    found += [f"{name} is no parameter" for name in described["parameters"] - wanted]
    returned = inspect.isfunction(item) and item.__annotations__.get("return")
    if returned and not sections.keys() & {"returns", "yields"}:
        found.append("the result is not described")
    if needs_example and not ("examples" in sections and ">>>" in text):
        found.append("no example")
    return sorted(found)


def test_what_a_docstring_lacks_is_found():
    def scale(values, factor) -> float:
        """Scale them.

        Parameters
        ----------
        values : array
            The values.
        gain : float
            The factor's former name.
        """

    assert faults(lambda: None) == ["no docstring"]
    assert faults(scale, needs_example=True) == [
        "factor is not described",
        "gain is no parameter",
        "no example",
        "the result is not described",
    ]


@pytest.mark.parametrize(("name", "item"), public().items(), ids=list(public()))
def test_the_docstring_is_complete(name, item):
    found = faults(item, needs_example=name.count(".") == 1)
    for own, member in members(item) if isinstance(item, type) else ():
        found += [f"{own}: {fault}" for fault in faults(member)]
    if found and name.startswith("pyedge.reference."):
        pytest.xfail("the reference's docstrings are not yet in numpy style")
    assert not found, f"{name}: {'; '.join(found)}"

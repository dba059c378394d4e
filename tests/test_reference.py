"""The reference page and `help()` cover every public function, argument, field, error and warning."""

import inspect
import re

import pytest
from stored_cases import FITS
from support import ROOT, slow_where

import tsdisagg2py
from tsdisagg2py import errors, models

PAGE = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^## `?([^`\n]+)`?\n(.*?)(?=^## |\Z)", PAGE, re.M | re.S))
FUNCTIONS = {
    name: getattr(tsdisagg2py, name) for name in tsdisagg2py.__all__ if name not in ("errors", "models", "results")
}
FUNCTIONS |= {f"models.{name}": getattr(models, name) for name in models.__all__}


def words(text):
    return set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]*)`", text))))


def arguments(function):
    return set(inspect.signature(function).parameters) - {"self"}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_and_their_arguments(name):
    function = FUNCTIONS[name]
    assert arguments(function) <= words(SECTIONS[name] + SECTIONS["Shared arguments"])
    assert arguments(function) <= set(re.findall(r"\w+", function.__doc__))


@pytest.mark.filterwarnings("ignore::tsdisagg2py.errors.DisaggregationWarning")
@pytest.mark.parametrize("label", slow_where(FITS, "seasonal", "searched", "chosen"))
def test_fields(label):
    result = FITS[label]()
    result = result[0] if type(result) is tuple else result
    names = {name for name in dir(result) if not name.startswith("_")}
    names -= set(dir(tuple)) if isinstance(result, tuple) else set()
    assert names <= words(PAGE)
    for name in names:
        member = getattr(type(result), name)
        assert inspect.getdoc(member), name
        assert not inspect.getdoc(member).startswith("Alias for field"), name
        assert not inspect.isfunction(member) or arguments(member) <= words(PAGE), name


def test_errors_and_warnings():
    classes = {name: value for name, value in vars(errors).items() if not name.startswith("__")}
    assert set(classes) <= words(SECTIONS["Errors and warnings"])
    assert all(value.__doc__ for value in classes.values())


def test_no_page_installs_from_a_registry():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        assert not re.search(r"""pip install ["']?tsdisagg2py(?!\[\w+\] @)""", page.read_text(encoding="utf-8"))

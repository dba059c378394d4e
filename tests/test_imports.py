"""Imports run one way, and optional packages load only when they are used."""

import ast
import re
import subprocess
import sys

import pytest
from support import ROOT

from tsdisagg2py import extras

PACKAGE = ROOT / "tsdisagg2py"
LAYERS = [
    {"arrays", "errors", "tempdisagg_names"},
    {"warning", "advice", "extras", "options", "aggregation"},
    {"identification", "caches", "totals"},
    {"gls", "statespace", "dates"},
    {"tables"},
    {"files", "containers"},
    {"inputs"},
    {"outputs"},
    {"methods"},
    {"api"},
    {"studies"},
    {"models", "migrations", "r"},
    {"cli", "old_pickles", "results"},
]
FAMILIES = sorted(path.parent.name for path in PACKAGE.glob("methods/*/__init__.py"))


def modules_imported_by(part):
    files = [PACKAGE / f"{part}.py"] if (PACKAGE / f"{part}.py").exists() else (PACKAGE / part).rglob("*.py")
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))]
    modules = [
        f"{node.module}.{name.name}" for node in nodes if isinstance(node, ast.ImportFrom) for name in node.names
    ]
    modules += [name.name for node in nodes if isinstance(node, ast.Import) for name in node.names]
    return [module.split(".")[1:] for module in modules if module.startswith("tsdisagg2py.")]


def imported_by(part):
    return {path[0] for path in modules_imported_by(part)} - {part, "__version__"}


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_of_methods_needs_no_other(family):
    used = {path[1] for path in modules_imported_by(f"methods/{family}") if path[0] == "methods"}
    assert used & set(FAMILIES) <= {family}


def test_models_holds_only_the_public_names():
    assert [path.name for path in (PACKAGE / "models").glob("*.py")] == ["__init__.py"]


def test_every_part_has_a_layer():
    parts = {path.stem for path in PACKAGE.iterdir() if not path.name.startswith(("_", ".", "py."))}
    assert parts == set().union(*LAYERS)


@pytest.mark.parametrize("height", range(len(LAYERS)))
def test_a_layer_imports_only_from_below(height):
    assert set().union(*map(imported_by, LAYERS[height])) <= set().union(*LAYERS[:height])


def test_no_module_of_the_package_is_imported_by_name():
    by_name = [
        file.name for file in PACKAGE.rglob("*.py") if re.search(r"import_module|__import__", file.read_text("utf-8"))
    ]
    assert by_name == ["extras.py"]
    assert not [name for name in extras.PACKAGES if name.startswith("tsdisagg2py")]


def test_importing_loads_no_optional_package():
    script = "import sys, tsdisagg2py.cli, tsdisagg2py.models; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"matplotlib", "pandas", "polars", "statsmodels", "openpyxl", "rpy2", "tsdisagg2py.migrations"} & set(
        loaded
    )


def test_the_checks_run_on_the_oldest_declared_releases():
    declared = dict(re.findall(r"^    ([\w-]+)>=([\d.]+)", (ROOT / "setup.cfg").read_text(), re.M))
    pinned = dict(re.findall(r"^([\w-]+)==([\d.]+)", (ROOT / ".ci" / "oldest.txt").read_text(), re.M))
    del declared["rpy2"]  # it has a range of one release
    assert {name: version.rstrip(".0") for name, version in pinned.items()} == {
        name: version.rstrip(".0") for name, version in declared.items()
    }

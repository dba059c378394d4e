"""Optional dependencies, which load only when they are used."""

import importlib
from types import ModuleType

from tsdisagg2py.errors import MissingExtraError

# For each package: what pip should install, and the extra of ours that brings it.
PACKAGES = {
    "statsmodels": ("statsmodels>=0.14.4,<0.16", "statespace"),
    "openpyxl": ("openpyxl", "files"),
    "python_calamine": ("python-calamine", "files"),
    "clarabel": ("clarabel", "bounds"),
    "rpy2": ("rpy2>=3.5.17,<3.6", "r"),
    "pandas": ("pandas", "statespace"),
}


def require(module: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or give a command that installs it wherever the caller is."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        requirement, extra = PACKAGES[package]
        raise MissingExtraError(
            f'{purpose} needs {package}, which the extra [{extra}] brings: pip install "{requirement}"'
        ) from error


def import_pandas() -> ModuleType:
    return require("pandas", "to_pandas()")

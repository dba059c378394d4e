"""Temporal disaggregation: a port of Jorge Vieira's R package tsdisagg2."""

from typing import TYPE_CHECKING, Any

from tsdisagg2py import errors, old_pickles
from tsdisagg2py.api import tsdisagg2
from tsdisagg2py.files.file_table import read

if TYPE_CHECKING:
    from tsdisagg2py import models, results
    from tsdisagg2py.methods.aggregating import aggregate
    from tsdisagg2py.r.checking import check_against_r
else:

    def __getattr__(name: str) -> Any:
        """The rest loads when it is first asked for, which keeps the import quick."""
        if name not in __all__:
            raise AttributeError(f"module 'tsdisagg2py' has no attribute {name!r}")
        if name == "models":
            import tsdisagg2py.models as found
        elif name == "results":
            import tsdisagg2py.results as found
        elif name == "aggregate":
            from tsdisagg2py.methods.aggregating import aggregate as found
        else:
            from tsdisagg2py.r.checking import check_against_r as found
        return found

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__version__ = "0.1.0"
__all__ = ["aggregate", "check_against_r", "errors", "models", "read", "results", "tsdisagg2"]

old_pickles.install()

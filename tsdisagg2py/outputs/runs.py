"""What it takes to repeat a call, and the warnings that it gave. A result keeps both for its review."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import tsdisagg2py
from tsdisagg2py.files.file_table import FileTable, selection_of
from tsdisagg2py.tables.series_table import SeriesTable
from tsdisagg2py.warning import recording

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def described(value: Any) -> str:
    """A setting as it was given, and data by their kind or their file."""
    if value is None or isinstance(value, str | int | float):
        return repr(value)
    if isinstance(value, FileTable):
        return f"from the file {selection_of(value).owner}"
    if isinstance(value, SeriesTable) and value.dates and value.dates.from_file:
        return f"from the file {value.dates.owner}"
    if isinstance(value, Mapping) and len(value) <= 50:
        return "{" + ", ".join(f"{key!r}: {described(own)}" for key, own in value.items()) + "}"
    if isinstance(value, tuple | list) and len(value) <= 12:
        return f"[{', '.join(map(described, value))}]"
    return getattr(value, "__qualname__", "") if callable(value) else f"<{type(value).__name__}>"


def recorded(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """A public function whose result has `_run`."""
    names = list(inspect.signature(function).parameters)

    @wraps(function)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        with recording() as warnings:
            result = function(*arguments, **keywords)
        given = {name: described(value) for name, value in (*zip(names, arguments, strict=False), *keywords.items())}
        run = {"function": function.__name__, "version": tsdisagg2py.__version__, "settings": given}
        vars(result)["_run"] = run | {"warnings": list(dict.fromkeys(map(str, warnings)))}
        return result

    return call

"""Checks on the scalar arguments."""

import math
import reprlib
from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any, Literal

import numpy as np

from tsdisagg2py.errors import InputError, SizeLimitError
from tsdisagg2py.tempdisagg_names import CALLS

Type = Literal["sum", "average", "first", "last"]
RMethod = Literal["cl1", "cl2", "f", "l", "bfl1", "bfl2"]
MethodName = Literal[RMethod, "auto", "denton", "cholette", "grp", "regression", "structural", "sutse", "varma"]
Component = Literal["stochastic", "fixed"]
PlotKind = Literal["series", "ratio", "growth", "components"]

MAX_PERIODS = 10_000_000
MAX_CELLS = 50_000_000


def _plain(value: Any) -> Any:
    """A NumPy scalar, or an R vector of length one, as a Python scalar."""
    if isinstance(value, np.generic | np.ndarray):
        return value.item() if value.size == 1 else value
    if type(value).__module__.startswith("rpy2.") and hasattr(value, "__len__") and len(value) == 1:
        return value[0]
    return value


def shown(value: Any) -> str:
    """A value as an error message quotes it: short, and on one line."""
    if isinstance(value, int) and abs(value) > 10**30:
        return "a number of more than 30 digits"
    return " ".join(reprlib.repr(value).split())


def listed(values: Sequence[Any], most: int) -> str:
    """The first few, and how many more there are."""
    first = ", ".join(map(repr, values[:most]))
    return f"{first} and {len(values) - most:,} more" if len(values) > most else first


def flag(name: str, value: Any) -> bool:
    value = _plain(value)
    if not isinstance(value, Real) or value not in (0, 1):
        raise InputError(f"{name} must be 0, 1, False or True, but is {shown(value)}")
    return bool(value)


def number(name: str, value: Any) -> float:
    value = _plain(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e308:
        raise InputError(f"{name} must be a finite number, but is {shown(value)}")
    return float(value)


def probability(name: str, value: Any, example: str) -> float:
    if not 0 < number(name, value) < 1:
        raise InputError(f"{name} must lie between 0 and 1, as in {example}, but is {value}")
    return float(value)


def whole(name: str, value: Any, least: int | None = None) -> int:
    value = _plain(value)
    is_whole = isinstance(value, int) or (
        isinstance(value, Real) and math.isfinite(value) and value == math.floor(value)
    )
    if not is_whole or (least is not None and value < least):
        bound = "" if least is None else f" of at least {least}"
        raise InputError(f"{name} must be a whole number{bound}, but is {shown(value)}")
    return int(value)


def choice(name: str, value: Any, allowed: Collection[str], aliases: Mapping[str, str] | None = None) -> Any:
    """One of the allowed words, in any letter case."""
    value = _plain(value)
    if isinstance(value, str):
        word = value.strip().lower()
        word = (aliases or {}).get(word, word)
        if word in allowed:
            return word
        if name == "method" and word in CALLS:
            raise InputError(f"{word!r} is a method of the R package tempdisagg; here it is models.{CALLS[word]}")
    raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}, but is {shown(value)}")


def position(name: str, value: Any, names: Sequence[str]) -> int:
    """A series that is picked by its name or its position."""
    value = _plain(value)
    if isinstance(value, str) and value in names:
        return names.index(value)
    if not isinstance(value, Real) or value not in range(len(names)):
        raise InputError(f"{name} must be a position or one of {list(names)}, but is {shown(value)}")
    return int(float(value))


def for_each_series(name: str, value: Any, count: int) -> list[Any]:
    """A list with an entry for each series, or one value for all."""
    if not isinstance(value, list | tuple):
        return [value] * count
    if len(value) != count:
        raise InputError(f"{name} has {len(value)} entries, but there are {count} series, the target first")
    return list(value)


def check_size(what: str, rows: int, columns: int = 1) -> None:
    """Refuse input past the limits, before any memory is spent on it."""
    if rows > MAX_PERIODS:
        count = f"{rows:,}" if rows < 10**30 else "over 1e30"
        raise SizeLimitError(f"{what} has {count} periods, and the limit is {MAX_PERIODS:,}")
    if rows * columns > MAX_CELLS:
        raise SizeLimitError(f"{what} has {rows:,} × {columns:,} values, and the limit is {MAX_CELLS:,}")

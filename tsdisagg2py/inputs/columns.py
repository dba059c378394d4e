"""Containers of numbers as named columns. pandas and polars are recognised without importing them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.errors import InputError
from tsdisagg2py.options import check_size, shown


@dataclass(frozen=True)
class Columns:
    """Columns of equal length, not yet converted to numbers. A name is None where the caller gave none."""

    names: list[Hashable]
    cells: list[Any]
    dates: Dates | None = None

    def __len__(self) -> int:
        return len(self.cells[0])

    def check_shape(self, owner: str) -> None:
        lengths = sorted({len(column) for column in self.cells})
        if len(lengths) > 1:
            raise InputError(f"the columns of {owner} differ in length: {lengths[0]} and {lengths[-1]} values")
        if not lengths or not lengths[0]:
            raise InputError(f"{owner} is empty")
        check_size(owner, lengths[0], len(self.cells))

    def without(self, labels: set[int], dates: Dates, owner: str) -> "Columns":
        """The table with `dates` in place of the columns that they came from."""
        kept = [j for j in range(len(self.names)) if j not in labels]
        if not kept:
            raise InputError(f"{owner} holds dates, but no values")
        return Columns([self.names[j] for j in kept], [self.cells[j] for j in kept], dates)


def library_of(data: Any) -> str | None:
    """Which of the libraries that we recognise made this object."""
    roots = {cls.__module__.partition(".")[0] for cls in type(data).__mro__}
    return next((name for name in ("pandas", "polars", "rpy2") if name in roots), None)


def is_vector(cell: Any) -> bool:
    return hasattr(cell, "__len__") and not isinstance(cell, str | bytes) and getattr(cell, "ndim", 1) > 0


def _from_nested(rows: Sequence[Any], what: str, least: int | None) -> list[Any]:
    """Read a list of lists along the axis that is long enough, by rows if both are."""
    lengths = {len(row) if is_vector(row) else -1 for row in rows}
    if len(lengths) > 1:
        raise InputError(f"the lists in {what} differ in length; give every row or column in full")
    width = lengths.pop()
    if least is None and width > len(rows) > 1:
        raise InputError(
            f"{what} is {len(rows)} lists of {width} values, which could be rows or columns; "
            "pass the series alone, or a dict of columns"
        )
    if len(rows) < min(width, least or 2):
        return list(rows)
    check_size(what, len(rows), width)
    return list(zip(*rows, strict=True))


def _from_array(array: Any, what: str, least: int | None) -> list[Any]:
    if array.ndim not in (1, 2):
        raise InputError(f"{what} must be a series or a table, but has {array.ndim} dimensions")
    if array.ndim == 1 or (least is None and len(array) == 1):
        return [array.reshape(-1)]
    check_size(what, *array.shape)
    return list(array.T)


def read_columns(data: Any, what: str, least: int | None = None) -> Columns:
    """Split `data` into columns. `least` is the number of rows needed, where that is known."""
    library = library_of(data)
    names: list[Hashable] | None = None
    if library in ("pandas", "polars") and hasattr(data, "columns"):
        names = list(data.columns)
        cells = [column for _, column in data.items()] if library == "pandas" else data.get_columns()
    elif library in ("pandas", "polars") and hasattr(data, "name"):
        names = [data.name if data.name != "" else None]
        cells = [data]
    elif isinstance(data, Mapping):
        names, cells = list(data), list(data.values())
        if not all(map(is_vector, cells)):
            raise InputError(f"{what} is a dict, so each of its values must be a column of numbers")
    elif isinstance(data, np.ndarray) and data.dtype.names:
        names = list(data.dtype.names)
        cells = [data[name] for name in data.dtype.names]
    elif hasattr(data, "__array__"):
        cells = _from_array(data if np.ma.isMaskedArray(data) else np.asarray(data), what, least)
    elif isinstance(data, Sequence) and is_vector(data):
        check_size(what, len(data))
        cells = _from_nested(data, what, least) if len(data) and is_vector(data[0]) else [data]
    else:
        raise InputError(f"{what} must be a list, an array or a table of numbers, but is {shown(data)}")
    return Columns(names or [None] * len(cells), cells)


def _number(cell: Any, what: str, row: int) -> float:
    if cell is None or type(cell).__name__ == "NAType":
        return np.nan
    if not isinstance(cell, Real | Decimal | np.bool_):
        raise InputError(f"{what} holds {shown(cell)} in row {row}, which is not a number")
    try:
        return float(cell)
    except OverflowError:
        return np.inf


def as_numbers(column: Any, what: str) -> Floats:
    """A copy of the column as floats, with NaN for a missing value."""
    try:
        array = np.asarray(column)
    except ValueError:
        array = np.fromiter(column, dtype=object)
    if array.ndim != 1:
        raise InputError(f"{what} must be one column of numbers, but has the shape {array.shape}")
    if array.dtype.kind in "mM":
        raise InputError(f"{what} holds dates or durations, not numbers")
    if array.dtype.kind in "biuf":
        numbers = array.astype(float)
    else:
        numbers = np.array([_number(cell, what, row) for row, cell in enumerate(column, start=1)])
    if np.ma.isMaskedArray(column):
        numbers[np.ma.getmaskarray(column)] = np.nan
    return numbers

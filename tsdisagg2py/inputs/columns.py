"""Data as named columns, whatever container they came in."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Floats, Ints
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.errors import InputError
from tsdisagg2py.options import check_size, shown

R_NA = -(2**31)  # how R stores a missing integer
LIBRARIES = ("pandas", "polars", "pyarrow", "xarray", "rpy2")
Level = tuple[Hashable, Any]  # the name of an index level, and its cells


@dataclass(frozen=True)
class Columns:
    """Columns of equal length, not yet converted to numbers. A name is None where the caller gave none."""

    names: list[Hashable]
    cells: list[Any]
    dates: Dates | None = None
    index: tuple[Level, ...] = ()  # what labels the rows, where that is not (yet) read as dates
    bands: Ints | None = None  # for rows such as age bands: the first number of each, and the one after its last

    def __len__(self) -> int:
        return len(self.cells[0])

    def check_shape(self, owner: str) -> None:
        lengths = sorted({len(column) for column in self.cells})
        if len(lengths) > 1:
            raise InputError(f"the columns of {owner} differ in length: {lengths[0]} and {lengths[-1]} values")
        if not lengths or not lengths[0]:
            raise InputError(f"{owner} is empty")
        check_size(owner, lengths[0], len(self.cells))

    def only(self, kept: list[int]) -> "Columns":
        return replace(self, names=[self.names[j] for j in kept], cells=[self.cells[j] for j in kept])

    def without(self, labels: set[int], owner: str) -> "Columns":
        kept = [j for j in range(len(self.names)) if j not in labels]
        if not kept:
            raise InputError(f"{owner} holds dates, but no values")
        return self.only(kept)

    @property
    def order(self) -> Ints | slice:
        """The rows, earliest first."""
        if self.bands is not None:
            return np.argsort(self.bands[:, 0], kind="stable")
        return self.dates.order if self.dates else slice(None)

    def numbers(self, column: int, what: str) -> Floats:
        """One column as floats, earliest first."""
        return as_numbers(self.cells[column], what)[self.order]


def library_of(data: Any) -> str | None:
    """Which of the libraries that we recognise made this object."""
    return _library_of_class(data.__class__)


@lru_cache
def _library_of_class(kind: type) -> str | None:
    roots = {cls.__module__.partition(".")[0] for cls in kind.__mro__}
    return next((name for name in LIBRARIES if name in roots), None)


def is_vector(cell: Any) -> bool:
    return hasattr(cell, "__len__") and not isinstance(cell, str | bytes) and getattr(cell, "ndim", 1) > 0


def is_missing(cell: Any) -> bool:
    """None, NaN, or the marker of pandas or R."""
    return cell is None or type(cell).__name__.startswith(("NA", "NaT")) or (isinstance(cell, float) and cell != cell)


def _number(cell: Any, what: str, row: int) -> float:
    if is_missing(cell):
        return np.nan
    if not isinstance(cell, Real | Decimal | np.bool_):
        raise InputError(f"{what} holds {shown(cell)} in row {row}, which is not a number")
    try:
        return float(cell)
    except (OverflowError, ValueError):
        return np.inf


def as_numbers(column: Any, what: str) -> Floats:
    """A copy of the column as floats, with NaN for a missing value."""
    try:
        array = np.asarray(column.stamps if isinstance(column, Dates) else column)
    except (ValueError, TypeError):
        array = np.fromiter(column, dtype=object)
    if array.ndim != 1:
        raise InputError(f"{what} must be one column of numbers, but has the shape {array.shape}")
    if array.dtype.kind in "mM":
        raise InputError(f"{what} holds dates or durations, not numbers")
    if array.dtype.kind in "biuf" and not (isinstance(column, list | tuple) and (array == R_NA).any()):
        numbers = array.astype(float)
    else:
        numbers = np.array([_number(cell, what, row) for row, cell in enumerate(column, start=1)])
    if array.dtype == np.int32:  # rpy2's converters hand R's integers over as they are
        numbers[array == R_NA] = np.nan
    if np.ma.isMaskedArray(column):
        numbers[np.ma.getmaskarray(column)] = np.nan
    return numbers

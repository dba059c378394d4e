"""The cells of a container, as numbers and as text."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import count
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsdisagg2py.arrays import Floats, Ints
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.errors import InputError
from tsdisagg2py.options import shown
from tsdisagg2py.tables.numbers import StoredNumber

R_NA = -(2**31)  # how R stores a missing integer
LIBRARIES = ("pandas", "polars", "pyarrow", "xarray", "rpy2")
Cells = NDArray[Any]  # of text


class Unreadable:
    """Stands for a column with a bad cell, so that only whoever uses that column gets the error."""

    def __init__(self, error: InputError, length: int) -> None:
        self.error, self.length = error, length

    def __len__(self) -> int:
        return self.length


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
    if isinstance(column, Unreadable):
        raise column.error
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


def as_text(cell: Any) -> str:
    """The cell as a file would hold it."""
    if is_missing(cell):
        return ""
    if isinstance(cell, int | float | np.integer | np.floating | Decimal):
        return StoredNumber(str(int(cell) if isinstance(cell, bool) else cell).removesuffix(".0"))
    return str(cell).strip()


def distinct_cells(cells: Any) -> tuple[list[Any], Ints]:
    """The distinct cells in order of appearance, and each cell's position among them."""
    if library_of(cells) == "pandas":
        found, distinct = cells.factorize(use_na_sentinel=False)
        return distinct.tolist(), found
    positions: dict[Any, int] = defaultdict(count().__next__)
    listed = cells.tolist() if isinstance(cells, np.ndarray) else cells
    found = np.fromiter(map(positions.__getitem__, listed), np.int64, len(cells))
    return list(positions), found


def combined(columns: Sequence[Ints], rows: int) -> Ints:
    """One code for each distinct combination of codes, counted from 0."""
    together = np.zeros(rows, np.int64)
    for column in columns:
        together = together * (column.max(initial=0) + 1) + column
        if together.max(initial=0) < 4 * rows:
            together = (np.cumsum(np.bincount(together) > 0) - 1)[together]
        else:
            together = np.unique(together, return_inverse=True)[1]
    return together


def first_rows(codes: Ints) -> tuple[Ints, Ints]:
    """The row in which each code first appears, in order, and the codes numbered anew in that order."""
    first = np.full(codes.max(initial=-1) + 1, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    order = np.argsort(first)
    return first[order[: np.count_nonzero(first < len(codes))]], np.argsort(order)[codes]


def filled_on(cells: Cells) -> Cells:
    """An empty cell repeats the last one before it, as the rest of a merged cell does."""
    return cells[np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), 0))]

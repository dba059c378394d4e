"""Any container of numbers, at any depth of nesting, as plain columns."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import singledispatch
from typing import Any

import numpy as np

from tsdisagg2py.containers import frames
from tsdisagg2py.containers.joining import as_plain, joined, with_dates_typed
from tsdisagg2py.containers.r_objects import from_r
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.errors import DisaggregationError, InputError, MissingExtraError
from tsdisagg2py.options import check_size, shown
from tsdisagg2py.tables.cells import is_vector, library_of
from tsdisagg2py.tables.plain import PlainTable
from tsdisagg2py.tables.series_table import SeriesTable

READERS = {
    "pandas": frames.from_pandas,
    "polars": frames.from_polars,
    "pyarrow": frames.from_arrow,
    "xarray": frames.from_xarray,
    "rpy2": from_r,
}
_LABELS = ("index", "columns", "coords", "indexes", "time_index", "dates", "times", "time", "timestamps", "tsp")


def unpacked(data: Any, owner: str, least: int | None = None) -> PlainTable | SeriesTable:
    """`least` is the number of rows needed, where that is known. The package's own tables are series already."""
    with _reading(data, owner):
        table = unpack(data, owner, least)
        if isinstance(table, SeriesTable):
            return table
        table.check_shape(owner)
        return with_dates_typed(owner, table)


@contextmanager
def _reading(data: Any, owner: str) -> Iterator[None]:
    try:
        yield
    except (DisaggregationError, MissingExtraError, MemoryError, Warning):
        raise
    except Exception as error:  # another library's object can fail anywhere, and in its own way
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{owner}, of type {type(data).__name__}, cannot be read as numbers: {cause}") from error


@singledispatch
def unpack(data: Any, owner: str, least: int | None = None) -> PlainTable | SeriesTable:
    """The columns and the labels of the rows, as they stand. The package's own tables register themselves."""
    if isinstance(data, SeriesTable | PlainTable):
        return data
    if library := library_of(data):
        table = READERS[library](data, owner)
        if table is not None:
            return table
    elif labels := [name for name in _LABELS if _holds_labels(data, name)]:
        raise InputError(
            f"{owner} is a {type(data).__name__}, whose .{labels[0]} may hold dates that cannot be read here; "
            "convert it to pandas, or pass its values alone"
        )
    if isinstance(data, Mapping):
        if not all(is_vector(part) or library_of(part) or _is_ours(part) for part in data.values()):
            raise InputError(f"{owner} is a dict, so each of its values must be a column of numbers")
        return joined(owner, [_part(part, name, owner) for name, part in data.items()])
    if isinstance(data, np.ndarray) and data.dtype.names:
        return PlainTable(list(data.dtype.names), [data[name] for name in data.dtype.names])
    if hasattr(data, "__array__"):
        return _unnamed(_from_array(data if np.ma.isMaskedArray(data) else np.asarray(data), owner, least))
    if isinstance(data, Sequence) and is_vector(data):
        return _from_sequence(data, owner, least)
    raise InputError(f"{owner} must be a list, an array or a table of numbers, but is {shown(data)}")


def _is_ours(data: Any) -> bool:
    return unpack.dispatch(type(data)) is not unpack.dispatch(object)


def _holds_labels(data: Any, name: str) -> bool:
    if type(data) in (list, tuple, dict, np.ndarray, np.recarray) or hasattr(data, "_fields"):
        return False
    labels = getattr(data, name, None)
    return labels is not None and not callable(labels) and not isinstance(data, Mapping)


def _unnamed(cells: list[Any]) -> PlainTable:
    return PlainTable([None] * len(cells), cells)


def is_plain(column: Any) -> bool:
    """Whether it is one column without any labels."""
    if type(column) in (list, tuple):
        return not len(column) or not is_vector(column[0])
    return isinstance(column, np.ndarray) and column.ndim == 1 and not column.dtype.names


def _part(data: Any, name: Hashable, owner: str) -> PlainTable:
    """One entry of a dict or a list. A single column goes by its key."""
    if is_plain(data) or frames.is_pandas_column(data):
        return PlainTable([name], [data])
    table = unpack(data, owner, 2)
    if isinstance(table, SeriesTable):
        table = as_plain(table)
    return replace(table, names=[name]) if len(table.names) == 1 else table


def _from_sequence(data: Sequence[Any], owner: str, least: int | None) -> PlainTable:
    check_size(owner, len(data))
    if not len(data) or not (is_vector(data[0]) or library_of(data[0]) == "polars"):
        return _unnamed([data])
    if all(is_plain(item) or not is_vector(item) for item in data):
        return _unnamed(_from_nested(data, owner, least))
    parts = [_part(item, None, owner) for item in data]
    if any(len(part.names) > 1 or _has_row_labels(part) for part in parts):
        return joined(owner, parts)
    return _unnamed(_from_nested([part.cells[0] for part in parts], owner, least))


def _has_row_labels(part: PlainTable) -> bool:
    """The rows of a frame are series too, but their labels are its column names, which hold no year."""
    return any(isinstance(cells, Dates) or re.search(r"\d{4}", str(next(iter(cells)))) for _, cells in part.index)


def _from_nested(rows: Sequence[Any], owner: str, least: int | None) -> list[Any]:
    """Read a list of lists along the axis that is long enough, by rows if both are."""
    lengths = {len(row) if is_vector(row) else -1 for row in rows}
    if len(lengths) > 1:
        raise InputError(f"the lists in {owner} differ in length; give every row or column in full")
    width = lengths.pop()
    if least is None and width > len(rows) > 1:
        raise InputError(
            f"{owner} is {len(rows)} lists of {width} values, which could be rows or columns; "
            "pass the series alone, or a dict of columns"
        )
    if len(rows) < min(width, least or 2):
        return list(rows)
    check_size(owner, len(rows), width)
    return list(zip(*rows, strict=True))


def _from_array(array: Any, owner: str, least: int | None) -> list[Any]:
    if array.ndim not in (1, 2):
        raise InputError(f"{owner} must be a series or a table, but has {array.ndim} dimensions")
    if array.ndim == 1 or (least is None and len(array) == 1):
        return [array.reshape(-1)]
    check_size(owner, *array.shape)
    return list(array.T)

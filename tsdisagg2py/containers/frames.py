"""The objects of pandas, polars, pyarrow and xarray as columns. None of these libraries is imported."""

import datetime
import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from tsdisagg2py.containers.date_cells import column_dates
from tsdisagg2py.dates.stamps import Dates, from_instants
from tsdisagg2py.dates.words import role_of
from tsdisagg2py.errors import DateWarning, InputError
from tsdisagg2py.options import check_size
from tsdisagg2py.tables.cells import library_of
from tsdisagg2py.tables.plain import Level, PlainTable
from tsdisagg2py.warning import warn


def is_pandas_column(data: Any) -> bool:
    """An Index or an extension array, which has no labels of its own."""
    return library_of(data) == "pandas" and not hasattr(data, "iloc")


def _levels(index: Any) -> tuple[Level, ...]:
    if type(index).__name__ == "RangeIndex" and index.start == 0:
        return ()
    if index.nlevels == 1:
        return ((index.name, index),)
    return tuple((name, index.get_level_values(i)) for i, name in enumerate(index.names))


def from_pandas(data: Any, owner: str) -> PlainTable | None:
    if is_pandas_column(data):
        return PlainTable([data.name], [data]) if hasattr(data, "name") else None
    if data.ndim == 1:
        cells = data.values if data.dtype == "float64" else data
        return PlainTable([data.name if data.name != "" else None], [cells], index=_levels(data.index))
    check_size(owner, *data.shape)
    kinds = {dtype.kind if type(dtype).__module__.startswith("numpy") else None for dtype in set(data.dtypes)}
    cells = list(data.to_numpy().T) if kinds == {"f"} else [column for _, column in data.items()]
    return PlainTable(data.columns.tolist(), cells, index=_levels(data.index))


def _zone(name: str | None) -> datetime.tzinfo | None:
    if name and re.fullmatch(r"[-+]\d\d:?\d\d", name):
        return datetime.datetime.strptime(name, "%z").tzinfo
    return ZoneInfo(name) if name else None


def _polars_column(column: Any, owner: str) -> Any:
    kind = str(column.dtype)
    if kind.startswith("Date"):
        return from_instants(owner, column.to_numpy(), _zone(getattr(column.dtype, "time_zone", None)), column.name)
    return column.to_numpy() if kind.startswith(("Float", "Int", "UInt")) and "128" not in kind else column.to_list()


def from_polars(data: Any, owner: str) -> PlainTable:
    data = data.collect() if type(data).__name__ == "LazyFrame" else data
    check_size(owner, *data.shape)
    columns = data.get_columns() if len(data.shape) == 2 else [data]
    return PlainTable(
        [column.name or None for column in columns], [_polars_column(column, owner) for column in columns]
    )


def _arrow_column(column: Any, owner: str, name: Hashable) -> Any:
    kind = str(column.type)
    if kind.startswith(("timestamp", "date")):
        zone = _zone(getattr(column.type, "tz", None))
        return from_instants(owner, column.to_numpy(zero_copy_only=False), zone, name)
    if kind.startswith("extension<pandas."):
        return column.to_pandas()
    is_number = re.fullmatch(r"u?int\d+|(half)?float|double", kind)
    return column.to_numpy(zero_copy_only=False) if is_number else column.to_pylist()


def from_arrow(data: Any, owner: str) -> PlainTable:
    if not hasattr(data, "schema"):
        check_size(owner, len(data))
        return PlainTable([None], [_arrow_column(data, owner, None)])
    check_size(owner, data.num_rows, data.num_columns)
    if (data.schema.pandas_metadata or {}).get("index_columns"):  # only pandas can rebuild its own index
        return from_pandas(data.to_pandas(), owner) or PlainTable([], [])
    names = list(data.schema.names)
    return PlainTable(
        names, [_arrow_column(*pair) for pair in zip(data.columns, [owner] * len(names), names, strict=True)]
    )


def _is_time(coordinate: Any) -> bool:
    dated = coordinate.dtype.kind == "M" or hasattr(coordinate.values[0], "year")
    return dated or role_of(coordinate.name) is not None


def _cf_bounds(data: Any, along: Hashable, owner: str) -> tuple[Hashable, Dates] | None:
    """The variable that holds the instants at which each period starts and is over, as netCDF files have it."""
    variables = getattr(data, "variables", data.coords)
    pairs = [name for name, own in variables.items() if own.shape == (data.sizes[along], 2) and own.dims[0] == along]
    for name in pairs:
        starts, stops = (column_dates(owner, side, along) for side in variables[name].values.T)
        if starts and stops:
            unit = "M8[D]" if starts.at_midnight and stops.at_midnight else "M8[s]"
            over = (stops.stamps.astype("M8[s]") + np.timedelta64(60 if unit == "M8[D]" else 0, "s")).astype(unit)
            return name, replace(starts, stamps=starts.stamps.astype(unit), stops=over)
    if along in data.coords and (absent := (data[along].attrs | data[along].encoding).get("bounds")):
        text = f"{owner}'s time has its bounds in {absent!r}, which it lacks, so the stamps alone are used"
        warn(f"{text}; pass the Dataset with both variables", DateWarning)
    return None


def _gridded(owner: str, dims: list[Hashable]) -> InputError:
    return InputError(
        f"{owner} is a grid over {tuple(dims)}; stack those into one dimension, as in "
        f"{owner}.stack(cell={tuple(dims)}), and pass that to models.panel"
    )


def _index_of(data: Any, coordinate: Any) -> Any:
    """pandas' index knows its frequency and its zone, which the bare values lose."""
    index = data.indexes.get(coordinate.name)
    return coordinate.values if index is None else index


def from_xarray(data: Any, owner: str) -> PlainTable:
    """The rows run along the dimension that has the dates, or else along the first."""
    if not hasattr(data, "coords"):
        return PlainTable([None], [data.values])
    coordinates = [own for own in data.coords.values() if own.ndim == 1 and own.size]
    along = next((own.dims[0] for own in coordinates if _is_time(own)), next(iter(data.dims), None))
    table, bounds = PlainTable([], []), None if along is None else _cf_bounds(data, along, owner)
    for array in data.data_vars.values() if hasattr(data, "data_vars") else [data]:
        if bounds and array.name == bounds[0]:
            continue
        array = array.squeeze([dim for dim, size in array.sizes.items() if size == 1 and dim != along])
        if along in array.dims and array.ndim > 2:
            raise _gridded(owner, [dim for dim in array.dims if dim != along])
        if along not in array.dims:
            raise InputError(f"{owner} must be a series or a table over time, but has the dimensions {array.dims}")
        array = array.transpose(along, ...)
        check_size(owner, *array.shape)
        has_names = array.ndim == 2 and array.dims[-1] in array.indexes
        across = array.indexes[array.dims[-1]] if has_names else [None] * array.shape[-1]
        table.names.extend([array.name] if array.ndim == 1 else across)
        table.cells.extend([array.values] if array.ndim == 1 else array.values.T)
    if bounds:
        return replace(table, index=((along, bounds[1]),))
    if along in data.indexes and data.indexes[along].nlevels > 1:
        return replace(table, index=_levels(data.indexes[along]))
    labels = [own for own in coordinates if own.dims == (along,) and (own.name == along or _is_time(own))]
    return replace(table, index=tuple((own.name, _index_of(data, own)) for own in labels))

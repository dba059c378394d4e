"""The objects of pandas, polars, pyarrow and xarray as columns. None of these libraries is imported."""

import datetime
import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any
from zoneinfo import ZoneInfo

from tsdisagg2py.dates.stamps import from_instants
from tsdisagg2py.dates.words import role_of
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.columns import Columns, Level, library_of
from tsdisagg2py.options import check_size


def is_pandas_column(data: Any) -> bool:
    """An Index or an extension array, which has no labels of its own."""
    return library_of(data) == "pandas" and not hasattr(data, "iloc")


def _levels(index: Any) -> tuple[Level, ...]:
    if type(index).__name__ == "RangeIndex" and index.start == 0:
        return ()
    if index.nlevels == 1:
        return ((index.name, index),)
    return tuple((name, index.get_level_values(i)) for i, name in enumerate(index.names))


def from_pandas(data: Any, owner: str) -> Columns | None:
    if is_pandas_column(data):
        return Columns([data.name], [data]) if hasattr(data, "name") else None
    if data.ndim == 1:
        cells = data.values if data.dtype == "float64" else data
        return Columns([data.name if data.name != "" else None], [cells], index=_levels(data.index))
    check_size(owner, *data.shape)
    kinds = {dtype.kind if type(dtype).__module__.startswith("numpy") else None for dtype in set(data.dtypes)}
    cells = list(data.to_numpy().T) if kinds == {"f"} else [column for _, column in data.items()]
    return Columns(data.columns.tolist(), cells, index=_levels(data.index))


def _zone(name: str | None) -> datetime.tzinfo | None:
    if name and re.fullmatch(r"[-+]\d\d:?\d\d", name):
        return datetime.datetime.strptime(name, "%z").tzinfo
    return ZoneInfo(name) if name else None


def _polars_column(column: Any, owner: str) -> Any:
    kind = str(column.dtype)
    if kind.startswith("Date"):
        return from_instants(owner, column.to_numpy(), _zone(getattr(column.dtype, "time_zone", None)), column.name)
    return column.to_numpy() if kind.startswith(("Float", "Int", "UInt")) and "128" not in kind else column.to_list()


def from_polars(data: Any, owner: str) -> Columns:
    data = data.collect() if type(data).__name__ == "LazyFrame" else data
    check_size(owner, *data.shape)
    columns = data.get_columns() if len(data.shape) == 2 else [data]
    return Columns([column.name or None for column in columns], [_polars_column(column, owner) for column in columns])


def _arrow_column(column: Any, owner: str, name: Hashable) -> Any:
    kind = str(column.type)
    if kind.startswith(("timestamp", "date")):
        zone = _zone(getattr(column.type, "tz", None))
        return from_instants(owner, column.to_numpy(zero_copy_only=False), zone, name)
    if kind.startswith("extension<pandas."):
        return column.to_pandas()
    is_number = re.fullmatch(r"u?int\d+|(half)?float|double", kind)
    return column.to_numpy(zero_copy_only=False) if is_number else column.to_pylist()


def from_arrow(data: Any, owner: str) -> Columns:
    if not hasattr(data, "schema"):
        check_size(owner, len(data))
        return Columns([None], [_arrow_column(data, owner, None)])
    check_size(owner, data.num_rows, data.num_columns)
    if (data.schema.pandas_metadata or {}).get("index_columns"):  # only pandas can rebuild its own index
        return from_pandas(data.to_pandas(), owner) or Columns([], [])
    names = list(data.schema.names)
    return Columns(
        names, [_arrow_column(*pair) for pair in zip(data.columns, [owner] * len(names), names, strict=True)]
    )


def _is_time(coordinate: Any) -> bool:
    dated = coordinate.dtype.kind == "M" or hasattr(coordinate.values[0], "year")
    return dated or role_of(coordinate.name) is not None


def from_xarray(data: Any, owner: str) -> Columns:
    """The rows run along the dimension that has the dates, or else along the first."""
    if not hasattr(data, "coords"):
        return Columns([None], [data.values])
    coordinates = [own for own in data.coords.values() if own.ndim == 1 and own.size]
    along = next((own.dims[0] for own in coordinates if _is_time(own)), next(iter(data.dims), None))
    table = Columns([], [])
    for array in data.data_vars.values() if hasattr(data, "data_vars") else [data]:
        array = array.squeeze([dim for dim, size in array.sizes.items() if size == 1 and dim != along])
        if array.ndim not in (1, 2) or along not in array.dims:
            raise InputError(f"{owner} must be a series or a table over time, but has the dimensions {array.dims}")
        array = array.transpose(along, ...)
        check_size(owner, *array.shape)
        across = array.indexes.get(array.dims[-1], [None] * array.shape[-1])
        table.names.extend([array.name] if array.ndim == 1 else across)
        table.cells.extend([array.values] if array.ndim == 1 else array.values.T)
    if along in data.indexes and data.indexes[along].nlevels > 1:
        return replace(table, index=_levels(data.indexes[along]))
    labels = [own for own in coordinates if own.dims == (along,) and (own.name == along or _is_time(own))]
    return replace(table, index=tuple((own.name, data.indexes.get(own.name, own.values)) for own in labels))

"""R's vectors, matrices, data frames, ts, zoo and xts. They are read below rpy2's converters, so none interferes."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.containers.joining import joined
from tsdisagg2py.dates import zones
from tsdisagg2py.dates.periods import month_numbers, seconds
from tsdisagg2py.dates.stamps import Dates, from_instants, named_periods
from tsdisagg2py.errors import DateWarning, InputError
from tsdisagg2py.options import check_size
from tsdisagg2py.tables.cells import R_NA, is_missing
from tsdisagg2py.tables.plain import PlainTable
from tsdisagg2py.warning import warn

_MONTHS = {"yearqtr": 3, "yearmon": 1}
_NUMERIC = ("REALSXP", "INTSXP", "LGLSXP")


def _base(function: str, *arguments: Any) -> Any:
    from rpy2 import rinterface

    return rinterface.baseenv[function](*arguments)


def _attribute(vector: Any, name: str) -> Any:
    return vector.do_slot(name) if name in vector.list_attrs() else ()


def _strings(vector: Any) -> list[Any]:
    return [None if is_missing(text) else text for text in vector] if _kind(vector) == "STRSXP" else []


def _kind(vector: Any) -> str:
    return vector.typeof.name if hasattr(vector, "typeof") else ""


def _numbers(vector: Any) -> Floats:
    raw = np.array(vector.memoryview()).ravel(order="F")
    if "integer64" in vector.rclass:  # the bits of an integer, kept in a double
        return np.where(raw.view(np.int64) == np.iinfo(np.int64).min, np.nan, raw.view(np.int64))
    return raw if _kind(vector) == "REALSXP" else np.where(raw == R_NA, np.nan, raw)


def _instants(owner: str, vector: Any, zone_name: str, name: Hashable) -> Dates:
    instants = Dates(owner, _numbers(vector).astype("M8[s]")).stamps
    with suppress(KeyError, ValueError, OSError):
        return from_instants(owner, instants, ZoneInfo(zone_name), name)
    # Only R knows its session's zone, and names such as "UTC+3".
    times = _base(".POSIXct", _base("as.vector", vector), zone_name)
    local = np.array(list(_base("format", times, "%Y-%m-%dT%H:%M:%S")), "M8[s]")
    offsets = seconds(local) - seconds(instants)
    if not zone_name and not np.ptp(offsets):
        return Dates(owner, local, name=name)
    return Dates(owner, local, zone=zones.from_offsets(seconds(instants), offsets), name=name, instants=instants)


def _cells(vector: Any, owner: str, name: Hashable = None) -> Any:
    classes = set(vector.rclass)
    if _kind(vector) == "STRSXP":
        return _strings(vector)
    if _kind(vector) not in _NUMERIC or "difftime" in classes:
        raise InputError(f"{owner} holds an R object of class {', '.join(sorted(classes))}, not numbers")
    if "POSIXct" in classes:
        return _instants(owner, vector, next(iter(_attribute(vector, "tzone")), ""), name)
    numbers = _numbers(vector)
    if "factor" in classes:
        levels = _strings(_attribute(vector, "levels"))
        return [None if np.isnan(code) else levels[int(code) - 1] for code in numbers]
    if classes & {"Date", *_MONTHS}:
        if np.isnan(numbers).any():
            raise InputError(f"{owner} has no date in row {np.argmax(np.isnan(numbers)) + 1}")
        months = next((_MONTHS[kind] for kind in classes & {*_MONTHS}), None)
        return named_periods(owner, np.rint((numbers - 1970) * 12), months) if months else numbers.astype("M8[D]")
    return numbers


def _ts_dates(vector: Any, owner: str, rows: int) -> Dates | None:
    """A ts that starts at R's default of 1 carries no calendar."""
    start, _, frequency = _attribute(vector, "tsp") or (1, 1, 1)
    months = round(12 / frequency)
    if start < 100:
        return None
    if not months or abs(months * frequency - 12) > 1e-6:
        warn(
            f"{owner} is a ts of frequency {frequency:g}, which does not fit the calendar, so its start {start:g} "
            "is not used; to align it by date, give it as a zoo with dates",
            DateWarning,
        )
        return None
    return named_periods(owner, round((start - 1970) * 12) + months * np.arange(rows), months)


def _zoo_index(vector: Any, owner: str) -> Any:
    index = _attribute(vector, "index")
    if "xts" not in vector.rclass:
        cells = _cells(index, owner)
        is_years = isinstance(cells, np.ndarray) and cells.dtype.kind == "f" and np.isin(cells, range(1000, 3000)).all()
        return named_periods(owner, (cells - 1970) * 12, 12) if is_years else cells
    kind = next(iter(_attribute(index, "tclass") or _attribute(vector, ".indexCLASS")), "")
    dates = _instants(owner, index, next(iter(_attribute(index, "tzone") or _attribute(vector, "tzone")), ""), None)
    if kind in _MONTHS:
        return named_periods(owner, month_numbers(dates.stamps + np.timedelta64(1, "D")), _MONTHS[kind])
    return Dates(owner, dates.stamps.astype("M8[D]")) if kind == "Date" else dates


def _from_list(data: Any, owner: str) -> PlainTable:
    names = _strings(_attribute(data, "names")) or [None] * len(data)
    parts = []
    for name, entry in zip(names, data, strict=True):
        check_size(owner, len(entry), len(data))
        part = from_r(entry, owner, name or None)
        parts.append(replace(part, names=[name or None]) if len(part.names) == 1 else part)
    table = joined(owner, parts)
    row_names = _strings(_attribute(data, "row.names"))
    return replace(table, index=((None, row_names),)) if row_names and not table.index else table


def from_r(data: Any, owner: str, name: Hashable = None) -> PlainTable:
    if not hasattr(data, "__len__") or not _kind(data):
        raise InputError(f"{owner} is an R object without values")
    data = _base("as.POSIXct" if "POSIXlt" in data.rclass else "identity", data)
    if _kind(data) == "VECSXP":
        return _from_list(data, owner)
    shape = tuple(_attribute(data, "dim")) or (len(data),)
    if len(shape) > 2:
        raise InputError(f"{owner} must be a series or a table, but has {len(shape)} dimensions")
    check_size(owner, *shape)
    rows, values = shape[0], _cells(data, owner, name)
    cells = [values] if len(values) == rows else [values[i : i + rows] for i in range(0, len(values), rows)]
    labels = [*map(_strings, _attribute(data, "dimnames")), [], []]
    index = _zoo_index(data, owner) if "zoo" in data.rclass else labels[0] or _strings(_attribute(data, "names"))
    index = _ts_dates(data, owner, rows) or index
    return PlainTable(labels[1] or [None] * len(cells), cells, ((None, index),) if len(index) else ())

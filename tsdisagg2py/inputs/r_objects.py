"""R vectors, matrices, data frames and ts objects, as rpy2 hands them over."""

import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from tsdisagg2py.dates.stamps import Dates, named_periods
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.columns import Columns
from tsdisagg2py.options import check_size

NA_INTEGER = -(2**31)


def _attribute(vector: Any, name: str) -> Any:
    return vector.do_slot(name) if name in vector.list_attrs() else ()


def _column(vector: Any, owner: str) -> Any:
    kind, classes = vector.typeof.name, set(vector.rclass)
    if kind == "STRSXP":
        return list(vector)
    if kind not in ("REALSXP", "INTSXP", "LGLSXP"):
        raise InputError(f"{owner} holds an R object of class {', '.join(classes)}, not numbers")
    numbers = np.array(vector.memoryview(), dtype=float).ravel(order="F")
    if kind != "REALSXP":
        numbers[numbers == NA_INTEGER] = np.nan
    if "factor" in classes:
        levels = list(_attribute(vector, "levels"))
        return [None if np.isnan(code) else levels[int(code) - 1] for code in numbers]
    if "Date" in classes:
        return numbers.astype("M8[D]")
    if "POSIXct" in classes:
        name = next(iter(_attribute(vector, "tzone")), "")
        zone = ZoneInfo(name) if name else None
        return [None if np.isnan(time) else datetime.datetime.fromtimestamp(time, zone) for time in numbers]
    return numbers


def _ts_dates(vector: Any, owner: str, rows: int) -> Dates | None:
    """A ts that starts at R's default of 1, or is not in whole months, carries no calendar."""
    start, _, frequency = _attribute(vector, "tsp") or (1, 1, 1)
    if start < 100 or frequency not in (1, 2, 3, 4, 6, 12):
        return None
    months = 12 // int(frequency)
    return named_periods(owner, round((start - 1970) * 12) + months * np.arange(rows), months)


def read_r_object(data: Any, owner: str) -> Columns:
    if not hasattr(data, "__len__"):
        raise InputError(f"{owner} is an R object without values")
    if data.typeof.name == "VECSXP":
        for column in data:
            check_size(owner, len(column), len(data))
        cells = [_column(column, owner) for column in data]
        return Columns(list(_attribute(data, "names")) or [None] * len(cells), cells)
    shape = tuple(_attribute(data, "dim")) or (len(data),)
    if len(shape) > 2:
        raise InputError(f"{owner} must be a series or a table, but has {len(shape)} dimensions")
    check_size(owner, *shape)
    rows, values = shape[0], _column(data, owner)
    cells = [values[start : start + rows] for start in range(0, len(values), max(rows, 1))]
    labels = list(_attribute(data, "dimnames"))
    named = len(labels) == 2 and labels[1].typeof.name == "STRSXP"
    return Columns(list(labels[1]) if named else [None] * len(cells), cells, _ts_dates(data, owner, rows))

"""The dates in pandas and polars objects, and in the columns of any table."""

import datetime
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from tsdisagg2py.dates.columns import find_dates, role_of
from tsdisagg2py.dates.periods import WEEKDAYS, Frequency
from tsdisagg2py.dates.spelling import DateOptions, looks_like_date, parse_dates
from tsdisagg2py.dates.stamps import WEEKS, Dates, named_periods
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.columns import Columns, library_of

_PERIOD_MONTHS = {"Y": 12, "A": 12, "Q": 3, "M": 1}


def _from_periods(owner: str, periods: Any, name: Hashable) -> Dates:
    if periods.isna().any():
        raise InputError(f"{owner} has no date in row {np.argmax(periods.isna()) + 1}")
    unit = periods.freqstr.lstrip("0123456789").partition("-")[0]
    code = periods.freqstr
    if unit in _PERIOD_MONTHS:
        months = _PERIOD_MONTHS[unit] * periods.freq.n
        return named_periods(owner, periods.asfreq("M", "start").asi8, months, period_code=code, name=name)
    if unit not in ("D", "B"):
        raise InputError(f"{owner} is weekly: {WEEKS}" if unit == "W" else f"{owner} is finer than daily")
    days = periods.asfreq("D").asi8.astype("M8[D]")
    return Dates(owner, days, as_periods=unit == "D", period_code=code if unit == "D" else None, name=name)


def _from_timestamps(owner: str, stamps: Any, name: Hashable) -> Dates:
    """A pandas frequency, where the index has one, says what the stamps alone may leave open."""
    dates = Dates(owner, np.asarray(stamps.tz_localize(None)), zone=stamps.tz, name=name)
    offset = type(getattr(stamps, "freq", None)).__name__
    if offset in ("BusinessDay", "CustomBusinessDay") and stamps.freq.n == 1:
        week = getattr(stamps.freq, "calendar", None) or np.busdaycalendar(WEEKDAYS)
        mask = "".join(str(int(works)) for works in week.weekmask)
        return replace(dates, frequency=Frequency(0, mask, tuple(week.holidays.astype(str).tolist())))
    for word, months in (("HalfYear", 6), ("Year", 12), ("Quarter", 3), ("Month", 1)):
        if offset.removeprefix("Business").removeprefix("B") in (f"{word}Begin", f"{word}End"):
            side = "end" if offset.endswith("End") else "start"
            span = months * abs(stamps.freq.n)
            # Every third month start may still be a quarter named after its last month.
            return replace(dates, frequency=Frequency(span), side=side) if span == months else dates
    return dates


def _from_objects(owner: str, cells: list[Any], name: Hashable) -> Dates | None:
    first = next((cell for cell in cells if cell is not None), None)
    if isinstance(first, str) and looks_like_date(first) and not _is_number(first):
        return replace(parse_dates(owner, list(map(str, cells)), DateOptions()), name=name)
    if not isinstance(first, datetime.date | np.datetime64) and type(first).__name__ != "Period":
        return None
    if type(first).__name__ == "Period":
        import pandas

        return _from_periods(owner, pandas.PeriodIndex(cells).array, name)
    local = [cell.replace(tzinfo=None) if isinstance(cell, datetime.datetime) else cell for cell in cells]
    return Dates(owner, np.array(local, dtype="M8[us]"), zone=getattr(first, "tzinfo", None), name=name)


def _is_number(text: str) -> bool:
    return text.strip().replace(".", "", 1).isdecimal()


def _column_dates(owner: str, column: Any, name: Hashable) -> Dates | None:
    """The column as dates, if that is what it holds."""
    if isinstance(column, np.ndarray) and column.dtype.kind in "biuf":
        return None
    library = library_of(column)
    dtype = str(getattr(column, "dtype", "object")).lower()
    if dtype.startswith(("float", "int", "uint", "bool")):
        return None
    if library == "pandas" and dtype.startswith("period"):
        return _from_periods(owner, column.array, name)
    if library == "pandas" and dtype.startswith("datetime64"):
        return _from_timestamps(owner, column if hasattr(column, "freq") else column.array, name)
    if library is None and dtype.startswith("datetime64"):
        return Dates(owner, column.copy(), name=name)
    if isinstance(next(iter(column)), int | float):
        return None
    return _from_objects(owner, list(column), name)


def _numbered_dates(owner: str, table: Columns, index: Any) -> tuple[Dates | None, set[int]]:
    """Dates from whole numbers: an index of years, or columns named year, quarter and so on."""
    named = [j for j, name in enumerate(table.names) if role_of(name)]
    parts = [(table.names[j], table.cells[j]) for j in named]
    if index is not None and not named:
        parts = [(name or "", index.get_level_values(i)) for i, name in enumerate(index.names)]
        if index.nlevels == 1 and not (len(str(index[0])) == 4 and str(index[0]).isdecimal()):
            return None, set()
    if not parts:
        return None, set()
    texts = [[str(cell).removesuffix(".0") for cell in cells] for _, cells in parts]
    # The empty column stands for the values, without which a lone column is never taken for dates.
    dates, labels = find_dates(owner, [str(name) for name, _ in parts] + [""], [*texts, [""]], DateOptions())
    return dates, {named[j] for j in labels if named}


def split_dates(owner: str, table: Columns, index: Any) -> Columns:
    """Take the dates out of a table: from its date column or its pandas index."""
    found = {j: _column_dates(owner, table.cells[j], name) for j, name in enumerate(table.names)}
    labels = {j for j, dates in found.items() if dates}
    dates = found[min(labels)] if labels else None
    if index is not None and index.nlevels == 1:
        dates = _column_dates(owner, index, index.name) or dates
    return table.without(labels, dates, owner) if dates else table


def split_numbered_dates(owner: str, table: Columns, index: Any) -> Columns:
    """The same for dates held as whole numbers, which R would take for data."""
    dates, labels = _numbered_dates(owner, table, index)
    return table.without(labels, dates, owner) if dates else table

"""A column as dates, if that is its type: NumPy's, pandas', Python's or cftime's."""

import datetime
import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from tsdisagg2py.caches import SHORT, SmallCache
from tsdisagg2py.dates import zones
from tsdisagg2py.dates.periods import ONE_DAY, WEEKDAYS, Frequency, seconds
from tsdisagg2py.dates.spelling import DateOptions, parse_dates
from tsdisagg2py.dates.stamps import Dates, model_calendar_error
from tsdisagg2py.errors import InputError
from tsdisagg2py.options import shown
from tsdisagg2py.tables.cells import Unreadable, is_missing, library_of

_RECENT = SmallCache[Dates](16)
_PERIOD_STEPS = {
    **{code: ("month", months) for code, months in (("Y", 12), ("A", 12), ("Q", 3), ("M", 1))},
    "W": ("day", 7),
    "D": ("day", 1),
    **{code: ("second", size) for code, size in (("h", 3600), ("H", 3600), ("min", 60), ("T", 60), ("s", 1))},
}


def _from_periods(owner: str, periods: Any, name: Hashable) -> Dates:
    if periods.isna().any():
        raise InputError(f"{owner} has no date in row {np.argmax(periods.isna()) + 1}")
    code = periods.freqstr
    letters = code.lstrip("0123456789").partition("-")[0]
    if letters == "B":
        return Dates(owner, periods.asfreq("D").asi8.astype("M8[D]"), name=name)
    if letters not in _PERIOD_STEPS:
        raise InputError(f"{owner} is in steps below a second; pass it without dates, and s as a number")
    unit, size = _PERIOD_STEPS[letters]
    tick = {"month": "M", "day": "D", "second": "s"}[unit]
    stamps = periods.asfreq(tick, "start").asi8.astype(f"M8[{tick}]")
    if periods.freq.n > 1 and (np.diff(periods.asi8) % periods.freq.n).any():  # such as moving annual totals
        stops = stamps + np.timedelta64(size * periods.freq.n, tick)  # type: ignore[call-overload]
        opens, stops = (own if unit == "second" else own.astype("M8[D]") for own in (stamps, stops))
        return Dates(owner, opens, as_periods=True, name=name, stops=stops)
    # Daily periods may still skip weekends.
    frequency = None if code == "D" and len(stamps) > 1 else Frequency(unit, size * periods.freq.n)
    return Dates(owner, stamps, frequency, "start", as_periods=True, period_code=code, name=name)


def _from_timestamps(owner: str, stamps: Any, name: Hashable) -> Dates:
    """A pandas frequency, where the index has one, says what the stamps alone may leave open."""
    instants = None if stamps.tz is None else np.asarray(stamps.tz_convert(None))
    dates = Dates(owner, np.asarray(stamps.tz_localize(None)), zone=stamps.tz, name=name, instants=instants)
    offset = type(getattr(stamps, "freq", None)).__name__
    if offset in ("BusinessDay", "CustomBusinessDay") and stamps.freq.n == 1:
        week = getattr(stamps.freq, "calendar", None) or np.busdaycalendar(WEEKDAYS)
        mask = "".join(str(int(works)) for works in week.weekmask)
        return replace(dates, frequency=Frequency("day", 1, mask, tuple(week.holidays.astype(str).tolist())))
    if offset == "Week":
        return replace(dates, frequency=Frequency("day", 7 * abs(stamps.freq.n)), hint="pandas")
    for word, months in (("HalfYear", 6), ("Year", 12), ("Quarter", 3), ("Month", 1)):
        # Every third month start may still be a quarter named after its last month.
        if re.fullmatch(f"(Business|B)?{word}(Begin|End)", offset) and (abs(stamps.freq.n) == 1 or months == 12):
            step = months * abs(stamps.freq.n)
            return replace(dates, frequency=Frequency("month", step), side="end" if "End" in offset else "start")
    return dates


def _from_intervals(owner: str, intervals: Any, name: Hashable) -> Dates:
    """Between whole days, `closed` says which of the two belong to the period."""
    left, right = (_from_timestamps(owner, side, name) for side in (intervals.left, intervals.right))
    left = replace(left, frequency=None, side=None, hint=None)
    if not (left.at_midnight and right.at_midnight):
        return replace(left, stops=(right.stamps if right.instants is None else right.instants).astype("M8[s]"))
    late = seconds(right.stamps) % zones.DAY > 3600
    opens = left.stamps.astype("M8[D]") + ONE_DAY * (intervals.closed in ("right", "neither"))
    stops = right.stamps.astype("M8[D]") + ONE_DAY * (late | (intervals.closed in ("right", "both")))
    return replace(left, stamps=opens, stops=stops, instants=None)


def _from_period_objects(owner: str, cells: list[Any], name: Hashable) -> Dates:
    import pandas

    if len({cell.freqstr for cell in cells}) == 1:
        return _from_periods(owner, pandas.PeriodIndex(cells).array, name)
    opens, lasts = np.array([[cell.asfreq("D", side).ordinal for side in ("start", "end")] for cell in cells]).T
    return Dates(owner, opens.astype("M8[D]"), as_periods=True, name=name, stops=(lasts + 1).astype("M8[D]"))


def _from_python_dates(owner: str, cells: list[Any], name: Hashable) -> Dates:
    local = [cell.replace(tzinfo=None) if isinstance(cell, datetime.datetime) else cell for cell in cells]
    dates = Dates(owner, np.array(local, dtype="M8[us]"), name=name)
    given = [cell.utcoffset() if isinstance(cell, datetime.datetime) else None for cell in cells]
    if all(offset is None for offset in given):
        return dates
    if None in given:
        raise InputError(f"{owner} has a time zone in some rows, but none in row {given.index(None) + 1}")
    offsets = np.array(given, "m8[s]")
    instants = dates.stamps - offsets
    one_zone = len({str(cell.tzinfo) for cell in cells}) == 1
    zone = cells[0].tzinfo if one_zone else zones.from_offsets(seconds(instants), offsets.astype(np.int64))
    return replace(dates, zone=zone, instants=instants)


def _kind(cell: Any) -> str | None:
    if isinstance(cell, datetime.date | np.datetime64):
        return "date"
    if type(cell).__module__.startswith("cftime"):
        return "model calendar"
    return type(cell).__name__ if type(cell).__name__ in ("Period", "Interval") else None


def _from_model_calendar(owner: str, cells: list[Any], name: Hashable) -> Dates:
    calendar = None if cells[0].calendar in ("standard", "gregorian", "proleptic_gregorian") else cells[0].calendar
    try:
        return replace(parse_dates(owner, list(map(str, cells)), DateOptions()), name=name, calendar=calendar)
    except InputError:
        if calendar:
            raise model_calendar_error(owner, calendar) from None
        raise


def _from_objects(owner: str, cells: list[Any], name: Hashable) -> Dates | None:
    kind = _kind(next((cell for cell in cells if not is_missing(cell)), None))
    if kind is None or (kind == "Interval" and not hasattr(getattr(cells[0], "left", None), "year")):
        return None
    for row, cell in enumerate(cells, start=1):
        if is_missing(cell):
            raise InputError(f"{owner} has no date in row {row}")
        if _kind(cell) != kind:
            raise InputError(f"{owner} has {shown(cell)} in row {row}, where a date should be; drop that row")
    if kind == "model calendar":
        return _from_model_calendar(owner, cells, name)
    if kind == "Interval":
        import pandas

        return column_dates(owner, pandas.IntervalIndex(cells), name)
    return (_from_period_objects if kind == "Period" else _from_python_dates)(owner, cells, name)


def column_dates(owner: str, column: Any, name: Hashable) -> Dates | None:
    if isinstance(column, Dates):
        return column
    kind = getattr(column, "dtype", "object")
    if isinstance(kind, np.dtype) and kind.kind in "biuf":
        return None
    dtype = str(kind).lower()
    if library_of(column) == "pandas":
        if dtype.startswith(("period", "datetime64")):
            stamps = column if hasattr(type(column), "asi8") else column.array
            reader = _from_periods if dtype.startswith("period") else _from_timestamps
            if len(stamps) > SHORT:
                return reader(owner, stamps, name)
            key = (
                owner,
                name,
                type(name),
                dtype,
                getattr(stamps, "freq", None),
                getattr(stamps, "tz", None),
                stamps.asi8.tobytes(),
            )
            return _RECENT.get(key, lambda: reader(owner, stamps.copy(), name))
        if dtype.startswith("interval[datetime"):
            return _from_intervals(owner, getattr(column, "array", column), name)
    if dtype.startswith("datetime64"):
        return Dates(owner, np.array(column), name=name)
    first = next(iter(column), None)
    if dtype.startswith(("float", "int", "uint", "bool")) or (isinstance(first, int | float | str) and first == first):
        return None
    return _from_objects(owner, list(column), name)


def typed(owner: str, name: Hashable, cells: Any) -> Any:
    """The cells, as `Dates` if that is their type. A fault in those waits until they are needed."""
    if isinstance(cells, Unreadable) or (type(cells) is np.ndarray and cells.dtype.kind == "f"):
        return cells
    try:
        return column_dates(owner, cells, name) or cells
    except InputError as error:
        return Unreadable(error, len(cells))

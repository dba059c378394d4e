"""Dates as the caller wrote them. `reading.py` says which periods they stand for."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates import zones
from tsdisagg2py.dates.periods import DAYS, Frequency, Periods, Times, seconds
from tsdisagg2py.errors import InputError


@dataclass(frozen=True, eq=False)
class Dates:
    """One stamp for each row, in the caller's order and local time.

    The unit of `stamps` is months where the caller named only the month.
    """

    owner: str  # what messages call the data
    stamps: Times
    frequency: Frequency | None = None  # where the source declares it
    side: str | None = None  # "start" or "end", where the source declares which the stamp marks
    as_periods: bool = False  # the caller holds periods, not instants
    period_code: str | None = None  # pandas' name for those periods
    zone: zones.Zone = None
    name: Hashable = None
    instants: Times | None = None  # the stamps in UTC, where there is a zone
    stops: Times | None = None  # for periods with their own bounds, when each is over; in UTC beside `instants`
    hint: str | None = None  # the side that a column's name suggests
    from_file: bool = False  # so that a remedy can name an option of `read()`
    calendar: str | None = None  # that of a climate model, whose months lack some of our days
    is_stacked: bool = False  # labels of several frequencies, whose periods overlap

    def __post_init__(self) -> None:
        for times in (self.stamps, self.stops):
            if times is not None and np.isnat(times).any():
                raise InputError(f"{self.owner} has no date in row {np.argmax(np.isnat(times)) + 1}")

    def __len__(self) -> int:
        return len(self.stamps)

    @cached_property
    def order(self) -> Ints:
        """The rows, earliest first."""
        starts = self.stamps if self.instants is None else self.instants
        return np.argsort(starts, kind="stable") if self.stops is None else np.lexsort((self.stops, starts))

    @cached_property
    def days(self) -> Times:
        """The stamps as days, earliest first."""
        days = self.stamps[self.order].astype("M8[D]")
        if days[0] < np.datetime64("0001-01-01") or days[-1] > np.datetime64("9999-12-31"):
            raise InputError(f"{self.owner} runs from {days[0]} to {days[-1]}, outside the years 1 to 9999")
        return days

    @cached_property
    def clock(self) -> Ints:
        """The stamps as seconds, in UTC if there is a zone, earliest first."""
        return seconds(self.stamps if self.instants is None else self.instants)[self.order]

    @cached_property
    def at_midnight(self) -> bool:
        """Whether every stamp is at the start of its day, or in its last minute."""
        time_of_day = seconds(self.stamps) % zones.DAY
        is_inside = (time_of_day > 0) & (time_of_day < zones.DAY - 60)
        if self.instants is not None and is_inside.any() and (time_of_day[is_inside] == 3600).all():
            before = seconds(self.instants)[is_inside] - 1  # where the clocks skip midnight, a day starts at 01:00
            return bool(((before + zones.offsets(before, self.zone) + 1) % zones.DAY == 0).all())
        return not is_inside.any()

    @cached_property
    def readings(self) -> dict[str, Any]:
        """Where `reading.py` keeps what it has found, by role."""
        return {}

    def take(self, rows: Ints) -> "Dates":
        arrays = {name: getattr(self, name) for name in ("stamps", "instants", "stops")}
        return replace(self, **{name: times[rows] for name, times in arrays.items() if times is not None})

    def in_zone(self, zone: zones.Zone) -> "Dates":
        """The same instants on another clock."""
        assert self.instants is not None
        shift = zones.offsets(seconds(self.instants), zone).astype("m8[s]")
        return replace(self, stamps=self.instants + shift, zone=zone)


def named_periods(owner: str, first_months: Any, months: int, **details: Any) -> Dates:
    """Periods of known length, from the numbers of their first months."""
    stamps = np.asarray(first_months, dtype=np.int64).astype("M8[M]")
    return Dates(owner, stamps, Frequency("month", months), "start", as_periods=True, **details)


def dates_of_periods(owner: str, periods: Periods) -> Dates:
    """Dates that leave nothing open."""
    on_clock = periods.frequency.unit == "second"
    instants = periods.opens().astype("M8[s]") if on_clock and periods.zone else None
    dates = Dates(owner, periods.starts(), side="start", as_periods=True, zone=periods.zone, instants=instants)
    if periods.spans is None:
        return replace(dates, frequency=periods.frequency)
    return replace(dates, stops=periods.closes().astype("M8[s]") if on_clock else periods.stops())


def from_years_between(owner: str, bounds: Ints) -> Dates | None:
    """Bands of whole numbers as periods, if those are years."""
    if bounds.min() < 1600 or bounds.max() > 2200:
        return None
    opens, stops = (bounds.T - 1970).astype("M8[Y]").astype("M8[D]")
    return Dates(owner, opens, as_periods=True, stops=stops)


def from_instants(owner: str, instants: Times, zone: zones.Zone, name: Hashable = None) -> Dates:
    """From times in UTC. Without a zone they are local times."""
    if zone is None:
        return Dates(owner, instants, name=name)
    return Dates(owner, instants, name=name, instants=instants).in_zone(zone)


def after_each(dates: Dates) -> Times:
    """When the day, or the period, that each stamp names is over."""
    if dates.stops is not None:
        return dates.stops
    if dates.stamps.dtype == "M8[M]":
        return (dates.stamps + np.timedelta64(dates.frequency.step if dates.frequency else 1, "M")).astype("M8[D]")
    declared = dates.frequency if dates.as_periods and dates.frequency else DAYS
    if declared.unit == "second":
        return dates.stamps.astype("M8[s]") + np.timedelta64(declared.step, "s")
    return dates.stamps.astype("M8[D]") + np.timedelta64(declared.step, "D")


def with_bounds(starts: Dates, ends: Dates) -> Dates:
    """Both days belong to a period. Times of day are instants, so that one period may end as the next starts."""
    plain = replace(starts, frequency=None, side=None, period_code=None)
    if starts.at_midnight and ends.at_midnight:
        return replace(plain, stamps=starts.stamps.astype("M8[D]"), instants=None, stops=after_each(ends))
    stops = (ends.stamps if ends.instants is None else ends.instants).astype("M8[s]")
    return replace(plain, stops=stops + (seconds(stops) % 60 == 59).astype("m8[s]"))


def model_calendar_error(owner: str, calendar: str) -> InputError:
    return InputError(
        f"{owner} is in the model calendar {calendar!r}, whose days are not those of the real one; "
        "pass its values without dates, and give s as a list with the number of parts in each period"
    )

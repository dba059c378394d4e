"""Dates as the caller wrote them, and the calendar periods that they can stand for."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.periods import (
    EVERY_DAY,
    WEEKDAYS,
    Days,
    Frequency,
    Periods,
    first_days,
    month_numbers,
)
from tsdisagg2py.errors import InputError

EDGE_OF_MONTH = 5  # the first or last business day lies within this many days of its month's edge
WEEKS = (
    "weeks straddle months and years, so they are not supported as dates. Disaggregate to days (s='D') and "
    "add those up by week, or pass the values without dates and give s as a number"
)


@dataclass(frozen=True, eq=False)
class Dates:
    """One stamp for each row, in the caller's order and local time.

    The unit of `stamps` is months where the caller named only the month.
    """

    owner: str  # what messages call the data
    stamps: Days
    frequency: Frequency | None = None  # where the source declares it
    side: str | None = None  # "start" or "end", where the source declares which month the stamp is in
    as_periods: bool = False  # the caller holds periods, not instants
    period_code: str | None = None  # pandas' name for those periods
    zone: Any = None
    name: Hashable = None

    def __post_init__(self) -> None:
        if np.isnat(self.stamps).any():
            raise InputError(f"{self.owner} has no date in row {np.argmax(np.isnat(self.stamps)) + 1}")

    @cached_property
    def order(self) -> Ints:
        """The rows, earliest first."""
        return np.argsort(self.stamps, kind="stable")

    @cached_property
    def days(self) -> Days:
        """The stamps as days, earliest first."""
        days = self.stamps[self.order].astype("M8[D]")
        if days[0] < np.datetime64("0001-01-01") or days[-1] > np.datetime64("9999-12-31"):
            raise InputError(f"{self.owner} runs from {days[0]} to {days[-1]}, outside the years 1 to 9999")
        return days

    @cached_property
    def readings(self) -> dict[str, Periods]:
        """The periods, by the side of them that the stamps mark. There are two where that is unclear."""
        frequency = self.frequency or self._infer_frequency()
        ticks = frequency.ticks(self.days)
        back = {"start": 0, "end": frequency.step - 1}
        readings = {side: Periods(frequency, int(ticks[0]) - back[side], len(ticks)) for side in self._sides(frequency)}
        self._check_unbroken(next(iter(readings.values())), ticks)
        return readings

    @property
    def first_reading(self) -> Periods:
        """Enough for the frequency, which all readings share, and for a message."""
        return next(iter(self.readings.values()))

    def is_regular(self) -> bool:
        try:
            return bool(self.readings)
        except InputError:
            return False

    def take(self, rows: Ints) -> "Dates":
        """Some of the rows, at the frequency that all of them show."""
        return replace(self, stamps=self.stamps[rows], frequency=self.first_reading.frequency)

    def _infer_frequency(self) -> Frequency:
        days = np.unique(self.days)
        if len(days) == 1:
            raise InputError(
                f"{self.owner} has the single date {days[0]}, which does not show its frequency; "
                "give it as a period, such as 1995 or 1995Q1"
            )
        gaps = np.diff(days).astype(np.int64)
        if np.median(gaps) >= 25 and (gaps != 28).any():
            steps = np.diff(np.unique(month_numbers(days)))
            usual = int(np.bincount(steps).argmax()) if len(steps) else 1
            fitting = int(np.gcd.reduce([12, *steps.tolist()]))
            # One stray date must be reported as such, and not turn quarters into months with gaps.
            return Frequency(usual if len(steps) > 3 and 12 % usual == 0 else fitting)
        if not (gaps % 7).any():
            raise InputError(f"{self.owner} is weekly ({days[0]}, {days[1]}, ...): {WEEKS}")
        skips_weekends = np.is_busday(days).all() and gaps.max() > 1
        return Frequency(0, WEEKDAYS if skips_weekends else EVERY_DAY)

    def _sides(self, frequency: Frequency) -> tuple[str, ...]:
        if self.side or not frequency.months:
            return (self.side or "start",)
        months = month_numbers(self.days)
        month_only = self.stamps.dtype == "M8[M]"
        if ((first_days(months + 1) - self.days).astype(int) <= EDGE_OF_MONTH).all():
            return ("end",)
        position = int(months[0]) % frequency.months
        if position == 0:
            return ("start",)
        if month_only and position == frequency.months - 1:
            return ("end",)
        # 1 April opens a fiscal year. 1 March may too, but it is also how spreadsheets store "Mar-95".
        early = not month_only and ((self.days - first_days(months)).astype(int) < EDGE_OF_MONTH).all()
        return ("start",) if early and months[0] % 3 != 2 else ("start", "end")

    def _check_unbroken(self, periods: Periods, ticks: Ints) -> None:
        positions, rest = np.divmod(ticks - ticks[0], periods.frequency.step)
        if rest.any():
            stray = rest != np.bincount(rest).argmax()
            raise InputError(f"{self.owner} is in {periods.frequency}, but {self.days[stray][0]} falls between them")
        steps = np.diff(positions)
        if (steps == 0).any():
            repeated = np.unique(positions[1:][steps == 0])
            raise InputError(f"{self.owner} has more than one row for {_some(periods, repeated, len(repeated))}")
        if (steps > 1).any():
            first = int(np.argmax(steps > 1))
            near = np.setdiff1d(np.arange(first, min(first + 1000, positions[-1])), positions)
            absent = _some(periods, near, int(positions[-1]) + 1 - len(positions))
            raise InputError(
                f"{self.owner} is in {periods.frequency}, but has no row for {absent}; "
                "add every period (an unobserved y is NaN, or an empty cell)"
            )


def _some(periods: Periods, positions: Ints, total: int) -> str:
    shown = periods.labels(positions[:4])
    return ", ".join(shown) + (f" and {total - len(shown):,} more" if total > len(shown) else "")


def named_periods(owner: str, first_months: Any, months: int, **details: Any) -> Dates:
    """Periods of known length, from the numbers of their first months."""
    stamps = np.asarray(first_months, dtype=np.int64).astype("M8[M]")
    return Dates(owner, stamps, Frequency(months), "start", as_periods=True, **details)

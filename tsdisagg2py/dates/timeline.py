"""The labels of the high-frequency periods: counted as in R, or on the calendar."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.periods import EVERY_DAY, Periods, first_days, month_numbers
from tsdisagg2py.dates.stamps import Dates

_MONTH_CODES = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905


def _even_edges(edges: Ints, count: int) -> Ints:
    return edges[-1] + (edges[-1] - edges[-2]) * np.arange(1, count + 1)


@dataclass(frozen=True)
class CountedTimeline:
    """Undated periods, labelled as R labels them: s to a year, from `first_year` on."""

    first_year: int
    s: int
    n: int

    def year_and_period(self) -> tuple[Ints, Ints]:
        years, periods = np.divmod(np.arange(self.n), self.s)
        return years + self.first_year, periods + 1

    def labels(self, rows: Ints) -> list[str]:
        form = {2: "{}H{}", 4: "{}Q{}", 12: "{}M{:02}"}.get(self.s, "{}P{}")
        return [form.format(self.first_year + row // self.s, row % self.s + 1) for row in rows.tolist()]

    @property
    def per_year(self) -> int:
        """The length of the seasonal cycle. As in R, s=3 means months within quarters."""
        return 12 if self.s == 3 else self.s

    def resized(self, n: int, early: int = 0) -> "CountedTimeline":
        """Undated series all start together, so none is ever `early`."""
        return replace(self, n=n)

    def later_edges(self, edges: Ints, count: int) -> Ints:
        """Where the periods of y that follow those with these edges end."""
        return _even_edges(edges, count)

    def ordinals(self) -> Ints:
        """Numbers by which the periods of several results line up."""
        return np.arange(self.n)

    def axis(self) -> Any:
        """Where each period starts on a plot's axis, and where the last one ends."""
        return self.first_year + np.arange(self.n + 1) / self.s

    def pandas_index(self, pandas: Any) -> Any:
        return pandas.MultiIndex.from_arrays(self.year_and_period(), names=["year", "period"])


@dataclass(frozen=True)
class DatedTimeline:
    """Calendar periods, with what it takes to give them back in the caller's form."""

    periods: Periods
    low: Periods | None  # y's periods, if it has dates
    first_year: int  # what the caller calls the year in which y starts
    source: Dates  # the dates whose form the result takes
    side: str  # which side of a period those mark
    own_stamps: bool  # whether they are these very periods

    def year_and_period(self) -> tuple[Ints, Ints]:
        """Months and quarters count within y's year, and days within each period of y."""
        rows = np.arange(self.periods.count)
        frequency = self.periods.frequency
        months = month_numbers(self.periods.starts(rows))
        fiscal = self.low is not None and self.low.frequency.months == 12
        origin, base = (self.low.first, self.first_year) if self.low and fiscal else (0, 1970)
        if frequency.months:
            years, within = np.divmod(months - origin, 12)
            return years + base, within // frequency.months + 1
        first, span = (self.low.first, self.low.frequency.months) if self.low and self.low.frequency.months else (0, 12)
        opening = months - (months - first) % span
        earlier = frequency.ticks(first_days(opening))
        return (opening - origin) // 12 + base, self.ordinals() - earlier + 1

    def labels(self, rows: Ints) -> list[str]:
        return self.periods.labels(rows)

    @property
    def per_year(self) -> int:
        """The length of the seasonal cycle: a year, or for days a week."""
        frequency = self.periods.frequency
        return 12 // frequency.months if frequency.months else frequency.weekmask.count("1")

    def resized(self, n: int, early: int = 0) -> "DatedTimeline":
        """n periods, starting `early` periods before these."""
        periods = Periods(self.periods.frequency, self.periods.first - early * self.periods.frequency.step, n)
        return self if periods == self.periods else replace(self, periods=periods, own_stamps=False)

    def later_edges(self, edges: Ints, count: int) -> Ints:
        months = self.low.frequency.months if self.low else 0
        if self.periods.frequency.months or not months:
            return _even_edges(edges, count)
        last = month_numbers(self.periods.starts(edges[-1:]))
        return self.periods.frequency.ticks(first_days(last + months * np.arange(1, count + 1))) - self.periods.first

    def ordinals(self) -> Ints:
        return self.periods.first + self.periods.frequency.step * np.arange(self.periods.count)

    def axis(self) -> Any:
        return self.periods.starts()

    def pandas_index(self, pandas: Any) -> Any:
        source = self.source
        rows = np.arange(self.periods.count)
        frequency = self.periods.frequency
        if source.as_periods and frequency.weekmask == EVERY_DAY:
            days = pandas.DatetimeIndex(self.periods.starts(rows).astype("M8[s]"), name=source.name)
            return days.to_period((self.own_stamps and source.period_code) or self._period_code())
        if self.own_stamps:
            stamps = source.stamps[source.order]
        else:
            days = self.periods.ends(rows) if self.side == "end" else self.periods.starts(rows)
            stamps = days.astype(np.promote_types(source.stamps.dtype, days.dtype))
        index = pandas.DatetimeIndex(stamps, name=source.name)
        summer = np.ones(len(index), bool)  # a clock change can repeat midnight, or skip it
        index = index.tz_localize(source.zone, ambiguous=summer, nonexistent="shift_forward")
        return pandas.DatetimeIndex(index, freq="infer")

    def _period_code(self) -> str:
        months = self.periods.frequency.months
        if months % 3 or not months:
            return f"{months}M" if months else "D"
        fiscal = self.low is not None and self.low.frequency.months == 12
        year_start = self.low.first if self.low and fiscal else self.periods.first % 3
        return f"{months // 3}Q-{_MONTH_CODES[(year_start - 1) % 12]}"


Timeline = CountedTimeline | DatedTimeline

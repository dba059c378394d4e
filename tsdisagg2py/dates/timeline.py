"""The labels of the high-frequency periods: counted as in R, or on the calendar."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates import zones
from tsdisagg2py.dates.periods import WEEKDAY_CODES, Periods, Times, first_days, month_numbers, year_numbers
from tsdisagg2py.dates.reading import likeliest
from tsdisagg2py.dates.stamps import Dates, dates_of_periods
from tsdisagg2py.errors import InputError

_MONTH_CODES = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905


def _even_edges(edges: Ints, count: int) -> Ints:
    return edges[-1] + (edges[-1] - edges[-2]) * np.arange(1, count + 1)


@dataclass(frozen=True, eq=False)
class CountedTimeline:
    """Undated periods, labelled as R labels them: s to a year, from `first_year` on."""

    first_year: int
    s: int  # where y's periods differ in length, that of the last
    n: int
    starts: Ints | None = None  # the first rows of y's periods, where they differ in length
    origin: int | None = None  # the number of the first row, where y's bounds number the rows, as ages do

    def _years_and_periods(self, rows: Ints) -> tuple[Ints, Ints]:
        starts = np.zeros(1, np.int64) if self.starts is None else self.starts
        latest = np.searchsorted(starts, rows, side="right") - 1
        since = rows - starts[latest]
        further = np.where(latest == len(starts) - 1, since // self.s, 0)
        return self.first_year + latest + further, since - further * self.s + 1

    def year_and_period(self) -> tuple[Ints, Ints]:
        return self._years_and_periods(np.arange(self.n))

    def labels(self, rows: Ints) -> list[str]:
        if self.origin is not None:
            return list(map(str, (rows + self.origin).tolist()))
        forms = {2: "{}H{}", 4: "{}Q{}", 12: "{}M{:02}"} if self.starts is None else {}
        years, periods = self._years_and_periods(rows)
        return list(map(forms.get(self.s, "{}P{}").format, years.tolist(), periods.tolist()))

    @property
    def per_year(self) -> int:
        """The length of the seasonal cycle. As in R, s=3 means months within quarters."""
        if self.starts is not None:
            return 1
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
        if self.starts is not None:
            return (self.origin or 0) + np.arange(self.n + 1.0)
        return self.first_year + np.arange(self.n + 1) / self.s

    def pandas_index(self, pandas: Any) -> Any:
        if self.origin is not None:
            return pandas.RangeIndex(self.origin, self.origin + self.n)
        return pandas.MultiIndex.from_arrays(self.year_and_period(), names=["year", "period"])


@dataclass(frozen=True, eq=False)
class DatedTimeline:
    """Calendar periods, with what it takes to give them back in the caller's form."""

    periods: Periods
    low: Periods | None  # y's periods, if it has dates
    first_year: int  # what the caller calls the year in which y starts
    source: Dates  # the dates whose form the result takes
    side: str  # which side of a period those mark
    own_stamps: bool  # whether they are these very periods
    r_ratio: int | None = None  # where the dates only label a call that R could make: R's s

    @property
    def n(self) -> int:
        return self.periods.count

    @property
    def _low_months(self) -> int:
        return self.low.frequency.months if self.low else 0

    @property
    def _has_own_years(self) -> bool:
        """Whether y is in years, which may be fiscal ones."""
        return self._low_months > 0 and self._low_months % 12 == 0

    def _year_start(self) -> tuple[int, int]:
        """A month in which a year starts, and the name of that year."""
        return (self.low.first, self.first_year) if self.low and self._has_own_years else (0, 1970)

    def year_and_period(self) -> tuple[Ints, Ints]:
        """Months and quarters count within y's year, days within y's months or years, and others within the year."""
        if self.r_ratio:
            return CountedTimeline(1, self.r_ratio, self.n).year_and_period()
        periods, frequency = self.periods, self.periods.frequency
        origin, base = self._year_start()
        if periods.months:
            years, months = np.divmod(periods.opens() - origin, 12)
            return years + base, months // periods.months + 1
        if self.low and self.low.months and frequency.unit == "day" and frequency.step == 1 and periods.spans is None:
            months = month_numbers(periods.starts())
            opening = months - (months - self.low.first) % min(self.low.months, 12)
            earlier = frequency.ticks(first_days(opening))
            return (opening - origin) // 12 + base, periods.opens() - earlier + 1
        years = year_numbers(periods.last_days())
        if periods.spans is not None:
            return years, np.arange(self.n) - np.searchsorted(years, years) + 1
        new_year = frequency.ticks(first_days((years - 1970) * 12), periods.zone)
        return years, (periods.closes() - 1 - new_year) // frequency.step + 1

    def labels(self, rows: Ints) -> list[str]:
        return self.periods.labels(rows)

    @property
    def per_year(self) -> int:
        """The length of the seasonal cycle: a year, for days a week, and on the clock a day."""
        frequency, length = self.periods.frequency, self.periods.mean_seconds
        if frequency.unit == "day" and length == zones.DAY:
            return frequency.weekmask.count("1")
        cycle = zones.DAY if frequency.unit == "second" else 365.25 * zones.DAY
        return max(1, round(cycle / length))

    def resized(self, n: int, early: int = 0) -> "DatedTimeline":
        """n periods, starting `early` periods before these."""
        if (n, early) == (self.n, 0):
            return self
        if self.periods.spans is not None and (early or n > self.n):
            raise InputError(f"the periods beyond x's own {self.periods} are not known; extend x with NaN")
        return replace(self, periods=self.periods.part(-early, n - early), own_stamps=False)

    def later_edges(self, edges: Ints, count: int) -> Ints:
        if self.low is None:
            return _even_edges(edges, count)
        if self.low.spans is not None:
            raise InputError("y's periods have their own bounds, so the next ones are not known; use horizon")
        _, stops, _ = self.periods.locate(self.low)
        last = int(np.searchsorted(stops, edges[-1]))
        return self.periods.locate(self.low.part(last + 1, last + 1 + count))[1]

    def ordinals(self) -> Ints:
        return self.periods.opens()

    def axis(self) -> Any:
        periods = self.periods
        return periods.frequency.times(np.append(periods.opens(), periods.closes([self.n - 1])), periods.zone)

    def pandas_index(self, pandas: Any) -> Any:
        source, periods = self.source, self.periods
        if periods.spans is not None:
            return pandas.IntervalIndex.from_arrays(periods.starts(), periods.stops(), "left", name=source.name)
        if source.as_periods and not periods.frequency.skips_days and periods.zone is None:
            code = (self.own_stamps and source.period_code) or self._period_code()
            return pandas.DatetimeIndex(periods.starts().astype("M8[s]"), name=source.name).to_period(code)
        zone = zones.as_tzinfo(source.zone)
        if zone is not None and periods.frequency.unit == "second":
            instants = source.instants[source.order] if self.own_stamps and source.instants is not None else None
            instants = self._like_source(periods.opens().astype("M8[s]")) if instants is None else instants
            index = pandas.DatetimeIndex(instants, name=source.name).tz_localize("UTC").tz_convert(zone)
        else:
            index = pandas.DatetimeIndex(self._stamps(), name=source.name)
            summer = np.ones(len(index), bool)  # a clock change can repeat midnight, or skip it
            named_zone = None if isinstance(source.zone, tuple) else zone
            index = index.tz_localize(named_zone, ambiguous=summer, nonexistent="shift_forward")
        return pandas.DatetimeIndex(index, freq="infer")

    def _stamps(self) -> Times:
        if self.own_stamps:
            return self.source.stamps[self.source.order]
        by_last_day = self.side == "end" and self.periods.frequency.unit != "second"
        return self._like_source(self.periods.last_days() if by_last_day else self.periods.starts())

    def _like_source(self, times: Times) -> Times:
        """In the source's resolution, unless they lie outside the years that nanoseconds can count."""
        years = year_numbers(times[[0, -1]])
        fits = self.source.stamps.dtype != "M8[ns]" or (years[0] > 1677 and years[1] < 2262)
        return times.astype(np.promote_types(self.source.stamps.dtype, times.dtype) if fits else "M8[us]")

    def _period_code(self) -> str:
        frequency, first = self.periods.frequency, self.periods.first
        step = frequency.step
        if frequency.unit == "second":
            size, code = next(pair for pair in ((3600, "h"), (60, "min"), (1, "s")) if step % pair[0] == 0)
            return f"{step // size}{code}"
        if frequency.unit == "day":
            return f"{step}D" if step % 7 else f"{step // 7}W-{WEEKDAY_CODES[(first - 1) % 7]}"
        if step % 3:
            return f"{step}M"
        if step % 12 == 0:
            return f"{step // 12}Y-{_MONTH_CODES[(first - 1) % 12]}"
        year_start = self._year_start()[0] if self._has_own_years else first % 3
        return f"{step // 3}Q-{_MONTH_CODES[(year_start - 1) % 12]}"


Timeline = CountedTimeline | DatedTimeline


def dates_of_timeline(owner: str, timeline: Timeline | None) -> Dates | None:
    return dates_of_periods(owner, timeline.periods) if isinstance(timeline, DatedTimeline) else None


def pandas_index(pandas: Any, dates: Dates) -> Any:
    """Periods where the dates leave no doubt, and otherwise the dates as they are."""
    found = likeliest(dates)
    if len(found) == 1 and not found[0].caveat and not found[0].stretched:
        periods = found[0].periods
        if periods.months or periods.spans is not None or dates.as_periods:
            source = replace(dates, as_periods=True)
            return DatedTimeline(periods, periods, 0, source, found[0].side, own_stamps=False).pandas_index(pandas)
    months = dates.frequency.months if dates.frequency else 0
    if months in (1, 3, 12) and not (month_numbers(dates.stamps) % months).any():
        return pandas.DatetimeIndex(dates.days).to_period({1: "M", 3: "Q", 12: "Y"}[months])
    if dates.instants is not None and zones.is_known(dates.zone):
        index = pandas.DatetimeIndex(dates.instants[dates.order])
        return index.tz_localize("UTC").tz_convert(zones.as_tzinfo(dates.zone))
    return pandas.DatetimeIndex(dates.stamps[dates.order].astype("M8[s]"))

"""Periods on the calendar or the clock. All arithmetic is on ticks: whole months, days or seconds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsdisagg2py.arrays import Bools, Ints
from tsdisagg2py.dates import zones
from tsdisagg2py.dates.zones import DAY, Zone

Times = NDArray[np.datetime64]  # on the local calendar and clock
EVERY_DAY, WEEKDAYS = "1111111", "1111100"
WEEKDAY_CODES = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
ONE_DAY = np.timedelta64(1, "D")
_DAY_ZERO = np.datetime64("0001-01-01")  # a Monday, so that a day's tick modulo 7 is its weekday
_MEAN_SECONDS = {"month": 365.25 * DAY / 12, "day": DAY, "second": 1}
_UNITS = {
    "month": {12: "years", 1: "months"},
    "day": {7: "weeks", 1: "days"},
    "second": {3600: "hours", 60: "minutes", 1: "seconds"},
}
_MONTH_FORMS = {12: "{}", 6: "{}H{}", 3: "{}Q{}", 1: "{}-{:02}"}


def month_numbers(times: Times) -> Ints:
    """Months since January 1970."""
    return times.astype("M8[M]").astype(np.int64)


def year_numbers(times: Times) -> Ints:
    return times.astype("M8[Y]").astype(np.int64) + 1970


def first_days(months: Any) -> Times:
    return np.asarray(months).astype("M8[M]").astype("M8[D]")


def seconds(times: Times) -> Ints:
    return times.astype("M8[s]").astype(np.int64)


def weekdays(days: Times) -> Ints:
    """Monday is 0."""
    return (days.astype("M8[D]") - _DAY_ZERO).astype(np.int64) % 7


@dataclass(frozen=True)
class Frequency:
    """`step` months, days or seconds. Only the days that the week mask and the holidays leave are counted."""

    unit: str
    step: int = 1
    weekmask: str = EVERY_DAY
    holidays: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.skips_days:
            return "business days"
        if self.months in (3, 6):
            return "quarters" if self.months == 3 else "half-years"
        size, name = next(item for item in _UNITS[self.unit].items() if self.step % item[0] == 0)
        return name if self.step == size else f"periods of {self.step // size} {name}"

    @property
    def months(self) -> int:
        """The step in months; 0 for days and the clock."""
        return self.step if self.unit == "month" else 0

    @property
    def skips_days(self) -> bool:
        return self.weekmask != EVERY_DAY or bool(self.holidays)

    def ticks(self, times: Times, zone: Zone = None) -> Ints:
        """The tick that holds each time, or for a day that is not counted the next one. Seconds count in UTC."""
        if self.unit == "month":
            return month_numbers(times)
        if self.unit == "second":
            return zones.to_utc(seconds(times), zone)
        return np.busday_count(_DAY_ZERO, times.astype("M8[D]"), self.weekmask, self.holidays)

    def times(self, ticks: Ints, zone: Zone = None) -> Times:
        """When each tick starts."""
        if self.unit == "month":
            return first_days(ticks)
        if self.unit == "second":
            return (ticks + zones.offsets(ticks, zone)).astype("M8[s]")
        if not self.skips_days:
            return _DAY_ZERO + ticks * ONE_DAY
        return np.busday_offset(_DAY_ZERO, ticks, "forward", self.weekmask, self.holidays)


YEARS, MONTHS, DAYS, SECONDS = Frequency("month", 12), Frequency("month"), Frequency("day"), Frequency("second")


@dataclass(frozen=True, eq=False)
class Periods:
    """`count` periods in order. They follow each other from the tick `first` on, unless they have `spans`."""

    frequency: Frequency
    first: int
    count: int
    spans: Ints | None = None  # for each period, its first tick and the tick after its last
    zone: Zone = None

    @classmethod
    def between(cls, frequency: Frequency, opens: Ints, closes: Ints, zone: Zone = None) -> "Periods":
        """Periods with their own bounds. If those are regular after all, so is the result."""
        lengths = closes - opens
        if lengths.min() < lengths.max() or (opens[1:] != closes[:-1]).any():
            return cls(frequency, int(opens[0]), len(opens), np.column_stack([opens, closes]), zone)
        return cls(replace(frequency, step=int(lengths[0])), int(opens[0]), len(opens), zone=zone)

    @property
    def months(self) -> int:
        """The length in months of regular periods, and otherwise 0."""
        return self.frequency.months if self.spans is None else 0

    @property
    def mean_seconds(self) -> float:
        """About how long a period lasts."""
        ticks = self.frequency.step if self.spans is None else float(np.diff(self.spans).mean())
        return ticks * _MEAN_SECONDS[self.frequency.unit]

    @property
    def has_gaps(self) -> bool:
        return self.spans is not None and bool((self.spans[1:, 0] > np.maximum.accumulate(self.spans[:-1, 1])).any())

    @property
    def overlap(self) -> bool:
        return self.spans is not None and bool((self.spans[1:, 0] < self.spans[:-1, 1]).any())

    @property
    def last(self) -> int:
        """The position of the period that ends last, since those with their own bounds may overlap."""
        return self.count - 1 if self.spans is None else int(self.spans[:, 1].argmax())

    def opens(self, positions: Any = None) -> Ints:
        """The first tick of the periods at these positions, by default of all."""
        positions = np.arange(self.count) if positions is None else np.asarray(positions)
        return self.first + positions * self.frequency.step if self.spans is None else self.spans[positions, 0]

    def closes(self, positions: Any = None) -> Ints:
        """The tick after each one's last."""
        positions = np.arange(self.count) if positions is None else np.asarray(positions)
        return self.opens(positions) + self.frequency.step if self.spans is None else self.spans[positions, 1]

    def starts(self, positions: Any = None) -> Times:
        return self.frequency.times(self.opens(positions), self.zone)

    def stops(self, positions: Any = None) -> Times:
        """The moment at which each period is over."""
        if self.frequency.skips_days:
            return self.frequency.times(self.closes(positions) - 1) + ONE_DAY
        return self.frequency.times(self.closes(positions), self.zone)

    def last_days(self, positions: Any = None) -> Times:
        return (self.stops(positions) - np.timedelta64(1, "s")).astype("M8[D]")

    def locate(self, low: "Periods") -> tuple[Ints, Ints, bool]:
        """Our periods in which each of low's starts and stops, and whether all do so at our bounds."""
        skipping = low.frequency.skips_days or self.frequency.skips_days
        if low.frequency.unit == self.frequency.unit and not skipping:
            ticks = np.concatenate([low.opens(), low.closes()])
            on_tick = True
        else:
            times = np.concatenate([low.starts(), low.stops()])
            ticks = self.frequency.ticks(times, (low.zone or self.zone) if self.zone else None)
            on_tick = self.frequency.unit == "second" or bool((times == times.astype(self._resolution)).all())
        positions, at_bound = self._positions(ticks)
        return positions[: low.count], positions[low.count :], on_tick and bool(at_bound.all())

    def holding(self, ticks: Ints) -> Ints:
        """The position of the period that holds each tick."""
        return self._positions(ticks)[0]

    @property
    def _resolution(self) -> str:
        return "M8[M]" if self.frequency.unit == "month" else "M8[D]"

    def _positions(self, ticks: Ints) -> tuple[Ints, Bools]:
        if self.spans is None:
            positions, rest = np.divmod(ticks - self.first, self.frequency.step)
            return positions, rest == 0
        edges = np.append(self.spans[:, 0], self.spans[-1, 1])
        positions = np.searchsorted(edges, ticks, side="right") - 1 + (ticks > edges[-1])
        return positions, np.isin(ticks, edges) | (ticks < edges[0]) | (ticks > edges[-1])

    def part(self, start: int, stop: int) -> "Periods":
        """The periods at these positions. Regular ones may reach past both ends."""
        spans = None if self.spans is None else self.spans[start:stop]
        return replace(self, first=int(self.opens(start)), count=stop - start, spans=spans)

    def labels(self, positions: Ints) -> list[str]:
        """1995, 1995H1, 1995Q1, 1995-03, or the time at which it starts. Others go by their last day."""
        if self.frequency.unit == "second":
            return self._clock_labels(positions)
        months = self.frequency.months
        opens = self.opens(positions)
        if months not in _MONTH_FORMS or (opens % months).any() or (self.closes(positions) - opens != months).any():
            return self.last_days(positions).astype(str).tolist()
        years, within = np.divmod(opens, 12)
        return list(map(_MONTH_FORMS[months].format, (years + 1970).tolist(), (within // months + 1).tolist()))

    def _clock_labels(self, positions: Ints) -> list[str]:
        opens = self.opens(positions)
        times = self.starts(positions).astype("M8[s]" if (opens % 60).any() else "M8[m]").astype(str).tolist()
        if not zones.is_known(self.zone):
            return times
        minutes = (zones.offsets(opens, self.zone) // 60).tolist()
        marks = {m: f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in set(minutes)}
        return [time + marks[m] for time, m in zip(times, minutes, strict=True)]

    def label(self, position: int) -> str:
        return self.labels(np.array([position]))[0]

    def span(self, position: int) -> str:
        """One period by its first and its last day."""
        if self.frequency.unit == "second":
            return f"{self.starts([position])[0]} to {self.stops([position])[0]}"
        return f"{self.starts([position])[0]} to {self.last_days([position])[0]}"

    def __str__(self) -> str:
        if self.spans is not None:
            return f"{self.count:,} periods from {self.starts([0])[0]} to {self.last_days([self.last])[0]}"
        return f"{self.frequency} from {self.label(0)} to {self.label(self.count - 1)}"

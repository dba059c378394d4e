"""Unbroken runs of calendar periods. All arithmetic is on whole months or whole days."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsdisagg2py.arrays import Ints

Days = NDArray[np.datetime64]
EVERY_DAY, WEEKDAYS = "1111111", "1111100"
_DAY_ZERO = np.datetime64("0001-01-01")
_NAMES = {12: "years", 6: "half-years", 3: "quarters", 1: "months"}


def month_numbers(days: Days) -> Ints:
    """Months since January 1970."""
    return days.astype("M8[M]").astype(np.int64)


def first_days(months: Any) -> Days:
    return np.asarray(months).astype("M8[M]").astype("M8[D]")


@dataclass(frozen=True)
class Frequency:
    """Periods of whole months or, with `months=0`, the days that a week mask and holidays leave."""

    months: int
    weekmask: str = EVERY_DAY
    holidays: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.months:
            return _NAMES.get(self.months, f"periods of {self.months} months")
        return "days" if self.weekmask == EVERY_DAY else "business days"

    @property
    def step(self) -> int:
        """The ticks in one period."""
        return self.months or 1

    def ticks(self, days: Days) -> Ints:
        """The number of each day's month, or of the first counted day from that day on."""
        if self.months:
            return month_numbers(days)
        return np.busday_count(_DAY_ZERO, days, self.weekmask, self.holidays)

    def days(self, ticks: Ints) -> Days:
        """The day on which each tick starts."""
        if self.months:
            return first_days(ticks)
        return np.busday_offset(_DAY_ZERO, ticks, "forward", self.weekmask, self.holidays)


@dataclass(frozen=True)
class Periods:
    """`count` consecutive periods, from the tick `first` on."""

    frequency: Frequency
    first: int
    count: int

    def starts(self, positions: Any = None) -> Days:
        """The first day of the periods at these positions: by default all, and the one after."""
        positions = np.arange(self.count + 1) if positions is None else np.asarray(positions)
        return self.frequency.days(self.first + positions * self.frequency.step)

    def ends(self, positions: Ints) -> Days:
        """The last day of the periods at these positions."""
        if not self.frequency.months:
            return self.starts(positions)
        return self.starts(positions + 1) - np.timedelta64(1, "D")

    def locate(self, low: "Periods") -> Ints | None:
        """The positions at which low's periods start, and its last ends. None if ours straddle them."""
        positions, rest = np.divmod(self.frequency.ticks(low.starts()) - self.first, self.frequency.step)
        return None if rest.any() else positions

    def labels(self, positions: Ints) -> list[str]:
        """1995, 1995H1, 1995Q1 or 1995-03. Days and fiscal periods go by their last day."""
        months = self.frequency.months
        if months not in _NAMES or self.first % months:
            return self.ends(positions).astype(str).tolist()
        years, within = np.divmod(self.first + positions * months, 12)
        form = {12: "{}", 6: "{}H{}", 3: "{}Q{}", 1: "{}-{:02}"}[months]
        return list(map(form.format, (years + 1970).tolist(), (within // months + 1).tolist()))

    def label(self, position: int) -> str:
        return self.labels(np.array([position]))[0]

    def __str__(self) -> str:
        return f"{self.frequency} from {self.label(0)} to {self.label(self.count - 1)}"

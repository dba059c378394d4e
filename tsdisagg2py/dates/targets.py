"""The high frequency that the argument `s` asks for: by a count, or by its name."""

import re
from dataclasses import dataclass, replace

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.dates.periods import DAYS, MONTHS, WEEKDAY_CODES, WEEKDAYS, Frequency, Periods, seconds
from tsdisagg2py.dates.words import MONTH_NAMES
from tsdisagg2py.dates.zones import DAY
from tsdisagg2py.errors import DateWarning, InputError
from tsdisagg2py.warning import warn

_WORDS = {
    Frequency("month", 12): "y a ys ye as year years yearly annual",
    Frequency("month", 6): "h half half-year half-years half-yearly semiannual",
    Frequency("month", 3): "q qs qe quarter quarters quarterly",
    Frequency("month"): "m ms me month months monthly",
    Frequency("day", 7): "w week weeks weekly",
    DAYS: "d day days daily",
    Frequency("day", 1, WEEKDAYS): "b",
    Frequency("second", 3600): "hr hour hours hourly",
    Frequency("second", 60): "t min minute minutes",
    Frequency("second"): "s sec second seconds",
}
FREQUENCIES = {word: frequency for frequency, words in _WORDS.items() for word in words.split()}
HOURS = FREQUENCIES["hour"]


@dataclass(frozen=True)
class Target:
    frequency: Frequency
    phase: int | None = None  # a tick at which a week, a quarter or a year starts, where the name says so
    word: str = ""

    def __str__(self) -> str:
        return str(self.frequency)

    def meant_for(self, low: Periods | None) -> "Target":
        """ "h" is half-years where y's periods hold several, and hours where they do not."""
        if self.word not in ("h", "H"):
            return self
        if low is not None and low.mean_seconds < 300 * DAY:
            return replace(self, frequency=HOURS, word="hour")
        if self.word == "h":
            warn("s='h' is taken as half-years; write s='H' for those, or s='hour' for hours", DateWarning)
        return replace(self, word="half")

    def covering(self, low: Periods, own_phase: bool) -> Periods:
        """The periods of this frequency that hold y's. With `own_phase`, they start where y does."""
        frequency = self.frequency
        if frequency.unit == low.frequency.unit == "second":
            start, stop = low.first, int(low.closes().max())
        else:
            over = low.stops([low.last])
            start, stop = frequency.ticks(np.append(low.starts([0]), over), low.zone).tolist()
            stop += int(frequency.times(np.array([stop]), low.zone)[0] < over[0])
        if self.phase is not None:
            start -= (start - self.phase) % (7 if frequency.unit == "day" else min(frequency.step, 12))
        elif frequency.unit == "month" and not own_phase:
            start -= start % min(frequency.step, 12)
        elif frequency.unit == "second" and not own_phase and DAY % frequency.step == 0:
            start -= int(seconds(low.starts([0]))[0]) % frequency.step
        count = -((start - stop) // frequency.step)
        options.check_size("the result", count)
        return Periods(frequency, start, count, zone=low.zone)


Ratio = int | tuple[int, ...] | Target | None


def read_target(text: str, name: str = "s") -> Target:
    match = re.fullmatch(r"([1-9]\d{0,5})? ?([a-z-]+?)(?:-([a-z]{3}))?", text.strip().lower())
    count, word, anchor = match.groups() if match else (None, "", None)
    frequency = HOURS if count and word == "h" else FREQUENCIES.get(word)
    if frequency and not (count and frequency.skips_days):
        stepped = replace(frequency, step=frequency.step * int(count or 1))
        if frequency.step == 7 and (anchor or "sun").upper() in WEEKDAY_CODES:
            return Target(stepped, WEEKDAY_CODES.index((anchor or "sun").upper()) + 1)
        if frequency.months > 1 and anchor in MONTH_NAMES:  # pandas names the last month, or after YS the first
            return Target(stepped, MONTH_NAMES[anchor] - (word in ("ys", "qs", "as")))
        if anchor is None:
            return Target(stepped, word=text.strip())
    raise InputError(
        f"{name} must be a whole number, or a name such as 'Y', 'H', 'Q', 'M', 'W', 'W-SAT', 'D', 'B', 'hour' "
        f"or '15min', but is {options.shown(text)}"
    )


def by_count(low: Periods, s: int | None) -> Target:
    """The frequency that splits each of y's periods into s, or by default the next usual one."""
    frequency, distances = low.frequency, np.diff(low.opens())
    if frequency == DAYS and low.has_gaps and (low.closes() - low.opens() == 1).all() and distances.min() > 300:
        frequency, distances = MONTHS, np.diff(MONTHS.ticks(low.starts()))  # stocks on one day of the year
    steady = len(distances) > 0 and not np.ptp(distances)
    step = frequency.step if low.spans is None else int(distances[0]) if steady else 0
    if low.overlap:  # s counts the parts of the longest period
        step = int((low.closes() - low.opens()).max())
    if s is None:
        years_apart = (
            frequency.unit != "second" and low.count > 1 and np.median(np.diff(seconds(low.starts()))) > 600 * DAY
        )
        shortest = int((low.closes() - low.opens()).min()) if low.overlap and frequency.unit == "month" else 0
        if 0 < shortest <= 12:  # the longest usual periods of which all of y's are made
            return Target(FREQUENCIES["m" if (np.append(low.opens(), low.closes()) % 3).any() else "q"])
        usual = {12: "q", 3: "m"}.get(low.months, "y" if years_apart or max(low.months, shortest) > 12 else None)
        if usual is None and (frequency.unit != "day" or (step == 1 and low.spans is None)):
            finer = {"month": "D" if low.months == 1 else "M", "day": "hour", "second": "min" if step > 60 else "s"}
            raise InputError(f"y is in {low}: say what to split them into, as in s={finer[frequency.unit]!r}")
        return Target(FREQUENCIES[usual or "d"])
    if step and step % s == 0 and not frequency.skips_days:
        return Target(replace(frequency, step=step // s))
    if step and frequency.unit == "day" and s % step == 0 and step * DAY % s == 0:
        return Target(Frequency("second", step * DAY // s))
    raise InputError(
        f"s={options.shown(s)} contradicts y's dates ({low}), which it does not split into whole {frequency.unit}s; "
        "name the target, as in s='M' or s='D', or pass y without dates"
    )

"""Which high-frequency rows belong to which period of y: by date where there are dates, else by count."""

from typing import Any, NamedTuple

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.periods import WEEKDAYS, Frequency, Periods
from tsdisagg2py.dates.stamps import WEEKS, Dates, named_periods
from tsdisagg2py.dates.timeline import CountedTimeline, DatedTimeline, Timeline
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.columns import Columns

TARGETS = {
    "h": Frequency(6),
    "q": Frequency(3),
    "m": Frequency(1),
    "d": Frequency(0),
    "b": Frequency(0, WEEKDAYS),
}
_SPELLED = {"qs": "q", "qe": "q", "quarterly": "q", "ms": "m", "me": "m", "monthly": "m", "daily": "d"}


class Layout(NamedTuple):
    edges: Ints  # where each period of y starts, and the last ends; may reach outside the rows
    n: int
    timeline: Timeline


def read_s(s: Any, least: int = 2) -> int | Frequency | None:
    if not isinstance(s, str):
        return None if s is None else options.whole("s", s, least)
    word = s.strip().lower()
    if word in ("w", "weekly") or word.startswith("w-"):
        raise InputError(f"s={s!r}: {WEEKS}")
    if _SPELLED.get(word, word) not in TARGETS:
        raise InputError(f"s must be a whole number, 'H', 'Q', 'M', 'D' or 'B', but is {options.shown(s)}")
    return TARGETS[_SPELLED.get(word, word)]


def _year_option(name: str, value: Any) -> int | None:
    year = None if value is None else options.whole(name, value)
    if year is not None and abs(year) > 10**15:
        raise InputError(f"{name} labels a year, and must lie within ±1e15")
    return year


def _first_year(da: int | None, dz: int | None, N: int) -> int | None:
    if da is None:
        return None if dz is None else dz - N + 1
    if dz is not None and dz - da + 1 != N:
        raise InputError(f"da={da} and dz={dz} span {dz - da + 1} years, but y has {N} values")
    return da


def _counted_edges(N: int, s: int) -> Ints:
    options.check_size(f"the result for {N:,} values of y at s={options.shown(s)}", N * s)
    return np.arange(N + 1) * s


def _unclear(dates: Dates) -> InputError:
    return InputError(
        f"{dates.owner} has dates such as {dates.stamps[0].astype('M8[M]')}, which may be the first or the last "
        "month of a period; date each period by its last day, or use --stamp start or --stamp end on the "
        "command line"
    )


def only_reading(dates: Dates) -> tuple[str, Periods]:
    if len(dates.readings) > 1:
        raise _unclear(dates)
    return next(iter(dates.readings.items()))


def _subdivide(low: Periods, s: int | Frequency | None, rows: int | None) -> Periods:
    """The high-frequency periods, where only y has dates."""
    months = low.frequency.months
    s = s or {12: 4, 3: 3}.get(months)
    if isinstance(s, int):
        if months % s or not months:
            raise InputError(
                f"s={options.shown(s)} contradicts y's dates ({low}), which it does not split into whole months; "
                "name the target, as in s='M' or s='D', or pass y without dates"
            )
        s = Frequency(months // s)
    if s is None:
        raise InputError(f"y is in {low}: say what to split them into, as in s='M' or s='D'")
    first, stop = s.ticks(low.starts([0, low.count])).tolist()
    return Periods(s, first, rows or (stop - first) // s.step)


def _pair(low: Dates, high: Dates) -> tuple[str, str]:
    """The readings of y's and x's dates under which x's periods fit into y's."""
    pairs = [(a, b) for a in low.readings for b in high.readings]
    fitting = [(a, b) for a, b in pairs if high.readings[b].locate(low.readings[a]) is not None]
    if len(fitting) > 1:
        fitting = [(a, b) for a, b in fitting if high.readings[b].starts([0]) == low.readings[a].starts([0])]
        if len(fitting) != 1:
            raise _unclear(low if len(low.readings) > 1 else high)
    return (fitting or pairs)[0]


def locate_series(dates: Dates, high: Periods) -> Ints:
    """Where the periods of one more dated series start among the high-frequency ones."""
    fitting = [edges for periods in dates.readings.values() if (edges := high.locate(periods)) is not None]
    if len(fitting) > 1:
        raise _unclear(dates)
    if not fitting or not np.diff(fitting[0]).all():
        raise InputError(f"{dates.owner}'s {dates.first_reading} cannot be made up of {high}")
    return fitting[0]


def _by_date(
    y: Dates, x: Columns | None, s: int | Frequency | None, da: int | None, dz: int | None, equal: bool
) -> Layout:
    if x and x.dates:
        low_side, side = _pair(y, x.dates)
        low, high = y.readings[low_side], x.dates.readings[side]
    else:
        low_side, low = only_reading(y)
        side = low_side
        high = _subdivide(low, s, len(x) if x else None)
    if high.frequency.months >= low.frequency.months + equal:
        raise InputError(f"y is in {low}, which cannot be split into {high}")
    edges = high.locate(low)
    if edges is None:
        raise InputError(f"x's {high} straddle y's {low}; use monthly x, or check how both are dated")
    lengths = np.diff(edges)
    if s is not None and (s != high.frequency if isinstance(s, Frequency) else (lengths != s).any()):
        raise InputError(f"s asks for {s}, which contradicts the dates: y is in {low}, and x in {high}")
    # pandas calls a fiscal year after the year in which it ends.
    by_end = low_side == "end" or (y.period_code is not None and low.frequency.months == 12)
    ends = np.array([0, low.count - 1])
    years = ((low.ends(ends) if by_end else low.starts(ends)).astype("M8[Y]").astype(int) + 1970).tolist()
    for name, given, year in (("da", da, years[0]), ("dz", dz, years[1])):
        if given not in (None, year):
            raise InputError(f"{name}={given} contradicts y's dates ({low}); leave {name} out")
    source = x.dates if x and x.dates else y
    return Layout(edges, high.count, DatedTimeline(high, low, years[0], source, side, source is not y))


def _by_dates_of_x(N: int, x: Columns, dates: Dates, s: int | Frequency | None, first: int | None) -> Layout:
    """y has no dates. With da it holds those years; without, it starts where x starts."""
    months = dates.first_reading.frequency.months
    per_year = 12 // months if 0 < months < 12 else None
    if first is not None and (not isinstance(s, int) or s == per_year):
        years = named_periods("y", (first - 1970 + np.arange(N)) * 12, 12)
        return _by_date(years, x, s, None, None, False)
    side, high = only_reading(dates)
    ratio = s if isinstance(s, int) else per_year
    if ratio is None or (isinstance(s, Frequency) and s != high.frequency):
        raise InputError(f"x is in {high}, but y has no dates to match them; give y dates, or s as a number")
    edges = _counted_edges(N, ratio)
    if first is not None:  # da counts y's own periods here, as in R
        return Layout(edges, len(x), CountedTimeline(first, ratio, len(x)))
    low = Periods(Frequency(months * ratio), high.first, N) if months else None
    return Layout(edges, len(x), DatedTimeline(high, low, high.first // 12 + 1970, dates, side, True))


def align(y: Columns, x: Columns | None, s: int | Frequency | None, da: Any, dz: Any, equal: bool = False) -> Layout:
    """With `equal`, y may already be at the high frequency."""
    da, dz = _year_option("da", da), _year_option("dz", dz)
    if y.dates:
        return _by_date(y.dates, x, s, da, dz, equal)
    first = _first_year(da, dz, len(y))
    if x and x.dates:
        return _by_dates_of_x(len(y), x, x.dates, s, first)
    if isinstance(s, Frequency):
        raise InputError(f"s asks for {s}, but y has no dates; give y dates, or s as a number")
    edges = _counted_edges(len(y), s or 4)
    n = len(x) if x else int(edges[-1])
    return Layout(edges, n, CountedTimeline(1 if first is None else first, s or 4, n))

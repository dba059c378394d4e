"""Which high-frequency rows belong to which period of y: by date where there are dates, else by count."""

from dataclasses import replace
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.dates.periods import Frequency, Periods, year_numbers
from tsdisagg2py.dates.reading import first_reading
from tsdisagg2py.dates.stamps import Dates, named_periods
from tsdisagg2py.dates.targets import Ratio, Target, read_target
from tsdisagg2py.dates.timeline import CountedTimeline, DatedTimeline, Timeline
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.by_date import by_date
from tsdisagg2py.inputs.pairing import only_reading
from tsdisagg2py.inputs.spans import Layout, Spans
from tsdisagg2py.tables.cells import as_numbers, is_vector, library_of
from tsdisagg2py.tables.series_table import SeriesTable


def read_s(s: Any) -> Ratio:
    if library_of(s) == "rpy2" and is_vector(s) and len(s) == 1:
        s = s[0]
    if s is None or isinstance(s, Target):
        return s
    if isinstance(s, str):
        return read_target(s)
    if is_vector(s) and (len(s) > 1 or isinstance(s, list | tuple)):
        return tuple(options.whole("each entry of s", count, least=1) for count in as_numbers(s, "s").tolist())
    return 1 if isinstance(s, int) and s == 1 and s is not True else options.whole("s", s, least=2)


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


def _by_dates_of_x(
    y: SeriesTable, x: SeriesTable, dates: Dates, s: int | Target | None, role: str, first: int | None
) -> Layout:
    """y has no dates. With da it holds those years; without, it starts where x starts."""
    N, months = len(y), first_reading(dates).months
    per_year = 12 // months if 0 < months < 12 else None
    if first is not None and (not isinstance(s, int) or s == per_year):
        years = named_periods("y", (first - 1970 + np.arange(N)) * 12, 12)
        return by_date(y, years, x, s, role, (None, None), equal=False)
    reading = only_reading(dates)
    high = reading.periods
    ratio = s if isinstance(s, int) else per_year
    if ratio is None or (isinstance(s, Target) and s.meant_for(None).frequency != high.frequency):
        raise InputError(f"x is in {high}, but y has no dates to match them; give y dates, or s as a number")
    spans = Spans.even(N, ratio)
    if first is not None:  # da counts y's own periods here, as in R
        return Layout(spans, CountedTimeline(first, ratio, len(x)))
    low = Periods(Frequency("month", months * ratio), high.first, N) if months else None
    return Layout(
        spans, DatedTimeline(high, low, int(year_numbers(high.starts([0]))[0]), dates, reading.side, own_stamps=True)
    )


def _by_widths(y: SeriesTable, x: SeriesTable | None, s: Ratio, first: int) -> Layout:
    """Periods of unequal length without dates: a list for s, or bands such as ages."""
    origin = None
    if y.bands is None:
        assert isinstance(s, tuple)
        if len(s) != len(y):
            raise InputError(f"s has {len(s)} entries, but y has {len(y)} values; give one for each")
        options.check_size("the result", sum(s))
        spans = Spans(np.cumsum(s) - s, np.cumsum(s))
    else:
        origin = int(y.bands.min()) if x is None or x.first_number is None else x.first_number
        spans = Spans(*(y.bands[y.order] - origin).T)
        _check_bands(spans, origin, s)
    n = len(x) if x else int(spans.stops.max())
    if x and x.dates:
        reading = only_reading(x.dates)
        return Layout(spans, DatedTimeline(reading.periods, None, first, x.dates, reading.side, own_stamps=True))
    return Layout(
        spans, CountedTimeline(first, int(spans.stops[-1] - spans.starts[-1]), n, np.unique(spans.starts), origin)
    )


def _check_bands(spans: Spans, origin: int, s: Ratio) -> None:
    overlaps = np.flatnonzero(
        (spans.starts[1:] == spans.stops[:-1] - 1) & (np.diff(spans.starts) > 1) & (np.diff(spans.stops) > 0)
    )
    if len(overlaps):
        one, other = (f"{spans.starts[i] + origin} to {spans.stops[i] + origin - 1}" for i in overlaps[0] + [0, 1])
        raise InputError(f"y's bands {one} and {other} overlap; both ends belong to a band, so end each one earlier")
    widths = tuple((spans.stops - spans.starts).tolist())
    if s is not None and s != widths and {s} != set(widths):
        raise InputError(f"s={options.shown(s)} contradicts the widths of y's bands; leave s out")


def align(y: SeriesTable, x: SeriesTable | None, s: Ratio, role: str, da: Any, dz: Any, equal: bool = False) -> Layout:
    """`role` is y's type. With `equal`, y may already be at the high frequency."""
    da, dz = _year_option("da", da), _year_option("dz", dz)
    if y.dates:
        return by_date(y, y.dates, x, s, role, (da, dz), equal)
    if s == 1 and not equal:
        raise InputError("s must be a whole number of at least 2, but is 1")
    first = _first_year(da, dz, len(y))
    if y.bands is not None or isinstance(s, tuple):
        return _by_widths(y, x, s, 1 if first is None else first)
    if x and x.dates:
        return _by_dates_of_x(y, x, x.dates, s, role, first)
    if isinstance(s, Target):
        raise InputError(f"s asks for {s}, but y has no dates; give y dates, or s as a number")
    spans = Spans.even(len(y), s or 4)
    n = len(x) if x else int(spans.stops[-1])
    labelled = y.labels and _under_labels(y.labels, s or 4, n)
    return Layout(
        spans, labelled if labelled and first is None else CountedTimeline(1 if first is None else first, s or 4, n)
    )


def _under_labels(labels: Dates, s: int, n: int) -> Timeline | None:
    """Counted rows under the periods that y's labels name. R's own table still counts its years from 1."""
    low = first_reading(labels, "sum")
    year = int(year_numbers(labels.stamps[:1])[0])
    if low.months % s:
        return CountedTimeline(year, s, n) if low.months == 12 else None
    high = Periods(Frequency("month", low.months // s), low.first, n)
    return DatedTimeline(high, low, year, replace(labels, name=None), "start", own_stamps=False, r_ratio=s)

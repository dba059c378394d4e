"""Aligning y and x by their dates."""

from dataclasses import replace
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.month_stamps import HOLIDAYS_AT_AN_EDGE
from tsdisagg2py.dates.periods import DAYS, Periods, year_numbers
from tsdisagg2py.dates.reading import BOUNDS, Reading, first_reading, holiday_note, readings, unclear
from tsdisagg2py.dates.stamps import Dates, model_calendar_error
from tsdisagg2py.dates.targets import Ratio, Target, by_count
from tsdisagg2py.dates.timeline import DatedTimeline
from tsdisagg2py.dates.zones import DAY
from tsdisagg2py.errors import DateWarning, InputError
from tsdisagg2py.inputs.pairing import accepted, on_one_clock, only_reading, pair
from tsdisagg2py.inputs.spans import Layout, Spans
from tsdisagg2py.inputs.time_of_day import on_the_clock
from tsdisagg2py.tables.series_table import SeriesTable
from tsdisagg2py.warning import warn


def _located(reading: Reading, high: Periods, owner: str) -> Spans | None:
    """None if the high-frequency periods straddle these. A stock belongs to whichever period holds its date."""
    starts, stops, exact = high.locate(reading.periods)
    if not reading.points or (exact and (stops > starts).all()):
        return Spans(starts, stops) if exact else None
    if high.frequency.skips_days and reading.side != "start":  # a stock on a weekend is Friday's
        starts = starts - (stops == starts)
    if not np.diff(starts).all():
        shared = high.label(starts[np.argmin(np.diff(starts))])
        raise InputError(f"{owner} has two dates within {shared}; use a finer target, such as s='D', or drop one")
    return Spans(starts, starts + 1)


def locate_series(dates: Dates, high: Periods, role: str) -> Spans:
    """Where the periods of one more dated series lie among the high-frequency ones."""
    fitting = [(own, spans) for own in readings(dates, role) if (spans := _located(own, high, dates.owner))]
    if len(fitting) > 1 and not fitting[0][0].doubt:
        raise unclear(dates)
    if not fitting or (fitting[0][1].stops == fitting[0][1].starts).any():
        raise InputError(f"{dates.owner}'s {first_reading(dates, role)} cannot be made up of {high}")
    accepted(fitting[0][0], confirmed=len(fitting) == 1)
    return fitting[0][1]


def _named_year(y: Dates, low: Reading, da: int | None, dz: int | None) -> int:
    """What the caller calls y's first year. pandas calls a fiscal year after the year in which it ends."""
    periods = low.periods
    by_end = low.side == "end" or (y.period_code is not None and periods.months == 12)
    ends = np.array([0, periods.last])
    years = year_numbers(periods.last_days(ends) if by_end else periods.starts(ends)).tolist()
    for name, given, year in (("da", da, years[0]), ("dz", dz, years[1])):
        if given not in (None, year):
            raise InputError(f"{name}={given} contradicts y's dates ({periods}); leave {name} out")
    return years[0]


def _subdivided(low: Reading, s: int | Target | None, has_gaps: bool) -> Periods:
    """The high-frequency periods, where x does not give them."""
    periods = low.periods
    target = s if isinstance(s, Target) else by_count(periods, s)
    step = target.frequency.step
    nests = target.frequency.unit == periods.frequency.unit and not ((periods.closes() - periods.first) % step).any()
    splits = periods.spans is not None or periods.frequency.step > step or has_gaps
    return target.covering(periods, own_phase=not low.points and (isinstance(s, int) or (nests and splits)))


def _splits_days(low: Periods, s: Ratio) -> bool:
    """Whether s asks for hours or shorter periods."""
    if isinstance(s, Target):
        return s.frequency.unit == "second"
    return isinstance(s, int) and low.frequency.unit == "day" and s > low.frequency.step


def _check_stretched(y: Dates, low: Reading, high: Periods, s: Ratio) -> None:
    if not low.stretched:
        return
    first, second = year_numbers(low.periods.starts([0, 1]))
    if high.months != 12:
        absent = [year for year in range(first, first + 8) if (year - first) % (second - first)][:2]
        raise InputError(
            f"y has no row for {absent[0]}, {absent[1]} and so on; add every year (an unobserved one is NaN), "
            f"or, if each value covers {second - first} years, {BOUNDS}"
        )
    if y.as_periods and not isinstance(s, int):
        warn(
            f"y's value for {first} is taken to cover {first} to {second - 1}, and so on; s={second - first} confirms "
            "that, and type='first' takes it for that year alone",
            DateWarning,
        )


def _check_ratio(s: Ratio, low: Periods, high: Periods, spans: Spans | None) -> None:
    if isinstance(s, Target):
        same = replace(high.frequency, holidays=()) == s.frequency and high.spans is None
        agrees = same and (
            s.phase is None or (high.first - s.phase) % min(s.frequency.step, 12 if high.months else 7) == 0
        )
    elif spans is None or s is None:
        agrees = s is None
    else:
        counts = [spans.stops - spans.starts, *([np.diff(spans.starts)] if isinstance(s, int) and low.has_gaps else [])]
        counts += [counts[0].max(keepdims=True)] if low.overlap else []
        agrees = any(np.size(s) in (1, len(own)) and (own == s).all() for own in counts)
    if not agrees:
        raise InputError(f"s asks for {s}, which contradicts the dates: y is in {low}, and x in {high}; leave s out")


def _without_edge_holidays(spans: Spans, high: Periods, x: Dates) -> Spans:
    """A working-day indicator cannot show that the day before its first, or after its last, was a holiday."""
    if x.frequency or not high.frequency.skips_days:
        return spans
    before = spans.starts[(spans.starts < 0) & (spans.starts >= -HOLIDAYS_AT_AN_EDGE) & (spans.stops > 0)]
    over = spans.stops - high.count
    after = spans.stops[(over > 0) & (over <= HOLIDAYS_AT_AN_EDGE) & (spans.starts < high.count)]
    rows = np.r_[before.min(initial=0) : 0, high.count : after.max(initial=high.count)]
    if len(rows):
        warn(holiday_note(x.owner, high.labels(rows)), DateWarning)
    starts = np.where(np.isin(spans.starts, before), 0, spans.starts)
    return Spans(starts, np.where(np.isin(spans.stops, after), high.count, spans.stops))


def _through_days(low: Periods, target: DatedTimeline, of_x: bool, observed: Ints) -> Layout:
    """The target straddles y's periods. So the rows are days, and x, if there is one, is spread over them."""
    high = target.periods
    if "second" in (low.frequency.unit, high.frequency.unit):
        raise InputError(f"{high} straddle y's {low}; use a step that divides y's periods")
    if low.frequency.skips_days or (low.frequency == DAYS and low.spans is None):
        raise InputError(f"y is in {low}, which cannot be split into {high}")
    opens, closes = DAYS.ticks(low.starts()), DAYS.ticks(low.stops())
    first, stop = DAYS.ticks(np.append(high.starts([0]), high.stops([high.count - 1]))).tolist()
    early, late = int(first - opens[observed[0]]), int(closes[observed].max() - stop)
    longest = high.mean_seconds / DAY
    if of_x and 0 < max(early, late) < longest:
        warn(
            f"x's {high} miss the {'first' if early > 0 else 'last'} {max(early, late)} days of y; they are taken to "
            "be like x's nearest days, and are in `.daily` but not in the result",
            DateWarning,
        )
        first, stop = first - max(early, 0), stop + max(late, 0)
    options.check_size("the fit on days", stop - first)
    days = replace(target, periods=Periods(DAYS, first, stop - first, zone=high.zone), own_stamps=False)
    return Layout(Spans(opens - first, closes - first), days, target, high if of_x else None)


def _gathered_from_x(days: DatedTimeline, s: Target, spans: Spans) -> Layout:
    """x is daily, and s asks for longer periods."""
    whole = s.covering(days.periods, own_phase=False)
    starts, stops, _ = days.periods.locate(whole)
    inside = np.flatnonzero((starts >= 0) & (stops <= days.n))
    if not len(inside):
        raise InputError(f"x's {days.periods} cover none of the {s} in full; extend x, or leave s out")
    needed = (stops > spans.starts[0]) & (starts < spans.stops.max())
    if partial := whole.labels(np.setdiff1d(np.flatnonzero(needed), inside)):
        text = f"x covers only a part of {' and '.join(partial)}, which is in `.daily` but not in the result; extend x"
        warn(text, DateWarning)
    target = replace(days, periods=whole.part(inside[0], inside[-1] + 1), own_stamps=False, side=_side(s, days.side))
    return Layout(spans, days, target)


def _side(s: Ratio, default: str) -> str:
    """As in pandas, weeks go by their last day."""
    return "end" if isinstance(s, Target) and s.frequency.unit == "day" and s.phase is not None else default


def by_date(
    y: SeriesTable, dates: Dates, x: SeriesTable | None, s: Ratio, role: str, years: tuple[Any, Any], equal: bool
) -> Layout:
    observed = np.flatnonzero(~np.isnan(y.numbers(-1, "y")))
    if not len(observed):
        raise InputError("y has no observed value")
    source = x.dates if x else None
    if source:
        dates, source = on_one_clock(dates, source, role)
        low, own = pair(dates, source, role)
    else:
        low = only_reading(dates, role)
    s = s.meant_for(low.periods) if isinstance(s, Target) else s
    if own.periods.frequency.unit == "second" if source else _splits_days(low.periods, s):
        low = on_the_clock(dates, low, own.periods if source else None, role)
    has_gaps = len(observed) < len(y) or low.periods.has_gaps
    if source:
        high, side = own.periods, own.side
    elif isinstance(s, tuple):
        raise InputError("a list for s is for y without dates; name the target, as in s='M' or s='D'")
    else:
        high, side = _subdivided(low, s, has_gaps), _side(s, low.side)
        high = replace(high, count=len(x)) if x else high
    _check_stretched(dates, low, high, s)
    for modelled in (dates, source):
        if modelled and modelled.calendar and not (low.periods.months and high.months):
            raise model_calendar_error(modelled.owner, modelled.calendar)
    timeline = DatedTimeline(high, low.periods, _named_year(dates, low, *years), source or dates, side, bool(source))
    spans = _located(low, high, "y")
    if spans and source:
        spans = _without_edge_holidays(spans, high, source)
        daily = high.frequency.unit == "day" and high.frequency.step == 1 and high.spans is None
        if (
            daily
            and isinstance(s, Target)
            and s.frequency.unit != "second"
            and s.frequency.months + s.frequency.step > 1
        ):
            return _gathered_from_x(timeline, s, spans)
    by_months = low.periods.months and high.months
    too_long = by_months and high.months > low.periods.months
    if too_long or (spans and (spans.stops - spans.starts == 1).all() and not (equal or has_gaps)):
        raise InputError(f"y is in {low.periods}, which cannot be split into {high}")
    if spans is None and by_months and source:
        raise InputError(f"x's {high} straddle y's {low.periods}; use monthly x, or check how both are dated")
    if source or isinstance(s, int):
        _check_ratio(s, low.periods, high, spans)
    return Layout(spans, timeline) if spans else _through_days(low.periods, timeline, x is not None, observed)

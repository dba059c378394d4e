"""`known`, `lower` and `upper`: what a result must keep to beside its totals."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats
from tsdisagg2py.dates.periods import MONTHS
from tsdisagg2py.dates.reading import INDICATOR, readings
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.dates.timeline import DatedTimeline, Timeline
from tsdisagg2py.errors import DateWarning, InputError
from tsdisagg2py.inputs.containers import read_table
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.inputs.row_labels import split_numbered_dates
from tsdisagg2py.notices import warn


class Limits(NamedTuple):
    """A number for each row: NaN where nothing is known, and infinite where there is no bound."""

    known: Floats
    lower: Floats
    upper: Floats
    gathered: Floats | None = None  # where the rows are days: the known values of the target's periods

    @classmethod
    def none(cls, n: int) -> "Limits":
        return cls(np.full(n, np.nan), np.full(n, -np.inf), np.full(n, np.inf))

    def report(self, values: Floats) -> str:
        """Lines for a summary."""
        kept = np.count_nonzero(~np.isnan(self.known if self.gathered is None else self.gathered))
        lines = [f"{kept} known periods are kept\n"] if kept else []
        for side, bound in (("lower", self.lower), ("upper", self.upper)):
            if np.isfinite(bound).any():
                number = "" if np.ptp(bound) else f" {bound[0]:g}"
                lines.append(f"{np.count_nonzero(values == bound)} periods are at the {side} bound{number}\n")
        return "".join(lines)


def day_shares(problem: Problem) -> Floats:
    """Each row's share of a bound: all of it, unless the rows are days that add up to the target's periods."""
    if not problem.target or problem.aggregation.type != "sum":
        return np.ones(len(problem.x))
    G = problem.gathering
    return np.interp(np.arange(G.n), np.arange(G.edges[0], G.edges[-1]), np.repeat(1 / G.lengths, G.lengths))


def read_limits(problem: Problem, known: Any, lower: Any, upper: Any) -> Limits:
    low = -np.inf if lower is None else options.number("lower", lower)
    high = np.inf if upper is None else options.number("upper", upper)
    if low > high:
        raise InputError(f"lower={low:g} is above upper={high:g}")
    shares = day_shares(problem)
    limits = Limits(np.full(len(shares), np.nan), low * shares, high * shares)
    if known is None:
        return limits
    timeline = problem.target or problem.timeline
    values = by_row(timeline, known, "known")
    outside = np.flatnonzero((values < low) | (values > high))
    if len(outside):
        bound = f"lower={low:g}" if values[outside[0]] < low else f"upper={high:g}"
        raise InputError(f"known is {values[outside[0]]:g} in {timeline.labels(outside[:1])[0]}, which breaks {bound}")
    if np.isnan(values).all():
        return limits
    return limits._replace(gathered=values) if problem.target else limits._replace(known=values)


def by_row(timeline: Timeline, data: Any, owner: str) -> Floats:
    """A dated series, or a value for each row, as one with NaN in the rows that it lacks."""
    n = timeline.n
    table = read_table(data, owner)
    table = split_numbered_dates(owner, table) if isinstance(timeline, DatedTimeline) else table
    values = table.numbers(-1, owner)
    if np.isinf(values).any():
        raise InputError(f"{owner} must be finite, or NaN where it has no value")
    if not table.dates:
        if len(values) != n:
            raise InputError(f"{owner} has {len(values)} values, but needs one for each of the {n} periods, or dates")
        return values
    if not isinstance(timeline, DatedTimeline):
        raise InputError(f"{owner} has dates, but y and x have none; give y dates, or {owner} as {n} values with NaN")
    given = ~np.isnan(values)
    rows = _rows(table.dates, timeline)[given]
    outside = (rows < 0) | (rows >= n)
    if outside.any():
        date = table.dates.days[given][np.argmax(outside)]
        raise InputError(f"{owner} has a value for {date}, outside the result's {timeline.periods}; leave it out")
    full = np.full(n, np.nan)
    full[rows] = values[given]
    return full


def _rows(dates: Dates, timeline: DatedTimeline) -> Any:
    """The row that holds each date. Named periods must be the rows themselves."""
    periods = timeline.periods
    by_month = dates.stamps.dtype == "M8[M]" and not periods.months
    if dates.stops is not None or dates.frequency or by_month:
        named = dates if dates.frequency else replace(dates, frequency=MONTHS)
        own = readings(named, INDICATOR if dates.hint else "last")[0].periods
        starts, stops, exact = periods.locate(own)
        if not exact or (stops - starts != 1).any():
            raise InputError(f"{dates.owner} is in {own}, but the result in {periods}; give it in those")
        return starts
    if dates.instants is not None and periods.zone is not None and not dates.at_midnight:
        dates = dates.in_zone(periods.zone)
    on_clock = periods.frequency.unit == "second" and dates.instants is not None and periods.zone is not None
    ticks = dates.clock if on_clock else periods.frequency.ticks(dates.stamps[dates.order], periods.zone)
    rows = periods.holding(ticks - (periods.frequency.unit == "second" and timeline.side == "end"))
    steps = np.diff(rows)
    if not steps.all():
        raise InputError(f"{dates.owner} has more than one row for {periods.label(rows[np.argmin(steps)])}")
    if len(steps) > 1 and steps.min() == steps.max() > 1:
        text = f"{dates.owner}'s dates are {steps[0]} periods apart, and each is taken as one of the {periods}"
        warn(f"{text}; NaN for the periods between confirms that", DateWarning)
    if periods.frequency.skips_days and (periods.frequency.times(ticks) != dates.days).any():
        raise InputError(f"{dates.owner} has a date that is not among the {periods}; leave it out")
    return rows

"""Further arguments with values for the high-frequency periods, such as `known` and `exog`."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.dates.periods import MONTHS
from tsdisagg2py.dates.reading import INDICATOR, readings
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.dates.timeline import DatedTimeline, Timeline
from tsdisagg2py.errors import DateWarning, InputError
from tsdisagg2py.inputs.table_input import TableInput, read_one
from tsdisagg2py.warning import warn


def by_row(timeline: Timeline, data: Any, owner: str, may_reach_outside: bool = False, infinity: float = 0.0) -> Floats:
    """A dated series, or a value for each row, as one with NaN in the rows that it lacks. It may hold `infinity`."""
    n = timeline.n
    table = read_one(data, owner, by_date=isinstance(timeline, DatedTimeline))
    values = table.numbers(-1, owner)
    if (np.isinf(values) & (values != infinity)).any():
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
    if outside.any() and (outside.all() or not may_reach_outside):
        date = table.dates.days[given][np.argmax(outside)]
        raise InputError(f"{owner} has a value for {date}, outside the result's {timeline.periods}; leave it out")
    full = np.full(n, np.nan)
    full[rows[~outside]] = values[given][~outside]
    return full


def regressors(timeline: Timeline, data: Any, owner: str) -> tuple[Floats, list[Hashable]]:
    """Complete columns from the first row on, and their names. They keep any rows that follow the timeline's last."""
    given = TableInput(data, owner, timeline.n)
    by_date = given.has_dates or isinstance(timeline, DatedTimeline)
    table = given.indicators(trim=False) if by_date else given.as_in_r(last_only=False)
    values = np.column_stack([table.numbers(j, owner) for j in range(len(table.names))])
    rows = np.arange(len(values))
    if table.dates:
        if not isinstance(timeline, DatedTimeline):
            raise InputError(f"{owner} has dates, but y and x have none; give y dates, or {owner} as an array")
        rows = _rows(table.dates, timeline)
        values, rows = values[rows >= 0], rows[rows >= 0]
    usable = (rows == np.arange(len(rows))) & np.isfinite(values).all(axis=1)
    count = int(np.argmin(np.append(usable, False)))
    if count < timeline.n:
        missing, first, last = timeline.labels(np.array([count, 0, timeline.n - 1]))
        raise InputError(
            f"{owner} has no value for {missing}, but needs one in each column for all {timeline.n} periods "
            f"from {first} to {last}"
        )
    return values[:count], list(table.names)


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

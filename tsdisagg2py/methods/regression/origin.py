"""A trend and a starting value belong to a date, so `params` carries that date to a fit on another span."""

from dataclasses import replace

import numpy as np

from tsdisagg2py.dates.timeline import DatedTimeline, Timeline
from tsdisagg2py.dates.zones import DAY
from tsdisagg2py.errors import IgnoredArgumentWarning, InputError
from tsdisagg2py.methods.regression.model import Settings
from tsdisagg2py.warning import warn


def _first_date(timeline: Timeline) -> float | None:
    """A year such as 2010.25; for weeks, days and hours, the days since 1970."""
    if not isinstance(timeline, DatedTimeline):
        return float(timeline.first_year) if timeline.first_year != 1 and timeline.starts is None else None
    periods = timeline.periods
    if periods.frequency.unit == "day":
        return float(periods.starts([0]).astype(np.int64)[0])
    return 1970 + periods.first / 12 if periods.frequency.unit == "month" else periods.first / DAY


def _rows_since(origin: float, timeline: Timeline, first: float) -> int:
    if not isinstance(timeline, DatedTimeline):
        return round((first - origin) * timeline.s)
    periods, frequency = timeline.periods, timeline.periods.frequency
    if periods.spans is not None or abs(origin) > 1e6:
        raise InputError(f"params['origin'] cannot be counted from on {periods}; leave out origin, c and t")
    if frequency.unit == "day":
        return round((periods.first - frequency.ticks(np.array([round(origin)], "M8[D]"))[0]) / frequency.step)
    return round((first - origin) * (12 if frequency.unit == "month" else DAY) / frequency.step)


def placed(settings: Settings, timeline: Timeline, origin: float | None) -> Settings:
    first = _first_date(timeline)
    has_start = settings.dynamic or settings.residual.zero_start
    if first is None or not ("t" in settings.names or has_start):
        return settings
    if origin is None or origin == first:
        return replace(settings, origin=first)
    fixed = dict(settings.fixed)
    # What holds the level at the old start says nothing of the new one.
    for name in ("y0",) * settings.dynamic + ("c",) * bool(settings.residual.zero_start and settings.residual.d):
        if fixed.pop(name, None) is not None:
            warn(f"params[{name!r}] belongs to another first period, so it is estimated again", IgnoredArgumentWarning)
    if has_start and "t" not in settings.names:
        return replace(settings, fixed=fixed, origin=first)
    return replace(settings, fixed=fixed, origin=origin, elapsed=_rows_since(origin, timeline, first))

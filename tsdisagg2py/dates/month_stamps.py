"""Where in their months the dates of a monthly, quarterly or yearly series fall."""

from typing import NamedTuple

import numpy as np

from tsdisagg2py.dates.periods import DAYS, ONE_DAY, Periods, Times, first_days, month_numbers, weekdays

EDGE_OF_MONTH = 5  # the first or last business day lies within this many days of its month's edge
HOLIDAYS_AT_AN_EDGE = 2  # as with Good Friday and Easter Monday


class PlaceInMonth(NamedTuple):
    kind: str  # "edge": the first or last day or business day; "steady": one other day of the month
    side: str | None = None  # the edge that the dates are at, or near


def place_in_month(days: Times) -> PlaceInMonth | None:
    """For distinct days in order. None if they keep to no place, as weeks and meter readings do not."""
    months = month_numbers(days)
    opening, closing = first_days(months), first_days(months + 1)
    if not np.diff(months).all():
        return None
    before, after = (days - opening).astype(int), (closing - days).astype(int) - 1
    by_side = {
        "start": (before, np.busday_count(opening, days)),
        "end": (after, np.busday_count(days + ONE_DAY, closing)),
    }
    for side, (distance, working_days) in by_side.items():
        if not distance.any() or (np.is_busday(days).all() and not working_days.any()):
            return PlaceInMonth("edge", side)
    near = next((side for side, (distance, _) in by_side.items() if distance.max() < EDGE_OF_MONTH), None)
    if ((before == before.max()) | (after == 0)).all():  # the 30th is the 28th in February
        return PlaceInMonth("steady", near)
    by_weeks = not np.ptp(weekdays(days))  # as years of 52 or 53 weeks are
    if near and not by_weeks and (by_side[near][1] <= HOLIDAYS_AT_AN_EDGE).all():
        return PlaceInMonth("edge", near)
    return None


def steady_days(days: Times, months: int, side: str) -> Periods:
    """The periods of so many months that start, or end, on exactly these days."""
    first = month_numbers(days)
    day = int((days - first_days(first)).max().astype(int))
    other = first + (months if side == "start" else -months)
    other_days: Times = np.minimum(first_days(other) + day * ONE_DAY, first_days(other + 1) - ONE_DAY)
    own, others = DAYS.ticks(days), DAYS.ticks(other_days)
    return Periods.between(DAYS, own, others) if side == "start" else Periods.between(DAYS, others + 1, own + 1)

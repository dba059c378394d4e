"""Resolve start or end stamps, and the time zone, from the other series."""

from tsdisagg2py.dates.reading import INDICATOR, Reading, readings, unclear
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.dates.zones import is_known
from tsdisagg2py.errors import DateWarning, InputError
from tsdisagg2py.warning import warn


def accepted(reading: Reading, confirmed: bool = True) -> Reading:
    for text in (reading.caveat, "" if confirmed else reading.doubt):
        if text:
            warn(text, DateWarning)
    return reading


def _likeliest(dates: Dates, found: list[Reading]) -> Reading:
    if len(found) > 1 and not found[0].doubt:
        raise unclear(dates)
    return accepted(found[0], confirmed=len(found) == 1)


def only_reading(dates: Dates, role: str = INDICATOR) -> Reading:
    return _likeliest(dates, readings(dates, role))


def _on_clock(dates: Dates, role: str) -> bool:
    try:
        return readings(dates, role)[0].periods.frequency.unit == "second"
    except InputError:
        return False


def on_one_clock(y: Dates, x: Dates, role: str) -> tuple[Dates, Dates]:
    """Stamps that mark midnight only in the other series' zone belong to that zone."""
    clocks = _on_clock(y, role), _on_clock(x, INDICATOR)
    if is_known(y.zone) != is_known(x.zone) and all(clocks):
        plain, zoned = (x, y) if is_known(y.zone) else (y, x)
        raise InputError(f"{zoned.owner} has a time zone, but {plain.owner} has none; give {plain.owner} its zone")
    if y.instants is None or x.instants is None or not is_known(x.zone) or str(y.zone) == str(x.zone) or clocks[0]:
        return y, x
    if not y.at_midnight and y.in_zone(x.zone).at_midnight:
        return y.in_zone(x.zone), x
    if not x.at_midnight and not clocks[1] and x.in_zone(y.zone).at_midnight:
        return y, x.in_zone(y.zone)
    for own, other, on_clock in ((y, x, clocks[0]), (x, y, clocks[1])):
        if not own.at_midnight and not on_clock and (own.days != own.in_zone(other.zone).days).any():
            raise InputError(
                f"y is in the time zone {y.zone} and x in {x.zone}, which disagree on the day of {own.owner}'s "
                "stamps; convert both to the zone in which their periods start"
            )
    return y, x


def pair(y: Dates, x: Dates, role: str) -> tuple[Reading, Reading]:
    """The readings under which x's periods fit into y's, or else those under which both start together."""
    lows, highs = readings(y, role), readings(x, INDICATOR)
    pairs = [(low, high) for low in lows for high in highs]
    if len(pairs) > 1:
        fitting = [(low, high) for low, high in pairs if high.periods.locate(low.periods)[2]]
        together = [(low, high) for low, high in fitting if low.periods.starts([0]) == high.periods.starts([0])]
        for settled in (fitting, together):
            if len(settled) == 1:
                return accepted(settled[0][0]), accepted(settled[0][1])
    return _likeliest(y, lows), _likeliest(x, highs)

"""Days, or longer periods, that are stamped with a time of day, as gas days are with 06:00."""

import numpy as np

from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates import zones
from tsdisagg2py.dates.periods import SECONDS, Periods, seconds
from tsdisagg2py.dates.reading import Reading
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.errors import DateWarning
from tsdisagg2py.warning import warn

NOON = zones.DAY // 2


def on_the_clock(dates: Dates, reading: Reading, x: Periods | None, role: str) -> Reading:
    """y's periods for a target of hours. A stamp opens its period, unless it is at noon, or x covers only another."""
    periods = reading.periods
    if dates.at_midnight or dates.stops is not None or periods.frequency.unit == "second":
        return reading
    stamps = seconds(dates.stamps[dates.order])
    starts, stops = seconds(periods.starts()), seconds(periods.stops())
    if not ((starts <= stamps) & (stamps < starts + zones.DAY)).all():
        return reading
    late = stamps - starts

    def between(opens: Ints, closes: Ints) -> Periods:
        return Periods.between(SECONDS, zones.to_utc(opens, dates.zone), zones.to_utc(closes, dates.zone), dates.zone)

    found = {"calendar": between(starts, stops)}
    if np.ptp(late) <= 3600:  # a steady time, perhaps on a clock that ignores summer time
        found["start"] = between(stamps, stops + np.append(late[1:], late[-1]))
        if not periods.months:
            found["end"] = between(stamps - (stops - starts) + np.append(late[0], late[:-1]) - late, stamps)
    declared = dates.side if dates.frequency is None else None
    first = declared or dates.hint or ("end" if role == "last" else "calendar" if late[0] == NOON else "start")
    sides = [side for side in dict.fromkeys([first, "start", "calendar", "end"]) if side in found]
    covered = [side for side in sides if x is None or _covers(x, found[side])] or sides
    taken = found[covered[0]]
    if covered[0] not in (declared, dates.hint) and (x is None or len(covered) > 1 or covered[0] == "calendar"):
        warn(
            f"{dates.owner}'s stamp {dates.stamps[dates.order[0]].astype('M8[m]')} has a time of day, and is taken to "
            f"mean {taken.span(0)}; otherwise give each period's times in columns named start and end",
            DateWarning,
        )
    return reading if covered[0] == "calendar" else reading._replace(periods=taken, points=False)


def _covers(x: Periods, y: Periods) -> bool:
    return bool(x.starts([0])[0] <= y.starts([0])[0] and y.stops([y.count - 1])[0] <= x.stops([x.count - 1])[0])

"""Local times as instants, where the clocks repeat an hour in autumn and skip one in spring."""

from dataclasses import replace

import numpy as np

from tsdisagg2py.arrays import Bools, Ints
from tsdisagg2py.dates import zones
from tsdisagg2py.dates.periods import month_numbers, seconds, weekdays
from tsdisagg2py.dates.reading import zone_remedy
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.errors import DateWarning, InputError
from tsdisagg2py.warning import warn

HOUR = 3600


def _is_when_clocks_change(local: int) -> bool:
    """At night, at a weekend, in spring or in autumn."""
    time = np.array([local], "M8[s]")
    at_night = (local + HOUR) % zones.DAY < 5 * HOUR
    return bool(at_night and weekdays(time)[0] >= 5 and month_numbers(time)[0] % 12 in (1, 2, 3, 8, 9, 10))


def _clock_shown_by(local: Ints) -> zones.LocalClock | None:
    """The changes that these times show. A skipped hour alone may be a missing row, so it takes a repeated one."""
    times, counts = np.unique(local, return_counts=True)
    steps = np.diff(times)
    if not len(steps) or HOUR % (step := int(np.median(steps))):
        return None
    twice = times[counts == 2 * np.bincount(counts).argmax()]
    runs = np.split(twice, np.flatnonzero(np.diff(twice) > step) + 1)
    if not all(len(run) * step == HOUR and _is_when_clocks_change(int(run[0])) for run in runs):
        return None
    skipped = [time for time in (times[:-1][steps == step + HOUR] + step).tolist() if _is_when_clocks_change(time)]
    changes, offset = [(int(times[0]) - zones.DAY, 0)], 0
    for time, shift in sorted([(int(run[0]) + HOUR, -HOUR) for run in runs] + [(time, HOUR) for time in skipped]):
        changes.append((time - offset, offset + shift))
        offset += shift
    return zones.LocalClock(tuple(changes)) if np.ptp([offset for _, offset in changes]) == HOUR else None


def _on_second_pass(local: Ints, is_repeated: Bools) -> Bools:
    """By the order of the rows. A long table has several rows for a time, either together or series by series."""
    second, rows = np.zeros(len(local), bool), np.flatnonzero(is_repeated)
    newest_first = np.sign(np.diff(local)).sum() < 0
    by_time = np.mean(np.diff(local) == 0) > 0.3
    for time in np.unique(local[rows]):
        own = rows[local[rows] == time][:: -1 if newest_first else 1]
        second[own[(len(own) + 1) // 2 :] if by_time else own[1::2]] = True
    return second


def _warn_of_change(dates: Dates, clock: zones.LocalClock) -> None:
    times, offsets = np.transpose(clock.changes)
    repeated = (times + offsets)[1:][np.diff(offsets) < 0][0].astype("M8[s]").astype("M8[m]")
    warn(
        f"{dates.owner} has the hour from {repeated} twice, which is taken as the end of summer time; "
        f"to confirm that, {zone_remedy(dates)}",
        DateWarning,
    )


def on_local_clock(dates: Dates, zone: zones.Zone) -> Dates:
    """Stamps in the order of their rows, as times in this zone. Without one, a repeated hour shows the changes."""
    if dates.instants is not None:
        return dates.in_zone(zone) if zone else dates
    if dates.at_midnight:
        return replace(dates, zone=zone)
    local = seconds(dates.stamps)
    if zone is None:
        if dates.stops is not None or (zone := _clock_shown_by(local)) is None:
            return dates
        _warn_of_change(dates, zone)
    first, last = zones.to_utc(local, zone), zones.to_utc(local, zone, later=True)
    if (skipped := first + zones.offsets(first, zone) != local).any():
        raise InputError(f"{dates.owner} has the time {dates.stamps[skipped][0]}, which the clocks of {zone} skip")
    instants = np.where(_on_second_pass(local, first != last), last, first).astype("M8[s]")
    stops = None if dates.stops is None else zones.to_utc(seconds(dates.stops), zone).astype("M8[s]")
    return replace(dates, zone=zone, instants=instants, stops=stops)

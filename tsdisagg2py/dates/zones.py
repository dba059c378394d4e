"""Between local time and UTC, in whole seconds since 1970."""

import datetime
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from tsdisagg2py.arrays import Ints

DAY = 86_400
# A tzinfo; for stamps that give only their offsets, pairs of an instant and the offset from then on; a LocalClock;
# or None.
Zone = Any
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


@dataclass(frozen=True)
class LocalClock:
    """A clock whose changes are known, but not its zone. Its offsets count from its own first time, not from UTC."""

    changes: tuple[tuple[int, int], ...]


def is_known(zone: Zone) -> bool:
    """Whether it says how local time relates to UTC."""
    return zone is not None and not isinstance(zone, LocalClock)


def _looked_up(instants: Ints, zone: Zone) -> Ints:
    inside = np.clip(instants, -719_160 * DAY, 2_932_890 * DAY)  # the years that datetime can hold
    moments = (_EPOCH + datetime.timedelta(seconds=instant) for instant in inside.tolist())
    return np.array([moment.astimezone(zone).utcoffset() or 0 for moment in moments], "m8[s]").astype(np.int64)


def offsets(instants: Ints, zone: Zone) -> Ints:
    """Local time less UTC."""
    if zone is None:
        return np.zeros_like(instants)
    if isinstance(zone, tuple | LocalClock):
        since, values = np.transpose(zone if isinstance(zone, tuple) else zone.changes)
        return values[np.maximum(np.searchsorted(since, instants, side="right") - 1, 0)]
    # Look each day up at its two ends, and single instants only on a day when the clocks change.
    days, day_of = np.unique(instants // DAY, return_inverse=True)
    found = _looked_up(days * DAY, zone)[day_of]
    changing = found != _looked_up((days + 1) * DAY, zone)[day_of]
    found[changing] = _looked_up(instants[changing], zone)
    return found


def to_utc(local: Ints, zone: Zone, later: bool = False) -> Ints:
    """A time that a clock change repeats is its first occurrence, or its `later`. One that it skips moves forward."""
    by_old_clock = local - offsets(local - DAY, zone)
    by_new_clock = local - offsets(local + DAY, zone)
    old_holds = by_old_clock + offsets(by_old_clock, zone) == local
    new_holds = by_new_clock + offsets(by_new_clock, zone) == local
    return np.where(new_holds & (later | ~old_holds), by_new_clock, by_old_clock)


def from_offsets(instants: Ints, given: Ints) -> Zone:
    """The zone that these offsets show."""
    if not np.ptp(given):
        return datetime.timezone(datetime.timedelta(seconds=int(given[0])))
    order = np.argsort(instants, kind="stable")
    changes = order[np.diff(given[order], prepend=given[order[0]] + 1) != 0]
    return tuple(zip(instants[changes].tolist(), given[changes].tolist(), strict=True))


def name_of(zone: datetime.tzinfo) -> str | None:
    """Its name in the time zone database, whichever library made it: zoneinfo, pytz or dateutil."""
    path = str(getattr(zone, "_filename", "")).rpartition("zoneinfo/")[2]
    for name in (getattr(zone, "key", None), getattr(zone, "zone", None), path):
        with suppress(KeyError, ValueError, OSError, TypeError):
            return ZoneInfo(name).key  # type: ignore[arg-type]
    return None


def without_library(zone: datetime.tzinfo) -> Zone:
    """A zone that has no name, by its offsets: one for all time, or each change from 1900 to 2100."""
    if (fixed := zone.utcoffset(None)) is not None:
        return datetime.timezone(fixed)
    days = np.arange(-25_567, 47_482) * DAY
    changing = days[:-1][np.diff(_looked_up(days, zone)) != 0]
    instants = np.append(days[0], changing[:, None] + np.arange(0, DAY + 1, 900))
    return from_offsets(instants, _looked_up(instants, zone))


def as_tzinfo(zone: Zone) -> datetime.tzinfo | None:
    return datetime.UTC if isinstance(zone, tuple) else zone if is_known(zone) else None

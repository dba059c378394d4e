"""Which periods a column of dates stands for. What the dates leave open is settled, warned of, or refused."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tsdisagg2py.advice import for_caller, in_read, option
from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates import zones
from tsdisagg2py.dates.month_stamps import PlaceInMonth, place_in_month, steady_days
from tsdisagg2py.dates.periods import (
    DAYS,
    EVERY_DAY,
    MONTHS,
    SECONDS,
    WEEKDAYS,
    Frequency,
    Periods,
    first_days,
    month_numbers,
    seconds,
    weekdays,
)
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.errors import InputError

STOCKS = ("first", "last")
INDICATOR = "indicator"
LONGEST_HOLIDAY = 10  # working days in a row; the longest public holidays, at the lunar new year, are shorter
BOUNDS = "give each period's first and last day, in columns named start and end"


class Reading(NamedTuple):
    periods: Periods
    side: str = "start"  # the side of a period that its stamp marks
    caveat: str = ""  # a warning for whoever uses this reading
    doubt: str = ""  # one for whoever takes it as the first of several, with nothing to confirm it
    points: bool = False  # stocks, each of which belongs to whichever period holds its date
    stretched: bool = False  # years that are named one by one, and taken to reach to the next


def readings(dates: Dates, role: str) -> list[Reading]:
    """The possible readings, the likeliest first. `role` is a type, or INDICATOR."""
    role = role if role in (*STOCKS, INDICATOR) else "sum"
    if role not in dates.readings:
        found = _read(dates, role)
        dates.readings[role] = [own._replace(periods=replace(own.periods, zone=dates.zone)) for own in found]
    return dates.readings[role]


def first_reading(dates: Dates, role: str = INDICATOR) -> Periods:
    """Enough for the frequency, which all readings share, and for a message."""
    return readings(dates, role)[0].periods


def likeliest(dates: Dates) -> list[Reading]:
    """The readings under whichever role the dates allow; none if they allow none."""
    for role in ("sum", INDICATOR):
        with suppress(InputError):
            return readings(dates, role)
    return []


def _side_remedy(dates: Dates) -> str:
    return (
        f"{BOUNDS}, or use {in_read(option('stamp', 'start'), option('stamp', 'end'))}" if dates.from_file else BOUNDS
    )


def zone_remedy(dates: Dates) -> str:
    example = f", as in {in_read(option('timezone', 'Europe/Lisbon'))}" if dates.from_file else ""
    return f"give the stamps their time zone{example}"


def is_regular(dates: Dates) -> bool:
    try:
        reading = readings(dates, "sum")[0]
    except InputError:
        return False
    return reading.periods.spans is None and not reading.stretched


def unclear(dates: Dates) -> InputError:
    shown = dates.stamps[0].astype("M8[M]")
    return InputError(
        f"{dates.owner} has dates such as {shown}, which may be the first or the last month of a period; "
        + _side_remedy(dates)
    )


def _read(dates: Dates, role: str) -> list[Reading]:
    if dates.stops is not None:
        return [Reading(_own_bounds(dates, role))]
    unit = dates.frequency.unit if dates.frequency else None
    on_clock = unit == "second" or (unit is None and _several_a_day(dates))
    if on_clock:
        return [_by_clock(dates, role)]
    if unit == "day":
        return _by_days(dates, role)
    if unit == "month":
        return _by_months(dates, role, PlaceInMonth("edge", dates.side))
    days = np.unique(dates.days)
    if len(days) == 1:
        _check_distinct(dates, Periods(DAYS, 0, 0), DAYS.ticks(dates.days))
        raise InputError(
            f"{dates.owner} has the single date {days[0]}, which does not show its frequency; "
            "give it as a period, such as 1995 or 1995Q1"
        )
    place = PlaceInMonth("edge") if dates.stamps.dtype == "M8[M]" else place_in_month(days)
    if (
        role not in STOCKS
        and (place is None or place.kind == "steady")
        and (middles := _at_middles(dates, role, place))
    ):
        return middles
    found = _by_days(dates, role) if place is None else _by_months(dates, role, place)
    return [own._replace(caveat=own.caveat or _off_midnight(dates)) for own in found]


def _several_a_day(dates: Dates) -> bool:
    steps = np.diff(dates.clock)
    return bool(((steps > 0) & (steps < 22 * 3600)).sum() > (steps >= 22 * 3600).sum() / 2)


def _off_midnight(dates: Dates) -> str:
    """Midnight east of Greenwich is the day before in UTC, and so perhaps the year before."""
    if dates.instants is None or dates.at_midnight or (dates.stamps != dates.instants).any():
        return ""
    if (dates.clock % zones.DAY < 11 * 3600).any():
        return ""
    return (
        f"{dates.owner} has stamps such as {dates.stamps[0].astype('M8[m]')} UTC, which are taken by their day in "
        "UTC; if they mark midnight elsewhere, convert them to that time zone"
    )


# Checks that the readings share


def _some(periods: Periods, positions: Ints, total: int) -> str:
    shown = periods.labels(positions[:4])
    return ", ".join(shown) + (f" and {total - len(shown):,} more" if total > len(shown) else "")


def repeated(owner: str, what: str, dates: Dates | None = None, is_one_value: bool = False) -> InputError:
    many = for_caller("use models.panel with by=", "add a column that names them")
    remedy = f"if it holds several series, such as regions, pass one at a time, or {many}"
    if is_one_value:
        remedy = "if they repeat that period's total, keep one row for each period"
    elif dates and dates.zone is None and not dates.at_midnight:
        remedy += f". If the clocks changed there, {zone_remedy(dates)}"
    return InputError(f"{owner} has more than one row for {what}; {remedy}")


def _check_distinct(dates: Dates, grid: Periods, positions: Ints) -> None:
    twice = np.unique(positions[1:][np.diff(positions) == 0])
    if len(twice):
        raise repeated(dates.owner, _some(grid, twice, len(twice)))


def _on_grid(dates: Dates, frequency: Frequency, opens: Ints, role: str) -> Periods:
    """Periods that start at these ticks. Only a stock may skip some."""
    grid = Periods(frequency, int(opens[0]), len(opens), zone=dates.zone)
    positions, rest = np.divmod(opens - opens[0], frequency.step)
    if rest.any():
        usual = np.unique(rest, return_counts=True)
        stray = dates.stamps[dates.order][rest != usual[0][usual[1].argmax()]][0]
        raise InputError(f"{dates.owner} is in {frequency}, but {stray} falls between them; correct it, or {BOUNDS}")
    _check_distinct(dates, grid, positions)
    if positions[-1] < len(positions):
        return grid
    if role in STOCKS:
        return Periods.between(frequency, opens, opens + frequency.step)
    first = int(np.argmax(np.diff(positions) > 1))
    near = np.setdiff1d(np.arange(first, min(first + 1000, positions[-1])), positions)
    absent = _some(grid, near, int(positions[-1]) + 1 - len(positions))
    remedy = "a value for each" if role == INDICATOR else "every period (an unobserved one is NaN, or an empty cell)"
    raise InputError(f"{dates.owner} is in {frequency}, but has no row for {absent}; add {remedy}")


def _usual_step(ticks: Ints) -> int:
    steps, counts = np.unique(np.diff(np.unique(ticks)), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else 1


def _points(dates: Dates, frequency: Frequency, side: str = "start") -> list[Reading]:
    ticks = frequency.ticks(dates.days)
    _check_distinct(dates, Periods(frequency, 0, 0), ticks)
    return [Reading(Periods.between(frequency, ticks, ticks + 1), side, points=True)]


# Periods with their own bounds


def _own_bounds(dates: Dates, role: str) -> Periods:
    """Totals may overlap. An overlap of one day is a slip, as on bills that end on the day on which the next starts."""
    assert dates.stops is not None
    stops = dates.stops[dates.order]
    if not dates.at_midnight or dates.instants is not None or (seconds(stops) % zones.DAY).any():
        frequency, opens, closes = SECONDS, dates.clock, seconds(stops)
    else:
        bounds = np.array([dates.days, stops])
        frequency = MONTHS if (bounds == bounds.astype("M8[M]")).all() else DAYS
        opens, closes = frequency.ticks(bounds)
    given = Periods(frequency, int(opens[0]), len(opens), np.column_stack([opens, closes]), dates.zone)
    if (closes <= opens).any():
        wrong = int(np.argmax(closes <= opens))
        raise InputError(f"{dates.owner}'s period in row {dates.order[wrong] + 1} ends before it starts")
    shared = closes[:-1] - opens[1:]
    is_slip = (shared == 1) & (closes[1:] > closes[:-1]) & (opens[1:] > opens[:-1] + 1) & (frequency == DAYS)
    if is_slip.any():
        i = int(np.argmax(is_slip))
        raise InputError(
            f"{dates.owner}'s periods {given.span(i)} and {given.span(i + 1)} overlap; "
            "both days belong to a period, so end each a day earlier"
        )
    twice = (np.diff(opens) == 0) & (np.diff(closes) == 0)
    if twice.any() and (role == INDICATOR or twice.sum() >= len(opens) / 2):
        raise repeated(dates.owner, given.span(int(np.argmax(twice))))
    if role == INDICATOR and (shared > 0).any():
        i = int(np.argmax(shared > 0))
        raise InputError(
            f"{dates.owner}'s periods {given.span(i)} and {given.span(i + 1)} overlap; drop or shorten one"
        )
    return Periods.between(frequency, opens, closes)


# Hours and minutes


def _by_clock(dates: Dates, role: str) -> Reading:
    ticks, side = dates.clock, dates.side or dates.hint or "start"
    if len(np.unique(ticks)) < len(np.unique(dates.stamps)):
        raise InputError(f"{dates.owner} is in steps below a second; pass it without dates, and s as a number")
    frequency = dates.frequency or Frequency("second", _usual_step(ticks))
    if (ticks % 60 == 59).all():  # the last moment of each period
        ticks, side = ticks + 1, "end"
    opens = ticks - (frequency.step if side == "end" else 0)
    try:
        return Reading(_on_grid(dates, frequency, opens, role), side)
    except InputError as error:
        if dates.zone is None and frequency.step <= 3600:
            raise InputError(f"{error}. If the clocks changed there, {zone_remedy(dates)}") from None
        raise


# Days and weeks


def _by_days(dates: Dates, role: str) -> list[Reading]:
    ticks = DAYS.ticks(dates.days)
    _check_distinct(dates, Periods(DAYS, 0, 0), ticks)
    gaps = np.diff(ticks)
    step = dates.frequency.step if dates.frequency else _usual_step(ticks)
    if dates.frequency and step == 1:
        return [Reading(_on_grid(dates, dates.frequency, dates.frequency.ticks(dates.days), role))]
    if step == 1 or (len(gaps) and gaps.max() <= 5 and np.ptp(gaps)):
        return _counted_days(dates, role)
    regular = not (gaps % step).any() and (step % 7 == 0 or len(set(gaps.tolist())) < 2)
    if role in STOCKS and not dates.frequency and not (regular and step < 300 and len(ticks) > 2):
        return _points(dates, DAYS)
    if regular or step == 7:
        return _steps_of_days(dates, role, ticks, Frequency("day", step))
    return _wandering(dates, role)


def _counted_days(dates: Dates, role: str) -> list[Reading]:
    """Days, without the weekdays that never appear. An indicator's other absent days are holidays."""
    days = dates.days
    seen = np.isin(np.arange(7), weekdays(days))
    skipped = ~seen & np.isin(np.arange(7), weekdays(np.arange(days[0], days[-1])[:7]))
    mask = "".join("0" if absent else "1" for absent in skipped)
    if mask != EVERY_DAY and not seen[5:].any() and (seen[:5].all() or len(days) < 10):
        mask = WEEKDAYS
    frequency = Frequency("day", 1, mask)
    ticks = frequency.ticks(days)
    absent = ticks[-1] + 1 - ticks[0] - len(ticks)
    if role in STOCKS and absent:
        return _points(dates, DAYS)
    if role == INDICATOR and absent and np.diff(ticks).max() <= LONGEST_HOLIDAY + 1 and absent < len(ticks) / 3:
        holidays = frequency.times(np.setdiff1d(np.arange(ticks[0], ticks[-1]), ticks)).astype(str).tolist()
        frequency = replace(frequency, holidays=tuple(holidays))
        periods = Periods(frequency, int(frequency.ticks(days[:1])[0]), len(days))
        return [Reading(periods, caveat=holiday_note(dates.owner, holidays))]
    return [Reading(_on_grid(dates, frequency, ticks, role))]


def holiday_note(owner: str, days: list[str]) -> str:
    listed = ", ".join(days[:30]) + (f" and {len(days) - 30:,} more" if len(days) > 30 else "")
    return f"{owner} has no row for {listed}; taken as holidays, these days get no share of the totals"


def _steps_of_days(dates: Dates, role: str, ticks: Ints, frequency: Frequency) -> list[Reading]:
    """A date may open or close a week. Fridays and Saturdays close one, Sundays tend to, and other days to open one."""
    weekday = int(ticks[0] % 7) if frequency.step % 7 == 0 else 0
    sides = ["end", "start"] if weekday >= 4 else ["start", "end"]
    declared = dates.side or dates.hint
    if role in STOCKS and not dates.as_periods:
        sides = ["start" if role == "first" else "end"]  # the day on which it was measured
    elif declared == "pandas":
        sides = ["end", "start"] if weekday == 0 else ["end"]
    elif declared:
        sides = [declared]
    elif weekday in (4, 5):
        sides = ["end"]
    back = {"start": 0, "end": frequency.step - 1}
    found = [Reading(_on_grid(dates, frequency, ticks - back[side], role), side) for side in sides]
    if len(found) > 1:
        taken, other = (own.periods.span(0) for own in found)
        doubt = (
            f"{dates.owner}'s date {dates.days[0]} is taken to mean {taken}; if it means {other}, {_side_remedy(dates)}"
        )
        found[0] = found[0]._replace(doubt=doubt)
    return found


def _wandering(dates: Dates, role: str) -> list[Reading]:
    days = dates.days
    examples = ", ".join(map(str, days[:3]))
    if role == INDICATOR and (np.diff(month_numbers(days)) == 1).all():
        caveat = f"{dates.owner}'s days wander ({examples}), and each is taken as its calendar month; or {BOUNDS}"
        return [Reading(_on_grid(dates, MONTHS, month_numbers(days), role), caveat=caveat)]
    raise InputError(
        f"{dates.owner}'s dates ({examples}, ...) keep no steady step, so they do not show what each value covers; "
        f"{BOUNDS}" + ("" if role == INDICATOR else ", or use type='first' or 'last' for readings taken on those days")
    )


# Months, quarters and years


def _at_middles(dates: Dates, role: str, place: PlaceInMonth | None) -> list[Reading]:
    """Stamps at the middle of months, quarters or years, as climate data have them."""
    months = month_numbers(dates.days)
    step = int(np.diff(months).min())
    if step not in (1, 3, 6, 12) or dates.side or dates.hint or (place and step == 1):
        return []
    opens = months - months % step
    starts, stops = (first_days(own).astype(np.int64) for own in (opens, opens + step))
    if np.abs(dates.days.astype(np.int64) - (starts + stops - 1) / 2).max() > 2:
        return []
    periods = _on_grid(dates, Frequency("month", step), opens, role)
    caveat = f"{dates.owner}'s date {dates.days[0]} is taken as the middle of {periods.span(0)}; otherwise {BOUNDS}"
    return [Reading(periods, caveat=caveat)]


def _month_step(dates: Dates, months: Ints) -> int:
    if dates.frequency:
        return dates.frequency.step
    steps = np.diff(np.unique(months))
    if not len(steps) or not np.ptp(steps):
        return _usual_step(months)
    usual = _usual_step(months)
    # One stray date must be reported as such, and not turn quarters into months with gaps.
    return usual if len(steps) > 3 and 12 % usual == 0 else int(np.gcd.reduce([12, *steps.tolist()]))


def _month_sides(dates: Dates, place: PlaceInMonth, month: int, step: int) -> list[str]:
    if dates.side or place.side == "end":
        return [dates.side or "end"]
    position = month % min(step, 12)
    if position == 0:
        return ["start"]
    if dates.stamps.dtype == "M8[M]":
        return ["end"] if position == min(step, 12) - 1 else ["start", "end"]
    # 1 April opens a fiscal year. 1 March may too, but it is also how spreadsheets store "Mar-95".
    return ["start"] if place.side == "start" and month % 3 != 2 else ["start", "end"]


def _by_months(dates: Dates, role: str, place: PlaceInMonth) -> list[Reading]:
    months = month_numbers(dates.days)
    step = _month_step(dates, months)
    gaps = np.diff(months)
    sides = _month_sides(dates, place, int(months[0]), step)
    if role in STOCKS and (not dates.frequency or (step > 12 and not dates.as_periods)):
        years_apart = _usual_step(months) > 12 or (gaps % _usual_step(months)).any()
        if years_apart or (place.kind == "steady" and (len(sides) > 1 or step > 1 and months[0] % step)):
            unit = MONTHS if dates.stamps.dtype == "M8[M]" else DAYS
            return _points(dates, unit, "end" if place.side == "end" else "start")
    named_years = step == 12 and dates.frequency is not None
    if role == "sum" and named_years and len(gaps) and gaps.min() == gaps.max() > 12:
        return [Reading(Periods(Frequency("month", int(gaps[0])), int(months[0]), len(months)), stretched=True)]
    frequency = Frequency("month", step)
    back = {"start": 0, "end": step - 1}
    found = [Reading(_on_grid(dates, frequency, months - back[side], role), side) for side in sides]
    if role == "sum" and 12 < step < 60 and not dates.as_periods:  # more likely years with some absent
        found = [own._replace(stretched=True) for own in found]
    return found if place.kind == "edge" else _inside_months(dates, found, step)


def _inside_months(dates: Dates, by_month: list[Reading], step: int) -> list[Reading]:
    """Stamps on a steady day inside the month: whole months with a warning, unless they are known to be bounds."""
    first = dates.days[0]
    month, day = first.item().month, first.item().day
    exact = {side: steady_days(dates.days, step, side) for side in ("start", "end")}
    if step == 12 and (month, day) in ((4, 5), (4, 6)) and not dates.side:  # the British tax year
        side = "end" if day == 5 else "start"
        return [Reading(exact[side], side)]
    known = dates.hint or (dates.side if day <= 6 and step > 1 else None)
    if known in exact:
        return [Reading(exact[known], known)]
    others = f"if it means {exact['end'].span(0)} or {exact['start'].span(0)}, {BOUNDS}"
    if day <= 5 and step == 12 and month > 1:  # a year that is dated by its last day, or a few days late?
        raise InputError(f"{dates.owner}'s date {first} may open or close its year; {others}")
    return [
        own._replace(caveat=f"{dates.owner}'s date {first} is taken to mean {own.periods.span(0)}; {others}")
        for own in by_month
    ]

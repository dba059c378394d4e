"""Which columns say when each row was measured.

The evidence is ranked once: a column's type, then its heading, then its content. The best column gives the periods,
with the help of those that hold their parts. Any other column of dates is left out, and any other of numbers stays a
series, unless it agrees with the periods.
"""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from tsdisagg2py.dates.labels import ZONE_PAIRS, read_label
from tsdisagg2py.dates.periods import year_numbers
from tsdisagg2py.dates.reading import likeliest
from tsdisagg2py.dates.spelling import DateOptions, start_remedy
from tsdisagg2py.dates.stamps import Dates, after_each, from_years_between
from tsdisagg2py.dates.words import bare, role_of, side_of
from tsdisagg2py.errors import InputError
from tsdisagg2py.options import shown
from tsdisagg2py.tables import row_periods
from tsdisagg2py.tables.bands import bands_between, bands_of, holds_bands
from tsdisagg2py.tables.clues import (
    MOST_PARTS,
    Evidence,
    are_small_integers,
    clue_of,
    is_named_as_key,
    is_no_period,
    is_spelt,
    numbers_clue,
)
from tsdisagg2py.tables.plain import PlainColumn
from tsdisagg2py.tables.row_periods import Coded, RowPeriods

REPEATS, OTHER_DATES, COUNTS = "repeats the periods", "holds other dates", "counts the rows"
_HOURS = re.compile("hour|hourending|hr|hora|heure|stunde|ora|uur")
_ABOUT_THE_DATA = re.compile("updat|releas|publi|vintage|revis|extract|download|retriev|modifi|creat|realtime|issued")
RELEASE_DAYS = 3 * 366  # a date that follows each period by less than this is that of its release


class PeriodFinder:
    """Ranks the columns of one table."""

    def __init__(self, columns: Sequence[PlainColumn], options: DateOptions) -> None:
        self.columns, self.options = list(columns), options
        self.clues = {own: clue for j, own in enumerate(columns) if (clue := clue_of(own, is_first=j == 0))}
        numeric = [own for own in columns if own.kind == "numbers" and not own.is_label]
        guesses = [own for own in numeric if own in self.clues and self.clues[own].evidence > Evidence.HEADING]
        if len(guesses) == len(numeric) > 0 and not any(map(is_spelt, numeric[-1].sample[:5])):
            del self.clues[numeric[-1]]  # a table needs values, whatever they look like
        if not any(self._rank(own)[:3] <= (False, False, Evidence.SPELLING) for own in self._dated()):
            self._add_clues_from_numbers()

    def _add_clues_from_numbers(self) -> None:
        numeric = [own for own in self.columns if own.kind == "numbers" and own not in self.clues]
        values = [own for own in numeric if not own.is_label and own.name is not None]
        for own in numeric:
            leads = own in values[:1] or (own in values[:2] and not values[0].heading and values[0].is_whole)
            may_be = own.is_label or (len(values) > 1 and own.name is not None)
            if may_be and (clue := numbers_clue(own, leads)):
                self.clues[own] = clue
                return

    def _rank(self, column: PlainColumn) -> tuple[bool, bool, Evidence, bool, bool]:
        """The least is the best. A date of release, or one that never changes, comes last."""
        clue = self.clues[column]
        is_about_the_data = _ABOUT_THE_DATA.search(bare(column.heading)) is not None
        return is_about_the_data, column.is_constant, clue.evidence, clue.role == "year", not role_of(column.heading)

    def _dated(self) -> list[PlainColumn]:
        return sorted((own for own, clue in self.clues.items() if clue.role in ("date", "year")), key=self._rank)

    def _with_role(self, role: str) -> PlainColumn | None:
        found = [own for own, clue in self.clues.items() if clue.role == role]
        return min(found, key=lambda own: self.clues[own].evidence, default=None)

    def best(self) -> PlainColumn | None:
        readable = (own for own in self._dated() if self.clues[own].evidence < Evidence.UNREADABLE)
        return next((own for own in readable if not own.is_constant or role_of(own.heading)), None)

    def periods(self) -> RowPeriods | None:
        """None for a table without periods."""
        dated = self._dated()
        if bounds := self._named_bounds(dated):
            return bounds
        found = self._from_column(dated[0]) if dated else None
        is_idle = found and len(found.columns) == 1 and dated[0].is_constant
        if not found or is_idle or self.clues[dated[0]].evidence >= Evidence.NUMBERS:
            if bands := self._bands():
                return bands
            if not found or (is_idle and not role_of(dated[0].heading) and not dated[0].is_label):
                return None
        for other in dated[1:]:
            if not any(self._rank(other)[:2]) and self.clues[other].evidence < Evidence.UNREADABLE:
                found = self._better(found, self._from_column(other))
        return found

    def _named_bounds(self, dated: list[PlainColumn]) -> RowPeriods | None:
        readable = [own for own in dated if self._rank(own)[:3] <= (False, False, Evidence.NUMBERS)]
        start, end = (
            next((own for own in readable if side_of(own.heading) == side), None) for side in ("start", "end")
        )
        if not start or not end:
            return None
        may_be_stocks = self.clues[start].role == "year" and not side_of(dated[0].heading)
        return None if may_be_stocks else self._between(start, end)

    def _between(self, start: PlainColumn, end: PlainColumn) -> RowPeriods:
        return RowPeriods([start, end], partial(row_periods.from_bounds, start, end, self.options), self.options)

    def _bands(self) -> RowPeriods | None:
        columns = self.columns
        start, end = (next((own for own in columns if side_of(own.heading) == side), None) for side in ("start", "end"))
        if start and end and len(columns) > 2 and (bands := bands_between(start, end)) is not None:
            return RowPeriods([start, end], lambda: (bands, np.arange(len(bands))), self.options)
        column = next((own for own in columns if len(columns) > 1 and holds_bands(own)), None)

        def read() -> Coded:
            assert column
            bands, positions = bands_of(column)
            return from_years_between(column.owner, bands) or bands, positions

        return RowPeriods([column], read, self.options) if column else None

    def _from_column(self, column: PlainColumn) -> RowPeriods:
        """The periods that this column gives, with those that complete it."""
        clue = self.clues[column]
        if clue.evidence == Evidence.UNREADABLE and not role_of(column.heading):
            return RowPeriods([column], partial(self._refuse, column), self.options, is_label_in_r=True)
        if clue.role == "year":
            found = self._from_years(column)
        else:
            found = RowPeriods([column], partial(row_periods.from_one_column, column), self.options)
        if clue.role == "date" or len(found.columns) == 3:
            found = self._with_clock(found)
        cells = [] if column.kind == "dates" else [cell for cell in column.sample if not is_no_period(cell)]
        is_r_time = column.is_label and column.floats is not None and not column.is_whole
        found.is_label_in_r = bool(cells) and not any(map(is_spelt, cells)) and not is_r_time
        found.hint = side_of(column.heading)
        return found

    def _refuse(self, column: PlainColumn) -> Coded:
        cell = next((cell for cell in column.sample if cell and not read_label(cell)), column.sample[0])
        raise InputError(
            f"{column.owner} has labels such as {shown(cell)}, which cannot be read as periods; "
            f"write them as 1995, 1995Q1 or 1995-03{start_remedy(self.options)}"
        )

    def _from_years(self, year: PlainColumn) -> RowPeriods:
        month, day = self._with_role("month") or self._with_role("part"), self._with_role("day")
        if month and day:
            return RowPeriods(
                [year, month, day], partial(row_periods.from_year_month_day, year, month, day), self.options
            )
        for role in ("week", "month", "part", "quarter", "half", "period"):
            if part := self._with_role(role) or (role == "period" and self._unnamed_part(year)):
                return RowPeriods([year, part], partial(row_periods.from_year_and_part, year, part, role), self.options)
        beside = [own for own in self.columns if own.kind == "text" and own is not year]
        return RowPeriods([year], partial(row_periods.from_years, year, beside), self.options)

    def _unnamed_part(self, year: PlainColumn) -> PlainColumn | None:
        """Small whole numbers beside repeated years count the parts of a year, unless the heading names a key."""
        position = self.columns.index(year)
        if len(year.coded[0]) == len(year):
            return None
        for own in (*self.columns[position + 1 : position + 2], *self.columns[max(position - 1, 0) : position]):
            has_values = any(other.kind == "numbers" and other not in (year, own) for other in self.columns)
            fits = own not in self.clues and len(own.sample) > 1 and are_small_integers(own.sample, 12)
            if fits and has_values and not is_named_as_key(own):
                return own
        return None

    def _with_clock(self, days: RowPeriods) -> RowPeriods:
        """Times of day, and the name of the zone, may have columns of their own."""

        def is_clock(own: PlainColumn) -> bool:
            if _HOURS.fullmatch(bare(own.heading)) and are_small_integers(own.sample, 24, least=0):
                return len(days.columns[0].coded[0]) < len(own)
            return all(re.fullmatch(r"\d\d?:\d\d(:\d\d)?", cell) for cell in own.sample) and not own.is_constant

        others = [own for own in self.columns[:60] if own.kind != "dates" and own not in days.columns]
        clock = next((own for own in others if (own.kind == "text" or own.heading) and is_clock(own)), None)
        zone = next((own for own in others if own.kind == "text" and set(own.sample) in ZONE_PAIRS), None)
        first = days.columns[0]
        if first.kind == "dates":
            has_time = not isinstance(first.cells, Dates) or not first.cells.at_midnight
            zone = None if getattr(first.cells, "zone", None) else zone
        else:
            has_time = any(label.second for label in map(read_label, first.sample[:30]) if label)
        clock = None if has_time else clock
        zone = zone if clock or has_time else None
        if not (clock or zone):
            return days
        columns = [*days.columns, *filter(None, (clock, zone))]
        return RowPeriods(columns, lambda: row_periods.with_clock(days.coded, clock, zone), self.options)

    def _better(self, best: RowPeriods, other: RowPeriods) -> RowPeriods:
        """A second column of dates can complete the best one, or show that it holds no periods."""
        ours, theirs = best.dates, other.dates
        if not ours or not theirs or len(ours) != len(theirs):
            return best
        first, second = best.columns[0], other.columns[0]
        if len(best.columns) == len(other.columns) == 1 and not (ours.frequency and ours.as_periods):
            if self._bound_each_other(ours, theirs, side_of(second.heading) == "end"):
                return self._between(first, second)
            if self._bound_each_other(theirs, ours, side_of(second.heading) == "start"):
                return self._between(second, first)
        starts, stamps = ours.stamps.astype("M8[D]"), theirs.stamps.astype("M8[D]")
        if role_of(second.heading) and not role_of(first.heading) and not first.is_label:
            delay = (starts - after_each(theirs).astype("M8[D]")).astype(np.int64)
            return other if delay.min() >= 0 and delay.max() < RELEASE_DAYS else best
        distinct = np.unique(theirs.stamps, return_index=True)[1]
        is_finer = len(distinct) > len(np.unique(starts)) and bool(likeliest(theirs.take(distinct)))
        is_near = np.abs(year_numbers(stamps) - year_numbers(starts)).max() <= 1  # as within a fiscal year
        return other if is_finer and is_near and self.clues[first].role == "year" else best

    @staticmethod
    def _bound_each_other(starts: Dates, ends: Dates, by_name: bool) -> bool:
        """By a heading, or because each period starts as the one before ends."""
        if starts.stops is not None or ends.stops is not None or (ends.stamps < starts.stamps).any():
            return False
        if (ends.stamps == starts.stamps).all() or (ends.frequency and ends.as_periods):
            return False
        if by_name or len(starts) < 2 or ends.stamps.dtype == "M8[M]":
            return by_name
        gaps = starts.days[1:] - after_each(ends)[starts.order][:-1]
        return bool(np.isin(gaps.astype("m8[D]").astype(np.int64), (-1, 0)).mean() >= 0.5)

    def left_out(self, periods: RowPeriods | None) -> dict[PlainColumn, str]:
        """The other columns that say when, or that number the rows, each with the reason."""
        reasons, used = {}, periods.columns if periods else []
        years = _years_of(used[0]) if used else []
        values = [own for own in self.columns if own.kind == "numbers" and not own.is_label and own not in used]
        for own in self.columns:
            role, evidence = self.clues.get(own, (None, None))
            if own in used or (role is None and own.kind != "numbers"):
                continue
            is_firm = evidence is not None and (evidence <= Evidence.HEADING or not own.is_plain)
            if role == "counter":
                if role_of(own.heading) or not (used and used[0].is_label):
                    reasons[own] = COUNTS
            elif role in ("part", *MOST_PARTS):
                if evidence == Evidence.HEADING and (used or own.kind == "numbers"):
                    reasons[own] = REPEATS if used else COUNTS
            elif years and (is_firm or len(values) > 1) and _is_in_years(own, years):
                reasons[own] = REPEATS
            elif is_firm and evidence != Evidence.UNREADABLE:
                reasons[own] = OTHER_DATES
        return {} if values and all(own in reasons for own in values) and not used else reasons


def _years_of(column: PlainColumn) -> list[int | None]:
    """The last two digits of the year in each of the first rows."""
    if isinstance(column.cells, Dates):
        return (year_numbers(column.cells.stamps[:200]) % 100).tolist()
    texts = column.texts(np.arange(min(len(column), 200)))
    return [label.year % 100 if (label := read_label(text)) else None for text in texts]


def _is_in_years(column: PlainColumn, years: list[int | None]) -> bool:
    """Whether it names, row by row, the same years. For most columns of numbers the first cell tells."""
    if column.is_plain and column.texts(np.array([0]))[0][2:4] != f"{years[0] or 0:02}":
        return False
    pairs = [(ours, theirs) for ours, theirs in zip(_years_of(column), years, strict=True) if theirs is not None]
    return (
        len(pairs) > 1
        and all(ours == theirs for ours, theirs in pairs)
        and not (column.is_plain and column.is_constant and not role_of(column.heading))
    )


def period_column(columns: Sequence[PlainColumn]) -> PlainColumn | None:
    """The column with the years or the dates. A file's layout asks this of a sample, to tell data from titles."""
    return PeriodFinder(columns, DateOptions()).best()

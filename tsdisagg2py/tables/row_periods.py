"""Each row's period, put together from the columns that hold its parts."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.labels import looks_like_date, part_kind, read_label, year_in
from tsdisagg2py.dates.spelling import DateOptions, parse_dates
from tsdisagg2py.dates.stamps import Dates, with_bounds
from tsdisagg2py.errors import InputError
from tsdisagg2py.tables.cells import Unreadable, combined, distinct_cells, first_rows
from tsdisagg2py.tables.clues import PART_MARKS, is_no_period, spelt_out
from tsdisagg2py.tables.numbers import is_missing
from tsdisagg2py.tables.plain import PlainColumn

# Periods as text, as dates or as bands, and each row's position among them: −1 for a row without a period.
Coded = tuple[list[str] | Dates | Ints, Ints]


@dataclass(eq=False)
class RowPeriods:
    """They are read when first asked for, because a call that R could make has no need of them."""

    columns: list[PlainColumn]  # the one with the year, or the whole date, first
    read: Callable[[], Coded]
    options: DateOptions
    is_label_in_r: bool = False  # whole numbers and the like, which R takes for row names or for data
    hint: str | None = None  # the side of a period that the heading names

    @cached_property
    def coded(self) -> Coded:
        return self.read()

    @cached_property
    def dates(self) -> Dates | None:
        """Those of the rows that have a period. None unless they can be read as one run of dates."""
        with suppress(InputError):
            labels, positions = self.coded
            dates = parse_dates(self.columns[0].owner, labels, self.options) if isinstance(labels, list) else labels
            return dates.take(positions[positions >= 0]) if isinstance(dates, Dates) else None
        return None


def _coded(texts: Sequence[str], positions: Ints) -> tuple[list[str], Ints]:
    """Without the labels that are no period, and with each of the others once."""
    given = np.array([not is_no_period(text) for text in texts])
    labels, merged = distinct_cells([text for text, is_given in zip(texts, given, strict=True) if is_given])
    new = np.full(len(texts), -1)
    new[given] = merged
    return labels, new[positions]


def _joined(columns: Sequence[tuple[list[str], Ints]], join: Callable[..., str]) -> tuple[list[str], Ints]:
    """One label for each distinct combination of cells."""
    first, positions = first_rows(combined([codes for _, codes in columns], len(columns[0][1])))
    cells = ([texts[i] for i in codes[first].tolist()] for texts, codes in columns)
    return _coded([join(*row) for row in zip(*cells, strict=True)], positions)


def from_one_column(column: PlainColumn) -> Coded:
    """In 1995 Q1, Q2, Q3 a part without a year is in the year last named."""
    if isinstance(column.cells, Unreadable):
        raise column.cells.error
    if isinstance(column.cells, Dates):
        return column.cells, np.arange(len(column))
    texts, positions = column.coded
    texts = spelt_out(column.heading, texts)
    may_lack_years = any(part_kind(text) and not looks_like_date(text) for text in texts[:14] if not is_no_period(text))
    if not may_lack_years:
        return _coded(texts, positions)
    full, year = [], None
    for text in (texts[i] for i in positions.tolist()):
        label = read_label(text)
        year = label.year if label else year
        full.append(f"{year} {text}" if year and not label and part_kind(text) not in (None, "year") else text)
    return _coded(full, np.arange(len(full)))


def _years_filled_down(year: PlainColumn, beside: Sequence[PlainColumn]) -> tuple[list[str], Ints]:
    """People often write a year on its first row only. It holds for the next rows that have one of these labels."""
    texts, positions = year.coded
    texts = [str(year_in(text) or text) for text in spelt_out(year.heading, texts)]

    def is_blank(cells: list[str], codes: Ints) -> Ints:
        return np.array(list(map(is_missing, cells)))[codes]

    blank, rows = is_blank(texts, positions), np.arange(len(positions))
    if not blank.any() or not beside:
        return texts, positions
    labelled = ~np.logical_and.reduce([is_blank(*column.coded) for column in beside])
    return texts, np.where(labelled, positions[np.maximum.accumulate(np.where(blank, 0, rows))], positions)


def from_years(year: PlainColumn, beside: Sequence[PlainColumn]) -> Coded:
    """In a long table a year may stand for the rows of all its series, which these columns name."""
    is_sparse = year.texts(np.arange(min(len(year), 100))).count("") > min(len(year), 100) / 3
    return _coded(*_years_filled_down(year, beside if is_sparse else []))


def from_year_month_day(year: PlainColumn, month: PlainColumn, day: PlainColumn) -> tuple[list[str], Ints]:
    def join(*parts: str) -> str:
        return parts[0] if is_no_period(parts[0]) else "-".join(parts)

    return _joined([_years_filled_down(year, [month, day]), month.coded, day.coded], join)


def from_year_and_part(year: PlainColumn, part: PlainColumn, role: str) -> Coded:
    """A row without a part is the whole year. A bare "period" counts as many parts as its largest number."""
    numbers = [int(text) for text in part.coded[0] if text.isdecimal()]
    per_year = max(numbers, default=0) if role == "period" else 0
    if per_year and 12 % per_year:
        raise InputError(
            f"{year.owner} numbers its periods from {min(numbers)} to {per_year} within a year; "
            "head that column 'quarter' or 'month' and count from 1, or give start and end dates"
        )
    mark = {2: "H", 4: "Q", 12: "M"}.get(per_year) or PART_MARKS.get(role, " ")

    def join(year: str, part: str) -> str:
        if is_no_period(year) or is_missing(part) or per_year == 1:
            return year
        if per_year in (3, 6) and (year + part).isdecimal():  # as R's time() writes them
            return f"{int(year) + (int(part) - 1) / per_year:.4f}"
        return year + (mark if part.isdecimal() else " ") + part

    return _joined([_years_filled_down(year, [part]), part.coded], join)


def with_clock(days: Coded, clock: PlainColumn | None, zone: PlainColumn | None) -> Coded:
    """With times of day, or hours, and with the abbreviation of the zone, from columns of their own."""
    labels, positions = days
    if isinstance(labels, Dates):
        labels = labels.stamps.astype("M8[D]" if clock else "M8[s]").astype(str).tolist()
    assert isinstance(labels, list)
    from_one = bool(clock and "24" in clock.coded[0])  # such hours go by their end

    def join(day: str, *rest: str) -> str:
        if clock and rest[0].isdecimal():
            rest = (f"{int(rest[0]) - from_one}:00", *rest[1:])
        return " ".join([re.sub(r"[ T]00:00(:00)?$", "", day) if clock else day, *rest]) if day else ""

    return _joined([(["", *labels], positions + 1), *(own.coded for own in (clock, zone) if own)], join)


def from_bounds(start: PlainColumn, end: PlainColumn, options: DateOptions) -> Coded:
    """The two are read together, since either may show the order of day and month."""
    sides = [from_one_column(column) for column in (start, end)]
    texts = [text for labels, _ in sides if isinstance(labels, list) for text in labels]
    parsed, used, dates = parse_dates(start.owner, texts, options) if texts else None, 0, []
    given = (sides[0][1] >= 0) & (sides[1][1] >= 0)
    for labels, positions in sides:
        if isinstance(labels, Dates):
            dates.append(labels.take(positions[given]))
        elif parsed:
            dates.append(parsed.take(used + positions[given]))
            used += len(labels)
    if len(dates) < 2 or not given.any():
        raise InputError(f"{start.owner} has no row with both a start and an end")
    return replace(with_bounds(*dates), name=None), np.where(given, np.cumsum(given) - 1, -1)

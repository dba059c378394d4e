"""Which part of a period one column may hold, and how strong the evidence for that is."""

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tsdisagg2py.dates.labels import looks_like_date, part_kind, year_in
from tsdisagg2py.dates.reading import is_regular
from tsdisagg2py.dates.spelling import DateOptions, parse_dates
from tsdisagg2py.dates.words import bare, role_in, role_of, side_of
from tsdisagg2py.errors import InputError
from tsdisagg2py.tables.names import is_total
from tsdisagg2py.tables.numbers import is_missing
from tsdisagg2py.tables.plain import PlainColumn

MOST_PARTS = {"half": 2, "quarter": 4, "month": 12, "week": 53, "day": 31, "period": 31}
PART_MARKS = {"half": "H", "quarter": "Q", "month": "M", "week": "W"}
_YEAR_INSIDE = re.compile(r"(?<!\d)(1[6-9]\d\d|2[01]\d\d)(?!\d)")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?\W*[a-z]{0,2}\W*")  # perhaps with a flag
_YEAR_AND_NUMBER = re.compile(r"([12]\d{3})[-/_: ]?(\d\d?)")
_FORMATTED = re.compile(r"(?:\d{6}|\d{8})[.,]0|(?:[12]|(?:19|20)\d?|(?:19|20)[.,\s]\d{3})[.,\s]\d{3}")  # as 20,210,112
_ROW_NUMBERS = ("", "1", "index", "id", "row", "obs")
_KEY = re.compile(r"id$|code|region|geo|area|sector|group|key|firm|store|item|product|series|indicator|variable")


class Evidence(IntEnum):
    """The strongest first."""

    TYPE = 0  # the container holds it as dates
    HEADING = 1  # a heading such as "year", or a place in the index, with content that fits
    WORD_IN_HEADING = 2  # such as "report_year"
    SPELLING = 3  # text such as 1995Q1
    NUMBERS = 4  # numbers that run as periods do
    UNREADABLE = 5  # it says when, in a form that gives no periods


class Clue(NamedTuple):
    role: str  # "date", "year", a key of MOST_PARTS for numbered parts, "part" for spelt ones, or "counter"
    evidence: Evidence


def is_spelt(cell: str) -> bool:
    """Whether it is a period that cannot be a number."""
    return not _NUMBER.fullmatch(cell) and looks_like_date(cell)


def is_no_period(cell: str) -> bool:
    """An empty label, or that of a row of totals."""
    return is_missing(cell) or (is_total(cell) and not looks_like_date(cell))


def are_small_integers(cells: Sequence[str], most: int, least: int = 1) -> bool:
    return all(cell.isdecimal() and len(cell) < 9 and least <= int(cell) <= most for cell in cells)


def is_named_as_key(column: PlainColumn) -> bool:
    return _KEY.search(bare(column.heading)) is not None


def is_run_of_dates(cells: Sequence[str]) -> bool:
    """Whether these distinct cells run as periods do. That tells 199503, 19950331 and 1995.25 from numbers."""
    if len(cells) < 3 or not all(map(looks_like_date, cells)):
        return False
    try:
        dates = parse_dates("", cells, DateOptions())
    except InputError:
        return False
    months = np.diff(dates.days.astype("M8[M]").astype(np.int64))
    if any(map(is_spelt, cells)) or (len(cells[0]) == 8 and cells[0].isdecimal()):
        return is_regular(dates) or len(cells) > 7
    if not all(year_in(cell[:4]) for cell in cells):
        return False
    if cells[0].isdecimal() and len(cells[0]) == 6:
        return is_regular(dates) or (len(cells) > 7 and bool(np.median(months) <= 3))
    return is_regular(dates) and months.max() <= (12 if all(map(year_in, cells)) else 6)


def spelt_out(heading: str, cells: list[str]) -> list[str]:
    """Labels that need their heading or their neighbours, in full: 202101 under "week", or "crop 1995"."""
    given = [cell for cell in cells if not is_no_period(cell)]
    if given and (role_in(heading) or side_of(heading)) and all(map(_FORMATTED.fullmatch, given)):
        return spelt_out(heading, [re.sub(r"[.,]0$|[.,\s]", "", cell) if cell in given else cell for cell in cells])
    codes = [_YEAR_AND_NUMBER.fullmatch(cell) for cell in given] if given and _YEAR_AND_NUMBER.match(given[0]) else []
    numbers = sorted({int(code[2]) for code in codes if code})
    if codes and all(codes):
        role = role_in(heading) or ""
        if len(numbers) > 12 and numbers[-1] > 12 and np.median(np.diff(numbers)) == 1 and given[0].isdecimal():
            role = "week"
        if role in ("half", "quarter", "week") and numbers[0] > 0 and numbers[-1] <= MOST_PARTS[role]:
            return [_YEAR_AND_NUMBER.sub(rf"\1{PART_MARKS[role]}\2", cell) for cell in cells]
    if len(given) > 1 and not looks_like_date(given[0]) and not _NUMBER.fullmatch(given[0]):
        frames = {_YEAR_INSIDE.sub("\0", cell) for cell in given}
        if len(frames) == 1 and (frame := frames.pop()).count("\0") == 1 and not re.search(r"\d", frame):
            return [year[0] if (year := _YEAR_INSIDE.search(cell)) else cell for cell in cells]
    return cells


def _counts_rows(column: PlainColumn) -> bool:
    first, last = column.texts(np.array([0, -1]))
    if first not in ("0", "1") or last != str(int(first) + len(column) - 1):
        return False
    return all(cell == str(int(first) + i) for i, cell in enumerate(column.sample[:200]))


def clue_of(column: PlainColumn, is_first: bool) -> Clue | None:
    """By its type, its heading or its spelling. Bare numbers are left to `numbers_clue`."""
    if column.kind == "dates":
        return Clue("date", Evidence.TYPE)
    heading = column.heading
    named, role = role_of(heading), role_in(heading)
    is_hinted = bool(role or side_of(heading))
    if column.is_plain and not (is_hinted or is_first or column.is_label):
        return None
    cells = spelt_out(heading, [cell for cell in column.sample if not is_no_period(cell)])[:200]
    if not cells:
        return None
    evidence = Evidence.HEADING if named else Evidence.WORD_IN_HEADING if is_hinted else Evidence.SPELLING
    dated = list(filter(looks_like_date, cells))
    parts = [part_kind(cell) for cell in cells if cell not in dated]
    if parts and all(parts) and dated[:1] == cells[:1]:  # 1995 Q1, Q2, Q3
        return Clue("date", evidence)
    if not dated and (any(parts) if named else all(parts) and len(parts) > 1 and not is_named_as_key(column)):
        return Clue("part", evidence)
    if role in MOST_PARTS and are_small_integers(cells, MOST_PARTS[role]):
        return Clue(role, evidence)
    may_count = named or (is_first and (bare(heading) in _ROW_NUMBERS or heading == "X"))
    if may_count and isinstance(column.name, str) and _counts_rows(column):
        return Clue("counter", evidence)
    if len(dated) > len(cells) / 2:
        kind = "year" if all(map(year_in, dated)) else "date"
        if any(map(is_spelt, dated)) or column.kind == "text":
            return Clue(kind, Evidence.HEADING if column.is_label else evidence)
        is_code = all(cell.isdecimal() for cell in cells)
        if named and (is_code or kind == "year" or is_run_of_dates(cells) or all(year_in(cell[:4]) for cell in cells)):
            return Clue(kind, evidence)
        if is_hinted and len(dated) == len(cells) and (kind == "year" or is_code or is_run_of_dates(cells)):
            return Clue(kind, evidence)
    with_years = sum(not _NUMBER.fullmatch(cell) and bool(_YEAR_INSIDE.search(cell)) for cell in cells)
    if (named and re.search(r"\d", cells[0])) or with_years > max(1, len(cells) / 2):
        return Clue("date", Evidence.UNREADABLE)
    return None


def numbers_clue(column: PlainColumn, leads: bool) -> Clue | None:
    """By its numbers alone. Years that skip some count only in a column that `leads` the table's numbers."""
    if column.kind != "numbers" or not year_in(column.texts(np.array([0]))[0][:4]):
        return None
    cells = spelt_out("", [cell for cell in column.sample if not is_no_period(cell)])
    if not all(map(year_in, cells)):
        is_fraction = column.is_label and all(map(looks_like_date, cells))
        return Clue("date", Evidence.NUMBERS) if is_fraction or is_run_of_dates(cells) else None
    years = [year_in(cell) or 0 for cell in cells]
    steps = np.diff(sorted(set(years)))
    if column.is_label:
        fits = True
    elif not leads:
        fits = len(steps) > 1 and steps.max() == 1
    else:
        is_steady = len(steps) > 1 and steps.min() == steps.max() <= 10
        is_rising = min(years) >= 1750 and max(years) <= 2100 and years == sorted(years) and len(years) > 1
        fits = steps.sum() < 2 * len(years) or is_steady or is_rising
    return Clue("year", Evidence.NUMBERS) if fits else None

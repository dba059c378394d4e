"""Finding the columns of a table of text that say which period each row is."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tsdisagg2py.dates.labels import looks_like_date, part_kind, read_label
from tsdisagg2py.dates.reading import is_regular
from tsdisagg2py.dates.spelling import DateOptions, parse_dates
from tsdisagg2py.dates.stamps import Dates, after_each, with_bounds
from tsdisagg2py.dates.words import bare, role_of, side_of
from tsdisagg2py.errors import InputError

_ROW_LABELS = ("", "x", "1", "unnamed0", "index", "id", "row", "obs")
_PLAIN_NUMBER = re.compile(r"[\d.,]+")
_DECIMAL = re.compile(r"-?\d+\.\d+|-?\d{3}|-?\d{5,}")
_MARKS = {"marked": " ", "half": "H", "quarter": "Q", "month": "M", "week": "W"}
_HOURS = "hour|hourending|hr|hora|heure|stunde|ora|uur"
SAMPLE = 2000  # distinct cells that tell what a column holds


class PeriodColumns(NamedTuple):
    texts: Sequence[str] | None  # each row's period, or its first day; None for a table without dates
    used: set[int]  # the positions of all the columns that label the rows
    ends: Sequence[str] | None = None  # each row's last day, where periods have their own bounds
    hint: str | None = None
    counters: frozenset[int] = frozenset()


def _small_integers(cells: Sequence[str], most: int) -> bool:
    return all(cell.isdecimal() and len(cell) < 9 and int(cell) <= most for cell in cells)


def year_in(cell: str) -> int | None:
    label = read_label(cell)
    return label.year if label and label.kind == "year" and 1600 <= label.year < 2200 else None


def _is_years(distinct: Sequence[str], expected: bool) -> bool:
    """Unnamed whole numbers are years if they are plausible ones and (nearly) without gaps, or in steady steps."""
    if not distinct[0] or not all(year_in(cell) for cell in distinct if cell):
        return False
    years = sorted({year_in(cell) or 0 for cell in distinct if cell})
    span = years[-1] - years[0] + 1
    by_fives = len(years) > 2 and set(np.diff(years).tolist()) in ({5}, {10})
    return span <= 2 * len(years) or by_fives if expected else span == len(years) > 2


def _are_rising_years(cells: Sequence[str]) -> bool:
    """As those of censuses are, at uneven steps."""
    years = [year_in(cell) or 0 for cell in cells[:SAMPLE]]
    return len(years) > 1 and years[0] >= 1750 and years[-1] <= 2100 and bool((np.diff(years) > 0).all())


def is_run_of_dates(cells: Sequence[str]) -> bool:
    """Whether the cells read as dates all through. That tells 199503, 19950331 and 1995.25 from numbers."""
    if len(cells) < 3 or not all(map(looks_like_date, cells)):
        return False
    try:
        dates = parse_dates("", cells, DateOptions())
    except InputError:
        return False
    in_order = (np.diff(dates.order) == 1).all() or (np.diff(dates.order) == -1).all()
    steady = is_regular(dates) and (len(cells[0]) > 4 or dates.stamps.max() - dates.stamps.min() < 12 * len(cells))
    return steady or (len(cells) > 7 and len(cells[0]) > 4 and (in_order or cells[0].isdecimal()))


def _counts_rows(cells: Sequence[str], distinct: Sequence[str]) -> bool:
    if distinct[0] not in ("0", "1") or cells[-1] != str(int(distinct[0]) + len(cells) - 1):
        return False
    return all(cell == str(int(distinct[0]) + i) for i, cell in enumerate(distinct))


def _holds_plain_values(cells: Sequence[str]) -> bool:
    """Numbers that are no dates, or that jump about with decimals which are no week, month or fraction of a year."""
    if not _DECIMAL.fullmatch(cells[0]):
        return False
    if not looks_like_date(cells[0]):
        return True
    top = [float(cell) for cell in cells[:6] if _DECIMAL.fullmatch(cell)]
    jumps = sum(abs(a - b) > 1.01 for a, b in zip(top, top[1:], strict=False))
    return jumps > 1 and any(value % 1 > 0.55 and abs(12 * value - round(12 * value)) > 0.07 for value in top)


def _role(name: str, cells: Sequence[str], first_column: bool) -> str | None:
    named = role_of(name)
    if not (named or first_column) and _holds_plain_values(cells):
        return None  # as nearly every column of a wide table
    distinct = list(dict.fromkeys(cells[:SAMPLE]))
    if len(cells) > SAMPLE and len(distinct) < SAMPLE / 2:
        distinct = list(dict.fromkeys([*distinct, *cells[:: len(cells) // (5 * SAMPLE) | 1], *cells[-SAMPLE:]]))[
            :SAMPLE
        ]
    filled = [cell for cell in distinct if cell]
    if not filled:
        return None
    parts = list(map(part_kind, filled[:60]))
    if set(parts) - {None, "year"} and (named or (all(parts) and len(parts) > 1)):
        return "marked"
    if named and all(parts):
        return "marked"
    if named in ("half", "quarter", "month", "week", "day", "period") and _small_integers(
        distinct, 53 if named == "week" else 31
    ):
        return named
    if (named or (first_column and name and bare(name) in _ROW_LABELS)) and _counts_rows(cells, distinct):
        return "counter"
    if first_column and bare(name) in ("", "t", "obs", "census") and _are_rising_years(cells):
        return "year"
    if _is_years(distinct, first_column or bool(named)) or (named == "year" and all(map(year_in, filled))):
        return "year"
    if not _PLAIN_NUMBER.fullmatch(filled[0]) or filled[0].count(".") == 2:
        is_value = (
            not named
            and not first_column
            and re.fullmatch(r"[\d.,]+\W*[a-z]{0,2}\W*", filled[0])
            and filled[0].count(".") < 2
            and not is_run_of_dates(filled)
        )
        return (
            "date" if (looks_like_date(filled[0]) and not is_value) or (named and re.search(r"\d", filled[0])) else None
        )
    spelt = [cell for cell in filled if not re.fullmatch(r"[\d.,]+\W*[a-z]{0,2}\W*", cell)]
    stacked = year_in(filled[0]) and spelt and all(map(looks_like_date, filled))
    bound = side_of(name) and all(map(year_in, filled))
    return "date" if named or stacked or bound or is_run_of_dates(filled) else None


def _filled_down(years: Sequence[str]) -> list[str]:
    """People often write a year on its first row only."""
    plain = {cell: str(year_in(cell) or cell) for cell in set(years)}
    full: list[str] = []
    for cell in years:
        full.append(plain[cell] or (full[-1] if full else ""))
    return full


def _joined(owner: str, years: list[str], role: str, parts: Sequence[str]) -> list[str]:
    """Each year with its part. A row without a part is the whole year."""
    if role == "period":
        numbers = set(map(int, set(parts)))
        if 12 % max(1, *numbers) or min(numbers) < 1:
            raise InputError(
                f"{owner} numbers its periods from {min(numbers)} to {max(numbers)} within a year; "
                "head that column 'quarter' or 'month' and count from 1, or give start and end dates"
            )
        if max(numbers) in (3, 6):  # as R's time() writes them
            return [
                f"{int(year) + (int(part) - 1) / max(numbers):.4f}" for year, part in zip(years, parts, strict=True)
            ]
        role = {1: "marked", 2: "half", 4: "quarter", 12: "month"}[max(numbers)]
        parts = [""] * len(parts) if role == "marked" else parts
    return [year + _MARKS[role] + part if part else year for year, part in zip(years, parts, strict=True)]


def _bounds(names: Sequence[str], columns: Sequence[Sequence[str]], dated: list[int]) -> tuple[int, int] | None:
    """The columns of first and last days: by their names, or because each period starts as the one before ends."""
    sides = [side_of(names[j]) for j in dated]
    if "start" in sides and "end" in sides:
        return dated[sides.index("start")], dated[sides.index("end")]
    if len(dated) < 2:
        return None
    try:
        starts, ends = (parse_dates("", columns[j][:SAMPLE], DateOptions()) for j in dated[:2])
    except InputError:
        return None
    return (dated[0], dated[1]) if follow_on(starts, ends) else None


def follow_on(starts: Dates, ends: Dates) -> bool:
    """Whether two unnamed columns of dates are bounds."""
    if len(starts.stamps) < 2 or (ends.stamps <= starts.stamps).any() or ends.stamps.dtype == "M8[M]":
        return False
    gaps = starts.days[1:] - after_each(ends)[starts.order][:-1]
    return bool(np.isin(gaps.astype("m8[D]").astype(int), (-1, 0)).mean() >= 0.5)


def find_periods(owner: str, names: Sequence[str], columns: Sequence[Sequence[str]]) -> PeriodColumns:
    if len(columns) == 1 and not role_of(names[0]):
        return PeriodColumns(None, set())
    # R and pandas write their row names first, under an empty heading.
    row_names = any(names) and not names[0] and _small_integers(columns[0][:SAMPLE], 10**8)
    row_names = row_names and _role("", columns[0], True) is None
    roles = [_role(name, cells, j == row_names) for j, (name, cells) in enumerate(zip(names, columns, strict=True))]
    if row_names:
        roles[0] = "counter"
    # A date that never changes, such as that of the last update, is no period. Nor is a constant like a year.
    steady = [
        j for j, role in enumerate(roles) if role in ("date", "year") and len(set(columns[j])) == 1 < len(columns[j])
    ]
    if any(role in ("date", "year") for j, role in enumerate(roles) if j not in steady):
        roles = [
            ("noted" if role == "date" or role_of(names[j]) else None) if j in steady else role
            for j, role in enumerate(roles)
        ]
    by_name = sorted(range(len(roles)), key=lambda j: role_of(names[j]) is None)
    year = next((j for j in by_name if roles[j] == "year"), None)
    years = [] if year is None else _filled_down(columns[year])
    if year is not None and len(set(years)) < len(years) and not set(roles) & {*_MARKS, "period", "date"}:
        for j in (year + 1, year - 1):
            rest = [cells[0] for k, cells in enumerate(columns) if k != j and roles[k] is None]
            has_values = any(not cell[:1].isalpha() or cell.lower() in ("na", "nan") for cell in rest)
            if 0 <= j < len(roles) and roles[j] is None and has_values and _is_part_number(names[j], columns[j]):
                roles[j] = "period"
                break
    for j, role in enumerate(roles):  # figures may happen to look like years
        is_second = j != year or "date" in roles[:j]
        if (
            role == "year"
            and is_second
            and not role_of(names[j])
            and not side_of(names[j])
            and not _repeats_years(columns, roles, j)
        ):
            roles[j], year = None, None if j == year else year
    used = {j for j, role in enumerate(roles) if role}
    counters = frozenset(j for j in used if roles[j] in ("counter", "noted"))
    found = PeriodColumns(None, used, counters=counters)
    if bounds := _bounds(names, columns, [j for j, role in enumerate(roles) if role in ("date", "year")]):
        return found._replace(texts=columns[bounds[0]], ends=columns[bounds[1]])
    dated = [j for j in by_name if roles[j] == "date"]
    if dated and (
        year is None or role_of(names[dated[0]]) or not role_of(names[year]) or not _is_about_the_data(names[dated[0]])
    ):
        return found._replace(texts=_with_times(names, columns, dated[0], used), hint=side_of(names[dated[0]]))
    if year is None:
        return found
    if "month" in roles and "day" in roles:
        parts = zip(years, columns[roles.index("month")], columns[roles.index("day")], strict=True)
        return found._replace(texts=["-".join(date) for date in parts])
    for role in ("week", "month", "marked", "quarter", "half", "period"):
        if role in roles:
            return found._replace(texts=_joined(owner, years, role, columns[roles.index(role)]))
    return found._replace(texts=columns[year])


def _repeats_years(columns: Sequence[Sequence[str]], roles: list[str | None], j: int) -> bool:
    """Whether another column of dates is in these same years."""
    others = (columns[k] for k, role in enumerate(roles) if role in ("year", "date") and k != j)
    return any(
        all(mine[:4] in theirs for mine, theirs in zip(columns[j][:50], other, strict=False)) for other in others
    )


def _is_part_number(name: str, cells: Sequence[str]) -> bool:
    """Whole numbers beside repeated years count the parts of a year, unless the heading says that they are a key."""
    is_key = re.search(r"id$|code|region|geo|area|sector|group|key|firm|store", bare(name))
    distinct = list(set(cells))
    return not is_key and len(distinct) > 1 and _small_integers(distinct, 12)


def _is_about_the_data(name: str) -> bool:
    return re.search("updat|releas|publi|vintage|revis|extract|download", bare(name)) is not None


def _with_times(names: Sequence[str], columns: Sequence[Sequence[str]], date: int, used: set[int]) -> Sequence[str]:
    """The dates, with the times of day if those stand in the next column."""
    if date + 1 < len(columns) and all(re.fullmatch(r"\d\d?:\d\d(:\d\d)?", cell) for cell in columns[date + 1][:50]):
        used.add(date + 1)
        return [f"{day} {time}" for day, time in zip(columns[date], columns[date + 1], strict=True)]
    hour = next((j for j, name in enumerate(names) if re.fullmatch(_HOURS, bare(name))), None)
    if (
        hour is not None
        and _small_integers(list(set(columns[hour])), 24)
        and len(set(columns[date])) < len(columns[date])
    ):
        used.add(hour)
        from_one = "24" in columns[hour]  # such hours go by their end
        return [f"{day} {int(number) - from_one}:00" for day, number in zip(columns[date], columns[hour], strict=True)]
    return columns[date]


def parse_periods(owner: str, found: PeriodColumns, options: DateOptions) -> Dates | None:
    if found.texts is None:
        return None
    if found.ends is None:
        return replace(parse_dates(owner, found.texts, options), hint=found.hint)
    both = parse_dates(
        owner, [*found.texts, *found.ends], options
    )  # together, they may show the order of day and month
    rows = np.arange(len(found.texts))
    return with_bounds(both.take(rows), both.take(rows + len(rows)))

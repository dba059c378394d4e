"""Finding the columns of a table of text that hold its dates."""

import re
from collections.abc import Sequence

from tsdisagg2py.dates.spelling import MONTH_NAMES, DateOptions, looks_like_date, parse_dates
from tsdisagg2py.dates.stamps import Dates, named_periods
from tsdisagg2py.errors import InputError

_WORDS = {
    "year": "year years yr ano año anno année annee jahr jaar år rok",
    "half": "half halfyear semester semestre",
    "quarter": "quarter qtr trimestre quartal kwartaal kvartal",
    "month": "month mes mês mese mois monat maand",
    "day": "day",
    "period": "period periodo período période periode",
    "date": "date dates datum fecha time timeperiod timestamp datetime observationdate yearmon yearqtr",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_ROW_LABELS = ("", "x", "1", "unnamed0", "index", "id", "row", "obs")
_MARKED_PART = re.compile(rf"[qtk][1-4]|[hs][12]|m\d\d?|{'|'.join(MONTH_NAMES)}", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"[\d.,]+")


def _bare(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name).lower())


def role_of(name: object) -> str | None:
    """Which part of a date a column of this name holds, if any."""
    return _ROLES.get(_bare(name))


def _small_integers(cells: Sequence[str], most: int) -> bool:
    return all(cell.isdecimal() and len(cell) < 9 and int(cell) <= most for cell in cells)


def _is_years(cells: Sequence[str], first_column: bool) -> bool:
    """Unnamed whole numbers are years if they are plausible ones and (nearly) without gaps."""
    if not all(re.fullmatch(r"((1[6-9]|2[01])\d\d(\.0)?)?", cell) for cell in cells) or not cells[0]:
        return False
    years = {int(cell[:4]) for cell in cells if cell}
    span = max(years) - min(years) + 1
    return span <= 2 * len(years) if first_column else span == len(years) > 2


def is_run_of_dates(cells: Sequence[str]) -> bool:
    """Whether the cells read as dates all through. That tells 199503, 19950331 and 1995.25 from numbers."""
    if len(cells) < 3 or not all(map(looks_like_date, cells)):
        return False
    try:
        dates = parse_dates("", cells, DateOptions())
    except InputError:
        return False
    return dates.is_regular() or (len(cells) > 7 and len(set(cells)) > len(cells) / 2 and len(cells[0]) > 4)


def _role(name: str, cells: Sequence[str], first_column: bool) -> str | None:
    named = role_of(name)
    sample = next((cell for cell in cells if cell), "")
    if not sample:
        return None
    if _MARKED_PART.fullmatch(sample) and (named or all(map(_MARKED_PART.fullmatch, cells))):
        return "marked"
    if named in ("half", "quarter", "month", "day", "period") and _small_integers(cells, 31):
        return named
    counts = cells[0] in ("0", "1") and all(cell == str(int(cells[0]) + i) for i, cell in enumerate(cells))
    if counts and (named or (first_column and _bare(name) in _ROW_LABELS and name)):
        return "counter"
    if _is_years(cells, first_column or bool(named)):
        return "year"
    if not _PLAIN_NUMBER.fullmatch(sample) or sample.count(".") == 2:
        return "date" if looks_like_date(sample) or (named and re.search(r"\d", sample)) else None
    return "date" if named or is_run_of_dates(cells) else None


def _from_parts(owner: str, years: list[str], role: str, parts: Sequence[str], options: DateOptions) -> Dates:
    """Dates from a column of years and a column of periods within the year."""
    if role != "period":
        mark = {"marked": " ", "half": "H", "quarter": "Q", "month": "M"}[role]
        return parse_dates(owner, [year + mark + part for year, part in zip(years, parts, strict=True)], options)
    numbers = list(map(int, parts))
    if 12 % max(1, *numbers) or min(numbers) < 1:
        raise InputError(
            f"{owner} numbers its periods from {min(numbers)} to {max(numbers)} within a year; "
            "head that column 'quarter' or 'month', and count from 1"
        )
    months = 12 // max(numbers)
    starts = [(int(year) - 1970) * 12 + (part - 1) * months for year, part in zip(years, numbers, strict=True)]
    return named_periods(owner, starts, months)


def find_dates(
    owner: str, names: Sequence[str], columns: Sequence[Sequence[str]], options: DateOptions
) -> tuple[Dates | None, set[int]]:
    """The table's dates, if it has any, and the positions of all the columns that label its rows."""
    if len(columns) == 1 and not role_of(names[0]):
        return None, set()
    # R and pandas write their row names first, under an empty heading.
    row_names = any(names) and not names[0] and _small_integers(columns[0], 10**8)
    row_names = row_names and _role("", columns[0], True) is None
    roles = [_role(name, cells, j == row_names) for j, (name, cells) in enumerate(zip(names, columns, strict=True))]
    if row_names:
        roles[0] = "counter"
    if "year" in roles:
        at = roles.index("year")
        years: list[str] = []
        for year in columns[at]:  # people often write a year on its first row only
            years.append(year[:4] or years[-1])
        for j in (at + 1, at - 1):
            repeats = len(set(years)) < len(years) and 0 <= j < len(roles) and not any(map(_is_part, roles))
            if repeats and roles[j] is None and _small_integers(columns[j], 12):
                roles[j] = "period"
    labels = {j for j, role in enumerate(roles) if role}
    if "date" in roles:
        return parse_dates(owner, columns[roles.index("date")], options), labels
    if "year" not in roles:
        return None, labels
    if "month" in roles and "day" in roles:
        parts = zip(years, columns[roles.index("month")], columns[roles.index("day")], strict=True)
        return parse_dates(owner, ["-".join(date) for date in parts], options), labels
    for role in ("month", "marked", "quarter", "half", "period"):
        if role in roles:
            return _from_parts(owner, years, role, columns[roles.index(role)], options), labels
    return parse_dates(owner, columns[at], options), labels


def _is_part(role: str | None) -> bool:
    return role not in (None, "year", "counter")

"""A file as a table: its header, its dates and its series."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from tsdisagg2py.arrays import Floats
from tsdisagg2py.dates.columns import find_periods, is_run_of_dates, parse_periods
from tsdisagg2py.dates.spelling import DateOptions
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.dates.words import role_of
from tsdisagg2py.errors import FileReadingWarning, InputError
from tsdisagg2py.files.numbers import MISSING, is_number, parse_numbers, proven_mark
from tsdisagg2py.files.sheets import Row, Sheet, is_value, read_sheet
from tsdisagg2py.inputs.columns import Columns
from tsdisagg2py.notices import warn
from tsdisagg2py.options import shown


@dataclass(frozen=True)
class FileOptions:
    """What settles a file that can be read in more than one way."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    empty_rows: str | None = None  # "skip" or "missing"
    dates: DateOptions = field(default_factory=DateOptions)


@dataclass(frozen=True)
class FileTable:
    """The series of a file. Each becomes numbers only when it is used, so a bad one spoils no other."""

    path: Path
    series: dict[str, Sequence[str]]
    lines: list[int]
    dates: Dates | None
    decimal: str | None
    standard: bool  # a comma-separated file or a workbook, where 1.234 has decimals
    _parsed: dict[str, Floats] = field(default_factory=dict)

    @cached_property
    def _shared_mark(self) -> str | None:
        marks = {proven_mark(cells) for cells in self.series.values()} - {None}
        return marks.pop() if len(marks) == 1 else None

    def numeric_names(self) -> list[str]:
        """The columns to use when none is named: all but those of plain words, such as notes."""
        names = []
        for name, cells in self.series.items():
            if re.search(r"[\d#]", "".join(cells)) or all(cell.lower() in MISSING for cell in cells):
                names.append(name)
            else:
                warn(f"{self.path}: column {name!r} holds text, and was left out", FileReadingWarning)
        return names or list(self.series)

    def check_names(self, names: Sequence[str]) -> None:
        for name in names:
            if name not in self.series:
                raise InputError(f"{self.path} has no series {name!r}; it has {shown(list(self.series))}")

    def select(self, names: Sequence[str]) -> Columns:
        self.check_names(names)
        for name in names:
            if name not in self._parsed:
                cells = self.series[name]
                where = f"{self.path}, column {name!r}"
                mark = self.decimal or proven_mark(cells) or self._shared_mark
                self._parsed[name] = parse_numbers(cells, self.lines, where, mark, self.standard)
        return Columns(list(names), [self._parsed[name] for name in names], self.dates)


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _is_spoilt_data(row: Row, key: int, width: int, first: bool) -> bool:
    """Whether the row just above the data is itself data with a bad first cell, and not a title or header."""
    cell = _cell(row, key)
    others = [other for j, other in enumerate(row.cells) if other and j != key]
    if width == 1:
        return re.match(r"[-+.]?\d|#[A-Z]|-?inf$", cell) is not None and not others and not first
    numeric = len(others) >= width - 1 and all(map(is_number, others))
    return numeric and not role_of(cell) and (not first or re.search(r"\d", cell) is not None)


def _split(path: Path, rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The header and the data, without the titles above and the notes below."""
    counts = [sum(map(is_value, row.cells[:20])) for row in rows[:200]]
    if not any(counts):
        raise InputError(
            f"{path} holds no numbers" + ("; if it should, name its --delimiter or --sheet" if rows else "")
        )
    typical = rows[max(range(len(counts)), key=lambda i: (counts[i], i))]
    key = next(j for j, cell in enumerate(typical.cells) if is_value(cell))

    def is_data(row: Row) -> bool:
        cell = _cell(row, key)
        return is_value(cell) or (cell != "" and cell.lower() in MISSING)

    def is_lone_title(i: int) -> bool:
        return _filled(rows[i]) == 1 < _filled(typical) and i + 1 < len(rows) and not is_data(rows[i + 1])

    start = next(i for i, row in enumerate(rows) if is_data(row) and not is_lone_title(i))
    stop = len(rows)
    while not any(map(is_value, rows[stop - 1].cells)) and not is_data(rows[stop - 1]):
        # A lone column cannot tell a note from a mistyped value, unless the note has words or a #.
        if _filled(typical) == 1 and not re.search(r"^#|[^\W\d]{4}", rows[stop - 1].cells[-1]):
            break
        stop -= 1
    # Of several rows above the data, such as names and units, the header is the one that names the dates.
    above = [row for row in rows[:start] if _filled(row) >= min(2, _filled(typical) - 1)]
    header = max(above, key=lambda row: (role_of(_cell(row, key)) is not None, len({*row.cells} - {""})), default=None)
    if _filled(typical) == 1 and above:
        header = above[-1]
    if start and _is_spoilt_data(
        rows[start - 1], key, _filled(typical), first=not above or above[0] is rows[start - 1]
    ):
        row = rows[start - 1]
        raise InputError(f"{path}, line {row.line}: {shown(_cell(row, key))} is neither a date nor a number")
    return (header.cells if header else []), rows[start:stop]


def _aligned_header(path: Path, sheet: Sheet, header: list[str], data: list[Row]) -> list[str]:
    """One name for each column, empty where there is none."""
    width = max(len(row.cells) for row in data)
    if header and len(header) == width - 1 and all(len(row.cells) == width for row in data):
        numbered = sheet.delimiter != "," and all(row.cells[0] == str(i + 1) for i, row in enumerate(data))
        if numbered or (not role_of(header[0]) and not is_number(data[0].cells[0])):
            return ["", *header]  # R's write.table leaves out the heading of the row names
    if header and len(header) < width and sheet.delimiter:
        row = next(row for row in data if len(row.cells) > len(header))
        raise InputError(
            f"{path}, line {row.line} has {len(row.cells)} cells, but the header has {len(header)}; "
            "quote numbers that contain commas, or name the --delimiter (';' for one column with decimal commas)"
        )
    return header + [""] * (width - len(header))


def _with_empty_rows(path: Path, data: list[Row], policy: str | None) -> list[Row]:
    """Without dates, an empty row may be a missing value, and skipping it would shift all that follow."""
    gap = next((row.line + 1 for row, below in pairwise(data) if below.line > row.line + 1), None)
    double_spaced = len(data) > 2 and all(below.line == row.line + 2 for row, below in pairwise(data))
    if gap is None or policy == "skip" or (double_spaced and policy is None):
        return data
    if policy is None:
        raise InputError(
            f"{path} has no dates, so its empty line {gap} may be a missing value; "
            "use --empty-rows skip or --empty-rows missing"
        )
    by_line = {row.line: row for row in data}
    return [by_line.get(line, Row(line, [])) for line in range(data[0].line, data[-1].line + 1)]


def _columns(data: list[Row], width: int) -> list[Sequence[str]]:
    return list(zip(*(row.cells + [""] * (width - len(row.cells)) for row in data), strict=True))


def _check_upright(path: Path, top: list[str]) -> None:
    if top and not is_value(top[0]) and not role_of(top[0]) and is_run_of_dates(top[1:]):
        raise InputError(f"{path} has its periods along the top; transpose it, so that each series is a column")


def _check_undated(path: Path, sheet: Sheet, header: list[str], data: list[Row], options: FileOptions) -> None:
    """Layouts that would pass for a table without dates, and be read wrongly."""
    if any(header) and all(is_number(name) for name in header if name):
        raise InputError(f"{path} starts with numbers beside an empty cell; give its columns names")
    split_decimals = all(len(row.cells) <= 2 and row.cells[-1].lstrip("-").isdecimal() for row in data)
    if sheet.delimiter == "," and not options.delimiter and not any(header) and split_decimals:
        raise InputError(
            f"{path} may be two columns or one with decimal commas; "
            "use --delimiter , for two or --delimiter ';' for one"
        )


def read_file(path: Path, options: FileOptions) -> FileTable:
    sheet = read_sheet(path, options.sheet, options.encoding, options.delimiter)
    header, data = _split(path, sheet.rows)
    _check_upright(path, header or data[0].cells)
    header = _aligned_header(path, sheet, header, data)
    columns = _columns(data, len(header))
    used = [j for j, cells in enumerate(columns) if header[j] or any(cells)]
    found = find_periods(str(path), [header[j] for j in used], [columns[j] for j in used])
    dates, labels = parse_periods(str(path), found, options.dates), found.used
    if dates is None:
        _check_undated(path, sheet, header, data, options)
        data = data if labels else _with_empty_rows(path, data, options.empty_rows)
        columns = _columns(data, len(header))
    series = [(header[j] or f"V{j + 1}", columns[j]) for position, j in enumerate(used) if position not in labels]
    if not series:
        raise InputError(f"{path} has no column of values beside its dates; if it should, name its --delimiter")
    name, count = Counter(name for name, _ in series).most_common(1)[0]
    if count > 1:
        raise InputError(f"{path} has {count} columns named {name!r}; give each its own name")
    standard = sheet.delimiter in (",", "", None)
    return FileTable(path, dict(series), [row.line for row in data], dates, options.decimal, standard)

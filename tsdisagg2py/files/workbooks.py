"""Workbooks as sheets of text: xlsx through openpyxl, and xls and ods through python-calamine."""

import datetime
import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tsdisagg2py.advice import option
from tsdisagg2py.errors import DisaggregationError, DisaggregationWarning, FileReadingWarning, InputError
from tsdisagg2py.extras import require
from tsdisagg2py.files.packages import UNCALCULATED, Package, inspect
from tsdisagg2py.files.sheet import PADDING, Sheet, check_cells, collect
from tsdisagg2py.files.xls_errors import error_cells
from tsdisagg2py.tables.numbers import StoredNumber, is_number
from tsdisagg2py.warning import warn

ZIP, COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_EAST_ASIAN_DATES = (*range(27, 37), *range(50, 59))  # built-in number formats that openpyxl does not know
_ESCAPE = re.compile("_x(005F|000[9AD])_", re.IGNORECASE)
Rows = Iterator[tuple[int, list[str]]]


class Book(NamedTuple):
    visible: dict[str, bool]  # by the sheet's name
    rows: Callable[[str], Rows]


class _RoundedUp(str):
    """A time in the last half second of a minute: the next minute with a rounding error, or a period's last instant."""


def _with_last_instants(sheet: Sheet, rounded: list[tuple[int, int]]) -> None:
    """Where all the times of a column, or of a row, are such, they close their periods."""
    rows = np.searchsorted(sheet.lines, sorted({line for line, _ in rounded}))
    for cells in (*(sheet.cells[:, j] for j in {j for _, j in rounded}), *(sheet.cells[i] for i in rows)):
        times = [i for i, cell in enumerate(cells) if re.match(r"\d{4}-\d\d", cell)]
        if len(times) > 1 and all(type(cells[i]) is _RoundedUp for i in times):
            for i in times:
                cells[i] = str(datetime.datetime.fromisoformat(cells[i]) - datetime.timedelta(seconds=1))


def _unescaped(match: re.Match[str]) -> str:
    return chr(int(match[1], 16))


def _text(value: Any, number_format: str = "d") -> str:
    if isinstance(value, datetime.datetime) and value.time() != datetime.time():
        text = (value + datetime.timedelta(milliseconds=500)).isoformat(" ", "seconds")
        return _RoundedUp(text) if value.second == 59 and text.endswith(":00") else text
    if isinstance(value, datetime.date):
        shows_day = "d" in re.sub(r'\[.*?\]|".*?"', "", number_format.lower())
        return value.isoformat()[: 10 if shows_day else 7]
    if isinstance(value, int | float):
        return StoredNumber(repr(value + 0).removesuffix(".0"))
    return "" if value is None else _ESCAPE.sub(_unescaped, str(value)).strip(PADDING)


def _xlsx_text(cell: Any, epoch: datetime.datetime) -> str:
    value = cell.value
    if isinstance(value, int | float) and 1 <= value < 2e6 and cell.style_array.numFmtId in _EAST_ASIAN_DATES:
        return _text(require("openpyxl.utils.datetime", "reading xlsx").from_excel(value, epoch))
    return _text(value, cell.number_format) if isinstance(value, datetime.date) else _text(value)


def _xlsx(owner: str, package: Package) -> Book:
    load = partial(require("openpyxl", "reading xlsx").load_workbook, read_only=True, keep_links=False)
    books = [load(io.BytesIO(package.raw), data_only=only) for only in (True, False)[: 1 + package.has_formulas]]

    def rows(name: str) -> Rows:
        for book in books:
            book[name].reset_dimensions()  # the size that a file declares is often wrong
        for line, (row, *written) in enumerate(zip(*(book[name] for book in books), strict=True), start=1):
            texts = [_xlsx_text(cell, books[0].epoch) for cell in row]
            for j, (cell, source) in enumerate(zip(row, written[0], strict=True) if written else ()):
                is_absent = cell.value is None and cell.data_type == "n"
                if source.data_type == "f" and (is_absent or (package.never_calculated and cell.value == 0)):
                    texts[j] = UNCALCULATED
            yield line, texts

    return Book({sheet.title: sheet.sheet_state == "visible" for sheet in books[0].worksheets}, rows)


def _other(owner: str, raw: bytes) -> Book:
    calamine = require("python_calamine", "reading xls and ods")
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))

    def rows(name: str) -> Rows:
        sheet = book.get_sheet_by_name(name)
        check_cells(owner, (sheet.total_height + 1) * (sheet.total_width + 1))
        cells = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
        errors = error_cells(raw, book.sheet_names.index(name)) if raw.startswith(COMPOUND_FILE) else {}
        for (i, j), error in errors.items():
            cells += [[] for _ in range(i + 1 - len(cells))]
            cells[i] += [""] * (j + 1 - len(cells[i]))
            cells[i][j] = error or UNCALCULATED
        yield from enumerate(cells, start=1)

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
    return Book({sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible for sheet in sheets}, rows)


def _sheet(owner: str, book: Book, name: str) -> Sheet:
    formulas: list[tuple[int, int]] = []
    rounded: list[tuple[int, int]] = []

    def rows() -> Rows:
        for line, row in book.rows(name):
            if UNCALCULATED in row:
                formulas.extend((line, j) for j, cell in enumerate(row) if cell == UNCALCULATED)
            rounded.extend((line, j) for j, cell in enumerate(row) if type(cell) is _RoundedUp)
            yield line, row

    sheet = collect(owner, rows(), None)._replace(name=name, uncalculated=tuple(formulas))
    _with_last_instants(sheet, rounded)
    return sheet


def _chosen(owner: str, book: Book, name: str | None, holds_data: Callable[[Sheet], bool]) -> Sheet:
    """By default the first sheet that holds data."""
    names = [own for own, visible in book.visible.items() if name or visible]
    if name is not None:
        if name not in names and not (name.isdecimal() and 1 <= int(name) <= len(names)):
            raise InputError(f"{owner} has no sheet {name!r}; its sheets are {', '.join(map(repr, names))}")
        return _sheet(owner, book, name if name in names else names[int(name) - 1])
    fallback = None
    for name in names:
        sheet = _sheet(owner, book, name)
        if len(names) == 1 or holds_data(sheet):
            fallback = sheet
            break
        numbers = sum(map(is_number, sheet.cells[:300, :50].ravel()))
        fallback = fallback or (sheet if numbers > 2 else None)
    if fallback is None:
        raise InputError(f"{owner} holds no table of numbers; if it should, name one of {names} with {option('sheet')}")
    if fallback.name != names[-1]:
        later = option("sheet", names[names.index(str(fallback.name)) + 1])
        warn(f"{owner} has several sheets, and {fallback.name!r} was read; {later} reads the next", FileReadingWarning)
    return fallback


def _check_typed_numbers(sheet: Sheet) -> None:
    """xls does not show its reader which digits are superscripts."""
    for column in sheet.cells.T:
        typed = [i for i, cell in enumerate(column) if type(cell) is str and cell[-1:].isdecimal() and is_number(cell)]
        if 0 < len(typed) < sum(type(cell) is StoredNumber for cell in column):
            warn(
                f"{sheet.owner}, line {sheet.lines[typed[0]]} has {column[typed[0]]!r} as text; "
                "if its last digit is a footnote, save the file as xlsx",
                FileReadingWarning,
            )


def read_workbook(owner: str, raw: bytes, name: str | None, holds_data: Callable[[Sheet], bool]) -> Sheet:
    try:
        if raw.startswith(COMPOUND_FILE):
            sheet = _chosen(owner, _other(owner, raw), name, holds_data)
            _check_typed_numbers(sheet)
            return sheet
        package = inspect(owner, raw)
        book = _other(owner, package.raw) if package.is_open_document else _xlsx(owner, package)
        return _chosen(owner, book, name, holds_data)
    except (DisaggregationError, DisaggregationWarning, ImportError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged file can fail anywhere, and calamine's panic is no Exception
        kind = "xls" if raw.startswith(COMPOUND_FILE) else "xlsx or ods"
        raise InputError(f"{owner} is not a readable {kind} file ({error})") from error

"""Step 1 for workbooks: xlsx through openpyxl, and xls and ods through python-calamine."""

import datetime
import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from tsdisagg2py.errors import DisaggregationError, DisaggregationWarning, FileReadingWarning, InputError
from tsdisagg2py.extras import require
from tsdisagg2py.files.numbers import StoredNumber, is_number, is_value
from tsdisagg2py.files.packages import Package, inspect
from tsdisagg2py.files.sheet import PADDING, Sheet, check_cells, collect
from tsdisagg2py.warning import warn

ZIP, COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_EAST_ASIAN_DATES = (*range(27, 37), *range(50, 59))  # built-in number formats that openpyxl does not know
Rows = Iterator[tuple[int, list[str]]]


class Book(NamedTuple):
    visible: dict[str, bool]  # by the sheet's name
    rows: Callable[[str], Rows]


def _text(value: Any, number_format: str = "d") -> str:
    if isinstance(value, datetime.datetime) and value.time() != datetime.time():
        return (value + datetime.timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, datetime.date):
        shows_day = "d" in re.sub(r'\[.*?\]|".*?"', "", number_format.lower())
        return value.isoformat()[: 10 if shows_day else 7]
    if isinstance(value, int | float):
        return StoredNumber(repr(value + 0).removesuffix(".0"))
    return "" if value is None else str(value).strip(PADDING)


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
            for cell, source in zip(row, written[0], strict=True) if written else ():
                unknown = (cell.value is None and cell.data_type == "n") or (
                    package.never_calculated and cell.value == 0
                )
                if source.data_type == "f" and unknown:
                    raise InputError(
                        f"{owner}, cell {source.coordinate} holds a formula without its result; "
                        "recalculate and save the file in a spreadsheet program"
                    )
            yield line, [_xlsx_text(cell, books[0].epoch) for cell in row]

    return Book({sheet.title: sheet.sheet_state == "visible" for sheet in books[0].worksheets}, rows)


def _other(owner: str, raw: bytes) -> Book:
    calamine = require("python_calamine", "reading xls and ods")
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))

    def rows(name: str) -> Rows:
        sheet = book.get_sheet_by_name(name)
        check_cells(owner, (sheet.total_height + 1) * (sheet.total_width + 1))
        for line, row in enumerate(sheet.to_python(skip_empty_area=False), start=1):
            yield line, list(map(_text, row))

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
    return Book({sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible for sheet in sheets}, rows)


def _holds_data(sheet: Sheet) -> bool:
    """A cover or a list of contents has few numbers, and those count pages or tables."""
    cells = [cell for cell in sheet.cells[:300, :50].ravel() if cell]
    numbers = [cell for cell in cells if is_number(cell)]
    figures = sum(not (cell.isdecimal() and len(cell) in (1, 2, 4)) for cell in numbers)
    values = sum(map(is_value, cells))
    return bool(numbers) and (values > len(cells) / 2 or (figures > 2 and values > len(cells) / 10))


def _chosen(owner: str, book: Book, name: str | None) -> Sheet:
    names = [own for own, visible in book.visible.items() if name or visible]
    if name is not None:
        if name not in names and not (name.isdecimal() and 1 <= int(name) <= len(names)):
            raise InputError(f"{owner} has no sheet {name!r}; its sheets are {', '.join(map(repr, names))}")
        return collect(owner, book.rows(name if name in names else names[int(name) - 1]), None)
    for name in names:
        sheet = collect(owner, book.rows(name), None)
        if len(names) == 1 or _holds_data(sheet):
            if name != names[-1]:
                text = f"{owner} has several sheets, and {name!r} was read; use --sheet for another"
                warn(text, FileReadingWarning)
            return sheet
    raise InputError(f"{owner} holds no table of numbers; if it should, name one of {names} with --sheet")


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


def read_workbook(owner: str, raw: bytes, name: str | None) -> Sheet:
    try:
        if raw.startswith(COMPOUND_FILE):
            sheet = _chosen(owner, _other(owner, raw), name)
            _check_typed_numbers(sheet)
            return sheet
        package = inspect(owner, raw)
        return _chosen(owner, _other(owner, package.raw) if package.is_open_document else _xlsx(owner, package), name)
    except (DisaggregationError, DisaggregationWarning, ImportError, KeyboardInterrupt, SystemExit):
        raise
    except (
        BaseException
    ) as error:  # a damaged file can fail anywhere in the readers, and calamine's panic is no Exception
        kind = "xls" if raw.startswith(COMPOUND_FILE) else "xlsx or ods"
        raise InputError(f"{owner} is not a readable {kind} file ({error})") from error

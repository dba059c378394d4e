"""A CSV, TSV or xlsx file as rows of text."""

import codecs
import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from tsdisagg2py.dates.labels import looks_like_date
from tsdisagg2py.errors import DisaggregationError, FileReadingWarning, InputError, SizeLimitError
from tsdisagg2py.extras import require
from tsdisagg2py.files.numbers import StoredNumber, is_number
from tsdisagg2py.notices import warn

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 300_000_000
MAX_FILE_CELLS = 5_000_000
_DELIMITERS = "\t;|,"  # the comma comes last, as it also occurs within numbers
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_PADDING = " \t\r\n\u00a0\u202f\u200b\ufeff\x1a"


class Row(NamedTuple):
    line: int
    cells: list[str]  # without padding, and without empty cells at the end


class Sheet(NamedTuple):
    rows: list[Row]  # without the empty ones
    delimiter: str | None  # None for a workbook


def is_value(cell: str) -> bool:
    return is_number(cell) or looks_like_date(cell)


def _collect(path: Path, lines: Iterable[tuple[int, list[str]]]) -> list[Row]:
    rows, width, seen = [], 0, 0
    for line, cells in lines:
        seen += max(1, len(cells))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
            width = max(width, len(cells))
        if max(seen, len(rows) * width) > MAX_FILE_CELLS:
            raise SizeLimitError(f"{path} has more than {MAX_FILE_CELLS:,} cells, which is the limit")
    return rows


def _decode(path: Path, raw: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    zeros = [raw[start:400:2].count(0) for start in (0, 1)]
    unmarked = ("utf-16-be", "utf-16-le")[zeros[1] > zeros[0]] if max(zeros) > len(raw[:400]) / 4 else None
    chosen = marked or encoding or unmarked
    try:
        text = raw.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {encoding} is not a known encoding; try cp1252 or utf-8") from None
    except UnicodeError:
        if chosen:
            raise InputError(f"{path} is not valid {chosen}; name its encoding with --encoding") from None
        # Digits are the same in every code page, so only names can come out wrong.
        text = raw.decode("cp1252", errors="replace")
        if "\0" not in text:
            warn(f"{path} is not UTF-8 and was read as cp1252; if names look wrong, use --encoding", FileReadingWarning)
    if "\0" in text:
        raise InputError(f"{path} is neither text nor xlsx; save it as CSV or xlsx, or name its --encoding")
    return text.removeprefix("\ufeff")


def _sniff(text: str) -> str:
    """The delimiter that cuts the most lines into several cells with a value among the first two."""
    lines = [line[:2000] for line in islice(filter(str.strip, io.StringIO(text, newline=None)), 200)]

    def score(delimiter: str) -> int:
        rows = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines)
        return sum(len(row) > 1 and any(is_value(cell.strip(_PADDING)) for cell in row[:2]) for row in rows)

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    return next(delimiter for delimiter, count in scores.items() if count >= 0.8 * max(scores.values()))


def _read_text(path: Path, text: str, delimiter: str | None) -> Sheet:
    hint = re.match(r'"?sep=(.)"?(?=[\r\n])', text)  # Excel's own way of naming the delimiter
    if hint:
        text, delimiter = text[hint.end() :], delimiter or hint[1]
    delimiter = delimiter or _sniff(text)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = _collect(path, ((reader.line_num, [cell.strip(_PADDING) for cell in row]) for row in reader))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}; is a quote left open?") from None
    return Sheet(rows, delimiter if any(len(row.cells) > 1 for row in rows) else "")


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.date):
        shows_day = "d" in re.sub(r'\[.*?\]|".*?"', "", cell.number_format.lower())
        return value.isoformat()[: 10 if shows_day else 7]
    if isinstance(value, int | float):
        return StoredNumber(repr(value + 0))
    return "" if value is None else str(value).strip(_PADDING)


def _workbook_rows(path: Path, raw: bytes, name: str | None) -> Iterator[tuple[int, list[str]]]:
    openpyxl = require("openpyxl", "reading xlsx")
    values, formulas = (openpyxl.load_workbook(io.BytesIO(raw), True, data_only=only) for only in (True, False))
    names = [sheet.title for sheet in values.worksheets if name or sheet.sheet_state == "visible"]
    if name is None and len(names) > 1:
        warn(f"{path} has several sheets, and {names[0]!r} was read; use --sheet for another", FileReadingWarning)
    if name is not None and name not in names:
        if not (name.isdecimal() and 1 <= int(name) <= len(names)):
            raise InputError(f"{path} has no sheet {name!r}; its sheets are {', '.join(map(repr, names))}")
        name = names[int(name) - 1]
    sheets = [book[name or names[0]] for book in (values, formulas)]
    for sheet in sheets:
        sheet.reset_dimensions()  # the size that a file declares is often wrong
    for line, (row, written) in enumerate(zip(*sheets, strict=True), start=1):
        for cell, source in zip(row, written, strict=True):
            if source.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise InputError(
                    f"{path}, cell {source.coordinate} holds a formula without its result; "
                    "open and save the file in a spreadsheet program"
                )
        yield line, [_cell_text(cell) for cell in row]


def _read_workbook(path: Path, raw: bytes, name: str | None) -> Sheet:
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > MAX_UNPACKED_BYTES:
            raise SizeLimitError(f"{path} unpacks to more than {MAX_UNPACKED_BYTES:,} bytes, which is the limit")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it skips
            return Sheet(_collect(path, _workbook_rows(path, raw, name)), None)
    except (DisaggregationError, ImportError):
        raise
    except Exception as error:  # a damaged file can fail anywhere in the zip and XML readers
        raise InputError(f"{path} is not a readable xlsx file ({error})") from error


def read_sheet(path: Path, sheet: str | None, encoding: str | None, delimiter: str | None) -> Sheet:
    """The content decides the format, whatever the file is called."""
    with path.open("rb") as file:
        raw = file.read(MAX_FILE_BYTES + 1)
    if len(raw) > MAX_FILE_BYTES:
        raise SizeLimitError(f"{path} is larger than {MAX_FILE_BYTES:,} bytes, which is the limit")
    if raw.startswith(b"PK\x03\x04"):
        return _read_workbook(path, raw, sheet)
    return _read_text(path, _decode(path, raw, encoding), delimiter)

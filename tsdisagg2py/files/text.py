"""CSV and its kin: bytes to cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice, repeat

import numpy as np

from tsdisagg2py.advice import option
from tsdisagg2py.errors import FileReadingWarning, InputError
from tsdisagg2py.files import sheet as limits
from tsdisagg2py.files.sheet import PADDING, FileOptions, Sheet, check_cells, collect, rows_of
from tsdisagg2py.tables.numbers import is_value
from tsdisagg2py.warning import warn

_DELIMITERS = "\t;|,"  # the comma comes last, as it also occurs within numbers
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CHUNK = 2_000_000
_LONG, _MARGIN = 1000, 100  # lines


def decode(path: str, raw: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    zeros = [raw[start:400:2].count(0) for start in (0, 1)]
    unmarked = ("utf-16-be", "utf-16-le")[zeros[1] > zeros[0]] if max(zeros) > len(raw[:400]) / 4 else None
    chosen = marked or encoding or unmarked
    try:
        text = raw.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"{option('encoding', encoding)} is not a known encoding; try cp1252 or utf-8") from None
    except UnicodeError:
        if chosen:
            raise InputError(f"{path} is not valid {chosen}; name its encoding with {option('encoding')}") from None
        # Digits are the same in every code page, so only names can come out wrong.
        text = raw.decode("cp1252", errors="replace")
        if "\0" not in text:
            warn(
                f"{path} is not UTF-8 and was read as cp1252; "
                f"if names look wrong, use {option('encoding', 'cp1250')} or the like",
                FileReadingWarning,
            )
    if "\0" in text:
        raise InputError(
            f"{path} is neither text nor a workbook; save it as CSV or xlsx, or name its {option('encoding')}"
        )
    return text.removeprefix("\ufeff")


def _split_lines(lines: list[str], delimiter: str) -> list[list[str]]:
    rows = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in lines)
    return [[cell.strip(PADDING) for cell in row[:100]] for row in rows]


def _sniff(text: str) -> str:
    """The delimiter that cuts the most lines into one same number of cells, with a value among them."""
    start = io.StringIO(text[:_CHUNK], newline=None)
    lines = [line[:5000].rstrip("\n") for line in islice(filter(str.strip, start), 200)]
    scores, agreeing = {}, {}
    for delimiter in _DELIMITERS + " ":
        rows = _split_lines([line.strip() for line in lines] if delimiter == " " else lines, delimiter)
        with_values = Counter(len(row) for row in rows if len(row) > 1 and any(map(is_value, row)))
        width, count = max(with_values.items(), key=lambda pair: pair[::-1], default=(0, 0))
        # Some programs leave out the empty cells at the end of a row.
        scores[delimiter] = count + (with_values.total() - count) * 0.9 * (delimiter != " ")
        agreeing[delimiter] = [row for row in rows if len(row) == width]
    most = max(scores[delimiter] for delimiter in _DELIMITERS)
    best = next(delimiter for delimiter in _DELIMITERS if scores[delimiter] >= 0.6 * most)
    spaced = agreeing[" "]
    if len(spaced) <= len(agreeing[best]) or scores[" "] < most or scores[" "] < len(lines) / 3:
        return best
    has_header = len(spaced) > scores[" "] and not any(map(is_value, spaced[0]))
    one_value_a_line = is_value(" ".join(spaced[-1]))  # as 1 234 and 1995 Q1 are
    is_clean = all(is_value(cell) or not set(cell) & set(_DELIMITERS) for row in spaced for cell in row)
    return " " if is_clean and ((has_header and len(spaced[-1][0]) > 3) or not one_value_a_line) else best


def _count_cells(text: str, delimiter: str) -> int:
    """Delimiters and line ends outside quotes, counted piece by piece so that a huge file costs no memory."""
    count = quotes = 0
    for start in range(0, len(text), _CHUNK):
        letters = np.frombuffer(text[start : start + _CHUNK].encode("utf-32-le", "replace"), np.uint32)
        parity = np.cumsum(letters == ord('"'), dtype=np.uint8) + np.uint8(quotes)
        ends = (letters == ord(delimiter)) | (letters == ord("\n"))
        if delimiter == " ":
            ends[1:] &= ~ends[:-1]
        count, quotes = count + int(np.count_nonzero(ends & (parity % 2 == 0))), int(parity[-1]) % 2
        if count > limits.MAX_FILE_CELLS:
            break
    return count


def _rectangle(owner: str, text: str, delimiter: str) -> Sheet | None:
    """The fast route, through NumPy's parser, for a long file whose lines all have as many cells."""
    lines = text.rstrip("\n").split("\n")
    if len(lines) < _LONG or delimiter == " " or f'{delimiter} "' in text:
        return None
    head, body = lines[:_MARGIN], lines[_MARGIN:-_MARGIN]  # titles and notes take the slow route
    if any(line.count('"') % 2 for line in (*head, *lines[-_MARGIN:])) or not all(body):
        return None
    top, foot = (_parsed(owner, part, delimiter) for part in (head, lines[-_MARGIN:]))
    try:
        load = partial(np.loadtxt, dtype=object, comments=None, delimiter=delimiter, quotechar='"', ndmin=2)
        sample = load(body[:: len(body) // 2000 + 1] + body[:20_000])
        repeats = [len(set(column)) < 0.6 * len(column) for column in sample.T]
        grid = load(body, converters={j: _Stripped().__getitem__ for j, often in enumerate(repeats) if often})
    except (ValueError, TypeError):
        return None
    width = max(part.shape[1] for part in (top.cells, grid, foot.cells))
    check_cells(owner, len(lines) * width)
    if len(grid) != len(body) or grid.shape[1] < 2:
        return None
    cells = np.full((len(top.cells) + len(grid) + len(foot.cells), width), "", object, order="F")
    first, stop = len(top.cells), len(top.cells) + len(grid)
    cells[:first, : top.cells.shape[1]] = top.cells
    cells[stop:, : foot.cells.shape[1]] = foot.cells
    for j, column in enumerate(grid.T):
        cells[first:stop, j] = column if repeats[j] else list(map(str.strip, column.tolist(), repeat(PADDING)))
    numbers = np.concatenate([top.lines, np.arange(len(body)) + _MARGIN + 1, foot.lines + len(lines) - _MARGIN])
    filled = cells[:, 0].astype(bool)
    filled[~filled] = cells[~filled].astype(bool).any(axis=1)
    while not cells[:, -1].any() and cells.shape[1] > 1:
        cells = cells[:, :-1]
    rows = np.flatnonzero(filled)
    return Sheet(owner, rows_of(cells, rows), numbers[rows], delimiter)


class _Stripped(dict[str, str]):
    """Cells without their padding. Equal ones become one object, which makes all later steps faster."""

    def __missing__(self, cell: str) -> str:
        self[cell] = cell.strip(PADDING)
        return self[cell]


def _parsed(owner: str, lines: Iterable[str], delimiter: str, padded: bool = True) -> Sheet:
    try:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    except (TypeError, ValueError):
        raise InputError(f"{owner}: {delimiter!r} cannot be the delimiter") from None
    try:
        rows = (list(map(str.strip, row, repeat(PADDING))) for row in reader) if padded else reader
        return collect(owner, ((reader.line_num, row) for row in rows), delimiter)
    except csv.Error as error:
        raise InputError(f"{owner}, line {reader.line_num}: {error}; is a quote left open?") from None


def _lines(text: str) -> Iterator[str]:
    """As io.StringIO gives them, without its copy of the text at four bytes a letter."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start) + 1 or len(text)
        yield text[start:stop]
        start = stop


def read_text(owner: str, raw: bytes, options: FileOptions) -> Sheet:
    text, delimiter = decode(owner, raw, options.encoding), options.delimiter
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if hint := re.match(r'"?sep=(.)"?(?=\n)', text):  # Excel's own way of naming the delimiter
        text, delimiter = text[hint.end() :], delimiter or hint[1]
    delimiter = delimiter or _sniff(text)
    if text.count(delimiter) + text.count("\n") >= limits.MAX_FILE_CELLS:
        check_cells(owner, _count_cells(text, delimiter) + (not text.endswith("\n")))
    if sheet := _rectangle(owner, text, delimiter):
        return sheet
    padded = any(letter in text for letter in PADDING + '"' if letter not in ("\n", delimiter))
    return _parsed(owner, _lines(text), delimiter, padded)

"""A file's cells as text, blocks of them such as B5:F40, and the options of reading."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.spelling import DateOptions
from tsdisagg2py.errors import InputError, SizeLimitError
from tsdisagg2py.options import shown
from tsdisagg2py.tables.cells import Cells

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 300_000_000
MAX_FILE_CELLS = 5_000_000
PADDING = " \t\r\n\u00a0\u202f\u200b\ufeff\x1a"
_BLOCK = re.compile(r"\$?([A-Z]{1,3})\$?(\d{1,7}):(?:\$?([A-Z]{1,3})?\$?(\d{1,7})?)")


class CellRange(NamedTuple):
    """Lines count from 1, and columns from 0. Both ends belong to it."""

    top: int
    left: int
    bottom: int = MAX_FILE_CELLS
    right: int = MAX_FILE_CELLS

    def __str__(self) -> str:
        return f"{cell_name(self.top, self.left)}:{cell_name(self.bottom, self.right)}"


def cell_name(line: int, column: int) -> str:
    letters = ""
    while column >= 0:
        column, letters = column // 26 - 1, chr(ord("A") + column % 26) + letters
    return f"{letters}{line}"


def read_cell_range(text: Any) -> CellRange:
    def column(letters: str) -> int:
        return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1])) - 1

    if isinstance(text, str) and (found := _BLOCK.fullmatch(text.replace(" ", "").upper())):
        top, left = int(found[2]), column(found[1])
        cells = CellRange(top, left, int(found[4] or MAX_FILE_CELLS), column(found[3]) if found[3] else MAX_FILE_CELLS)
        if 0 < top <= cells.bottom and left <= cells.right:
            return cells
    raise InputError(f"cells must run from top left to bottom right, as 'B5:F40' or 'B5:' do, but is {shown(text)}")


@dataclass(frozen=True)
class FileOptions:
    """What settles a file that can be read in more than one way."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    empty_rows: str | None = None  # "skip" or "missing"
    dates: DateOptions = field(default_factory=DateOptions)
    dash: str | None = None  # "zero" or "missing"
    frequency: str | None = None
    cells: CellRange | None = None
    across: bool | None = None


class Sheet(NamedTuple):
    owner: str  # the file's name
    cells: Cells  # row × column, without padding and without the empty rows
    lines: Ints  # of those rows
    delimiter: str | None  # None for a workbook, and empty for a single column
    name: str | None = None  # in its workbook
    first_column: int = 0  # of the file
    uncalculated: tuple[tuple[int, int], ...] = ()  # the line and the column of each formula without a result

    def within(self, block: CellRange) -> "Sheet":
        left = max(block.left - self.first_column, 0)
        cells = self.cells[:, left : block.right + 1 - self.first_column]
        kept = (block.top <= self.lines) & (self.lines <= block.bottom) & cells.astype(bool).any(axis=1)
        inside = tuple(
            (i, j) for i, j in self.uncalculated if block.top <= i <= block.bottom and block.left <= j <= block.right
        )
        first = self.first_column + left
        return self._replace(cells=cells[kept], lines=self.lines[kept], first_column=first, uncalculated=inside)


def check_cells(owner: str, cells: int) -> None:
    if cells > MAX_FILE_CELLS:
        raise SizeLimitError(f"{owner} has more than {MAX_FILE_CELLS:,} cells, which is the limit")


def collect(owner: str, numbered_rows: Iterable[tuple[int, list[str]]], delimiter: str | None) -> Sheet:
    flat: list[str] = []
    lines, lengths = [], []
    width = seen = 0
    for line, cells in numbered_rows:
        seen += len(cells) or 1
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            flat += cells
            lines.append(line)
            lengths.append(len(cells))
            width = max(width, len(cells))
        if seen > MAX_FILE_CELLS or len(lines) * width > MAX_FILE_CELLS:
            check_cells(owner, MAX_FILE_CELLS + 1)
    grid = np.full((len(lines), width), "", object)
    grid[np.arange(width) < np.array(lengths, int)[:, None]] = np.array(flat, object)
    return Sheet(owner, grid, np.array(lines, int), delimiter if delimiter is None or width > 1 else "")


def read_delimiter(text: Any) -> str:
    delimiter = {"tab": "\t", r"\t": "\t", "space": " "}.get(text, text) if isinstance(text, str) else ""
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError("the delimiter must be one character, or tab or space")
    return delimiter


def read_zone(name: Any) -> ZoneInfo:
    try:
        return ZoneInfo(str(name))
    except (KeyError, ValueError, OSError):
        raise InputError(f"the time zone must be a name such as 'Europe/Lisbon', but is {shown(name)}") from None


def rows_of(cells: Cells, rows: Ints) -> Cells:
    """For rows in order. A view if they follow each other."""
    return cells[rows[0] : rows[-1] + 1] if len(rows) and rows[-1] - rows[0] == len(rows) - 1 else cells[rows]

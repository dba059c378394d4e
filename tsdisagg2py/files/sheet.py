"""What the first step of reading gives: a file's cells as text. And the options of all the steps."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.spelling import DateOptions
from tsdisagg2py.errors import InputError, SizeLimitError

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 300_000_000
MAX_FILE_CELLS = 5_000_000
PADDING = " \t\r\n\u00a0\u202f\u200b\ufeff\x1a"
Cells = NDArray[Any]  # of text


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


class Sheet(NamedTuple):
    owner: str  # the file's name
    cells: Cells  # row × column, without padding and without the empty rows
    lines: Ints  # of those rows
    delimiter: str | None  # None for a workbook, and empty for a single column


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


def codes(cells: Cells) -> tuple[list[str], Ints]:
    """The distinct cells in order of appearance, and each cell's position among them."""
    positions: dict[str, int] = defaultdict(count().__next__)
    found = np.fromiter(map(positions.__getitem__, cells.tolist()), np.int64, len(cells))
    return list(positions), found


def filled_on(cells: Cells) -> Cells:
    """An empty cell repeats the last one before it, as the rest of a merged cell does."""
    return cells[np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), 0))]


def read_delimiter(text: Any) -> str:
    delimiter = {"tab": "\t", r"\t": "\t", "space": " "}.get(text, text) if isinstance(text, str) else ""
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError("the delimiter must be one character, or tab or space")
    return delimiter


def rows_of(cells: Cells, rows: Ints) -> Cells:
    """For rows in order. A view if they follow each other."""
    return cells[rows[0] : rows[-1] + 1] if len(rows) and rows[-1] - rows[0] == len(rows) - 1 else cells[rows]

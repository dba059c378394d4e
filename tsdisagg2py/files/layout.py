"""Where a table stands in its sheet, which way it runs, and whether the sheet holds a table at all."""

import re
from collections.abc import Iterator

import numpy as np

from tsdisagg2py.dates.labels import looks_like_date, part_kind
from tsdisagg2py.dates.words import role_of
from tsdisagg2py.files.across import melted, period_row, read_across, turned
from tsdisagg2py.files.block import Block
from tsdisagg2py.files.down import read_down
from tsdisagg2py.files.sheet import CellRange, FileOptions, Sheet
from tsdisagg2py.tables.numbers import is_number, is_value

MOST_ROWS = 20_000  # a longer sheet is one table


def block_of(sheet: Sheet, options: FileOptions) -> Block:
    has_names_first = options.cells is not None
    across = None
    if options.across is not False and not (options.across and options.dates.start):
        across = read_across(sheet, has_names_first, is_certain=bool(options.across))
    if options.across is False and not has_names_first and (top := period_row(sheet)) is not None:
        sheet, has_names_first = sheet.within(CellRange(int(sheet.lines[top]), 0)), True  # those periods are names
    if across is None and options.across:
        across = _by_turning(sheet, has_names_first)
    return melted(sheet.owner, across or read_down(sheet, has_names_first))


def _by_turning(sheet: Sheet, has_names_first: bool) -> Block:
    """The first row holds the periods, whatever it says. Rows with one cell are titles or notes."""
    kept = sheet.cells.astype(bool).sum(axis=1) > 1
    sheet = sheet._replace(cells=sheet.cells[kept], lines=sheet.lines[kept]) if kept.any() else sheet
    block = read_down(turned(sheet), has_names_first)
    used = sheet.first_column + np.flatnonzero(sheet.cells.astype(bool).any(axis=0))
    cells = CellRange(int(sheet.lines[0]), int(used[0]), int(sheet.lines[-1]), int(used[-1]))
    lines = [np.broadcast_to(line, len(block.columns[0])) for line in sheet.lines]
    has_labels = len(lines) > 1 and (has_names_first or not block.names[0] or not all(map(is_number, block.columns[0])))
    return block._replace(lines=lines, cells=cells, labels=int(has_labels), is_across=True)


def holds_data(sheet: Sheet) -> bool:
    """A cover has few numbers. A list of contents, or of series, has a title on each row and no periods above them."""
    top = sheet.cells[:300, :50]
    cells = [cell for cell in top.ravel() if cell]
    numbers = [cell for cell in cells if is_number(cell)]
    if not numbers or period_row(sheet) is not None:
        return bool(numbers)
    rows = top[[any(map(is_value, row)) for row in top]]
    for column in rows.T:
        titles = {
            cell for cell in column if re.search(r"[^\W\d_]{3}", cell) and not is_value(cell) and not part_kind(cell)
        }
        if len({re.sub(r"\d", "", title) for title in titles}) > 0.7 * len(rows):
            return False
    figures = sum(not (cell.isdecimal() and len(cell) in (1, 2, 4)) for cell in numbers)
    values = sum(map(is_value, cells))
    return values > len(cells) / 2 or (figures > 2 and values > len(cells) / 10)


def _column_cuts(sheet: Sheet) -> list[int]:
    """After an empty column, and before one with a heading such as "Year" that follows figures."""
    top = sheet.cells[:300, :400]
    body = top[top.astype(bool).sum(axis=1) > 1]
    is_empty = ~body.astype(bool).any(axis=0)
    is_headed = np.array([any(map(role_of, column[:20])) for column in top.T])
    has_figures = np.array([bool(len(body)) and any(map(is_number, column[-20:])) for column in body.T]) & ~is_headed
    starts = (is_empty[:-1] & ~is_empty[1:]) | (has_figures[:-1] & is_headed[1:])
    return [0, *(np.flatnonzero(starts) + 1).tolist()]


def _row_cuts(sheet: Sheet) -> Iterator[int]:
    """At each heading that follows rows of figures."""
    after_figures = False
    for i, row in enumerate(sheet.cells[:, :12] if len(sheet.cells) <= MOST_ROWS else ()):
        numbers = [cell for cell in row if cell and is_number(cell)]
        is_heading = not any(map(is_value, row))
        if not is_heading and sum(map(looks_like_date, row)) > 1 and all(map(looks_like_date, numbers)):
            is_heading = period_row(sheet._replace(cells=sheet.cells[i : i + 6])) == 0
        if is_heading and after_figures:
            yield int(sheet.lines[i])
        after_figures = not is_heading


def parts_of(sheet: Sheet) -> list[CellRange]:
    """The blocks that might each be a table of its own."""
    if not sheet.cells.size:
        return []
    lefts, parts = [sheet.first_column + cut for cut in _column_cuts(sheet)], []
    for left, after in zip(lefts, [*lefts[1:], sheet.first_column + sheet.cells.shape[1]], strict=True):
        band = sheet.within(CellRange(1, left, right=after - 1)) if len(lefts) > 1 else sheet
        tops = [1, *_row_cuts(band)]
        ends = [*tops[1:], int(sheet.lines[-1]) + 1]
        parts += [CellRange(top, left, end - 1, after - 1) for top, end in zip(tops, ends, strict=True)]
    return parts

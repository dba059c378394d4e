"""Where the periods run down a column, or there are none: which rows are the header, and which the data."""

import re
from typing import NamedTuple

import numpy as np

from tsdisagg2py.advice import option
from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.labels import looks_like_date, part_kind
from tsdisagg2py.dates.words import role_in, role_of
from tsdisagg2py.errors import InputError
from tsdisagg2py.files.block import Block, note_left_out
from tsdisagg2py.files.headers import header_of, told_apart
from tsdisagg2py.files.sheet import CellRange, Sheet, cell_name, rows_of
from tsdisagg2py.options import shown
from tsdisagg2py.tables.cells import Cells
from tsdisagg2py.tables.clues import spelt_out
from tsdisagg2py.tables.names import is_total
from tsdisagg2py.tables.numbers import is_missing, is_number, is_value, stands_for_a_number
from tsdisagg2py.tables.periods import period_column
from tsdisagg2py.tables.plain import PlainColumn

TOP, LEFT = 300, 60  # the rows and columns that show how a table is laid out


class Pattern(NamedTuple):
    """What a typical row of data looks like."""

    key: int  # the column of its period, or else of its first number
    dated: bool
    filled: int


def _no_numbers(sheet: Sheet) -> InputError:
    remedy = f"; if it should, name its {option('delimiter')} or {option('sheet')}" if sheet.cells.size else ""
    return InputError(f"{sheet.owner} holds no numbers{remedy}")


def _pattern(sheet: Sheet) -> Pattern:
    top = sheet.cells[:TOP, :LEFT]
    values = np.vectorize(is_value, otypes=[bool])(top)
    if not values.any():
        raise _no_numbers(sheet)
    after_a_year = np.cumsum([looks_like_date(cell) for cell in top[:, 0]]) > 0  # as in 2019 Q1, Q2, Q3
    is_part = after_a_year & np.array([part_kind(cell) not in (None, "year") for cell in top[:, 0]])
    values[:, 0] |= is_part
    counts = values.sum(axis=1)
    typical = len(counts) - 1 - int(np.argmax(counts[::-1]))
    filled, candidates = int(sheet.cells[typical].astype(bool).sum()), np.flatnonzero(values[typical]).tolist()
    columns = []
    for j in candidates if filled > 1 else ():
        heading = next((cell for cell in top[:typical, j] if role_in(cell) and not is_value(cell)), "")
        cells = top[values[:, j], j]
        dated = np.array([cell for cell in cells if looks_like_date(cell) or part_kind(cell)], object)
        columns.append(PlainColumn(sheet.owner, heading, dated if len(dated) > len(cells) / 2 else cells))
    if key := period_column(columns):
        are_codes = spelt_out(key.heading, key.sample) != key.sample  # which pass for numbers until they are read
        return Pattern(candidates[columns.index(key)], dated=not are_codes, filled=filled)
    return Pattern(candidates[0], dated=False, filled=filled)


def _has_figures(row: Cells, key: int) -> bool:
    return any(is_number(cell) for j, cell in enumerate(row) if j != key)


def _first_row(sheet: Sheet, pattern: Pattern) -> int:
    cells, key = sheet.cells, pattern.key

    def is_data(i: int) -> bool:
        cell = cells[i, key]
        return looks_like_date(cell) if pattern.dated else is_value(cell) or (cell != "" and is_missing(cell))

    def is_title(i: int) -> bool:
        """Such as "May 2024" alone on a line, or a heading with a date in it."""
        words = [cell for cell in cells[i] if cell and not is_value(cell) and not stands_for_a_number(cell)]
        if i + 1 == len(cells) or (words and _has_figures(cells[i], key)):
            return False
        alone = cells[i].astype(bool).sum() == 1 < pattern.filled or (
            pattern.dated and bool(words) and pattern.filled > 1
        )
        continues = is_data(i + 1) or _has_figures(cells[i + 1], key)
        return bool(alone and not continues)

    start = next((i for i in range(len(cells)) if is_data(i) and not is_title(i)), 0)
    if start and _is_spoilt_data(cells[:start], pattern):
        cell = cells[start - 1, key]
        where = f"{sheet.owner}, line {sheet.lines[start - 1]}"
        below = option("cells", cell_name(sheet.lines[start - 1], sheet.first_column) + ":")
        raise InputError(
            f"{where}: {shown(cell)} is neither a date nor a number; if that line holds names, use {below}"
        )
    return start


def _is_spoilt_data(above: Cells, pattern: Pattern) -> bool:
    """Whether the row just above the data is itself data with a bad first cell, and not a title or header."""
    cell = above[-1, pattern.key]
    others = [other for j, other in enumerate(above[-1]) if other and j != pattern.key]
    is_first = not (above[:-1].astype(bool).sum(axis=1) >= min(2, pattern.filled - 1)).any()
    if pattern.filled == 1:
        return re.match(r"[-+.]?\d|#[A-Z]|-?inf$", cell) is not None and not others and not is_first
    numeric = len(others) >= pattern.filled - 1 and all(map(is_number, others))
    is_word = pattern.dated and re.fullmatch(r"[^\d#]{4,}", cell) and not part_kind(cell)  # such as "Decimals"
    return numeric and not role_of(cell) and not is_word and (not is_first or re.search(r"\d", cell) is not None)


def _undated_rows(sheet: Sheet, start: int, pattern: Pattern) -> Ints:
    stop = len(sheet.cells)
    while stop > start + 1:
        row = sheet.cells[stop - 1]
        if any(map(is_value, row)) or (row[pattern.key] and is_missing(row[pattern.key])):
            break
        # A lone column cannot tell a note from a mistyped value, unless the note has words or a #.
        if pattern.filled == 1 and not re.search(r"^#|[^\W\d]{4}", "".join(row)):
            break
        stop -= 1
    rows = np.arange(start, stop)
    if stop > start + 1 and (label := next((cell for cell in sheet.cells[stop - 1] if is_total(cell)), None)):
        above = sheet.cells[start : stop - 1].ravel().tolist()
        if label not in above:
            note_left_out(sheet.owner, "row", [label])
            return rows[:-1]
    return rows


def _dated_rows(sheet: Sheet, start: int, key: int) -> Ints:
    """Without headings and notes. What the other rows without a period are is not for the layout to say."""
    cells, lines = sheet.cells[start:], sheet.lines[start:]
    odd = {label for label in set(cells[:, key].tolist()) if not looks_like_date(label)}
    odd = {label for label in odd if part_kind(label) in (None, "year")}
    keep = ~np.fromiter(map(odd.__contains__, cells[:, key].tolist()), bool) if odd else np.ones(len(cells), bool)
    last = int(np.flatnonzero(keep)[-1]) if keep.any() else 0
    in_notes = False
    for i in np.flatnonzero(~keep).tolist():
        label, row = cells[i, key], cells[i]
        heads = [cell for cell in row[: key + 2] if cell]
        is_short = i > last and np.count_nonzero(row) < np.count_nonzero(cells[0]) - 1  # as a numbered footnote is
        if not label and any(map(_continues_a_year, row[key + 1 : key + 2])) and not in_notes:
            keep[i] = True
        elif not (_has_figures(row[key:], 0) if is_short else _has_figures(row, key)):
            keep[i] = i < last and bool(re.match(r"\d{4}\S{0,6}$", label))  # a mistyped period is refused later
            in_notes = i > last
        elif any(map(is_total, heads)) or part_kind(label):
            keep[i] = True
            cells[i, key] = label if part_kind(label) else next(filter(is_total, heads))  # in place of a sum of years
        else:
            apart = i > last and (in_notes or lines[i] > lines[i - 1] + 1)
            in_notes = apart and not re.search(r"\d\d", label)
            keep[i] = not in_notes
    return start + np.flatnonzero(keep)


def _continues_a_year(cell: str) -> bool:
    return part_kind(cell) is not None or (cell.isdecimal() and len(cell) < 3)


def _aligned(sheet: Sheet, names: list[str], rows: Ints) -> list[str]:
    """One name for each column, empty where there is none."""
    data = sheet.cells[rows[:TOP]]
    named = max((j + 1 for j, name in enumerate(names) if name), default=0)
    beyond = rows_of(sheet.cells[:, named:], rows).astype(bool).any(axis=1)
    if not named or not beyond.any():
        return names
    if len(names) == named + 1 and beyond.all():
        numbered = sheet.delimiter != "," and all(cell == str(i + 1) for i, cell in enumerate(data[:, 0]))
        if (
            numbered
            or (sheet.delimiter == " " and not is_number(data[0, 1]))
            or (not role_of(names[0]) and (not is_number(data[0, 0]) or sheet.delimiter == " "))
        ):
            return ["", *names[:-1]]  # R's write.table leaves out the heading of the row names
    row = rows[np.argmax(beyond)]
    extra = sheet.cells[rows[beyond][:TOP], named:].ravel()
    if sheet.delimiter and any(re.search(r"\d", cell) for cell in extra):
        raise InputError(
            f"{sheet.owner}, line {sheet.lines[row]} has {np.flatnonzero(sheet.cells[row])[-1] + 1} cells, but the "
            f"header has {named}; quote numbers that contain commas, or use {option('delimiter', ';')} for one column "
            "with decimal commas"
        )
    return names


def read_down(sheet: Sheet, has_names_first: bool = False) -> Block:
    """With `has_names_first` the header is not sought: it is the first row, unless that is all figures."""
    has_names_first = has_names_first and len(sheet.cells) > 1 and not all(map(is_value, sheet.cells[0]))
    pattern = _pattern(sheet)
    body = sheet._replace(cells=sheet.cells[1:], lines=sheet.lines[1:]) if has_names_first else sheet
    start = _first_row(body, pattern) + has_names_first
    rows = _dated_rows(sheet, start, pattern.key) if pattern.dated else _undated_rows(sheet, start, pattern)
    if not len(rows):
        raise _no_numbers(sheet)
    if has_names_first:
        names, aliases, top = told_apart(sheet.owner, list(map(str, sheet.cells[0]))), list[tuple[str, ...]](), 0
    else:
        names, aliases, top = header_of(sheet, start, sheet.cells[rows[:TOP]], pattern.key if pattern.dated else None)
        names = _aligned(sheet, names, rows)
    columns = list(rows_of(sheet.cells, rows).T)
    used = sheet.first_column + np.flatnonzero(
        [bool(name or own.any()) for name, own in zip(names, columns, strict=True)]
    )
    cells = CellRange(int(sheet.lines[top]), int(used[0]), int(sheet.lines[rows[-1]]), int(used[-1]))
    return Block(names, columns, [sheet.lines[rows]] * len(columns), cells, aliases=aliases)

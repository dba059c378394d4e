"""Step 3, where the periods run down a column or there are none: which rows are the header, and which the data."""

import re
from typing import NamedTuple

import numpy as np

from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.columns import is_run_of_dates, year_in
from tsdisagg2py.dates.labels import looks_like_date, part_kind, read_label
from tsdisagg2py.dates.words import role_of
from tsdisagg2py.errors import InputError
from tsdisagg2py.files.block import Block, note_left_out
from tsdisagg2py.files.headers import column_names
from tsdisagg2py.files.names import is_total
from tsdisagg2py.files.numbers import is_missing, is_number, is_value, stands_for_a_number
from tsdisagg2py.files.sheet import Cells, Sheet, rows_of
from tsdisagg2py.options import shown

TOP, LEFT = 300, 60  # the rows and columns that show how a table is laid out


class Pattern(NamedTuple):
    """What a typical row of data looks like."""

    key: int  # the column of its period, or else of its first number
    dated: bool
    filled: int


def _is_period(cell: str) -> bool:
    return bool(year_in(cell)) or (looks_like_date(cell) and not re.fullmatch(r"[\d.,]+\W*[a-z]{0,2}\W*", cell))


def _pattern(sheet: Sheet) -> Pattern:
    top = sheet.cells[:TOP, :LEFT]
    values = np.vectorize(is_value, otypes=[bool])(top)
    if not values.any():
        remedy = "; if it should, name its --delimiter or --sheet" if top.size else ""
        raise InputError(f"{sheet.owner} holds no numbers{remedy}")
    counts = values.sum(axis=1)
    typical = len(counts) - 1 - int(np.argmax(counts[::-1]))
    filled, candidates = int(sheet.cells[typical].astype(bool).sum()), np.flatnonzero(values[typical]).tolist()
    for j in sorted(candidates, key=lambda j: not any(map(role_of, top[:typical, j]))) if filled > 1 else ():
        cells = top[values[:, j], j].tolist()
        named = any(map(role_of, top[:typical, j]))
        dated = list(dict.fromkeys(filter(looks_like_date, cells)))
        is_run = is_run_of_dates(dated)
        periods = list(filter(looks_like_date if named or is_run else _is_period, cells))
        likely = named or is_run or (len(set(periods)) > 1 and (j == candidates[0] or not is_number(periods[0])))
        if likely and len(periods) > len(cells) / 2:
            return Pattern(j, dated=True, filled=filled)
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
        raise InputError(f"{sheet.owner}, line {sheet.lines[start - 1]}: {shown(cell)} is neither a date nor a number")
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
    """Without headings, notes and totals. Any other row with figures must have a period."""
    cells, lines = sheet.cells[start:], sheet.lines[start:]
    odd = {label for label in set(cells[:, key].tolist()) if not looks_like_date(label)}
    odd = {label for label in odd if part_kind(label) in (None, "year")}
    keep = ~np.fromiter(map(odd.__contains__, cells[:, key].tolist()), bool) if odd else np.ones(len(cells), bool)
    last = int(np.flatnonzero(keep)[-1]) if keep.any() else 0
    totals, in_notes = [], False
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
            totals.append(label or heads[0])
        else:
            apart = i > last and (in_notes or lines[i] > lines[i - 1] + 1)
            in_notes = apart and not re.search(r"\d\d", label)
            keep[i] = not in_notes
    note_left_out(sheet.owner, "row", totals)
    return start + np.flatnonzero(keep)


def _continues_a_year(cell: str) -> bool:
    return part_kind(cell) is not None or (cell.isdecimal() and len(cell) < 3)


def _with_years_carried(sheet: Sheet) -> Sheet:
    """2019 Q1, Q2, Q3 down the first column: a part without a year is in the year last named."""
    top = sheet.cells[:TOP, :1].ravel().tolist()
    parts = [i for i, cell in enumerate(top) if part_kind(cell) not in (None, "year") and not looks_like_date(cell)]
    if (
        len(parts) < 2
        or not parts[0]
        or not looks_like_date(top[parts[0] - 1])
        or any(map(year_in, sheet.cells[parts[0], 1:2]))
    ):
        return sheet
    cells, year = sheet.cells.copy(), None
    for i in range(parts[0] - 1, len(cells)):
        if label := read_label(cells[i, 0]):
            year = label.year
        elif part_kind(cells[i, 0]):
            cells[i, 0] = f"{year} {cells[i, 0]}"
    return sheet._replace(cells=cells)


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
            f"header has {named}; quote numbers that contain commas, or name the --delimiter (';' for one column "
            "with decimal commas)"
        )
    return names


def read_down(sheet: Sheet) -> Block:
    sheet = _with_years_carried(sheet)
    pattern = _pattern(sheet)
    start = _first_row(sheet, pattern)
    rows = _dated_rows(sheet, start, pattern.key) if pattern.dated else _undated_rows(sheet, start, pattern)
    if not len(rows):
        raise InputError(f"{sheet.owner} holds no numbers; if it should, name its --delimiter or --sheet")
    names = column_names(sheet, start, sheet.cells[rows[:TOP]], pattern.key if pattern.dated else None)
    names = _aligned(sheet, names, rows)
    columns = list(rows_of(sheet.cells, rows).T)
    return Block(names, columns, [sheet.lines[rows]] * len(columns))

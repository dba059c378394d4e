"""Tables whose periods run along a row, over two rows, or over a grid of years and their parts."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from tsdisagg2py.advice import option
from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.labels import looks_like_date, part_kind, year_in
from tsdisagg2py.dates.words import role_of
from tsdisagg2py.errors import InputError
from tsdisagg2py.files.block import Block, note_left_out
from tsdisagg2py.files.sheet import CellRange, Sheet
from tsdisagg2py.options import shown
from tsdisagg2py.tables.cells import Cells, filled_on
from tsdisagg2py.tables.clues import is_run_of_dates
from tsdisagg2py.tables.names import are_units, check_distinct, is_total, names_from_labels
from tsdisagg2py.tables.numbers import is_number, stands_for_a_number

TOP = 60  # the rows among which the periods must be
_PART_NUMBERS = {4: "Q", 12: "M"}


def _are_periods(cells: Sequence[str]) -> bool:
    """Whether these headings name several periods, and are not figures that happen to look like them."""
    distinct = list(dict.fromkeys(cells))
    if len(distinct) < 2:
        return False
    numbers = [cell for cell in distinct if is_number(cell)]
    years = [year for year in map(year_in, numbers) if year]
    if len(years) < len(numbers):
        return is_run_of_dates(distinct)
    steps = np.diff(years)
    in_order = (steps > 0).all() or (steps < 0).all()
    return bool(in_order and np.abs(steps).max(initial=0) <= (10 if len(years) == 2 else 20))


def _head_figures(below: Cells) -> bool:
    """Whether figures stand under these headings. More periods under the first show that it starts a column."""
    first = [cell for cell in below[:4, 0] if cell]
    goes_on = first and all(looks_like_date(cell) and (year_in(cell) or not is_number(cell)) for cell in first)
    if goes_on and (below.shape[1] < 4 or not all(map(is_number, first))):
        return False
    return any(map(stands_for_a_number, below.ravel()))


def period_row(sheet: Sheet) -> int | None:
    """The first row that has several periods, if no row of figures comes before it."""
    top = sheet.cells[:300, :400]
    for i, row in enumerate(top[: min(TOP, len(top) - 1)]):
        dated = np.array([looks_like_date(cell) for cell in row])
        figures = sum(map(is_number, row[~dated]))
        one_year = dated.sum() == 1 and year_in(row[dated][0]) and _parts_row(top[i + 1]) and not _parts_row(row)
        if (_are_periods(row[dated].tolist()) or one_year) and figures < dated.sum() / 2:
            if _head_figures(top[i + 1 :, dated]):
                return i
            break
        if figures > 1 or (figures and dated.any()):
            break
    return None


def _parts_row(row: Cells) -> bool:
    kinds = Counter(part_kind(cell) for cell in row[:400] if cell)
    return sum(count for kind, count in kinds.items() if kind not in (None, "year")) > max(1, kinds.total() / 2 - 1)


def _numbered_parts(cells: Cells) -> Cells:
    """1 to 4 are quarters, and 1 to 12 months."""
    numbers = {int(cell) for cell in cells if cell.isdecimal() and len(cell) < 3}
    mark = _PART_NUMBERS.get(len(numbers)) if numbers == set(range(1, len(numbers) + 1)) else None
    return np.array([mark + cell if mark and cell.isdecimal() else cell for cell in cells], object)


def _runs_down(column: Cells) -> bool:
    cells = [cell for cell in column[:200] if cell]
    dated = [cell for cell in cells if looks_like_date(cell)]
    return len(dated) > len(cells) / 2 and len(set(dated)) > 2 and is_run_of_dates(list(dict.fromkeys(dated)))


def _period_columns(cells: Cells, top: int, rows: Ints, has_parts: bool) -> tuple[Ints, Ints]:
    """The columns under a period, which may span several, and the other columns of figures among them."""
    dated = np.array([looks_like_date(cell) for cell in cells[top]])
    from_first = np.cumsum(dated) > 0
    numeric = np.array([any(map(is_number, column)) for column in cells[rows[:200]].T])
    subheaded = cells[top + 1 : rows[0]].astype(bool).any(axis=0)
    used = dated | ((cells[top] == "") & from_first & subheaded & (numeric | has_parts))
    return np.flatnonzero(used), np.flatnonzero(numeric & from_first & ~used)


def _is_series(row: Cells, figures: Cells) -> bool:
    labelled = any(cell and not stands_for_a_number(cell) for cell in row[:10])
    return any(map(stands_for_a_number if labelled else is_number, figures[::-1]))


def read_across(sheet: Sheet, has_names_first: bool = False, is_certain: bool = False) -> Block | None:
    """The table turned, if its periods are in a heading. With `has_names_first`, the first column holds the names."""
    top = period_row(sheet)
    if top is None:
        return None
    cells = sheet.cells
    first = next(j for j, cell in enumerate(cells[top]) if looks_like_date(cell))
    if not is_certain and any(_runs_down(column) for column in cells[top + 1 :, :first].T):
        return None  # the headings are those of vintages or base years
    dated = np.flatnonzero([looks_like_date(cell) for cell in cells[top]])
    parts = _numbered_parts(cells[top + 1])
    has_parts = _parts_row(parts[dated[0] :]) and top + 2 < len(cells)
    body = top + 1 + has_parts
    under = slice(dated[0], None) if has_parts else dated
    rows = body + np.flatnonzero([_is_series(row, row[under]) for row in cells[body:]])
    if not len(rows):
        return None
    columns, others = _period_columns(cells, top, rows, has_parts)
    _check_other_headings(sheet, top, others, columns)

    labels = {"year" if has_parts else "period": filled_on(cells[top, columns])} | (
        {"part": parts[columns]} if has_parts else {}
    )
    for i in (*range(max(top - 1, 0), top), *range(body, rows[0])):  # further headings may tell series apart
        heading = filled_on(cells[i, columns])
        if len(set(heading.tolist())) > 1 and not any(map(stands_for_a_number, heading)):
            labels[f"heading {i}"] = heading
    stubs = np.setdiff1d(np.arange(cells.shape[1]), [*columns, *others])
    naming = stubs[:1] if has_names_first and len(set(cells[rows, 0])) == len(rows) else stubs
    names = [*labels, *_row_names(sheet, rows, naming, top, body)]
    aliases = [*[()] * len(labels), *(tuple(filter(None, row)) for row in cells[rows][:, stubs])]
    lines = [np.broadcast_to(line, len(columns)) for line in sheet.lines[[top] * len(labels) + rows.tolist()]]
    used = sheet.first_column + np.flatnonzero(cells[[top, *rows]].astype(bool).any(axis=0))
    extent = CellRange(int(sheet.lines[top]), int(used[0]), int(sheet.lines[rows[-1]]), int(used[-1]))
    return Block(names, [*labels.values(), *cells[rows][:, columns]], lines, extent, len(labels), aliases, True)


def turned(sheet: Sheet) -> Sheet:
    """The sheet with its columns as rows, for periods across that cannot be read. Its lines count the columns."""
    filled = np.flatnonzero(sheet.cells.astype(bool).any(axis=0))
    return sheet._replace(cells=sheet.cells.T[filled], lines=np.arange(len(filled)) + 1, first_column=0)


def _check_other_headings(sheet: Sheet, top: int, others: Ints, columns: Ints) -> None:
    """SeriesTable of figures beside the periods: totals are left out, and a period that cannot be read is refused."""
    headings = sheet.cells[top, others].tolist()
    for j, heading in zip(others, headings, strict=True):
        if not is_total(heading) and (
            re.match(r"\D?\d{4}\S{0,6}$", heading) or (j < columns[-1] and re.search(r"\d", heading))
        ):
            raise InputError(
                f"{sheet.owner}, line {sheet.lines[top]}: {shown(heading)} is not a period like those beside it; "
                f"correct it, or use {option('across', True)} with the first period, as in {option('start', '1995')}"
            )
    note_left_out(sheet.owner, "column", [heading for heading in headings if is_total(heading)])
    note_left_out(sheet.owner, "column", [heading for heading in headings if not is_total(heading)], "not a period")


def _row_names(sheet: Sheet, rows: Ints, stubs: Ints, top: int, body: int) -> list[str]:
    """From the labels in front of the figures, and if those do not suffice, from the headings of sections."""
    stubs = stubs[sheet.cells[rows][:, stubs].astype(bool).any(axis=0)] if len(stubs) else stubs
    every = np.setdiff1d(np.arange(int(np.argmax([looks_like_date(cell) for cell in sheet.cells[top]]))), stubs[3:])
    sections = np.array(["".join(row) for row in sheet.cells[:, every]], object)
    sections[[*range(body), *rows]] = ""
    is_each_headed = bool(sections[rows - 1].all()) and (len(rows) > 1 or not len(stubs))
    labels = list(sheet.cells[rows][:, stubs].T)
    if not labels and not is_each_headed:
        return ["value"] if len(rows) == 1 else [f"V{i + 1}" for i in range(len(rows))]
    labels = [*(filled_on(column) if column[0] else column for column in labels[:-1]), *labels[-1:]]
    names = names_from_labels(sheet.cells[top, stubs], [own.tolist() for own in labels]) if labels else [""] * len(rows)
    if is_each_headed or len(set(names)) < len(rows) or are_units("", names):
        names = [", ".join(filter(None, pair)) for pair in zip(filled_on(sections)[rows], names, strict=True)]
    names = [name or "value" for name in names]
    repeats = Counter(names)
    return [
        f"{name} (line {line})" if repeats[name] > 1 else name
        for name, line in zip(names, sheet.lines[rows], strict=True)
    ]


def _first_year(cell: str) -> int | None:
    """Of 1995, or of a fiscal year such as 1995/96."""
    fiscal = re.fullmatch(r"(?:FY ?)?(\d{4})[-/–](?:\d\d)?(\d\d)\W*", cell)
    return int(fiscal[1]) if fiscal and (int(fiscal[1]) + 1) % 100 == int(fiscal[2]) else year_in(cell)


def _year_column(block: Block, kinds: list[str | None]) -> int | None:
    for j, column in enumerate(block.columns):
        if kinds[j] in (None, "year") and column[0] and all(_first_year(cell) or not cell for cell in column[:200]):
            others = [role_of(name) for k, name in enumerate(block.names) if k != j]
            return j if set(others) <= {None, "year", "period", "date"} else None
    return None


def melted(owner: str, block: Block) -> Block:
    """A grid of years by quarters or months as one column. Any other table stays as it is."""
    if len(block.names) > 500:  # far wider than a year of weeks
        return block
    names = _numbered_parts(np.array(block.names, object)).tolist()
    kinds = [part_kind(name) for name in names]
    usual = max(("month", "quarter", "half", "week", "kw"), key=kinds.count)
    parts = [j for j, kind in enumerate(kinds) if kind == usual]
    year = _year_column(block, kinds) if len(parts) > 1 else None
    if year is None:
        return block
    others = [j for j in range(len(names)) if j != year and j not in parts and block.columns[j].any()]
    figures = [j for j in others if j > min(year, parts[0]) and any(map(is_number, block.columns[j][:200]))]
    # Two or three series may happen to be called M1 and M2, or Mar and Jun.
    is_plain = all(is_total(names[j]) or kinds[j] for j in figures)
    if len(figures) >= len(parts) or (len(parts) < 4 and (usual == "month" or not is_plain)):
        return block
    check_distinct(owner, [names[j] for j in parts], "columns")
    note_left_out(owner, "row" if block.labels else "column", [block.names[j] for j in figures])
    keys = [j for j in others if j not in figures]
    values = np.column_stack([block.columns[j] for j in parts]).ravel()
    periods = [f"{_first_year(cell)} {names[j]}" for cell in filled_on(block.columns[year]) for j in parts]
    columns = [np.array(periods, object), *(np.repeat(block.columns[j], len(parts)) for j in keys), values]
    lines = np.column_stack([block.lines[j] for j in parts]).ravel()
    filled = np.flatnonzero(values.astype(bool))  # a grid has empty cells for the rest of its first and last year
    in_order = len(filled) and not keys and periods[0][:4] <= periods[-1][:4]
    rows = slice(filled[0], filled[-1] + 1) if in_order else slice(None)
    names = ["period", *(names[j] for j in keys), "value"]
    columns = [column[rows] for column in columns]
    return Block(names, columns, [lines[rows]] * len(columns), block.cells, len(columns) - 1, (), block.is_across)

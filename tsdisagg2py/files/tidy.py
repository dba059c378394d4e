"""The steps in order: from a file to its series, which become numbers only when they are used."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tsdisagg2py.arrays import Floats, Ints
from tsdisagg2py.dates.columns import PeriodColumns, find_periods
from tsdisagg2py.dates.labels import looks_like_date, part_kind
from tsdisagg2py.dates.reading import repeated
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.errors import InputError, SizeLimitError
from tsdisagg2py.files import sheet as sheets
from tsdisagg2py.files.across import melted, read_across
from tsdisagg2py.files.block import Block, note_left_out
from tsdisagg2py.files.cells import read_text
from tsdisagg2py.files.down import read_down
from tsdisagg2py.files.figures import Figures
from tsdisagg2py.files.frequencies import Stack, stacks
from tsdisagg2py.files.names import check_distinct, combined
from tsdisagg2py.files.numbers import is_number
from tsdisagg2py.files.roles import Column, assign
from tsdisagg2py.files.sheet import FileOptions, Sheet, rows_of
from tsdisagg2py.files.workbooks import COMPOUND_FILE, ZIP, read_workbook
from tsdisagg2py.options import shown


class Place(NamedTuple):
    """Where a series is in its block."""

    column: int
    rows: Ints
    periods: Ints  # of those rows


@dataclass(frozen=True, eq=False)
class Tidy:
    """The series of one frequency."""

    code: str
    dates: Dates | None
    length: int
    figures: Figures
    places: dict[str, Place]  # of all that can be asked for by name
    names: list[str]  # of the series proper
    remarks: dict[str, str]  # why each of the others that is worth a word was left out
    is_subtotal: bool = False

    def numbers(self, name: str) -> Floats:
        place = self.places[name]
        numbers = np.full(self.length, np.nan)
        numbers[place.periods] = self.figures.read(place.column, place.rows, name)
        return numbers


def _read_sheet(path: Path, options: FileOptions) -> Sheet:
    """The content decides the format, whatever the file is called."""
    with path.open("rb") as file:
        raw = file.read(sheets.MAX_FILE_BYTES + 1)
    if len(raw) > sheets.MAX_FILE_BYTES:
        raise SizeLimitError(f"{path} is larger than {sheets.MAX_FILE_BYTES:,} bytes, which is the limit")
    if raw.startswith((ZIP, COMPOUND_FILE)):
        return read_workbook(str(path), raw, options.sheet)
    return read_text(str(path), raw, options)


def _check_undated(sheet: Sheet, block: Block, options: FileOptions) -> None:
    """Layouts that would pass for a table without dates, and be read wrongly."""
    owner = sheet.owner
    if any(block.names) and all(is_number(name) for name in block.names if name):
        raise InputError(f"{owner} starts with numbers beside an empty cell; give its columns names")
    labels = [*(column[:50].tolist() for column in block.columns), [name for name in block.names if name]]
    for cells in labels:
        odd = [
            cell
            for cell in cells
            if not is_number(cell)
            and (re.search(r"(?<!\d)(?:19|20)\d\d(?!\d)", cell) or part_kind(cell) in ("month", "quarter"))
        ]
        if len(set(odd)) > max(1 + (cells is labels[-1]), len(set(cells)) / 2):
            cell = next((cell for cell in odd if not looks_like_date(cell)), odd[0])
            raise InputError(
                f"{owner} has labels such as {shown(cell)}, which cannot be read as periods; "
                "write them as 1995, 1995Q1 or 1995-03"
            )
    split_decimals = len(block.columns) == 2 and all(cell.isdecimal() or not cell for cell in block.columns[1])
    if sheet.delimiter == "," and not options.delimiter and not any(block.names) and split_decimals:
        raise InputError(
            f"{owner} may be two columns or one with decimal commas; "
            "use --delimiter , for two or --delimiter ';' for one"
        )


def _undated_rows(owner: str, lines: Ints, policy: str | None) -> Ints:
    """Without dates, an empty row may be a missing value, and skipping it would shift all that follow."""
    steps = np.diff(lines)
    double_spaced = len(steps) > 1 and (steps == 2).all()
    if (steps == 1).all() or policy == "skip" or (double_spaced and policy is None):
        return np.arange(len(lines))
    if policy is None:
        raise InputError(
            f"{owner} has no dates, so its empty line {lines[np.argmax(steps > 1)] + 1} may be a missing value; "
            "use --empty-rows skip or --empty-rows missing"
        )
    return lines - lines[0]


def _pivoted(owner: str, columns: list[Column], keys: list[int], stack: Stack) -> list[tuple[str, Ints]]:
    """Each series' name and rows, in the file's order."""
    series = combined([columns[j].coded[1] for j in keys], len(stack.rows))
    order = np.argsort(series, kind="stable")
    groups = sorted(np.split(order, np.flatnonzero(np.diff(series[order])) + 1), key=lambda rows: rows[0])
    cells = combined([series, stack.periods], len(series))
    if cells.max() + 1 < len(cells):
        twice = stack.dates.stamps[stack.periods[np.argmax(np.bincount(cells)[cells] > 1)]]
        yearly = stack.dates.frequency and stack.dates.frequency.months == 12
        raise repeated(owner, str(twice)[: 4 if yearly else 19])
    return [(", ".join(filter(None, (columns[j].cells[rows[0]] for j in keys))), rows) for rows in groups]


def _tidy(figures: Figures, positions: Sequence[int], stack: Stack | None, undated: Ints) -> Tidy:
    block, owner = figures.block, figures.sheet.owner
    rows = stack.rows if stack else np.arange(len(undated))
    names = [block.names[j] or f"V{j + 1}" for j in positions]
    columns = [
        Column(name, rows_of(block.columns[j], rows), j < (block.labels or 0))
        for name, j in zip(names, positions, strict=True)
    ]
    periods = stack.periods if stack else undated
    roles = assign(columns, stack.periods if stack else None)
    if block.labels is not None:  # the layout has told values from labels already
        roles = roles._replace(values=[i for i, column in enumerate(columns) if column.is_numeric], remarked=[])
    figures.numeric += [positions[i] for i in roles.values]
    groups = _pivoted(owner, columns, roles.keys, stack) if stack else [("", rows)]
    places, default, values = {}, [], set(roles.values)
    for key, own in groups:
        for i in roles.values if roles.keys else range(len(columns)):
            name = ", ".join(filter(None, [key, names[i] * (len(roles.values) > 1 or not key)]))
            places[name] = Place(positions[i], rows[own], periods[own])
            default += [name] * (i in values)
    if default:
        check_distinct(owner, default, "columns")
    reasons = {
        i: "holds text" if columns[i].is_text else "seems to be metadata"
        for i in roles.remarked
        if not columns[i].named_as_flag or not stack
    }
    remarks = {names[i]: reason for i, reason in reasons.items()}
    if not roles.is_long:
        remarks |= {column.name: "is empty" for column in columns if column.is_empty and not column.named_as_flag}
    length = len(stack.dates) if stack else int(undated[-1]) + 1
    return Tidy(
        stack.code if stack else "",
        stack and stack.dates,
        length,
        figures,
        places,
        default,
        remarks,
        bool(stack and stack.is_subtotal),
    )


def _find_periods(owner: str, block: Block) -> PeriodColumns:
    count = len(block.names) if block.labels is None else block.labels
    shown_at = [j for j in range(count) if block.names[j] or block.columns[j].any()]
    found = find_periods(owner, [block.names[j] for j in shown_at], [block.columns[j].tolist() for j in shown_at])
    return found._replace(used={shown_at[j] for j in found.used})


def read_file(path: Path, options: FileOptions) -> list[Tidy]:
    """A table for each frequency that the file holds, the coarsest first."""
    sheet = _read_sheet(path, options)
    owner = sheet.owner
    block = read_across(sheet) or read_down(sheet)
    block = melted(owner, block)
    found = _find_periods(owner, block)
    positions = [j for j, name in enumerate(block.names) if j not in found.used and (name or block.columns[j].any())]
    figures = Figures(sheet, block, options, [])
    if found.texts is None:
        _check_undated(sheet, block, options)
        lines = block.lines[0]
        undated = np.arange(len(lines)) if found.used else _undated_rows(owner, lines, options.empty_rows)
        tables = [_tidy(figures, positions, None, undated)]
    else:
        tables = [_tidy(figures, positions, stack, np.zeros(0, int)) for stack in stacks(owner, found, options.dates)]
    tables = [table for table in tables if table.names]
    if not tables:
        raise InputError(f"{owner} has no column of values beside its dates; if it should, name its --delimiter")
    if tables[0].is_subtotal and len(tables) > 1 and options.frequency is None:
        assert tables[0].dates
        years = tables[0].dates.days.astype("M8[Y]").astype(str).tolist()
        note_left_out(owner, "row", years, "totals, which --frequency Y would take")
    return tables

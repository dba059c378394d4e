"""The steps in order: from a file to a sheet, to a block of plain columns, and to what those mean."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tsdisagg2py.advice import option
from tsdisagg2py.dates.labels import part_kind
from tsdisagg2py.errors import InputError, SizeLimitError
from tsdisagg2py.files import sheet as sheets
from tsdisagg2py.files.block import Block, note_left_out
from tsdisagg2py.files.column import FileColumn, NumberStyle
from tsdisagg2py.files.layout import block_of, holds_data, parts_of
from tsdisagg2py.files.sheet import FileOptions, Sheet, cell_name
from tsdisagg2py.files.text import read_text
from tsdisagg2py.files.workbooks import COMPOUND_FILE, ZIP, read_workbook
from tsdisagg2py.options import listed, shown
from tsdisagg2py.tables.interpretation import Interpretation
from tsdisagg2py.tables.names import check_distinct
from tsdisagg2py.tables.numbers import is_number
from tsdisagg2py.tables.plain import PlainColumn
from tsdisagg2py.tables.selection import Selection, span_of
from tsdisagg2py.warning import collecting, warn

MOST_PARTS = 40  # of a sheet, that are tried as tables of their own


class FileReading(NamedTuple):
    """A file's series, and what was taken to find them."""

    selection: Selection
    sheet_name: str | None
    block: Block
    notes: tuple[str, ...] = ()  # the warnings of reading

    def description(self) -> list[str]:
        """A line for each choice that the reader made."""
        meaning, block = self.selection.meaning, self.block
        lines = {"sheet": repr(self.sheet_name) if self.sheet_name else ""}
        lines["cells"] = f"{block.cells}, with periods {'across' if block.is_across else 'down'}"
        columns = [own.name for own in meaning.periods.columns] if meaning.periods else []
        source = "the headings" if block.labels else listed(columns, 5)
        with collecting():
            spans = [
                span_of(self.selection.table(True, series=own.series[:200], pivoted=own))
                for own in self.selection.tables
            ]
        lines["periods"] = f"{'; '.join(spans)}, from {source}" if columns else spans[0]
        left_out = [f"{own.name!r} {why}" for own, why in self.selection.left_out(coarsest=False).items()]
        if meaning.options.start:
            lines["periods"] = f"{spans[0]}, counted"
            left_out += [f"the labels in {source}"] if columns else []
        lines["keys"] = listed([key.name for key in self.selection.pivoted(coarsest=False).roles.keys], 8)
        more = [f"and {len(left_out) - 12:,} more"] if len(left_out) > 12 else []
        lines["left out"] = "; ".join(left_out[:12] + more)
        notes = [("note", note.removeprefix(meaning.owner).lstrip(": ")) for note in self.notes]
        return [f"{label:8}  {text}" for label, text in (*lines.items(), *notes) if text]


def _read_sheet(path: Path, options: FileOptions) -> Sheet:
    """The content decides the format, whatever the file is called."""
    with path.open("rb") as file:
        raw = file.read(sheets.MAX_FILE_BYTES + 1)
    if len(raw) > sheets.MAX_FILE_BYTES:
        raise SizeLimitError(f"{path} is larger than {sheets.MAX_FILE_BYTES:,} bytes, which is the limit")
    if raw.startswith((ZIP, COMPOUND_FILE)):
        return read_workbook(str(path), raw, options.sheet, holds_data)
    return read_text(str(path), raw, options)


def _check_undated(sheet: Sheet, block: Block, options: FileOptions) -> None:
    """Layouts that would pass for a table without dates, and be read wrongly."""
    owner, names = sheet.owner, [name for name in block.names if name]
    counted = f"or count them from the first period, as in {option('start', '1995Q1')}"
    if names and all(map(is_number, names)) and not options.cells and options.across is None:
        raise InputError(f"{owner} starts with numbers beside an empty cell; give its columns names")
    for cells in (*(column[:50].tolist() for column in block.columns), names if options.across is None else []):
        words = [cell for cell in cells if not is_number(cell)]
        odd = [
            cell
            for cell in words
            if re.search(r"(?<!\d)(?:19|20)\d\d(?!\d)", cell) or part_kind(cell) in ("month", "quarter")
        ]
        if len(set(odd)) > max(1 + (cells is names), len(set(cells)) / 2):
            across = f" with {option('across', True)}" if cells is names else ""
            raise InputError(
                f"{owner} has labels such as {shown(odd[0])}, which cannot be read as periods; "
                f"write them as 1995, 1995Q1 or 1995-03, {counted}{across}"
            )
    split_decimals = len(block.columns) == 2 and all(cell.isdecimal() or not cell for cell in block.columns[1])
    if sheet.delimiter == "," and not options.delimiter and not names and split_decimals:
        raise InputError(
            f"{owner} may be two columns or one with decimal commas; "
            f"use {option('delimiter', ',')} for two or {option('delimiter', ';')} for one"
        )


def _with_empty_rows(owner: str, block: Block, policy: str | None) -> Block:
    """Without labels, an empty row may be a missing value, and skipping it would shift all that follow."""
    lines = block.lines[0]
    steps = np.diff(lines)
    double_spaced = len(steps) > 1 and (steps == 2).all()
    if block.is_across or (steps == 1).all() or policy == "skip" or (double_spaced and policy is None):
        return block
    if policy is None:
        raise InputError(
            f"{owner} has no dates, so its empty line {lines[np.argmax(steps > 1)] + 1} may be a missing value; "
            f"use {option('empty_rows', 'skip')} or {option('empty_rows', 'missing')}"
        )
    every = np.arange(lines[0], lines[-1] + 1)
    cells = np.full((len(block.columns), len(every)), "", object)
    cells[:, lines - lines[0]] = block.columns
    return block._replace(columns=list(cells), lines=[every] * len(cells))


def _interpreted(sheet: Sheet, block: Block, options: FileOptions) -> tuple[Interpretation, NumberStyle]:
    style = NumberStyle(sheet, block, options, [])
    columns = [FileColumn(style, j) for j, name in enumerate(block.names) if name or block.columns[j].any()]
    style.values = [own for own in columns if not own.is_label and own.kind == "numbers"]
    return Interpretation(sheet.owner, columns, options.dates), style


def read_sheet(sheet: Sheet, options: FileOptions) -> FileReading:
    if sheet.uncalculated:
        raise InputError(
            f"{sheet.owner}, cell {cell_name(*sheet.uncalculated[0])} holds a formula without its result; "
            "recalculate and save the file in a spreadsheet program"
        )
    block = block_of(sheet, options)
    meaning, style = _interpreted(sheet, block, options)
    if meaning.periods is None:
        _check_undated(sheet, block, options)
    is_labelled = (meaning.periods and meaning.periods.columns) or meaning.other_dates
    if not is_labelled and (spaced := _with_empty_rows(sheet.owner, block, options.empty_rows)) is not block:
        meaning, style = _interpreted(sheet, spaced, options)
    tables = meaning.tables
    style.values = [own for table in tables for own in table.roles.values]
    for table in tables:
        check_distinct(sheet.owner, [str(own.name) for own in table.series], "columns")
    if tables[0].stack.is_subtotal and len(tables) > 1 and options.frequency is None:
        assert tables[0].stack.dates
        years = tables[0].stack.dates.days.astype("M8[Y]").astype(str).tolist()
        note_left_out(sheet.owner, "row", years, f"totals, which {option('frequency', 'Y')} would take")
    return FileReading(Selection.of(meaning), sheet.name, block)


def _tables_in(sheet: Sheet, options: FileOptions) -> list[FileReading]:
    """The parts of a sheet that each have series, periods and headings of their own."""
    parts, found = parts_of(sheet), []
    for part in parts[:MOST_PARTS] if len(parts) > 1 else ():
        with suppress(InputError), collecting():
            reading = read_sheet(sheet.within(part), options)
            table = reading.selection.tables[0]
            is_named = any(not re.fullmatch(r"V\d+|value", str(own.name)) for own in table.series)
            if table.stack.dates and table.length > 1 and is_named:
                found.append(reading)
    return found


def _is_part_of(part: FileReading, whole: FileReading) -> bool:
    """Whether the whole sheet's reading has each series of this part: its name, its periods and its values."""

    def observations(reading: FileReading) -> list[tuple[str, set[tuple[Any, str]]]]:
        found = []
        for table in reading.selection.tables:
            dates = table.stack.dates
            stamps = dates.stamps.astype("M8[s]").tolist() if dates else [None] * table.length
            for own in table.series[:2000]:
                cells = zip(own.periods.tolist(), own.column.texts(own.rows), strict=True)
                label = " ".join([str(own.name), *(() if reading.block.is_across else own.aliases)])
                found.append((label, {(stamps[i], cell) for i, cell in cells if cell}))
        return found

    is_headed = part.block.is_across or any(own.heading for own in part.selection.meaning.periods.columns)  # type: ignore[union-attr]
    theirs = observations(whole)
    names = [str(own.name) for table in part.selection.tables for own in table.series[:2000]]
    return all(
        any(ours <= cells and (name.split(", ")[-1] in label or not is_headed) for label, cells in theirs)
        for name, (_, ours) in list(zip(names, observations(part), strict=True))[:20]
    )


def _several_tables(owner: str, parts: list[FileReading]) -> InputError:
    offers = [
        f"{option('cells', str(own.block.cells))} for {own.selection.tables[0].series[0].name!r}" for own in parts[:6]
    ]
    return InputError(
        f"{owner} holds {len(parts)} tables, each with periods of its own; pick one: {', or '.join(offers)}"
    )


def _one_table(sheet: Sheet, options: FileOptions) -> FileReading:
    """A sheet is one table only if it says what each of its parts says."""
    if options.cells:
        part = sheet.within(options.cells)
        if not part.cells.size:
            raise InputError(f"{sheet.owner} has nothing in those cells; its last line is {sheet.lines.max(initial=0)}")
        return read_sheet(part, options)
    parts = [] if options.dates.start else _tables_in(sheet, options)
    try:
        whole = read_sheet(sheet, options)
    except InputError:
        if len(parts) > 1:
            raise _several_tables(sheet.owner, parts) from None
        raise
    if len(parts) > 1 and not all(_is_part_of(part, whole) for part in parts):
        raise _several_tables(sheet.owner, parts)
    return whole


def read_file(path: Path, options: FileOptions) -> FileReading:
    options = replace(options, dates=replace(options.dates, from_file=True))
    with collecting() as notes:
        reading = _one_table(_read_sheet(path, options), options)
    selection = reading.selection if options.frequency is None else reading.selection.at(options.frequency)
    return reading._replace(selection=selection, notes=tuple(warn(str(note), type(note)) for note in notes))


def from_headings(owner: str, names: list[str], columns: list[PlainColumn]) -> Interpretation | None:
    """What a container means whose periods are in its headings. None if they are not after all."""
    rows = np.arange(len(columns[0]))
    cells = np.array([names, *zip(*(own.texts(rows) for own in columns), strict=True)], object)
    sheet = Sheet(owner, cells, np.arange(len(cells)), None)
    with suppress(InputError), collecting() as notes:
        block = block_of(sheet, FileOptions())
        if block.labels:
            meaning = _interpreted(sheet, block, FileOptions())[0]
            if meaning.periods and meaning.tables:
                meaning.periods.is_label_in_r = True
                meaning.notes = notes
                return meaning
    return None

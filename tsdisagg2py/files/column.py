"""A file's columns as plain ones, with what its cells and its notes show of how numbers are written."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tsdisagg2py.advice import option
from tsdisagg2py.arrays import Floats, Ints
from tsdisagg2py.errors import FileReadingWarning, InputError
from tsdisagg2py.files.block import Block
from tsdisagg2py.files.sheet import FileOptions, Sheet
from tsdisagg2py.options import shown
from tsdisagg2py.tables.numbers import DASHES, Style, is_number, is_value, parse_numbers, plain_numbers, proven_mark
from tsdisagg2py.tables.plain import PlainColumn
from tsdisagg2py.warning import warn

_ZERO = re.compile(r"zero|null|nil\b|nul\b|nichts|cero|néant", re.I)
_NO_FIGURE = re.compile(r"not available|no data|missing|non disponible|no disponible|não disponível", re.I)


@dataclass(eq=False)
class NumberStyle:
    """What all the columns of a file share."""

    sheet: Sheet
    block: Block
    options: FileOptions
    values: list[PlainColumn]  # the columns of series, once those are known

    @cached_property
    def _shared_mark(self) -> str | None:
        marks = {proven_mark(own.cells[:20_000]) for own in self.values} - {None}
        return marks.pop() if len(marks) == 1 else None

    @cached_property
    def _notes(self) -> list[str]:
        """The lines at the top and the foot that have no figures."""
        rows = (*self.sheet.cells[:30, :4], *self.sheet.cells[-60:, :4])
        return [" ".join(row).strip() for row in rows if not any(map(is_value, row))]

    @cached_property
    def _dash(self) -> float | None:
        """A lone dash is zero where a legend says so, or where another sign stands for "no figure"."""
        if self.options.dash:
            return 0.0 if self.options.dash == "zero" else np.nan
        for note in self._notes:
            legend = re.search(r"""(?:^|[\s"'(])[-–—]["')]?[\s=:]+(.{3,30})""", note)
            if legend and (_ZERO.search(legend[1]) or _NO_FIGURE.match(legend[1])):
                return 0.0 if _ZERO.search(legend[1]) else np.nan
        cells = {cell for own in self.values for cell in own.cells[:20_000]}
        return 0.0 if cells & {".", "..", "...", "…", ":"} or any(cell[:1] == "+" for cell in cells) else None

    @cached_property
    def _suppresses(self) -> bool:
        return any(re.match(r"[xX]\b\W+\w{4}", note) for note in self._notes)

    def parse(self, cells: list[str]) -> tuple[Floats, dict[int, str]]:
        mark = self.options.decimal or proven_mark(cells) or self._shared_mark
        if mark is None and self.sheet.delimiter == ";" and all("," in cell for cell in cells if is_number(cell)):
            mark = ","
            text = f"{self.sheet.owner}: its commas are taken as decimal marks, as is usual between semicolons"
            warn(f"{text}; otherwise use {option('decimal', '.')}", FileReadingWarning)
        standard, from_workbook = self.sheet.delimiter in (",", " ", "", None), self.sheet.delimiter is None
        if (mark or standard) and not from_workbook and (found := plain_numbers(cells, mark or ".")) is not None:
            return found, {}
        dash = None if set(DASHES).isdisjoint(cells) else self._dash
        return parse_numbers(cells, Style(mark, standard, dash, self._suppresses), from_workbook)


class FileColumn(PlainColumn):
    """Its cells are text, and each knows its line."""

    warning = FileReadingWarning
    floats = None

    def __init__(self, style: NumberStyle, position: int) -> None:
        block = style.block
        super().__init__(style.sheet.owner, block.names[position], block.columns[position], position < block.labels)
        self.name, self.style, self.lines = self.name or f"V{position + 1}", style, block.lines[position]
        self.aliases = block.aliases[position] if block.aliases else ()

    def take(self, rows: Ints) -> Self:
        part = super().take(rows)
        part.lines = self.lines[rows]
        return part

    @property
    def coded(self) -> tuple[list[str], Ints]:
        return self.distinct

    def texts(self, rows: Ints) -> list[str]:
        return self.cells[rows].tolist()

    def _parse(self) -> tuple[Floats, dict[int, str]]:
        return self.style.parse(self.cells.tolist())

    def where(self, row: int) -> str:
        return f"line {self.lines[row]}"

    def how_to_drop(self, row: int) -> str:
        block = self.style.block
        if row < len(self) - 1 or not row or block.is_across:
            return "delete that line"
        return f"leave it out with {option('cells', str(block.cells._replace(bottom=int(self.lines[row - 1]))))}"

    def _fault(self, name: Hashable, row: int, why: str) -> InputError:
        kind = "column" if name == self.name and not self.style.block.labels else "series"
        return InputError(f"{self.owner}, {kind} {name!r}, {self.where(row)}: {shown(self.cells[row])} {why}")

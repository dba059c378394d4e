"""Step 5 for a whole table: what its columns and its notes show of how numbers are written."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tsdisagg2py.arrays import Floats, Ints
from tsdisagg2py.errors import FileReadingWarning, InputError
from tsdisagg2py.files.block import Block
from tsdisagg2py.files.numbers import DASHES, Style, is_number, is_value, parse_numbers, plain_numbers, proven_mark
from tsdisagg2py.files.sheet import FileOptions, Sheet
from tsdisagg2py.warning import warn

_ZERO = re.compile(r"zero|null|nil\b|nul\b|nichts|cero|néant", re.I)
_NO_FIGURE = re.compile(r"not available|no data|missing|non disponible|no disponible|não disponível", re.I)


@dataclass(eq=False)
class Figures:
    """A block's columns as numbers. A bad cell spoils only its own series."""

    sheet: Sheet
    block: Block
    options: FileOptions
    numeric: list[int]
    _parsed: dict[int, tuple[Floats, dict[int, str]]] = field(default_factory=dict)

    @cached_property
    def _shared_mark(self) -> str | None:
        marks = {proven_mark(self.block.columns[j][:20_000]) for j in self.numeric} - {None}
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
        cells = {cell for j in self.numeric for cell in self.block.columns[j][:20_000]}
        return 0.0 if cells & {".", "..", "...", "…", ":"} or any(cell[:1] == "+" for cell in cells) else None

    @cached_property
    def _suppresses(self) -> bool:
        return any(re.match(r"[xX]\b\W+\w{4}", note) for note in self._notes)

    def _parse(self, j: int) -> tuple[Floats, dict[int, str]]:
        cells = self.block.columns[j].tolist()
        mark = self.options.decimal or proven_mark(cells) or self._shared_mark
        if mark is None and self.sheet.delimiter == ";" and all("," in cell for cell in cells if is_number(cell)):
            mark = ","
            text = f"{self.sheet.owner}: its commas are taken as decimal marks, as is usual between semicolons"
            warn(f"{text}; otherwise use --decimal .", FileReadingWarning)
        standard, from_workbook = self.sheet.delimiter in (",", " ", "", None), self.sheet.delimiter is None
        if (mark or standard) and not from_workbook and (found := plain_numbers(cells, mark or ".")) is not None:
            return found, {}
        dash = None if set(DASHES).isdisjoint(cells) else self._dash
        return parse_numbers(cells, Style(mark, standard, dash, self._suppresses), from_workbook)

    def read(self, j: int, rows: Ints, name: str) -> Floats:
        if j not in self._parsed:
            self._parsed[j] = self._parse(j)
        numbers, faults = self._parsed[j]
        if faults and (row := next((row for row in rows.tolist() if row in faults), None)) is not None:
            kind = "column" if name == self.block.names[j] and self.block.labels is None else "series"
            raise InputError(f"{self.sheet.owner}, {kind} {name!r}, line {self.block.lines[j][row]}: {faults[row]}")
        return numbers[rows]

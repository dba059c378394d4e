"""A table as its layout gives it: periods run down, and titles and notes are gone."""

from collections.abc import Sequence
from typing import NamedTuple

from tsdisagg2py.errors import FileReadingWarning
from tsdisagg2py.files.sheet import CellRange
from tsdisagg2py.options import listed
from tsdisagg2py.tables.cells import Cells
from tsdisagg2py.warning import warn


class Block(NamedTuple):
    names: list[str]  # empty where a column has none
    columns: list[Cells]
    lines: list[Cells]  # for each column, the line of each of its cells
    cells: CellRange  # where it stands in the file, from its names on
    labels: int = 0  # how many columns, from the first, are known to label the rows
    aliases: Sequence[tuple[str, ...]] = ()  # for each column, its other headings
    is_across: bool = False


def note_left_out(owner: str, kind: str, labels: Sequence[str], why: str = "totals") -> None:
    if len(labels):
        warn(f"{owner}: left out as {why}: the {kind}{'s' * (len(labels) > 1)} {listed(labels, 4)}", FileReadingWarning)

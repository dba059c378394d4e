"""What step 3 gives: a table in which periods run down, without titles, notes or totals."""

from collections.abc import Sequence
from typing import NamedTuple

from tsdisagg2py.errors import FileReadingWarning
from tsdisagg2py.files.sheet import Cells
from tsdisagg2py.warning import warn


class Block(NamedTuple):
    names: list[str]  # empty where a column has none
    columns: list[Cells]
    lines: list[Cells]  # for each column, the line of each of its cells
    labels: int | None = None  # where it is known: how many columns, from the first, label the rows


def note_left_out(owner: str, kind: str, labels: Sequence[str], why: str = "totals") -> None:
    if len(labels):
        listed = ", ".join(map(repr, labels[:4])) + ", ..." * (len(labels) > 4)
        warn(f"{owner}: left out as {why}: the {kind}{'s' * (len(labels) > 1)} {listed}", FileReadingWarning)

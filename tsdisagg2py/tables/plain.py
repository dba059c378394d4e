"""Plain columns: what files and containers both end in, before anything is known of periods or series."""

import re
from collections.abc import Hashable
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from tsdisagg2py.arrays import Floats, Ints
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.errors import DisaggregationWarning, IgnoredArgumentWarning, InputError
from tsdisagg2py.options import check_size, shown
from tsdisagg2py.tables import numbers
from tsdisagg2py.tables.cells import Unreadable, as_numbers, as_text, distinct_cells
from tsdisagg2py.warning import warn

SAMPLE = 400  # rows that tell what a column holds
_PLAIN = re.compile(r"\n*+(?:-?[0-9]++(?:\.[0-9]++)?+(?:\n++|\Z))++")
_BAD_FIGURE = re.compile(r"#|[-+<>~]?\s?\d[\d., ]*\D{0,8}$|-?inf$", re.I)
_REMARK = re.compile(
    r"(?=.*[^\W\d_]{4})[^#\d](?:\D|\b(?:19|20)\d\d(?:[qm]\d\d?)?\b(?![.,]\d))*", re.I
)  # words, and years
Level = tuple[Hashable, Any]  # the name of an index level, and its cells


class PlainColumn:
    """Numbers, dates or text under a name. An index level, or a heading of a table that runs across, is a label."""

    warning: type[DisaggregationWarning] = IgnoredArgumentWarning  # for a part of it that is left out
    aliases: tuple[str, ...] = ()  # further words, such as its code, by which its series can be found

    def __init__(self, owner: str, name: Hashable, cells: Any, is_label: bool = False) -> None:
        self.owner, self.name, self.cells, self.is_label = owner, name, cells, is_label
        self.heading = name if isinstance(name, str) and not re.fullmatch(r"Unnamed: \d+|_duplicated_\d+", name) else ""

    def __len__(self) -> int:
        return len(self.cells)

    def take(self, rows: Ints) -> Self:
        """Some of its rows."""
        part = copy(self)
        for name in [name for name in vars(part) if isinstance(getattr(type(self), name, None), cached_property)]:
            del vars(part)[name]
        if isinstance(self.cells, Unreadable):
            part.cells = Unreadable(self.cells.error, len(rows))
        elif isinstance(self.cells, list | tuple | range):
            part.cells = [self.cells[row] for row in rows.tolist()]
        else:
            part.cells = self.cells.take(rows)
        return part

    # The cells as text

    @cached_property
    def distinct(self) -> tuple[list[Any], Ints]:
        """The distinct cells in order of appearance, and each row's position among them."""
        if isinstance(self.cells, Unreadable):
            return [""], np.zeros(len(self), np.int64)
        if isinstance(self.cells, Dates):
            stamps, positions = distinct_cells(self.cells.stamps.astype(np.int64))
            return np.array(stamps).astype(self.cells.stamps.dtype).astype(str).tolist(), positions
        return distinct_cells(self.cells)

    @cached_property
    def coded(self) -> tuple[list[str], Ints]:
        """The same as text. A missing cell is empty."""
        cells, positions = self.distinct
        texts, merged = distinct_cells(list(map(as_text, cells)))
        return texts, merged[positions]

    def texts(self, rows: Ints) -> list[str]:
        if self.floats is not None:
            return list(map(as_text, self.floats[rows].tolist()))
        texts, positions = self.coded
        return [texts[i] for i in positions[rows].tolist()]

    @cached_property
    def sample(self) -> list[str]:
        """The distinct texts of the first rows, and of some spread over the rest."""
        rows = np.arange(min(len(self), SAMPLE))
        if len(self) > SAMPLE:
            rows = np.concatenate([rows, np.arange(SAMPLE, len(self), len(self) // SAMPLE | 1), [len(self) - 1]])
        found = list(dict.fromkeys(self.texts(rows)))
        return found if any(found) else self.coded[0][:SAMPLE]

    # What it holds

    @cached_property
    def floats(self) -> Floats | None:
        """The cells, if their type is that of numbers."""
        if getattr(getattr(self.cells, "dtype", None), "kind", "O") in "biuf" or isinstance(self.cells, range):
            return as_numbers(self.cells, self.owner)
        if isinstance(self.cells, list | tuple) and not isinstance(self.cells[0], str):
            with suppress(InputError):
                return as_numbers(self.cells, self.owner)
        return None

    @cached_property
    def is_plain(self) -> bool:
        """Whether it holds bare numbers only, as nearly every column of a wide table does."""
        return self.floats is not None or _PLAIN.fullmatch("\n".join(self.sample)) is not None

    @cached_property
    def _given(self) -> list[str]:
        return [cell for cell in self.sample if not numbers.is_missing(cell)]

    @cached_property
    def _figures(self) -> int:
        """A column of bad numbers is no text: it must fail, and not give way to another."""
        return sum(
            bool(numbers.stands_for_a_number(c) and c not in numbers.SUPPRESSED or _BAD_FIGURE.match(c))
            for c in self._given
        )

    @cached_property
    def kind(self) -> str:
        """One of "dates", "numbers", "text" and "empty"."""
        if isinstance(self.cells, Dates | Unreadable):
            return "dates"
        if self.floats is not None and np.isnan(self.floats).all():
            return "empty"
        if self.is_plain or self._figures:
            return "numbers"
        if self._given:
            return "text"
        return "empty" if all(map(numbers.is_missing, self.coded[0])) else "numbers"

    @cached_property
    def is_whole(self) -> bool:
        return all(cell.isdecimal() for cell in self._given)

    @property
    def is_mostly_text(self) -> bool:
        return not self.is_plain and self._figures < len(self._given) / 2

    @cached_property
    def is_constant(self) -> bool:
        first, last = self.texts(np.array([0, -1]))
        return len(self) > 1 and first == last and len(self.sample) == 1 == len(self.coded[0])

    # The cells as numbers

    def _parse(self) -> tuple[Floats, dict[int, str]]:
        texts = self.texts(np.arange(len(self)))
        style = numbers.Style(numbers.proven_mark(texts), standard=True, dash=None, suppresses=False, from_file=False)
        return numbers.parse_numbers(texts, style, has_stored_numbers=True)

    @cached_property
    def _parsed(self) -> tuple[Floats, dict[int, str]]:
        """The numbers, and what is wrong with each row that is none."""
        return self._parse() if self.floats is None else (self.floats, {})

    def where(self, row: int) -> str:
        return f"row {row + 1}"

    def how_to_drop(self, row: int) -> str:
        return "drop that row"

    def _fault(self, name: Hashable, row: int, why: str) -> InputError:
        column = self.owner if name is None else f"{self.owner}'s series {shown(name)}"
        return InputError(f"{column} holds {shown(self.texts(np.array([row]))[0])} in {self.where(row)}, which {why}")

    def numbers(self, rows: Ints, name: Hashable) -> Floats:
        """These rows, as the series of this name. A remark just past either end of it, such as "ended", is no value."""
        values, faults = self._parsed
        bad = [i for i, row in enumerate(rows.tolist()) if row in faults] if faults else []
        filled = np.flatnonzero(~np.isnan(values[rows])) if bad else rows
        for i in bad:
            (cell,) = self.texts(rows[i : i + 1])
            is_outside = len(filled) > 1 and not filled[0] < i < filled[-1]
            if not is_outside or not _REMARK.fullmatch(cell):
                raise self._fault(name, int(rows[i]), faults[int(rows[i])])
        if bad:
            remark = f"the remark {shown(self.texts(rows[bad[:1]])[0])} in {self.where(int(rows[bad[0]]))}"
            warn(f"{self.owner}: {remark} is taken as no value of {shown(name)}", self.warning)
        return values[rows]


@dataclass(frozen=True)
class PlainTable:
    """A container's columns and index levels. Cells whose type is that of dates are `Dates`."""

    names: list[Hashable]
    cells: list[Any]
    index: tuple[Level, ...] = ()

    def check_shape(self, owner: str) -> None:
        lengths = sorted({len(column) for column in self.cells})
        if len(lengths) > 1:
            raise InputError(f"the columns of {owner} differ in length: {lengths[0]} and {lengths[-1]} values")
        if not lengths or not lengths[0]:
            raise InputError(f"{owner} is empty")
        check_size(owner, lengths[0], len(self.cells))

    def columns(self, owner: str) -> list[PlainColumn]:
        """The index levels first."""
        levels = [PlainColumn(owner, name, cells, is_label=True) for name, cells in self.index]
        return levels + [PlainColumn(owner, *pair) for pair in zip(self.names, self.cells, strict=True)]

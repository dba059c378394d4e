"""Series side by side on shared periods: what every table becomes."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Bools, Floats, Ints
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.dates.timeline import pandas_index
from tsdisagg2py.extras import import_pandas
from tsdisagg2py.tables.cells import Unreadable, as_numbers


@dataclass(frozen=True)
class SeriesTable:
    """SeriesTable of equal length, in the caller's order of rows. A name is None where the caller gave none."""

    names: list[Hashable]
    cells: list[Any]
    dates: Dates | None = None
    bands: Ints | None = None  # for rows such as age bands: the first number of each, and the one after its last
    first_number: int | None = None  # where an index counts the rows, as ages do
    labels: Dates | None = None  # periods that name the rows, but that align nothing

    def __len__(self) -> int:
        return len(self.cells[0])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        """Earliest row first. One series is a vector."""
        values = np.column_stack([self.numbers(j, "the series") for j in range(len(self.names))])
        return np.asarray(values[:, 0] if len(self.names) == 1 else values, dtype)

    def rows(self, rows: Ints) -> "SeriesTable":
        """Some rows of a table of floats."""
        dates, bands = self.dates and self.dates.take(rows), None if self.bands is None else self.bands[rows]
        return SeriesTable(self.names, [cells[rows] for cells in self.cells], dates, bands, self.first_number)

    def only(self, kept: Sequence[int]) -> "SeriesTable":
        return replace(self, names=[self.names[j] for j in kept], cells=[self.cells[j] for j in kept])

    @property
    def order(self) -> Ints | slice:
        """The rows, earliest first."""
        if self.bands is not None:
            return np.argsort(self.bands[:, 0], kind="stable")
        return self.dates.order if self.dates else slice(None)

    def numbers(self, column: int, what: str) -> Floats:
        """One column as floats, earliest first."""
        return as_numbers(self.cells[column], what)[self.order]

    def to_pandas(self) -> Any:
        """A DataFrame, earliest row first."""
        pandas = import_pandas()
        index = pandas_index(pandas, self.dates) if self.dates else None
        if self.bands is not None:
            index = pandas.IntervalIndex.from_arrays(*self.bands[self.order].T, closed="left")
        return pandas.DataFrame(np.column_stack(self.cells)[self.order], index, self.names)

    def as_floats(self, what: str) -> "SeriesTable":
        """The same with every column as floats. A bad cell is an error."""
        return replace(self, cells=[as_numbers(cells, what) for cells in self.cells])

    def filled(self) -> Bools:
        """The rows in which some series has a value. For columns of floats."""
        filled = np.zeros(len(self), bool)
        for cells in self.cells:
            filled |= isinstance(cells, Unreadable) or ~np.isnan(cells)
            if filled.all():
                break
        return filled

"""`read()`, and the table that it returns."""

import os
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.advice import option
from tsdisagg2py.arrays import Floats, frozen
from tsdisagg2py.dates.spelling import DateOptions
from tsdisagg2py.errors import FileReadingWarning, InputError
from tsdisagg2py.files.reader import FileReading, read_file
from tsdisagg2py.files.sheet import FileOptions, read_cell_range, read_delimiter, read_zone
from tsdisagg2py.tables.selection import Selection
from tsdisagg2py.tables.series_table import SeriesTable
from tsdisagg2py.warning import warn


class FileTable:
    """A file's series, with their dates. Every method takes it as y or as x. Its repr shows how the file was read."""

    def __init__(self, reading: FileReading) -> None:
        self._reading = reading

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the series."""
        return tuple(str(own.name) for own in selection_of(self).series(coarsest=False))

    @property
    def values(self) -> Floats:
        """The numbers, earliest first, with a column for each series."""
        table = self._select()
        return frozen(np.column_stack(table.cells)[table.order])

    def __getitem__(self, key: Any) -> Any:
        """A series by its name or a unique part of it, or a table by a list of those."""
        selection = selection_of(self)
        if isinstance(key, str):
            return FileSeries(self._reading._replace(selection=selection.only([selection.find(key)])))
        if isinstance(key, list) and key and all(isinstance(name, str) for name in key):
            return FileTable(self._reading._replace(selection=selection.only(list(map(selection.find, key)))))
        return self.values[key]

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.values, dtype=dtype)

    def to_pandas(self) -> Any:
        """A DataFrame, or for one series picked by name a Series, under the file's periods."""
        return self._select().to_pandas()

    def _select(self) -> SeriesTable:
        selection = selection_of(self)
        if sum(not table.stack.is_subtotal for table in selection.tables) > 1:
            codes = [table.stack.code for table in selection.tables if table.stack.code]
            text = f"{selection.owner} has the frequencies {', '.join(codes)}, and the finest is taken"
            warn(f"{text}; {option('frequency', codes[0])} picks another", FileReadingWarning)
        return selection.table(coarsest=False).as_floats(selection.owner)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"

    def __repr__(self) -> str:
        title = f"<{selection_of(self).owner}: {len(self.columns):,} series, {options.shown(list(self.columns))}>"
        return "\n".join([title, *self._reading.description()])


class FileSeries(FileTable):
    @property
    def values(self) -> Floats:
        """The numbers, earliest first."""
        return super().values[:, 0]

    def to_pandas(self) -> Any:
        """A Series under the file's periods."""
        return super().to_pandas().iloc[:, 0]


def selection_of(table: FileTable) -> Selection:
    return table._reading.selection  # noqa: SLF001


def read(
    path: str | os.PathLike[str],
    *,
    frequency: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    dash: str | None = None,
    date_order: str | None = None,
    stamp: str | None = None,
    fiscal_start: int | None = None,
    empty_rows: str | None = None,
    cells: str | None = None,
    across: bool | None = None,
    start: str | int | None = None,
    timezone: str | None = None,
) -> FileTable:
    """Read the series of a CSV file or a workbook, as the command line does.

    Args:
        path: The file. Its content decides the format.
        frequency: Picks "Y", "H", "Q", "M", "W" or "D" where a file stacks several. Without it, the table gives the
            coarsest as y, and otherwise the finest.
        sheet: A workbook's sheet, by name or by its number from 1. By default, the first that holds data.
        encoding, delimiter, decimal: Such as "cp1250", ";" and ",".
        dash: Whether a lone dash is "zero" or "missing".
        date_order: "dmy" or "mdy".
        stamp: Whether a date marks the "start" or the "end" of its period.
        fiscal_start: The month in which a year starts.
        empty_rows: In a file without dates, "skip" them, or take them as "missing".
        cells: Read only this block, such as "B5:F40", or "B5:" to the end. Its first row holds the names, or its
            first column if the periods run across.
        across: True if the periods run along a row, and False if down a column. By default that is found.
        start: The first period, such as "1995Q1", whose spelling gives the frequency. The others are counted from it,
            and the file's own labels are left out.
        timezone: The zone of local times, such as "Europe/Lisbon". A repeated hour is read in the file's order.

    Examples:
        >>> from tsdisagg2py import read
        >>> read("examples/quarterly.csv").columns
        ('X1', 'X2')
    """

    def word(name: str, value: Any, *allowed: str) -> str | None:
        return None if value is None else options.choice(name, value, allowed)

    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must name a file, but is {options.shown(path)}")
    month = None if fiscal_start is None else options.whole("fiscal_start", fiscal_start, least=1)
    if month and month > 12:
        raise InputError(f"fiscal_start must be a month from 1 to 12, but is {options.shown(month)}")
    settings = FileOptions(
        sheet=None if sheet is None else str(sheet),
        encoding=None if encoding is None else str(encoding),
        delimiter=None if delimiter is None else read_delimiter(delimiter),
        decimal=word("decimal", decimal, ".", ","),
        empty_rows=word("empty_rows", empty_rows, "skip", "missing"),
        dates=DateOptions(
            order=word("date_order", date_order, "dmy", "mdy"),
            side=word("stamp", stamp, "start", "end"),
            fiscal_start=month,
            start=None if start is None else str(start) or " ",
            zone=None if timezone is None else read_zone(timezone),
        ),
        dash=word("dash", dash, "zero", "missing"),
        frequency=None if frequency is None else str(frequency),
        cells=None if cells is None else read_cell_range(cells),
        across=None if across is None else options.flag("across", across),
    )
    return FileTable(read_file(Path(path).expanduser(), settings))

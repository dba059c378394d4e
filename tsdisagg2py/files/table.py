"""`read()`, and the table that it returns."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats, frozen
from tsdisagg2py.dates import zones
from tsdisagg2py.dates.periods import Periods
from tsdisagg2py.dates.spelling import DateOptions
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.dates.timeline import DatedTimeline
from tsdisagg2py.errors import FileReadingWarning, InputError
from tsdisagg2py.files.sheet import FileOptions, read_delimiter
from tsdisagg2py.files.source import FREQUENCY_CODES, Source, likeliest
from tsdisagg2py.inputs.columns import Columns
from tsdisagg2py.inputs.containers import unpack
from tsdisagg2py.outputs.table import import_pandas
from tsdisagg2py.warning import collecting, warn


def _in_keywords(message: str) -> str:
    """Messages name the command line's flags."""

    def keyword(match: re.Match[str]) -> str:
        value = match[2] and match[2].strip("'")
        return (
            match[1].replace("-", "_") + "=" + (value if value.isdecimal() else repr(value))
            if value
            else match[1].replace("-", "_") + "="
        )

    flags = r"--(sheet|encoding|delimiter|decimal|empty-rows|date-order|stamp|fiscal-start|dash|frequency)"
    values = r"(?: ([.,]|';'|skip|missing|zero|dmy|mdy|start|end|Y|\d+)(?![^\s;]))?"
    return re.sub(flags + values, keyword, message).replace(" on the command line", " in read()")


@contextmanager
def _for_python() -> Iterator[None]:
    try:
        with collecting() as notes:
            yield
    except InputError as error:
        raise type(error)(_in_keywords(str(error))) from error.__cause__
    for note in notes:
        warn(_in_keywords(str(note)), type(note))


class FileTable:
    """A file's series, with their dates. Every method takes it as y or as x."""

    def __init__(self, source: Source, names: Sequence[str] | None = None) -> None:
        self._source, self._names = source, names

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the series."""
        return tuple(self._names or self._source.table(coarsest=False).names)

    @property
    def values(self) -> Floats:
        """The numbers, earliest first, with a column for each series."""
        table = self._select()
        return frozen(np.column_stack(table.cells)[table.order])

    def __getitem__(self, key: Any) -> Any:
        """A series by its name or a unique part of it, or a table by a list of those."""
        if isinstance(key, str):
            return FileSeries(self._source, [self._source.find(key)])
        if isinstance(key, list) and key and all(isinstance(name, str) for name in key):
            return FileTable(self._source, list(map(self._source.find, key)))
        return self.values[key]

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.values, dtype=dtype)

    def to_pandas(self) -> Any:
        """A DataFrame, or for one series picked by name a Series, under the file's periods."""
        pandas, table = import_pandas(), self._select()
        index = _pandas_index(pandas, table.dates) if table.dates else None
        return pandas.DataFrame(np.column_stack(table.cells)[table.order], index, table.names)

    def _select(self, role: str | None = None) -> Columns:
        source, coarsest = self._source, role == "y"
        with _for_python():
            if role is None and sum(not table.is_subtotal for table in source.tables) > 1:
                codes = [table.code for table in source.tables if table.code]
                text = f"{source.owner} has the frequencies {', '.join(codes)}, and the finest is taken"
                warn(f"{text}; --frequency picks one", FileReadingWarning)
            names = self._names or (source.defaults(coarsest) if role else self.columns)
            return source.select(names, coarsest, trim=role == "x")

    def __repr__(self) -> str:
        return f"<{self._source.owner}: {len(self.columns):,} series, {options.shown(list(self.columns))}>"


class FileSeries(FileTable):
    @property
    def values(self) -> Floats:
        """The numbers, earliest first."""
        return super().values[:, 0]

    def to_pandas(self) -> Any:
        """A Series under the file's periods."""
        return super().to_pandas().iloc[:, 0]


@unpack.register
def _as_input(table: FileTable, owner: str, least: int | None = None) -> Columns:
    return table._select(owner)  # noqa: SLF001


def _pandas_index(pandas: Any, dates: Dates) -> Any:
    """Periods where the dates leave no doubt, and otherwise the dates as they are."""
    found = likeliest(dates)
    if len(found) == 1 and not found[0].caveat and not found[0].stretched:
        periods: Periods = found[0].periods
        if periods.months or periods.spans is not None or dates.as_periods:
            source = replace(dates, as_periods=True)
            return DatedTimeline(periods, periods, 0, source, found[0].side, own_stamps=False).pandas_index(pandas)
    if (
        dates.frequency
        and dates.frequency.months in (1, 3, 12)
        and not (dates.stamps.astype(int) % dates.frequency.step).any()
    ):
        return pandas.DatetimeIndex(dates.days).to_period(FREQUENCY_CODES[str(dates.frequency)])
    if dates.instants is not None:
        return (
            pandas.DatetimeIndex(dates.instants[dates.order]).tz_localize("UTC").tz_convert(zones.as_tzinfo(dates.zone))
        )
    return pandas.DatetimeIndex(dates.stamps[dates.order].astype("M8[s]"))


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
        dates=DateOptions(word("date_order", date_order, "dmy", "mdy"), word("stamp", stamp, "start", "end"), month),
        dash=word("dash", dash, "zero", "missing"),
        frequency=None if frequency is None else str(frequency),
    )
    with _for_python():
        return FileTable(Source(Path(path).expanduser(), settings))

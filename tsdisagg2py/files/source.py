"""One file's series, chosen by name and frequency."""

import copy
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.dates.reading import INDICATOR, Reading, readings
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.errors import FileReadingWarning, InputError
from tsdisagg2py.files.frequencies import thinned
from tsdisagg2py.files.names import pick
from tsdisagg2py.files.sheet import FileOptions
from tsdisagg2py.files.tidy import Tidy, read_file
from tsdisagg2py.inputs.columns import Columns
from tsdisagg2py.inputs.targets import read_target
from tsdisagg2py.warning import warn

FREQUENCY_CODES = {
    "years": "Y",
    "half-years": "H",
    "quarters": "Q",
    "months": "M",
    "weeks": "W",
    "days": "D",
    "business days": "D",
}


class Source:
    """One file, as the command line and `read()` both use it."""

    def __init__(self, path: Path, settings: FileOptions) -> None:
        self.owner = str(path)
        self._trimmed: dict[object, Dates] = {}  # series of one span share their dates, and so can be fitted at once
        self.tables = read_file(path, settings)
        if settings.frequency is not None:
            self.tables = [self._of_frequency(settings.frequency)]

    def _of_frequency(self, frequency: str) -> Tidy:
        wanted = FREQUENCY_CODES.get(str(read_target(frequency, "frequency")))
        held = {table.code or frequency_code(table): table for table in self.tables}
        if wanted not in held:
            listed = ", ".join(filter(None, held)) or "none of Y, H, Q, M, W and D"
            raise InputError(f"{self.owner} has no frequency {frequency!r}; it has {listed}")
        return held[wanted]

    def only(self, table: Tidy) -> "Source":
        """The same file, at one of its frequencies."""
        narrowed = copy.copy(self)
        narrowed.tables = [table]
        return narrowed

    def table(self, coarsest: bool, name: str | None = None) -> Tidy:
        """Totals come from the coarsest frequency, and indicators from the finest, of those that have the series."""
        tables = [table for table in self.tables if not table.is_subtotal] or self.tables
        tables = [table for table in tables if name in table.places] or tables
        return tables[0 if coarsest else -1]

    def find(self, wanted: str) -> str:
        if any(wanted in table.places for table in self.tables):
            return wanted
        return pick(self.owner, wanted, list(dict.fromkeys(name for table in self.tables for name in table.names)))

    def defaults(self, coarsest: bool) -> list[str]:
        """The series to use when none is named."""
        table = self.table(coarsest)
        for name, reason in table.remarks.items():
            warn(f"{self.owner}: column {name!r} {reason}, and was left out", FileReadingWarning)
        return table.names

    def select(self, names: Sequence[str], coarsest: bool, trim: bool = False) -> Columns:
        """`trim` drops the ends at which a series of a wide file has not started yet, or has stopped."""
        table = self.table(coarsest, names[0])
        if absent := [name for name in names if name not in table.places]:
            raise InputError(
                f"{self.owner} has no series {absent[0]!r}"
                + f" at the frequency of {names[0]!r}" * (absent[0] != names[0])
            )
        options.check_size(self.owner, table.length, len(names))
        columns = Columns(list(names), [table.numbers(name) for name in names], table.dates)
        if not np.isnan(columns.cells[0]).any():
            return columns
        filled = np.logical_or.reduce(~np.isnan(columns.cells))
        if filled.all():
            return columns
        if coarser := thinned(columns):
            assert coarser.dates
            text = f"{self.owner}: most rows of {names[0]!r} are empty, so its values are taken as"
            warn(f"{text} {coarser.dates.frequency}", FileReadingWarning)
            return coarser
        if not trim or table.dates is None or not filled.any():
            return columns
        first, last = np.flatnonzero(filled[table.dates.order])[[0, -1]]
        rows = table.dates.order[first : last + 1]
        dates = self._trimmed.setdefault((table.dates, first, last), table.dates.take(rows))
        return Columns(columns.names, [cells[rows] for cells in columns.cells], dates)


def likeliest(dates: Dates) -> list[Reading]:
    """The readings under whichever role the dates allow; none if they allow none."""
    for role in ("sum", INDICATOR):
        with suppress(InputError):
            return readings(dates, role)
    return []


def frequency_code(table: Tidy) -> str:
    with suppress(InputError):
        sparse = thinned(Columns([None], [table.numbers(table.names[0])], table.dates))
        found = likeliest(dates) if (dates := sparse.dates if sparse else table.dates) else []
        return (
            FREQUENCY_CODES.get(str(found[0].periods.frequency), "") if found and found[0].periods.spans is None else ""
        )
    return ""


def span_of(table: Columns) -> str:
    """The frequency and the span of the rows that have values, in words."""
    if table.dates is None:
        return f"{len(table):,} values without dates"
    filled = np.flatnonzero(np.logical_or.reduce(~np.isnan(table.cells))[table.dates.order])
    found = likeliest(table.dates)
    if not len(filled) or not found:
        return f"{len(filled):,} values, with dates from {table.dates.days[0]} to {table.dates.days[-1]}"
    return str(found[0].periods.part(filled[0], filled[-1] + 1))

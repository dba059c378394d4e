"""A small immutable table of numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import erfc

from tsdisagg2py.arrays import Floats, Ints
from tsdisagg2py.containers.unpacking import unpack
from tsdisagg2py.dates.timeline import Timeline, dates_of_timeline
from tsdisagg2py.extras import import_pandas
from tsdisagg2py.outputs import markup
from tsdisagg2py.outputs.rformat import format_table
from tsdisagg2py.outputs.stored import Storable, stored
from tsdisagg2py.tables.series_table import SeriesTable


@stored("table")
@dataclass(frozen=True, eq=False, repr=False)
class Table(Storable):
    """Numbers under column names: `table["name"]` is a column, and `table[:, 2]` indexes as NumPy does."""

    _values: Floats
    _columns: tuple[str, ...]
    _row_names: tuple[str, ...] | None = None
    _whole_columns: tuple[str, ...] = ()
    _timeline: Timeline | None = None  # where the rows are the high-frequency periods

    @property
    def values(self) -> Floats:
        """The numbers, as a read-only array."""
        return self._values

    @property
    def columns(self) -> tuple[str, ...]:
        """The column names."""
        return self._columns

    @property
    def index(self) -> Sequence[Any]:
        """The row names, or the row positions where rows have no names."""
        return self._row_names or range(len(self))

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of rows and of columns."""
        return self.values.shape

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[Floats]:
        return iter(self.values)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            key = (slice(None), key)
        if isinstance(key, tuple) and len(key) == 2:
            key = (_position(key[0], self._row_names or (), "row"), _position(key[1], self.columns, "column"))
        return self.values[key]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.values, dtype=dtype) if copy else np.asarray(self.values, dtype=dtype)

    def __repr__(self) -> str:
        rows = markup.shown_rows(len(self))
        if len(rows) == len(self) and not self._timeline:
            return in_full(self)
        lines = format_table(self.values[rows], self.columns, tuple(self._labels(rows))).rstrip("\n").split("\n")
        if len(rows) < len(self):
            for block in reversed(range(0, len(lines), len(rows) + 1)):  # a wide table comes in blocks of columns
                lines.insert(block + 1 + markup.ENDS, "...")
            lines.append(f"[{len(self):,} rows]")
        return "\n".join(lines)

    def _labels(self, rows: Ints) -> list[str]:
        if self._timeline:
            return self._timeline.labels(rows)
        return [self._row_names[row] if self._row_names else str(row + 1) for row in rows.tolist()]

    def _repr_html_(self) -> str:
        return markup.numbers(self.columns, self._labels, self.values)

    def to_pandas(self) -> Any:
        """A DataFrame with a copy of the numbers."""
        pandas = import_pandas()
        index = self._timeline.pandas_index(pandas) if self._timeline else self.index
        frame = pandas.DataFrame(self.values.copy(), index=index, columns=self.columns)
        return frame.astype(dict.fromkeys(self._whole_columns, "int64"))


def in_full(table: Table) -> str:
    """Every row, as R prints it."""
    return format_table(table.values, table.columns, table._row_names).rstrip("\n")  # noqa: SLF001


@unpack.register
def _as_input(table: Table, owner: str, least: int | None = None) -> SeriesTable:
    plain = unpack(table.values, owner, least)
    return SeriesTable(plain.names, plain.cells, dates_of_timeline(owner, table._timeline))  # noqa: SLF001


def _position(key: Any, names: Sequence[str], kind: str) -> Any:
    if not isinstance(key, str):
        return key
    if key not in names:
        raise KeyError(f"no {kind} {key!r}; the {kind} names are {list(names)}")
    return names.index(key)


def coefficient_table(names: tuple[str, ...], beta: Floats, stderr: Floats) -> Table:
    """Estimates with their two-sided Wald tests."""
    with np.errstate(divide="ignore", invalid="ignore"):
        z = beta / stderr
    columns = np.column_stack([beta, stderr, z, erfc(np.abs(z) / np.sqrt(2.0))])
    return Table(columns, ("estimate", "standard error", "z-statistic", "p-value"), names)

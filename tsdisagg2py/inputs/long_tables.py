"""Long tables: a row for each series and period, with key columns or index levels that name the series."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.periods import seconds
from tsdisagg2py.dates.reading import first_reading
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.dates.words import role_of, side_of
from tsdisagg2py.errors import IgnoredArgumentWarning, InputError
from tsdisagg2py.inputs.columns import Columns, as_numbers, is_missing, library_of
from tsdisagg2py.inputs.containers import unpacked
from tsdisagg2py.inputs.row_labels import split_dates, split_numbered_dates
from tsdisagg2py.options import shown
from tsdisagg2py.warning import warn


class Form(NamedTuple):
    """What it takes to give a long table back as the caller had it."""

    keys: tuple[Hashable, ...]
    period: Hashable
    value: Hashable
    order: tuple[Hashable, ...]  # of the keys and the period
    levels: tuple[Hashable, ...]  # those of them that were levels of the index
    is_series: bool


def keys_in(data: Any, owner: str, by: tuple[Hashable, ...]) -> tuple[Hashable, ...]:
    if not by:
        return ()
    if library_of(data) == "pandas" and hasattr(data, "iloc"):
        labels = [*data.index.names, *(data.columns if data.ndim == 2 else ())]
    else:
        table = unpacked(data, owner, 2)
        labels = [*(name for name, _ in table.index), *table.names]
    return tuple(key for key in by if key in labels)


def _coded(cells: Any) -> tuple[list[Any], Ints]:
    """The distinct cells in order of appearance, and each row's place among them."""
    if library_of(cells) == "pandas":
        codes, distinct = cells.factorize(use_na_sentinel=False)
        return distinct.tolist(), codes
    cells = cells.stamps if isinstance(cells, Dates) else cells
    cells, places = cells.tolist() if isinstance(cells, np.ndarray) else cells, dict[Any, int]()
    codes = np.fromiter((places.setdefault(cell, len(places)) for cell in cells), np.int64, len(cells))
    return list(places), codes


def _combined(codes: list[Ints]) -> tuple[Ints, Ints]:
    """The first row of each combination, in order of appearance, and each row's place among them."""
    joint = codes[0]
    for more in codes[1:]:
        joint = np.unique(joint, return_inverse=True)[1] * (int(more.max()) + 1) + more
    _, first, inverse = np.unique(joint, return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[inverse]


def _take(cells: Any, rows: Ints) -> Any:
    if isinstance(cells, list | tuple):
        return [cells[row] for row in rows.tolist()]
    return cells.take(rows)


def _is_text(cells: Any) -> bool:
    """Such as a column of units or flags. A column of values may have a bad cell, but has numbers too."""
    if getattr(getattr(cells, "dtype", None), "kind", "O") in "biuf":
        return False
    return all(isinstance(cell, str) or is_missing(cell) for cell in cells)


def _values(table: Columns, owner: str) -> Columns:
    kept = [j for j, cells in enumerate(table.cells) if not _is_text(cells)] or [len(table.cells) - 1]
    if owner != "x" and len(kept) > 1:
        warn(
            f"{owner} has several columns of values, and the last, {shown(table.names[kept[-1]])}, is used",
            IgnoredArgumentWarning,
        )
    table = table.only(kept if owner == "x" else kept[-1:])
    with suppress(InputError):
        return replace(table, cells=[as_numbers(cells, owner) for cells in table.cells])
    return replace(table, cells=[np.fromiter(cells, object) for cells in table.cells])  # the fault is then one series'


class _Calendar:
    """The distinct periods of a long table. Series on the same rows share their dates."""

    def __init__(self, table: Columns) -> None:
        self.table, self._spans = table, dict[bytes, Any]()
        dates, self.regular = table.dates, False
        if dates is None:
            self.places = np.arange(len(table))
            return
        ticks = [
            seconds(times)
            for times in (dates.stamps if dates.instants is None else dates.instants, dates.stops)
            if times is not None
        ]
        first, places = _combined([np.unique(own, return_inverse=True)[1] for own in ticks])
        order = np.argsort(ticks[0][first], kind="stable")
        self.dates, self.places = dates.take(first[order]), np.argsort(order)[places]
        with suppress(InputError):
            self.regular = dates.stops is None and first_reading(self.dates, "sum").spans is None

    def series(self, rows: Ints) -> Columns:
        """`rows` are in the order of time. A period that has no row is NaN."""
        table, places = self.table, self.places[rows]
        cells = [own[rows] for own in table.cells]
        if table.dates is None:
            return Columns(table.names, cells, bands=None if table.bands is None else table.bands[rows])
        # A series that skips every other period is of another frequency, and has no gaps.
        if self.regular and places[-1] - places[0] >= len(rows) and np.diff(places).min() == 1:
            whole = np.arange(places[0], places[-1] + 1)
            filled = np.full((len(cells), len(whole)), np.nan, cells[0].dtype)
            filled[:, places - places[0]] = cells
            cells, places = list(filled), whole
        key = places.tobytes()
        if key not in self._spans:
            self._spans[key] = self.dates.take(places)
        return Columns(table.names, cells, self._spans[key])


def read_long(data: Any, owner: str, keys: tuple[Hashable, ...]) -> tuple[dict[Hashable, Columns], Form]:
    """Each series by its key, or by the tuple of its keys, in order of appearance."""
    whole = unpacked(data, owner, 2)
    labels = dict([*whole.index, *zip(whole.names, whole.cells, strict=True)])
    coded = [_coded(labels[key]) for key in keys]
    for key, (distinct, codes) in zip(keys, coded, strict=True):
        if absent := [code for code, cell in enumerate(distinct) if is_missing(cell)]:
            raise InputError(f"{owner} has no {shown(key)} in row {np.argmax(codes == absent[0]) + 1}")
    first, series = _combined([codes for _, codes in coded])
    parts = [[distinct[code] for code in codes[first].tolist()] for distinct, codes in coded]
    names = parts[0] if len(keys) == 1 else list(zip(*parts, strict=True))

    rest = whole.without({j for j, name in enumerate(whole.names) if name in keys}, owner)
    rest = replace(rest, index=tuple(level for level in whole.index if level[0] not in keys))
    table = _values(_dated(rest, owner), owner)
    calendar = _Calendar(table)
    order = np.lexsort((calendar.places, series))
    ends = np.bincount(series).cumsum().tolist()
    groups = (calendar.series(order[start:stop]) for start, stop in zip([0, *ends], ends, strict=False))
    return dict(zip(names, groups, strict=True)), _form(whole, table, keys, getattr(data, "ndim", 2) == 1)


def _dated(table: Columns, owner: str) -> Columns:
    """Labels that are text or whole numbers are slow to read, so each distinct one is read once."""
    levels = [(name, cells) for name, cells in table.index if name is not None or not _counts_rows(cells)]
    columns = [
        j for j, (name, cells) in enumerate(zip(table.names, table.cells, strict=True)) if _labels_rows(name, cells)
    ]
    table = replace(table, index=tuple(levels))
    labels = [cells for _, cells in levels] + [table.cells[j] for j in columns]
    if not labels or any(isinstance(cells, Dates) for cells in table.cells):
        return split_numbered_dates(owner, split_dates(owner, table))
    first, places = _combined([_coded(cells)[1] for cells in labels])
    few = Columns(
        table.names,
        [_take(cells, first) for cells in table.cells],
        index=tuple((name, _take(cells, first)) for name, cells in levels),
    )
    few = split_numbered_dates(owner, split_dates(owner, few))
    cells = [table.cells[table.names.index(name)] for name in few.names]
    return Columns(
        few.names, cells, few.dates and few.dates.take(places), bands=None if few.bands is None else few.bands[places]
    )


def _counts_rows(cells: Any) -> bool:
    """An index of row numbers, as filtering or joining frames leaves it."""
    numbers = np.asarray(cells[:1000])
    return numbers.dtype.kind in "iu" and not 1600 <= np.min(cells) <= np.max(cells) < 2200


def _labels_rows(name: Hashable, cells: Any) -> bool:
    kind = getattr(getattr(cells, "dtype", None), "kind", "O")
    return bool(role_of(name) or (isinstance(name, str) and side_of(name)) or kind not in "biuf")


def _form(whole: Columns, table: Columns, keys: tuple[Hashable, ...], is_series: bool) -> Form:
    """The periods keep the name of y's, unless that is such as "year", which they no longer are."""
    given = table.dates and table.dates.name
    period = (
        given if given is not None and role_of(given) not in ("year", "half", "quarter", "month", "week") else "period"
    )
    levels = [name for name, cells in whole.index if name is not None or not _counts_rows(cells)]
    in_index = is_series or any(name not in keys for name in levels)
    labels = [
        name if name in keys else period
        for name in (*levels, *whole.names)
        if name in keys or name in levels or name == given
    ]
    order = tuple(dict.fromkeys([*labels, period]))
    index = tuple(name for name in order if (in_index if name == period else name in levels))
    return Form(keys, period, table.names[-1], order, index, is_series)

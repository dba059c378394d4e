"""Taking out of a table whatever says which period each row is."""

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.columns import PeriodColumns, find_periods, follow_on, parse_periods, year_in
from tsdisagg2py.dates.labels import looks_like_date, part_kind
from tsdisagg2py.dates.spelling import DateOptions
from tsdisagg2py.dates.stamps import Dates, named_periods, with_bounds
from tsdisagg2py.dates.words import role_of, side_of
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.columns import Columns, Level
from tsdisagg2py.inputs.date_cells import column_dates, fractional_years
from tsdisagg2py.options import shown

_BAND = re.compile(r"(\d{1,3})(?: ?(?:-|–|to) ?(\d{1,3}))?")
_YEAR_INSIDE = re.compile(r"(?<!\d)(1[6-9]\d\d|2[01]\d\d)(?!\d)")


class Years(NamedTuple):
    """In an index: whole numbers that have been read, but that stay mere labels."""

    dates: Dates


def _texts(cells: Any) -> list[str]:
    return [str(cell).removesuffix(".0") for cell in cells]


def _first(cells: Any) -> Any:
    return None if isinstance(cells, Dates | Years) else next(iter(cells), None)


def _index_dates(owner: str, name: Hashable, cells: Any) -> Dates | None:
    if isinstance(cells, Years):
        return None
    return column_dates(owner, cells, name) or fractional_years(owner, cells, name)


def own_dates(owner: str, table: Columns) -> Columns:
    """For an entry of a dict or a list: the dates of its index, or of a date column beside its values."""
    if len(table.names) > 1:
        return split_dates(owner, table)
    return replace(split_dates(owner, replace(table, cells=[np.zeros(len(table))])), cells=table.cells)


def split_dates(owner: str, table: Columns) -> Columns:
    """Take real dates or bounds out of the index and the columns."""
    if table.dates or table.bands is not None:
        return table
    levels = len(table.index)
    if levels == 1 and (plain := _plainly_dated(owner, table)):
        return plain
    labels = [*table.index, *zip(table.names, table.cells, strict=True)]
    if bounded := _split_bounds(owner, table, labels):
        return bounded
    read = [
        _index_dates(owner, name, cells) if j < levels else column_dates(owner, cells, name)
        for j, (name, cells) in enumerate(labels)
    ]
    found = {j: dates for j, dates in enumerate(read) if dates}
    if not found:
        _check_undated(owner, table)
        return table
    for j, (name, cells) in enumerate(table.index):
        if j not in found and isinstance(_first(cells), str) and len(keys := sorted(set(map(str, cells)))) > 1:
            raise InputError(
                f"{owner} holds several series, as its index level {shown(name)} has {shown(keys)}; "
                f"pass one at a time, or use models.panel with by={shown(name)}"
            )
    # A date that never changes, such as that of a release, is no period.
    ranked = sorted(found, key=lambda j: (not np.ptp(found[j].stamps), j >= levels, role_of(labels[j][0]) is None))
    dates = found[ranked[0]]
    others = [found[j] for j in ranked[1:]]
    end = next((own for own in others if side_of(own.name) == "end" or follow_on(dates, own)), None)
    start = next((own for own in others if side_of(own.name) == "start" or follow_on(own, dates)), None)
    if dates.stops is None and not (dates.as_periods and dates.frequency):
        if end and (end.stamps >= dates.stamps).all():
            dates = with_bounds(dates, end)
        elif start and (start.stamps < dates.stamps).any():
            dates = with_bounds(start, dates)
        elif side_of(dates.name):
            dates = replace(dates, hint=side_of(dates.name))
    return replace(table.without({j - levels for j in found}, owner), dates=dates, index=())


def _plainly_dated(owner: str, table: Columns) -> Columns | None:
    """The usual case, in short: numbers under an index of pandas' periods or times."""
    name, index = table.index[0]
    if type(index).__name__ not in ("PeriodIndex", "DatetimeIndex"):
        return None
    if not all(type(cells) is np.ndarray and cells.dtype == np.float64 for cells in table.cells):
        return None
    return None if name and side_of(name) else Columns(table.names, table.cells, column_dates(owner, index, name))


def _check_undated(owner: str, table: Columns) -> None:
    """Labels that say when, in a form that gives no dates."""
    if len(table) == 1 and len(table.names) > 1 and all(looks_like_date(str(name)) for name in table.names):
        raise InputError(f"{owner} has its periods as columns; transpose it, so that each period is a row")
    for _, cells in table.index:
        if getattr(getattr(cells, "dtype", None), "kind", "") == "m" and len(set(np.diff(np.asarray(cells)))) > 1:
            raise InputError(f"{owner}'s index holds durations in uneven steps; add them to a starting date")


def _split_bounds(owner: str, table: Columns, labels: list[Level]) -> Columns | None:
    """Rows with their own bounds: in columns named start and end, or as intervals of numbers."""
    levels = len(table.index)
    sides = [side_of(name) if isinstance(name, str) else None for name, _ in labels]
    if "start" in sides and "end" in sides and len(labels) > 2:
        used = [sides.index("start"), sides.index("end")]
        bounds = _between(owner, labels[used[0]], labels[used[1]])
    else:
        bands = ((j, _bands(owner, cells)) for j, (_, cells) in enumerate(labels[:-1]))
        used, bounds = next((([j], found) for j, found in bands if found is not None), ([], None))
    if bounds is None:
        return None
    dated = {
        j
        for j, (name, cells) in enumerate(zip(table.names, table.cells, strict=True))
        if j + levels not in used and column_dates(owner, cells, name)
    }
    rest = replace(table.without({j - levels for j in used} | dated, owner), index=())
    if isinstance(bounds, Dates):
        return replace(rest, dates=bounds)
    if bounds.min() >= 1600 and bounds.max() <= 2200:
        opens, stops = (bounds.T - 1970).astype("M8[Y]").astype("M8[D]")
        return replace(rest, dates=Dates(owner, opens, as_periods=True, stops=stops))
    return replace(rest, bands=bounds)


def _between(owner: str, start: Level, end: Level) -> Dates | Ints | None:
    firsts = _first(start[1]), _first(end[1])
    if all(isinstance(cell, str) and looks_like_date(cell) for cell in firsts):
        return parse_periods(owner, PeriodColumns(_texts(start[1]), set(), _texts(end[1])), DateOptions())
    opens, lasts = (column_dates(owner, cells, name) for name, cells in (start, end))
    if opens or lasts:
        return replace(with_bounds(opens, lasts), name=None) if opens and lasts else None
    numbers = np.column_stack([start[1], end[1]])
    if numbers.dtype.kind not in "iuf" or not np.isfinite(numbers).all() or (numbers % 1).any():
        return None
    if all(len(text) == 8 and looks_like_date(text) for text in _texts(numbers.ravel())):
        return _between(owner, (None, _texts(numbers[:, 0])), (None, _texts(numbers[:, 1])))
    # Opening and closing stocks may have such names too, but they do not run on as bands do.
    runs_on = np.isin(numbers[1:, 0] - numbers[:-1, 1], (0, 1)).sum() >= (len(numbers) - 1) / 2
    is_years = numbers.min() >= 1600 and numbers.max() <= 2200
    plausible = (numbers[:, 1] >= numbers[:, 0]).all() and (is_years or (runs_on and numbers.max() < 200))
    return (numbers + [0, 1]).astype(np.int64) if plausible else None


def _bands(owner: str, cells: Any) -> Ints | None:
    """pandas' intervals of whole numbers, or labels such as 0, 1-4, 5-9."""
    first = _first(cells)
    if type(first).__name__ == "Interval" and not hasattr(first.left, "year"):
        ends = np.array([(cell.left, cell.right) for cell in cells], float)
        if not np.isfinite(ends).all() or (ends % 1).any():
            raise InputError(f"{owner}'s intervals, such as {first}, must lie between whole, finite numbers")
        return ends.astype(np.int64) + [first.open_left, first.closed_right]
    if not isinstance(first, str) or not _BAND.fullmatch(first):
        return None
    matches = [_BAND.fullmatch(str(cell)) for cell in cells]
    bands = np.array([(int(match[1]), int(match[2] or match[1]) + 1) for match in matches if match])
    if (np.diff(bands) <= 1).all() or (np.diff(bands) < 1).any() or (bands[1:, 0] < bands[:-1, 1] - 1).any():
        return None
    if None in matches:
        odd = list(cells)[matches.index(None)]
        raise InputError(f"{owner} has the band {shown(odd)}, which lacks a first or last number; write it as 85-99")
    return bands


def numbered_dates(owner: str, table: Columns) -> tuple[Dates | None, set[int]]:
    """Dates from whole numbers, and their columns: an index of years, or columns named year, quarter and so on."""
    if table.index and isinstance(table.index[0][1], Years):
        return table.index[0][1].dates, set()
    named = [j for j, name in enumerate(table.names) if role_of(name)]
    levels = [(name, cells) for name, cells in table.index if role_of(name) or _may_be_a_period(cells, table)]
    parts = [*((table.names[j], table.cells[j]) for j in named), *levels]
    if len(parts) == 1 and (years := _plain_years(parts[0][1])) is not None:
        return named_periods(owner, (years - 1970) * 12, 12, name=parts[0][0]), set(named)
    if not parts:
        return None, set()
    # The empty column stands for the values, without which a lone column is never taken for dates.
    names = [name if isinstance(name, str) else "" for name, _ in parts]
    found = find_periods(owner, [*names, ""], [*(_texts(cells) for _, cells in parts), [""]])
    return parse_periods(owner, found, DateOptions()), {named[j] for j in found.used if j < len(named)}


def _may_be_a_period(cells: Any, table: Columns) -> bool:
    text = str(_first(cells)).removesuffix(".0")
    as_part = len(table.index) > 1 and (text.isdecimal() or part_kind(text))
    return bool(as_part or year_in(text) or _YEAR_INSIDE.search(text) or looks_like_date(text))


def _plain_years(cells: Any) -> Ints | None:
    """Whole years, or text such as "crop 1995" that holds one."""
    if isinstance(_first(cells), str):
        found = [_YEAR_INSIDE.findall(str(cell)) for cell in cells]
        plain = (
            all(len(years) == 1 for years in found) and len({_YEAR_INSIDE.sub("", str(cell)) for cell in cells}) == 1
        )
        return np.array([int(years[0]) for years in found]) if plain else None
    years = np.asarray(cells)
    whole = years.dtype.kind in "iuf" and ((years >= 1600) & (years < 2200)).all() and not (years % 1).any()
    return years.astype(np.int64) if whole else None


def split_numbered_dates(owner: str, table: Columns) -> Columns:
    """Use whole numbers as dates, which R would take for data."""
    if table.dates:
        return table
    dates, labels = numbered_dates(owner, table)
    if dates is None and table.index and _YEAR_INSIDE.search(text := str(_first(table.index[-1][1]))):
        raise InputError(f"{owner}'s labels, such as {shown(text)}, cannot be read as periods; write them as 1995Q1")
    return replace(table.without(labels, owner), dates=dates, index=()) if dates else table

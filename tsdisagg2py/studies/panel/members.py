"""Wide and long tables, taken apart into series with their indicators."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.dates.reading import repeated
from tsdisagg2py.errors import IgnoredArgumentWarning, InputError
from tsdisagg2py.inputs.long_tables import keys_in, read_long
from tsdisagg2py.inputs.many_series import check_distinct
from tsdisagg2py.inputs.table_input import read_many, read_totals_of_many
from tsdisagg2py.outputs.result import Result
from tsdisagg2py.studies.panel.jobs import Members, Part, SeriesSource
from tsdisagg2py.tables.cells import library_of
from tsdisagg2py.tables.series_table import SeriesTable
from tsdisagg2py.warning import warn


def whole(table: SeriesTable | str | None, owner: str) -> Part | str | None:
    return (SeriesSource(table, owner), range(len(table.names))) if isinstance(table, SeriesTable) else table


def _by_name(source: SeriesSource, names: list[Hashable]) -> dict[Hashable, Part]:
    """Under names such as (series, indicator), a series has all the columns that start, or end, with its name."""
    parts: dict[Hashable, Part] = {}
    wanted = set(names)
    for j, name in enumerate(source.table.names):
        name = j if name is None else name
        if isinstance(name, tuple) and name not in wanted:
            name = next((key for key in (name[:-1], name[0], name[-1]) if key in wanted), name)
        parts[name] = (source, (*parts[name][1], j) if name in parts else (j,))
    return parts


def _is_dict_of_tables(data: Any) -> bool:
    return isinstance(data, Mapping) and any(
        library_of(part)
        or isinstance(part, Mapping | Result)
        or getattr(part, "ndim", 1) > 1
        or hasattr(part, "columns")
        for part in data.values()
    )


def _paired(data: Any, names: list[Hashable], by: tuple[Hashable, ...], match: bool | None) -> list[Any]:
    """Each series' own table, one table for all, or None where a series has none."""
    owner = "x"
    if data is None:
        return [None] * len(names)
    if (
        match is not False
        and (_is_dict_of_tables(data) or (match and isinstance(data, Mapping)))
        and (match or all(name in data for name in names))
    ):
        return [whole(_tried(data[name], owner), owner) if name in data else None for name in names]
    if keys := keys_in(data, owner, by):
        groups = {name: whole(own, owner) for name, own in read_long(data, owner, keys)[0].items()}
        chosen = [by.index(key) for key in keys]
        if len(keys) == len(by):
            return list(map(groups.get, names))
        parts = [tuple(name[j] for j in chosen) for name in names]  # type: ignore[index]
        return [groups.get(part if len(part) > 1 else part[0]) for part in parts]
    table = read_many(data, owner)
    if match is None and None in table.names and (len(table.names) != len(names) or names != list(range(len(names)))):
        match = False
    source = SeriesSource(table, owner)
    own = {} if match is False else _by_name(source, names)
    absent = [name for name in names if name not in own]
    if match or (not absent and (len(names) > 1 or None not in table.names)):
        return list(map(own.get, names))
    if match is None and len(absent) < len(names) and None not in table.names:
        text = f"x has some of y's names, but not {options.shown(absent[0])}, so every series gets all of x's columns"
        warn(f"{text}; match=False confirms that, and match=True pairs them by name", IgnoredArgumentWarning)
    return [(source, range(len(table.names)))] * len(names)


def _tried(data: Any, owner: str) -> SeriesTable | str:
    try:
        return read_many(data, owner)
    except InputError as error:
        return str(error)


def read_members(y: Any, x: Any, by: tuple[Hashable, ...], match: bool | None) -> Members:
    form, ys = None, list[Part | str]()
    if keys := keys_in(y, "y", by):
        if keys != by:
            raise InputError(f"by has {options.shown(next(key for key in by if key not in keys))}, which y lacks")
        groups, form = read_long(y, "y", by)
        names, ys = list(groups), [(SeriesSource(own, "y"), (0,)) for own in groups.values()]
    elif by and not (x is not None and keys_in(x, "x", by) == by):
        raise InputError(f"by has {options.shown(by[0])}, which is neither a column of y nor a level of its index")
    else:
        table = read_totals_of_many(y, x)
        names = [j if name is None else name for j, name in enumerate(table.names)]
        check_distinct(names, "y")
        if table.dates and len(np.unique(table.dates.clock)) < len(table):
            raise repeated("y", "some periods")
        source = SeriesSource(table, "y")
        ys = [(source, (j,)) for j in range(len(names))]
    xs = _paired(x, names, by, match)
    if x is not None:
        xs = [
            f"x has no series {options.shown(name)}" if own is None else own
            for name, own in zip(names, xs, strict=True)
        ]
    return Members(names, ys, xs, form)

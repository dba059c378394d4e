"""What is given for each series is matched to the series by name, here and nowhere else."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Number
from typing import Any

import numpy as np

from tsdisagg2py.dates.labels import looks_like_date
from tsdisagg2py.dates.words import role_of
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.long_tables import keys_in, read_long
from tsdisagg2py.inputs.table_input import TableInput
from tsdisagg2py.options import listed, shown
from tsdisagg2py.tables.cells import is_missing
from tsdisagg2py.tables.series_table import SeriesTable


def positions(owner: str, given: Sequence[Any], names: Sequence[Hashable]) -> list[int]:
    """Where each of the given names is among the series'. 7 and "7" are one name."""
    places = {str(name): j for j, name in enumerate(names)} | {name: j for j, name in enumerate(names)}
    found = [places.get(name, places.get(str(name), -1)) for name in given]
    if -1 in found:
        raise InputError(
            f"{owner} has {shown(given[found.index(-1)])}, which is not a series (those are "
            f"{listed(list(map(str, names)), 5)}); correct it, or drop it"
        )
    if len(set(found)) < len(found):
        raise InputError(f"{owner} names {shown(names[max(found, key=found.count)])} twice; drop one")
    return found


def _is_period(key: Any) -> bool:
    return hasattr(key, "year") or hasattr(key, "left") or looks_like_date(str(key))


def _is_table(value: Any) -> bool:
    """Whether it has columns. A single series has none, whatever its name."""
    if isinstance(value, SeriesTable):
        return len(value.names) > 1
    if isinstance(value, Mapping):
        return any(isinstance(key, str) and role_of(key) for key in value)
    if isinstance(value, list | tuple):
        return bool(value) and isinstance(value[0], list | tuple | np.ndarray)
    return getattr(value, "ndim", 1) == 2 or any(hasattr(type(value), own) for own in ("columns", "data_vars"))


def entries(owner: str, value: Any, names: Sequence[Hashable], by: Sequence[Hashable] = ()) -> list[Any] | None:
    """Pairs of a name and what is given under it. None if the value is one for all the series."""
    if value is None or isinstance(value, str | Number) or callable(value):
        return None
    known = set(map(str, names))
    is_dict = isinstance(value, Mapping)
    if is_dict and (not _is_table(value) or set(map(str, value)) <= known):
        is_one_series = value and all(_is_period(key) and str(key) not in known for key in value)
        return None if is_one_series else list(value.items())
    if not _is_table(value) and hasattr(value, "keys"):  # a pandas Series, under names or under periods
        keys = list(value.keys())
        is_text = all(isinstance(key, str) and not _is_period(key) for key in keys)
        if is_text or set(map(str, keys)) <= known:
            return [(key, own) for key, own in value.items() if not is_missing(own)]
    if by and (_is_table(value) or hasattr(value, "keys")) and (keys := list(keys_in(value, owner, tuple(by)))):
        groups = read_long(value, owner, tuple(keys))[0]
        if len(keys) == len(by):
            return list(groups.items())
        shared = [tuple(name[by.index(key)] for key in keys) for name in names]  # type: ignore[index]
        shared = [own if len(own) > 1 else own[0] for own in shared]
        positions(owner, list(groups), list(dict.fromkeys(shared)))
        return [(name, groups[own]) for name, own in zip(names, shared, strict=True) if own in groups]
    if not _is_table(value):
        return None
    table = TableInput(value, owner, 2).indicators(trim=False)
    if len(table.names) == 1 and str(table.names[0]) not in known and table.names[0] in (None, 0, owner, "value"):
        return None
    are_unnamed = all(name is None for name in table.names)
    if are_unnamed and len(table.names) != len(names):
        raise InputError(f"{owner} has {len(table.names)} columns without names, for {len(names)} series; name them")
    return [(name, table.only([j])) for j, name in enumerate(names if are_unnamed else table.names)]


def by_name(owner: str, value: Any, names: Sequence[Hashable], by: Sequence[Hashable] = ()) -> dict[int, Any] | None:
    """What each series is given, by its position. None if the value is one for all. `by` are a long table's keys."""
    found = entries(owner, value, names, by)
    if found is None:
        return None
    return dict(zip(positions(owner, [name for name, _ in found], names), (own for _, own in found), strict=True))


def for_one_series(owner: str, value: Any, names: Sequence[Hashable]) -> Any:
    """The entry that belongs to a single series, which goes by the first of these names that has one."""
    if isinstance(value, int | float):
        return value
    names = [name for name in names if name is not None]
    found = entries(owner, value, names or [None]) if _is_table(value) or isinstance(value, Mapping) else None
    if found is None:
        return value
    given = {str(name): own for name, own in found}
    if mine := [given[str(name)] for name in names if str(name) in given]:
        return mine[0]
    if len(found) == 1 and np.ndim(found[0][1]):
        return found[0][1]
    fault = f"none is named {shown(names[0])}" if names else "y has no name to choose one by"
    raise InputError(f"{owner} has the series {listed(list(given), 5)}, and {fault}; pass one series")

"""Long tables whose keys the caller names: a table for each series, and the form in which to give results back."""

from collections.abc import Hashable
from typing import Any, NamedTuple

from tsdisagg2py.dates.words import role_of
from tsdisagg2py.errors import IgnoredArgumentWarning
from tsdisagg2py.inputs.table_input import TableInput
from tsdisagg2py.options import shown
from tsdisagg2py.tables.cells import library_of
from tsdisagg2py.tables.interpretation import Interpretation
from tsdisagg2py.tables.periods import REPEATS
from tsdisagg2py.tables.pivot import Series
from tsdisagg2py.tables.series import is_named_as_value
from tsdisagg2py.tables.series_table import SeriesTable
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
        labels = TableInput(data, owner, 2).column_names
    return tuple(key for key in by if key in labels)


def read_long(data: Any, owner: str, keys: tuple[Hashable, ...]) -> tuple[dict[Hashable, SeriesTable], Form]:
    """Each series by its key, or by the tuple of its keys, in order of appearance. x has all its columns of numbers."""
    source = TableInput(data, owner, 2, keys)
    selection = source.selection()
    selection.warn_of_left_out(coarsest=owner == "y", harmless=[REPEATS] if owner != "x" else [])
    found: dict[Hashable, SeriesTable] = {}
    for table in selection.tables if owner == "y" else selection.tables[::-1]:
        values = table.roles.values
        if owner != "x":
            last = next((own for own in values if is_named_as_value(own.heading)), values[-1])
            if len(values) > 1 and not found:
                text = f"{owner} has several columns of values, and {shown(last.name)} is used"
                warn(text, IgnoredArgumentWarning)
            values = [last]
        by_key: dict[Hashable, list[Series]] = {}
        for series in table.series:
            if series.column in values and series.key not in found:
                by_key.setdefault(series.key, []).append(series)
        for key, own in by_key.items():
            found[key] = table.table(own, table.own_periods(own[0], may_be_coarser=owner == "x"))
    return found, _form(source.meaning, next(iter(found.values())).names[-1], getattr(data, "ndim", 2) == 1)


def _form(meaning: Interpretation, value: Hashable, is_series: bool) -> Form:
    """The periods keep the name of y's, unless that is such as "year", which they no longer are."""
    dated = meaning.periods.columns if meaning.periods else []
    is_kept = len(dated) == 1 and meaning.periods and not meaning.periods.is_label_in_r and dated[0].name is not None
    is_kept = is_kept and role_of(dated[0].name) not in ("year", "half", "quarter", "month", "week")
    period = dated[0].name if is_kept else "period"
    placed = [own for own in dated if own.is_label or len(dated) == 1]
    labels = [own.name if own in meaning.keys else period for own in meaning.columns if own in (*meaning.keys, *placed)]
    order = tuple(dict.fromkeys([*labels, period]))
    in_index = is_series or any(own.is_label for own in dated)
    levels = [own.name for own in meaning.keys if own.is_label]
    index = tuple(name for name in order if (in_index if name == period else name in levels))
    return Form(tuple(own.name for own in meaning.keys), period, value, order, index, is_series)

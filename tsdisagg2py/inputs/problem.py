"""The checked, immutable Problem that every method starts from."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import WEIGHTS, Aggregation
from tsdisagg2py.arrays import Floats, Frozen, Ints
from tsdisagg2py.dates.columns import role_of
from tsdisagg2py.dates.periods import Frequency
from tsdisagg2py.dates.timeline import DatedTimeline, Timeline
from tsdisagg2py.errors import DateColumnWarning, IdentificationError, InputError
from tsdisagg2py.inputs.alignment import Layout, align, read_s
from tsdisagg2py.inputs.columns import Columns, as_numbers, library_of, read_columns
from tsdisagg2py.inputs.frames import split_dates, split_numbered_dates
from tsdisagg2py.inputs.r_objects import read_r_object
from tsdisagg2py.notices import warn


@dataclass(frozen=True, eq=False)
class Problem(Frozen):
    y: Floats  # one value for each low-frequency period, NaN where it is unobserved
    x: Floats  # one row for each high-frequency period; no columns without an indicator
    aggregation: Aggregation  # from y's first observed period to its last
    timeline: Timeline
    name: Hashable
    x_names: tuple[Hashable, ...]
    others: tuple["Problem", ...] = ()  # the series that a joint model takes beside y, in place of x

    @property
    def totals(self) -> Floats:
        """The observed values of y."""
        return self.y[~np.isnan(self.y)]

    @property
    def series(self) -> tuple["Problem", ...]:
        """Every series of a joint model, y first."""
        return (self, *self.others)

    @property
    def series_names(self) -> tuple[str, ...]:
        """The series' own names, with y, X1, X2, … for those that have none, or for all if two share one."""
        plain = ("y", *(f"X{j + 1}" for j in range(len(self.others))))
        given = [series.name for series in self.series]
        names = tuple(name if isinstance(name, str) else other for name, other in zip(given, plain, strict=True))
        return names if len(set(names)) == len(names) else plain

    @property
    def is_positive(self) -> bool:
        return bool((self.totals > 0).all() and (self.x > 0).all())

    def label(self, row: int) -> str:
        """A high-frequency period as messages name it."""
        return self.timeline.labels(np.array([row]))[0]

    def total_label(self, position: int) -> str:
        """One of `totals`, by the high-frequency periods that it spans."""
        C = self.aggregation
        return f"{self.label(C.starts[position])} to {self.label(C.stops[position] - 1)}"

    def cut(self, known: int, n: int) -> "Problem":
        """The first n rows, with the totals that were complete after `known` rows."""
        C = self.aggregation
        observed = C.observed & (C.edges[1:] <= known)
        if not observed.any():
            raise IdentificationError(
                f"{options.shown(self.name or 'a series')} has no value before {self.label(known)}"
            )
        count = int(np.flatnonzero(observed)[-1]) + 1
        aggregation = Aggregation(C.edges[: count + 1], observed[:count], n, C.type)
        y = self.y[: np.flatnonzero(~np.isnan(self.y))[aggregation.N - 1] + 1]
        others = tuple(other.cut(n, n) for other in self.others)
        return Problem(y, self.x[:n], aggregation, self.timeline.resized(n), self.name, self.x_names, others)

    def extended(self, periods: int) -> "Problem":
        """For a joint model: with further unobserved periods of y, and as many rows as those need."""
        C = self.aggregation
        options.check_size("the forecast", int(C.edges[-1]) + periods * int(C.lengths[-1]))
        edges = np.append(C.edges, self.timeline.later_edges(C.edges, periods))
        n = max(C.n, int(edges[-1]))
        timeline = self.timeline.resized(n)

        def longer(series: Problem, aggregation: Aggregation) -> Problem:
            return replace(series, x=np.empty((n, 0)), aggregation=replace(aggregation, n=n), timeline=timeline)

        own = longer(self, replace(C, edges=edges, observed=np.append(C.observed, np.zeros(periods, bool))))
        return replace(own, others=tuple(longer(other, other.aggregation) for other in self.others))


def read_table(data: Any, owner: str, least: int | None = None) -> Columns:
    """Any supported container as columns, with its dates apart."""
    if isinstance(data, Columns):
        return data
    table = read_r_object(data, owner) if library_of(data) == "rpy2" else read_columns(data, owner, least)
    table.check_shape(owner)
    return table if table.dates else split_dates(owner, table, _index_of(data))


def _index_of(data: Any) -> Any:
    return getattr(data, "index", None) if library_of(data) == "pandas" else None


def read_inputs(y: Any, x: Any, s: int | Frequency | None) -> tuple[Columns, Columns | None]:
    """Whole numbers such as a year column count as dates only in a call that R could not make."""
    low = read_table(y, "y")
    least = len(low) * (s if isinstance(s, int) else 4 if s is None and not low.dates else 2)
    high = None if x is None else read_table(x, "x", least)
    if low.dates or (high and high.dates) or isinstance(s, Frequency):
        low = low if low.dates else split_numbered_dates("y", low, _index_of(y))
        high = high if not high or high.dates else split_numbered_dates("x", high, _index_of(x))
    for name in high.names if high else ():
        if role_of(name):
            warn(
                f"x's column {name!r} is used as an indicator, although its name suggests a date; "
                "if it is one, drop it or give y and x real dates",
                DateColumnWarning,
            )
    return low, high


def in_date_order(table: Columns, column: int, what: str) -> Floats:
    numbers = as_numbers(table.cells[column], what)
    return numbers[table.dates.order] if table.dates else numbers


def _where(table: Columns, position: int) -> str:
    """A row, counted as the caller counts it."""
    if not table.dates:
        return f"row {position + 1}"
    periods = table.dates.first_reading
    return f"row {table.dates.order[position] + 1} ({periods.label(position)})"


def _indicators(high: Columns) -> Floats:
    titles = [
        f"column {j + 1}" + (f" ({options.shown(name)})" if isinstance(name, str) else "")
        for j, name in enumerate(high.names)
    ]
    x = np.column_stack([in_date_order(high, j, f"{title} of x") for j, title in enumerate(titles)])
    if not np.isfinite(x).all():
        row, j = np.argwhere(~np.isfinite(x))[0]
        raise InputError(f"x is {x[row, j]} in {_where(high, row)}, {titles[j]}; an indicator must be complete")
    return x


def check_cover(layout: Layout, edges: Ints) -> None:
    """The rows must reach over every observed period of y."""
    if edges[0] >= 0 and edges[-1] <= layout.n:
        return
    timeline = layout.timeline
    if not isinstance(timeline, DatedTimeline):
        raise InputError(
            f"x has {layout.n} rows, but {edges[-1] // timeline.s} years at s={timeline.s} need {edges[-1]}"
        )
    first, last, start, end = timeline.labels(np.array([0, layout.n - 1, edges[0], edges[-1] - 1]))
    fault = "starts too late" if edges[0] < 0 else "ends too early"
    raise InputError(
        f"x {fault}: its {layout.n} rows run from {first} to {last}, but y needs {edges[-1] - edges[0]}, "
        f"from {start} to {end}; extend x or shorten y"
    )


def observed_series(
    table: Columns, column: int, edges: Ints, n: int, type: str, owner: str
) -> tuple[Floats, Aggregation]:
    """A series' values, and its aggregation from the first observed period to the last."""
    values = in_date_order(table, column, owner)
    if np.isinf(values).any():
        position = int(np.argmax(np.isinf(values)))
        raise InputError(f"{owner} is {values[position]} in {_where(table, position)}")
    observed = ~np.isnan(values)
    if not observed.any():
        raise InputError(f"{owner} has no observed value")
    first, last = np.flatnonzero(observed)[[0, -1]]
    aggregation = Aggregation(edges[first : last + 2], observed[first : last + 1], n, type)
    if not aggregation.lengths.all():
        raise InputError(f"a period of {owner} has no business day in x's calendar")
    return values, aggregation


def build_problem(y: Any, x: Any, s: Any, type: Any, da: Any = None, dz: Any = None) -> Problem:
    if isinstance(y, Problem):  # the tools that refit a method hand it one ready made
        return y
    type, s = options.choice("type", type, WEIGHTS), read_s(s)
    low, high = read_inputs(y, x, s)
    layout = align(low, high, s, da, dz)
    options.check_size("the result", layout.n)
    totals, aggregation = observed_series(low, -1, layout.edges, layout.n, type, "y")
    check_cover(layout, aggregation.edges)
    indicators = _indicators(high) if high else np.empty((layout.n, 0))
    names = tuple(high.names) if high else ()
    return Problem(totals, indicators, aggregation, layout.timeline, low.names[-1], names)

"""The checked, immutable Problem that every method starts from."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from types import NoneType
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import WEIGHTS, Aggregation
from tsdisagg2py.arrays import Bools, Floats, Frozen, Ints
from tsdisagg2py.caches import SHORT, SmallCache
from tsdisagg2py.dates.reading import INDICATOR, first_reading
from tsdisagg2py.dates.targets import Ratio
from tsdisagg2py.dates.timeline import DatedTimeline, Timeline
from tsdisagg2py.errors import DateWarning, FileReadingWarning, IdentificationError, InputError
from tsdisagg2py.inputs.alignment import align, read_s
from tsdisagg2py.inputs.misplaced_totals import check_repeats
from tsdisagg2py.inputs.spans import Layout, Spans
from tsdisagg2py.inputs.table_input import stacks_frequencies
from tsdisagg2py.inputs.y_and_x import read_inputs
from tsdisagg2py.tables.series_table import SeriesTable
from tsdisagg2py.totals import Totals, disjoint
from tsdisagg2py.warning import warn

_SHAPES = SmallCache[tuple[Layout, Aggregation, Bools | None]](16)


@dataclass(frozen=True, eq=False)
class Problem(Frozen):
    y: Floats  # one value for each low-frequency period, NaN where it is unobserved
    x: Floats  # one row for each high-frequency period; no columns without an indicator
    aggregation: Aggregation  # from y's first observed period to its last
    timeline: Timeline
    name: Hashable
    x_names: tuple[Hashable, ...]
    others: tuple["Problem", ...] = ()  # the series that a joint model takes beside y, in place of x
    target: DatedTimeline | None = None  # where the rows are days that stand in for periods which straddle y's
    further: Totals | None = None  # the totals that overlap those of `aggregation`; they are NaN in `y`
    weights: Floats | None = None  # of the rows, where y is a weighted average

    @property
    def totals(self) -> Floats:
        """The observed values of y."""
        return self.y[~np.isnan(self.y)]

    @property
    def all_totals(self) -> Totals:
        return Totals.of(self.aggregation, self.totals) + self.further

    def matrix(self, totals: Totals) -> Any:
        """The sparse matrix that takes the series to these sums or averages."""
        M = totals.sums(np.ones(len(self.x)) if self.weights is None else self.weights)
        if self.aggregation.type == "average":
            lengths = totals.stops - totals.starts
            sums = np.repeat(M @ np.ones(len(self.x)), lengths)
            M.data = np.divide(M.data, sums, out=1 / np.repeat(lengths, lengths), where=sums > 0)
        return M

    @property
    def own_names(self) -> tuple[Hashable, ...]:
        """Those by which a table for several series may call this one."""
        return (self.name, *self.x_names[: len(self.x_names) == 1])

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

    @property
    def is_non_negative(self) -> bool:
        return bool(
            (self.totals >= 0).all() and (self.x >= 0).all() and not (self.further and self.further.values.min() < 0)
        )

    @property
    def gathering(self) -> Aggregation:
        """From the days to the periods of `target`."""
        assert self.target and isinstance(self.timeline, DatedTimeline)
        starts, stops, _ = self.timeline.periods.locate(self.target.periods)
        G = Aggregation(np.append(starts, stops[-1]), np.ones(len(starts), bool), len(self.x), self.aggregation.type)
        return G if self.weights is None else G.weighted(self.weights)

    def on_target(self, days: Floats) -> "Problem":
        """That of the target's periods. Its totals are those of these days between the bounds that both share."""
        assert self.target
        G, C = self.gathering, self.aggregation
        edges = np.union1d(np.flatnonzero(np.isin(G.edges, C.edges)), [0, G.N])
        shared = Aggregation(edges, np.ones(len(edges) - 1, bool), G.N, C.type)
        return Problem(shared.apply(G.apply(days)), G.apply(self.x), shared, self.target, self.name, self.x_names)

    def label(self, row: int) -> str:
        """A high-frequency period as messages name it."""
        return self.timeline.labels(np.array([row]))[0]

    def span_label(self, start: int, stop: int) -> str:
        return self.label(start) + f" to {self.label(stop - 1)}" * bool(stop - start > 1)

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
        aggregation = Aggregation(
            C.edges[: count + 1], observed[:count], n, C.type, None if C.factors is None else C.factors[:n]
        )
        y = self.y[: np.flatnonzero(~np.isnan(self.y))[aggregation.N - 1] + 1]
        others = tuple(other.cut(n, n) for other in self.others)
        further = (self.further and self.further[self.further.stops <= known]) or None
        weights, timeline = None if self.weights is None else self.weights[:n], self.timeline.resized(n)
        return Problem(y, self.x[:n], aggregation, timeline, self.name, self.x_names, others, None, further, weights)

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


def _where(table: SeriesTable, position: int, role: str = INDICATOR) -> str:
    """A row, counted as the caller counts it."""
    if not table.dates:
        return f"row {position + 1}"
    return f"row {table.dates.order[position] + 1} ({first_reading(table.dates, role).label(position)})"


def indicators(high: SeriesTable, layout: Layout, type: str) -> Floats:
    """x's numbers, with a row for each row of the timeline."""
    titles = [
        f"column {j + 1}" + (f" ({options.shown(name)})" if isinstance(name, str) else "")
        for j, name in enumerate(high.names)
    ]
    x = np.column_stack([high.numbers(j, f"{title} of x") for j, title in enumerate(titles)])
    if not np.isfinite(x).all():
        row, j = np.argwhere(~np.isfinite(x))[0]
        raise InputError(f"x is {x[row, j]} in {_where(high, row)}, {titles[j]}; an indicator must be complete")
    if layout.x_periods is None:
        return x
    assert isinstance(layout.timeline, DatedTimeline)
    starts, stops, _ = layout.timeline.periods.locate(layout.x_periods)
    holder = np.maximum(np.searchsorted(starts, np.arange(layout.timeline.n), side="right") - 1, 0)
    return (x / (stops - starts)[:, None] if type == "sum" else x)[holder]


def check_cover(timeline: Timeline, edges: Ints, totals: int = 1) -> None:
    """The rows must reach over every observed period of y, of which there are `totals`."""
    n = timeline.n
    if edges[0] >= 0 and edges[-1] <= n:
        return
    is_one_period = totals > 1 and round((edges[-1] - edges[0]) / n) == totals
    repeat = f". If x holds one period's shares, repeat them: x=numpy.tile(shares, {totals})" * is_one_period
    if not isinstance(timeline, DatedTimeline):
        count = f"{edges[-1] // timeline.s} years at s={timeline.s}" if timeline.starts is None else "y's periods"
        raise InputError(f"x has {n} rows, but {count} need {edges[-1] - min(edges[0], 0)}{repeat}")
    fault = "starts too late" if edges[0] < 0 else "ends too early"
    first, last = timeline.labels(np.array([0, n - 1]))
    if timeline.periods.spans is not None:
        raise InputError(f"x {fault} for y: its {n} rows run from {first} to {last}; extend x or shorten y")
    start, end = timeline.labels(np.array([edges[0], edges[-1] - 1]))
    raise InputError(
        f"x {fault}: its {n} rows run from {first} to {last}, but y needs {edges[-1] - edges[0]}, "
        f"from {start} to {end}; extend x or shorten y{repeat}"
    )


def overlap_error(total: str) -> InputError:
    return InputError(f"{total} overlaps another; only denton, cholette and auto take totals that overlap")


def observed_series(
    table: SeriesTable, column: int, spans: Spans, n: int, type: str, owner: str
) -> tuple[Floats, Aggregation]:
    """A series' values, and its aggregation from the first observed period to the last. A gap is unobserved."""
    values = table.numbers(column, owner)
    if np.isinf(values).any():
        position = int(np.argmax(np.isinf(values)))
        raise InputError(f"{owner} is {values[position]} in {_where(table, position, type)}")
    observed = ~np.isnan(values)
    if not observed.any():
        raise InputError(f"{owner} has no observed value")
    first, last = np.flatnonzero(observed)[[0, -1]]
    starts, stops = (own[first : last + 1] for own in spans)
    observed = observed[first : last + 1]
    if (starts[1:] < stops[:-1]).any():
        starts, stops, observed = starts[observed], stops[observed], observed[observed]
        if (overlaps := starts[1:] < stops[:-1]).any():
            row = np.flatnonzero(~np.isnan(values))[overlaps.argmax() + 1]
            raise overlap_error(f"{owner}'s {_where(table, row, type)}")
    if (stops == starts).any():
        raise InputError(f"a period of {owner} has no business day in x's calendar")
    if (starts[1:] == stops[:-1]).all():
        return values, Aggregation(np.append(starts, stops[-1]), observed, n, type)
    edges = np.union1d(starts, stops)
    return values, Aggregation(edges, np.isin(edges[:-1], starts[observed]), n, type)


def build_problem(
    y: Any,
    x: Any,
    s: Any,
    type: Any,
    da: Any = None,
    dz: Any = None,
    is_r_function: bool = False,
    overlap: bool = False,
) -> Problem:
    """`overlap` says that the method can take totals that overlap."""
    problem = y if isinstance(y, Problem) else _read(y, x, s, type, da, dz, is_r_function)  # refits bring their own
    if overlap or problem.further is None:
        return problem
    span = problem.span_label(problem.further.starts[0], problem.further.stops[0])
    if not (isinstance(y, Problem) or stacks_frequencies(y)):
        raise overlap_error(f"y's total for {span}")
    warn(f"{overlap_error(f'the total for {span}')}, so such totals are left out", FileReadingWarning)
    return replace(problem, further=None)


def _read(y: Any, x: Any, s: Any, type: Any, da: Any, dz: Any, is_r_function: bool) -> Problem:
    type, s = options.choice("type", type, WEIGHTS), read_s(s)
    low, high = read_inputs(y, x, s, type, (da, dz), is_r_function)
    totals = low.numbers(-1, "y")
    check_repeats(totals, low.dates, high.dates if high else None, type)
    short = len(high) <= SHORT if high else isinstance(s, int | None) and len(low) * (s or 4) <= SHORT
    if (
        short
        and low.bands is None
        and not low.labels
        and {da.__class__, dz.__class__} <= {int, NoneType}
        and not np.isinf(totals).any()
    ):
        key = (low.dates, np.isnan(totals).tobytes(), high and (high.dates, len(high)), s, type, da, dz)
        layout, aggregation, further = _SHAPES.get(key, lambda: _shape(low, high, s, type, da, dz))
    else:
        layout, aggregation, further = _shape(low, high, s, type, da, dz)
    x = indicators(high, layout, type) if high else np.empty((layout.timeline.n, 0))
    names = tuple(high.names) if high else ()
    problem = Problem(totals, x, aggregation, layout.timeline, low.names[-1], names, target=layout.target)
    if further is None:
        return problem
    others = Totals.over(*layout.spans, totals, type)[further]
    return replace(problem, y=np.where(further, np.nan, totals), further=others)


def _shape(
    low: SeriesTable, high: SeriesTable | None, s: Ratio, type: str, da: Any, dz: Any
) -> tuple[Layout, Aggregation, Bools | None]:
    """All that follows from the dates and from y's gaps. The last is the values of y that overlap the aggregation."""
    layout = align(low, high, s, type, da, dz)
    options.check_size("the result", layout.timeline.n)
    (starts, stops), further, values = layout.spans, None, low.numbers(-1, "y")
    if (starts[1:] < stops[:-1]).any() and (given := np.isfinite(values)).any():
        check_cover(layout.timeline, np.array([starts[given].min(), stops[given].max()]))
        further = given.copy()
        further[given] = ~disjoint(starts[given], stops[given])
        cells = np.empty(len(values))
        cells[low.order] = np.where(further, np.nan, values)
        low, further = replace(low, names=[None], cells=[cells]), further if further.any() else None
    aggregation = observed_series(low, -1, layout.spans, layout.timeline.n, type, "y")[1]
    check_cover(layout.timeline, aggregation.edges, len(aggregation.lengths))
    if high and not high.dates and s is None and low.bands is None:
        _check_count(len(low), len(high), int(layout.spans.stops[-1]))
    return layout, aggregation, further


def _check_count(totals: int, rows: int, covered: int) -> None:
    """Without dates or s, an x that runs on for longer than y lasts is more likely of a higher frequency."""
    likely = next((s for s in (365, 90, 52, 12) if s <= rows / totals < 1.5 * s), None)
    if likely and rows >= 2 * covered:
        warn(
            f"x has no dates, so s={covered // totals} is assumed, and {rows - covered} of its {rows} rows are "
            f"extrapolated; if it has {likely} rows to each value of y, use s={likely}",
            DateWarning,
        )

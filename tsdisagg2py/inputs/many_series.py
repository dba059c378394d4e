"""Tables of many series that share their periods, and so one reading of the dates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import WEIGHTS, Aggregation
from tsdisagg2py.arrays import Floats, Ints
from tsdisagg2py.dates.periods import year_numbers
from tsdisagg2py.dates.targets import Ratio, Target
from tsdisagg2py.dates.timeline import DatedTimeline
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.alignment import align, read_s
from tsdisagg2py.inputs.pairing import only_reading
from tsdisagg2py.inputs.problem import Problem, indicators
from tsdisagg2py.inputs.spans import Layout, Spans
from tsdisagg2py.tables.cells import as_numbers
from tsdisagg2py.tables.series_table import SeriesTable


def check_distinct(names: Sequence[Any], owner: str) -> None:
    if len(set(names)) < len(names):
        seen = set[Any]()
        twice = next(name for name in names if name in seen or seen.add(name))  # type: ignore[func-returns-value]
        raise InputError(f"{owner} has two series named {options.shown(twice)}; give each a name of its own")


def matrix(table: SeriesTable, owner: str) -> Floats:
    """Periods × series, in the caller's order."""
    if all(type(cells) is np.ndarray and cells.dtype == float for cells in table.cells):
        return np.array(table.cells).T
    names = (f"column {j + 1}" if name is None else options.shown(name) for j, name in enumerate(table.names))
    return np.array([as_numbers(cells, f"{name} of {owner}") for name, cells in zip(names, table.cells, strict=True)]).T


def stand_in(table: SeriesTable, observed: Any) -> SeriesTable:
    """One series on the table's dates, which is observed in these rows."""
    return replace(table, names=[None], cells=[np.where(observed, 1.0, np.nan)])


def without_totals(x: SeriesTable, s: Any, type: Any, da: Any, dz: Any) -> Problem:
    """x on its own timeline. y's periods are its whole years, or blocks of s rows, and `y` holds ones."""
    type, s = options.choice("type", type, WEIGHTS), read_s(s)
    if x.dates and not isinstance(s, tuple):
        reading = only_reading(x.dates)
        year = int(year_numbers(reading.periods.starts([0]))[0])
        timeline = DatedTimeline(reading.periods, None, year, x.dates, reading.side, own_stamps=True)
        if isinstance(s, Target) and s.meant_for(None).frequency != replace(reading.periods.frequency, holidays=()):
            raise InputError(f"s asks for {s}, but x is in {reading.periods}; leave s out")
        if da not in (None, year) or dz not in (None, int(timeline.year_and_period()[0][-1])):
            raise InputError(f"da or dz contradicts x's dates ({reading.periods}); leave them out")
        edges = _year_edges(timeline, s)
        layout = Layout(Spans(edges[:-1], edges[1:]), timeline)
    else:
        count = len(s) if isinstance(s, tuple) else max(len(x) // (s if isinstance(s, int) else 4), 1)
        layout = align(SeriesTable([None], [np.ones(count)]), x, s, type, da, dz)
        edges = np.append(0, layout.spans.stops[layout.spans.stops <= len(x)])
    whole = len(edges) > 1
    edges = edges if whole else np.array([0, len(x)])
    C = Aggregation(edges, np.full(len(edges) - 1, whole), len(x), type)
    return Problem(
        np.where(C.observed, 1.0, np.nan), indicators(x, layout, type), C, layout.timeline, None, tuple(x.names)
    )


def _year_edges(timeline: DatedTimeline, s: Ratio) -> Ints:
    further = timeline if timeline.periods.spans is not None else timeline.resized(timeline.n + 1)
    position = further.year_and_period()[1] - 1
    return np.flatnonzero(position % s == 0 if isinstance(s, int) and timeline.periods.months else position == 0)


def with_totals(shared: Problem, y: Floats, name: Any) -> Problem:
    """The problem of one series whose totals are among those of `shared`."""
    C, held = shared.aggregation, ~np.isnan(y[~np.isnan(shared.y)])
    if not held.all():
        periods = np.flatnonzero(C.observed)[held]
        first, stop = (periods[0], periods[-1] + 1) if len(periods) else (0, 1)
        C = replace(C, edges=C.edges[first : stop + 1], observed=np.isin(np.arange(first, stop), periods))
    return replace(shared, y=y, aggregation=C, name=name)

"""Several series for a joint model, each with its own frequency, type and span, on one timeline."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import WEIGHTS
from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.periods import Frequency
from tsdisagg2py.dates.timeline import DatedTimeline
from tsdisagg2py.errors import InputError, SizeLimitError
from tsdisagg2py.inputs.alignment import Layout, align, locate_series, read_s
from tsdisagg2py.inputs.columns import Columns, is_vector, library_of
from tsdisagg2py.inputs.problem import Problem, check_cover, observed_series, read_inputs

MAX_SERIES = 10


def _separate_parts(x: Any, by_ratio: bool) -> list[tuple[Any, Any]] | None:
    """x's names and series, if it is a dict or list of series that do not share their rows."""
    parts = list(x.items()) if isinstance(x, Mapping) else [(None, p) for p in x] if isinstance(x, list | tuple) else []
    if not parts or not all(is_vector(part) for _, part in parts):
        return None
    labelled = all(library_of(part) or isinstance(part, Columns) for _, part in parts)
    dated = labelled and any(
        isinstance(part, Columns) or getattr(part, "ndim", 1) > 1 or _has_own_dates(part) for _, part in parts
    )
    return parts if dated or (by_ratio and len(parts) <= MAX_SERIES) else None


def _has_own_dates(series: Any) -> bool:
    if library_of(series) == "pandas":
        return type(series.index).__name__ != "RangeIndex" or series.index.start != 0
    return hasattr(series, "columns") or library_of(series) == "rpy2"


def _read(y: Any, x: Any, s: int | Frequency | None, by_ratio: bool) -> tuple[Columns, list[Columns]]:
    parts = _separate_parts(x, by_ratio)
    if parts is None:
        low, high = read_inputs(y, x, s)
        return low, [high] if high else []
    pairs = [read_inputs(y, part, s) for _, part in parts]
    tables = [
        replace(table, names=[name]) if name is not None and len(table.names) == 1 else table
        for (name, _), (_, table) in zip(parts, pairs, strict=True)
        if table
    ]
    return next((low for low, _ in pairs if low.dates), pairs[0][0]), tables


def _months(table: Columns) -> int:
    return table.dates.first_reading.frequency.months if table.dates else 0


def _pacesetter(low: Columns, tables: list[Columns], s: int | Frequency | None) -> Columns | None:
    """The table whose rows are the high-frequency periods, unless s asks for finer ones than any has."""
    finest = min(tables, key=_months, default=None)
    if finest and finest.dates and low.dates and s is not None:
        wanted = s.months if isinstance(s, Frequency) else _months(low) / s
        if wanted < _months(finest) and wanted == int(wanted):
            return None
    return finest if finest is None or not low.dates or _months(finest) <= _months(low) else None


def _edges(table: Columns, pace: Columns | None, layout: Layout, ratio: int) -> Ints:
    if table is pace or not table.dates:
        options.check_size("x", len(table) * ratio)
        return np.arange(len(table) + 1) * ratio
    if not isinstance(layout.timeline, DatedTimeline):
        raise InputError("the series in x have dates, but y has none to match them; give y dates")
    return locate_series(table.dates, layout.timeline.periods)


def build_joint_problem(y: Any, x: Any, s: Any, type: Any, da: Any, dz: Any, horizon: Any) -> Problem:
    """y's Problem, with x's series as its `others`. The timeline spans them all, and then the horizon."""
    if isinstance(y, Problem):
        return y
    by_ratio = isinstance(s, list | tuple) and len(s) > 0
    horizon = options.whole("horizon", horizon, least=0)
    own_s = read_s(s[0] if by_ratio else s, least=1)
    low, tables = _read(y, x, own_s, by_ratio)
    series = [(low, -1), *((table, j) for table in tables for j in range(len(table.names)))]
    if len(series) > MAX_SERIES:
        raise SizeLimitError(f"y and x hold {len(series)} series, and the limit for a joint model is {MAX_SERIES}")
    types = options.for_each_series("type", type, len(series))
    ratios = [options.whole("s", r, least=1) for r in options.for_each_series("s", s if by_ratio else 1, len(series))]
    if by_ratio and any(table.dates for table in tables):
        raise InputError("a list for s is for series without dates; leave s out, or name the target frequency")

    pace = None if by_ratio else _pacesetter(low, tables, own_s)
    layout = align(low, pace, own_s, da, dz, equal=True)
    edges = [layout.edges, *(_edges(t, pace, layout, r) for (t, _), r in zip(series[1:], ratios[1:], strict=True))]
    if pace and not (pace.dates and low.dates):  # without dates, a short x is more likely a mistake than a ragged edge
        check_cover(layout, observed_series(low, -1, layout.edges, layout.n, "sum", "y")[1].edges)
    early = -min(int(own[0]) for own in edges)
    n = early + max(int(own[-1]) for own in edges) + horizon
    options.check_size("the result", n, len(series))
    timeline = layout.timeline.resized(n, early)

    problems = []
    for i, ((table, j), own, kind) in enumerate(zip(series, edges, types, strict=True)):
        owner = f"series {i} of x" if i else "y"
        kind = options.choice("type", kind, WEIGHTS)
        values, C = observed_series(table, j, own + early, n, kind, owner)
        problems.append(Problem(values, np.empty((n, 0)), C, timeline, table.names[j], ()))
    return replace(problems[0], others=tuple(problems[1:]))

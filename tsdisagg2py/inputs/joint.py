"""Several series for a joint model, each with its own frequency, type and span, on one timeline."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import WEIGHTS
from tsdisagg2py.containers.unpacking import is_plain
from tsdisagg2py.dates.periods import Periods
from tsdisagg2py.dates.reading import INDICATOR, first_reading
from tsdisagg2py.dates.targets import Ratio, Target, by_count
from tsdisagg2py.dates.timeline import DatedTimeline
from tsdisagg2py.errors import InputError, SizeLimitError
from tsdisagg2py.inputs.alignment import align, read_s
from tsdisagg2py.inputs.by_date import locate_series
from tsdisagg2py.inputs.problem import Problem, check_cover, observed_series
from tsdisagg2py.inputs.spans import Layout, Spans
from tsdisagg2py.inputs.table_input import TableInput
from tsdisagg2py.inputs.y_and_x import read_inputs
from tsdisagg2py.tables.cells import is_vector, library_of
from tsdisagg2py.tables.series_table import SeriesTable
from tsdisagg2py.warning import collecting, ignoring

MAX_SERIES = 10


def _separate_parts(x: Any, by_ratio: bool) -> list[tuple[Any, Any]] | None:
    """x's names and series, if it is a dict or list of series that do not share their rows."""
    parts = list(x.items()) if isinstance(x, Mapping) else [(None, p) for p in x] if isinstance(x, list | tuple) else []
    if not parts or not all(is_vector(part) or library_of(part) for _, part in parts):
        return None
    if len(parts) > MAX_SERIES:
        return None
    return parts if by_ratio or all(_has_own_labels(part) for _, part in parts) else None


def _has_own_labels(series: Any) -> bool:
    if is_plain(series):
        return False
    with suppress(InputError):
        return TableInput(series, "x", 2).has_labels
    return False


def _read(
    y: Any, x: Any, s: Ratio, role: str, years: tuple[Any, Any], by_ratio: bool
) -> tuple[SeriesTable, list[SeriesTable]]:
    parts = _separate_parts(x, by_ratio)
    if parts is None:
        low, high = read_inputs(y, x, s, role, years, counted=not by_ratio)
        return low, [high] if high else []
    with ignoring():  # which says each thing once
        pairs = [read_inputs(y, part, s, role, years, counted=not by_ratio) for _, part in parts]
    tables = [
        replace(table, names=[name]) if name is not None and len(table.names) == 1 else table
        for (name, _), (_, table) in zip(parts, pairs, strict=True)
        if table
    ]
    return next((low for low, _ in pairs if low.dates), pairs[0][0]), tables


def _length(table: SeriesTable, role: str = INDICATOR) -> float:
    return first_reading(table.dates, role).mean_seconds if table.dates else 0


def _pacesetter(low: SeriesTable, tables: list[SeriesTable], s: Ratio, role: str) -> SeriesTable | None:
    """The table whose rows are the high-frequency periods, unless s asks for finer ones than any has."""
    finest = min(tables, key=_length, default=None)
    if finest and finest.dates and low.dates and isinstance(s, int | Target):
        with suppress(InputError), collecting():
            periods = first_reading(low.dates, role)
            wanted = s.meant_for(periods) if isinstance(s, Target) else by_count(periods, s)
            if Periods(wanted.frequency, 0, 0).mean_seconds < _length(finest):
                return None
    if finest is None or not low.dates or first_reading(low.dates, role).has_gaps:
        return finest
    return finest if _length(finest) <= _length(low, role) else None


def _spans(table: SeriesTable, pace: SeriesTable | None, layout: Layout, ratio: int, role: str) -> Spans:
    timeline = layout.timeline
    if table is pace and layout.x_periods and isinstance(timeline, DatedTimeline):
        return Spans(*timeline.periods.locate(layout.x_periods)[:2])
    if table is pace or not table.dates:
        return Spans.even(len(table), ratio)
    if not isinstance(timeline, DatedTimeline):
        raise InputError("the series in x have dates, but y has none to match them; give y dates")
    return locate_series(table.dates, timeline.periods, role)


def _width(x: Any) -> int:
    table = TableInput(x, "x", 2)
    with collecting():
        return len((table.indicators() if table.has_dates else table.as_in_r(last_only=False)).names)


def _by_ratio(y: Any, x: Any, s: Any) -> bool:
    """Whether a list for s has an entry for each series. Otherwise it has one for each value of y."""
    if not isinstance(s, list | tuple) or not s:
        return False
    parts = _separate_parts(x, by_ratio=True)
    series = 1 + (len(parts) if parts else 0 if x is None else _width(x))
    return len(s) == series or len(s) != len(TableInput(y, "y"))


def build_joint_problem(
    y: Any,
    x: Any,
    s: Any,
    type: Any,
    da: Any,
    dz: Any,
    horizon: Any,
    check_size: Callable[[int, int], None] = lambda *_: None,
) -> Problem:
    """y's Problem, with x's series as its `others`. The timeline spans them all, and then the horizon.

    `check_size` gets the number of rows and of series as soon as those are known.
    """
    if isinstance(y, Problem):
        return y
    by_ratio = _by_ratio(y, x, s)
    horizon = options.whole("horizon", horizon, least=0)
    own_s = read_s(s[0] if by_ratio else s)
    low, tables = _read(
        y, x, own_s, str(type[0] if isinstance(type, list | tuple) and type else type).lower(), (da, dz), by_ratio
    )
    series = [(low, -1), *((table, j) for table in tables for j in range(len(table.names)))]
    if len(series) > MAX_SERIES:
        raise SizeLimitError(f"y and x hold {len(series)} series, and the limit for a joint model is {MAX_SERIES}")
    types = [options.choice("type", kind, WEIGHTS) for kind in options.for_each_series("type", type, len(series))]
    ratios = [options.whole("s", r, least=1) for r in options.for_each_series("s", s if by_ratio else 1, len(series))]
    if by_ratio and any(table.dates for table in tables):
        raise InputError("a list for s is for series without dates; leave s out, or name the target frequency")

    check_size(
        max(map(len, [low, *tables])) if not low.dates and not any(own.dates for own in tables) else 0, len(series)
    )
    pace = None if by_ratio else _pacesetter(low, tables, own_s, types[0])
    with ignoring():
        layout = align(low, pace, own_s, types[0], da, dz, equal=True)
        others = zip(series[1:], ratios[1:], types[1:], strict=True)
        spans = [layout.spans, *(_spans(table, pace, layout, ratio, kind) for (table, _), ratio, kind in others)]
    rows = layout.timeline.n
    if pace and not (pace.dates and low.dates):  # without dates, a short x is more likely a mistake than a ragged edge
        check_cover(layout.timeline, observed_series(low, -1, layout.spans, rows, "sum", "y")[1].edges)
    early = -min(0, *(int(own.starts[0]) for own in spans))
    n = early + max(int(own.stops[-1]) for own in spans) + horizon
    target = layout.target
    if target and isinstance(layout.timeline, DatedTimeline):  # the horizon counts the target's periods
        target = target.resized(target.n + horizon)
        n = max(n - horizon, early + int(layout.timeline.periods.locate(target.periods)[1][-1]))
    options.check_size("the result", n, len(series))
    check_size(n, len(series))
    timeline = layout.timeline.resized(n, early)

    problems = []
    for i, ((table, j), own, kind) in enumerate(zip(series, spans, types, strict=True)):
        values, C = observed_series(table, j, own.shifted(early), n, kind, f"series {i} of x" if i else "y")
        problems.append(Problem(values, np.empty((n, 0)), C, timeline, table.names[j], ()))
    return replace(problems[0], others=tuple(problems[1:]), target=target)

"""`weights`: averages in which the periods count unequally, by their days or by a volume."""

from dataclasses import replace
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats
from tsdisagg2py.dates.periods import seconds
from tsdisagg2py.dates.timeline import DatedTimeline, Timeline
from tsdisagg2py.dates.zones import DAY
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.by_name import for_one_series
from tsdisagg2py.inputs.by_period import by_row
from tsdisagg2py.inputs.problem import Problem


def weights_by_row(timeline: Timeline, weights: Any, type: str) -> Floats:
    """NaN where none is given."""
    if type != "average":
        raise InputError(f"weights make y a weighted average, so they need type='average', but type is {type!r}")
    if isinstance(weights, str):
        options.choice("weights", weights, ("days",))
        if not isinstance(timeline, DatedTimeline):
            raise InputError("weights='days' needs dates; give y dates, or give a weight for each period")
        return (seconds(timeline.periods.stops()) - seconds(timeline.periods.starts())) / DAY
    values = by_row(timeline, weights, "weights", may_reach_outside=True)
    if (values < 0).any():
        rows = np.flatnonzero(values < 0)[:1]
        raise InputError(f"weights must not be negative, but is {values[rows[0]]:g} in {timeline.labels(rows)[0]}")
    return values


def _on_rows(problem: Problem, weights: Any) -> Floats:
    """Where the rows are days, the weights may be those of the days or of the result's periods."""
    type = problem.aggregation.type
    if not problem.target or isinstance(weights, str):
        return weights_by_row(problem.timeline, weights, type)
    try:
        of_periods, G = weights_by_row(problem.target, weights, type), problem.gathering
    except InputError:
        return weights_by_row(problem.timeline, weights, type)
    return (of_periods / G.lengths)[G.owner]


def weighted(problem: Problem, weights: Any) -> Problem:
    """The problem in which y is Σwv/Σw."""
    if weights is None or problem.weights is not None:
        return problem
    values, totals = _on_rows(problem, for_one_series("weights", weights, problem.own_names)), problem.all_totals
    needed = totals.sums(np.ones(len(values))).T @ np.ones(len(totals)) > 0
    if (absent := np.isnan(values) & needed).any():
        raise InputError(f"weights has no value for {problem.label(int(absent.argmax()))}, which y covers; add it")
    values = np.where(np.isnan(values), np.nanmean(values), values)
    if not (sums := totals.sums(values) @ np.ones(len(values))).all():
        i = int(np.argmin(sums))
        span = problem.span_label(totals.starts[i], totals.stops[i])
        raise InputError(f"weights are all zero in {span}, so there is no average; make that value of y NaN")
    return replace(problem, aggregation=problem.aggregation.weighted(values), weights=values)

"""What `cholette` and `reconcile` share: how persistent an adjustment is, and how far each value may move."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats
from tsdisagg2py.dates.reading import first_reading
from tsdisagg2py.dates.timeline import DatedTimeline, Timeline
from tsdisagg2py.errors import InputError, NumericalError
from tsdisagg2py.inputs.by_name import for_one_series
from tsdisagg2py.inputs.by_period import by_row
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.inputs.table_input import TableInput, read_one
from tsdisagg2py.outputs.result import Result
from tsdisagg2py.tables.cells import is_vector, library_of
from tsdisagg2py.tables.series_table import SeriesTable
from tsdisagg2py.totals import Totals

MONTHLY_RHO = 0.9  # as Statistics Canada advises
MONTH = 365.25 / 12 * 86_400


def read_rho(rho: Any, problem: Problem) -> float:
    """For the problem's rows. Where those are days that stand in for longer periods, the caller's is converted."""
    if rho is None:
        return MONTHLY_RHO ** _months_a_row(problem)
    rho = options.number("rho", rho)
    least = 0 if problem.target else -1
    if not (least < rho <= 1 or rho == 0):
        raise InputError(f"rho must lie between {least} and 1, but is {rho:g}")
    return rho ** (1 / problem.gathering.lengths.mean()) if problem.target else rho


def _months_a_row(problem: Problem) -> float:
    timeline = problem.timeline
    if isinstance(timeline, DatedTimeline):
        return timeline.periods.months or timeline.periods.mean_seconds / MONTH
    return 12 / (timeline.per_year if timeline.starts is None else float(problem.aggregation.lengths.mean()))


def is_series(value: Any) -> bool:
    return is_vector(value) or isinstance(value, Result | SeriesTable | Mapping) or library_of(value) == "polars"


def _checked(name: str, values: Floats, default: float) -> Floats:
    if (values < 0).any() or np.isinf(values).any():
        raise InputError(
            f"{name} must be finite and not negative, but has {values[(values < 0) | np.isinf(values)][0]:g}"
        )
    return np.where(np.isnan(values), default, values)


def read_alterability(name: str, value: Any, problem: Problem) -> Floats:
    """For each row. A series gives 1 to the periods that it lacks."""
    value = for_one_series(name, value, problem.own_names)
    if not is_series(value):
        return _checked(name, np.full(len(problem.x), options.number(name, value)), 1.0)
    values = _checked(name, by_row(problem.target or problem.timeline, value, name), 1.0)
    return problem.gathering.repeat(values - 1) + 1 if problem.target else values


def read_y_alterability(name: str, value: Any, problem: Problem) -> Floats:
    """For each of y's periods, observed or not. A series gives 0 to those that it lacks."""
    value = for_one_series(name, value, problem.own_names)
    if not is_series(value):
        return _checked(name, np.full(len(problem.y), options.number(name, value)), 0.0)
    timeline: Timeline = problem.timeline
    if isinstance(timeline, DatedTimeline) and timeline.low:
        return _checked(name, by_row(replace(timeline, periods=timeline.low.part(0, len(problem.y))), value, name), 0.0)
    table = read_one(value, name, by_date=False)
    if table.dates or len(table) != len(problem.y):
        raise InputError(f"{name} needs a number for each of y's {len(problem.y)} values, without dates as y has none")
    return _checked(name, table.numbers(-1, name), 0.0)


def alterability_of_totals(value: Any, problem: Problem) -> Floats:
    """`y_alterability`, for each of `all_totals`. Where those overlap, a series is matched to them by its periods."""
    name, timeline = "y_alterability", problem.timeline
    if not problem.further:
        return read_y_alterability(name, value, problem)[~np.isnan(problem.y)]
    value, totals = for_one_series(name, value, problem.own_names), problem.all_totals
    if not is_series(value):
        return _checked(name, np.full(len(totals), options.number(name, value)), 0.0)
    table = TableInput(value, name).totals()
    if not table.dates or not isinstance(timeline, DatedTimeline):
        raise InputError(f"where y's periods overlap, {name} is one number, or a series that is dated as y is")
    starts, stops, _ = timeline.periods.locate(first_reading(table.dates, "sum"))
    given = Totals.over(starts, stops, _checked(name, table.numbers(-1, name), 0.0), problem.aggregation.type)
    by_span = dict(
        zip(zip(given.starts.tolist(), given.stops.tolist(), strict=True), given.values.tolist(), strict=True)
    )
    spans = list(zip(totals.starts.tolist(), totals.stops.tolist(), strict=True))
    if stray := sorted({span for span, own in by_span.items() if own} - {*spans}):
        raise InputError(f"{name} has a value for {problem.span_label(*stray[0])}, for which y has none; leave it out")
    return np.array([by_span.get(span, 0.0) for span in spans])


def scaled(x: Floats, power: float, alterability: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """√alterability·|x|^power, and the totals' variances, in a unit that makes the largest scale 1."""
    with np.errstate(all="ignore"):
        logs = np.log(alterability) / 2 + (np.where(x == 0, -np.inf, power * np.log(np.abs(x))) if power else 0.0)
        top = logs.max() if np.isfinite(logs.max()) else 0.0
        scale, variances = np.exp(logs - top), np.exp(np.log(variances) - 2 * top)
    if not np.isfinite(variances).all():
        raise NumericalError(f"power={power:g} overflows double precision on these data; use one nearer to 0.5")
    return scale, variances

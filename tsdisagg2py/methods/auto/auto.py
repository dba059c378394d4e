"""The recommended estimate: a Bayesian average of GLS models. Its steps are the other modules of this folder."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Bools, Floats, binary_unit
from tsdisagg2py.errors import IdentificationWarning
from tsdisagg2py.gls.constrained import Roughness
from tsdisagg2py.inputs.constraints import Constraints, read_constraints
from tsdisagg2py.inputs.parameters import indicator_names
from tsdisagg2py.inputs.problem import Problem, build_problem
from tsdisagg2py.inputs.weights import weighted
from tsdisagg2py.methods.adjustment import AdjustmentBounds, adjust
from tsdisagg2py.methods.auto.account import Weighted, describe, overreach, report_reach
from tsdisagg2py.methods.auto.average import Average, average
from tsdisagg2py.methods.auto.design import CLEAR_OF_ZERO, least_ratio
from tsdisagg2py.methods.auto.layout import WINDOW, SampleLayout
from tsdisagg2py.methods.auto.observations import Observations
from tsdisagg2py.methods.auto.result import AverageResult
from tsdisagg2py.methods.auto.thresholds import Choices, degree, each_way
from tsdisagg2py.methods.auto.uses import MIXED_SIGNS, Indicators, Use, rarer_sign
from tsdisagg2py.outputs.gathered import gathered
from tsdisagg2py.outputs.runs import recorded
from tsdisagg2py.warning import warn

BATCH_CELLS = 120_000  # rows × totals of the series that are fitted at once, which then stay in the cache
ERROR_YEARS = 1.0  # the memory of the estimate's error, and so the reach of a known value or a bound
LEAST_ROOM = 1e-3  # every row can move by this share of the largest error, so that any feasible constraints can be met


@recorded
def auto(
    y: Any,
    x: Any = None,
    *,
    s: int | str | Sequence[int] | None = None,
    type: options.Type = "sum",
    da: int | None = None,
    dz: int | None = None,
    lower: Any = "auto",
    upper: Any = None,
    known: Any = None,
    weights: Any = None,
) -> AverageResult:
    """Disaggregate y with nothing to choose. `summary()` says how far each indicator was trusted.

    Args:
        y, x, s, type, da, dz: As for `tsdisagg2()`.
        lower, upper: Bounds: a number, a dated series, or one value for each period with NaN for none.
            By default `lower` is 0, unless a total is negative or an indicator takes both signs.
        known: High-frequency values to keep and learn from: a dated series, or one for each period, with NaN.
        weights: With type="average", y is a weighted average: by "days", or by a series such as a volume.

    Examples:
        >>> from tsdisagg2py import models
        >>> y, x = [400, 430, 475], [48, 50, 49, 53, 51, 54, 53, 57, 56, 59, 58, 63]
        >>> fit = models.auto(y, x)
        >>> fit.conf_int().shape, float(fit.values[:4].sum().round(6))
        ((12, 2), 400.0)
    """
    problem = weighted(build_problem(y, x, s, type, da, dz, overlap=True), weights)
    by_default = isinstance(lower, str) and lower == "auto"
    constraints = read_constraints(problem, known, None if by_default else lower, upper)
    frame = SampleLayout.of(problem.aggregation, problem.timeline.per_year)
    floor = _floor(problem, frame, constraints) if by_default else -np.inf
    shown, constraints = constraints, constraints._replace(lower=np.maximum(constraints.lower, floor))
    values, stderr, lines = _estimate(problem, frame, constraints)
    n, of_sums = len(values), _of_sums(problem, constraints, stderr)
    values, stderr = _within_limits(problem, frame, values, stderr[:n], constraints)
    if floor == 0:
        lines.append("No total is negative, so the series is kept from falling below 0; lower=None lifts that.")
    report = "".join(f"{line}\n" for line in lines) + (constraints if values.min() == floor else shown).report(values)
    return gathered(
        AverageResult(
            problem, "Automatic average", values, stderr, constraints.lower, constraints.upper, report, of_sums
        )
    )


def _floor(problem: Problem, frame: SampleLayout, constraints: Constraints) -> float:
    """The default lower bound. It is 0, and sinks away as y turns negative, or an indicator takes both signs."""
    means, further = problem.totals / frame.sizes, constraints.known_totals + problem.further
    size = np.abs(means).mean() or 1.0
    least = min(means.min(), further.values.min(initial=0.0), constraints.upper.min(), 0.0)
    doubt = max(
        -100 * least / size, degree(rarer_sign(problem.x / binary_unit(problem.x)), *MIXED_SIGNS).max(initial=0)
    )
    return -np.inf if doubt >= 1 else 0.0 - size * doubt / (1 - doubt)


def _estimate(problem: Problem, frame: SampleLayout, constraints: Constraints) -> tuple[Floats, Floats, list[str]]:
    """The series, the standard errors of its rows and of any sums of them, and the lines of the summary."""
    indicators, names = Indicators(problem.totals / frame.sizes, problem.x, frame), indicator_names(problem, ())
    uses, left_out = indicators.uses()
    observations = Observations.of(problem, constraints)
    fits = [
        Weighted(weight * share, use, fit)
        for use, weight in uses.items()
        for share, fit in each_way(partial(_fit, problem, indicators, use, observations))
    ]
    values = np.sum([own.weight * own.fit.values[0] for own in fits], axis=0)
    unit = binary_unit(values)
    variances = sum(
        own.weight * ((own.fit.stderr / unit) ** 2 + ((own.fit.values - values) / unit) ** 2) for own in fits
    )
    lines = [warn(f"{names[j]} is left out: {why}", IdentificationWarning) + "." for j, why in left_out.items()]
    lines += describe(fits, names, frame.C.N)
    values = values[: len(problem.x)]
    lines += [] if observations else report_reach(problem, indicators, values, fits)
    return values, unit * np.sqrt(np.ravel(variances)), lines


def _of_sums(problem: Problem, constraints: Constraints, stderr: Floats) -> Floats | None:
    """The standard errors of the target's periods, which follow those of the days."""
    if not problem.target:
        return None
    G, C = problem.gathering, problem.aggregation
    is_given = C.determines(G) | np.isin(G.starts, constraints.gathered.starts if constraints.gathered else [])
    return np.where(is_given, 0.0, stderr[C.n :])


def _fit(
    problem: Problem, indicators: Indicators, use: Use, observations: Observations | None, choices: Choices
) -> Average:
    """The series is profile × b + addition, where b is the regression on the indicators that are weighed."""
    frame, totals, n = indicators.frame, problem.totals, len(problem.x)
    profile, addition = np.ones(n), np.zeros(n)
    if use.added:
        addition = indicators.addition(np.array(use.added))
        totals = totals - frame.C.apply(addition)
    if use.in_proportion:
        profile = indicators.profile(np.array(use.in_proportion))
        frame = replace(frame, C=frame.C.scaled(profile))
    y, seen = totals / frame.sizes, observations and observations.of_model(profile, addition)
    lowest = min(least_ratio(y), least_ratio(seen.values)) if seen else least_ratio(y)
    in_logs = not use.added and bool(choices.take(degree(lowest, *CLEAR_OF_ZERO)))
    sums = problem.gathering.scaled(profile).sparse() if problem.target else None
    has_profile, x = bool(use.in_proportion or use.added), indicators.x.T[None, list(use.weighed)]
    found = average(y[None], x, frame, choices, in_logs, has_profile, seen, sums)
    if sums is not None:
        profile, addition = (
            np.append(profile, np.ones(sums.shape[0])),
            np.append(addition, problem.gathering.apply(addition)),
        )
    return found._replace(values=profile * found.values + addition, stderr=profile * found.stderr)


def auto_of_many(shape: Problem, Y: Floats, X: Floats) -> tuple[Floats, Floats, Bools]:
    """Values and standard errors, and the series for which they hold: those with no open choice, bound or warning.

    Y is series × totals, and X series × indicators × rows.
    """
    frame, (count, k, n) = SampleLayout.of(shape.aggregation, shape.timeline.per_year), X.shape
    y, (values, stderr), explained = Y / frame.sizes, np.zeros((2, count, n)), np.zeros(count)
    indicators, positive = Indicators(y[0], X.reshape(-1, n).T, frame), degree(least_ratio(y), *CLEAR_OF_ZERO)
    plain, x = indicators.are_weighed(count) & (positive % 1 == 0) & y.all(axis=1), indicators.x.T.reshape(X.shape)
    step = max(BATCH_CELLS // (n * min(frame.C.N, WINDOW)), 1)
    for in_logs in (False, True):
        alike = np.flatnonzero(plain & (positive == in_logs))
        for own in (alike[first : first + step] for first in range(0, len(alike), step)):
            choices = Choices(series=len(own))
            values[own], stderr[own], findings = average(y[own], x[own], frame, choices, in_logs)
            plain[own] = (choices.next_levels == 1) & ~(findings.seasons < 0).any(axis=1)
            explained[own] = findings.explained
    plain &= (values.min(axis=1) > 0) | (y.min(axis=1) < -0.01 * np.abs(y).mean(axis=1))
    plain &= overreach(indicators, y, values, explained).max(axis=1) <= 1 if k else True
    values[:, frame.C.known], stderr[:, frame.C.known] = y[:, frame.owner[frame.C.known]], 0.0
    return values, stderr, plain


def _within_limits(
    problem: Problem, frame: SampleLayout, values: Floats, stderr: Floats, constraints: Constraints
) -> tuple[Floats, Floats]:
    """Move the series to its constraints, each row by a smooth multiple of its error. What they settle has no error."""
    C, Y = problem.aggregation, problem.totals
    values[C.known] = (Y / frame.sizes)[frame.owner[C.known]]
    is_inside = (constraints.lower < values).all() and (values < constraints.upper).all()
    if is_inside and not (problem.further or constraints.known_totals) and C.meets(values[None], Y[None])[0]:
        return values, np.where(C.known, 0.0, stderr)
    room = AdjustmentBounds(values, np.ones(C.n), constraints)
    is_missed = np.abs(C.apply(values) - Y) > 1e-12 * max(np.abs(Y).max(), np.abs(values).max())
    if (
        problem.further
        or constraints.gathered
        or (values < room.least).any()
        or (values > room.most).any()
        or is_missed.any()
    ):
        scale = stderr + (LEAST_ROOM * stderr.max() or 1.0)
        roughness = Roughness.autoregressive(np.exp(-1 / (ERROR_YEARS * frame.year)), C.n)
        values = adjust(problem, values, scale / scale.max(), roughness, constraints)
    if (
        not np.abs(Y).max() < 1e-4 * np.abs(values).max() < np.inf
    ):  # beside a far larger profile, y is lost in its rounding
        C.enforce(values, Y, movable=room.least < room.most)
    room.pin(C, Y)
    free = room.least < room.most
    counted = free & (C.weights != 0)
    alone = counted & (np.bincount(frame.owner, counted)[frame.owner] == 1)  # its total gives it away
    return values, np.where(free & ~alone, stderr, 0.0)

"""The recommended estimate: a Bayesian average of GLS models. Its steps are the other modules of this folder."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Floats, binary_unit
from tsdisagg2py.errors import IdentificationWarning
from tsdisagg2py.gls.constrained import Roughness
from tsdisagg2py.inputs.constraints import Constraints, read_constraints
from tsdisagg2py.inputs.parameters import indicator_names
from tsdisagg2py.inputs.problem import Problem, build_problem
from tsdisagg2py.inputs.weights import weighted
from tsdisagg2py.methods.adjustment import AdjustmentBounds, adjust
from tsdisagg2py.methods.auto.average import average
from tsdisagg2py.methods.auto.candidates import FEW, GUESSED_CHANGE
from tsdisagg2py.methods.auto.layout import SampleLayout
from tsdisagg2py.methods.auto.result import AverageResult, describe
from tsdisagg2py.methods.auto.roles import roles
from tsdisagg2py.outputs.gathered import gathered
from tsdisagg2py.warning import warn

ERROR_YEARS = 1.0  # the memory of the estimate's error, and so the reach of a known value or a bound
LEAST_ROOM = 1e-3  # every row can move by this share of the largest error, so that any feasible constraints can be met


def auto(
    y: Any,
    x: Any = None,
    *,
    s: int | str | Sequence[int] | None = None,
    type: str = "sum",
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
            By default `lower` is 0 if none of the data is negative.
        known: High-frequency values to keep: a dated series, or one value for each period with NaN for the others.
        weights: With type="average", y is a weighted average: by "days", or by a series such as a volume.
    """
    problem = weighted(build_problem(y, x, s, type, da, dz, overlap=True), weights)
    constraints, by_default = _limits(problem, known, lower, upper)
    frame = SampleLayout.of(problem.aggregation, problem.timeline.per_year)
    values, stderr, lines = _estimate(problem, frame)
    values, stderr = _within_limits(problem, frame, values, stderr, constraints)
    problem.aggregation.enforce(values, problem.totals)
    if by_default:
        lines.append("None of the data is negative, so the series is kept from falling below 0; lower=None lifts that.")
    held = (
        constraints
        if values.min() == 0 or not by_default
        else constraints._replace(lower=np.full(len(values), -np.inf))
    )
    report = "".join(f"{line}\n" for line in lines) + held.report(values)
    return gathered(
        AverageResult(problem, "Automatic average", values, stderr, constraints.lower, constraints.upper, report)
    )


def _limits(problem: Problem, known: Any, lower: Any, upper: Any) -> tuple[Constraints, bool]:
    """The constraints, and whether the lower one is ours."""
    if not (isinstance(lower, str) and lower == "auto"):
        return read_constraints(problem, known, lower, upper), False
    constraints = read_constraints(problem, known, None, upper)
    if not problem.is_non_negative or (constraints.known_totals.values < 0).any() or constraints.upper.min() < 0:
        return constraints, False
    return constraints._replace(lower=np.zeros(len(problem.x))), True


def _estimate(problem: Problem, frame: SampleLayout) -> tuple[Floats, Floats, list[str]]:
    """The series, its standard errors, and the lines of the summary."""
    names, x = indicator_names(problem, ()), problem.x
    weighed, profiles, left_out = roles(problem.totals / frame.sizes, x, frame)
    lines = [warn(f"{names[j]} is left out: {why}", IdentificationWarning) + "." for j, why in left_out.items()]
    lines += [f"y follows {names[j]} in proportion, since the totals cannot weigh it." for j in profiles]
    lines += ["There is no indicator, so the series is a smooth path through the totals."] * (not names)
    profile = np.ones(len(x))
    if profiles:
        shapes = x[:, profiles] / binary_unit(x[:, profiles])
        profile = np.mean(shapes / frame.means(shapes).mean(axis=0), axis=1)
        frame = replace(frame, C=frame.C.scaled(profile))

    found = average(problem.totals / frame.sizes, x[:, weighed], frame, has_profile=bool(profiles))
    lines += describe(found.findings, [names[j] for j in weighed])
    for j in np.array(weighed)[found.findings.seasons < -0.01]:
        warn(f"y's totals move against {names[j]}, so its seasons are reversed; check its sign", IdentificationWarning)
    if frame.C.N <= FEW:
        lines.append(f"So few totals cannot show the error, so the bands assume changes of {GUESSED_CHANGE:.0%}.")
    return profile * found.values, profile * found.stderr, lines


def _within_limits(
    problem: Problem, frame: SampleLayout, values: Floats, stderr: Floats, constraints: Constraints
) -> tuple[Floats, Floats]:
    """Move the series to its constraints, each row by a smooth multiple of its error. What they settle has no error."""
    C, Y = problem.aggregation, problem.totals
    values[C.known] = (Y / frame.sizes)[frame.owner[C.known]]
    room = AdjustmentBounds(values, np.ones(C.n), constraints)
    if problem.further or constraints.gathered or (values < room.least).any() or (values > room.most).any():
        scale = stderr + (LEAST_ROOM * stderr.max() or 1.0)
        roughness = Roughness.autoregressive(np.exp(-1 / (ERROR_YEARS * frame.year)), C.n)
        values = adjust(problem, values, scale / scale.max(), roughness, constraints)
    room.pin(C, Y)
    free = room.least < room.most
    counted = free & (C.weights != 0)
    alone = counted & (np.bincount(frame.owner, counted)[frame.owner] == 1)  # its total gives it away
    return values, np.where(free & ~alone, stderr, 0.0)

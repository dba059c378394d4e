"""Denton's benchmarking."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Bools, Floats
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.constraints import read_constraints
from tsdisagg2py.inputs.problem import Problem, build_problem
from tsdisagg2py.inputs.weights import weighted
from tsdisagg2py.methods.adjustment import adjusted, benchmark, check_one_sign, denton_terms, only_indicator
from tsdisagg2py.methods.plausibility import report_swings, swings
from tsdisagg2py.outputs.gathered import gathered
from tsdisagg2py.outputs.result import SeriesResult
from tsdisagg2py.outputs.runs import recorded

ALLOWANCE = 1.35  # Denton's method passes x's swings on as they are


@recorded
def denton(
    y: Any,
    x: Any = None,
    *,
    s: int | str | Sequence[int] | None = None,
    type: options.Type = "sum",
    da: int | None = None,
    dz: int | None = None,
    order: int = 1,
    proportional: bool = True,
    start: Literal["free", "zero"] = "free",
    lower: Any = None,
    upper: Any = None,
    known: Any = None,
    weights: Any = None,
) -> SeriesResult:
    """Adjust the indicator x as smoothly as possible, so that it meets the totals y.

    Args:
        y, x, s, type, da, dz: As for `tsdisagg2()`. x is one series; without it, y itself is smoothed.
        order: Minimise the squared differences of this order, 0, 1 or 2, of the adjustment.
        proportional: The adjustment is (result − x)/x, or else result − x. In proportion, zeros stay zero.
        start: "free" is Cholette's. "zero" is Denton's own, with no adjustment before the sample.
        lower, upper: Bounds: a number, a dated series, or one value for each period with NaN for none.
        known: High-frequency values to keep: a dated series, or one value for each period with NaN for the others.
        weights: With type="average", y is a weighted average: by "days", or by a series such as a volume.

    Examples:
        >>> from tsdisagg2py import models
        >>> y, x = [400, 430, 475], [48, 50, 49, 53, 51, 54, 53, 57, 56, 59, 58, 63]
        >>> float(models.denton(y, x).values[:4].sum().round(6))
        400.0
    """
    order = options.whole("order", order, least=0)
    if order > 2:
        raise InputError(f"order must be 0, 1 or 2, but is {options.shown(order)}")
    proportional = options.flag("proportional", proportional)
    start = options.choice("start", start, ("free", "zero"))
    problem = weighted(build_problem(y, x, s, type, da, dz, overlap=True), weights)
    proportional = proportional and bool(problem.x_names)
    indicator = only_indicator(problem, "denton")
    if proportional:
        check_one_sign(problem, indicator, "use proportional=False")
    constraints = read_constraints(problem, known, lower, upper)
    values = benchmark(
        problem, indicator, order, proportional=proportional, zero_start=start == "zero", constraints=constraints
    )
    if np.isnan(constraints.known).all() and not problem.further:
        report_swings(problem, values, ALLOWANCE)
    title = f"Denton ({'proportional' if proportional else 'additive'}, order {order}, {start} start)"
    return gathered(SeriesResult(problem, title, values, constraints.report(values), constraints.limits))


def denton_of_many(shape: Problem, Y: Floats, X: Floats, keywords: Mapping[str, Any]) -> tuple[Floats, Bools]:
    """The values of series × period, and the series that give no warning. X is series × indicators × period."""
    C, x = shape.aggregation, X[:, 0] if X.shape[1] else np.zeros((len(Y), len(shape.x)))
    proportional = bool(X.shape[1]) and options.flag("proportional", keywords.get("proportional", True))
    zero_start = options.choice("start", keywords.get("start", "free"), ("free", "zero")) == "zero"
    scale, roughness = denton_terms(x, options.whole("order", keywords.get("order", 1)), proportional, zero_start)
    values = adjusted(C, Y, 0 * x, scale, roughness)
    return values, (scale.min(axis=1) > 0) & ~swings(C, Y, values, list(X.swapaxes(0, 1)), ALLOWANCE)[0]

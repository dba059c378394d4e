"""The regression-based benchmarking of Cholette and Dagum."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Bools, Floats
from tsdisagg2py.errors import IdentificationError, IgnoredArgumentWarning, InputError
from tsdisagg2py.gls.constrained import Roughness
from tsdisagg2py.inputs.constraints import read_constraints
from tsdisagg2py.inputs.problem import Problem, build_problem
from tsdisagg2py.inputs.weights import weighted
from tsdisagg2py.methods.adjustment import (
    AdjustmentBounds,
    adjust,
    adjusted,
    check_determined,
    check_feasible,
    check_one_sign,
    only_indicator,
)
from tsdisagg2py.methods.alterability import alterability_of_totals, read_alterability, read_rho, scaled
from tsdisagg2py.outputs.gathered import gathered
from tsdisagg2py.outputs.result import SeriesResult
from tsdisagg2py.outputs.runs import recorded
from tsdisagg2py.warning import warn


@recorded
def cholette(
    y: Any,
    x: Any = None,
    *,
    s: int | str | Sequence[int] | None = None,
    type: options.Type = "sum",
    da: int | None = None,
    dz: int | None = None,
    rho: float | None = None,
    power: float = 1,
    bias: float | str | None = "estimate",
    alterability: Any = 1,
    y_alterability: Any = 0,
    known: Any = None,
    lower: Any = None,
    upper: Any = None,
    weights: Any = None,
) -> SeriesResult:
    """Benchmark the preliminary series x to the totals y, taking its errors to be AR(1).

    Args:
        y, x, s, type, da, dz: As for `tsdisagg2()`. x is one series; without it, a constant.
        rho: The errors' autocorrelation, by default 0.9 a month. At 1 this is Denton's method.
        power: Errors are in proportion to x's size to this power: 1 is proportional, and 0 additive.
        bias: x is first multiplied by this, or at power 0 shifted by it. "estimate" takes it from the totals.
        alterability: How freely x may move, as a number or a series. 0 holds a value.
        y_alterability: The same for the totals. Above 0, a total may be missed.
        known: High-frequency values to keep: a dated series, or one value for each period with NaN for the others.
        weights: With type="average", y is a weighted average: by "days", or by a series such as a volume.
        lower, upper: Bounds: a number, a dated series, or one value for each period with NaN for none.

    Examples:
        >>> from tsdisagg2py import models
        >>> y, x = [400, 430, 475], [48, 50, 49, 53, 51, 54, 53, 57, 56, 59, 58, 63]
        >>> float(models.cholette(y, x, rho=0.8).values[:4].sum().round(6))
        400.0
    """
    power = options.number("power", power)
    problem = weighted(build_problem(y, x, s, type, da, dz, overlap=True), weights)
    indicator = only_indicator(problem, "cholette")
    rho, power = read_rho(rho, problem), power if problem.x_names else 0.0
    if power:
        check_one_sign(problem, indicator, "use power=0")
    bias = _bias(bias, problem, indicator, power, rho)
    base = indicator * bias if power else indicator + bias
    totals = problem.all_totals
    give = alterability_of_totals(y_alterability, problem) * np.abs(totals.values)
    alterability = read_alterability("alterability", alterability, problem)
    scale, variances = scaled(base, power, alterability, give)
    if rho == power == 1 and base.min() >= 0 and alterability.min() == alterability.max() > 0:
        base = np.zeros(len(base))  # the same optimum, which keeps its digits where y is far smaller than x
    constraints = read_constraints(problem, known, lower, upper)
    if rho == 1:
        check_feasible(
            problem, AdjustmentBounds(base, scale, constraints), constraints, variances[: problem.aggregation.N] == 0
        )
        check_determined(problem, scale, 1, constraints, remedy="use rho below 1, or power=0")
    values = adjust(problem, base, scale, Roughness.autoregressive(rho, len(base)), constraints, variances)

    report = f"x is first {'multiplied' if power else 'shifted'} by {bias:.10g}\n" if bias != bool(power) else ""
    if np.any(give):
        misses = np.abs(problem.matrix(totals) @ values - totals.values)
        report += f"{np.count_nonzero(give)} totals may give way; the most is {misses.max():.6g}, "
        report += f"in {problem.span_label(totals.starts[misses.argmax()], totals.stops[misses.argmax()])}\n"
    title = f"Cholette-Dagum (rho {rho:.6g}, power {power:g})"
    return gathered(SeriesResult(problem, title, values, report + constraints.report(values), constraints.limits))


def _bias(given: Any, problem: Problem, x: Floats, power: float, rho: float) -> float:
    """As in G-Series, there is none at ρ = 1, where the adjustment's own level is free."""
    neutral = float(bool(power))
    if given is None:
        return neutral
    if isinstance(given, str):
        options.choice("bias", given, ("estimate",), {"estimated": "estimate"})
        return neutral if rho == 1 else _estimated_bias(problem, x, power)
    bias = options.number("bias", given)
    if power and not bias:
        raise InputError("bias=0 would multiply x by zero; bias=None leaves x as it is")
    if rho == 1 and bias != neutral:
        warn(f"bias={bias:g} is ignored at rho=1, where the totals alone set the level", IgnoredArgumentWarning)
    return neutral if rho == 1 else bias


def _estimated_bias(problem: Problem, x: Floats, power: float) -> float:
    (bias,), (is_usable,) = _biases(problem.aggregation, problem.totals[None], x[None], power)
    if not is_usable:
        raise IdentificationError(
            "x or y adds up to zero over y's periods, so the bias has no estimate; use bias=None or power=0"
        )
    return float(bias)


def _biases(C: Aggregation, Y: Floats, x: Floats, power: float) -> tuple[Floats, Bools]:
    wanted, own = Y.sum(axis=1), C.along(x)
    if not power:
        return (wanted - own.sum(axis=1)) / C.row_sums.sum(), np.ones(len(Y), bool)
    is_usable = (np.abs(own.sum(axis=1)) > 1e-12 * np.abs(own).sum(axis=1)) & ((wanted != 0) | ~Y.any(axis=1))
    return wanted / np.where(is_usable, own.sum(axis=1), 1.0), is_usable


def cholette_of_many(shape: Problem, Y: Floats, X: Floats, keywords: Mapping[str, Any]) -> tuple[Floats, Bools]:
    """The values of series × period, and the series that give no warning. X is series × indicators × period."""
    C, rho = shape.aggregation, read_rho(keywords.get("rho"), shape)
    x, power = (X[:, 0], float(keywords.get("power", 1))) if X.shape[1] else (np.zeros((len(Y), C.n)), 0.0)
    if rho < 1 and isinstance(keywords.get("bias", ""), str):
        bias, plain = _biases(C, Y, x, power)
    else:
        bias, plain = np.array([_bias(keywords.get("bias"), shape, x, power, rho)]), np.ones(len(Y), bool)
    base = x * bias[:, None] if power else x + bias[:, None]
    scale = np.abs(base / np.abs(base).max(axis=1, keepdims=True)) ** power if power else np.ones(base.shape)
    values = adjusted(C, Y, 0 * base if rho == power == 1 else base, scale, Roughness.autoregressive(rho, C.n))
    return values, plain & (x.min(axis=1) > 0) if power else plain

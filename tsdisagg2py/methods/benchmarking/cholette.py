"""The regression-based benchmarking of Cholette and Dagum."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import IdentificationError, IgnoredArgumentWarning, InputError
from tsdisagg2py.gls.constrained import Roughness
from tsdisagg2py.inputs.limits import read_limits
from tsdisagg2py.inputs.problem import Problem, build_problem
from tsdisagg2py.methods.adjustment import (
    Room,
    adjust,
    check_determined,
    check_feasible,
    check_one_sign,
    only_indicator,
)
from tsdisagg2py.methods.weights import read_alterability, read_rho, read_y_alterability, scaled
from tsdisagg2py.notices import warn
from tsdisagg2py.outputs.gathered import gathered
from tsdisagg2py.outputs.result import SeriesResult


def cholette(
    y: Any,
    x: Any = None,
    *,
    s: int | str | Sequence[int] | None = None,
    type: str = "sum",
    da: int | None = None,
    dz: int | None = None,
    rho: float | None = None,
    power: float = 1,
    bias: float | str | None = "estimate",
    alterability: Any = 1,
    y_alterability: Any = 0,
    known: Any = None,
    lower: float | None = None,
    upper: float | None = None,
) -> SeriesResult:
    """Benchmark the preliminary series x to the totals y, taking its errors to be AR(1).

    Args:
        y, x, s, type, da, dz: As for `tsdisagg2()`. x is one series; without it, a constant.
        rho: The errors' autocorrelation, by default 0.9 a month. At 1 this is Denton's method.
        power: Errors are in proportion to |x| to this power: 1 is proportional, and 0 additive.
        bias: x is first multiplied by this, or at power 0 shifted by it. "estimate" takes it from the totals.
        alterability: How freely x may move, as a number or a series. 0 holds a value.
        y_alterability: The same for the totals. Above 0, a total may be missed.
        known: High-frequency values to keep: a dated series, or one value for each period with NaN for the others.
        lower, upper: Bounds that every period keeps to.
    """
    power = options.number("power", power)
    problem = build_problem(y, x, s, type, da, dz)
    indicator = only_indicator(problem, "cholette")
    rho, power = read_rho(rho, problem), power if problem.x_names else 0.0
    if power:
        check_one_sign(problem, indicator, "use power=0")
    bias = _bias(bias, problem, indicator, power, rho)
    base = indicator * bias if power else indicator + bias
    give = read_y_alterability("y_alterability", y_alterability, problem)[~np.isnan(problem.y)] * np.abs(problem.totals)
    scale, variances = scaled(base, power, read_alterability("alterability", alterability, problem), give)
    limits = read_limits(problem, known, lower, upper)
    if rho == 1:
        check_feasible(problem, Room(base, scale, limits), limits, variances == 0)
        check_determined(problem, scale, 1, limits, remedy="use rho below 1, or power=0")
    values = adjust(problem, base, scale, Roughness.autoregressive(rho, len(base)), limits, variances)

    report = f"x is first {'multiplied' if power else 'shifted'} by {bias:.10g}\n" if bias != bool(power) else ""
    if give.any():
        misses = np.abs(problem.aggregation.apply(values) - problem.totals)
        report += f"{np.count_nonzero(give)} totals may give way; the most is {misses.max():.6g}, "
        report += f"in {problem.total_label(int(misses.argmax()))}\n"
    title = f"Cholette-Dagum (rho {rho:.6g}, power {power:g})"
    return gathered(SeriesResult(problem, title, values, report + limits.report(values)))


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
    C, wanted = problem.aggregation, problem.totals.sum()
    own = C.apply(x)
    if not power:
        return float((wanted - own.sum()) / C.row_sums.sum())
    if abs(own.sum()) <= 1e-12 * np.abs(own).sum() or (not wanted and problem.totals.any()):
        raise IdentificationError(
            "x or y adds up to zero over y's periods, so their ratio is no bias; use bias=None or power=0"
        )
    return float(wanted / own.sum())

"""Growth-rate preservation (Causey and Trager), by Gauss-Newton steps that are each a problem of Denton's kind."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Bools, Floats, binary_unit
from tsdisagg2py.errors import ConvergenceError, InputError
from tsdisagg2py.gls.constrained import Roughness
from tsdisagg2py.gls.running_totals import smoothest
from tsdisagg2py.inputs.problem import Problem, build_problem
from tsdisagg2py.methods.adjustment import adjusted, denton_terms, only_indicator
from tsdisagg2py.outputs.gathered import gathered
from tsdisagg2py.outputs.result import SeriesResult
from tsdisagg2py.outputs.runs import recorded

# With g and h the growth factors of the result and of x, each sums (gᵖ − hᵖ)² over these p. 0 stands for the logarithm.
OBJECTIVES = {"forward": (1,), "backward": (-1,), "symmetric": (1, -1), "log": (0,)}
MAX_STEPS = 2000
SETTLED = 1e-12


@recorded
def grp(
    y: Any,
    x: Any = None,
    *,
    s: int | str | Sequence[int] | None = None,
    type: options.Type = "sum",
    da: int | None = None,
    dz: int | None = None,
    objective: Literal["forward", "backward", "symmetric", "log"] = "forward",
) -> SeriesResult:
    """Meet the totals y with growth rates as near as possible to those of x. All must be positive.

    Args:
        y, x, s, type, da, dz: As for `tsdisagg2()`. x is one series; without it, a constant.
        objective: Compares growth "forward" in time, "backward", both ("symmetric"), or in "log" differences.

    Examples:
        >>> from tsdisagg2py import models
        >>> y, x = [400, 430, 475], [48, 50, 49, 53, 51, 54, 53, 57, 56, 59, 58, 63]
        >>> float(models.grp(y, x).values[:4].sum().round(6))
        400.0
    """
    objective = options.choice("objective", objective, OBJECTIVES)
    problem = build_problem(y, x, s, type, da, dz)
    indicator = only_indicator(problem, "grp") if problem.x_names else np.ones(len(problem.x))
    _check_positive(problem, indicator)
    (values,), (objectives,) = _preserving(problem.aggregation, problem.totals[None], indicator[None], objective)
    if np.isnan(values).any():
        raise ConvergenceError(
            "the growth rates did not converge, as y and x move too differently; use objective='log' or cholette"
        )
    problem.aggregation.enforce(values, problem.totals)
    report = f"The objective is {objectives:.10g}\n"
    return gathered(SeriesResult(problem, f"Growth-rate preservation ({objective})", values, report))


def _check_positive(problem: Problem, x: Floats) -> None:
    for name, values, label in (("x", x, problem.label), ("y", problem.totals, problem.total_label)):
        if values.min() <= 0:
            i = int(np.argmax(values <= 0))
            raise InputError(
                f"growth rates need positive data, but {name} is {values[i]:g} in {label(i)}; use cholette"
            )


def grp_of_many(shape: Problem, Y: Floats, X: Floats, keywords: Mapping[str, Any]) -> tuple[Floats, Bools]:
    """The values of series × period, and the series that have some. X is series × indicators × period."""
    x = X[:, 0] if X.shape[1] else np.ones((len(Y), len(shape.x)))
    plain = (x.min(axis=1) > 0) & (Y.min(axis=1) > 0)
    Y, x = (np.where(plain[:, None], own, 1.0) for own in (Y, x))
    objective = options.choice("objective", keywords.get("objective", "forward"), OBJECTIVES)
    return _preserving(shape.aggregation, Y, x, objective)[0], plain


def _preserving(C: Aggregation, Y: Floats, x: Floats, objective: str) -> tuple[Floats, Floats]:
    """Series × period, with NaN for those that do not settle, and each one's objective."""
    unit, growth = binary_unit(Y.T)[:, None], _Growth(x[:, 1:] / x[:, :-1], OBJECTIVES[objective])
    Y = Y / unit
    start = adjusted(C, Y, 0 * x, *denton_terms(x, 1, proportional=True, zero_start=False))
    pro_rata = x * (Y / C.along(x))[:, C.owner]
    values = _descend(np.where(start.min(axis=1, keepdims=True) > 0, start, pro_rata), growth, C, Y)
    return unit * values, growth.objective(values)


class _Growth:
    def __init__(self, h: Floats, powers: tuple[int, ...]) -> None:
        self.h, self.powers = h, powers

    def __getitem__(self, series: Any) -> "_Growth":
        return _Growth(self.h[series], self.powers)

    def misses(self, values: Floats) -> tuple[Floats, Floats]:
        """For each power, and their derivatives in ln g."""
        g = values[:, 1:] / values[:, :-1]
        misses = [g**p - self.h**p if p else np.log(g / self.h) for p in self.powers]
        return np.array(misses), np.array([(p or 1) * g**p for p in self.powers])

    def objective(self, values: Floats) -> Floats:
        return np.sum(self.misses(values)[0] ** 2, axis=(0, 2)) / len(self.powers)

    def slope(self, values: Floats, direction: Floats) -> Floats:
        misses, derivatives = self.misses(values)
        return np.sum(misses * derivatives * np.diff(direction / values), axis=(0, 2))

    def roughness(self, values: Floats) -> Roughness:
        """The objective, made linear in the relative changes e of the values: ln g moves by the differences of e."""
        (misses, derivatives), (weights, aim) = self.misses(values), np.zeros((2, *values.shape))
        weights[:, 1:] = np.sum(derivatives**2, axis=0)
        aim[:, 1:] = -np.sum(misses * derivatives, axis=0) / weights[:, 1:]
        return Roughness((np.ones(values.shape[1]),), weights, aim)


def _descend(values: Floats, growth: _Growth, C: Aggregation, Y: Floats) -> Floats:
    found, active = np.full(values.shape, np.nan), np.arange(len(values))
    for _ in range(MAX_STEPS):
        with np.errstate(all="ignore"):
            change = smoothest(C, values, Y[active] - C.along(values), growth.roughness(values))
            lengths, sizes = _step_lengths(values, values * change, growth), np.abs(change).max(axis=1)
        values = values * (1 + lengths[:, None] * change)
        settled = sizes < np.where(lengths > 0, SETTLED, np.sqrt(SETTLED))
        found[active[settled]], going = values[settled], ~settled & (lengths > 0)
        if not going.any():
            break
        values, active, growth = values[going], active[going], growth[going]
    return found


def _step_lengths(values: Floats, direction: Floats, growth: _Growth) -> Floats:
    """Halved until the step stays positive, descends and does not overshoot. Near the end only slopes can show that."""
    height, slope = growth.objective(values) * (1 + 1e-12) + 1e-30, np.abs(growth.slope(values, direction)) / 2
    lengths, left = np.zeros(len(values)), np.arange(len(values))
    for length in 0.5 ** np.arange(40):
        trial, own = values[left] + length * direction[left], growth[left]
        descends = (trial.min(axis=1) > 0) & (own.objective(trial) <= height[left])
        descends &= own.slope(trial, direction[left]) <= slope[left]
        lengths[left[descends]], left = length, left[~descends]
        if not len(left):
            break
    return lengths

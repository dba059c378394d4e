"""Growth-rate preservation (Causey and Trager), by Gauss-Newton steps that are each a problem of Denton's kind."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Floats, binary_unit
from tsdisagg2py.errors import ConvergenceError, InputError, NumericalError
from tsdisagg2py.gls.constrained import Factored, Roughness, Smoothest
from tsdisagg2py.inputs.problem import Problem, build_problem
from tsdisagg2py.methods.adjustment import benchmark, only_indicator
from tsdisagg2py.outputs.gathered import gathered
from tsdisagg2py.outputs.result import SeriesResult

# With g and h the growth factors of the result and of x, each sums (gᵖ − hᵖ)² over these p. 0 stands for the logarithm.
OBJECTIVES = {"forward": (1,), "backward": (-1,), "symmetric": (1, -1), "log": (0,)}
MAX_STEPS = 2000
SETTLED = 1e-12


def grp(
    y: Any,
    x: Any = None,
    *,
    s: int | str | Sequence[int] | None = None,
    type: str = "sum",
    da: int | None = None,
    dz: int | None = None,
    objective: str = "forward",
) -> SeriesResult:
    """Meet the totals y with growth rates as near as possible to those of x. All must be positive.

    Args:
        y, x, s, type, da, dz: As for `tsdisagg2()`. x is one series; without it, a constant.
        objective: Compares growth "forward" in time, "backward", both ("symmetric"), or in "log" differences.
    """
    objective = options.choice("objective", objective, OBJECTIVES)
    problem = build_problem(y, x, s, type, da, dz)
    indicator = only_indicator(problem, "grp") if problem.x_names else np.ones(len(problem.x))
    _check_positive(problem, indicator)
    C, unit = problem.aggregation, binary_unit(problem.totals)
    growth = _Growth(indicator[1:] / indicator[:-1], OBJECTIVES[objective])
    values = unit * _descend(_start(problem, indicator) / unit, growth, C, problem.totals / unit)
    C.enforce(values, problem.totals)
    report = f"The objective is {growth.objective(values):.10g}\n"
    return gathered(SeriesResult(problem, f"Growth-rate preservation ({objective})", values, report))


def _check_positive(problem: Problem, x: Floats) -> None:
    for name, values, label in (("x", x, problem.label), ("y", problem.totals, problem.total_label)):
        if values.min() <= 0:
            i = int(np.argmax(values <= 0))
            raise InputError(
                f"growth rates need positive data, but {name} is {values[i]:g} in {label(i)}; use cholette"
            )


def _start(problem: Problem, x: Floats) -> Floats:
    """Proportional Denton, or pro rata where that is not positive."""
    C, values = problem.aggregation, benchmark(problem, x)
    if values.min() > 0:
        return values
    owner = np.maximum(np.searchsorted(C.starts, np.arange(C.n), side="right") - 1, 0)
    return x * (problem.totals / C.apply(x))[owner]


class _Growth:
    def __init__(self, h: Floats, powers: tuple[int, ...]) -> None:
        self.h, self.powers = h, powers

    def misses(self, values: Floats) -> tuple[Floats, Floats]:
        """A row for each power, and their derivatives in ln g."""
        g = values[1:] / values[:-1]
        misses = [g**p - self.h**p if p else np.log(g / self.h) for p in self.powers]
        return np.array(misses), np.array([(p or 1) * g**p for p in self.powers])

    def objective(self, values: Floats) -> float:
        return float(np.sum(self.misses(values)[0] ** 2) / len(self.powers))

    def slope(self, values: Floats, direction: Floats) -> float:
        misses, derivatives = self.misses(values)
        return float(np.sum(misses * derivatives * np.diff(direction / values)))

    def roughness(self, values: Floats) -> Roughness:
        """The objective, made linear in the relative changes e of the values: ln g moves by the differences of e."""
        misses, derivatives = self.misses(values)
        weights = np.sum(derivatives**2, axis=0)
        aim = -np.sum(misses * derivatives, axis=0) / weights
        return Roughness((np.ones(len(values)),), np.append(0.0, weights), np.append(0.0, aim))


def _descend(values: Floats, growth: _Growth, C: Aggregation, Y: Floats) -> Floats:
    for _ in range(MAX_STEPS):
        linear = Smoothest(C.scaled(values), Y - C.apply(values), growth.roughness(values))
        try:
            change = Factored(linear, np.zeros(C.n, bool)).solve(np.zeros(C.n))[0]
        except NumericalError:
            break
        length = _step_length(values, values * change, growth)
        values = values * (1 + length * change)
        if np.abs(change).max() < SETTLED or (not length and np.abs(change).max() < np.sqrt(SETTLED)):
            return values
        if not length:
            break
    raise ConvergenceError(
        "the growth rates did not settle, as y and x move too differently; use objective='log' or cholette"
    )


def _step_length(values: Floats, direction: Floats, growth: _Growth) -> float:
    """Halved until the step stays positive, descends and does not overshoot. Near the end only slopes can show that."""
    height, slope = growth.objective(values), growth.slope(values, direction)
    for length in 0.5 ** np.arange(40):
        trial = values + length * direction
        descends = trial.min() > 0 and growth.objective(trial) <= height * (1 + 1e-12) + 1e-30
        if descends and growth.slope(trial, direction) <= abs(slope) / 2:
            return float(length)
    return 0.0

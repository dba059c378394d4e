"""Denton's benchmarking."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Floats, binary_unit
from tsdisagg2py.errors import IdentificationError, InputError
from tsdisagg2py.gls.constrained import ROUNDING, Smoothest
from tsdisagg2py.identification import unexplained
from tsdisagg2py.inputs import options
from tsdisagg2py.inputs.problem import Problem, build_problem
from tsdisagg2py.outputs.report import heading
from tsdisagg2py.outputs.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class DentonResult(Result):
    """Denton's method has no statistical model, so this has no standard errors or likelihood."""

    _lower: float | None

    def summary(self) -> str:
        text = heading(self._title, self._problem) + "\n"
        if self._lower is not None:
            text += f"{np.count_nonzero(self._values == self._lower)} periods are at the lower bound {self._lower:g}\n"
        return text


def denton(
    y: Any,
    x: Any = None,
    *,
    s: int | str | None = None,
    type: str = "sum",
    da: int | None = None,
    dz: int | None = None,
    order: int = 1,
    proportional: bool = True,
    start: str = "free",
    lower: float | None = None,
) -> DentonResult:
    """Adjust the indicator x as smoothly as possible, so that it meets the totals y.

    Args:
        y, x, s, type, da, dz: As for `tsdisagg2()`. x is one series; without it, y itself is smoothed.
        order: Minimise the squared differences of this order, 0, 1 or 2, of the adjustment.
        proportional: The adjustment is (result − x)/x, or else result − x.
        start: "free" is Cholette's. "zero" is Denton's own, with no adjustment before the sample.
        lower: A bound that no period may fall below.
    """
    order = options.whole("order", order, least=0)
    if order > 2:
        raise InputError(f"order must be 0, 1 or 2, but is {options.shown(order)}")
    proportional = options.flag("proportional", proportional)
    start = options.choice("start", start, ("free", "zero"))
    lower = None if lower is None else options.number("lower", lower)
    problem = build_problem(y, x, s, type, da, dz)
    if len(problem.x_names) > 1:
        raise InputError(f"denton takes one indicator, but x has {len(problem.x_names)} columns")
    proportional = proportional and bool(problem.x_names)
    indicator = problem.x[:, 0] if problem.x_names else np.zeros(len(problem.x))
    values = benchmark(problem, indicator, order, proportional, start == "zero", lower)
    title = f"Denton ({'proportional' if proportional else 'additive'}, order {order}, {start} start)"
    return DentonResult(problem, title, values, lower)


def benchmark(
    problem: Problem, x: Floats, order: int, proportional: bool, zero_start: bool, lower: float | None
) -> Floats:
    """The result is factors × b, where b is as close to a target as the totals allow."""
    if proportional and not x.all():
        raise InputError(
            f"x is 0 in {problem.label(int(np.argmin(x != 0)))}, so it cannot be adjusted in proportion; "
            "use proportional=False"
        )
    factors = x / binary_unit(x) if proportional else np.ones(len(x))
    C, Y = replace(problem.aggregation, factors=factors), problem.totals
    target = x / factors
    if order and not zero_start:
        _check_determined(problem, factors, order)
        target = target * (not proportional)  # a constant has no differences, and leaving it out saves digits
    smoothest = Smoothest(C, Y, target, order, zero_start)
    if lower is None:
        values = factors * smoothest.solve(np.zeros(len(x), bool), target)[0]
    else:
        least = problem.aggregation.apply(np.full(len(x), lower))
        slack, noise = Y - least, ROUNDING * np.abs(least)
        if (slack < -noise).any():
            short = int(np.argmax(slack < -noise))
            span = problem.total_label(short)
            raise InputError(f"y is {Y[short]:g} for {span}, but lower={lower:g} needs at least {least[short]:g}")
        pinned = (C.repeat((slack <= noise).astype(float)) > 0) & (C.weights != 0)
        b, at_bound = smoothest.solve_bounded(lower / factors, np.sign(factors), pinned)
        values = np.where(at_bound, lower, np.maximum(factors * b, lower))
    problem.aggregation.verify(values, Y)
    return values


def _check_determined(problem: Problem, factors: Floats, order: int) -> None:
    """A free start leaves the adjustment's level, and at order 2 its slope, to the totals alone."""
    free = factors[:, None] * np.vander(np.linspace(-1, 1, len(factors)), order, increasing=True)
    try:
        unexplained(problem.totals, free, ("level", "slope")[:order], problem.aggregation)
    except IdentificationError:
        raise IdentificationError(
            f"order={order} with a free start needs {order} observed periods of y in which x does not add up "
            "to zero; use a lower order, proportional=False or start='zero'"
        ) from None

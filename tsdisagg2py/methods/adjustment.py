"""The smoothest adjustment that makes a series meet its totals."""

from dataclasses import replace

import numpy as np

from tsdisagg2py.arrays import Floats, binary_unit
from tsdisagg2py.errors import IdentificationError, InputError
from tsdisagg2py.gls.constrained import ROUNDING, Smoothest
from tsdisagg2py.identification import unexplained
from tsdisagg2py.inputs.problem import Problem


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
    C = replace(problem.aggregation, factors=factors)
    Y = problem.totals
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

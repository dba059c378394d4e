"""The smoothest series under further linear constraints, such as identities between series.

The banded system of `constrained.py` is factored once, and conjugate gradients find the multipliers of the rest.
Redundant constraints make their matrix singular, which does no harm. Contradictory ones leave a miss, so the
caller must check the result.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Bools, Floats
from tsdisagg2py.gls.constrained import Factored, Smoothest

MAX_ITERATIONS = 3000
PATIENCE = 300  # iterations without halving the miss, after which the constraints are taken to contradict each other
PRECISION = 1e-14
Linear = Callable[[Floats], Floats]


def conjugate_gradients(product: Linear, target: Floats, precondition: Linear, enough: Floats) -> Floats:
    """The x that brings product(x) nearest to the target, within `enough` in each row if it can."""
    x, rest = np.zeros(len(target)), target.copy()
    direction, previous = np.zeros(len(target)), 1.0
    best, least, halved, since = x, np.inf, np.inf, 0
    for _ in range(MAX_ITERATIONS):
        miss = np.abs(rest / enough).max(initial=0.0)
        best, least = (x, miss) if miss < least else (best, least)
        halved, since = (miss, 0) if miss < halved / 2 else (halved, since + 1)
        if miss <= 1 or since > PATIENCE or miss > 1e8 * least:
            break
        guess = precondition(rest)
        size = float(rest @ guess)
        direction, previous = guess + size / previous * direction, size
        image = product(direction)
        curvature = direction @ image
        if not curvature > 1e-15 * size:
            break
        x, rest = x + size / curvature * direction, rest - size / curvature * image
    return best


@dataclass(frozen=True)
class Coupled:
    """The unknowns are b, and then Ab. So a constraint on Ab is a bound like any other."""

    problem: Smoothest
    A: Any  # a sparse matrix whose rows have length one
    precondition: Linear = np.asarray

    def solve(self, fixed: Bools, values: Floats) -> tuple[Floats, Floats]:
        """The optimum with some unknowns held at `values`, and the objective's slope along each."""
        n, A = self.problem.C.n, self.A
        factored, active, transposed = Factored(self.problem, fixed[:n]), fixed[n:], A.T.tocsr()

        def response(multipliers: Floats) -> Floats:
            return active * (A @ factored.step(transposed @ multipliers)[0])

        multipliers = np.zeros(A.shape[0])
        b, slope = factored.solve(values[:n])
        for _ in range(3):  # each pass after the first corrects the rounding of the one before
            misses = active * (A @ b - values[n:])
            enough = PRECISION * (max(np.abs(b).max(), np.abs(misses).max(initial=0.0)) or 1.0) * np.ones(len(misses))
            if (np.abs(misses) <= 30 * enough).all():
                break
            multipliers += conjugate_gradients(response, misses, lambda rest: active * self.precondition(rest), enough)
            b, slope = factored.solve(values[:n], -(transposed @ multipliers))
            if np.abs(active * (A @ b - values[n:])).max() > np.abs(misses).max() / 100:
                break
        return np.concatenate([b, A @ b]), np.concatenate([slope, -multipliers])


def unit_rows(A: Any) -> tuple[Any, Floats]:
    """A with rows of length one, and what they were divided by."""
    lengths = np.sqrt(np.asarray(A.multiply(A).sum(axis=1)).ravel())
    lengths = np.where(lengths > 0, lengths, 1.0)
    return A.multiply(1 / lengths[:, None]).tocsr(), lengths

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
MAX_ROUNDS, SETTLED = 30, 1e-9
SLACK = 1e-5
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
    precondition: Linear | None = None  # by default a sparse LU, which suits few series of any length
    enough: Floats | None = None  # how near each row of Ab must come; by default, to rounding

    def solve(self, fixed: Bools, values: Floats) -> tuple[Floats, Floats]:
        """The optimum with some unknowns held at `values`, and the objective's slope along each.

        A ridge only ties b to its last iterate, so that it leaves no trace once b has settled.
        """
        n, A, ridge = self.problem.C.n, self.A, self.problem.ridge
        factored, active, transposed = Factored(self.problem, fixed[:n]), fixed[n:], A.T.tocsr()

        def response(multipliers: Floats) -> Floats:
            return active * (A @ factored.step(transposed @ multipliers)[0])

        precondition = self.precondition or self._nearly_exact(~fixed[:n], active)
        multipliers, centre = np.zeros(A.shape[0]), np.zeros(n)
        for _ in range(MAX_ROUNDS):
            b, last = factored.solve(values[:n], ridge * centre - transposed @ multipliers)[0], np.inf
            for _ in range(3):  # each pass after the first corrects the rounding of the one before
                misses = active * (A @ b - values[n:])
                rounding = PRECISION * (max(np.abs(b).max(), np.abs(misses).max()) or 1.0)
                enough = np.full(len(misses), rounding) if self.enough is None else self.enough
                miss = np.abs(misses / enough).max()
                if miss <= 10 or miss > last / 100:
                    break
                change = conjugate_gradients(response, misses, lambda rest: active * precondition(rest), enough)
                b, multipliers, last = b - factored.step(transposed @ change)[0], multipliers + change, miss
            if miss > 1e4 or np.abs(ridge * (b - centre)).max() <= SETTLED * np.abs(ridge * b).max():
                break
            centre = b
        slope = factored.solve(values[:n], ridge * centre - transposed @ multipliers)[1] if fixed[:n].any() else 0 * b
        return np.concatenate([b, A @ b]), np.concatenate([slope, -multipliers])

    def _nearly_exact(self, free: Bools, active: Bools) -> Linear:
        """From the optimality conditions as one sparse matrix, in which every constraint gives way a little."""
        from scipy.sparse import bmat, diags, vstack
        from scipy.sparse.linalg import splu

        problem, moves = self.problem, diags(free.astype(float))
        P = moves @ problem.roughness.matrix() @ moves + diags(np.where(free, problem.ridge, 1.0))
        G = vstack([problem.totals_matrix(), diags(active.astype(float)) @ self.A]) @ moves
        give = np.append(problem.give + np.zeros(problem.C.N), ~active) + SLACK / problem.roughness.weights.max()
        factor, before = splu(bmat([[P, G.T], [G, -diags(give)]], format="csc")), np.zeros(len(free) + problem.C.N)
        return lambda rest: factor.solve(np.append(before, -rest))[len(before) :]


def unit_rows(A: Any) -> tuple[Any, Floats]:
    """A with rows of length one, and what they were divided by."""
    lengths = np.sqrt(np.asarray(A.multiply(A).sum(axis=1)).ravel())
    lengths = np.where(lengths > 0, lengths, 1.0)
    return A.multiply(1 / lengths[:, None]).tocsr(), lengths

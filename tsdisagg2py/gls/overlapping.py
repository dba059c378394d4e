"""The problem of `constrained.py` for totals that overlap, with its optimality conditions as one sparse matrix.

Each total's multiplier follows the last row that it covers. In that order the factors stay as sparse as the totals,
so the cost is linear in the length.
"""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Bools, Floats
from tsdisagg2py.errors import ConvergenceError
from tsdisagg2py.gls.constrained import Roughness, within_bounds

MAX_REFINEMENTS = 30
MAX_SWAPS = 25  # an active set that has not settled by then is approached through softer totals
# Every total gives way by this variance, and refinement takes that back. Rows at a bound can make totals redundant,
# which takes the larger one.
LEAST_GIVE, GIVE_AT_BOUNDS = 1e-14, 1e-11


class Overlapping:
    """Minimise the roughness of b subject to Mb = Y. A total with a variance costs miss²/variance instead."""

    def __init__(self, M: Any, Y: Floats, roughness: Roughness, variances: Floats) -> None:
        from scipy.sparse import csr_array, diags

        size = abs(M) @ np.ones(M.shape[1])
        size = np.where(size > 0, size, 1.0)
        self.M, self.Y, self.give = csr_array(diags(1 / size) @ M), Y / size, variances / size**2
        self.roughness, self.stiffness = roughness, roughness.weights.max(initial=1.0)
        last_rows = M.indices[M.indptr[1:] - 1] if len(Y) else np.zeros(0)
        self.order = np.argsort(np.append(np.arange(M.shape[1]), last_rows), kind="stable")

    def _factor(self, free: Bools, give: Floats) -> Any:
        from scipy.sparse import bmat, diags
        from scipy.sparse.linalg import splu

        moves = diags(free.astype(float))
        P = moves @ self.roughness.matrix() @ moves + diags(np.where(free, LEAST_GIVE, 1.0))
        G = self.M @ moves
        K = bmat([[P, G.T], [G, -diags(give)]], format="csr")[self.order].tocsc()[:, self.order]
        return splu(K, "NATURAL", diag_pivot_thresh=1e-9, options={"SymmetricMode": True})

    def solve(self, fixed: Bools, values: Floats, softness: float = 0.0) -> tuple[Floats, Floats]:
        """As `Factored.solve`. Totals that the fixed rows contradict are missed, so the caller must check them."""
        n, give = len(fixed), self.give + softness / self.stiffness
        factor = self._factor(~fixed, give + (GIVE_AT_BOUNDS if fixed.any() else LEAST_GIVE) / self.stiffness)
        b, multipliers, step = np.where(fixed, values, 0.0), np.zeros(len(self.Y)), np.empty(len(self.order))
        last = np.inf
        for _ in range(MAX_REFINEMENTS):
            slope = self.roughness.gradient(b) + self.M.T @ multipliers
            step[self.order] = factor.solve(
                np.append(-slope * ~fixed, self.Y - self.M @ b + give * multipliers)[self.order]
            )
            b, multipliers = b + step[:n] * ~fixed, multipliers + step[n:]
            size = np.abs(step[:n]).max()
            if size <= 1e-12 * np.abs(b).max() or last / 2 < size <= 1e-9 * np.abs(b).max():
                break
            last = size
        return b, self.roughness.gradient(b) + self.M.T @ multipliers

    def within(self, low: Floats, high: Floats) -> Floats:
        with suppress(ConvergenceError):
            return within_bounds(self.solve, low, high, MAX_SWAPS)
        side = None
        for softness in (1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12):
            b = within_bounds(partial(self.solve, softness=softness), low, high, 10 * MAX_SWAPS, 1e-10, side)
            side = np.where(b == low, -1, b == high).astype(np.int8)
        with suppress(ConvergenceError):
            return within_bounds(self.solve, low, high, 10 * MAX_SWAPS, start=side)
        return b

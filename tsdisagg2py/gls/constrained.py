"""The smoothest series that meets its totals, with or without a lower bound: Denton's problem.

Minimise ‖D(b − b₀)‖² subject to Cb = Y, where D takes differences of some order. The optimality
conditions form a banded system once each row carries three unknowns: b, the running total of its
period, and that period's multiplier. So the cost is linear in n, however long the periods are.
"""

import numpy as np
from scipy.linalg.lapack import dgbtrf, dgbtrs
from scipy.special import comb

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Bools, Floats
from tsdisagg2py.errors import ConvergenceError, NumericalError

ROUNDING = 1e-12  # violations of the bound below this share of the series are noise
MAX_PIVOTS = 2000


class Smoothest:
    def __init__(self, C: Aggregation, Y: Floats, target: Floats, order: int, zero_start: bool) -> None:
        self.C, self.target, self.order, self.zero_start = C, target, order, zero_start
        size = C.apply(np.sign(C.weights))  # Σ|w|: every constraint gets weights that add up to one
        self.w = C.weights * C.repeat(1.0 / size)
        self.Y = Y / size
        self.size = size
        self.closes = np.zeros(C.n, bool)
        self.closes[C.stops - 1] = True

    def gradient(self, b: Floats) -> Floats:
        """D′D(b − b₀), by differencing, which keeps the digits that a product with D′D would lose."""
        pad = np.zeros(self.order)
        before = pad if self.zero_start else pad[:0]
        rough = np.diff(b, self.order, prepend=before) - np.diff(self.target, self.order, prepend=before)
        return (-1) ** self.order * np.diff(rough, self.order, prepend=pad[len(before) :], append=pad)

    def _factor(self, fixed: Bools, binding: Bools) -> tuple[Floats, Floats, int]:
        """Row t has the equations of b (3t), of its running total (3t + 1) and of the multiplier (3t + 2)."""
        n, order, free = self.C.n, self.order, ~fixed
        width = 3 * max(order, 1)
        bands = np.zeros((3 * width + 1, 3 * n), order="F")

        def put(equation: int, unknown: int, lag: int, values: Floats | Bools) -> None:
            """Add values[t] to row t's equation, at the unknown of row t + lag."""
            first, stop = max(0, -lag), n - max(0, lag)
            columns = slice(3 * (first + lag) + unknown, 3 * (stop + lag), 3)
            bands[2 * width + equation - unknown - 3 * lag, columns] += values[first:stop]

        kernel = [(-1) ** j * comb(order, j) for j in range(order + 1)]
        for i, left in enumerate(kernel):
            reach = np.arange(n) + i  # the difference in which row t has the lag i
            present = free & (reach < n) & (self.zero_start | (reach >= order))
            for j, right in enumerate(kernel):
                put(0, 0, i - j, present * (left * right))
        put(0, 0, 0, fixed)
        put(0, 2, 0, free * self.w)
        put(1, 1, 0, np.ones(n))
        put(1, 1, -1, np.roll(self.closes, 1) - 1.0)
        put(1, 0, 0, -self.w)
        put(2, 1, 0, binding)
        put(2, 2, 0, ~binding)
        put(2, 2, 1, self.closes - 1.0)
        factor, pivots, failed = dgbtrf(bands, width, width, overwrite_ab=True)
        if failed:
            raise NumericalError("the totals do not determine the series; try a lower order")
        return factor, pivots, width

    def solve(self, fixed: Bools, values: Floats) -> tuple[Floats, Floats]:
        """The optimum with some rows held at `values`, and the objective's slope along each row."""
        binding = self.closes.copy()  # a period with no free row has no constraint left
        binding[self.closes] = self.C.apply(np.where(fixed, 0.0, np.sign(self.w))) > 0
        factor, pivots, width = self._factor(fixed, binding)
        b = np.where(fixed, values, 0.0)
        multiplier = np.zeros(self.C.n)
        for _ in range(12):  # each pass after the first corrects the rounding of the one before
            rest = np.zeros((self.C.n, 3))
            rest[:, 0] = -(self.gradient(b) + self.w * multiplier) * ~fixed
            rest[self.closes, 2] = (self.Y - self.C.apply(b) / self.size) * binding[self.closes]
            step = dgbtrs(factor, width, width, rest.ravel(), pivots, overwrite_b=True)[0].reshape(-1, 3)
            b = b + step[:, 0] * ~fixed
            multiplier = multiplier + self.C.repeat(step[self.closes, 2])
            if np.abs(step[:, 0]).max() <= 1e-11 * max(np.abs(b).max(), np.abs(self.target).max()):
                return b, self.gradient(b) + self.w * multiplier
        raise NumericalError(f"differences of order {self.order} are too ill-conditioned on periods this long")

    def solve_bounded(self, bound: Floats, sign: Floats, pinned: Bools) -> tuple[Floats, Bools]:
        """The optimum with sign·(b − bound) ≥ 0, and the rows at the bound. `pinned` rows must be there.

        Block principal pivoting (Júdice and Pires, 1994): swap all the rows that break the optimality
        conditions, and only the last of them whenever that comes back to a set already tried.
        """
        fixed = pinned.copy()
        tried = set()
        fewest = self.C.n + 1
        cautious = False
        for _ in range(MAX_PIVOTS):
            b, slope = self.solve(fixed, bound)
            noise = ROUNDING * np.abs(b).max()
            wrong = np.flatnonzero(np.where(fixed, sign * slope < -noise / 100, sign * (b - bound) < -noise) & ~pinned)
            if not len(wrong):
                return b, fixed | (sign * (b - bound) < 0)
            state = hash(fixed.tobytes())
            cautious = (cautious or state in tried) and len(wrong) >= fewest
            fewest = min(fewest, len(wrong))
            tried.add(state)
            fixed[wrong[-1:] if cautious else wrong] ^= True
        raise ConvergenceError(f"the rows at the lower bound had not settled after {MAX_PIVOTS} steps")

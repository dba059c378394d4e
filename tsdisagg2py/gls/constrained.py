"""The smoothest series that meets its totals: the problem of Denton, of Cholette, and of reconciliation.

Minimise a `Roughness` of b subject to Cb = Y. The optimality conditions form a banded system once each row
carries three unknowns: b, the running total of its period, and that period's multiplier. So the cost is linear
in n, however long the periods are. Several series may follow each other in b.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgbtrf, dgbtrs

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Bools, Floats
from tsdisagg2py.errors import ConvergenceError, NumericalError

ROUNDING = 1e-12  # violations of a bound below this share of the series are noise
MAX_PIVOTS = 2000
MAX_REFINEMENTS = 12


def lagged(values: Floats, lag: int = 1) -> Floats:
    """Along the last axis, with zeros beyond the ends."""
    if not lag:
        return values
    moved = np.zeros(values.shape)
    if lag > 0:
        moved[..., lag:] = values[..., :-lag]
    else:
        moved[..., :lag] = values[..., -lag:]
    return moved


@dataclass(frozen=True, eq=False)
class Roughness:
    """Σ weights·(Db − aim)². D applies b[t] − lag[t]·b[t − 1] for each of `lags`, with zeros before the start."""

    lags: tuple[Floats, ...]
    weights: Floats
    aim: Floats | float = 0.0

    @classmethod
    def of_order(cls, order: int, n: int, zero_start: bool = False) -> "Roughness":
        """Denton's: squared differences. A free start leaves out those that reach before the sample."""
        return cls((np.ones(n),) * order, ((np.arange(n) >= order) | zero_start).astype(float))

    @classmethod
    def autoregressive(cls, rho: float, n: int, series: int = 1) -> "Roughness":
        """Cholette's: the innovations of a stationary AR(1) of variance 1, and at ρ = 1 Denton's first differences."""
        first = np.tile(np.arange(n) == 0, series)
        weights = np.where(first, 1.0, 1 / (1 - rho**2)) if rho < 1 else 1.0 - first
        return cls((rho * ~first,), weights)

    def around(self, centre: Floats) -> "Roughness":
        """That of b − centre."""
        return replace(self, aim=self.differences(centre))

    def differences(self, b: Floats) -> Floats:
        for lag in self.lags:
            b = b - lag * lagged(b)
        return b

    def gradient(self, b: Floats) -> Floats:
        """Half the gradient, by differencing, which keeps the digits that a product with D′D would lose."""
        slope = self.weights * (self.differences(b) - self.aim)
        for lag in reversed(self.lags):
            slope = slope - lagged(lag * slope, -1)
        return slope

    def bands(self) -> list[Floats]:
        """For each j, the coefficient of b[t − j] in row t of D."""
        bands = [np.ones(self.weights.shape[-1])]
        for lag in self.lags:
            nothing = np.zeros(len(lag))
            earlier = [nothing, *(lag * lagged(band) for band in bands)]
            bands = [own - other for own, other in zip([*bands, nothing], earlier, strict=True)]
        return bands

    def matrix(self) -> Any:
        """D′·weights·D, as a sparse matrix."""
        from scipy.sparse import diags

        bands = self.bands()
        D = diags([band[j:] for j, band in enumerate(bands)], -np.arange(len(bands)))
        return D.T @ diags(self.weights) @ D


class Smoothest:
    """A total with a variance may be missed, at the cost miss²/variance. `ridge` adds Σ ridge·b², for `coupled.py`."""

    def __init__(
        self,
        C: Aggregation,
        Y: Floats,
        roughness: Roughness,
        variances: Floats | float = 0.0,
        ridge: Floats | float = 0.0,
    ) -> None:
        self.C, self.roughness, self.ridge = C, roughness, ridge
        size = C.apply(np.sign(C.weights))  # Σ|w|: every constraint gets weights that add up to one
        self.size = np.where(size > 0, size, 1.0)
        self.w = C.weights * C.repeat(1.0 / self.size)
        self.Y = Y / self.size
        self.give = variances / self.size**2
        self.closing = C.stops - 1

    def totals_matrix(self) -> Any:
        """The sparse matrix that takes b to `Y`."""
        return self.C.sparse().multiply(1 / self.size[:, None]).tocsr()


class Factored:
    """The problem with some rows held, ready for many right-hand sides."""

    def __init__(self, problem: Smoothest, fixed: Bools) -> None:
        self.problem, self.fixed = problem, fixed
        movable = problem.C.apply(np.where(fixed, 0.0, np.sign(problem.w))) > 0
        self.binding = movable | (problem.give > 0)  # a period with no free row has no constraint left
        self.width = 3 * max(len(problem.roughness.lags), 1)
        self.factor, self.pivots, failed = dgbtrf(self._bands(), self.width, self.width, overwrite_ab=True)
        if failed:
            raise NumericalError("the totals do not determine the series; try a lower order")

    def _bands(self) -> Floats:
        """Row t has the equations of b (3t), of its running total (3t + 1) and of the multiplier (3t + 2)."""
        problem, width, free = self.problem, self.width, ~self.fixed
        n = problem.C.n
        bands = np.zeros((3 * width + 1, 3 * n), order="F")

        def put(equation: int, unknown: int, lag: int, values: Floats | Bools) -> None:
            """Add values[t] to row t's equation, at the unknown of row t + lag."""
            first, stop = max(0, -lag), n - max(0, lag)
            columns = slice(3 * (first + lag) + unknown, 3 * (stop + lag), 3)
            bands[2 * width + equation - unknown - 3 * lag, columns] += values[first:stop]

        def at_closing(values: Floats | Bools) -> Floats:
            rows = np.zeros(n)
            rows[problem.closing] = values
            return rows

        D = problem.roughness.bands()
        for i, left in enumerate(D):
            for j, right in enumerate(D):
                put(0, 0, i - j, free * lagged(problem.roughness.weights * left * right, -i))
        closes, binding = at_closing(np.ones(problem.C.N)), at_closing(self.binding)
        put(0, 0, 0, np.where(free, problem.ridge, 1.0))
        put(0, 2, 0, free * problem.w)
        put(1, 1, 0, np.ones(n))
        put(1, 1, -1, np.roll(closes, 1) - 1.0)
        put(1, 0, 0, -problem.w)
        put(2, 1, 0, binding)
        put(2, 2, 0, 1.0 - binding - at_closing(problem.give))
        put(2, 2, 1, closes - 1.0)
        return bands

    def step(self, force: Floats, misses: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """How b and the totals' multipliers move under a force on each row, while the totals move by `misses`."""
        closing = self.problem.closing
        rest = np.zeros((len(force), 3))
        rest[:, 0] = force * ~self.fixed
        rest[closing, 2] = misses * self.binding
        step = dgbtrs(self.factor, self.width, self.width, rest.ravel(), self.pivots, overwrite_b=True)[0]
        return step[::3] * ~self.fixed, step[3 * closing + 2]

    def solve(self, values: Floats, force: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The optimum with the fixed rows at `values`, and the objective's slope along each row."""
        problem, C = self.problem, self.problem.C
        b = np.where(self.fixed, values, 0.0)
        multipliers = np.zeros(C.N)

        def slope() -> Floats:
            return problem.roughness.gradient(b) + problem.ridge * b + problem.w * C.repeat(multipliers) - force

        def misses() -> Floats:
            return problem.Y - C.apply(b) / problem.size + problem.give * multipliers

        floor = max(np.abs(problem.roughness.aim).max(), 1e-3 * np.abs(force).max())
        for _ in range(MAX_REFINEMENTS):  # each pass after the first corrects the rounding of the one before
            step, change = self.step(-slope(), misses())
            b, multipliers = b + step, multipliers + change
            if np.abs(step).max() <= 1e-11 * max(np.abs(b).max(), floor):
                # Where every row is held and the total is missed, it pulls without limit.
                stuck = ~self.binding & (
                    np.abs(misses())
                    > 100 * ROUNDING * np.minimum(np.abs(b).max(), np.where(problem.Y, 100 * np.abs(problem.Y), np.inf))
                )
                multipliers = np.where(stuck, -1e30 * np.sign(misses()), multipliers)
                return b, slope()
        order = len(problem.roughness.lags)
        raise NumericalError(f"differences of order {order} are too ill-conditioned on periods this long")


Solve = Callable[[Bools, Floats], tuple[Floats, Floats]]


def within_bounds(
    solve: Solve,
    low: Floats,
    high: Floats,
    steps: int = MAX_PIVOTS,
    rounding: float = ROUNDING,
    start: Any = None,
    sizes: Floats | float = 0.0,
) -> Floats:
    """The optimum with low ≤ b ≤ high, from a function that holds some rows at given values.

    Block principal pivoting (Júdice and Pires, 1994): swap all the rows that break the optimality
    conditions, and only the last of them whenever that comes back to a set already tried. Where `sizes` says
    that some rows are far smaller than the others, their rounding error is judged by that.
    """
    pinned = low == high
    side = (
        -pinned.astype(np.int8) if start is None else start.copy()
    )  # −1 at the lower bound, 1 at the upper, and 0 between
    tried = set()
    fewest, cautious = len(low) + 1, False
    for _ in range(steps):
        b, slope = solve(side != 0, np.where(side < 0, low, np.where(side > 0, high, 0.0)))
        largest = np.abs(b).max()
        noise = rounding * np.minimum(largest, np.where(np.greater(sizes, 0), 100 * sizes, largest))
        broken = (b > high + noise).astype(np.int8) - (b < low - noise)
        wanted = np.where(side == 0, broken, side * (pinned | (side * slope <= noise / 100)))
        wrong = np.flatnonzero(wanted != side)
        if not len(wrong):
            return np.clip(b, low, high)
        state = hash(side.tobytes())
        cautious = (cautious or state in tried) and len(wrong) >= fewest
        fewest = min(fewest, len(wrong))
        tried.add(state)
        swapped = wrong[-1:] if cautious else wrong
        side[swapped] = wanted[swapped]
    raise ConvergenceError(f"the periods at a bound had not settled after {steps} steps; relax lower or upper")

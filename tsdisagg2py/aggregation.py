"""The aggregation matrix C, held by its structure."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Bools, Floats, Frozen, Ints
from tsdisagg2py.errors import NumericalError

TOTALS_TOLERANCE = 1e-10

# The weight of the sub-period at position i, counted from 0, in a period of m sub-periods.
WEIGHTS: dict[str, Callable[[Ints, Ints], Floats]] = {
    "sum": lambda i, m: np.ones(len(i)),
    "average": lambda i, m: 1.0 / m,
    "first": lambda i, m: (i == 0).astype(float),
    "last": lambda i, m: (i == m - 1).astype(float),
}


def period_weights(type: str, length: int) -> Floats:
    """w: the weights of one period of the given length."""
    return WEIGHTS[type](np.arange(length), np.full(length, length))


@dataclass(frozen=True, eq=False)
class Aggregation(Frozen):
    """Low-frequency period i covers rows edges[i]:edges[i + 1] of a series of n rows.

    C has one row for each observed period. Rows before the first edge are backcast, and rows
    after the last are extrapolated.
    """

    edges: Ints
    observed: Bools
    n: int
    type: str
    factors: Floats | None = None  # multiply the weights row by row, as in a linearised log model

    @cached_property
    def lengths(self) -> Ints:
        return self.edges[1:] - self.edges[:-1]

    @cached_property
    def N(self) -> int:
        """The number of observed periods."""
        return int(np.count_nonzero(self.observed))

    @cached_property
    def ratio(self) -> int | None:
        """s, if the observations are evenly spaced and complete from the first row on."""
        s = int(self.lengths[0])
        even = self.edges[0] == 0 and self.observed.all() and (self.lengths == s).all()
        return s if even and self.factors is None else None

    @cached_property
    def weights(self) -> Floats:
        """Each row's weight in its period: the column sums of C."""
        first, last = self.edges[0], self.edges[-1]
        position = np.arange(first, last) - np.repeat(self.edges[:-1], self.lengths)
        inside = WEIGHTS[self.type](position, np.repeat(self.lengths, self.lengths))
        weights = np.zeros(self.n)
        weights[first:last] = inside * np.repeat(self.observed, self.lengths)
        return weights if self.factors is None else weights * self.factors

    @cached_property
    def starts(self) -> Ints:
        """The first row of each observed period."""
        return self.edges[:-1][self.observed]

    @cached_property
    def stops(self) -> Ints:
        """The row after each observed period."""
        return self.edges[1:][self.observed]

    @cached_property
    def row_sums(self) -> Floats:
        """The totals of a series of ones."""
        return self.apply(np.ones(self.n))

    @property
    def centres(self) -> Floats:
        """The row on which each total is centred."""
        return self.apply(np.arange(float(self.n))) / self.row_sums

    @property
    def is_flow(self) -> bool:
        """Whether a total adds up several rows."""
        return self.type in ("sum", "average") and bool(self.lengths.max() > 1)

    @property
    def closing_rows(self) -> Ints:
        """For each period, observed or not, the last row that its total depends on."""
        return self.edges[:-1] if self.type == "first" else self.edges[1:] - 1

    @property
    def known(self) -> Bools:
        """The rows that a total gives away: those of a stock, or of a period of one row."""
        known = np.zeros(self.n, bool)
        known[self.closing_rows[self.observed & ((self.lengths == 1) | (not self.is_flow))]] = True
        return known

    @cached_property
    def owner(self) -> Ints:
        """For each row, the observed period that holds it, or else the one before, or else the first."""
        return np.maximum(np.searchsorted(self.starts, np.arange(self.n), side="right") - 1, 0)

    @cached_property
    def running_totals(self) -> tuple[Bools, Floats, Bools]:
        """For each row: whether a total counts it, 1 unless it closes one, and whether it follows another in one."""
        counted, free, follows = self.weights != 0, np.ones(self.n), (self.weights != 0) & self.is_flow
        free[self.closing_rows[self.observed]], follows[self.starts] = 0.0, False
        return counted, free, follows

    def along(self, high: Floats) -> Floats:
        """The totals of series × period."""
        return self.apply(high.T).T

    def meets(self, high: Floats, totals: Floats) -> Bools:
        """For series × period: which meet their totals so closely that `enforce` would leave them alone."""
        is_met = np.abs(self.along(high) - totals) <= TOTALS_TOLERANCE * np.abs(totals)
        return np.asarray(is_met.all(axis=1) & np.isfinite(high).all(axis=1))

    def scaled(self, factors: Floats) -> "Aggregation":
        """That of b, where the series is factors × b."""
        return replace(self, factors=factors if self.factors is None else self.factors * factors)

    def weighted(self, weights: Floats) -> "Aggregation":
        """Averages in which the rows have these weights. A period without any weight has its plain average."""
        means = self.complete().repeat(self.complete().apply(weights))
        return replace(self, factors=np.divide(weights, means, out=np.ones(self.n), where=means > 0))

    def complete(self) -> "Aggregation":
        """The same periods, as if all were observed."""
        return self if self.observed.all() else replace(self, observed=np.ones_like(self.observed))

    def stacked(self, held: Bools) -> "Aggregation":
        """For several series, each after the other. `held` is series × total: which of these totals each has."""
        offsets, n = self.n * np.arange(len(held))[:, None], self.n * len(held)
        edges = np.union1d((offsets + self.edges).ravel(), [0, n])
        observed = np.zeros(len(edges) - 1, bool)
        observed[np.searchsorted(edges, (offsets + self.starts)[held])] = True
        return Aggregation(
            edges, observed, n, self.type, None if self.factors is None else np.tile(self.factors, len(held))
        )

    def determines(self, coarser: "Aggregation") -> Bools:
        """For each period of a coarser aggregation, whether the observed totals give its total."""
        whole = np.zeros(len(coarser.observed), bool)
        if self.is_flow and (coarser.type == self.type or (coarser.is_flow and not np.ptp(self.lengths))):
            aligned = np.isin(coarser.edges, self.edges)
            whole = aligned[:-1] & aligned[1:] & (coarser.apply(1.0 - self.repeat(np.ones(self.N))) == 0)
        return whole | (coarser.apply(np.where(self.known, 0.0, 1.0)) == 0)

    def apply(self, high: Floats) -> Floats:
        """C @ high, for a vector or a matrix."""
        last = self.edges[-1]
        if self.type == "sum" and self.ratio:
            return np.add.reduceat(high[:last], self.edges[:-1], axis=0, dtype=float)
        weighted = (high[:last].T * self.weights[:last]).T
        return np.add.reduceat(weighted, self.edges[:-1], axis=0)[self.observed]

    def repeat(self, low: Floats) -> Floats:
        """Each observed period's value on all of its rows, and zero elsewhere."""
        by_period = np.zeros(len(self.observed))
        by_period[self.observed] = low
        high = np.zeros(self.n)
        high[self.edges[0] : self.edges[-1]] = np.repeat(by_period, self.lengths)
        return high

    def matrix(self) -> Floats:
        """C itself, N × n."""
        rows = np.arange(self.n)
        return ((self.starts[:, None] <= rows) & (rows < self.stops[:, None])) * self.weights

    def sparse(self) -> Any:
        """C as a sparse array."""
        from scipy.sparse import csr_array

        rows = np.flatnonzero(self.weights)
        return csr_array(
            (self.weights[rows], (np.searchsorted(self.stops, rows, side="right"), rows)), (self.N, self.n)
        )

    def enforce(self, high: Floats, totals: Floats, movable: Bools | bool = True) -> None:
        """Refuse a series that misses its totals. No fit is returned without this check.

        Rounding error in a large total can be most of a small one. So what is left of a miss is put right in place,
        in proportion to the movable values of that period.
        """
        if not np.isfinite(high).all():
            raise NumericalError("the estimated series overflows double precision; rescale the data")
        misses = totals - self.apply(high)
        if (np.abs(misses) <= TOTALS_TOLERANCE * np.abs(totals)).all():
            return
        size = np.abs(totals).max() or np.abs(high).max()
        is_missed = (np.abs(misses) > TOTALS_TOLERANCE * np.maximum(np.abs(totals), self.apply(np.abs(high)))) & (
            totals != 0
        )
        shares = np.abs(high) * movable
        shares += self.repeat(self.apply(shares) == 0) * movable
        reach = self.apply(shares)
        if not np.abs(misses).max() <= TOTALS_TOLERANCE * size or not reach[is_missed].all():
            worst = int(np.argmax(np.abs(misses) * (is_missed if is_missed.any() else 1)))
            raise NumericalError(
                f"the estimated series misses a total of {totals[worst]:.3g} by {abs(misses[worst]):.3g}: "
                "the model is too close to singular on these data; try a simpler one"
            )
        if is_missed.any():
            high += (
                shares * (self.weights != 0) * self.repeat(np.divide(misses, reach, out=0 * misses, where=is_missed))
            )

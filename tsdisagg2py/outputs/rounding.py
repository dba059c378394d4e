"""Controlled rounding: values with few decimals that still meet their totals, identities and bounds."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Floats, Ints
from tsdisagg2py.errors import ConvergenceError, InputError
from tsdisagg2py.inputs.problem import Problem

Limits = tuple[Floats, Floats] | None
MOST_DIGITS = 1e15
BLOCK_VALUES = 2000  # independent parts of a table go to the solver together, up to about this many values
BLOCK_SECONDS = 5.0
FURTHEST = 3  # last digits that a value of a system may move beyond its two neighbours, if nothing else adds up


class Sums(NamedTuple):
    """low ≤ M·values ≤ high, in last digits."""

    M: Any
    low: Floats
    high: Floats
    label: Callable[[int], str]


class Rounding:
    """Values in units of their last digit, each with the whole numbers below and above it that its bounds allow."""

    def __init__(self, values: Floats, decimals: Any, limits: Limits, label: Callable[[int], str]) -> None:
        self.decimals = options.whole("decimals", decimals)
        if abs(self.decimals) > 22 or np.abs(values).max() * 10.0**self.decimals > MOST_DIGITS:
            raise InputError(f"decimals={self.decimals} asks for more digits than double precision holds; use fewer")
        self.exact = self.in_digits(values)
        self.least, self.most = np.full((2, len(values)), [[-np.inf], [np.inf]])
        if limits:
            low, high = map(self.in_digits, limits)
            held = low == high  # such as a known value, which is rounded like any other
            self.least, self.most = (
                np.where(held, np.floor(low), np.ceil(low)),
                np.where(held, np.ceil(high), np.floor(high)),
            )
        self.down, self.up = np.maximum(np.floor(self.exact), self.least), np.minimum(np.ceil(self.exact), self.most)
        if (self.down > self.up).any():
            where = label(int(np.argmax(self.down > self.up)))
            raise InputError(f"no number with {self.decimals} decimals lies between lower and upper in {where}")

    def in_digits(self, values: Floats) -> Floats:
        """What is whole but for rounding error counts as whole."""
        digits = values * 10.0**self.decimals if self.decimals >= 0 else values / 10.0**-self.decimals
        whole = np.rint(digits)
        with np.errstate(invalid="ignore"):
            return np.where(np.abs(digits - whole) <= 1e-9 + 1e-15 * np.abs(digits), whole, digits)

    def values(self, digits: Floats) -> Floats:
        return (digits / 10.0**self.decimals if self.decimals >= 0 else digits * 10.0**-self.decimals) + 0.0

    @property
    def nearest(self) -> Floats:
        return np.clip(np.rint(self.exact), self.down, self.up)

    def refusal(self, what: str) -> InputError:
        return InputError(
            f"no rounding to {self.decimals} decimals adds up: {what}. Keep more decimals, or first round the totals, "
            "bounds and known values so that they agree"
        )

    def wanted(self, totals: Floats, own: Floats) -> Floats:
        """The totals, rounded. One that was allowed to give way stands for the series' `own`."""
        return np.rint(self.in_digits(np.where(np.isclose(own, totals, rtol=1e-9, atol=0), totals, own)))

    def by_largest_remainder(self, C: Aggregation, wanted: Floats, label: Callable[[int], str]) -> Floats:
        """For totals that do not overlap. An average comes as near to its rounded value as the periods can take it."""
        if not C.is_flow:
            return self.nearest
        sums = Aggregation(C.edges, C.observed, C.n, "sum")
        least, most = sums.apply(self.down), sums.apply(self.up)
        aimed = wanted * (sums.row_sums if C.type == "average" else 1.0)
        reached = np.clip(aimed, least, most)
        if (missed := np.abs(reached - aimed) > (sums.row_sums / 2 if C.type == "average" else 0.0)).any():
            raise self.refusal(f"within the bounds, {label(int(missed.argmax()))} cannot be met")
        rows = np.flatnonzero((sums.weights > 0) & (self.down < self.up))
        owner = np.searchsorted(C.stops, rows, side="right")
        rows = rows[np.lexsort((self.down[rows] - self.exact[rows], owner))]
        digits = self.nearest
        digits[rows] = self.down[rows] + (
            np.arange(len(rows)) - np.searchsorted(owner, owner) < (reached - least)[owner]
        )
        return digits

    def of_totals(self, M: Any, wanted: Floats, is_average: bool, label: Callable[[int], str]) -> Sums:
        """Sums must be met exactly, and averages must round to theirs."""
        slack = 0.499 * is_average
        return Sums(M, wanted - slack, wanted + slack, label)

    def by_program(self, sums: Sums, may_go_further: bool = False) -> Floats:
        """The least moves that meet any sums, from an integer program for each independent part."""
        digits = self.nearest
        for rows, cells in _blocks(sums.M):
            M = sums.M[rows][:, cells]
            start = M @ self.down[cells]
            low, high = sums.low[rows] - start, sums.high[rows] - start
            steps = self._steps(M, low, high, cells, 0)
            if steps is None and may_go_further:
                steps = self._steps(M, low, high, cells, FURTHEST)
            if steps is None:
                raise self.refusal(self._culprits(sums, rows, M, low, high, cells))
            digits[cells] = self.down[cells] + steps
        return digits

    def _steps(self, M: Any, low: Floats, high: Floats, cells: Ints, further: int) -> Floats | None:
        """How far each value lies above `down`. The unknowns are the step to `up`, and any further up or down."""
        from scipy.sparse import hstack

        down, up = self.down[cells], self.up[cells]
        costs, most, G = 1 - 2 * (self.exact[cells] - down), up - down, M
        if further:
            costs, G = np.append(costs, np.ones(2 * len(cells))), hstack([M, M, -M])
            never_negative = np.where(down >= 0, np.maximum(self.least[cells], 0), self.least[cells])
            most = np.append(most, np.minimum([self.most[cells] - up, down - never_negative], further))
        found = _program(costs, G, low, high, most, whole=False)
        if found.x is not None and np.abs(found.x - np.rint(found.x)).max() > 1e-7:  # in a hierarchy it is whole
            found = _program(costs, G, low, high, most, whole=True)
        if found.x is None and found.status == 1:
            raise ConvergenceError(
                f"no rounding to {self.decimals} decimals that adds up was found in {BLOCK_SECONDS:g} seconds, and "
                "there may be none; keep more decimals, or use fewer identities"
            )
        return (
            None
            if found.x is None
            else np.array([1, 1, -1][: 3 if further else 1]) @ np.rint(found.x).reshape(-1, len(cells))
        )

    def _culprits(self, sums: Sums, rows: Ints, M: Any, low: Floats, high: Floats, cells: Ints) -> str:
        """The sums that still miss when all miss as little as they can."""
        from scipy.sparse import hstack, identity

        m, most = len(rows), self.up[cells] - self.down[cells]
        costs = np.append(np.zeros(len(cells)), np.tile(1 + np.linspace(0, 0.01, m), 2))
        G = hstack([M, identity(m), -identity(m)])
        found = _program(costs, G, low, high, np.append(most, np.full(2 * m, np.inf)), whole=True)
        missed = [0] if found.x is None else np.flatnonzero(found.x[len(cells) :].reshape(2, m).sum(axis=0) > 1e-6)
        named = "; ".join(sums.label(int(rows[i])) for i in missed[:5])
        return f"{named}{f' and {len(missed) - 5:,} more' * (len(missed) > 5)} cannot be met beside the others"


def _program(costs: Floats, G: Any, low: Floats, high: Floats, most: Floats, whole: bool) -> Any:
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csc_matrix

    G = csc_matrix(G)
    G.indices, G.indptr = G.indices.astype(np.int32), G.indptr.astype(np.int32)  # as older releases of SciPy need
    settings = {"time_limit": BLOCK_SECONDS, "mip_rel_gap": 1e-9}
    sums = LinearConstraint(G, low, high)
    return milp(costs, integrality=int(whole), bounds=Bounds(0, most), constraints=sums, options=settings)


def _blocks(M: Any) -> Iterator[tuple[Ints, Ints]]:
    """Sums and their values, in groups that share no value."""
    from scipy.sparse import bmat, csr_matrix
    from scipy.sparse.csgraph import connected_components

    links = csr_matrix(M != 0)
    part = connected_components(bmat([[None, links], [links.T, None]], format="csr"), directed=False)[1]
    of_rows, of_cells = part[: M.shape[0]], part[M.shape[0] :]
    sizes = np.bincount(of_cells, minlength=part.max() + 1)
    block = (np.cumsum(sizes) - sizes) // BLOCK_VALUES
    for own in np.unique(block[of_rows]):
        yield np.flatnonzero(block[of_rows] == own), np.flatnonzero(block[of_cells] == own)


def rounded_series(problem: Problem, values: Floats, decimals: Any, limits: Limits) -> Floats:
    rounding, C = Rounding(values, decimals, limits, problem.label), problem.aggregation
    if problem.further is None and problem.weights is None:
        wanted = rounding.wanted(problem.totals, C.apply(values))
        return rounding.values(rounding.by_largest_remainder(C, wanted, lambda i: f"y for {problem.total_label(i)}"))
    totals = problem.all_totals
    M = problem.matrix(totals)

    def label(i: int) -> str:
        return f"y for {problem.span_label(totals.starts[i], totals.stops[i])}"

    sums = rounding.of_totals(M, rounding.wanted(totals.values, M @ values), C.type == "average", label)
    return rounding.values(rounding.by_program(sums))

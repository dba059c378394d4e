"""The grid search over ρ."""

from functools import cache
from typing import NamedTuple

import numpy as np

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Floats, binary_unit, frozen
from tsdisagg2py.caches import SHORT, SmallCache
from tsdisagg2py.gls.banded import MANY_COLUMNS, BandedGrid, squared_pivots
from tsdisagg2py.gls.recursive import RecursiveGrid

CHUNK = 16_384  # rows of the stacked banded matrix factored at a time: they stay in the cache
TIE = 1e-13  # objective values this close, relative to the size of their terms, count as equal
_GRIDS = SmallCache[BandedGrid | RecursiveGrid](4)


class Search(NamedTuple):
    rhos: Floats
    objective: Floats
    rho: float


@cache
def rho_grid(negative: bool) -> Floats:
    """R's 109 points, in R's order."""
    return frozen((np.arange(9, -100, -1) if negative else np.arange(-9, 100)) / 100)


def grid_form(C: Aggregation) -> type[BandedGrid | RecursiveGrid]:
    return BandedGrid if C.ratio else RecursiveGrid


def factored_grid(C: Aggregation, integrated: bool, negative: bool) -> BandedGrid | RecursiveGrid:
    """W at every ρ, for a short series. It does not depend on the data."""
    return _GRIDS.get(
        (C, integrated, negative), lambda: grid_form(C)(rho_grid(negative), integrated, not integrated, C)
    )


def likelihood_terms(
    rhos: Floats, integrated: bool, stationary: bool, C: Aggregation, ZY: Floats
) -> tuple[Floats, Floats]:
    """At each ρ, ln|W| and the squared pivots of the whitened ZY, the last of which is q = e′W⁻¹e.

    `stationary` says that the AR(1) part starts from its own distribution, and not from zero.
    """
    # The recursion loops over the periods, so it gains from taking as many values of ρ as fit in memory.
    longest = max(int(C.lengths.max()), int(C.edges[0]), C.n - int(C.edges[-1]))
    step = max(1, CHUNK // max(C.N, C.ratio) if C.ratio else 64 * CHUNK // longest)
    form = grid_form(C)
    logdet = np.empty(len(rhos))
    squares = np.empty((len(rhos), ZY.shape[1]))
    for start in range(0, len(rhos), step):
        part = slice(start, start + step)
        logdet[part], squares[part] = form(rhos[part], integrated, stationary, C).likelihood_terms(ZY)
    return logdet, squares


def search(e: Floats, X: Floats, C: Aggregation, integrated: bool, ML: bool, negative: bool) -> Search:
    """Maximise Ψ = −ML·ln|W| − N·ln q over the grid (18).

    e is Y less any multiple of CX, which leaves q as it is. Passing the OLS residuals keeps a
    close fit from cancelling digits at every grid point.
    """
    rhos, N = rho_grid(negative), len(e)
    if not e.any():  # an exact fit: q = 0, and every ρ ties
        return Search(rhos, np.full(len(rhos), np.inf if X.shape[1] < N else np.nan), 0.0)
    unit = binary_unit(e)
    ZY = np.column_stack([C.apply(X / binary_unit(X)), e / unit])
    if C.n <= SHORT and ZY.shape[1] <= MANY_COLUMNS:
        grid = factored_grid(C, integrated, negative)
        logdet, squares = grid.logdet, squared_pivots(grid.whiten(ZY))
    else:
        logdet, squares = likelihood_terms(rhos, integrated, not integrated, C, ZY)
    q = squares[:, -1]
    objective = -(ML * logdet) - N * np.log(q)
    best = np.argmax(objective)
    rounding = TIE * (N + ML * abs(logdet[best]) + N * abs(np.log(q[best])))
    rho = min(rhos[objective >= objective[best] - rounding].tolist(), key=lambda rho: (abs(rho), -rho))
    return Search(rhos, objective - 2.0 * N * np.log(unit), float(rho))

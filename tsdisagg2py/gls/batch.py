"""The search and the fit for many series that share C, and so W at every ρ.

Arrays are column × series × period, with the totals as the last column. A series that comes near a special case, such
as an exact fit or a tie, is marked as not `plain`, and is left to the code for one series.
"""

from collections.abc import Callable
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from tsdisagg2py.aggregation import TOTALS_TOLERANCE, Aggregation
from tsdisagg2py.arrays import Bools, Floats, Ints
from tsdisagg2py.gls.fit import FactoredW, factor, variance
from tsdisagg2py.gls.methods import Residual
from tsdisagg2py.gls.search import grid_form, rho_grid

MAX_TOTALS = 2000  # beyond this, a series gains nothing from the others
MATRIX_TOTALS = 150  # up to this, one matrix product whitens faster than the banded recursion
CELLS = 130_000  # whitened at a time, so that they stay in the cache
NEAR_COLLINEAR, NEAR_EXACT, NEAR_TIE = 1e-5, 1e-8, 1e-10


class Fits(NamedTuple):
    values: Floats  # series × period
    rho: Floats
    plain: Bools
    stderr: Floats | None = None  # where the fit gives them at no further cost


def _orthonormalise(columns: Floats) -> Floats:
    """By Gram-Schmidt, in place. Gives each series' triangular factor, as row × column × series."""
    T = np.zeros((len(columns), *columns.shape[:2]))
    for j, column in enumerate(columns):
        T[j, j] = np.sqrt(np.einsum("mi,mi->m", column, column))
        column /= np.where(T[j, j] > 0, T[j, j], 1.0)[:, None]
        T[j, j + 1 :] = np.einsum("kmi,mi->km", columns[j + 1 :], column)
        columns[j + 1 :] -= T[j, j + 1 :, :, None] * column
    return T


def _units(values: Floats) -> Floats:
    return np.ldexp(0.5, np.frexp(np.abs(values).max(axis=-1, keepdims=True))[1])


def _applied(function: Callable[[Floats], Floats], values: Floats) -> Floats:
    """A function of columns, applied along the last axis."""
    return function(values.reshape(-1, values.shape[-1]).T).T.reshape(*values.shape[:-1], -1)


def _whitener(whiten: Callable[[Floats], Floats], shared: Floats) -> Floats:
    """A matrix that whitens at every ρ, and takes out the regressors that all series share."""
    k, N = shared.shape
    white = np.ascontiguousarray(whiten(np.column_stack([*shared, np.eye(N)])))
    _orthonormalise(white[:k])
    for column in white[:k]:
        white[k:] -= np.einsum("kgi,gi->kg", white[k:], column)[:, :, None] * column
    return white[k:].reshape(N, -1)


def _search(columns: Floats, C: Aggregation, integrated: bool, ML: bool, negative: bool) -> tuple[Floats, Bools]:
    """Each series' ρ, and whether it wins clearly. The columns are orthonormal, which keeps their products exact."""
    rhos, (_, count, N) = rho_grid(negative), columns.shape
    grid = grid_form(C)(rhos, integrated, not integrated, C)
    whitener = None
    if min(MATRIX_TOTALS, count) >= N:
        shared = len(list(takewhile(lambda column: np.ptp(column, axis=0).max() < 1e-14, columns[:-1])))
        whitener, columns = _whitener(grid.whiten, columns[:shared, 0]), columns[shared:]
    k = len(columns)
    objective, step = np.empty((count, len(rhos))), max(CELLS // (k * N * len(rhos)), 1)
    for first in range(0, count, step):
        part = columns[:, first : first + step].reshape(-1, N)
        white = (grid.whiten(part.T) if whitener is None else part @ whitener).reshape(k, -1, N)
        gram = [np.einsum("kmi,mi->km", white[j:], white[j]) for j in range(k)]  # the rows of its upper triangle
        for j, row in enumerate(gram):
            for i in range(1, len(row)):
                gram[j + i] -= row[i] / row[0] * row[i:]
        objective[first : first + step] = -(ML * grid.logdet) - N * np.log(gram[-1].reshape(-1, len(rhos)))
    second, best = np.partition(objective, -2, axis=1)[:, -2:].T
    return rhos[objective.argmax(axis=1)], best - second > NEAR_TIE * N


class BatchRegression:
    def __init__(self, Y: Floats, X: Floats, C: Aggregation, integrated: bool) -> None:
        """Y is series × total, and X is column × series × period."""
        self.C, self.integrated, self.unit = C, integrated, _units(Y)
        self.X = X / _units(X)
        self.apply = C.apply if C.n * C.N > CELLS else C.matrix().__matmul__
        self.ZY = np.concatenate([_applied(self.apply, self.X), [Y / self.unit]])

    def fit(self, rho: float | None, ML: bool, negative: bool) -> Fits:
        columns = self.ZY.copy()
        pivots = _orthonormalise(columns).diagonal().T
        sizes = np.linalg.norm(_applied(self.apply, np.abs(self.X)), axis=2)
        plain = (pivots[:-1] > NEAR_COLLINEAR * sizes).all(axis=0) & (pivots[-1] > NEAR_EXACT)
        rhos = np.full(len(plain), np.nan if rho is None else rho)
        if rho is None and plain.any():
            rhos[plain], plain[plain.copy()] = _search(columns[:, plain], self.C, self.integrated, ML, negative)
        values = np.zeros(self.X.shape[1:])
        for own in np.unique(rhos[plain]).tolist():
            chosen = np.flatnonzero(plain & (rhos == own))
            values[chosen] = self._values(chosen, own)
        misses = np.abs(_applied(self.apply, values) - self.ZY[-1])
        sizes = np.where(self.ZY[-1] != 0, np.minimum(_applied(self.apply, np.abs(values)), 1.0), 1.0)
        values *= self.unit
        return Fits(
            values,
            rhos,
            plain & (misses <= TOTALS_TOLERANCE / 10 * sizes).all(axis=1) & np.isfinite(values).all(axis=1),
        )

    def _regression(self, chosen: Ints, W: FactoredW) -> tuple[Floats, Floats]:
        """The triangular factor T of the whitened columns, and X·T⁻¹, whose coefficients are independent."""
        T, X = _orthonormalise(np.ascontiguousarray(_applied(W.whiten, self.ZY[:, chosen]))), self.X[:, chosen]
        for j, column in enumerate(X):
            column /= T[j, j, :, None]
            X[j + 1 :] -= T[j, j + 1 : -1, :, None] * column
        return T, X

    def _values(self, chosen: Ints, rho: float) -> Floats:
        W, Y = factor(Residual(self.integrated, rho), self.C), self.ZY[-1, chosen]
        T, X = self._regression(chosen, W)
        values = np.einsum("km,kmn->nm", T[:-1, -1], X)
        for _ in range(2):  # the second pass corrects the rounding of the first
            values += W.distribute(Y.T - self.apply(values))
        return values.T

    def standard_errors(self, rhos: Floats) -> Floats:
        C, stderr = self.C, np.empty(self.X.shape[1:])
        for rho in np.unique(rhos).tolist():
            residual, chosen = Residual(self.integrated, rho), np.flatnonzero(rhos == rho)
            W = factor(residual, C)
            T, X = self._regression(chosen, W)
            unseen = X - _applied(W.distribute, _applied(self.apply, X))
            variances = variance(W, residual, C) + np.sum(unseen**2, axis=0)
            stderr[chosen] = T[-1, -1, :, None] * np.sqrt(variances / (C.N - len(X)))
        return np.where(C.known, 0.0, stderr * self.unit)

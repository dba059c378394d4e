"""The banded shortcut to the likelihood, for series whose d-th differences are a moving average.

Divided differences of each series' totals remove its diffuse level and slope, whatever its gaps and
period lengths. What is left is a finite sum of the differenced series w, so its covariance is banded,
and linear in w's autocovariances. The likelihood is the diffuse one, up to a constant.
"""

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpbtrf, dtbtrs

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Floats
from tsdisagg2py.statespace.likelihood import Terms, square_triangle
from tsdisagg2py.statespace.system import Sample

MAX_BANDWIDTH = 80  # beyond this, the Kalman filter is the faster route
CHUNK = 200_000  # cells of the band factored at a time


def _differences(C: Aggregation, d: int) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The matrix that differences the totals, and the weights of those differences on w."""
    size = C.apply(np.ones(C.n))
    difference = sparse.csr_array(sparse.diags(1.0 / size))
    if d >= 1:
        difference = difference[1:] - difference[:-1]
    if d == 2:
        slopes = sparse.csr_array(sparse.diags(1.0 / np.diff(C.apply(np.arange(float(C.n))) / size))) @ difference
        difference = slopes[1:] - slopes[:-1]
    # Lay each row out over its whole span. It adds up to zero, so one running sum serves all rows.
    starts, stops = C.edges[:-1][C.observed][: C.N - d], C.edges[1:][C.observed][d:]
    bounds = np.concatenate([[0], np.cumsum(stops - starts)])
    rows = np.repeat(np.arange(len(starts)), stops - starts)
    times = np.arange(bounds[-1]) + (starts - bounds[:-1])[rows]
    lag = np.clip(C.repeat(np.arange(float(C.N))).astype(int)[times] - rows, 0, d)
    weights = np.array([difference.diagonal(j) for j in range(d + 1)])[lag, rows] * C.weights[times]
    for _ in range(d):
        weights = np.cumsum(weights[::-1])[::-1]
        weights -= np.append(weights[bounds[1:-1]], 0.0)[rows]  # the rounding that later rows left behind
    kept = times - starts[rows] >= d
    return difference, sparse.csr_array((weights[kept], (rows[kept], times[kept])), shape=(len(starts), C.n))


class BandedLikelihood:
    def __init__(self, basis: sparse.csr_array, columns: Floats) -> None:
        self.basis, self.columns = basis, columns

    @classmethod
    def build(cls, sample: Sample, d: int, q: int) -> "BandedLikelihood | None":
        """None where the shortcut does not apply, or would not be one."""
        Cs = sample.aggregations
        if d > 2 or any(d >= C.N for C in Cs):
            return None
        spans = [(C.edges[:-1][C.observed][: C.N - d], C.edges[1:][C.observed][d:]) for C in Cs]
        starts, stops = np.concatenate(spans, axis=1)
        order = np.argsort(starts + stops, kind="stable")
        earliest = np.searchsorted(np.maximum.accumulate(stops[order]), starts[order] + d - q, side="right")
        width, count = max(0, int((np.arange(len(order)) - earliest).max())), len(order)
        if width > MAX_BANDWIDTH:
            return None
        differences, weights = zip(*(_differences(C, d) for C in Cs), strict=True)
        places = np.split(np.argsort(order), np.cumsum([G.shape[0] for G in weights]))
        cells, terms, values = [], [], []
        for term, (h, i, j) in enumerate(np.ndindex(q + 1, len(Cs), len(Cs))):
            block = (weights[i][:, h:] @ weights[j][:, : Cs[0].n - h].T).tocoo()
            row, column = places[i][block.row], places[j][block.col]
            # Γ[h] enters with its transpose Γ[−h], except at h = 0.
            share = np.where(row == column, 2.0, 1.0) / (1 + (h == 0))
            cells.append(np.minimum(row, column) * (width + 1) + np.abs(row - column))
            terms.append(np.full(len(row), term))
            values.append(block.data * share)
        entries = np.concatenate(values), (np.concatenate(cells), np.concatenate(terms))
        basis = sparse.csr_array(entries, shape=(count * (width + 1), len(cells)))
        return cls(basis, np.vstack([D @ own for D, own in zip(differences, sample.columns(), strict=True)])[order])

    def terms(self, autocovariances: Floats) -> Terms:
        """`autocovariances` is model × lag × series × series."""
        flat = autocovariances.reshape(len(autocovariances), -1)
        step = max(1, CHUNK // self.basis.shape[0])
        logdet, squares = zip(*(self._batch(flat[i : i + step]) for i in range(0, len(flat), step)), strict=True)
        return Terms(np.concatenate(logdet), np.concatenate(squares), len(self.columns), 0)

    def _batch(self, flat: Floats) -> tuple[Floats, Floats]:
        """All the models at once, as one block-diagonal banded matrix."""
        models, (count, k) = len(flat), self.columns.shape
        bands = (self.basis @ flat.T).T.reshape(models * count, -1)
        root, failed = dpbtrf(bands.T, lower=True, overwrite_ab=True)
        if failed and models > 1:
            logdet, squares = zip(*(self._batch(model[None]) for model in flat), strict=True)
            return np.concatenate(logdet), np.concatenate(squares)
        if failed:
            return np.array([np.nan]), np.ones((1, k))
        white = dtbtrs(root, np.tile(self.columns, (models, 1)), uplo="L")[0].reshape(models, count, k)
        pivots = (white**2).sum(axis=1) if k == 1 else square_triangle(white).diagonal(axis1=1, axis2=2) ** 2
        return 2.0 * np.log(root[0]).reshape(models, count).sum(axis=1), pivots

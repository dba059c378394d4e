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


def _differences(C: Aggregation, d: int, columns: Floats) -> tuple[Floats, sparse.csr_array]:
    """The differences of aggregated columns, and the weights of those differences on w."""
    size, count = C.row_sums, C.N - d
    steps = 1.0 / np.diff(C.centres) if d == 2 else np.ones(count + 1)
    left, right = steps[:-1], steps[1:]
    signs = [[left], [-left, right], [left, -left - right, right]][d]
    shares = np.array([sign / size[j : j + count] for j, sign in enumerate(signs)])  # of the j-th total in a row
    differenced = sum(share[:, None] * columns[j : j + count] for j, share in enumerate(shares))
    # Lay each row out over its whole span. It adds up to zero, so one running sum serves all rows.
    starts, stops = C.starts[:count], C.stops[d:]
    bounds = np.concatenate([[0], np.cumsum(stops - starts)])
    rows = np.repeat(np.arange(count), stops - starts)
    times = np.arange(bounds[-1]) + (starts - bounds[:-1])[rows]
    lag = np.clip(C.repeat(np.arange(float(C.N))).astype(int)[times] - rows, 0, d)
    weights = shares[lag, rows] * C.weights[times]
    for _ in range(d):
        weights = np.cumsum(weights[::-1])[::-1]
        weights -= np.append(weights[bounds[1:-1]], 0.0)[rows]  # the rounding that later rows left behind
    kept = times - starts[rows] >= d
    return np.asarray(differenced), sparse.csr_array((weights[kept], (rows[kept], times[kept])), shape=(count, C.n))


class BandedLikelihood:
    def __init__(self, basis: Floats | sparse.csr_array, columns: Floats) -> None:
        self.basis, self.columns = basis, columns

    @classmethod
    def build(cls, sample: Sample, d: int, q: int) -> "BandedLikelihood | None":
        """None where the shortcut does not apply, or would not be one."""
        Cs = sample.aggregations
        if d > 2 or any(d >= C.N for C in Cs):
            return None
        spans = [(C.starts[: C.N - d], C.stops[d:]) for C in Cs]
        starts, stops = np.concatenate(spans, axis=1)
        order = np.argsort(starts + stops, kind="stable")
        earliest = np.searchsorted(np.maximum.accumulate(stops[order]), starts[order] + d - q, side="right")
        width = max(0, int((np.arange(len(order)) - earliest).max()))
        count = len(order)
        if width > MAX_BANDWIDTH:
            return None
        columns, weights = zip(*map(_differences, Cs, [d] * len(Cs), sample.columns()), strict=True)
        G, k = sparse.vstack(weights, format="csr")[order], len(Cs)
        series = np.repeat(np.arange(k), [C.N - d for C in Cs])[order]
        cells, terms, values = [], [], []
        for h in range(q + 1):
            block = (G[:, h:] @ G[:, : G.shape[1] - h].T).tocoo()
            row, column = block.row.astype(int), block.col.astype(int)
            cells.append(np.minimum(row, column) * (width + 1) + np.abs(row - column))
            terms.append((h * k + series[row]) * k + series[column])
            # Γ[h] enters with its transpose Γ[−h], except at h = 0.
            values.append(block.data * np.where(row == column, 2.0, 1.0) / (1 + (h == 0)))
        entries = np.concatenate(values), (np.concatenate(terms), np.concatenate(cells))
        basis = sparse.csr_array(entries, shape=((q + 1) * k * k, count * (width + 1)))
        return cls(basis.toarray() if np.prod(basis.shape) <= CHUNK else basis, np.vstack(columns)[order])

    def terms(self, autocovariances: Floats) -> Terms:
        """`autocovariances` is model × lag × series × series."""
        flat = autocovariances.reshape(len(autocovariances), -1)
        step = max(1, CHUNK // self.basis.shape[1])
        return Terms(*self._in_steps(flat, step), len(self.columns), 0)

    def _in_steps(self, flat: Floats, step: int) -> tuple[Floats, Floats]:
        if len(flat) <= step:
            return self._batch(flat)
        logdet, squares = zip(*(self._batch(flat[i : i + step]) for i in range(0, len(flat), step)), strict=True)
        return np.concatenate(logdet), np.concatenate(squares)

    def _batch(self, flat: Floats) -> tuple[Floats, Floats]:
        """All the models at once, as one block-diagonal banded matrix."""
        models, (count, k) = len(flat), self.columns.shape
        bands = (flat @ self.basis).reshape(models * count, -1)
        root, failed = dpbtrf(bands.T, lower=True, overwrite_ab=True)
        if failed or np.isnan(root[0, -1]):  # NaN in one model spreads to all that follow
            return self._in_steps(flat, 1) if models > 1 else (np.array([np.nan]), np.ones((1, k)))
        white = dtbtrs(root, np.concatenate([self.columns] * models), uplo="L")[0].reshape(models, count, k)
        pivots = (white**2).sum(axis=1) if k == 1 else square_triangle(white).diagonal(axis1=1, axis2=2) ** 2
        return 2.0 * np.log(root[0]).reshape(models, count).sum(axis=1), pivots

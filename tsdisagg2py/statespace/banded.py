"""The banded shortcut to the likelihood, for series whose d-th differences are a moving average.

Divided differences of each series' totals remove its diffuse level and slope, whatever its gaps and
period lengths. What is left is a finite sum of the differenced series w, so its covariance is banded,
and linear in w's autocovariances. The likelihood is the diffuse one, up to a constant.
"""

import numpy as np
from scipy import sparse

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Floats, Ints
from tsdisagg2py.statespace.bands import Band, NestedDissection
from tsdisagg2py.statespace.likelihood import Terms, square_triangle
from tsdisagg2py.statespace.system import Sample

MAX_BANDWIDTH = 80  # beyond this, the Kalman filter is the faster route
WIDE = 20  # a band this wide is slower than its dissection
DENSE = 1_000_000  # cells up to which the basis is a dense matrix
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


def _width(starts: Ints, stops: Ints, reach: int) -> int:
    """Of the band of rows with these spans, in this order."""
    earliest = np.searchsorted(np.maximum.accumulate(stops), starts - reach, side="right")
    return max(0, int((np.arange(len(starts)) - earliest).max(initial=0)))


class BandedLikelihood:
    def __init__(
        self, basis: Floats | sparse.csr_array, layout: Band | NestedDissection, shape: tuple[int, ...]
    ) -> None:
        self.basis, self.layout, self.shape = basis, layout, shape

    @classmethod
    def build(cls, sample: Sample, d: int, q: int) -> "BandedLikelihood | None":
        """None where the shortcut does not apply, or would not be one."""
        Cs = sample.aggregations
        if d > 2 or any(d >= C.N for C in Cs):
            return None
        starts, stops = np.concatenate([(C.starts[: C.N - d], C.stops[d:]) for C in Cs], axis=1)
        order = np.argsort(starts + stops, kind="stable")
        starts, stops = starts[order], stops[order]
        short = stops - starts <= 3 * np.median(stops - starts)
        width, inner = _width(starts, stops, q - d), _width(starts[short], stops[short], q - d)
        dissects = width > WIDE + 4 * inner and inner <= MAX_BANDWIDTH / 4
        if width > MAX_BANDWIDTH and not dissects:
            return None
        differenced, weights = zip(*map(_differences, Cs, [d] * len(Cs), sample.columns()), strict=True)
        G, data, k = sparse.vstack(weights, format="csr")[order], np.vstack(differenced)[order], len(Cs)
        blocks = [(G[:, h:] @ G[:, : G.shape[1] - h].T).tocoo() for h in range(q + 1)]
        rows, columns = (
            np.concatenate([getattr(block, side) for block in blocks]).astype(int) for side in ("row", "col")
        )
        layout = NestedDissection(rows, columns, data, short) if dissects else Band(rows, columns, data)
        if layout.width > MAX_BANDWIDTH:
            return None
        series = np.repeat(np.arange(k), [C.N - d for C in Cs])[order]
        lags = np.repeat(np.arange(q + 1), [len(block.data) for block in blocks])
        # Γ[h] enters with its transpose Γ[−h], except at h = 0.
        values = np.concatenate([block.data for block in blocks]) * (1 + (rows == columns)) / (1 + (lags == 0))
        terms = (lags * k + series[rows]) * k + series[columns]
        basis = sparse.csr_array((values, (terms, layout.cells)), shape=((q + 1) * k * k, layout.size))
        return cls(basis.toarray() if np.prod(basis.shape) <= DENSE else basis, layout, data.shape)

    def terms(self, autocovariances: Floats) -> Terms:
        """`autocovariances` is model × lag × series × series."""
        flat = autocovariances.reshape(len(autocovariances), -1)
        step = max(1, CHUNK // self.basis.shape[1])
        return Terms(*self._in_steps(flat, step), self.shape[0], 0)

    def _in_steps(self, flat: Floats, step: int) -> tuple[Floats, Floats]:
        if len(flat) <= step:
            return self._batch(flat)
        logdet, squares = zip(*(self._batch(flat[i : i + step]) for i in range(0, len(flat), step)), strict=True)
        return np.concatenate(logdet), np.concatenate(squares)

    def _batch(self, flat: Floats) -> tuple[Floats, Floats]:
        found, k = self.layout.whiten(flat @ self.basis), self.shape[1]
        if found is None:
            return self._in_steps(flat, 1) if len(flat) > 1 else (np.array([np.nan]), np.ones((1, k)))
        logdet, white = found
        return logdet, (white**2).sum(axis=1) if k == 1 else square_triangle(white).diagonal(axis1=1, axis2=2) ** 2

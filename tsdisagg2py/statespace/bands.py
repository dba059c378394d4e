"""Two ways to lay out and factor the sparse covariance of the differenced totals, for a batch of models at once.

A layout gives each entry (row ≥ column) a cell of one long vector, and whitens the data from such vectors.
"""

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpbtrf, dtbtrs

from tsdisagg2py.arrays import Bools, Floats, Ints

Whitened = tuple[Floats, Floats]  # each model's log-determinant, and its data as model × row × column


def _factor(bands: Floats, width: int) -> tuple[Floats, Floats] | None:
    """All the models as one block-diagonal banded matrix. None if one is singular."""
    root, failed = dpbtrf(bands.reshape(-1, width + 1).T, lower=True, overwrite_ab=True)
    if failed or np.isnan(root[0, -1]):  # NaN in one model spreads to all that follow
        return None
    return root, 2.0 * np.log(root[0]).reshape(len(bands), -1).sum(axis=1)


def _band_cells(rows: Ints, columns: Ints, width: int) -> Ints:
    return np.minimum(rows, columns) * (width + 1) + np.abs(rows - columns)


class Band:
    """The rows in the order of time."""

    def __init__(self, rows: Ints, columns: Ints, data: Floats) -> None:
        self.width, self.data = int(np.abs(rows - columns).max()), data
        self.cells, self.size = _band_cells(rows, columns, self.width), len(data) * (self.width + 1)

    def whiten(self, cells: Floats) -> Whitened | None:
        if (factored := _factor(cells, self.width)) is None:
            return None
        white = dtbtrs(factored[0], np.concatenate([self.data] * len(cells)), uplo="L")[0]
        return factored[1], white.reshape(len(cells), *self.data.shape)


class NestedDissection:
    """For days beside long totals, whose band would be as wide as those are long.

    The short rows fall into blocks that a few separating rows keep apart. The blocks are eliminated first, all at
    once. That leaves a small banded system in the separators and the long rows: the boundary.
    """

    def __init__(self, rows: Ints, columns: Ints, data: Floats, short: Bools) -> None:
        rank, both = np.cumsum(short) - 1, short[rows] & short[columns]
        self.inner_width = w = int(np.abs(rank[rows[both]] - rank[columns[both]]).max(initial=0))
        self.length = L = max(int(short.sum() // (~short).sum()), 4 * w + 4)
        block, offset = np.divmod(rank, L + w)
        inner, self.blocks = short & (offset < L), int(block[-1]) + 1
        place = np.where(inner, block * L + offset, np.cumsum(~inner) - 1)
        n, count, k = self.blocks * L, int((~inner).sum()), data.shape[1]

        # Each block has a slot for every row of the boundary that it touches.
        linked, among = inner[rows] != inner[columns], inner[rows] & inner[columns]
        inside, outside = (np.where(inner[rows], a, b)[linked] for a, b in ((rows, columns), (columns, rows)))
        pairs, pair = np.unique(block[inside] * count + place[outside], return_inverse=True)
        owner = pairs // count
        slot = np.arange(len(pairs)) - np.searchsorted(owner, owner)
        self.slots = c = int(slot.max(initial=0)) + 1
        touched = np.full((self.blocks, c), -1)
        touched[owner, slot] = pairs % count

        beyond = ~linked & ~among
        reach = touched.max(axis=1) - touched[:, 0]
        self.width = W = int(max(reach.max(), np.abs(place[rows] - place[columns])[beyond].max(initial=0)))
        self.ends = np.cumsum([n * (w + 1), c * n, count * (W + 1)])
        self.size = int(self.ends[-1])
        self.cells = np.where(
            among,
            _band_cells(place[rows], place[columns], w),
            self.ends[1] + _band_cells(place[rows], place[columns], W),
        )
        self.cells[linked] = self.ends[0] + slot[pair] * n + place[inside]

        self.padding = np.setdiff1d(np.arange(n), place[inner]) * (w + 1)
        self.inner_data, self.data = np.zeros((k, 1, n)), data[~inner]
        self.inner_data[:, 0, place[inner]] = data[inner].T
        self.scatter = self._scatter(touched, count, k)

    def _scatter(self, touched: Ints, count: int, k: int) -> sparse.csr_array:
        """Takes each block's products of slots with slots, and with the data, to the boundary's band and data."""
        c, band = self.slots, count * (self.width + 1)
        b, i, j = np.indices((self.blocks, c, c + k)).reshape(3, -1)
        used = np.flatnonzero((touched[b, i] >= 0) & ((j <= i) | (j >= c)))
        row, j, other = touched[b[used], i[used]], j[used], touched[b[used], np.minimum(j[used], c - 1)]
        targets = np.where(j < c, _band_cells(row, other, self.width), band + row * k + j - c)
        return sparse.csr_array((np.ones(len(used)), (targets, used)), shape=(band + count * k, len(b)))

    def whiten(self, cells: Floats) -> Whitened | None:
        models, c, k = len(cells), self.slots, self.data.shape[1]
        inner, links, boundary = np.split(cells, self.ends[:2], axis=1)
        inner = np.ascontiguousarray(inner)
        inner[:, self.padding] = 1.0
        if (first := _factor(inner, self.inner_width)) is None:
            return None
        columns = np.empty((c + k, models, self.blocks * self.length))
        columns[:c], columns[c:] = links.reshape(models, c, -1).swapaxes(0, 1), self.inner_data
        white = dtbtrs(first[0], columns.reshape(c + k, -1).T, uplo="L", overwrite_b=True)[0].T
        by_block = white.reshape(c + k, -1, self.length).swapaxes(0, 1)
        explained = (self.scatter @ (by_block[:, :c] @ by_block.swapaxes(1, 2)).reshape(models, -1).T).T

        band, data = np.split(explained, [boundary.shape[1]], axis=1)
        if (second := _factor(np.ascontiguousarray(boundary - band), self.width)) is None:
            return None
        rest = dtbtrs(second[0], (self.data.ravel() - data).reshape(-1, k), uplo="L")[0]
        parts = white[c:].reshape(k, models, -1).transpose(1, 2, 0), rest.reshape(models, -1, k)
        return first[1] + second[1], np.concatenate(parts, axis=1)

"""Autoregressive coefficients of which some are fixed, with a search space that keeps them stationary."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from tsdisagg2py.arrays import Bools, Floats
from tsdisagg2py.statespace.optimise import EDGE
from tsdisagg2py.statespace.system import spectral_radius

KNEE = 0.9  # up to this spectral radius, a point of the search is the coefficients themselves


@dataclass(frozen=True, eq=False)
class LagPattern:
    """Lag × series × series, with NaN for a free coefficient.

    Multiplying lag j by cʲ multiplies every root by c and keeps the zeros, which is how a point is pulled inside.
    """

    values: Floats

    @cached_property
    def free(self) -> Bools:
        return np.isnan(self.values)

    @cached_property
    def count(self) -> int:
        return int(self.free.sum())

    @cached_property
    def _blocks(self) -> list[tuple[Bools, bool]]:
        """The groups of series that feed back on each other. Each has its own roots, and may have only zeros fixed."""
        count, group = connected_components((self.values != 0).any(axis=0), connection="strong")
        cells = [np.outer(group == g, group == g) for g in range(count)]
        return [(own, not np.nan_to_num(self.values[:, own]).any()) for own in cells if self.free[:, own].any()]

    def filled(self, free: Floats) -> Floats:
        """A batch of coefficient arrays, from their free entries."""
        batch = self.values[None].repeat(len(free), axis=0)
        if self.count:
            batch[:, self.free] = free
        return batch

    def from_search(self, points: Floats) -> Floats:
        """The free entries at a batch of points. NaN where fixed values keep a point from being pulled inside."""
        if not self.count:
            return points
        batch = self.filled(points)
        lags = np.arange(1, len(self.values) + 1)[:, None, None]
        for cells, scalable in self._blocks:
            if scalable:
                beyond = np.maximum(spectral_radius(batch * cells), KNEE)
                factor = (KNEE + (EDGE - KNEE) * np.tanh((beyond - KNEE) / (EDGE - KNEE))) / beyond
                batch *= factor[:, None, None, None] ** (lags * cells)
        if not all(scalable for _, scalable in self._blocks):
            batch[spectral_radius(batch) > EDGE] = np.nan
        return batch[:, self.free]

    def start(self, coefficient: float) -> Floats:
        """A point with this value on the first lag's diagonal, or failing that one with small roots."""
        point = (coefficient * np.eye(len(self.values), 1)[:, :, None] * np.eye(self.values.shape[1]))[self.free]
        if np.isnan(self.from_search(point[None])).any():
            from scipy.optimize import minimize

            return minimize(lambda free: spectral_radius(self.filled(free[None]))[0], point, method="Nelder-Mead").x
        return point

"""A structural model of one or more series: its free parameters, its system and its likelihood."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.methods.structural import components, space
from tsdisagg2py.methods.structural.parameters import parameter_names
from tsdisagg2py.outputs.stored import stored
from tsdisagg2py.statespace import changes
from tsdisagg2py.statespace.banded import BandedLikelihood
from tsdisagg2py.statespace.likelihood import kalman_terms
from tsdisagg2py.statespace.optimise import Bounds
from tsdisagg2py.statespace.posterior import Posterior, vague
from tsdisagg2py.statespace.smoothing import Smoothed
from tsdisagg2py.statespace.system import Sample

SCATTERED_STARTS = 7
SHORTEST_CYCLE = 1.5  # in periods of the coarsest series, whose totals all but cancel a shorter one
# The autocovariances that a disturbance of unit variance gives the first and the second differences.
DIFFERENCED = {
    1: {"level": [1, 0], "irregular": [2, -1]},
    2: {"level": [2, -1, 0], "slope": [1, 0, 0], "irregular": [6, -4, 1]},
}


@stored("season")
@dataclass(frozen=True, eq=False)
class Season:
    period: int
    loadings: Floats  # series × seasonal; where they are free, their starting values
    free: tuple[int, ...]  # the series whose loadings are estimated
    references: tuple[int, ...]  # for each seasonal, the series that has it as its own


@stored("structure")
@dataclass(frozen=True, eq=False)
class Structure:
    sample: Sample
    ranks: dict[str, int]  # of each component that is present; 0 makes it deterministic
    fixed: dict[str, Any]
    season: Season | None = None
    diffuse_effects: int = 0  # of the sample's regressors
    min_rho: float = 0.0
    homogeneous: bool = False

    @cached_property
    def units(self) -> Floats:
        return changes.spreads(self.sample)

    @cached_property
    def _spans(self) -> tuple[float, float]:
        """The length of the finest and of the coarsest series' periods."""
        lengths = [float(C.lengths.mean()) for C in self.sample.aggregations]
        return min(lengths), max(lengths)

    def _covariance_blocks(self) -> Iterator[space.ParameterBlock]:
        order, root = changes.best_observed_first(self.sample), changes.correlation_root(self.sample)
        free = [part for part in self.ranks if f"{part}_cov" not in self.fixed]
        sizes = {part: 0.5 / (1 + self._spans[1]) if part == "slope" else 1.0 for part in free}
        tied = {part: sizes[part] for part in free if self.homogeneous and self.ranks[part]}
        if tied:
            given = (cov for name, cov in self.fixed.items() if name.endswith("_cov") and cov.any())
            shape = next((cov / np.mean(cov.diagonal() / self.units**2) for cov in given), None)
            yield space.proportional(tied, space.Triangle.of(self.units, order, len(order)), root, shape)
        for j, part in enumerate(free):
            if part not in tied:
                tilt = (self.ranks[part] < len(order)) * 0.3 * (-1) ** j / (1 + j // 2)
                triangle = space.Triangle.of(self.units * sizes[part], order, self.ranks[part])
                yield space.covariance(part, triangle, root, tilt)

    def _scalar_blocks(self) -> Iterator[space.ParameterBlock]:
        shortest, longest = self._spans
        bounds = {"cycle_damping": (0.0, 0.999), "rho": (float(np.clip(self.min_rho, -0.999, 0.999)), 0.999)}
        bounds["cycle_period"] = (  # as a frequency. A period below two observations would be an alias.
            2 * np.pi * longest / max(self.sample.offset.shape[0], 4 * longest),
            2 * np.pi * longest / max(2 * shortest, SHORTEST_CYCLE * longest),
        )
        for name in parameter_names(self.ranks):
            if name in bounds and name not in self.fixed:
                yield space.scalar(name, bounds[name], longest)

    def _seasonal_blocks(self, season: Season) -> Iterator[space.ParameterBlock]:
        units = self.units[list(season.references)]
        if "seasonal_loadings" not in self.fixed:
            yield space.seasonal_loadings(season.loadings, list(season.free), self.units[:, None] / units)
        if "seasonal_var" not in self.fixed:
            yield space.seasonal_variances(units)

    @cached_property
    def _blocks(self) -> list[space.ParameterBlock]:
        seasonal = self._seasonal_blocks(self.season) if self.season else ()
        return [*self._covariance_blocks(), *self._scalar_blocks(), *seasonal]

    @property
    def keys(self) -> list[tuple[Hashable, ...]]:
        return [key for block in self._blocks for key in block.keys]

    @property
    def bounds(self) -> Bounds:
        return [block.bounds for block in self._blocks for _ in block.keys]

    def starts(self) -> Floats:
        starts = np.hstack([np.zeros((3, 0)), *(block.starts for block in self._blocks)])
        if self._banded and "irregular" in self.ranks:  # irregulars bring further peaks, and these climbs are cheap
            signs, sizes = np.random.default_rng(0).normal(size=(2, SCATTERED_STARTS, starts.shape[1]))
            starts = np.vstack([starts, signs * np.exp(sizes) / 2])
        return starts

    def parameters(self, points: Floats) -> dict[str, Floats]:
        """Every parameter in the data's units, for a batch of points of the search."""
        found = {name: np.broadcast_to(value, (len(points), *np.shape(value))) for name, value in self.fixed.items()}
        used = 0
        for block in self._blocks:
            found |= block.values(points[:, used : used + len(block.keys)])
            used += len(block.keys)
        return found

    def each(self, points: Floats) -> Iterator[dict[str, Any]]:
        batch = self.parameters(points)
        names = [*parameter_names(self.ranks), *("seasonal_var", "seasonal_loadings") * bool(self.season)]
        period = {"seasonal_period": self.season.period} if self.season else {}
        for i in range(len(points)):
            own = {name: np.array(batch[name][i]) if batch[name].ndim > 1 else float(batch[name][i]) for name in names}
            yield own | period

    @property
    def d(self) -> int:
        return ("level" in self.ranks) + ("slope" in self.ranks)

    @cached_property
    def _banded(self) -> BandedLikelihood | None:
        if self.season or not self.d or not set(self.ranks) <= set(DIFFERENCED[2]):
            return None
        return BandedLikelihood.build(self.sample, self.d, self.d - ("irregular" not in self.ranks))

    @cached_property
    def _lag_weights(self) -> dict[str, Floats]:
        lags = self.d + ("irregular" in self.ranks)
        return {f"{part}_cov": np.array(DIFFERENCED[self.d][part], float)[:lags, None, None] for part in self.ranks}

    @cached_property
    def _unit_shift(self) -> float:
        return self.sample.unit_shift(self.d, self.units)

    def loglik(self, points: Floats) -> Floats:
        """Up to a constant, and free of the data's units."""
        if self._banded:
            values = self.parameters(points)
            shares = [values[name][:, None] * weights for name, weights in self._lag_weights.items()]
            terms = self._banded.terms(sum(shares[1:], shares[0]))
        else:
            terms = kalman_terms(map(components.system, self.each(points)), self.sample)
        return terms.with_diffuse(self.diffuse_effects).loglik() + self._unit_shift

    def smoothed(self, point: Floats) -> Smoothed:
        (values,) = self.each(point[None])
        return Smoothed(components.system(values), self.sample)

    def posterior(self, estimate: Floats) -> Posterior:
        """Under a prior that is flat in the coefficients and the bounded parameters, and wide in the others."""
        diffuse = replace(self, diffuse_effects=self.sample.X.shape[2])
        low, high = np.transpose(self.bounds)

        def log_density(points: Floats) -> Floats:
            inside = ((points >= low) & (points <= high)).all(axis=1)
            heights = np.full(len(points), np.nan)
            if inside.any():
                heights[inside] = diffuse.loglik(points[inside])
            return heights + vague(points[:, np.isinf(low)])

        return Posterior(
            log_density, estimate, lambda point: self.smoothed(point).of_first_series(), bool(self._banded)
        )

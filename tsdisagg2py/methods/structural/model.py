"""A structural model of one or more series: its free parameters, its system and its likelihood."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.parameters import array_param, covariance_matrix
from tsdisagg2py.methods.structural import components
from tsdisagg2py.outputs.stored import stored
from tsdisagg2py.statespace import changes
from tsdisagg2py.statespace.banded import BandedLikelihood
from tsdisagg2py.statespace.likelihood import kalman_terms
from tsdisagg2py.statespace.optimise import Bounds
from tsdisagg2py.statespace.posterior import Posterior, vague
from tsdisagg2py.statespace.smoothing import Smoothed
from tsdisagg2py.statespace.system import Sample, System, add

# Three starts: balanced, slope-heavy, and heavy on level and irregular. Deviations are in units of the
# series' spread, and periods in those of the coarsest series.
STARTS = {
    "level": (0.7, 0.2, 1.0),
    "slope": (0.7, 2.0, 0.1),
    "irregular": (0.3, 0.1, 0.8),
    "cycle": (0.4, 0.7, 0.3),
    "ar": (0.5, 0.9, 0.7),
    "cycle_damping": (0.9, 0.95, 0.8),
    "cycle_period": (6.0, 9.0, 3.5),
    "rho": (0.7, 0.9, 0.3),
    "seasonal_var": (0.1, 0.03, 0.3),
}
SCATTERED_STARTS = 7
SHORTEST_CYCLE = 1.5  # in periods of the coarsest series, whose totals all but cancel a shorter one
SCALARS = {"cycle": ("cycle_damping", "cycle_period"), "ar": ("rho",)}
# The autocovariances that a disturbance of unit variance gives the first and the second differences.
DIFFERENCED = {
    1: {"level": [1, 0], "irregular": [2, -1]},
    2: {"level": [2, -1, 0], "slope": [1, 0, 0], "irregular": [6, -4, 1]},
}


def parameter_names(ranks: dict[str, int]) -> list[str]:
    return [name for part in ranks for name in (f"{part}_cov", *SCALARS.get(part, ()))]


def fixed_parameters(given: dict[str, Any], series: int) -> dict[str, Any]:
    """The structural parameters among those given, checked."""
    ranges = {"cycle_damping": (0, 1), "cycle_period": (2, np.inf), "rho": (-1, 1), "seasonal_var": (0, np.inf)}
    fixed: dict[str, Any] = {}
    for name, value in given.items():
        if name.endswith("_cov"):
            fixed[name] = covariance_matrix(f"params[{name!r}]", value, series)
        elif name == "seasonal_loadings":
            fixed[name] = array_param(name, value, (series,))
        elif name in ranges:
            fixed[name] = options.number(f"params[{name!r}]", value)
            (low, high) = ranges[name]
            if not low <= fixed[name] < high or fixed[name] == -1:
                raise InputError(f"params[{name!r}] must lie between {low} and {high}, but is {fixed[name]:g}")
    return fixed


@stored("season")
@dataclass(frozen=True)
class Season:
    period: int
    loadings: tuple[float, ...]  # where they are free, their starting values
    free: tuple[int, ...]  # the series whose loadings are estimated
    reference: int  # the series that shows the pattern best


@stored("structure")
@dataclass(frozen=True, eq=False)
class Structure:
    """A covariance of rank r is LL′, where L has r columns and is triangular with the best-observed series first."""

    sample: Sample
    ranks: dict[str, int]  # of each component that is present; 0 makes it deterministic
    fixed: dict[str, Any]
    season: Season | None = None
    diffuse_effects: int = 0  # of the sample's regressors
    min_rho: float = 0.0

    @cached_property
    def units(self) -> Floats:
        return changes.spreads(self.sample)

    @cached_property
    def _order(self) -> list[int]:
        return changes.best_observed_first(self.sample)

    @cached_property
    def _spans(self) -> tuple[float, float]:
        """The length of the finest and of the coarsest series' periods."""
        lengths = [float(C.lengths.mean()) for C in self.sample.aggregations]
        return min(lengths), max(lengths)

    @cached_property
    def _cells(self) -> dict[str, tuple[Any, Any]]:
        """For each free covariance, the series and the column of each entry of L."""
        cells = {}
        for part, rank in self.ranks.items():
            if f"{part}_cov" not in self.fixed:
                rows, columns = np.tril_indices(len(self.units), m=rank)
                cells[part] = np.array(self._order)[rows], columns
        return cells

    @cached_property
    def _placements(self) -> dict[str, Floats]:
        """For each free covariance, the matrix that takes its entries to L, row by row and in the data's units."""
        k, found = len(self.units), {}
        for part, (rows, columns) in self._cells.items():
            unit = self.units[rows] * (0.5 / (1 + self._spans[1]) if part == "slope" else 1.0)
            found[f"{part}_cov"] = unit[:, None] * np.eye(k * k)[rows * k + columns]
        return found

    @cached_property
    def scalars(self) -> dict[str, tuple[float, float]]:
        """The other free parameters, with their bounds in the search."""
        shortest, longest = self._spans
        bounds = {"cycle_damping": (0.0, 0.999), "seasonal_var": (-np.inf, np.inf)}
        bounds["rho"] = (float(np.clip(self.min_rho, -0.999, 0.999)), 0.999)
        # The search moves the cycle's frequency. A period below two observations would be an alias.
        bounds["cycle_period"] = (
            2 * np.pi * longest / max(self.sample.offset.shape[0], 4 * longest),
            2 * np.pi * longest / max(2 * shortest, SHORTEST_CYCLE * longest),
        )
        names = [*parameter_names(self.ranks), *("seasonal_var",) * bool(self.season)]
        return {name: bounds[name] for name in names if name in bounds and name not in self.fixed}

    @property
    def free_loadings(self) -> list[int]:
        return list(self.season.free) if self.season and "seasonal_loadings" not in self.fixed else []

    @property
    def bounds(self) -> Bounds:
        unbounded = sum(len(rows) for rows, _ in self._cells.values()) + len(self.free_loadings)
        return [(-np.inf, np.inf)] * unbounded + list(self.scalars.values())

    def starts(self) -> Floats:
        """Loadings start at the correlations of the changes, a little apart so that no start is singular."""
        root = changes.correlation_root(self.sample)
        columns = [np.zeros((3, 0))]
        for j, (part, (rows, cols)) in enumerate(self._cells.items()):
            apart = (self.ranks[part] < len(root)) * 0.3 * (-1) ** j * (rows != self._order[0]) / (1 + j // 2)
            columns.append(np.outer(STARTS[part], root[rows, cols] + apart))
        columns.append(np.ones((3, len(self.free_loadings))))
        for name, (low, high) in self.scalars.items():
            values = np.array(STARTS[name])[:, None]
            columns.append(np.clip(2 * np.pi / values if name == "cycle_period" else values, low, high))
        starts = np.hstack(columns)
        if self._banded and "irregular" in self.ranks:  # irregulars bring further peaks, and these climbs are cheap
            signs, sizes = np.random.default_rng(0).normal(size=(2, SCATTERED_STARTS, starts.shape[1]))
            starts = np.vstack([starts, signs * np.exp(sizes) / 2])
        return starts

    def parameters(self, points: Floats) -> dict[str, Floats]:
        """Every parameter in the data's units, for a batch of points of the search."""
        found = {name: np.broadcast_to(value, (len(points), *np.shape(value))) for name, value in self.fixed.items()}
        used, k = 0, len(self.units)
        for name, placement in self._placements.items():
            L = (points[:, used : used + len(placement)] @ placement).reshape(-1, k, k)
            found[name] = L @ L.swapaxes(1, 2)
            used = used + len(placement)
        if self.season and "seasonal_loadings" not in self.fixed:
            found["seasonal_loadings"] = np.tile(self.season.loadings, (len(points), 1))
            found["seasonal_loadings"][:, self.free_loadings] *= points[:, used : used + len(self.free_loadings)]
        for name, values in zip(self.scalars, points.T[used + len(self.free_loadings) :], strict=True):
            if name == "seasonal_var" and self.season:
                values = (values * self.units[self.season.reference]) ** 2
            found[name] = 2 * np.pi * self._spans[1] / values if name == "cycle_period" else values
        return found

    def each(self, points: Floats) -> Iterator[dict[str, Any]]:
        batch = self.parameters(points)
        names = [*parameter_names(self.ranks), *("seasonal_var", "seasonal_loadings") * bool(self.season)]
        for i in range(len(points)):
            yield {name: np.array(batch[name][i]) if batch[name].ndim > 1 else float(batch[name][i]) for name in names}

    def parts(self, values: dict[str, Any]) -> dict[str, System]:
        parts = {}
        if "level" in self.ranks:
            parts["level"] = components.trend(values["level_cov"], values.get("slope_cov"))
        if "cycle" in self.ranks:
            parts["cycle"] = components.cycle(values["cycle_cov"], values["cycle_damping"], values["cycle_period"])
        if "ar" in self.ranks:
            parts["ar"] = components.autoregressive(values["ar_cov"], values["rho"])
        if self.season:
            parts["seasonal"] = components.seasonal(
                values["seasonal_var"], values["seasonal_loadings"], self.season.period
            )
        if "irregular" in self.ranks:
            parts["irregular"] = components.autoregressive(values["irregular_cov"], 0.0)
        return parts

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
            terms = kalman_terms((add(list(self.parts(values).values())) for values in self.each(points)), self.sample)
        return terms.with_diffuse(self.diffuse_effects).loglik() + self._unit_shift

    def smoothed(self, point: Floats) -> Smoothed:
        (values,) = self.each(point[None])
        return Smoothed(add(list(self.parts(values).values())), self.sample)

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

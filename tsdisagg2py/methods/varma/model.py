"""A VARMA model on one sample: its free parameters, its system and its likelihood."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.methods.varma.lag_patterns import LagPattern
from tsdisagg2py.statespace import changes
from tsdisagg2py.statespace.banded import BandedLikelihood
from tsdisagg2py.statespace.likelihood import kalman_terms
from tsdisagg2py.statespace.optimise import Optimum, climb, inverse_curvature
from tsdisagg2py.statespace.posterior import Posterior, vague
from tsdisagg2py.statespace.smoothing import Smoothed
from tsdisagg2py.statespace.system import Sample, System, arima, moving_average_autocovariances, spectral_radius

STARTS = ((0.0, 0.0), (0.7, -0.5), (-0.2, 0.5))  # the first AR and MA coefficient of each series


@dataclass(frozen=True, eq=False)
class VarmaModel:
    """A vector of estimates holds the free AR and MA coefficients, then the root of Σ, all free of units."""

    sample: Sample
    d: int
    ar: Floats  # lag × series × series, with NaN where it is free
    ma: Floats
    sigma: Floats | None

    @cached_property
    def _units(self) -> Floats:
        return changes.spreads(self.sample)

    @cached_property
    def _ratios(self) -> Floats:
        return self._units[:, None] / self._units

    @cached_property
    def _patterns(self) -> tuple[LagPattern, LagPattern]:
        """An MA polynomial is invertible if its negated coefficients are stationary."""
        return LagPattern(self.ar / self._ratios), LagPattern(-self.ma / self._ratios)

    @cached_property
    def _in_units(self) -> tuple[LagPattern, LagPattern]:
        return LagPattern(self.ar), LagPattern(self.ma)

    @cached_property
    def _root_cells(self) -> tuple[Any, Any]:
        """The root of Σ is triangular, with the best-observed series first."""
        rows, columns = np.tril_indices(len(self._units) * (self.sigma is None))
        return np.array(changes.best_observed_first(self.sample))[rows], columns

    @cached_property
    def cells(self) -> list[tuple[str, int, int, int]]:
        """The polynomial, lag, row and column of each free coefficient."""
        polynomials = {"ar": self.ar, "ma": self.ma}
        found = {name: np.argwhere(np.isnan(own)).tolist() for name, own in polynomials.items()}
        return [(name, lag, i, j) for name in found for lag, i, j in found[name]]

    @property
    def count(self) -> int:
        return len(self.cells) + len(self._root_cells[0])

    @cached_property
    def scales(self) -> Floats:
        """What takes each estimate to the data's units."""
        lagged = [self._ratios[i, j] * (1 if name == "ar" else -1) for name, _, i, j in self.cells]
        return np.concatenate([lagged, self._units[self._root_cells[0]]])

    def _split(self, batch: Floats) -> list[Floats]:
        ar, both = self._patterns[0].count, len(self.cells)
        return [batch[:, :ar], batch[:, ar:both], batch[:, both:]]

    def parameters(self, batch: Floats) -> tuple[Floats, Floats, Floats]:
        """ar, ma and sigma in the data's units, for a batch of estimates."""
        (*free, entries) = self._split(batch * self.scales)
        k = len(self._units)
        ar, ma = (pattern.filled(own) for pattern, own in zip(self._in_units, free, strict=True))
        if self.sigma is not None:
            return ar, ma, np.repeat(self.sigma[None], len(batch), axis=0)
        root = np.zeros((len(batch), k, k))
        root[:, self._root_cells[0], self._root_cells[1]] = entries
        return ar, ma, root @ root.swapaxes(1, 2)

    def system(self, estimates: Floats) -> System:
        ar, ma, sigma = (batch[0] for batch in self.parameters(estimates[None]))
        return arima(ar, self.d, ma, sigma)

    @cached_property
    def _banded(self) -> BandedLikelihood | None:
        return None if self.ar.any() else BandedLikelihood.build(self.sample, self.d, len(self.ma))

    @cached_property
    def _unit_shift(self) -> float:
        return self.sample.unit_shift(self.d, self._units)

    def loglik(self, batch: Floats) -> Floats:
        """Up to a constant, and free of the data's units. NaN for a model that is not stationary."""
        if self._banded:
            terms = self._banded.terms(moving_average_autocovariances(*self.parameters(batch)[1:]))
            return terms.loglik() + self._unit_shift
        heights = np.full(len(batch), np.nan)
        allowed = np.asarray(np.isfinite(batch).all(axis=1))
        allowed[allowed] = spectral_radius(self.parameters(batch[allowed])[0] / self._ratios) < 1
        if allowed.any():
            heights[allowed] = kalman_terms(map(self.system, batch[allowed]), self.sample).loglik()
        return heights + self._unit_shift

    def _from_search(self, points: Floats) -> Floats:
        *free, entries = self._split(points)
        pulled = [pattern.from_search(own) for pattern, own in zip(self._patterns, free, strict=True)]
        return np.concatenate([*pulled, entries], axis=1)

    def estimate(self, near: Floats | None = None) -> Optimum:
        """The best maximum above the usual starts, and above a further one if given."""
        entries = changes.correlation_root(self.sample)[self._root_cells]
        ar, ma = self._patterns
        starts = [np.concatenate([ar.start(a), ma.start(-m), entries]) for a, m in STARTS]
        distinct = np.unique(starts + ([] if near is None else [near]), axis=0) if self.count else np.zeros((1, 0))
        found = climb(lambda points: self.loglik(self._from_search(points)), distinct, [(-np.inf, np.inf)] * self.count)
        estimates = self._from_search(found.point[None])
        return Optimum(estimates[0], found.height if self.count else self.loglik(estimates)[0], found.converged)

    def smallest_roots(self) -> tuple[Floats, Floats]:
        """ar and −ma, free of units, at the most cautious start."""
        ar, ma = (pattern.filled(pattern.start(0.0)[None])[0] for pattern in self._patterns)
        return ar, ma

    def coefficients(self, estimates: Floats) -> Floats:
        """The free AR and MA coefficients, in the data's units."""
        return (estimates * self.scales)[: len(self.cells)]

    def covariance(self, estimates: Floats) -> Floats:
        """That of `coefficients`, from the likelihood's curvature."""
        count = len(self.cells)
        inverse = inverse_curvature(self.loglik, estimates) if count else 0.0
        return (inverse * np.outer(self.scales, self.scales))[:count, :count]

    def simplified(self, optimum: Optimum, allowed: float) -> "tuple[VarmaModel, Optimum] | None":
        """With one more coefficient at zero, if that costs at most `allowed` of the log-likelihood.

        Wald tests mislead on ridges and boundaries, so they only say which coefficient to try first.
        """
        z = np.nan_to_num(np.abs(self.coefficients(optimum.point)) / np.sqrt(self.covariance(optimum.point).diagonal()))
        for position in sorted(range(len(z)), key=lambda j: (z[j], -self.cells[j][1])):
            name, *cell = self.cells[position]
            pattern = getattr(self, name).copy()
            pattern[tuple(cell)] = 0.0
            smaller = replace(self, **{name: pattern})
            if max(map(spectral_radius, smaller.smallest_roots())) < 1:
                found = smaller.estimate(np.delete(optimum.point, position))
                if optimum.height - found.height <= allowed:
                    return smaller, found
        return None

    def posterior(self, estimates: Floats) -> Posterior:
        """Under a prior that is flat over the stationary, invertible models, and wide in the root of Σ."""

        def log_density(batch: Floats) -> Floats:
            inside = spectral_radius(-self.parameters(batch)[1] / self._ratios) <= 1 + 1e-6
            heights = np.full(len(batch), np.nan)
            if inside.any():
                heights[inside] = self.loglik(batch[inside])
            return heights + vague(batch[:, len(self.cells) :])

        def moments(point: Floats) -> tuple[Floats, Floats]:
            return Smoothed(self.system(point), self.sample).of_first_series()

        return Posterior(log_density, estimates, moments, bool(self._banded))

"""A regression with ARIMA residuals on one sample: its likelihood, and the log model's iteration."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Floats, binary_unit
from tsdisagg2py.errors import InputError
from tsdisagg2py.gls.methods import Residual
from tsdisagg2py.gls.search import likelihood_terms
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.methods.fitting import split_regressors
from tsdisagg2py.methods.regression.residuals import ResidualModel
from tsdisagg2py.outputs.stored import stored
from tsdisagg2py.statespace.banded import BandedLikelihood
from tsdisagg2py.statespace.likelihood import Terms, kalman_terms
from tsdisagg2py.statespace.posterior import Posterior
from tsdisagg2py.statespace.smoothing import Smoothed
from tsdisagg2py.statespace.system import Sample, moving_average_autocovariances

OBJECTIVES = ("likelihood", "profile", "ssq", "ssq-correlation")


@stored("regression settings")
@dataclass(frozen=True, eq=False)
class Settings:
    """What the caller chose. With a Problem it gives the model."""

    residual: ResidualModel
    names: tuple[str, ...]  # of the regressors: any of "c" and "t", then the indicators
    fixed: dict[str, float]
    sigma2: float | None
    diffuse: bool
    dynamic: bool
    log: str | None
    steady: bool = False  # whether the dynamic model's y0 is tied to the first regressors
    min_rho: float = -1.0
    origin: float | None = None  # the date at which t is 0, where the model has a trend or a start to place
    elapsed: int = 0  # periods from the origin to the first row

    def in_levels(self, problem: Problem) -> "RegressionModel":
        n = len(problem.x)
        own = {"c": np.ones(n), "t": np.arange(float(n)) + self.elapsed}
        X = np.column_stack([*(own[name] for name in self.names if name in own), problem.x])
        C, Y = problem.aggregation, problem.totals
        return RegressionModel(
            self.residual, C, Y, X, self.names, self.fixed, self.sigma2, self.diffuse, self.dynamic, self.steady
        )

    def linear(self, problem: Problem) -> "RegressionModel":
        """In logs this is the approximate model: the mean of the logs is taken to be the log of the mean."""
        model = self.in_levels(problem)
        if not self.log:
            return model
        C, Y = model.C, model.Y
        if (Y <= 0).any():
            bad = int(np.argmax(Y <= 0))
            raise InputError(f"a log model needs a positive y, but y is {Y[bad]:g} for {problem.total_label(bad)}")
        return replace(model, C=replace(C, type="average") if C.is_flow else C, Y=np.log(Y / C.row_sums))


@dataclass(frozen=True, eq=False)
class RegressionModel:
    """Methods take the free ARMA coefficients: one vector, or a batch of them."""

    residual: ResidualModel
    C: Aggregation
    Y: Floats
    X: Floats
    names: tuple[str, ...]  # of X's columns
    fixed: dict[str, float]
    sigma2: float | None
    diffuse: bool
    dynamic: bool
    steady: bool

    def regressors(self, free: Floats) -> tuple[tuple[str, ...], Floats]:
        """In the dynamic model each regressor accumulates at the rate ρ, and y0 adds what is left of y[0]."""
        if not self.dynamic:
            return self.names, self.X
        rho = float(self.residual.coefficients(free[None])[0][0, 0])
        X = Residual(False, rho).accumulate(self.X) if self.names else self.X
        if rho == 0:
            return self.names, X
        decay = rho ** np.arange(1.0, len(X) + 1)
        if self.steady:
            return self.names, X + np.outer(decay, self.X[0] / (1 - rho))
        return (*self.names, "y0"), np.column_stack([X, decay])

    def steady_start(self, rho: float, coefficients: dict[str, float]) -> float:
        """The y0 at which the dynamic model would rest, had its regressors always had their first values."""
        return float(self.X[0] @ np.array([coefficients[name] for name in self.names]) / (1 - rho))

    def estimated(self, free: Floats) -> tuple[str, ...]:
        return tuple(name for name in self.regressors(free)[0] if name not in self.fixed)

    def sample(self, free: Floats) -> Sample:
        names, X = self.regressors(free)
        return Sample((self.C,), (self.Y,), *split_regressors(X, names, self.fixed))

    def diffuse_coefficients(self, free: Floats) -> int:
        """As in JDemetra+, the constant of an integrated residual stands for its level, and is diffuse."""
        names = self.estimated(free)
        return len(names) if self.diffuse else int(self.residual.d > 0 and "c" in names)

    def smoothed(self, free: Floats) -> Smoothed:
        return Smoothed(self.residual.system(free), self.sample(free))

    @cached_property
    def _banded(self) -> BandedLikelihood | None:
        residual = self.residual
        if residual.p or residual.zero_start or residual.given or self.C.factors is not None:
            return None
        return BandedLikelihood.build(self.sample(np.zeros(0)), residual.d, residual.q)

    def terms(self, batch: Floats) -> Terms:
        """By the fastest route. The routes' likelihoods differ by a constant only."""
        residual, sample = self.residual, self.sample(batch[0])
        ar, ma = residual.coefficients(batch)
        if residual.is_ar1 and self.C.factors is None:
            level = residual.d * (not residual.zero_start)
            columns = np.column_stack([self.C.apply(np.ones((self.C.n, level))), sample.columns()[0]])
            units = binary_unit(columns)
            with np.errstate(invalid="ignore"):  # y0's column can underflow to zero
                logdet, squares = likelihood_terms(
                    ar[:, 0], residual.d == 1, not residual.zero_start, self.C, columns / units
                )
            terms = Terms(logdet, squares * units**2, self.C.N, level)
        elif self._banded:
            terms = self._banded.terms(moving_average_autocovariances(ma[:, :, None, None], np.ones((len(ma), 1, 1))))
        else:
            terms = kalman_terms(map(residual.system, batch), sample)
        return terms.with_diffuse(self.diffuse_coefficients(batch[0]))

    def posterior(self, free: Floats, min_rho: float) -> Posterior:
        """Under Jeffreys' prior on each partial autocorrelation, with the coefficients and σ² integrated out."""
        residual, diffuse = self.residual, replace(self, diffuse=True)
        low, high = np.transpose(residual.box(min_rho))
        estimate = np.clip(residual.to_search(free), low, high)

        def log_density(points: Floats) -> Floats:
            inside = ((points >= low) & (points <= high)).all(axis=1)
            heights = np.full(len(points), np.nan)
            if inside.any():  # y0 has no column at ρ = 0, so a flat prior on it would reward a small ρ without limit
                heights[inside] = (self if self.dynamic else diffuse).objective(residual.from_search(points[inside]))
            return heights - np.log1p(-(np.clip(points, -0.99, 0.99) ** 2)).sum(axis=1) / 2

        def moments(point: Floats) -> tuple[Floats, Floats]:
            smoothed = self.smoothed(residual.from_search(point[None])[0])
            scale = smoothed.terms.squares[0, -1] / left if self.sigma2 is None else self.sigma2
            return smoothed.values[:, 0], scale * smoothed.variances[:, 0]

        left = max(1, self.C.N - len(self.smoothed(free).theta))
        is_fast = (residual.is_ar1 and not self.dynamic) or self._banded is not None
        return Posterior(log_density, estimate, moments, is_fast, left if self.sigma2 is None else np.inf)

    def objective(self, batch: Floats, objective: str = "likelihood") -> Floats:
        """The log-likelihood up to a constant, or else a falling function of the sum of squares."""
        if self.dynamic and len(batch) > 1:  # the regressors change with ρ
            return np.concatenate([self.objective(free[None], objective) for free in batch])
        return self.height(self.terms(batch), batch, objective)

    def height(self, terms: Terms, batch: Floats, objective: str) -> Floats:
        if objective == "profile":
            return terms.with_diffuse(-self.diffuse_coefficients(batch[0])).loglik(self.sigma2)
        if objective == "likelihood":
            return terms.loglik(self.sigma2)
        q = np.where(np.isnan(terms.logdet), np.nan, terms.squares[:, -1])
        if objective == "ssq-correlation":  # the correlation matrix is Ω over the residual's variance
            q = q * self.residual.variances(batch)
        return -terms.observations / 2 * np.log(q)

"""The result of `regression`, which adds log models and the profile likelihood."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import comb

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import InputError, SizeLimitError
from tsdisagg2py.methods.regression.exact_log import ExactLogModel
from tsdisagg2py.methods.regression.model import RegressionModel, Settings
from tsdisagg2py.outputs.internals import Process
from tsdisagg2py.outputs.model_result import ModelResult
from tsdisagg2py.outputs.stored import stored, stored_property
from tsdisagg2py.outputs.table import Table
from tsdisagg2py.statespace.optimise import climb
from tsdisagg2py.statespace.posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@stored("regression")
@dataclass(frozen=True, eq=False, repr=False)
class RegressionResult(ModelResult):
    """In a log model, the series' standard errors are those of the logs times the level."""

    _settings: Settings
    _free: Floats  # the estimated ARMA coefficients

    @cached_property
    def _model(self) -> RegressionModel:
        return self._settings.linear(self._problem)

    @cached_property
    def _exact_log(self) -> ExactLogModel | None:
        return ExactLogModel.of(self._settings, self._problem)

    @property
    def _log(self) -> bool:
        return self._settings.log is not None

    @property
    def filtered(self) -> Floats:
        """Each period's estimate from the data up to that period. NaN until those suffice."""
        return np.exp(super().filtered) if self._log else super().filtered

    @property
    def filtered_stderr(self) -> Floats:
        """The standard errors of `filtered`."""
        return super().filtered_stderr * (self.filtered if self._log else 1.0)

    @property
    def params(self) -> dict[str, Any]:
        """Passing these as `params` repeats the fit, or applies its model to another span."""
        origin = self._settings.origin
        return super().params | ({} if origin is None else {"origin": origin})

    @stored_property
    def disturbances(self) -> Table:
        """The `estimate` of the shock that enters each period, and that over its own deviation, `standardised`.

        A large one marks an outlier or a break. It is NaN where the totals say nothing of the shock.
        """
        estimates, variances = self._smoothed.engine.shocks()
        deviations = np.sqrt(self._estimates.scale * variances)
        table = np.column_stack([estimates, estimates / np.where(deviations > 0, deviations, np.nan)])
        return Table(table, ("estimate", "standardised"), _timeline=self._problem.timeline)

    @stored_property
    def recursive_coefficients(self) -> Table:
        """The coefficients from the totals up to each one, at the fit's other parameters. NaN until identified."""
        labels = self._problem.timeline.labels(self._problem.aggregation.stops - 1)
        return Table(self._smoothed.engine.recursive_beta(), self._estimates.estimated, tuple(labels))

    @stored_property
    def recursive_residuals(self) -> Floats:
        """As `residuals`, but each at the coefficients from the totals before it. NaN where it is spent on those."""
        engine = self._smoothed.engine
        errors, _ = engine.one_step(len(engine.theta))
        return self._beside_the_totals(errors)[0]

    def _posterior(self) -> Posterior | None:
        if not len(self._free) or not self._estimates.scale:
            return None
        return self._model.posterior(self._free, self._settings.min_rho)

    def _bounds(self, level: float) -> Floats:
        """In a log model they are those of the logs, taken back."""
        if not self._log:
            return super()._bounds(level)
        half = self._half_widths(level) / (1.0 if self._mixture else self._values)
        return self._values[:, None] * np.exp(np.outer(np.minimum(half, 500.0), [-1, 1]))

    def profile_likelihood(self, *names: str, points: int | None = None) -> Table:
        """The log-likelihood on a grid in one or two estimated ARMA coefficients, at its best in the rest.

        The names are "rho", or "ar1", "ar2", "ma1", ..., "sar1"; by default the first two.
        NaN marks coefficients that are not stationary or not invertible.
        """
        residual, chosen = self._model.residual, self._chosen(names)
        size = (99, 41)[len(chosen) - 1] if points is None else options.whole("points", points, least=2)
        if size ** len(chosen) > 100_000:
            raise SizeLimitError(f"points={options.shown(size)} makes a grid past the limit of 100,000 points")
        axes = [np.linspace(-0.99, 0.99, size) * self._reach(residual.free_names[j]) for j in chosen]
        grid = np.array(list(product(*axes)))
        heights = np.array([self._best_height(chosen, point) for point in grid])
        heights += self.loglik - self._heights(self._free[None])[0]
        return Table(np.column_stack([grid, heights]), (*(residual.free_names[j] for j in chosen), "loglik"))

    def plot_likelihood(self, *names: str, points: int | None = None, ax: Any = None) -> "Figure":
        """`profile_likelihood` as a curve or a contour map, with the estimate marked."""
        from tsdisagg2py.outputs.model_plots import likelihood_plot

        estimate = self._free[self._chosen(names)].tolist()
        return likelihood_plot(self.profile_likelihood(*names, points=points), estimate, self.loglik, ax)

    def _chosen(self, names: tuple[str, ...]) -> list[int]:
        free = self._model.residual.free_names
        names = names or free[:2]
        if not 1 <= len(set(names) & set(free)) == len(names) <= 2:
            raise InputError(f"a profile takes one or two of the estimated ARMA coefficients, which are {list(free)}")
        return [free.index(name) for name in names]

    def _reach(self, name: str) -> float:
        """The largest size that this coefficient has in any stationary polynomial."""
        residual = self._model.residual
        if name == "rho" or residual.season:
            return 1.0
        return float(comb(residual.p if name.startswith("ar") else residual.q, int(name[2:])))

    def _heights(self, batch: Floats) -> Floats:
        allowed = np.array([self._model.residual.admits(free) for free in batch])
        heights = np.full(len(batch), np.nan)
        if allowed.any():
            heights[allowed] = (self._exact_log or self._model).objective(batch[allowed])
        return heights

    def _best_height(self, chosen: list[int], point: Floats) -> float:
        rest = [j for j in range(len(self._free)) if j not in chosen]

        def heights(others: Floats) -> Floats:
            batch = np.empty((len(others), len(self._free)))
            batch[:, chosen], batch[:, rest] = point, others
            return self._heights(batch)

        if not rest:
            return float(heights(np.empty((1, 0)))[0])
        starts = np.vstack([self._free[rest], np.outer([0.0, -0.5, -0.99, 0.5, 0.99], np.ones(len(rest)))])
        initial = np.nan_to_num(heights(starts), nan=-np.inf)
        if np.isinf(initial).all():
            return np.nan
        return climb(heights, starts[[np.argmax(initial)]], [(-np.inf, np.inf)] * len(rest)).height

    def _held_arguments(self) -> dict[str, Any]:
        held = super()._held_arguments()
        if self._model.sigma2 is None:
            del held["params"]["sigma2"]
        return held

    def _process(self) -> Process:
        process = super()._process()
        if self._settings.dynamic:
            process = process._replace(beta=0 * process.beta, forcing=process.system.Z.T @ process.beta)
        if self._log:  # the logs of a flow are averaged
            process = process._replace(names=(f"ln {process.names[0]}",), aggregations=(self._model.C,))
        return process

    def _inputs(self) -> dict[str, Floats]:
        return {name: np.array([value]) for name, value in self._estimates.coefficients.items() if name != "y0"}

    def _standard_errors(self) -> Floats:
        return super()._standard_errors() * (self._values if self._log else 1.0)

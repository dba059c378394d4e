"""The result of a state-space model."""

import copy
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats, Frozen, frozen
from tsdisagg2py.errors import IdentificationError, InputError
from tsdisagg2py.outputs.internals import Process
from tsdisagg2py.outputs.report import heading, named_values
from tsdisagg2py.outputs.result import StatisticalResult
from tsdisagg2py.outputs.smoothing import Smoothing
from tsdisagg2py.outputs.stored import stored, stored_if_computed, stored_property
from tsdisagg2py.outputs.table import Table, coefficient_table
from tsdisagg2py.statespace.diagnostics import MIN_RESIDUALS, ljung_box_matrix, residual_tests
from tsdisagg2py.statespace.posterior import Posterior, errors, half_widths

if TYPE_CHECKING:
    from matplotlib.figure import Figure


MANY_TOTALS = 1000  # beyond this, the error in the parameters is too small to be worth its cost


@stored("estimates")
@dataclass(frozen=True, eq=False)
class Estimates(Frozen):
    """What estimation found, beside the smoothed series."""

    parameters: dict[str, Any]  # those of the model, which `revisions` can hold
    coefficients: dict[str, float]  # fixed and estimated
    estimated: tuple[str, ...]  # the estimated coefficients, in the engine's order
    loglik: float
    counted: int  # parameters, for AIC and BIC
    observations: int  # less those spent on diffuse elements
    serial: int  # parameters that Ljung-Box allows for
    converged: bool = True
    notes: tuple[str, ...] = ()
    scale: float = 1.0  # multiplies the engine's variances
    coefficient_scale: float = 1.0  # the same for the coefficients' covariance
    degrees_of_freedom: float = np.inf


@dataclass(frozen=True, eq=False, repr=False)
class ModelResult(StatisticalResult):
    """A fitted model. Where several series are modelled, unqualified fields describe y."""

    _smoothed: Smoothing
    _estimates: Estimates

    @property
    def params(self) -> dict[str, Any]:
        """Passing these as `params` repeats the fit."""
        return copy.deepcopy(self._estimates.parameters) | self._estimates.coefficients

    @property
    def loglik(self) -> float:
        """The log-likelihood of the data as given."""
        return self._estimates.loglik

    @property
    def aic(self) -> float:
        """Akaike's criterion. Lower is better."""
        return -2 * self.loglik + 2 * self._estimates.counted

    @property
    def bic(self) -> float:
        """Schwarz's criterion. Lower is better."""
        return float(-2 * self.loglik + self._estimates.counted * np.log(self._estimates.observations))

    @property
    def converged(self) -> bool:
        """Whether the search ended at a maximum."""
        return bool(self._estimates.converged)

    @property
    def coefficient_cov(self) -> Table:
        """The covariance of `coefficients`."""
        names = self._estimates.estimated
        covariance = self._estimates.coefficient_scale * self._smoothed.beta_covariance[: len(names), : len(names)]
        return Table(covariance, names, names)

    @property
    def coefficients(self) -> Table:
        """The estimated coefficients, with two-sided normal tests."""
        names = self._estimates.estimated
        beta = np.array([self._estimates.coefficients[name] for name in names])
        return coefficient_table(names, beta, np.sqrt(self.coefficient_cov.values.diagonal()))

    @property
    def filtered(self) -> Floats:
        """Each period's estimate from the data up to that period. NaN until those suffice."""
        return frozen(self._smoothed.filtered[0][:, 0])

    @property
    def filtered_stderr(self) -> Floats:
        """The standard errors of `filtered`."""
        return np.sqrt(self._estimates.scale * self._smoothed.filtered[1][:, 0])

    @property
    def residuals(self) -> Floats:
        """y's standardised one-step errors. NaN where y is unobserved, or spent on a diffuse start."""
        return self._residuals[0]

    @property
    def prediction_error_variance(self) -> float:
        """The variance of the one-step error at y's last observation."""
        return float(self._estimates.scale * self._smoothed.last_error_variance)

    def diagnostics(self, lags: int | None = None, series: Any = 0) -> Table:
        """Tests on the one-step residuals. Ljung-Box takes √n lags by default."""
        position = self._position(series)
        if lags is None and position in self._diagnostics:
            return self._diagnostics[position]
        return diagnostics_table(self._residuals[position], lags, self._estimates.serial)

    def plot_diagnostics(self, series: Any = 0, ax: Any = None) -> "Figure":
        """The residuals, their autocorrelations, periodogram and histogram."""
        from tsdisagg2py.outputs.model_plots import residual_plots

        position = self._position(series)
        _usable(self._residuals[position])
        return residual_plots(self._problem.series[position], self._residuals[position], ax)

    def summary(self) -> str:
        """The parameters, the fit, the coefficients and the tests on the residuals, as text."""
        return self._summary

    @stored_property
    def _diagnostics(self) -> dict[int, Table]:
        """The default tests, for each series that has enough residuals."""
        tables = {}
        for position, residuals in enumerate(self._residuals):
            with suppress(IdentificationError):
                tables[position] = diagnostics_table(residuals, None, self._estimates.serial)
        return tables

    @stored_property
    def _summary(self) -> str:
        estimates = self._estimates
        fit = {"log-likelihood": self.loglik, "AIC": self.aic, "BIC": self.bic}
        fit["prediction error variance"] = self.prediction_error_variance
        fixed = {name: value for name, value in estimates.coefficients.items() if name not in estimates.estimated}
        sections = [heading(self._title, self._problem), *(f"Note: {note}." for note in estimates.notes)]
        sections += [named_values(estimates.parameters | fixed), named_values(fit), *self._details()]
        if len(self.coefficients):
            sections += [f"Coefficients\n{self.coefficients}", f"Their covariance\n{self.coefficient_cov}"]
        for position, name in enumerate(self._names):
            try:
                sections.append(f"One-step residuals of {name}\n{self.diagnostics(series=position)}")
            except IdentificationError as error:
                sections.append(f"No diagnostics for {name}: {error}.")
        return "\n\n".join(sections) + "\n"

    def _details(self) -> list[str]:
        """Sections of the summary that only this model has."""
        return []

    def _by_period(self, values: Floats) -> Table:
        return Table(values, self._names, _timeline=self._problem.timeline)

    @property
    def _names(self) -> tuple[str, ...]:
        return self._problem.series_names

    def _position(self, series: Any) -> int:
        return options.position("series", series, self._names)

    @cached_property
    def _residuals(self) -> list[Floats]:
        return self._beside_the_totals(self._smoothed.errors)

    def _beside_the_totals(self, errors: list[Floats]) -> list[Floats]:
        """The engine's one-step errors on the fit's scale, with NaN where a series is unobserved."""
        scale = np.sqrt(self._estimates.scale) or np.nan
        residuals = [problem.y.copy() for problem in self._problem.series]
        for own, standardised in zip(residuals, errors, strict=True):
            own[~np.isnan(own)] = standardised / scale
        return list(map(frozen, residuals))

    def _held_arguments(self) -> dict[str, Any]:
        held = {name: value for name, value in self.params.items() if name not in self._estimates.estimated}
        return {"params": held}

    def _coefficient_table(self) -> Table:
        return self.coefficients

    def _process(self) -> Process:
        smoothed, names = self._smoothed, self._names
        system = replace(smoothed.system, Q=self._estimates.scale * smoothed.system.Q)
        inputs = self._inputs()
        beta = np.array(list(inputs.values())).reshape(-1, len(names)).T
        forcing = np.zeros((len(system.T), len(inputs)))
        noise = smoothed.values - smoothed.mean
        return Process(system, beta, forcing, names, tuple(inputs), smoothed.sample.aggregations, noise)

    def _inputs(self) -> dict[str, Floats]:
        """Each input's effect on the series. Without indicators, the inputs are drifts or fixed seasonal patterns."""
        if self._problem.x_names:
            return {name: np.array([value]) for name, value in self._estimates.coefficients.items()}
        with_mean = np.flatnonzero(self._smoothed.mean.any(axis=0))
        return {f"mean({self._names[i]})": np.eye(len(self._names))[i] for i in with_mean}

    def _standard_errors(self) -> Floats:
        return np.sqrt(self._estimates.scale * self._smoothed.variances[:, 0])

    def _degrees_of_freedom(self) -> float:
        return self._estimates.degrees_of_freedom

    def _posterior(self) -> Posterior | None:
        """None where no parameter was estimated."""
        return None

    @stored_if_computed
    def _mixture(self) -> tuple[Floats, Floats, float] | None:
        """The shifts and deviations of the series under draws of the parameters, and their degrees of freedom."""
        posterior = self._posterior() if self._problem.aggregation.N <= MANY_TOTALS else None
        return posterior and (*errors(posterior), posterior.degrees_of_freedom)

    def _half_widths(self, level: float) -> Floats:
        return half_widths(*self._mixture, level) if self._mixture else super()._half_widths(level)


class JointResult(ModelResult):
    """A model that can hold several series. Its tables have a column for each, y first."""

    @property
    def series(self) -> Table:
        """Every series at the high frequency, with its gaps and ragged edges filled."""
        return self._by_period(self._smoothed.values)

    @property
    def series_stderr(self) -> Table:
        """The standard errors of `series`, with the parameters taken as known."""
        return self._by_period(np.sqrt(self._smoothed.variances))

    def ljung_box(self, lags: int | None = None) -> Table:
        """The Ljung-Box statistic of each row's residuals against each column's earlier ones, by default at √n lags.

        Those of finer series are pooled in the periods of the coarsest.
        """
        Cs = self._smoothed.sample.aggregations
        edges = self._smoothed.sample.coarsest.edges
        pooled = np.empty((len(edges) - 1, len(Cs)))
        for i, (C, own) in enumerate(zip(Cs, self._smoothed.errors, strict=True)):
            period = np.searchsorted(edges, C.closing_rows[C.observed], side="right")
            sums, counts = (np.bincount(period, weights, len(edges) + 1)[1:-1] for weights in (own, None))
            pooled[:, i] = sums / np.sqrt(np.where(counts > 0, counts, np.nan))
        return ljung_box_table(pooled, lags, self._names)


def _usable(residuals: Floats) -> Floats:
    r = residuals[~np.isnan(residuals)]
    if len(r) < MIN_RESIDUALS or np.ptp(np.abs(r)) < 1e-8:
        raise IdentificationError(f"the tests need {MIN_RESIDUALS} residuals that vary, and there are {len(r)}")
    return r


def _read_lags(lags: Any, count: int) -> int:
    found = round(count**0.5) if lags is None else options.whole("lags", lags, least=1)
    if found >= count:
        raise InputError(f"lags={found} needs more than the {count} residuals that there are")
    return int(found)


def diagnostics_table(residuals: Floats, lags: int | None, fitted: int) -> Table:
    r = _usable(residuals)
    tests = residual_tests(r, _read_lags(lags, len(r)), fitted)
    return Table(np.array(list(tests.values())), ("statistic", "df", "p-value"), tuple(tests))


def ljung_box_table(residuals: Floats, lags: int | None, names: tuple[str, ...]) -> Table:
    """On the periods in which every series has a residual."""
    r = np.column_stack([_usable(own) for own in residuals[~np.isnan(residuals).any(axis=1)].T])
    return Table(ljung_box_matrix(r, _read_lags(lags, len(r))), names, names)

"""The Kalman filter and smoother for totals, on statsmodels' recursions.

A flow gets one more state, a cumulator that restarts with each period. statsmodels' exact diffuse
smoother is wrong under such a changing transition, so it is never used here. The diffuse states get
a modest proper prior, and one column each in an augmented filter, which together are exact
(de Jong, 1991). statsmodels runs once, for the covariances; its gains then serve every column.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dtbtrs

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import NumericalError, SizeLimitError
from tsdisagg2py.extras import require
from tsdisagg2py.statespace.system import Sample, System

MAX_STATES = 200
MAX_STATE_CELLS = 20_000_000  # periods × states²
MAX_COLUMN_CELLS = 110_000_000  # periods × states × columns: enough for the largest x under an AR(1)
DEGENERATE = 1e-9  # statsmodels drops observations with a prediction variance below 1e-10, in silence


def require_statsmodels(module: str = "tsa.statespace.kalman_smoother") -> Any:
    return require(f"statsmodels.{module}", "this method")


def check_state_size(n: int, states: int, columns: int = 1) -> None:
    if states > MAX_STATES or n * states**2 > MAX_STATE_CELLS:
        raise SizeLimitError(
            f"the model has {states:,} states over {n:,} periods, and the limit is {MAX_STATES} states "
            f"and {MAX_STATE_CELLS:,} for periods × states²"
        )
    if n * states * columns > MAX_COLUMN_CELLS:
        raise SizeLimitError(
            f"the model has {states:,} states and {columns - 1:,} coefficients over {n:,} periods, "
            f"and the limit is {MAX_COLUMN_CELLS:,} for their product"
        )


def check_system_size(system: System, sample: Sample) -> None:
    """What the filter would say, before a search is spent on it."""
    states = len(system.T) + sum(C.is_flow for C in sample.aggregations)
    check_state_size(len(sample.offset), states, system.A.shape[1] + sample.X.shape[2] + 1)


def _scales(system: System) -> tuple[Floats, Floats]:
    """Each series' own noise level, and a prior for the diffuse states that is of that size."""
    Z = system.Z
    variance = np.einsum("ij,jk,ik->i", system.Z, system.P, system.Z)
    reach = np.zeros((len(Z), system.A.shape[1]))
    for _ in range(min(len(system.T), 3)):
        variance = variance + np.einsum("ij,jk,ik->i", Z, system.Q, Z)
        reach = np.maximum(reach, np.abs(Z @ system.A))
        Z = Z @ system.T
    if not (np.isfinite(variance) & (variance > 0)).all():
        raise NumericalError("the model leaves a series without noise, so it cannot meet the totals")
    scale = np.sqrt(variance)
    effect = (reach / scale[:, None]).max(axis=0, initial=0.0)
    prior = system.A / np.where(effect > 0, effect, np.inf)
    return scale, prior @ prior.T


class Run(NamedTuple):
    """One pass of the filter over several columns of data."""

    predicted: Floats  # period × state × column
    innovations: Floats  # period × series × column, standardised; zero where there is no observation


class Kalman:
    def __init__(self, system: System, aggregations: Sequence[Aggregation], columns: int = 1) -> None:
        flows = [i for i, C in enumerate(aggregations) if C.is_flow]
        n, (p, own) = aggregations[0].n, system.Z.shape
        m = own + len(flows)
        check_state_size(n, m, columns)
        self.system, self.aggregations = system, aggregations
        self.scale, self.prior = _scales(system)
        self.seen = np.zeros((n, p), bool)
        self.design = np.zeros((n, p, m))
        self.T = np.zeros((n, m, m))
        self.T[:, :own, :own] = system.T
        for i, C in enumerate(aggregations):
            self.seen[C.closing_rows[C.observed], i] = True
            self.design[:, i, :own] = C.complete().weights[:, None] * system.Z[i]
        for state, i in enumerate(flows, start=own):
            self.design[:, i, state] = 1.0
            self.T[:, state] = self.design[:, i]
            self.T[aggregations[i].closing_rows, state] = 0.0
        self.P = np.array(self._statsmodels()._filter().predicted_state_cov).transpose(2, 0, 1)[:-1]
        self._prepare_gains()

    def _statsmodels(self) -> Any:
        (_, p, m), own = self.design.shape, len(self.system.T)
        engine = require_statsmodels().KalmanSmoother(p, m, own, tolerance=0)
        engine.filter_univariate = True
        engine.bind(np.where(self.seen, 0.0, np.nan))  # the covariances do not depend on the data
        engine["design"] = (self.design / self.scale[:, None]).transpose(1, 2, 0)
        engine["transition"] = self.T.transpose(1, 2, 0)
        engine["selection"] = np.eye(m, own)
        engine["state_cov"] = self.system.Q
        start = np.zeros((m, m))
        start[:own, :own] = self.system.P + self.prior
        engine.initialize_known(np.zeros(m), start)
        return engine

    def _prepare_gains(self) -> None:
        n, p, m = self.design.shape
        Z = self.design * self.seen[:, :, None] / self.scale[:, None]
        F = Z @ self.P @ Z.transpose(0, 2, 1) + np.eye(p) * ~self.seen[:, :, None]
        # Series by series, as the univariate filter takes them: whitening is the inverse of F's root.
        whitening = np.tile(np.eye(p), (n, 1, 1))
        self.variances = np.empty((n, p))
        for i in range(p):
            pivot = F[:, i, i].copy()
            if not (pivot > DEGENERATE).all():
                raise NumericalError(
                    "the model is singular: it predicts some observation without error. The data may be too few, "
                    "or the series too closely related; use a simpler model, or regression"
                )
            slopes = F[:, i + 1 :, i, None] / pivot[:, None, None]
            F[:, i + 1 :] -= slopes * F[:, i, None]
            whitening[:, i + 1 :] -= slopes * whitening[:, i, None]
            whitening[:, i] /= np.sqrt(pivot)[:, None]
            self.variances[:, i] = pivot * self.scale[i] ** 2
        self.logdet = float(np.log(self.variances[self.seen]).sum())
        self.white_design = whitening @ Z
        self.whitening = whitening / self.scale
        self.update = self.P @ self.white_design.transpose(0, 2, 1)
        self.gain = self.T @ self.update
        # a[t+1] = L[t]a[t] + gain[t]y[t] is a banded triangular system, and the smoother is its transpose.
        row, column = np.indices((m, m))
        bands = np.zeros((n, m, 2 * m))
        bands[:, column, m + row - column] = self.gain @ self.white_design - self.T
        self.bands = bands.reshape(n * m, 2 * m).T

    def _recursion(self, inputs: Floats, direction: str) -> Floats:
        flat = inputs.reshape(-1, inputs.shape[2])
        return dtbtrs(self.bands, flat, uplo="L", trans=direction, diag="U")[0].reshape(inputs.shape)

    def filter(self, columns: Sequence[Floats], start: Floats | None = None) -> Run:
        """`columns` has, for each series, one row for each observed total. `start` is the mean of α[1]."""
        (n, p, m), count = self.design.shape, columns[0].shape[1]
        data = np.zeros((n, p, count))
        for i, values in enumerate(columns):
            data[self.seen[:, i], i] = values
        white = self.whitening @ data
        inputs = np.zeros((n, m, count))
        inputs[1:] = self.gain[:-1] @ white[:-1]
        if start is not None:
            inputs[0, : len(start)] = start
        predicted = self._recursion(inputs, "N")
        return Run(predicted, white - self.white_design @ predicted)

    def augmented(self, sample: Sample) -> Run:
        """The columns for δ, β and the data. At θ = (δ, β), any output is the last less the others times θ."""
        A = self.system.A
        columns = [np.column_stack([np.zeros((len(own), A.shape[1])), own]) for own in sample.columns()]
        return self.filter(columns, np.column_stack([-A, np.zeros((len(A), sample.X.shape[2] + 1))]))

    def scores(self, run: Run) -> Floats:
        """The smoother's r: what the data from each period on say of the error in its predicted state."""
        return self._recursion(self.white_design.transpose(0, 2, 1) @ run.innovations, "T")

    def score_variances(self, direction: Floats) -> Floats:
        """Those of direction′r, given δ and β. That of r is N[t] = Z′F⁻¹Z + L′N[t+1]L."""
        L = self.T - self.gain @ self.white_design
        N = self.white_design.transpose(0, 2, 1) @ self.white_design
        step = 1
        while step < len(N):  # each pass doubles the number of later periods that N holds
            N[:-step] += L[:-step].transpose(0, 2, 1) @ N[step:] @ L[:-step]
            L[:-step] = L[step:] @ L[:-step]
            step *= 2
        return N @ direction @ direction

    def smooth(self, run: Run) -> Floats:
        return run.predicted + self.P @ self.scores(run)

    def smoothed_covariances(self) -> Floats:
        """Those of the state, given δ and β."""
        engine, module = self._statsmodels(), require_statsmodels()
        engine._filter()
        return np.array(engine._smooth(module.SMOOTHER_STATE_COV).smoothed_state_cov).transpose(2, 0, 1)

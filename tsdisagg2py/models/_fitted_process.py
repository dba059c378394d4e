"""The high-frequency process that a fit describes, whichever method made it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import InputError
from tsdisagg2py.gls.methods import design_matrix
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.models._regression_result import RegressionResult
from tsdisagg2py.outputs.model_result import ModelResult, series_names
from tsdisagg2py.outputs.r_result import RResult
from tsdisagg2py.statespace.realisation import Realisation, from_system
from tsdisagg2py.statespace.system import arima


@dataclass(frozen=True, eq=False)
class FittedProcess:
    model: Realisation
    names: tuple[str, ...]
    input_names: tuple[str, ...]
    problem: Problem
    aggregations: tuple[Aggregation, ...]
    noise: Floats  # period × series: the estimated series less the effect of the inputs


def fitted_process(fit: Any) -> FittedProcess:
    if isinstance(fit, RResult):
        return _of_gls(fit)
    if isinstance(fit, ModelResult):
        return _of_model(fit)
    raise InputError(f"{fit._title} has no statistical model to aggregate; use regression, structural, sutse or varma")


def _of_gls(fit: RResult) -> FittedProcess:
    problem, beta = fit._problem, fit._fit.beta
    if not fit.SIGMA_GLS > 0:
        raise InputError("the fit leaves no residual variance, so there is no model to aggregate")
    ar, sigma = np.full((1, 1, 1), fit.RHO), np.full((1, 1), fit.SIGMA_GLS**2)
    system = arima(ar, int(fit._residual.integrated), ar[:0], sigma, zero_start=True)
    model = from_system(system, beta[None], np.zeros((len(system.T), len(beta))))
    noise = fit.values - design_matrix(fit._names, problem.x) @ beta
    return FittedProcess(model, series_names(problem), fit._names, problem, (problem.aggregation,), noise[:, None])


def _of_model(fit: ModelResult) -> FittedProcess:
    smoothed, names, aggregations = fit._smoothed, fit._names, fit._smoothed.sample.aggregations
    system = replace(smoothed.system, Q=fit._estimates.scale * smoothed.system.Q)
    inputs = {name: np.array([value]) for name, value in fit._estimates.coefficients.items() if name != "y0"}
    if not fit._problem.x_names and not isinstance(fit, RegressionResult):  # drifts, or fixed seasonal patterns
        inputs = {f"mean({names[i]})": np.eye(len(names))[i] for i in np.flatnonzero(smoothed.mean.any(axis=0))}
    beta = np.array(list(inputs.values())).reshape(-1, len(names)).T
    forcing = np.zeros((len(system.T), len(inputs)))
    if isinstance(fit, RegressionResult):
        if fit._model.dynamic:
            beta, forcing = 0 * beta, system.Z.T @ beta
        if fit._log:  # the logs of a flow are averaged
            names, aggregations = (f"ln {names[0]}",), (fit._model.C,)
    model, noise = from_system(system, beta, forcing), smoothed.values - smoothed.mean
    return FittedProcess(model, names, tuple(inputs), fit._problem, aggregations, noise)

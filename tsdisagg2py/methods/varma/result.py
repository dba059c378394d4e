"""The fit of a VARMA model and its result, which can be pruned, updated and forecast."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import chdtri

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import IdentificationWarning, InputError
from tsdisagg2py.inputs.by_period import regressors
from tsdisagg2py.inputs.joint import build_joint_problem
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.methods.fitting import report_convergence
from tsdisagg2py.methods.plausibility import report_swings
from tsdisagg2py.methods.varma.model import VarmaModel
from tsdisagg2py.methods.varma.regressors import Specification, effect_names
from tsdisagg2py.methods.varma.seasons import check_detectable
from tsdisagg2py.outputs.equations import equations
from tsdisagg2py.outputs.model_result import Estimates, JointResult
from tsdisagg2py.outputs.smoothing import Smoothing
from tsdisagg2py.outputs.stored import stored, stored_property
from tsdisagg2py.outputs.table import Table, coefficient_table
from tsdisagg2py.statespace.optimise import Optimum
from tsdisagg2py.statespace.posterior import Posterior
from tsdisagg2py.statespace.smoothing import Smoothed
from tsdisagg2py.statespace.system import block_diagonal, spectral_radius
from tsdisagg2py.warning import warn

NEAR_UNIT = 1e-3  # an estimated root this close to the unit circle counts as on it


@stored("varma")
@dataclass(frozen=True, eq=False, repr=False)
class VarmaResult(JointResult):
    """A fitted VARMA model. Tables have a column for each series, y first."""

    _specification: Specification
    _pattern: tuple[Floats, Floats, Floats | None]  # ar, ma and sigma as they were fixed
    _free: Floats  # the free AR and MA coefficients and the root of Σ, in the data's units
    _covariance: Floats  # of the free AR and MA coefficients

    @cached_property
    def _model(self) -> VarmaModel:
        return VarmaModel(self._smoothed.sample, self._specification.d, *self._pattern)

    def _posterior(self) -> Posterior | None:
        return self._model.posterior(self._free / self._model.scales) if len(self._free) else None

    @property
    def coefficient_cov(self) -> Table:
        """The covariance of `coefficients`."""
        names = (*_coefficient_names(self._model, self._names), *self._estimates.estimated)
        return Table(block_diagonal([self._covariance, self._smoothed.beta_covariance]), names, names)

    @property
    def coefficients(self) -> Table:
        """The estimated AR and MA coefficients, as in ma1[row, column], the means and the effects of `exog`."""
        covariance = self.coefficient_cov
        means = [self._estimates.coefficients[name] for name in self._estimates.estimated]
        estimates = np.append(self._free[: len(self._covariance)], means)
        return coefficient_table(covariance.columns, estimates, np.sqrt(covariance.values.diagonal()))

    @property
    def restrictions(self) -> dict[str, Any]:
        """Passing these as `params` estimates the same model again: they hold NaN for each free coefficient."""
        model = self._model
        sigma = {} if model.sigma is None else {"sigma": model.sigma.copy()}
        return {"ar": model.ar.copy(), "ma": model.ma.copy()} | sigma | self._specification.fixed

    def prune(self, level: float = 0.05) -> "VarmaResult":
        """Set AR and MA coefficients to zero, one at a time, until a likelihood-ratio test keeps all that are left."""
        allowed = chdtri(1, options.probability("level", level, "0.05")) / 2
        model = self._model
        point = self._free / model.scales
        optimum = Optimum(point, model.loglik(point[None])[0], self.converged)
        while smaller := model.simplified(optimum, allowed):
            model, optimum = smaller
        return fit_varma(self._problem, self._specification, model, optimum)

    def update(self, y: Any, x: Any = None, *, horizon: int = 0, exog: Any = None) -> "VarmaResult":
        """The same parameters on newer data. Pass the whole of y, x and `exog`, in the form that the fit took them."""
        problem = build_joint_problem(y, x, *self._specification.reading, None, horizon)
        _check_same_series(self._problem, problem)
        values = self.params
        specification = replace(self._specification, fixed=self._estimates.coefficients, notes=())
        specification = _with_new_exog(specification, problem, exog)
        model = VarmaModel(specification.sample(problem), self._model.d, values["ar"], values["ma"], values["sigma"])
        return fit_varma(problem, specification, model)

    def forecast(self, periods: int = 1) -> Table:
        """y's next totals after its last observed one, given all the data. Each goes by the period that it ends in."""
        periods = options.whole("periods", periods, least=1)
        return self._next_total if periods == 1 else self._forecast(periods)

    @stored_property
    def _next_total(self) -> Table:
        return self._forecast(1)

    def _forecast(self, periods: int) -> Table:
        problem = self._problem.extended(periods)
        smoothed = Smoothed(self._smoothed.system, self._specification.sample(problem))
        C = problem.aggregation
        smoothed.verify()
        totals = C.complete().apply(smoothed.values[:, 0])
        variances = smoothed.total_variances(0)
        table = np.column_stack([totals, np.sqrt(np.maximum(variances, 0.0))])[-periods:]
        return Table(table, ("forecast", "standard error"), tuple(problem.timeline.labels(C.edges[-len(table) :] - 1)))

    def _details(self) -> list[str]:
        ar, ma = (self._estimates.parameters[name] for name in ("ar", "ma"))
        one, d = np.eye(len(self._names))[None], self._model.d
        names = [f"d{d if d > 1 else ''}({name})" if d else name for name in self._names]
        text = equations(np.concatenate([one, -ar]), np.concatenate([one, ma]), one[:, :, :0], names, (), self._names)
        specification = self._specification
        less = ["the means"] * bool(specification.means) + ["the effects of exog"] * bool(specification.inputs)
        return [f"The model{', less ' * bool(less)}{' and '.join(less)}\n{text}"]

    def _inputs(self) -> dict[str, Floats]:
        specification, coefficients, k = self._specification, self._estimates.coefficients, len(self._names)
        drifting = [i for i, name in enumerate(specification.means) if coefficients[name]]
        effects = np.reshape([coefficients[name] for name in specification.effects], (-1, k))
        means = {f"mean({self._names[i]})": np.eye(k)[i] for i in drifting}
        return means | dict(zip(specification.inputs, effects, strict=True))


def _coefficient_names(model: VarmaModel, series: tuple[str, ...]) -> list[str]:
    return [f"{name}{lag + 1}[{series[i]}, {series[j]}]" for name, lag, i, j in model.cells]


def _check_same_series(old: Problem, new: Problem) -> None:
    """Parameters would apply in silence to series in another order, or at another frequency."""
    before, after = old.series, new.series
    if len(before) != len(after):
        raise InputError(f"the fit has {len(before)} series, but y and x hold {len(after)}")
    for name, a, b in zip(old.series_names, before, after, strict=True):
        if isinstance(a.name, str) and isinstance(b.name, str) and a.name != b.name:
            raise InputError(f"the fit has the series {a.name!r} where the new data have {b.name!r}")
        lengths = a.aggregation.lengths.mean() / b.aggregation.lengths.mean()
        if not 0.8 < lengths < 1.25 or old.timeline.per_year != new.timeline.per_year:
            raise InputError(f"{name} is at another frequency than in the fit")


def _with_new_exog(specification: Specification, problem: Problem, exog: Any) -> Specification:
    old = specification.inputs
    if (exog is None) != (not old):
        raise InputError(f"the fit has the inputs {', '.join(old)}, so pass exog" if old else "the fit has no exog")
    if exog is None:
        return specification
    values, names = regressors(problem.timeline, exog, "exog")
    new, _ = effect_names(names, problem.series_names)
    unnamed = effect_names([None] * len(old), problem.series_names)[0]
    if len(new) != len(old) or (new != old and unnamed not in (new, old)):
        raise InputError(f"the fit has the inputs {', '.join(old)}, but exog has {', '.join(new)}")
    return replace(specification, exog=values)


def _shape_notes(model: VarmaModel, ar: Floats, ma: Floats, flat: list[str]) -> list[str]:
    """A maximum on the boundary is no peak, so there a missing curvature does not mean a lack of identification."""
    notes = [
        f"an {name} root is on the unit circle, so {advice}, and the coefficients' standard errors are unreliable"
        for name, pattern, coefficients, advice in (
            ("AR", model.ar, ar, "d may be too small"),
            ("MA", model.ma, -ma, "another order may fit better"),
        )
        if np.isnan(pattern).any() and spectral_radius(coefficients) > 1 - NEAR_UNIT
    ]
    text = f"the likelihood is flat in {', '.join(flat)}, so the model is not identified; prune() it"
    return notes or [warn(text, IdentificationWarning) for _ in flat[:1]]


def fit_varma(
    problem: Problem, specification: Specification, model: VarmaModel, optimum: Optimum | None = None
) -> VarmaResult:
    optimum = optimum or model.estimate()
    ar, ma, sigma = (batch[0] for batch in model.parameters(optimum.point[None]))
    if np.isnan(model.ar).any():
        check_detectable(problem, ar, model.d, NEAR_UNIT)
    smoothed = Smoothed(model.system(optimum.point), model.sample)
    smoothed.verify()
    covariance = model.covariance(optimum.point)
    flat = np.compress(np.isnan(covariance.diagonal()), _coefficient_names(model, problem.series_names)).tolist()
    notes = [*specification.notes, *report_convergence(optimum), *_shape_notes(model, ar, ma, flat)]
    notes += report_swings(problem, smoothed.values[:, 0])
    estimated = specification.estimated
    found = specification.fixed | dict(zip(estimated, smoothed.beta.tolist(), strict=True))
    estimates = Estimates(
        parameters={"ar": ar, "ma": ma, "sigma": sigma},
        coefficients={name: found[name] for name in specification.names},
        estimated=estimated,
        loglik=float(smoothed.terms.loglik()[0]),
        counted=model.count + len(estimated),
        observations=max(1, smoothed.terms.observations - smoothed.terms.diffuse),
        serial=len(model.cells) // len(sigma),
        converged=optimum.converged,
        notes=tuple(notes),
    )
    title = f"VARMA({len(ar)},{model.d},{len(ma)})"
    values = smoothed.values[:, 0]
    pattern = model.ar, model.ma, model.sigma
    free = optimum.point * model.scales
    smoothing = Smoothing.of(smoothed)
    return VarmaResult(problem, title, values, smoothing, estimates, specification, pattern, free, covariance)

"""VARMA models of mixed-frequency samples, after Casals, Jerez and Sotoca (2009)."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import IdentificationWarning, InputError, SizeLimitError
from tsdisagg2py.inputs.by_period import regressors
from tsdisagg2py.inputs.joint import build_joint_problem
from tsdisagg2py.inputs.parameters import array_param, covariance_matrix, fixed_numbers, read_params
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.methods.fitting import check_sample, check_state_size_of, joint_sample
from tsdisagg2py.methods.orders import read_orders
from tsdisagg2py.methods.varma.model import VarmaModel
from tsdisagg2py.methods.varma.regressors import Specification, effect_names, without_inputs
from tsdisagg2py.methods.varma.result import VarmaResult, fit_varma
from tsdisagg2py.methods.varma.seasons import check_detectable, seasonal_notes
from tsdisagg2py.outputs.gathered import gathered
from tsdisagg2py.outputs.runs import recorded
from tsdisagg2py.statespace.kalman import check_state_size, require_statsmodels
from tsdisagg2py.statespace.system import spectral_radius
from tsdisagg2py.warning import warn

MAX_PARAMETERS = 120


@recorded
def varma(
    y: Any,
    x: Any = None,
    *,
    s: int | str | Sequence[int] | None = None,
    type: options.Type | Sequence[options.Type] = "sum",
    da: int | None = None,
    dz: int | None = None,
    order: tuple[int, int, int] = (0, 1, 1),
    ma: Literal["diagonal", "full"] = "diagonal",
    c: bool = False,
    exog: Any = None,
    horizon: int = 0,
    params: dict[str, Any] | None = None,
) -> VarmaResult:
    """Model y and the series in x jointly: w[t] = ar[0]w[t−1] + … + a[t] + ma[0]a[t−1] + …, for w = Δᵈ(y, x).

    Args:
        y, x, s, type, da, dz, horizon: As for `sutse`.
        order: (p, d, q), at the high frequency.
        ma: "diagonal" gives each series only its own past shocks, and "full" those of all.
        c: Whether w has a mean, which at d = 1 is a drift.
        exog: High-frequency regressors u, which make w = Δᵈ((y, x) − Bu). They must cover the result's periods.
        params: Fixes `sigma`, the covariance of a; `ar` and `ma`, each lag × series × series, in which NaN
            leaves an entry free; and a mean or an entry of B by its name, as in `c_y` or `u1_y`.

    Examples:
        >>> import numpy as np
        >>> from tsdisagg2py import models
        >>> x, own = 100 + np.random.default_rng(0).normal(size=(2, 80)).cumsum(axis=1)
        >>> y = (2 * x + own).reshape(20, 4).sum(axis=1)
        >>> len(models.varma(y, x, horizon=4).values)
        84
    """
    require_statsmodels()
    (p, d, q) = read_orders("order", order)
    full = options.choice("ma", ma, ("diagonal", "full")) == "full"
    problem = build_joint_problem(
        y, x, s, type, da, dz, horizon, check_size=partial(check_state_size_of, d + max(p, q + 1) + 1)
    )
    names = problem.series_names
    k = len(names)
    means = tuple(f"c_{name}" for name in names) * options.flag("c", c)
    u, given_names = (None, []) if exog is None else regressors(problem.timeline, exog, "exog")
    inputs, effects = effect_names(given_names, names)
    if len(effects) > MAX_PARAMETERS:
        raise SizeLimitError(f"exog brings {len(effects):,} coefficients, and the limit is {MAX_PARAMETERS}")
    check_state_size(len(problem.x), k * (d + max(p, q + 1) + 1), 1 + len(effects))
    given = read_params(params, ("ar", "ma", "sigma", *means, *effects))
    free = np.full((k, k), np.nan)
    ar, theta = (
        array_param(name, given.get(name, [default] * lags), (lags, k, k), free=True)
        for name, default, lags in (("ar", free, p), ("ma", free if full else np.diag(free.diagonal()), q))
    )
    sigma = covariance_matrix("params['sigma']", given["sigma"], k) if "sigma" in given else None
    fixed = fixed_numbers(given, (*means, *effects))
    specification = Specification(d, means, fixed, copy.deepcopy((s, type, da)), (), u, inputs, effects)
    model = VarmaModel(specification.sample(problem), d, ar, theta, sigma)
    if model.count > MAX_PARAMETERS:
        raise SizeLimitError(f"the model has {model.count:,} free parameters, and the limit is {MAX_PARAMETERS}")
    _check_fixed(problem, model)
    notes = check_sample(problem, joint_sample(problem), d + bool(set(means) - set(fixed)), (), model.count)
    series = [own.y for own in problem.series]
    if effects:
        series = list(without_inputs(problem, specification, model.sample, bool(model.count)).T)
    if model.count:
        notes += seasonal_notes(problem, series, p) + _mean_notes(problem, d + len(means) + _has_level(u))
    return gathered(fit_varma(problem, replace(specification, notes=tuple(notes)), model))


def _check_fixed(problem: Problem, model: VarmaModel) -> None:
    """The fixed coefficients must leave room for a stationary, invertible model."""
    ar, ma = model.smallest_roots()
    if spectral_radius(ar) > 1 - 1e-9:
        check_detectable(problem, ar, model.d, 1e-6)
        raise InputError("params['ar'] is not stationary; put unit roots into d, the middle entry of order")
    if spectral_radius(ma) > 1 + 1e-7:
        raise InputError("params['ma'] is not invertible: its polynomial has a root inside the unit circle")


def _has_level(u: Floats | None) -> bool:
    """Whether some input stays away from zero, as a constant or a level does, and so can stand in for a mean."""
    return u is not None and bool((np.abs(u.sum(axis=1)) > 0).all())


def _mean_notes(problem: Problem, level_terms: int) -> list[str]:
    """Without differences or means, the model takes every series to move around zero."""
    series = zip(problem.series_names, problem.series, strict=True)
    far = [name for name, own in series if not level_terms and abs(own.totals.mean()) > 3 * own.totals.std()]
    text = "the model has no mean, but {} lies far from zero; use c=True, or d=1"
    return [warn(text.format(name), IdentificationWarning) for name in far]

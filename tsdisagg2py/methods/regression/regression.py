"""Regression with ARIMA residuals, after Palate (2005)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import IdentificationError, IdentificationWarning, InputError
from tsdisagg2py.identification import unexplained
from tsdisagg2py.inputs.parameters import fixed_numbers, indicator_names, read_params
from tsdisagg2py.inputs.problem import Problem, build_problem
from tsdisagg2py.methods.adjustment import benchmark
from tsdisagg2py.methods.fitting import beyond_start, report_convergence
from tsdisagg2py.methods.orders import read_min_rho
from tsdisagg2py.methods.plausibility import report_swings
from tsdisagg2py.methods.regression.exact_log import ExactLogModel
from tsdisagg2py.methods.regression.model import OBJECTIVES, RegressionModel, Settings
from tsdisagg2py.methods.regression.origin import placed
from tsdisagg2py.methods.regression.residuals import residual_model
from tsdisagg2py.methods.regression.result import RegressionResult
from tsdisagg2py.outputs.gathered import gathered
from tsdisagg2py.outputs.model_result import Estimates
from tsdisagg2py.outputs.runs import recorded
from tsdisagg2py.outputs.smoothing import Smoothing
from tsdisagg2py.statespace.kalman import check_state_size, require_statsmodels
from tsdisagg2py.statespace.optimise import Optimum, climb, explore, polished
from tsdisagg2py.warning import warn

RESERVED = ("c", "t", "y0", "origin", "rho", "ar", "ma", "sigma2")
NO_DYNAMICS = 1e-3  # a ρ below this is 0: what it gains in likelihood comes from y0 as a dummy for the first total
LASTING = 0.3  # a root of this size still matters one period on
MAX_MAGNIFICATION = 3.0  # of the first total's noise in the first period, and of that period's jump in deviations


@recorded
def regression(
    y: Any,
    x: Any = None,
    *,
    s: int | str | Sequence[int] | None = None,
    type: options.Type = "sum",
    da: int | None = None,
    dz: int | None = None,
    residuals: str | tuple[int, int, int] | Mapping[str, Any] = "ar1",
    c: bool | None = None,
    trend: bool = False,
    objective: Literal["likelihood", "profile", "ssq", "ssq-correlation"] = "likelihood",
    diffuse: bool = False,
    start: Literal["diffuse", "zero"] = "diffuse",
    log: Literal["approximate", "exact"] | None = None,
    dynamic: bool = False,
    min_rho: float | None = None,
    seasonal_period: int | None = None,
    params: dict[str, Any] | None = None,
) -> RegressionResult:
    """Disaggregate y by a regression on x whose residual follows an ARIMA model.

    Args:
        y, x, s, type, da, dz: As for `tsdisagg2()`.
        residuals: "ar1" (Chow-Lin), "rw" (Fernandez), "rwar1" (Litterman), "wn", "rw2", "sar1",
            "ima11", "ima22", or the orders (p, d, q). Or a dict of the matrices T, Z and Q, and any of R, H, P and
            A, for u[t] = Zα[t] + ε[t] and α[t+1] = Tα[t] + Rη[t], with var(ε) = σ²H and cov(η) = σ²Q.
        c: Whether there is a constant. By default there is one where it is identified.
        trend: Adds the regressor t = 0, 1, 2, ...
        objective: "likelihood"; "ssq", the GLS sum of squares; or "ssq-correlation", the same under the
            residual's correlation matrix. "profile" is the likelihood with no coefficient counted as diffuse.
        diffuse: Treats the coefficients as diffuse, and not as fixed unknowns.
        start: "diffuse" leaves an integrated residual's start open; "zero" sets all before the sample to 0.
        log: Models ln y. "approximate" ends with a Denton correction, and "exact" iterates.
            x is taken as it is, so pass its logarithm if that is what you mean.
        dynamic: The model y[t] = ρy[t−1] + x[t]β + ε[t] of Santos Silva and Cardoso.
        min_rho: The least ρ that the search considers, by default 0. A negative value also lets higher orders
            take roots whose swings y's totals cannot show.
        seasonal_period: The seasonal lag of "sar1". By default, the periods in a year.
        params: Fixes any of `rho`, `ar`, `ma`, `sigma2`, and coefficients by name. `origin` dates the trend.

    Examples:
        >>> import numpy as np
        >>> from tsdisagg2py import models
        >>> x, own = 100 + np.random.default_rng(0).normal(size=(2, 80)).cumsum(axis=1)
        >>> y = (2 * x + own).reshape(20, 4).sum(axis=1)
        >>> models.regression(y, x).coefficients.index
        ('c', 'X1')
    """
    require_statsmodels()
    objective = options.choice("objective", objective, OBJECTIVES)
    zero_start = options.choice("start", start, ("diffuse", "zero")) == "zero"
    log = None if log is None else options.choice("log", log, ("approximate", "exact"))
    trend = options.flag("trend", trend)
    diffuse = options.flag("diffuse", diffuse)
    dynamic = options.flag("dynamic", dynamic)
    min_rho = read_min_rho(0.0 if min_rho is None else min_rho)
    problem = build_problem(y, x, s, type, da, dz)
    season = problem.timeline.per_year if seasonal_period is None else options.whole("seasonal_period", seasonal_period)
    residual = residual_model(residuals, zero_start, season)
    check_state_size(len(problem.x), residual.states + 1, residual.diffuse + problem.x.shape[1] + 3)
    if dynamic and (not residual.is_ar1 or residual.d):
        raise InputError(f"dynamic=True goes with residuals='ar1', not {residual.label}")
    if objective == "ssq-correlation" and (residual.d or zero_start):
        raise InputError("objective='ssq-correlation' needs a stationary residual; use objective='ssq'")
    if objective == "profile" and diffuse:
        raise InputError("objective='profile' takes no coefficient as diffuse; leave out diffuse=True")

    settings = _specify(
        problem, Settings(residual, (), {}, None, diffuse, dynamic, log, min_rho=min_rho), c, trend, params
    )
    exact_fit = _check_identified(settings.linear(problem))
    search = partial(_search, problem, objective=objective, exact_fit=exact_fit)
    optimum = search(settings)
    notes = []
    if dynamic and _start_runs_away(problem, settings, optimum.point):
        if len(optimum.point):
            settings = replace(settings, steady=True)
            optimum = search(settings)
            notes.append("the totals say too little of y0, so it is the level that the first regressors imply")
        else:
            text = "at this rho the totals say too little of y0, and the first periods are wild; fix params['y0']"
            notes.append(warn(text, IdentificationWarning))
    return gathered(_result(problem, settings, optimum, exact_fit, notes))


def _start_runs_away(problem: Problem, settings: Settings, free: Floats) -> bool:
    """y0 fades by ρ each period. Where little of it reaches the first total, it magnifies that total's noise."""
    model = settings.linear(problem)
    if "y0" not in model.estimated(free):
        return False
    rho = model.residual.parameters(free)["rho"]
    first_seen = int(np.argmax(model.C.weights > 0))
    if abs(rho) ** first_seen > 1 / MAX_MAGNIFICATION:
        return False
    try:
        smoothed = model.smoothed(free)
    except IdentificationError:
        return True
    coefficients = model.fixed | dict(zip(model.estimated(free), smoothed.beta.tolist(), strict=True))
    jump = rho * (coefficients["y0"] - model.steady_start(rho, coefficients))
    return bool(abs(jump) > MAX_MAGNIFICATION * np.sqrt(smoothed.terms.sigma2[0] / (1 - rho**2)))


def _specify(problem: Problem, settings: Settings, c: Any, trend: bool, params: Any) -> Settings:
    """Add the regressors, and what `params` fixes."""
    residual = settings.residual
    absorbed = 0 if residual.zero_start else residual.d
    constant = not absorbed if c is None else options.flag("c", c)
    if (constant and absorbed) or (trend and absorbed > 1):
        raise IdentificationError(
            f"the diffuse start of {residual.label} residuals absorbs {'a constant' if constant else 'a trend'}; "
            "leave it out, or use start='zero'"
        )
    names = ("c",) * constant + ("t",) * trend + indicator_names(problem, RESERVED)
    given = read_params(params, (*residual.parameter_names, "sigma2", *names, *("y0",) * settings.dynamic, "origin"))
    fixed = fixed_numbers(given, (*names, "y0"))
    sigma2 = fixed_numbers(given, ["sigma2"]).get("sigma2")
    if sigma2 is not None and sigma2 < 0:
        raise InputError(f"params['sigma2'] cannot be negative, but is {sigma2:g}")
    settings = replace(settings, residual=residual.fixing(given), names=names, fixed=fixed, sigma2=sigma2)
    settings = placed(settings, problem.timeline, fixed_numbers(given, ["origin"]).get("origin"))
    if c is None and constant and "c" not in fixed and _absorbs_constant(settings.in_levels(problem)):
        return replace(settings, names=names[1:])
    return settings


def _absorbs_constant(model: RegressionModel) -> bool:
    """Whether the other regressors, such as a full set of dummies, already add up to a constant."""
    others = list(range(1, len(model.names)))
    if not 0 < len(others) < model.C.N:
        return False
    try:
        return not unexplained(model.C.row_sums, model.X[:, others], [model.names[j] for j in others], model.C).any()
    except IdentificationError:
        return False  # the check of the whole model names the columns


def _check_identified(model: RegressionModel) -> bool:
    """Refuse a model that the totals cannot determine, and tell whether it fits them exactly."""
    residual = model.residual
    free = np.zeros(len(model.residual.free_names))
    sample = model.sample(free)
    levels = 0 if residual.zero_start else residual.d
    e = beyond_start(sample, 0, levels, sample.X[:, 0], model.estimated(free))
    variances = (model.sigma2 is None or len(free) > 0) + (model.dynamic and len(free) > 0)
    needed = residual.diffuse + sample.X.shape[2] + variances
    if needed > model.C.N:
        raise IdentificationError(
            f"y has {model.C.N} observed values, and this model needs {needed}; use fewer regressors, or denton"
        )
    return not e.any()


def _search(problem: Problem, settings: Settings, objective: str, exact_fit: bool) -> Optimum:
    model, exact_log = settings.linear(problem), ExactLogModel.of(settings, problem)
    residual = model.residual
    bounds = residual.box(settings.min_rho)
    if exact_fit and not model.sigma2:  # every value of the parameters ties
        return Optimum(np.array([max(low, 0.0) for low, _ in bounds]), np.inf, True)
    found = explore(lambda points: model.objective(residual.from_search(points), objective), bounds)
    if settings.min_rho >= 0 and _swings_unseen(model, found.point):
        bounds = [
            (0.0 if name.startswith("ar") else low, high)
            for name, (low, high) in zip(residual.free_names, bounds, strict=True)
        ]
        found = explore(lambda points: model.objective(residual.from_search(points), objective), bounds)
    if exact_log:
        exact_log.linearised(residual.from_search(found.point[None])[0])  # says so if it cannot even start

        def heights(points: Floats) -> Floats:
            return exact_log.objective(residual.from_search(points), objective)

        found = polished(heights, climb(heights, found.point[None], bounds), bounds)
    if model.dynamic and len(bounds) and settings.min_rho <= 0 and abs(found.point[0]) < NO_DYNAMICS:
        return found._replace(point=np.zeros(1))
    return found._replace(point=residual.from_search(found.point[None])[0])


def _swings_unseen(model: RegressionModel, point: Floats) -> bool:
    """Whether the estimated AR part has a lasting swing that is shorter than two of y's periods."""
    residual = model.residual
    if residual.p < 2 or residual.season or residual.ar is not None:
        return False
    roots = np.roots(np.append(1.0, -residual.coefficients(residual.from_search(point[None]))[0][0]))
    return bool(((np.abs(np.angle(roots)) > np.pi / model.C.lengths.mean()) & (np.abs(roots) > LASTING)).any())


def _result(
    problem: Problem, settings: Settings, optimum: Optimum, exact_fit: bool, notes: list[str]
) -> RegressionResult:
    model = settings.linear(problem)
    exact_log = ExactLogModel.of(settings, problem)
    log = settings.log
    free, N = optimum.point, model.C.N
    smoothed = exact_log.linearised(free)[1] if exact_log else model.smoothed(free)
    values: Floats = smoothed.values[:, 0]
    if log:
        values = benchmark(problem, np.exp(values))
    problem.aggregation.enforce(values, problem.totals)

    names = model.estimated(free)
    terms = smoothed.terms.with_diffuse(model.diffuse_coefficients(free))
    q = 0.0 if exact_fit and not exact_log else float(terms.squares[0, -1])
    m, known = N - terms.diffuse, model.sigma2 is not None
    sigma2 = q / m if model.sigma2 is None else model.sigma2
    loglik = float(terms.loglik(sigma2)[0]) if sigma2 else -np.inf if q else np.inf
    parameters = model.residual.parameters(free)
    coefficients = model.fixed | dict(zip(names, smoothed.beta.tolist(), strict=True))
    if settings.steady:
        coefficients["y0"] = model.steady_start(parameters["rho"], coefficients)
    estimates = Estimates(
        parameters=parameters | {"sigma2": sigma2},
        coefficients=coefficients,
        estimated=names,
        loglik=loglik + (_log_jacobian(model, problem, terms.diffuse) if log else 0.0),
        counted=len(names) - model.diffuse_coefficients(free) + len(free),
        observations=max(m, 1),
        serial=len(free),
        converged=optimum.converged,
        notes=(*notes, *_notes(model, optimum), *report_swings(problem, values)),
        scale=sigma2,
        coefficient_scale=sigma2 if known else q / max(N - len(names) - len(free), 1),
        degrees_of_freedom=np.inf if known else N - len(smoothed.theta),
    )
    kind = "Dynamic regression" if model.dynamic else "Regression"
    title = f"{kind} with {model.residual.label} residuals" + (f", in logs ({log})" if log else "")
    return RegressionResult(problem, title, values, Smoothing.of(smoothed), estimates, settings, free)


def _log_jacobian(model: RegressionModel, problem: Problem, diffuse: int) -> float:
    """From the density of ln y to that of y. Diffuse elements go to y's units too, or those would favour one model."""
    return float(diffuse * model.Y.mean() - np.log(problem.totals).sum())


def _notes(model: RegressionModel, optimum: Optimum) -> tuple[str, ...]:
    notes = report_convergence(optimum)
    if model.residual.free_names[:1] == ("rho",) and optimum.point[0] < 0:
        notes.append("a negative rho makes the series zigzag, which totals cannot confirm; min_rho=0 rules it out")
    return tuple(notes)

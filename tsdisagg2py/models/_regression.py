"""Regression with ARIMA residuals, after Palate (2005)."""

from dataclasses import replace
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import IdentificationError, InputError
from tsdisagg2py.identification import unexplained
from tsdisagg2py.inputs import options
from tsdisagg2py.inputs.parameters import fixed_numbers, indicator_names, read_params
from tsdisagg2py.inputs.problem import Problem, build_problem
from tsdisagg2py.models._denton import benchmark
from tsdisagg2py.models._fitting import beyond_start, report_convergence
from tsdisagg2py.models._regression_model import ExactLogModel, RegressionModel
from tsdisagg2py.models._regression_result import RegressionResult
from tsdisagg2py.models._residuals import ResidualModel, read_min_rho, residual_model
from tsdisagg2py.outputs.model_result import Estimates
from tsdisagg2py.statespace.kalman import check_state_size, require_statsmodels
from tsdisagg2py.statespace.optimise import EDGE, Optimum, climb, explore, polished

RESERVED = ("c", "t", "y0", "rho", "ar", "ma", "sigma2")


def regression(
    y: Any,
    x: Any = None,
    *,
    s: int | str | None = None,
    type: str = "sum",
    da: int | None = None,
    dz: int | None = None,
    residuals: str | tuple[int, int, int] = "ar1",
    c: bool | None = None,
    trend: bool = False,
    objective: str = "likelihood",
    diffuse: bool = False,
    start: str = "diffuse",
    log: str | None = None,
    dynamic: bool = False,
    min_rho: float | None = None,
    seasonal_period: int | None = None,
    params: dict[str, Any] | None = None,
) -> RegressionResult:
    """Disaggregate y by a regression on x whose residual follows an ARIMA model.

    Args:
        y, x, s, type, da, dz: As for `tsdisagg2()`.
        residuals: "ar1" (Chow-Lin), "rw" (Fernandez), "rwar1" (Litterman), "wn", "rw2", "sar1",
            "ima11", "ima22", or the orders (p, d, q).
        c: Whether there is a constant. By default there is one where it is identified.
        trend: Adds the regressor t = 0, 1, 2, ...
        objective: "likelihood", or "ssq" for the GLS sum of squares.
        diffuse: Treats the coefficients as diffuse, and not as fixed unknowns.
        start: "diffuse" leaves an integrated residual's start open; "zero" sets all before the sample to 0.
        log: Models ln y. "approximate" ends with a Denton correction, and "exact" iterates.
            x is taken as it is, so pass its logarithm if that is what you mean.
        dynamic: The model y[t] = ρy[t−1] + x[t]β + ε[t] of Santos Silva and Cardoso.
        min_rho: The least ρ that the search considers, where there is one AR coefficient.
            By default −1, and 0 in the dynamic model.
        seasonal_period: The seasonal lag of "sar1". By default, the periods in a year.
        params: Fixes any of `rho`, `ar`, `ma`, `sigma2`, and coefficients by name.
    """
    require_statsmodels()
    likelihood = options.choice("objective", objective, ("likelihood", "ssq")) == "likelihood"
    zero_start = options.choice("start", start, ("diffuse", "zero")) == "zero"
    log = None if log is None else options.choice("log", log, ("approximate", "exact"))
    trend, diffuse, dynamic = (
        options.flag("trend", trend),
        options.flag("diffuse", diffuse),
        options.flag("dynamic", dynamic),
    )
    min_rho = read_min_rho((0.0 if dynamic else -1.0) if min_rho is None else min_rho)
    problem = build_problem(y, x, s, type, da, dz)
    season = problem.timeline.per_year if seasonal_period is None else options.whole("seasonal_period", seasonal_period)
    residual = residual_model(residuals, zero_start, season)
    check_state_size(len(problem.x), residual.d + max(residual.p, residual.season + 1, residual.q + 1) + 1)
    if dynamic and (not residual.is_ar1 or residual.d):
        raise InputError(f"dynamic=True goes with residuals='ar1', not {residual.label}")

    model = _specify(problem, residual, c, trend, diffuse, dynamic, params)
    model = _in_logs(model, problem) if log else model
    exact_log = (
        ExactLogModel(model, problem.aggregation, problem.totals) if log == "exact" and model.C.is_flow else None
    )
    exact_fit = _check_identified(model)
    optimum = _search(model, exact_log, likelihood, max(min_rho, -EDGE), exact_fit)
    title = f"{'Dynamic regression' if dynamic else 'Regression'} with {residual.label} residuals"
    return _result(
        problem, title + (f", in logs ({log})" if log else ""), model, exact_log, optimum, bool(log), exact_fit
    )


def _specify(
    problem: Problem, residual: ResidualModel, c: Any, trend: bool, diffuse: bool, dynamic: bool, params: Any
) -> RegressionModel:
    n, absorbed = len(problem.x), 0 if residual.zero_start else residual.d
    constant = not absorbed if c is None else options.flag("c", c)
    if (constant and absorbed) or (trend and absorbed > 1):
        raise IdentificationError(
            f"the diffuse start of {residual.label} residuals absorbs {'a constant' if constant else 'a trend'}; "
            "leave it out, or use start='zero'"
        )
    names = ("c",) * constant + ("t",) * trend + indicator_names(problem, RESERVED)
    X = np.column_stack([np.ones((n, int(constant))), np.tile(np.arange(float(n))[:, None], int(trend)), problem.x])
    given = read_params(params, (*residual.parameter_names, "sigma2", *names, *("y0",) * dynamic))
    fixed = fixed_numbers(given, (*names, "y0"))
    sigma2 = fixed_numbers(given, ["sigma2"]).get("sigma2")
    if sigma2 is not None and sigma2 < 0:
        raise InputError(f"params['sigma2'] cannot be negative, but is {sigma2:g}")
    C, Y = problem.aggregation, problem.totals
    model = RegressionModel(residual.fixing(given), C, Y, X, names, fixed, sigma2, diffuse, dynamic)
    if c is None and constant and "c" not in fixed and _absorbs_constant(model):
        return replace(model, X=X[:, 1:], names=names[1:])
    return model


def _absorbs_constant(model: RegressionModel) -> bool:
    """Whether the other regressors, such as a full set of dummies, already add up to a constant."""
    others = list(range(1, len(model.names)))
    if not 0 < len(others) < model.C.N:
        return False
    try:
        return not unexplained(model.C.row_sums, model.X[:, others], [model.names[j] for j in others], model.C).any()
    except IdentificationError:
        return False  # the check of the whole model names the columns


def _in_logs(model: RegressionModel, problem: Problem) -> RegressionModel:
    """The approximate log model: the mean of the logs is taken to be the log of the mean."""
    C, Y = model.C, model.Y
    if (Y <= 0).any():
        bad = int(np.argmax(Y <= 0))
        span = problem.total_label(bad)
        raise InputError(f"a log model needs a positive y, but y is {Y[bad]:g} for {span}")
    return replace(model, C=replace(C, type="average") if C.is_flow else C, Y=np.log(Y / C.row_sums))


def _check_identified(model: RegressionModel) -> bool:
    """Refuse a model that the totals cannot determine, and tell whether it fits them exactly."""
    residual, free = model.residual, np.zeros(len(model.residual.free_names))
    sample, levels = model.sample(free), 0 if residual.zero_start else residual.d
    e = beyond_start(sample, 0, levels, sample.X[:, 0], model.estimated(free))
    needed = levels + sample.X.shape[2] + (model.sigma2 is None or len(free) > 0) + (model.dynamic and len(free) > 0)
    if needed > model.C.N:
        raise IdentificationError(
            f"y has {model.C.N} observed values, and this model needs {needed}; use fewer regressors, or denton"
        )
    return not e.any()


def _search(
    model: RegressionModel, exact_log: ExactLogModel | None, likelihood: bool, min_rho: float, exact_fit: bool
) -> Optimum:
    residual = model.residual
    bounds = [(min_rho if name == "rho" else -EDGE, EDGE) for name in residual.free_names]
    if exact_fit and not model.sigma2:  # every value of the parameters ties
        return Optimum(np.array([max(low, 0.0) for low, _ in bounds]), np.inf, True)
    found = explore(lambda points: model.objective(residual.from_search(points), likelihood), bounds)
    if exact_log:
        exact_log.linearised(residual.from_search(found.point[None])[0])  # says so if it cannot even start

        def objective(points: Floats) -> Floats:
            return exact_log.objective(residual.from_search(points), likelihood)

        found = polished(objective, climb(objective, found.point[None], bounds), bounds)
    return found._replace(point=residual.from_search(found.point[None])[0])


def _result(
    problem: Problem,
    title: str,
    model: RegressionModel,
    exact_log: ExactLogModel | None,
    optimum: Optimum,
    log: bool,
    exact_fit: bool,
) -> RegressionResult:
    free, N = optimum.point, model.C.N
    smoothed = exact_log.linearised(free)[1] if exact_log else model.smoothed(free)
    values: Floats = smoothed.values[:, 0]
    if log:
        values = benchmark(problem, np.exp(values), 1, True, False, None)
    problem.aggregation.verify(values, problem.totals)

    names, terms = model.estimated(free), smoothed.terms.with_diffuse(model.diffuse_coefficients(free))
    q = 0.0 if exact_fit and not exact_log else float(terms.squares[0, -1])
    m, known = N - terms.diffuse, model.sigma2 is not None
    sigma2 = q / m if model.sigma2 is None else model.sigma2
    loglik = float(terms.loglik(sigma2)[0]) if sigma2 else -np.inf if q else np.inf
    estimates = Estimates(
        parameters=model.residual.parameters(free) | {"sigma2": sigma2},
        coefficients=model.fixed | dict(zip(names, smoothed.beta.tolist(), strict=True)),
        estimated=names,
        loglik=loglik + (_log_jacobian(model, problem, terms.diffuse) if log else 0.0),
        counted=len(names) - model.diffuse_coefficients(free) + len(free),
        observations=max(m, 1),
        serial=len(free),
        converged=optimum.converged,
        notes=_notes(model, optimum),
        scale=sigma2,
        coefficient_scale=sigma2 if known else q / max(N - len(names) - len(free), 1),
        degrees_of_freedom=np.inf if known else N - len(smoothed.theta),
    )
    return RegressionResult(problem, title, values, smoothed, estimates, model, exact_log, free, log)


def _log_jacobian(model: RegressionModel, problem: Problem, diffuse: int) -> float:
    """From the density of ln y to that of y. Diffuse elements go to y's units too, or those would favour one model."""
    return float(diffuse * model.Y.mean() - np.log(problem.totals).sum())


def _notes(model: RegressionModel, optimum: Optimum) -> tuple[str, ...]:
    notes = report_convergence(optimum)
    if model.residual.free_names[:1] == ("rho",) and optimum.point[0] < 0:
        notes.append("a negative rho makes the series zigzag, which totals cannot confirm; min_rho=0 rules it out")
    return tuple(notes)

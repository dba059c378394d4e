"""`tsdisagg2()`: arguments -> Problem -> engine -> Result."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import WEIGHTS
from tsdisagg2py.errors import (
    ArgumentOrderWarning,
    IgnoredArgumentWarning,
    InputError,
    NoDegreesOfFreedomWarning,
)
from tsdisagg2py.gls.fit import factor, fit
from tsdisagg2py.gls.methods import METHODS, Residual, design_matrix
from tsdisagg2py.gls.search import search
from tsdisagg2py.identification import unexplained
from tsdisagg2py.inputs.problem import Problem, build_problem
from tsdisagg2py.outputs.gathered import gathered
from tsdisagg2py.outputs.r_result import RResult
from tsdisagg2py.outputs.report import rho_caption
from tsdisagg2py.outputs.runs import recorded
from tsdisagg2py.outputs.table import Table
from tsdisagg2py.warning import ignoring, warn

# The manual's typeface makes the letter l look like the digit 1.
MISREADINGS = {"c11": "cl1", "c12": "cl2", "bf11": "bfl1", "bf12": "bfl2", "1": "l"}


@recorded
def tsdisagg2(
    y: Any,
    x: Any = None,
    da: int | None = None,
    dz: int | None = None,
    s: int | str | Sequence[int] | None = None,
    method: options.RMethod = "cl1",
    c: int = 0,
    type: options.Type = "sum",
    rho: float | None = None,
    neg: int = 0,
    ML: int = 0,
    plots: int = 0,
    *,
    quiet: bool = False,
) -> RResult:
    """Disaggregate the low-frequency series y, as the R function of the same name does.

    Args:
        y: The N low-frequency values. Of a table, the last column. NaN is an unobserved period.
        x: Indicators, one row for each high-frequency period. Rows past y's end are extrapolated.
            If y and x have dates they are aligned by date, and earlier rows are backcast.
        da, dz: The first and the last year of y. They only label the rows.
        s: High-frequency periods in each period of y: 4, unless dates say otherwise.
            With dated y it may name the target, as "Q", "M", "W", "D", "B" or "hour" do. Without dates, a list
            gives each period its own length.
        method: "cl1" or "cl2" (Chow-Lin with independent or AR(1) residuals), "f" (Fernandez),
            "l" (Litterman), "bfl1" or "bfl2" (Boot-Feibes-Lisman, without indicators).
        c: 1 adds a constant to the regressors.
        type: How y follows from the result: "sum", "average", "first" or "last".
        rho: Fixes ρ for "cl2" and "l". Without it, ρ is searched in steps of 0.01.
        neg: 0 searches from −0.09 to 0.99, and 1 from 0.09 to −0.99.
        ML: 1 maximises the likelihood, and 0 minimises the GLS sum of squares.
        plots: 1 draws the objective function and the series.
        quiet: True prints no report.

    Returns:
        An immutable mapping with R's fields. The series itself is `.values`.

    Raises:
        errors.DisaggregationError: A ValueError that names what is wrong with the input.

    Examples:
        >>> from tsdisagg2py import tsdisagg2
        >>> y, x = [400, 430, 475], [48, 50, 49, 53, 51, 54, 53, 57, 56, 59, 58, 63]
        >>> res = tsdisagg2(y, x, method="f", quiet=True)
        >>> float(res.values[:4].sum().round(6))
        400.0
    """
    _check_argument_order(da, dz, method)
    method = options.choice("method", method, METHODS, MISREADINGS)
    flags = {"c": c, "neg": neg, "ML": ML, "plots": plots, "quiet": quiet}
    constant, negative, likelihood, draw, quiet = (options.flag(*item) for item in flags.items())
    rho = _fixed_rho(method, rho)
    with ignoring():  # holds warnings back until the fit has succeeded
        problem = build_problem(y, x, s, type, da, dz, is_r_function=True)
        fitted = _estimate(problem, method, constant, rho, negative, likelihood)
    result = gathered(fitted)
    if not quiet:
        print(result.summary(), end="")
    if draw:
        from tsdisagg2py.outputs.plots import r_plots, show

        caption = rho_caption(rho is None, likelihood)
        r_plots(problem, fitted.values, result.get("OBJECTIVE_FUNCTION"), result.RHO, caption)
        show(quiet)
    return result


def _check_argument_order(da: Any, dz: Any, method: Any) -> None:
    """R takes (y, x, c, method, s, type, ...) by position, which is not the order of its manual."""
    method_as_dz = isinstance(dz, str) and dz.lower() in (*METHODS, *MISREADINGS)
    if method_as_dz or (isinstance(method, str) and method in WEIGHTS):
        raise InputError(
            "the arguments seem to be in R's positional order (y, x, c, method, s, type, ...); "
            'use keywords after x, as in tsdisagg2(y, x, c=1, method="cl2", type="sum")'
        )
    if dz is None and da is not None and options.whole("da", da) in (0, 1):
        warn(
            f"da={da} is taken as the first year. R's third argument is c: write c={da} if you meant that",
            ArgumentOrderWarning,
        )


def _fixed_rho(method: str, given: Any) -> float | None:
    """The ρ to use, or None to search for it."""
    own = METHODS[method].rho
    if given is None:
        return own
    rho = options.number("rho", given)
    if own is not None:
        warn(f"method {method!r} ignores rho={rho:g}; only 'cl2' and 'l' use it", IgnoredArgumentWarning)
        return own
    if abs(rho) > 1 or (abs(rho) == 1 and not METHODS[method].integrated):
        bounds = "between" if METHODS[method].integrated else "strictly between"
        raise InputError(f"rho must lie {bounds} -1 and 1 for method {method!r}, but is {rho:g}")
    return rho


def regressor_names(problem: Problem, method: str, constant: bool) -> tuple[str, ...]:
    indicators = len(problem.x_names)
    terms = METHODS[method].terms
    if terms is None:
        if not indicators and not constant:
            raise InputError(f"method {method!r} needs x or c=1; without either, use 'bfl1' or 'bfl2'")
        terms = ("c",) if constant else ()
    elif indicators:
        raise InputError(f"method {method!r} takes no x; leave x out, or use 'cl1', 'cl2', 'f' or 'l'")
    return (*terms, *(f"X{j + 1}" for j in range(indicators)))


def _estimate(problem: Problem, method: str, c: bool, rho: float | None, neg: bool, ML: bool) -> RResult:
    Y, C, integrated = problem.totals, problem.aggregation, METHODS[method].integrated
    names = regressor_names(problem, method, c)
    X = design_matrix(names, problem.x)
    ols_residuals = unexplained(Y, X, names, C)
    if len(names) == len(Y):
        warn(
            f"y has as many values as the model has coefficients ({len(Y)}), so the statistics are NaN",
            NoDegreesOfFreedomWarning,
        )
    objective = None
    if rho is None:
        rhos, heights, rho = search(ols_residuals, X, C, integrated, ML, neg)
        objective = Table(np.column_stack([rhos, heights]), ("rho", "value"))
    residual = Residual(integrated, rho)
    gls = fit(Y, X, C, factor(residual, C), exact=not ols_residuals.any())
    caption = rho_caption(objective is not None, ML)
    return RResult(problem, METHODS[method].title, gls.values, residual, names, gls, objective, caption)

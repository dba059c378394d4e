"""Structural models of one series, after Verbockhaven (2005)."""

from collections.abc import Sequence
from typing import Any

from tsdisagg2py import options
from tsdisagg2py.inputs.parameters import fixed_numbers, indicator_names, read_params
from tsdisagg2py.inputs.problem import build_problem
from tsdisagg2py.methods.fitting import split_regressors
from tsdisagg2py.methods.orders import read_min_rho
from tsdisagg2py.methods.structural import components
from tsdisagg2py.methods.structural.fit import result_at, search
from tsdisagg2py.methods.structural.model import Structure
from tsdisagg2py.methods.structural.parameters import fixed_parameters, parameter_names
from tsdisagg2py.methods.structural.result import StructuralResult
from tsdisagg2py.outputs.gathered import gathered
from tsdisagg2py.outputs.runs import recorded
from tsdisagg2py.statespace.kalman import check_state_size, require_statsmodels
from tsdisagg2py.statespace.system import Sample


@recorded
def structural(
    y: Any,
    x: Any = None,
    *,
    s: int | str | Sequence[int] | None = None,
    type: options.Type = "sum",
    da: int | None = None,
    dz: int | None = None,
    level: options.Component | None = "stochastic",
    slope: options.Component | None = "stochastic",
    irregular: options.Component | None = "stochastic",
    cycle: bool = False,
    ar: bool = False,
    min_rho: float = 0.0,
    params: dict[str, Any] | None = None,
) -> StructuralResult:
    """Disaggregate y as the sum of a trend, a cycle, an AR(1), an irregular and a regression on x.

    Args:
        y, x, s, type, da, dz: As for `tsdisagg2()`.
        level, slope, irregular: "stochastic", "fixed" (without disturbance), or None (absent).
        cycle, ar: Whether there is a stochastic cycle, and an AR(1).
        min_rho: The least ρ that the search considers. A negative one makes the series zigzag.
        params: Fixes any of `level_cov`, `slope_cov`, `irregular_cov`, `cycle_cov`, `cycle_damping`,
            `cycle_period`, `ar_cov`, `rho`, and coefficients by name.

    Examples:
        >>> import numpy as np
        >>> from tsdisagg2py import models
        >>> x, own = 100 + np.random.default_rng(0).normal(size=(2, 80)).cumsum(axis=1)
        >>> y = (2 * x + own).reshape(20, 4).sum(axis=1)
        >>> models.structural(y, x).components["level"].shape
        (80, 1)
    """
    require_statsmodels()
    ranks = {
        part: int(options.choice(part, kind, ("stochastic", "fixed")) == "stochastic")
        for part, kind in (("level", level), ("slope", slope), ("irregular", irregular))
        if kind is not None
    }
    ranks |= {part: 1 for part, wanted in (("cycle", cycle), ("ar", ar)) if options.flag(part, wanted)}
    problem = build_problem(y, x, s, type, da, dz)
    check_state_size(len(problem.x), components.count_states(ranks, 1) + 1, 1 + len(problem.x_names))
    names = indicator_names(problem, parameter_names(ranks))
    given = read_params(params, (*parameter_names(ranks), *names))
    coefficients = fixed_numbers(given, names)
    sample = Sample((problem.aggregation,), (problem.totals,), *split_regressors(problem.x, names, coefficients))
    own = {name: value for name, value in given.items() if name not in coefficients}
    structure = Structure(sample, ranks, fixed_parameters(own, 1), min_rho=read_min_rho(min_rho))
    estimated = tuple(name for name in names if name not in coefficients)
    optimum, notes = search(problem, structure, estimated)
    return gathered(result_at(problem, "Structural model", structure, optimum, notes, coefficients, estimated))

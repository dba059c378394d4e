"""Structural models of one series, after Verbockhaven (2005), and the fit that `sutse` shares."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import IdentificationError, IdentificationWarning, InputError
from tsdisagg2py.inputs.parameters import fixed_numbers, indicator_names, read_params
from tsdisagg2py.inputs.problem import Problem, build_problem
from tsdisagg2py.methods.fitting import check_sample, report_convergence, split_regressors
from tsdisagg2py.methods.orders import read_min_rho
from tsdisagg2py.methods.plausibility import report_swings
from tsdisagg2py.methods.structural.model import Structure, fixed_parameters, parameter_names
from tsdisagg2py.methods.structural.result import StructuralResult
from tsdisagg2py.notices import warn
from tsdisagg2py.outputs.gathered import gathered
from tsdisagg2py.outputs.model_result import Estimates
from tsdisagg2py.outputs.smoothing import Smoothing
from tsdisagg2py.statespace.kalman import check_system_size, require_statsmodels
from tsdisagg2py.statespace.optimise import Optimum, climb
from tsdisagg2py.statespace.smoothing import Smoothed
from tsdisagg2py.statespace.system import Sample, System, add


def structural(
    y: Any,
    x: Any = None,
    *,
    s: int | str | Sequence[int] | None = None,
    type: str = "sum",
    da: int | None = None,
    dz: int | None = None,
    level: str | None = "stochastic",
    slope: str | None = "stochastic",
    irregular: str | None = "stochastic",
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
    """
    require_statsmodels()
    ranks = {
        part: int(options.choice(part, kind, ("stochastic", "fixed")) == "stochastic")
        for part, kind in (("level", level), ("slope", slope), ("irregular", irregular))
        if kind is not None
    }
    ranks |= {part: 1 for part, wanted in (("cycle", cycle), ("ar", ar)) if options.flag(part, wanted)}
    problem = build_problem(y, x, s, type, da, dz)
    names = indicator_names(problem, parameter_names(ranks))
    given = read_params(params, (*parameter_names(ranks), *names))
    coefficients = fixed_numbers(given, names)
    sample = Sample((problem.aggregation,), (problem.totals,), *split_regressors(problem.x, names, coefficients))
    own = {name: value for name, value in given.items() if name not in coefficients}
    structure = Structure(sample, ranks, fixed_parameters(own, 1), min_rho=read_min_rho(min_rho))
    estimated = tuple(name for name in names if name not in coefficients)
    return gathered(fit_structure(problem, "Structural model", structure, coefficients, estimated, []))


def fit_structure(
    problem: Problem,
    kind: str,
    structure: Structure,
    fixed: dict[str, float],
    estimated: tuple[str, ...],
    notes: list[str],
) -> StructuralResult:
    sample = structure.sample
    ranks = structure.ranks
    count = len(structure.bounds)
    if "slope" in ranks and "level" not in ranks:
        raise InputError("a slope needs a level; make the level fixed, or of rank 0, for a smooth trend")
    if not any(ranks.values()) and not structure.fixed:
        raise IdentificationError("no component is stochastic, so the model cannot meet the totals")
    check_system_size(add(list(structure.parts(next(structure.each(np.ones((1, count)) / 2))).values())), sample)
    notes += check_sample(problem, sample, structure.d, estimated, count)
    optimum = climb(structure.loglik, structure.starts(), structure.bounds)
    notes += (
        report_convergence(optimum) + _flat_parameters(structure, optimum) + _short_cycle(problem, structure, optimum)
    )

    (values,) = structure.each(optimum.point[None])
    parts = structure.parts(values)
    smoothed = Smoothed(add(list(parts.values())), sample)
    smoothed.verify()
    notes += report_swings(problem, smoothed.values[:, 0])
    terms = smoothed.terms.with_diffuse(structure.diffuse_effects)
    estimates = Estimates(
        parameters=values | ({"seasonal_period": structure.season.period} if structure.season else {}),
        coefficients=fixed | dict(zip(estimated, smoothed.beta.tolist(), strict=False)),
        estimated=estimated,
        loglik=float(terms.loglik()[0]),
        counted=count + len(estimated),
        observations=max(1, terms.observations - terms.diffuse),
        serial=min(count, 1),
        converged=optimum.converged,
        notes=tuple(notes),
    )
    shown = [f"{part} of rank {rank}" if rank < len(sample.totals) else part for part, rank in ranks.items()]
    title = f"{kind} ({', '.join(shown + ['seasonal'] * bool(structure.season))})"
    found = _components(structure, parts, smoothed)
    if problem.x_names:
        found["regression"] = smoothed.mean
    smoothing = Smoothing.of(smoothed)
    return StructuralResult(
        problem, title, smoothed.values[:, 0], smoothing, estimates, found, structure, optimum.point
    )


def _components(structure: Structure, parts: dict[str, System], smoothed: Smoothed) -> dict[str, Floats]:
    blocks = np.hsplit(smoothed.states, np.cumsum([len(part.T) for part in parts.values()]))
    found = {name: states @ part.Z.T for (name, part), states in zip(parts.items(), blocks, strict=False)}
    if "slope" in structure.ranks:
        found["slope"] = np.hsplit(blocks[0], 2)[1].copy()
    if structure.season:
        found["seasonal"] += smoothed.mean  # the fixed effects of common seasonals
    return found


def _short_cycle(problem: Problem, structure: Structure, optimum: Optimum) -> list[str]:
    """A cycle that ends at its least period is after the seasons of an indicator."""
    names = list(structure.scalars)
    if "cycle_period" not in names or not problem.others:
        return []
    frequency = optimum.point[names.index("cycle_period") - len(names)]
    if frequency < 0.999 * structure.scalars["cycle_period"][1]:
        return []
    text = "the cycle tends to a period so short that y's totals cannot show it; if x has seasons, use seasonal="
    return [warn(text, IdentificationWarning)]


def _flat_parameters(structure: Structure, optimum: Optimum) -> list[str]:
    """Warn of each parameter that can move far without changing the likelihood."""
    names = ["a seasonal loading"] * len(structure.free_loadings) + list(structure.scalars)
    notes = []
    for j, name in enumerate(names, start=len(optimum.point) - len(names)):
        moved = np.tile(optimum.point, (2, 1))
        moved[:, j] = np.clip(optimum.point[j] + np.array([-0.3, 0.3]), *structure.bounds[j])
        if (np.abs(structure.loglik(moved) - optimum.height) < 1e-4).all():
            notes.append(warn(f"the likelihood is flat in {name}, so it is not identified", IdentificationWarning))
    return notes

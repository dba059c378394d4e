"""The recommended estimate: an average of methods, weighted by what the totals say of the indicators."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit

from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import IdentificationError, IdentificationWarning, NegativeValuesWarning
from tsdisagg2py.inputs.parameters import indicator_names
from tsdisagg2py.inputs.problem import Problem, build_problem
from tsdisagg2py.methods.benchmarking.denton import denton
from tsdisagg2py.methods.fitting import beyond_start, joint_sample
from tsdisagg2py.methods.regression.regression import regression
from tsdisagg2py.methods.regression.result import RegressionResult
from tsdisagg2py.notices import ignoring, warn
from tsdisagg2py.outputs.gathered import gathered
from tsdisagg2py.outputs.report import named_values
from tsdisagg2py.outputs.result import SeriesResult
from tsdisagg2py.statespace.changes import is_seasonal
from tsdisagg2py.statespace.kalman import require_statsmodels

REGRESSIONS: dict[str, dict[str, Any]] = {
    "Chow-Lin": {"residuals": "ar1"},
    "Fernandez": {"residuals": "rw"},
    "Litterman": {"residuals": "rwar1"},
    "Litterman with drift": {"residuals": "rwar1", "trend": True, "diffuse": True},
    "smooth residual": {"residuals": "rw2"},
}
TRUSTED_SHARE = 0.85  # indicators that explain this share of y's changes get the full weight
TRUSTED_WALD = 4.0  # seasonal ones get it once they are significant: nothing else shows the seasons
ELASTICITY_SPREAD = 0.15  # how far from 1 the elasticity of y to a seasonal indicator tends to be
NEGLIGIBLE = 0.01  # a member with less weight is left out


@dataclass(frozen=True)
class _Member:
    label: str
    weight: float
    values: Floats


def auto(
    y: Any,
    x: Any = None,
    *,
    s: int | str | Sequence[int] | None = None,
    type: str = "sum",
    da: int | None = None,
    dz: int | None = None,
) -> SeriesResult:
    """Disaggregate y with nothing to choose. `summary()` says what was averaged, and why.

    Args:
        y, x, s, type, da, dz: As for `tsdisagg2()`.
    """
    require_statsmodels()
    problem = build_problem(y, x, s, type, da, dz)
    reasons: list[str] = []
    with ignoring(NegativeValuesWarning):  # only the average matters
        members = _members(_without_redundant(replace(problem, target=None), reasons), reasons)
    total = sum(member.weight for member in members)
    values = np.sum([member.weight / total * member.values for member in members], axis=0)
    problem.aggregation.verify(values, problem.totals)
    labels = dict.fromkeys(member.label for member in members)
    weights = {label: sum(m.weight for m in members if m.label == label) / total for label in labels}
    shares = named_values({label: round(weight, 3) for label, weight in weights.items()})
    why = "\n".join(f"- {reason}." for reason in reasons)
    return gathered(SeriesResult(problem, "Automatic average", values, f"\nWeights\n{shares}\n\nWhy\n{why}\n"))


def _keeping(problem: Problem, columns: list[int]) -> Problem:
    names = indicator_names(problem, ())
    return replace(problem, x=problem.x[:, columns], x_names=tuple(names[j] for j in columns), target=None)


def _without_redundant(problem: Problem, reasons: list[str]) -> Problem:
    """Leave out each indicator whose totals add nothing to a straight line and the indicators before it."""
    names = indicator_names(problem, ())
    sample = joint_sample(problem)
    kept = list[int]()
    for j, name in enumerate(names if problem.aggregation.N >= 4 else ()):
        columns = [*kept, j] if _can_weigh(problem, len(names)) else [j]
        try:
            beyond_start(sample, 0, 2, problem.x[:, columns], [names[i] for i in columns])
        except IdentificationError:
            text = f"{name} is left out: over y's periods it only repeats a straight line or earlier indicators"
            reasons.append(warn(text, IdentificationWarning))
        else:
            kept.append(j)
    return _keeping(problem, kept) if reasons else problem


def _can_weigh(problem: Problem, indicators: int) -> bool:
    """Whether the totals leave a degree of freedom for one indicator, and three more for each further one."""
    return 4 * indicators <= problem.aggregation.N


def _members(problem: Problem, reasons: list[str]) -> list[_Member]:
    N, k = problem.aggregation.N, len(problem.x_names)
    if not k:
        reasons.append("There is no indicator, so the series is a smooth path through the totals")
        return _unguided(problem)
    if _can_weigh(problem, k):
        return _weighed(problem, reasons)
    if k == 1:
        return _unweighed(problem, reasons)
    reasons.append(f"{N} totals are too few for {k} indicators at once, so each is used alone, with equal weight")
    return [member for j in range(k) for member in _members(_keeping(problem, [j]), reasons)]


def _fit(problem: Problem, name: str, log: bool = False) -> RegressionResult:
    """ρ stays positive, because a negative one makes the series zigzag."""
    data = replace(problem, x=np.log(problem.x)) if log else problem
    return regression(data, min_rho=0, log="approximate" if log else None, **REGRESSIONS[name])


def _share(weight: float, members: list[_Member]) -> list[_Member]:
    return [replace(member, weight=weight * member.weight) for member in members if weight >= NEGLIGIBLE]


def _unguided(problem: Problem) -> list[_Member]:
    alone, N = _keeping(problem, []), problem.aggregation.N
    paths = {"Boot-Feibes-Lisman": denton(alone, order=min(N, 2)).values}
    if N >= 4:
        paths["Litterman with drift"] = _fit(alone, "Litterman with drift").values
    return [_Member(f"{name}, no indicator", 1 / len(paths), values) for name, values in paths.items()]


def _unweighed(problem: Problem, reasons: list[str]) -> list[_Member]:
    """One indicator, and too few totals to judge it."""
    C, x = problem.aggregation, problem.x[:, 0]
    start = f"{C.N} totals cannot tell how good {indicator_names(problem, ())[0]} is"
    if C.N == 3 and np.ptp(C.apply(x) / C.row_sums) > 1e-8 * np.abs(x).max():
        reasons.append(f"{start}, so only its slope is estimated")
        fit = _fit(problem, "Fernandez")
        return _towards_proportion(problem, fit, [_Member("Fernandez", 1.0, fit.values)], reasons)
    if problem.is_positive:
        reasons.append(f"{start}, so y is taken to move in proportion to it")
        return [_Member("proportional Denton", 1.0, denton(problem).values)]
    reasons.append(warn(f"{start}, and the data are not all positive, so it is left out", IdentificationWarning))
    return _unguided(problem)


def _weighed(problem: Problem, reasons: list[str]) -> list[_Member]:
    """Noise in an indicator cancels in its totals but not in its own periods, so a loose fit earns little weight."""
    names = ", ".join(indicator_names(problem, ()))
    k = len(problem.x_names)
    if not beyond_start(joint_sample(problem), 0, 2, problem.x[:, :0], ()).any():
        reasons.append(f"The totals lie on a straight line, which leaves nothing for {names} to explain")
        return _unguided(problem)
    probe = _fit(problem, "Litterman with drift")
    beta = probe.coefficients["estimate"][1:]
    wald = _wald(probe, k)
    explained = 1 - 1 / (1 + max(wald - (k - 1), 0) / (problem.aggregation.N - 2 - k))
    seasonal = is_seasonal(problem.x @ beta, problem.timeline.per_year)
    reach = min(1.0, explained / TRUSTED_SHARE)
    trust = min(1.0, wald / k / TRUSTED_WALD) if seasonal else 3 * reach**2 - 2 * reach**3
    reasons.append(
        f"{names} explain{'s' * (k == 1)} {explained:.0%} of the changes in the totals, "
        + (f"with seasons that only {'it' if k == 1 else 'they'} can show, " if seasonal else "")
        + f"so methods with an indicator get {trust:.0%} of the weight"
    )
    unguided = _share(1 - trust, _unguided(problem) if 1 - trust >= NEGLIGIBLE else [])
    if not seasonal:
        return _share(trust, _in_levels_and_logs(problem, reasons) if trust >= NEGLIGIBLE else []) + unguided
    fits = {name: _fit(problem, name) for name in ("Chow-Lin", "Litterman")}
    guided = _share(trust, [_Member(name, 0.5, fit.values) for name, fit in fits.items()])
    return _towards_proportion(problem, fits["Litterman"], guided + unguided, reasons)


def _wald(fit: RegressionResult, k: int) -> float:
    """The statistic that the last k coefficients are zero. It is infinite for an exact fit."""
    estimate, stderr = fit.coefficients.values[-k:, :2].T
    if not stderr.all():
        return np.inf
    correlation = fit.coefficient_cov.values[-k:, -k:] / np.outer(stderr, stderr)
    return float(estimate / stderr @ np.linalg.lstsq(correlation, estimate / stderr, rcond=None)[0])


def _in_levels_and_logs(problem: Problem, reasons: list[str]) -> list[_Member]:
    names = ("Litterman", "smooth residual")
    levels = {name: _fit(problem, name) for name in names}
    members = [_Member(name, 0.5, fit.values) for name, fit in levels.items()]
    if not problem.is_positive or np.isinf(levels["Litterman"].loglik):
        return members
    try:
        logs = {name: _fit(problem, name, log=True) for name in names}
    except IdentificationError:
        reasons.append("The indicators' logarithms are collinear, so they are used in levels")
        return members
    odds = float(expit(logs["Litterman"].loglik - levels["Litterman"].loglik))
    reasons.append(f"Of that, the likelihood gives {odds:.0%} to a relation in logarithms and the rest to levels")
    in_logs = [_Member(f"{name}, in logs", 0.5, fit.values) for name, fit in logs.items()]
    return _share(1 - odds, members) + _share(odds, in_logs)


def _towards_proportion(
    problem: Problem, fit: RegressionResult, members: list[_Member], reasons: list[str]
) -> list[_Member]:
    """Where the totals pin the slope down loosely, y moving in proportion to x is the safer guess."""
    slope, stderr = fit.coefficients.values[-1, :2]
    if len(problem.x_names) > 1 or not problem.is_positive or not stderr:
        return members
    proportion = problem.totals.sum() / problem.aggregation.apply(problem.x[:, 0]).sum()
    elasticity, error = slope / proportion, stderr / proportion
    # Shrink by precision, but let go of a guess that is several standard errors off.
    weight = float(error**2 / (error**2 + ELASTICITY_SPREAD**2) * np.exp(-(((elasticity - 1) / error) ** 2) / 18))
    reasons.append(
        f"The elasticity is {elasticity:.2f} ± {error:.2f}, so proportional Denton takes {weight:.0%} of the whole"
    )
    return _share(1 - weight, members) + _share(weight, [_Member("proportional Denton", 1.0, denton(problem).values)])

"""Seemingly unrelated time series equations, after Moauro and Savio (2005)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import IdentificationError, IdentificationWarning, InputError
from tsdisagg2py.inputs.joint import build_joint_problem
from tsdisagg2py.inputs.parameters import read_params
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.methods.fitting import joint_sample
from tsdisagg2py.methods.structural.model import Season, Structure, fixed_parameters, parameter_names
from tsdisagg2py.methods.structural.result import StructuralResult
from tsdisagg2py.methods.structural.structural import fit_structure
from tsdisagg2py.notices import warn
from tsdisagg2py.outputs.gathered import gathered
from tsdisagg2py.statespace.changes import common_changes, spreads
from tsdisagg2py.statespace.kalman import check_state_size, require_statsmodels
from tsdisagg2py.statespace.system import Sample

PARTS = ("level", "slope", "irregular")


def sutse(
    y: Any,
    x: Any = None,
    *,
    s: int | str | Sequence[int] | None = None,
    type: str | Sequence[str] = "sum",
    da: int | None = None,
    dz: int | None = None,
    ranks: Sequence[int | None] | None = None,
    cycle: bool = False,
    seasonal: str | None = None,
    seasonal_period: int | None = None,
    horizon: int = 0,
    params: dict[str, Any] | None = None,
) -> StructuralResult:
    """Model y and the series in x jointly, as trends and other components with correlated disturbances.

    Args:
        y, x, da, dz: As for `tsdisagg2()`, but x may have gaps and another span. It may also be a list
            or dict of series at different frequencies.
        s, type: As for `tsdisagg2()`, or a list with one entry for y and for each series of x.
        ranks: Those of the (level, slope, irregular) covariances. 0 is a component without disturbance,
            and None an absent one. By default, full levels and slopes and no irregulars.
        cycle: Whether there is a stochastic cycle, with one period and damping for all series.
        seasonal: One dummy seasonal that is "identical" in all series, "similar" (scaled for each) or
            "common" (scaled, and with a fixed pattern of each series' own).
        seasonal_period: By default, the periods in a year.
        horizon: High-frequency periods to forecast past the data.
        params: Fixes any of `level_cov`, `slope_cov`, `irregular_cov`, `cycle_cov`, `cycle_damping`,
            `cycle_period`, `seasonal_var` and `seasonal_loadings`, with y first.
    """
    require_statsmodels()
    seasonal = None if seasonal is None else options.choice("seasonal", seasonal, ("common", "similar", "identical"))
    problem = build_joint_problem(y, x, s, type, da, dz, horizon)
    sample = joint_sample(problem)
    count = 1 + len(problem.others)
    if count < 2:
        raise InputError("sutse needs at least one series in x; for y alone, use structural")
    own = _read_ranks(ranks, count) | ({"cycle": count} if options.flag("cycle", cycle) else {})
    optional = ("irregular_cov",) * (ranks is None) + ("seasonal_var", "seasonal_loadings", "seasonal_period") * bool(
        seasonal
    )
    given = read_params(params, (*parameter_names(own), *optional))
    own |= {"irregular": own.get("irregular", count)} if "irregular_cov" in given else {}
    structure = Structure(sample, own, fixed_parameters(given, count))
    notes: list[str] = []
    if seasonal:
        period = given.get("seasonal_period", problem.timeline.per_year if seasonal_period is None else seasonal_period)
        structure, notes = _with_seasonal(
            structure, problem, seasonal, options.whole("seasonal_period", period, least=2)
        )
    return gathered(fit_structure(problem, "SUTSE", structure, {}, (), notes))


def _read_ranks(ranks: Any, count: int) -> dict[str, int]:
    if ranks is None:
        return {"level": count, "slope": count}
    if not isinstance(ranks, tuple | list) or len(ranks) != len(PARTS):
        raise InputError(f"ranks must have three entries, (level, slope, irregular), but is {options.shown(ranks)}")
    own = {part: options.whole("each rank", r, least=0) for part, r in zip(PARTS, ranks, strict=True) if r is not None}
    if max(own.values(), default=0) > count:
        raise InputError(f"ranks is {options.shown(ranks)}, but no rank can exceed the {count} series")
    return own


def _seasons_seen(C: Aggregation, period: int) -> int:
    """How many distinct seasons a series' observations fall into."""
    return len(np.unique(C.starts % period))


def _with_seasonal(structure: Structure, problem: Problem, kind: str, period: int) -> tuple[Structure, list[str]]:
    sample, names, notes = structure.sample, problem.series_names, []
    check_state_size(len(problem.x), period)
    seen = [_seasons_seen(C, period) for C in sample.aggregations]
    if max(seen) < period:
        raise IdentificationError(f"no series is observed in each of the {period} seasons, so they are not identified")
    reference = max(range(len(seen)), key=lambda i: (seen[i], len(sample.totals[i]), i))
    loadings, free = np.ones(len(seen)), []
    for i in range(len(seen)) if kind != "identical" else ():
        if i != reference:
            loadings[i] = _trend_loading(sample, i, reference)
            if seen[i] > 1:
                free.append(i)
            elif "seasonal_loadings" not in structure.fixed:
                text = (
                    f"the totals of {names[i]} hide its seasons, so its seasonal loading is not identified; "
                    f"it is set to {loadings[i]:.4g}, the slope of its changes on those of {names[reference]}"
                )
                notes.append(warn(text, IdentificationWarning))
    effects = [_fixed_effects(sample, i, period) for i in free] if kind == "common" else []
    X = np.concatenate([sample.X, *effects], axis=2)
    season = Season(period, tuple(loadings.tolist()), tuple(free), reference)
    return replace(structure, sample=replace(sample, X=X), season=season, diffuse_effects=X.shape[2]), notes


def _trend_loading(sample: Sample, i: int, reference: int) -> float:
    """The regression of one series' low-frequency changes on another's: the paper's stand-in for a loading."""
    changes = common_changes(sample)[:, [i, reference]]
    changes = changes[~np.isnan(changes).any(axis=1)]
    if len(changes) < 3 or not np.ptp(changes[:, 1]):
        return float(spreads(sample)[i] / spreads(sample)[reference])
    covariance = np.cov(changes.T)
    return float(covariance[0, 1] / covariance[1, 1])


def _fixed_effects(sample: Sample, i: int, period: int) -> Floats:
    """One level for each season that series i shows, with a sum of zero over the year."""
    C = sample.aggregations[i]
    length = int(C.lengths[0])
    if period % length or (C.lengths != length).any():
        raise InputError("common seasonals need periods of equal length that divide seasonal_period; use 'similar'")
    dummies = np.eye(period // length)[(np.arange(C.n) - C.edges[0]) % period // length]
    effects = np.zeros((*sample.offset.shape, dummies.shape[1] - 1))
    effects[:, i] = dummies[:, :-1] - dummies[:, -1:]
    return effects

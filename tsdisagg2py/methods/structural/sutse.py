"""Seemingly unrelated time series equations, after Moauro and Savio (2005)."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal

from tsdisagg2py import options
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.joint import build_joint_problem
from tsdisagg2py.inputs.parameters import read_params
from tsdisagg2py.methods.fitting import check_state_size_of, joint_sample
from tsdisagg2py.methods.structural import components
from tsdisagg2py.methods.structural.choice import choose
from tsdisagg2py.methods.structural.fit import result_at, search
from tsdisagg2py.methods.structural.model import Structure
from tsdisagg2py.methods.structural.parameters import (
    PARTS,
    SEASONAL,
    check_homogeneous,
    fixed_parameters,
    parameter_names,
)
from tsdisagg2py.methods.structural.result import StructuralResult
from tsdisagg2py.methods.structural.seasons import with_seasonals
from tsdisagg2py.outputs.gathered import gathered
from tsdisagg2py.outputs.runs import recorded
from tsdisagg2py.statespace.kalman import check_state_size, require_statsmodels


@recorded
def sutse(
    y: Any,
    x: Any = None,
    *,
    s: int | str | Sequence[int] | None = None,
    type: options.Type | Sequence[options.Type] = "sum",
    da: int | None = None,
    dz: int | None = None,
    ranks: Sequence[int | None] | str | None = None,
    homogeneous: bool = False,
    cycle: bool = False,
    cycle_rank: int | None = None,
    seasonal: Literal["common", "similar", "identical"] | None = None,
    seasonal_period: int | None = None,
    seasonal_rank: int = 1,
    horizon: int = 0,
    params: dict[str, Any] | None = None,
) -> StructuralResult:
    """Model y and the series in x jointly, as trends and other components with correlated disturbances.

    Args:
        y, x, da, dz: As for `tsdisagg2()`, but x may have gaps and another span. It may also be a list
            or dict of series at different frequencies.
        s, type: As for `tsdisagg2()`, or a list with one entry for y and for each series of x.
        ranks: Those of the (level, slope, irregular) covariances. 0 is a component without disturbance,
            and None an absent one. By default, full levels and slopes and no irregulars. "auto" fits
            every form of trend, and gives the one of least AIC, with the others in `.candidates`.
        homogeneous: Whether the covariances of level, slope, cycle and irregular are multiples of each other.
        cycle: Whether there is a stochastic cycle, with one period and damping for all series.
        cycle_rank: The rank of its covariance, by default full. 1 is a common cycle. It implies `cycle`.
        seasonal: A dummy seasonal that is "identical" in all series, "similar" (scaled for each) or
            "common" (scaled, and with a fixed pattern of each series' own).
        seasonal_period: By default, the periods in a year.
        seasonal_rank: How many seasonals the series share.
        horizon: High-frequency periods to forecast past the data.
        params: Fixes any of `level_cov`, `slope_cov`, `irregular_cov`, `cycle_cov`, `cycle_damping`,
            `cycle_period`, `seasonal_var` and `seasonal_loadings`, with y first.

    Examples:
        >>> import numpy as np
        >>> from tsdisagg2py import models
        >>> x, own = 100 + np.random.default_rng(0).normal(size=(2, 80)).cumsum(axis=1)
        >>> y = (2 * x + own).reshape(20, 4).sum(axis=1)
        >>> models.sutse(y, x).series.columns
        ('y', 'X1')
    """
    require_statsmodels()
    seasonal = None if seasonal is None else options.choice("seasonal", seasonal, ("common", "similar", "identical"))
    problem = build_joint_problem(y, x, s, type, da, dz, horizon, check_size=partial(check_state_size_of, 1))
    sample = joint_sample(problem)
    count = 1 + len(problem.others)
    if count < 2:
        raise InputError("sutse needs at least one series in x; for y alone, use structural")
    homogeneous = options.flag("homogeneous", homogeneous)
    seasonal_rank = _read_seasonal_rank(seasonal_rank, seasonal)
    chooses = isinstance(ranks, str) and ranks.strip().lower() == "auto"
    own = ({} if chooses else _read_ranks(ranks, count)) | _read_cycle(cycle, cycle_rank, count)
    if chooses and isinstance(params, Mapping) and any(f"{part}_cov" in params for part in PARTS):
        raise InputError('ranks="auto" estimates the trends and irregulars; to fix them, give ranks, such as fit.ranks')
    optional = ("irregular_cov",) * (ranks is None) + SEASONAL * bool(seasonal)
    given = read_params(params, (*parameter_names(own), *optional))
    own |= {"irregular": own.get("irregular", count)} if "irregular_cov" in given else {}
    check_state_size(len(problem.x), components.count_states({*own, *(PARTS if chooses else ())}, count) + count)
    structure = Structure(sample, own, fixed_parameters(given, count, seasonal_rank), homogeneous=homogeneous)
    if homogeneous:
        check_homogeneous(own, structure.fixed, count)
    notes: list[str] = []
    if seasonal:
        period = given.get("seasonal_period", problem.timeline.per_year if seasonal_period is None else seasonal_period)
        period = options.whole("seasonal_period", period, least=2)
        structure, notes = with_seasonals(structure, problem.series_names, seasonal, period, seasonal_rank)
    if chooses:
        return gathered(choose(problem, structure, notes))
    optimum, more = search(problem, structure)
    return gathered(result_at(problem, "SUTSE", structure, optimum, notes + more, {}))


def _read_cycle(cycle: Any, rank: Any, count: int) -> dict[str, int]:
    wanted = options.flag("cycle", cycle)
    if rank is None:
        return {"cycle": count} if wanted else {}
    rank = options.whole("cycle_rank", rank, least=1)
    if rank > count:
        raise InputError(f"cycle_rank is {rank}, but no rank can exceed the {count} series")
    return {"cycle": rank}


def _read_seasonal_rank(rank: Any, kind: str | None) -> int:
    rank = options.whole("seasonal_rank", rank, least=1)
    if rank > 1 and kind in (None, "identical"):
        raise InputError(f'seasonal_rank={rank} needs seasonal="similar" or "common"')
    return rank


def _read_ranks(ranks: Any, count: int) -> dict[str, int]:
    if ranks is None:
        return {"level": count, "slope": count}
    if not isinstance(ranks, tuple | list) or len(ranks) != len(PARTS):
        raise InputError(
            f'ranks must be "auto" or (level, slope, irregular), with three entries, but is {options.shown(ranks)}'
        )
    own = {part: options.whole("each rank", r, least=0) for part, r in zip(PARTS, ranks, strict=True) if r is not None}
    if max(own.values(), default=0) > count:
        raise InputError(f"ranks is {options.shown(ranks)}, but no rank can exceed the {count} series")
    return own

"""Steps that the state-space models share: building and checking the sample, and reporting trouble."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import (
    ConvergenceWarning,
    IdentificationError,
    IdentificationWarning,
)
from tsdisagg2py.identification import unexplained
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.statespace.kalman import check_state_size
from tsdisagg2py.statespace.optimise import Optimum
from tsdisagg2py.statespace.system import Sample
from tsdisagg2py.warning import warn

_STARTING_VALUES = tuple(f"the starting {what}" for what in ("level", "slope", "curve", "twist", "drift"))


def report_convergence(optimum: Optimum) -> list[str]:
    return [] if optimum.converged else [warn("the search stopped short of a maximum", ConvergenceWarning)]


def check_state_size_of(states_each: int, rows: int, series: int) -> None:
    """For a joint model with at least so many states for each series."""
    check_state_size(rows, states_each * series)


def split_regressors(X: Floats, names: tuple[str, ...], fixed: dict[str, float]) -> tuple[Floats, Floats]:
    """The effect of the fixed coefficients, and the other columns, shaped for a sample of one series."""
    offset = X @ np.array([fixed.get(name, 0.0) for name in names])
    return offset[:, None], X[:, None, [j for j, name in enumerate(names) if name not in fixed]]


def joint_sample(problem: Problem) -> Sample:
    """y and the series beside it, without regressors."""
    series, n = problem.series, len(problem.x)
    aggregations, totals = zip(*((own.aggregation, own.totals) for own in series), strict=True)
    return Sample(aggregations, totals, np.zeros((n, len(series))), np.zeros((n, len(series), 0)))


def beyond_start(sample: Sample, series: int, d: int, X: Floats, names: Sequence[str]) -> Floats:
    """What d diffuse starting values and X leave of a series' totals. Refuses them if they are not identified."""
    C = sample.aggregations[series]
    columns = np.column_stack([np.vander(np.linspace(-1, 1, C.n), d, increasing=True), X])
    return unexplained(sample.columns()[series][:, -1], columns, (*_STARTING_VALUES[:d], *names), C)


def check_sample(problem: Problem, sample: Sample, d: int, coefficients: Sequence[str], parameters: int) -> list[str]:
    """Refuse a sample from which the variances cannot be estimated, and warn of one that says too little."""
    names = problem.series_names
    k = len(coefficients)
    notes = []
    for i, (name, C) in enumerate(zip(names, sample.aggregations, strict=True)):
        needed = d + k + (parameters > 0)
        if needed > C.N:
            raise IdentificationError(f"{name} has {C.N} observed values, and this model needs {needed}")
        left = beyond_start(sample, i, d, sample.X[:, i, :k], coefficients)
        if parameters and not left.any():
            raise IdentificationError(
                f"the model fits {name} exactly without any disturbance, so it has no variance to estimate; "
                "use regression, denton or auto"
            )
        if parameters and len(names) > 1:
            notes += _check_relations(sample, i, d, names)
        if parameters / len(names) > C.N - d - k:
            text = f"{name} has only {C.N} observed values, too few to identify the model's {parameters} parameters"
            notes.append(warn(text, IdentificationWarning))
    return notes


def _check_relations(sample: Sample, i: int, d: int, names: Sequence[str]) -> list[str]:
    """Series i must overlap the others, and must not be an exact combination of the fully observed ones."""
    C, notes, complete = sample.aggregations[i], [], {}
    for j, other in enumerate(sample.aggregations):
        if j > i and min(C.edges[-1], other.edges[-1]) <= max(C.edges[0], other.edges[0]):
            text = f"{names[i]} and {names[j]} do not overlap in time, so their correlations are not identified"
            notes.append(warn(text, IdentificationWarning))
        if j != i and not other.is_flow:
            complete[j] = np.where(other.known, other.repeat(sample.totals[j]), np.nan)
    if not complete:
        return notes
    X = np.column_stack(list(complete.values()))
    usable = C.apply(np.isnan(X).any(axis=1).astype(float)) == 0
    observed = C.observed.copy()
    observed[observed] = usable
    if usable.sum() > d + len(complete) + 1:
        part = Sample(
            (replace(C, observed=observed),), (sample.totals[i][usable],), sample.offset[:, [i]], sample.X[:, [i]]
        )
        others = [names[j] for j in complete]
        if not beyond_start(part, 0, d, np.nan_to_num(X), others).any():
            raise IdentificationError(
                f"{names[i]} is an exact linear function of {', '.join(others)}, which makes a joint model "
                "singular; use regression or auto"
            )
    return notes

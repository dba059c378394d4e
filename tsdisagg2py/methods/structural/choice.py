"""Moauro and Savio's choice of model: every form of trend and irregular, compared by AIC."""

from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import (
    DisaggregationError,
    DisaggregationWarning,
    IdentificationError,
    NumericalError,
)
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.methods.structural.fit import result_at, search
from tsdisagg2py.methods.structural.model import Structure
from tsdisagg2py.methods.structural.parameters import PARTS
from tsdisagg2py.methods.structural.result import StructuralResult
from tsdisagg2py.outputs.progress import with_progress
from tsdisagg2py.outputs.stored import restore, stored
from tsdisagg2py.outputs.table import Table
from tsdisagg2py.warning import collecting, warn

Ranks = tuple[int, int | None, int | None]
TESTS = ("Ljung-Box", "Bowman-Shenton")
COLUMNS = ("log-likelihood", "parameters", "AIC", *(name for test in TESTS for name in (test, f"{test} p")))
NUDGE = 0.003  # where a smaller model lacks a coordinate. At zero, the slope would be zero too.


@stored("chosen structural")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ChosenResult(StructuralResult):
    """The best of several models."""

    _ranks: Ranks
    _candidates: Table

    @property
    def ranks(self) -> Ranks:
        """Those of the chosen model."""
        return self._ranks

    @property
    def candidates(self) -> Table:
        """Each model's likelihood, AIC and tests on y's residuals, under its ranks and with the best first."""
        return self._candidates

    def _held_arguments(self) -> dict[str, Any]:
        return super()._held_arguments() | {"ranks": self._ranks}

    def _details(self) -> list[str]:
        return [f"Candidates, by the ranks of (level, slope, irregular)\n{self._candidates}", *super()._details()]


class Candidate(NamedTuple):
    ranks: Ranks
    fit: StructuralResult
    warnings: list[DisaggregationWarning]
    structure: Structure
    point: Floats

    def start_for(self, larger: Structure) -> Floats:
        own = dict(zip(self.structure.keys, self.point, strict=True))
        return np.array([own.get(key, NUDGE) for key in larger.keys])

    def log_densities(self) -> Floats:
        """Of each observation given the earlier ones. NaN where it is spent on a diffuse start."""
        engine = self.structure.smoothed(self.point)
        errors, variances = map(np.concatenate, engine.one_step(len(engine.theta)))
        return -0.5 * (np.log(2 * np.pi * variances) + errors**2)


def _forms(structure: Structure) -> list[Ranks]:
    """Each comes after those that it holds as special cases. Too little noise for the series would be singular."""
    N = len(structure.sample.totals)
    ranks = [0, N] if structure.homogeneous else sorted({0, 1, N - 1, N})
    others = sum(structure.ranks.values()) + (len(structure.season.references) if structure.season else 0)
    return [
        (level, slope, irregular or None)
        for slope, level, irregular in product([None, *ranks], ranks, ranks)
        if level + (slope or 0) + irregular + others >= N
    ]


def _holds(large: Ranks, small: Ranks) -> bool:
    same_trend = (large[1] is None) == (small[1] is None)
    return same_trend and all((a or 0) >= (b or 0) for a, b in zip(large, small, strict=True))


def _fit(problem: Problem, base: Structure, notes: list[str], ranks: Ranks, earlier: list[Candidate]) -> Candidate:
    """It also climbs from the best of its special cases, and so cannot end below them."""
    own = {part: rank for part, rank in zip(PARTS, ranks, strict=True) if rank is not None}
    structure = replace(base, ranks=own | base.ranks)
    special = sorted((other for other in earlier if _holds(ranks, other.ranks)), key=lambda other: other.fit.loglik)
    starts = [other.start_for(structure) for other in special[-1:]]
    with collecting() as warnings:
        optimum, more = search(problem, structure, more_starts=starts)
        fit = result_at(problem, "SUTSE", structure, optimum, notes + more, {})
    return Candidate(ranks, fit, warnings, structure, optimum.point)


def _comparable_logliks(candidates: list[Candidate]) -> Floats:
    """A model without slopes predicts one more observation of each series, so its likelihood has other units.

    It is judged on the observations that those with slopes predict, and gets the constant that they have.
    """
    last = candidates[-1]
    densities = last.log_densities()
    counted = ~np.isnan(densities)
    constant = last.fit.loglik - densities[counted].sum()
    return np.array(
        [
            own.fit.loglik
            if (own.ranks[1] is None) == (last.ranks[1] is None)
            else own.log_densities()[counted].sum() + constant
            for own in candidates
        ]
    )


def _row(candidate: Candidate, loglik: float) -> list[float]:
    fit, count = candidate.fit, len(candidate.point)
    try:
        tests = [fit.diagnostics()[name, column] for name in TESTS for column in ("statistic", "p-value")]
    except IdentificationError:
        tests = [np.nan] * 2 * len(TESTS)
    return [loglik, count, 2 * (count - loglik), *tests]


def choose(problem: Problem, base: Structure, notes: list[str]) -> ChosenResult:
    candidates, failures = list[Candidate](), list[DisaggregationError]()
    for ranks in with_progress(_forms(base), "models"):
        try:
            candidates.append(_fit(problem, base, notes, ranks, candidates))
        except (IdentificationError, NumericalError) as error:
            failures.append(error)
    if not candidates:
        raise failures[-1]
    rows = np.array(list(map(_row, candidates, _comparable_logliks(candidates))))
    order = np.argsort(rows[:, COLUMNS.index("AIC")], kind="stable")
    table = Table(rows[order], COLUMNS, tuple(str(candidates[i].ranks) for i in order), ("parameters",))
    best = candidates[order[0]]
    for warning in best.warnings:
        warn(str(warning), type(warning))
    state = {field.name: getattr(best.fit, field.name) for field in fields(best.fit)}
    return restore(object.__new__(ChosenResult), **state, _ranks=best.ranks, _candidates=table)

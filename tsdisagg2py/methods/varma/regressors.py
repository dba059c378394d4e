"""The means and the exogenous inputs of a VARMA model: regressors with a coefficient for each series."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from math import factorial
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Floats, Frozen
from tsdisagg2py.errors import IdentificationError, InputError
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.methods.fitting import beyond_start, joint_sample
from tsdisagg2py.outputs.stored import stored
from tsdisagg2py.statespace.system import Sample


@stored("varma settings")
@dataclass(frozen=True, eq=False)
class Specification(Frozen):
    """What a refit needs beside the model."""

    d: int
    means: tuple[str, ...]  # the coefficient's name for each series, if there are means
    fixed: dict[str, float]
    reading: tuple[Any, Any, Any]  # s, type and da, as given
    notes: tuple[str, ...] = ()
    exog: Floats | None = None  # period × input, from the first period to as far as the caller gave it
    inputs: tuple[str, ...] = ()  # the names of its columns
    effects: tuple[str, ...] = ()  # those of their coefficients, input by input

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.means, *self.effects)

    @property
    def estimated(self) -> tuple[str, ...]:
        return tuple(name for name in self.names if name not in self.fixed)

    def sample(self, problem: Problem) -> Sample:
        """A mean of the d-th differences is a polynomial trend in the series."""
        sample, n = joint_sample(problem), len(problem.x)
        exog = np.zeros((n, 0)) if self.exog is None else self.exog[:n]
        if len(exog) < n:
            raise InputError(
                f"exog ends in {problem.label(len(exog) - 1)}, but this needs it up to {problem.label(n - 1)}; "
                "give a longer one to varma() or update()"
            )
        trend = np.arange(float(n)) ** self.d / factorial(self.d)
        columns = np.column_stack([trend, exog]) if self.means else exog
        X = np.asarray(np.kron(columns[:, None], np.eye(len(sample.totals))), float)
        offset = X @ np.array([self.fixed.get(name, 0.0) for name in self.names])
        return replace(sample, offset=offset, X=X[:, :, [name not in self.fixed for name in self.names]])


def effect_names(given: Sequence[Hashable], series: Sequence[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The inputs' names and their coefficients', as in easter_y. They are u1, u2, … unless their own are distinct."""
    own = tuple(name for name in given if isinstance(name, str) and name)
    effects = tuple(f"{name}_{each}" for name in own for each in series)
    if len({*effects, *(f"c_{each}" for each in series)}) == (1 + len(given)) * len(series):
        return own, effects
    return effect_names([f"u{j + 1}" for j in range(len(given))], series)


def without_inputs(problem: Problem, specification: Specification, sample: Sample, free_parameters: bool) -> Floats:
    """Period × series: what the inputs leave of each fully observed one. Refuses effects that the totals hide."""
    series, d = problem.series_names, specification.d
    left = np.full(sample.offset.shape, np.nan)
    for i, (name, C) in enumerate(zip(series, sample.aggregations, strict=True)):
        own = [each for each in specification.names[i :: len(series)] if each not in specification.fixed]
        needed = d + len(own) + free_parameters
        if needed > C.N:
            raise IdentificationError(f"{name} has {C.N} observed values, and with exog this model needs {needed}")
        X = sample.X[:, i, [specification.estimated.index(each) for each in own]]
        try:
            rest = beyond_start(sample, i, d, X, own)
        except IdentificationError as error:
            cause = str(error).rsplit(";", 1)[0].replace("y's periods", f"the periods of {name}")
            raise IdentificationError(f"{cause}; leave it out of exog, or fix its coefficient in params") from None
        if free_parameters and not rest.any():
            raise IdentificationError(f"exog fits {name} exactly, so it has no variance to estimate")
        left[C.closing_rows[C.observed], i] = rest
    return left

"""A system of series as one long series, each after the other, with all that it must keep to."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import TOTALS_TOLERANCE, WEIGHTS, Aggregation
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import InputError, SizeLimitError
from tsdisagg2py.inputs.by_name import by_name, positions
from tsdisagg2py.inputs.constraints import Constraints, day_shares, on_rows, read_bound, read_known
from tsdisagg2py.inputs.many_series import check_distinct, matrix, stand_in, without_totals
from tsdisagg2py.inputs.misplaced_totals import on_their_own_periods
from tsdisagg2py.inputs.problem import Problem, build_problem
from tsdisagg2py.inputs.table_input import read_many, read_totals_of_many
from tsdisagg2py.methods.adjustment import AdjustmentBounds
from tsdisagg2py.methods.alterability import read_alterability, read_y_alterability, scaled
from tsdisagg2py.methods.reconciliation.identities import Identities

MAX_VALUES = 2_000_000
MAX_TERMS = 20_000_000  # in the identities, times periods


def check_size(count: int, what: str, limit: int) -> None:
    if count > limit:
        raise SizeLimitError(
            f"reconcile takes at most {limit:,} {what}, but there are {count:,}; split the system or its span"
        )


def read_system(y: Any, x: Any, s: Any, type: Any, da: Any, dz: Any) -> tuple[Problem, tuple[str, ...], Floats]:
    """A problem whose indicators are the series, their names, and their totals as periods × series."""
    if x is None:
        raise InputError("x must be a table of the preliminary series")
    high = read_many(x, "x")
    check_size(len(high) * len(high.names), "values", MAX_VALUES)
    names = tuple(f"X{j + 1}" if name is None else str(name) for j, name in enumerate(high.names))
    check_distinct(names, "x")
    if y is None or isinstance(y, str):
        shared = without_totals(high, s, type, da, dz)
        totals = np.full((len(shared.y), len(names)), np.nan)
        if y is not None:
            options.choice("y", y, ("keep",))
            if not shared.aggregation.N:
                raise InputError("y='keep' keeps x's annual sums, but x covers no whole year; use y=None")
            totals = shared.aggregation.apply(shared.x)
        return shared, names, totals
    low = on_their_own_periods(read_totals_of_many(y, x), options.choice("type", type, WEIGHTS))
    given = matrix(low, "y")
    if np.isinf(given).any():
        raise InputError(f"y is infinite for {options.shown(low.names[int(np.isinf(given).any(axis=0).argmax())])}")
    shared = build_problem(stand_in(low, ~np.isnan(given).all(axis=1)), high, s, type, da, dz)
    check_size(shared.x.size, "values", MAX_VALUES)
    totals = np.full((len(low), len(names)), np.nan)
    totals[:, _columns_of(low.names, names)] = given[low.order]
    return shared, names, totals


def _columns_of(given: list[Any], names: tuple[str, ...]) -> list[int]:
    if all(name is None for name in given):
        if len(given) != len(names):
            raise InputError(f"y has {len(given)} series without names, and x {len(names)}; name them as x does")
        return list(range(len(names)))
    check_distinct(list(map(str, given)), "y")
    return positions("y", given, names)


def by_series(
    option: str, value: Any, default: Any, names: tuple[str, ...], read: Callable[[str, Any], Floats]
) -> Floats:
    """Series × periods, from one value for all or one for each by name."""
    each = by_name(option, value, names)
    table = np.tile(read(option, value if each is None else default), (len(names), 1))
    for j, own in (each or {}).items():
        table[j] = read(f"{option}[{names[j]!r}]", own)
    return table


@dataclass(frozen=True, eq=False)
class Accounts:
    shared: Problem
    names: tuple[str, ...]
    totals: Floats  # series × the observed periods of `shared`, NaN where a series has none
    variances: Floats  # of those totals, in the unit of the scale; 0 where they bind
    identities: Identities
    room: AdjustmentBounds
    constraints: Constraints

    @property
    def n(self) -> int:
        return len(self.shared.x)

    @cached_property
    def C(self) -> Aggregation:
        return self.shared.aggregation.stacked(~np.isnan(self.totals))

    @property
    def Y(self) -> Floats:
        return self.totals[~np.isnan(self.totals)]

    @property
    def give(self) -> Floats:
        return self.variances[~np.isnan(self.totals)]

    @cached_property
    def A(self) -> Any:
        """A row for each identity in each period."""
        from scipy.sparse import csr_array, identity, kron

        return csr_array(kron(self.identities.A, identity(self.n), format="csr"))

    @cached_property
    def sides(self) -> tuple[Floats, Floats]:
        """The least and the most of A·values."""
        shares = day_shares(self.shared)
        return np.outer(self.identities.low, shares).ravel(), np.outer(self.identities.high, shares).ravel()

    def discrepancies(self, values: Floats) -> Floats:
        """The left side less the right; for an inequality, only where it is broken."""
        left = self.A @ values
        return left - np.clip(left, *self.sides)

    def sizes(self, values: Floats) -> Floats:
        """A value near zero is judged by the size of its series."""
        sizes = np.maximum(np.abs(values), np.abs(self.room.base)).reshape(-1, self.n)
        largest = sizes.max(axis=1, keepdims=True)
        return np.maximum(sizes, 0.01 * np.where(largest > 0, largest, 1e-6 * largest.max() or 1.0)).ravel()

    def tolerances(self, values: Floats) -> Floats:
        """For each row of A, by the size of its own terms."""
        return TOTALS_TOLERANCE * (abs(self.A) @ self.sizes(values))

    def holds(self, values: Floats) -> bool:
        sizes = self.C.apply(self.sizes(values))
        totals = (np.abs(self.C.apply(values) - self.Y) <= TOTALS_TOLERANCE * sizes) | (self.give > 0)
        return bool(totals.all() and (np.abs(self.discrepancies(values)) <= self.tolerances(values)).all())


def _constraints(shared: Problem, names: tuple[str, ...], known: Floats, lower: Floats, upper: Floats) -> Constraints:
    if shared.target and not np.isnan(known).all():
        raise InputError("reconcile cannot keep known periods that straddle y's; use periods that nest, such as s='D'")
    each = [
        on_rows(shared, known[j], lower[j], upper[j], f" for {options.shown(name)}") for j, name in enumerate(names)
    ]
    known, lower, upper = (np.concatenate([own[field] for own in each]) for field in range(3))
    return Constraints(known, lower, upper)


def accounts(
    shared: Problem,
    names: tuple[str, ...],
    totals: Floats,
    identities: Identities,
    power: float,
    settings: dict[str, Any],
) -> Accounts:
    """`settings` has `alterability`, `y_alterability`, `known`, `lower` and `upper`, as the caller gave them."""
    check_size(identities.A.nnz * len(shared.x), "terms in all periods", MAX_TERMS)

    def table(option: str, default: Any, read: Callable[[str, Any], Floats]) -> Floats:
        return by_series(option, settings[option], default, names, read)

    alterability = table("alterability", 1, lambda name, value: read_alterability(name, value, shared))
    give = table("y_alterability", 0, lambda name, value: read_y_alterability(name, value, shared))
    constraints = _constraints(
        shared,
        names,
        table("known", None, lambda name, value: read_known(shared, value, name)),
        table("lower", None, lambda name, value: read_bound(shared, "lower", value, name)),
        table("upper", None, lambda name, value: read_bound(shared, "upper", value, name)),
    )
    observed, x = ~np.isnan(shared.y), shared.x.T.ravel()
    own = totals[observed].T
    scale, variances = scaled(x, power, alterability.ravel(), give[:, observed] * np.nan_to_num(np.abs(own)))
    return Accounts(shared, names, own, variances, identities, AdjustmentBounds(x, scale, constraints), constraints)

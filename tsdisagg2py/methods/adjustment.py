"""The smoothest adjustment that makes a series meet its totals and keep to its constraints."""

from dataclasses import replace

import numpy as np

from tsdisagg2py.aggregation import TOTALS_TOLERANCE, Aggregation
from tsdisagg2py.arrays import Bools, Floats, binary_unit
from tsdisagg2py.errors import IdentificationError, IdentificationWarning, InputError
from tsdisagg2py.gls.constrained import ROUNDING, Factored, Roughness, Smoothest, within_bounds
from tsdisagg2py.gls.coupled import Coupled, unit_rows
from tsdisagg2py.identification import unexplained
from tsdisagg2py.inputs.constraints import Constraints
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.warning import warn


class AdjustmentBounds:
    """A series written as base + scale·b, and the values between which each row can move."""

    def __init__(self, base: Floats, scale: Floats, constraints: Constraints) -> None:
        known = ~np.isnan(constraints.known)
        self.scale = scale
        self.base = np.where(known & (scale == 0), constraints.known, base)
        held = np.where(known, constraints.known, self.base)
        self.least = np.where(known | (scale == 0), held, constraints.lower)
        self.most = np.where(known | (scale == 0), held, constraints.upper)

    def reach(self, C: Aggregation) -> tuple[Floats, Floats]:
        """The least and the most that each total can be."""
        counted = C.weights != 0
        return C.apply(np.where(counted, self.least, 0.0)), C.apply(np.where(counted, self.most, 0.0))

    def pin(self, C: Aggregation, Y: Floats, binding: Floats | bool = True) -> None:
        """Fix each period at its bound where the total equals the sum of the bounds."""
        at_least, at_most = (
            (C.repeat(np.where(np.abs(Y - reach) <= ROUNDING * np.abs(Y), binding, 0.0)) > 0) & (C.weights != 0)
            for reach in self.reach(C)
        )
        self.most = np.where(at_least, self.least, self.most)
        self.least = np.where(at_most, self.most, self.least)

    def _ends(self) -> tuple[Floats, Floats]:
        with np.errstate(divide="ignore", invalid="ignore"):
            return (self.least - self.base) / self.scale, (self.most - self.base) / self.scale

    def bounds(self) -> tuple[Floats, Floats]:
        """On b. It stays free where the scale is zero, so that such a row does not pull at its neighbours."""
        still, ends = self.scale == 0, self._ends()
        return np.where(still, -np.inf, np.fmin(*ends)), np.where(still, np.inf, np.fmax(*ends))

    def values(self, b: Floats) -> Floats:
        """Rows at a bound are exactly there."""
        values = np.clip(self.base + self.scale * b, self.least, self.most)
        return np.select([b == end for end in self._ends()], [self.least, self.most], values)


def adjust(
    problem: Problem,
    base: Floats,
    scale: Floats,
    roughness: Roughness,
    constraints: Constraints,
    variances: Floats | float = 0.0,
) -> Floats:
    """base + scale·b, with b as smooth as the totals and the constraints allow."""
    C, Y = problem.aggregation, problem.totals
    binding = np.broadcast_to(variances == 0, Y.shape)
    room = AdjustmentBounds(base, scale, constraints)
    check_feasible(problem, room, constraints, binding)
    room.pin(C, Y, binding)
    smoothest = Smoothest(replace(C, factors=scale), Y - C.apply(room.base), roughness, variances)
    if constraints.gathered is None:
        sizes = C.repeat(np.abs(Y) / smoothest.size)  # of b, in each period
        values = room.values(
            within_bounds(lambda fixed, at: Factored(smoothest, fixed).solve(at), *room.bounds(), sizes=sizes)
        )
    else:
        values = _keeping_gathered(problem, smoothest, room, constraints.gathered)
    C.enforce(values, np.where(binding, Y, C.apply(values)), movable=(room.least < values) & (values < room.most))
    return values


def _keeping_gathered(problem: Problem, smoothest: Smoothest, room: AdjustmentBounds, known: Floats) -> Floats:
    """Known periods of a target that straddles y's periods are further totals over the days."""
    assert problem.target
    given = ~np.isnan(known)
    G = replace(problem.gathering, observed=given)
    A, lengths = unit_rows(replace(G, factors=room.scale).sparse())
    wanted = (known[given] - G.apply(room.base)) / lengths
    low, high = (np.append(side, wanted) for side in room.bounds())
    values = room.values(within_bounds(Coupled(smoothest, A, np.asarray).solve, low, high)[: G.n])
    misses = np.abs(G.apply(values) - known[given])
    if misses.max() > TOTALS_TOLERANCE * np.abs(problem.totals).max():
        (label,) = problem.target.labels(np.flatnonzero(given)[[misses.argmax()]])
        raise InputError(f"known contradicts y or the bounds, by {misses.max():.3g} in {label}; correct it, or drop it")
    return values


def _own_sizes(C: Aggregation, Y: Floats, held: Floats) -> Floats:
    """What each total's rounding error goes by. One that is zero goes by the others."""
    sizes = np.maximum(np.abs(Y), C.apply(np.abs(held)))
    return np.where(sizes > 0, sizes, np.abs(Y).max())


def check_feasible(problem: Problem, room: AdjustmentBounds, constraints: Constraints, binding: Bools) -> None:
    C, Y = problem.aggregation, problem.totals
    broken = (room.most < constraints.lower) | (room.least > constraints.upper)
    if broken.any():
        row = int(np.argmax(broken))
        raise InputError(f"x holds {problem.label(row)} at {room.base[row]:g}, which is outside lower and upper")
    least, most = room.reach(C)
    noise = TOTALS_TOLERANCE / 2 * _own_sizes(C, Y, np.where(room.least == room.most, room.least, 0.0))
    short = ((least - noise > Y) | (most + noise < Y)) & binding
    if not short.any():
        return
    i = int(np.argmax(short))
    rows = slice(C.starts[i], C.stops[i])
    has_known = not np.isnan(constraints.known[rows]).all()
    if least[i] == most[i] and has_known:
        cause = f"the known values give {least[i]:.12g}; correct one of them, or make that value of y NaN"
    elif least[i] == most[i] and not room.scale[rows][C.weights[rows] != 0].any():
        why = (
            "as its alterability is 0; raise that"
            if least[i]
            else "as zeros in a proportional x stay zero; adjust additively"
        )
        cause = f"x cannot move from {least[i]:g} there, {why}"
    else:
        side, need = ("lower", f"at least {least[i]:g}") if Y[i] < least[i] else ("upper", f"at most {most[i]:g}")
        cause = f"{side}={getattr(constraints, side)[rows][0]:g}{' with the known values' * has_known} needs {need}"
    raise InputError(f"y is {Y[i]:.12g} for {problem.total_label(i)}, but {cause}")


def benchmark(
    problem: Problem,
    x: Floats,
    order: int = 1,
    *,
    proportional: bool = True,
    zero_start: bool = False,
    constraints: Constraints | None = None,
) -> Floats:
    """Denton's method. The result is scale × b, which keeps its digits even where y is far smaller than x."""
    n = len(x)
    constraints = constraints or Constraints.none(n)
    scale = x / binary_unit(x) if proportional else np.ones(n)
    roughness = Roughness.of_order(order, n, zero_start)
    if order and not zero_start:
        check_feasible(
            problem,
            AdjustmentBounds(np.zeros(n), scale, constraints),
            constraints,
            np.ones(problem.aggregation.N, bool),
        )
        check_determined(problem, scale, order, constraints, "use a lower order, proportional=False or start='zero'")
    if not proportional or zero_start or not order:  # otherwise a constant, which has no differences
        roughness = roughness.around(np.full(n, binary_unit(x)) if proportional else x)
    return adjust(problem, np.zeros(n), scale, roughness, constraints)


def check_determined(problem: Problem, scale: Floats, order: int, constraints: Constraints, remedy: str) -> None:
    """A free start leaves the adjustment's level, and at order 2 its slope, to the totals and the known values."""
    if np.count_nonzero(~np.isnan(constraints.known) & (scale != 0)) >= order:
        return
    free = scale[:, None] * np.vander(np.linspace(-1, 1, len(scale)), order, increasing=True)
    try:
        unexplained(problem.totals, free, ("level", "slope")[:order], problem.aggregation)
    except IdentificationError:
        raise IdentificationError(
            f"order={order} with a free start needs {order} observed periods of y in which x does not add up "
            f"to zero; {remedy}"
        ) from None


def only_indicator(problem: Problem, method: str) -> Floats:
    """Zeros, if there is none."""
    if len(problem.x_names) > 1:
        raise InputError(f"{method} takes one indicator, but x has {len(problem.x_names)} columns")
    return problem.x[:, 0] if problem.x_names else np.zeros(len(problem.x))


def check_one_sign(problem: Problem, x: Floats, remedy: str) -> None:
    if x.min() < 0 < x.max():
        turn = max(int(np.argmax(x < 0)), int(np.argmax(x > 0)))
        text = f"x changes sign in {problem.label(turn)}, where an adjustment in proportion to it has no meaning"
        warn(f"{text}; {remedy}", IdentificationWarning)

"""The smoothest adjustment that makes a series meet its totals and keep to its constraints."""

from typing import Any

import numpy as np

from tsdisagg2py.aggregation import TOTALS_TOLERANCE, Aggregation
from tsdisagg2py.arrays import Bools, Floats, binary_unit
from tsdisagg2py.errors import IdentificationError, IdentificationWarning, InputError, NumericalError
from tsdisagg2py.gls.constrained import ROUNDING, Factored, Roughness, Smoothest, within_bounds
from tsdisagg2py.gls.overlapping import Overlapping
from tsdisagg2py.gls.running_totals import smoothest
from tsdisagg2py.identification import unexplained
from tsdisagg2py.inputs.constraints import Constraints
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.totals import Contradiction, Forest, Totals, forest_of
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

    def pin_under(self, M: Any, Y: Floats) -> None:
        """As `pin`, for the totals of a sparse matrix."""
        counted = M.copy()
        counted.eliminate_zeros()
        at_least, at_most = (
            counted.T @ (np.abs(Y - counted @ side) <= ROUNDING * np.abs(Y)) > 0 for side in (self.least, self.most)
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

    @property
    def held(self) -> Floats:
        """NaN for the rows that can move."""
        return np.where(self.least == self.most, self.least, np.nan)

    def needed_bounds(self, forest: Forest, weights: Floats) -> tuple[Floats, Floats]:
        """`bounds`, without those that follow from the others and the totals."""
        kept, w = (self.least == self.most) | (weights == 0), np.where(weights > 0, weights, 1.0)
        below = kept | forest.tightest(w * self.least)
        above = kept | forest._replace(running=-forest.running).tightest(-w * self.most)
        low, high = self.bounds()
        of_low, of_high = np.where(self.scale < 0, [above, below], [below, above])
        return np.where(of_low, low, -np.inf), np.where(of_high, high, np.inf)

    def values(self, b: Floats) -> Floats:
        """Rows at a bound are exactly there."""
        values = np.clip(self.base + self.scale * b, self.least, self.most)
        return np.select([b == end for end in self._ends()], [self.least, self.most], values)


def adjusted(C: Aggregation, Y: Floats, base: Floats, scale: Floats, roughness: Roughness) -> Floats:
    """The fast route, for series × period under plain totals. The caller checks that they are met."""
    with np.errstate(all="ignore"):
        return base + scale * smoothest(C, scale, Y - C.along(base), roughness)


def adjust(
    problem: Problem,
    base: Floats,
    scale: Floats,
    roughness: Roughness,
    constraints: Constraints,
    variances: Floats | float = 0.0,
) -> Floats:
    """base + scale·b, with b as smooth as the totals and the constraints allow. `variances` are of `all_totals`."""
    C, Y = problem.aggregation, problem.totals
    if not (problem.further or constraints.bind or np.any(variances)):
        (values,) = adjusted(C, Y[None], base[None], scale[None], roughness)
        if C.meets(values[None], Y[None])[0]:
            return values
    own = np.broadcast_to(variances, len(Y) + len(problem.further or ()))
    binding, room = own[: C.N] == 0, AdjustmentBounds(base, scale, constraints)
    check_feasible(problem, room, constraints, binding)
    if problem.further or constraints.gathered:
        return _under_overlap(problem, room, roughness, constraints, own)
    room.pin(C, Y, binding)
    general = Smoothest(C.scaled(scale), Y - C.apply(room.base), roughness, variances)
    sizes = C.repeat(np.abs(Y) / general.size)  # of b, in each period
    b = within_bounds(lambda fixed, at: Factored(general, fixed).solve(at), *room.bounds(), sizes=sizes)
    values = room.values(b)
    C.enforce(values, np.where(binding, Y, C.apply(values)), movable=(room.least < values) & (values < room.most))
    return values


def _under_overlap(
    problem: Problem, room: AdjustmentBounds, roughness: Roughness, constraints: Constraints, variances: Floats
) -> Floats:
    """The general route. The known periods of a target that straddles y's are further totals over the days."""
    totals = problem.all_totals + constraints.gathered
    variances = np.append(variances, np.zeros(len(constraints.gathered or ())))
    M, Y, binding = problem.matrix(totals), totals.values, variances == 0
    forest = checked_forest(problem, totals[binding], room.held)
    low, high = room.bounds()
    if constraints.limits:
        room.pin_under(M[binding], Y[binding])
        forest = checked_forest(problem, totals[binding], room.held)
        low, high = room.needed_bounds(forest, np.ones(len(low)) if problem.weights is None else problem.weights)
    needed = ~binding
    needed[binding] = forest.independent
    moves = M[needed]
    moves.data = moves.data * room.scale[moves.indices]
    general = Overlapping(moves, (Y - M @ room.base)[needed], roughness, variances[needed])
    values = room.values(general.within(low, high))
    sizes = np.maximum(np.abs(Y), M @ np.abs(values))
    misses = np.abs(Y - M @ values) * binding
    misses[misses <= TOTALS_TOLERANCE * np.maximum(sizes, 1e-3 * sizes.max())] = 0.0
    if not misses.any() and np.isfinite(values).all():
        return values
    i = int(np.argmax(misses))
    text = f"{Y[i]:.12g} for {problem.span_label(totals.starts[i], totals.stops[i])} is missed by {misses[i]:.3g}"
    if constraints.limits:
        raise InputError(f"no series within lower and upper meets all the totals: at best {text}; relax the bounds")
    raise NumericalError(f"the totals are too ill-conditioned for double precision: {text}; try a lower order")


def checked_forest(problem: Problem, totals: Totals, held: Floats) -> Forest:
    """What the totals and the rows that are held say of each other. Refuses a contradiction."""
    weights = np.ones(len(held)) if problem.weights is None else problem.weights
    rows = Totals.of_rows(np.where(weights > 0, held, 0.0))
    both = rows + totals
    is_average = problem.aggregation.type == "average"
    sizes = both.sums(weights) @ np.ones(len(held)) if is_average else np.ones(len(both))
    forest = forest_of(Totals(both.starts, both.stops, both.values * sizes), len(held))
    if contradiction := forest.contradiction:
        raise _refusal(
            problem, both, len(rows), contradiction._replace(miss=contradiction.miss / sizes[contradiction.position])
        )
    return forest._replace(independent=forest.independent[len(rows) :] | (sizes[len(rows) :] == 0))


def _refusal(problem: Problem, totals: Totals, held: int, found: Contradiction) -> InputError:
    """The first `held` of the totals are single rows that cannot move."""
    others = sorted(found.others, key=lambda i: totals.starts[i])
    spans = [problem.span_label(totals.starts[i], totals.stops[i]) for i in (found.position, *others[:12])]
    named = ", ".join(spans[1:]) + f" and {len(others) - 12:,} more" * (len(others) > 12)
    value, known = totals.values[found.position], min(others) < held or problem.target is not None
    return InputError(
        f"the totals{' and the known or held values' * known} contradict each other: {value:.12g} for {spans[0]} "
        f"is off by {abs(found.miss):.6g}, since the values for {named} make it {value - found.miss:.12g}"
        + f" ({found.how_many - 1:,} more are off by less)" * (found.how_many > 1)
        + ". Correct one of them or make it NaN, or let them give way with cholette's y_alterability"
    )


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
        bound = getattr(constraints, side)[rows]
        named = f"{side}={bound[0]:g}" if bound.min() == bound.max() else side
        cause = f"{named}{' with the known values' * has_known} needs {need}"
    raise InputError(f"y is {Y[i]:.12g} for {problem.total_label(i)}, but {cause}")


def denton_terms(x: Floats, order: int, proportional: bool, zero_start: bool) -> tuple[Floats, Roughness]:
    """The scale and the roughness, for one series or for series × period."""
    unit = binary_unit(x.T)[..., None]
    roughness = Roughness.of_order(order, x.shape[-1], zero_start)
    if not proportional or zero_start or not order:  # otherwise the centre is a constant, which has no differences
        roughness = roughness.around(np.broadcast_to(unit, x.shape) if proportional else x)
    return x / unit if proportional else np.ones(x.shape), roughness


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
    scale, roughness = denton_terms(x, order, proportional, zero_start)
    if order and not zero_start and not (order <= problem.aggregation.N and scale.min() > 0):
        check_feasible(
            problem,
            AdjustmentBounds(np.zeros(n), scale, constraints),
            constraints,
            np.ones(problem.aggregation.N, bool),
        )
        check_determined(problem, scale, order, constraints, "use a lower order, proportional=False or start='zero'")
    return adjust(problem, np.zeros(n), scale, roughness, constraints)


def check_determined(problem: Problem, scale: Floats, order: int, constraints: Constraints, remedy: str) -> None:
    """A free start leaves the adjustment's level, and at order 2 its slope, to the totals and the known values."""
    if np.count_nonzero(~np.isnan(constraints.known) & (scale != 0)) >= order:
        return
    free = scale[:, None] * np.vander(np.linspace(-1, 1, len(scale)), order, increasing=True)
    if problem.further:
        M = problem.matrix(problem.all_totals)
        if np.linalg.matrix_rank(M @ free, 1e-10 * np.linalg.norm(M @ np.abs(free))) == order:
            return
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

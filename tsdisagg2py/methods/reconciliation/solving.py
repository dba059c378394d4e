"""The optimum of a system, by the solver of `denton` with the identities as further constraints."""

from contextlib import suppress
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Bools, Floats
from tsdisagg2py.errors import ConvergenceError, NumericalError
from tsdisagg2py.extras import require
from tsdisagg2py.gls.constrained import Roughness, Smoothest, within_bounds
from tsdisagg2py.gls.coupled import Coupled, unit_rows
from tsdisagg2py.methods.reconciliation import conflicts
from tsdisagg2py.methods.reconciliation.accounts import Accounts

TETHER = 1e-5  # ties a series that has no anchor to its last iterate
MARGIN = 300  # the solver aims this many times below the tolerance
MAX_SWAPS = 30  # an active set that has not settled by then seldom does
ROUNDING = 1e-10
# At such a rho, as on days, a few series need a better preconditioner, and can afford it.
PERSISTENT, FEW_SERIES = 0.95, 25


def has_own_anchor(accounts: Accounts) -> Bools:
    """The series whose level a total or a known value sets."""
    scale = accounts.room.scale.reshape(-1, accounts.n)
    movable = accounts.shared.aggregation.apply(scale.T).T > 0
    known = ~np.isnan(accounts.constraints.known).reshape(scale.shape) & (scale > 0)
    return np.sum(movable & ~np.isnan(accounts.totals), axis=1) + known.sum(axis=1) > 0


class _Program:
    """The unknowns are b, where values = x + scale·b, and then the identities' rows, scaled to length one."""

    def __init__(self, accounts: Accounts, rho: float) -> None:
        self.accounts, room, C, n = accounts, accounts.room, accounts.C, accounts.n
        tether = np.repeat(TETHER * ~has_own_anchor(accounts), n) if rho == 1 else 0.0
        roughness = Roughness.autoregressive(rho, n, len(accounts.names))
        wanted = accounts.Y - C.apply(room.base)
        self.smoothest = Smoothest(C.scaled(room.scale), wanted, roughness, accounts.give, tether)

        A, lengths = unit_rows(accounts.A.multiply(room.scale))
        idle, left = abs(A) @ np.ones(C.n) == 0, accounts.A @ room.base
        self.low, self.high = (
            np.append(own, np.where(idle, none, (side - left) / lengths))
            for own, side, none in zip(room.bounds(), accounts.sides, (-np.inf, np.inf), strict=True)
        )
        over_time = Roughness.autoregressive(rho, n, len(accounts.identities.texts))
        enough = accounts.tolerances(room.base) / lengths / MARGIN
        persistent = rho > PERSISTENT and n > len(accounts.names) <= FEW_SERIES
        precondition = None if persistent else lambda rest: over_time.gradient(rest) + 1e-3 * rest
        self.coupled = Coupled(self.smoothest, A, precondition, enough)

    def values(self, unknowns: Floats) -> Floats:
        return self.accounts.room.values(unknowns[: self.accounts.C.n])

    def by_active_set(self, start: Any = None) -> Floats:
        return self.values(within_bounds(self.coupled.solve, self.low, self.high, MAX_SWAPS, ROUNDING, start))

    def by_interior_point(self) -> tuple[Floats, Any]:
        """The values, and the side at which each unknown is held."""
        from scipy import sparse

        clarabel = require("clarabel", "reconcile, on bounds and inequalities this tight,")
        problem, n = self.smoothest, self.accounts.C.n
        totals, soft = problem.totals_matrix(), problem.give > 0
        pull = totals.T @ sparse.diags(np.where(soft, 1 / np.where(soft, problem.give, 1.0), 0.0))
        P = problem.roughness.matrix() + pull @ totals

        rows = sparse.vstack([sparse.identity(n), self.coupled.A]).tocsr()
        equal = self.low == self.high
        above, below = np.isfinite(self.low) & ~equal, np.isfinite(self.high) & ~equal
        G = sparse.vstack([totals[~soft], rows[equal], -rows[above], rows[below]]).tocsc()
        h = np.concatenate([problem.Y[~soft], self.low[equal], -self.low[above], self.high[below]])
        count = int(above.sum() + below.sum())
        unit = max(np.abs(h[: len(h) - count]).max(initial=0.0), -h.min()) or 1.0
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.tol_gap_abs, settings.tol_gap_rel, settings.tol_feas = False, 1e-13, 1e-13, 1e-13
        cones = [clarabel.ZeroConeT(len(h) - count), clarabel.NonnegativeConeT(count)]
        q = -(pull @ problem.Y) / unit
        found = clarabel.DefaultSolver(sparse.triu(P).tocsc(), q, G, h / unit, cones, settings).solve()
        if "Solved" not in str(found.status):
            raise ConvergenceError(f"the bounds and inequalities did not settle ({found.status}); relax some")

        binds = np.split((np.array(found.z) > np.array(found.s))[len(h) - count :], [above.sum()])
        side = -equal.astype(np.int8)
        side[np.flatnonzero(above)[binds[0]]], side[np.flatnonzero(below)[binds[1]]] = -1, 1
        return self.values(unit * np.array(found.x)), side


def _nudged(accounts: Accounts, values: Floats) -> Floats:
    """An interior point meets the constraints only to a share of the largest series. The least moves mend that."""
    from scipy.sparse import diags, identity, vstack
    from scipy.sparse.linalg import spsolve

    room, binding, tight = accounts.room, accounts.give == 0, np.zeros(accounts.A.shape[0], bool)
    free, sizes, totals = room.least < room.most, accounts.sizes(values), accounts.C.sparse()[binding]
    for _ in range(MAX_SWAPS):
        if accounts.holds(values):
            break
        discrepancies = accounts.discrepancies(values)
        tight |= (discrepancies != 0) | np.equal(*accounts.sides)
        G, lengths = unit_rows(vstack([totals, accounts.A[tight]]) @ diags(sizes * free))
        misses = np.append(accounts.Y[binding] - totals @ values, -discrepancies[tight]) / lengths
        wanted = values + sizes * (G.T @ spsolve((G @ G.T + 1e-13 * identity(len(misses))).tocsc(), misses))
        values = np.clip(wanted, room.least, room.most)
        free &= values == wanted
    return values


def solve(accounts: Accounts, rho: float) -> Floats:
    """Never a near miss: what does not meet every constraint is diagnosed, and refused."""
    conflicts.check_each_series(accounts)
    if found := conflicts.plain_conflicts(accounts):
        raise conflicts.refusal(accounts, found)
    accounts.room.pin(accounts.C, accounts.Y, accounts.give == 0)
    program, values = _Program(accounts, rho), accounts.room.base
    with suppress(NumericalError):
        if accounts.holds(values := program.by_active_set()):
            return values
    if found := conflicts.joint_conflicts(accounts):
        raise conflicts.refusal(accounts, found)
    if ((program.low < program.high) & (np.isfinite(program.low) | np.isfinite(program.high))).any():
        values, side = program.by_interior_point()
        with suppress(NumericalError):
            if accounts.holds(polished := program.by_active_set(side)):
                return polished
        if accounts.holds(values := _nudged(accounts, values)):
            return values
    if found := conflicts.slight_conflicts(accounts, values):
        raise conflicts.refusal(accounts, found)
    raise ConvergenceError("the constraints could not be met to 1e-10; try a lower rho, or a power nearer to 0.5")

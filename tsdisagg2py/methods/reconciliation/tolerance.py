"""`tolerance`: the least moves of the totals that end their contradictions."""

from dataclasses import replace
from typing import Any

import numpy as np

from tsdisagg2py.aggregation import TOTALS_TOLERANCE
from tsdisagg2py.arrays import Floats, Ints
from tsdisagg2py.methods.reconciliation.accounts import Accounts
from tsdisagg2py.methods.reconciliation.conflicts import blocks

MISS = 1000.0  # the cost of missing a total beyond its tolerance, which keeps the program feasible
TIE = 1e-4  # where several totals would do, that of the largest series is cheaper by up to this share


def with_least_moves(accounts: Accounts, tolerance: Floats) -> Accounts:
    """`tolerance` is for each series. Where it does not suffice, the totals stay, and `solve` says why."""
    held, Y = ~np.isnan(accounts.totals), accounts.Y
    most = np.broadcast_to(tolerance[:, None], held.shape)[held] * (accounts.give == 0)
    if not most.any():
        return accounts
    costs, matrix = 1 - TIE * np.abs(Y).argsort(kind="stable").argsort() / len(Y), accounts.C.sparse()
    moves = np.zeros(len(Y))
    for periods in blocks(accounts):
        binding = np.flatnonzero(np.isin(accounts.C.starts % accounts.n, periods) & (accounts.give == 0))
        moves[binding] = _in_block(accounts, matrix[binding], Y[binding], most[binding], costs[binding], periods)
    totals = accounts.totals.copy()
    totals[held] += np.where(np.abs(moves) > 1e-13 * np.abs(Y), moves, 0.0)
    return replace(accounts, totals=totals)


def _in_block(accounts: Accounts, J: Any, Y: Floats, most: Floats, costs: Floats, periods: Ints) -> Floats:
    """The unknowns are the values, the identities' left sides, each total's move up and down, and its dear misses."""
    from scipy.optimize import linprog
    from scipy.sparse import bmat, identity

    if not most.any():
        return 0 * most
    room, (low, high) = accounts.room, accounts.sides
    cells, rows = (
        (accounts.n * np.arange(count)[:, None] + periods).ravel() for count in accounts.identities.A.shape[::-1]
    )
    A, moves = accounts.A[rows][:, cells], identity(len(Y))
    G = bmat(
        [[A, -identity(len(rows)), None, None, None, None], [J[:, cells], None, *[-moves, moves] * 2]], format="csr"
    )
    least = np.concatenate([room.least[cells], low[rows], *[0 * most] * 4])
    utmost = np.concatenate([room.most[cells], high[rows], most, most, *[most + np.inf] * 2])
    costs = np.concatenate([np.zeros(len(cells) + len(rows)), costs, costs, np.full(2 * len(Y), MISS)])
    unknowns = np.clip(np.concatenate([room.base[cells], A @ room.base[cells], *[0 * most] * 4]), least, utmost)
    for _ in range(3):  # the solver sees seven digits of a miss, so each pass starts from the one before
        misses = np.append(np.zeros(len(rows)), Y) - G @ unknowns
        if (np.abs(misses) <= 1e-13 * (abs(G) @ np.abs(unknowns))).all():
            break
        unit = np.abs(misses).max()
        found = linprog(
            costs, A_eq=G, b_eq=misses / unit, bounds=np.column_stack([least - unknowns, utmost - unknowns]) / unit
        )
        if found.status:
            break
        unknowns = np.clip(unknowns + unit * found.x, least, utmost)
    up, down, over, under = unknowns[-4 * len(Y) :].reshape(4, -1)
    is_enough = (over + under <= TOTALS_TOLERANCE * (abs(J[:, cells]) @ np.abs(unknowns[: len(cells)]))).all()
    return (up - down) * is_enough

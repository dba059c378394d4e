"""Which constraints contradict each other, where, and by how much."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tsdisagg2py.advice import option
from tsdisagg2py.aggregation import TOTALS_TOLERANCE
from tsdisagg2py.arrays import Floats, Ints
from tsdisagg2py.errors import InputError
from tsdisagg2py.methods.reconciliation.accounts import Accounts
from tsdisagg2py.options import shown

LISTED = 5


def _remedy(accounts: Accounts, size: float) -> str:
    """The tolerance is the size, rounded up to three digits."""
    unit = 10.0 ** (np.floor(np.log10(size)) - 2)
    enough = float(f"{np.ceil(size / unit - 1e-6) * unit:.3g}")
    allowed = option("tolerance", int(enough) if enough.is_integer() else enough)
    rest = "orrect the data or the identities, or relax alterability, lower or upper"
    if not (accounts.give == 0).any():
        return f"C{rest}"
    return f"If published totals disagree by rounding, {allowed} lets them move by just that. Otherwise c{rest}"


class Conflict(NamedTuple):
    size: float
    identities: list[int]
    first: int  # the rows that it spans
    last: int


def refusal(accounts: Accounts, conflicts: list[Conflict]) -> InputError:
    label, lines = accounts.shared.label, []
    for size, identities, first, last in sorted(conflicts, key=lambda conflict: -conflict.size)[:LISTED]:
        named = " with ".join(map(accounts.identities.label, identities[:LISTED]))
        others = f" and {len(identities) - LISTED:,} more" * (len(identities) > LISTED)
        span = label(first) + f" to {label(last)}" * bool(last > first)
        lines.append(f"{named}{others} is off by {size:.6g} in {span}")
    lines += [f"and {len(conflicts) - LISTED:,} smaller conflicts"] * (len(conflicts) > LISTED)
    remedy = _remedy(accounts, max(own.size for own in conflicts))
    return InputError(f"the constraints contradict each other: {'; '.join(lines)}. {remedy}")


def check_each_series(accounts: Accounts) -> None:
    """Held values against the bounds, and totals against what their series can reach."""
    room, constraints, C, Y = accounts.room, accounts.constraints, accounts.C, accounts.Y

    def place(row: int) -> tuple[str, str]:
        return shown(accounts.names[row // accounts.n]), accounts.shared.label(row % accounts.n)

    if (broken := (room.most < constraints.lower) | (room.least > constraints.upper)).any():
        row = int(np.argmax(broken))
        name, period = place(row)
        raise InputError(f"{name} is held at {room.base[row]:g} in {period}, which is outside lower and upper")
    nearest = np.clip(Y, *room.reach(C))
    misses = np.where(accounts.give > 0, 0.0, np.abs(Y - nearest))
    misses[misses <= TOTALS_TOLERANCE / 2 * C.apply(np.abs(room.base))] = 0.0
    if misses.any():
        i = int(np.argmax(misses))
        (name, first), (_, last) = place(C.starts[i]), place(C.stops[i] - 1)
        raise InputError(
            f"the total of {name} for {first} to {last} is {Y[i]:.12g}, but its bounds, zeros and held values allow "
            f"{nearest[i]:.12g} at best, which is off by {misses[i]:.6g}. {_remedy(accounts, misses[i])}"
        )


def _reach(A: Any, least: Floats, most: Floats) -> tuple[Floats, Floats]:
    plus, minus = A.multiply(A > 0).tocsr(), A.multiply(A < 0).tocsr()
    plus.eliminate_zeros()
    minus.eliminate_zeros()
    return plus @ least + minus @ most, plus @ most + minus @ least


def plain_conflicts(accounts: Accounts) -> list[Conflict]:
    """Those of one identity with the bounds and held values of its series, in one period or over one total."""
    A, C, room = accounts.identities.A, accounts.shared.aggregation, accounts.room
    least, most, low, high, noise = (
        values.reshape(-1, accounts.n)
        for values in (room.least, room.most, *accounts.sides, accounts.tolerances(room.base))
    )

    def shortfall(least: Floats, most: Floats, low: Floats, high: Floats, noise: Floats) -> Floats:
        bottom, top = _reach(A, least, most)
        misses = np.maximum(bottom - high, low - top)
        return np.where(misses > noise / 2, misses, 0.0)

    def over_totals(values: Floats) -> Floats:
        return C.apply(np.where(C.weights != 0, values, 0.0).T).T

    by_row = shortfall(least, most, low, high, noise)
    binds = ~np.isnan(accounts.totals) & (accounts.variances == 0)
    bottom, top = (np.where(binds, accounts.totals, over_totals(side)) for side in (least, most))
    by_total = shortfall(bottom, top, over_totals(low), over_totals(high), over_totals(noise))
    by_total[by_total <= over_totals(by_row + noise)] = 0.0  # those say nothing new
    return [Conflict(by_row[i, t], [i], t, t) for i, t in np.argwhere(by_row).tolist()] + [
        Conflict(by_total[i, p], [i], C.starts[p], C.stops[p] - 1) for i, p in np.argwhere(by_total).tolist()
    ]


def blocks(accounts: Accounts) -> Iterator[Ints]:
    """Runs of rows that no total links."""
    C, n = accounts.shared.aggregation, accounts.n
    linked = np.zeros(n + 1, bool)
    for start, stop in zip(C.starts.tolist(), C.stops.tolist(), strict=True):
        linked[start + 1 : stop] = accounts.C.N > 0
    cuts, length = np.flatnonzero(~linked), max(2000 // len(accounts.names), 1)
    cuts = np.union1d(cuts[np.unique(cuts // length, return_index=True)[1]], n)
    return map(np.arange, cuts[:-1], cuts[1:])


def joint_conflicts(accounts: Accounts) -> list[Conflict]:
    """Those among several identities, from a linear program that lets them miss as little as it can."""
    totals = accounts.C.sparse()
    return [conflict for periods in blocks(accounts) for conflict in _in_block(accounts, totals, periods)]


def _in_block(accounts: Accounts, totals: Any, periods: Ints) -> Iterator[Conflict]:
    from scipy.optimize import linprog
    from scipy.sparse import bmat, identity, vstack
    from scipy.sparse.csgraph import connected_components

    n, room, base = accounts.n, accounts.room, accounts.room.base
    cells, rows = ((n * np.arange(count)[:, None] + periods).ravel() for count in accounts.identities.A.shape[::-1])
    cells = cells[room.scale[cells] > 0]
    binding = np.flatnonzero(np.isin(accounts.C.starts % n, periods) & (accounts.give == 0))
    A, J, m = accounts.A[rows], totals[binding], len(rows)
    low, high = (side[rows] - A @ base for side in accounts.sides)
    wanted = np.append(np.where(np.isfinite(low), low, high), accounts.Y[binding] - J @ base)
    unit = max(np.abs(wanted).max(), 1e-6 * np.abs(base).max()) or 1.0

    # The unknowns are the changes, and each identity's misses on either side. An inequality's are free on one.
    G, misses = vstack([A[:, cells], J[:, cells]]).tocsr(), identity(m + len(binding), format="csr")[:, :m]
    costs = np.concatenate([np.zeros(len(cells)), np.isfinite(low), np.isfinite(high)])
    bounds = np.column_stack([room.least[cells] - base[cells], room.most[cells] - base[cells]]) / unit
    bounds = np.vstack([bounds, np.tile([0, np.inf], (2 * m, 1))])
    found = linprog(costs, A_eq=bmat([[G, misses, -misses]]), b_eq=wanted / unit, bounds=bounds)
    if found.status:
        return
    sizes = unit * (costs * found.x)[len(cells) :].reshape(2, m).sum(axis=0)
    sizes[sizes <= accounts.tolerances(base)[rows] / 2] = 0.0

    # The constraints with a multiplier are at fault, in groups that share series.
    guilty = np.flatnonzero(np.abs(found.eqlin.marginals) > 1e-9)
    links = abs(G[guilty])
    groups = connected_components(links @ links.T, directed=False)[1] if sizes.any() else np.zeros(0, int)
    for group in np.unique(groups):
        own = guilty[(groups == group) & (guilty < m)]
        if sizes[own].any():
            identities, spanned = np.divmod(rows[own], n)
            yield Conflict(sizes[own].sum(), np.unique(identities).tolist(), spanned.min(), spanned.max())


def slight_conflicts(accounts: Accounts, values: Floats) -> list[Conflict]:
    """Those too small for the linear program to see. A larger miss is the solver's own."""
    misses, tolerances = np.abs(accounts.discrepancies(values)), accounts.tolerances(values)
    rows = np.flatnonzero(misses > tolerances).tolist() if (misses < 1e4 * tolerances).all() else []
    return [Conflict(misses[row], [row // accounts.n], row % accounts.n, row % accounts.n) for row in rows]

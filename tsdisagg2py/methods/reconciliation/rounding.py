"""Rounding a system, so that its table still adds up both ways."""

from typing import Any

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.methods.reconciliation.identities import Identities
from tsdisagg2py.options import shown
from tsdisagg2py.outputs.rounding import Limits, Rounding, Sums


def rounded_system(
    shared: Problem,
    names: tuple[str, ...],
    totals: Floats,
    identities: Identities,
    values: Floats,
    limits: Limits,
    decimals: Any,
) -> tuple[Floats, list[int]]:
    """Periods × series, as `totals` and `values` are; and the identities that cannot hold, for their coefficients.

    A total that the values do not meet exactly, or that is infinite, is the series' own, and may go either way.
    """
    from scipy.sparse import csr_array, identity, kron, vstack

    n, C, flat = len(values), shared.aggregation, values.T.ravel()
    rounding = Rounding(flat, decimals, limits, lambda cell: f"{shown(names[cell // n])}, {shared.label(cell % n)}")
    A, is_equality = identities.A, identities.low == identities.high
    is_left_out = is_equality & (abs(A - A.rint()) @ np.ones(len(names)) > 1e-12)
    kept = np.flatnonzero(~is_left_out)
    low, high = (np.repeat(rounding.in_digits(side[kept]), n) for side in (identities.low, identities.high))

    given = totals[~np.isnan(shared.y)].T
    series, periods = np.nonzero(~np.isnan(given))
    J, Y = C.stacked(~np.isnan(given)).sparse(), given[series, periods]
    own = rounding.in_digits(J @ flat)
    binds, slack = np.isclose(J @ flat, Y, rtol=1e-9, atol=1e-9 * np.abs(flat).mean()), 0.499 * (C.type == "average")
    wanted = np.rint(rounding.in_digits(Y))
    least, most = np.where(binds, wanted - slack, np.floor(own)), np.where(binds, wanted + slack, np.ceil(own))

    def label(row: int) -> str:
        if row < len(low):
            return f"{identities.label(kept[row // n])} in {shared.label(row % n)}"
        return f"the total of {shown(names[series[row - len(low)]])} for {shared.total_label(periods[row - len(low)])}"

    M = csr_array(vstack([kron(A[kept], identity(n)), J], format="csr"))
    digits = rounding.by_program(Sums(M, np.append(low, least), np.append(high, most), label), may_go_further=True)
    return np.ascontiguousarray(rounding.values(digits).reshape(-1, n).T), np.flatnonzero(is_left_out).tolist()

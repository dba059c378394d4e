"""Reconciliation: many series that keep their movements and their totals, and satisfy identities in every period."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Bools, Floats
from tsdisagg2py.errors import IdentificationWarning, NegativeValuesWarning
from tsdisagg2py.methods.alterability import read_rho
from tsdisagg2py.methods.reconciliation.accounts import Accounts, accounts, read_system
from tsdisagg2py.methods.reconciliation.identities import read_identities
from tsdisagg2py.methods.reconciliation.result import Reconciliation
from tsdisagg2py.methods.reconciliation.solving import has_own_anchor, solve
from tsdisagg2py.warning import warn


def reconcile(
    y: Any,
    x: Any,
    identities: str | Iterable[str],
    *,
    s: int | str | Sequence[int] | None = None,
    type: str = "sum",
    da: int | None = None,
    dz: int | None = None,
    rho: float | None = None,
    power: float = 0.5,
    alterability: Any = 1,
    y_alterability: Any = 0,
    lower: Any = None,
    upper: Any = None,
) -> Reconciliation:
    """Adjust the series in x as smoothly as possible, so that they meet their totals and the identities.

    Args:
        y: A table of totals for some of x's series, by name. None is no totals, and "keep" is x's own annual sums.
        x: A table of preliminary series.
        identities: Strings such as "total = a + b" or "a - 0.3 * `b c` <= 0", or one text with a line for each.
        s, type, da, dz: As for `tsdisagg2()`.
        rho, power: As for `cholette`. At rho=0 and power=0.5, each period is raked on its own.
        alterability, y_alterability, lower, upper: As for `cholette`: one value for all series, or a dict by name.
    """
    power = options.number("power", power)
    shared, names, totals = read_system(y, x, s, type, da, dz)
    rho = read_rho(rho, shared)
    settings = {"alterability": alterability, "y_alterability": y_alterability, "lower": lower, "upper": upper}
    system = accounts(shared, names, totals, read_identities(identities, names), power, settings)
    values = solve(system, rho)
    notes = (_report_anchors(system) if rho == 1 else []) + _report_negatives(system, values)
    if system.give.any():
        most = np.abs(system.C.apply(values) - system.Y).max()
        notes.append(f"{np.count_nonzero(system.give):,} totals may give way; the most is {most:.6g}")
    before = system.discrepancies(system.room.base)
    values, before = (np.ascontiguousarray(own.reshape(-1, system.n).T) for own in (values, before))
    title = f"Reconciliation (rho {rho:.6g}, power {power:g})"
    return Reconciliation(shared, title, names, totals, system.identities.texts, values, before, tuple(notes))


def _some(system: Accounts, chosen: Bools) -> str:
    names = [options.shown(system.names[j]) for j in np.flatnonzero(chosen)]
    return ", ".join(names[:5]) + f" and {len(names) - 5:,} more" * (len(names) > 5)


def _report_anchors(system: Accounts) -> list[str]:
    """An identity anchors a series once all its others are anchored or held."""
    identities = system.identities
    terms = (abs(identities.A[np.flatnonzero(identities.low == identities.high)]) > 0).astype(float)
    loose = ~has_own_anchor(system) & system.room.scale.reshape(-1, system.n).any(axis=1)
    while (settled := loose & (terms.T @ (terms @ loose == 1) > 0)).any():
        loose &= ~settled
    if not loose.any():
        return []
    text = (
        f"at rho=1 nothing anchors the level of {_some(system, loose)}, which may move far; give totals, or lower rho"
    )
    return [warn(text, IdentificationWarning)]


def _report_negatives(system: Accounts, values: Floats) -> list[str]:
    x, values = system.shared.x, values.reshape(-1, system.n)
    turned = (x.min(axis=0) >= 0) & ~(system.totals < 0).any(axis=1) & (values.min(axis=1) < -1e-12 * x.max(axis=0))
    if not turned.any():
        return []
    return [
        warn(
            f"the adjustment gives negative values to {_some(system, turned)}; lower=0 prevents that",
            NegativeValuesWarning,
        )
    ]

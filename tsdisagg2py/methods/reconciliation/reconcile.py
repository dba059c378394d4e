"""Reconciliation: many series that keep their movements and their totals, and satisfy identities in every period."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Bools, Floats
from tsdisagg2py.errors import IdentificationWarning, InputError, NegativeValuesWarning
from tsdisagg2py.methods.alterability import read_rho
from tsdisagg2py.methods.reconciliation.accounts import Accounts, accounts, by_series, read_system
from tsdisagg2py.methods.reconciliation.doubts import report_doubts
from tsdisagg2py.methods.reconciliation.identities import read_identities
from tsdisagg2py.methods.reconciliation.result import Reconciliation
from tsdisagg2py.methods.reconciliation.solving import has_own_anchor, solve
from tsdisagg2py.methods.reconciliation.tolerance import with_least_moves
from tsdisagg2py.outputs.rounding import Limits
from tsdisagg2py.outputs.runs import recorded
from tsdisagg2py.warning import warn


@recorded
def reconcile(
    y: Any,
    x: Any,
    identities: str | Iterable[str],
    *,
    s: int | str | Sequence[int] | None = None,
    type: options.Type = "sum",
    da: int | None = None,
    dz: int | None = None,
    rho: float | None = None,
    power: float = 0.5,
    alterability: Any = 1,
    y_alterability: Any = 0,
    lower: Any = None,
    upper: Any = None,
    known: Any = None,
    tolerance: Any = 0,
) -> Reconciliation:
    """Adjust the series in x as smoothly as possible, so that they meet their totals and the identities.

    Args:
        y: A table of totals for some of x's series, by name. None is no totals, and "keep" is x's own annual sums.
        x: A table of preliminary series.
        identities: Strings such as "total = a + b" or "a - 0.3 * `b c` <= 0", or one text with a line for each.
        s, type, da, dz: As for `tsdisagg2()`.
        rho, power: As for `cholette`. At rho=0 and power=0.5, each period is raked on its own.
        alterability, y_alterability, lower, upper: As for `cholette`: one for all series, or a dict or table by name.
        known: Values to keep, such as published history: a table or dict by name.
        tolerance: Totals that contradict the identities may each move by this much, and move as little as they can.
            A number, or a dict by name.

    Examples:
        >>> from tsdisagg2py import models
        >>> x = {"a": [10, 11, 12, 13], "b": [20, 21, 22, 23], "total": [31, 32, 35, 36]}
        >>> table = models.reconcile(None, x, "total = a + b", alterability={"total": 0})
        >>> table.round().values[:, :2].sum(axis=1).tolist()
        [31.0, 32.0, 35.0, 36.0]
    """
    power = options.number("power", power)
    shared, names, totals = read_system(y, x, s, type, da, dz)
    rho = read_rho(rho, shared)
    settings = {"alterability": alterability, "y_alterability": y_alterability}
    settings |= {"known": known, "lower": lower, "upper": upper}
    given = accounts(shared, names, totals, read_identities(identities, names), power, settings)
    system = with_least_moves(given, by_series("tolerance", tolerance, 0, names, _read_tolerance)[:, 0])
    limits = _limits(system)
    values = solve(system, rho)
    notes = _report_anchors(system) if rho == 1 else []
    notes += report_doubts(system, values, not notes) + _report_negatives(system, values) + _moves(given, system)
    totals[~np.isnan(shared.y)] = system.totals.T
    if system.give.any():
        most = np.abs(system.C.apply(values) - system.Y).max()
        notes.append(f"{np.count_nonzero(system.give):,} totals may give way; the most is {most:.6g}")
    before = system.discrepancies(system.room.base)
    values, before = (np.ascontiguousarray(own.reshape(-1, system.n).T) for own in (values, before))
    title = f"Reconciliation (rho {rho:.6g}, power {power:g})"
    texts = system.identities.texts
    return Reconciliation(shared, title, names, totals, texts, values, before, tuple(notes), limits, isinstance(y, str))


def _read_tolerance(name: str, value: Any) -> Floats:
    if (number := options.number(name, value)) < 0:
        raise InputError(f"{name} must not be negative, but is {number:g}")
    return np.array([number])


def _limits(system: Accounts) -> Limits:
    least, most = system.room.least, system.room.most
    return (least, most) if np.isfinite(least).any() or np.isfinite(most).any() else None


def _moves(given: Accounts, moved: Accounts) -> list[str]:
    before, after = given.totals, moved.totals
    return [
        f"the total of {options.shown(given.names[j])} for {given.shared.total_label(i)} moved by "
        f"{after[j, i] - before[j, i]:+.6g}, from {before[j, i]:.12g} to {after[j, i]:.12g}"
        for i, j in np.argwhere(np.abs(after - before).T > 0).tolist()
    ]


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

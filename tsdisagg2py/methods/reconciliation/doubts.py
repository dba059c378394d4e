"""Discrepancies and adjustments that are far too large to be errors of measurement, with their likely cause."""

from collections.abc import Iterator

import numpy as np

from tsdisagg2py.arrays import Bools, Floats
from tsdisagg2py.errors import LargeAdjustmentWarning
from tsdisagg2py.methods.reconciliation.accounts import Accounts
from tsdisagg2py.options import shown
from tsdisagg2py.warning import warn

LARGE_DISCREPANCY = 0.25  # as a share of one side of an identity, or of a total
LARGE_ADJUSTMENT = 0.5  # as a share of a value
SMALL_ITEM = 0.02  # of the terms of its identities: a smaller item is often there to take up discrepancies
LISTED = 3


def _typical(values: Floats) -> Floats:
    """Each value's size. A small one goes by the mean size of its row."""
    return np.maximum(np.abs(values), np.abs(values).mean(axis=1, keepdims=True))


def _periods(accounts: Accounts, chosen: Bools) -> str:
    rows = np.flatnonzero(chosen)
    span = accounts.shared.span_label(rows[0], rows[-1] + 1)
    return span if len(rows) == rows[-1] + 1 - rows[0] else f"{len(rows):,} periods of {span}"


def _are_indexes(accounts: Accounts, x: Floats) -> Bools:
    """The series that vary, and are 100 over some year or in their first period."""
    width = min(accounts.shared.timeline.per_year, accounts.n)
    running = np.cumsum(np.pad(x, ((0, 0), (1, 0))), axis=1)
    means = (running[:, width:] - running[:, :-width]) / width
    return ((np.abs(means - 100) < 0.05).any(axis=1) | (x[:, 0] == 100)) & (np.ptp(x, axis=1) > 0)


def _of_totals(accounts: Accounts, x: Floats, is_index: Bools) -> Iterator[tuple[str, int]]:
    C = accounts.shared.aggregation
    if not C.N:
        return
    own, sizes = C.apply(x.T).T, C.apply(_typical(x).T).T
    far = np.abs(accounts.totals - own) > LARGE_DISCREPANCY * np.fmax(sizes, np.abs(accounts.totals))
    for j in np.flatnonzero(far.any(axis=1)).tolist():
        i = int(far[j].argmax())
        cause = "it may be in other units, or count other things"
        if is_index[j] or not own[j, i]:
            cause = "it looks like an index, not a level" if own[j, i] else "it may have been filled with zeros"
        later = f", and is as far off in {far[j].sum() - 1:,} later totals" * bool(far[j].sum() > 1)
        text = f"{shown(accounts.names[j])} gives {own[j, i]:.6g} for {accounts.shared.total_label(i)}"
        yield f"{text}, where its total is {accounts.totals[j, i]:.6g}{later}; {cause}, so benchmark it first", j


def _of_identities(accounts: Accounts, x: Floats, is_index: Bools, named: list[int]) -> Iterator[tuple[str, int]]:
    A, typical = abs(accounts.identities.A), _typical(x)
    misses = np.abs(accounts.discrepancies(x.ravel())).reshape(-1, accounts.n)
    constants = np.abs(np.clip(0.0, *accounts.sides)).reshape(misses.shape)
    far = misses > LARGE_DISCREPANCY * (A @ typical + constants) / 2
    of_indexes = A @ (typical * is_index[:, None])  # an index among the parts leaves out more than its own size
    far |= (of_indexes > 0) & (misses > of_indexes).all(axis=1, keepdims=True)
    for i in np.flatnonzero(far.any(axis=1)).tolist():
        terms = A[[i]].indices
        if np.isin(terms, named).any():
            continue
        zeros, indexes = terms[~x[terms][:, far[i]].any(axis=1)], terms[is_index[terms]]
        cause = "a series may be missing from it, have the wrong sign, or be in other units"
        if len(zeros):
            cause = f"{shown(accounts.names[zeros[0]])} is zero there, as if filled with zeros for lack of data"
        elif len(indexes):
            cause = f"{shown(accounts.names[indexes[0]])} looks like an index, not a level"
        text = f"{accounts.identities.label(i)} is off by up to {misses[i].max():.6g} in {_periods(accounts, far[i])}"
        yield f"{text}; {cause}", -1


def _of_adjustments(accounts: Accounts, x: Floats, values: Floats) -> Iterator[tuple[str, int]]:
    moves = np.abs(values - x) * np.isnan(accounts.constraints.known).reshape(x.shape)
    gross = abs(accounts.identities.A).T @ (abs(accounts.identities.A) @ np.abs(x).mean(axis=1))
    is_balance = ((x.min(axis=1) < 0) & (x.max(axis=1) > 0)) | ~x.any(axis=1)  # such a series has no size of its own
    far = moves > LARGE_ADJUSTMENT * np.maximum(_typical(x), SMALL_ITEM * gross[:, None])
    far &= ~is_balance[:, None]
    for j in np.flatnonzero(far.any(axis=1)).tolist():
        t = int(np.argmax(moves[j] * far[j]))
        text = f"{shown(accounts.names[j])} moves far in {_periods(accounts, far[j])}, at most from {x[j, t]:.6g}"
        yield f"{text} to {values[j, t]:.6g}; it may be bearing the discrepancies of larger series that are held", j


def report_doubts(accounts: Accounts, values: Floats, is_anchored: bool) -> list[str]:
    x = np.ascontiguousarray(accounts.shared.x.T)
    is_index = _are_indexes(accounts, x)
    found = list(_of_totals(accounts, x, is_index))
    found += _of_identities(accounts, x, is_index, [j for _, j in found])
    if is_anchored and not found:
        found += _of_adjustments(accounts, x, values.reshape(x.shape))
    texts = [text for text, _ in found]
    if not texts:
        return []
    more = f". And {len(texts) - LISTED:,} more" * (len(texts) > LISTED)
    text = f"far too large for an error of measurement: {'. '.join(texts[:LISTED])}{more}"
    return [warn(f"{text}. The adjustment spreads this to other series and periods", LargeAdjustmentWarning)]

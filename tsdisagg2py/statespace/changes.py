"""Rough measures of a sample's movements, which scale and start the searches."""

import numpy as np
from scipy.special import fdtrc

from tsdisagg2py.arrays import Floats, binary_unit
from tsdisagg2py.statespace.system import Sample

SEASONAL_LEVEL = 1e-3  # of the test for seasons


def spreads(sample: Sample) -> Floats:
    """For each series, the deviation of a one-period step, were it a random walk with drift."""
    found = []
    for C, columns in zip(sample.aggregations, sample.columns(), strict=True):
        centres = C.centres
        levels = np.column_stack([centres, columns / C.row_sums[:, None]])
        steps = np.diff(levels, axis=0) / np.sqrt(np.diff(centres))[:, None]
        size = np.abs(steps).max(axis=0, initial=0.0)
        X = steps[:, :-1] / np.where(size[:-1] > 0, size[:-1], 1.0)
        left = steps[:, -1] - X @ np.linalg.lstsq(X, steps[:, -1], rcond=None)[0] if len(steps) else steps[:, -1]
        spread = np.sqrt(left @ left / max(1, len(left)))
        found.append(spread if spread > 1e-9 * size[-1] else size[-1] or np.abs(levels[:, -1]).max() or 1.0)
    return np.array(found)


def common_changes(sample: Sample) -> Floats:
    """Period × series: the changes between the periods of the coarsest series. NaN outside a series' span."""
    coarsest = sample.coarsest.complete()
    rows, columns = np.arange(float(coarsest.n)), []
    for C, Y in zip(sample.aggregations, sample.totals, strict=True):
        centres, levels = C.centres, Y / C.row_sums
        if np.array_equal(C.edges, coarsest.edges):
            means = np.interp(coarsest.centres, centres, levels)
        else:
            means = coarsest.apply(np.interp(rows, centres, levels)) / coarsest.row_sums
        inside = (coarsest.edges[:-1] >= C.edges[0]) & (coarsest.edges[1:] <= C.edges[-1])
        columns.append(np.diff(np.where(inside, means, np.nan)))
    return np.column_stack(columns)


def best_observed_first(sample: Sample) -> list[int]:
    return sorted(range(len(sample.totals)), key=lambda i: -len(sample.totals[i]))


def correlation_root(sample: Sample) -> Floats:
    """A root of the correlations of `common_changes`, slightly shrunk. It is triangular in `best_observed_first`."""
    changes = common_changes(sample)
    seen = ~np.isnan(changes)
    centred = np.nan_to_num(changes - np.nansum(changes, axis=0) / np.maximum(seen.sum(axis=0), 1))
    size = np.linalg.norm(centred, axis=0)
    unit = centred / np.where(size > 0, size, 1.0)
    shrunk = 0.95 * unit.T @ unit
    np.fill_diagonal(shrunk, 1.0)
    order = best_observed_first(sample)
    root = np.empty_like(shrunk)
    root[order] = np.linalg.cholesky(shrunk[np.ix_(order, order)])
    return root


def is_seasonal(series: Floats, period: int) -> bool:
    """An F test that the changes have the same mean in every season. NaN is a gap."""
    changes = np.diff(series / binary_unit(np.nan_to_num(series)))
    rows = np.flatnonzero(~np.isnan(changes))
    if not 2 <= period <= len(rows) / 2:
        return False
    changes, season = changes[rows], rows % period
    means = np.bincount(season, changes)[season] / np.bincount(season)[season]
    between = np.var(means)
    within = np.var(changes - means)
    df = len(changes) - period
    return bool(fdtrc(period - 1, df, between / (period - 1) / max(within / df, 1e-30)) < SEASONAL_LEVEL)

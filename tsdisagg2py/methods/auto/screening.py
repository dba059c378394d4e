"""Among many indicators, the models worth a fit: each alone, and all together, weighted by their evidence."""

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.methods.auto.filters import TEMPER
from tsdisagg2py.methods.auto.layout import SampleLayout
from tsdisagg2py.methods.auto.thresholds import degree

MANY = 3
MOMENTUM = 0.5  # the autocorrelation that changes between totals are taken to have
COST = 0.5  # of each indicator, in log weight
MOST_MODELS = 10
NEGLIGIBLE, TIED = 0.01, 0.99  # of the best model's weight. All that tie with it are fitted.


def _whitened(means: Floats, frame: SampleLayout) -> Floats:
    """Changes without their usual growth, seasons and momentum, in columns of length one."""
    changes = np.diff(means, axis=0)
    cycle = frame.per_year if len(changes) >= 3 * frame.per_year else 1
    season = np.rint((frame.centres[1:] - frame.centres[0]) / frame.spacing).astype(int) % cycle
    for own in set(season.tolist()):
        changes[season == own] -= changes[season == own].mean(axis=0)
    changes = np.vstack([changes[:1] * np.sqrt(1 - MOMENTUM**2), changes[1:] - MOMENTUM * changes[:-1]])
    return changes / np.hypot(np.linalg.norm(changes, axis=0), 1e-5)


def _unexplained(D: Floats, together: bool) -> Floats:
    """The share of the last column that each other one leaves, and then all of them."""
    alone = 1 - (D[:, -1] @ D[:, :-1]) ** 2
    if not together:
        return alone
    X, y = D[:, :-1], D[:, -1]
    return np.append(alone, 1 - y @ X @ np.linalg.solve(X.T @ X + 1e-10 * np.eye(X.shape[1]), X.T @ y))


def subsets(y: Floats, x: Floats, chosen: tuple[int, ...], frame: SampleLayout) -> dict[tuple[int, ...], float]:
    """y and x are the totals' means, in units of their size, and `chosen` are the indicators to weigh."""
    k, free = len(chosen), len(y) - 2
    if k < MANY:
        return {chosen: 1.0}
    means = np.column_stack([x[:, chosen], y])
    in_logs = degree(means.min(axis=0), 0.0, 0.01)
    logs = in_logs * np.log(np.maximum(means, 1e-9)) + (1 - in_logs) * means
    models = [(j,) for j in chosen] + [chosen] * (k < free)
    counts = np.array(list(map(len, models)))
    left = np.minimum(*(_unexplained(_whitened(own, frame), k < free) for own in (means, logs)))
    evidence = -TEMPER * free / 2 * np.log(np.maximum(left, 1e-8) * max(free, 1) / np.maximum(free - counts, 1))
    evidence -= COST * counts
    weights = np.exp(evidence - evidence.max())
    first_left_out = np.sort(weights)[-MOST_MODELS - 1] if len(models) > MOST_MODELS else 0.0
    weights -= np.clip(first_left_out, NEGLIGIBLE, TIED)  # so a model fades out, and does not drop out
    return {model: own / weights[weights > 0].sum() for model, own in zip(models, weights, strict=True) if own > 0}

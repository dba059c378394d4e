"""The seasonals that the series of a SUTSE model share."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import IdentificationError, IdentificationWarning, InputError
from tsdisagg2py.methods.structural.model import Season, Structure
from tsdisagg2py.statespace.changes import common_changes, spreads
from tsdisagg2py.statespace.kalman import check_state_size
from tsdisagg2py.statespace.system import Sample
from tsdisagg2py.warning import warn


def _seasons_seen(C: Aggregation, period: int) -> int:
    """How many distinct seasons a series' observations fall into."""
    return len(np.unique(C.starts % period))


def with_seasonals(
    structure: Structure, names: Sequence[str], kind: str, period: int, rank: int
) -> tuple[Structure, list[str]]:
    """Each seasonal is that of one of the best-observed series, and the other series load on them."""
    sample, notes = structure.sample, []
    check_state_size(len(sample.offset), rank * (period - 1) + 1)
    seen = [_seasons_seen(C, period) for C in sample.aggregations]
    showing = sorted((i for i in range(len(seen)) if seen[i] == period), key=lambda i: (len(sample.totals[i]), i))
    if not showing:
        raise IdentificationError(f"no series is observed in each of the {period} seasons, so they are not identified")
    if len(showing) < rank:
        raise IdentificationError(
            f"seasonal_rank={rank} needs as many series that are observed in each of the {period} seasons, "
            f"and there are {len(showing)}; use seasonal_rank={len(showing)}"
        )
    references = sorted(showing[-rank:])
    loadings, free = np.ones((len(seen), rank)), []
    loadings[references] = np.eye(rank)
    for i in (i for i in range(len(seen)) if i not in references and kind != "identical"):
        loadings[i] = _trend_loadings(sample, i, references)
        if seen[i] > 1:
            free.append(i)
        elif "seasonal_loadings" not in structure.fixed:
            text = (
                f"the totals of {names[i]} hide its seasons, so its seasonal loading is not identified; "
                f"it is set to {' and '.join(f'{value:.4g}' for value in loadings[i])}, "
                f"the slope of its changes on those of {' and '.join(names[j] for j in references)}"
            )
            notes.append(warn(text, IdentificationWarning))
    effects = [_fixed_effects(sample, i, period) for i in free] if kind == "common" else []
    X = np.concatenate([sample.X, *effects], axis=2)
    season = Season(period, loadings, tuple(free), tuple(references))
    return replace(structure, sample=replace(sample, X=X), season=season, diffuse_effects=X.shape[2]), notes


def _trend_loadings(sample: Sample, i: int, references: list[int]) -> Floats:
    """The regression of one series' low-frequency changes on others': the paper's stand-in for loadings."""
    changes = common_changes(sample)[:, [i, *references]]
    changes = changes[~np.isnan(changes).any(axis=1)]
    if len(changes) < 2 + len(references) or not np.ptp(changes[:, 1:], axis=0).all():
        return spreads(sample)[i] / spreads(sample)[references] / len(references)
    changes -= changes.mean(axis=0)
    sizes = np.linalg.norm(changes[:, 1:], axis=0)
    return np.linalg.lstsq(changes[:, 1:] / sizes, changes[:, 0], rcond=1e-6)[0] / sizes


def _fixed_effects(sample: Sample, i: int, period: int) -> Floats:
    """One level for each season that series i shows, with a sum of zero over the year."""
    C = sample.aggregations[i]
    length = int(C.lengths[0])
    if period % length or (C.lengths != length).any():
        raise InputError("common seasonals need periods of equal length that divide seasonal_period; use 'similar'")
    dummies = np.eye(period // length)[(np.arange(C.n) - C.edges[0]) % period // length]
    effects = np.zeros((*sample.offset.shape, dummies.shape[1] - 1))
    effects[:, i] = dummies[:, :-1] - dummies[:, -1:]
    return effects

"""Step 5: the average of the models, in levels and in logs, and of the windows of a long sample."""

from typing import NamedTuple

import numpy as np

from tsdisagg2py.arrays import Floats, binary_unit
from tsdisagg2py.methods.auto.candidates import TEMPER, Candidates, candidates
from tsdisagg2py.methods.auto.design import Design, design
from tsdisagg2py.methods.auto.layout import SampleLayout

CAUTION = (
    2.0  # where there are totals, a model's weight is divided by this power of its variance, since errors are relative
)
WIDER, WIDER_AHEAD = 1.06, 1.1  # real errors have heavier tails than the models', most of all beyond the totals


class Findings(NamedTuple):
    """Averages over the models, for the summary."""

    in_logs: Floats
    residuals: Floats  # each part's share of the variance, or for a drift and seasons of the weight
    explained: Floats  # the share of the yearly changes
    slopes: Floats  # for each indicator, β/q
    noise: Floats  # the share of its short movements that count
    seasons: Floats  # how far y follows its seasons; NaN if they are not weighed on their own


class Average(NamedTuple):
    values: Floats
    stderr: Floats
    findings: Findings


def _normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _findings(design: Design, found: Candidates, weights: Floats) -> list[Floats]:
    """One scale's part of each finding."""
    share, beta, k = weights.sum(), weights @ found.coefficients, len(design.seasonal)
    seasons = np.full(k, np.nan)
    seasons[design.seasonal] = design.response @ beta
    slopes = beta[:k] / np.where(design.probe.scale > 0, design.probe.scale, np.inf)
    explained = share * (1 - design.probe.unexplained)
    return [
        share * design.log,
        weights @ np.minimum(found.residuals, 1),
        explained,
        slopes,
        share * design.kept_noise,
        seasons,
    ]


def _added(parts: list[list[Floats]]) -> list[Floats]:
    return [np.add.reduce(own) for own in zip(*parts, strict=True)]


def _mixture(designs: list[Design], frame: SampleLayout) -> tuple[Floats, Floats, list[Floats]]:
    found = [candidates(own, frame) for own in designs]
    evidence, paths, variances = (np.concatenate([own[field] for own in found]) for field in range(3))
    if len(designs) > 1:  # levels and logs compare in the unit of this window's own geometric mean
        evidence[len(found[0].evidence) :] -= TEMPER * (frame.C.N - 1) * designs[1].z.mean()
    risk = variances @ frame.inside + 1e-300
    plain, careful = _normalised(evidence), _normalised(evidence - CAUTION * np.log(risk))
    values = np.where(frame.inside, careful @ paths, plain @ paths)
    by_scale = np.split(careful, [len(found[0].evidence)])
    findings = [_findings(*own) for own in zip(designs, found, by_scale, strict=False)]
    return values, plain @ (variances + (paths - values) ** 2), _added(findings)


def average(y: Floats, x: Floats, frame: SampleLayout, has_profile: bool) -> Average:
    """y is the totals' means."""
    positive = y.min() > 0
    # With the geometric mean as the unit, the likelihoods of levels and of logs compare.
    unit = np.exp(np.log(y).mean()) if positive else np.abs(y).mean() or 1.0
    x = x / binary_unit(x)
    size = frame.means(np.abs(x)).mean(axis=0)
    x = x / np.where(size > 0, size, 1.0)
    designs = [design(y / unit, x, frame, log, has_profile) for log in (False, True)[: 1 + positive]]

    values, variances = np.zeros((2, len(x)))
    findings = []
    for window, totals, rows, weights in frame.windows():
        own_values, own_variances, own_findings = _mixture([own.part(totals, rows) for own in designs], window)
        values[rows] += weights[window.owner] * own_values
        variances[rows] += weights[window.owner] * own_variances
        findings.append([weights.sum() / len(y) * finding for finding in own_findings])
    stderr = np.sqrt(variances) * np.where(frame.inside, WIDER, WIDER_AHEAD)
    return Average(unit * values, unit * stderr, Findings(*_added(findings)))

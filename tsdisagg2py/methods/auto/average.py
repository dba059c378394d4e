"""Step 5: the average of the models, in levels and in logs, and of the windows of a long sample."""

from typing import NamedTuple

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.methods.auto.candidates import Candidates, candidates
from tsdisagg2py.methods.auto.design import CLEAR_OF_ZERO, Design, design, least_ratio
from tsdisagg2py.methods.auto.filters import TEMPER
from tsdisagg2py.methods.auto.layout import SampleLayout
from tsdisagg2py.methods.auto.observations import Observations
from tsdisagg2py.methods.auto.residuals import PARTS
from tsdisagg2py.methods.auto.thresholds import Choices, degree

CAUTION = 2.0  # within the sample, a model's weight is divided by this power of its variance, as errors are relative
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
    seasons[design.seasonal] = design.response @ beta[: design.response.shape[1]]
    slopes = beta[:k] / np.where(design.probe.scale > 0, design.probe.scale, np.inf)
    parts, mixes = np.zeros(len(PARTS)), found.residuals[:, :3]
    parts[:3], others = weights @ (mixes / mixes.sum(axis=1, keepdims=True)), weights @ (found.residuals[:, 3:] > 0)
    parts[3 : 3 + len(others)] = others
    explained = share * (1 - design.probe.unexplained)
    return [share * design.log, parts, explained, slopes, share * design.kept_noise, seasons]


def _added(parts: list[list[Floats]]) -> list[Floats]:
    return [np.add.reduce(own) for own in zip(*parts, strict=True)]


def _mixture(designs: list[Design], frame: SampleLayout) -> tuple[Floats, Floats, list[Floats]]:
    found = [candidates(own, frame) for own in designs]
    evidence, paths, variances = (np.concatenate([own[field] for own in found]) for field in range(3))
    if len(designs) > 1:  # levels and logs compare in the unit of this window's own geometric mean
        evidence[len(found[0].evidence) :] -= TEMPER * (len(designs[1].z) - 1) * designs[1].z.mean()
    risk = (variances + 1e-7) @ frame.inside  # among fits that are all but exact, the evidence decides
    plain = _normalised(evidence)
    careful = plain if frame.sees_rows else _normalised(evidence - CAUTION * np.log(risk))
    values = np.where(frame.inside, careful @ paths, plain @ paths)
    by_scale = np.split(careful, [len(found[0].evidence)])
    findings = [_findings(*own) for own in zip(designs, found, by_scale, strict=False)]
    return values, plain @ (variances + (paths - values) ** 2), _added(findings)


def _from_totals(designs: list[Design], frame: SampleLayout) -> Average:
    values, variances = np.zeros((2, frame.C.n))
    findings = []
    for window, totals, rows, weights in frame.windows():
        own_values, own_variances, own_findings = _mixture([own.part(totals, rows) for own in designs], window)
        values[rows] += weights[window.owner] * own_values
        variances[rows] += weights[window.owner] * own_variances
        findings.append([weights.sum() / frame.C.N * finding for finding in own_findings])
    return Average(values, np.sqrt(variances) * np.where(frame.inside, WIDER, WIDER_AHEAD), Findings(*_added(findings)))


def _informed(first: Average, designs: list[Design], frame: SampleLayout, seen: Observations, unit: float) -> Average:
    """The same models on all the observations. A window that has no further ones gets the seasons that others found."""
    values, variances, reach = np.zeros((3, frame.C.n))
    level, findings, shares = np.abs(designs[0].z)[frame.owner], [], 0.0
    for window, totals, rows, weights in frame.windows(len(seen.values)):
        if observed := seen.within(window, rows):
            path = np.maximum(first.values, 0.01 * level)[rows]
            parts = [own.part(totals, rows).on(observed, observed.values / unit, path) for own in designs]
            own_values, own_variances, own_findings = _mixture(parts, observed)
            for whole, own in ((values, own_values), (variances, own_variances), (reach, 1.0)):
                whole[rows] += weights[window.owner] * own
            findings.append([weights.sum() * finding for finding in own_findings])
            shares += weights.sum()
    if not shares:
        return first
    if reach.min() < 1 - 1e-9:
        size, season = level if len(designs) > 1 else np.ones(len(level)), np.arange(len(level)) % frame.cycle
        counted = reach * (variances > 1e-20)
        gains = np.bincount(season, (counted > 0) * (values - reach * first.values) / size)
        pattern: Floats = size * (gains / np.maximum(np.bincount(season, counted), 1e-9))[season]
        pattern -= frame.means(pattern)[frame.owner]
        usual = np.sum(variances / size**2) / max(counted.sum(), 1e-9) * size**2
        values += (1 - reach) * (first.values + pattern)
        variances += (1 - reach) * np.maximum(first.stderr**2 * ~frame.inside, usual)
    return Average(values, np.sqrt(variances), Findings(*(own / shares for own in _added(findings))))


def average(
    y: Floats,
    x: Floats,
    frame: SampleLayout,
    has_profile: bool,
    seen: Observations | None,
    choices: Choices,
    may_be_logs: bool = True,
) -> Average:
    """y is the totals' means, and x is in units of its size."""
    lowest = least_ratio(y) if seen is None else min(least_ratio(y), least_ratio(seen.values))
    positive = may_be_logs and bool(choices.take(degree(lowest, *CLEAR_OF_ZERO)))
    # With the geometric mean as the unit, the likelihoods of levels and of logs compare.
    unit = np.exp(np.log(y).mean()) if positive else np.abs(y).mean() or 1.0
    designs = [design(y / unit, x, frame, log, has_profile, choices) for log in (False, True)[: 1 + positive]]
    found = _from_totals(designs, frame)
    found = found if seen is None else _informed(found, designs, frame, seen, unit)
    return found._replace(values=unit * found.values, stderr=unit * found.stderr)

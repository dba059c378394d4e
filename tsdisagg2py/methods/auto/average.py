"""Step 5: the average of the models, in levels and in logs, and of the windows of a long sample."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.methods.auto.candidates import Candidates, candidates
from tsdisagg2py.methods.auto.design import Design, design
from tsdisagg2py.methods.auto.filters import TEMPER
from tsdisagg2py.methods.auto.layout import SampleLayout
from tsdisagg2py.methods.auto.observations import Observations
from tsdisagg2py.methods.auto.thresholds import Choices

CAUTION = 2.0  # within the sample, a model's weight is divided by this power of its variance, as errors are relative
WIDER, WIDER_AHEAD = 1.06, 1.1  # real errors have heavier tails than the models', most of all beyond the totals


class Findings(NamedTuple):
    """Averages over the models, for the summary. Like all arrays here, they start with an axis of series."""

    in_logs: Floats
    residuals: Floats  # the first three parts' shares of the variance, and the weight of own seasons and of a drift
    explained: Floats  # the share of the yearly changes
    slopes: Floats  # for each indicator, β/q
    noise: Floats  # the share of its short movements that count
    seasons: Floats  # how far y follows its seasons; NaN if they are not weighed on their own


class Average(NamedTuple):
    values: Floats  # of the rows, and then of any sums of them
    stderr: Floats
    findings: Findings


def _normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    return (weights / weights.sum(axis=1, keepdims=True))[:, None]


def _findings(design: Design, found: Candidates, weights: Floats) -> list[Floats]:
    """One scale's part of each finding."""
    share, beta, scale = weights.sum(axis=2), weights @ found.coefficients, design.probe.scale
    seasons = np.where(design.seasonal, design.response(beta)[:, 0], np.nan)
    slopes, mixes = beta[:, 0, : scale.shape[1]] / np.where(scale > 0, scale, np.inf), found.residuals[..., :3]
    has = np.stack([found.residuals[..., 3:4].any(axis=2), found.drifts > 0], axis=2)
    parts = (weights @ np.concatenate([mixes / mixes.sum(axis=2, keepdims=True), has], axis=2))[:, 0]
    explained = (share * (1 - design.probe.unexplained))[:, 0]
    return [share[:, 0] * design.log, parts, explained, slopes, share * design.kept_noise, seasons]


def _added(parts: list[list[Floats]]) -> list[Floats]:
    return [np.add.reduce(own) for own in zip(*parts, strict=True)]


def _mixture(designs: list[Design], frame: SampleLayout, sums: Floats | None) -> tuple[Floats, Floats, list[Floats]]:
    found, n = [candidates(own, frame, sums) for own in designs], frame.C.n
    evidence, paths, variances = (np.concatenate([own[field] for own in found], axis=1) for field in range(3))
    count = found[0].evidence.shape[1]
    if len(designs) > 1:  # levels and logs compare in the unit of this window's own geometric mean
        evidence[:, count:] -= TEMPER * (designs[1].z.shape[1] - 1) * designs[1].z.mean(axis=1, keepdims=True)
    risk = (variances[..., :n] + 1e-7) @ frame.inside  # among fits that are all but exact, the evidence decides
    plain = _normalised(evidence)
    careful = plain if frame.sees_rows else _normalised(evidence - CAUTION * np.log(risk))
    values = np.where(frame.inside, careful @ paths[..., :n], plain @ paths[..., :n])
    values = values if sums is None else np.concatenate([values, values @ sums.T], axis=2)
    findings = [_findings(*own) for own in zip(designs, found, np.split(careful, [count], axis=2), strict=False)]
    return values[:, 0], (plain @ (variances + (paths - values) ** 2))[:, 0], _added(findings)


class _Windows:
    """The weighted sum of the windows' fits. A sum of rows goes by the windows that hold all its rows."""

    def __init__(self, frame: SampleLayout, count: int, sums: Any) -> None:
        self.sums, self.n, self.share = sums, frame.C.n, 0.0
        self.reach = np.zeros(self.n + (0 if sums is None else sums.shape[0]))
        self.values, self.variances = np.zeros((2, count, len(self.reach)))
        self.findings: list[list[Floats]] = []

    def add(self, designs: list[Design], frame: SampleLayout, rows: slice, weights: Floats) -> None:
        """`weights` are those of the window's rows."""
        places, sums, share = np.arange(self.n)[rows], None, weights.sum()
        if self.sums is not None:
            terms = self.sums != 0
            held = np.flatnonzero(terms[:, rows] @ np.ones(len(places)) == terms @ np.ones(self.n))
            sums = self.sums[held][:, rows].toarray()
            means = (sums != 0) @ weights / np.maximum(np.count_nonzero(sums, axis=1), 1)
            places, weights = np.append(places, self.n + held), np.append(weights, means + 1e-9)
        values, variances, findings = _mixture(designs, frame, sums)
        self.values[:, places] += weights * values
        self.variances[:, places] += weights * variances
        self.reach[places] += weights
        self.share += share
        self.findings.append([share * finding for finding in findings])

    def average(self) -> Average:
        whole = np.where(self.reach > 0, self.reach, 1.0)
        findings = Findings(*(own / self.share for own in _added(self.findings)))
        return Average(self.values / whole, np.sqrt(self.variances / whole), findings)


def _from_totals(designs: list[Design], frame: SampleLayout, sums: Any) -> Average:
    windows, wider = _Windows(frame, len(designs[0].z), sums), np.where(frame.inside, WIDER, WIDER_AHEAD)
    for window, totals, rows, weights in frame.windows():
        windows.add([own.part(totals, rows) for own in designs], window, rows, weights[window.owner])
    if sums is not None:
        wider = np.append(wider, np.where((sums != 0) @ (1.0 - frame.inside) > 0, WIDER_AHEAD, WIDER))
    found = windows.average()
    return found._replace(stderr=found.stderr * wider)


def _informed(first: Average, designs: list[Design], frame: SampleLayout, seen: Observations, sums: Any) -> Average:
    """One series, on all its observations. A window that has no further ones gets the seasons that others found."""
    windows, level, n = _Windows(frame, 1, sums), np.abs(designs[0].z[0])[frame.owner], frame.C.n
    for window, totals, rows, weights in frame.windows(len(seen.values)):
        if observed := seen.within(window, rows):
            path = np.maximum(first.values[:, :n], 0.01 * level)[:, rows]
            parts = [own.part(totals, rows).on(observed, observed.values[None], path) for own in designs]
            windows.add(parts, observed, rows, weights[window.owner])
    if not windows.share:
        return first
    found, reach = windows.average(), np.minimum(windows.reach, 1.0)
    if reach[:n].min() > 1 - 1e-9:
        return found
    size, season = level if len(designs) > 1 else np.ones(n), np.arange(n) % frame.cycle
    counted = reach[:n] * (found.stderr[0, :n] > 1e-10)
    gains = np.bincount(season, counted * (found.values - first.values)[0, :n] / size)
    pattern: Floats = size * (gains / np.maximum(np.bincount(season, counted), 1e-9))[season]
    pattern -= frame.means(pattern)[frame.owner]
    usual = counted @ (found.stderr[0, :n] / size) ** 2 / max(counted.sum(), 1e-9) * size**2
    variances = np.append(np.maximum(first.stderr[0, :n] ** 2 * ~frame.inside, usual), first.stderr[0, n:] ** 2)
    pattern = pattern if sums is None else np.append(pattern, sums @ pattern)
    values = reach * found.values + (1 - reach) * (first.values + pattern)
    return Average(values, np.sqrt(reach * found.stderr**2 + (1 - reach) * variances), found.findings)


def average(
    y: Floats,
    x: Floats,
    frame: SampleLayout,
    choices: Choices,
    in_logs: bool,
    has_profile: bool = False,
    seen: Observations | None = None,
    sums: Any = None,
) -> Average:
    """y is series × the totals' means, and x series × indicators × rows, in units of their size.

    Further observations, and a sparse matrix of sums to estimate, are for a single series.
    """
    # With the geometric mean as the unit, the likelihoods of levels and of logs compare.
    unit = (np.exp(np.log(y).mean(axis=1)) if in_logs else np.abs(y).mean(axis=1))[:, None]
    unit[unit == 0] = 1.0
    designs = [design(y / unit, x, frame, log, has_profile, choices) for log in (False, True)[: 1 + in_logs]]
    found = _from_totals(designs, frame, sums)
    if seen is not None:
        found = _informed(found, designs, frame, replace(seen, values=seen.values / unit[0]), sums)
    return found._replace(values=unit * found.values, stderr=unit * found.stderr)

"""What `auto` says of its estimate: the lines of the summary, and its warnings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsdisagg2py.arrays import Floats, binary_unit
from tsdisagg2py.errors import IdentificationWarning
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.methods.auto.average import Average
from tsdisagg2py.methods.auto.candidates import FEW
from tsdisagg2py.methods.auto.design import GUESSED_CHANGE
from tsdisagg2py.methods.auto.residuals import PARTS
from tsdisagg2py.methods.auto.uses import Indicators, Use
from tsdisagg2py.warning import warn

TRUST = ((0.75, "closely"), (0.4, "in good part"), (0.15, "a little"), (0.0, "hardly at all"))
COUNTS = 0.05  # the least weight of an indicator that the summary names
FAR = 2.0  # times the widest swing that following an indicator, or y's own steps, would give
SURE = 0.95  # a fit that explains this much of ten or more totals needs no warning


class Weighted(NamedTuple):
    weight: float
    use: Use
    fit: Average


def _mean(fits: Sequence[Weighted], field: str, indicator: int | None = None) -> Floats:
    """Over these fits, of a finding or of one indicator's part of it."""
    found = [getattr(own.fit.findings, field)[0] for own in fits]
    if indicator is not None:
        found = [values[own.use.weighed.index(indicator)] for values, own in zip(found, fits, strict=True)]
    return sum(own.weight * values for own, values in zip(fits, found, strict=True)) / sum(own.weight for own in fits)  # type: ignore[return-value]


def _share(weight: float) -> str:
    return f" (in models with {weight:.0%} of the weight)" if weight < 0.995 else ""


def _weighed_line(name: str, j: int, fits: Sequence[Weighted]) -> str:
    slope, noise, seasons = (float(_mean(fits, field, j)) for field in ("slopes", "noise", "seasons"))
    trust, weight = next(words for least, words in TRUST if abs(slope) >= least), sum(own.weight for own in fits)
    line = f"y moves {'against' if slope < 0 else 'with'} {name} {trust}{_share(weight)}; "
    line += f"{noise:.0%} of its short-term movement is passed on to y."
    if np.isnan(seasons):
        return line
    if seasons * weight < -0.01:
        warn(f"y's totals move against {name}, so its seasons are reversed; check its sign", IdentificationWarning)
    return (
        f"{line} Its seasonal pattern is {'reversed' if seasons < 0 else 'followed'} at {abs(seasons):.0%} of its size."
    )


def describe(fits: Sequence[Weighted], names: Sequence[str], totals: int) -> list[str]:
    lines = ["There is no indicator, so the series is a smooth path through the totals."] * (not names)
    weights = np.zeros((len(Use._fields), len(names)))
    for own in fits:
        for kind, chosen in enumerate(own.use):
            weights[kind, list(chosen)] += own.weight
    for how, own_weights in zip(("in proportion", "by addition"), weights[1:], strict=True):
        for j in np.flatnonzero(own_weights >= COUNTS).tolist():
            lines.append(f"y follows {names[j]} {how}{_share(own_weights[j])}, since the totals cannot weigh it.")
    named = [j for j in np.argsort(-weights[0].round(2), kind="stable").tolist() if weights[0, j] >= COUNTS]
    lines += [_weighed_line(names[j], j, [own for own in fits if j in own.use.weighed]) for j in named]
    if weighing := [own for own in fits if own.use.weighed] * bool(named):
        if len(weighing) > 1 and (rest := np.count_nonzero(weights.sum(axis=0) < COUNTS)):
            lines.append(f"The other {rest} indicators have under {COUNTS:.0%} of the weight each.")
        is_alone = all(len(own.use.weighed) == 1 for own in weighing)
        subject = (
            "It explains" if len(named) == 1 else "On average each explains" if is_alone else "Together they explain"
        )
        measured = all(totals > len(own.use.weighed) + 2 for own in weighing)
        explained = f"{subject} {_mean(weighing, 'explained'):.0%} of y's changes."
        lines.append(explained if measured else "There are too few totals to measure how much that explains.")
    lines.append(f"Models in logs have {_mean(fits, 'in_logs'):.0%} of the weight, and those in levels the rest.")
    *shares, seasons, drift = _mean(fits, "residuals")
    lines.append(f"The residual is {', '.join(f'{own:.0%} {part}' for own, part in zip(shares, PARTS, strict=False))}.")
    lines.append(f"Models with a drift have {drift:.0%} of the weight.")
    lines += [f"Models with a seasonal pattern of y's own have {seasons:.0%} of the weight."] * bool(seasons)
    if totals <= FEW:
        lines.append(f"So few totals cannot show the error, so the bands assume changes of {GUESSED_CHANGE:.0%}.")
    return lines


def overreach(indicators: Indicators, totals: Floats, values: Floats, explained: Floats) -> Floats:
    """Series × rows: each one's distance from its total, over the most that y's steps and x's swings account for."""
    frame, count = indicators.frame, len(totals)
    unit = binary_unit(totals.T)[:, None]
    y, n = totals / unit, frame.C.n

    def by_series(columns: Floats) -> Floats:
        return columns.T.reshape(count, -1, *columns.shape[:-1])

    means, one_sign = indicators.means[frame.owner], by_series(indicators.has_one_sign)[..., None]
    in_proportion = (
        by_series(np.abs(indicators.x - means) / np.maximum(np.abs(means), 0.1)) * np.abs(y)[:, None, frame.owner]
    )
    added = by_series(np.abs(indicators.given - frame.means(indicators.given)[frame.owner])) / unit[..., None]
    followed = one_sign * in_proportion + (1 - one_sign) * np.minimum(added, np.abs(y).max(axis=1)[:, None, None])
    beyond = np.maximum(1, np.abs(np.arange(n) - frame.centres[frame.owner]) / frame.spacing)
    allowed = followed.max(axis=(1, 2))[:, None] + np.abs(np.diff(y)).max(axis=1, initial=1e-3)[:, None] * beyond
    is_sure = (explained > SURE) & (frame.C.N >= 10)
    return np.abs(values / unit - y[:, frame.owner]) / (FAR * allowed) * ~is_sure[:, None]


def report_reach(problem: Problem, indicators: Indicators, values: Floats, fits: Sequence[Weighted]) -> list[str]:
    """Warn of an estimate that swings far more than the totals and the indicators themselves do."""
    if not any(own.use.weighed for own in fits):
        return []
    (reach,) = overreach(indicators, indicators.totals[None], values[None], np.atleast_1d(_mean(fits, "explained")))
    if reach[row := int(reach.argmax())] <= 1:
        return []
    text = (
        f"the estimate is {values[row]:.4g} in {problem.label(row)}, far from the totals' level of "
        f"{indicators.totals[indicators.frame.owner[row]]:.4g}: the totals move much more than the indicator's do, "
        "so its swings are magnified; compare with denton"
    )
    return [warn(text, IdentificationWarning) + "."]

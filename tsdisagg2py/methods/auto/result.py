"""What `auto` returns, and its summary in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.methods.auto.average import Findings
from tsdisagg2py.methods.auto.residuals import PARTS
from tsdisagg2py.outputs.report import heading
from tsdisagg2py.outputs.result import StatisticalResult
from tsdisagg2py.outputs.rounding import Limits
from tsdisagg2py.outputs.stored import stored

TRUST = ((0.75, "closely"), (0.4, "in good part"), (0.15, "a little"), (0.0, "hardly at all"))


@stored("auto")
@dataclass(frozen=True, eq=False, repr=False)
class AverageResult(StatisticalResult):
    """An average of models. It has bands, but no one likelihood or set of parameters."""

    _stderr: Floats
    _lower: Floats
    _upper: Floats
    _report: str

    def summary(self) -> str:
        """How far each indicator was trusted, the scale, and the kind of residual."""
        return f"{heading(self._title, self._problem)}\n\n{self._report}"

    def _allowed(self) -> Limits:
        return self._lower, self._upper

    def _standard_errors(self) -> Floats:
        return self._stderr

    def _degrees_of_freedom(self) -> float:
        return max(self._problem.aggregation.N - 1, 1)

    def _bounds(self, level: float) -> Floats:
        return np.clip(super()._bounds(level), self._lower[:, None], self._upper[:, None])


def _indicator_line(name: str, slope: float, noise: float, seasons: float) -> str:
    trust = next(words for least, words in TRUST if abs(slope) >= least)
    line = f"y moves {'against' if slope < 0 else 'with'} {name} {trust}; {noise:.0%} of its short movements count."
    if np.isnan(seasons):
        return line
    return f"{line} Its seasons are {'reversed' if seasons < 0 else 'followed'} at {abs(seasons):.0%} of their size."


def describe(findings: Findings, names: Sequence[str]) -> list[str]:
    """`names` are those of the indicators that were weighed."""
    lines = list(map(_indicator_line, names, findings.slopes, findings.noise, findings.seasons))
    if names:
        subject = "It explains" if len(names) == 1 else "Together they explain"
        lines.append(f"{subject} {findings.explained:.0%} of y's changes.")
    lines.append(f"Models in logs have {findings.in_logs:.0%} of the weight, and those in levels the rest.")
    shares = [f"{share:.0%} {part}" for part, share in zip(PARTS[:3], findings.residuals, strict=False)]
    lines.append(f"The residual is {', '.join(shares)}.")
    for part, share in zip(("a drift", "seasons of y's own"), findings.residuals[3:], strict=False):
        lines.append(f"Models with {part} have {share:.0%} of the weight.")
    return lines

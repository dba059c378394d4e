"""What `auto` returns."""

from dataclasses import dataclass

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.outputs.report import heading
from tsdisagg2py.outputs.result import StatisticalResult
from tsdisagg2py.outputs.rounding import Limits
from tsdisagg2py.outputs.stored import stored


@stored("auto")
@dataclass(frozen=True, eq=False, repr=False)
class AverageResult(StatisticalResult):
    """An average of models. It has bands, but no one likelihood or set of parameters."""

    _stderr: Floats
    _lower: Floats
    _upper: Floats
    _report: str
    _of_sums: Floats | None = None  # where the rows are days, the standard errors of the target's periods

    def summary(self) -> str:
        """How far each indicator was trusted, the scale, and the kind of residual."""
        return f"{heading(self._title, self._problem)}\n\n{self._report}"

    def _gathered_errors(self) -> Floats | None:
        return self._of_sums

    def _allowed(self) -> Limits:
        return self._lower, self._upper

    def _standard_errors(self) -> Floats:
        return self._stderr

    def _degrees_of_freedom(self) -> float:
        return max(self._problem.aggregation.N - 1, 1)

    def _bounds(self, level: float) -> Floats:
        return np.clip(super()._bounds(level), self._lower[:, None], self._upper[:, None])

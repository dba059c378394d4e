"""A model of z = ln y under the constraint C exp(z) = Y, by repeated linearisation (Proietti, 2004)."""

from dataclasses import dataclass, field, replace

import numpy as np

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import ConvergenceError, NumericalError
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.methods.regression.model import RegressionModel, Settings
from tsdisagg2py.statespace.smoothing import Smoothed

MAX_LINEARISATIONS = 100
MEMORY = 8  # earlier steps that the acceleration draws on
LONGEST_STEP = 1.0  # in logs


@dataclass(frozen=True, eq=False)
class ExactLogModel:
    approximate: RegressionModel
    C: Aggregation
    Y: Floats
    _solved: list[tuple[Floats, Floats]] = field(default_factory=list)  # parameters and z, to start the next from

    @classmethod
    def of(cls, settings: Settings, problem: Problem) -> "ExactLogModel | None":
        """None where the linear model is exact already."""
        if settings.log != "exact" or not problem.aggregation.is_flow:
            return None
        return cls(settings.linear(problem), problem.aggregation, problem.totals)

    def _around(self, z: Floats) -> RegressionModel:
        """Expand ln(C exp z) = ln Y, which is closer to linear than the sum is."""
        level = np.exp(np.clip(z - self.C.repeat(self.approximate.Y), -300, 300))
        sums = self.C.apply(level)
        shares = replace(self.C, factors=level * self.C.repeat(1.0 / sums))
        return replace(self.approximate, C=shares, Y=np.log(self.Y / sums) - self.approximate.Y + shares.apply(z))

    def linearised(self, free: Floats) -> tuple[RegressionModel, Smoothed]:
        """The linear model whose solution is the point that it was expanded around, by Anderson's acceleration."""
        near = [z for own, z in reversed(self._solved) if np.abs(own - free).max(initial=0.0) < 0.05]
        z = near[0] if near else self.approximate.smoothed(free).values[:, 0]
        points: list[Floats] = []
        steps: list[Floats] = []
        for _ in range(MAX_LINEARISATIONS):
            model = self._around(z)
            smoothed = model.smoothed(free)
            step = smoothed.values[:, 0] - z
            change = np.abs(step).max()
            if change < 1e-11:
                self._solved[:] = [*self._solved[-20:], (free, z)]
                return model, smoothed
            points, steps = [*points[-MEMORY:], z], [*steps[-MEMORY:], step]
            moved, changed = np.diff(points, axis=0).T, np.diff(steps, axis=0).T
            move = step - (moved + changed) @ np.linalg.lstsq(changed, step, rcond=1e-10)[0]
            if move @ step <= 0:  # it heads for a saddle, so start afresh
                move, points, steps = step, points[-1:], steps[-1:]
            z = z + move * min(1.0, LONGEST_STEP / np.abs(move).max())
        raise ConvergenceError(
            f"the exact log model still moved by {change:.2g} after {MAX_LINEARISATIONS} iterations; "
            "use log='approximate', or a model in levels"
        )

    def objective(self, batch: Floats, objective: str = "likelihood") -> Floats:
        heights = np.full(len(batch), np.nan)
        for i, free in enumerate(batch):
            try:
                model, smoothed = self.linearised(free)
            except NumericalError:
                continue  # the search turns back from such a point, and the final fit reports it
            terms = smoothed.terms.with_diffuse(model.diffuse_coefficients(free))
            heights[i] = model.height(terms, free[None], objective)[0]
        return heights

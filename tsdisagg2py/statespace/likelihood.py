"""The Gaussian likelihood, from the terms that every route computes."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tsdisagg2py.arrays import Floats, triangle
from tsdisagg2py.errors import NumericalError
from tsdisagg2py.statespace.kalman import Kalman
from tsdisagg2py.statespace.system import Sample, System


class Terms(NamedTuple):
    """For a batch of models. The regression columns are the diffuse ones, the fixed ones, then the data."""

    logdet: Floats  # of the observations' covariance; NaN for a singular model
    squares: Floats  # model × column: the squared pivots of the whitened columns. The last is q.
    observations: int
    diffuse: int  # of diffuse columns

    def with_diffuse(self, coefficients: int) -> "Terms":
        return self._replace(diffuse=self.diffuse + coefficients)

    @property
    def sigma2(self) -> Floats:
        """The scale that maximises the likelihood."""
        return self.squares[:, -1] / (self.observations - self.diffuse)

    def loglik(self, sigma2: float | None = 1.0) -> Floats:
        """The diffuse likelihood as KFAS and JDemetra+ count it. With no `sigma2`, at its best value."""
        m = self.observations - self.diffuse
        with np.errstate(divide="ignore", invalid="ignore"):
            fit = m * (1.0 + np.log(self.sigma2)) if sigma2 is None else m * np.log(sigma2) + m * self.sigma2 / sigma2
            start = np.log(self.squares[:, : self.diffuse]).sum(axis=1) if self.diffuse else 0.0
            return -0.5 * (m * np.log(2 * np.pi) + start + fit + self.logdet)


def square_triangle(white: Floats) -> Floats:
    """The triangular factor of the whitened columns, with zeros where they outnumber the rows."""
    missing = max(0, white.shape[-1] - white.shape[-2])
    return triangle(np.concatenate([white, np.zeros((*white.shape[:-2], missing, white.shape[-1]))], axis=-2))


def kalman_terms(systems: Iterable[System], sample: Sample) -> Terms:
    """The general route."""
    logdet, squares = [], []
    for system in systems:
        columns = system.A.shape[1] + sample.X.shape[2] + 1
        try:
            kalman = Kalman(system, sample.aggregations, columns)
        except NumericalError:
            logdet.append(np.nan)
            squares.append(np.ones(columns))
        else:
            logdet.append(kalman.logdet)
            squares.append(square_triangle(kalman.augmented(sample).innovations[kalman.seen]).diagonal() ** 2)
    return Terms(np.array(logdet), np.array(squares), sum(map(len, sample.totals)), system.A.shape[1])

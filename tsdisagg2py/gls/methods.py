"""The six methods, and the residual process that they share."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtbtrs

from tsdisagg2py.arrays import Floats


class Method(NamedTuple):
    title: str
    integrated: bool  # whether the residual has the unit root D
    rho: float | None  # None: searched, or given by the caller
    terms: tuple[str, ...] | None  # its own regressors; None: the caller's c and x


METHODS = {
    "cl1": Method("Chow and Lin (independent residuals)", False, 0.0, None),
    "cl2": Method("Chow and Lin (AR1 residuals)", False, None, None),
    "f": Method("Fernandez", True, 0.0, None),
    "l": Method("Litterman", True, None, None),
    "bfl1": Method("Boot, Feibes and Lisman (first differences)", True, 0.0, ("c",)),
    "bfl2": Method("Boot, Feibes and Lisman (second differences)", True, 1.0, ("c", "t")),
}


@dataclass(frozen=True)
class Residual:
    """The residual u, with A = I − ρL and white noise ε of unit variance.

    Stationary: Au = ε, where A[0, 0] = √(1 − ρ²). Integrated: ADu = ε, from a start at zero.
    """

    integrated: bool
    rho: float

    @property
    def first_variance(self) -> float:
        """The variance of the first value of u."""
        return 1.0 if self.integrated else 1.0 / ((1.0 - self.rho) * (1.0 + self.rho))

    def accumulate(self, shocks: Floats) -> Floats:
        """Run the recursion of u over a vector or the columns of a matrix, from a start at zero."""
        bands = np.full((2, len(shocks)), -self.rho, order="F")
        u = dtbtrs(bands, shocks, uplo="L", diag="U")[0]
        return np.cumsum(u, axis=0) if self.integrated else u


def design_matrix(names: tuple[str, ...], x: Floats) -> Floats:
    """X: the constant "c" and the trend "t" where `names` starts with them, then the indicators."""
    own = [np.ones(len(x)) if name == "c" else np.arange(1.0, len(x) + 1) for name in names if name in ("c", "t")]
    return np.column_stack([*own, x])

"""Ω, C and W as the manual writes them: explicit matrices."""

import numpy as np
from scipy.linalg import toeplitz
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtrs

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Floats
from tsdisagg2py.gls.methods import Residual

MAX_CANCELLATION = 1e5  # W's Cholesky factor may lose five digits, and no more


def omega(residual: Residual, n: int) -> Floats:
    """Ω, the n × n covariance of the residual for unit innovation variance."""
    if not residual.integrated:
        return toeplitz(residual.rho ** np.arange(n) * residual.first_variance)  # (7), (8)
    root = residual.accumulate(np.eye(n))  # (AD)⁻¹
    return root @ root.T  # (10), (12), (13), (14)


class ExplicitW:
    """W = CΩC′ = RR′, by dense linear algebra."""

    def __init__(self, residual: Residual, aggregation: Aggregation) -> None:
        C = aggregation.matrix()
        covariance = omega(residual, aggregation.n)
        self.omega_Ct, self.omega_diagonal = covariance @ C.T, covariance.diagonal().copy()
        W = C @ self.omega_Ct  # (6)
        self.R, failed = dpotrf(W, lower=True)
        pivots = self.R.diagonal() ** 2
        largest = np.abs(self.omega_Ct).max() * C.sum(axis=1).max()
        self.accurate = not failed and largest < MAX_CANCELLATION * pivots.min()
        self.logdet = float(np.log(pivots).sum()) if self.accurate else np.nan

    def whiten(self, low: Floats) -> Floats:
        """R⁻¹ low."""
        return dtrtrs(self.R, low, lower=True)[0]

    def variance(self) -> Floats:
        """The diagonal of Ω − ΩC′W⁻¹CΩ."""
        return np.maximum(self.omega_diagonal - np.sum(self.whiten(self.omega_Ct.T) ** 2, axis=0), 0.0)

    def distribute(self, e: Floats) -> Floats:
        """ΩC′W⁻¹e."""
        return self.omega_Ct @ dpotrs(self.R, e, lower=True)[0]

"""W in banded form: the same numbers as the explicit matrices, in time linear in N.

Let Φ apply 1 − ρˢB to the low-frequency series, and 1 − B too if the residual is integrated.
Because 1 − ρˢLˢ = (1 − ρL)(1 + ρL + … + ρˢ⁻¹Lˢ⁻¹), the filtered aggregate ΦCu = Θε is a finite
moving average of the innovations. So M = ΦWΦ′ has as many off-diagonals as Φ has lags, and
|M| = |W|. This needs evenly spaced observations without gaps.
"""

import numpy as np
from scipy.linalg.lapack import dpbtrf, dtbtrs

from tsdisagg2py.aggregation import Aggregation, period_weights
from tsdisagg2py.arrays import Floats, triangle
from tsdisagg2py.errors import NumericalError
from tsdisagg2py.gls.methods import Residual

MANY_COLUMNS = 12  # beyond this, LAPACK's QR beats Gram-Schmidt on all values of ρ at once


def _moving_sum(rows: Floats, s: int) -> Floats:
    """Convolve each row with s ones."""
    running = np.cumsum(rows, axis=1)
    running[:, s:] = running[:, s:] - running[:, :-s]
    return running


def _moving_average_weights(rhos: Floats, integrated: bool, w: Floats) -> Floats:
    """θ[g, b, j]: the weight, at rhos[g], of the j-th innovation from the end of the period b back."""
    s, blocks = len(w), 2 + integrated
    theta = np.zeros((len(rhos), blocks * s))
    delay = int(np.argmax(w[::-1]))  # a stock only delays the weights; a flow spreads them over s
    theta[:, delay] = w.max()
    theta[:, delay + 1 : delay + s] = rhos[:, None]
    np.cumprod(theta[:, delay : delay + s], axis=1, out=theta[:, delay : delay + s])
    for _ in range(bool(w.all()) + integrated):
        theta = _moving_sum(theta, s)
    return theta.reshape(len(rhos), blocks, s)


def squared_pivots(white: Floats) -> Floats:
    """ρ × column: the squared length of each whitened column after Gram-Schmidt, which overwrites them."""
    squares = np.empty(white.shape[:2])
    for j, column in enumerate(white):
        products = np.einsum("kgi,gi->kg", white[j:], column)
        squares[j] = products[0]
        if j + 1 < len(white):
            white[j + 1 :] -= (products[1:] / products[0])[:, :, None] * column
    return squares.T


class BandedGrid:
    """M = RR′ at several values of ρ, factored at once as one block-diagonal banded matrix."""

    def __init__(self, rhos: Floats, integrated: bool, stationary: bool, aggregation: Aggregation) -> None:
        s, N = int(aggregation.lengths[0]), aggregation.N
        self.integrated = integrated
        self.decay = rhos**s
        self.theta = _moving_average_weights(rhos, integrated, period_weights(aggregation.type, s))
        blocks = self.theta.shape[1]
        products = self.theta @ self.theta.transpose(0, 2, 1)
        M = np.empty((len(rhos), N, blocks))  # M[g, i, lag] is the entry (i + lag, i)
        for lag in range(blocks):
            # Innovations before the sample are absent, so the first columns have fewer terms.
            terms = np.cumsum(products.diagonal(-lag, 1, 2), axis=1)
            M[:, :, lag] = terms[:, -1:]
            M[:, : blocks - lag, lag] = terms[:, :N]
        if stationary:
            # A stationary start gives the first innovation the variance 1/(1 − ρ²).
            first = self.theta[:, :N, -1]
            extra = first * (rhos**2 / ((1.0 - rhos) * (1.0 + rhos)))[:, None]
            reach = first.shape[1]
            for lag in range(reach):
                M[:, : reach - lag, lag] += extra[:, lag:] * first[:, : reach - lag]
        for lag in range(1, blocks):
            M[:, -lag:, lag] = 0.0  # no link to the next value of ρ
        self.R, failed = dpbtrf(M.reshape(-1, blocks).T, lower=True, overwrite_ab=True)
        if failed:
            raise NumericalError(f"W is singular to double precision at rho={rhos[(failed - 1) // N]:g}")
        self.logdet = 2.0 * np.log(self.R[0]).reshape(-1, N).sum(axis=1)

    def whiten(self, low: Floats) -> Floats:
        """R⁻¹Φ low, for an N × k matrix, indexed by [column, ρ, period]."""
        columns = np.ascontiguousarray(low.T)
        if self.integrated:
            columns = np.diff(columns, axis=1, prepend=0.0)
        lagged = np.zeros_like(columns)
        lagged[:, 1:] = columns[:, :-1]
        filtered = lagged[:, None, :] * -self.decay[:, None]
        filtered += columns[:, None, :]
        solved = dtbtrs(self.R, filtered.reshape(len(columns), -1).T, uplo="L", overwrite_b=True)[0]
        return solved.T.reshape(filtered.shape)

    def likelihood_terms(self, ZY: Floats) -> tuple[Floats, Floats]:
        """ln|W| at each ρ, and the squared length of each whitened column after Gram-Schmidt."""
        white = self.whiten(ZY)
        if len(white) > MANY_COLUMNS and white.shape[2] >= len(white):
            return self.logdet, triangle(white.transpose(1, 2, 0)).diagonal(axis1=1, axis2=2) ** 2
        return self.logdet, squared_pivots(white)


class BandedW:
    """W at one value of ρ."""

    def __init__(self, residual: Residual, aggregation: Aggregation) -> None:
        self.residual, self.n = residual, aggregation.n
        self.grid = BandedGrid(np.array([residual.rho]), residual.integrated, not residual.integrated, aggregation)
        self.logdet = float(self.grid.logdet[0])

    def whiten(self, low: Floats) -> Floats:
        """R⁻¹Φ low."""
        return self.grid.whiten(low)[:, 0].T

    def distribute(self, e: Floats) -> Floats:
        """ΩC′W⁻¹e: the expected innovations Θ′M⁻¹Φe, run through the residual's recursion."""
        multipliers = dtbtrs(self.grid.R, self.whiten(e.reshape(len(e), -1)), uplo="L", trans="T")[0]
        theta = self.grid.theta[0, :, ::-1]
        N, s = len(e), theta.shape[1]
        shocks = np.zeros((self.n, multipliers.shape[1]))
        by_period = shocks[: N * s].reshape(N, s, -1)
        for back, weights in enumerate(theta[:N]):
            by_period[: N - back] += multipliers[back:, None] * weights[:, None]
        shocks[0] *= self.residual.first_variance
        return self.residual.accumulate(shocks).reshape(-1, *e.shape[1:])

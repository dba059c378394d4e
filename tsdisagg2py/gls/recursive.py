"""W for any C: gaps, backcasts and periods of unequal length, in time linear in N.

The past reaches a period only through the state α = (u, v) at its start, where v is the AR(1)
part of the residual: u itself, or Δu if it is integrated. So W's Cholesky factor follows from a
recursion over the low-frequency periods, a Kalman filter. Its backward pass gives ΩC′W⁻¹e and
the variance of u given the totals.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import compress, groupby, islice, repeat
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtbtrs

from tsdisagg2py.aggregation import Aggregation, period_weights
from tsdisagg2py.arrays import Floats, triangle
from tsdisagg2py.gls.methods import Residual

BLOCK = 256  # periods whose intermediate results are held at a time
SETTLED = 2e-15


class Stretch(NamedTuple):
    """A run of m periods. Its total and its final state are o = Aα + Bε. The first axis is ρ."""

    A: Floats  # 3 × 2
    B: Floats  # 3 × m
    h: Floats  # the response of u to an innovation, at lags 0 to m − 1


def _stretch(rhos: Floats, integrated: bool, w: Floats) -> Stretch:
    powers = rhos[:, None] ** np.arange(len(w))
    h = np.cumsum(powers, axis=1) if integrated else powers
    B = np.zeros((len(rhos), 3, len(w)))
    reach = len(w) - int(np.argmax(w[::-1] > 0))  # later innovations do not touch the total
    B[:, 0, :reach] = (w[0] * np.cumsum(h, axis=1) if w.all() else h[:, :reach])[:, ::-1]
    B[:, 1], B[:, 2] = h[:, ::-1], powers[:, ::-1]
    A = np.empty((len(rhos), 3, 2))
    A[:, :, 0] = integrated * np.array([w.sum(), 1.0, 0.0])
    A[:, :, 1] = rhos[:, None] * B[:, :, 0]  # the old v acts like a first innovation of ρv
    return Stretch(A, B, h)


class Steps(NamedTuple):
    """What the recursion knows of some periods, given the earlier totals. The axes start with ρ and period."""

    A: Floats
    P: Floats  # the covariance of its opening state
    f: Floats  # the variance of its total; infinite if that is unobserved
    gain: Floats  # the regression of its closing state on its total

    def bands(self) -> Floats:
        """α[i + 1] = (A − gain·A₀)α[i] + gain·total is a banded triangular system in all the states."""
        count, periods = self.f.shape
        bands = np.zeros((count, periods + 1, 2, 4))
        for old in (0, 1):
            bands[:, :-1, old, 2 - old : 4 - old] = self.gain * self.A[:, :, :1, old] - self.A[:, :, 1:, old]
        return bands.reshape(-1, 4).T

    def errors(self, bands: Floats, totals: Floats, start: Floats | float) -> tuple[Floats, Floats]:
        """The one-step errors of column × period totals, as column × ρ × period, and the closing states."""
        count, periods = self.f.shape
        states = np.empty((len(totals), count, periods + 1, 2))
        states[:, :, 0] = start
        for j in (0, 1):
            np.multiply(self.gain[:, :, j], totals[:, None], out=states[:, :, 1:, j])
        solved = dtbtrs(bands, states.reshape(len(totals), -1).T, uplo="L", diag="U", overwrite_b=True)[0]
        states = solved.T.reshape(states.shape)
        predicted = self.A[:, :, 0, 0] * states[:, :, :-1, 0] + self.A[:, :, 0, 1] * states[:, :, :-1, 1]
        return totals[:, None] - predicted, states[:, :, -1]


class RecursiveGrid:
    """The recursion at several values of ρ at once."""

    def __init__(self, rhos: Floats, integrated: bool, stationary: bool, C: Aggregation) -> None:
        self.rhos, self.stationary = rhos, stationary
        # The backcast and the extrapolation count as two more periods, both unobserved.
        edges = np.concatenate([[0], C.edges, [C.n]])
        kept = edges[1:] > edges[:-1]
        self.starts = edges[:-1][kept]
        self.lengths = np.diff(edges)[kept]
        self.observed = np.concatenate([[False], C.observed, [False]])[kept]
        self.stretches = {
            m: _stretch(rhos, integrated, period_weights(C.type, m)) for m in np.unique(self.lengths).tolist()
        }

    def _one_by_one(self) -> Iterator[tuple[Floats, ...]]:
        """Among like periods the covariance soon settles, and the same step is then given again."""
        noise = {m: B @ B.transpose(0, 2, 1) for m, (_, B, _) in self.stretches.items()}
        P = np.zeros((len(self.rhos), 2, 2))
        if self.stationary:
            P[:, 1, 1] = 1.0 / ((1.0 - self.rhos) * (1.0 + self.rhos))
        for (m, observed), run in groupby(zip(self.lengths.tolist(), self.observed.tolist(), strict=True)):
            A, left = self.stretches[m].A, sum(1 for _ in run)
            while left:
                S = A @ P @ A.transpose(0, 2, 1) + noise[m]
                f = S[:, :1, :1] if observed else np.full((len(P), 1, 1), np.inf)
                gain = S[:, 1:, :1] / f
                step, later = (A, P, f[:, 0, 0], gain[:, :, 0]), S[:, 1:, 1:] - gain * S[:, :1, 1:]
                settled = left % 8 == 0 and (np.abs(later - P) <= SETTLED * np.abs(S[:, 1:, 1:])).all()
                count = left if settled else 1
                yield from repeat(step, count)
                P, left = later, left - count

    def _blocks(self, size: int) -> Iterator[tuple[slice, Steps, Floats]]:
        """Runs of periods, with their steps and bands."""
        steps, steady = self._one_by_one(), None
        for first in range(0, len(self.lengths), size):
            run = list(islice(steps, size))
            if not (run[-1] is steady and len(run) == size):
                fresh = np.array([i == 0 or step is not run[i - 1] for i, step in enumerate(run)])
                fields = zip(*compress(run, fresh), strict=True)
                block = Steps(*(np.array(field).swapaxes(0, 1).take(fresh.cumsum() - 1, axis=1) for field in fields))
                bands, steady = block.bands(), run[0] if run[0] is run[-1] else None
            yield slice(first, first + size), block, bands

    @cached_property
    def whole(self) -> tuple[Steps, Floats]:
        return next(self._blocks(len(self.lengths)))[1:]

    def spread(self, low: Floats) -> Floats:
        """Column × period, with zeros where there is no total."""
        totals = np.zeros((low.shape[1], len(self.lengths)))
        totals[:, self.observed] = low.T
        return totals

    @cached_property
    def logdet(self) -> Floats:
        return np.log(self.whole[0].f[:, self.observed]).sum(axis=1)

    def whiten(self, low: Floats) -> Floats:
        """R⁻¹ low, for an N × k matrix, indexed by [column, ρ, period]."""
        steps, bands = self.whole
        return (steps.errors(bands, self.spread(low), 0.0)[0] / np.sqrt(steps.f))[:, :, self.observed]

    def likelihood_terms(self, ZY: Floats) -> tuple[Floats, Floats]:
        """As for the banded form. The whitened rows are folded into a QR factor as they come."""
        totals, state = self.spread(ZY), np.zeros((ZY.shape[1], len(self.rhos), 2))
        logdet, T = np.zeros(len(self.rhos)), np.zeros((len(self.rhos), 0, ZY.shape[1]))
        for part, steps, bands in self._blocks(BLOCK):
            errors, state = steps.errors(bands, totals[:, part], state)
            logdet += np.log(steps.f[:, self.observed[part]]).sum(axis=1)
            T = triangle(np.concatenate([T, (errors / np.sqrt(steps.f)).transpose(1, 2, 0)], axis=1))
        return logdet, T.diagonal(axis1=1, axis2=2) ** 2


class RecursiveW:
    """W at one value of ρ."""

    def __init__(self, residual: Residual, C: Aggregation) -> None:
        self.residual, self.C = residual, C
        self.grid = RecursiveGrid(np.array([residual.rho]), residual.integrated, not residual.integrated, C)
        self.A, self.P, self.f, self.gain = (field[0] for field in self.grid.whole[0])
        self.logdet = float(self.grid.logdet[0])

    def whiten(self, low: Floats) -> Floats:
        """R⁻¹ low."""
        return self.grid.whiten(low)[:, 0].T

    def distribute(self, e: Floats) -> Floats:
        """ΩC′W⁻¹e: the expected innovations, run through the residual's recursion."""
        grid, (steps, bands) = self.grid, self.grid.whole
        surprises = steps.errors(bands, grid.spread(e.reshape(len(e), -1)), 0.0)[0][:, 0] / self.f
        later = np.zeros((len(surprises), len(self.f) + 1, 2))  # what the later totals say of each opening state
        later[:, :-1] = surprises[:, :, None] * self.A[:, 0]
        solved = dtbtrs(bands, later.reshape(len(later), -1).T, uplo="L", trans="T", diag="U", overwrite_b=True)[0]
        later = solved.T.reshape(later.shape)[:, 1:]
        scores = np.dstack([surprises - np.sum(self.gain * later, axis=2), later])  # the gradient in each period's o
        shocks = np.empty((len(scores), self.C.n))
        for m, stretch in grid.stretches.items():
            alike = grid.lengths == m
            shocks[:, grid.starts[alike, None] + np.arange(m)] = scores[:, alike] @ stretch.B[0]
        shocks[:, 0] *= self.residual.first_variance
        return self.residual.accumulate(shocks.T).reshape(-1, *e.shape[1:])

    def variance(self) -> Floats:
        """The diagonal of Ω − ΩC′W⁻¹CΩ."""
        # Within a period, u = Fα + Hε. These are F, HB′ and the diagonal of HH′ for each length.
        shapes = {
            m: (
                np.column_stack([np.full(m, float(self.residual.integrated)), self.residual.rho * h[0]]),
                self.residual.accumulate(B[0].T),
                np.cumsum(h[0] ** 2),
            )
            for m, (_, B, h) in self.grid.stretches.items()
        }
        variance, later = np.empty(self.C.n), np.zeros((2, 2))
        surprise = np.eye(2, 3, k=1)  # takes o to the part of the closing state that the total leaves open
        for i in reversed(range(len(self.f))):
            start, m, A, P = self.grid.starts[i], self.grid.lengths[i], self.A[i], self.P[i]
            surprise[:, 0] = -self.gain[i]
            information = surprise.T @ later @ surprise  # what this total and the later ones say of o
            information[0, 0] += 1.0 / self.f[i]
            later = A.T @ information @ A
            F, HBt, own = shapes[m]
            FP = F @ P
            covariance = FP @ A.T + HBt
            explained = (covariance @ information * covariance).sum(axis=1)
            variance[start : start + m] = (FP * F).sum(axis=1) + own - explained
        return np.maximum(variance, 0.0)

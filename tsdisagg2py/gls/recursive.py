"""W for any C: gaps, backcasts and periods of unequal length, in time linear in N.

The past reaches a period only through the state α = (u, v) at its start, where v is the AR(1)
part of the residual: u itself, or Δu if it is integrated. So W's Cholesky factor follows from a
recursion over the low-frequency periods, a Kalman filter. Its backward pass gives ΩC′W⁻¹e and
the variance of u given the totals.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tsdisagg2py.aggregation import Aggregation, period_weights
from tsdisagg2py.arrays import Floats, triangle
from tsdisagg2py.gls.methods import Residual

BLOCK = 1024  # periods whose intermediate results are held at a time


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


class Step(NamedTuple):
    """What the recursion knows of one period, given the earlier totals."""

    P: Floats  # the covariance of its opening state
    f: Floats  # the variance of its total; infinite if that is unobserved
    gain: Floats  # the regression of its closing state on its total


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

    def steps(self) -> Iterator[Step]:
        noise = {m: B @ B.transpose(0, 2, 1) for m, (_, B, _) in self.stretches.items()}
        P = np.zeros((len(self.rhos), 2, 2))
        if self.stationary:
            P[:, 1, 1] = 1.0 / ((1.0 - self.rhos) * (1.0 + self.rhos))
        for m, observed in zip(self.lengths.tolist(), self.observed, strict=True):
            A = self.stretches[m].A
            S = A @ P @ A.transpose(0, 2, 1) + noise[m]
            f = S[:, :1, :1] if observed else np.full((len(P), 1, 1), np.inf)
            gain = S[:, 1:, :1] / f
            yield Step(P, f, gain)
            P = S[:, 1:, 1:] - gain * S[:, :1, 1:]

    def likelihood_terms(self, ZY: Floats) -> tuple[Floats, Floats]:
        """As for the banded form. The whitened rows are folded into a QR factor as they come."""
        logdet = np.zeros(len(self.rhos))
        rows = []
        totals = iter(ZY)
        state = np.zeros((len(self.rhos), 2, ZY.shape[1]))
        for m, observed, (_, f, gain) in zip(self.lengths.tolist(), self.observed, self.steps(), strict=True):
            predicted = self.stretches[m].A @ state
            state = predicted[:, 1:]
            if observed:
                error = next(totals) - predicted[:, :1]
                state = state + gain * error
                logdet += np.log(f[:, 0, 0])
                rows.append(error / np.sqrt(f))
            if len(rows) == BLOCK:
                rows = [triangle(np.concatenate(rows, axis=1))]
        return logdet, triangle(np.concatenate(rows, axis=1)).diagonal(axis1=1, axis2=2) ** 2


class RecursiveW:
    """W at one value of ρ."""

    def __init__(self, residual: Residual, C: Aggregation) -> None:
        self.residual, self.C = residual, C
        self.grid = grid = RecursiveGrid(np.array([residual.rho]), residual.integrated, not residual.integrated, C)
        count = len(grid.lengths)
        self.P = np.empty((count, 2, 2))
        self.f = np.empty(count)
        self.gain = np.empty((count, 2))
        for i, (P, f, gain) in enumerate(grid.steps()):
            self.P[i], self.f[i], self.gain[i] = P[0], f[0, 0, 0], gain[0, :, 0]
        self.logdet = float(np.log(self.f[grid.observed]).sum())

    @cached_property
    def A(self) -> list[Floats]:
        by_length = {m: stretch.A[0] for m, stretch in self.grid.stretches.items()}
        return [by_length[m] for m in self.grid.lengths.tolist()]

    def _errors(self, low: Floats) -> Floats:
        """Each period's one-step prediction error. An unobserved period's has no weight later."""
        errors = np.zeros((len(self.f), low.shape[1]))
        errors[self.grid.observed] = low
        state = np.zeros((2, low.shape[1]))
        for A, gain, error in zip(self.A, self.gain[:, :, None], errors, strict=True):
            predicted = A @ state
            error -= predicted[0]
            state = predicted[1:] + gain * error
        return errors

    def whiten(self, low: Floats) -> Floats:
        """R⁻¹ low."""
        return (self._errors(low) / np.sqrt(self.f)[:, None])[self.grid.observed]

    def distribute(self, e: Floats) -> Floats:
        """ΩC′W⁻¹e: the expected innovations, run through the residual's recursion."""
        scores = np.zeros((len(self.f), 3))  # the log-likelihood's gradient in each period's o
        scores[:, 0] = self._errors(e[:, None])[:, 0] / self.f
        later = np.zeros(2)
        for A, gain, score in zip(self.A[::-1], self.gain[::-1], scores[::-1], strict=True):
            score[0] -= gain @ later
            score[1:] = later
            later = score @ A
        shocks = np.empty(self.C.n)
        for m, stretch in self.grid.stretches.items():
            alike = self.grid.lengths == m
            shocks[self.grid.starts[alike, None] + np.arange(m)] = scores[alike] @ stretch.B[0]
        shocks[0] *= self.residual.first_variance
        return self.residual.accumulate(shocks)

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

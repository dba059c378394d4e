"""A linear model in the form that aggregation works on, after Casals, Jerez and Sotoca (2009)."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import schur, solve_discrete_lyapunov

from tsdisagg2py.arrays import Floats, Frozen
from tsdisagg2py.errors import NumericalError
from tsdisagg2py.statespace.system import System, companion, padded

UNOBSERVABLE = 1e-11  # a direction this weak, against the size of F and G, does not count as a state
UNREACHABLE = 1e-12
NEAR_UNIT = 1e-3  # rounding scatters a repeated unit root, a fourfold one by about 1e-4


@dataclass(frozen=True, eq=False)
class Realisation(Frozen):
    """x[t+1] = Fx[t] + Γu[t] + Ea[t] and z[t] = Gx[t] + Du[t] + La[t], where a is white with covariance I.

    z and u are measured in `units` and `input_units`, so that ranks can be judged free of the data's.
    """

    F: Floats
    Gamma: Floats
    E: Floats
    G: Floats
    D: Floats
    L: Floats
    units: Floats
    input_units: Floats

    def within(self, basis: Floats) -> "Realisation":
        """With the state confined to the span of some orthonormal columns."""
        V = basis
        return replace(self, F=V.T @ self.F @ V, Gamma=V.T @ self.Gamma, E=V.T @ self.E, G=self.G @ V)

    def with_noise(self, deviation: float) -> "Realisation":
        """With independent white noise on each series."""
        noise = deviation * np.eye(len(self.L))
        return replace(self, E=np.pad(self.E, ((0, 0), (0, len(noise)))), L=np.hstack([self.L, noise]))

    def responses(self, lags: int, to_inputs: bool = False) -> Floats:
        """Ψ, lag × series × shock: z's response to a, or to u."""
        impact, state = (self.D, self.Gamma) if to_inputs else (self.L, self.E)
        found = [impact]
        for _ in range(lags - 1):
            found.append(self.G @ state)
            state = self.F @ state
        return np.array(found)

    def transfer(self, z: complex) -> tuple[Floats, Floats]:
        """The transfer functions from a and from u, at a point of the complex plane."""
        gain = self.G @ np.linalg.inv(z * np.eye(len(self.F)) - self.F)
        return self.L + gain @ self.E, self.D + gain @ self.Gamma


def _or_one(sizes: Floats) -> Floats:
    return np.where(sizes > 0, sizes, 1.0)


def _root(covariance: Floats) -> Floats:
    """R with RR′ = covariance, and as many columns as its rank."""
    unit = _or_one(np.sqrt(covariance.diagonal()))
    variances, axes = np.linalg.eigh(covariance / np.outer(unit, unit))
    return unit[:, None] * (axes * np.sqrt(np.abs(variances)))[:, variances > 1e-14]


def _unit_free(F: Floats, Gamma: Floats, E: Floats, G: Floats, D: Floats, L: Floats) -> Realisation:
    """Measure each series by its forecast error, and each state and input by its effect on the series."""
    rows = [G]
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(len(F) - 1):
            rows.append(rows[-1] @ F)
        ahead = np.array(rows)
        units = np.hypot.reduce(np.hstack([L, *(ahead @ E)]), axis=1, initial=0.0)
    if not (np.isfinite(units) & (units > 0)).all():
        raise NumericalError("the model leaves a series without noise, or its variance overflows")
    effect = np.abs(ahead / units[:, None]).max(axis=(0, 1))
    seen = np.flatnonzero(effect)
    F, scale = F[np.ix_(seen, seen)], effect[seen, None]
    Gamma, D = scale * Gamma[seen], D / units[:, None]
    inputs = _or_one(np.abs(np.vstack([Gamma, D])).max(axis=0))
    G = G[:, seen] / scale.T / units[:, None]
    L = L / units[:, None]
    return Realisation(scale * F / scale.T, Gamma / inputs, scale * E[seen], G, D / inputs, L, units, 1 / inputs)


def from_polynomials(A: Floats, M: Floats, X: Floats, sigma: Floats, beta: Floats) -> Realisation:
    """A(B)(z − βu) = X(B)u + M(B)a, with cov(a) = sigma. Each polynomial runs from lag 0."""
    lags = max(len(A), len(M), len(X), 2)
    k = len(sigma)
    A0 = A[0]
    A, M, X = (np.linalg.inv(A0) @ padded(polynomial, lags) for polynomial in (A, M @ _root(sigma), X))
    E, Gamma = (np.concatenate(P[1:] - A[1:] @ P[0]) for P in (M, X))
    return _unit_free(companion(-A[1:]), Gamma, E, np.eye(k, (lags - 1) * k), X[0] + beta, M[0])


def from_system(system: System, beta: Floats, forcing: Floats) -> Realisation:
    """z = Zα + βu, where each period adds `forcing` × u to α. The state x[t] is α[t−1]."""
    T = system.T
    Z = system.Z
    E = _root(system.Q)
    return _unit_free(T, forcing, E, Z @ T, beta + Z @ forcing, Z @ E)


def aggregated(model: Realisation, J: Floats) -> Realisation:
    """One step for S periods, seen as Σ J[j] z[t+j]. Each row of J weighs one series.

    Shocks and inputs get S columns each, oldest first.
    """
    sizes = np.abs(J).sum(axis=0)
    J = J / sizes.sum(axis=1)[:, None]
    drive = np.hstack([model.E, model.Gamma])
    impact = np.hstack([model.L, model.D])
    F = np.eye(len(model.F))
    G = np.zeros((J.shape[1], len(model.F)))
    to_state = []
    to_series = []
    with np.errstate(over="ignore", invalid="ignore"):
        for weights in J[::-1]:
            to_state.append(F @ drive)
            to_series.append(weights @ impact + G @ drive)
            F, G = F @ model.F, weights @ model.G + G @ model.F
    if not np.abs(F).max(initial=0.0) < 1e12:
        raise NumericalError(f"the model is explosive, and over {len(J)} periods it grows past double precision")
    split = [len(J) * model.E.shape[1]]
    (E, Gamma), (L, D) = (
        np.hsplit(np.stack(blocks[::-1], axis=2).reshape(len(blocks[0]), len(J) * drive.shape[1]), split)
        for blocks in (to_state, to_series)
    )
    return Realisation(F, Gamma, E, G, D, L, sizes @ model.units, np.repeat(model.input_units, len(J)))


class Span(NamedTuple):
    basis: Floats  # orthonormal columns
    members: list[tuple[int, int]]  # (i, l) for each column: with it the span takes in F^l times start i


def krylov_span(F: Floats, starts: Floats, tolerance: float) -> Span:
    """The span of the columns of `starts`, F starts, F² starts, …, scanned in that order."""
    threshold = tolerance * max(1.0, np.abs(F).max(initial=0.0), np.abs(starts).max(initial=0.0))
    basis = np.zeros((len(F), 0))
    members = list[tuple[int, int]]()
    queue = [(i, 0, column) for i, column in enumerate(starts.T)]
    for i, power, vector in queue:
        if len(members) == len(F):
            break
        for _ in range(2):  # the second pass removes what rounding left of the first
            vector = vector - basis @ (basis.T @ vector)
        if (size := np.linalg.norm(vector)) > threshold:
            basis = np.column_stack([basis, vector / size])
            members.append((i, power))
            queue.append((i, power + 1, F @ basis[:, -1]))
    return Span(basis, members)


def observable_span(model: Realisation) -> Span:
    return krylov_span(model.F.T, model.G.T, UNOBSERVABLE)


def reachable_basis(F: Floats, drive: Floats) -> Floats:
    """The states that the columns of `drive` can move. The strongest directions go first, for accuracy."""
    if not drive.size:
        return np.zeros((len(F), 0))
    axes, strengths, _ = np.linalg.svd(drive, full_matrices=False)
    return krylov_span(F, axes * strengths, UNREACHABLE).basis


def split_by_stationarity(F: Floats, margin: float) -> tuple[Floats, Floats]:
    """A basis for the modes that do not die out, and one for its complement."""
    if not len(F):
        return F, F
    _, basis, count = schur(F, sort=lambda real, imaginary: np.hypot(real, imaginary) > 1 - margin)
    return basis[:, :count], basis[:, count:]


def stationary_covariance(F: Floats, Q: Floats, passing: Floats) -> Floats:
    """That of the state's part in the modes that die out, under disturbances of covariance Q."""
    if not passing.size:
        return np.zeros_like(F)
    P = solve_discrete_lyapunov(passing.T @ F @ passing, passing.T @ Q @ passing)
    return passing @ (P + P.T) / 2 @ passing.T


def minimal(model: Realisation) -> Realisation:
    """Without the states that z does not show, or that nothing moves. An unmoved unit root stays: it is a trend."""
    model = model.within(observable_span(model).basis)
    lasting, _ = split_by_stationarity(model.F, NEAR_UNIT)
    basis = reachable_basis(model.F, np.hstack([model.E, model.Gamma, lasting]))
    return model if basis.shape[1] == len(basis) else model.within(basis)

"""The innovations form of a model: the one whose shocks are its own one-step forecast errors."""

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_discrete_are

from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import NumericalError
from tsdisagg2py.statespace.realisation import (
    Realisation,
    minimal,
    reachable_basis,
    split_by_stationarity,
    stationary_covariance,
)
from tsdisagg2py.statespace.system import System, block_diagonal

SINGULAR = 1e-13  # an innovation with less of the largest variance than this is none


def _gain(model: Realisation, P: Floats) -> tuple[Floats, Floats]:
    """K and Σ, where the state's forecast error has the covariance P."""
    F, E, G, L = model.F, model.E, model.G, model.L
    sigma = G @ P @ G.T + L @ L.T
    return np.asarray(np.linalg.solve(sigma, G @ P @ F.T + L @ E.T), float).T, (sigma + sigma.T) / 2


def _flaw(model: Realisation, P: Floats) -> float:
    """How far P is from solving the Riccati equation with an invertible moving average."""
    K, sigma = _gain(model, P)
    residual = model.F @ P @ model.F.T + model.E @ model.E.T - K @ sigma @ K.T - P
    radius = np.abs(np.linalg.eigvals(model.F - K @ model.G)).max()
    return float(np.abs(residual).max() / max(np.abs(P).max(), np.abs(sigma).max()) + max(0.0, radius - 1) ** 2)


def _by_scipy(model: Realisation) -> list[Floats]:
    F, E, G, L = model.F, model.E, model.G, model.L
    return [solve_discrete_are(F.T, G.T, E @ E.T, L @ L.T, s=E @ L.T)]


def _by_doubling(model: Realisation) -> list[Floats]:
    """The filter's covariance after 1, 2, 4, … steps. It still settles where a root lies on the unit circle.

    The start is positive definite, because zero can lead to a moving average that is not invertible.
    """
    F = model.F
    E = model.E
    G = model.G
    start = np.eye(len(model.F))
    K, sigma = _gain(model, start)
    A = F - K @ G
    information = G.T @ np.linalg.solve(sigma, G)
    X = F @ F.T + E @ E.T - K @ sigma @ K.T - start
    found = []
    for _ in range(45):
        W = np.linalg.pinv(start + X @ information, rcond=1e-15)
        A, information, X = A @ W @ A, information + A.T @ information @ W @ A, X + A @ W @ X @ A.T
        if not np.abs(A).max() < 1e50:
            break
        found.append(start + (X + X.T) / 2)
    return found


def _riccati(model: Realisation) -> Floats | None:
    best, least = None, np.inf
    for solver in (_by_scipy, _by_doubling):
        try:
            with np.errstate(all="ignore"):  # each candidate is judged by its flaw
                for P in solver(model):
                    if (flaw := _flaw(model, P)) < least:
                        best, least = P, flaw
        except (np.linalg.LinAlgError, ValueError):
            continue
        if least < 1e-13:
            break
    return best


def innovations_form(model: Realisation) -> Realisation:
    """The minimal model with the same output, in which LL′ is the one-step error covariance."""
    model = minimal(model)
    size = np.abs(np.vstack([model.L, model.G @ model.E])).max() or 1.0
    model = replace(model, E=model.E / size, L=model.L / size)
    # A state that no shock reaches is known in the long run, and would make the equation singular.
    basis = reachable_basis(model.F, model.E)
    P = _riccati(model.within(basis)) if basis.size else np.zeros((0, 0))
    if P is not None:
        P = basis @ P @ basis.T
        variances = np.linalg.eigvalsh(model.G @ P @ model.G.T + model.L @ model.L.T)
    if P is None or not variances[0] > SINGULAR * max(variances[-1], 1.0):
        raise NumericalError("the aggregated model is singular: it predicts some combination of the series exactly")
    K, sigma = _gain(model, P)
    root: Floats = np.asarray(np.linalg.cholesky(sigma), float)
    pruned = minimal(replace(model, E=K @ root, L=root))
    return replace(pruned, E=size * pruned.E, L=size * root)


def forecast_covariance(model: Realisation, steps: int) -> Floats:
    """That of z's forecast error, in the data's units, for a model whose past shocks are known."""
    psi = np.hstack(list(model.responses(steps))) * model.units[:, None]
    return psi @ psi.T


def as_system(model: Realisation) -> System:
    """For the Kalman filter, without the inputs. The state is x and a, and unit roots start diffuse."""
    (n, shocks) = model.E.shape
    (lasting, passing) = split_by_stationarity(model.F, 1e-5)
    P = stationary_covariance(model.F, model.E @ model.E.T, passing)
    T = np.vstack([np.hstack([model.F, model.E]), np.zeros((shocks, n + shocks))])
    Z = model.units[:, None] * np.hstack([model.G, model.L])
    Q, start = (block_diagonal([own, np.eye(shocks)]) for own in (np.zeros((n, n)), P))
    return System(T, Z, Q, start, np.pad(lasting, ((0, shocks), (0, 0))))

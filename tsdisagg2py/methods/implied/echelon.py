"""The echelon VARMA form of a minimal model in innovations form (Hannan and Deistler, 1988)."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import NumericalError
from tsdisagg2py.statespace.realisation import Realisation, observable_span

ROUNDING = 1e-12  # a unit-free coefficient below this is zero
SPECTRUM_TOLERANCE = 1e-6


class Echelon(NamedTuple):
    """A(B)z = X(B)u + M(B)a with cov(a) = sigma, in the data's units. Polynomials run from lag 0."""

    A: Floats
    M: Floats
    X: Floats
    sigma: Floats
    indices: tuple[int, ...]  # Kronecker's: the degree of each row


def _autoregression(model: Realisation) -> tuple[Floats, list[int]]:
    """Row i says how gᵢF^nᵢ, the first of its rows to depend on earlier ones, does so."""
    (basis, members), k = observable_span(model), len(model.G)
    indices = [sum(i == series for series, _ in members) for i in range(k)]
    ahead = np.array([model.G @ np.linalg.matrix_power(model.F, lag) @ basis for lag in range(max(indices) + 1)])
    A = np.zeros((len(ahead), k, k))
    A[0] = np.eye(k)
    for i, degree in enumerate(indices):
        earlier = [(lag, j) for j, lag in members if (lag, j) < (degree, i)]
        if earlier:
            lags, series = np.transpose(earlier)
            rows = ahead[lags, series, : len(earlier)]
            A[degree - lags, i, series] = -solve_triangular(rows.T, ahead[degree, i, : len(earlier)])
    return A, indices


def _in_units(polynomial: Floats, rows: Floats, columns: Floats) -> Floats:
    """Without rounding noise and trailing zero lags."""
    polynomial = np.where(np.abs(polynomial) < ROUNDING, 0.0, polynomial)
    degree = np.flatnonzero(polynomial.any(axis=(1, 2))).max(initial=0)
    return polynomial[: degree + 1] * (rows[:, None] / columns)


def echelon_form(model: Realisation) -> Echelon:
    A, indices = _autoregression(model)
    inside = (np.arange(len(A))[:, None] <= indices)[:, :, None]
    M, X = (
        inside * np.array([(A[: lag + 1] @ psi[lag::-1]).sum(axis=0) for lag in range(len(A))])
        for psi in (model.responses(len(A)) @ np.linalg.inv(model.L), model.responses(len(A), to_inputs=True))
    )
    M[0], units = A[0], model.units
    root = units[:, None] * model.L
    polynomials = _in_units(A, units, units), _in_units(M, units, units), _in_units(X, units, model.input_units)
    return Echelon(*polynomials, root @ root.T, tuple(indices))


def verify(form: Echelon, original: Realisation) -> None:
    """Refuse polynomials whose spectrum and input response are not those of the model that they came from."""
    units = original.units[:, None]
    for z in np.exp(1j * np.array([0.37, 1.31, 2.71])):
        A, M, X = (np.tensordot(z ** -np.arange(len(P)), P, 1) / units for P in form[:3])
        shocks, inputs = original.transfer(z)
        own = np.linalg.solve(A * units.T, M @ np.linalg.cholesky(form.sigma))
        for found, expected in (
            (own @ own.conj().T, shocks @ shocks.conj().T),
            (np.linalg.solve(A * units.T, X * original.input_units), inputs),
        ):
            miss = np.abs(found - expected).max(initial=0.0)
            if not miss <= SPECTRUM_TOLERANCE * np.abs(expected).max(initial=0.0) + ROUNDING:
                raise NumericalError(
                    "the aggregated model is too close to a smaller or a singular one for double precision; "
                    "remove nearly cancelling roots, or round tiny coefficients and variances to zero"
                )

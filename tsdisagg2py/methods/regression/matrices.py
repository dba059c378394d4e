"""A residual that the caller gives as state-space matrices."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.parameters import covariance_matrix, finite_array
from tsdisagg2py.statespace.kalman import check_state_size
from tsdisagg2py.statespace.realisation import split_by_stationarity, stationary_covariance
from tsdisagg2py.statespace.system import System, add

NEEDED, OPTIONAL = ("T", "Z", "Q"), ("R", "H", "P", "A")
FORM = "u[t] = Zα[t] + ε[t] and α[t+1] = Tα[t] + Rη[t], with var(ε) = H and cov(η) = Q"
SPLIT = 2e-4  # rounding moves the roots of a threefold unit root this far apart


def _rows(given: Mapping[Any, Any], name: str, states: int) -> Floats:
    """A matrix with a row for each state. A vector is one column."""
    matrix = finite_array(f"residuals[{name!r}]", given[name])
    matrix = matrix.reshape(-1, 1) if matrix.ndim < 2 else matrix
    if not matrix.size:
        return np.zeros((states, 0))
    if matrix.ndim != 2 or len(matrix) != states:
        raise InputError(f"residuals[{name!r}] needs a row for each of the {states} states, but is {matrix.shape}")
    return matrix


def _own_start(T: Floats, Q: Floats) -> tuple[Floats, Floats]:
    """P and A: what dies out starts from its stationary distribution, and the rest is diffuse."""
    lasting, passing = split_by_stationarity(T, SPLIT)
    roots = np.linalg.eigvals(lasting.T @ T @ lasting)
    if len(roots) and abs(np.abs(roots).prod() - 1) > 1e-9:  # a product of unit roots is accurate, as they are not
        lasting, passing = split_by_stationarity(T, 1e-9)
    return stationary_covariance(T, Q, passing), lasting


def _polynomial_order(system: System) -> int:
    """How many of a constant, a trend and so on the diffuse start can stand in for."""
    if not system.A.size:
        return 0
    rows, Z = [], system.Z
    for _ in range(len(system.T) + 6):
        rows.append((Z @ system.A)[0])
        Z = Z @ system.T
    powers = np.vander(np.linspace(-1, 1, len(rows)), 4, increasing=True)
    misses = np.abs(powers - rows @ np.linalg.lstsq(rows, powers, rcond=1e-12)[0]).max(axis=0)
    return int(np.argmax(np.append(misses > 1e-8, True)))


def read_system(given: Mapping[Any, Any], zero_start: bool) -> tuple[System, int]:
    """The system, and how often it is integrated."""
    if not set(NEEDED) <= set(given) <= {*NEEDED, *OPTIONAL}:
        raise InputError(
            f"residuals has {options.shown(list(given))}, but needs T, Z and Q, and may have R, H, P and A: {FORM}. "
            "α starts with the covariance P, and is diffuse along the columns of A"
        )
    T = np.atleast_2d(finite_array("residuals['T']", given["T"]))
    m = len(T)
    if T.shape != (m, m) or not T.size:
        raise InputError(f"residuals['T'] must be square, but has the shape {T.shape}")
    check_state_size(1, m)
    if (radius := np.abs(np.linalg.eigvals(T)).max()) > 1 + SPLIT:
        raise InputError(f"residuals['T'] has a root of size {radius:.6g}, so the residual explodes")
    Z = finite_array("residuals['Z']", given["Z"])
    if Z.size != m or Z.squeeze().ndim > 1:
        raise InputError(f"residuals['Z'] must be one row of {m} numbers, but has the shape {Z.shape}")
    R = _rows(given, "R", m) if "R" in given else np.eye(m)
    Q = R @ covariance_matrix("residuals['Q']", given["Q"], R.shape[1]) @ R.T
    system = System(T, Z.reshape(1, m), Q, *_own_start(T, Q))
    if "P" in given or "A" in given:
        if zero_start:
            raise InputError("start='zero' sets the start that residuals gives as P or A; leave one of them out")
        P = covariance_matrix("residuals['P']", given["P"], m) if "P" in given else system.P
        system = replace(system, P=P, A=_rows(given, "A", m) if "A" in given else np.zeros((m, 0)))
    d = _polynomial_order(system)
    system = replace(system, P=Q, A=np.zeros((m, 0))) if zero_start else system
    if (H := covariance_matrix("residuals['H']", given.get("H", 0.0), 1)).any():
        system = add([system, System(np.zeros((1, 1)), np.ones((1, 1)), H, H, np.zeros((1, 0)))])
    return system, d

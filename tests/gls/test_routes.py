"""The explicit and the banded W give the same fit, and fits keep their invariants."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import METHODS, TYPES, aggregate, assert_close, quietly, sample

from tsdisagg2py import errors
from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.gls import explicit, fit, search
from tsdisagg2py.gls.banded import BandedW
from tsdisagg2py.gls.methods import METHODS as TABLE
from tsdisagg2py.gls.methods import Residual


def even(N, s, n, type):
    return Aggregation(np.arange(N + 1) * s, np.ones(N, bool), n, type)


@pytest.mark.parametrize(("N", "s"), [(1, 4), (2, 3), (9, 2), (9, 3), (9, 4), (6, 12)])
@pytest.mark.parametrize("type", TYPES)
@pytest.mark.parametrize("method", METHODS)
def test_banded_equals_explicit(method, type, N, s, monkeypatch):
    monkeypatch.setattr(explicit, "MAX_CANCELLATION", np.inf)
    y, x = sample(N, s, type, extra=s + 1, k=1)
    C, row = even(N, s, len(x), type), TABLE[method]
    for rho in [-0.99, -0.4, 0.0, 0.6, 0.99] if row.rho is None else [row.rho]:
        residual = Residual(row.integrated, rho)
        dense, banded = (fit.fit(y, x, C, form(residual, C)) for form in (explicit.ExplicitW, BandedW))
        for name in ("values", "beta", "sigma", "loglik"):
            np.testing.assert_allclose(getattr(banded, name), getattr(dense, name), rtol=1e-9)


@pytest.mark.parametrize("type", TYPES)
@pytest.mark.parametrize("method", ["cl2", "l"])
@pytest.mark.parametrize("neg", [0, 1])
def test_the_grid_equals_the_dense_objective(method, type, neg, monkeypatch):
    monkeypatch.setattr(search, "CHUNK", 500)
    y, x = sample(type=type)
    res = quietly(y, x, method=method, type=type, ML=1, neg=neg)
    Z = res.C @ x
    for rho, value in res.OBJECTIVE_FUNCTION:
        A = np.eye(48) - rho * np.eye(48, k=-1)
        if method == "cl2":
            A[0, 0] = np.sqrt(1 - rho**2)
        else:
            A = A @ (np.eye(48) - np.eye(48, k=-1))
        W = res.C @ np.linalg.inv(A.T @ A) @ res.C.T
        e = y - Z @ np.linalg.solve(Z.T @ np.linalg.solve(W, Z), Z.T @ np.linalg.solve(W, y))
        assert_close(value, -np.linalg.slogdet(W)[1] - 12 * np.log(e @ np.linalg.solve(W, e)))


def test_explicit_matrices_serve_ordinary_problems_only():
    assert isinstance(fit.factor(Residual(False, 0.9), even(30, 4, 120, "sum")), explicit.ExplicitW)
    assert isinstance(fit.factor(Residual(False, 0.9), even(200, 3, 600, "sum")), BandedW)
    assert isinstance(fit.factor(Residual(False, 1 - 1e-12), even(30, 4, 120, "sum")), BandedW)


@pytest.mark.parametrize(("N", "s"), [(100, 4), (2000, 3), (1000, 12), (10, 3650), (25_000, 4)])
@pytest.mark.parametrize("type", TYPES)
@pytest.mark.parametrize("method", METHODS)
def test_every_total_holds_at_every_size(method, type, N, s):
    y, x = sample(N, s, type)
    fixed = {"rho": 0.99} if method in ("cl2", "l") else {}
    values = quietly(y, x, method=method, type=type, s=s, **fixed).values
    np.testing.assert_allclose(aggregate(values, s, type), y, rtol=1e-12)


def test_a_long_bfl2_is_the_smoothest_series():
    """At the optimum the fourth difference, the gradient of the roughness, is constant within a year."""
    values = quietly(sample(5000)[0], method="bfl2").values
    gradient = np.diff(values, 4)[2:-2].reshape(-1, 4)
    assert np.ptp(gradient, axis=1).max() < 1e-8 * np.abs(gradient).max()


@given(st.sampled_from(METHODS), st.sampled_from(TYPES), st.integers(-200, 200), st.integers(0, 999))
def test_units_change_nothing_else(method, type, power, seed):
    y, x = sample(type=type, extra=2, seed=seed)
    plain = quietly(y, x, method=method, type=type, ML=1)
    scaled = quietly(y * 10.0**power, x * 1e50, method=method, type=type, ML=1)
    assert scaled.RHO == plain.RHO
    assert_close(scaled.values / 10.0**power, plain.values, 1e-10)
    assert_close(scaled.SIGMA_GLS / 10.0**power, plain.SIGMA_GLS, 1e-10)
    assert_close(scaled.BETA_ESTIMATION["z-statistic"], plain.BETA_ESTIMATION["z-statistic"])


def test_a_series_that_misses_its_totals_is_refused():
    with pytest.raises(errors.NumericalError, match="misses a total"):
        even(2, 2, 4, "sum").enforce(np.ones(4), np.array([2.0, 2.000001]))

"""One test for each row of the table of differences in docs/coming-from-r.md, in its order."""

import numpy as np
import pytest
from support import aggregate, assert_close, quietly, sample

from tsdisagg2py import errors, tsdisagg2

Y, X = sample(N=6)


def test_matrices_and_lists_work():
    expected = quietly(Y, X).values
    for x in (X.tolist(), X.T.tolist(), {"a": X[:, 0], "b": list(X[:, 1])}, np.asfortranarray(X)):
        assert_close(quietly(list(Y), x).values, expected, 1e-14)


@pytest.mark.parametrize("s", [2, 5, 7, 52, 365])
def test_any_whole_s(s):
    y, x = sample(N=8, s=s)
    assert_close(aggregate(quietly(y, x, s=s, method="l").values, s), y, 1e-12)


def test_one_of_da_and_dz_gives_the_other():
    for given in ({"da": 1995}, {"dz": 2000}):
        assert list(quietly(Y, X, **given).Y_HAT["year"][[0, -1]]) == [1995, 2000]


def test_contradicting_lengths_are_both_given():
    with pytest.raises(errors.InputError, match="span 7 years, but y has 6"):
        quietly(Y, X, da=1995, dz=2001)
    with pytest.raises(errors.InputError, match="x has 22 rows, but 6 years at s=4 need 24"):
        quietly(Y, X[:22])


def test_r_positional_order_is_recognised():
    with pytest.raises(errors.InputError, match="use keywords"):
        tsdisagg2(Y, X, 1, "cl2", 4, "sum")
    for da in (0, 1):
        with pytest.warns(errors.ArgumentOrderWarning, match=f"c={da}") as caught:
            tsdisagg2(Y, X, da, quiet=True)
        assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("c11", "cl1"),
        ("c12", "cl2"),
        ("bf11", "bfl1"),
        ("bf12", "bfl2"),
        ("1", "l"),
        ("CL2", "cl2"),
        ("F", "f"),
    ],
)
def test_misread_method_names(typed, meant):
    assert quietly(Y, c=1, method=typed).summary() == quietly(Y, c=1, method=meant).summary()


@pytest.mark.parametrize("neg", [0, 1])
@pytest.mark.parametrize("method", ["cl2", "l"])
def test_exact_fits_tie_at_zero(method, neg):
    high = X @ [0.3, 1.7]
    res = quietly(aggregate(high, 4), X, method=method, ML=1, neg=neg)
    assert res.RHO == 0
    assert_close(res.values, high, 1e-12)
    zero = quietly(np.zeros(6), X, method=method, neg=neg)
    assert zero.RHO == 0
    assert not zero.values.any()


def test_a_flat_objective_ties_at_zero():
    """A monthly stock sees only ρ¹², so an alternating series makes the points around 0 tie."""
    y = 100 + np.array([3.0, -2, 4, -3, 2, -4, 3, -1])
    for neg in (0, 1):
        assert quietly(y, c=1, s=12, type="last", method="cl2", ML=1, neg=neg).RHO == 0


def test_a_symmetric_objective_prefers_the_positive_rho():
    """With s=2 a stock sees only ρ², and this series' autocorrelation puts the optimum at ±0.05."""
    y = 10 + np.array([1.0, 0.005, 0, -0.005, -1, 0]) + np.array([0, -0.0025, 0, 0.0025, 0, 0])
    res = quietly(y, c=1, s=2, type="last", method="cl2", ML=1, neg=1)
    heights = dict(res.OBJECTIVE_FUNCTION)
    assert 0 < res.RHO <= 0.09
    assert heights[res.RHO] == pytest.approx(heights[-res.RHO], abs=1e-12)


@pytest.mark.parametrize(("method", "N"), [("l", 160), ("f", 260)])
def test_long_series_keep_a_finite_likelihood(method, N):
    y, x = sample(N=N, s=3)
    res = quietly(y, x, s=3, method=method, ML=1)
    q = res.RESIDUALS @ np.linalg.solve(res.W, res.RESIDUALS)
    expected = -(np.linalg.slogdet(res.W)[1] + N * np.log(N)) / 2 - N / 2 * (1 + np.log(2 * np.pi * q))
    assert_close(res.LOGLIK, expected)
    assert np.isfinite(res.get("OBJECTIVE_FUNCTION", 0)).all()


@pytest.mark.parametrize("rho", [-1, 1])
def test_unit_rho(rho):
    with pytest.raises(errors.InputError, match=f"rho must lie strictly.*is {rho}"):
        quietly(Y, X, method="cl2", rho=rho)
    assert_close(aggregate(quietly(Y, X, method="l", rho=rho).values, 4), Y, 1e-12)


def test_collinear_columns_are_named():
    with pytest.raises(errors.IdentificationError, match="regressors c, X2, X3 are collinear"):
        quietly(Y, np.column_stack([X, 1e9 * X[:, 1] + 5e10]), c=1)
    with pytest.raises(errors.IdentificationError, match="X3 aggregates to zero"):
        quietly(Y, np.column_stack([X, np.tile([0.1, 0.2, -0.7, 0.4], 6)]))


def test_regressors_in_very_different_units():
    plain, scaled = (quietly(Y, X * units, c=1, method="cl2", ML=1) for units in ([1, 1], [1e9, 1e-6]))
    assert plain.RHO == scaled.RHO
    assert_close(scaled.values, plain.values, 1e-11)


@pytest.mark.parametrize("method", ["cl1", "cl2", "l"])
def test_as_many_coefficients_as_values(method):
    with pytest.warns(errors.NoDegreesOfFreedomWarning):
        res = quietly(Y[:2], X[:8], method=method)
    assert_close(res.values, X[:8] @ np.linalg.solve(X[:8].reshape(2, 4, 2).sum(axis=1), Y[:2]))
    assert np.isnan([res.LOGLIK, res.SIGMA_GLS, res.SIGMA_OLS, *res.BETA_ESTIMATION[:, 1:].flat]).all()
    assert "Sigma GLS:  NaN" in res.summary()


def test_more_coefficients_than_values():
    with pytest.raises(errors.IdentificationError, match="2 observed values, too few for 3"):
        quietly(Y[:2], X, c=1)


def test_nan_in_y_is_an_unobserved_period():
    res = quietly([*Y[:5], np.nan], X, method="l")
    assert_close(res.values, quietly(Y[:5], X, method="l").values, 1e-14)
    assert np.isnan([res.Y_DATA[-1], res.RESIDUALS[-1]]).all()


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_values_that_are_not_finite_are_located(bad):
    x = X.copy()
    x[4, 1] = bad
    with pytest.raises(errors.InputError, match="row 5, column 2"):
        quietly(Y, x)
    with pytest.raises(errors.InputError, match="y is inf in row 3"):
        quietly([1, 2, np.inf, 4, 5, 6], X)


@pytest.mark.parametrize("name", ["c", "ML", "neg", "plots"])
@pytest.mark.parametrize("value", [2, -1, 0.5, "1", None])
def test_flags_are_zero_or_one(name, value):
    with pytest.raises(errors.InputError, match=f"{name} must be 0, 1"):
        quietly(Y, X, **{name: value})


@pytest.mark.parametrize("method", ["cl1", "f", "bfl1", "bfl2"])
def test_an_ignored_rho_warns(method):
    with pytest.warns(errors.IgnoredArgumentWarning, match="ignores rho"):
        res = quietly(Y, X, method=method, rho=0.5)
    assert res.summary() == quietly(Y, X, method=method).summary()

"""`regression` against `tsdisagg2()`, direct optimisation and its own invariants."""

import pickle

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import multivariate_normal
from statsmodels.stats.diagnostic import acorr_ljungbox
from support import TYPES, aggregate, assert_close, quietly, sample

from tsdisagg2py import errors
from tsdisagg2py.methods.regression import exact_log
from tsdisagg2py.models import denton, regression
from tsdisagg2py.statespace import optimise
from tsdisagg2py.statespace.diagnostics import residual_tests

Y, X = sample(24, extra=3)
RESIDUALS = ["wn", "ar1", "rw", "rwar1", "rw2", "sar1", "ima11", "ima22", (1, 1, 1), (3, 0, 0)]


@pytest.mark.parametrize("type", TYPES)
@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ({"method": "cl1", "c": 1}, {"residuals": "wn"}),
        ({"method": "cl2", "rho": -0.6}, {"c": False, "params": {"rho": -0.6}}),
        ({"method": "f"}, {"residuals": "rw", "start": "zero", "c": False}),
        ({"method": "f", "c": 1}, {"residuals": "rw"}),
        ({"method": "l", "c": 1, "rho": 0.7}, {"residuals": "rwar1", "start": "zero", "params": {"rho": 0.7}}),
        ({"method": "bfl1"}, {"residuals": "rw"}),
        ({"method": "bfl2"}, {"residuals": "rw2"}),
    ],
)
def test_it_equals_tsdisagg2_where_the_models_coincide(theirs, ours, type):
    y, x = sample(type=type, extra=3)
    y[4] = np.nan
    gls = quietly(y, x, type=type, **theirs)
    res = regression(y, x if "X_DATA" in gls else None, type=type, **ours)
    assert_close(res.values, gls.values, 1e-10)
    assert_close(res.stderr**2 / res.params["sigma2"], (gls.stderr / gls.SIGMA_GLS) ** 2)


@pytest.mark.parametrize("objective", ["likelihood", "ssq"])
def test_the_search_refines_the_grid_of_tsdisagg2(objective):
    grid = quietly(Y, X, method="cl2", c=1, ML=objective == "likelihood")
    assert regression(Y, X, objective=objective, min_rho=0).params["rho"] == pytest.approx(grid.RHO, abs=0.01)


@pytest.mark.filterwarnings("ignore:the estimate swings")  # as some of these unsuited models do
@pytest.mark.parametrize("start", ["diffuse", "zero"])
@pytest.mark.parametrize("residuals", RESIDUALS)
def test_params_repeat_a_fit_and_no_neighbour_is_better(residuals, start):
    y = np.where(np.arange(24) == 9, np.nan, Y) if start == "zero" else Y
    fit = pickle.loads(pickle.dumps(regression(y, X, residuals=residuals, start=start, c=False, min_rho=-1)))
    again = regression(y, X, residuals=residuals, start=start, c=False, params=fit.params)
    assert_close(again.values, fit.values, 1e-10)
    assert again.loglik == pytest.approx(fit.loglik, abs=1e-8)
    if 0 < len(fit._free) <= 2:
        assert np.nanmax(fit.profile_likelihood(points=15)["loglik"]) <= fit.loglik + 1e-6


@pytest.mark.parametrize("unit", [1e9, 1e-6])
@pytest.mark.parametrize(
    "options", [{}, {"residuals": "rwar1"}, {"residuals": "ima11"}, {"dynamic": 1}, {"log": "exact"}]
)
def test_units_change_nothing_else(options, unit):
    plain = regression(Y, X, **options)
    for y_unit, x_unit in ((unit, 1), (1, unit)):
        scaled = regression(Y * y_unit, X * x_unit, **options)
        assert_close(scaled.values / y_unit, plain.values)
        assert_close(scaled.stderr / y_unit, plain.stderr, 1e-5)


@pytest.mark.parametrize("type", ["sum", "average"])
@pytest.mark.parametrize("residuals", ["ar1", "rw"])
def test_the_exact_log_model_is_the_constrained_optimum(residuals, type):
    rng = np.random.default_rng(1)
    x = rng.normal(0, 0.3, 26).cumsum()
    y = aggregate(np.exp(1 + x + rng.normal(0, 0.2, 26).cumsum()), 4, type)
    A = np.eye(26) - (0.7 if residuals == "ar1" else 1) * np.eye(26, k=-1)
    A[0, 0] = np.sqrt(1 - 0.49) if residuals == "ar1" else 0
    regressors = A @ np.column_stack([np.ones(26), x])
    left = A - regressors @ np.linalg.pinv(regressors) @ A
    direct = minimize(
        lambda z: (np.sum((left @ z) ** 2), 2 * left.T @ left @ z),
        x,
        jac=True,
        method="SLSQP",
        constraints={"type": "eq", "fun": lambda z: np.log(aggregate(np.exp(z), 4, type) / y)},
        options={"ftol": 1e-15, "maxiter": 500},
    )
    res = regression(
        y, x, type=type, residuals=residuals, log="exact", params={"rho": 0.7} if residuals == "ar1" else None
    )
    assert_close(res.values, np.exp(direct.x), 1e-6)
    assert (res.conf_int()["lower"] > 0).all()


def test_the_approximate_log_model_is_a_linear_one_and_then_denton():
    linear = regression(4 * np.log(Y / 4), np.log(X))
    assert_close(regression(Y, np.log(X), log="approximate").values, denton(Y, np.exp(linear.values)).values)
    stock = regression(Y, np.log(X), type="last", log="exact")
    assert_close(stock.values, np.exp(regression(np.log(Y), np.log(X), type="last").values))


def test_iterations_that_do_not_settle_are_reported(monkeypatch):
    monkeypatch.setattr(exact_log, "MAX_LINEARISATIONS", 1)
    with pytest.raises(errors.ConvergenceError, match="after 1 iterations"):
        regression(Y, X, log="exact")
    monkeypatch.setattr(optimise, "MAX_ITERATIONS", 1)
    with pytest.warns(errors.ConvergenceWarning):
        assert "stopped short" in regression(Y, X, residuals="ima22").summary()


def test_a_fixed_coefficient_is_an_offset():
    res = regression(Y, {"a": X[:, 0], "b": X[:, 1]}, params={"a": 0.9})
    assert list(res.coefficients.index) == ["c", "b"]
    assert_close(res.values, 0.9 * X[:, 0] + regression(Y - 0.9 * aggregate(X[:, 0], 4), X[:, 1]).values)


def test_the_default_constant_gives_way_to_one_in_x():
    assert_close(regression(Y, np.column_stack([X, np.full(99, 7)])).values, regression(Y, X).values)


def test_an_exact_fit():
    res = regression(aggregate(2 * X[:, 0], 4), X[:, 0])
    assert_close(res.values, 2 * X[:, 0], 1e-12)
    assert not res.stderr.any()
    assert "No diagnostics" in res.summary()
    assert_close(regression(res._problem.y, X[:, 0], params=res.params).values, res.values, 1e-12)


def test_the_prediction_error_variance_is_that_of_the_last_total():
    res = regression(Y, X, params={"rho": 0.5, "sigma2": 2})
    W = 2 * quietly(Y, X, method="cl2", rho=0.5).W
    Z = np.column_stack([np.full(24, 4), X[:96].reshape(24, 4, 2).sum(axis=1)])
    Wi = np.linalg.inv(W)
    assert_close(1 / res.prediction_error_variance, (Wi - Wi @ Z @ np.linalg.solve(Z.T @ Wi @ Z, Z.T @ Wi))[-1, -1])
    assert_close(res.loglik, multivariate_normal(Z @ res.coefficients["estimate"], W).logpdf(Y))


def test_residual_tests_have_their_size_and_their_power():
    rng = np.random.default_rng(0)
    r = rng.normal(size=40)
    tests = residual_tests(r - r.mean(), 6, 1)
    assert_close(tests["Ljung-Box"][::2], acorr_ljungbox(r, [6], model_df=1).to_numpy()[0])
    assert_close(tests["Durbin-Watson"][0], np.sum(np.diff(r) ** 2) / np.sum((r - r.mean()) ** 2))
    waves = residual_tests(np.sin(np.arange(40) / 3), 6, 0)
    assert waves["longest run up or down"][0] == 10
    assert all(test[2] < 0.05 for name, test in waves.items() if "run" in name)
    assert all(test[2] > 0.01 for name, test in tests.items() if name != "Durbin-Watson")


@pytest.mark.filterwarnings("ignore:the estimate swings")  # at parameters fixed far from the best
def test_summary_and_plots():
    res = regression(Y, X, residuals="ima22")
    assert all(word in res.summary() for word in ("AIC", "X2", "Doornik-Hansen", "prediction error variance"))
    assert len(res.plot_diagnostics().axes) == 4
    assert res.plot_likelihood(points=9).axes[0].get_ylabel() == "ma2"
    profile = res.plot_likelihood("ma1", points=5).axes[0].lines[0].get_xydata()
    assert profile[2, 1] >= regression(Y, X, residuals="ima22", params={"ma": [0, 0.3]}).loglik
    one = regression(Y, X).profile_likelihood(points=5)
    assert_close(one["loglik"], [regression(Y, X, params={"rho": rho}).loglik for rho in one["rho"]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"residuals": "rw", "c": True}, "absorbs a constant"),
        ({"residuals": "rw2", "trend": True}, "absorbs a trend"),
        ({"residuals": "rw", "x": np.ones(96)}, "starting level, X1 are collinear"),
        ({"residuals": (1, 0)}, "three orders"),
        ({"residuals": (10**6, 0, 0)}, "the limit is"),
        ({"residuals": "rw", "dynamic": True}, "goes with residuals='ar1'"),
        ({"params": {"rho": 1}}, "not stationary"),
        ({"params": {"phi": 1}}, "parameters are rho, ar, sigma2, c, X1, X2"),
        ({"params": {"sigma2": -1}}, "cannot be negative"),
        ({"residuals": "ima22", "params": {"ma": [0.1]}}, r"shape \(2,\)"),
        ({"y": -Y, "log": "exact"}, "positive y.*1Q1 to 1Q4"),
        ({"y": Y[:3]}, "3 observed values, and this model needs 4"),
    ],
)
def test_errors(arguments, message):
    with pytest.raises(errors.InputError, match=message):
        regression(**{"y": Y, "x": X, **arguments})


@pytest.mark.parametrize("residuals", ["ar1", "rw", "rw2"])
def test_units_favour_neither_logs_nor_levels(residuals):
    def gain(unit):
        return regression(unit * Y, residuals=residuals, log="approximate").loglik - (
            regression(unit * Y, residuals=residuals).loglik
        )

    assert gain(1e6) == pytest.approx(gain(1), abs=1e-6)

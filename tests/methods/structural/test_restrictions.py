"""Common cycles, several seasonals, homogeneity, the parametric tests and the choice of model, by dense formulas."""

import pickle

import numpy as np
import pytest
from scipy.linalg import block_diag, toeplitz
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.stats import multivariate_normal
from support import aggregate, assert_close

from tsdisagg2py import errors
from tsdisagg2py.cli import main
from tsdisagg2py.models import revisions, sutse

SHAPE = np.array([[2.0, 0.8], [0.8, 0.5]])
CYCLE = {"cycle_cov": np.outer([2, 1], [2, 1]) + np.eye(2), "cycle_damping": 0.9, "cycle_period": 16.0}


def kernels(n):
    """The covariance over time of each component, for disturbances of unit variance."""
    t = np.arange(n)
    level, slope = np.tril(np.ones((n, n)), -1), np.tril(toeplitz(t - 1.0), -2)
    seasonal = lfilter([1], np.ones(4), np.eye(n), axis=0)
    return {
        "level": level @ level.T,
        "slope": slope @ slope.T,
        "irregular": np.eye(n),
        "cycle": toeplitz(0.9**t * np.cos(2 * np.pi * t / 16)) / (1 - 0.9**2),
        "seasonal": seasonal @ seasonal.T,
    }


def covariance(n, **covs):
    return sum(np.kron(cov, kernels(n)[part]) for part, cov in covs.items())


def simulate(n, seed=0, **covs):
    V = covariance(n, **covs)
    draw = np.linalg.cholesky(V + 1e-9 * np.eye(len(V))) @ np.random.default_rng(seed).normal(size=len(V))
    return 1000 + draw.reshape(-1, n)


def summing(n, *ratios):
    return block_diag(*(np.kron(np.eye(n // s), np.ones(s)) for s in ratios))


def lines(n, series, terms=2):
    return np.kron(np.eye(series), np.vander(np.arange(n), terms))


def dense(data, C, V, Z):
    """The smoothed series, their variances, and the diffuse likelihood."""
    W = C @ V @ C.T
    information, gain = Z.T @ C.T @ np.linalg.solve(W, C @ Z), np.linalg.solve(W, C @ V).T
    theta = np.linalg.solve(information, Z.T @ C.T @ np.linalg.solve(W, data))
    e, left = data - C @ Z @ theta, Z - gain @ C @ Z
    logdet = np.linalg.slogdet(W)[1] + np.linalg.slogdet(information)[1]
    loglik = -((len(data) - len(theta)) * np.log(2 * np.pi) + logdet + e @ np.linalg.solve(W, e)) / 2
    return Z @ theta + gain @ e, np.diag(V - gain @ C @ V + left @ np.linalg.solve(information, left.T)), loglik


@pytest.mark.slow
def test_a_common_cycle():
    high = simulate(120, level=SHAPE / 10, cycle=np.outer([3, 1], [3, 1]))
    y, shape = aggregate(high[0], 4), {"cycle_damping": 0.9, "cycle_period": 16}
    fit = sutse(y, high[1], ranks=(2, None, None), cycle_rank=1, params=shape)
    cycle = fit.components["cycle"].values
    assert np.linalg.matrix_rank(fit.params["cycle_cov"], 1e-9) == np.linalg.matrix_rank(cycle, 1e-7) == 1
    assert cycle[50, 0] / cycle[50, 1] == pytest.approx(3, rel=0.15)
    V = covariance(120, level=fit.params["level_cov"], cycle=fit.params["cycle_cov"])
    values, _, loglik = dense(np.append(y, high[1]), summing(120, 4, 1), V, lines(120, 2, 1))
    assert_close(fit.series.values.T.ravel(), values)
    assert fit.loglik == pytest.approx(loglik)
    assert fit.aic == pytest.approx(-2 * loglik + 2 * 5)


def test_homogeneous_covariances_reach_the_dense_maximum():
    high = simulate(60, level=SHAPE, slope=SHAPE / 20, irregular=SHAPE)
    data, C = np.append(aggregate(high[0], 4), high[1]), summing(60, 4, 1)
    fit, K = sutse(data[:15], high[1], ranks=(2, 2, 2), homogeneous=True), kernels(60)

    def loss(p):
        L = np.array([[p[0], 0], [p[1], p[2]]])
        V = np.kron(L @ L.T, K["level"] + p[3] ** 2 * K["slope"] + p[4] ** 2 * K["irregular"])
        return -dense(data, C, V, lines(60, 2))[2]

    assert fit.loglik == pytest.approx(-minimize(loss, [1.4, 0.5, 0.4, 0.2, 1]).fun, abs=1e-5)
    assert fit.aic == pytest.approx(-2 * fit.loglik + 2 * 5)
    for name in ("slope_cov", "irregular_cov"):
        assert np.ptp(fit.params[name] / fit.params["level_cov"]) < 1e-12
    assert_close(sutse(data[:15], high[1], ranks=(2, 2, 2), homogeneous=True, params=fit.params).values, fit.values)
    held = sutse(data[:15], high[1], homogeneous=True, params={"level_cov": SHAPE})
    assert np.ptp(held.params["slope_cov"] / SHAPE) < 1e-12


LOADINGS, OMEGA = np.array([[0.7, -1.2], [1, 0], [0, 1]]), np.array([[0.5, 0.1], [0.1, 0.3]])
LEVEL = 0.5 + 0.5 * np.eye(3)


@pytest.mark.parametrize("kind", ["similar", "common"])
def test_two_seasonals(kind):
    n, seasonal = 48, LOADINGS @ OMEGA @ LOADINGS.T
    high = simulate(n, level=LEVEL, seasonal=seasonal)
    y, params = aggregate(high[0], 2), {"level_cov": LEVEL, "seasonal_var": OMEGA, "seasonal_loadings": LOADINGS}
    model = {"s": 2, "ranks": (3, None, None), "seasonal": kind, "seasonal_period": 4, "seasonal_rank": 2}
    fit = pickle.loads(pickle.dumps(sutse(y, high[1:].T, params=params, **model)))
    patterns = np.tile(np.vstack([np.eye(3), -np.ones(3)]), (n // 4, 1))
    own = [np.append(np.tile([1, 1, -1, -1], n // 4), np.zeros(2 * n))] * (kind == "common")
    Z = np.column_stack([lines(n, 3, 1), np.kron(LOADINGS, patterns), *own])
    V = covariance(n, level=LEVEL, seasonal=seasonal)
    values, variances, _ = dense(np.append(y, high[1:]), summing(n, 2, 1, 1), V, Z)
    assert_close(fit.series.values.T.ravel(), values)
    assert_close(fit.stderr**2, variances[:n], 1e-6)
    assert_close(fit.deviations["seasonal", :] ** 2, seasonal.diagonal())


@pytest.mark.slow
def test_two_seasonals_are_estimated():
    high = simulate(80, level=LEVEL / 10, seasonal=LOADINGS @ OMEGA @ LOADINGS.T)
    model = {"ranks": (3, None, None), "seasonal": "similar", "seasonal_period": 4, "params": {"level_cov": LEVEL / 10}}
    fit = sutse(aggregate(high[0], 2), high[1:].T, s=2, seasonal_rank=2, **model)
    assert_close(fit.params["seasonal_loadings"], LOADINGS, 0.1)
    with pytest.warns(errors.IdentificationWarning, match="on those of X1 and X2"):
        hidden = sutse(aggregate(high[0], 4), high[1:].T, seasonal_rank=2, **model)
    changes = np.diff([aggregate(series, 4) for series in high]).T
    slopes = np.linalg.lstsq(np.column_stack([changes[:, 1:], np.ones(19)]), changes[:, 0], rcond=None)[0]
    assert_close(hidden.params["seasonal_loadings"][0], slopes[:2])


@pytest.mark.slow
def test_a_fixed_pattern_leaves_a_common_seasonals_loading_open():
    high = simulate(48, level=SHAPE) + np.outer([2, 1], np.tile([6, -2, -7, 3], 12))
    call = {"y": aggregate(high[0], 2), "x": high[1], "s": 2, "ranks": (2, None, None), "seasonal_period": 4}
    with pytest.warns(errors.DisaggregationWarning) as caught:
        sutse(**call, seasonal="common")
    assert any('use seasonal="similar"' in str(warning.message) for warning in caught)
    assert sutse(**call, seasonal="similar").params["seasonal_loadings"][0] == pytest.approx(2, abs=0.15)


def test_the_parametric_statistics():
    """The innovations are the GLS residuals, whitened in the order of time. The trace of noise moves them by 1e-5."""
    n, params = 80, CYCLE | {"level_cov": SHAPE, "slope_cov": SHAPE / 100}
    high = simulate(n, level=SHAPE, cycle=CYCLE["cycle_cov"])
    found = sutse(aggregate(high[0], 4), high[1], cycle=True, params=params).trend_tests(parametric=True)
    C = summing(n, 4, 4)[np.arange(40).reshape(2, 20).T.ravel()]
    for name, null, terms, sums in (("eta'", {}, 2, 1), ("zeta", {}, 2, 2), ("slope eta", {"level": SHAPE}, 1, 1)):
        root = np.linalg.cholesky(C @ covariance(n, cycle=CYCLE["cycle_cov"], **null) @ C.T)
        white, Z = np.linalg.solve(root, C @ high.ravel()), np.linalg.solve(root, C @ lines(n, 2))
        nu = (white - Z @ np.linalg.lstsq(Z, white, rcond=None)[0]).reshape(20, 2)
        basis = np.linalg.qr(np.vander(np.arange(20), terms))[0]
        summed = nu = nu - basis @ basis.T @ nu
        for _ in range(sums):
            summed = summed.cumsum(axis=0)
        roots = np.sort(np.linalg.eigvals(np.linalg.solve(nu.T @ nu / 20, summed.T @ summed / 20**2)))
        assert found[f"{name}(0,2)", "statistic"] == pytest.approx(roots.sum(), rel=1e-4)
        assert found[f"{name}(1,2)", "statistic"] == pytest.approx(roots[0], rel=1e-4)


@pytest.mark.slow
def test_only_the_parametric_tests_keep_their_size_under_a_cycle():
    params = CYCLE | {"cycle_period": 40, "level_cov": SHAPE, "slope_cov": SHAPE}
    root = np.linalg.cholesky(
        np.kron(CYCLE["cycle_cov"], toeplitz(0.9 ** np.arange(200) * np.cos(np.arange(200) * np.pi / 20))) / 0.19
    )
    rejected = []
    for draw in np.random.default_rng(0).normal(size=(100, 400)):
        high = 1000 + (root @ draw).reshape(2, -1)
        fit = sutse(aggregate(high[0], 2), high[1], s=2, cycle=True, params=params)
        rejected.append([fit.trend_tests(form)["eta'(0,2)", "p-value"] < 0.05 for form in (False, True)])
    plain, parametric = np.mean(rejected, axis=0)
    assert 0.01 <= parametric <= 0.1 < 0.3 < plain


HIGH = simulate(64, level=SHAPE) + 0.5 * np.arange(64)
Y, X = aggregate(HIGH[0], 4), HIGH[1]


@pytest.fixture(scope="module")
def chosen():
    return sutse(Y, X, ranks="auto")


def test_the_choice_of_model(chosen):
    table = chosen.candidates.to_pandas()
    assert chosen.ranks == (2, 0, None)
    assert (len(table), table.index[0], table["AIC"].is_monotonic_increasing) == (29, "(2, 0, None)", True)
    same = sutse(Y, X, ranks=chosen.ranks)
    assert_close(chosen.values, same.values, 1e-7)
    tests = same.diagnostics()
    expected = [same.loglik, 3, same.aic, tests["Ljung-Box", "statistic"], tests["Ljung-Box", "p-value"]]
    assert table.iloc[0, :5].tolist() == pytest.approx(expected, rel=1e-4)
    with_slopes = table["log-likelihood"][[", None, " not in ranks for ranks in table.index]]
    assert with_slopes.max() == pytest.approx(with_slopes["(2, 2, 2)"], abs=1e-3)
    assert pickle.loads(pickle.dumps(chosen)).candidates.to_pandas().equals(table)
    assert "(2, 2, None)" in chosen.summary()


def test_models_without_slopes_are_judged_on_the_same_observations(chosen):
    """Each is scored on all but the first two values of each series, which in the order of time are these."""
    C, data = summing(64, 4, 1), np.append(Y, X)
    order = np.argsort(np.append(np.arange(3, 64, 4), np.arange(64)), kind="stable")
    C, data, spent = C[order], data[order], [0, 1, 3, 8]

    def score(fit, terms):
        Z = C @ lines(64, 2, terms)
        W = C @ covariance(64, level=fit.params["level_cov"]) @ C.T + 1e7 * Z @ Z.T
        root = np.linalg.cholesky(W)
        white = np.linalg.solve(root, data - 1000 * C.sum(axis=1))
        return np.delete(multivariate_normal.logpdf(white) - np.log(root.diagonal()), spent).sum()

    found = chosen.candidates["(2, None, None)", "log-likelihood"] - chosen.loglik
    assert found == pytest.approx(score(sutse(Y, X, ranks=(2, None, None)), 1) - score(chosen, 2), abs=1e-3)


def test_the_choice_is_free_of_units():
    plain, scaled = (sutse(Y * unit, X / unit**2, ranks="auto", homogeneous=True).candidates for unit in (1, 1e4))
    gaps = (plain.to_pandas() - scaled.to_pandas())["AIC"]
    assert np.ptp(gaps) < 1e-3
    study = revisions(sutse, Y, X, samples=1, hold=True, ranks="auto", homogeneous=True)
    assert_close(aggregate(study.estimates[:, 0], 4)[:-1], Y[:-1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cycle_rank": 3}, "no rank can exceed"),
        ({"cycle_rank": 0}, "cycle_rank"),
        ({"seasonal_rank": 2}, 'needs seasonal="similar"'),
        ({"seasonal_rank": 2, "seasonal": "similar"}, "use seasonal_rank=1"),
        ({"homogeneous": True, "ranks": (2, 1, None)}, "that of the slope is 1"),
        ({"homogeneous": True, "params": {"level_cov": SHAPE, "slope_cov": np.eye(2)}}, "must be proportional"),
        ({"ranks": "best"}, 'must be "auto" or'),
        ({"ranks": "auto", "params": {"level_cov": SHAPE}}, "give ranks"),
        ({"ranks": "auto", "y": Y[:1], "x": X[:4]}, "this model needs"),
    ],
)
def test_errors(arguments, message):
    with pytest.raises(errors.InputError, match=message):
        sutse(**{"y": Y, "x": X, **arguments})


def test_the_command_line(scratch, capsys):
    np.savetxt("y.csv", Y, header="y", comments="")
    np.savetxt("x.csv", X, header="x", comments="")
    call = ["y.csv", "x.csv", "--method", "sutse"]
    assert main([*call, "--ranks", "auto", "--homogeneous"]) == 0
    assert "Candidates" in capsys.readouterr().out
    shape = '{"cycle_damping": 0.9, "cycle_period": 16}'
    assert main([*call, "--ranks", "2,0,none", "--cycle-rank", "1", "--seasonal-rank", "1", "--params", shape]) == 0
    assert "cycle of rank 1" in capsys.readouterr().out

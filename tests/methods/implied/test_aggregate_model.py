"""`aggregate_model` against Tables 2.a and 2.b of Casals, Jerez and Sotoca (1e-8), and direct autocovariances."""

import pickle

import numpy as np
import pytest
from scipy.signal import fftconvolve
from support import METHODS, TYPES, aggregate, assert_close, quietly, reference, sample

from tsdisagg2py import errors
from tsdisagg2py.models import aggregate_model, auto, denton, regression, structural, sutse

MODELS = {model["id"]: model for model in reference("aggregation_tables")["models"]}
Y, X = sample(30, k=1)


def tabulated(number, **options):
    high = MODELS[number]["high_frequency"]
    return aggregate_model(
        high["ar"], high["ma"], high["sigma"], MODELS[number]["ratio"], beta=high.get("beta"), **options
    )


def responses(ar, ma, lags):
    """The coefficients of ar(B)⁻¹ma(B), by long division."""
    ar, ma, psi = np.asarray(ar, float), np.asarray(ma, float), []
    for h in range(lags):
        rest = ma[h] if h < len(ma) else 0 * ma[0]
        psi.append(np.linalg.solve(ar[0], rest - sum(ar[j] @ psi[h - j] for j in range(1, min(h + 1, len(ar))))))
    return np.array(psi)


def autocovariances(psi, sigma, step=1):
    return np.array([np.einsum("hij,jk,hlk->il", psi[h * step :], sigma, psi[: len(psi) - h * step]) for h in range(4)])


def low_frequency_autocovariances(ar, ma, sigma, s, types, d=0, kept=()):
    """Those of the d-th differences of the aggregates, from the high-frequency moving average alone."""
    psi, rows = responses(ar, ma, 400), []
    for i, type in enumerate(types):
        for w in np.eye(s) if i in kept else [[aggregate(unit, s, type)[0] for unit in np.eye(s)]]:
            weights = np.array(w)[::-1]
            for _ in range(d):  # 1 − B^s = (1 − B)(1 + B + … + B^(s−1))
                weights = np.convolve(weights, np.ones(s))
            rows.append(fftconvolve(psi[:, i], weights[:, None], axes=0))
    return autocovariances(np.stack(rows, axis=1), sigma, s)


def differenced(polynomial, d):
    for _ in range(d):
        polynomial = np.diff(np.pad(polynomial, ((1, 1), (0, 0), (0, 0))), axis=0)
    return polynomial


def random_model(rng, k):
    ar, ma = (np.concatenate([np.eye(k)[None], rng.normal(0, 0.5, (rng.integers(3), k, k))]) for _ in range(2))
    while np.abs(responses(ar, ar[:1], 120)[-2:]).max() > 1e-6:
        ar = ar * 0.9 ** np.arange(len(ar))[:, None, None]
    root = rng.normal(size=(k, k + 1))
    return ar, ma, root @ root.T


@pytest.mark.parametrize("number", MODELS)
def test_tables(number):
    model, found = MODELS[number], tabulated(number)
    expected, published, checks = *(model["low_frequency"][key] for key in ("computed", "published")), model["checks"]
    for name in ("ar", "ma", "sigma", *(["beta"] * ("beta" in expected))):
        assert_close(getattr(found, name), expected[name])
        half_unit = 0.5 * 10.0 ** -(published["sigma_decimals"] if name == "sigma" else 3)
        misprinted = (number, name) == (11, "ma")
        assert (np.abs(getattr(found, name) - published[name]).max() <= half_unit) != misprinted
    assert (found.n_states, list(found.kronecker_indices)) == (expected["n_states"], expected["kronecker_indices"])
    assert found.n_high_frequency_states == model["high_frequency"]["n_states"]
    assert (len(found.hidden_modes), found.detectable) == (checks["unobservable_modes"], checks["detectable"])
    for known, covariance in checks.get("one_step_error_covariance", {}).items():
        assert_close(found.forecast_covariance()[known], covariance)
    if "partial_n_states" in checks:
        assert tabulated(number, keep=[1]).n_states == checks["partial_n_states"]


@pytest.mark.parametrize("number", [8, 9, 10, 11])
@pytest.mark.parametrize("a", [1e9, 1e-6])
def test_units(number, a):
    high, unit = MODELS[number]["high_frequency"], np.array([a, 1 / a])
    ratios, expected = np.outer(unit, 1 / unit), MODELS[number]["low_frequency"]["computed"]
    found = aggregate_model(
        high["ar"] * ratios, high["ma"] * ratios, high["sigma"] * np.outer(unit, unit), MODELS[number]["ratio"]
    )
    assert_close(found.ar / ratios, expected["ar"])
    assert_close(found.ma / ratios, expected["ma"])
    assert_close(found.sigma / np.outer(unit, unit), expected["sigma"])


@pytest.mark.parametrize("seed", range(120))
def test_random_models(seed):
    rng = np.random.default_rng(seed)
    k, d, s = 1 + seed % 3, rng.integers(3), int(rng.choice([1, 2, 3, 4, 7, 12]))
    (ar, ma, sigma), types = random_model(rng, k), list(rng.choice(TYPES, k))
    kept = [k - 1] if seed % 4 == 0 and not d else []
    found = aggregate_model(differenced(ar, d), ma, sigma, s, types, keep=kept)
    psi = responses(found.ar, differenced(found.ma, d), 150)
    assert_close(autocovariances(psi, found.sigma), low_frequency_autocovariances(ar, ma, sigma, s, types, d, kept))
    form = found.innovations_form
    assert_close(form.H @ form.E + 1, responses(found.ar, found.ma, 2)[1] + 1)
    assert np.abs(np.linalg.eigvals(form.Phi - form.E @ form.H)).max(initial=0) < 1
    for steps in (1, 3):
        high, partial, low = found.forecast_covariance(steps).values()
        assert min(np.linalg.eigvalsh(gap)[0] for gap in (partial - high, low - partial)) > -1e-9 * low.max()


def test_causes():
    def causes(model):
        return [(round(mode.root.real, 4), mode.cause) for mode in model.hidden_modes]

    assert causes(tabulated(1)) == [(1, "cancels")] * 3
    assert causes(tabulated(2)) == [(0.4096, "aliased")]
    assert causes(tabulated(3)) == [(0, "transient")] * 3
    assert causes(tabulated(1, type="last")) == [(1, "aliased")] * 3
    assert [cause for _, cause in causes(tabulated(10))].count("cancels") == 4
    assert causes(aggregate_model([1], [1, *[0] * 23, -0.6], 1, 2)) == [(0, "transient")] * 12
    assert tabulated(9, keep=[0, 1]).detectable


def test_a_nearly_cancelled_unit_root_stays():
    found = aggregate_model([1, -1, 0, 0, -1, 1], np.convolve([1, -0.8], [1, 0, 0, 0, -0.9999]), 1, 4)
    assert_close(found.ar.ravel(), [1, -2, 1])
    assert_close(found.ma.ravel(), np.convolve([1, -0.9999], [1, -0.3973007433719]), 1e-7)


def test_moving_averages_on_and_beyond_the_unit_circle():
    found = aggregate_model(None, [1, -1], 2, 4)
    assert_close([*found.ma.ravel(), *found.sigma[0]], [1, -1, 2], 1e-6)  # a double root costs half the digits
    found = aggregate_model(None, [1, 2], 1, 1)
    assert_close([*found.ma.ravel(), *found.sigma[0]], [1, 0.5, 4])


def test_no_states_and_a_long_period():
    assert aggregate_model([1], [1], 3, 5).n_states == 0
    assert_close(aggregate_model([1, 0.0], [1, 0.5], 1, 4, "last").sigma, [[1.25]])
    s, found = 365, aggregate_model([1, -1], [1], 1, 365)
    theta = found.ma[1, 0, 0]
    assert_close(found.sigma[0] * [1 + theta**2, theta], [s * (2 * s**2 + 1) / 3, s * (s**2 - 1) / 6])  # Working (1960)


@pytest.mark.parametrize("type", TYPES)
def test_inputs(type):
    rng = np.random.default_rng(1)
    ar, ma, sigma = np.array([np.eye(2), [[-0.9, 0.2], [0.1, -0.5]]]), None, np.eye(2)
    inputs, beta, u = (
        rng.normal(size=(3, 2, 2)) * [1e6, 1],
        rng.normal(size=(2, 2)),
        rng.normal(size=(60, 2)) / [1e6, 1],
    )

    def path(ar, inputs, u):
        psi = responses(ar, inputs, len(u))
        return np.array([np.einsum("hij,hj->i", psi[: t + 1], u[t::-1]) for t in range(len(u))])

    found, z = aggregate_model(ar, ma, sigma, 3, type, inputs=inputs, beta=beta), path(ar, inputs, u) + u @ beta.T
    by_period = u.reshape(20, 3, 2).transpose(0, 2, 1).reshape(20, 6)
    assert_close(path(found.ar, found.inputs, by_period).T, [aggregate(series, 3, type) for series in z.T])
    assert found.beta is None
    assert_close(aggregate_model(ar, ma, sigma, 3, type, beta=beta).beta, beta)


def test_an_averaged_input():
    assert_close(tabulated(6, input_type="average").beta, [[2.0]])
    assert tabulated(6, input_type="last").beta is None


def test_printing():
    assert "(1 - 0.4096B) z = (0.5 - 0.2048B) u + (1 + 0.2283B) a(z)" in str(tabulated(6))
    text = pickle.loads(pickle.dumps(tabulated(11))).summary()
    assert "(1 - B) z1 = (1 - 0.7445B) a(z1) + 1.808B a(z2)\nz2 - 0.5 z1 = a(z2) - 0.5 a(z1)" in text
    assert "3 hidden with root 1: a seasonal root adds up to zero over each period\nNot detectable" in str(tabulated(1))
    assert tabulated(9, keep="z2").names == ("z1", "z2[1]", "z2[2]", "z2[3]", "z2[4]")
    assert repr(tabulated(8)) == "<Model aggregated over 4 periods (sum, sum): 9 states to 3>"


@pytest.mark.parametrize("method", METHODS)
def test_fits_of_tsdisagg2(method):
    fit = quietly(Y, X, method=method, **{"rho": 0.8} if method in ("cl2", "l") else {})
    ar = [1, -fit.RHO] if method.startswith("cl") else np.convolve([1, -1], [1, -fit.RHO])
    found, expected = aggregate_model(fit), aggregate_model(ar, None, fit.SIGMA_GLS**2, 4)
    for name in ("ar", "ma", "sigma"):
        assert_close(getattr(found, name), getattr(expected, name))
    assert_close(found.beta[0], fit.BETA_ESTIMATION["estimate"])


@pytest.mark.parametrize("type", TYPES)
@pytest.mark.parametrize(
    "fit",
    [
        lambda *data, type: regression(*data, type=type, residuals="rwar1", params={"rho": 0.5}),
        lambda *data, type: regression(*data, type=type, dynamic=True, params={"rho": 0.7}),
        lambda *data, type: regression(*data, type=type, log="approximate", params={"rho": 0.7}),
        lambda *data, type: structural(*data, type=type, slope="fixed", params={"level_cov": 1, "irregular_cov": 2}),
        lambda *data, type: structural(*data, type=type, level="fixed", irregular=None),
    ],
)
def test_the_aggregate_of_a_fit_has_its_residuals(fit, type):
    y, x = sample(20, type=type)
    y[7] = np.nan
    fit = fit(y, x, type=type)
    assert_close(aggregate_model(fit).residuals[:, 0], fit.residuals, 1e-6)


def test_a_dynamic_regression_needs_every_period_of_its_input():
    fit = regression(Y, X, dynamic=True, c=False, params={"rho": 0.5})
    expected = aggregate_model([1, -0.5], None, fit.params["sigma2"], 4, inputs=[fit.params["X1"]])
    assert_close(aggregate_model(fit).inputs, expected.inputs)


def test_the_structural_model_of_the_tables():
    params = {
        "level_cov": 0.01 * np.eye(2),
        "irregular_cov": np.eye(2),
        "seasonal_var": 0.01,
        "seasonal_loadings": [0, 1],
    }
    fit = sutse(Y, X, ranks=(2, None, 2), seasonal="similar", params=params)
    found, expected = aggregate_model(fit), MODELS[7]["low_frequency"]["computed"]
    assert_close(found.ma[:, 1:, 1:], expected["ma"])
    assert_close(found.sigma[1:, 1:], expected["sigma"])
    assert not found.detectable
    assert aggregate_model(fit, keep=[1]).detectable
    assert found.diagnostics(series=1).shape == fit.diagnostics().shape


@pytest.mark.parametrize("ranks", [None, (2, 0, None), (1, 1, None), (0, 2, None), (1, 0, 2)])
def test_estimated_sutse(ranks):
    found = aggregate_model(sutse(Y, X, ranks=ranks))
    assert_close(found.ar, np.multiply.outer([1, -2, 1], np.eye(2)), 1e-6)
    assert "No forecast variances" not in found.summary()


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([0.8], None, 1, 4), {}, r"ar\[0\] must be invertible with ones"),
        (([1, np.nan], None, 1, 4), {}, "ar must be finite"),
        (([1, 0.5j], None, 1, 4), {}, "ar must hold real numbers"),
        (([1, -0.5], None, np.eye(2), 4), {}, r"ar must be indexed \[lag\]"),
        ((None, None, [[1, 2], [2, 1]], 4), {}, "sigma must be a covariance matrix"),
        ((None, None, np.ones((2, 2)), 4), {}, "singular"),
        ((None, None, 0, 4), {}, "without noise"),
        (([1, -5], None, 1, 1000), {}, "explosive"),
        ((None, None, 1), {}, "takes a fit, or else"),
        ((None, None, 1, 0), {}, "s must be a whole number"),
        ((None, None, 1, 10**9), {}, "the limit is 10,000"),
        ((np.ones(500), None, 1, 4), {}, "499 states"),
        ((None, None, 1, 4, "median"), {}, "type must be one of"),
        ((None, None, 1, 4, ["sum", "sum"]), {}, "type has 2 entries"),
        ((None, None, 1, 4), {"keep": [1]}, "keep must be a position"),
        ((None, None, 1, 4000), {"keep": [0]}, "4,000 values a period"),
        ((None, None, np.eye(2), 4), {"beta": [1, 2, 3]}, "beta must have a row for each"),
        ((denton(Y, X),), {}, "no statistical model"),
        ((auto(Y, X),), {}, "no statistical model"),
        ((regression(Y, X), 4), {}, "pass s and type by keyword"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(errors.DisaggregationError, match=message):
        aggregate_model(*arguments, **options)

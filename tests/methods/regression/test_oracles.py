"""`regression` against JDemetra+ 3.6, R tempdisagg and KFAS 1.5.1.

At fixed parameters, values agree to 1e-8 and variances to 1e-6. Where the other program estimated ρ,
our likelihood is at least as high. Each file's notes give its conventions and known faults.
"""

import re

import numpy as np
import pytest
from support import assert_close, oracle_cases, oracle_data, reference

from tsdisagg2py.models import regression

TESTS = {
    "mean": "mean",
    "skewness": "skewness",
    "kurtosis": "kurtosis",
    "doornik_hansen": "Doornik-Hansen",
    "ljung_box": "Ljung-Box",
    "ljung_box_squares": "Ljung-Box on squares",
    "runs_number": "runs around the mean",
    "updown_number": "runs up and down",
}


@pytest.mark.parametrize("case", oracle_cases("jdemetra", lambda settings: settings["method"] == "regression"))
def test_jdemetra(case):
    settings, expected = case["settings"], case["expected"]
    y, x = oracle_data("jdemetra", case)
    options = {
        "type": settings["conversion"],
        "residuals": settings["model"].lower(),
        "c": settings["constant"],
        "trend": settings["trend"],
        "diffuse": settings["diffuse_regressors"],
        "start": "zero" if settings["zero_init"] else "diffuse",
    }
    rho = {"rho": expected.get("rho", settings["rho"])} if "Ar1" in settings["model"] else {}
    res, n = regression(y, x, **options, params=rho), len(expected["values"])
    assert_close(res.values[:n], expected["values"])
    assert_close(res.stderr[:n] ** 2, np.square(expected["stderr"]), 1e-6)
    assert_close(res.params["sigma2"], expected["sigma2"])

    # JDemetra+ gives the density of the sums for averages, and rescales diffuse regressors.
    s = reference("jdemetra")["datasets"][case["dataset"]]["ratio"]
    shift = case["numpy_check"].get("loglik_scaling_offset", 0) - y.count() * np.log(s) * (options["type"] == "average")
    assert res.loglik + shift == pytest.approx(expected["loglik"], abs=1e-6)

    best = res
    if "rho" in expected:
        best = regression(y, x, **options, min_rho=settings["rho_lower"])
        assert best.loglik >= res.loglik - 1e-9
        assert abs(best.params["rho"]) == pytest.approx(abs(case["numpy_check"]["rho_grid_optimum"]), abs=1e-5)
        assert regression(y, x, **options, min_rho=-1).loglik >= best.loglik - 1e-9
    gain = 2 * (best.loglik - res.loglik - shift)
    assert (best.aic + gain, best.bic + gain) == pytest.approx((expected["aic"], expected["bic"]), abs=1e-5)
    if "coef" in expected:
        spare = y.count() - len(expected["coef"])
        assert_close(res.coefficients["estimate"], expected["coef"])
        assert_close(res.coefficient_cov.values * spare / (spare - ("rho" in expected)), expected["coef_cov"], 1e-6)
    if "residuals" in expected:
        unit = np.sqrt(expected["sigma2"]) / (s if options["type"] == "average" else 1)
        assert_close(res.residuals[: y.count()] * unit, np.array(expected["residuals"], float), 1e-7)
        theirs = {key: test for key, test in expected["tests"].items() if test and key in TESTS}
        if np.isnan(res.residuals[: y.count()]).any():
            del theirs["doornik_hansen"]  # JDemetra+ counts the missing first residual in that test's n
        table = res.diagnostics(int(theirs["ljung_box"]["df"]) if "ljung_box" in theirs else None)
        for key, test in theirs.items():
            assert table[TESTS[key], [0, 2]] == pytest.approx((test["statistic"], test["pvalue"]), abs=1e-6), key


@pytest.mark.parametrize(
    "case",
    oracle_cases(
        "tempdisagg", lambda settings: re.match("chow-lin-(max|.*quilis)|dynamic-(max|fix)", settings["method"])
    ),
)
def test_tempdisagg(case):
    settings, expected = case["settings"], case["expected"]
    y, x = oracle_data("tempdisagg", case)
    options = {"type": settings["conversion"], "c": settings["constant"], "dynamic": "dynamic" in settings["method"]}
    res = regression(y, x, **options, params={"rho": expected["rho"]})
    assert_close(res.values[: len(expected["values"])], expected["values"])
    assert_close(res.coefficients[:, :2].T, [expected["coef"], expected["coef_se"]])
    assert res.loglik == pytest.approx(expected["logl"], abs=1e-8)
    if "minrss" in settings["method"]:
        assert regression(y, x, **options, objective="ssq").params["sigma2"] <= expected["s_2"] * (1 + 1e-9)
    else:
        best = regression(y, x, **options, min_rho=settings.get("truncated_rho"))
        assert best.loglik >= expected["logl"] - 1e-9
        if best.loglik < expected["logl"] + 1e-6:
            assert_close(best.values[: len(expected["values"])], expected["values"], 1e-5)
        else:  # a higher peak, or one past tempdisagg's bound, must still give a series of y's size
            assert_close(best.values[: len(expected["values"])], expected["values"], 0.05)


@pytest.mark.parametrize("case", oracle_cases("kfas", lambda settings: settings["family"] == "arima"))
def test_kfas(case):
    settings, expected = case["settings"], case["expected"]
    y, x = oracle_data("kfas", case)
    params = {name: settings[name] for name in ("ar", "ma", "sigma2") if settings[name]}
    orders = len(settings["ar"]), settings["d"], len(settings["ma"])
    for residuals in (orders, "sar1" if settings["ar"] else f"ima{orders[1]}{orders[2]}"):
        options = {"type": settings["conversion"], "residuals": residuals}
        res = regression(y, x, **options, diffuse=True, params=params)
        assert_close(res.values, expected["values"])
        assert_close(res.stderr**2, expected["variance"], 1e-6)
        assert_close(res.coefficient_cov, expected["coef_cov"], 1e-6)
        assert res.loglik == pytest.approx(expected["loglik"], abs=1e-6)
    plugged_in = regression(y, x, **options, params=res.params)
    assert plugged_in.loglik == pytest.approx(expected["loglik_coef_plugged_in"], abs=1e-6)
    assert regression(y, x, **options, diffuse=True).loglik >= expected["loglik"]

"""`auto`: its accuracy against recorded Chow-Lin errors and on simulations, and the samples that it must handle."""

import pickle
import runpy
from functools import partial

import numpy as np
import pytest
from support import ROOT, TYPES, aggregate, assert_close, macrodata, reference, sample

from tsdisagg2py import errors
from tsdisagg2py.models import auto, compare, denton, regression, revisions

DATA = macrodata()
GDP = DATA["realgdp"].groupby(DATA.index.asfreq("Y")).sum()
SIMULATED = runpy.run_path(str(ROOT / "benchmarks" / "simulated.py"))


def test_beats_chow_lin_on_real_pairs():
    ratios = [
        compare(DATA[pair["target"]], DATA[pair["indicator"]], type=pair["conversion"], methods="auto").rmspe[0, 0]
        / pair["rmspe"]["chow_lin"]
        for pair in reference("accuracy_macrodata")["pairs"]
    ]
    assert np.exp(np.log(ratios).mean()) <= 0.78


@pytest.mark.parametrize("kind", SIMULATED["KINDS"])
def test_keeps_up_where_the_regressions_are_right(kind):
    methods = {"auto": auto} | {name: partial(regression, residuals=name, min_rho=0) for name in ("ar1", "rwar1")}
    found = [compare(truth, x, s=s, methods=methods).rmse[0] for truth, x, s in SIMULATED["pairs"](kind, 48, seed=1)]
    ours, *theirs = np.exp(np.log(found).mean(axis=0))
    assert ours <= 1.05 * min(theirs)


@pytest.mark.parametrize("type", TYPES)
@pytest.mark.parametrize("N", [1, 2, 3, 4, 7, 15])
@pytest.mark.parametrize("k", [0, 1, 3])
def test_totals_hold_at_any_length(type, N, k):
    y, x = sample(N, type=type, k=3, extra=2, seed=N)
    fit = auto(y, x[:, :k] if k else None, type=type)
    assert_close(aggregate(fit.values, 4, type), y, 1e-10)
    assert len(fit.values) == 4 * N + 2 * (k > 0)


def test_summary_gives_the_average_that_was_taken():
    fit = auto(GDP, DATA["unemp"] - 6)
    rows = fit.summary().split("Weights\n")[1].split("\n\n")[0].splitlines()
    weights = {row.rsplit(None, 1)[0]: float(row.split()[-1]) for row in rows}
    members = {
        "Litterman": regression(GDP, DATA["unemp"], residuals="rwar1", min_rho=0),
        "smooth residual": regression(GDP, DATA["unemp"], residuals="rw2"),
        "Boot-Feibes-Lisman, no indicator": denton(GDP, order=2),
        "Litterman with drift, no indicator": regression(GDP, residuals="rwar1", trend=True, diffuse=True, min_rho=0),
    }
    assert weights.keys() == members.keys()
    expected = np.average([member.values for member in members.values()], axis=0, weights=list(weights.values()))
    assert_close(fit.values, expected, 1e-5)  # the weights are printed to three decimals
    assert "unemp explains" in fit.summary()
    assert not hasattr(fit, "stderr")
    assert pickle.loads(pickle.dumps(fit)).to_pandas().index.equals(DATA.index)


@pytest.mark.parametrize(("a", "b"), [(1e9, 1), (1e-6, 1e9), (1, 1e-6)])
def test_units(a, b):
    x = DATA[["realinv", "realcons"]]
    assert_close(auto(a * GDP, b * x).values / a, auto(GDP, x).values, 1e-7)


@pytest.mark.parametrize("constant", [0, 300])
@pytest.mark.parametrize("seasons", [0, 500])
def test_an_exact_relation_is_recovered(constant, seasons):
    x = DATA["realcons"].to_numpy() + seasons * np.tile([1, 0, -2, 1], 50)
    assert_close(auto(aggregate(constant + 2 * x, 4), x).values, constant + 2 * x)


def test_totals_on_a_line_ignore_the_indicator():
    line = 10.0 + np.arange(40)
    assert_close(auto(aggregate(line, 4), DATA["realinv"].to_numpy()[:40]).values, line)


def test_noise_gets_next_to_no_weight():
    noise = 100 + np.random.default_rng(0).normal(size=200)
    assert_close(auto(GDP.to_numpy(), noise).values, auto(GDP).values, 1e-3)


@pytest.mark.parametrize("useless", [2 * DATA["realinv"], 5.0, np.tile([1.0, 2, 3, 4], 50), np.arange(200.0)])
def test_a_redundant_indicator_is_named_and_left_out(useless):
    with pytest.warns(errors.IdentificationWarning, match="other is left out"):
        fit = auto(GDP, DATA[["realinv"]].assign(other=useless))
    assert_close(fit.values, auto(GDP, DATA["realinv"]).values)
    assert "other is left out" in fit.summary()


def test_two_totals():
    x = DATA["realinv"].to_numpy()[:8]
    assert_close(auto([100, 120], x).values, denton([100, 120], x).values)
    with pytest.warns(errors.IdentificationWarning, match="not all positive"):
        assert_close(auto([100, 120], -x).values, denton([100, 120], order=2).values)


def test_gaps_backcasts_days_and_revisions():
    y = GDP["1965":].mask(lambda totals: totals.index.year == 1980)
    assert_close(aggregate(auto(y, DATA["realinv"]).values, 4)[6:][y.notna()], y.dropna(), 1e-10)
    days = auto(GDP["2000":], s="D").to_pandas()
    assert_close(days.groupby(days.index.year).sum(), GDP["2000":], 1e-10)
    last = revisions("auto", GDP, DATA["realinv"], samples=2).extrapolation["extrapolated"][-1]
    assert last == pytest.approx(auto(GDP[:-1], DATA["realinv"]).values[-4:].sum())

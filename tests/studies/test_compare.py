"""`compare` against errors worked out here, and against those recorded on statsmodels' macrodata."""

import pickle
from functools import partial

import numpy as np
import pytest
from support import TYPES, aggregate, assert_close, macrodata, quietly, reference

from tsdisagg2py import errors
from tsdisagg2py.models import compare, denton, regression

DATA = macrodata()
PAIRS = reference("accuracy_macrodata")["pairs"]


@pytest.mark.parametrize("type", TYPES)
def test_errors_of_one_series(type):
    truth, x = DATA["realgdp"].to_numpy()[:50], DATA["realcons"].to_numpy()[:50]
    found = compare(truth, x, type=type, methods=["f", "bfl1", denton])
    y = aggregate(truth, 4, type)
    fits = quietly(y, x, method="f", c=1, type=type), quietly(y, method="bfl1", type=type), denton(y, x, type=type)
    error = np.array([fit.values[:48] for fit in fits]) - truth[:48]
    assert found.rmspe.columns == ("f", "bfl1", "denton")
    assert_close(found.rmspe[0], 100 * np.sqrt(((error / truth[:48]) ** 2).mean(axis=1)))
    assert_close(found.rmse[0], np.sqrt((error**2).mean(axis=1)))
    assert_close(found.mae[0], np.abs(error).mean(axis=1))


@pytest.mark.filterwarnings("ignore:the estimate swings")  # Denton, on a weak indicator
def test_recorded_errors_and_their_synthesis():
    pairs = {str(i): pair for i, pair in enumerate(PAIRS) if DATA[pair["indicator"]].all()}
    methods = {"fernandez": "f", "denton_prop": "denton", "chow_lin": partial(regression, min_rho=0)}
    found = compare(
        {name: DATA[pair["target"]] for name, pair in pairs.items()},
        {name: DATA[pair["indicator"]] for name, pair in pairs.items()},
        type={name: pair["conversion"] for name, pair in pairs.items()},
        methods=methods,
    )
    expected = np.array([[pair["rmspe"][name] for name in methods] for pair in pairs.values()])
    np.testing.assert_allclose(found.rmspe[:, :2], expected[:, :2], rtol=0, atol=1e-5)  # recorded to five decimals
    fernandez, proportional, _ = expected.T
    wins, ratio = 100 * np.mean(fernandez < proportional), np.exp(np.log(proportional / fernandez).mean())
    assert found.wins["denton_prop", "fernandez"] == found.synthesis[1, 0] == pytest.approx(wins)
    assert 100 * found.ratios["fernandez", "denton_prop"] == found.synthesis[0, 1] == pytest.approx(100 * ratio, 1e-4)
    assert "% of series won" in pickle.loads(pickle.dumps(found)).summary()


def test_dates_align_and_set_the_ratio():
    late = DATA["realgdp"]["1970Q3":"1990Q2"]
    dated = compare(late, DATA["realcons"], methods="denton")
    assert_close(dated.rmse, compare(late.to_numpy(), DATA["realcons"][late.index].to_numpy(), methods="denton").rmse)


def test_a_failure_is_named_and_spares_the_rest():
    found = compare(
        {"a": DATA["realgdp"], "b": DATA["cpi"]},
        {"a": DATA["m1"] * (DATA.index.year > 1959), "b": DATA["m1"]},
        methods=["f", denton],
    )
    assert np.isnan(found.rmspe.values).tolist() == [[False, True], [False, False]]
    assert "denton failed on a: y is 1" in found.summary()
    assert found.ratios["f", "denton"] == pytest.approx(found.rmspe[1, 1] / found.rmspe[1, 0])


def test_default_methods_all_run():
    found = compare(DATA["realgdp"][:80], DATA["realinv"][:80])
    assert found.rmspe.columns == ("auto", "cl2", "f", "l", "denton", "bfl2", "sutse")
    assert np.isfinite(found.rmspe.values).all()


@pytest.mark.parametrize(
    ("truth", "options", "message"),
    [
        ([1, 2, np.nan, 4], {}, "must be complete, but row 3"),
        ([1, 2, 3], {}, "fewer than s=4"),
        ({}, {}, "truth is empty"),
        (range(1, 41), {"methods": []}, "methods is empty"),
        (range(1, 41), {"methods": ["f", "f"]}, "same name"),
        (range(1, 41), {"methods": ["sutse"]}, "no method could be run"),
    ],
)
def test_bad_input(truth, options, message):
    with pytest.raises(errors.InputError, match=message):
        compare(truth, **options)

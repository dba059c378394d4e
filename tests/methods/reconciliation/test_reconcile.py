"""`reconcile` against G-Series and JDemetra+, as recorded, and against a general optimiser."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.optimize import minimize
from support import assert_close, reference

from tsdisagg2py import errors
from tsdisagg2py.cli import main
from tsdisagg2py.methods.reconciliation import solving
from tsdisagg2py.methods.reconciliation.identities import read_identities
from tsdisagg2py.models import cholette, reconcile

CASES = {case["id"]: case for case in reference("benchmarking")["cases"] if case["kind"] == "reconcile"}
QUARTERS = pd.period_range("2020Q1", periods=14, freq="Q")
TRUTH = pd.DataFrame(np.random.default_rng(0).uniform(40, 60, (14, 3)), QUARTERS, list("abc")).eval("total = a + b + c")
X = TRUTH * np.random.default_rng(1).normal(1, 0.03, TRUTH.shape)
Y = TRUTH[:12].groupby(QUARTERS[:12].asfreq("Y")).sum()
SUM = "total = a + b + c"


def as_recorded(case):
    inputs = case["inputs"]
    names, n = inputs["names"], len(inputs["x"][0])
    y, give = {}, {}
    for j, first, _, total, alterability in inputs["temporal"]:
        y.setdefault(names[j], np.full(n // 4, np.nan))[first // 4] = total
        give.setdefault(names[j], np.zeros(n // 4))[first // 4] = alterability
    identities = [
        " + ".join(f"{weight} * `{name}`" for weight, name in zip(row, names, strict=True)) + f" {relation} {side}"
        for row, relation, side in zip(inputs["identities"], inputs["relations"], inputs["rhs"], strict=True)
    ]
    by_name = {
        key: dict(zip(names, inputs.get(key) or [None] * len(names), strict=True))
        for key in ("x", "alter", "lower", "upper")
    }
    settings = {"rho": case["options"]["rho"], "power": case["options"]["lambda"], "y_alterability": give}
    return reconcile(y or None, by_name.pop("x"), identities, alterability=by_name.pop("alter"), **by_name, **settings)


@pytest.mark.parametrize("name", [name for name in CASES if CASES[name]["agreement"]["status"] == "ok"])
def test_as_recorded(name):
    assert_close(
        as_recorded(CASES[name]).values.T, CASES[name]["outputs"]["values"], CASES[name]["agreement"]["tolerance"]
    )


def test_the_recorded_contradiction():
    with pytest.raises(errors.InputError, match="off by 3 in"):
        as_recorded(CASES["reconcile-twoway-contradictory"])


@pytest.mark.parametrize("route", ["active set", "interior point"])
def test_bounds_and_inequalities_give_the_optimum(route, monkeypatch):
    if route == "interior point":
        monkeypatch.setattr(solving, "MAX_SWAPS", 1)
    x, total, a = X.to_numpy(), Y["total"].to_numpy(), Y["a"].to_numpy()

    def objective(v):
        d = (v.reshape(x.shape) - x) / np.sqrt(x)
        misses = (v.reshape(x.shape)[:12, 3].reshape(3, 4).sum(axis=1) - total) ** 2 / (2 * total)
        return np.sum(d[0] ** 2) + np.sum((d[1:] - 0.729 * d[:-1]) ** 2) / (1 - 0.729**2) + misses.sum()

    constraints = [
        {"type": "eq", "fun": lambda v: v.reshape(x.shape) @ [1, 1, 1, -1]},
        {"type": "eq", "fun": lambda v: v[:48:4].reshape(3, 4).sum(axis=1) - a},
        {"type": "ineq", "fun": lambda v: v.reshape(x.shape) @ [0, -1, 0, 0.34]},
    ]
    bounds = [(None, None), (None, None), (45, 55), (None, None)] * 14
    best = minimize(
        objective, x.ravel(), bounds=bounds, constraints=constraints, options={"ftol": 1e-13, "maxiter": 500}
    )
    settings = {"lower": {"c": 45}, "upper": {"c": 55}, "y_alterability": {"total": 2}}
    fit = reconcile(Y[["total", "a"]], X, [SUM, "b <= 0.34 * total"], **settings)
    assert_close(fit.values.ravel(), best.x, 1e-6)
    assert (fit.values[:, 2].min(), fit.values[:, 2].max()) == (45, 55)


def test_a_series_in_no_identity_is_benchmarked_alone():
    fit = reconcile(Y, X, ["total >= a"])
    assert_close(fit.values[:, 1], cholette(Y["b"], X["b"], power=0.5, bias=None).values, 1e-12)


def test_redundant_identities_units_and_containers_change_nothing():
    fit = reconcile(Y, X, SUM)
    assert_close(reconcile(Y, X, [SUM, SUM, "2*a = 2*(total - b) - c/0.5"]).values, fit.values, 1e-11)
    assert_close(reconcile(1e12 * Y, 1e12 * X, SUM).values / 1e12, fit.values, 1e-11)
    assert_close(reconcile(Y.to_numpy(), X.to_numpy(), "X4 = X1 + X2 + X3").values, fit.values, 1e-11)
    frame = pl.from_pandas(X.to_timestamp().rename_axis("date").reset_index())
    assert_close(reconcile(Y[::-1].set_axis([2022, 2021, 2020]), frame, SUM).values, fit.values, 1e-11)


def test_the_result():
    fit = pickle.loads(pickle.dumps(reconcile(Y, X, [SUM, "a <= 58"])))
    assert fit.to_pandas().index.equals(X.index) and fit.to_pandas().columns.equals(X.columns)
    assert_close(fit.discrepancies[SUM], X.eval("total - a - b - c"))
    assert_close(fit.discrepancies["a <= 58"], np.maximum(X["a"] - 58, 0))
    assert_close(fit.adjustments, fit.values - X)
    most = (fit.adjustments.to_pandas().abs().sum() / X.sum()).idxmax()
    assert f"moved most\n{most}: by" in fit.summary()
    assert fit.plot().axes[0].get_title().startswith(most)
    assert_close(fit.plot("b").axes[0].lines[0].get_ydata(), fit["b"].values)
    assert_close(fit.plot("b", "ratio").axes[0].lines[0].get_ydata(), fit.values[:, 1] / X["b"])


def test_keep_holds_the_whole_years():
    x = TRUTH[2:] + np.outer(np.tile([1.0, -1], 6), [1, 0, 2, 0])
    fit = reconcile("keep", x, SUM).to_pandas()
    years = fit.groupby(x.index.year).sum() - x.groupby(x.index.year).sum()
    assert np.abs(years.loc[2021:2022]).max(axis=None) < 1e-10 < np.abs(years.loc[2020]).max()


def test_weeks_under_monthly_totals():
    weeks = pd.DataFrame({"a": 70.0, "b": 14.0, "t": 90.0}, pd.period_range("2024-01-01", periods=14, freq="W"))
    fit = reconcile(
        pd.DataFrame({"t": [400.0, 380, 390]}, pd.period_range("2024-01", periods=3, freq="M")), weeks, "t = a + b + 3"
    )
    assert_close(fit.values @ [-1, -1, 1], np.full(14, 3.0), 1e-9)
    assert_close(fit["t"].daily.values[:31].sum(), 400, 1e-10)


def test_rounded_totals_are_named_and_may_give_way():
    y = Y.assign(total=Y["total"] + [0.1, 0, -2])
    with pytest.raises(
        errors.InputError,
        match=r"'total = a \+ b \+ c' is off by 2 in 2022Q1 to 2022Q4; .* 0.1 in 2020Q1.*tolerance=2",
    ):
        reconcile(y, X, SUM)
    fit = reconcile(y, X, SUM, y_alterability={"total": 1})
    assert_close(fit.values, reconcile(Y, X, SUM).values, 1e-10)


@pytest.mark.parametrize(
    ("identities", "settings", "message"),
    [
        ([SUM, "total = a + b + c + 5"], {}, r"with 'total = a \+ b \+ c \+ 5' is off by 5 in 202.Q.;"),
        ([SUM, "total = a + b + c + 1e-6"], {}, "off by"),
        (["a >= b + 1", "b >= c", "c >= a"], {}, "'a >= b \\+ 1' with 'b >= c' with 'c >= a' is off by 1 in"),
        ([SUM], {"upper": {"a": 1, "b": 1, "c": 1}, "lower": {"total": 10}}, "off by 7 in"),
        ([SUM], {"alterability": 0}, "off by"),
        ([SUM], {"alterability": {"a": 0}, "lower": 50}, "'a' is held at"),
        ([SUM], {"lower": {"d": 0}}, "lower has 'd'"),
        ("# a comment\n\ntotal = a + bb", {}, "line 3 .* no series 'bb'; is `b` meant"),
        (["a = b * c"], {}, "not linear"),
        (["a < b"], {}, "one of =, <= and >="),
        (["a = __import__('os')"], {}, "no series '__import__'"),
        (["a = a"], {}, "no series is left"),
        (["0 <= a <= 5"], {}, "expected an operator or the end"),
        (["a = " + "(" * 5000], {}, "50 deep"),
        ([], {}, "no identities"),
    ],
)
def test_refusals(identities, settings, message):
    with pytest.raises(errors.InputError, match=message):
        reconcile(None, X, identities, **settings)


def test_identities_of_any_length_and_names_of_any_kind():
    names = ["t#1 `x`", "2020", "é.1", *(f"s{j}" for j in range(5000))]
    found = read_identities([f"`t#1 ``x``` - `2020` ≥ -é.1*2 + 1e1 + {' + '.join(names[3:])}  # all"], names)
    assert found.A.toarray()[0].tolist() == [1, -1, 2] + [-1] * 5000
    assert (found.low[0], found.high[0]) == (10, np.inf)
    with pytest.raises(errors.InputError, match="may be a number or a series"):
        read_identities(["s0 = s1 + 2020"], names)


def test_rho_1_without_an_anchor():
    with pytest.warns(errors.IdentificationWarning, match="'b', 'c', 'total'"):
        fit = reconcile(Y[["a"]], X, SUM, rho=1)
    assert np.abs(fit.values @ [1, 1, 1, -1]).max() < 1e-8
    assert_close(reconcile(Y[["a", "b", "c"]], X, SUM, rho=1).values, reconcile(Y, X, SUM, rho=1).values, 1e-10)


@pytest.mark.filterwarnings("ignore::tsdisagg2py.errors.LargeAdjustmentWarning")
def test_negative_values_are_reported_and_the_limit_is_stated():
    with pytest.warns(errors.NegativeValuesWarning, match="lower=0"):
        reconcile(None, X, "a + b = -1")
    with pytest.raises(errors.SizeLimitError, match="2,000,000 values"):
        reconcile(None, np.ones((1000, 2001)), "X1 = X2")


def test_command_line(scratch, capsys):
    Y.rename_axis("year").to_csv("y.csv")
    X.rename_axis("period").to_csv("x.csv")
    Path("rules.txt").write_bytes(f"# the accounts\r\n{SUM}  # adds up\r\n".encode("utf-8-sig"))
    flags = ["--method", "reconcile", "--identities", "rules.txt", "--output", "out.csv"]
    assert main(["y.csv", "x.csv", *flags, "--alterability", '{"a": 5}', "--plot", "all.pdf"]) == 0
    assert_close(pd.read_csv("out.csv", index_col=0), reconcile(Y, X, SUM, alterability={"a": 5}).values, 1e-12)
    assert b"/Count 4" in Path("all.pdf").read_bytes()
    assert main(["x.csv", *flags, "--rho", "0"]) == 0
    assert_close(pd.read_csv("out.csv", index_col=0), reconcile(None, X, SUM, rho=0).values, 1e-12)
    assert main(["x.csv", *flags, "--keep-totals"]) == 2
    assert "off by" in capsys.readouterr().err
    for method in (["cholette", "--bias", "none", "--power", "0.5", "--rho", "0.5"], ["grp", "--objective", "log"]):
        assert (
            main(["y.csv", "x.csv", "--x", "total", "--method", *method, "--plot", "r.png", "--plot-kind", "ratio"])
            == 0
        )


def test_hours_whose_errors_persist():
    hours = pd.period_range("2020-01-01", periods=24 * 91, freq="h")
    x = pd.DataFrame(np.random.default_rng(0).uniform(40, 60, (len(hours), 3)) * [1, 1, 2], hours, list("abt"))
    x["t"] = (x["a"] + x["b"]) * np.random.default_rng(1).normal(1, 0.001, len(x))
    y = 1.1 * x[["t"]].groupby(hours.asfreq("M")).sum()
    fit = reconcile(y, x, ["t = a + b", "a = t - b"]).to_pandas()
    assert_close(fit["a"] + fit["b"], fit["t"], 1e-10)
    assert_close(fit["t"].groupby(hours.asfreq("M")).sum(), y["t"], 1e-10)

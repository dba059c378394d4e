"""`cholette` and `grp` against G-Series and JDemetra+, as recorded, and against their definitions."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from support import TYPES, aggregate, assert_close, quietly, reference, sample

from tsdisagg2py import errors
from tsdisagg2py.models import auto, cholette, denton, grp, regression, revisions, sutse

Y, X = sample(8, k=1, extra=3)
X = X[:, 0]


def recorded(kind):
    cases = [c for c in reference("benchmarking")["cases"] if c["kind"] == kind and c["agreement"]["status"] == "ok"]
    return pytest.mark.parametrize("case", cases, ids=lambda case: case["id"])


def dated(inputs):
    """y with its own bounds, and monthly x."""
    months = pd.period_range("2000-01", periods=len(inputs["x"]), freq="M")
    first, last = np.array(inputs["spans"]).T
    y = pd.DataFrame(
        {"start": months[first].start_time, "end": months[last].end_time.normalize(), "y": inputs["totals"]}
    )
    return y, pd.Series(inputs["x"], months)


@pytest.mark.filterwarnings("ignore:x changes sign")
@recorded("cholette")
def test_cholette_as_recorded(case):
    inputs, settings = case["inputs"], case["options"]
    fit = cholette(
        *dated(inputs),
        type=settings["type"],
        rho=settings["rho"],
        power=settings["lambda"],
        bias={"none": None, "estimated": "estimate"}.get(settings["bias"], settings["bias"]),
        alterability=inputs.get("x_alter") or 1,
        y_alterability=inputs.get("total_alter") or 0,
    )
    assert_close(fit.values, case["outputs"]["values"], case["agreement"]["tolerance"])


@recorded("grp")
@pytest.mark.parametrize("unit", [1, 1e7])
def test_grp_as_recorded(case, unit):
    y, x = dated(case["inputs"])
    fit = grp(y.assign(y=y["y"] * unit), x / unit, **case["options"])
    assert_close(fit.values / unit, case["outputs"]["values"], case["agreement"]["tolerance"])


def test_the_symmetric_objective_is_the_mean_of_the_two():
    def objective(v):
        g, h = v[1:] / v[:-1], X[1:] / X[:-1]
        return 1e4 * np.sum((g - h) ** 2 + (1 / g - 1 / h) ** 2)

    y = Y * (1 + 0.2 * np.sin(np.arange(8)))
    totals = {"type": "eq", "fun": lambda v: aggregate(100 * v, 4) - y}
    best = minimize(objective, X / 100, constraints=totals, method="SLSQP", options={"ftol": 1e-12, "maxiter": 500})
    assert_close(grp(y, X, objective="symmetric").values, 100 * best.x, 1e-5)


@pytest.mark.parametrize("objective", ["forward", "backward", "symmetric", "log"])
def test_grp_where_denton_is_negative(objective):
    y = np.array([400.0, 380, 8, 420, 450])
    values = grp(y, objective=objective).values
    assert values.min() > 0
    assert_close(aggregate(values, 4), y, 1e-10)


@pytest.mark.parametrize("type", TYPES)
@pytest.mark.parametrize("power", [0, 1])
def test_at_rho_1_it_is_denton(type, power):
    y, x = sample(9, k=1, type=type, extra=2)
    known = np.where(np.arange(38) == 5, x[:, 0] + 25, np.nan)
    constraints = {"known": known, "lower": 110.0, "type": type}
    assert_close(
        cholette(y, x, rho=1, power=power, **constraints).values, denton(y, x, proportional=power, **constraints).values
    )


def test_pro_rata():
    assert_close(cholette(Y, X[:32], rho=0, power=0.5).values, X[:32] * np.repeat(Y / aggregate(X, 4), 4), 1e-12)


@pytest.mark.parametrize(("s", "rho"), [(4, 0.729), (12, 0.9), (3, 0.9)])
def test_the_default_rho_is_by_the_month(s, rho):
    y, x = sample(5, s, k=1)
    assert_close(cholette(y, x, s=s).values, cholette(y, x, s=s, rho=rho).values, 1e-12)


@pytest.mark.parametrize("method", [cholette, grp])
def test_weeks_that_straddle_months(method):
    y = pd.Series([300.0, 280, np.nan, 330], pd.period_range("2024-01", periods=4, freq="M"))
    x = pd.Series(70 + np.sin(np.arange(19.0)), pd.period_range("2024-01-01", periods=19, freq="W"))
    days = pickle.loads(pickle.dumps(method(y, x))).daily.to_pandas()
    assert_close(days.groupby(days.index.month).sum()[[1, 2, 4]], y.dropna(), 1e-10)


def test_dated_alterabilities_and_revisions():
    y, x = (
        pd.Series(Y, pd.period_range("2000", periods=8, freq="Y")),
        pd.Series(X, pd.period_range("2000", periods=35, freq="Q")),
    )
    weights = {"alterability": 0 * x[:2], "y_alterability": 0 * y[-1:] + 50, "bias": None}
    fit = cholette(y, x, **weights)
    assert fit.values[:2].tolist() == X[:2].tolist()
    assert np.flatnonzero(np.abs(aggregate(fit.values, 4) - Y) > 1e-8).tolist() == [7]
    earlier = cholette(y[:-1], x[:32], alterability=0 * x[:2], bias=None)
    assert_close(revisions(cholette, y, x, samples=1, **weights).estimates[:32, 0], earlier.values)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cholette(Y, X, rho=1.2), "rho must lie"),
        (lambda: cholette(Y, X, bias="guess"), "bias must be"),
        (lambda: cholette(Y, X, alterability=-1), "not negative"),
        (lambda: cholette(Y, X, alterability=0), "alterability is 0"),
        (lambda: cholette(Y, X, y_alterability=[1, 2]), "each of y's 8"),
        (lambda: cholette(Y, np.where(np.arange(35) < 4, 0, X)), "zeros in a proportional x"),
        (lambda: cholette(Y, np.column_stack([X, X])), "one indicator"),
        (lambda: grp(Y, X - X[3]), "positive data"),
        (lambda: grp(-Y, X), "y is -"),
        (lambda: cholette(Y).plot("ratio"), "has no x"),
        (lambda: cholette(Y, X).plot("level"), "kind must be"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(errors.InputError, match=message):
        call()


@pytest.mark.parametrize("method", [cholette, grp, denton, auto, regression, quietly, sutse])
def test_ratio_and_growth_plots(method):
    fit = method(Y, X)
    ratio, growth = fit.plot("ratio").axes[0], fit.plot("growth").axes[0]
    assert_close(ratio.lines[0].get_ydata(), fit.values / X)
    assert_close([segment[0, 1] for segment in ratio.collections[0].get_segments()], Y / aggregate(X, 4))
    assert_close([line.get_ydata() for line in growth.lines], [100 * (v[1:] / v[:-1] - 1) for v in (fit.values, X)])

"""`denton` against JDemetra+ and R tempdisagg (1e-8), a published table, and bounded least squares."""

import runpy

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize, nnls
from support import ROOT, TYPES, aggregate, assert_close, oracle_cases, oracle_data, quietly, reference, sample

from tsdisagg2py import errors
from tsdisagg2py.models import denton


@pytest.mark.parametrize("case", oracle_cases("jdemetra", lambda settings: settings["method"] == "denton"))
def test_jdemetra(case):
    settings = case["settings"]
    options = {"order": settings["d"], "proportional": settings["multiplicative"], "type": settings["conversion"]}
    res = denton(*oracle_data("jdemetra", case), **options, start="free" if settings["modified"] else "zero")
    assert_close(res.values, case["expected"]["values"])


@pytest.mark.parametrize("case", oracle_cases("tempdisagg", lambda settings: "denton" in settings["method"]))
def test_tempdisagg(case):
    settings = case["settings"]
    options = {"order": settings["h"], "proportional": settings["criterion"] == "proportional"}
    start = "zero" if settings["method"] == "denton" else "free"
    res = denton(*oracle_data("tempdisagg", case), **options, start=start, type=settings["conversion"])
    assert_close(res.values, case["expected"]["values"])


def test_the_published_retail_table(capsys):
    res = runpy.run_path(str(ROOT / "examples" / "denton_retail.py"))["res"]
    np.testing.assert_allclose(res.values, reference("denton_retail_example")["adjusted"], atol=0.015)
    assert "1999" in capsys.readouterr().out
    assert not hasattr(res, "stderr")


@pytest.mark.parametrize(("N", "s"), [(3000, 4), (12, 365)])
@pytest.mark.parametrize("order", [1, 2])
def test_without_an_indicator_it_is_boot_feibes_lisman(order, N, s):
    y = sample(N, s)[0]
    y[5] = np.nan
    assert_close(denton(y, s=s, order=order).values, quietly(y, s=s, method=f"bfl{order}").values, 1e-10)


@pytest.mark.parametrize("seed", range(96))
@pytest.mark.filterwarnings("ignore::tsdisagg2py.errors.IdentificationWarning")
def test_the_bounded_solution_is_optimal(seed):
    """Optimal means that the gradient is a combination of the totals' rows and, positively, the active bounds."""
    rng = np.random.default_rng(seed)
    order, type, proportional, zero = seed % 3, TYPES[seed // 3 % 4], seed // 12 % 2, seed // 24 % 2
    s, lower = rng.choice([3, 4, 12]), rng.choice([0.0, 0.0, 0.5])
    n = 8 * s + 2
    x = rng.uniform(0.1, 9, n) * (rng.choice([1, 1, 1, -1], n) if proportional else rng.random(n) < 0.3)
    y = aggregate(np.full(8 * s, lower), s, type) + rng.choice([0, 0.3, 1, 60], 8)
    res = denton(
        y, x, s=s, type=type, order=order, proportional=proportional, start=["free", "zero"][zero], lower=lower
    )
    assert res.values.min() >= lower
    assert_close(aggregate(res.values[:-2], s, type), y, 1e-12)
    D = np.linalg.matrix_power(np.eye(n) - np.eye(n, k=-1), order)[0 if zero else order :] / (x if proportional else 1)
    gradient = D.T @ D @ (res.values - x)
    C = np.array([aggregate(row[:-2], s, type) for row in np.eye(n)])
    directions = np.column_stack([C, -C, np.eye(n)[:, res.values == lower]])
    assert nnls(directions, gradient, maxiter=10_000)[1] <= 1e-9 * (1 + np.abs(gradient).max())


@pytest.mark.parametrize("unit", [1e9, 1e-6])
def test_units(unit):
    y, x = sample(k=1)
    assert_close(denton(y * unit, x / unit, order=2).values / unit, denton(y, x, order=2).values, 1e-12)
    assert_close(denton(y * unit, x * unit, proportional=False).values / unit, denton(y, x, proportional=False).values)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"x": pd.Series([1, 1, 1, 1, 0, 0, 0, 0], pd.period_range("2001", periods=8, freq="Q"))},
            "2002Q4, but x cannot",
        ),
        ({"lower": 1.1}, "y is 4 for 2001Q1 to 2001Q4, but lower=1.1 needs at least 4.4"),
        ({"x": np.ones((8, 2))}, "one indicator"),
        ({"x": [1, -1] * 4}, "does not add up to zero"),
        ({"y": [4], "order": 2}, "needs 2 observed"),
        ({"order": 3}, "0, 1 or 2"),
    ],
)
@pytest.mark.filterwarnings("ignore:x changes sign")
def test_errors(arguments, message):
    with pytest.raises(errors.InputError, match=message):
        denton(**{"y": [4, 8], "da": 2001, **arguments})


@given(st.integers(0, 999), st.integers(1, 2), st.booleans(), st.sampled_from(["sum", "average"]))
def test_known_values_and_both_bounds_match_a_general_solver(seed, order, proportional, type):
    rng = np.random.default_rng(seed)
    truth, x = rng.uniform(2, 8, 16).round() * rng.choice([0.5, 1], 4).repeat(4), rng.uniform(1, 3, 16)
    known = np.where(rng.random(16) < 0.2, truth, np.nan)
    y, low, high = aggregate(truth, 4, type), truth.min(), truth.max()
    options = {"order": order, "proportional": proportional, "type": type}
    values = denton(y, x, known=known, lower=low, upper=high, **options).values

    def roughness(v):
        return np.sum(np.diff(v / x if proportional else v - x, order) ** 2)

    bounds = np.column_stack([np.fmax(known, low), np.fmin(known, high)])
    totals = {"type": "eq", "fun": lambda v: aggregate(v, 4, type) - y}
    peer = minimize(roughness, truth, method="SLSQP", bounds=bounds, constraints=totals, options={"ftol": 1e-13})
    assert ((bounds[:, 0] <= values) & (values <= bounds[:, 1])).all()
    assert_close(aggregate(values, 4, type), y, 1e-12)
    assert roughness(values) <= peer.fun + 1e-7


def test_published_periods_stay_and_zeros_stay_zero():
    y = pd.Series([400.0, 440, 480], pd.period_range("2001", periods=3, freq="Y"))
    x = pd.Series([1.0, 0, 2, 1] * 3, pd.period_range("2001", periods=12, freq="Q"))
    published = denton(y[:2], x[:8]).to_pandas()
    for known in (published[:6], published[:6].to_timestamp(how="end"), [*published[:6], *[None] * 6]):
        values = denton(y, x, known=known).values
        assert values[:6].tolist() == published[:6].tolist()
        assert not values[1::4].any()
    with pytest.raises(errors.InputError, match="known values give 400; .* make that value of y NaN"):
        denton(y + 1, x, known=published)
    with pytest.raises(errors.InputError, match="upper=150 needs at most 450"):
        denton(y, x, upper=150)
    with pytest.raises(errors.InputError, match="known is in years"):
        denton(y, x, known=y)

"""`denton` against JDemetra+ and R tempdisagg (1e-8), a published table, and bounded least squares."""

import runpy

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import nnls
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
        ({"x": pd.Series([1, 1, 1, 1, 1, 0, 1, 1], pd.period_range("2001", periods=8, freq="Q"))}, "x is 0 in 2002Q2"),
        ({"lower": 1.1}, "y is 4 for 2001Q1 to 2001Q4, but lower=1.1 needs at least 4.4"),
        ({"x": np.ones((8, 2))}, "one indicator"),
        ({"x": [1, -1] * 4}, "does not add up to zero"),
        ({"y": [4], "order": 2}, "needs 2 observed"),
        ({"order": 3}, "0, 1 or 2"),
    ],
)
def test_errors(arguments, message):
    with pytest.raises(errors.InputError, match=message):
        denton(**{"y": [4, 8], "da": 2001, **arguments})

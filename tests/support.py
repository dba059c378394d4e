"""Data and comparisons that several test modules share."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tsdisagg2py import tsdisagg2

ROOT = Path(__file__).parent.parent
METHODS = ["cl1", "cl2", "f", "l", "bfl1", "bfl2"]
TYPES = ["sum", "average", "first", "last"]


@cache
def reference(name):
    return json.loads((ROOT / "reference_outputs" / f"{name}.json").read_text())


def aggregate(high, s, type="sum"):
    blocks = np.asarray(high)[: len(high) // s * s].reshape(-1, s)
    return {"sum": blocks.sum(1), "average": blocks.mean(1), "first": blocks[:, 0], "last": blocks[:, -1]}[type]


def sample(N=12, s=4, type="sum", extra=0, k=2, seed=0):
    """Totals, and indicators that run `extra` periods past them. All stay positive at any length."""
    rng = np.random.default_rng(seed)
    n = N * s + extra
    x = 100 + np.abs(rng.normal(size=(n, k)).cumsum(axis=0))
    high = 20 + x.sum(axis=1) + np.abs(0.3 * rng.normal(size=n).cumsum()) + rng.normal(size=n)
    return aggregate(high[: N * s], s, type), x


def quietly(y, x=None, **options):
    """tsdisagg2() without its report, and without x for the methods that take none."""
    smoothing = options.get("method") in ("bfl1", "bfl2")
    return tsdisagg2(y, None if smoothing else x, quiet=True, **options)


def assert_close(actual, expected, tolerance=1e-8):
    """The largest difference is within the tolerance, relative to the largest expected value."""
    expected = np.asarray(expected, dtype=float)
    assert np.shape(actual) == expected.shape
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.nanmax(np.abs(expected)))


def slow_where(labels, *words):
    return [
        pytest.param(label, marks=pytest.mark.slow if any(word in label for word in words) else ()) for label in labels
    ]


def oracle_cases(name, keep):
    return [pytest.param(case, id=case["id"]) for case in reference(name)["cases"] if keep(case["settings"])]


def oracle_data(name, case):
    """A recorded case's y and x as dated pandas objects. x is None where the case has no indicator."""
    data, settings = reference(name)["datasets"][case["dataset"]], case["settings"]

    def index(level, count):
        year, period = data[f"{level}_start"]
        months = 12 // data[f"{level}_frequency"]
        return pd.period_range(
            f"{year}-{(period - 1) * months + 1}", periods=count, freq={12: "Y", 3: "Q", 1: "M"}[months]
        )

    y = pd.Series(data["y"][settings["conversion"]], index("low", data["n_low"]), float)
    columns = {key: data["x"][key] for key in settings.get("indicators", data.get("x", ()))}
    columns |= {"indicator": data["indicator"]} if "indicator" in data else {}
    if columns:
        return y, pd.DataFrame(columns, index("high", data["n_high"]), dtype=float)
    return y.reindex(index("low", data["n_low"] + (data["n_after"] > 0))), None  # covers the extrapolation


@cache
def macrodata():
    """US quarterly series from 1959 to 2008, as statsmodels ships them."""
    from statsmodels.datasets import macrodata

    return macrodata.load_pandas().data[:200].set_axis(pd.period_range("1959", periods=200, freq="Q"))

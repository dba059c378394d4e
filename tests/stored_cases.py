"""The results that each stored format is tested on, and all that a user can read from them.

`python tests/stored_cases.py tests/stored/NAME.pickle.xz` records them with the installed release. A file holds, for
each result, its pickle before any field was used, its pickle afterwards, and what that release read from it.
Never record a file again.
"""

import lzma
import pickle
import sys
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from tsdisagg2py import models, tsdisagg2
from tsdisagg2py.errors import DisaggregationError

T = np.arange(50.0)
X = pd.Series(100 + T + 5 * np.sin(T / 3) + np.sin(T**2), pd.period_range("2000", periods=50, freq="Q"), name="x")
Y = (2 * X + 9 * np.cos(T / 4) + np.cos(T**2)).groupby(X.index.asfreq("Y")).sum()[:12].rename("y")
SEASONAL = X + np.tile([6.0, -2, -7, 3], 13)[:50]
GAP = Y.mask(Y.index == "2003")
FISCAL = Y.set_axis(pd.period_range("2001", periods=12, freq="Y-MAR"))
ZONED = Y.set_axis(pd.date_range("2000-12-31", periods=12, freq="YE", tz="America/Sao_Paulo", name="day"))
MONTHS = pd.Series([220.0, 215, 190, 240], pd.period_range("2024-01", periods=4, freq="M"))
DAYS = pd.bdate_range("2024-01-01", "2024-05-03", freq="C", holidays=["2024-01-01", "2024-03-29"])
TRADING = pd.Series(10 + np.sin(np.arange(len(DAYS))), DAYS)
WIDE = pd.DataFrame({"a": 2 * X, "b": SEASONAL, "total": 3.1 * X})
MANY = pd.DataFrame({j: Y + j * np.sin(T[:12]) for j in range(10)}).assign(empty=np.nan)
COV = [[4, 1], [1, 1]]
FITS = {
    "plain": lambda: tsdisagg2(Y.tolist(), X.tolist(), method="cl2", ML=1, c=1, quiet=True),
    "dated": lambda: tsdisagg2(GAP, X, method="l", quiet=True),
    "counted from da": lambda: tsdisagg2(Y.tolist(), da=1995, s=3, type="last", method="bfl2", quiet=True),
    "dated x only": lambda: tsdisagg2(Y.tolist(), X.to_timestamp(), method="f", quiet=True),
    "fiscal": lambda: tsdisagg2(FISCAL, method="bfl1", quiet=True),
    "zoned": lambda: tsdisagg2(ZONED, s="M", type="average", method="bfl1", quiet=True),
    "days": lambda: tsdisagg2(MONTHS, s="D", method="bfl1", quiet=True),
    "business days": lambda: tsdisagg2(MONTHS, TRADING, method="f", quiet=True),
    "denton": lambda: models.denton(Y, X),
    "denton with a bound": lambda: models.denton(MONTHS * [1, 0.01, 1, 1], s="B", lower=0),
    "regression": lambda: models.regression(Y, X, log="exact", params={"rho": 0.8}),
    "searched regression": lambda: models.regression(GAP, X),
    "approximate logs": lambda: models.regression(Y, np.log(X), residuals="rwar1", trend=True, log="approximate"),
    "dynamic": lambda: models.regression(Y, X, dynamic=True),
    "arima": lambda: models.regression(FISCAL, residuals=(1, 1, 1), diffuse=True, trend=True, params={"ma": [0.3]}),
    "sar1": lambda: models.regression(Y.tolist(), X.tolist(), residuals="sar1", params={"X1": 2, "sigma2": 3}),
    "zero start": lambda: models.regression(Y, X, residuals="rw", start="zero", objective="ssq"),
    "structural": lambda: models.structural(Y, X, slope=None, params={"level_cov": 2, "irregular_cov": 1}),
    "searched structural": lambda: models.structural(ZONED, level="fixed", ar=True, irregular=None),
    "sutse": lambda: models.sutse(Y, X, params={"level_cov": COV, "slope_cov": COV}),
    "searched sutse": lambda: models.sutse(Y, X, ranks=(2, 1, None), horizon=2),
    "seasonal sutse": lambda: models.sutse(Y, SEASONAL, ranks=(2, 0, None), seasonal="similar"),
    "common seasonals": lambda: models.sutse(
        (SEASONAL**1.1).to_numpy().reshape(-1, 2).sum(axis=1),
        SEASONAL.tolist(),
        s=2,
        ranks=(2, 0, None),
        seasonal="common",
        seasonal_period=4,
    ),
    "varma": lambda: models.varma(Y, X, params={"ma": [np.eye(2) / 2], "sigma": COV}),
    "searched varma": lambda: models.varma(Y, X, c=True),
    "auto": lambda: models.auto(Y, X),
    "revisions": lambda: models.revisions("f", Y, X, samples=2),
    "revisions of denton": lambda: models.revisions("denton", FISCAL, samples=2),
    "compare": lambda: models.compare(X[:48], methods=["bfl1", "bfl2"]),
    "aggregate_model": lambda: models.aggregate_model(FITS["varma"]()),
    "aggregated polynomials": lambda: models.aggregate_model([1, 0, 0, 0, -1], [1, 0.4], 2, s=4, beta=3),
    "aggregated, one kept": lambda: models.aggregate_model(FITS["sutse"](), keep=["x"]),
    "gathered": lambda: models.regression(MONTHS, s="W", residuals="rw"),
    "gathered tsdisagg2": lambda: tsdisagg2(MONTHS, s="W", method="bfl1", quiet=True),
    "cholette": lambda: models.cholette(Y, X, known=2 * X[-1:]),
    "reconcile": lambda: models.reconcile(Y.to_frame("a"), WIDE, "total = a + b"),
    "panel": lambda: models.panel(MANY, X, method="cl2", ML=1),
    "long panel": lambda: models.panel(MANY[[0, 1]].melt(ignore_index=False, var_name="key"), X, by="key"),
    "chosen sutse": lambda: models.sutse(Y, X, ranks="auto", homogeneous=True),
    "varma with exog": lambda: models.varma(Y, X, exog=np.arange(60) > 20, order=(0, 1, 0)),
    "own residual": lambda: models.regression(Y, X, residuals={"T": 1, "Z": 1, "Q": 1, "H": 2}),
    "a table": lambda: FITS["zoned"]().conf_int(),
    "R's table": lambda: FITS["plain"]().Y_HAT,
    "hidden modes": lambda: FITS["aggregated polynomials"]().hidden_modes,
    "innovations form": lambda: FITS["aggregated polynomials"]().innovations_form,
}
CALLS = {
    "conf_int": lambda result: [result.conf_int(), result.conf_int(0.8)],
    "profile_likelihood": lambda result: result.profile_likelihood(points=5),
    "plot_likelihood": lambda result: result.plot_likelihood(points=5),
    "forecast": lambda result: result.forecast(2),
    "prune": lambda result: result.prune().values,
    "update": lambda result: result.update(Y, X * 1.01).values,
    "items": lambda result: list(result),
    "keys": lambda result: list(result.keys()),
    "get": lambda result: result.get("RHO"),
    "implied model": lambda result: models.aggregate_model(result).summary(),
}


def plain(value):
    """Arrays, text, lists and dicts in place of tables, frames and figures."""
    if hasattr(value, "savefig"):
        lines = [[np.asarray(line.get_xydata()) for line in panel.lines] for panel in value.axes]
        return {"titles": [panel.get_title() for panel in value.axes], "lines": lines}
    if isinstance(value, pd.Series | pd.DataFrame):
        index = [str(value.index.dtype), *map(str, [*value.index.names, *value.index])]
        names = list(value.columns) if value.ndim == 2 else [value.name]
        return {"values": value.to_numpy(float), "index": index, "names": list(map(str, names))}
    if hasattr(value, "to_pandas") and hasattr(value, "values") and not callable(value.values):
        return plain(value.to_pandas())
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def read(result, name):
    """A field, or what a method returns. None where this result refuses it."""
    import matplotlib.pyplot as plt

    try:
        value = CALLS[name](result) if name in CALLS else getattr(result, name)
        return plain(value() if callable(value) else value)
    except DisaggregationError:
        return None
    except AttributeError as error:
        if "is present only" not in str(error):  # as two of R's fields are; any other is a field that was lost
            raise
        return None
    finally:
        plt.close("all")


def readings(result):
    if isinstance(result, tuple):
        return {"whole": plain(result)}
    names = [name for name in dir(result) if not name.startswith("_") and name != "daily"]
    return {name: read(result, name) for name in names + ["implied model"] * hasattr(result, "loglik")}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    recorded = {}
    for label, fit in FITS.items():
        result = fit()
        if hasattr(result, "conf_int"):
            result.conf_int()  # bands are stored only once they have been asked for
        unused = pickle.dumps(result, protocol=4)
        expected = readings(result)
        recorded[label] = {"unused": unused, "used": pickle.dumps(result, protocol=4), "expected": expected}
    with lzma.open(sys.argv[1], "xb") as out:
        pickle.dump(recorded, out, protocol=4)

"""`panel`: each series equals its own call, from tables of any shape, on any executor."""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import METHODS, TYPES, aggregate, assert_close, quietly, sample

from tsdisagg2py import errors, read, tsdisagg2
from tsdisagg2py.cli import main
from tsdisagg2py.models import auto, cholette, denton, panel, reconcile, sutse


def tables(count=24, type="sum"):
    ys, xs = zip(*(sample(10, type=type, k=1, extra=2, seed=seed) for seed in range(count)), strict=True)
    names = [f"s{j}" for j in range(count)]
    y = pd.DataFrame(np.transpose(ys), pd.period_range("2000", periods=10, freq="Y", name="year"), names)
    return y, pd.DataFrame(np.hstack(xs), pd.period_range("2000", periods=42, freq="Q", name="date"), names)


def long(wide, value):
    return wide.reset_index().melt(wide.index.name, var_name="region", value_name=value).dropna()


Y, X = tables()
CL2 = {"method": "cl2", "c": 1, "ML": 1}
EXPECTED = panel(Y, X, **CL2).to_pandas()


@pytest.mark.parametrize("type", TYPES)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("form", ["matched", "shared", "gap"])
def test_each_series_equals_its_own_call(method, type, form):
    y, x = tables(type=type)
    y = y.mask(np.isin(np.arange(10), [0, 4])[:, None] & np.ones(y.shape, bool)) if form == "gap" else y
    x = None if "bfl" in method else x[["s0", "s1"]].add_prefix("x") if form == "shared" else x
    settings = {"method": method, "type": type, "c": form != "gap", "ML": form != "shared", "neg": type == "last"}
    found = panel(y, x, **settings)
    assert sum(len(batch.positions) for batch in found._batches) >= 20
    for j, name in enumerate(y):
        own = quietly(y[name], x[name] if x is not None and name in x else x, **settings)
        assert_close(found.values[:, j], own.values, 1e-10)
        assert_close(found.stderr[:, j], own.stderr, 1e-7)
        assert found.status[name] == (own.RHO, "ok", "")
    assert found[name].summary() == own.summary()


@pytest.mark.parametrize(
    "settings", [{}, {"rho": 1}, {"power": 0}, {"power": 0.5, "bias": 1.1}, {"bias": None}, {"lower": 0}]
)
def test_cholette_equals_its_own_call(settings):
    x = X * np.geomspace(1e-6, 1e6, 24) if settings.get("power", 1) == 1 and "bias" not in settings else X
    found = panel(Y, x, method=cholette, **settings)
    assert_close(found.values, np.column_stack([cholette(Y[name], x[name], **settings).values for name in Y]), 1e-11)
    with pytest.raises(errors.InputError, match="no standard errors"):
        found.to_pandas(stderr=True)


def test_any_method():
    assert_close(panel(Y.iloc[:, :3], X).stderr[:, 2], auto(Y["s2"], X["s2"]).stderr, 1e-12)
    own = panel(Y, X, method=lambda y, x, order: denton(y, x, order=order), order=2)
    assert_close(own["s5"].values, denton(Y["s5"], X["s5"], order=2).values, 1e-12)
    ragged = X.iloc[:, :2].mask(X.index.to_series() > "2009Q4", axis=0)
    assert_close(panel(Y.iloc[:, :2], ragged, method="sutse")["s1"].values, sutse(Y["s1"], ragged["s1"]).values)
    assert panel(Y, X, method=tsdisagg2, c=1).status["s0"].rho == 0


def test_bad_series_do_not_stop_the_rest():
    y, x = Y.astype({"s1": object}), X.copy()
    y.loc["2003", "s1"], y["s2"], x["s3"], y["s5"] = "n/a?", np.nan, 7.0, 2 * aggregate(X["s5"], 4)
    y.loc["2002", "s6"], x.loc["2001Q2", "s7"], y.loc["2004", "s8"] = np.inf, np.nan, 1.0
    with pytest.warns(errors.PanelWarning, match="24 series: 17 ok, 1 with a warning, 6 failed") as caught:
        found = panel(y, x.drop(columns="s0"), match=True, **CL2)
    assert len(caught) == 1
    status = found.status.to_pandas()
    words = {
        "s0": "no series",
        "s1": "not a number",
        "s2": "no observed",
        "s3": "collinear",
        "s6": "inf",
        "s7": "2001Q2",
        "s8": "negative",
    }
    assert all(word in status.loc[name, "message"] for name, word in words.items())
    assert_close(found.values[:, 9:], EXPECTED.iloc[:, 9:], 1e-12)
    assert_close(found.values[:, 5], 2 * X["s5"])
    assert np.isnan(found.values[:, :4]).all()
    with pytest.raises(errors.InputError, match="'s3' has no result: .*collinear"):
        found["s3"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: panel(Y, X, method="cl2", type="median"), "type must be"),
        (lambda: panel(Y, X, colour=1), "cannot take"),
        (lambda: panel(Y, X, by="region"), "neither a column"),
        (lambda: panel(Y[["s0", "s0"]], X), "two series named"),
        (lambda: panel(long(Y, "v").drop(columns="region"), X), "models.panel with by="),
    ],
)
def test_faults_of_the_whole_call(call, message):
    with pytest.raises(errors.InputError, match=message):
        call()


def test_spans_that_differ():
    y, x = Y.copy(), X.copy()
    y.iloc[:2, :12] = x.iloc[:8, :12] = y.iloc[-1, 6:] = x.iloc[-4:, 6:] = y.iloc[5, 3] = np.nan
    found = panel(y, x, **CL2).to_pandas()
    assert found.index.equals(X.index) and found.isna().equals(x.isna())
    for name in y:
        assert_close(found[name].dropna(), quietly(y[name], x[name].dropna(), **CL2).values, 1e-10)
    stacked = panel(long(y, "sales").sample(frac=1, random_state=0), long(x, "x"), by="region", **CL2).to_pandas()
    assert list(stacked) == ["period", "region", "sales"]
    assert_close(stacked.pivot(index="period", columns="region", values="sales")[y.columns], found, 1e-10)


def test_long_tables_of_any_kind():
    y, x = long(Y, "sales").assign(unit="m"), long(X, "orders")
    numbered = (
        y.assign(year=y["year"].dt.year),
        x.assign(year=x["date"].dt.year, quarter=x["date"].dt.quarter).drop(columns="date"),
    )
    stamped = [own.assign(**{key: own[key].dt.start_time}) for own, key in ((y, "year"), (x, "date"))]
    spelt = y.astype({"year": str}), x.astype({"date": str, "region": "category"})
    for pair in (numbered, stamped, spelt, map(pl.from_pandas, stamped), map(pl.from_pandas, numbered), (y, X), (Y, x)):
        assert_close(panel(*pair, by="region", **CL2).values, EXPECTED, 1e-12)
    indexed = panel(y.set_index(["region", "year"])["sales"], x.set_index(["date", "region"]), by="region", **CL2)
    assert_close(indexed.to_pandas()["s3"], EXPECTED["s3"], 1e-12)
    assert list(indexed.to_pandas(stderr=True)) == ["sales", "sales_stderr"]


def test_several_keys_and_several_indicators():
    y = pd.concat([long(Y * k, "sales").assign(product=k) for k in (1, 2)])
    x = long(X, "orders").assign(price=lambda own: np.sin(own["orders"]))
    found = panel(y, x, by=["product", "region"], **CL2)
    expected = quietly(Y["s4"], x[x["region"] == "s4"].drop(columns="region"), **CL2).values
    assert_close(found[2, "s4"].values, 2 * expected, 1e-10)
    assert found.status.to_pandas().index.names == ["product", "region"]
    assert len(found.to_pandas().query("product == 2 and region == 's4'")) == 42
    groups = {name: pd.DataFrame({"orders": X[name], "price": np.sin(X[name])}) for name in X}
    for own in (groups, pd.concat(groups, axis=1)):
        assert_close(panel(Y, own, **CL2).values[:, 4], expected, 1e-10)


def test_each_meter_has_its_own_bills():
    bills = pd.DataFrame(
        [
            ("a", "2024-01-03", "2024-02-01", 90),
            ("a", "2024-02-02", "2024-03-05", 70),
            ("b", "2024-01-20", "2024-02-18", 60),
        ],
        columns=["meter", "start", "end", "use"],
    )
    found = panel(bills, by="meter", method="denton", s="D").to_pandas().groupby("meter")["use"]
    assert found.size().tolist() == [63, 30]
    assert_close(found.sum(), [160, 60])


def test_arrays_files_names_and_known_values(tmp_path):
    assert_close(panel(Y.to_numpy(), X.to_numpy(), **CL2).values, EXPECTED, 1e-12)
    assert_close(
        panel(Y.to_numpy(), X.to_numpy()[:, :2], **CL2)[7].values, quietly(Y["s7"], X.iloc[:, :2], **CL2).values
    )
    Y.to_csv(tmp_path / "y.csv")
    long(X, "value").to_csv(tmp_path / "x.csv", index=False)
    assert_close(panel(read(tmp_path / "y.csv"), read(tmp_path / "x.csv"), **CL2).values, EXPECTED, 1e-12)
    with pytest.warns(errors.IgnoredArgumentWarning, match="not 's2'"):
        panel(Y.iloc[:, :3], X.iloc[:, :2], **CL2)
    kept = panel(Y, X, method="denton", known=X[["s1"]][:2] + 20)
    assert kept.values[:2, 1].tolist() == (X["s1"][:2] + 20).tolist()
    assert_close(kept.values[:, 0], denton(Y["s0"], X["s0"]).values, 1e-12)
    assert reconcile(Y, kept, "s0 <= 1000").to_pandas().index.equals(X.index)


def test_storing_plots_and_progress(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    found = pickle.loads(pickle.dumps(panel(Y, X, **CL2)))
    assert "] 0 of 24 series" in capsys.readouterr().err
    assert found.to_pandas().equals(EXPECTED)
    assert list(found.to_pandas(stderr=True))[:3] == ["s0", "s0_stderr", "s1"]
    assert [axes.get_title() for axes in found.plot().axes] == list(Y)[:12]
    assert_close(found.plot(["s20"]).axes[0].lines[0].get_ydata(), EXPECTED["s20"])


def on(executor):
    assert_close(panel(Y, X, executor=executor, **CL2).values, EXPECTED, 1e-12)
    with pytest.warns(errors.PanelWarning, match="1 failed"):
        found = panel(Y.assign(s3=np.nan), X, executor=executor)
    assert_close(found.stderr[:, 9], auto(Y["s9"], X["s9"]).stderr, 1e-12)


def test_a_process_pool():
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        on(executor)


@pytest.mark.slow
def test_a_local_dask_cluster():
    """In a process of its own, so that the cluster's threads and sockets reach no other test."""
    script = (
        "import distributed, test_panel\n"
        "with distributed.Client(n_workers=2, threads_per_worker=1, host='127.0.0.1', dashboard_address=None) as own:\n"
        "    test_panel.on(own.get_executor())\n"
        "print('equal')"
    )
    here = Path(__file__).parent
    settings = {"env": os.environ | {"PYTHONPATH": str(here.parent)}, "cwd": here, "text": True, "timeout": 120}
    assert subprocess.check_output([sys.executable, "-c", script], **settings) == "equal\n"


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_jobs_and_pages_on_the_command_line(scratch):
    Y.iloc[:, :3].assign(s1=np.nan).to_csv("y.csv")
    X.to_csv("x.csv")
    flags = [
        "--all",
        "--match",
        "--method",
        "cl2",
        "--c",
        "1",
        "--ML",
        "1",
        "--jobs",
        "2",
        "--plot",
        "all.pdf",
        "-o",
        "o.csv",
    ]
    assert main(["y.csv", "x.csv", *flags]) == 1
    assert_close(pd.read_csv("o.csv", index_col=0), EXPECTED.iloc[:, :3].assign(s1=np.nan), 1e-12)
    assert b"/Count 2" in Path("all.pdf").read_bytes()

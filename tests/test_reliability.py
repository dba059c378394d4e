"""Extreme sizes, failing workers and streams, time zones, and the caller's own methods."""

import io
import os
import pickle
import pickletools
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from types import SimpleNamespace

import dateutil.tz
import numpy as np
import pandas as pd
import pytest
from support import aggregate, assert_close, quietly

from tsdisagg2py import cli, errors, models
from tsdisagg2py.models import auto, denton, panel

SALES = pd.Series([400.5, 430.5, 475.5, 498.5, 520.5], pd.period_range("2019", periods=5, freq="Y"), name="sales")
X = pd.Series(100 + np.arange(20) + 3 * np.sin(np.arange(20)), pd.period_range("2019", periods=20, freq="Q"))


@pytest.mark.filterwarnings("ignore::tsdisagg2py.errors.DisaggregationWarning")
@pytest.mark.parametrize("growth", [1e13, 1e15, 1e-15])
@pytest.mark.parametrize(
    "fit",
    [
        lambda y: denton(y, lower=0),
        lambda y: models.cholette(y, lower=0),
        auto,
        lambda y: quietly(y, method="bfl2"),
        lambda y: models.regression(y, residuals="rw"),
    ],
)
def test_each_total_holds_by_its_own_size(fit, growth):
    y = np.geomspace(4, 4 * growth, 20)
    values = fit(y).values
    assert (np.abs(aggregate(values, 4) - y) <= 1e-9 * np.maximum(y, aggregate(np.abs(values), 4))).all()


def test_auto_does_not_jump_where_it_turns_to_windows():
    rng, n = np.random.default_rng(0), 65 * 12
    x = 100 * np.exp(rng.normal(0.005, 0.01, n).cumsum()) * (1 + 0.15 * np.sin(np.pi * np.arange(n) / 6))
    y = aggregate(x * np.exp(rng.normal(0, 0.005, n).cumsum()), 12)
    shorter, longer = (auto(y[:N], x[: 12 * N], s=12) for N in (64, 65))
    np.testing.assert_allclose(longer.values[:600], shorter.values[:600], rtol=2e-3)
    np.testing.assert_allclose(longer.stderr[:180], shorter.stderr[:180], rtol=0.1)


def test_auto_is_free_of_the_order_of_collinear_indicators():
    parts = 100 * np.exp(np.random.default_rng(4).normal(0.005, 0.02, (48, 3)).cumsum(axis=0))
    y, x = aggregate(parts @ [2, 1, 0.5] + np.sin(np.arange(48)), 4), np.column_stack([parts, parts.sum(axis=1)])
    assert_close(auto(y, x[:, ::-1]).values, auto(y, x).values, 1e-7)


@pytest.mark.filterwarnings("ignore::tsdisagg2py.errors.PanelWarning")
def test_a_sparse_item_keeps_the_months_of_its_table():
    rows = [("a", month) for month in range(1, 13)] + [("b", 1), ("b", 7)]
    table = pd.DataFrame(
        [(item, pd.Timestamp(2023, month, 1), 310.0) for item, month in rows], columns=["item", "date", "y"]
    )
    assert panel(table, by="item", method="denton", s="D")["b"].to_pandas()["2023-01"].sum() == pytest.approx(310)


def test_years_out_of_order_stay_beside_an_undated_x():
    x = pd.DataFrame({"a": [90.0, 60, 70, 80, 40, 70, 60, 50, 30, 20, 40, 30]})
    y = pd.DataFrame({"a": [600.0, 440, 240]}, [2023, 2022, 2021])
    with pytest.warns(errors.DateWarning, match="order of time"):
        assert_close(panel(y, x, method="denton").values, 2 * x)


def dies_on_a_large_series(y, x):
    return os._exit(1) if np.sum(y) > 9000 else denton(y, x)


@pytest.mark.slow
def test_a_dead_worker_loses_only_unfinished_series(monkeypatch):
    monkeypatch.syspath_prepend(os.path.dirname(__file__))
    from test_reliability import dies_on_a_large_series as method

    with ProcessPoolExecutor(1, get_context("spawn")) as executor, pytest.warns(errors.PanelWarning):
        found = panel(np.outer(SALES, [1.0] * 39 + [9.0]), method=method, executor=executor)
    assert_close(found.values[:, 0], denton(SALES).values)
    assert "worker failed" in found.status[39].message


def in_thousands(y, x, **options):
    assert isinstance(y, pd.Series)
    return denton(y / 1000, np.sqrt(x), **options)


def test_an_own_method_gets_pandas_or_numpy():
    expected = denton(SALES / 1000, np.sqrt(X)).to_pandas()
    assert panel(SALES.to_frame(), X, method=in_thousands)["sales"].to_pandas().equals(expected)
    assert_close(panel(np.c_[SALES], method=lambda y, x: denton(y[:3])).values[:, 0], denton(SALES[:3]).values)
    assert models.compare(1000 * X, X**2, methods=[in_thousands]).rmse[0, 0] == pytest.approx(
        999 * np.sqrt(np.mean(X**2))
    )
    study = models.revisions(in_thousands, SALES, X, samples=1)
    assert_close(study.estimates[:, 0], denton(SALES[:4] / 1000, np.sqrt(X)).values)


@pytest.mark.parametrize("zone", ["Europe/Lisbon", "dateutil/Europe/Lisbon", dateutil.tz.tzoffset("own", 7200)])
def test_a_stored_zone_needs_no_other_library(zone):
    result = denton(SALES.set_axis(pd.date_range("2019", periods=5, freq="YS", tz=zone)), s="M")
    content = pickle.dumps(result, protocol=2)
    modules = {name.split()[0].split(".")[0] for code, name, _ in pickletools.genops(content) if code.name == "GLOBAL"}
    assert modules <= {"numpy", "tsdisagg2py", "__builtin__", *sys.stdlib_module_names}
    assert list(map(str, pickle.loads(content).to_pandas().index)) == list(map(str, result.to_pandas().index))


def test_bills_where_midnight_is_skipped():
    def days(*texts):
        return pd.to_datetime(texts).tz_localize("America/Santiago", nonexistent="shift_forward")

    bills = {"start": days("2023-08-03", "2023-09-03"), "end": days("2023-09-02", "2023-10-02"), "kwh": [310.0, 300]}
    assert_close(denton(bills, s="D").values, np.full(61, 10))


class Trickle(io.RawIOBase):
    content = b""

    def write(self, part):
        self.content += bytes(part[:100])
        return len(part[:100])


def test_a_stream_that_takes_a_little_at_a_time(scratch, monkeypatch):
    stream = Trickle()
    monkeypatch.setattr(sys, "stdout", SimpleNamespace(buffer=stream, flush=lambda: None, encoding="utf-8"))
    assert cli.main(["examples/annual.csv", "--method", "denton", "--s", "M", "--quiet", "-o", "-"]) == 0
    assert stream.content.count(b"\n") == 73


def test_lack_of_memory_is_one_line_and_no_partial_success(scratch, monkeypatch, capsys):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(cli, "run", exhausted)
    assert cli.main(["examples/annual.csv"]) == 2
    assert "not enough memory" in capsys.readouterr().err


@pytest.mark.parametrize("method", [models.sutse, models.varma, models.structural])
def test_a_limit_is_checked_before_the_series_are_measured(method, monkeypatch):
    from tsdisagg2py.statespace import changes

    monkeypatch.setattr(changes, "spreads", None)
    with pytest.raises(errors.SizeLimitError, match="states"):
        method(np.ones(1_500_000), np.ones(3_000_000), s=2)


@pytest.mark.parametrize("seed", [89, 179, 225, 302])
@pytest.mark.filterwarnings("ignore::tsdisagg2py.errors.LargeAdjustmentWarning")
def test_a_feasible_system_with_barely_any_room(seed):
    rng = np.random.default_rng(seed)
    years, s, k = int(rng.integers(2, 6)), int(rng.choice([4, 12])), int(rng.integers(2, 5))
    sizes = 10 ** rng.uniform(0, rng.choice([0, 2, 5]), k)
    truth = np.maximum(rng.normal(1, 1, (years * s, k)), 0) * sizes
    truth = np.c_[truth, truth.sum(axis=1)]
    x = np.abs(rng.normal(1, 0.5, truth.shape)) * np.r_[sizes, sizes.sum()] + 1e-3
    options = {"rho": float(rng.choice([0, 0.729, 0.99, 1])), "power": float(rng.choice([0, 0.5, 1])), "s": s}
    share, names = (truth[:, 0] / np.maximum(truth[:, -1], 1e-9)).max() + 1e-9, [f"X{j + 1}" for j in range(k + 1)]
    identities = [f"{names[-1]} = {' + '.join(names[:-1])}", f"X1 <= {share:.12f} * {names[-1]}"]
    y, upper = truth.reshape(years, s, -1).sum(axis=1), truth.max(axis=0) * rng.uniform(1, 1.05)
    values = models.reconcile(y, x, identities, lower=0, upper=dict(zip(names, upper, strict=True)), **options).values
    np.testing.assert_allclose(values.reshape(years, s, -1).sum(axis=1), y, rtol=1e-9)
    assert_close(values[:, :-1].sum(axis=1), values[:, -1], 1e-9)

"""The result of tsdisagg2() and its plots."""

import os
import pickle
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal
from support import assert_close, quietly, sample

from tsdisagg2py import errors, tsdisagg2

Y, X = sample(N=6, extra=2)
RES = quietly(Y, X, da=1995, c=1, method="cl2", ML=1)


def test_it_is_a_mapping_with_attributes():
    assert dict(RES).keys() == set(RES)
    assert len(RES) == 11
    assert RES["RHO"] == RES.RHO
    assert all(type(RES[name]) is float for name in list(RES)[:5])
    assert "\n" not in repr(RES)


def test_absent_fields_are_absent():
    res = quietly(Y, method="bfl1")
    for name in ("X_DATA", "OBJECTIVE_FUNCTION"):
        assert name not in res
        assert not hasattr(res, name)
        with pytest.raises(KeyError):
            res[name]


@pytest.mark.parametrize("res", [RES, pickle.loads(pickle.dumps(RES))])
def test_it_is_immutable_also_after_pickling(res):
    assert res.summary() == RES.summary()
    with pytest.raises(AttributeError):
        res.RHO = 0
    for array in (res.values, res.Y_DATA, res.RESIDUALS, res.X_DATA["X1"], res.OBJECTIVE_FUNCTION[:, 1]):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_tables():
    table = RES.Y_HAT
    assert table.columns == ("year", "period", "y-hat")
    for column in (table["y-hat"], table[:, 2], np.asarray(table)[:, -1], table.to_pandas()["y-hat"]):
        assert_close(column, RES.values, 0)
    assert table.to_pandas()["year"].dtype == np.int64
    assert list(RES.BETA_ESTIMATION.to_pandas().index) == ["c", "X1", "X2"]
    assert RES.to_pandas()[2001, 2] == RES.values[-1]
    with pytest.raises(KeyError, match="y-hat"):
        table["yhat"]


def test_the_matrices_reproduce_the_fit():
    assert_close(RES.W, RES.C @ RES.omega @ RES.C.T, 1e-14)
    mean = np.column_stack([np.ones(26), X]) @ RES.BETA_ESTIMATION["estimate"]
    assert_close(RES.values, mean + RES.omega @ RES.C.T @ np.linalg.solve(RES.W, RES.RESIDUALS))
    variance = RES.params["sigma2"] * 3 / 6
    assert_close(RES.loglik, multivariate_normal(RES.C @ mean, variance * RES.W).logpdf(Y))
    with pytest.raises(errors.SizeLimitError, match="at most 10,000"):
        _ = quietly(sample(3000)[0], method="bfl1").omega


@pytest.mark.parametrize("type", ["sum", "last"])
def test_plot_shows_series_band_and_figures_on_dates(type):
    y = pd.Series(Y, pd.period_range("1995", periods=6, freq="Y"), name=r"$\bad$")
    res = quietly(y, X, method="f", type=type)
    figure = res.plot()
    figure.canvas.draw()  # would fail if the name were read as a formula
    (panel,) = figure.axes
    assert_close(panel.lines[0].get_ydata(), res.values, 0)
    assert str(panel.lines[0].get_xdata()[0]).startswith("1995-02")
    assert panel.collections[0].get_paths()[0].vertices[:, 1].max() == res.conf_int()["upper"].max()
    shown = panel.lines[1].get_ydata() if type == "last" else [4 * s[0, 1] for s in panel.collections[1].get_segments()]
    assert_close(shown, Y, 0)


def test_negative_estimates_of_positive_data_warn_and_stay():
    with pytest.warns(errors.NegativeValuesWarning, match="first in 2001Q2"):
        res = quietly([400, 1, 400], da=2000, method="bfl1")
    assert res.values[5] < 0


def test_plots_draw_the_objective_above_the_series(capsys):
    res = tsdisagg2(Y, X, da=1995, method="cl2", ML=1, plots=1)
    top, bottom = plt.gcf().axes
    assert top.get_title() == "Maximum Likelihood 'rho' estimation"
    assert_close(top.lines[0].get_xydata(), res.OBJECTIVE_FUNCTION, 0)
    assert_close(top.lines[1].get_xydata(), [[res.RHO, res.OBJECTIVE_FUNCTION["value"].max()]], 0)
    assert_close(bottom.lines[0].get_xydata().T, [1995 + np.arange(26) / 4, res.values], 0)
    assert "No display" in capsys.readouterr().err
    quietly(Y, X, plots=1)
    assert [panel.get_title() for panel in plt.gcf().axes] == ["Series estimation"]


@pytest.mark.parametrize("backend", ["tkagg", "module://matplotlib_inline.backend_inline"])
def test_plots_are_shown_in_a_window_or_a_notebook(backend, monkeypatch):
    shown = []
    monkeypatch.setattr("matplotlib.get_backend", lambda: backend)
    monkeypatch.setattr(plt, "show", lambda: shown.append(plt.get_fignums()))
    quietly(Y, X, plots=1)
    assert shown == [[1]]


def test_a_script_with_no_display_plots_and_imports_stay_light(tmp_path):
    script = (
        "import sys, tsdisagg2py\n"
        "tsdisagg2py.tsdisagg2([4, 5, 7], method='bfl1')\n"
        "heavy = {'matplotlib', 'pandas', 'scipy.stats', 'scipy.optimize', 'statsmodels'}\n"
        "assert not heavy & set(sys.modules)\n"
        "tsdisagg2py.tsdisagg2([4, 5, 7], method='bfl1', plots=1)\n"
        "sys.modules['matplotlib.pyplot'].savefig('plot.png')"
    )
    bare = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
    subprocess.run([sys.executable, "-W", "error", "-c", script], cwd=tmp_path, env=bare, check=True)
    assert (tmp_path / "plot.png").stat().st_size > 5000

"""The notebook's view, the review page, the plots, and what an editor sees."""

import doctest
import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import ROOT, quietly

import tsdisagg2py
from tsdisagg2py import errors, models
from tsdisagg2py.cli import main
from tsdisagg2py.warning import collecting

NAME = "<script>document.write(6*7+'!')</script> $x$"
X = pd.Series(100 + np.random.default_rng(0).normal(size=80).cumsum(), pd.period_range("2000", periods=80, freq="Q"))
Y = (2 * X + np.sin(np.arange(80) / 5)).groupby(X.index.asfreq("Y")).sum().rename(NAME)
PUBLIC = [
    getattr(owner, name) for owner in (tsdisagg2py, models) for name in owner.__all__ if callable(getattr(owner, name))
]


def many():
    with collecting():
        return models.panel(
            pd.DataFrame({"fine": Y, NAME: Y * np.nan, "odd": Y.where(Y.index != "2005", 1)}), X, method="denton"
        )


def test_a_notebook_shows_dates_warnings_and_a_chart():
    with pytest.warns(errors.NegativeValuesWarning):
        fit = models.denton(Y.where(Y.index != "2005", 1), X)
    view = pickle.loads(pickle.dumps(fit))._repr_html_()
    assert all(part in view for part in ("2000Q1", "2019Q4", "is negative", "<img", "&lt;script&gt;"))
    assert "2010Q1" not in view and "<script" not in view
    system = models.reconcile(None, pd.DataFrame({NAME: X, "b": X + 1}), f"b = `{NAME}`")
    others = [
        quietly(Y[:3], s="W-SAT", c=1),
        many(),
        system,
        tsdisagg2py.aggregate(X, "Y"),
        models.auto(Y, X).conf_int(),
    ]
    for result in others:
        assert "<table" in result._repr_html_() and "<script" not in result._repr_html_()
        np.testing.assert_array_equal(np.asarray(result), result.values)
    assert repr(others[-1]).split("\n")[1].startswith("2000Q1") and len(repr(others[-1]).split("\n")) == 13


def test_the_page_of_a_series_lists_the_largest_revision_first(tmp_path):
    fit = models.auto(Y, X, lower=0)
    last = fit.to_pandas()[:70]
    last.iloc[[9, 40]] -= [1, 5]
    fit.to_html(tmp_path / "page.html", previous=last)
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert 0 < page.index("<td>2010Q1") < page.index("<td>2002Q2") and page.count("<img") == 3
    assert "All 20 totals are met" in page and "<td>lower</td><td>0</td>" in page and tsdisagg2py.__version__ in page
    fit.round().to_html(tmp_path / "page.html")
    assert "rounded as the series is, are met" in (tmp_path / "page.html").read_text(encoding="utf-8")
    with pytest.raises(errors.InputError, match=r"must end in \.html"):
        fit.to_html(tmp_path / "data.csv")


@pytest.mark.skipif(
    not shutil.which("chromium") and not os.environ.get("TSDISAGG2PY_REQUIRE_R"), reason="needs Chromium"
)
@pytest.mark.slow
def test_a_browser_shows_the_doubtful_first_and_runs_nothing(tmp_path):
    many().to_html(tmp_path / "page.html")
    browser = ["chromium", "--headless", "--no-sandbox", f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    shown = subprocess.run(
        [*browser, (tmp_path / "page.html").as_uri()], capture_output=True, encoding="utf-8", timeout=90
    ).stdout
    assert re.findall(r"</a></td><td>(\w+)", shown) == ["failed", "warning", "ok"]
    assert "<script" not in shown and "42!" not in shown and all(f'id="s{i}"' in shown for i in range(3))


def test_the_command_line(scratch):
    files = ["examples/accounts_annual.csv", "examples/accounts.csv", "--quiet"]
    assert main([*files, "--all", "--match", "--method", "denton", "-o", "last.csv"]) == 0
    for flags in (
        ["--all", "--match"],
        ["--identities", "examples/identities.txt", "--tolerance", "1"],
        ["--y", "farms", "--x", "farms"],
    ):
        assert main([*files, *flags, "--report", "page.html", "--previous", "last.csv"]) == 0
        assert all(
            part in Path("page.html").read_text("utf-8") for part in ("accounts_annual.csv", "largest revisions")
        )


def test_every_plot_takes_axes_and_no_legend_covers_data():
    fit, study = models.structural(Y, X), models.revisions("denton", Y, X, samples=2)
    plots = [fit.plot, fit.plot_diagnostics, lambda ax: fit.plot("components", ax), lambda ax: fit.plot("ratio", ax)]
    plots += [study.plot, many().plot, models.compare({"a": X, "b": X**2}, methods=["denton", "auto"]).plot]
    for plot in [*plots, models.regression(Y, X).plot_likelihood]:
        figure = Figure((8, 8))
        assert plot(ax=figure.subplots()) is figure
        figure.draw_without_rendering()
        for panel in (own for own in (*figure.axes, *figure.axes[0].child_axes) if own.get_legend()):
            assert panel.get_legend().get_window_extent().y0 >= panel.get_window_extent().y1
    assert study.plot().axes[1].lines[0].get_xdata().astype("M8[Y]").astype(str).tolist() == ["2018", "2019"]


@pytest.mark.parametrize("function", PUBLIC, ids=lambda function: function.__name__)
def test_each_public_function_has_an_example(function, scratch):
    example = doctest.DocTestParser().get_doctest(function.__doc__, {}, function.__name__, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


@pytest.mark.slow
def test_a_users_script_passes_mypy(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "script.py").write_text(
        "import tsdisagg2py\n"
        "fit: tsdisagg2py.results.AverageResult = tsdisagg2py.models.auto([1, 2], type='last')\n"
        "print(fit.daily, fit.conf_int().values, fit.round(1).to_pandas())\n"
        "print(tsdisagg2py.models.sutse([1], [1], ranks='auto').candidates.columns, tsdisagg2py.tsdisagg2([1]).RHO)\n"
        "tsdisagg2py.tsdisagg2([1], method='chow')  # type: ignore[arg-type]\n"
    )
    done = subprocess.run(
        [sys.executable, "-m", "mypy", tmp_path / "script.py"], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout

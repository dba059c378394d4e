"""The R file, in R itself, against the outputs recorded from the R package and against the same call in Python."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import assert_close, reference

from tsdisagg2py import check_against_r, errors, models
from tsdisagg2py.cli import main
from tsdisagg2py.r.script import r_script

pytestmark = pytest.mark.skipif(
    not shutil.which("Rscript") and not os.environ.get("TSDISAGG2PY_REQUIRE_R"), reason="needs R"
)
Y, X = np.array([400.0, 430, 445, 480]), 100 + np.arange(22) + 5 * np.sin(np.arange(22))


def vector(values):
    return f"c({', '.join(float(own).hex() for own in np.ravel(values))})"


@pytest.fixture
def in_r(tmp_path):
    """Runs a script, with R's own temporary files in a folder that has an awkward name."""
    folder = tmp_path / "a folder; é"
    folder.mkdir()

    def run(code, **environment):
        start = (
            f"{r_script()}\ny <- {vector(Y)}; x <- {vector(X)}\nshow <- function(v) cat(sprintf('%.17g', v), '\\n')\n"
        )
        (folder / "script.R").write_text(start + code, encoding="utf-8")
        done = subprocess.run(
            ["Rscript", "script.R"], cwd=folder, capture_output=True, env=os.environ | environment, encoding="utf-8"
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def numbers(printed):
    return [np.array(line.split(), float) for line in printed.splitlines()]


@pytest.mark.parametrize("case", reference("tsdisagg2")["cases"][::25], ids=lambda case: case["args"]["method"])
def test_the_list_and_the_report_are_those_of_the_package(case, in_r):
    def matrix(rows):
        return f"matrix({vector(rows)}, {len(np.atleast_1d(rows))}, byrow = TRUE)"

    fields = {name: matrix(case["fields"].get(name, case["x"])) for name in case["names"]}
    arguments = "".join(f", {name} = {json.dumps(value)}" for name, value in case["args"].items())
    printed = in_r(f"""
        ours <- tsdisagg2({vector(case["y"])}{f", as.data.frame({matrix(case['x'])})" if case["x"] else ""}{arguments})
        theirs <- list({", ".join(f"{name} = {value}" for name, value in fields.items())})
        theirs$RHO <- c(theirs$RHO); theirs$SIGMA_GLS <- c(theirs$SIGMA_GLS)
        dimnames(theirs$BETA_ESTIMATION) <- list(
          c({json.dumps(case["rows"])[1:-1]}), c("estimate", "standard error", "z-statistic", "p-value"))
        theirs$Y_HAT <- setNames(as.data.frame(theirs$Y_HAT), c("year", "period", "y-hat"))
        if (length(theirs$X_DATA)) colnames(theirs$X_DATA) <- paste0("X", seq_len(ncol(theirs$X_DATA)))
        if (length(theirs$OBJECTIVE_FUNCTION))
          theirs$OBJECTIVE_FUNCTION <- setNames(as.data.frame(theirs$OBJECTIVE_FUNCTION), c("rho", "value"))
        stopifnot(isTRUE(all.equal(ours, theirs, tolerance = 1e-6)), is.integer(ours$Y_HAT$period))
    """)
    assert list(map(len, printed.splitlines())) == list(map(len, case["printed"]))
    assert printed.splitlines()[:8] == case["printed"][:8]


def test_positional_order_plots_and_conditions(in_r):
    printed = in_r(
        """
        pdf(NULL); dev.control("enable")
        invisible(capture.output(r <- tsdisagg2(as.integer(y), x, 1, "cl2", 4, "sum", 1, plots = 1)))
        cat(sum(sapply(recordPlot()[[1]], function(step) step[[2]][[1]]$name == "C_plot_new")), names(r)[7], "\\n")
        stopifnot(length(capture.output(tsdisagg2(rep(y, 200), method = "bfl1"))) > 3200)
        cat(tryCatch(tsdisagg2(y, x, method = "$(touch it) 方法"), InputError = conditionMessage), "\\n")
        twice <- data.frame(x, 2 * x); names(twice) <- c("a", "производство")
        cat(tryCatch(disaggregate(y, twice), tsdisagg2py_warning = conditionMessage), "\\n")
        stopifnot(!file.exists("it"), identical(ls(pattern = "^(ask|put|python)$"), character()))
        """,
        LC_ALL="C.UTF-8",
    )
    assert "2 OBJECTIVE_FUNCTION" in printed and "$(touch it) 方法" in printed and "производство is left out" in printed


def test_series_go_by_their_dates_and_keep_their_class(in_r):
    y = pd.Series([*Y[:2], np.nan, Y[3]], pd.period_range("2001", periods=4, freq="Y"))
    fit = models.auto(y, pd.Series(X, pd.period_range("2000Q3", periods=22, freq="Q")))
    found = numbers(
        in_r("""
        y[3] <- NA; low <- ts(y, 2001); high <- ts(x, c(2000, 3), frequency = 4)
        r <- disaggregate(low, high); stopifnot(identical(tsp(r), tsp(high))); show(r); show(attr(r, "stderr"))
        r <- disaggregate(zoo::as.zoo(low), zoo::as.zoo(high)); stopifnot(class(zoo::index(r)) == "yearqtr"); show(r)
        ends <- as.Date(paste0(2001:2004, "-12-31"))
        days <- seq(as.Date("2000-10-01"), by = "quarter", length = 22) - 1
        r <- disaggregate(xts::xts(y, ends), xts::xts(x, days))
        stopifnot(xts::is.xts(r), zoo::index(r) == days); show(r)
        r <- disaggregate(low, method = "denton", s = "M", lower = 0, known = ts(30, c(2001, 2), frequency = 12))
        stopifnot(frequency(r) == 12, start(r) == c(2001, 1), r[2] == 30, is.null(attr(r, "stderr")))
        """)
    )
    for ours, expected in zip(found, (fit.values, fit.stderr, fit.values, fit.values), strict=True):
        assert_close(ours, expected, 1e-12)


def test_hours_weeks_tables_and_keywords(in_r):
    found = numbers(
        in_r("""
        days <- as.POSIXct(paste0("2023-03-", 24:27), tz = "Europe/Lisbon")
        r <- disaggregate(xts::xts(y, days), method = "denton", s = "hour")
        stopifnot(length(r) == 95, zoo::index(r)[1] == days[1])
        r <- disaggregate(ts(y[1:2], 2), ts(x, 1, frequency = 7), "denton"); stopifnot(frequency(r) == 7); show(r)
        show(disaggregate(y, x, "regression", params = list(rho = 0.5), c = FALSE))
        show(disaggregate(data.frame(year = 2001:2004, y), method = "denton")$value)
        """)
    )
    assert_close(found[0], models.denton([np.nan, *Y[:2]], X, s=7).values, 1e-12)
    assert_close(found[1], models.regression(Y, X, params={"rho": 0.5}, c=False).values, 1e-12)
    assert_close(found[2], models.denton(Y).values, 1e-12)


def test_the_one_line_that_loads_it(in_r):
    command = json.dumps(f"{sys.executable} -m tsdisagg2py --r-script")
    assert in_r(f"rm(disaggregate); source(pipe({command})); show(sum(disaggregate(y, method = 'denton')))")[:4] in (
        "1755",
        "1754",
    )


def test_a_check_is_recorded_once_and_then_needs_no_r(robjects, tmp_path, capsys):
    if not robjects.r('nzchar(system.file(package = "tsdisagg2"))')[0]:
        with pytest.raises(errors.MissingExtraError, match="install.packages"):
            check_against_r(Y, X)
        return
    assert check_against_r(Y, X, c=1, method="l", ML=1, reference=tmp_path / "r.json").agrees
    assert check_against_r(Y, X, c=1, method="l", ML=1, reference=tmp_path / "r.json").agrees
    assert "R takes only s = 3, 4 or 12" in check_against_r(Y, X, s=5).summary()
    assert main(["examples/annual.csv", "examples/quarterly.csv", "--check-r", "--quiet"]) == 0

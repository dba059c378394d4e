"""The command line."""

import csv
import io
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import assert_close, quietly, reference

from tsdisagg2py import __version__, models
from tsdisagg2py.cli import main

MANUAL = reference("manual_example")
EXPECTED = quietly(MANUAL["y"], [MANUAL["X1"], MANUAL["X2_corrected"]], **MANUAL["call"])
FILES = ["examples/annual.csv", "examples/quarterly.csv"]
CALL = [*FILES, "--method", "cl2", "--ML", "1", "--neg", "1"]
pytestmark = pytest.mark.usefixtures("scratch")


def test_it_prints_the_report():
    printed = subprocess.check_output([sys.executable, "-m", "tsdisagg2py", *CALL], text=True)
    assert printed == EXPECTED.summary()


@pytest.mark.parametrize(("flag", "text"), [("--version", __version__), ("--help", "tsdisagg2py annual.csv")])
def test_version_and_help(flag, text, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([flag])
    assert text in capsys.readouterr().out


def test_standard_output_holds_only_the_series_in_full_precision(capsys):
    assert main([*CALL, "--output", "-", "--standard-errors"]) == 0
    header, *rows = csv.reader(io.StringIO(capsys.readouterr().out))
    assert header == ["period", "Y", "Y_stderr"]
    assert [row[0] for row in rows] == list(map(str, pd.period_range("1995", periods=24, freq="Q")))
    assert [list(map(float, row[1:])) for row in rows] == np.column_stack([EXPECTED.values, EXPECTED.stderr]).tolist()


def test_files_and_picked_columns(capsys):
    assert main([*FILES, "--y", "Y", "--x", "X2", "--output", "out.xlsx", "--plot", "out.svg", "--quiet"]) == 0
    assert capsys.readouterr().out == ""
    assert_close(
        pd.read_excel("out.xlsx", engine="openpyxl")["Y"], quietly(MANUAL["y"], MANUAL["X2_corrected"]).values, 1e-15
    )
    assert "95% band" in Path("out.svg").read_text()


def test_stamp_settles_a_fiscal_year(capsys):
    Path("low.csv").write_text("Jun-95,40\nJun-96,44\n")
    assert main(["low.csv", "--method", "bfl1"]) == 2
    assert "--stamp" in capsys.readouterr().err
    assert main(["low.csv", "--method", "bfl1", "--stamp", "end", "--s", "M", "-o", "-"]) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith("1994-07,")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "LOW"),
        (["absent.csv"], "absent.csv: No such file"),
        (["examples"], "Is a directory"),
        ([*FILES, "--ML", "2"], "--ML"),
        ([*FILES, "--method", "x"], "method must be one of"),
        ([*FILES, "--all", "--s", "12"], "contradicts"),
        ([*FILES, "--log", "exact"], "--log does not apply to --method cl1"),
        ([*FILES, "--method", "denton", "--x", "X1", "-o", "-", "--standard-errors"], "no standard errors"),
        ([*FILES, "--method", "regression", "--params", "rho"], "must be JSON"),
        ([*FILES, "--x", "quarter"], "no series 'quarter'"),
        ([*FILES, "--encoding", "rot13"], "not a known encoding"),
        ([FILES[0], "--c", "1", "--s", "9" * 12], "contradicts"),
        ([*FILES, "-o", FILES[0]], "would overwrite"),
        ([*FILES, "-o", "link.csv"], "would overwrite"),
        ([*FILES, "-o", "hard.csv"], "would overwrite"),
        ([*FILES, "-o", "a.csv", "--summary", "a.csv"], "would overwrite"),
        ([*FILES, "-o", "a.txt"], "must end in .csv or .xlsx"),
        ([*FILES, "-o", "a.csv", "--plot", "nowhere/a.png"], "no folder"),
    ],
)
def test_bad_input_gives_one_line_and_changes_no_file(arguments, message, capsys):
    os.symlink(FILES[1], "link.csv")
    os.link(FILES[1], "hard.csv")
    before = {path: path.read_bytes() for path in Path().rglob("*.*") if path.is_file()}
    assert main(arguments) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert {path: path.read_bytes() for path in Path().rglob("*.*") if path.is_file()} == before


def test_a_failed_write_leaves_the_old_file(monkeypatch, capsys):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("out.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    assert main([*CALL, "-o", "out.csv"]) == 2
    assert "No space left" in capsys.readouterr().err
    assert (Path("out.csv").read_text(), sorted(os.listdir())) == ("old", ["examples", "out.csv"])


def test_a_missing_extra_is_named(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert main([*CALL, "-o", "out.xlsx"]) == 2
    assert '[files] brings: pip install "openpyxl"' in capsys.readouterr().err


def test_names_stay_text():
    names = ["=1+1", "+a", "-b", "@c"]
    Path("low.csv").write_text(f"year,{','.join(names)}\n1995,1,2,3,4\n1996,2,3,4,5\n")
    for series, summary in (("a.csv", "b.xlsx"), ("a.xlsx", "b.csv")):
        assert main(["low.csv", "--all", "--method", "bfl1", "-o", series, "--summary", summary]) == 0
    assert list(pd.read_csv("a.csv"))[1:] == list(pd.read_csv("b.csv")["series"]) == ["'" + name for name in names]
    for cells in (openpyxl.load_workbook("a.xlsx").active[1], openpyxl.load_workbook("b.xlsx").active["A"]):
        assert [(cell.value, cell.data_type) for cell in cells[1:]] == [(name, "s") for name in names]


def test_one_bad_series_does_not_stop_the_rest(capsys, monkeypatch):
    low = pd.read_csv(FILES[0]).assign(broken=[1, 2, "x", 4, 5, 6], twice=lambda low: 2 * low["Y"])
    low.to_csv("low.csv", index=False)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["low.csv", *CALL[1:], "--all", "-o", "out.csv", "--summary", "summary.csv"]) == 1
    printed = capsys.readouterr()
    assert "0 of 3 series" in printed.err
    assert "series 'broken': low.csv, column 'broken', line 4" in printed.err
    assert printed.out.split() == [
        "series",
        "rho",
        "status",
        "Y",
        "-0.77",
        "ok",
        "broken",
        "error",
        "twice",
        "-0.77",
        "ok",
    ]
    assert list(pd.read_csv("summary.csv")["status"]) == ["ok", "error", "ok"]
    out = pd.read_csv("out.csv")
    assert out["broken"].isna().all()
    assert_close(out["twice"], 2 * EXPECTED.values, 1e-13)


def test_match_pairs_columns_by_name_over_their_own_spans(capsys):
    y = MANUAL["y"]
    pd.DataFrame({"year": range(1995, 2001), "X2": [None, *y[1:]], "X1": y, "X3": y}).to_csv("low.csv", index=False)
    high = pd.read_csv(FILES[1])
    high.loc[:3, "X2"] = None
    high.to_csv("high.csv", index=False)
    assert main(["low.csv", "high.csv", "--all", "--match", "--method", "f", "-o", "out.csv"]) == 1
    assert "series 'X3': high.csv has no series 'X3'" in capsys.readouterr().err
    out = pd.read_csv("out.csv")
    assert_close(out["X1"], quietly(y, MANUAL["X1"], method="f").values, 1e-13)
    assert_close(out["X2"], [*[np.nan] * 4, *quietly(y[1:], MANUAL["X2_corrected"][4:], method="f").values], 1e-13)


@pytest.mark.parametrize(
    ("flags", "call"),
    [
        (
            "--method denton --order 2 --proportional 0 --lower 20",
            partial(models.denton, order=2, proportional=0, lower=20),
        ),
        ("--method regression --residuals 0,1,1 --trend", partial(models.regression, residuals="ima11", trend=True)),
        ("--method regression --rho 0.5 --log exact", partial(models.regression, params={"rho": 0.5}, log="exact")),
        ("""--method regression --params {"X2":1}""", partial(models.regression, params={"X1": 1})),
        ("--method auto", models.auto),
        (
            """--method varma --order 0,1,1 --ma full --params {"ma":[[0.5,0.1],[0,0.3]],"sigma":[[2,1],[1,2]]}""",
            partial(models.varma, params={"ma": [[0.5, 0.1], [0, 0.3]], "sigma": [[2, 1], [1, 2]]}),
        ),
        (
            "--method structural --slope none --irregular none",
            partial(models.structural, slope=None, irregular=None),
        ),
        (
            "--method sutse --ranks 2,0,none --type sum,average --horizon 2",
            partial(models.sutse, ranks=(2, 0, None), horizon=2),
        ),
    ],
)
def test_models(flags, call):
    assert main([*FILES, "--x", "X2", *flags.split(), "-o", "out.csv"]) == 0
    assert_close(pd.read_csv("out.csv")["Y"], call(MANUAL["y"], MANUAL["X2_corrected"]).values, 1e-12)


def test_revisions(capsys):
    assert main([*CALL, "--revisions", "2"]) == 0
    assert "Extrapolated totals" in capsys.readouterr().out


def test_compare(capsys):
    truth = pd.read_csv(FILES[1])
    assert main([FILES[1], FILES[1], "--y", "X1", "--x", "X2", "--compare", "auto,f", "-o", "out.csv"]) == 0
    assert "Root mean square percentage error" in capsys.readouterr().out
    estimate = quietly(truth["X1"].to_numpy().reshape(6, 4).sum(axis=1), truth["X2"], method="f", c=1).values
    assert_close(pd.read_csv("out.csv")["f"], [100 * np.sqrt(np.mean((estimate / truth["X1"] - 1) ** 2))])
    assert main([FILES[1], FILES[1], "--all", "--compare", "bfl1,denton"]) == 1
    assert "denton on series 'X1': denton takes one indicator" in capsys.readouterr().err
    assert main([FILES[1], "--compare", "f", "--ML", "0"]) == 2
    assert "--ML does not apply to --compare" in capsys.readouterr().err

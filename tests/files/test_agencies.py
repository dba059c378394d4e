"""Files laid out as agencies and programs write them, with invented numbers."""

import json
from pathlib import Path

import numpy as np
import pytest

from tsdisagg2py import read
from tsdisagg2py.cli import main

FOLDER = Path(__file__).parent / "agencies"
EXPECTED = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
pytestmark = pytest.mark.filterwarnings("ignore::tsdisagg2py.errors.FileReadingWarning")


def check(series, expected):
    assert [str(label)[:10] for label in series.index[[0, -1]]] == expected["periods"]
    np.testing.assert_array_equal(series, np.array(expected["values"], float))


@pytest.mark.parametrize("name", EXPECTED)
def test_every_series_reads_right(name):
    case = EXPECTED[name]
    others = case.get("other_frequencies", {})
    table = read(FOLDER / name, frequency="Y" if "Q" in others else None)
    assert list(table.columns) == list(case["series"])
    for column, expected in case["series"].items():
        check(table[column].to_pandas(), expected)
    for frequency, expected in others.items():
        check(read(FOLDER / name, frequency=frequency).to_pandas().iloc[:, 0], expected)


@pytest.mark.parametrize("name", [name for name, case in EXPECTED.items() if case["role"] == "low"])
def test_the_command_takes_the_last_series_as_y(name, capsys):
    column, expected = list(EXPECTED[name]["series"].items())[-1]
    call = [str(FOLDER / name), "--method", "bfl1", "--s", "M", "-o", "-"]
    if "_panel_" in name:  # no series of a long table stands for all
        assert main(call) == 2
        assert "pick one, as in --y" in capsys.readouterr().err
        call += ["--y", column]
    assert main(call) == 0
    printed = capsys.readouterr()
    months = np.array([float(line.rpartition(",")[2]) for line in printed.out.splitlines()[1:]])
    totals = np.array(expected["values"], float)
    np.testing.assert_allclose(
        months.reshape(len(totals), -1).sum(axis=1)[~np.isnan(totals)], totals[~np.isnan(totals)], atol=1e-9
    )
    assert f"y is {column!r} of" in printed.err
    assert f"to {expected['periods'][1]}" in printed.err

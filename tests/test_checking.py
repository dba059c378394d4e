"""`check_against_r` with a recorded answer, which needs no R."""

import json
import pickle
from pathlib import Path

import pytest

from tsdisagg2py import check_against_r, errors, read
from tsdisagg2py.cli import main

CALL = {"method": "cl2", "ML": 1, "reference": "examples/r_answer.json"}
FLAGS = ["examples/annual.csv", "examples/quarterly.csv", "--method", "cl2", "--ML", "1", "--check-r", "--reference"]


def checked(**changes):
    return check_against_r(read("examples/annual.csv"), read("examples/quarterly.csv"), **CALL | changes)


def spoil(field, position, change):
    record = json.loads(Path(CALL["reference"]).read_text())
    record["fields"][field][position] = change(record["fields"][field][position])
    Path(CALL["reference"]).write_text(json.dumps(record))


def test_agreement_and_a_difference(scratch, capsys):
    assert pickle.loads(pickle.dumps(checked())).agrees and main([*FLAGS, CALL["reference"]]) == 0
    spoil("LOGLIK", 0, lambda value: "-inf")
    assert checked().agrees and "deliberate: R's determinant" in checked().summary()
    spoil("Y_HAT", 2, lambda value: value * 1.001)
    assert not checked() and checked(tolerance=0.01) and 1e-4 < checked().differences["Y_HAT"] < 1e-3
    assert main([*FLAGS, CALL["reference"], "--quiet"]) == 1 and "Y_HAT" in capsys.readouterr().err


def test_another_call_or_another_file_is_refused(scratch):
    with pytest.raises(errors.InputError, match=r"other inputs \(arguments\)"):
        checked(c=1)
    with pytest.raises(errors.InputError, match="not a reference"):
        checked(reference="examples/annual.csv")

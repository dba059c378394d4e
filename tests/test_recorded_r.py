"""Against what the R package tsdisagg2 0.1.0 returned and printed on R 4.2.2. Needs no R.

Series agree to 1e-8 of their largest value, and coefficients to 1e-7 each.
"""

import itertools
import runpy
import warnings

import numpy as np
import pytest
from r_parity import assert_same_fields, assert_same_report
from support import METHODS, ROOT, TYPES, quietly, reference

from tsdisagg2py import errors, tsdisagg2

CASES = reference("tsdisagg2")["cases"]
MANUAL = reference("manual_example")


@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(map(str, case["args"].values())))
def test_same_numbers_and_text(case, capsys):
    with warnings.catch_warnings(action="ignore", category=errors.NegativeValuesWarning):
        res = tsdisagg2(case["y"], case["x"], **case["args"])
    assert capsys.readouterr().out == res.summary()
    fields = {name: np.array(matrix, float).squeeze()[()] for name, matrix in case["fields"].items()}
    assert_same_fields(res, case["names"], case["rows"], fields)
    assert_same_report(res, fields, "\n".join(case["printed"]) + "\n")
    if case["x"]:
        np.testing.assert_array_equal(res.X_DATA, case["x"])


def test_the_record_covers_every_method_type_and_ratio():
    seen = {(case["args"]["method"], case["args"]["type"], case["args"]["s"]) for case in CASES}
    assert seen == set(itertools.product(METHODS, TYPES, [3, 4, 12]))


def test_the_example_reproduces_the_published_figures(capsys):
    res = runpy.run_path(str(ROOT / "examples" / "manual_example.py"))["res"]
    assert "Maximum Likelihood 'rho' estimation:  -0.77 \n" in capsys.readouterr().out
    published = MANUAL["published"]
    for name in ("RHO", "LOGLIK", "SIGMA_GLS", "SIGMA_OLS", "SMOOTH"):
        assert res[name] == pytest.approx(published[name], rel=1e-5)
    for name, row in published["BETA_ESTIMATION"].items():
        assert res.BETA_ESTIMATION[name, :3] == pytest.approx(row[:3], rel=1e-5)
        assert np.log(res.BETA_ESTIMATION[name, "p-value"]) == pytest.approx(np.log(row[3]), rel=1e-5)
    series = {f"{year:.0f}-{period:.0f}": value for year, period, value in res.Y_HAT}
    objective = {f"{rho:.2f}": value for rho, value in res.OBJECTIVE_FUNCTION}
    for ours, name in ((series, "Y_HAT"), (objective, "OBJECTIVE_FUNCTION")):
        assert {key: ours[key] for key in published[name]} == pytest.approx(published[name], rel=1e-5)


def test_the_misprinted_table_gives_the_rho_that_r_finds():
    assert quietly(MANUAL["y"], [MANUAL["X1"], MANUAL["X2_as_printed"]], **MANUAL["call"]).RHO == -0.71

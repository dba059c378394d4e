"""Each call on the page for users of R tempdisagg gives the series that tempdisagg 1.2.0 gave."""

import re
from functools import partial

import pytest
from support import ROOT, assert_close, oracle_cases, oracle_data, reference

from tsdisagg2py import errors, models, tsdisagg2

PAGE = (ROOT / "docs" / "coming-from-tempdisagg.md").read_text(encoding="utf-8")
CALLS = dict(re.findall(r"^\| `([a-z-]+)` \| `((?:regression|denton)\(.*\))` \|$", PAGE, re.M))


def test_every_method_has_a_call_and_a_recorded_case():
    assert len(CALLS) == 16
    assert set(CALLS) == {case["settings"]["method"] for case in reference("tempdisagg")["cases"]}


@pytest.mark.parametrize("name", CALLS)
def test_their_names_are_answered_with_the_call(name):
    with pytest.raises(errors.InputError, match=re.escape(f"models.{CALLS[name]}")):
        tsdisagg2([1, 2, 3], method=name)


@pytest.mark.parametrize("case", oracle_cases("tempdisagg", lambda settings: settings.get("truncated_rho", 0) == 0))
def test_the_call_gives_the_same_series(case):
    settings, expected = case["settings"], case["expected"]["values"]
    y, x = oracle_data("tempdisagg", case)
    common = {"type": settings["conversion"]}
    form = {"order": settings.get("h", 1), "proportional": settings.get("criterion") == "proportional"}
    names = {
        "regression": partial(models.regression, c=settings.get("constant"), **common),
        "denton": partial(models.denton, **form, **common),
    }
    fit = eval(CALLS[settings["method"]], names | {"y": y, "x": x, "rho": settings.get("fixed_rho")})
    searched = "maxlog" in settings["method"] or "minrss" in settings["method"]
    assert_close(fit.values[: len(expected)], expected, 1e-5 if searched else 1e-8)

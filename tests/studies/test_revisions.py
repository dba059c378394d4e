"""`revisions` against the same fits made one by one."""

import sys

import numpy as np
import pytest
from support import assert_close, quietly, sample

from tsdisagg2py import errors, tsdisagg2
from tsdisagg2py.models import denton, regression, revisions

Y, X = sample(14, extra=2, k=1)


@pytest.mark.parametrize(
    ("method", "options", "single"),
    [
        (tsdisagg2, {"method": "cl2", "ML": 1}, quietly),
        ("denton", {"order": 2}, denton),
        (regression, {"residuals": "rwar1"}, regression),
    ],
)
def test_paths_and_statistics(method, options, single, capsys):
    study, final = revisions(method, Y, X, samples=3, da=2000, **options), single(Y, X, **options).values
    assert capsys.readouterr().out == ""
    assert study.estimates.columns == ("2010Q4", "2011Q4", "2012Q4", "2013Q4")
    revised = []
    for j, N in enumerate(range(11, 14)):
        fit = single(Y[:N], X[: 4 * N + 4], **options)
        assert_close(study.estimates[: 4 * N + 4, j], fit.values)
        assert_close(study.extrapolation[j, "error"], Y[N] - fit.values[-4:].sum())
        if single is not denton:
            assert (study.parameters[j, "rho"], study.coefficients[j, "X1"]) == pytest.approx(
                (fit.params["rho"], fit.params["X1"])
            )
        revised.append(final[4 * N - 4 : 4 * N + 4] - fit.values[-8:])
    last, ahead = np.array(revised).reshape(3, 2, 4).transpose(1, 0, 2).reshape(2, 12)
    assert_close(
        study.statistics["last period", :3],
        [last.mean(), np.mean(100 * last / final[40:52]), np.sqrt(np.mean(last**2))],
    )
    assert_close(study.statistics["next period", "mean"], ahead.mean())
    assert "Extrapolated totals" in study.summary()
    assert len(study.plot().axes) == 2 + len(study.coefficients.columns) + len(study.parameters.columns)


@pytest.mark.parametrize("method", ["cl2", "regression"])
def test_held_parameters_leave_the_coefficients_free(method, monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    study = revisions(method, Y, X, hold=True)
    assert np.ptp(study.parameters["rho"]) == 0
    assert len(set(study.coefficients["X1"])) == len(set(study.parameters["sigma2"])) == 8
    assert "0 of 7 samples" in capsys.readouterr().err


def test_a_sample_that_is_too_short_is_named():
    with pytest.raises(errors.IdentificationError, match="in the sample up to 1Q4"):
        revisions(regression, Y, X, samples=13)

"""Results that a released version pickled must open, whole, in this one.

Never record a file in stored/ again. If the classes change, migrate in `__setstate__`, and add a new file
with `python tests/test_stored_results.py tests/stored/NAME.pickle.xz`.
"""

import lzma
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tsdisagg2py import models, tsdisagg2

T = np.arange(50.0)
X = pd.Series(100 + T + 5 * np.sin(T / 3) + np.sin(T**2), pd.period_range("2000", periods=50, freq="Q"), name="x")
Y = (2 * X + 9 * np.cos(T / 4) + np.cos(T**2)).groupby(X.index.asfreq("Y")).sum()[:12].rename("y")
COV = [[4, 1], [1, 1]]
FITS = {
    "plain": lambda: tsdisagg2(Y.tolist(), X.tolist(), method="cl2", ML=1, c=1, quiet=True),
    "dated": lambda: tsdisagg2(Y.mask(Y.index == "2003"), X, method="l", quiet=True),
    "denton": lambda: models.denton(Y, X),
    "regression": lambda: models.regression(Y, X, log="exact", params={"rho": 0.8}),
    "structural": lambda: models.structural(Y, X, slope=None, params={"level_cov": 2, "irregular_cov": 1}),
    "sutse": lambda: models.sutse(Y, X, params={"level_cov": COV, "slope_cov": COV}),
    "varma": lambda: models.varma(Y, X, params={"ma": [np.eye(2) / 2], "sigma": COV}),
    "auto": lambda: models.auto(Y, X),
    "revisions": lambda: models.revisions("f", Y, X, samples=2),
    "compare": lambda: models.compare(X[:48], methods=["bfl1", "bfl2"]),
    "aggregate_model": lambda: models.aggregate_model(FITS["varma"]()),
}
NUMBERS = ("values", "stderr", "loglik", "extrapolation", "rmse", "ma", "sigma", "residuals")


@pytest.mark.parametrize("file", sorted(Path(__file__).parent.glob("stored/*.pickle.xz")), ids=lambda file: file.name)
def test_stored_results_open_and_equal_new_fits(file):
    results = pickle.loads(lzma.decompress(file.read_bytes()))
    assert results
    for name, stored in results.items():
        new = FITS[name]()
        assert stored.summary().split()[0] == new.summary().split()[0]
        for field in (field for field in NUMBERS if hasattr(new, field)):
            np.testing.assert_allclose(getattr(stored, field), getattr(new, field), rtol=1e-6, atol=1e-9)
        if hasattr(new, "to_pandas"):
            assert stored.to_pandas().index.equals(new.to_pandas().index)


if __name__ == "__main__":
    with lzma.open(sys.argv[1], "xb") as out:
        pickle.dump({name: fit() for name, fit in FITS.items()}, out, protocol=4)

"""Undated input, bad arguments and limits."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import assert_close, quietly, sample

from tsdisagg2py import errors, tsdisagg2

Y, X = sample(N=6)
TABLE = np.column_stack([np.arange(1995, 2001), Y])


@pytest.mark.parametrize(
    "y",
    [
        *(tuple(Y), Y[:, None], Y[None, :], TABLE, TABLE.tolist(), {"note": list("abcdef"), "y": Y}),
        *(
            pd.Series(Y),
            pd.Series(Y, dtype="Float64"),
            pd.DataFrame(TABLE),
            pl.Series(Y),
            pl.DataFrame(TABLE),
        ),
        [Decimal(value) for value in Y],
    ],
)
def test_containers_of_y(y):
    assert_close(quietly(y, X).values, quietly(Y, X).values, 0)


def test_the_callers_data_stay_as_they_were():
    y, x = Y.copy(), X.copy()
    res = quietly(y, x, method="l")
    assert_close(y, Y, 0)
    assert_close(x, X, 0)
    y[:], x[:] = 0, 0
    assert_close(res.Y_DATA, Y, 0)
    assert_close(res.X_DATA, X, 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": []}, "y is empty"),
        ({"y": 5}, "y must be a list"),
        ({"y": "data.csv"}, "y must be a list"),
        ({"y": {1, 2, 3}}, "y must be a list"),
        ({"y": [1, "2", 3]}, "'2' in row 2"),
        ({"y": [1, 2j, 3]}, "2j in row 2"),
        ({"y": [1, [2, 3], 3]}, "in row 2"),
        ({"y": TABLE.T.tolist()}, "rows or columns"),
        ({"x": [[1, 2], [3]]}, "differ in length"),
        ({"x": {"a": [1, 2], "b": [3]}}, "differ in length"),
        ({"x": np.ones((24, 2, 2))}, "3 dimensions"),
        ({"x": np.ma.masked_equal(X, X[3, 1])}, "row 4, column 2"),
        ({"x": None}, "needs x or c=1"),
        ({"method": "bfl1"}, "takes no x"),
        ({"method": "chow-lin"}, "method must be one of"),
        ({"type": "mean"}, "type must be one of"),
        ({"s": 1}, "at least 2"),
        ({"s": 2.5}, "whole number"),
        ({"da": 1995.5}, "whole number"),
        ({"method": "l", "rho": 1.2}, "between -1 and 1"),
        ({"method": "l", "rho": np.nan}, "finite number"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(errors.InputError, match=message):
        tsdisagg2(**{"y": Y, "x": X, **arguments})


@pytest.mark.parametrize(
    "arguments",
    [
        {"y": Y, "s": 10**12},
        {"y": Y, "s": 1e300},
        {"y": Y, "s": 10**400},
        {"y": range(10**12)},
        {"y": np.broadcast_to(1.0, 10**11)},
        {"y": Y, "x": np.broadcast_to(1.0, (10**6, 10**6))},
    ],
)
def test_oversized_input_is_refused_before_it_is_copied(arguments):
    with pytest.raises(errors.SizeLimitError, match="the limit is"):
        tsdisagg2(c=1, **arguments)

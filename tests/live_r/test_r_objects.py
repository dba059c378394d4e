"""R's own containers as input."""

import numpy as np
import pytest
from support import assert_close, quietly

from tsdisagg2py import errors

Y = [50, np.nan, 61, 70, 72]
X = np.column_stack([np.arange(1.0, 22), np.arange(21) % 3])
SETUP = """y <- c(50L, NA, 61L, 70L, 72L); x <- cbind(a = 1:21, b = 0:20 %% 3)
years <- seq(as.Date("1995-01-01"), by = "year", length = 5)
quarters <- seq(as.POSIXct("1995-01-01", tz = "Europe/Berlin"), by = "3 months", length = 21); """


@pytest.mark.parametrize(
    ("y", "x", "first_year"),
    [
        ("y", "x", 1),
        ("data.frame(year = 1995:1999, y)", "as.data.frame(x)", 1),
        ("ts(y)", "ts(x)", 1),
        ("ts(y, start = 1995)", "ts(x, start = 1995, frequency = 4)", 1995),
        ("ts(y, start = 1995.5)", "ts(x, start = c(1995, 3), frequency = 4)", 1995),
        ("data.frame(years, y)[5:1, ]", "data.frame(quarters, x)", 1995),
        ("data.frame(factor(years), y)", "data.frame(format(quarters), x)", 1995),
    ],
)
def test_r_objects(robjects, y, x, first_year):
    res = quietly(robjects.r(SETUP + y), robjects.r(SETUP + x), method="f", c=robjects.r("1"))
    assert_close(res.Y_HAT, quietly(Y, X, method="f", c=1, dz=first_year + 4).Y_HAT, 1e-13)


def test_a_factor_is_not_a_number(robjects):
    with pytest.raises(errors.InputError, match="'a' in row 1"):
        quietly(robjects.r('factor(c("a", "b"))'), method="bfl1")

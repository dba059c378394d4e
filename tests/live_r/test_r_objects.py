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


TS_Y, TS_X = "ts(c(400, NA, 470, 520), start=2000)", "ts(50 + (1:20)^1.5, start=1999, frequency=4)"


@pytest.mark.parametrize(
    ("y", "x"),
    [
        (f"zoo::as.zoo({TS_Y})", f"zoo::as.zoo({TS_X})"),
        (f"xts::as.xts({TS_Y})", f"xts::as.xts({TS_X})"),
        (f"list(y={TS_Y})", f"zoo::fortify.zoo(zoo::as.zoo({TS_X}))"),
        ("ts(c(400L, NA, 470L, 520L), start=2000)", f"zoo::zoo(c({TS_X}), zoo::as.Date({TS_X}))"),
        ("data.frame(year=2000:2003, y=bit64::as.integer64(c(400, NA, 470, 520)))", TS_X),
        (TS_Y, f"data.frame(q=factor(format(zoo::as.yearqtr(time({TS_X})))), m=I(cbind(c({TS_X}))))"),
        (f'data.frame(d=seq(as.POSIXct("2000-01-01", tz="UTC-3"), by="year", length=4), y=c({TS_Y}))', TS_X),
    ],
)
@pytest.mark.parametrize("nested", [False, True])
def test_dates_and_missing_values_under_any_converter(robjects, y, x, nested):
    from rpy2.robjects import pandas2ri

    if not robjects.r("all(c('zoo', 'xts', 'bit64') %in% .packages(all.available=TRUE))")[0]:
        pytest.skip("needs the R packages zoo, xts and bit64")
    expected = quietly([np.nan, 400, np.nan, 470, 520], 50 + np.arange(1, 21) ** 1.5, method="f").values
    y, x = robjects.r(y), robjects.r(x)
    with (robjects.default_converter + pandas2ri.converter).context():
        assert_close(quietly(*(({"y": y}, [x]) if nested else (y, x)), method="f").values, expected)


def test_an_integer_na_is_missing_wherever_it_sits(robjects):
    vector = robjects.r("c(400L, NA, 470L)")
    for y in ({"y": vector}, list(vector), np.asarray(vector)):
        assert np.isnan(quietly(y, method="bfl1").Y_DATA).tolist() == [False, True, False]

"""Tests on one-step residuals, which under a right model are independent and normal."""

from collections.abc import Callable

import numpy as np
from scipy.special import chdtrc, erfc, stdtr

from tsdisagg2py.arrays import Bools, Floats, Ints
from tsdisagg2py.statespace.kalman import require_statsmodels

MIN_RESIDUALS = 8  # the least for which the Doornik-Hansen transformation is defined
Test = tuple[float, float, float]  # statistic, degrees of freedom, p-value


def _normal(statistic: float, z: float) -> Test:
    return statistic, np.nan, float(erfc(abs(z) / np.sqrt(2)))


def _chi_square(statistic: float, df: int) -> Test:
    return statistic, df, float(chdtrc(df, statistic))


def autocorrelations(r: Floats, lags: int) -> Floats:
    """About zero, at lags 1 to `lags`."""
    return np.array([r[lag:] @ r[:-lag] for lag in range(1, lags + 1)]) / (r @ r)


def _ljung_box(r: Floats, lags: int, df: int) -> Test:
    return _chi_square(float(ljung_box_matrix(r[:, None], lags)[0, 0]), df)


def ljung_box_matrix(r: Floats, lags: int) -> Floats:
    """r is period × series. Entry (i, j) is on the correlations of series i with the earlier values of series j."""
    n, unit = len(r), r / np.linalg.norm(r, axis=0)
    return n * (n + 2) * np.sum([(unit[k:].T @ unit[:-k]) ** 2 / (n - k) for k in range(1, lags + 1)], axis=0)


def _doornik_hansen(n: int, skewness: float, kurtosis: float) -> Test:
    """Doornik and Hansen (2008): skewness and kurtosis, each made normal in small samples."""
    beta = 3 * (n**2 + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    omega2 = np.sqrt(2 * (beta - 1)) - 1
    y = skewness * np.sqrt((omega2 - 1) * (n + 1) * (n + 3) / (12 * (n - 2)))
    z1 = np.arcsinh(y) / np.sqrt(np.log(omega2) / 2)
    common = (n + 5) * (n + 7) / (6 * (n - 3) * (n + 1) * (n**2 + 15 * n - 4))
    alpha = common * ((n - 2) * (n**2 + 27 * n - 70) + skewness**2 * (n - 7) * (n**2 + 2 * n - 5))
    chi = (kurtosis - 1 - skewness**2) * common * (n**3 + 37 * n**2 + 11 * n - 313)
    z2 = (np.cbrt(chi / (2 * alpha)) - 1 + 1 / (9 * alpha)) * np.sqrt(9 * alpha)
    return _chi_square(float(z1**2 + z2**2), 2)


def _longest_run(r: Floats, signs: Callable[[Floats], Bools]) -> Test:
    """The longest run, with its p-value among seeded shuffles of the residuals."""

    def longest(batch: Floats) -> Ints:
        marks = signs(batch)
        places = np.arange(1, marks.shape[1])
        starts = np.maximum.accumulate(np.where(marks[:, 1:] != marks[:, :-1], places, 0), axis=1)
        return (places - starts).max(axis=1) + 1

    rng, observed = np.random.default_rng(0), int(longest(r[None])[0])
    shuffles, at_once = int(np.clip(2e7 / len(r), 99, 999)), max(1, 200_000 // len(r))
    as_long = 0
    for done in range(0, shuffles, at_once):
        batch = rng.permuted(np.tile(r, (min(at_once, shuffles - done), 1)), axis=1)
        as_long += int(np.count_nonzero(longest(batch) >= observed))
    return observed, np.nan, (1 + as_long) / (1 + shuffles)


def _runs(r: Floats) -> dict[str, Test]:
    n = len(r)
    above = r > r.mean()
    rising = np.diff(r) > 0
    pairs = 2.0 * above.sum() * (~above).sum()
    runs, turns = (1 + np.count_nonzero(marks[1:] != marks[:-1]) for marks in (above, rising))
    around = (runs - 1 - pairs / n) / np.sqrt(pairs * (pairs - n) / (n**2 * (n - 1)))
    up_down = (turns - (2 * n - 1) / 3) / np.sqrt((16 * n - 29) / 90)
    return {
        "runs around the mean": _normal(around, around),
        "longest run around the mean": _longest_run(r, lambda series: series > r.mean()),
        "runs up and down": _normal(up_down, up_down),
        "longest run up or down": _longest_run(r, lambda series: np.diff(series) > 0),
    }


def residual_tests(r: Floats, lags: int, fitted: int) -> dict[str, Test]:
    """`fitted` is the number of parameters that the Ljung-Box test on levels must allow for."""
    tools, n = require_statsmodels("stats.stattools"), len(r)
    bowman_shenton, _, skewness, kurtosis = map(float, tools.jarque_bera(r))
    mean = float(r.sum() / np.sqrt(r @ r))
    return {
        "mean": (mean, n, float(2 * stdtr(n, -abs(mean)))),
        "skewness": _normal(skewness, skewness / np.sqrt(6 / n)),
        "kurtosis": _normal(kurtosis, (kurtosis - 3) / np.sqrt(24 / n)),
        "Doornik-Hansen": _doornik_hansen(n, skewness, kurtosis),
        "Bowman-Shenton": _chi_square(bowman_shenton, 2),
        "Durbin-Watson": (float(tools.durbin_watson(r)), np.nan, np.nan),
        "Ljung-Box": _ljung_box(r, lags, max(1, lags - fitted)),
        "Ljung-Box on squares": _ljung_box(r**2 - np.mean(r**2), lags, lags),
        **_runs(r),
    }

"""Section 4.3 of Moauro and Savio (2005): annual US GDP back to quarters.  python examples/us_gdp.py FILE

FILE is a CSV with a header, then a row for each quarter from 1960Q1 to 2002Q1: the period, real GDP and
industrial production. Those are the series GDPC1 and INDPRO of FRED-QD.
"""

import sys

import numpy as np

from tsdisagg2py import tsdisagg2
from tsdisagg2py.models import denton, regression, structural, sutse

PUBLISHED = {
    "RMSPE, SUTSE: smooth trend and cycle": 0.351,
    "RMSPE, Chow-Lin": 0.751,
    "RMSPE, Fernandez": 0.452,
    "RMSPE, Litterman": 0.358,
    "RMSPE, Denton": 0.718,
    "RMSPE, structural, no indicator": 0.465,
    "RMSPE, Denton, no indicator": 0.473,
    "RMSPE, Stram-Wei": 0.496,
    "RMSPE, SUTSE: local linear trend": 0.355,
    "correlation of the slopes": 0.997,
    "correlation of the levels": 0.292,
    "GDP's irregular over its slope's disturbance": 0.011,
    "GDP's Q(6)": 2.75,
    "GDP's normality test": 0.72,
    "production's Q(13)": 37.45,
    "production's normality test": 43.69,
    "period of the cycle, in quarters": 12.5,
    "slope η(0,2)": 1.706,
    "slope η(1,2)": 0.075,
    "5% critical value of η(1,2)": 0.218,
    "ζ": 28.5,
}


def figures(path: str) -> dict[str, float]:
    """Ours, under the names of `PUBLISHED`, and then some that the paper lacks."""
    gdp, x = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2), unpack=True)
    truth = gdp[: len(gdp) // 4 * 4]
    y = truth.reshape(-1, 4).sum(axis=1)

    def error(fit: object) -> float:
        return 100 * np.sqrt(np.mean((fit.values[: len(truth)] / truth - 1) ** 2))

    cycle, trend = sutse(y, x, ranks=(0, 2, None), cycle=True), sutse(y, x, ranks=(2, 2, 2))
    fits = [cycle, *(tsdisagg2(y, x, method=name, c=1, ML=1, quiet=True) for name in ("cl2", "f", "l"))]
    fits += [denton(y, x), structural(y), denton(y), regression(y, residuals="rwar1", trend=True), trend]
    found = [*map(error, fits), trend.correlations["slope"][0, 1], trend.correlations["level"][0, 1]]
    found.append(trend.deviations["irregular", 0] / trend.deviations["slope", 0])
    for series, lags in enumerate((6, 13)):
        found += [trend.diagnostics(lags, series)[test, "statistic"] for test in ("Ljung-Box", "Bowman-Shenton")]
    # The paper's tests are on the innovations of a model of the annual series.
    tests = sutse(y, x[: len(truth)].reshape(-1, 4).sum(axis=1), s=1, ranks=(2, 2, 2)).trend_tests(parametric=True)
    found += [
        cycle.params["cycle_period"],
        tests["slope eta(0,2)", 0],
        *tests["slope eta(1,2)", :2],
        tests["zeta(0,2)", 0],
    ]
    return dict(zip(PUBLISHED, found, strict=True)) | {
        "RMSPE, SUTSE: our default, without irregulars": error(sutse(y, x))
    }


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for name, value in figures(sys.argv[1]).items():
        print(f"{name:48}{PUBLISHED.get(name, ''):>8}{value:10.3f}")

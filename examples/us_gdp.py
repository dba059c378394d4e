"""Section 4.3 of Moauro and Savio (2005): annual US GDP back to quarters.  python examples/us_gdp.py FILE

FILE is a CSV with a header, then a row for each quarter from 1960Q1 to 2002Q1: the period, real GDP and
industrial production. Those are the series GDPC1 and INDPRO of FRED-QD.
"""

import sys

import numpy as np

from tsdisagg2py.models import structural, sutse

if len(sys.argv) != 2:
    sys.exit(__doc__)
gdp, production = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1, usecols=(1, 2), unpack=True)
truth = gdp[: len(gdp) // 4 * 4]
annual = truth.reshape(-1, 4).sum(axis=1)

fits = {
    "local linear trend": sutse(annual, production, ranks=(2, 2, 2)),
    "the same without irregulars": sutse(annual, production),
    "smooth trend and cycle": sutse(annual, production, ranks=(0, 2, None), cycle=True),
    "least AIC": sutse(annual, production, ranks="auto"),
    "no indicator": structural(annual),
}
errors = {name: 100 * np.sqrt(np.mean((fit.values[: len(truth)] / truth - 1) ** 2)) for name, fit in fits.items()}
for name, error in errors.items():
    print(f"RMSPE, {name}: {error:.3f}")
print(f"Ranks of least AIC: {fits['least AIC'].ranks}")
print(f"Period of the cycle: {fits['smooth trend and cycle'].params['cycle_period']:.1f}")

trend = fits["local linear trend"]
print(f"\nThe local linear trend\n{trend.deviations}")
print({name: round(float(table[0, 1]), 3) for name, table in trend.correlations.items()})
for series, lags in enumerate((6, 13)):
    print(trend.diagnostics(lags, series).to_pandas().loc[["Ljung-Box", "Bowman-Shenton"]])

print("\nThe paper's tests, on the innovations of a model of the annual series")
annual_production = production[: len(truth)].reshape(-1, 4).sum(axis=1)
print(sutse(annual, annual_production, s=1, ranks=(2, 2, 2)).trend_tests(parametric=True))
print("\nThe default tests of the quarterly model without irregulars")
print(fits["the same without irregulars"].trend_tests())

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
    "local linear trend": sutse(annual, production),
    "smooth trend and cycle": sutse(annual, production, ranks=(0, 2, None), cycle=True),
    "no indicator": structural(annual, irregular=None),
}
for name, fit in fits.items():
    print(f"RMSPE, {name}: {100 * np.sqrt(np.mean((fit.values[: len(truth)] / truth - 1) ** 2)):.3f}")
print(f"Period of the cycle: {fits['smooth trend and cycle'].params['cycle_period']:.1f}")
print(fits["local linear trend"].trend_tests())

"""Verbockhaven's recipe, the filtered series and then Denton, beside the smoother. The data are simulated."""

import warnings

import numpy as np

from tsdisagg2py.errors import IdentificationWarning
from tsdisagg2py.models import denton, structural

months = np.arange(16 * 12)
pattern = np.tile([-6, -10, 0, 1, 5, 4, 2, -2, 1, 3, 0, 2], 16)
truth = 100 + 0.3 * months + 12 * np.sin(months / 25) + pattern + np.random.default_rng(0).normal(0, 0.5, len(months))
annual = truth.reshape(-1, 12).sum(axis=1)

trends = {
    "A: fixed trend": {"level": "fixed", "slope": "fixed"},
    "B: smoothly changing slope": {"level": "fixed", "slope": "stochastic"},
    "C: stochastic trend": {"level": "stochastic", "slope": "stochastic"},
}
# As in the paper, a flexible trend leaves the AR(1) nothing to do, and its ρ is then arbitrary.
warnings.simplefilter("ignore", IdentificationWarning)
errors = {}
print(f"{'root mean square error':28} filtered  + Denton  smoothed")
for name, trend in trends.items():
    # Annual totals say nothing about a seasonal pattern, so its coefficient has to be fixed.
    fit = structural(annual, {"pattern": pattern}, s=12, **trend, irregular=None, ar=True, params={"pattern": 1})
    # The filter spends the first two years on the level and the slope.
    filtered = fit.filtered[24:]
    corrected = denton(annual[2:], filtered, s=12, proportional=False, start="zero").values
    errors[name] = [np.sqrt(np.mean((series - truth[24:]) ** 2)) for series in (filtered, corrected, fit.values[24:])]
    print(f"{name:28}", *(f"{error:8.2f} " for error in errors[name]))

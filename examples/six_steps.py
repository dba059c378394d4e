"""The six-step method of Casals, Jerez and Sotoca: annual US GDP to quarters, with investment as indicator."""

import numpy as np
import pandas as pd
from dateutil.easter import easter
from statsmodels.datasets import macrodata

from tsdisagg2py.models import aggregate_model, revisions, varma

quarters = macrodata.load_pandas().data[:200].set_axis(pd.period_range("1959", periods=200, freq="Q"))["1987":]
years = quarters.groupby(quarters.index.asfreq("Y")).sum()
gdp = years["realgdp"]

print("1. A model of the annual series")
annual = varma(gdp, years["realinv"], order=(0, 2, 1), ma="full")
annual_form = aggregate_model(annual)
print(annual_form, "Ljung-Box statistics", annual.ljung_box(5), sep="\n", end="\n\n")

print("2. The indicator without its seasons and calendar effects, but with its level shift")
periods = quarters.index
effects = pd.DataFrame({f"Q{q}": 1.0 * (periods.quarter == q) - (periods.quarter == 4) for q in (1, 2, 3)}, periods)
weekdays = np.busday_count(periods.start_time.to_numpy("M8[D]"), (periods + 1).start_time.to_numpy("M8[D]"))
effects["weekdays"] = weekdays - weekdays.mean()
in_march = np.array([easter(year).month == 3 for year in periods.year])
effects["easter"] = in_march * (1.0 * (periods.quarter == 1) - (periods.quarter == 2))
# The source has adjusted its series already, so these invented effects stand in for those of a raw one.
invented = pd.Series({"Q1": -150, "Q2": 40, "Q3": 20, "weekdays": 25, "easter": -60})
raw = (quarters["realinv"] + effects @ invented).rename("realinv")
shift = 1.0 * (periods >= "2001Q1")  # the fall of investment in that recession
indicator = varma(raw, s=1, order=(0, 1, 1), c=True, exog=effects.assign(shift=shift))
print(indicator.coefficients, end="\n\n")
investment = (raw - effects @ [indicator.params[f"{name}_realinv"] for name in effects]).rename("realinv")

print("3. The same AR order and unit roots, and as many MA lags as the annual model has states")
order = (0, 2, annual_form.n_states)
print(order, end="\n\n")

print("4. Estimate, and prune what is not significant")
quarterly = varma(gdp, investment, order=order).prune()
print(quarterly.coefficients, end="\n\n")

print("5. The annual model that this implies, and tests on its residuals")
implied = aggregate_model(quarterly)
print(implied, implied.diagnostics(series="realgdp"), implied.ljung_box(5), sep="\n", end="\n\n")

print("6. Each of the last five years, forecast from the earlier ones and the indicator")
methods = {
    "quarterly VARMA": (varma, investment, {"order": order, "params": quarterly.restrictions}),
    "annual VARMA": (varma, years["realinv"], {"order": (0, 2, 1), "ma": "full"}),
    "Litterman": ("l", investment, {"c": 1, "ML": 1}),
    "Fernandez": ("f", investment, {"c": 1}),
    "Chow-Lin": ("cl2", investment, {"c": 1, "ML": 1}),
    "Litterman, no constant": ("l", investment, {"ML": 1}),
    "Fernandez, no constant": ("f", investment, {}),
    "Chow-Lin, no constant": ("cl2", investment, {"ML": 1}),
    "ADL(1,0)": ("regression", investment, {"dynamic": True}),
    "ADL(1,0), no constant": ("regression", investment, {"dynamic": True, "c": False}),
    "Boot-Feibes-Lisman": ("bfl2", None, {}),
    "Denton": ("denton", investment, {"proportional": False}),
}
errors = {
    name: revisions(method, gdp, x, samples=5, **options).extrapolation["error"]
    for name, (method, x, options) in methods.items()
}
levels = pd.DataFrame(errors, index=gdp.index[-5:])
growth = 100 * levels.div(gdp.shift().iloc[-5:], axis=0)
table = pd.DataFrame({"RMSE of levels": np.sqrt((levels**2).mean()), "of growth rates": np.sqrt((growth**2).mean())})
table["levels, % of VARMA's"] = 100 * table["RMSE of levels"] / table.loc["quarterly VARMA", "RMSE of levels"]
print(table.sort_values("RMSE of levels").round(2))

"""The six-step method of Casals, Jerez and Sotoca: annual US GDP to quarters, with investment as indicator."""

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata
from statsmodels.tsa.seasonal import seasonal_decompose

from tsdisagg2py.models import aggregate_model, revisions, varma

quarters = macrodata.load_pandas().data[:200].set_axis(pd.period_range("1959", periods=200, freq="Q"))["1987":]
years = quarters.groupby(quarters.index.asfreq("Y")).sum()
gdp = years["realgdp"]

print("1. A model of the annual series")
annual = varma(gdp, years["realinv"], order=(0, 2, 1), ma="full")
annual_form = aggregate_model(annual)
print(annual_form)

print("2. The indicator without its seasons. The source has adjusted it already, so little is left to remove.")
seasons = seasonal_decompose(quarters["realinv"].to_numpy(), period=4).seasonal
investment = quarters["realinv"] - seasons
print(seasons[:4].round(1), end="\n\n")

print("3. The same AR order and unit roots, and as many MA lags as the annual model has states")
order = (0, 2, annual_form.n_states)
print(order, end="\n\n")

print("4. Estimate, and prune what is not significant")
quarterly = varma(gdp, investment, order=order).prune()
print(quarterly.coefficients, end="\n\n")

print("5. The annual model that this implies, and tests on its residuals")
implied = aggregate_model(quarterly)
print(implied, implied.diagnostics(series="realgdp"), sep="\n", end="\n\n")

print("6. Each of the last five years, forecast from the earlier ones and the indicator")
methods = {
    "quarterly VARMA": (varma, investment, {"order": order, "params": quarterly.restrictions}),
    "annual VARMA": (varma, years["realinv"], {"order": (0, 2, 1), "ma": "full"}),
    "Litterman": ("l", investment, {"c": 1, "ML": 1}),
    "Fernandez": ("f", investment, {"c": 1}),
    "Chow-Lin": ("cl2", investment, {"c": 1, "ML": 1}),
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

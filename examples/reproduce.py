"""Each published figure of the five sources beside ours, with a verdict. These are the manual's tables."""

import argparse
import contextlib
import io
import json
import runpy
import warnings
from collections.abc import Iterator
from pathlib import Path

import monte_carlo
import numpy as np
import us_gdp

from tsdisagg2py import errors, models

HERE = Path(__file__).parent
Row = tuple[str, str, str, str]  # the figure, as published, ours, and the verdict


def example(name: str) -> dict:
    with contextlib.redirect_stdout(io.StringIO()):
        return runpy.run_path(str(HERE / name))


def printed_in(name: str) -> dict:
    return json.loads((HERE.parent / "reference_outputs" / f"{name}.json").read_text(encoding="utf-8"))


def same_data(figure: str, published: float, ours: float, tolerance: float = 1e-5) -> Row:
    agrees = abs(ours - published) <= tolerance * abs(published)
    return figure, f"{published:.7g}", f"{ours:.7g}", "agrees" if agrees else "**differs**"


def other_data(figure: str, published: float, ours: float | str, digits: int = 3, within: float = 0.1) -> Row:
    """Text in place of our figure says what it would take."""
    if isinstance(ours, str):
        return figure, f"{published:g}", "", ours
    is_near = abs(ours - published) <= within * abs(published)
    return figure, f"{published:g}", f"{round(ours, digits) + 0:.{digits}f}", "near" if is_near else "**differs**"


def vieira() -> Iterator[Row]:
    result, published = example("manual_example.py")["res"], printed_in("manual_example")["published"]
    for name in ("RHO", "LOGLIK", "SIGMA_GLS", "SIGMA_OLS", "SMOOTH"):
        yield same_data(name, published[name], result[name])
    for name, row in published["BETA_ESTIMATION"].items():
        for column, value, ours in zip(
            result.BETA_ESTIMATION.columns[:3], row, result.BETA_ESTIMATION[name, :], strict=False
        ):
            yield same_data(f"{name}, {column}", value, ours)
    series = {f"{year:.0f}-{period:.0f}": value for year, period, value in result.Y_HAT}
    objective = {f"{rho:.2f}": value for rho, value in result.OBJECTIVE_FUNCTION}
    for name, ours in (("Y_HAT", series), ("OBJECTIVE_FUNCTION", objective)):
        for key, value in published[name].items():
            yield same_data(f"{name} at {key}", value, ours[key])


def palate() -> Iterator[Row]:
    yield "none: the paper describes software", "", "", "nothing to reproduce"


def verbockhaven(runs: int) -> Iterator[Row]:
    for years, published in monte_carlo.PUBLISHED.items():
        ours = monte_carlo.statistics(years, runs) if runs else ["needs `--runs 2500`"] * 6
        for name, value, own in zip(monte_carlo.NAMES, published, ours, strict=True):
            yield other_data(f"Table 1, {years} years: {name}", value, own, 4 if "slope" in name else 2)
        least = monte_carlo.least_deviation(years)
        verdict = (
            "the published one is above it" if published[2] > least - 5e-5 else "**the published one is below it**"
        )
        yield f"Table 1, {years} years: least possible deviation of the slope", "", f"{least:.4f}", verdict

    table = printed_in("denton_retail_example")
    totals, first, corrected = (np.array(table[name]) for name in ("totals", "preliminary", "adjusted"))
    months, as_index = np.arange(72), 1200 / totals[1]
    dummies = np.column_stack([np.eye(12)[months % 12], np.vander(months / 72, 4)[:, :3]])
    pattern = np.linalg.lstsq(dummies, first, rcond=None)[0][months % 12]
    pattern -= pattern.mean()
    yield (
        "Table 2: the seasonal pattern's coefficients",
        "0.956 to 1.008",
        "",
        "needs the monthly index, which is not printed",
    )
    settings = {"level": "fixed", "slope": "fixed", "irregular": None, "ar": True, "params": {"pattern": 1}}
    fit = models.structural(totals, {"pattern": pattern}, s=12, **settings)
    yield other_data("Table 2, model A: trend", 0.3233, as_index * fit.components["slope"][-1, 0], 2)
    yield other_data("Table 2, model A: AR(1)", 1.0, fit.params["rho"], 2)
    yield "Table 2, models B and C: AR(1)", "-0.18, 0.00002", "", "needs more than the six printed totals"
    trend = np.polyfit(months, as_index * (corrected - pattern), 1)[0]
    yield other_data("Table 2, least squares: trend", 0.3654, trend, 2)
    yield "Table 2, least squares: AR(1)", "0.537", "", "needs the monthly index, which is not printed"
    yield "Table 3: the 72 months before Denton's step", "", "", "taken as given, as the model's start is not printed"
    gap = np.abs(example("denton_retail.py")["res"].values - corrected).max()
    yield (
        "Table 3: the 72 months after it",
        "two decimals",
        f"within {gap:.3f}",
        "agrees" if gap < 0.01 else "**differs**",
    )


def moauro_savio(path: str | None) -> Iterator[Row]:
    ours = us_gdp.figures(path) if path else dict.fromkeys(us_gdp.PUBLISHED, "needs `--us-gdp FILE`")
    for name, value in us_gdp.PUBLISHED.items():
        yield other_data(name, value, ours[name], 3 if abs(value) < 2 else 1)
    yield "Tables 1 to 3: the other 95 pairs, and the German example", "", "", "need the OECD's database of 2002"


def casals_jerez_sotoca() -> Iterator[Row]:
    for model in printed_in("aggregation_tables")["models"]:
        high, published = model["high_frequency"], model["low_frequency"]["published"]
        found = models.aggregate_model(high["ar"], high["ma"], high["sigma"], model["ratio"], beta=high.get("beta"))
        units = {"ar": 1e-3, "ma": 1e-3, "sigma": 10.0 ** -published["sigma_decimals"]}
        gap = max(np.abs(getattr(found, name) - published[name]).max() / unit for name, unit in units.items())
        states = (high["n_states_published"], published["n_states"]), (found.n_high_frequency_states, found.n_states)
        verdict = "agrees" if gap <= 0.5 else "**a last digit differs**" if gap < 1 else "**differs**"
        verdict = verdict if states[0] == states[1] else "**the states differ**"
        yield (
            f"Table 2, model {model['id']}: coefficients and states",
            *(f"{a} to {b} states" for a, b in states),
            verdict,
        )

    table = example("six_steps.py")["table"]["levels, % of VARMA's"]
    ranks = table.drop("annual VARMA").rank().astype(int)
    for rank, (name, share) in enumerate(TABLE_4.items(), start=1):
        verdict = "same rank" if ranks[name] == rank else "**other rank**"
        yield f"Table 4: {name}", f"{share:.0f}%, rank {rank}", f"{table[name]:.0f}%, rank {ranks[name]}", verdict
    yield "annual VARMA, which Table 4 leaves out", "", f"{table['annual VARMA']:.0f}%", ""
    yield "models 5.1 to 5.5, Table 3, Figures 1 and 2", "", "", "need the Spanish series"


TABLE_4 = {
    "quarterly VARMA": 100.0,
    "Litterman": 109.6,
    "Fernandez": 147.5,
    "Chow-Lin": 185.2,
    "Fernandez, no constant": 219.8,
    "Litterman, no constant": 224.9,
    "ADL(1,0), no constant": 234.0,
    "ADL(1,0)": 247.0,
    "Chow-Lin, no constant": 278.9,
    "Boot-Feibes-Lisman": 466.2,
    "Denton": 2758.4,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--us-gdp", metavar="FILE", help="GDPC1 and INDPRO, as us_gdp.py describes")
    parser.add_argument("--runs", type=int, default=0, help="of Verbockhaven's simulation; 2500 take about 25 minutes")
    args = parser.parse_args()
    warnings.simplefilter("ignore", errors.DisaggregationWarning)
    for source, rows in {
        "Vieira (2016)": vieira(),
        "Palate (2005)": palate(),
        "Verbockhaven (2005)": verbockhaven(args.runs),
        "Moauro and Savio (2005)": moauro_savio(args.us_gdp),
        "Casals, Jerez and Sotoca (2009)": casals_jerez_sotoca(),
    }.items():
        print(f"## {source}\n\n| figure | published | ours | verdict |\n|---|---|---|---|")
        print(*(f"| {' | '.join(row)} |" for row in rows), "", sep="\n", flush=True)


if __name__ == "__main__":
    main()

"""`auto` on profiles, zeros, signs and any number of totals: continuous, never failing, and never absurd in silence."""

import numpy as np
import pandas as pd
import pytest
from support import aggregate, assert_close, macrodata

from tsdisagg2py import errors
from tsdisagg2py.models import auto, denton
from tsdisagg2py.warning import collecting

SEEDS = range(150)


def made_up(seed):
    """Totals, indicators and keywords, with exact repeats, exact lines and exact zeros as often as noise."""
    random = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    s, N = one_of(3, 4, 4, 7, 12, 24, 30), one_of(1, 2, 3, 4, 5, 6, 8, 12, 25, 80)
    type, n = one_of("sum", "sum", "average", "last"), N * s + one_of(0, 0, s // 2, s)

    def indicator():
        pattern = np.resize(1 + one_of(0, 0.05, 0.3, 0.9) * random.uniform(-1, 1, s), n)
        level = 1 + one_of(0, 0, 0.5) * np.arange(n) / n
        level = level * np.exp(one_of(0, 0, 0.002, 0.02, 0.1) * random.normal(size=n).cumsum() / np.sqrt(s))
        x = 100 * pattern * level * np.exp(one_of(0, 0, 0.01, 0.2) * random.normal(size=n))
        closed, dip = np.arange(n) % s == 1, np.arange(n) == n // 2
        return one_of(x, x, x, x * ~closed, x - x.mean(), x - x.min(), np.where(dip, -2.0, x)).round(9)

    x = np.column_stack([indicator() for _ in range(one_of(1, 1, 1, 1, 2, 4))])
    own, steady = aggregate(x[: N * s, 0], s, type), aggregate(np.full(N * s, 100.0), s, type)
    y = one_of(2 * own, own + steady, steady, steady * (1 + 0.03 * np.arange(N)))
    y = y + steady * one_of(0, 0.01, 0.05, 0.2) * random.normal(size=N)
    y[N // 2] *= one_of(1, 1, 1, 1, 0, -0.2)
    return y.round(6) if y.round(6).any() else steady, x, {"s": s, "type": type}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_tiny_change_makes_a_tiny_change(seed):
    y, x, keywords = made_up(seed)
    random = np.random.default_rng(seed)
    nudged = [own + 1e-9 * np.abs(own).mean(axis=0) * random.normal(size=own.shape) for own in (y, x)]
    with collecting():
        before, after = auto(y, x, **keywords).values, auto(*nudged, **keywords).values
    assert np.abs(after - before).max() < 1e-4 * np.abs(before).max()


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_is_far_from_denton_and_an_even_spread_in_silence(seed):
    y, x, keywords = made_up(seed)
    with collecting() as warnings:
        values = auto(y, x, **keywords).values
    even = np.repeat(y / (keywords["s"] if keywords["type"] == "sum" else 1), keywords["s"])
    with collecting():
        peers = [denton(y, own, proportional=False, **keywords).values for own in x.T]
        peers += [denton(y, own.clip(1), **keywords).values for own in x.T if own.min() > -3]
    low, high = (side(np.concatenate([even, *peers])) for side in (np.min, np.max))
    margin = max(high - low, 0.5 * np.abs(even).max())
    is_explained = any("magnified" in str(warning) for warning in warnings)
    assert is_explained or (low - margin <= values.min() and values.max() <= high + margin)


def test_no_jump_on_the_way_from_a_fixed_profile_to_one_that_moves():
    wobble = np.array([1, -1, 2, 0, 1, -2])
    found = [
        auto([400] * 6, np.outer(1 + size * wobble, [10, 20, 30, 40]).ravel()).values for size in np.arange(41) / 800
    ]
    assert np.abs(np.diff(found, axis=0)).max() < 6
    assert np.abs(found[8] / np.tile([40, 80, 120, 160], 6) - 1).max() < 0.05


@pytest.mark.parametrize(("high", "low", "count"), [("h", "D", 240), ("D", "M", 365), ("D", "W", 140)])
def test_closed_periods_get_nothing(high, low, count):
    random, index = np.random.default_rng(0), pd.period_range("2024-01-01", periods=count, freq=high)
    is_open = index.hour > 7 if high == "h" else index.day_of_week < 5
    x = pd.Series(is_open * np.exp(0.03 * random.normal(size=count).cumsum()), index)
    y = x.groupby(index.asfreq(low)).sum()[: -1 if low == "M" else None]
    assert not auto(y * random.uniform(95, 105, len(y)), x).values[~is_open].any()


def test_a_base_load_that_the_totals_show_is_kept_where_x_is_zero():
    degree_days = np.maximum(
        np.tile(np.cos(np.arange(12) * np.pi / 6), 10) + np.random.default_rng(0).normal(0, 0.3, 120), 0
    )
    assert_close(auto(aggregate(5 + 20 * degree_days, 12), degree_days, s=12).values, 5 + 20 * degree_days, 1e-3)


@pytest.mark.parametrize("mean", [12.0, 1.0, -3.0])
def test_a_profile_around_zero_is_added(mean):
    departures = np.tile(5 * np.sin(np.arange(24) * np.pi / 12), 4)
    fit = auto([mean] * 4, departures + 0.01, s=24, type="average")
    assert_close(fit.values, mean + departures, 1e-6)
    assert "by addition" in fit.summary()


def test_signs():
    busy = np.tile([3.0, 3, 3, 3, 3, 1, 1], 5)
    weeks = auto([900, 840, -150, 870, 930], busy, s=7).values.reshape(5, 7)
    assert (weeks[:, :5].mean(axis=1) > weeks[:, 5:].mean(axis=1))[1:].all()
    x = np.array([30, 22, -2, 28, 33, 20, 4, 30, 36, 25, 1, 31, 35, 27, 6, 37.0])
    assert auto([150, 175, 186, 214], x).values.min() >= 0


def seasonal_truth(years, cycle, seed=0):
    random = np.random.default_rng(seed)
    steps = random.normal(0.02 / cycle, 0.005, years * cycle)
    return 100 * np.exp(steps.cumsum() + np.tile(random.normal(0, 0.1, cycle), years))


@pytest.mark.parametrize(
    ("type", "s", "cycle", "years"),
    [("sum", 4, 4, 12), ("average", 12, 12, 8), ("last", 4, 4, 12), ("sum", 3, 12, 10), ("sum", 3, 12, 60)],
)
def test_known_values_teach_the_seasons(type, s, cycle, years):
    truth = seasonal_truth(years, cycle)
    y, known = aggregate(truth, s, type), np.where(np.arange(len(truth)) < 3 * cycle, truth, np.nan)
    y = np.append(y[:-1], np.nan)
    plain, taught = (auto(y, s=s, type=type, known=own) for own in (None, known))
    for rows in (slice(3 * cycle, -s), slice(-s, None)):
        assert np.std((taught.values - truth)[rows]) < 0.4 * np.std((plain.values - truth)[rows])
    lower, upper = taught.conf_int(0.9).values[3 * cycle :].T
    assert np.mean((lower <= truth[3 * cycle :]) & (truth[3 * cycle :] <= upper)) > 0.75


def test_shorter_totals_teach_them_too():
    months = pd.Series(seasonal_truth(10, 12), pd.period_range("2010-01", periods=120, freq="M"))
    years, quarters = (months.groupby(months.index.asfreq(code)).sum() for code in "YQ")
    fit = auto(pd.concat([years.rename(str), quarters[:12].rename(str)]), s="M")
    assert np.abs(aggregate(fit.values, 3) / quarters - 1).max() < 0.03


def test_the_indicator_that_counts_is_found_among_many():
    data, random = macrodata(), np.random.default_rng(0)
    truth = data["realgdp"].to_numpy()[:80]
    x = pd.DataFrame(100 * np.exp(random.normal(0.005, 0.02, (80, 60)).cumsum(axis=0))).add_prefix("noise")
    x["output"] = truth * random.normal(1, 0.001, 80)
    fit = auto(aggregate(truth, 4), x)
    assert np.std(fit.values - truth) < 0.4 * np.std(auto(aggregate(truth, 4)).values - truth)
    assert "y moves with output closely" in fit.summary() and "noise" not in fit.summary()
    noise = x.iloc[:, :5]
    assert_close(auto(aggregate(truth, 4), noise).values, auto(aggregate(truth, 4), noise.iloc[:, ::-1]).values, 1e-10)
    with pytest.warns(errors.IdentificationWarning, match="twice is left out"):
        assert_close(auto(aggregate(truth, 4), x.assign(twice=2 * x["output"])).values, fit.values)

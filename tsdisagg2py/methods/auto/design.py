"""Step 3: the regression that all models of one scale share, z = α + β′x̃ + δ′s + r, with its priors."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtr

from tsdisagg2py.arrays import Bools, Floats
from tsdisagg2py.methods.auto.filters import TINY, median, smooth
from tsdisagg2py.methods.auto.indicator_regression import IndicatorRegression, probe
from tsdisagg2py.methods.auto.layout import SampleLayout
from tsdisagg2py.methods.auto.split import Split, split
from tsdisagg2py.methods.auto.thresholds import Choices, degree

GUESSED_CHANGE = 0.1  # one or two totals cannot show the residual's size, so it is taken as this share of y a year
CLEAR_OF_ZERO = 0.01, 0.03  # logarithms start to have a meaning where no value is under this share of a neighbour
DOUBT = 4.0  # a relation in yearly changes says this much less about short movements
DOUBT_UNADJUSTED = 1.0  # those of unadjusted series hold calendar effects, which they share
DOUBT_SEASONS = 3.0
CORRELATION, CORRELATION_SPREAD = 0.7, 0.4  # the prior of β/q: people pick indicators that move with y
BALANCE_SPREAD = 0.2  # a balance is a small difference of large flows, so chance gives it large slopes
ELASTICITY, ELASTICITY_SPREAD = 0.8, 0.6  # the prior of δ: seasons are nearly proportional, even where years are not
UNCONFIRMED_ELASTICITY = 0.7  # its mean where the years speak against the indicator, but not clearly
LEAST_ELASTICITY, MOST_ELASTICITY = 0.25, 2.0  # seasons are neither turned upside down nor blown up...
CLEAR = 1e-4  # ...but on evidence that chance gives this rarely
AGAINST = 2.0  # an indicator is taken to move with y until its t statistic is this far below zero
HIDDEN_SEASONS, HIDDEN_NOISE = 0.5, 0.3  # y's own, which the totals hide, as multiples of the indicator's
NOISE_SPREAD = 0.3  # of the coefficient that known values let an indicator's noise have, as a multiple of q
SHARED_VOLATILITY, OWN_VOLATILITY = 0.5, 0.25  # of the shocks' variance follow x's moves, and the residual's


@dataclass(frozen=True, eq=False)
class Design:
    log: bool
    is_balance: bool  # whether a total is zero or less
    z: Floats  # the totals' means
    high: Floats  # rows × regressors: the k indicators, and then the seasons of some
    low: Floats  # totals × regressors
    mean: Floats  # of the coefficients' prior
    spread: Floats
    response: Floats  # seasonal regressors × coefficients: how far z follows each indicator's seasons
    response_limits: tuple[Floats, Floats]
    volatility: Floats  # for each row, the variance of the residual's shock
    hidden: Floats  # for each row, the variance of movements that the totals cannot show
    seasonal: Bools  # the indicators that have a regressor for their seasons
    probe: IndicatorRegression
    kept_noise: Floats
    noise: Floats  # rows × indicators
    size: float  # the variance of the yearly changes that the indicators leave
    levels: Floats  # the totals' means

    def part(self, totals: slice, rows: slice) -> "Design":
        by_row = {name: getattr(self, name)[rows] for name in ("high", "volatility", "hidden", "noise")}
        return replace(self, z=self.z[totals], low=self.low[totals], levels=self.levels[totals], **by_row)

    def on(self, frame: SampleLayout, levels: Floats, path: Floats) -> "Design":
        """For observations that see within the totals. A mean of logs lies below its log by as much as on the path."""
        z = np.log(levels) + frame.means(np.log(path)) - np.log(frame.means(path)) if self.log else levels
        high, spread = np.hstack([self.high, self.noise]), np.append(self.spread, NOISE_SPREAD * self.probe.scale)
        prior = {"mean": np.append(self.mean, 0 * self.probe.scale), "spread": spread, "hidden": 0 * self.hidden}
        return replace(self, z=z, levels=levels, high=high, low=frame.means(high), **prior)  # type: ignore[arg-type]


def least_ratio(values: Floats) -> Floats:
    """Down each column, the least share that a value has of the size of its neighbours."""
    sizes = np.abs(values)
    sizes[1:] = np.maximum(sizes[1:], np.abs(values[:-1]))
    sizes[:-1] = np.maximum(sizes[:-1], np.abs(values[1:]))
    return (values / np.maximum(sizes, 1e-6 * sizes.max(axis=0) + 1e-300)).min(axis=0)


def design(y: Floats, x: Floats, frame: SampleLayout, log: bool, has_profile: bool, choices: Choices) -> Design:
    """y is the totals' means. With a profile, that gives the seasons, and the indicators lose theirs."""
    k, positive = x.shape[1], choices.take(degree(least_ratio(x), *CLEAR_OF_ZERO) * log)
    z = np.log(y) if log else y
    high, low = (np.log(values, out=values.copy(), where=positive) for values in (x, frame.means(x)))
    parts, found = split(high, frame), probe(z, low, frame, choices)

    has_level = degree(np.minimum(x.min(axis=0), y.min()), -0.01, 0.0)
    seasonal = choices.take(np.minimum(degree(parts.strength, 0.0, 0.02), has_level) * (not has_profile))
    seasons, count = parts.seasons[:, seasonal], int(seasonal.sum())
    reverses = np.zeros(k, bool)
    reverses[seasonal] = choices.take(_clear(_chance_against(z, seasons, found.chance[seasonal], frame)))
    # A slope below zero that is not clear is left to chance, and the seasons to δ.
    unconfirmed = choices.take(degree(found.t, 0.0, -0.1) * (seasonal & ~reverses))

    noise_doubt = found.doubt(DOUBT + (DOUBT_UNADJUSTED - DOUBT) * parts.strength)
    season_doubt = np.where(unconfirmed | has_profile, 1.0, found.doubt(DOUBT_SEASONS))
    removed = noise_doubt * parts.noise + season_doubt * parts.seasons
    cleaned = low - frame.means(removed)

    u, is_balance = found.unexplained, not choices.take(degree(least_ratio(y), *CLEAR_OF_ZERO))
    beta_mean = CORRELATION * np.tanh(found.t + AGAINST) * found.scale / max(k, 1)
    beta_spread = (BALANCE_SPREAD if is_balance else CORRELATION_SPREAD) * found.scale
    share = season_doubt / max(count, 1)  # of y's seasons, left for each δ to give
    shown = u * ELASTICITY + (1 - u) * count * np.abs(found.slope)  # a close fit shows its own elasticity
    delta_mean = share * np.where(unconfirmed, UNCONFIRMED_ELASTICITY, np.where(reverses, -shown, shown))
    delta_spread = ELASTICITY_SPREAD * np.sqrt(season_doubt)

    hidden = frame.per_year == 1  # whether the totals hide the seasons
    least = np.where(reverses, -np.inf, hidden * LEAST_ELASTICITY * share)
    most = np.where(hidden & ~choices.take(_clear(1 - found.chance) * seasonal), MOST_ELASTICITY, np.inf)
    misses = np.diff(z - cleaned @ found.slope)
    return Design(
        log=log,
        is_balance=is_balance,
        z=z,
        high=np.hstack([high - removed, seasons]),
        low=np.hstack([cleaned, frame.means(seasons)]),
        mean=np.append(beta_mean, delta_mean[seasonal]),
        spread=np.append(beta_spread, delta_spread[seasonal]),
        response=np.hstack([np.diag(1 - season_doubt)[seasonal], np.eye(count)]),
        response_limits=(least[seasonal], most[seasonal]),
        volatility=_volatility(high - parts.seasons, misses, frame),
        hidden=_hidden(parts, found, frame),
        seasonal=seasonal,
        probe=found,
        kept_noise=1 - np.asarray(noise_doubt),
        noise=parts.noise,
        size=misses.var() if len(misses) > 2 else GUESSED_CHANGE**2,
        levels=y,
    )


def _clear(chance: Floats) -> Floats:
    return degree(chance, 1.5 * CLEAR, CLEAR)


def _chance_against(z: Floats, seasons: Floats, chance: Floats, frame: SampleLayout) -> Floats:
    """That of y moving so far against each indicator: from year to year, or in its seasons if the totals show them."""
    if frame.per_year > 1 and len(z) > frame.per_year + 2 and seasons.size:
        changes = np.diff(np.column_stack([frame.means(seasons), z]), axis=0)
        changes -= changes.mean(axis=0)
        sizes = np.linalg.norm(changes, axis=0) + 1e-5
        r, free = changes[:, -1] @ changes[:, :-1] / sizes[:-1] / sizes[-1], len(z) - 3
        chance = np.minimum(chance, stdtr(free, r * np.sqrt(free / np.maximum(1 - r**2, TINY))))
    return chance


def _relative(squares: Floats) -> Floats:
    return (squares + 1e-10) / (squares.mean(axis=0) + 1e-10)


def _volatility(x: Floats, misses: Floats, frame: SampleLayout) -> Floats:
    """Part constant, part like the indicators' moves and part like the residual's, so that a crisis counts less."""
    shared = own = np.ones(len(x))
    if x.shape[1]:
        moves = x[1:] - x[:-1]
        shared = smooth(np.append(1.0, _relative((moves - median(moves)) ** 2).mean(axis=1)), frame.year / 6)
    if len(misses):
        centres = frame.centres
        season = np.rint((centres[1:] - centres[0]) / frame.spacing).astype(int) % frame.per_year
        rates = misses * frame.spacing / (centres[1:] - centres[:-1])
        for j in set(season.tolist()):
            rates[season == j] -= median(rates[season == j])
        own = np.interp(
            np.arange(len(x)), (centres[1:] + centres[:-1] + (not frame.C.is_flow)) / 2, _relative(rates**2)
        )
    return 1 + SHARED_VOLATILITY * (np.maximum(shared, 0) - 1) + OWN_VOLATILITY * (own - 1)


def _hidden(parts: Split, found: IndicatorRegression, frame: SampleLayout) -> Floats:
    if not len(found.scale):
        return np.zeros(frame.C.n)
    seasons = HIDDEN_SEASONS**2 * np.mean(parts.seasons**2, axis=0)
    noise = HIDDEN_NOISE**2 * np.maximum(smooth(parts.short**2, frame.year / 2), 0)
    return found.unexplained * (seasons + noise) @ found.scale**2 / len(found.scale)

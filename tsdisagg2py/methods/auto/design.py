"""Step 3: the regression that all models of one scale share, z = α + β′x̃ + δ′s + r, with its priors.

Every array starts with an axis of series.
"""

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
    is_balance: Bools  # whether a total is zero or less
    z: Floats  # the totals' means, on this scale
    levels: Floats  # the same, never in logs
    high: Floats  # regressors × rows: the k indicators, and then their seasons, if any has some
    low: Floats  # regressors × totals
    mean: Floats  # of the coefficients' prior
    spread: Floats
    seasonal: Bools  # the indicators whose seasons count as a regressor
    kept_seasons: Floats  # the share of those that stays in the indicator itself
    response_limits: tuple[Floats, Floats]  # on how far z follows them
    volatility: Floats  # for each row, the variance of the residual's shock
    hidden: Floats  # for each row, the variance of movements that the totals cannot show
    probe: IndicatorRegression
    kept_noise: Floats
    noise: Floats  # indicators × rows
    size: Floats  # the variance of the yearly changes that the indicators leave

    def part(self, totals: slice, rows: slice) -> "Design":
        parts = {name: getattr(self, name)[..., rows] for name in ("high", "volatility", "hidden", "noise")}
        return replace(self, **parts | {name: getattr(self, name)[..., totals] for name in ("z", "levels", "low")})

    def on(self, frame: SampleLayout, levels: Floats, path: Floats) -> "Design":
        """For observations that see within the totals. A mean of logs lies below its log by as much as on the path."""
        z = np.log(levels) + frame.along(np.log(path)) - np.log(frame.along(path)) if self.log else levels
        high, scale = np.concatenate([self.high, self.noise], axis=1), self.probe.scale
        mean, spread = np.hstack([self.mean, 0 * scale]), np.hstack([self.spread, NOISE_SPREAD * scale])
        low, hidden = frame.along(high), 0 * self.hidden
        return replace(self, z=z, levels=levels, high=high, low=low, mean=mean, spread=spread, hidden=hidden)

    def response(self, coefficients: Floats) -> Floats:
        """How far z follows each indicator's seasons, under series × models × coefficients."""
        k = self.seasonal.shape[1]
        own = coefficients[..., k : 2 * k] if self.seasonal.any() else 0.0
        return self.kept_seasons[:, None] * coefficients[..., :k] + own


def least_ratio(values: Floats) -> Floats:
    """Along the last axis, the least share that a value has of the size of its neighbours."""
    own = np.abs(values)
    sizes = np.maximum(own, 1e-6 * own.max(axis=-1, keepdims=True) + 1e-300)
    sizes[..., 1:] = np.maximum(sizes[..., 1:], own[..., :-1])
    sizes[..., :-1] = np.maximum(sizes[..., :-1], own[..., 1:])
    return (values / sizes).min(axis=-1)


def design(y: Floats, x: Floats, frame: SampleLayout, log: bool, has_profile: bool, choices: Choices) -> Design:
    """y is the totals' means, and x indicators × rows. With a profile, that gives the seasons, and x loses its own."""
    k, z, high, low = x.shape[1], np.log(y) if log else y, x, frame.along(x)
    if log:
        positive = choices.take(degree(least_ratio(x), *CLEAR_OF_ZERO))[..., None]
        high, low = (np.log(values, out=values.copy(), where=positive) for values in (high, low))
    parts = Split(*(own.T.reshape(len(x), k, *own.shape[:-1]) for own in split(high.reshape(-1, frame.C.n).T, frame)))
    found = probe(z, low, frame, choices)

    has_level = degree(np.minimum(x.min(axis=2), y.min(axis=1, keepdims=True)), -0.01, 0.0)
    seasonal = choices.take(np.minimum(degree(parts.strength, 0.0, 0.02), has_level) * (not has_profile))
    seasons, count = (parts.seasons * seasonal[..., None])[:, : k * seasonal.any()], seasonal.sum(axis=1, keepdims=True)
    chance, reverses, low_seasons = found.chance, seasonal, frame.along(seasons)
    if seasonal.any():
        reverses = choices.take(_clear(_chance_against(z, low_seasons, chance, frame)) * seasonal)
    # A slope below zero that is not clear is left to chance, and the seasons to δ.
    unconfirmed = choices.take(degree(found.t, 0.0, -0.1) * (seasonal & ~reverses))

    noise_doubt = found.doubt(DOUBT + (DOUBT_UNADJUSTED - DOUBT) * parts.strength)
    season_doubt = np.where(unconfirmed | has_profile, 1.0, found.doubt(DOUBT_SEASONS))
    removed = noise_doubt[..., None] * parts.noise + season_doubt[..., None] * parts.seasons
    cleaned = low - frame.along(removed)

    u, is_balance = found.unexplained, ~choices.take(degree(least_ratio(y), *CLEAR_OF_ZERO))
    beta_mean = CORRELATION * np.tanh(found.t + AGAINST) * found.scale / max(k, 1)
    beta_spread = np.where(is_balance, BALANCE_SPREAD, CORRELATION_SPREAD)[:, None] * found.scale
    share = season_doubt / np.maximum(count, 1)  # of y's seasons, left for each δ to give
    shown = u * ELASTICITY + (1 - u) * count * np.abs(found.slope)  # a close fit shows its own elasticity
    delta_mean = share * np.where(unconfirmed, UNCONFIRMED_ELASTICITY, np.where(reverses, -shown, shown))
    delta_spread = ELASTICITY_SPREAD * np.sqrt(season_doubt)

    hidden = frame.per_year == 1  # whether the totals hide the seasons
    least = np.where(reverses | ~seasonal, -np.inf, hidden * LEAST_ELASTICITY * share)
    most = np.where(hidden & seasonal & ~choices.take(_clear(1 - chance) * seasonal), MOST_ELASTICITY, np.inf)
    misses = np.diff(z - (found.slope[:, None] @ cleaned)[:, 0])
    return Design(
        log=log,
        is_balance=is_balance,
        z=z,
        levels=y,
        high=np.concatenate([high - removed, seasons], axis=1),
        low=np.concatenate([cleaned, low_seasons], axis=1),
        mean=np.hstack([beta_mean, delta_mean[:, : seasons.shape[1]]]),
        spread=np.hstack([beta_spread, delta_spread[:, : seasons.shape[1]]]),
        seasonal=seasonal,
        kept_seasons=1 - season_doubt,
        response_limits=(least, most),
        volatility=_volatility((high - parts.seasons).T, misses.T, frame).T,
        hidden=_hidden(parts, found, frame),
        probe=found,
        kept_noise=1 - noise_doubt,
        noise=parts.noise,
        size=misses.var(axis=1) if misses.shape[1] > 2 else np.full(len(y), GUESSED_CHANGE**2),
    )


def _clear(chance: Floats) -> Floats:
    return degree(chance, 1.5 * CLEAR, CLEAR)


def _chance_against(z: Floats, seasons: Floats, chance: Floats, frame: SampleLayout) -> Floats:
    """That of y moving so far against each indicator: from year to year, or in its seasons if the totals show them."""
    if frame.per_year > 1 and frame.per_year + 2 < frame.C.N:
        changes = np.diff(np.concatenate([seasons, z[:, None]], axis=1))
        changes -= changes.mean(axis=2, keepdims=True)
        changes /= np.linalg.norm(changes, axis=2, keepdims=True) + 1e-5
        r, free = np.sum(changes[:, -1:] * changes[:, :-1], axis=2), frame.C.N - 3
        chance = np.minimum(chance, stdtr(free, r * np.sqrt(free / np.maximum(1 - r**2, TINY))))
    return chance


def _relative(squares: Floats) -> Floats:
    return (squares + 1e-10) / (squares.mean(axis=0) + 1e-10)


def _volatility(x: Floats, misses: Floats, frame: SampleLayout) -> Floats:
    """Part constant, part like the indicators' moves and part like the residual's, so that a crisis counts less.

    Here time comes first, and the series last.
    """
    shared = own = np.ones((len(x), misses.shape[1]))
    if x.shape[1]:
        moves = x[1:] - x[:-1]
        shared = smooth(np.vstack([shared[:1], _relative((moves - median(moves)) ** 2).mean(axis=1)]), frame.year / 6)
    if len(misses):
        centres = frame.centres
        season = np.rint((centres[1:] - centres[0]) / frame.spacing).astype(int) % frame.per_year
        rates = misses * (frame.spacing / (centres[1:] - centres[:-1]))[:, None]
        for j in set(season.tolist()):
            rates[season == j] -= median(rates[season == j])
        between, squares = (centres[1:] + centres[:-1] + (not frame.C.is_flow)) / 2, _relative(rates**2)
        share, before = np.modf(np.interp(np.arange(len(x)), between, np.arange(len(between))))
        steps, before = np.diff(squares, axis=0, append=squares[-1:]), before.astype(int)
        own = squares[before] + share[:, None] * steps[before]
    return 1 + SHARED_VOLATILITY * (np.maximum(shared, 0) - 1) + OWN_VOLATILITY * (own - 1)


def _hidden(parts: Split, found: IndicatorRegression, frame: SampleLayout) -> Floats:
    count, k, n = parts.short.shape
    if not k:
        return np.zeros((count, n))
    seasons = HIDDEN_SEASONS**2 * np.mean(parts.seasons**2, axis=2, keepdims=True)
    noise = HIDDEN_NOISE**2 * np.maximum(smooth(parts.short.reshape(-1, n).T ** 2, frame.year / 2), 0)
    return found.unexplained * (found.scale[:, None] ** 2 @ (seasons + noise.T.reshape(count, k, n)))[:, 0] / k

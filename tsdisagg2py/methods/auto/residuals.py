"""The parts of the residual r, and the grid of models that mix them."""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtbtrs

from tsdisagg2py.arrays import Bools, Floats
from tsdisagg2py.methods.auto.filters import moving
from tsdisagg2py.methods.auto.layout import SampleLayout

PARTS = ("short-lived", "random walk", "smooth", "own seasons", "moving seasons", "noise")
STEADY_PARTS = ("smooth", "own seasons", "moving seasons")  # the others are larger in turbulent times
TRANSITORY_YEARS = 0.4  # the memory of the short-lived part, which is gone by the next total
SLOPE_YEARS = 1.5  # that of the smooth part's slope: about a phase of the business cycle
SEASON_YEARS = 200.0  # that of y's own seasons, which hardly change
MOVING_SEASON_YEARS = 8.0
SHARES = (0.0, 0.5, 1.0)  # of the variance, among the first three parts. A finer grid gains nothing.
DRIFTS = (0.0, 30.0)  # variances: no drift, or a nearly free one
OWN_SEASONS = (0.0, 3.0)  # the same for seasons, where the totals can show them
SMOOTH_ODDS = 0.5  # log prior odds of a smooth part: most series are smoother than a random walk
DRIFT_ODDS = -1.0  # those of a drift, since past growth seldom goes on as it was
BALANCE_DRIFT_ODDS = -4.0  # the same for a series that reaches zero, as balances do, which tend to return
# Observations within the totals show the variance of every part. These are the first guesses, without and with seasons.
GUESSES = np.array(
    [[0.1, 0.3, 0.3, 0.0, 0.0, 0.02, 3.0], [0.1, 0.3, 0.3, 1.0, 0.1, 0.02, 3.0]]
)  # the last is the drift's
SEASON_ODDS = -2.0
GUESS_WEIGHT, UPDATES = 0.1, 5  # a first guess counts as this many observations, in so many updates


class Covariances(NamedTuple):
    """For each series and each part of the residual. A row is measured as its distance from its own total."""

    totals: Floats  # M × M: of the M changes between totals
    cross: Floats  # M × rows
    rows: Floats  # variances


def grid(own_seasons: bool, is_balance: Bools) -> tuple[Floats, Floats, Floats]:
    """Each series' variances as residuals × parts, those of the drift, and the log prior of each pair."""
    mixes = [mix for mix in product(SHARES, repeat=3) if sum(mix) == 1]
    found = np.array([(*mix, own) for mix in mixes for own in OWN_SEASONS] if own_seasons else mixes)
    drifts, drift_odds = np.array(DRIFTS), np.where(is_balance, BALANCE_DRIFT_ODDS, DRIFT_ODDS)[:, None, None]
    odds = SMOOTH_ODDS * found[:, PARTS.index("smooth"), None] + drift_odds * (drifts > 0)
    return np.tile(found, (len(is_balance), 1, 1)), drifts, odds


def learnt(Y: Floats, Z: Floats, time: Floats, parts: Floats, size: float) -> tuple[Floats, Floats, Floats]:
    """As `grid`, for one series: what its changes Y show, by MacKay's fixed point. Z's coefficients are N(0, 1)."""
    first, parts = GUESSES * size, np.concatenate([parts, np.outer(time, time)[None]])
    variances, fixed = first, Z @ Z.T
    for _ in range(UPDATES):
        inverse = np.linalg.inv(fixed + np.tensordot(variances, parts, 1))
        a = inverse @ Y
        shown = variances**2 * np.einsum("pmg,gm->gp", parts @ a.T, a)
        counted = variances * np.tensordot(inverse, parts, ((1, 2), (1, 2)))
        variances = (shown + GUESS_WEIGHT * first) / (np.maximum(counted, 0) + GUESS_WEIGHT)
    return variances[None, :, :-1], variances[:, -1:], np.array([[0.0], [SEASON_ODDS]])


def _filtered(polynomial: tuple[float, ...], values: Floats, backwards: bool = False) -> Floats:
    """values / polynomial(L) along the last axis, from a zero start, or its transpose."""
    bands, columns = np.full((values.shape[-1], len(polynomial)), polynomial).T, values.reshape(-1, values.shape[-1]).T
    return dtbtrs(bands, columns, uplo="L", trans="T" if backwards else "N", diag="U")[0].T.reshape(values.shape)


def _impulse(polynomial: tuple[float, ...], n: int) -> Floats:
    return _filtered(polynomial, np.eye(1, n))[0]


@lru_cache
def _processes(year: float) -> list[tuple[tuple[float, ...], float, float]]:
    """AR(1), random walk and ARIMA(1,1,0): the polynomial, and the variance of the first and of later shocks.

    Each is scaled so that the changes between its yearly means have variance 1.
    """
    a, b = np.exp(-1 / (year * np.array([TRANSITORY_YEARS, SLOPE_YEARS])))
    rows = round(year)
    found: list[tuple[tuple[float, ...], float, float]] = []
    for polynomial, start in (((1.0, -a), 1 / (1 - a * a)), ((1.0, -1.0), 1.0), ((1.0, -1 - b, b), 1 / (1 - b * b))):
        sums = np.append(np.zeros(2 * rows), _impulse(polynomial, round(10 * SLOPE_YEARS * year)).cumsum())
        changes = (sums[2 * rows :] - 2 * sums[rows:-rows] + sums[: -2 * rows]) / rows
        variance = 1 / (changes @ changes)
        found.append((polynomial, start * variance, variance))
    return found


def _own_seasons(frame: SampleLayout, years: float) -> Floats:
    """The autocorrelations, both ways, of slowly changing seasons whose j-th harmonic has variance 1/j²."""
    harmonics = np.append(0.0, np.arange(1.0, frame.cycle // 2 + 1) ** -2)
    pattern = np.fft.irfft(harmonics, frame.cycle) if frame.cycle > 1 else np.zeros(1)
    lags = np.abs(np.arange(1 - frame.C.n, frame.C.n))
    return pattern[lags % frame.cycle] / (pattern[0] or 1.0) * np.exp(-lags / (years * frame.year))


def _parts(frame: SampleLayout, volatility: Floats, sums: Floats) -> list[Callable[[], tuple[Floats, Floats]]]:
    """For each part, what gives its covariance with these sums of the rows, and its variance."""
    n = frame.C.n

    def process(name: str, polynomial: tuple[float, ...], first: float, later: float) -> tuple[Floats, Floats]:
        shocks = np.append(first, np.full(n - 1, later)) * (np.ones((1, n)) if name in STEADY_PARTS else volatility)
        pulls = shocks[:, None] * _filtered(polynomial, sums, backwards=True)
        cross = np.cumsum(pulls, axis=2, out=pulls) if name == "random walk" else _filtered(polynomial, pulls)
        return cross, _variance(polynomial, shocks)

    def seasons(memory: float) -> tuple[Floats, Floats]:
        cross = moving(sums.T, _own_seasons(frame, memory), hold_ends=False).T
        return cross[None], np.full((1, n), float(frame.cycle > 1))

    def noise() -> tuple[Floats, Floats]:
        return sums * (volatility * frame.year / 2)[:, None], volatility * frame.year / 2

    parts = [partial(process, name, *own) for name, own in zip(PARTS, _processes(frame.year), strict=False)]
    parts += [partial(seasons, SEASON_YEARS), partial(seasons, MOVING_SEASON_YEARS), partial(noise)]
    return [*parts[: len(PARTS) if frame.sees_rows else 3 + (frame.per_year > 1)]]


def _variance(polynomial: tuple[float, ...], shocks: Floats) -> Floats:
    """Of the filtered shocks."""
    if len(polynomial) == 2:
        return _filtered((1.0, -(polynomial[1] ** 2)), shocks)
    squares = _impulse(polynomial, shocks.shape[1]) ** 2  # only the first shock differs from the others
    return shocks[:, -1:] * squares.cumsum() + (shocks[:, :1] - shocks[:, -1:]) * squares


def covariances(frame: SampleLayout, volatility: Floats) -> Covariances:
    owner, (n, N), shared = frame.owner, frame.spread.shape, frame.covariances
    parts = _parts(frame, volatility, frame.spread.T)
    found = Covariances(*(np.empty((len(volatility), len(parts), *own)) for own in ((N - 1, N - 1), (N - 1, n), (n,))))
    for j, part in enumerate(parts):
        if (own := shared.get(j)) is None:
            cross, variance = part()
            low = cross @ frame.spread
            variance = variance + low[:, owner, owner] - 2 * cross[:, owner, np.arange(n)]
            low, cross = low[:, 1:] - low[:, :-1], cross[:, 1:] - cross[:, :-1]
            cross -= low.take(owner, axis=2)
            own = Covariances(low[..., 1:] - low[..., :-1], cross, variance)
            if PARTS[j] in STEADY_PARTS:
                shared[j] = own
        found.totals[:, j], found.cross[:, j], found.rows[:, j] = own
    return found


def of_sums(rows: Covariances, frame: SampleLayout, volatility: Floats, sums: Floats) -> Covariances:
    """The same for weighted sums of the rows' distances."""
    distances = sums - (sums @ np.eye(frame.spread.shape[1])[frame.owner]) @ frame.spread.T
    variances = [np.sum(part()[0] * distances, axis=2) for part in _parts(frame, volatility, distances)]
    return Covariances(rows.totals, rows.cross @ sums.T, np.stack(variances, axis=1))

"""The models of a regression's residual, and their free parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.parameters import array_param
from tsdisagg2py.methods.orders import MAX_ORDER, read_orders
from tsdisagg2py.methods.regression.matrices import read_system
from tsdisagg2py.outputs.stored import stored
from tsdisagg2py.statespace.optimise import EDGE
from tsdisagg2py.statespace.system import System, arima, spectral_radius

ORDERS = {
    "wn": (0, 0, 0),
    "ar1": (1, 0, 0),
    "rw": (0, 1, 0),
    "rwar1": (1, 1, 0),
    "rw2": (0, 2, 0),
    "sar1": (2, 0, 0),  # the two parameters are an ordinary and a seasonal factor
    "ima11": (0, 1, 1),
    "ima22": (0, 2, 2),
}


def _from_partial(partial: Floats) -> Floats:
    """Stationary AR coefficients from partial autocorrelations (Durbin-Levinson), for a batch."""
    coefficients = partial.copy()
    for lag in range(1, partial.shape[1]):
        coefficients[:, :lag] -= partial[:, lag, None] * coefficients[:, lag - 1 :: -1]
    return coefficients


def _to_partial(coefficients: Floats) -> Floats:
    partial = coefficients.copy()
    for lag in reversed(range(1, len(partial))):
        partial[:lag] = (partial[:lag] + partial[lag] * partial[lag - 1 :: -1]) / (1 - partial[lag] ** 2)
    return partial


@stored("arima residual")
@dataclass(frozen=True, eq=False)
class ResidualModel:
    label: str
    p: int
    d: int
    q: int
    zero_start: bool
    season: int = 0  # the lag of sar1's seasonal factor
    ar: Floats | None = None  # where the caller fixed them
    ma: Floats | None = None
    given: System | None = None  # the caller's own matrices, in place of an ARIMA model

    @property
    def states(self) -> int:
        return len(self.given.T) if self.given else self.d + max(self.p, self.season + 1, self.q + 1)

    @property
    def diffuse(self) -> int:
        """The number of diffuse starting values."""
        return self.given.A.shape[1] if self.given else 0 if self.zero_start else self.d

    @property
    def is_ar1(self) -> bool:
        """An AR(1), integrated or not."""
        return (self.p, self.q) == (1, 0) and self.d <= 1

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return ("rho",) * (self.p == 1) + ("ar",) * (self.p > 0) + ("ma",) * (self.q > 0)

    @property
    def free_names(self) -> tuple[str, ...]:
        """One name for each number that is to be estimated."""
        ar = ["rho"] if self.p == 1 else ["ar1", "sar1"] if self.season else [f"ar{i + 1}" for i in range(self.p)]
        return (*(ar if self.ar is None else ()), *(f"ma{i + 1}" for i in range(self.q) if self.ma is None))

    def fixing(self, params: dict[str, Any]) -> "ResidualModel":
        if "rho" in params and "ar" in params:
            raise InputError("params has both 'rho' and 'ar', which are the same coefficient here; give one")
        name = "rho" if "rho" in params else "ar"
        ar = None
        ma = None
        if name in params:
            expanded = self.season and np.size(params[name]) != 2
            ar = array_param(name, params[name], (self.season + 1 if expanded else self.p,))
            ar = ar if expanded else self._expand(ar[None])[0]
            radius = spectral_radius(ar[:, None, None])
            if radius > 1 + 1e-12 or (radius > 1 - 1e-12 and not self.zero_start):
                raise InputError(f"params[{name!r}] = {options.shown(params[name])} is not stationary")
        if "ma" in params:
            ma = array_param("ma", params["ma"], (self.q,))
        return replace(self, ar=ar, ma=ma)

    def _expand(self, ar: Floats) -> Floats:
        if not self.season:
            return ar
        product = np.zeros((len(ar), self.season + 1))
        product[:, 0] = ar[:, 0]
        product[:, -2] = ar[:, 1]
        product[:, -1] = -ar[:, 0] * ar[:, 1]
        return product

    def from_search(self, points: Floats) -> Floats:
        """The free coefficients at a batch of points of the box (−1, 1): stationary and invertible."""
        ar, ma = np.hsplit(points, [self.p if self.ar is None else 0])
        return np.hstack([ar if self.season else _from_partial(ar), -_from_partial(-ma)])

    def to_search(self, free: Floats) -> Floats:
        ar, ma = np.split(free, [self.p if self.ar is None else 0])
        return np.append(ar if self.season else _to_partial(ar), -_to_partial(-ma))

    def box(self, min_rho: float) -> list[tuple[float, float]]:
        """The bounds of the search. `min_rho` holds for an AR(1), and for both factors of sar1."""
        bounded = ("rho", "ar1", "sar1") if self.season else ("rho",)
        return [(max(min_rho, -EDGE) if name in bounded else -EDGE, EDGE) for name in self.free_names]

    def coefficients(self, free: Floats) -> tuple[Floats, Floats]:
        """All the AR and the MA coefficients, for a batch of values of the free ones."""
        ar, ma = np.hsplit(free, [self.p if self.ar is None else 0])
        return (
            self._expand(ar) if self.ar is None else np.tile(self.ar, (len(free), 1)),
            ma if self.ma is None else np.tile(self.ma, (len(free), 1)),
        )

    def admits(self, free: Floats) -> bool:
        ar, ma = self.coefficients(free[None])
        return spectral_radius(ar.T[:, None]) < 1 and spectral_radius(-ma.T[:, None]) <= 1

    def system(self, free: Floats) -> System:
        """For innovations of unit variance."""
        if self.given:
            return self.given
        ar, ma = self.coefficients(free[None])
        return arima(ar.T[:, None], self.d, ma.T[:, None], np.ones((1, 1)), self.zero_start)

    def variances(self, batch: Floats) -> Floats:
        """That of a stationary residual, for innovations of unit variance."""
        return np.array([self.system(free).P[0, 0] for free in batch])

    def parameters(self, free: Floats) -> dict[str, Any]:
        ar, ma = (values[0].tolist() for values in self.coefficients(free[None]))
        own = {"rho": ar[0]} if self.p == 1 else {"ar": ar} if ar else {}
        return own | ({"ma": ma} if ma else {})


def residual_model(residuals: Any, zero_start: bool, season: int) -> ResidualModel:
    if isinstance(residuals, Mapping):
        system, d = read_system(residuals, zero_start)
        return ResidualModel("state-space", 0, d, 0, zero_start, given=system)
    if not isinstance(residuals, str):
        p, d, q = read_orders("residuals", residuals)
        return ResidualModel(f"ARIMA({p},{d},{q})", p, d, q, zero_start)
    name = options.choice("residuals", residuals, ORDERS)
    if name == "sar1" and not 2 <= season <= MAX_ORDER:
        raise InputError(f"sar1 needs a seasonal_period from 2 to {MAX_ORDER}, but it is {options.shown(season)}")
    return ResidualModel(name, *ORDERS[name], zero_start, season if name == "sar1" else 0)

"""Checks on the ARIMA orders and the bound on ρ, which several models take."""

from typing import Any

from tsdisagg2py import options
from tsdisagg2py.errors import InputError, SizeLimitError
from tsdisagg2py.statespace.optimise import EDGE

MAX_ORDER = 60


def read_orders(name: str, orders: Any) -> tuple[int, int, int]:
    if not isinstance(orders, tuple | list) or len(orders) != 3:
        raise InputError(f"{name} must give three orders, (p, d, q), but is {options.shown(orders)}")
    p, d, q = (options.whole(f"each order in {name}", order, least=0) for order in orders)
    if max(p, q) > MAX_ORDER or d > 4:
        raise SizeLimitError(
            f"{name} is {options.shown(orders)}, and the limit is {MAX_ORDER} for p and q, and 4 for d"
        )
    return p, d, q


def read_min_rho(value: Any) -> float:
    if not -1 <= options.number("min_rho", value) < EDGE:
        raise InputError(f"min_rho must lie between -1 and {EDGE}, but is {value}")
    return float(value)

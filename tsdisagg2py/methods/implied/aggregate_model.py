"""The low-frequency model that a high-frequency one implies, after Casals, Jerez and Sotoca (2009)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import WEIGHTS
from tsdisagg2py.errors import InputError, SizeLimitError
from tsdisagg2py.inputs.parameters import covariance_matrix, finite_array
from tsdisagg2py.methods.implied.polynomials import read_monic, read_polynomial
from tsdisagg2py.methods.implied.process import fitted_process
from tsdisagg2py.methods.implied.result import AggregatedFit, AggregatedModel, Request, solve
from tsdisagg2py.outputs.result import Result
from tsdisagg2py.statespace.kalman import MAX_STATES
from tsdisagg2py.statespace.realisation import Realisation, from_polynomials, minimal

MAX_RATIO = 10_000
MAX_CELLS = 20_000_000  # s × states × (shocks + inputs)


def aggregate_model(
    ar: Any,
    ma: Any = None,
    sigma: Any = None,
    s: int | None = None,
    type: str | Sequence[str] | None = None,
    *,
    beta: Any = None,
    inputs: Any = None,
    input_type: str | None = None,
    keep: Sequence[int | str] = (),
) -> AggregatedModel:
    """Aggregate the model ar(B)(z − beta·u) = inputs(B)u + ma(B)a, with cov(a) = sigma, over s periods.

    Args:
        ar, ma: Polynomials, indexed [lag][row][column] from lag 0 and with their own signs: 1 − 0.8B is
            [1, -0.8]. Differences are multiplied into ar. In place of ar, ma and sigma, pass one fit.
        s: The periods to aggregate. For a fit, by default those of y.
        type: "sum", "average", "first" or "last", or one for each series. By default "sum", or the fit's.
        beta, inputs: The effect of inputs u, as a series × input matrix or as a polynomial.
        input_type: How u is aggregated in the result's `beta`. By default as the first series is.
        keep: The series, by position or name, that stay at the high frequency.

    Examples:
        >>> from tsdisagg2py import models
        >>> annual = models.aggregate_model([1, -0.8], [1], 1.0, 4)
        >>> annual.ar.ravel().round(4).tolist()  # 0.8 to the fourth power
        [1.0, -0.4096]
    """
    if isinstance(ar, Result):
        if any(given is not None for given in (ma, sigma, beta, inputs)):
            raise InputError("a fit brings its own ma, sigma, beta and inputs; pass s and type by keyword")
        process = fitted_process(ar)
        lengths = process.aggregations[0].lengths
        if s is None and np.ptp(lengths):
            raise InputError(f"y's periods hold {lengths.min()} to {lengths.max()} values each; choose one length as s")
        s = int(lengths[0]) if s is None else s
        type = [C.type for C in process.aggregations] if type is None else type
        request = _request(process.model, process.names, process.input_names, s, type, input_type, keep)
        return AggregatedFit(request, *solve(request), process)
    if sigma is None or s is None:
        raise InputError("aggregate_model takes a fit, or else ar, ma, sigma and s")
    model = _read_model(ar, ma, sigma, beta, inputs)
    names = _numbered("z", len(model.units))
    input_names = _numbered("u", len(model.input_units))
    request = _request(model, names, input_names, s, "sum" if type is None else type, input_type, keep)
    return AggregatedModel(request, *solve(request))


def _numbered(letter: str, count: int) -> tuple[str, ...]:
    return (letter,) if count == 1 else tuple(f"{letter}{i + 1}" for i in range(count))


def _read_model(ar: Any, ma: Any, sigma: Any, beta: Any, inputs: Any) -> Realisation:
    k = len(np.atleast_1d(finite_array("sigma", sigma)))
    if not 1 <= k <= MAX_STATES:
        raise SizeLimitError(f"sigma is for {k:,} series, and there must be 1 to {MAX_STATES}")
    covariance = covariance_matrix("sigma", sigma, k)
    A = read_monic("ar", ar, k)
    M = read_monic("ma", ma, k)
    static = None if beta is None else finite_array("beta", beta)
    if static is not None and not (static.shape[:-1] == (k,) or (k == 1 and static.ndim < 2)):
        raise InputError(f"beta must have a row for each of the {k} series, but has the shape {static.shape}")
    count = None if static is None else static.size // k
    X = np.zeros((1, k, count or 0)) if inputs is None else read_polynomial("inputs", inputs, k, count)
    states = k * (max(len(A), len(M), len(X)) - 1)
    if states > MAX_STATES:
        raise SizeLimitError(f"the model has {states:,} states, series × lags, and the limit is {MAX_STATES}")
    return from_polynomials(A, M, X, covariance, np.zeros(X.shape[1:]) if static is None else static.reshape(k, -1))


def _request(
    model: Realisation, names: tuple[str, ...], inputs: tuple[str, ...], s: Any, type: Any, input_type: Any, keep: Any
) -> Request:
    s = options.whole("s", s, least=1)
    if s > MAX_RATIO or s * (len(model.F) + len(names)) * (model.E.shape[1] + len(inputs)) > MAX_CELLS:
        raise SizeLimitError(
            f"s is {options.shown(s)}, and the limit is {MAX_RATIO:,}, and {MAX_CELLS:,} for s × states × shocks"
        )
    types = tuple(options.choice("type", kind, WEIGHTS) for kind in options.for_each_series("type", type, len(names)))
    input_type = options.choice("input_type", types[0] if input_type is None else input_type, WEIGHTS)
    listed = keep if isinstance(keep, list | tuple | range) else [keep]
    kept = frozenset(options.position("keep", series, names) for series in listed)
    return Request(minimal(model), names, inputs, s, types, input_type, kept)

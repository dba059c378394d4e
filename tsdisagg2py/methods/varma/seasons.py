"""Seasons, which totals hide from a VARMA model."""

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import IdentificationError, IdentificationWarning
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.statespace.changes import is_seasonal
from tsdisagg2py.statespace.hidden_modes import aggregation_weights, hidden_modes
from tsdisagg2py.statespace.realisation import from_system, minimal
from tsdisagg2py.statespace.system import arima, spectral_radius
from tsdisagg2py.warning import warn

ADVICE = "adjust the indicator for seasonality first"


def check_detectable(problem: Problem, ar: Floats, d: int, margin: float) -> None:
    """Refuse an autoregression with a root that the sample does not show, and that is within `margin` of lasting."""
    Cs = [own.aggregation for own in problem.series]
    if spectral_radius(ar) < 1 - margin or any(np.ptp(C.lengths) for C in Cs):  # unequal periods hide no root
        return
    s = int(np.lcm.reduce([C.lengths[0] for C in Cs]))
    k = len(Cs)
    system = arima(ar, d, ar[:0], np.eye(k), zero_start=True)
    model = minimal(from_system(system, np.zeros((k, 0)), np.zeros((len(system.T), 0))))
    J = aggregation_weights([(C.type, int(C.lengths[0])) for C in Cs], s)
    if any(abs(mode.root) ** (1 / s) > 1 - margin for mode in hidden_modes(model, J)):
        raise IdentificationError(
            "the model is not detectable: it has a seasonal unit root that the totals hide, so the error of the "
            f"disaggregated series has no bound; {ADVICE}, and leave the seasonal terms out"
        )


def seasonal_notes(problem: Problem, series: list[Floats], p: int) -> list[str]:
    """Warn of a fully observed series with seasons that the model has no terms for."""
    period, notes = problem.timeline.per_year, []
    for name, own, values in zip(problem.series_names, problem.series, series, strict=True):
        if p < period - 1 and own.aggregation.lengths.max() == 1 and is_seasonal(values, period):
            notes.append(warn(f"{name} looks seasonal, which this model is not; {ADVICE}", IdentificationWarning))
    return notes

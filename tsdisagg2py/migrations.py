"""Opens the results of earlier stored formats. It loads only when one is met.

Format 1 pickled whole object graphs, and so names classes by where they lived then.

- `FORMER` stands in for the modules that are gone. A class that users held becomes today's class, whose
  `__setstate__` comes to `from_format_1`. Any other becomes a bag of attributes.
- A class that still lives under its old name arrives with its old attributes, and is read as a bag too. If one of
  those moves, leave its name behind.
"""

from collections import namedtuple
from collections.abc import Callable
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import numpy as np

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.dates.periods import Frequency, Periods
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.dates.timeline import CountedTimeline, DatedTimeline, Timeline
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.methods.implied.echelon import Echelon
from tsdisagg2py.methods.implied.process import FittedProcess
from tsdisagg2py.methods.implied.result import AggregatedFit, AggregatedModel, InnovationsForm, Request
from tsdisagg2py.methods.regression.model import Settings
from tsdisagg2py.methods.regression.residuals import ResidualModel
from tsdisagg2py.methods.regression.result import RegressionResult
from tsdisagg2py.methods.structural.result import StructuralResult
from tsdisagg2py.methods.varma.regressors import Specification
from tsdisagg2py.methods.varma.result import VarmaResult
from tsdisagg2py.outputs.model_result import Estimates
from tsdisagg2py.outputs.r_result import RResult
from tsdisagg2py.outputs.report import named_values
from tsdisagg2py.outputs.result import SeriesResult
from tsdisagg2py.outputs.smoothing import Smoothing
from tsdisagg2py.outputs.stored import restore
from tsdisagg2py.outputs.table import Table
from tsdisagg2py.statespace.system import Sample
from tsdisagg2py.studies.compare import Comparison
from tsdisagg2py.studies.revisions import Revisions

State = dict[str, Any]


class Bag:
    """An object of a class that is gone."""


FORMER: dict[str, dict[str, type]] = {
    "inputs.dates": {"Dates": Bag},
    "inputs.periods": {"Frequency": Bag, "Periods": Bag},
    "inputs.timeline": {"CountedTimeline": Bag, "DatedTimeline": Bag},
    "models._aggregated_result": {
        "AggregatedFit": AggregatedFit,
        "AggregatedModel": AggregatedModel,
        "InnovationsForm": InnovationsForm,
        "Request": Bag,
    },
    "models._auto": {"AutoResult": SeriesResult},
    "models._compare": {"Comparison": Comparison},
    "models._denton": {"DentonResult": SeriesResult},
    "models._fitted_process": {"FittedProcess": Bag},
    "models._regression_model": {"ExactLogModel": Bag, "RegressionModel": Bag},
    "models._regression_result": {"RegressionResult": RegressionResult},
    "models._residuals": {"ResidualModel": Bag},
    "models._revisions": {"Revisions": Revisions},
    "models._structural_result": {"StructuralResult": StructuralResult},
    "models._varma_model": {"VarmaModel": Bag},
    "models._varma_result": {"Specification": Bag, "VarmaResult": VarmaResult},
    "statespace.echelon": {"Echelon": namedtuple("Echelon", "A M X sigma indices")},
    "statespace.lag_patterns": {"LagPattern": Bag},
}


class _StandIn(Loader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module).update(FORMER[module.__name__.removeprefix("tsdisagg2py.")])


def former_module(name: str) -> ModuleSpec | None:
    return ModuleSpec(name, _StandIn()) if name.removeprefix("tsdisagg2py.") in FORMER else None


# The inputs


def _frequency(old: Any) -> Any:
    return old and (Frequency("month", old.months) if old.months else Frequency("day", 1, old.weekmask, old.holidays))


def _periods(old: Any) -> Any:
    return old and Periods(_frequency(old.frequency), old.first, old.count)


def _timeline(old: Any) -> Timeline:
    if not hasattr(old, "periods"):
        return CountedTimeline(old.first_year, old.s, old.n)
    s = old.source
    source = Dates(s.owner, s.stamps, _frequency(s.frequency), s.side, s.as_periods, s.period_code, s.zone, s.name)
    return DatedTimeline(_periods(old.periods), _periods(old.low), old.first_year, source, old.side, old.own_stamps)


def _aggregation(old: Any) -> Aggregation:
    return Aggregation(old.edges, old.observed, old.n, old.type, old.factors)


def _problem(old: Any) -> Problem:
    C = _aggregation(old.aggregation)
    timeline = _timeline(old.timeline)
    return Problem(old.y, old.x, C, timeline, old.name, old.x_names, tuple(map(_problem, old.others)))


# The results


def _pick(state: State, *names: str) -> State:
    return {name: state[name] for name in names if name in state}


def _table(state: State) -> State:
    timeline = state["_timeline"] and _timeline(state["_timeline"])
    fields = {"_values": state["values"], "_columns": state["columns"], "_timeline": timeline}
    return fields | _pick(state, "_row_names", "_whole_columns")


def _result(state: State) -> State:
    return {"_problem": _problem(state["_problem"])} | _pick(state, "_title", "_values", "stderr")


def _r_result(state: State) -> State:
    return _result(state) | _pick(state, "_residual", "_names", "_fit", "_objective", "_caption")


def _series_result(state: State) -> State:
    """Those of `denton`, and of the `auto` that weighed methods by rules."""
    report = ""
    if "_weights" in state:
        weights = named_values({label: round(weight, 3) for label, weight in state["_weights"].items()})
        reasons = "\n".join(f"- {reason}." for reason in state["_reasons"])
        report = f"\nWeights\n{weights}\n\nWhy\n{reasons}\n"
    elif (lower := state["_lower"]) is not None:
        report = f"{np.count_nonzero(state['_values'] == lower)} periods are at the lower bound {lower:g}\n"
    return _result(state) | {"_report": report}


def _smoothing(old: Any) -> Smoothing:
    held = vars(old)
    sample = held["sample"]
    sample = Sample(tuple(map(_aggregation, sample.aggregations)), sample.totals, sample.offset, sample.X)
    values = held["states"][:, : held["own"]] @ held["system"].Z.T + held["mean"]
    root = held["root"][held["diffuse"] :]
    smoothing = Smoothing(held["system"], sample, values, held["mean"], root @ root.T)
    return restore(smoothing, **_pick(held, "variances", "filtered"))


def _model_result(state: State) -> State:
    return _result(state) | {
        "_smoothed": _smoothing(state["_smoothed"]),
        "_estimates": Estimates(**vars(state["_estimates"])),
        "_mixture": None,  # these bands took the parameters as known
    }


def _regression(state: State) -> State:
    old = state["_model"]
    log = None if not state["_log"] else "approximate" if state["_exact_log"] is None else "exact"
    residual = ResidualModel(**vars(old.residual))
    settings = Settings(residual, old.names, old.fixed, old.sigma2, old.diffuse, old.dynamic, log)
    return _model_result(state) | {"_settings": settings, "_free": state["_free"]}


def _structural(state: State) -> State:
    return _model_result(state) | _pick(state, "_components")


def _varma(state: State) -> State:
    old = state["_model"]
    return _model_result(state) | {
        "_specification": Specification(**vars(state["_specification"])),
        "_pattern": (old.ar, old.ma, old.sigma),
        "_free": state["_point"] * vars(old)["_scales"],
        "_covariance": state["_covariance"],
    }


def _aggregated_model(state: State) -> State:
    fields = {"_request": Request(**vars(state["_request"])), "_form": Echelon(*state["_form"])}
    return fields | _pick(state, "_model", "_hidden")


def _aggregated_fit(state: State) -> State:
    old = state["_process"]
    aggregations = tuple(map(_aggregation, old.aggregations))
    process = FittedProcess(old.model, old.names, old.input_names, _problem(old.problem), aggregations, old.noise)
    return _aggregated_model(state) | {"_process": process} | _pick(state, "residuals")


def _study(state: State) -> State:
    fields = {"_" + name.removeprefix("_"): value for name, value in state.items()}
    return fields | ({"_problem": _problem(state["_problem"])} if "_problem" in state else {})


_FIELDS: dict[type, Callable[[State], State]] = {
    Table: _table,
    RResult: _r_result,
    SeriesResult: _series_result,
    RegressionResult: _regression,
    StructuralResult: _structural,
    VarmaResult: _varma,
    AggregatedModel: _aggregated_model,
    AggregatedFit: _aggregated_fit,
    Comparison: _study,
    Revisions: _study,
}


def from_format_1(target: Any, state: State) -> None:
    restore(target, **_FIELDS[type(target)](state))

"""The high-frequency process that a fit describes, in the form that aggregation works on."""

from dataclasses import dataclass

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Floats
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.outputs.result import Result, internals
from tsdisagg2py.outputs.stored import stored
from tsdisagg2py.statespace.realisation import Realisation, from_system


@stored("fitted process")
@dataclass(frozen=True, eq=False)
class FittedProcess:
    model: Realisation
    names: tuple[str, ...]
    input_names: tuple[str, ...]
    problem: Problem
    aggregations: tuple[Aggregation, ...]
    noise: Floats  # period × series: the estimated series less the effect of the inputs


def fitted_process(fit: Result) -> FittedProcess:
    process = internals(fit).process()
    model = from_system(process.system, process.beta, process.forcing)
    problem = internals(fit).problem
    return FittedProcess(model, process.names, process.input_names, problem, process.aggregations, process.noise)

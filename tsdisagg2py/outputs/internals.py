"""What the package's own tools may know of a result, beyond its public fields."""

from collections.abc import Callable
from typing import Any, NamedTuple

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Floats
from tsdisagg2py.dates.timeline import Timeline
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.outputs.table import Table
from tsdisagg2py.statespace.system import System


class Process(NamedTuple):
    """The series that a fit describes, as Zα + βu. Each period adds `forcing` × u to the state α."""

    system: System
    beta: Floats
    forcing: Floats
    names: tuple[str, ...]
    input_names: tuple[str, ...]
    aggregations: tuple[Aggregation, ...]
    noise: Floats  # period × series: the estimated series less the effect of the inputs


class ResultInternals(NamedTuple):
    problem: Problem
    timeline: Timeline  # of `.values`
    title: str
    held: Callable[[], dict[str, Any]]  # the arguments that fix the parameters, but leave the coefficients free
    coefficients: Callable[[], Table | None]
    process: Callable[[], Process]

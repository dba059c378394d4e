"""What every result offers."""

from dataclasses import dataclass
from typing import Any

from tsdisagg2py.arrays import Floats, Frozen
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.outputs.table import import_pandas


@dataclass(frozen=True, eq=False, repr=False)
class Result(Frozen):
    """A high-frequency series that meets its totals."""

    _problem: Problem
    _title: str
    _values: Floats

    @property
    def values(self) -> Floats:
        """The estimated series."""
        return self._values

    def to_pandas(self) -> Any:
        """The estimated series as a pandas Series, under the caller's dates and name."""
        pandas = import_pandas()
        index = self._problem.timeline.pandas_index(pandas)
        return pandas.Series(self._values.copy(), index=index, name=self._problem.name)

    def __repr__(self) -> str:
        return f"<{self._title}: {self._problem.aggregation.N} values to {len(self._values)}>"

"""The methods that the R package lacks. All take the inputs of `tsdisagg2()`, and none prints."""

from tsdisagg2py.models._denton import denton
from tsdisagg2py.models._regression import regression
from tsdisagg2py.models._revisions import revisions

__all__ = ["denton", "regression", "revisions"]

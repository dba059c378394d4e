"""The errors and warnings of the package, one class for each kind."""


class DisaggregationError(ValueError):
    """Base of every error that the data or the arguments cause."""


class InputError(DisaggregationError):
    """An argument or the data cannot be used as given."""


class SizeLimitError(InputError):
    """The input is past a documented limit."""


class IdentificationError(InputError):
    """The data cannot determine the model: too few observations, or collinear regressors."""


class NumericalError(DisaggregationError):
    """Double precision cannot give a trustworthy answer, so none is returned."""


class ConvergenceError(NumericalError):
    """An iteration did not settle."""


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


class DisaggregationWarning(UserWarning):
    """Base of every warning of the package."""


class IgnoredArgumentWarning(DisaggregationWarning):
    """An argument has no effect on the method chosen."""


class ArgumentOrderWarning(DisaggregationWarning):
    """The call looks as if it follows R's positional order."""


class DateWarning(DisaggregationWarning):
    """Dates were read under an assumption, or were not used and contradict the count."""


class DateColumnWarning(DateWarning):
    """A column that may hold dates is used as an indicator."""


class FileReadingWarning(DisaggregationWarning):
    """A file was read under an assumption, or a part of it was left out."""


class NoDegreesOfFreedomWarning(DisaggregationWarning):
    """There are as many coefficients as observations, so the statistics are NaN."""


class ConvergenceWarning(DisaggregationWarning):
    """The optimiser stopped before it reached a maximum."""


class IdentificationWarning(DisaggregationWarning):
    """The data say nothing about some parameter."""


class NegativeValuesWarning(DisaggregationWarning):
    """Positive data gave a series with negative values."""


class LargeAdjustmentWarning(DisaggregationWarning):
    """A discrepancy or an adjustment is far too large to be an error of measurement."""


class PanelWarning(DisaggregationWarning):
    """Some series of a panel failed, or gave warnings. Its `status` has each message."""

"""What a state-space model at its estimates says of the data. The filter itself is never stored."""

from dataclasses import dataclass
from functools import cached_property

from tsdisagg2py.arrays import Floats, Frozen
from tsdisagg2py.outputs.stored import restore, stored, stored_property
from tsdisagg2py.statespace.smoothing import Smoothed
from tsdisagg2py.statespace.system import Sample, System

stored("system")(System)
stored("sample")(Sample)


@stored("smoothing")
@dataclass(frozen=True, eq=False)
class Smoothing(Frozen):
    """Arrays are period × series, and variances are on the system's own scale."""

    system: System
    sample: Sample
    values: Floats
    mean: Floats  # the effect of the regressors
    beta_covariance: Floats

    @classmethod
    def of(cls, engine: Smoothed) -> "Smoothing":
        smoothing = cls(engine.system, engine.sample, engine.values, engine.mean, engine.beta_covariance)
        return restore(smoothing, engine=engine)

    @cached_property
    def engine(self) -> Smoothed:
        return Smoothed(self.system, self.sample)

    @stored_property
    def variances(self) -> Floats:
        return self.engine.variances

    @stored_property
    def filtered(self) -> tuple[Floats, Floats]:
        """The values given the past, and their variances."""
        return self.engine.filtered

    @stored_property
    def errors(self) -> list[Floats]:
        """Each series' standardised one-step errors, at the full sample's coefficients."""
        errors, _ = self.engine.one_step(self.engine.diffuse)
        return errors

    @stored_property
    def last_error_variance(self) -> float:
        _, variances = self.engine.one_step(len(self.engine.theta))
        return float(variances[0][-1])

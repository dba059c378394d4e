"""What the data say of the series under a given system: smoothed and filtered values, and residuals."""

from functools import cached_property

import numpy as np

from tsdisagg2py.arrays import Bools, Floats
from tsdisagg2py.errors import IdentificationError
from tsdisagg2py.identification import COLLINEAR
from tsdisagg2py.statespace.kalman import Kalman
from tsdisagg2py.statespace.likelihood import Terms, square_triangle
from tsdisagg2py.statespace.system import Sample, System

ABSORBED = 1e-10  # a shock of which θ leaves less than this share cannot be told from θ
UNSEEN = 1e-12  # a direction of θ with less than this share of the full sample's information is unknown


def _running_regression(white: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The regression of the last column on the others, over the first 0, 1, 2, … rows.

    Gives a basis for the coefficients and, in that basis, the estimates, their covariances and the
    projections on the directions that are still unknown.
    """
    k = white.shape[1] - 1
    basis = np.asarray(np.linalg.inv(square_triangle(white[:, :k])), float)
    rows = np.vstack([np.zeros(k + 1), np.column_stack([white[:, :k] @ basis, white[:, k]])])
    moments = np.cumsum(rows[:, :k, None] * rows[:, None, :], axis=0)
    information, axes = np.linalg.eigh(moments[:, :, :k])
    known = information > UNSEEN
    covariances = (axes * (known / np.maximum(information, UNSEEN))[:, None]) @ axes.transpose(0, 2, 1)
    unknown = (axes * ~known[:, None]) @ axes.transpose(0, 2, 1)
    return basis, (covariances @ moments[:, :, k:])[:, :, 0], covariances, unknown


def _quadratic(rows: Floats, matrices: Floats) -> Floats:
    """r′Mr for each row r of each period's matrix."""
    return (rows @ matrices * rows).sum(axis=-1)


def _depends_on(rows: Floats, unknown: Floats) -> Bools:
    return _quadratic(rows, unknown) > 1e-10 * (rows**2).sum(axis=-1)


class Smoothed:
    """The augmented filter and smoother at one system. Variances are on the system's own scale."""

    def __init__(self, system: System, sample: Sample) -> None:
        self.system, self.sample = system, sample
        self.diffuse, self.own = system.A.shape[1], len(system.T)
        k = self.diffuse + sample.X.shape[2]
        self.kalman = kalman = Kalman(system, sample.aggregations, k + 1)
        self.run = kalman.augmented(sample)
        self.white = self.run.innovations[kalman.seen]
        R = square_triangle(self.white)
        if (np.abs(R.diagonal()[:k]) <= COLLINEAR * np.linalg.norm(R[:, :k], axis=0)).any():
            raise IdentificationError(
                "the observations cannot tell the model's starting values and coefficients apart; "
                "use longer series or a smaller model"
            )
        self.terms = Terms(np.array([kalman.logdet]), R.diagonal()[None] ** 2, len(self.white), self.diffuse)
        self.root = np.linalg.inv(R[:k, :k])  # times its transpose, the covariance of θ = (δ, β)
        self.theta = self.root @ R[:k, k]
        self.by_column = kalman.smooth(self.run)
        self.states = self.by_column @ np.append(-self.theta, 1.0)
        self.mean = sample.offset + sample.X @ self.beta
        # One more pass over what rounding left of the totals.
        missing = [
            (Y - C.apply(y))[:, None] for C, Y, y in zip(sample.aggregations, sample.totals, self.values.T, strict=True)
        ]
        self.states += kalman.smooth(kalman.filter(missing))[:, :, 0]

    @property
    def beta(self) -> Floats:
        return self.theta[self.diffuse :]

    @property
    def beta_covariance(self) -> Floats:
        return self.root[self.diffuse :] @ self.root[self.diffuse :].T

    @property
    def values(self) -> Floats:
        """Period × series."""
        return self.states[:, : self.own] @ self.system.Z.T + self.mean

    def verify(self) -> None:
        for C, Y, series in zip(self.sample.aggregations, self.sample.totals, self.values.T, strict=True):
            C.enforce(series, Y)

    def _exposure(self, by_column: Floats, X: Floats) -> Floats:
        """How an estimate moves with θ, from its value in each column and its own regressors."""
        exposure = -by_column[..., :-1]
        exposure[..., self.diffuse :] += X
        return exposure

    def _padded_Z(self) -> Floats:
        return np.pad(self.system.Z, ((0, 0), (0, self.states.shape[1] - self.own)))

    def _tidy(self, variances: Floats) -> Floats:
        known = np.column_stack([C.known for C in self.sample.aggregations])
        return np.where(known, 0.0, np.maximum(variances, 0.0))

    @cached_property
    def variances(self) -> Floats:
        """Those of `values`, the error in θ included."""
        Z = self._padded_Z()
        of_theta = (self._exposure(Z @ self.by_column, self.sample.X) @ self.root) ** 2
        return self._tidy(_quadratic(Z, self.kalman.smoothed_covariances()) + of_theta.sum(axis=2))

    def of_first_series(self) -> tuple[Floats, Floats]:
        """Its values and their variances."""
        return self.values[:, 0], self.variances[:, 0]

    def total_variances(self, series: int) -> Floats:
        """The variance of each period's total, which for an observed one is rounding noise."""
        C = self.sample.aggregations[series]
        rows, design = C.closing_rows, self.kalman.design[C.closing_rows, series, None]
        X = C.complete().apply(self.sample.X[:, series])
        of_theta = (self._exposure((design @ self.by_column[rows])[:, 0], X) @ self.root) ** 2
        return _quadratic(design, self.kalman.smoothed_covariances()[rows])[:, 0] + of_theta.sum(1)

    @cached_property
    def filtered(self) -> tuple[Floats, Floats]:
        """Each value and its variance given the data up to its period. NaN until those determine it."""
        kalman, Z = self.kalman, self._padded_Z()
        by_column = Z @ (self.run.predicted + kalman.update @ self.run.innovations)
        basis, *running = _running_regression(self._centred(len(self.theta)))
        estimates, covariances, unknown = (part[np.cumsum(kalman.seen.sum(axis=1))] for part in running)
        exposure = self._exposure(by_column, self.sample.X) @ basis
        values = by_column @ np.append(-self.theta, 1.0) + self.mean + (exposure @ estimates[:, :, None])[:, :, 0]
        variances = _quadratic(Z, kalman.P) - ((Z @ kalman.update) ** 2).sum(axis=2) + _quadratic(exposure, covariances)
        # Where a total gives the value away, only rounding is left of its exposure.
        undetermined = _depends_on(exposure, unknown) & (self._tidy(np.ones_like(values)) > 0)
        return np.where(undetermined, np.nan, values), np.where(undetermined, np.nan, self._tidy(variances))

    def shocks(self) -> tuple[Floats, Floats]:
        """The estimate of the shock that enters the first series in each period, and the estimate's variance.

        Where the disturbances take some periods to reach the series, as a slope's do, they count on arrival.
        """
        system, n = self.system, len(self.states)
        Z, delay = system.Z[0], 0
        while delay < self.own and not Z @ system.Q @ Z > 0:
            Z, delay = Z @ system.T, delay + 1
        direction = np.pad(system.Q @ Z, (0, self.states.shape[1] - self.own))
        by_column = direction @ self.kalman.scores(self.run)
        known = self.kalman.score_variances(direction)
        variances = known - ((by_column[:, :-1] @ self.root) ** 2).sum(axis=1)
        found = np.array([by_column @ np.append(-self.theta, 1.0), variances])
        found[:, ~(variances > ABSORBED * known)] = 0.0
        if not system.start_holds_shock:
            found[:, 0] = 0.0
        estimates, variances = np.pad(found, ((0, 0), (delay, 0)))[:, :n]
        return estimates, variances

    def recursive_beta(self) -> Floats:
        """β from the first observation, from the first two, and so on. NaN until those determine it."""
        basis, estimates, _, unknown = _running_regression(self._centred(len(self.theta)))
        rows = basis[self.diffuse :]
        return np.where(_depends_on(rows, unknown[1:]), np.nan, self.beta + estimates[1:] @ rows.T)

    def _centred(self, columns: int) -> Floats:
        """The first whitened columns, beside the residuals at the full sample's θ."""
        return np.column_stack([self.white[:, :columns], self.white @ np.append(-self.theta, 1.0)])

    def one_step(self, columns: int) -> tuple[list[Floats], list[Floats]]:
        """Each series' standardised prediction errors, and their variances before standardising.

        The first `columns` elements of θ are learnt along the way, and an observation that is spent on
        them gives NaN. The other elements keep their values from the full sample.
        """
        white = self._centred(columns)
        basis, estimates, covariances, unknown = _running_regression(white)
        rows = (white[:, :-1] @ basis)[:, None]
        inflation = 1.0 + _quadratic(rows, covariances[:-1])[:, 0]
        inflation[_depends_on(rows, unknown[:-1])[:, 0]] = np.nan
        errors = (white[:, -1] - (rows[:, 0] * estimates[:-1]).sum(axis=1)) / np.sqrt(inflation)
        variances = self.kalman.variances[self.kalman.seen] * inflation
        series = np.nonzero(self.kalman.seen)[1]
        picks = [series == i for i in range(len(self.sample.totals))]
        return [errors[pick] for pick in picks], [variances[pick] for pick in picks]

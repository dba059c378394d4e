"""`sutse`, `varma` and `aggregate_model`, against statsmodels.  python benchmarks/joint.py"""

import harness  # isort: skip

import json
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from statsmodels.datasets import macrodata
from statsmodels.tsa.statespace.mlemodel import MLEModel
from statsmodels.tsa.statespace.varmax import VARMAX

from tsdisagg2py.models import aggregate_model, sutse, varma

DATA = macrodata.load_pandas().data[["realgdp", "realinv"]].to_numpy()
Y = DATA[:168, 0].reshape(-1, 4).sum(axis=1)


class Sutse(MLEModel):
    """Default `sutse` on statsmodels' exact diffuse likelihood. The state is levels, slopes and three lags of y."""

    start_params = np.array([0.4, 0.6, 0.7, 0.04, 0.06, 0.07])

    def __init__(self, y: np.ndarray, x: np.ndarray) -> None:
        unit = np.array([np.diff(y).std() / 8, np.diff(x).std()])
        observed = np.column_stack([np.full(len(x), np.nan), x])
        observed[3 : 4 * len(y) : 4, 0] = y
        super().__init__(observed / unit, k_states=7, k_posdef=4, tolerance=0)
        self.units, self.ssm.filter_univariate = np.outer(unit, unit), True
        transition = np.eye(7, k=-1)
        transition[:5] = 0
        transition[:4, :4], transition[4, 0] = np.kron([[1, 1], [0, 1]], np.eye(2)), 1
        self["transition"], self["selection"] = transition, np.eye(7, 4)
        self["design"] = np.array([[1.0, 0, 0, 0, 1, 1, 1], [0, 1, 0, 0, 0, 0, 0]])
        self.ssm.initialize_components(a=np.zeros(7), Pinf=np.diag([1.0] * 4 + [0] * 3), Pstar=np.zeros((7, 7)))

    def update(self, params: np.ndarray, **_: object) -> None:
        root = np.zeros((4, 4))
        root[[0, 0, 1, 2, 2, 3], [0, 1, 1, 2, 3, 3]] = params
        self["state_cov"] = root @ root.T

    def covariances(self, params: np.ndarray) -> dict[str, np.ndarray]:
        self.update(params)
        both = self["state_cov"]
        return {"level_cov": both[:2, :2] * self.units, "slope_cov": both[2:, 2:] * self.units}


def by_fit(y: np.ndarray, x: np.ndarray) -> dict[str, np.ndarray]:
    """One start, as statsmodels' manual does it."""
    model = Sutse(y, x)
    return model.covariances(model.fit(disp=False, maxiter=500, return_params=True))


def by_bare_filter(y: np.ndarray, x: np.ndarray) -> dict[str, np.ndarray]:
    """One start, with SciPy calling the compiled filter past the model's wrappers."""
    model = Sutse(y, x)

    def descent(params: np.ndarray) -> float:
        model.update(params)
        return -model.ssm.loglike()

    return model.covariances(minimize(descent, model.start_params, method="L-BFGS-B").x)


def time_sutse(x: np.ndarray) -> None:
    ours = partial(sutse, Y, x)
    harness.report("sutse on 169 quarters, three starts", harness.seconds(ours), "s")
    for name, peer in (("statsmodels' fit", by_fit), ("its bare filter", by_bare_filter)):
        ratio = harness.speedup(ours, partial(harness.seconds, partial(peer, Y, x)))
        harness.report(f"  against one start of {name}", ratio, "times faster", least=2)
        harness.report("    log-likelihood higher by", ours().loglik - ours(params=peer(Y, x)).loglik, "")


def time_varma(complete: np.ndarray) -> None:
    changes = np.diff(complete, axis=0)
    changes /= changes.std(axis=0)  # VARMAX converges more slowly in the data's units
    theirs = partial(harness.seconds, lambda: VARMAX(changes, order=(0, 1), trend="n").fit(disp=False))
    for ma in ("diagonal", "full"):
        ours = partial(varma, Y, complete[:, 1], ma=ma)
        harness.report(f"varma (0, 1, 1) on 170 quarters, {ma}", harness.seconds(ours), "s")
        harness.report(
            "  against VARMAX on the complete data", harness.speedup(ours, theirs), "times faster", least=0.5
        )
    harness.report("varma (1, 1, 1)", harness.seconds(partial(varma, Y, complete[:, 1], order=(1, 1, 1))), "s")


def time_daily() -> None:
    """Six samples of 1,456 days, with totals of four days and of a quarter."""
    rng = np.random.default_rng(0)
    x = 100 + rng.normal(size=(6, 1456)).cumsum(axis=1)
    truth = 50 + 2 * x + 0.5 * rng.normal(size=x.shape).cumsum(axis=1)

    def fit_all(method: Callable, s: int) -> None:
        for own, indicator in zip(truth, x, strict=True):
            method(own.reshape(-1, s).sum(axis=1), indicator, s=s)

    for method in (sutse, varma):
        short, long = (harness.seconds(partial(fit_all, method, s)) for s in (4, 91))
        harness.report(f"{method.__name__} on days at s=91", long / short, "times the time at s=4", most=3)


def time_aggregation() -> None:
    tables = json.loads((Path(__file__).parent.parent / "reference_outputs/aggregation_tables.json").read_text())

    def run(model: dict) -> str:
        high = model["high_frequency"]
        return aggregate_model(high["ar"], high["ma"], high["sigma"], model["ratio"], beta=high.get("beta")).summary()

    slowest = max(harness.seconds(partial(run, model)) for model in tables["models"])
    harness.report("aggregate_model with its summary, the slowest of 11", 1e3 * slowest, "ms", most=50)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    time_sutse(DATA[:169, 1])
    time_varma(DATA[:170])
    time_daily()
    time_aggregation()

"""The modes that aggregation hides, and why (Casals, Jerez and Sotoca, 2009, Theorem 1)."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from tsdisagg2py.aggregation import period_weights
from tsdisagg2py.arrays import Floats
from tsdisagg2py.statespace.realisation import Realisation, aggregated, observable_span

STATIONARY = 1 - 1e-6
SAME = 1e-3  # roots this close are one: rounding scatters a repeated root
CAUSES = {
    "cancels": "a seasonal root adds up to zero over each period",
    "aliased": "different roots have the same s-th power",
    "transient": "a lag dies out within one period",
    "unseen": "the periods that are observed do not show it",
}


class HiddenMode(NamedTuple):
    """A mode of the high-frequency model that the aggregates do not show."""

    root: complex
    cause: str

    @property
    def is_stationary(self) -> bool:
        """Whether it dies out."""
        return abs(self.root) < STATIONARY


HiddenMode.root.__doc__ = "Its root at the low frequency: the s-th power of a high-frequency root."
HiddenMode.cause.__doc__ = "Why it is hidden: 'cancels', 'aliased', 'transient' or 'unseen'."


def aggregation_weights(series: list[tuple[str, int]], s: int) -> Floats:
    """J, period × output × series, from each series' type and period length. It has s/length outputs."""
    rows = [np.kron(np.eye(s // length), period_weights(type, length)[:, None]) for type, length in series]
    return np.concatenate([own[:, :, None] * np.eye(len(series))[i] for i, own in enumerate(rows)], axis=1)


def hidden_modes(model: Realisation, J: Floats) -> list[HiddenMode]:
    """For a minimal model. Ranks decide which modes are hidden; the theorem only explains them."""
    low, s = aggregated(model, J), len(J)
    seen = observable_span(low).basis
    if seen.shape[1] == len(seen):
        return []
    unseen = null_space(seen.T) if seen.size else np.eye(len(seen))
    roots = np.linalg.eigvals(model.F)
    has_flow = (np.count_nonzero(J, axis=0) > 1).any()
    hidden = unseen.T @ low.F @ unseen
    fading = _count_zero_roots(hidden)

    def cause(mode: complex) -> str:
        sources = roots[np.abs(roots**s - mode) < SAME]
        if has_flow and abs(mode - 1) < SAME and (np.abs(sources - 1) > SAME).any():
            return "cancels"
        return "aliased" if (np.abs(sources - sources[:1]) > SAME).any() else "unseen"

    modes = sorted(map(complex, np.linalg.eigvals(hidden)), key=lambda mode: -abs(mode))
    lasting = [HiddenMode(mode, cause(mode)) for mode in modes[: len(modes) - fading]]
    return lasting + [HiddenMode(0j, "transient")] * fading


def _count_zero_roots(F: Floats) -> int:
    """By peeling off null spaces, since the eigenvalues of a long Jordan block come out far from zero."""
    size = len(F)
    while len(F):
        _, strengths, axes = np.linalg.svd(F)
        kept = axes[strengths > 1e-8 * max(1.0, strengths[0])]
        if len(kept) == len(F):
            break
        F = kept @ F @ kept.T
    return size - len(F)

"""Moving averages and robust measures, down the columns of a matrix."""

from functools import lru_cache

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.ndimage import correlate1d

from tsdisagg2py.arrays import Floats

TINY = 1e-14
TEMPER = 0.5  # the power of the evidence, since no model is the true one
LONG_KERNEL = 200  # beyond this, the Fourier transform is faster


def moving(values: Floats, kernel: Floats, hold_ends: bool = True) -> Floats:
    """Σ kernel·values around each row. Beyond the ends, the values stay as they are, or else are zero."""
    if len(kernel) <= LONG_KERNEL:
        return correlate1d(values, kernel, axis=0, mode="nearest" if hold_ends else "constant")
    n, half = len(values), len(kernel) // 2
    margin = half if hold_ends else 0
    padded = values[np.clip(np.arange(-margin, n + margin), 0, n - 1)]
    size = next_fast_len(len(padded) + len(kernel), real=True)
    return irfft(rfft(padded.T, size) * rfft(kernel[::-1], size), size).T[margin + half : margin + half + n]


@lru_cache(maxsize=16)
def _gaussian(bandwidth: float) -> Floats:
    reach = int(4 * bandwidth + 0.5)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / bandwidth) ** 2)
    return kernel / kernel.sum()


def smooth(values: Floats, bandwidth: float, hold_ends: bool = True) -> Floats:
    """A Gaussian average."""
    return moving(values, _gaussian(bandwidth), hold_ends)


def median(values: Floats) -> Floats:
    """Several times faster than NumPy's on short columns."""
    ordered = np.sort(values, axis=0)
    return (ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def deviation(values: Floats) -> Floats:
    """The standard deviation about zero, were the values normal, without regard to outliers."""
    return 1.48 * median(np.abs(values)) + 1e-6

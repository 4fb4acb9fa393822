"""The sampled Gaussian and its derivatives."""

import math
from dataclasses import dataclass

import numpy as np

from .base import SmoothingKernel
from .filters import Stencil, Taps

#: In sigmas. Cut at SciPy's 4, the second derivative would be 1% off.
_TRUNCATE = 5


@dataclass(frozen=True, repr=False)
class Gaussian(SmoothingKernel):
    """The Gaussian kernel, as in `scipy.ndimage.gaussian_filter`.

    Its cost grows with `sigma`; that of `Deriche` and `ShenCastan` does not.

    Parameters
    ----------
    sigma : float
        Width of the smoothing, in pixels of the finest axis. Larger values ignore more noise
        and more detail.
    physical : bool
        Count `sigma` in the unit of the pixel size instead of in pixels.

    Notes
    -----
    The samples are corrected so that a constant, a ramp and a parabola give exact derivatives
    at any `sigma`, however small.
    """

    name = "gaussian"

    def _stencil(self, orders: tuple[int, ...], spacing: tuple[float, ...]) -> Stencil:
        return (tuple(map(_gaussian_taps, orders, self._sigmas(spacing))),)


def _gaussian_taps(order: int, sigma: float) -> Taps:
    k = np.arange(1.0, math.ceil(_TRUNCATE * sigma) + 1)
    # Relative to the first sample, which underflows for a small sigma.
    bell = np.exp((1 - k**2) / (2 * sigma**2))
    first = math.exp(-1 / (2 * sigma**2))
    smoothing = first * bell / (1 + 2 * first * bell.sum())
    if order == 0:
        weights = smoothing
    elif order == 1:
        weights = k * bell / (2 * np.sum(k**2 * bell))
    else:
        shape = (k**2 - 2 * np.sum(k**2 * smoothing)) * bell
        weights = shape / np.sum(k**2 * shape)
    # Weights too small to matter would make products denormal, which is slow.
    return Taps(order, tuple(np.where(np.abs(weights) > 1e-24, weights, 0.0).tolist()))

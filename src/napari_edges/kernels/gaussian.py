"""The sampled Gaussian and its derivatives."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.parameters import plain_signature
from .base import SmoothingKernel
from .filters import Stencil, Taps

#: In sigmas. Truncated at SciPy's 4, the second derivative would be 1% off.
_TRUNCATE = 5


@plain_signature
@dataclass(frozen=True, repr=False)
class Gaussian(SmoothingKernel):
    r"""The Gaussian kernel, as in `scipy.ndimage.gaussian_filter`.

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
    The weights of the smoothing and of the two derivatives at an offset of :math:`n` pixels, out
    to :math:`5\sigma`, are

    .. math:: g_n \propto e^{-n^2 / (2\sigma^2)} \qquad g'_n \propto n \, g_n \qquad
              g''_n \propto (n^2 - v) \, g_n

    where :math:`v = \sum_n n^2 g_n` is the variance of the sampled kernel. They are scaled to be
    exact on a constant, a ramp and a parabola at any `sigma`, however small.

    References
    ----------
    * F. Humbert, "Introduction au traitement numérique des images", 2007, section 5.3.6.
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

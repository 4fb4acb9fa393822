"""Curvature bias: how far smoothing shifts a curved edge inward, per unit of curvature."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...kernels import Kernel

_DIRECTIONS = 17


class CurvatureBias(NamedTuple):
    #: Along each axis, the variance that blurs an edge running that way, in its pixels.
    variances: NDArray[np.float64]
    #: The fraction of it that applies, as the normal's squared component goes from 1 (or 0) to ½.
    #: It is 1 for a Gaussian; a kernel with a sharper peak has less bias off the axes.
    shares: NDArray[np.float64]


@lru_cache(maxsize=32)
def curvature_bias(kernel: Kernel, spacing: tuple[float, ...]) -> CurvatureBias:
    finest = min(spacing)
    variances = [
        sum(_moment(slope, 1) * _moment(blur, 2) for slope, blur in terms) + 1 / 12  # Pixel blur.
        for terms in (kernel._profiles((1, 0), (finest, size)) for size in spacing)
    ]
    shares = np.ones(_DIRECTIONS)
    if kernel._recursions(spacing):
        ((blur,),) = kernel._profiles((0,), (finest,))
        along = [_variance_along(blur, square) for square in np.linspace(1, 0.5, _DIRECTIONS)]
        shares = np.add(along, 1 / 12) / (along[0] + 1 / 12)
    return CurvatureBias(np.array(variances), shares)


def _moment(mask: NDArray[np.float64], power: int) -> float:
    return float(mask @ (np.arange(mask.size) - mask.size // 2) ** power)


def _variance_along(blur: NDArray[np.float64], square: float) -> float:
    """The kernel's variance along an edge, weighted by the frequencies that locate the peak."""
    step = blur.size // 500 + 1
    offsets = (np.arange(blur.size) - blur.size // 2)[blur.size // 2 % step :: step]
    weights = blur[offsets + blur.size // 2]
    frequencies = np.linspace(0, min(np.pi, 1000 / blur.size), 400)
    cosine, sine = np.sqrt([square, 1 - square])
    # The Fourier transforms of the blur times 1, n and n², along each axis.
    x, y = (
        (weights * offsets ** np.arange(3)[:, None])
        @ np.exp(1j * np.outer(offsets, frequencies * c))
        for c in (cosine, sine)
    )
    spread = sine**2 * x[2] * y[0] - 2 * sine * cosine * x[1] * y[1] + cosine**2 * x[0] * y[2]
    # A peak is located by its second derivative, blurred by the pixel and by two differences.
    decisive = frequencies**2 * np.exp(-0.3 * frequencies**2)
    return float((decisive @ spread).real / (decisive @ (x[0] * y[0])).real)

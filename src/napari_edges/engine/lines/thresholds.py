"""The automatic high threshold of lines. The low one is half of it."""

import math

import numpy as np
from numpy.typing import NDArray

from ...kernels import Gaussian
from ..edges.thresholds import background_of
from ..source import Field, Source
from .ridges import strength_per_curvature

#: In standard deviations of the curvature, what white noise stays under at coarse scales.
_SAFETY = 5.5
#: The sigma under which averaging along the line takes off much of the noise.
_AVERAGED = 3.0
#: By the finest sigma, the quantile that tells wall-to-wall texture from the room between lines.
#: At coarser scales the averaging leaves more of a texture empty.
_QUIET = (1, 2, 4), (0.1, 0.28, 0.5)


def automatic_high(
    source: Source, strength: Field, region: NDArray[np.bool_], sigmas: list[float]
) -> float:
    """For a single frame, given its averaged strength. `docs/methods.md` has the rule."""
    noise, sample = background_of(source, strength, region, 2 * sigmas[-1])
    high = noise * max(_noise_gain(sigma, source.layout.stretch) for sigma in sigmas)
    if sample.size:
        share = np.interp(sigmas[0], *_QUIET)
        quiet, q50, q99 = np.quantile(sample, [share, 0.5, 0.99]).tolist()
        high = max(high, 45 * quiet, min(20 * q50, q99 / 4))
    # In a drawing, only this is left to tell lines from rounding.
    above = strength[(strength > high) & region]
    return max(high, float(np.quantile(above, 0.99)) / 20 if above.size else 0)


def _noise_gain(sigma: float, stretch: tuple[float, ...]) -> float:
    deviation = max(
        math.prod(math.hypot(*mask) for mask in Gaussian(sigma)._profiles(orders, stretch)[0])
        / size**2
        for orders, size in zip([(2, 0), (0, 2)], stretch, strict=True)
    )
    return _SAFETY * deviation * strength_per_curvature(sigma, 2) / math.hypot(1, _AVERAGED / sigma)

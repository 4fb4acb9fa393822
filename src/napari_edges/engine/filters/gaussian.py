"""A plane's Gaussian derivatives in a form that lets scales be compared, and their noise."""

import math
from itertools import combinations_with_replacement

import numpy as np

from ...kernels import Gaussian
from ..regions import Floats, Stretch
from ..source import Source
from .linear import combine_derivatives
from .noise import MEDIAN_DEVIATION


def derivatives(channels: Floats, order: int, sigma: float, stretch: Stretch) -> Floats:
    """As (component, channel, row, column), times the power of sigma that makes scales alike."""
    sums = [{along: sigma**order} for along in combinations_with_replacement((0, 1), order)]
    source = Source.of(channels, (1, 2), stretch, 0)
    return combine_derivatives(source, Gaussian(sigma), "nearest", sums)


def length_of(vectors: Floats | list[Floats]) -> Floats:
    """`hypot` takes ten times as long."""
    return np.asarray(np.sqrt(vectors[0] ** 2 + vectors[1] ** 2))


def slope_noise(channels: Floats, sigma: float) -> float:
    """The standard deviation that the pixels' noise gives the first `derivatives`."""
    twists = np.abs(np.diff(np.diff(channels, axis=1), axis=2))
    known = twists[np.isfinite(twists)]
    noise = float(np.median(known)) / (2 * MEDIAN_DEVIATION) if known.size else 0.0
    return noise / (math.sqrt(8 * math.pi) * sigma)

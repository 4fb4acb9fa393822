"""A kernel's false responses: its gain on white noise, and its ringing."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...kernels import Kernel
from ..borders import OUTSIDE, Mode, extend

#: The median size of normal noise, in standard deviations.
MEDIAN_DEVIATION = 0.6745


@lru_cache(maxsize=64)
def noise_gains(
    kernel: Kernel, shape: tuple[int, ...], spacing: tuple[float, ...], mode: Mode
) -> tuple[float, float]:
    """The gradient's largest standard deviation for unit noise: at the center, and at a border.

    A border that repeats pixels averages fewer of them, and so does a short axis.
    """
    axes = range(len(shape))
    profiles = [kernel._profiles(tuple(int(a == along) for a in axes), spacing) for along in axes]

    def gain(border: int | None) -> float:
        deviations = []
        for terms, size in zip(profiles, spacing, strict=True):
            overlap = np.ones((len(terms), len(terms)))
            for axis, length in enumerate(shape):
                position = 0 if axis == border else length // 2
                masks = np.array([_folded(term[axis], position, length, mode) for term in terms])
                overlap *= masks @ masks.T
            deviations.append(np.sqrt(max(overlap.sum(), 0)) / size)
        return float(max(deviations))

    return gain(None), max(map(gain, axes))


def _folded(
    mask: NDArray[np.float64], position: int, length: int, mode: Mode
) -> NDArray[np.float64]:
    """The weight of each pixel of an axis in the result at `position`."""
    sources = extend(position + np.arange(mask.size) - mask.size // 2, length, mode)
    inside = sources != OUTSIDE
    return np.bincount(sources[inside], mask[inside], length).astype(float)


@lru_cache(maxsize=64)
def ringing(kernel: Kernel, spacing: float) -> float:
    """The largest reversed slope beside a sharp step, as a fraction of the step's own."""
    masks = [mask for (mask,) in kernel._profiles((1,), (spacing,))]
    width = max(map(len, masks))
    slopes = -np.cumsum(np.sum([np.pad(mask, (width - len(mask)) // 2) for mask in masks], axis=0))
    return float(max(-np.min(slopes) / np.max(slopes), 0))

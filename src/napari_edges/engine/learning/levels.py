"""Bringing each channel of a frame to a range of about 0 to 1, whatever its gain and offset."""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..holes import fill_holes
from ..source import Field, centered_lattice

_SAMPLES = 2**17
#: Of a larger frame, which may have to come from a disk, only some patches are read.
_LARGEST_READ, _PATCHES, _PATCH_SIDE = 4096**2, 8, 64
#: Far beyond anything that a net has seen, and safe to square.
_FARTHEST = 1e3


class Levels(NamedTuple):
    """For each channel, half of the value that becomes 0, and half of the step that becomes 1.

    Halves of any two floats have a finite difference.
    """

    lows: NDArray[np.float64]
    spreads: NDArray[np.float64]

    @classmethod
    def of(cls, read: Callable[[tuple[slice, ...]], Any], shape: tuple[int, ...]) -> Self:
        """`read` gives all channels on a lattice of a frame."""
        if math.prod(shape) > _LARGEST_READ:
            boxes = list(itertools.product(*map(_patches_along, shape)))
        else:
            step = max(math.ceil(math.sqrt(math.prod(shape) / _SAMPLES) - 0.5), 1)
            boxes = [tuple(centered_lattice(length, step) for length in shape)]
        parts = [read(box) for box in boxes]
        join: Any = np.ma.concatenate
        sample = join([part.reshape(len(part), -1) for part in parts], axis=1)
        return cls(*np.transpose([_range_of(channel) for channel in sample]))

    @classmethod
    def of_frame(cls, channels: NDArray[Any]) -> Self:
        return cls.of(lambda box: channels[:, *box], channels.shape[1:])

    @property
    def is_blank(self) -> bool:
        return not self.spreads.any()

    def applied(self, pixels: NDArray[Any]) -> tuple[Field, NDArray[np.bool_] | None]:
        """Channels in float32 with any holes filled, and the pixels at which one is missing."""
        planes, holes = np.empty(pixels.shape, np.float32), None
        with np.errstate(over="ignore", invalid="ignore"):
            for plane, own, low, spread in zip(planes, np.ma.getdata(pixels), *self, strict=True):
                steps = (np.multiply(own, 0.5, dtype=float) - low) / (spread or np.inf)
                np.clip(steps, -_FARTHEST, _FARTHEST, out=plane)
        if pixels.dtype.kind == "f" or np.ma.isMaskedArray(pixels):
            holes = np.ma.getmaskarray(pixels) | ~np.isfinite(np.ma.getdata(pixels))
        if holes is None or not holes.any():
            return planes, None
        return fill_holes(planes[None], holes[None], planes.dtype, False)[0], holes.any(axis=0)


def _patches_along(length: int) -> list[slice]:
    if length <= _PATCHES * _PATCH_SIDE:
        return [slice(0, length)]
    starts = ((2 * n + 1) * (length - _PATCH_SIDE) // (2 * _PATCHES) for n in range(_PATCHES))
    return [slice(start, start + _PATCH_SIDE) for start in starts]


def _range_of(channel: NDArray[Any]) -> tuple[float, float]:
    """A few small objects on a wide background still count, and hot pixels do not."""
    values = np.multiply(np.ma.compressed(channel), 0.5, dtype=float)
    values = values[np.isfinite(values)]
    if not values.size:
        return 0.0, 0.0
    lowest, low, high, highest = np.percentile(values, [0.02, 1, 99.5, 99.98]).tolist()
    return low, max(high - low, (highest - lowest) / 2) or float(np.ptp(values))

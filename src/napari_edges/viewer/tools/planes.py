"""One plane of a layer, reduced to as many pixels as can be drawn quickly."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...core.checks import real_array
from ..inputs.source import LayerSource

#: A longer side is read with a stride, so that a plane of any size fits in memory.
_MAX_READ = 4096


@dataclass(frozen=True, eq=False)
class Plane:
    """Means of blocks of a source that has length 1 along all but two `axes`.

    Attributes
    ----------
    values : ndarray
        Rows, columns and channels.
    first, step : ndarray
        Where the first block's center lies, and how far the next is, in the source's pixels.
    """

    source: LayerSource
    axes: tuple[int, int]
    values: NDArray[np.float64]
    first: NDArray[np.float64]
    step: NDArray[np.int64]

    @classmethod
    def of(cls, source: LayerSource, axes: tuple[int, int], side: int) -> Self:
        strides = [math.ceil(length / _MAX_READ) for length in source.shape]
        sampled = source.data[tuple(slice(None, None, stride) for stride in strides)]
        pixels = replace(source, data=sampled).pixels()
        real_array(pixels)
        shape = np.array([pixels.shape[axis] for axis in axes])
        block = -(-shape // side)
        rows, columns = shape // block
        whole = pixels.reshape(*shape, -1)[: rows * block[0], : columns * block[1]]
        blocks = whole.reshape(rows, block[0], columns, block[1], -1)
        with np.errstate(invalid="ignore"):
            values = np.ma.filled(blocks.mean(axis=(1, 3), dtype=np.float64), np.nan)
        stride = np.array([strides[axis] for axis in axes])
        return cls(source, axes, values, stride * (block - 1) / 2, stride * block)

    @property
    def pixel_size(self) -> NDArray[np.float64]:
        """That of the source, along both axes."""
        return np.array([self.source.geometry.sizes[axis] for axis in self.axes])

    @property
    def spacing(self) -> tuple[float, ...]:
        """That of `values`."""
        return tuple(self.pixel_size * self.step)

    def points(self, indices: NDArray[Any]) -> NDArray[np.float64]:
        """From rows and columns of `values` to coordinates of the source."""
        return self.lifted(self.first + indices * self.step)

    def lifted(self, pairs: NDArray[Any]) -> NDArray[np.float64]:
        """Pairs along `axes`, with zeros for the source's other axes."""
        full = np.zeros((len(pairs), len(self.source.shape)))
        full[:, self.axes] = pairs
        return full

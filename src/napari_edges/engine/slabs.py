"""How frames are cut into slabs that fit the cache, and where a slab's pixels lie in memory."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .simd import WIDE

#: Samples in a slab: enough to hide Python's overhead, few enough to stay in the cache.
SLAB_SIZE = 2**19
#: A frame is cut into up to this many slabs of that size. Beyond that, they grow to twice it.
_ENOUGH_SLABS = 16


class Cut(NamedTuple):
    """A slab's extent: several whole frames, or a range along one frame's first filtered axis."""

    frames: slice
    rows: slice

    @property
    def origin(self) -> tuple[int, int]:
        """Its first frame and row, which tell it from the others."""
        return self.frames.start, self.rows.start

    @property
    def thickness(self) -> int:
        return int(self.rows.stop - self.rows.start)


def cut_frames(
    frames: int, shape: tuple[int, ...], channels: int, thinnest: int, halo: int = 0
) -> list[list[Cut]]:
    """Cut frames of `shape` into slabs, grouped by frame. 1-D frames are never cut."""
    size, length = math.prod(shape) * channels, shape[0]
    count = round(size / SLAB_SIZE)
    count = min(count, max(count // 2, _ENOUGH_SLABS), length // thinnest) if len(shape) > 1 else 1
    # Symmetric cuts give a flipped image the same rounding errors.
    count -= length % 2 == 1 and count % 2 == 0
    if count <= 1:
        # Wide halos around small frames would take far more room than the frames.
        padded = math.prod(side + 2 * halo for side in shape) * channels
        batch = max(SLAB_SIZE // max(size, padded // 4), 1)
        return [
            [Cut(slice(first, min(first + batch, frames)), slice(0, length))]
            for first in range(0, frames, batch)
        ]
    half = [index * length // count for index in range(count // 2 + 1)]
    bounds = sorted({*half, *(length - bound for bound in half)})
    return [
        [Cut(slice(frame, frame + 1), slice(*pair)) for pair in itertools.pairwise(bounds)]
        for frame in range(frames)
    ]


#: Where each channel starts in a buffer.
Channels = tuple[int, ...] | NDArray[np.intp]


def channel_starts(count: int, step: int, *, unrolled: bool = False) -> Channels:
    """A tuple for one channel, or if `unrolled` for three. Each length compiles on its own."""
    if count == 1 or (count == 3 and unrolled):
        return tuple(range(0, count * step, step))
    return np.arange(count) * step


def is_gray(channels: Channels) -> bool:
    return isinstance(channels, tuple) and len(channels) == 1


class Rows(NamedTuple):
    """The runs of pixels that a loop visits in a flat buffer, frame after frame."""

    starts: NDArray[np.intp]
    width: int
    per_frame: int


@dataclass(frozen=True)
class Geometry:
    """One channel of a slab as a flat buffer, with a halo (extra pixels) around each frame.

    The loops handle 2-D and 3-D only, so a 1-D frame is a plane of one row, with a stride of 0.
    """

    frames: int
    shape: tuple[int, ...]
    halo: int

    @cached_property
    def extents(self) -> tuple[int, ...]:
        """The length of each filtered axis, halo included."""
        return tuple(length + 2 * self.halo for length in self.shape)

    @cached_property
    def padded(self) -> tuple[int, ...]:
        """The buffer's shape. Rows span an odd number of cache lines, to avoid cache conflicts."""
        return (self.frames, *self.extents[:-1], (math.ceil(self.extents[-1] / WIDE) | 1) * WIDE)

    @cached_property
    def size(self) -> int:
        return math.prod(self.padded)

    @cached_property
    def strides(self) -> tuple[int, ...]:
        steps = tuple(math.prod(self.padded[axis + 2 :]) for axis in range(len(self.shape)))
        return steps if len(steps) > 1 else (0, 1)

    def interior(self, buffer: NDArray[Any], count: int = 1) -> NDArray[Any]:
        """The pixels of `count` consecutive buffers, as ``(frames, count, *shape)``."""
        whole = buffer[: count * self.size].reshape(count, *self.padded).swapaxes(0, 1)
        return whole[:, :, *(slice(self.halo, self.halo + n) for n in self.shape)]

    def rows(self, ring: int = 0) -> Rows:
        """The slab's own pixels, and `ring` more on every side."""
        return _rows(self, ring)


@lru_cache(maxsize=64)
def _rows(geometry: Geometry, ring: int) -> Rows:
    *leading, pitch = geometry.padded
    first = geometry.halo - ring
    starts = np.arange(first, geometry.size, pitch).reshape(leading)
    starts = starts[:, *(slice(first, extent - first) for extent in leading[1:])]
    return Rows(starts.flatten(), geometry.shape[-1] + 2 * ring, starts[0].size)


@lru_cache(maxsize=64)
def neighbors(strides: tuple[int, ...]) -> tuple[int, ...]:
    """The offsets to all of a pixel's neighbors, diagonals included."""
    offsets = map(sum, itertools.product(*((-stride, 0, stride) for stride in strides)))
    return tuple(offset for offset in offsets if offset)


shared_geometry = lru_cache(maxsize=64)(Geometry)

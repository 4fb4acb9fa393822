"""The slopes of the last few layers (rows, or planes in 3-D) of a slab, as a loop moves down it.

They take so little room that they stay in the cache between being measured and being compared.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..driver import Slab
from ..filters.derivatives import Vector
from ..simd import LANES, WIDE, Lanes, load, maximum, minimum, span, store, where
from ..source import Field

#: A window's fields. The direction's components come last.
MAGNITUDE, SECOND, DIRECTION = range(3)


class Window(NamedTuple):
    """Room for the layers, and where they come from."""

    values: Field
    #: Room to list the vectors of a row.
    listed: NDArray[np.intp]
    #: The elements in one field of one layer.
    size: int
    #: How many layers are needed on each side of a pixel's own.
    margin: int
    #: The slab's frames, and the layers, rows and columns of each, without the ring.
    shape: tuple[int, int, int, int]
    strides: tuple[int, ...]
    #: Where the ring starts in the slab's buffers, and how far apart frames are.
    first: int
    frame_size: int


def window_on(slab: Slab) -> Window:
    geometry, ring = slab.geometry, slab.plan.ring
    *leading, width = geometry.shape
    layers, height = (*leading, 1, 1)[:2]
    size, margin = geometry.strides[0] or geometry.padded[-1], ring if leading else 0
    fields = DIRECTION + len(geometry.strides)
    values = slab.scratch.take(WIDE + (2 * margin + 1) * fields * size, slab.plan.dtype)
    shape = geometry.frames, layers, height, width
    first = (geometry.halo - ring) * sum(geometry.strides)
    listed = slab.scratch.take(width // LANES, np.dtype(np.intp))
    frame_size = geometry.size // geometry.frames
    return Window(values, listed, size, margin, shape, geometry.strides, first, frame_size)


class Layer:
    """In a loop: one layer of a frame, counted from the start of the ring."""

    def __init__(self, window: Window, ring: int, frame: int, index: int, slot: int) -> None:
        """`slot` is its place in the window, which is used in a circle."""
        self.window, self.frame, self._ring = window, frame, ring
        self.ndim = len(window.strides)
        #: Where the layer starts in the slab's buffers.
        self.origin = window.first + frame * window.frame_size + index * window.strides[0]
        depth, step = 2 * window.margin + 1, (DIRECTION + self.ndim) * window.size
        #: Where this layer and its neighbors are in the window, by their distance.
        self.starts = {}
        for distance in range(-ring, ring + 1):
            near = slot + maximum(minimum(distance, window.margin), -window.margin)
            near = where(near < 0, near + depth, where(near >= depth, near - depth, near))
            self.starts[distance] = WIDE + near * step

    def rows(self, *, with_ring: bool) -> Iterator[Lanes]:
        """Where each row starts within the layer, ring included."""
        if self.ndim == 2:
            yield 0
            return
        skipped = 0 if with_ring else self._ring
        for row in span(skipped, self.window.shape[2] + 2 * self._ring - skipped):
            yield row * self.window.strides[1]

    def columns(self) -> Iterator[Lanes]:
        return span(0, self.window.shape[3] + 2 * self._ring, LANES)


class Spot(NamedTuple):
    """In a loop: a vector of pixels, `at` from the start of a layer."""

    layer: Layer
    at: int

    def read(self, field: Lanes, shift: tuple[int, ...] = (0, 0, 0)) -> Lanes:
        """A field's values, some pixels away along each axis."""
        return load(self.layer.window.values, self._index(field, shift))

    def direction(self, shift: tuple[int, ...] = (0, 0, 0)) -> Vector:
        return tuple(self.read(DIRECTION + axis, shift) for axis in range(self.layer.ndim))

    def write(self, field: int, *values: Lanes) -> None:
        for index, value in enumerate(values):
            store(self.layer.window.values, self._index(field + index, (0, 0, 0)), value)

    def _index(self, field: Lanes, shift: tuple[int, ...]) -> Lanes:
        layer = self.layer
        start = layer.starts[shift[0]] + field * layer.window.size
        if layer.ndim == 3 and shift[1]:
            start += shift[1] * layer.window.strides[1]
        return start + self.at + shift[-1]

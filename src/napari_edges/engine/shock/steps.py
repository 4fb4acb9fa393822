"""The steps of the shock filters, each from one padded copy of the image into another."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import slabs
from ..jit import Static, static
from ..simd import (
    LANES,
    like,
    load,
    maximum,
    minimum,
    multiply_add,
    span,
    sqrt,
    store_within,
    vectorized,
)
from ..source import Field, Source
from ..threads import for_each
from .sides import find_sides

#: For each filtered axis: its stride, and the finest pixel size divided by its own.
Neighbors = tuple[tuple[int, float], ...]


def diffusion_steps(time: float, ndim: int) -> int:
    """An explicit step of the heat equation is stable up to 1 / (2 ndim)."""
    return math.ceil(time * 2 * ndim)


class _Padded:
    """Frames with one more pixel on every side, in a flat array that loops can overrun."""

    def __init__(self, shape: tuple[int, ...], dtype: Any) -> None:
        frames, channels, *frame_shape = shape
        padded = (channels, frames, *(length + 2 for length in frame_shape))
        self.strides = [math.prod(padded[axis:]) for axis in range(3, len(padded) + 1)]
        self.first, self.channel_size = sum(self.strides), math.prod(padded[1:])
        size = math.prod(padded)
        self.flat = np.zeros(size + 2 * self.first + LANES, dtype)
        self._whole = self.flat[self.first : self.first + size].reshape(padded).swapaxes(0, 1)
        self.pixels = self._whole[:, :, *[slice(1, -1)] * len(frame_shape)]

    def repeat_borders(self) -> None:
        for axis in range(2, self._whole.ndim):
            lines = self._whole.swapaxes(0, axis)
            lines[0], lines[-1] = lines[1], lines[-2]


class ShockFilter:
    """A shock filter's state. Each step keeps every pixel within the range of its neighbors."""

    def __init__(self, source: Source) -> None:
        source.repair()
        self._source, shape = source, source.pixels.shape
        self._now, self._next = _Padded(shape, source.dtype), _Padded(shape, source.dtype)
        self._now.pixels[...] = source.pixels
        self._now.repeat_borders()
        self._evolved = False
        self._sides = _Padded(shape, np.int8)
        self._normals: _Padded | None = None
        # Differences per unit of spacing would break the stability (CFL) bound on the step.
        shares = [min(source.layout.spacing) / size for size in source.layout.spacing]
        self._neighbors = tuple(zip(self._now.strides, shares, strict=True))

    def locate_edges(self, sigma: float, threshold: float, *, keep_normals: bool) -> None:
        """Decide, for the steps that follow, which way each pixel moves."""
        source = self._source
        if keep_normals and self._normals is None:
            frames, _, *frame_shape = source.pixels.shape
            self._normals = _Padded((frames, source.ndim, *frame_shape), source.dtype)
        current = Source(source.layout, self._now.pixels)
        current.regular, current.exact = True, source.exact and not self._evolved
        thresholds = np.full(source.layout.frames, threshold)
        if source.exponents is not None:
            thresholds = np.ldexp(thresholds, -source.exponents)
        normals = self._normals.pixels if self._normals else None
        find_sides(current, sigma, thresholds, self._sides.pixels, normals)

    def sharpen(self, step: float) -> None:
        """Rudin's step: erode on the dark side of an edge, and dilate on the bright side."""
        self._advance(_shock_step, self._sides.flat, -step, static(False))

    def soften(self, step: float) -> None:
        """The reverse of `sharpen`, where the image is monotonic: half of a morphological step."""
        self._advance(_shock_step, self._sides.flat, step, static(True))

    def diffuse_along_edges(self, time: float) -> None:
        assert self._normals is not None
        normals = self._normals
        count = diffusion_steps(time, self._source.ndim)
        for _ in range(count):
            self._advance(_diffusion_step, normals.flat, normals.channel_size, time / count)

    def result(self) -> Field:
        source = self._source
        del self._next  # Makes room for the copy.
        frames = self._now.pixels + source.base if source.base else self._now.pixels
        source.restore(frames, slice(None), slice(None))
        return source.layout.from_frames(frames)

    def _advance(self, loop: Callable[..., None], *arguments: Any) -> None:
        now, after, size = self._now, self._next, self._now.channel_size

        def work(piece: tuple[int, int]) -> None:
            channel, start = piece
            extent = now.first + start, now.first + min(start + 4 * slabs.SLAB_SIZE, size)
            loop(now.flat, channel * size, extent, self._neighbors, *arguments, after.flat)

        channels = range(self._source.layout.channels)
        for_each(
            work, [(c, start) for c in channels for start in range(0, size, 4 * slabs.SLAB_SIZE)]
        )
        after.repeat_borders()
        self._now, self._next, self._evolved = after, now, True


@vectorized
def _shock_step(
    values: Field,
    shift: int,
    extent: tuple[int, int],
    neighbors: Neighbors,
    sides: NDArray[np.int8],
    step: float,
    monotonic: Static,
    out: Field,
) -> None:
    end = shift + extent[1]
    for at in span(shift + extent[0], end, LANES):
        center = load(values, at)
        side = like(load(sides, at), center)
        total = like(0, center)
        for stride, share in neighbors:
            forward = load(values, at + stride) - center
            backward = center - load(values, at - stride)
            if monotonic:
                slope = maximum(minimum(forward, backward), -maximum(forward, backward))
            else:  # Brockett and Maragos's upwind difference.
                slope = maximum(-side * forward, side * backward)
            slope = maximum(slope, 0) * share
            total = multiply_add(slope, slope, total)
        store_within(out, at, end - at, multiply_add(side * step, sqrt(total), center))


@vectorized
def _diffusion_step(
    values: Field,
    shift: int,
    extent: tuple[int, int],
    neighbors: Neighbors,
    normals: Field,
    size: int,
    time: float,
    out: Field,
) -> None:
    """Add (ΔI − I_ξξ) · time, clamped to the range of the neighbors so that it cannot ring."""
    for pixel in span(extent[0], extent[1], LANES):
        at = shift + pixel
        lowest = highest = center = load(values, at)
        total = like(0, center)
        for axis in range(len(neighbors)):
            stride, share = neighbors[axis]
            u = load(normals, pixel + axis * size)
            ahead, behind = load(values, at + stride), load(values, at - stride)
            lowest = minimum(lowest, minimum(ahead, behind))
            highest = maximum(highest, maximum(ahead, behind))
            total += ((ahead - center) + (behind - center)) * (1 - u * u) * (share * share)
            for other in range(axis):
                across, other_share = neighbors[other]
                mixed = load(values, at + stride + across) - load(values, at + stride - across)
                mixed -= load(values, at - stride + across) - load(values, at - stride - across)
                total -= mixed * u * load(normals, pixel + other * size) * (share * other_share / 2)
        result = minimum(maximum(multiply_add(total, time, center), lowest), highest)
        store_within(out, at, extent[1] - pixel, result)

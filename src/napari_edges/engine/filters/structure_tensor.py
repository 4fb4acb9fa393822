"""Magnitude, direction and second directional derivative from the channels' structure tensor."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...kernels import KernelLike
from ..borders import Mode
from ..driver import Plan, Slab, first_derivatives
from ..jit import Static, static
from ..scratch import aligned_empty
from ..simd import LANES, WIDE, prefetch, span, store, store_within, vectorized
from ..slabs import Rows
from ..source import Field, Source
from .derivatives import DerivativeReader, Derivatives, prefetch_ahead
from .eigen import oriented_at, principal_gradient_at, store_vector


class Slopes(NamedTuple):
    """A slab's derivatives, per pixel of the finest axis. Components lie `size` apart."""

    magnitude: Field
    direction: Field
    second: Field
    size: int


def measure(slab: Slab, derivatives: Derivatives, *, by_sum: bool, second: bool = False) -> Slopes:
    """The magnitude, direction and `second` directional derivative on a slab and its ring."""
    geometry = slab.geometry
    buffers = slab.buffer(), slab.buffer(len(geometry.strides)), slab.buffer(second)
    # Shifted so that the loop's stores, which start one pixel into a row, are aligned.
    size, direction, change = (buffer[LANES - 1 :] for buffer in buffers)
    slopes = Slopes(size, direction, change, geometry.size)
    flags = by_sum, static(second)
    _measure(derivatives, geometry.strides, geometry.rows(slab.plan.ring), *flags, slopes)
    return slopes


def _combined(plan: Plan, write: Callable[[Slab, Field], None]) -> Field:
    layout = plan.source.layout
    result = aligned_empty((layout.frames, *layout.frame_shape), plan.source.dtype)
    plan.run(lambda slab: write(slab, result[slab.cut]))
    return layout.combined().from_frames(result)


def magnitude(source: Source, kernel: KernelLike, mode: Mode) -> Field:
    plan = Plan(source, kernel, mode, order=1)
    reader = DerivativeReader(plan)

    def write(slab: Slab, block: Field) -> None:
        geometry = slab.geometry
        rows, gain = geometry.rows(), 1 / plan.finest
        _magnitude(reader.read(slab), geometry.strides, rows, gain, block.reshape(-1))
        source.restore(block, *slab.cut)

    return _combined(plan, write)


def strongest_channel(source: Source, kernel: KernelLike, mode: Mode, *, summed: bool) -> Field:
    """The gradient's L1 norm if `summed`, else its maximum norm, in the strongest channel."""

    def write(slab: Slab, block: Field) -> None:
        channels, size = source.layout.channels, slab.geometry.size
        buffer, strongest = slab.buffer(source.ndim), 0.0
        slopes = slab.geometry.interior(buffer, source.ndim)
        for channel in range(channels):
            for axis, along in enumerate(first_derivatives(source.ndim)):
                slab.derive(channel, {along: 1.0}, buffer[axis * size :])
            np.abs(slopes, out=slopes)
            strongest = np.maximum(strongest, slopes.sum(axis=1) if summed else slopes.max(axis=1))
        slab.deliver(np.asarray(strongest), 1, block)

    return _combined(Plan(source, kernel, mode, order=1), write)


def angle(source: Source, kernel: KernelLike, mode: Mode) -> Field:
    plan = Plan(source, kernel, mode, order=1)
    reader = DerivativeReader(plan)

    def write(slab: Slab, block: Field) -> None:
        slopes = measure(slab, reader.read(slab), by_sum=True)
        direction = slab.geometry.interior(slopes.direction, 2)
        direction += 0.0  # Turns −0 into 0, or flat areas would show ±π.
        np.arctan2(direction[:, 0], direction[:, 1], out=block, casting="same_kind")
        source.restore(block, *slab.cut, scaled=False)

    return _combined(plan, write)


def second_directional(source: Source, kernel: KernelLike, mode: Mode) -> Field:
    plan = Plan(source, kernel, mode, order=2)
    reader = DerivativeReader(plan)

    def write(slab: Slab, block: Field) -> None:
        slopes = measure(slab, reader.read(slab), by_sum=True, second=True)
        slab.deliver(slab.geometry.interior(slopes.second)[:, 0], 2, block)

    return _combined(plan, write)


@vectorized
def _magnitude(
    source: Derivatives, strides: tuple[int, ...], rows: Rows, gain: float, out: Field
) -> None:
    for row in span(rows.starts.size):
        start = rows.starts[row]
        for x in span(0, rows.width, LANES):
            prefetch_ahead(source, start + x, strides)
            prefetch(out, row * rows.width + x + 32 * WIDE)
            value, _ = principal_gradient_at(source, start + x, strides)
            store_within(out, row * rows.width + x, rows.width - x, value * gain)


@vectorized
def _measure(
    source: Derivatives,
    strides: tuple[int, ...],
    rows: Rows,
    by_sum: bool,
    with_second: Static,
    out: Slopes,
) -> None:
    for start in rows.starts:
        for at in span(start, start + rows.width, LANES):
            size, u, change = oriented_at(
                source, at, strides, by_sum=by_sum, with_second=bool(with_second)
            )
            store(out.magnitude, at, size)
            store_vector(out.direction, at, out.size, u)
            if with_second:
                store(out.second, at, change)

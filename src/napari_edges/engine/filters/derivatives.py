"""A slab's gradient and Hessian, as compiled loops read them.

Most kernels end in a stencil three pixels wide, which is cheaper to evaluate on the fly than to
store and read back. Wider stencils are filtered into buffers first.
"""

from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from ...kernels.filters import Stencil
from ..driver import Along, Plan, Slab, first_derivatives, second_derivatives
from ..jit import Static, inlined, static
from ..simd import Lanes, load, multiply_add
from ..slabs import Channels, channel_starts
from ..source import Field

#: Smoothing weights across a difference: center, sides along each other axis, and corners.
Blend = tuple[float, float, float, float]
Vector = tuple[Lanes, ...]

_SLOPE, _CURVATURE, _MIXED = range(3)


class Derivatives(NamedTuple):
    """The smoothed image and its `blends`, or if `stored` the derivatives, `size` apart."""

    values: Field
    stored: Static
    size: int
    channels: Channels
    blends: tuple[Blend, ...]


class DerivativeReader:
    """Makes the `Derivatives` of each slab of a plan."""

    def __init__(self, plan: Plan) -> None:
        ndim = max(plan.source.ndim, 2)
        # The loops treat a 1-D image as the last axis of a plane.
        shift = ndim - plan.source.ndim
        self._alongs = [
            tuple(axis - shift for axis in along)
            for along in first_derivatives(ndim) + second_derivatives(ndim)
        ]
        blends = [
            _blend(plan.stencils[along], along, plan.per_finest_pixel(along))
            if along in plan.stencils
            else (0.0,) * 4
            for along in self._alongs
        ]
        self._stored = None in blends
        self._blends = tuple(blend or (0.0, 0.0, 0.0, 0.0) for blend in blends)
        self._alongs = [along for along in self._alongs if len(along) <= plan.order]

    def read(self, slab: Slab) -> Derivatives:
        size, channels = slab.geometry.size, slab.plan.source.layout.channels
        if not self._stored:
            starts = channel_starts(channels, size)
            return Derivatives(slab.field, static(False), size, starts, self._blends)
        step = len(self._alongs) * size
        values = slab.buffer(channels * len(self._alongs))
        for channel in range(channels):
            for index, along in enumerate(self._alongs):
                target = values[channel * step + index * size :]
                if along in slab.plan.stencils:
                    slab.derive(channel, {along: 1.0}, target)
                else:
                    target[:size] = 0
        return Derivatives(values, static(True), size, channel_starts(channels, step), self._blends)


@lru_cache(maxsize=256)
def _blend(stencil: Stencil, along: Along, gain: float) -> Blend | None:
    """The weights of a 3-pixel central difference smoothed across; None for any other stencil."""
    for term in stencil:
        for axis, taps in enumerate(term):
            if len(taps.weights) > 1 or (taps.order == 1) != (along.count(axis) == 1):
                return None
    masks = [[np.pad(taps.dense(), 1 - len(taps.weights)) for taps in term] for term in stencil]
    mask = np.sum([reduce(np.multiply.outer, factors) for factors in masks], axis=0)
    across = mask[*(2 if axis in along else slice(1, 3) for axis in range(mask.ndim))]
    center, first, second, corner = [*(gain * across.T.ravel()).tolist(), 0.0, 0.0, 0.0][:4]
    return center, first, second, corner


@inlined
def _difference(values: Field, at: int, kind: int, step: int, other: int) -> Lanes:
    if kind == _MIXED:
        ahead = load(values, at + step + other) - load(values, at + step - other)
        return ahead - (load(values, at - step + other) - load(values, at - step - other))
    ahead, behind = load(values, at + step), load(values, at - step)
    if kind == _SLOPE:
        return ahead - behind
    center = load(values, at)
    return (ahead - center) + (behind - center)


@inlined
def _across(
    values: Field, at: int, kind: int, step: int, other: int, side: int, weights: tuple[float, ...]
) -> Lanes:
    """A weighted sum of a difference and those on both sides of it."""
    sides = _difference(values, at - side, kind, step, other)
    sides += _difference(values, at + side, kind, step, other)
    return multiply_add(sides, weights[1], _difference(values, at, kind, step, other) * weights[0])


@inlined
def _across_twice(
    values: Field, at: int, kind: int, step: int, first: int, second: int, blend: Blend
) -> Lanes:
    inner, outer = (blend[0], blend[1]), (blend[2], blend[3])
    sides = _across(values, at - second, kind, step, step, first, outer)
    sides += _across(values, at + second, kind, step, step, first, outer)
    return sides + _across(values, at, kind, step, step, first, inner)


@inlined
def _pure(
    source: Derivatives, at: int, strides: tuple[int, ...], kind: int, blends: tuple[Blend, ...]
) -> Vector:
    """The first or second derivative along each axis."""
    values = source.values
    if len(strides) == 2:
        y, x = strides
        return (
            _across(values, at, kind, y, y, x, (blends[0][0], blends[0][1])),
            _across(values, at, kind, x, x, y, (blends[1][0], blends[1][1])),
        )
    z, y, x = strides
    return (
        _across_twice(values, at, kind, z, y, x, blends[0]),
        _across_twice(values, at, kind, y, z, x, blends[1]),
        _across_twice(values, at, kind, x, z, y, blends[2]),
    )


@inlined
def load_vector(values: Field, at: int, size: int, strides: tuple[int, ...]) -> Vector:
    if len(strides) == 2:
        return load(values, at), load(values, at + size)
    return load(values, at), load(values, at + size), load(values, at + 2 * size)


@inlined
def gradient_at(source: Derivatives, at: int, strides: tuple[int, ...]) -> Vector:
    if not source.stored:
        return _pure(source, at, strides, _SLOPE, source.blends)
    return load_vector(source.values, at, source.size, strides)


@inlined
def hessian_at(source: Derivatives, at: int, strides: tuple[int, ...]) -> tuple[Vector, Vector]:
    """The diagonal, and the rest of the upper triangle."""
    values, size, blends = source.values, source.size, source.blends
    if len(strides) == 2:
        if source.stored:
            diagonal = load(values, at + 2 * size), load(values, at + 4 * size)
            return diagonal, (load(values, at + 3 * size),)
        mixed = _difference(values, at, _MIXED, strides[0], strides[1]) * blends[3][0]
        return _pure(source, at, strides, _CURVATURE, (blends[2], blends[4])), (mixed,)
    if source.stored:
        return (
            (load(values, at + 3 * size), load(values, at + 6 * size), load(values, at + 8 * size)),
            (load(values, at + 4 * size), load(values, at + 5 * size), load(values, at + 7 * size)),
        )
    z, y, x = strides
    return _pure(source, at, strides, _CURVATURE, (blends[3], blends[6], blends[8])), (
        _across(values, at, _MIXED, z, y, x, (blends[4][0], blends[4][1])),
        _across(values, at, _MIXED, z, x, y, (blends[5][0], blends[5][1])),
        _across(values, at, _MIXED, y, x, z, (blends[7][0], blends[7][1])),
    )

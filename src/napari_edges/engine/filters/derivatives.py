"""A slab's gradient and Hessian, as compiled loops read them.

Most kernels end in a stencil three pixels wide, which is cheaper to evaluate on the fly than to
store and read back. Wider stencils are filtered into buffers first.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial, reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...kernels.filters import Stencil
from ..driver import Along, Plan, Slab, first_derivatives, second_derivatives
from ..jit import Static, static
from ..simd import WIDE, Lanes, load, multiply_add, prefetch
from ..slabs import Channels, channel_starts
from ..source import Field

#: Smoothing weights across a difference: center, sides along each other axis, and corners.
Blend = tuple[float, float, float, float]
Vector = tuple[Lanes, ...]

_MIDDLE = np.array([0.0, 1.0, 0.0])
_NO_BLEND = 0.0, 0.0, 0.0, 0.0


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
        stencils = tuple(plan.stencils.items())
        self._alongs, self._blends, self._stored = _reading(stencils, plan.stretch, plan.order)

    def read(self, slab: Slab) -> Derivatives:
        size, channels = slab.geometry.size, slab.plan.source.layout.channels
        if not self._stored:
            starts = channel_starts(channels, size, unrolled=slab.plan.source.ndim < 3)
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


@lru_cache(maxsize=64)
def _reading(
    listed: tuple[tuple[Along, Stencil], ...], stretch: tuple[float, ...], order: int
) -> tuple[list[Along], tuple[Blend, ...], bool]:
    """The derivatives up to `order`, the blends of all, and whether they must be stored."""
    stencils, ndim = dict(listed), max(len(stretch), 2)
    # The loops treat a 1-D image as the last axis of a plane.
    shift = ndim - len(stretch)
    alongs = [
        tuple(axis - shift for axis in along)
        for along in first_derivatives(ndim) + second_derivatives(ndim)
    ]
    blends = [
        _blend(stencils[along], along, 1 / math.prod(stretch[axis] for axis in along))
        if along in stencils
        else _NO_BLEND
        for along in alongs
    ]
    needed = [along for along in alongs if len(along) <= order]
    return needed, tuple(blend or _NO_BLEND for blend in blends), None in blends


def _blend(stencil: Stencil, along: Along, gain: float) -> Blend | None:
    """The weights of a 3-pixel central difference smoothed across; None for any other stencil."""
    for term in stencil:
        for axis, taps in enumerate(term):
            if len(taps.weights) > 1 or (taps.order == 1) != (along.count(axis) == 1):
                return None
    # Each as three weights. `np.pad` would take as long as the filter does on a small image.
    masks = [[t.dense() * (1 if len(t.weights) else _MIDDLE) for t in term] for term in stencil]
    mask = np.sum([reduce(np.multiply.outer, factors) for factors in masks], axis=0)
    across = mask[*(2 if axis in along else slice(1, 3) for axis in range(mask.ndim))]
    center, first, second, corner = [*(gain * across.T.ravel()).tolist(), 0.0, 0.0, 0.0][:4]
    return center, first, second, corner


def _difference(values: Field, strides: tuple[int, ...], along: Along, at: int) -> Lanes:
    step, other = strides[along[0]], strides[along[-1]]
    if along[0] != along[-1]:
        ahead = load(values, at + step + other) - load(values, at + step - other)
        return ahead - (load(values, at - step + other) - load(values, at - step - other))
    ahead, behind = load(values, at + step), load(values, at - step)
    if len(along) == 1:
        return ahead - behind
    center = load(values, at)
    return (ahead - center) + (behind - center)


def _blended(
    difference: Callable[[Lanes], Lanes], at: int, sides: list[int], weights: Sequence[float]
) -> Lanes:
    """A difference, smoothed along up to two more axes, whose strides are `sides`."""
    if not sides:
        return difference(at) * weights[0]
    *inner, side = sides
    if not inner:
        beside = difference(at - side) + difference(at + side)
        return multiply_add(beside, weights[1], difference(at) * weights[0])
    beside = _blended(difference, at - side, inner, weights[2:])
    beside += _blended(difference, at + side, inner, weights[2:])
    return beside + _blended(difference, at, inner, weights)


def _derivative_at(source: Derivatives, at: int, strides: tuple[int, ...], along: Along) -> Lanes:
    strides = (*strides[:-1], 1)  # As a constant, it takes no register.
    index = (first_derivatives(len(strides)) + second_derivatives(len(strides))).index(along)
    if source.stored:
        return load(source.values, at + index * source.size)
    sides = [stride for axis, stride in enumerate(strides) if axis not in along]
    difference = partial(_difference, source.values, strides, along)
    return _blended(difference, at, sides, source.blends[index])


def load_vector(values: Field, at: int, size: int, strides: tuple[int, ...]) -> Vector:
    return tuple(load(values, at + axis * size) for axis in range(len(strides)))


def prefetch_ahead(source: Derivatives, at: int, strides: tuple[int, ...]) -> None:
    """Ask for what a loop that moves along the rows will soon read for the first time."""
    shifts = (
        [axis * source.size for axis in range(len(strides))] if source.stored else [sum(strides)]
    )
    for channel in source.channels:
        for shift in shifts:
            prefetch(source.values, channel + at + shift + 32 * WIDE)


def gradient_at(source: Derivatives, at: int, strides: tuple[int, ...]) -> Vector:
    alongs = first_derivatives(len(strides))
    return tuple(_derivative_at(source, at, strides, along) for along in alongs)


def hessian_at(source: Derivatives, at: int, strides: tuple[int, ...]) -> tuple[Vector, Vector]:
    """The diagonal, and the rest of the upper triangle."""
    axes = range(len(strides))
    return (
        tuple(_derivative_at(source, at, strides, (axis, axis)) for axis in axes),
        tuple(_derivative_at(source, at, strides, pair) for pair in combinations(axes, 2)),
    )

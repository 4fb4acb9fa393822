"""Recursive (IIR) smoothing of slabs, equal to that of the infinitely extended image.

A sweep along an axis needs the recursion's states at both ends, and these are weighted sums of
what lies beyond. At a border of the image, the weights are folded back onto it by the mode. Between
slabs, a first pass sums what each slab adds, and `chain_states` chains those sums; after that
the slabs are independent, and cost the same at every scale.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...kernels.filters import Recursion
from ..borders import OUTSIDE, Mode, extend
from ..jit import compiled, inlined
from ..scratch import Scratch
from ..simd import LANES, WIDE, Lanes, like, load_wide, multiply_add, store, transpose, where
from ..slabs import Geometry
from ..source import Field


def denormal_bias(dtype: np.dtype[Any]) -> float:
    """A tiny bias that keeps a recursion from decaying into denormals, which are very slow."""
    return 2.0**-58 if dtype == np.float32 else 2.0**-200


class Weights(NamedTuple):
    """The weights of the samples from `first` on in the two states."""

    first: int
    near: Field
    far: Field

    def within(self, start: int, stop: int) -> "Weights":
        """The part from `start` to `stop`, counted from `start`."""
        part = slice(max(start - self.first, 0), max(stop - self.first, 0))
        return Weights(max(self.first - start, 0), self.near[part], self.far[part])


class Sweep(NamedTuple):
    """A recursion along one axis, ready for the loops."""

    pole: float
    near_gain: float
    far_gain: float
    overlap: float
    bias: float
    #: The weights that give the initial states. Mirrored, they serve the other direction.
    border: Weights


@lru_cache(maxsize=64)
def prepare(
    recursion: Recursion, length: int, halo: int, mode: Mode, dtype: np.dtype[Any]
) -> tuple[Sweep, Weights]:
    """The sweep along an axis and its halo, and the states' weights without border folding."""
    pole = float(dtype.type(recursion.pole))
    distance = np.arange(recursion.halo(float(np.finfo(dtype).eps) / 16))
    near = pole**distance
    far = near * (distance + 1)
    positions = extend(-halo - 1 - distance, length, mode)
    positions = np.where(positions == OUTSIDE, 0, positions + halo)
    first = int(positions.min())
    folded = [np.bincount(positions - first, weights).astype(dtype) for weights in (near, far)]
    sweep = Sweep(pole, *recursion.gains(pole), denormal_bias(dtype), Weights(first, *folded))
    return sweep, Weights(0, near.astype(dtype), far.astype(dtype))


def smooth(
    field: Field,
    channels: int,
    geometry: Geometry,
    sweeps: list[Sweep],
    entering: Field | None,
    scratch: Scratch,
) -> None:
    """Smooth a slab in place. If it is part of a frame, `entering` has its states at both cuts.

    `field` must have room for a multiple of `WIDE` rows.
    """
    total = channels * geometry.size
    partial = scratch.take(max(geometry.padded[1:]) * WIDE, field.dtype)
    for axis, sweep in enumerate(sweeps[:-1]):
        given = entering.ravel() if entering is not None and axis == 0 else field[:0]
        length, inner = geometry.extents[axis], geometry.strides[axis]
        _sweep_columns(field, total // (length * inner), length, inner, sweep, given, partial)
    pitch = geometry.padded[-1]
    columns = scratch.take(pitch * WIDE, field.dtype)
    _sweep_rows(field, total // pitch, geometry.extents[-1], pitch, sweeps[-1], columns, partial)


def weigh_slab(
    field: Field, geometry: Geometry, weights: Weights, *, mirrored: bool, out: Field
) -> None:
    """Sum a slab's rows into states, with the axes (state, channel, position)."""
    _weigh_columns(field, geometry.extents[0], geometry.strides[0], weights, mirrored, out.ravel())


def chain_states(states: Field, thicknesses: list[int], pole: float) -> None:
    """Add the decayed states of earlier slabs to those that each slab gets from the last."""
    for (near, far), after, thickness in zip(states, states[1:], thicknesses, strict=False):
        if (fade := pole**thickness) > float(np.finfo(states.dtype).eps) / 1000:
            after[0] += fade * near
            after[1] += fade * (far + thickness * near)


@inlined
def _weigh(field: Field, at: int, stride: int, weights: Weights) -> tuple[Lanes, Lanes]:
    near = far = like(0, load_wide(field, at))
    at += weights.first * stride
    for index in range(weights.near.size):
        sample = load_wide(field, at + index * stride)
        near = multiply_add(sample, weights.near[index], near)
        far = multiply_add(sample, weights.far[index], far)
    return near, far


@inlined
def _advance(
    sample: Lanes, states: tuple[Lanes, Lanes], sweep: Sweep
) -> tuple[tuple[Lanes, Lanes], Lanes]:
    near = multiply_add(states[0], sweep.pole, sample)
    far = multiply_add(states[1], sweep.pole, near)
    return (near, far), multiply_add(far, sweep.far_gain, near * sweep.near_gain)


@inlined
def _sweep(
    field: Field,
    at: int,
    stride: int,
    length: int,
    sweep: Sweep,
    forward: tuple[Lanes, Lanes],
    backward: tuple[Lanes, Lanes],
    partial: Field,
) -> None:
    """Smooth `WIDE` lines in place. Both directions round alike, so that flips are exact."""
    for index in range(length):
        sample = load_wide(field, at + index * stride) + sweep.bias
        forward, half = _advance(sample, forward, sweep)
        store(partial, index * WIDE, half)
    for index in range(length - 1, -1, -1):
        sample = load_wide(field, at + index * stride) + sweep.bias
        backward, half = _advance(sample, backward, sweep)
        result = multiply_add(sample, -sweep.overlap, half + load_wide(partial, index * WIDE))
        store(field, at + index * stride, where(abs(result) < 2 * sweep.bias, 0, result))


@compiled
def _weigh_columns(
    field: Field, length: int, inner: int, weights: Weights, mirrored: bool, out: Field
) -> None:
    count = out.size // 2
    for block in range(count // inner):
        first = (block * length + mirrored * (length - 1)) * inner
        for column in range(0, inner, WIDE):
            near, far = _weigh(field, first + column, -inner if mirrored else inner, weights)
            store(out, block * inner + column, near)
            store(out, count + block * inner + column, far)


@compiled
def _sweep_columns(
    field: Field, blocks: int, length: int, inner: int, sweep: Sweep, given: Field, partial: Field
) -> None:
    count = blocks * inner
    for block in range(blocks):
        for column in range(0, inner, WIDE):
            at = block * length * inner + column
            if given.size:
                state = block * inner + column
                forward = load_wide(given, state), load_wide(given, count + state)
                backward = load_wide(given, 2 * count + state), load_wide(given, 3 * count + state)
            else:
                forward = _weigh(field, at, inner, sweep.border)
                backward = _weigh(field, at + (length - 1) * inner, -inner, sweep.border)
            _sweep(field, at, inner, length, sweep, forward, backward, partial)


@compiled
def _sweep_rows(
    field: Field, rows: int, length: int, pitch: int, sweep: Sweep, columns: Field, partial: Field
) -> None:
    """A recursion along a row cannot be vectorized, so transpose `WIDE` rows at a time."""
    for top in range(0, rows, WIDE):
        for x in range(0, length, LANES):
            for y in range(0, WIDE, LANES):
                transpose(field, (top + y) * pitch + x, pitch, columns, x * WIDE + y, WIDE)
        forward = _weigh(columns, 0, WIDE, sweep.border)
        backward = _weigh(columns, (length - 1) * WIDE, -WIDE, sweep.border)
        _sweep(columns, 0, WIDE, length, sweep, forward, backward, partial)
        for x in range(0, length, LANES):
            for y in range(0, WIDE, LANES):
                transpose(columns, x * WIDE + y, WIDE, field, (top + y) * pitch + x, pitch)

"""Recursive (IIR) smoothing of slabs, equal to that of the infinitely extended image.

A sweep along an axis needs the recursion's states at both ends, and these are weighted sums of
what lies beyond. At a border of the image, the weights are folded back onto it by the mode. Between
slabs, a first pass sums what each slab adds, and `chain_states` chains those sums; after that
the slabs are independent, and cost the same at every scale.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...kernels.filters import Recursion
from ..borders import OUTSIDE, Mode, extend
from ..scratch import Scratch
from ..simd import (
    LANES,
    WIDE,
    Lanes,
    Variable,
    like,
    load,
    multiply_add,
    prefetch,
    span,
    store,
    transpose,
    vectorized,
    when,
    where,
)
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


States = tuple[Lanes, Lanes]


def _weigh(field: Field, at: int, stride: int, weights: Weights) -> States:
    near, far = (Variable(like(0, load(field, at, WIDE))) for _ in range(2))
    for index in span(weights.near.size):
        place = at + (weights.first + index) * stride
        prefetch(field, place + 2 * WIDE)
        sample = load(field, place, WIDE)
        near.value = multiply_add(sample, weights.near[index], near.value)
        far.value = multiply_add(sample, weights.far[index], far.value)
    return near.value, far.value


def _at_borders(field: Field, at: int, stride: int, length: int, sweep: Sweep) -> list[Lanes]:
    """The initial states of both directions."""
    last = at + (length - 1) * stride
    return [*_weigh(field, at, stride, sweep.border), *_weigh(field, last, -stride, sweep.border)]


def _advance(sample: Lanes, near: Variable, far: Variable, sweep: Sweep) -> Lanes:
    near.value = multiply_add(near.value, sweep.pole, sample)
    far.value = multiply_add(far.value, sweep.pole, near.value)
    return multiply_add(far.value, sweep.far_gain, near.value * sweep.near_gain)


def _prefetcher(field: Field, first: int, stride: int) -> Callable[[int], None]:
    return lambda index: prefetch(field, first + index * stride)


def _sweep(
    field: Field,
    at: int,
    stride: int,
    length: int,
    sweep: Sweep,
    states: list[Variable],
    partial: Field,
    upcoming: Callable[[int], None],
) -> None:
    """Smooth `WIDE` lines in place. Both directions round alike, so that flips are exact.

    `upcoming` asks for a step's share of the memory that a later sweep will need.
    """
    for index in span(length):
        upcoming(index)
        sample = load(field, at + index * stride, WIDE) + sweep.bias
        store(partial, index * WIDE, _advance(sample, states[0], states[1], sweep))
    for index in span(length - 1, -1, -1):
        sample = load(field, at + index * stride, WIDE) + sweep.bias
        halves = _advance(sample, states[2], states[3], sweep) + load(partial, index * WIDE, WIDE)
        result = multiply_add(sample, -sweep.overlap, halves)
        store(field, at + index * stride, where(abs(result) < 2 * sweep.bias, 0, result))


@vectorized
def _weigh_columns(
    field: Field, length: int, inner: int, weights: Weights, mirrored: bool, out: Field
) -> None:
    count = out.size // 2
    for block in span(count // inner):
        first = (block * length + where(mirrored, length - 1, 0)) * inner
        for column in span(0, inner, WIDE):
            near, far = _weigh(field, first + column, where(mirrored, -inner, inner), weights)
            store(out, block * inner + column, near)
            store(out, count + block * inner + column, far)


@vectorized
def _sweep_columns(
    field: Field, blocks: int, length: int, inner: int, sweep: Sweep, given: Field, partial: Field
) -> None:
    states = [Variable(load(field, 0, WIDE)) for _ in range(4)]
    for block in span(blocks):
        for column in span(0, inner, WIDE):
            at = block * length * inner + column
            with when(given.size):
                for index, state in enumerate(states):
                    state.value = load(given, (index * blocks + block) * inner + column, WIDE)
            with when(given.size == 0):
                initial = _at_borders(field, at, inner, length, sweep)
                for state, value in zip(states, initial, strict=True):
                    state.value = value
            upcoming = _prefetcher(field, at + 2 * WIDE, inner)
            _sweep(field, at, inner, length, sweep, states, partial, upcoming)


def _turn(source: Field, at: int, step: int, target: Field, to: int, pitch: int) -> None:
    """Transpose a square of `LANES` rows, `step` apart, into rows `pitch` apart."""
    for index, column in enumerate(transpose([load(source, at + k * step) for k in range(LANES)])):
        store(target, to + index * pitch, column)


@vectorized
def _sweep_rows(
    field: Field, rows: int, length: int, pitch: int, sweep: Sweep, columns: Field, partial: Field
) -> None:
    """A recursion along a row cannot be vectorized, so transpose `WIDE` rows at a time."""
    for top in span(0, rows, WIDE):
        for x in span(0, length, LANES):
            for y in span(0, WIDE, LANES):
                _turn(field, (top + y) * pitch + x, pitch, columns, x * WIDE + y, WIDE)
        states = list(map(Variable, _at_borders(columns, 0, WIDE, length, sweep)))
        upcoming = _prefetcher(field, (top + WIDE) * pitch, WIDE)
        _sweep(columns, 0, WIDE, length, sweep, states, partial, upcoming)
        for x in span(0, length, LANES):
            for y in span(0, WIDE, LANES):
                _turn(columns, x * WIDE + y, WIDE, field, (top + y) * pitch + x, pitch)

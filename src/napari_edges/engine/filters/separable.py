"""Finite filters of any width, as passes along one axis at a time."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core import progress
from ...kernels.filters import IDENTITY, Stencil, Taps
from ..borders import OUTSIDE, Mode, extend
from ..jit import compiled, inlined
from ..scratch import Scratch
from ..simd import WIDE, like, load_wide, multiply_add, store
from ..slabs import Geometry
from ..source import Field


class _Pass(NamedTuple):
    order: int
    distances: NDArray[np.intp]
    weights: Field
    #: The index to read for each output position, and for `radius` more on both sides.
    table: NDArray[np.intp]
    radius: int


class Filterer:
    """Applies stencils to one slab.

    `field` holds the channels in the geometry `tall`: `geometry` plus the overhang along the
    first axis. The outermost pixel of a result's halo is invalid.
    """

    def __init__(
        self, field: Field, tall: Geometry, geometry: Geometry, mode: Mode, scratch: Scratch
    ) -> None:
        self._field, self._tall, self._geometry, self._mode = field, tall, geometry, mode
        self._between = [scratch.take(tall.size, field.dtype) for _ in geometry.shape[1:]]

    def add(self, channel: int, stencil: Stencil, gain: float, out: Field, *, fresh: bool) -> None:
        """Add `gain` times a filtered channel to `out`, or replace `out` if `fresh`."""
        for term in stencil:
            # Differences come first: they are exact where smoothing would round.
            axes = sorted(range(len(term)), key=lambda axis: term[axis].order == 0)
            axes = [axis for axis in axes if term[axis] != IDENTITY] or [0]
            if 0 not in axes and self._tall != self._geometry:
                axes.append(0)
            values, shape = self._field[channel * self._tall.size :], self._tall
            for axis, target in zip(axes[:-1], self._between, strict=False):
                shape = self._along(axis, term[axis], values, shape, 1.0, False, target)
                values = target
            self._along(axes[-1], term[axes[-1]], values, shape, gain, not fresh, out)
            fresh = False

    def _along(
        self,
        axis: int,
        taps: Taps,
        values: Field,
        given: Geometry,
        gain: float,
        add: bool,
        out: Field,
    ) -> Geometry:
        result = self._geometry if axis == 0 else given
        length, count = given.padded[axis + 1], result.padded[axis + 1]
        overhang = (given.shape[axis] - result.shape[axis]) // 2
        # The loader has extended the first axis, which may be cut; the others are whole.
        own = (given.shape[axis], given.halo, self._mode) if axis else None
        step = _prepare(taps, count, length, overhang, own, values.dtype)
        stop = progress.stop_flag()  # A very wide filter takes seconds.
        offsets = np.empty((2, step.distances.size), np.intp)
        if axis == len(given.shape) - 1:
            line = np.empty(step.table.size, values.dtype)
            _filter_rows(
                values, given.size // length, length, step, offsets, line, gain, add, out, stop
            )
        else:
            inner = given.strides[axis]
            blocks = given.size // (length * inner)
            _filter_columns(values, blocks, length, inner, step, offsets, gain, add, out, stop)
        progress.check()
        return result


@lru_cache(maxsize=256)
def _prepare(
    taps: Taps,
    count: int,
    length: int,
    overhang: int,
    whole_axis: tuple[int, int, Mode] | None,
    dtype: np.dtype[Any],
) -> _Pass:
    radius = len(taps.weights)
    positions = np.arange(-radius, count + radius) + overhang
    if whole_axis is None:
        table = np.clip(positions, 0, length - 1)
    else:
        size, halo, mode = whole_axis
        repeated = extend(positions - halo, size, mode)
        beyond = np.where(repeated == OUTSIDE, 0, repeated + halo)
        table = np.where((positions >= 0) & (positions < size + 2 * halo), positions, beyond)
    used = np.flatnonzero(taps.weights)
    return _Pass(taps.order, used + 1, np.array(taps.weights, dtype)[used], table, radius)


@inlined
def _filter_run(
    values: Field,
    at: int,
    count: int,
    step: _Pass,
    offsets: NDArray[np.intp],
    gain: float,
    add: bool,
    out: Field,
    to: int,
) -> None:
    """Filter `count` consecutive samples, whose taps ahead and behind start at `offsets`."""
    for x in range(0, count, WIDE):
        center = load_wide(values, at + x)
        total = like(0, center)
        for tap in range(step.weights.size):
            ahead = load_wide(values, offsets[0, tap] + x)
            behind = load_wide(values, offsets[1, tap] + x)
            pair = ahead - behind if step.order == 1 else (ahead - center) + (behind - center)
            total = multiply_add(pair, step.weights[tap], total)
        total = (total + center if step.order == 0 else total) * gain
        store(out, to + x, total + load_wide(out, to + x) if add else total)


@compiled
def _filter_columns(
    values: Field,
    blocks: int,
    length: int,
    inner: int,
    step: _Pass,
    offsets: NDArray[np.intp],
    gain: float,
    add: bool,
    out: Field,
    stop: NDArray[np.bool_],
) -> None:
    count = step.table.size - 2 * step.radius
    for block in range(blocks):
        first = block * length
        for position in range(count):
            if stop[0]:
                return
            middle = position + step.radius
            for tap in range(step.distances.size):
                offsets[0, tap] = (first + step.table[middle + step.distances[tap]]) * inner
                offsets[1, tap] = (first + step.table[middle - step.distances[tap]]) * inner
            at, to = (first + step.table[middle]) * inner, (block * count + position) * inner
            _filter_run(values, at, inner, step, offsets, gain, add, out, to)


@compiled
def _filter_rows(
    values: Field,
    rows: int,
    length: int,
    step: _Pass,
    offsets: NDArray[np.intp],
    line: Field,
    gain: float,
    add: bool,
    out: Field,
    stop: NDArray[np.bool_],
) -> None:
    table, radius = step.table, step.radius
    count = table.size - 2 * radius
    for tap in range(step.distances.size):
        offsets[0, tap] = radius + step.distances[tap]
        offsets[1, tap] = radius - step.distances[tap]
    # The table counts up by one, except near its ends.
    body = 0
    while body < count and table[radius + body] == table[radius] + body:
        body += 1
    body -= body % WIDE
    for row in range(rows):
        if stop[0]:
            return
        for x in range(0, body, WIDE):
            store(line, radius + x, load_wide(values, row * length + table[radius] + x))
        for rest in range(table.size - body):
            x = rest if rest < radius else rest + body
            line[x] = values[row * length + table[x]]
        _filter_run(line, radius, count, step, offsets, gain, add, out, row * count)

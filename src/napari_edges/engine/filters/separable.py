"""Finite filters of any width, as passes along one axis at a time."""

import operator
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core import progress
from ...kernels.filters import IDENTITY, Stencil, Taps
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
    vectorized,
    when,
    where,
)
from ..slabs import Geometry
from ..source import Field

#: How a pass pairs its taps: ahead less behind, both less the center, or their plain sum.
_ODD, _CENTERED, _PLAIN = range(3)
#: Pixels that are filtered together, so that each tap is looked up once for all of them.
_RUN = 4 * LANES


class _Pass(NamedTuple):
    pairing: int
    #: The weight of the center, beside the pairs.
    center: float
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
            # What is left of an offset after a difference is too small to cause rounding.
            differenced = term[axes[0]].order > 0
            for axis, target in zip(axes[:-1], self._between, strict=False):
                shape = self._along(axis, term[axis], differenced, values, shape, target)
                values = target
            last = axes[-1]
            self._along(last, term[last], differenced, values, shape, out, gain, add=not fresh)
            fresh = False

    def _along(
        self,
        axis: int,
        taps: Taps,
        differenced: bool,
        values: Field,
        given: Geometry,
        out: Field,
        gain: float = 1.0,
        add: bool = False,
    ) -> Geometry:
        result = self._geometry if axis == 0 else given
        length, count = given.padded[axis + 1], result.padded[axis + 1]
        overhang = (given.shape[axis] - result.shape[axis]) // 2
        # The loader has extended the first axis, which may be cut; the others are whole.
        own = (given.shape[axis], given.halo, self._mode) if axis else None
        step = _prepare(taps, differenced, count, length, overhang, own, values.dtype)
        stop = progress.stop_flag()  # A very wide filter takes seconds.
        if axis == len(given.shape) - 1:
            line = np.empty(step.table.size, values.dtype)
            _filter_rows(values, given.size // length, length, step, line, gain, add, out, stop)
        else:
            inner = given.strides[axis]
            blocks = given.size // (length * inner)
            _filter_columns(values, blocks, length, inner, step, gain, add, out, stop)
        progress.check()
        return result


@lru_cache(maxsize=256)
def _prepare(
    taps: Taps,
    differenced: bool,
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
    if taps.order == 0 and differenced:
        pairing, center = _PLAIN, 1 - 2 * sum(taps.weights)
    else:
        pairing, center = _ODD if taps.order == 1 else _CENTERED, float(taps.order == 0)
    return _Pass(
        pairing, float(center), used + 1, np.array(taps.weights, dtype)[used], table, radius
    )


def _filter_run(
    values: Field,
    place: Callable[[Lanes], Lanes],
    count: int,
    step: _Pass,
    gain: float,
    add: bool,
    out: Field,
    to: int,
) -> None:
    """Filter `count` consecutive samples. `place` tells where those at a distance start."""
    shifts = range(0, count, LANES)
    centers = [load(values, place(0) + shift) for shift in shifts]
    totals = [Variable(like(0, center)) for center in centers]
    pairings: dict[int, Callable[..., Lanes]] = {
        _ODD: lambda a, b, _: a - b,
        _CENTERED: lambda a, b, center: (a - center) + (b - center),
        _PLAIN: lambda a, b, _: a + b,
    }
    for pairing, paired in pairings.items():
        with when(step.pairing == pairing):
            for tap in span(step.weights.size):
                ahead, behind = place(step.distances[tap]), place(-step.distances[tap])
                weight = like(step.weights[tap], centers[0])
                for shift, center, total in zip(shifts, centers, totals, strict=True):
                    pair = paired(load(values, ahead + shift), load(values, behind + shift), center)
                    total.value = multiply_add(pair, weight, total.value)
    for center, total in zip(centers, totals, strict=True):
        total.value = multiply_add(center, step.center, total.value) * gain
    with when(add):
        for shift, total in zip(shifts, totals, strict=True):
            total.value += load(out, to + shift)
    for shift, total in zip(shifts, totals, strict=True):
        store(out, to + shift, total.value)


def _runs(length: int) -> Iterator[tuple[Lanes, int]]:
    """The start and size of runs that cover a multiple of `WIDE`."""
    body = length - length % _RUN
    yield from ((x, _RUN) for x in span(0, body, _RUN))
    yield from ((x, WIDE) for x in span(body, length, WIDE))


@vectorized
def _filter_columns(
    values: Field,
    blocks: int,
    length: int,
    inner: int,
    step: _Pass,
    gain: float,
    add: bool,
    out: Field,
    stop: NDArray[np.bool_],
) -> None:
    """Go down narrow strips, so that the rows under the taps stay in the nearest cache."""
    count = step.table.size - 2 * step.radius

    def place(first: int, position: int, distance: int) -> Lanes:
        return first + step.table[position + step.radius + distance] * inner

    for block in span(blocks):
        for x, size in _runs(inner):
            with when(~stop[0]):
                for position in span(count):
                    here = partial(place, block * length * inner + x, position)
                    to = (block * count + position) * inner + x
                    for shift in range(size, 2 * size, WIDE):
                        prefetch(values, here(step.radius) + shift)
                        prefetch(out, to + shift)
                    _filter_run(values, here, size, step, gain, add, out, to)


@vectorized
def _filter_rows(
    values: Field,
    rows: int,
    length: int,
    step: _Pass,
    line: Field,
    gain: float,
    add: bool,
    out: Field,
    stop: NDArray[np.bool_],
) -> None:
    table, radius = step.table, step.radius
    count = table.size - 2 * radius
    # The table counts up by one, except near its ends.
    straight, first = Variable(0), table[radius]
    for x in span(count):
        with when((straight.value == x) & (table[radius + x] == first + x)):
            straight.value += 1
    body = straight.value - straight.value % WIDE
    for row in span(rows):
        with when(~stop[0]):
            for x in span(0, body, WIDE):
                store(line, radius + x, load(values, row * length + first + x, WIDE))
            for rest in span(table.size - body):
                x = where(rest < radius, rest, rest + body)
                line[x] = values[row * length + table[x]]
            for x, size in _runs(count):
                for shift in range(0, size, WIDE):
                    prefetch(values, (row + 1) * length + x + shift)
                here = partial(operator.add, radius + x)
                _filter_run(line, here, size, step, gain, add, out, row * count + x)

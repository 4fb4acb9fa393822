"""Finite filters of any width, as passes along one axis at a time."""

from collections.abc import Callable, Iterator
from copy import copy
from functools import cache, lru_cache, partial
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
    maximum,
    minimum,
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
_PAIRINGS: dict[int, Callable[..., Lanes]] = {
    _ODD: lambda ahead, behind, _: ahead - behind,
    _CENTERED: lambda ahead, behind, center: (ahead - center) + (behind - center),
    _PLAIN: lambda ahead, behind, _: ahead + behind,
}
#: Along a row, this many pixels are filtered together and look up each tap once.
_RUN = 4 * WIDE
#: Down a column, this many rows are: as many as the registers hold.
_BLOCK = LANES // 2


class _Pass(NamedTuple):
    pairing: int
    #: The weight of the center, beside the pairs.
    center: float
    #: By distance less one, with zeros to fill a block.
    weights: Field
    #: The first distance of each group of taps that share loads, and those of the other taps.
    groups: NDArray[np.intp]
    singles: NDArray[np.intp]
    #: Where to read for each of the results, and for `margin` more on both sides.
    table: NDArray[np.intp]
    margin: int
    results: int
    #: How many results, from the first, read consecutive places. A multiple of `WIDE`.
    straight: int


class Filterer:
    """Applies stencils to one slab.

    `field` holds the channels in the geometry `tall`: `geometry` plus the overhang along the
    first axis. The outermost pixel of a result's halo is invalid.
    """

    def __init__(
        self, field: Field, tall: Geometry, geometry: Geometry, mode: Mode, scratch: Scratch
    ) -> None:
        self._field, self._tall, self._geometry, self._mode = field, tall, geometry, mode
        self._scratch = scratch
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
        inner = 1 if axis == len(given.shape) - 1 else given.strides[axis]
        step = _prepare(taps, differenced, (count, length, overhang, inner), own, values.dtype)
        lines = given.size // (length * inner)
        stop = progress.stop_flag()  # A very wide filter takes seconds.
        if inner == 1:
            line = copy(self._scratch).take(step.table.size, values.dtype)
            _filter_rows(values, lines, length, step, line, gain, add, out, stop)
        else:
            _filter_columns(values, lines, length, inner, step, gain, add, out, stop)
        progress.check()
        return result


@lru_cache(maxsize=256)
def _prepare(
    taps: Taps,
    differenced: bool,
    lengths: tuple[int, int, int, int],
    whole_axis: tuple[int, int, Mode] | None,
    dtype: np.dtype[Any],
) -> _Pass:
    count, length, overhang, stride = lengths
    margin = -(-(len(taps.weights) + _BLOCK * (stride > 1) or 1) // WIDE) * WIDE
    positions = np.arange(-margin, count + margin) + overhang
    if whole_axis is None:
        table = np.clip(positions, 0, length - 1)
    else:
        size, halo, mode = whole_axis
        repeated = extend(positions - halo, size, mode)
        beyond = np.where(repeated == OUTSIDE, 0, repeated + halo)
        table = np.where((positions >= 0) & (positions < size + 2 * halo), positions, beyond)
    weights = np.zeros(margin, dtype)
    weights[: len(taps.weights)] = taps.weights
    alone = weights != 0
    if stride > 1:  # Consecutive taps. A group pays if three quarters of it are used.
        full = alone.reshape(-1, _BLOCK).sum(axis=1) >= 0.75 * _BLOCK
        groups, alone = np.flatnonzero(full) * _BLOCK + 1, alone & ~full.repeat(_BLOCK)
    else:  # Two taps whose distances add up to `WIDE`.
        near = np.arange(1, WIDE // 2)
        groups = near[alone[near - 1] & alone[WIDE - near - 1]]
        alone[groups - 1] = alone[WIDE - groups - 1] = False
    straight = int(np.cumprod(table[margin:-margin] - table[margin] == np.arange(count)).sum())
    if taps.order == 0 and differenced:
        pairing, center = _PLAIN, 1 - 2 * sum(taps.weights)
    else:
        pairing, center = _ODD if taps.order == 1 else _CENTERED, float(taps.order == 0)
    listed = float(center), weights, groups, np.flatnonzero(alone) + 1
    return _Pass(pairing, *listed, table * stride, margin, count, straight - straight % WIDE)


#: In a loop: reads the vector at a tap's distance from the first result, plus a constant shift.
Reader = Callable[[Lanes, int], Lanes]
#: A tap's distance, and for each result the samples ahead and behind.
Tap = tuple[Lanes, list[tuple[Lanes, Lanes]]]


def _consecutive(count: int, read: Reader, distance: int, shifts: range) -> Iterator[Tap]:
    ahead, behind = cache(partial(read, distance)), cache(partial(read, -distance))
    for k in range(count):
        yield distance + k, [(ahead(shift + k), behind(shift - k)) for shift in shifts]


def _complementary(read: Reader, distance: int, shifts: range) -> Iterator[Tap]:
    ahead, behind = cache(partial(read, distance)), cache(partial(read, -distance))
    yield distance, [(ahead(shift), behind(shift)) for shift in shifts]
    yield WIDE - distance, [(behind(shift + WIDE), ahead(shift - WIDE)) for shift in shifts]


def _filtered(
    read: Reader, shifts: range, step: _Pass, gain: float, group: Callable[..., Iterator[Tap]]
) -> list[Lanes]:
    """A result for each of `shifts`. `group` lists the taps of one of the pass's groups."""
    totals = [Variable(like(0, read(0, 0))) for _ in shifts]
    for pairing, paired in _PAIRINGS.items():
        with when(step.pairing == pairing):
            centers = [read(0, shift) for shift in shifts]
            for firsts, taps in (step.groups, group), (step.singles, partial(_consecutive, 1)):
                for distance, pairs in (tap for d in firsts for tap in taps(read, d, shifts)):
                    weight = like(step.weights[distance - 1], centers[0])
                    for pair, center, total in zip(pairs, centers, totals, strict=True):
                        total.value = multiply_add(paired(*pair, center), weight, total.value)
    return [
        multiply_add(read(0, shift), step.center, total.value) * gain
        for shift, total in zip(shifts, totals, strict=True)
    ]


def _write(out: Field, to: int, value: Lanes, add: bool) -> None:
    total = Variable(value)
    with when(add, rare=True):
        total.value += load(out, to)
    store(out, to, total.value)


@vectorized
def _filter_columns(
    values: Field,
    planes: int,
    length: int,
    inner: int,
    step: _Pass,
    gain: float,
    add: bool,
    out: Field,
    stop: NDArray[np.bool_],
) -> None:
    """Go down narrow strips, so that the rows under the taps stay in the nearest cache."""

    def read(first: int, top: int, distance: int, shift: int) -> Lanes:
        return load(values, first + step.table[top + step.margin + distance + shift])

    for plane in span(planes):
        for x in span(0, inner, LANES):
            first = plane * length * inner + x
            with when(~stop[0]):
                for top in span(0, step.results, _BLOCK):
                    here, group = partial(read, first, top), partial(_consecutive, _BLOCK)
                    results = _filtered(here, range(_BLOCK), step, gain, group)
                    for row, value in enumerate(results):
                        to = (plane * step.results + top + row) * inner + x
                        with when(top + row < step.results):
                            _write(out, to, value, add)
                        prefetch(out, to + 2 * WIDE)
                        prefetch(
                            values, first + (length - step.results + top + row) * inner + 2 * WIDE
                        )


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
    """Filter the middle of each row where it lies, and its ends in a copy that is extended."""
    table, margin, count, straight = step.table, step.margin, step.results, step.straight
    start = minimum(margin, count)
    end = start + maximum(straight - 2 * margin, 0) // _RUN * _RUN

    def run(source: Field, at: int, to: int, size: int) -> None:
        def read(distance: int, shift: int) -> Lanes:
            return load(source, at + distance + shift)

        shifts = range(0, size, LANES)
        results = _filtered(read, shifts, step, gain, _complementary)
        for shift, value in zip(shifts, results, strict=True):
            _write(out, to + shift, value, add)

    for row in span(rows):
        first = row * length + table[margin]
        with when(~stop[0]):
            for x in span(start, end, _RUN):
                for shift in range(16 * _RUN, 17 * _RUN, WIDE):
                    prefetch(values, first + x + shift)
                    prefetch(out, row * count + x + shift)
                run(values, first + x, row * count + x, _RUN)
            for x in _outside(start + margin, end - margin, straight, WIDE):
                store(line, margin + x, load(values, first + x, WIDE))
            for x in _outside(margin, margin + straight, table.size, 1):
                line[x] = values[row * length + table[x]]
            for x in _outside(start, end, count, WIDE):
                run(line, margin + x, row * count + x, WIDE)


def _outside(start: int, end: int, stop: int, step: int) -> Iterator[Lanes]:
    """A loop from 0 to `stop` that skips from `start` to `end`."""
    gap = maximum(end - start, 0)
    return (where(x < start, x, x + gap) for x in span(0, stop - gap, step))

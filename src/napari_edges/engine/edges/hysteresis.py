"""Hysteresis: weak pixels are kept where they connect to strong ones."""

import itertools
import math
import operator
from functools import reduce
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.checks import real_array
from ...core.errors import InputError, InputTypeError
from ...core.layout import Layout
from .. import slabs
from ..jit import compiled
from ..simd import (
    BYTES,
    WIDE,
    Lanes,
    Variable,
    as_long_as,
    like,
    load,
    minimum,
    span,
    store,
    true_lanes,
    vectorized,
    when,
    where,
)
from ..slabs import Cut, Rows, cut_frames, neighbors, shared_geometry
from ..source import Field
from ..threads import for_each
from .scan import Pixels, listed_before

# A pixel's state is the number of thresholds that it exceeds.
_WEAK, _STRONG = 1, 2
_WEAK_ON_FACE = 3
_STACK_SIZE = 2**14


def checked_thresholds(
    low: ArrayLike | None, high: ArrayLike | None
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """One that is missing is half or twice the other."""
    if low is None and high is None:
        raise InputTypeError(
            "give low, high or both", "`thresholds` chooses them from an image", parameter="high"
        )
    lower = _threshold("high", high) / 2 if low is None else _threshold("low", low)
    upper = 2 * lower if high is None else _threshold("high", high)
    # Shapes that do not fit each other are named where they meet the image's.
    fit = all(
        a == b or 1 in (a, b) for a, b in zip(lower.shape[::-1], upper.shape[::-1], strict=False)
    )
    if fit and (lower > upper).any():
        raise InputError(
            f"low ({lower}) is above high ({upper})", "lower it, or swap them", parameter="low"
        )
    return lower, upper


class Hysteresis:
    """Hysteresis in two steps: threshold the strengths block by block, then connect them."""

    def __init__(self, layout: Layout, low: NDArray[np.float64], high: NDArray[np.float64]) -> None:
        self._layout = layout
        # A blank pixel around each frame lets the loops ignore borders.
        self._geometry = padded = shared_geometry(layout.frames, layout.frame_shape, 1)
        self._neighbors = neighbors(padded.strides[-len(layout.axes) :])
        self._halo = max(self._neighbors)
        self._rows = padded.rows()
        self._flat = np.empty(padded.size + BYTES, np.uint8)
        self._flat[: self._rows.starts[0]] = 0  # `mark` clears what lies after each row.
        #: Strengths up to this value are never kept.
        self.weakest = float(low.min() if low.ndim else low)
        self._levels = np.empty((2, layout.frames))
        self._per_pixel: list[NDArray[np.float64]] = []
        if low.ndim == high.ndim == 0:
            self._levels[0], self._levels[1] = low, high
            return
        spread = [layout.broadcast("low", low), layout.broadcast("high", high)]
        if any(any(each.strides[1:]) for each in spread):
            # `mark` will count the thresholds that each pixel exceeds, and compare the count.
            self._per_pixel, self._levels[0], self._levels[1] = spread, 0.5, 1.5
        else:
            self._levels[:] = [each.T[(0,) * len(layout.axes)] for each in spread]

    @classmethod
    def of(cls, layout: Layout, low: ArrayLike | None, high: ArrayLike | None) -> Self:
        return cls(layout, *checked_thresholds(low, high))

    def trace(self, strength: NDArray[Any]) -> NDArray[np.bool_]:
        """Mark and connect whole frames."""
        return self.marked(strength).connect()

    def marked(self, strength: NDArray[Any]) -> Self:
        for_each(lambda cut: self.mark(strength[cut], cut), self._cuts())
        return self

    def mark(self, strength: NDArray[Any], cut: Cut) -> None:
        """Compare a block with the thresholds in its own type, as NumPy does."""
        strength = np.ascontiguousarray(strength, np.result_type(strength.dtype, np.float32))
        if self._per_pixel:
            low, high = (strength > each[cut].astype(strength.dtype) for each in self._per_pixel)
            strength = np.add(low, high, dtype=np.float32)
        _mark(strength.ravel(), self._levels, self._rows, self._row_range(cut)[0], self._flat)

    def mark_listed(self, cut: Cut, found: Pixels) -> None:
        """Like `mark`, for a block that is 0 but for some pixels."""
        places, strength = found
        if self._per_pixel:
            low, high = (
                strength > each[cut].reshape(-1)[places].astype(strength.dtype)
                for each in self._per_pixel
            )
            found = Pixels(places, np.add(low, high, dtype=strength.dtype))
        _mark_listed(found, self._levels, self._rows, self._row_range(cut), self._flat)

    def _row_range(self, cut: Cut) -> tuple[int, int]:
        per_frame, length = self._rows.per_frame, self._layout.frame_shape[0]
        return (
            cut.frames.start * per_frame + cut.rows.start * per_frame // length,
            (cut.frames.stop - 1) * per_frame + cut.rows.stop * per_frame // length,
        )

    def connect(self) -> NDArray[np.bool_]:
        """Return the frames' edges. The object cannot be used afterward."""
        self._spread()
        # The result takes over the states' memory, since fresh pages cost more than this pass.
        _pack(self._flat, self._rows)
        shape = (self._layout.frames, *self._layout.frame_shape)
        result = self._flat[: math.prod(shape)].view(bool).reshape(shape)
        return result if 2 * result.size > self._flat.size else result.copy()

    def strengthen(self, pixels: NDArray[np.intp]) -> None:
        """Mark pixels of a single frame as strong. `pixels` has one row of coordinates for each."""
        self._flat[self._places(pixels)] = _STRONG

    def on_faces(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """What neighboring blocks need from a single frame. The object cannot be used afterward.

        Returns the marked pixels on the frame's faces, and each one's connected component: 0 if
        it is already kept, and otherwise a label from 1 up.
        """
        self._spread()
        states = self._geometry.interior(self._flat)[0, 0]
        found = [
            np.insert(np.argwhere(states.take(end, axis)), axis, end, axis=1)
            for axis, length in enumerate(states.shape)
            for end in {0, length - 1}
        ]
        places, first = np.unique(self._places(np.concatenate(found)), return_index=True)
        lines, stack = np.zeros_like(places), np.empty(self._flat.size, np.intp)
        _label_components(self._flat, self._neighbors, places, lines, stack)
        return np.concatenate(found)[first], lines

    def _places(self, pixels: NDArray[np.intp]) -> NDArray[np.intp]:
        return np.asarray((pixels + 1) @ self._geometry.strides[-len(self._layout.axes) :])

    def _spread(self) -> None:
        """Flood-fill bands in parallel, then whatever crosses from one band into another."""
        first, last = self._halo, self._geometry.size - self._halo
        bounds = [*range(first, last, max(4 * slabs.SLAB_SIZE, 8 * self._halo)), last]

        def flood(scanned: tuple[int, int], allowed: tuple[int, int]) -> None:
            stack = np.empty(_STACK_SIZE, np.intp)
            while not _flood(self._flat, self._neighbors, scanned, allowed, stack):
                scanned = allowed  # The stack was full, and pixels were left for another scan.

        for_each(lambda band: flood(band, band), list(itertools.pairwise(bounds)))
        for seam in bounds[1:-1]:
            flood((seam - self._halo, min(seam + self._halo, last)), (first, last))

    def _cuts(self) -> list[Cut]:
        groups = cut_frames(self._layout.frames, self._layout.frame_shape, 1, thinnest=1)
        return [cut for cuts in groups for cut in cuts]


def _threshold(name: str, value: Any) -> NDArray[np.float64]:
    if isinstance(value, str):
        raise InputTypeError(f"{name} must be a number, got {value!r}", parameter=name)
    values = real_array(value, name)[0].astype(float)
    if not (values >= 0).all():
        raise InputError(
            f"{name} is a strength and must be at least 0, got {value}", parameter=name
        )
    return values


@compiled
def _mark(
    strength: Field, levels: NDArray[np.float64], rows: Rows, first: int, states: NDArray[np.uint8]
) -> None:
    for row in range(first, first + strength.size // rows.width):
        frame = row // rows.per_frame
        low, high = strength.dtype.type(levels[0, frame]), strength.dtype.type(levels[1, frame])
        end = rows.starts[row + 1] if row + 1 < rows.starts.size else states.size
        values, marks = strength[(row - first) * rows.width :], states[rows.starts[row] : end]
        for x in range(rows.width):
            marks[x] = (values[x] > low) + (values[x] > high)
        for x in range(rows.width, marks.size):
            marks[x] = 0


@vectorized
def _mark_listed(
    found: Pixels,
    levels: NDArray[np.float64],
    rows: Rows,
    row_range: tuple[int, int],
    states: NDArray[np.uint8],
) -> None:
    (places, strengths), index = found, Variable(0)
    last, frames = rows.starts.size - 1, levels.size // 2
    for row in span(*row_range):
        start, first = rows.starts[row], (row - row_range[0]) * rows.width
        end = where(row < last, rows.starts[minimum(row + 1, last)], states.size)
        for at in span(start, end, WIDE):
            store(states, minimum(at, end - WIDE), like(0, load(states, 0, WIDE)))
        low, high = (levels[row // rows.per_frame + k * frames] for k in range(2))
        for _ in listed_before(places, index, first + rows.width):
            strength = strengths[index.value]
            state = where(strength > like(high, strength), _STRONG, strength > like(low, strength))
            states[start - first + places[index.value]] = state


@vectorized
def _pack(states: NDArray[np.uint8], rows: Rows) -> None:
    """Remove the padding between rows, and write 1 for strong and 0 for the rest."""
    body = rows.width - rows.width % BYTES
    for row in span(rows.starts.size):
        at, to = rows.starts[row], row * rows.width
        for x in span(0, body, BYTES):
            store(states, to + x, load(states, at + x, BYTES) == _STRONG)
        for x in span(body, rows.width):
            states[to + x] = states[at + x] == _STRONG


def _spread(
    states: NDArray[np.uint8],
    seed: int,
    steps: tuple[int, ...],
    allowed: tuple[int, int],
    stack: NDArray[np.intp],
    complete: Variable,
) -> None:
    """Make a weak pixel's connected component strong, as far as the stack suffices."""
    states[seed], stack[0], depth = _STRONG, seed, Variable(1)
    for _ in as_long_as(lambda: depth.value):
        depth.value -= 1
        at = stack[depth.value]
        for step in steps:
            near = at + step
            with when(states[near] == _WEAK), when((near >= allowed[0]) & (near < allowed[1])):
                complete.value &= depth.value < stack.size
                with when(depth.value < stack.size):
                    states[near], stack[depth.value] = _STRONG, near
                    depth.value += 1


@vectorized
def _flood(
    states: NDArray[np.uint8],
    steps: tuple[int, ...],
    scanned: tuple[int, int],
    allowed: tuple[int, int],
    stack: NDArray[np.intp],
) -> Lanes:
    """Spread from the weak pixels that touch strong ones; return whether the stack sufficed."""
    complete = Variable(True)
    for at in span(scanned[0], scanned[1], BYTES):
        weak = load(states, at, BYTES) == _WEAK
        with when(weak):
            around = reduce(operator.or_, (load(states, at + step, BYTES) for step in steps))
            for index in true_lanes(weak & (around >= _STRONG)):
                seed = at + index
                with when((seed < scanned[1]) & (states[seed] == _WEAK)):
                    _spread(states, seed, steps, allowed, stack, complete)
    return complete.value


@compiled
def _label_components(
    states: NDArray[np.uint8],
    steps: tuple[int, ...],
    places: NDArray[np.intp],
    lines: NDArray[np.intp],
    stack: NDArray[np.intp],
) -> None:
    """Label the weak pixels among the sorted `places` by connected component, and erase them."""
    for at in places:
        if states[at] == _WEAK:
            states[at] = _WEAK_ON_FACE
    count = 0
    for index in range(places.size):
        if states[places[index]] != _WEAK_ON_FACE:
            continue
        count += 1
        states[places[index]], lines[index] = 0, count
        stack[0], depth = places[index], 1
        while depth:
            depth -= 1
            at = stack[depth]
            for step in steps:
                if states[at + step] == _WEAK_ON_FACE:
                    low, high = 0, places.size - 1
                    while low < high:
                        middle = (low + high) // 2
                        low, high = (
                            (middle + 1, high) if places[middle] < at + step else (low, middle)
                        )
                    lines[low] = count
                if states[at + step] in (_WEAK, _WEAK_ON_FACE):
                    states[at + step] = 0
                    stack[depth] = at + step
                    depth += 1

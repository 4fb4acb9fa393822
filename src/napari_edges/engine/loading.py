"""Copy a slab from the image: convert its type, subtract its offset, and fill its halo."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .borders import OUTSIDE, Mode, extend
from .jit import Static
from .simd import (
    WIDE,
    Lanes,
    Variable,
    bits,
    like,
    load,
    maximum,
    minimum,
    prefetch,
    reinterpret,
    span,
    store,
    vectorized,
    when,
    where,
)
from .slabs import Cut, Geometry
from .source import LARGEST, PIXEL_TYPES, SMALLEST, Field, Memory, Source

_ONE_ROW = np.zeros(1, np.intp)
#: How many bytes ahead memory is asked for. The CPU itself looks no further than its page.
_AHEAD = 2048


class IrregularError(Exception):
    """A slab holds missing or extreme values, so its source needs repair."""


class Loader:
    """Reads slabs straight from a source's memory, whatever its strides.

    `levels` are the offsets to subtract, one for each frame and channel. `overhang` widens the
    halo along the first filtered axis.
    """

    def __init__(self, source: Source, levels: Field, mode: Mode, overhang: int) -> None:
        self._source, self._mode, self._overhang = source, mode, overhang
        self._levels = levels
        step = source.memory.steps[-1]
        self._interleaved = (0,) * step if step in (1, 3, 4) else ()

    def load(self, cut: Cut, geometry: Geometry, out: Field) -> None:
        """Fill `out`, channel after channel. `geometry` includes the overhang."""
        shape, first = self._source.layout.frame_shape, cut.rows.start - self._overhang
        tables, left = _tables(first, geometry.padded[1:], geometry.halo, shape, self._mode)
        irregular = _load(
            self._source.memory,
            self._interleaved,
            self._levels,
            (cut.frames.start, cut.frames.stop, self._source.layout.channels),
            -self._source.base,
            tables,
            left,
            shape[-1],
            out,
        )
        if irregular and not self._source.regular:
            raise IrregularError


@lru_cache(maxsize=512)
def _tables(
    first: int, padded: tuple[int, ...], halo: int, shape: tuple[int, ...], mode: Mode
) -> tuple[tuple[NDArray[np.intp], ...], int]:
    """The planes, rows and columns to read, and how many columns come before the image's own."""
    starts = [first - halo] + [-halo] * (len(shape) - 1)
    tables = [_positions(*each, mode) for each in zip(starts, padded, shape, strict=True)]
    return (_ONE_ROW, _ONE_ROW, *tables)[-3:], -starts[-1]


@lru_cache(maxsize=512)
def _positions(first: int, count: int, length: int, mode: Mode) -> NDArray[np.intp]:
    return extend(np.arange(first, first + count), length, mode)


def typed(source: Memory, working: np.dtype[Any]) -> Iterator[Any]:
    """In a loop: one branch for each type that `working` holds, with the pixels of that type."""
    for kind, dtype in enumerate(PIXEL_TYPES):
        if working == np.float64 or np.can_cast(dtype, working):
            with when(source.kind == kind):
                yield source.flat.view(dtype)


def _size_bits(values: Lanes) -> Lanes:
    """Absolute values as integers in the same order, in which NaN is the largest."""
    return reinterpret(abs(values), f"i{values.dtype.itemsize}")


def _copy_row(
    source: Memory,
    step: int,
    at: int,
    width: int,
    level: float,
    peaks: Variable,
    out: Field,
    to: int,
) -> None:
    """`step` is that between pixels if vectors can be loaded, and otherwise 0."""
    model, done = load(out, 0, WIDE), Variable(0)
    # Vectors skip an interleaved row's last pixel, where they could read past the array.
    body = width - (step > 1)
    for pixels in typed(source, out.dtype):
        if step:
            with when(body >= WIDE):
                for start in span(0, body, WIDE):
                    x = minimum(start, body - WIDE)
                    values = like(load(pixels, at + x * step, WIDE, step), model) - level
                    store(out, to + x, values)
                    prefetch(pixels, at + x * step + _AHEAD // pixels.dtype.itemsize)
                    prefetch(out, to + x + _AHEAD // out.dtype.itemsize)
                    if pixels.dtype.kind == "f":
                        peaks.value = maximum(peaks.value, _size_bits(values))
                done.value = body
        for x in span(done.value, width):
            out[to + x] = value = like(pixels[at + x * source.steps[2]], level) - level
            if pixels.dtype.kind == "f":
                peaks.value = maximum(peaks.value, _size_bits(value))


@vectorized
def _load(
    source: Memory,
    interleaved: Static,
    levels: Field,
    extent: tuple[int, int, int],
    outside: float,
    tables: tuple[NDArray[np.intp], ...],
    left: int,
    width: int,
    out: Field,
) -> Lanes:
    """Copy the rows in `tables` from each frame; return whether a value is missing or extreme."""
    (planes, rows, columns), (first_frame, last_frame, channels) = tables, extent
    irregular, to, model = Variable(False), Variable(0), load(out, 0, WIDE)
    for channel in span(channels):
        for frame in span(first_frame, last_frame):
            origin = source.first + frame * source.outer[0] + channel * source.outer[1]
            level = levels[frame * channels + channel]
            blank = like(outside, level) - level
            peaks = Variable(_size_bits(like(0, model)))
            # A flat image of extreme values shows them only at a border of zeros.
            padded = Variable(False)
            for plane in planes:
                for row in rows:
                    inside, own = (plane != OUTSIDE) & (row != OUTSIDE), to.value + left
                    with when(inside):
                        at = origin + plane * source.steps[0] + row * source.steps[1]
                        _copy_row(source, len(interleaved), at, width, level, peaks, out, own)
                    copied = where(inside, width, 0)
                    for rest in span(columns.size - copied):
                        x = where(rest < left, rest, rest + copied)
                        known = inside & (columns[x] != OUTSIDE)
                        out[to.value + x] = where(known, out[own + maximum(columns[x], 0)], blank)
                        padded.value |= ~known
                    to.value += columns.size
            peaks.value = maximum(peaks.value, _size_bits(where(padded.value, blank, 0)))
            # Stricter than the limits of `Source.repair`, since the offset has been subtracted.
            peak = reinterpret(peaks.value, out.dtype)
            tiny = (bits(peak > 0) != 0) & (bits(peak >= 4 * SMALLEST) == 0)
            irregular.value |= tiny | (bits(~(peak <= LARGEST / 2)) != 0)
    return irregular.value

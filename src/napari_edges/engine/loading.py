"""Copy a slab from the image: convert its type, subtract its offset, and fill its halo."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .borders import OUTSIDE, Mode, extend
from .jit import compiled
from .simd import (
    WIDE,
    bits,
    lane,
    like,
    load_every_fourth,
    load_every_third,
    load_wide,
    maximum,
    store,
)
from .slabs import Cut, Geometry
from .source import LARGEST, SMALLEST, Field, Memory, Source

_ONE_ROW = np.zeros(1, np.intp)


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

    def load(self, cut: Cut, geometry: Geometry, out: Field) -> None:
        """Fill `out`, channel after channel. `geometry` includes the overhang."""
        shape, halo = self._source.layout.frame_shape, geometry.halo
        starts = [cut.rows.start - self._overhang] + [0] * (len(shape) - 1)
        tables = [
            _positions(start - halo, count, length, self._mode)
            for start, count, length in zip(starts, geometry.padded[1:], shape, strict=True)
        ]
        planes, rows, columns = [_ONE_ROW, _ONE_ROW, *tables][-3:]
        irregular = _load(
            self._source.memory,
            self._levels[cut.frames],
            cut.frames.start,
            -self._source.base,
            (planes, rows, columns),
            halo - starts[-1],
            shape[-1],
            out,
        )
        if irregular and not self._source.regular:
            raise IrregularError


@lru_cache(maxsize=512)
def _positions(first: int, count: int, length: int, mode: Mode) -> NDArray[np.intp]:
    return extend(np.arange(first, first + count), length, mode)


@compiled
def _load(
    source: Memory,
    levels: Field,
    first_frame: int,
    outside: float,
    tables: tuple[NDArray[np.intp], ...],
    left: int,
    width: int,
    out: Field,
) -> bool:
    """Copy the rows in `tables` from each frame; return whether a value is missing or extreme."""
    planes, rows, columns = tables
    memory, steps, step = source.flat, source.steps, source.steps[2]
    # SIMD loads skip an interleaved row's last pixel, where they could read past the array.
    body = (width - (step > 1)) // WIDE * WIDE if step in (1, 3, 4) else 0
    irregular = False
    to = 0
    for index in range(levels.size):
        channel, frame = divmod(index, len(levels))
        origin = source.first + (first_frame + frame) * source.outer[0] + channel * source.outer[1]
        level = levels[frame, channel]
        peaks = like(0, load_wide(out, 0))
        peak, missing = 0.0, 0
        for plane in planes:
            for row in rows:
                inside = OUTSIDE not in (plane, row)
                at = origin + plane * steps[0] + row * steps[1]
                done = body if inside else 0
                for x in range(0, done, WIDE):
                    if step == 1:
                        raw = load_wide(memory, at + x)
                    elif step == 3:
                        raw = load_every_third(memory, at + 3 * x)
                    else:
                        raw = load_every_fourth(memory, at + 4 * x)
                    values = like(raw, peaks) - level
                    store(out, to + left + x, values)
                    peaks = maximum(peaks, abs(values))
                    missing |= bits(values != values)
                for rest in range(columns.size - done):
                    x = rest if rest < left else rest + done
                    known = inside and columns[x] != OUTSIDE
                    value = (memory[at + columns[x] * step] if known else outside) - level
                    out[to + x] = value
                    peak = max(peak, abs(value))
                    missing |= value != value
                to += columns.size
        for x in range(WIDE):
            peak = max(peak, lane(peaks, x))
        # Stricter than the limits of `Source.repair`, since the offset has been subtracted.
        irregular |= missing != 0 or peak > LARGEST / 2 or 0 < peak < 4 * SMALLEST
    return irregular

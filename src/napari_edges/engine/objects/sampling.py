"""The parts of a large frame from which its settings are chosen.

They lie symmetrically, so that a flipped frame gives the same sample.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..source import centered_lattice, floats

#: Gives a frame's channels within a slice along each of its axes.
Reader = Callable[[tuple[slice, ...]], NDArray[Any]]

#: By the number of axes: a tile's side, and how many along each axis are looked at.
TILE_SIDES, _CANDIDATES = {1: 2**16, 2: 256, 3: 64}, {1: 64, 2: 8, 3: 4}
_TILES = 4


def tiles_of(read: Reader, shape: tuple[int, ...]) -> list[NDArray[Any]]:
    """A small frame whole, or some of a large one's tiles in which something is going on."""
    side = TILE_SIDES[len(shape)]
    if math.prod(shape) <= _TILES * side ** len(shape):
        return [read(tuple(slice(0, length) for length in shape))]
    if len(shape) == 3:  # A thin volume gets wider tiles.
        side = max(side, math.isqrt(side**3 // min(shape)))
    boxes = list(itertools.product(*(_spans(n, side, _CANDIDATES[len(shape)]) for n in shape)))
    spreads = np.array([_spread(read(box)) for box in boxes])
    order = np.argsort(-spreads, kind="stable")
    # The busiest may hold a scale bar or dirt, so it does not set the standard.
    busy = int((spreads >= spreads[order[min(2, len(order) - 1)]] / 2).sum())
    return [
        read(boxes[order[rank]]) for rank in sorted({n * busy // _TILES for n in range(_TILES)})
    ]


def overview_of(read: Reader, shape: tuple[int, ...]) -> tuple[NDArray[Any], tuple[int, ...]]:
    """Every so many of a frame's pixels, and that step along each axis."""
    lattice = tuple(centered_lattice(n, -(-n // (2 * TILE_SIDES[len(shape)]))) for n in shape)
    return read(lattice), tuple(points.step for points in lattice)


def _spans(length: int, side: int, most: int) -> list[slice]:
    side = min(side + (length - side) % 2, length)
    room, count = (length - side) // 2, min(math.ceil(length / side), most)
    shifts = np.linspace(-room, room, count) if count > 1 else [0]
    return [slice(start, start + side) for start in (room + int(round(n, 6)) for n in shifts)]


def _spread(tile: NDArray[Any]) -> float:
    """The mean absolute deviation, which a hot pixel hardly moves."""
    values = floats(tile[:, *(centered_lattice(n, 3) for n in tile.shape[1:])]).astype(float)
    known = values.reshape(len(tile), -1)
    known = known.compress(~np.isnan(known).any(axis=0), axis=1)
    return (
        float(abs(known - known.mean(axis=1)[:, None]).sum()) / values.size if known.size else 0.0
    )

"""Exact Euclidean distances, axis by axis (Felzenszwalb and Huttenlocher)."""

import math

import numpy as np
from numpy.typing import NDArray

from ..jit import compiled
from . import Floats, Mask, Stretch
from .grid import flat


def distance_to(mask: Mask, stretch: Stretch) -> Floats:
    """In float32, and infinite if the mask is empty."""
    squares = np.empty(mask.shape, np.float32)
    values, longest = squares.reshape(-1), max(mask.shape)
    _down_columns(flat(mask, bool), mask.size // len(mask), float(stretch[0]), values)
    room = np.empty(longest, np.intp), np.empty(longest), np.empty(longest)
    for axis in range(1, mask.ndim):
        stride = math.prod(mask.shape[axis + 1 :])
        _along_lines(values, mask.shape[axis], stride, float(stretch[axis]) ** 2, *room)
    return np.sqrt(squares, out=squares)


@compiled
def _down_columns(mask: Mask, layer: int, side: float, out: Floats) -> None:
    one, zero = np.float32(1), np.float32(0)
    for at in range(layer):
        out[at] = zero if mask[at] else np.inf
    for top in range(layer, out.size, layer):
        above, own, inside = out[top - layer : top], out[top : top + layer], mask[top:]
        for x in range(layer):
            own[x] = zero if inside[x] else above[x] + one
    for top in range(out.size - 2 * layer, -1, -layer):
        below, own = out[top + layer :], out[top : top + layer]
        for x in range(layer):
            own[x] = min(own[x], below[x] + one)
    for at in range(out.size):
        out[at] = (out[at] * side) ** 2


@compiled
def _along_lines(
    squares: Floats,
    length: int,
    stride: int,
    weight: float,
    places: NDArray[np.intp],
    heights: Floats,
    starts: Floats,
) -> None:
    """The lower envelope of parabolas, in each run of a line between two zeros."""
    for line in range(squares.size // length):
        origin, x = line // stride * stride * length + line % stride, 0
        while x < length:
            first = x
            while x < length and squares[origin + x * stride]:
                x += 1
            count = 0
            for place in range(max(first - 1, 0), min(x + 1, length) if x > first else 0):
                height, start = np.float64(squares[origin + place * stride]), -np.inf
                if height == np.inf:
                    continue
                while count:
                    last = places[count - 1]
                    start = (
                        (height - heights[count - 1]) / (weight * (place - last)) + place + last
                    ) / 2
                    if start > starts[count - 1]:
                        break
                    count -= 1
                places[count], heights[count], starts[count] = place, height, start
                count += 1
            lowest = 0
            for place in range(first, x if count else first):
                while lowest + 1 < count and starts[lowest + 1] < place:
                    lowest += 1
                squares[origin + place * stride] = (
                    heights[lowest] + weight * (place - places[lowest]) ** 2
                )
            x += 1

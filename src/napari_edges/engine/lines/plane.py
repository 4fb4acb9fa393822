"""The image in which lines are measured, read between its pixels."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit import inlined
from ..source import Field

#: The repeated pixels on each side, which interpolation reads.
PADDING = 2


class Plane(NamedTuple):
    #: The channels with their `PADDING`, flat. Lines are bright, and what is missing is NaN.
    values: Field
    #: Where lines may run, without padding.
    allowed: NDArray[np.bool_]
    stretch: tuple[float, ...]


@inlined
def _weights(t: float) -> tuple[float, float, float, float]:
    """Keys's cubic, at `t` past the second of four pixels."""
    u = 1 - t
    first, last = -0.5 * t * u * u, -0.5 * t * t * u
    return first, u - 2 * first + last, t + first - 2 * last, last


@inlined
def _in_row(values: Field, start: int, weights: tuple[float, float, float, float]) -> float:
    at, (a, b, c, d) = np.uintp(start), weights
    left = a * values[at] + b * values[at + np.uintp(1)]
    return float(left + (c * values[at + np.uintp(2)] + d * values[at + np.uintp(3)]))


@inlined
def value_at(plane: Plane, channel: int, y: float, x: float) -> float:
    """NaN outside the image."""
    y, x = y * (1 / plane.stretch[0]) + 1, x * (1 / plane.stretch[1]) + 1
    height, width = plane.allowed.shape
    if not (0.4 < y < height + 0.6 and 0.4 < x < width + 0.6):
        return math.nan
    top, left, pitch = int(y), int(x), width + 2 * PADDING
    (a, b, c, d), across = _weights(y - top), _weights(x - left)
    at, values = (channel * (height + 2 * PADDING) + top) * pitch + left, plane.values
    upper = a * _in_row(values, at, across) + b * _in_row(values, at + pitch, across)
    lower = c * _in_row(values, at + 2 * pitch, across) + d * _in_row(
        values, at + 3 * pitch, across
    )
    return upper + lower


@inlined
def pixel_at(plane: Plane, y: float, x: float) -> tuple[int, int]:
    height, width = plane.allowed.shape
    row, column = round(y / plane.stretch[0]), round(x / plane.stretch[1])
    return min(max(row, 0), height - 1), min(max(column, 0), width - 1)

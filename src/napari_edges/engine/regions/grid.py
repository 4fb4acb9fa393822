"""Frames as the loops see them: flat arrays of planes, rows and columns."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...core.errors import TooLargeError
from ...core.memory import CROP
from ..jit import inlined
from . import Stretch

Shape = tuple[int, int, int]
Triple = tuple[float, float, float]


def as_volume(shape: tuple[int, ...]) -> Shape:
    if math.prod(shape) >= 2**31:
        raise TooLargeError(f"a frame of shape {shape} has too many pixels to label", CROP)
    planes, rows, columns = (1, 1, *shape)[-3:]
    return planes, rows, columns


def sides_of(stretch: Stretch) -> Triple:
    depth, height, width = map(float, (1, 1, *stretch)[-3:])
    return depth, height, width


def faces_of(stretch: Stretch) -> Triple:
    """The area of a pixel's face across each axis."""
    depth, height, width = sides_of(stretch)
    return height * width, depth * width, depth * height


def flat(array: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """Of one type and writable, so that a loop compiles once."""
    return np.require(array, dtype, ["C", "W"]).reshape(-1)


@inlined
def steps_in(shape: Shape) -> tuple[int, int, int, int, int, int]:
    """To a pixel's six neighbors. Number k lies along axis k // 2."""
    plane, row = shape[1] * shape[2], shape[2]
    return -plane, plane, -row, row, -1, 1


@inlined
def neighbors_at(shape: Shape, z: int, y: int, x: int) -> int:
    """A bit for each of `steps_in` that stays within the frame."""
    across = (z > 0) + 2 * (z + 1 < shape[0]) + 4 * (y > 0) + 8 * (y + 1 < shape[1])
    return across + 16 * (x > 0) + 32 * (x + 1 < shape[2])


@inlined
def neighbors_of(shape: Shape, at: int) -> int:
    row = at // shape[2]
    return neighbors_at(shape, row // shape[1], row % shape[1], at - row * shape[2])


def ball_volume(diameter: Any, ndim: int) -> Any:
    return (1, math.pi / 4, math.pi / 6)[ndim - 1] * diameter**ndim


def ball_diameter(volume: Any, ndim: int) -> Any:
    return (volume / ball_volume(1, ndim)) ** (1 / ndim)


def ball_surface(volume: Any, ndim: int) -> Any:
    """Counted in pixels' faces, which gives more than the smooth surface has."""
    return (2, 4, 1.5 * math.pi)[ndim - 1] * ball_diameter(volume, ndim) ** (ndim - 1)

"""From sRGB to CIELAB under D65. Its roots are Halley's iterations, which work on SIMD vectors."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.layout import result_type
from ..simd import LANES, Lanes, load, multiply_add, span, sqrt, store, vectorized, where
from ..slabs import SLAB_SIZE
from ..source import Field
from ..threads import for_each

#: From linear red, green and blue to X, Y and Z, each as a share of white's.
_X = (0.412453 / 0.95047, 0.357580 / 0.95047, 0.180423 / 0.95047)
_Y = (0.212671, 0.715160, 0.072169)
_Z = (0.019334 / 1.08883, 0.119193 / 1.08883, 0.950227 / 1.08883)


def to_lab(frames: NDArray[Any], white: float) -> Field:
    """Convert ``(frames, 3, *frame_shape)``, clipped to between 0 and `white`. NaN stays NaN."""
    count, size = len(frames), math.prod(frames.shape[2:])
    # Each channel is one run of whole vectors, whatever the frames' shape.
    runs = np.empty((3, count * size + -count * size % LANES), result_type(frames.dtype))
    runs[:, count * size :] = 0
    lab = runs[:, : count * size].reshape(3, count, *frames.shape[2:]).swapaxes(0, 1)
    lab[...] = frames
    length = runs.shape[1]
    piece = SLAB_SIZE // LANES * LANES

    def convert(start: int) -> None:
        _to_lab(runs.ravel(), length, start, min(start + piece, length), white)

    for_each(convert, range(0, length, piece))
    return lab


def _linear(value: Lanes, iterations: int) -> Lanes:
    """Undo sRGB's gamma. The power 2.4 is the square times that square's fifth root."""
    value = where(value < 0, 0, where(value > 1, 1, value))
    base = multiply_add(value, 1 / 1.055, 0.055 / 1.055)
    half, square = sqrt(base), base * base
    root = multiply_add(multiply_add(half, -0.1523, 1.0781), half, 0.0727)  # Within 0.2%.
    for _ in range(iterations):
        fifth = (root * root) * (root * root) * root
        root = multiply_add(root, (square - fifth) / multiply_add(fifth, 3, 2 * square), root)
    return where(value > 0.04045, square * root, value * (1 / 12.92))


def _perceived(color: tuple[Lanes, ...], weights: tuple[float, ...], iterations: int) -> Lanes:
    """The cube root of X, Y or Z, with a straight piece near black."""
    value = multiply_add(color[0], weights[0], color[1] * weights[1])
    value = multiply_add(color[2], weights[2], value)
    half = sqrt(value)
    root = multiply_add(multiply_add(half, 0.4073, -0.9827), half, 1.5038)
    root = multiply_add(root, half, 0.0754)  # Within 0.9%.
    for _ in range(iterations):
        cube = root * root * root
        root = multiply_add(root, (value - cube) / multiply_add(cube, 2, value), root)
    return where(value > 0.008856, root, multiply_add(value, 7.787, 16 / 116))


@vectorized
def _to_lab(runs: Field, length: int, start: int, stop: int, white: float) -> None:
    iterations = runs.dtype.itemsize // 4  # Each triples the digits.
    for at in span(start, stop, LANES):
        color = (
            _linear(load(runs, at) / white, iterations),
            _linear(load(runs, at + length) / white, iterations),
            _linear(load(runs, at + 2 * length) / white, iterations),
        )
        x, z = _perceived(color, _X, iterations), _perceived(color, _Z, iterations)
        y = _perceived(color, _Y, iterations)
        store(runs, at, 116 * (y - 16 / 116))
        store(runs, at + length, 500 * (x - y))
        store(runs, at + 2 * length, 200 * (y - z))

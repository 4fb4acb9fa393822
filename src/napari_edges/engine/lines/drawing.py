"""Lines as a mask, at their widths."""

import math

import numpy as np
from numpy.typing import NDArray

from ..edges.linking import Indices
from ..edges.subpixel import Floats
from ..jit import compiled, inlined

#: A narrower line could pass between pixels.
_THINNEST = 1.1


def draw(
    points: Floats, widths: Floats, closed: bool, stretch: tuple[float, ...], out: NDArray[np.bool_]
) -> None:
    """Set the pixels of a plane whose centers lie in a line. A missing width is interpolated."""
    known = np.flatnonzero(np.isfinite(widths))
    widths = np.interp(np.arange(len(points)), known, widths[known]) if known.size else widths
    order = np.arange(len(points) + closed) % len(points)
    _draw(points * stretch, np.fmax(widths, _THINNEST) / 2, order, closed, stretch, out)


@inlined
def _is_past(points: Floats, tip: int, inner: int, radius: float, y: float, x: float) -> bool:
    """Whether a place lies in the half disk beyond a line's end, which is cut off straight."""
    dy, dx = y - points[tip, 0], x - points[tip, 1]
    ahead = dy * (points[tip, 0] - points[inner, 0]) + dx * (points[tip, 1] - points[inner, 1])
    return ahead > 1e-9 and math.hypot(dy, dx) <= radius


@compiled
def _draw(
    points: Floats,
    radii: Floats,
    order: Indices,
    closed: bool,
    stretch: tuple[float, ...],
    out: NDArray[np.bool_],
) -> None:
    last = len(points) - 1
    for step in range(order.size - 1):
        a, b = order[step], order[step + 1]
        dy, dx = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
        radius = (radii[a] + radii[b]) / 2
        reach, square = radius + math.hypot(dy, dx), max(dy * dy + dx * dx, 1e-300)
        top, bottom = (points[a, 0] - reach) / stretch[0], (points[a, 0] + reach) / stretch[0]
        left, right = (points[a, 1] - reach) / stretch[1], (points[a, 1] + reach) / stretch[1]
        for row in range(max(int(top), 0), min(int(bottom) + 1, out.shape[0])):
            for column in range(max(int(left), 0), min(int(right) + 1, out.shape[1])):
                y, x = row * stretch[0], column * stretch[1]
                down, across = y - points[a, 0], x - points[a, 1]
                share = min(max((down * dy + across * dx) / square, 0), 1)
                if math.hypot(down - share * dy, across - share * dx) > radius:
                    continue
                is_cut = (a <= 2 * radius and _is_past(points, 0, 1, 2 * radius, y, x)) or (
                    last - b <= 2 * radius and _is_past(points, last, last - 1, 2 * radius, y, x)
                )
                out[row, column] |= closed or not is_cut

"""Cues from the pixels that lie some way across and along each pixel's edge."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..borders import Mode, extend
from ..jit import compiled, inlined
from ..source import Field

#: How many pixels are taken on each side along an edge, evenly spaced.
_STEPS = 3


class Walks(NamedTuple):
    """Leads from each pixel of a plane to those a fixed length away from it."""

    #: The edges' unit normals, as ``(2, height, width)``. Their signs do not matter.
    normals: Field
    #: The length, in pixels of each axis.
    lengths: tuple[float, ...]
    #: The flat offsets of the rows and the columns, continued by `margin` on both sides.
    rows: NDArray[np.uintp]
    columns: NDArray[np.uintp]
    margin: int

    @classmethod
    def of(cls, normals: Field, lengths: tuple[float, ...], mode: Mode) -> Self:
        margin, (height, width) = int(max(lengths)) + 2, normals.shape[1:]
        rows, columns = (
            extend(np.arange(-margin, side + margin), side, mode).astype(np.uintp)
            for side in (height, width)
        )
        return cls(normals, lengths, rows * np.uintp(width), columns, margin)

    def separation(self, moments: Field, floor: float, rows: slice, out: Field) -> None:
        """Write the squared difference of the two sides over their variance plus `floor`.

        `moments` has the local mean of every channel's square, then of every channel.
        """
        pairs = moments.reshape(2, len(moments) // 2, -1)
        _separation(self, pairs[1], pairs[0], floor, rows.start, out)

    def mean_along(self, values: Field, rows: slice, out: Field) -> None:
        """Write the mean of `values` along each pixel's edge."""
        _mean_along(self, values.reshape(-1), rows.start, out)


@inlined
def _ends(walks: Walks, y: int, x: int, down: float, right: float) -> tuple[np.uintp, np.uintp]:
    """The pixels nearest to a move and to its opposite. Unsigned indices need no wrapping."""
    y, x = y + walks.margin, x + walks.margin
    dy, dx = int(np.rint(down * walks.lengths[0])), int(np.rint(right * walks.lengths[1]))
    return (
        walks.rows[np.uintp(y + dy)] + walks.columns[np.uintp(x + dx)],
        walks.rows[np.uintp(y - dy)] + walks.columns[np.uintp(x - dx)],
    )


@compiled
def _separation(
    walks: Walks, means: Field, squares: Field, floor: float, top: int, out: Field
) -> None:
    for y in range(top, top + out.shape[0]):
        for x in range(out.shape[1]):
            ahead, behind = _ends(walks, y, x, walks.normals[0, y, x], walks.normals[1, y, x])
            total = 0.0
            for channel in range(len(means)):
                a, b = means[channel, ahead], means[channel, behind]
                variance = (squares[channel, ahead] - a * a) + (squares[channel, behind] - b * b)
                total += (a - b) * (a - b) / (max(variance, 0.0) + floor)
            out[y - top, x] = total


@compiled
def _mean_along(walks: Walks, values: Field, top: int, out: Field) -> None:
    for y in range(top, top + out.shape[0]):
        for x in range(out.shape[1]):
            down, right = walks.normals[1, y, x], -walks.normals[0, y, x]
            total = values[y * out.shape[1] + x]
            for step in range(1, _STEPS + 1):
                share = step / _STEPS
                ahead, behind = _ends(walks, y, x, share * down, share * right)
                total += values[ahead] + values[behind]
            out[y - top, x] = total * (1 / (2 * _STEPS + 1))

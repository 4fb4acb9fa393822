"""Work on a plane in bands of rows: for the cache, and for several threads."""

from collections.abc import Callable

import numpy as np

from ..borders import Mode, extend
from ..scratch import Scratch
from ..slabs import cut_frames
from ..source import Field
from ..threads import for_each

#: About how many planes a band's work touches.
_PLANES = 8


def for_each_band(work: Callable[[slice], None], shape: tuple[int, ...], thinnest: int = 8) -> None:
    (cuts,) = cut_frames(1, shape, _PLANES, thinnest)
    for_each(work, [cut.rows for cut in cuts])


def running_extreme(
    pick: np.ufunc, values: Field, radii: tuple[int, ...], mode: Mode, out: Field
) -> None:
    """Write the `np.maximum` or `np.minimum` in a box around each pixel."""
    height, width = values.shape
    down, across = map(min, radii, values.shape)  # A larger box holds no other pixel.
    columns = extend(np.arange(-across, width + across), width, mode)

    def work(rows: slice) -> None:
        own = extend(np.arange(rows.start - down, rows.stop + down), height, mode)
        scratch, size = Scratch(), own.size * columns.size
        found, spare = (scratch.take(size, values.dtype)[:size] for _ in range(2))
        padded = found.reshape(own.size, -1)
        middle = padded[:, across : across + width]
        middle[...] = values[own]
        for side in (slice(across), slice(across + width, None)):
            padded[:, side] = middle[:, columns[side]]
        for radius, stride in [(down, columns.size), (across, 1)]:
            covered = 1  # Two overlapping boxes make one of up to twice the length.
            while step := min(covered, 2 * radius + 1 - covered):
                covered, size = covered + step, size - step * stride
                pick(found[:size], found[step * stride :][:size], out=spare[:size])
                found, spare = spare, found
        out[rows] = found.reshape(own.size, -1)[: rows.stop - rows.start, :width]

    for_each_band(work, values.shape, 8 + 8 * down)

"""Rough labels, moved to the edges near them."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core import checks, progress
from ...core.layout import Axes, Spacing
from ...core.parameters import Option
from ...engine.threads import for_each
from ...kernels import Gaussian
from ...results import types
from ..arrays import labels_with_image
from ..declaration import LabelImage, operator
from ..derivatives import gradient
from .frames import whole_for_objects, without_single_axes

MAX_DISTANCE = 50.0


@operator(
    "snapped labels",
    types.LABELS,
    combines_channels=True,
    label="labels snapped to edges",
    dimensions=(2, 3),
    copies=5,
    frame_bytes=45,
    whole=whole_for_objects,
)
def snap(
    labels: LabelImage,
    image: ArrayLike,
    *,
    distance: Annotated[
        float,
        Option(
            min=1, max=MAX_DISTANCE, step=1, in_pixels=True, label="distance (px)", is_main=True
        ),
    ] = 3,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> NDArray[Any]:
    """Move the borders of rough labels to the edges near them.

    It takes two or three filtered axes. `axes` and `channel_axis` count those of the image.

    Parameters
    ----------
    labels : array_like
        Whole numbers, with 0 for the background: drawn by hand, or from another tool.
    image : array_like
        That whose edges they move to. A color edge counts too.
    distance : float
        How far a border may move, in pixels of the finest axis. With no edge that near, it stays.

    Returns
    -------
    labels : ndarray of int32, or of int64 if the numbers need that
        Objects keep their numbers. None vanishes, falls apart or merges with another.

    Examples
    --------
    >>> square = np.pad(np.ones((20, 20), int), 10)
    >>> moved = snap(7 * np.roll(square, 2, axis=1), square)
    >>> int(moved.max()), np.flatnonzero(moved[20])[[0, -1]].tolist()
    (7, [10, 29])
    """
    from ...engine.outlining.snapping import SIGMA, snapped

    distance = checks.number("distance", distance, 0, MAX_DISTANCE)
    checks.real_array(image)
    maps, frames, layout = labels_with_image(labels, image, axes, spacing, channel_axis)
    layout.require_axes((2, 3), "snapping")
    assert frames is not None
    result = maps.astype(np.int32 if maps.max() < 2**31 else np.int64, order="C")
    shape, sizes = without_single_axes(layout)
    stretch = tuple(size / min(sizes) for size in sizes)

    def move(index: int) -> None:
        if distance and len(shape) > 1 and result[index].any():
            channels = frames[index].reshape(-1, *shape)
            with progress.portion(0):
                slopes = gradient(channels, Gaussian(SIGMA), spacing=stretch, channel_axis=0)
            np.nan_to_num(slopes, copy=False)
            slopes /= max(slopes.max(), -slopes.min()) or 1
            own = result[index].reshape(shape)
            own[...] = snapped(own, slopes, distance, stretch)
        progress.advance(1 / len(maps))

    for_each(move, range(len(maps)))
    return layout.from_frames(result)

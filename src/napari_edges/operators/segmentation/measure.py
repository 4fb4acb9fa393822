"""A table of objects."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...core import progress
from ...core.layout import Axes, Spacing
from ...core.operator import Arguments
from ...results import types
from ..arrays import labels_with_image
from ..declaration import LabelImage, Table, operator

if TYPE_CHECKING:
    from ...engine.regions.sums import Sums
    from ...lazy.graph import Job


def _in_blocks(job: "Job") -> Any:
    """All that is measured is a sum over pixels, so blocks add up."""
    from ...engine.regions import perimeter, sums

    job.dry_run()
    layout = job.layout
    tiling = job.tiling(halo=[perimeter.REACH] * len(layout.axes), batched=False)
    frames = list(tiling.by_frame(layout).values())
    blocks = [block for own in frames for block in own]
    windows = [tiling.window(block.box) for block in blocks]
    calls = [
        partial(
            _block_sums,
            job.keywords,
            list(job.arrays),
            [block.box[a].start for a in layout.axes],
            [window.inner[a] for a in layout.axes],
        )
        for block, window in zip(blocks, windows, strict=True)
    ]
    found = iter(job.results(windows, calls))
    totals = [sums.added([next(found) for _ in own]) for own in frames]
    return _table(totals, layout.spacing, layout.channel_axis)


def _block_sums(
    keywords: Arguments, names: list[str], corner: list[int], inner: list[slice], *arrays: Any
) -> "Sums":
    from ...engine.regions.sums import sums_of

    maps, frames, layout = labels_with_image(
        **{**keywords, **dict(zip(names, arrays, strict=True))}
    )
    return sums_of(maps[0], None if frames is None else frames[0], layout.spacing, inner, corner)


@operator(
    "table",
    types.TABLE,
    combines_channels=True,
    copies=1,
    frame_bytes=50,
    lazily=_in_blocks,
)
def measure(
    labels: LabelImage,
    image: ArrayLike | None = None,
    *,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Table:
    """Measure each labeled object of each frame.

    Parameters
    ----------
    labels : array_like
        Whole numbers, with 0 for the background.
    image : array_like, optional
        The image in which to take each object's mean. Missing pixels are left out of it. If it
        is given, `axes` and `channel_axis` count its axes.

    Returns
    -------
    table : pandas.DataFrame
        The columns are ``frame``, ``label``, ``area`` (``volume`` in 3-D), ``perimeter`` (in 3-D
        the surface's area), ``centroid_y``, ``centroid_x`` (and ``centroid_z``),
        ``touches_border``, and ``mean``, or ``mean_0``, ``mean_1``, … with channels. Lengths are
        in the units of `spacing`, from the center of the first pixel.

    Examples
    --------
    >>> labels = np.pad([[1, 1, 0, 2]], 1)
    >>> measure(labels, 10 * labels, spacing=0.5)[["label", "area", "mean"]]
       label  area  mean
    0      1  0.50  10.0
    1      2  0.25  20.0
    """
    from ...engine.regions.sums import sums_of

    maps, frames, layout = labels_with_image(labels, image, axes, spacing, channel_axis)
    whole, totals = [slice(0, length) for length in layout.frame_shape], []
    for index, frame in enumerate(maps):
        progress.check()
        channels = None if frames is None else frames[index]
        totals.append(sums_of(frame, channels, layout.spacing, whole, [0] * len(whole)))
        progress.advance(1 / len(maps))
    return _table(totals, layout.spacing, channel_axis)


def _table(frames: Sequence["Sums"], spacing: tuple[float, ...], channel_axis: int | None) -> Any:
    import pandas

    labels, sizes, perimeters, border, places, values, known = (
        np.concatenate(each, axis=-1) for each in zip(*frames, strict=True)
    )
    columns = {
        "frame": np.repeat(np.arange(len(frames)), [len(each.labels) for each in frames]),
        "label": labels,
        ("length", "area", "volume")[len(spacing) - 1]: sizes * float(math.prod(spacing)),
        "perimeter": perimeters,
    }
    for letter, total, size in zip("zyx"[-len(spacing) :], places, spacing, strict=True):
        columns[f"centroid_{letter}"] = total / sizes * size
    columns["touches_border"] = border > 0
    with np.errstate(invalid="ignore"):
        for number, mean in enumerate(values / known):
            columns["mean" if channel_axis is None else f"mean_{number}"] = mean
    return pandas.DataFrame(columns)

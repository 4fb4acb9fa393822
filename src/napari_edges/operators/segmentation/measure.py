"""A table of objects."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core import progress
from ...core.errors import InputError
from ...core.layout import Axes, Spacing
from ...engine.source import Field
from ...results import types
from ..arrays import with_image
from ..declaration import LabelImage, Table, operator

_SIZES = ("length", "area", "volume")


@operator(
    "table",
    types.TABLE,
    combines_channels=True,
    copies=1,
    frame_bytes=30,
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
    import pandas

    maps, frames, layout = with_image("labels", labels, image, axes, spacing, channel_axis)
    whole = maps.dtype.kind != "f" or (np.isfinite(maps).all() and not np.any(maps % 1))
    if not (whole and 0 <= int(maps.min()) <= int(maps.max()) < 2**63):
        raise InputError(
            "labels must be whole numbers from 0 to 2⁶³ − 1",
            "is the image given in their place?",
            parameter="labels",
        )
    tables = []
    for index, frame in enumerate(maps):
        progress.check()
        columns = _shapes(frame, layout.spacing, None if frames is None else frames[index])
        if frames is not None and channel_axis is None:
            columns["mean"] = columns.pop("mean_0")
        tables.append({"frame": np.full(len(columns["label"]), index), **columns})
        progress.advance(1 / len(maps))
    return pandas.DataFrame({name: np.concatenate([t[name] for t in tables]) for name in tables[0]})


def _shapes(
    frame: NDArray[Any], spacing: tuple[float, ...], channels: Field | None
) -> dict[str, Any]:
    from ...engine.regions.labels import on_border
    from ...engine.regions.perimeter import perimeters

    places = np.nonzero(frame)
    names, owners = np.unique(frame[places], return_inverse=True)
    sizes = np.bincount(owners)
    dense = np.zeros(frame.shape, np.int32)
    dense[places] = owners + 1
    columns: dict[str, Any] = {
        "label": names.astype(np.int64),
        _SIZES[frame.ndim - 1]: sizes * float(math.prod(spacing)),
        "perimeter": perimeters(dense, spacing)[1:],
    }
    for letter, indices, size in zip("zyx"[-frame.ndim :], places, spacing, strict=True):
        columns[f"centroid_{letter}"] = np.bincount(owners, indices) / sizes * size
    columns["touches_border"] = np.isin(names, on_border(frame))
    for number, channel in enumerate(() if channels is None else channels):
        values = channel[places]
        with np.errstate(invalid="ignore"):
            known = np.bincount(owners, ~np.isnan(values))
            columns[f"mean_{number}"] = np.bincount(owners, np.nan_to_num(values)) / known
    return columns

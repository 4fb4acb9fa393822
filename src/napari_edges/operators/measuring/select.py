"""Keeping the objects whose measurements lie in some ranges."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError, InputTypeError
from ...core.layout import Axes, Layout
from ...core.parameters import Option
from ...results import types
from ..arrays import labels_with_image
from ..declaration import LabelImage, Table, operator
from .ranges import limits_in, powers_in, rescaled, rows_within
from .ring import whole_type

if TYPE_CHECKING:
    from ...lazy.graph import Job
    from ...lazy.tiling import Box

#: By the number of each frame that has any: the labels in its rows, and those to keep.
_Numbers = Mapping[int, tuple[NDArray[Any], NDArray[Any]]]


def _in_blocks(job: "Job") -> Any:
    from ...lazy.tiles import tile_sides, tiled

    numbers = _numbers(job.parameters["table"], job.parameters["where"], job.layout)
    (labels,) = job.arrays.values()
    read = partial(_read, labels, numbers, job.layout)
    return tiled(read, job.layout.shape, whole_type(job.image), tile_sides(job.layout))


def _read(labels: Any, numbers: _Numbers, layout: Layout, box: "Box") -> NDArray[Any]:
    stack = np.arange(layout.frames).reshape([layout.shape[axis] for axis in layout.stack_axes])
    frames = stack[*(box[axis] for axis in layout.stack_axes)].ravel()
    return _kept(labels.read(tuple((part,) for part in box)), layout.axes, frames, numbers)


@operator(
    "selection",
    types.LABELS,
    label="objects within ranges",
    check=lambda parameters, _: limits_in(parameters["where"]),
    lazily=_in_blocks,
    frame_bytes=8,
)
def select(
    labels: LabelImage,
    table: Table,
    where: Annotated[
        str,
        Option(
            power=lambda parameters: max(
                powers_in(parameters["where"]).values(), key=abs, default=0
            ),
            rescale=rescaled,
        ),
    ],
    *,
    axes: Axes = None,
) -> NDArray[Any]:
    """Keep the objects whose measurements lie within some ranges.

    Parameters
    ----------
    labels : array_like
        Whole numbers, with 0 for the background.
    table : pandas.DataFrame
        What `measure` gave for them.
    where : str
        Ranges of any columns, in the table's units, such as "50 <= area <= 400 and mean > 10 and
        not touches_border". A missing value is in no range.

    Returns
    -------
    kept : ndarray
        The objects have their old numbers, so their rings and rows still go with them.

    Examples
    --------
    >>> import napari_edges as ne
    >>> labels = np.array([[1, 1, 0, 2, 0, 3, 3, 3]])
    >>> select(labels, ne.measure(labels), "area >= 2")
    array([[1, 1, 0, 0, 0, 3, 3, 3]])
    """
    layout = Layout.of(np.shape(labels), axes)
    return _kept(labels, layout.axes, range(layout.frames), _numbers(table, where, layout))


def _numbers(table: Any, where: str, layout: Layout) -> _Numbers:
    import pandas

    if not isinstance(table, pandas.DataFrame):
        raise InputTypeError(f"table must be a table, got {type(table).__name__}", "", "table")
    if not {"frame", "label"} <= set(table.columns):
        raise InputError("the table has no frame and label", "give what measure returns", "table")
    if len(table) and not table["frame"].isin(range(layout.frames)).all():
        cause = f"the table has more frames than the {layout.frames} of the labels"
        raise InputError(cause, "take both along the same axes", "axes")
    is_kept, labels = rows_within(table, limits_in(where)), table["label"].to_numpy()
    rows: Any = table.groupby("frame").indices
    return {int(frame): (labels[own], labels[own[is_kept[own]]]) for frame, own in rows.items()}


def _kept(labels: Any, axes: Axes, frames: Any, numbers: _Numbers) -> NDArray[Any]:
    maps, _, layout = labels_with_image(labels, None, axes, None, None)
    kept = maps.astype(whole_type(maps))
    for frame, own in zip(frames, kept, strict=True):
        measured, wanted = numbers.get(frame, ((), ()))
        gone = np.isin(own, wanted, invert=True) & (own > 0)
        if (unknown := np.setdiff1d(own[gone], measured)).size:
            cause = f"the table has no row for object {unknown[0]} of frame {frame}"
            raise InputError(cause, "give the whole table of these labels", "table")
        own[gone] = 0
    return layout.from_frames(kept[:, None])

"""A table of objects."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import InputError
from ...core.layout import Axes, Spacing
from ...core.operator import Arguments
from ...core.parameters import InputType, Option
from ...results import types
from ..arrays import labels_with_image
from ..declaration import LabelImage, Table, operator
from .properties import GROUPS, PROPERTIES

if TYPE_CHECKING:
    from ...lazy.graph import Job

_NamedLabels = ArrayLike | Mapping[str, ArrayLike] | None


def _in_blocks(job: "Job") -> Any:
    from .table import table_of
    from .tallies import Scene

    given, layout = job.arguments, job.layout
    has_channels, shape = layout.channel_axis is not None, given["labels"].shape
    if shape != layout.combined().shape:
        cause = f"labels has shape {shape}, but each channel has {layout.combined().shape}"
        raise InputError(cause, parameter="labels")
    channels = None if given["image"] is None else layout.channels
    options = {key: given[key] for key in given.keys() - {"image"}}
    return table_of(Scene(layout.combined(), job=job), channels, has_channels, **options)


def _has_named_columns(parameters: Arguments) -> bool:
    """A step with none of these keeps the headings that it has always had."""
    return any(parameters[name] is not None for name in ("properties", "compartments", "counted"))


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
    image: Annotated[
        ArrayLike | None, Option(takes=InputType.IMAGE, takes_several="channels", is_main=True)
    ] = None,
    *,
    properties: Annotated[
        str | Sequence[str] | None,
        Option(
            choices=(*GROUPS, *PROPERTIES),
            empty="size, place and mean",
            label="columns",
            tooltip="The columns of the table: groups of them, or single ones.",
            is_main=True,
        ),
    ] = None,
    compartments: Annotated[
        _NamedLabels,
        Option(
            takes=InputType.LABELS,
            takes_several="named",
            tooltip="Rings or other parts that have their objects' numbers. Each adds its size, "
            "its intensities and the ratio of the means to its object's row.",
            is_main=True,
        ),
    ] = None,
    counted: Annotated[
        _NamedLabels,
        Option(
            takes=InputType.LABELS,
            takes_several="named",
            label="count",
            tooltip="Small objects, such as spots, to count in each of these.",
            is_main=True,
        ),
    ] = None,
    channel_names: Annotated[
        Sequence[str] | None, Option(names_channels=_has_named_columns)
    ] = None,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Table:
    """Measure each labeled object of each frame.

    Parameters
    ----------
    labels : array_like
        Whole numbers, with 0 for the background. A mask is one object.
    image : array_like, optional
        The image in which to measure intensities. Missing pixels are left out. If it is given,
        `axes` and `channel_axis` count its axes.
    properties : str or sequence of str, optional
        The columns, in their order, by name or by group. "shape" is area (volume in 3-D),
        equivalent_diameter, perimeter (surface_area), circularity (sphericity), solidity,
        major_axis, minor_axis, orientation, feret_max, feret_min and neighbors. "intensity" is
        mean, sum, median, min, max and sd. "position" is centroid and touches_border. "all" adds
        the outline's sharpness, and "basic" is the few that most people want.
    compartments : array_like or mapping of str to array_like, optional
        Parts that have their objects' numbers, as `ring` makes them. ``{"ring": rings}`` adds
        ``area_in_ring``, ``mean_in_ring`` and any other chosen intensities, and the ratio of the
        object's mean to the ring's, ``mean_over_ring``.
    counted : array_like or mapping of str to array_like, optional
        Small objects. ``{"spots": spots}`` adds ``count_spots``. Each counts for the object that
        has most of its pixels, unless the background has more.
    channel_names : sequence of str, optional
        For headings such as ``mean_GFP``. Layers and files bring their own.

    Returns
    -------
    table : pandas.DataFrame
        The columns are ``frame``, ``label`` and the `properties`. By default those are ``area``
        (``volume`` in 3-D), ``perimeter`` (in 3-D the surface's area), ``centroid_y``,
        ``centroid_x`` (and ``centroid_z``), ``touches_border``, and ``mean``, or ``mean_0``,
        ``mean_1``, … with channels. Lengths are in the units of `spacing`, from the center of the
        first pixel. ``orientation`` runs from 0 to 180°, counterclockwise from horizontal as
        displayed.

    Examples
    --------
    >>> labels = np.pad([[1, 1, 0, 2]], 1)
    >>> measure(labels, 10 * labels, properties=["area", "max"], spacing=0.5)
       frame  label  area   max
    0      0      1  0.50  10.0
    1      0      2  0.25  20.0
    """
    from .table import table_of
    from .tallies import Scene

    _, frames, layout = labels_with_image(labels, image, axes, spacing, channel_axis)
    return table_of(
        Scene(layout, frames),
        None if frames is None else np.shape(frames)[1],
        channel_axis is not None,
        labels=labels,
        properties=properties,
        compartments=compartments,
        counted=counted,
        channel_names=channel_names,
    )

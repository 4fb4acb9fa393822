"""Labeled objects from outlines."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core import checks
from ...core.layout import Axes, Layout, Spacing
from ...core.parameters import MAIN, InputType, Option
from ...engine.regions import Border, Labels
from ...results import types
from ..arrays import with_image
from ..declaration import operator
from ..gradient import gradient_magnitude
from .frames import MaxSize, Selection, each_frame, whole_for_objects

Outlines = Annotated[ArrayLike, Option(takes=InputType.MASK, label="outlines")]
MAX_GAP = 100.0


@operator(
    "regions",
    types.LABELS,
    combines_channels=True,
    label="regions within outlines",
    copies=1,
    frame_bytes=42,
    whole=whole_for_objects,
)
def regions(
    edge_map: Outlines,
    image: Annotated[ArrayLike | None, MAIN] = None,
    *,
    max_gap: Annotated[float, Option(min=0, max=MAX_GAP, step=1, is_main=True)] = 0,
    fill: bool = True,
    min_size: Annotated[float, Option(min=0, step=10, label="min size (px)", is_main=True)] = 0,
    max_size: MaxSize = None,
    border: Border = "keep",
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Labels:
    """Label what outlines enclose.

    Parameters
    ----------
    edge_map : array_like
        Outlines where it is not 0, as from `edges`. Solid shapes work too, if they are at least
        two pixels thick.
    image : array_like, optional
        The image that the outlines came from. With it, each pixel of an outline goes to the side
        of the edge that it lies on; without it, objects include their outlines. If it is given,
        `axes` and `channel_axis` count its axes.
    max_gap : float
        Gaps in the outlines of up to about this many pixels are closed.
    fill : bool
        Take everything inside an outer outline as one object, on a background. Otherwise each
        enclosed cell is an object, as for grains or an epithelium, and there is no background.
    min_size : float
        Objects of fewer pixels are dropped.
    max_size : float, optional
        Objects of more pixels are dropped.
    border : {"keep", "drop"}
        What to do with objects that the image's border cuts.

    Returns
    -------
    labels : ndarray of int32
        Of the shape of `edge_map`. In each frame, objects count from 1 and the background is 0.

    Examples
    --------
    >>> import napari_edges as ne
    >>> rows, columns = np.mgrid[-20:20, -30:30]
    >>> two_disks = np.hypot(rows, abs(columns) - 15) < 10
    >>> int(regions(ne.edges(two_disks), two_disks).max())
    2
    """
    from ...engine.regions import enclosing, labels

    gap, fill = checks.number("max_gap", max_gap, 0, MAX_GAP), checks.flag("fill", fill)
    selection = Selection.of(min_size, max_size, border)
    outlines, frames, layout = with_image("edge_map", edge_map, image, axes, spacing, channel_axis)
    stretch = layout.stretch

    def find(index: int) -> Labels:
        outline = np.nan_to_num(outlines[index]) != 0
        brightness = None if frames is None else frames[index].mean(axis=0)
        if fill:
            found = enclosing.solids(outline, gap, stretch, brightness)
        else:
            found = enclosing.cells(outline, gap, stretch)
        if frames is not None and brightness is not None:
            settled = fill and enclosing.settled(outline, found > 0, brightness)
            found = np.where(settled, found, _on_the_crest(found, frames[index], layout))
        return labels.renumber(found, selection.admits(*labels.facts_of(found)))

    return layout.from_frames(each_frame(find, layout))


def _on_the_crest(labels: Labels, frame: NDArray[Any], layout: Layout) -> Labels:
    """Missing pixels are background."""
    from ...engine.regions.labels import FINE, on_the_crest

    slopes = gradient_magnitude(frame, FINE, spacing=layout.spacing, channel_axis=0)
    return np.where(np.isnan(slopes), 0, on_the_crest(labels.copy(), labels, slopes))

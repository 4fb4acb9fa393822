"""Rings, rims and grown objects."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core import checks, progress
from ...core.errors import InputError, located
from ...core.layout import Axes, Layout, Spacing
from ...core.operator import Arguments, Whole
from ...core.parameters import InputType, Option
from ...results import types
from ..arrays import labels_with_image
from ..declaration import LabelImage, operator

_FROM_THE_VIEW = "Objects and cells that reach beyond the view can change on Apply."


def _limits(parameters: Arguments, layout: Layout) -> tuple[float, float]:
    """In pixels of the finest axis."""
    limits = []
    for name, none in [("inner", -math.inf), ("outer", math.inf)]:
        value = parameters[name]
        is_open = value is None or (isinstance(value, float) and value == none)
        limits.append(none if is_open else checks.number(name, value))
    inner, outer = limits
    if inner >= outer:
        cause = f"inner must be less than outer, got {inner:g} and {outer:g}"
        raise InputError(cause, "distances inside an object are negative", "inner")
    pixel = min(layout.spacing) if checks.flag("physical", parameters["physical"]) else 1
    return inner / pixel, outer / pixel


def _halo(parameters: Arguments, layout: Layout) -> tuple[int, ...]:
    reach = max((abs(n) for n in _limits(parameters, layout) if math.isfinite(n)), default=0)
    pairs = zip(layout.stretch, layout.frame_shape, strict=True)
    return tuple(min(math.ceil(reach / side), length) for side, length in pairs)


def _whole(parameters: Arguments, layout: Layout, dtype: np.dtype[Any]) -> list[Whole]:
    is_near = parameters["within"] is None and math.isfinite(_limits(parameters, layout)[1])
    return [] if is_near else [Whole(layout.axes, _FROM_THE_VIEW)]


def _power(parameters: Arguments) -> int:
    return int(parameters["physical"])


_Limit = Annotated[float | None, Option(power=_power, empty="no limit", is_main=True)]


@operator(
    "ring",
    types.LABELS,
    label="rings around objects",
    check=_limits,
    halo=_halo,
    whole=_whole,
    frame_bytes=40,
)
def ring(
    labels: LabelImage,
    inner: _Limit = 0,
    outer: _Limit = 5,
    *,
    within: Annotated[ArrayLike | None, Option(takes=InputType.LABELS)] = None,
    physical: Annotated[
        bool, Option(attribute="ring_physical", label="in the image's unit")
    ] = False,
    axes: Axes = None,
    spacing: Spacing = None,
) -> NDArray[Any]:
    """Give each object the band between two distances from its outline.

    Parameters
    ----------
    labels : array_like
        Whole numbers, with 0 for the background.
    inner : float or None
        Where the band starts, in pixels, and negative inside the object. 0 and 5 make a ring, and
        -2 and 0 a rim. With no limit, the object itself is included, and so grows.
    outer : float or None
        Where it ends. A pixel within reach of several objects goes to the nearest.
    within : array_like, optional
        Cells, or a mask. Each band stays in the cell that has most of its object. With no outer
        limit, that gives the cell minus its nucleus.
    physical : bool
        Whether the distances are in the unit of the pixel size. Otherwise they are in pixels of
        the finest axis.

    Returns
    -------
    bands : ndarray
        With their objects' numbers. The image's border is no outline.

    Examples
    --------
    >>> ring([0, 0, 0, 7, 7, 7, 0, 0, 0, 2], 0, 2)
    array([0, 7, 7, 0, 0, 0, 7, 2, 2, 0])
    >>> ring([0, 0, 0, 7, 7, 7, 0, 0, 0, 2], -1, 0)
    array([0, 0, 0, 7, 0, 7, 0, 0, 0, 2])
    """
    from ...engine.measuring.bands import band

    maps, _, layout = labels_with_image(labels, None, axes, spacing, None)
    limits = _limits({"inner": inner, "outer": outer, "physical": physical}, layout)
    cells: Any = [None] * len(maps)
    if within is not None:
        with located("within"):
            if np.shape(within) != layout.shape[-np.ndim(within) :]:
                cause = f"it has shape {np.shape(within)}, and the labels {layout.shape}"
                raise InputError(cause, parameter="within")
            every = np.broadcast_to(np.ma.filled(within, 0), layout.shape)
            cells = labels_with_image(every, None, layout.axes, None, None)[0]
    bands = np.empty(maps.shape, whole_type(maps))
    for index, frame in enumerate(maps):
        progress.check()
        bands[index] = band(frame, *limits, layout.stretch, cells[index])
        progress.advance(1 / len(maps))
    return layout.combined().from_frames(bands[:, None])


def whole_type(labels: NDArray[Any]) -> np.dtype[Any]:
    """That of labels which are made from others."""
    return np.dtype({"b": np.uint8, "f": np.int64}.get(labels.dtype.kind, labels.dtype))

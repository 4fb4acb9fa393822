"""Reading an operator's arrays as frames, where a map may come with the image it was made from."""

import inspect
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.checks import is_lazy, real_array
from ..core.errors import InputError
from ..core.layout import Axes, Layout, Spacing, warn_if_color
from ..engine.source import Field, floats

if TYPE_CHECKING:
    from ..lazy.graph import Job


def floats_of(image: ArrayLike, name: str = "image") -> Field:
    """An argument, checked, as the engine's `floats`."""
    values, masked = real_array(image, name)
    return floats(values if masked is None else np.ma.masked_array(values, masked))


def frames_of(
    image: ArrayLike, axes: Axes, spacing: Spacing, channel_axis: int | None
) -> tuple[Field, Layout]:
    values = floats_of(image)
    layout = Layout.of(values.shape, axes, spacing, channel_axis)
    warn_if_color(values.shape, axes, channel_axis)
    return layout.to_frames(values), layout


def with_image(
    name: str,
    first: ArrayLike,
    image: ArrayLike | None,
    axes: Axes,
    spacing: Spacing,
    channel_axis: int | None,
) -> tuple[NDArray[Any], Field | None, Layout]:
    """The frames of a map without channels and of its image, and the layout of the map."""
    values, masked = real_array(first, name)
    values = values if masked is None else np.where(masked, 0, values)
    if image is None:
        if channel_axis is not None:
            raise InputError(
                f"{name} has no channels",
                "channel_axis is for the image, if given",
                parameter="channel_axis",
            )
        frames, layout = None, Layout.of(values.shape, axes, spacing)
    else:
        shape = np.shape(image)
        if (channel_axis is None and shape != values.shape) or len(shape) - values.ndim > 1:
            raise InputError(
                f"{name} has shape {values.shape} and the image {shape}",
                "they must be the same, apart from the image's channel_axis",
                parameter=name,
            )
        frames, full = frames_of(image, axes, spacing, channel_axis)
        if (layout := full.combined()).shape != values.shape:
            raise InputError(
                f"{name} has shape {values.shape}, but each channel has {layout.shape}",
                parameter=name,
            )
    return layout.to_frames(values)[:, 0], frames, layout


def labels_with_image(
    labels: ArrayLike,
    image: ArrayLike | None,
    axes: Axes,
    spacing: Spacing,
    channel_axis: int | None,
) -> tuple[NDArray[Any], Field | None, Layout]:
    """`with_image`, for a map that must hold labels."""
    maps, frames, layout = with_image("labels", labels, image, axes, spacing, channel_axis)
    whole = maps.dtype.kind != "f" or (np.isfinite(maps).all() and not np.any(maps % 1))
    if not (whole and 0 <= int(maps.min()) <= int(maps.max()) < 2**63):
        raise InputError(
            "labels must be whole numbers from 0 to 2⁶³ − 1",
            "is the image given in their place?",
            parameter="labels",
        )
    return maps, frames, layout


def planes_of(
    image: ArrayLike, axes: Axes, spacing: Spacing, channel_axis: int | None, subject: str
) -> tuple[Any, Layout]:
    """An image that is only read in parts, so a lazy one stays lazy. It has two filtered axes."""
    values: Any = image
    if not is_lazy(image):
        values, masked = real_array(image)
        values = values if masked is None else np.ma.masked_array(values, masked)
    layout = Layout.of(values.shape, axes, spacing, channel_axis)
    warn_if_color(values.shape, axes, channel_axis)
    layout.require_axes([2], subject)
    return values, layout


def by_itself(job: "Job") -> Any:
    """The `lazily` of an operator that reads what it needs, from any array."""
    return inspect.unwrap(job.operator.function)(job.image, **job.keywords)


def read_plane(
    image: Any, layout: Layout, frame: Sequence[int], rows: slice, columns: slice
) -> Field:
    """A box of one frame of any array, as `floats_of` gives it, with the channels first."""
    parts = dict(zip(layout.axes, (rows, columns), strict=True))
    crop = image[layout.window(parts | layout.frame_parts(frame))]
    if hasattr(crop, "compute"):
        from ..lazy.computing import computed

        crop = computed(crop)
    values = floats_of(crop)
    return np.asarray(replace(layout, shape=values.shape).to_frames(values)[0])

"""Reading an operator's arrays as frames, where a map may come with the image it was made from."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.checks import real_array
from ..core.errors import InputError
from ..core.layout import Axes, Layout, Spacing, result_type, warn_if_color
from ..engine.source import Field


def floats_of(image: ArrayLike, name: str = "image") -> Field:
    """A copy in the type of results, with NaN for all that is missing."""
    values, masked = real_array(image, name)
    floats: Field = values.astype(result_type(values.dtype))
    if masked is not None:
        floats[masked] = np.nan
    if values.dtype.kind == "f":
        floats[np.isinf(floats)] = np.nan
    return floats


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

"""The few preparations that finding objects needs."""

import warnings
from dataclasses import replace
from typing import Annotated, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ..core import checks
from ..core.checks import real_array
from ..core.errors import InputError
from ..core.layout import Axes, Layout, Spacing, check_broadcast, warn_if_color
from ..core.operator import Arguments, Whole, no_halo
from ..core.parameters import MAIN, Option
from ..engine.filters.lab import to_lab
from ..engine.source import Field
from ..kernels import Deriche
from ..kernels.base import SIGMA
from ..results import types
from .arrays import floats_of, frames_of
from .declaration import operator
from .derivatives import smooth

Background = Literal["blur", "median", "mean", "max", "min"]

_METHOD = Option(only_if=lambda given: given["background"] is None, is_main=True)
_FROM_THE_VIEW = "Automatic values come from the view, and may change on Apply."


def usual_white(dtype: DTypeLike) -> int | None:
    """The value of full brightness, if the type alone tells it."""
    return {"u1": 255, "u2": 65535}.get(np.dtype(dtype).str[1:])


def _whole_for_level(parameters: Arguments, layout: Layout, dtype: DTypeLike) -> list[Whole]:
    return [Whole(layout.axes, _FROM_THE_VIEW)] * (parameters["level"] is None)


def _whole_for_white(parameters: Arguments, layout: Layout, dtype: DTypeLike) -> list[Whole]:
    is_chosen = parameters["white"] is None and usual_white(dtype) is None
    return [Whole((*layout.stack_axes, *layout.axes), _FROM_THE_VIEW)] * is_chosen


@operator(
    "channel",
    types.INTENSITY,
    label="one channel",
    combines_channels=True,
    needs_channels=True,
    copies=1,
    halo=no_halo,
)
def pick_channel(
    image: ArrayLike,
    channel: Annotated[int, Option(min=0, max=9999, picks_channel=True, is_main=True)] = 0,
    *,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Field:
    """Take one channel. In a pipeline, a list of such steps makes an image of several.

    Parameters
    ----------
    channel : int
        Counted from 0. An image without a channel axis has the one channel 0.

    Returns
    -------
    channel : ndarray
        Of the image's shape, without the channel axis.

    Examples
    --------
    >>> pick_channel([[1, 2], [3, 4]], 1, channel_axis=0)
    array([3., 4.])
    """
    frames, layout = frames_of(image, axes, spacing, channel_axis)
    if checks.integer("channel", channel, 0) >= layout.channels:
        hint = ", unless an axis is named as its channel_axis" if channel_axis is None else ""
        raise InputError(
            f"there is no channel {channel}, counted from 0: the image has {layout.channels}{hint}",
            parameter="channel_axis" if channel_axis is None else "channel",
        )
    return layout.combined().from_frames(frames[:, channel])


@operator(
    "Lab",
    types.SIGNED,
    label="sRGB to Lab",
    unitless=lambda _: True,
    needs_channels=True,
    copies=1,
    whole=_whole_for_white,
    halo=no_halo,
)
def srgb_to_lab(
    image: ArrayLike,
    *,
    white: float | None = None,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Field:
    """Convert colors to CIELAB, in which distances are nearer to those that people see.

    Parameters
    ----------
    image : array_like
        Red, green and blue, along `channel_axis`.
    white : float, optional
        The value of full brightness. By default it is 255 for uint8, 65535 for uint16, and
        otherwise the least of 1, 255 and 65535 that the image stays within.

    Returns
    -------
    lab : ndarray
        Of the image's shape: lightness from 0 to 100, green to red, and blue to yellow.

    Examples
    --------
    >>> srgb_to_lab([[255, 0, 0]], channel_axis=-1).round()
    array([[53., 80., 67.]])
    """
    shape = real_array(image)[0].shape
    layout = Layout.of(shape, axes, spacing, channel_axis)
    warn_if_color(shape, axes, channel_axis)
    return layout.from_frames(lab_frames(image, layout, white))


def lab_frames(image: ArrayLike, layout: Layout, white: float | None = None) -> Field:
    """What `srgb_to_lab` gives, as ``(frames, 3, *frame_shape)``."""
    if layout.channels != 3:
        raise InputError(
            f"sRGB has 3 channels, not {layout.channels}",
            "leave out alpha" if layout.channels == 4 else "name them with channel_axis",
            parameter="channel_axis",
        )
    values, masked = real_array(image)
    is_complete = masked is None and values.dtype.kind in "ui"
    frames = layout.to_frames(values if is_complete else floats_of(image))
    if white is None:
        white = usual_white(values.dtype)
    if white is None:  # With room for what sharpening adds.
        brightest = np.fmax.reduce(frames, axis=None)
        white = 1 if brightest < 2 else 255 if brightest < 512 else 65535
    return to_lab(frames, float(checks.number("white", white, 0, above=True)))


@operator("logarithm", types.VALUES, unitless=lambda _: True, copies=2, halo=no_halo)
def logarithm(
    image: ArrayLike,
    *,
    offset: Annotated[float, Option(step=1, is_main=True)] = 1,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Field:
    """Take the natural logarithm, after which dim and bright objects have equally strong edges.

    Parameters
    ----------
    offset : float
        Added first. A larger one holds down the noise in dark areas; a negative one takes off a
        camera's baseline. Where the sum is not above 0, the result is missing.

    Returns
    -------
    logarithm : ndarray
        Of the image's shape.

    Examples
    --------
    >>> logarithm([-1, 0, np.e - 1])
    array([nan,  0.,  1.])
    """
    frames, layout = frames_of(image, axes, spacing, channel_axis)
    frames += checks.number("offset", offset)
    return layout.from_frames(np.log(np.where(frames > 0, frames, np.nan)))


@operator(
    "threshold",
    types.MASK,
    combines_channels=True,
    copies=6,
    whole=_whole_for_level,
    halo=no_halo,
)
def threshold(
    image: ArrayLike,
    level: Annotated[float | None, Option(derivative=0, is_main=True)] = None,
    *,
    keep: Annotated[Literal["above", "below"], MAIN] = "above",
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> NDArray[np.bool_]:
    """Mark the pixels above or below a level, as a region or as shapes for `regions`.

    Of several channels, the mean counts.

    Parameters
    ----------
    level : float, optional
        In the image's units. By default it is Otsu's, for each image of a stack.
    keep : {"above", "below"}
        Which side to mark. Missing pixels are never marked.

    Returns
    -------
    mask : ndarray of bool
        Of the image's shape, without the channel axis.

    Examples
    --------
    >>> threshold([1, 2, 8, 9])
    array([False, False,  True,  True])
    """
    from skimage.filters import threshold_otsu

    above = checks.choice("keep", keep, ["above", "below"]) == "above"
    frames, layout = frames_of(image, axes, spacing, channel_axis)
    means = frames.mean(axis=1)
    marked = np.zeros(means.shape, bool)
    for frame, out in zip(means, marked, strict=True):
        if level is not None:
            own = checks.number("level", level)
        else:
            known = _without_hot_pixels(frame)[~np.isnan(frame)].astype(float)
            if not known.size or not np.ptp(known):
                continue
            # Otsu's is the middle of the last bin below, and the rest of that bin is below too.
            own = threshold_otsu(known) + np.ptp(known) / 512
        out[...] = frame > own if above else frame < own
    return layout.combined().from_frames(marked)


def _without_hot_pixels(channel: Field) -> Field:
    """Lower isolated pixels far brighter than all others to their brightest neighbor."""
    from scipy import ndimage

    ring = np.ones((3,) * channel.ndim, bool)
    ring[(1,) * channel.ndim] = False
    known = np.where(np.isnan(channel), -np.inf, channel)
    lowered = np.minimum(channel, ndimage.maximum_filter(known, footprint=ring, mode="mirror"))
    usual = lowered[np.isfinite(lowered)]
    if not usual.size or usual.min() == usual.max():
        return channel
    hot = np.isfinite(lowered) & (channel / 2 - usual.max() / 2 > usual.max() - usual.min())
    # If there are many, they are signal.
    return np.where(hot, lowered, channel) if hot.mean() < 0.01 else channel


def _blurs(parameters: Arguments) -> bool:
    return parameters["method"] == "blur" and parameters["background"] is None


def _background_halo(parameters: Arguments, layout: Layout) -> tuple[int, ...]:
    if _blurs(parameters):
        return Deriche(parameters["sigma"])._halo(layout.spacing, tail=1e-10)
    return no_halo(parameters, layout)


def _whole_for_projection(parameters: Arguments, layout: Layout, dtype: DTypeLike) -> list[Whole]:
    projects = parameters["method"] != "blur" and parameters["background"] is None
    return [Whole(layout.stack_axes[:1])] * projects


@operator(
    "without background",
    types.VALUES,
    unitless=lambda parameters: parameters["divide"],
    copies=1,
    whole=_whole_for_projection,
    halo=_background_halo,
)
def remove_background(
    image: ArrayLike,
    method: Annotated[Background, _METHOD] = "blur",
    *,
    sigma: Annotated[float, replace(SIGMA, only_if=_blurs)] = 50,
    background: ArrayLike | None = None,
    divide: bool = False,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Field:
    """Take off uneven lighting, or all that stands still in a movie.

    Parameters
    ----------
    method : {"blur", "median", "mean", "max", "min"}
        The background is a wide "blur" of each frame, or a projection along the first stack
        axis: its "median" or "mean", the "max" under dark objects, or the "min" under bright ones.
    sigma : float
        The blur's width in pixels, which should be well above the objects' size.
    background : array_like, optional
        An image of the background, in place of `method`. It broadcasts to the image's shape.
    divide : bool
        Divide by the background, as suits transmitted light, instead of subtracting it. Where it
        is not above 0, the result is missing.

    Returns
    -------
    corrected : ndarray
        Of the image's shape.

    Examples
    --------
    >>> remove_background([[5, 9, 7], [5, 6, 9]], "min", axes=1)
    array([[0., 3., 0.],
           [0., 0., 2.]])
    """
    checks.choice("method", method, get_args(Background))
    frames, layout = frames_of(image, axes, spacing, channel_axis)
    values = layout.from_frames(frames)
    if background is not None:
        ground = floats_of(background, "background")
        check_broadcast("background", ground.shape, values.shape)
    elif method == "blur":
        ground = smooth(
            values, Deriche(sigma), axes=layout.axes, spacing=layout.spacing, mode="reflect"
        )
    elif layout.stack_axes:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # All missing.
            ground = getattr(np, f"nan{method}")(values, axis=layout.stack_axes[0], keepdims=True)
    else:
        raise InputError(
            f"the {method} over time needs a stack",
            "filter only its planes, with axes",
            parameter="axes",
        )
    if checks.flag("divide", divide):
        values /= np.where(ground > 0, ground, np.nan)
    else:
        values -= ground
    return values

"""The few preparations that finding objects needs. Each takes the arguments of `gradient`."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ..core import checks
from ..core.checks import real_array
from ..core.errors import InputError
from ..core.layout import Axes, Layout, Spacing, check_broadcast
from ..core.operator import Kind, operator, pixel_by_pixel
from ..engine.source import Field
from ..kernels import Deriche
from ..kernels.base import Sigma
from .arrays import floats_of, frames_of
from .derivatives import smooth

if TYPE_CHECKING:
    from ..lazy.graph import Job

Background = Literal["blur", "median", "mean", "max", "min"]


def usual_white(dtype: DTypeLike) -> int | None:
    """The value of full brightness, if the type alone tells it."""
    return {"u1": 255, "u2": 65535}.get(np.dtype(dtype).str[1:])


def _lazy_threshold(job: "Job") -> Any:
    return job.local(job.layout.axes if job.parameters["level"] is None else ())


def _lazy_lab(job: "Job") -> Any:
    if job.parameters["white"] is None and usual_white(job.image.dtype) is None:
        raise InputError(
            "give white, such as 1 or 255: a lazy image is not read to choose it", parameter="white"
        )
    return job.local()


def _lazy_background(job: "Job") -> Any:
    projects = job.parameters["method"] != "blur" and "background" not in job.arrays
    return job.local(job.layout.stack_axes[:1] if projects else ())


@operator(
    "channel",
    Kind.INTENSITY,
    combines_channels=True,
    needs_channels=True,
    copies=1,
    own_halo=pixel_by_pixel,
)
def pick_channel(
    image: ArrayLike,
    channel: Annotated[int, {"min": 0, "max": 9999}] = 0,
    *,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Field:
    """Take one channel. In a pipeline, a list of such steps makes an image of several.

    Parameters
    ----------
    image, axes, spacing, channel_axis
        As for `gradient`. An image without a channel axis has the one channel 0.
    channel : int
        Counted from 0.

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
    Kind.SIGNED,
    order=0,
    needs_channels=True,
    copies=5,
    lazily=_lazy_lab,
    own_halo=pixel_by_pixel,
)
def srgb_to_lab(
    image: ArrayLike,
    *,
    white: Annotated[float | None, {"min": 0.0}] = None,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Field:
    """Convert colors to CIELAB, in which distances are nearer to those that people see.

    Parameters
    ----------
    image, axes, spacing, channel_axis
        As for `gradient`, with three channels.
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
    from skimage.color import rgb2lab

    frames, layout = frames_of(image, axes, spacing, channel_axis)
    if layout.channels != 3:
        raise InputError(
            f"sRGB has 3 channels, not {layout.channels}",
            "name them with channel_axis",
            parameter="channel_axis",
        )
    if white is None:
        white = usual_white(real_array(image)[0].dtype)
    if white is None:  # With room for what sharpening adds.
        brightest = np.fmax.reduce(frames, axis=None)
        white = 1 if brightest < 2 else 255 if brightest < 512 else 65535
    colors = np.clip(frames / checks.number("white", white, 0, above=True), 0, 1)
    return layout.from_frames(rgb2lab(colors, channel_axis=1))


@operator("logarithm", Kind.VALUES, copies=2, own_halo=pixel_by_pixel)
def logarithm(
    image: ArrayLike,
    *,
    offset: Annotated[float, {"step": 1.0}] = 1,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Field:
    """Take the natural logarithm, after which dim and bright objects have equally strong edges.

    Parameters
    ----------
    image, axes, spacing, channel_axis
        As for `gradient`.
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
    Kind.MASK,
    combines_channels=True,
    copies=3,
    lazily=_lazy_threshold,
    own_halo=pixel_by_pixel,
)
def threshold(
    image: ArrayLike,
    level: Annotated[float | None, {}] = None,
    *,
    keep: Literal["above", "below"] = "above",
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> NDArray[np.bool_]:
    """Mark the pixels above or below a level, as a region or as shapes for `regions`.

    Parameters
    ----------
    image, axes, spacing, channel_axis
        As for `gradient`. Of several channels, the mean counts.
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

    from ..engine.regions.seeding import without_hot_pixels

    above = checks.choice("keep", keep, ["above", "below"]) == "above"
    frames, layout = frames_of(image, axes, spacing, channel_axis)
    means = frames.mean(axis=1)
    marked = np.zeros(means.shape, bool)
    for frame, out in zip(means, marked, strict=True):
        if level is not None:
            own = checks.number("level", level)
        else:
            known = without_hot_pixels(frame)[~np.isnan(frame)].astype(float)
            if not known.size or not np.ptp(known):
                continue
            # Otsu's is the middle of the last bin below, and the rest of that bin is below too.
            own = threshold_otsu(known) + np.ptp(known) / 512
        out[...] = frame > own if above else frame < own
    return layout.combined().from_frames(marked)


def _background_halo(parameters: Mapping[str, Any], layout: Layout) -> tuple[int, ...]:
    if parameters["method"] == "blur" and parameters["background"] is None:
        return Deriche(parameters["sigma"])._halo(layout.spacing, tail=1e-10)
    return pixel_by_pixel(parameters, layout)


@operator(
    "without background",
    Kind.VALUES,
    only_if={"sigma": ("method", "blur")},
    copies=1,
    lazily=_lazy_background,
    own_halo=_background_halo,
)
def remove_background(
    image: ArrayLike,
    method: Background = "blur",
    *,
    sigma: Sigma = 50,
    background: ArrayLike | None = None,
    divide: bool = False,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Field:
    """Take off uneven lighting, or all that stands still in a movie.

    Parameters
    ----------
    image, axes, spacing, channel_axis
        As for `gradient`.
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

"""The boundaries that people see: a product of cues."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..core import checks, progress
from ..core.layout import Axes, Layout, Spacing
from ..core.operator import Arguments, Whole
from ..core.parameters import Option
from ..engine.borders import Mode, check_mode
from ..engine.boundaries.cues import SPREAD, SURROUND, Cues
from ..engine.source import Field, Source
from ..kernels import Deriche
from ..kernels.base import SIGMA
from ..results import types
from .declaration import operator
from .preprocess import lab_frames, usual_white

MAX_SIGMA = 500.0

_CHROMA = 2  # What color counts for, against lightness.


def _halo(parameters: Arguments, layout: Layout) -> tuple[int, ...]:
    return Deriche((SURROUND + 1) * parameters["sigma"])._halo(layout.spacing)


def _whole(parameters: Arguments, layout: Layout, dtype: DTypeLike) -> list[Whole]:
    """Only 8- and 16-bit sRGB has a scale of its own; any other is taken from the whole frame."""
    if parameters["rgb"] and layout.channels == 3 and usual_white(dtype) is not None:
        return []
    caveat = "The scale of the strengths comes from the view, and may change on Apply."
    return [Whole(layout.axes, caveat)]


@operator(
    "boundaries",
    types.MAGNITUDE,
    combines_channels=True,
    unitless=lambda _: True,
    dimensions=(2,),
    frame_bytes=65,
    halo=_halo,
    whole=_whole,
)
def boundaries(
    image: ArrayLike,
    *,
    sigma: Annotated[float, replace(SIGMA, min=0.5, max=MAX_SIGMA)] = 2,
    rgb: Annotated[bool, Option(means_srgb=True)] = False,
    thin: bool = True,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> Field:
    """Find the boundaries of things and of textures, and pass over the detail inside them.

    It takes two filtered axes, and any number of channels.

    Parameters
    ----------
    sigma : float
        The scale of the lines, in pixels of the finest axis. Detail up to a few times this
        size counts as texture.
    rgb : bool
        The three channels are sRGB, to be compared as people see colors. RGB layers and color
        files say so by themselves. In Python, they are found without `channel_axis` if they are
        on the last axis, or the first of three.
    thin : bool
        Give lines one pixel thick, for `hysteresis`. Otherwise a relief, for `watershed`.

    Returns
    -------
    strength : ndarray
        From 0 to 1, of the image's shape without the channel axis. On photographs, people
        outline about what lies above 0.5.

    Notes
    -----
    The strength rises with the gradient at two scales, with the gradient of fine texture at two
    more, and with the difference between the two sides over their spread. It falls where all
    around is busy, and is averaged along the line. No model is trained.

    Examples
    --------
    >>> step = np.repeat([[0, 1]], 20, axis=1).repeat(9, axis=0)
    >>> np.flatnonzero(boundaries(step)[4] > 0.5)
    array([20])
    """
    sigma = checks.number("sigma", sigma, 0, MAX_SIGMA, above=True)
    thin = checks.flag("thin", thin)
    source = Source.of(image, axes, spacing, channel_axis)
    layout = source.layout
    layout.require_axes([2], "a boundary map")
    if in_color := checks.flag("rgb", rgb) and layout.channels > 1:
        source = Source(layout, lab_frames(image, layout))
    if mode == "wrap":
        source.wrap_around()
    source.repair()
    result = np.empty((layout.frames, *layout.frame_shape), source.dtype)
    cues = Cues(layout, source.dtype, sigma, check_mode(mode))
    for index, frame in enumerate(source.pixels):
        cues.image[...] = frame
        if in_color:
            cues.image[1:] *= _CHROMA
        else:
            _standardize(cues.image)
        with progress.portion(0):
            cues.strength(result[index], thin=thin)
        progress.advance(1 / layout.frames)
    source.restore(result, slice(None), slice(None), scaled=False)
    return layout.combined().from_frames(result)


def _standardize(frame: Field) -> None:
    """Remove gain and offset. By a mean deviation, since a hot pixel would decide a variance."""
    frame -= np.median(frame, axis=(1, 2), keepdims=True)
    spread = float(np.linalg.norm(frame, axis=0).mean(dtype=float))
    frame /= spread / SPREAD or 1

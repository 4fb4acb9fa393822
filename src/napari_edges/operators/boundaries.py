"""The boundaries that people see: a product of cues, each made by our own operators."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ..core import checks, progress
from ..core.layout import Axes, Layout, Spacing
from ..core.operator import Arguments, Whole
from ..core.parameters import Option
from ..engine.borders import Mode, check_mode, extend
from ..engine.source import Field, Source
from ..kernels import Deriche
from ..kernels.base import SIGMA
from ..results import types
from .declaration import operator
from .derivatives import gradient, smooth
from .edges.detect import edge_strength
from .gradient import gradient_direction, gradient_magnitude
from .preprocess import srgb_to_lab, usual_white

MAX_SIGMA = 500.0

# In units of `sigma`.
_SIDE = 5  # How far off a boundary its sides are looked at, and how far it is followed.
_SURROUND = 12  # Radius over which texture and clutter are averaged.

# In units of CIELAB. Other intensities are scaled to the `_SPREAD` of a photograph's.
_SPREAD = 20
_CHROMA = 2  # What color counts for, against lightness.
_ROUGHNESS = 8  # Likewise the size of the fine slopes.
_FAINT_SLOPE = 0.3
_FAINT_CHANGE = 0.01  # Of texture, as a share of itself.

# The exponents of the cues, and their product at which the strength is a half.
_CONTRAST, _TEXTURE, _BUSY = 0.9, 0.55, -1.3
_HALF = 0.2


def _halo(parameters: Arguments, layout: Layout) -> tuple[int, ...]:
    return Deriche((_SURROUND + 1) * parameters["sigma"])._halo(layout.spacing)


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
    frame_bytes=135,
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
        files say so by themselves.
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
        lab = srgb_to_lab(image, axes=layout.axes, channel_axis=layout.channel_axis)
        source = Source(layout, layout.to_frames(lab))
        source.pixels[:, 1:] *= _CHROMA
    if mode == "wrap":
        source.wrap_around()
    source.repair()
    result = np.empty((layout.frames, *layout.frame_shape), source.dtype)
    for index, frame in enumerate(source.pixels):
        with progress.portion(0):
            channels = frame if in_color else _standardized(frame.astype(source.dtype, order="C"))
            result[index] = _Plane(channels, sigma, layout, mode).strength(thin)
        progress.advance(1 / layout.frames)
    source.restore(result, slice(None), slice(None), scaled=False)
    return layout.combined().from_frames(result)


def _standardized(frame: Field) -> Field:
    """Free of gain and offset. A mean deviation, since a hot pixel would decide a variance."""
    frame = frame - np.median(frame, axis=(1, 2), keepdims=True)
    spread = float(np.linalg.norm(frame, axis=0).mean(dtype=float))
    return np.asarray(frame / (spread / _SPREAD or 1))


class _Plane:
    """One frame, with its channels first."""

    def __init__(self, channels: Field, sigma: float, layout: Layout, mode: Mode) -> None:
        self._sigma, self._stretch = sigma, layout.stretch
        self._options: Any = {
            "spacing": layout.stretch,
            "channel_axis": 0,
            "mode": check_mode(mode),
        }
        # Cues are no intensities, and have no reason to be 0 outside.
        self._mode: Mode = "nearest" if mode == "constant" else mode
        self._energy = self._fine_energy(channels)
        # As one more channel, so that a boundary of texture alone has a crest too.
        self._channels = np.concatenate([channels, _ROUGHNESS * self._roughness()[None]])
        angle = gradient_direction(self._channels, Deriche(1.5 * sigma), **self._options)
        self._indices: tuple[NDArray[np.intp], ...] = np.indices(angle.shape, sparse=True)
        self._normal = np.sin(angle), np.cos(angle)

    def strength(self, thin: bool) -> Field:
        fine, coarse = self._slope(self._channels, 0.5), self._slope(self._channels, 1)
        texture = np.log(self._energy + 2 * _FAINT_SLOPE)
        changes = [self._slope(texture, scale) + _FAINT_CHANGE for scale in (2, 4)]
        busy = self._blurred(coarse[None], _SURROUND)[0] + _FAINT_SLOPE / 3
        score = _CONTRAST * np.log(fine * coarse + (_FAINT_SLOPE / 10) ** 2) + _BUSY * np.log(busy)
        score += _TEXTURE * np.log(changes[0] * changes[1]) + _CONTRAST * np.log(self._separation())

        steps = np.linspace(-_SIDE, _SIDE, 7)
        mean = sum(score.take(self._pixels_at(0, step)) for step in steps) / len(steps)
        product = np.exp((score + 2 * mean) / 3)
        if thin:
            # A line gives way to a stronger one beside it.
            product *= np.sqrt(product / self._largest(product, _SIDE))
            product *= edge_strength(self._channels, Deriche(self._sigma), **self._options) > 0
        return np.asarray(np.where(coarse == 0, 0, product / (product + _HALF)))

    def _fine_energy(self, channels: Field) -> Field:
        """The local size of the fine slopes in four directions, in all channels."""
        down, right = gradient(channels, Deriche(self._sigma / 2), **self._options)
        slopes = [down, right, (down + right) / 2**0.5, (down - right) / 2**0.5]
        return self._blurred(np.sqrt([np.square(each).sum(axis=0) for each in slopes]), 1)

    def _roughness(self) -> Field:
        """The energy of areas of texture, without that of single edges."""
        return self._largest(-self._largest(-self._energy.mean(axis=0), _SURROUND), _SURROUND)

    def _separation(self) -> Field:
        """How much the two sides differ, for how much each varies."""
        mean = self._blurred(self._channels[:-1], 2)
        variance = np.maximum(self._blurred(self._channels[:-1] ** 2, 2) - mean**2, 0)
        sides = self._pixels_at(_SIDE, 0), self._pixels_at(-_SIDE, 0)
        means, variances = (
            [each.reshape(len(each), -1).take(side, axis=1) for side in sides]
            for each in (mean, variance)
        )
        ratios = (means[0] - means[1]) ** 2 / (variances[0] + variances[1] + _SPREAD)
        return np.asarray(np.sqrt(ratios.sum(axis=0)) + 1 / _SIDE)

    def _pixels_at(self, across: float, along: float) -> NDArray[np.intp]:
        """For each pixel, the flat index of the one so many `sigma` across and along its edge."""
        down, right = self._normal
        moves = across * down + along * right, across * right - along * down
        far, places = int(np.hypot(across, along) * self._sigma) + 1, []
        for move, size, own in zip(moves, self._stretch, self._indices, strict=True):
            table = extend(np.arange(-far, own.size + far), own.size, self._mode)
            steps = np.rint(move * (self._sigma / size)).astype(np.intp)
            places.append(table.take(steps + (own + far)))
        return np.asarray(places[0] * down.shape[1] + places[1])

    def _largest(self, values: Field, scale: float) -> Field:
        from scipy import ndimage

        window = [int(scale * self._sigma / size) | 1 for size in self._stretch]
        return np.asarray(ndimage.maximum_filter(values, window, mode=self._mode))

    def _slope(self, channels: Field, scale: float) -> Field:
        return gradient_magnitude(channels, Deriche(scale * self._sigma), **self._options)

    def _blurred(self, channels: Field, scale: float) -> Field:
        return smooth(channels, Deriche(scale * self._sigma), **self._options)

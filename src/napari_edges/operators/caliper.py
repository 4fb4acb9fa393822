"""Edges along a line, and the widths between them."""

import inspect
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core import checks
from ..core.checks import real_array
from ..core.errors import InputError
from ..core.layout import Axes, Layout, Spacing, warn_if_color
from ..core.parameters import Option
from ..engine.borders import Mode, check_mode
from ..engine.edges import profiles
from ..engine.edges.profiles import PHASES, Floats
from ..kernels import Deriche, KernelLike, as_kernel
from ..results import types
from ..results.readings import CaliperReading
from .declaration import operator

if TYPE_CHECKING:
    from ..lazy.graph import Job

Polarity = Literal["any", "rising", "falling"]
Pair = Literal["all", "strongest", "innermost", "outermost"]

MAX_WIDTH = 1000.0
#: Equal edges differ in slope by up to this share, with where they lie within a pixel.
_ALIKE = 0.1


def _from_the_strip(job: "Job") -> Any:
    # The function itself reads only the box around the line, from any array.
    return inspect.unwrap(job.operator.function)(job.image, **job.keywords)


@operator(
    "caliper",
    types.READING,
    combines_channels=True,
    dimensions=(2,),
    order=1,
    lazily=_from_the_strip,
)
def caliper(
    image: ArrayLike,
    start: Sequence[float],
    end: Sequence[float],
    kernel: KernelLike = Deriche(),
    *,
    width: Annotated[
        float, Option(min=1, max=MAX_WIDTH, step=2, attribute="strip_width", label="strip width")
    ] = 5,
    polarity: Polarity = "any",
    pair: Pair = "all",
    threshold: Annotated[float | None, Option(derivative=1)] = None,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> CaliperReading:
    """Find the edges along a line, to a small fraction of a pixel, in each image of a stack.

    It takes two filtered axes. The kernel smooths along the line only.

    Parameters
    ----------
    start : sequence of float
        The line's first end, as (row, column) in pixels. Draw it square across what it measures.
    end : sequence of float
        Its other end.
    width : float
        How many pixels across the line are averaged. More lower the noise. The sides of a slanting
        strip fade out over 4 pixels.
    polarity : {"any", "rising", "falling"}
        Keep only the edges at which the image rises, or falls, from start to end.
    pair : {"all", "strongest", "innermost", "outermost"}
        Keep only two edges: the "strongest" rising and the strongest falling one, the "innermost"
        on either side of the line's middle, or the "outermost". If there are no such two, none.
        Of several bars that are equally strong, "strongest" takes the first.
    threshold : float, optional
        Edges with a smaller slope are dropped. By default it is above the noise, and a fifth of
        the strongest edge's.

    Returns
    -------
    reading : CaliperReading
        With `distances`, `slopes`, `widths` and a `table`.

    Examples
    --------
    >>> bar = [[0] * 10 + [10] * 20 + [3] + [0] * 10] * 9
    >>> caliper(bar, (4, 0), (4, 40), spacing=0.5).widths.round(2)
    array([10.15])
    """
    kernel = as_kernel(kernel)
    width = checks.number("width", width, 1, MAX_WIDTH)
    checks.choice("polarity", polarity, get_args(Polarity))
    checks.choice("pair", pair, get_args(Pair))
    threshold = None if threshold is None else checks.number("threshold", threshold, 0)
    values: Any
    values, masked = (image, None) if checks.is_lazy(image) else real_array(image)
    layout = Layout.of(values.shape, axes, spacing, channel_axis)
    warn_if_color(values.shape, axes, channel_axis)
    first, last = _ends(start, end, layout)

    length, sizes = math.dist(first, last), np.array(layout.spacing)
    step = float(np.linalg.norm((last - first) * sizes)) / length
    halo = min(kernel._halo((step,))[0], sum(layout.frame_shape))
    strip = profiles.strip_along(first, last, width, sizes, halo)
    pixels = values if masked is None else np.ma.masked_array(values, masked)
    along = profiles.read_profiles(pixels, layout, strip, check_mode(mode))
    on_line = (strip.offsets >= 0) & (strip.offsets <= length)

    all_slopes = profiles.slopes_along(along, kernel, step)
    roundings = profiles.rounding_along(along, values.dtype, kernel, step)
    found = []
    for profile, slopes, rounding in zip(along, all_slopes, roundings, strict=True):
        places, steepness = profiles.peaks_of(slopes, rounding)
        places = strip.offsets[0] + places / PHASES + kernel._lag
        inside = (places >= -1e-9) & (places <= length + 1e-9)  # Also on an end, however rounded.
        places, steepness = places[inside], steepness[inside]
        noise = profiles.slope_noise(profile, kernel, step)
        least = (
            profiles.least_slope(profile, steepness, noise, kernel, step)
            if threshold is None
            else threshold
        )
        wanted = {"any": np.abs(steepness), "rising": steepness, "falling": -steepness}[polarity]
        places, steepness = places[wanted > least], steepness[wanted > least]
        kept = _picked(pair, places - length / 2, steepness, noise)
        found.append((places[kept], steepness[kept]))

    frames = np.repeat(np.arange(layout.frames), [len(places) for places, _ in found])
    places, steepness = map(np.concatenate, zip(*found, strict=True))
    points = first + np.outer(places / length, last - first)
    positions = layout.combined().coordinates(frames * math.prod(layout.frame_shape), points)
    shown = along[..., on_line], strip.offsets[on_line] * step
    return CaliperReading(places * step, steepness, frames, positions, *shown)


def _ends(start: Sequence[float], end: Sequence[float], layout: Layout) -> tuple[Floats, Floats]:
    layout.require_axes([2], "a caliper")
    points = []
    for name, point in [("start", start), ("end", end)]:
        if np.shape(point) != (2,):
            raise InputError(
                f"{name} must be (row, column) in pixels, got {point!r}", parameter=name
            )
        each = f"each value of {name}"
        points.append(np.array([checks.number(name, value, subject=each) for value in point]))
        if np.any((points[-1] < -1) | (points[-1] > layout.frame_shape)):
            raise InputError(
                f"{name} {tuple(points[-1].round(1).tolist())} lies outside the image "
                f"{layout.frame_shape}",
                "it is (row, column) in pixels",
                parameter=name,
            )
    if math.dist(*points) < 1:
        raise InputError("start and end must be at least a pixel apart", parameter="end")
    return points[0], points[1]


def _picked(pair: Pair, from_middle: Floats, slopes: Floats, noise: float) -> NDArray[np.intp]:
    """The indices of the edges to keep."""
    every = np.arange(slopes.size)
    if pair == "all":
        return every
    if pair == "innermost":
        two = [*every[from_middle < 0][-1:], *every[from_middle >= 0][:1]]
    elif pair == "outermost":
        two = [*every[:1], *every[1:][-1:]]
    else:
        two = _strongest(from_middle, slopes, noise) if slopes.size > 1 else []
    return np.sort(two) if len(two) == 2 else every[:0]


def _strongest(places: Floats, slopes: Floats, noise: float) -> list[np.intp]:
    """Two neighbors among the edges that are about the strongest, so that they bound one bar."""
    sizes, rising = np.abs(slopes), slopes > 0
    both_ways = rising.any() and not rising.all()
    best = np.where(rising, slopes.max(), -slopes.min()) if both_ways else np.sort(sizes)[-2]
    strong = np.flatnonzero(sizes >= (1 - _ALIKE) * best - 4 * noise)
    pairs = np.column_stack([strong[:-1], strong[1:]])
    if both_ways:
        pairs = pairs[rising[pairs[:, 0]] != rising[pairs[:, 1]]]
        # Bars and the spaces between them alternate. A line that starts and ends on the same side
        # starts on the background; on any other, the narrowest is taken for a bar.
        bar = 0 if len(pairs) % 2 else np.diff(places[pairs]).argmin()
        pairs = pairs[bar % 2 :: 2]
    totals = sizes[pairs].sum(axis=1)
    return [*pairs[np.argmax(totals >= (1 - 1e-6) * totals.max() - 8 * noise)]]

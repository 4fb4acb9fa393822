"""Edges along a line, and the widths between them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks, progress
from ..core.errors import InputError
from ..core.layout import Axes, Layout, Spacing
from ..core.parameters import MAIN, Option
from ..engine.borders import Mode, check_mode
from ..engine.edges.caliper import Caliper, Edges, Pair
from ..engine.edges.profiles import Floats
from ..kernels import Deriche, KernelLike, as_kernel
from ..results import types
from ..results.readings import CaliperReading
from .arrays import by_itself, planes_of
from .declaration import OptionalTable, operator
from .gauging.poses import placements

Polarity = Literal["any", "rising", "falling"]
Level = Literal["steepest", "half"]

MAX_WIDTH = 1000.0


@operator(
    "caliper",
    types.READING,
    combines_channels=True,
    dimensions=(2,),
    order=1,
    lazily=by_itself,
)
def caliper(
    image: ArrayLike,
    start: Sequence[float],
    end: Sequence[float],
    kernel: KernelLike = Deriche(),
    *,
    width: Annotated[
        float,
        Option(
            min=1, max=MAX_WIDTH, step=2, attribute="strip_width", label="strip width", is_main=True
        ),
    ] = 5,
    polarity: Polarity = "any",
    pair: Annotated[Pair, MAIN] = "all",
    threshold: Annotated[float | None, Option(derivative=1)] = None,
    level: Level = "steepest",
    alignment: OptionalTable = None,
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
    level : {"steepest", "half"}
        Where an edge lies: at the steepest slope, or halfway between the levels on its sides in the
        unsmoothed profile. That gives the full width at half maximum, also of a thin line.
    alignment : pandas.DataFrame, optional
        From `align`. The line is then on the reference, and follows the part. A frame in which it
        leaves the image, or that lacks the part, has no edges.

    Returns
    -------
    reading : CaliperReading
        With `distances`, `slopes`, `widths`, their standard deviations, and a `table`.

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
    checks.choice("level", level, get_args(Level))
    values, layout = planes_of(image, axes, spacing, channel_axis, "a caliper")
    ends = np.array(_ends(start, end, layout))
    tool = Caliper(kernel, width, polarity, pair, threshold, level == "half", check_mode(mode))
    if alignment is None:
        return _reading(tool.read(values, layout, ends), layout)
    found = []
    for frame, placement in zip(layout.frame_indices(), placements(alignment, layout), strict=True):
        progress.check()
        plane = values[layout.window(layout.frame_parts(frame))]
        moved = ends if placement is None else placement.moved(ends)
        (edges,) = tool.read(plane, replace(layout, shape=plane.shape), moved)
        is_there = placement is not None and _is_inside(moved, layout)
        found.append(edges if is_there else edges.blank())
    return _reading(found, layout)


def _reading(found: Sequence[Edges], layout: Layout) -> CaliperReading:
    frames = np.repeat(np.arange(layout.frames), [len(each.distances) for each in found])
    distances, slopes, points, deviations = (
        np.concatenate(each) for each in zip(*(edges[:4] for edges in found), strict=True)
    )
    positions = layout.combined().coordinates(frames * math.prod(layout.frame_shape), points)
    samples = found[0].profile_distances
    # A line that follows a part has its samples elsewhere in each frame.
    profiles = [
        each.profile
        if np.array_equal(own := each.profile_distances, samples)
        else [np.interp(samples, own, channel) for channel in each.profile]
        for each in found
    ]
    shown = np.array(profiles), samples
    return CaliperReading(
        distances, slopes, frames, positions, *shown, deviations, found[0].least_width
    )


def _is_inside(points: Floats, layout: Layout) -> bool:
    return bool(np.all((points >= -1) & (points <= layout.frame_shape)))


def _ends(start: Sequence[float], end: Sequence[float], layout: Layout) -> tuple[Floats, Floats]:
    points = []
    for name, point in [("start", start), ("end", end)]:
        if np.shape(point) != (2,):
            raise InputError(
                f"{name} must be (row, column) in pixels, got {point!r}", parameter=name
            )
        each = f"each value of {name}"
        points.append(np.array([checks.number(name, value, subject=each) for value in point]))
        if not _is_inside(points[-1], layout):
            raise InputError(
                f"{name} {tuple(points[-1].round(1).tolist())} lies outside the image "
                f"{layout.frame_shape}",
                "it is (row, column) in pixels",
                parameter=name,
            )
    if math.dist(*points) < 1:
        raise InputError("start and end must be at least a pixel apart", parameter="end")
    return points[0], points[1]

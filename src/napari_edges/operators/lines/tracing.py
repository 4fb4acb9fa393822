"""Center lines with their widths, and what is made of them."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core import checks, progress
from ...core.errors import InputTypeError
from ...core.layout import Axes, Layout, Spacing
from ...core.operator import Arguments, DoubleThreshold, Whole, report_chosen
from ...core.parameters import MAIN, InputType, Option
from ...engine.edges.hysteresis import checked_thresholds
from ...engine.lines.ridges import Polarity
from ...engine.source import Field, Source
from ...engine.threads import for_each
from ...results import types
from ...results.lines import Lines
from ..declaration import LinesInput, Table, operator
from ..edges.contours import MAX_GAP
from .strength import Width, checked_polarity, line_strength, ridge_halo, scales_of

if TYPE_CHECKING:
    from ...engine.lines.finding import Finder

Found = TypeVar("Found")

_THRESHOLD = Option(min=0, derivative=0)
_REGION = Option(
    takes=InputType.MASK,
    label="region",
    empty="the whole image",
    tooltip="Look for lines only where this Labels layer is painted, or inside these shapes.",
)


def _whole(parameters: Arguments, layout: Layout, dtype: object) -> list[Whole]:
    return [Whole(layout.axes, "Lines are found in the view alone, and may change on Apply.")]


def _in_each_frame(
    work: Callable[["Finder"], Found], source: Source, width: Any, polarity: Any, mask: Any
) -> list[Found]:
    from ...engine.lines.finding import Finder

    sigmas, polarity = scales_of(width), checked_polarity(polarity)
    source.layout.require_axes([2], "a center line", instead="line_strength")
    layout = source.layout.combined()
    region = checks.real_array(True if mask is None else mask, "mask")[0].astype(bool, copy=False)
    regions, results = layout.broadcast("mask", region), dict[int, Found]()
    source.repair()

    def visit(frame: int) -> None:
        with progress.portion(0.5 / layout.frames):
            finder = Finder(source, frame, sigmas, polarity, regions[frame])
        results[frame] = work(finder)
        progress.advance(0.5 / layout.frames)

    for_each(visit, range(layout.frames))
    return [results[frame] for frame in range(layout.frames)]


def _automatic(highs: list[float], layout: Layout) -> tuple[Any, Any]:
    """The two thresholds: numbers, or arrays that broadcast over a stack."""
    shape = [1 if axis in layout.axes else n for axis, n in enumerate(layout.shape)]
    high = np.reshape(highs, shape) if layout.stack_axes else highs[0]
    return high / 2, high


def candidates(
    image: ArrayLike,
    *,
    width: Width = (2, 8),
    polarity: Polarity = "auto",
    mask: ArrayLike | None = None,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> tuple[Field, tuple[Any, Any]]:
    """The strengths that the thresholds of `lines` are compared with, and the automatic pair."""
    source = Source.of(image, axes, spacing, channel_axis)
    found = _in_each_frame(
        lambda each: (each.candidate_strengths(), each.automatic_high()),
        source,
        width,
        polarity,
        mask,
    )
    strengths, highs = map(list, zip(*found, strict=True))
    layout = source.layout.combined()
    return layout.from_frames(np.stack(strengths)), _automatic(highs, layout)


@operator(
    "lines",
    types.LINES,
    like=line_strength,
    combines_channels=True,
    dimensions=(2,),
    frame_bytes=65,
    halo=ridge_halo,
    whole=_whole,
    thresholds=DoubleThreshold("low", "high", candidates),
)
def lines(
    image: ArrayLike,
    *,
    width: Width = (2, 8),
    polarity: Annotated[Polarity, MAIN] = "auto",
    low: Annotated[float | None, replace(_THRESHOLD, label="low threshold")] = None,
    high: Annotated[float | None, replace(_THRESHOLD, label="high threshold")] = None,
    min_length: Annotated[float, Option(min=0, step=5, is_main=True)] = 0,
    max_gap: Annotated[float, Option(min=0, max=MAX_GAP, step=1)] = 0,
    through_crossings: bool = False,
    mask: Annotated[ArrayLike | None, _REGION] = None,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Lines:
    """Trace the middle of fibers, vessels, cracks and other lines, and measure their widths.

    It takes two filtered axes.

    Parameters
    ----------
    low : float, optional
        Parts of lines that stand out less than this are dropped. It is in the image's units, as
        `line_strength` is, and by default half of `high`.
    high : float, optional
        A network of lines is kept only if some part of it stands out more than this. By default
        it is twice `low`; with neither given, both are chosen from each frame.
    min_length : float
        Networks, and side branches that end freely, are dropped if they are shorter than this
        many pixels. Those that are hardly longer than wide always are.
    max_gap : float
        A line is carried on across up to this many missing pixels, if it then meets another.
    through_crossings : bool
        Carry fibers straight through junctions, for their whole lengths. Otherwise each branch
        between two junctions is a line of its own.
    mask : array_like, optional
        The region in which to look, where it is not 0. It broadcasts to the image's shape without
        the channel axis, and does not change the filtering.

    Returns
    -------
    lines : Lines
        A sequence of `Line`, with its `junctions`, a `table`, and the exports of `Contours`.

    Notes
    -----
    Lines are the crests of `line_strength`, after that is averaged along them. On each side, the
    image's own profile falls halfway from its peak to that side's background. The width is the
    distance between those two places, and the point lies midway. A line ends likewise, where the
    image falls to half along it.

    Examples
    --------
    >>> cross = np.zeros((81, 81))
    >>> cross[38:43, 10:71] = cross[10:71, 38:43] = 1
    >>> lines(cross).junctions.round(1)
    array([[40., 40.]])
    >>> lines(cross, through_crossings=True).table()[["length", "mean_width"]].round(1).values
    array([[61.,  5.],
           [61.,  5.]])
    """
    from ...engine.lines.tracing import Rules

    min_length = checks.number("min_length", min_length, 0)
    max_gap = checks.number("max_gap", max_gap, 0, MAX_GAP)
    through_crossings = checks.flag("through_crossings", through_crossings)
    given = None
    if low is not None or high is not None:
        numbers = (
            x if x is None else checks.number(k, x, 0) for k, x in [("low", low), ("high", high)]
        )
        given = tuple(map(float, checked_thresholds(*numbers)))
    source = Source.of(image, axes, spacing, channel_axis)
    layout = source.layout.combined()

    def find(finder: "Finder") -> tuple[float, int, Any]:
        lower, upper = given or ((automatic := finder.automatic_high()) / 2, automatic)
        rules = Rules(lower, upper, min_length, max_gap, through_crossings)
        return upper, finder.area, finder.lines(rules)

    found = _in_each_frame(find, source, width, polarity, mask)
    highs, areas, traced = map(list, zip(*found, strict=True))
    if given is None:
        report_chosen(**dict(zip(("low", "high"), _automatic(highs, layout), strict=True)))
    points, samples, bounds, closed = zip(*traced, strict=True)
    frames = np.repeat(np.arange(layout.frames), list(map(len, points)))
    strengths, widths, intensities = np.concatenate(samples).T.copy()
    return Lines(
        layout.coordinates(frames * math.prod(layout.frame_shape), np.concatenate(points)),
        strengths,
        np.cumsum(np.concatenate([[0], *map(np.diff, bounds)])),
        np.concatenate(closed),
        layout,
        _samples={"width": widths, "intensity": intensities},
        _areas=np.array(areas),
    )


@operator("summary of lines", types.TABLE)
def line_summary(lines: LinesInput) -> Table:
    """Sum up the lines of each frame.

    Parameters
    ----------
    lines : Lines
        As `lines` returns them, or some of them.

    Returns
    -------
    table : pandas.DataFrame
        A row for each ``frame``, in the units of the lines' `spacing`: the total ``length``;
        ``length_per_area`` of the region that was searched; the numbers of ``branches``,
        ``junctions`` and free ``ends``; ``mean_width``; the mean ``orientation``, as in
        `Lines.table`; and ``alignment``, from 0 for all directions alike to 1 for parallel lines.
        The means are weighted by length.
    """
    return _checked(lines)._summary()


@operator("mask of lines", types.MASK, like=line_summary)
def line_mask(lines: LinesInput) -> NDArray[np.bool_]:
    """Draw lines at their measured widths.

    Returns
    -------
    mask : ndarray of bool
        Of the shape of the image that they were found in, without the channel axis.
    """
    from ...engine.lines.drawing import draw

    layout = _checked(lines)._layout
    mask = np.zeros((layout.frames, *layout.frame_shape), bool)
    for number, trace in enumerate(lines._traces):
        progress.check()
        line = lines[number]
        draw(trace.points, line.widths, line.closed, layout.stretch, mask[trace.plane])
    return layout.from_frames(mask)


def _checked(given: object) -> Lines:
    if not isinstance(given, Lines):
        cause = f"lines must be the result of `lines`, got {type(given).__name__}"
        raise InputTypeError(cause, parameter="lines")
    return given

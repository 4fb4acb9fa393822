"""Edges to a small fraction of a pixel: as points, and linked into curves."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks, progress
from ...core.layout import Axes, Layout, Spacing
from ...core.operator import DECLARED, Kind, Outcome, operator
from ...engine.borders import Mode
from ...engine.edges.candidates import Detector
from ...engine.edges.linking import link
from ...engine.edges.subpixel import Located, locate
from ...engine.source import Source
from ...kernels import Deriche, KernelLike
from ...results.curves import Contours
from ...results.points import EdgePoints
from .detect import Scope, Threshold, lazy_thresholds, traced

if TYPE_CHECKING:
    from ...lazy.graph import Job

MAX_GAP = 100.0


def _located(
    source: Source, kernel: KernelLike, mode: Mode, mask: ArrayLike | None, **thresholds: Any
) -> tuple[Detector, Located, dict[str, Any]]:
    detector = Detector.of(source, kernel, "maxima", mode, mask)
    with progress.portion(0.5):
        edges, chosen = traced(detector, **thresholds)
        return detector, locate(detector, edges), chosen


def _points_and_thresholds(
    image: ArrayLike, axes: Axes, spacing: Spacing, channel_axis: int | None, **options: Any
) -> Outcome:
    detector, found, chosen = _located(Source.of(image, axes, spacing, channel_axis), **options)
    return Outcome(_as_points(found, detector.layout), chosen)


def _as_points(found: Located, layout: Layout) -> EdgePoints:
    positions = layout.coordinates(found.pixels, found.positions)
    normals = np.zeros_like(positions)
    normals[:, layout.axes] = found.normals
    return EdgePoints(positions, normals, found.strengths)


def _points_by_block(job: "Job") -> EdgePoints:
    from .lazy_hysteresis import lazy_edges
    from .lazy_points import located

    parameters = {**job.parameters, "method": "maxima"}
    edges = lazy_edges(replace(job, operator=DECLARED["edges"], parameters=parameters))
    return _as_points(located(job, edges), job.layout.combined())


def _contours_by_frame(job: "Job") -> Contours:
    if job.parameters["threshold_scope"] == "stack" and job.lacks_thresholds:
        job = replace(job, parameters={**job.parameters, "high": lazy_thresholds(job)[1]})
    return Contours._joined(list(job.frames()), job.layout.combined())


def _contours_and_thresholds(
    image: ArrayLike,
    min_length: float,
    max_gap: float,
    axes: Axes,
    spacing: Spacing,
    channel_axis: int | None,
    **options: Any,
) -> Outcome:
    min_length = checks.number("min_length", min_length, 0)
    max_gap = checks.number("max_gap", max_gap, 0, MAX_GAP)
    source = Source.of(image, axes, spacing, channel_axis)
    source.layout.require_axes([2], "a contour", instead="edge_points")
    detector, found, chosen = _located(source, **options)
    layout, plan = detector.layout, detector.plan
    gray = source.layout.channels == 1
    order, bounds, closed = link(found, layout.frame_shape, plan.stretch, max_gap, signed=gray)
    points = layout.coordinates(found.pixels, found.positions).take(order, axis=0)
    curves = Contours(points, found.strengths[order], bounds, closed, layout)
    if min_length:
        curves = curves[curves._measures[:, 0] >= min_length * plan.finest]
    return Outcome(curves, chosen)


@operator(
    "edge points",
    Kind.POINTS,
    combines_channels=True,
    slopes=("low", "high"),
    ring=2,
    copies=0.3,
    lazily=_points_by_block,
    outcome=_points_and_thresholds,
)
def edge_points(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    low: Threshold = None,
    high: Threshold = None,
    mask: ArrayLike | None = None,
    threshold_scope: Scope = "image",
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> EdgePoints:
    """Find edges to a small fraction of a pixel, about one point for each pixel of `edges`.

    Parameters
    ----------
    image, kernel, axes, spacing, channel_axis, mode
        As for `gradient`.
    low, high, mask, threshold_scope
        As for `edges`.

    Returns
    -------
    points : EdgePoints
        With `positions`, `normals` and `strengths`.

    Notes
    -----
    A point is the peak of the gradient magnitude across the edge. The pull of smoothing on curved
    edges is corrected; that of edges within about three `sigma` on each other is not.

    Examples
    --------
    >>> edge_points([0, 0, 0, 0, 2, 10, 10, 10, 10]).positions.round(2)
    array([[4.3]])
    """
    points: EdgePoints = _points_and_thresholds(**locals()).data
    return points


@operator(
    "contours",
    Kind.CURVES,
    combines_channels=True,
    dimensions=(2,),
    slopes=("low", "high"),
    ring=2,
    copies=0.3,
    lazily=_contours_by_frame,
    outcome=_contours_and_thresholds,
)
def contours(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    low: Threshold = None,
    high: Threshold = None,
    min_length: Annotated[float, {"min": 0.0, "step": 5.0}] = 0,
    max_gap: Annotated[float, {"min": 0.0, "max": MAX_GAP, "step": 1.0}] = 0,
    mask: ArrayLike | None = None,
    threshold_scope: Scope = "image",
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> Contours:
    """Link the points of `edge_points` into ordered curves, in each plane.

    Parameters
    ----------
    image, kernel, axes, spacing, channel_axis, mode
        As for `gradient`, with two filtered axes.
    low, high, mask, threshold_scope
        As for `edges`.
    min_length : float
        Curves shorter than this many pixels are dropped.
    max_gap : float
        Loose ends that face each other across up to this many missing pixels are joined.

    Returns
    -------
    curves : Contours
        A sequence of `Curve`, which has a `table` and can be written as CSV or GeoJSON. Curves
        do not branch: at a junction, one goes through and the others end.

    Examples
    --------
    >>> rows, columns = np.mgrid[-30:31, -30:31]
    >>> disk = np.clip(20.5 - np.hypot(rows, columns), 0, 1)
    >>> contours(disk).table()[["closed", "length"]].round().to_dict("records")
    [{'closed': True, 'length': 126.0}]
    """
    curves: Contours = _contours_and_thresholds(**locals()).data
    return curves

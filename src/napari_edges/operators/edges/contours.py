"""Edges to a small fraction of a pixel: as points, and linked into curves."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks, progress
from ...core.layout import Axes, Layout, Spacing
from ...core.operator import DoubleThreshold
from ...core.parameters import Option
from ...engine.borders import Mode
from ...engine.edges.candidates import Detector
from ...engine.edges.linking import link
from ...engine.edges.subpixel import SubpixelPoints, locate
from ...engine.source import Source
from ...kernels import Deriche, KernelLike
from ...results import types
from ...results.curves import Contours
from ...results.points import EdgePoints
from ..declaration import operator
from .detect import (
    High,
    Low,
    Region,
    ThresholdScope,
    candidates,
    edges,
    is_automatic,
    traced,
    whole_for_hysteresis,
)

if TYPE_CHECKING:
    from ...lazy.graph import Job

MAX_GAP = 100.0

_LIKE_EDGES: dict[str, Any] = {
    "like": edges,
    "combines_channels": True,
    "order": 1,
    "ring": 2,
    "copies": 1.3,
    "whole": whole_for_hysteresis,
    "thresholds": DoubleThreshold("low", "high", candidates),
}


def _as_points(found: SubpixelPoints, layout: Layout) -> EdgePoints:
    positions = layout.coordinates(found.pixels, found.positions)
    normals = np.zeros_like(positions)
    normals[:, layout.axes] = found.normals
    return EdgePoints(positions, normals, found.strengths, layout)


def _points_by_block(job: "Job") -> EdgePoints:
    from .lazy_points import located

    return _as_points(located(job), job.layout.combined())


def _contours_by_frame(job: "Job") -> Any:
    from .lazy_thresholds import lazy_thresholds

    if job.parameters["threshold_scope"] == "stack" and is_automatic(job.arguments):
        job = replace(job, parameters={**job.parameters, "high": lazy_thresholds(job)[1]})
    return job.run()


@operator("edge points", types.POINTS, lazily=_points_by_block, **_LIKE_EDGES)
def edge_points(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    low: Low = None,
    high: High = None,
    mask: Region = None,
    threshold_scope: ThresholdScope = "image",
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> EdgePoints:
    """Find edges to a small fraction of a pixel, about one point for each pixel of `edges`.

    Returns
    -------
    points : EdgePoints
        With `positions`, `normals` and `strengths`.

    Notes
    -----
    A point is the peak of the gradient magnitude across the edge. The inward shift that smoothing
    gives curved edges is corrected; that between edges within about three `sigma` is not.

    Examples
    --------
    >>> edge_points([0, 0, 0, 0, 2, 10, 10, 10, 10]).positions.round(2)
    array([[4.3]])
    """
    source = Source.of(image, axes, spacing, channel_axis)
    detector = Detector.of(source, kernel, "maxima", mode, mask)
    with progress.portion(0.5):
        found = locate(detector, traced(detector, low, high, threshold_scope))
    return _as_points(found, detector.layout)


@operator("contours", types.CURVES, dimensions=(2,), lazily=_contours_by_frame, **_LIKE_EDGES)
def contours(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    low: Low = None,
    high: High = None,
    min_length: Annotated[float, Option(min=0, step=5, is_main=True)] = 0,
    max_gap: Annotated[float, Option(min=0, max=MAX_GAP, step=1)] = 0,
    mask: Region = None,
    threshold_scope: ThresholdScope = "image",
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> Contours:
    """Link the points of `edge_points` into ordered curves, in each plane.

    It takes two filtered axes.

    Parameters
    ----------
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
    min_length = checks.number("min_length", min_length, 0)
    max_gap = checks.number("max_gap", max_gap, 0, MAX_GAP)
    source = Source.of(image, axes, spacing, channel_axis)
    source.layout.require_axes([2], "a contour", instead="edge_points")
    detector = Detector.of(source, kernel, "maxima", mode, mask)
    with progress.portion(0.5):
        found = locate(detector, traced(detector, low, high, threshold_scope))
    layout, plan = detector.layout, detector.plan
    gray = source.layout.channels == 1
    order, bounds, closed = link(found, layout.frame_shape, plan.stretch, max_gap, signed=gray)
    points = layout.coordinates(found.pixels, found.positions).take(order, axis=0)
    curves = Contours(points, found.strengths[order], bounds, closed, layout)
    return curves[curves._measures[:, 0] >= min_length * plan.finest] if min_length else curves

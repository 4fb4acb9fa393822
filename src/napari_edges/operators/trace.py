"""The best path through some points, along an edge or a line."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks, progress
from ..core.errors import InputError
from ..core.layout import Axes, Layout, Spacing
from ..engine.outlining.evidence import Follow
from ..engine.regions import Floats
from ..results.curves import Contours
from .arrays import planes_of, read_plane
from .declaration import documented
from .edges.contours import contours

MAX_SIGMA = 10.0


@documented(like=contours)
def trace(
    image: ArrayLike,
    points: ArrayLike,
    *,
    follow: Follow = "edge",
    closed: bool = False,
    sigma: float | None = None,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Contours:
    """Find the best path through some points: a live wire, or intelligent scissors.

    It takes two filtered axes, and reads only the pixels around the points.

    Parameters
    ----------
    points : array_like
        Two or more, as (row, column) in pixels, in their order along the path. On a stack, each
        frame gets a curve, unless the points have a coordinate for every axis but the channels'.
    follow : {"edge", "bright", "dark"}
        An edge, or the center of a bright or a dark line.
    closed : bool
        Go on from the last point to the first.
    sigma : float, optional
        The smoothing, in pixels. By default it suits the noise, or the line's width, at the first
        two points.

    Returns
    -------
    curves : Contours
        Of one curve, which runs in the order of the points. Each of these moves by up to `sigma`
        onto the edge or the line. Where there is none, the path is straight.

    Notes
    -----
    Between two points, the path can bulge by about as much as a half circle does.

    References
    ----------
    * E. Mortensen and W. Barrett, "Intelligent scissors for image composition", SIGGRAPH 1995.

    Examples
    --------
    >>> rows, columns = np.mgrid[-30:31, -30:31]
    >>> disk = np.clip(20.5 - np.hypot(rows, columns), 0, 1)
    >>> outline = trace(disk, [(10, 30), (42, 46), (42, 14)], closed=True)
    >>> outline.table()["length"].round().tolist()
    [125.0]
    """
    from ..engine.outlining.wire import Piece, Wire, joined

    checks.choice("follow", follow, get_args(Follow))
    closed = checks.flag("closed", closed)
    sigma = None if sigma is None else checks.number("sigma", sigma, 0.5, MAX_SIGMA)
    values, layout = planes_of(image, axes, spacing, channel_axis, "tracing")
    flat = layout.combined()
    clicks, frames = _checked(points, flat)

    def pieces(frame: tuple[int, ...]) -> Iterator[Piece]:
        read, kind = partial(read_plane, values, layout, frame), None
        wire = Wire(read, layout.frame_shape, layout.stretch, follow, sigma)
        for start, end in pairwise([*clicks, *clicks[:1][:closed]]):
            progress.check()
            with progress.portion(0):
                piece = wire.piece(start, end, kind)
            kind = piece.kind
            yield piece

    curves, strengths = [], []
    for frame in frames:
        path, heights = joined(list(pieces(frame)), closed)
        curves.append(np.empty((len(path), len(flat.shape))))
        curves[-1][:, flat.axes], curves[-1][:, flat.stack_axes] = path, frame
        strengths.append(np.nan_to_num(heights) / (min(layout.spacing) if follow == "edge" else 1))
    bounds, are_closed = np.cumsum([0, *map(len, curves)]), np.full(len(curves), closed)
    return Contours(np.concatenate(curves), np.concatenate(strengths), bounds, are_closed, flat)


def _checked(points: ArrayLike, layout: Layout) -> tuple[Floats, list[tuple[int, ...]]]:
    """The points within a plane, and the frames that they are for."""
    given = checks.real_array(points, "points")[0].astype(float)
    if given.ndim != 2 or given.shape[1] not in (2, len(layout.shape)):
        cause = f"points must be rows of (row, column) in pixels, got shape {given.shape}"
        raise InputError(cause, parameter="points")
    shape = layout.frame_shape if given.shape[1] == 2 else layout.shape
    for point in given:
        if not np.all((point >= -1) & (point <= shape)):
            cause = f"the point {tuple(point.round(1).tolist())} lies outside the image {shape}"
            raise InputError(cause, "points are (row, column) in pixels", "points")
    frames = list(layout.frame_indices())
    if given.shape[1] > 2:
        stack = [layout.shape[axis] for axis in layout.stack_axes]
        indices = np.clip(np.rint(given[:, layout.stack_axes]), 0, np.subtract(stack, 1))
        frames, given = list({*map(tuple, indices.astype(int).tolist())}), given[:, layout.axes]
        if len(frames) > 1:
            raise InputError("the points lie in different frames", "trace each apart", "points")
    if len(np.unique(given, axis=0)) < 2:
        raise InputError("a path needs at least two different points", parameter="points")
    is_new = np.r_[True, np.diff(given, axis=0).any(axis=1)]
    return given[is_new], frames

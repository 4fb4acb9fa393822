"""Where a part lies, compared with a reference."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks, memory, progress
from ...core.errors import InputError
from ...core.layout import Axes, Layout, Spacing
from ...core.parameters import InputType, Option
from ...engine.filters.gaussian import derivatives
from ...engine.gauging import locating
from ...engine.gauging.alignment import SIGMA, Aligned, Pattern, depths_of
from ...engine.regions import Floats
from ...kernels import Gaussian
from ...results import types
from ...results.dimensions import POSE
from ..arrays import by_itself, floats_of, planes_of, read_plane
from ..declaration import Table, operator
from ..edges.contours import contours
from .poses import NOT_FOUND
from .rows import Row, framed

#: Of a reference's edge points. With four numbers for each, they fit into a recipe.
_FEWEST, _MOST = 20, 1000
_SHORTEST_CURVE = 12
_BYTES_PER_PIXEL = 40
_KEYS = {"shape", "color", "points"}


@operator(
    "alignment",
    types.TABLE,
    combines_channels=True,
    dimensions=(2,),
    lazily=by_itself,
    frame_bytes=_BYTES_PER_PIXEL,
)
def align(
    image: ArrayLike,
    reference: Annotated[ArrayLike, Option(takes=InputType.IMAGE, is_placed=False)],
    *,
    min_score: Annotated[float, Option(min=0, max=1, step=0.05)] = 0.6,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Table:
    """Find how a part is shifted and turned in each frame, by the edges of a reference.

    It takes two filtered axes. The part may lie at any angle, and be partly hidden.

    Parameters
    ----------
    reference : array_like
        An image of a good part, with the same pixel size, and bright where the part is bright. Set
        to NaN what does not move with the part. Of a stack, the first frame counts.
    min_score : float
        The share of the reference's edges that must be found.

    Returns
    -------
    table : pandas.DataFrame
        A row for each ``frame``. The part is turned by ``angle`` degrees, counterclockwise around
        the reference's middle (``pivot_y``, ``pivot_x``), and then moved by ``shift_y`` and
        ``shift_x``. With their ``_sd`` and the ``score``. Give it to `gauge` or `caliper`.

        A frame without the part has NaN and a ``reason``. If none has it, that is an error. Of the
        poses of a symmetric part, the least turned is taken, and ``reason`` says so.

    Examples
    --------
    >>> part = np.zeros((80, 80))
    >>> part[20:50, 20:30] = part[40:50, 20:60] = 1
    >>> moved = np.roll(np.rot90(part), 4, axis=0)
    >>> align(moved, part)[["shift_y", "angle", "score"]].round(1)
       shift_y  angle  score
    0      4.0   90.0    1.0
    """
    min_score = checks.number("min_score", min_score, 0, 1)
    values, layout = planes_of(image, axes, spacing, channel_axis, "an alignment")
    edges = reference if isinstance(reference, Mapping) else edges_of(reference, layout)
    table = poses_in(values, layout, edges, min_score)
    if table["angle"].isna().all():
        raise InputError(
            f"{NOT_FOUND} in the image {layout.frame_shape}: it has {table['score'].max():.0%} of "
            f"the reference's edges, and min_score asks for {min_score:.0%}"
        )
    return table


def poses_in(values: Any, layout: Layout, edges: Mapping[str, Any], min_score: float) -> Any:
    pattern, color = _pattern(edges, layout)
    needed = _BYTES_PER_PIXEL * math.prod(layout.frame_shape)
    memory.require(needed, "aligning a frame", memory.CROP)
    whole, rows = [slice(0, length) for length in layout.frame_shape], list[Row]()
    for frame in layout.frame_indices():
        with progress.portion(0):
            channels = read_plane(values, layout, frame, *whole)
            found = pattern.find_in(np.tensordot(color.astype(channels.dtype), channels, 1))
        rows.append({"frame": len(rows), **_row(found, pattern, min(layout.spacing), min_score)})
        progress.advance(1 / layout.frames)
    names = [f"{name}{end}" for name in POSE for end in ("", "_sd")]
    return framed(rows, ["frame"], [*names, "score", "pivot_y", "pivot_x"])


def _row(found: Aligned, pattern: Pattern, unit: float, min_score: float) -> Row:
    row = dict(zip(("pivot_y", "pivot_x"), pattern.pivot * unit, strict=True))
    row["score"] = found.score
    if found.score < min_score or np.isnan(found.deviations).any():
        return row | {"reason": NOT_FOUND}
    scales = (unit, unit, 180 / math.pi)
    values = np.c_[[*found.pose.shift, found.pose.angle], found.deviations].T * scales
    row |= dict(zip([*POSE, *(f"{name}_sd" for name in POSE)], values.ravel(), strict=True))
    return row | {"reason": "it fits as well at another angle" * found.is_symmetric}


def edges_of(reference: Any, layout: Layout) -> dict[str, Any]:
    """All that `align` needs of a reference, as a recipe can hold it.

    A point is its row, its column, the angle in radians at which the image rises, and its depth.
    """
    channels = locating.normalized(_first_plane(reference, layout))
    with progress.portion(0):
        slopes = derivatives(channels, 1, SIGMA, (1.0, 1.0))
        color = locating.main_color(slopes.swapaxes(0, 1))
        plane = np.tensordot(color.astype(channels.dtype), channels, 1)
        points = contours(plane, Gaussian(SIGMA), min_length=_SHORTEST_CURVE)._points
    rows, columns = np.rint(points).astype(int).clip(0, np.subtract(plane.shape, 1)).T
    gradients = np.tensordot(color, slopes[:, :, rows, columns], (0, 1)).T
    depths = depths_of(plane, points, _unit(gradients))
    # Each depth gets a share, so that a texture does not crowd out the outline.
    counts = np.bincount(depths, minlength=1)
    shares = np.cumsum(1 / np.sqrt(counts[depths]))
    if len(points) > _MOST:
        taken = np.unique(np.searchsorted(shares, np.linspace(0, shares[-1], _MOST, False)))
        points, gradients, depths = points[taken], gradients[taken], depths[taken]
    for _ in range(2):
        normals = _unit(gradients)
        offsets, gradients, _ = locating.located(plane, points, normals, SIGMA)
        kept = np.abs(offsets) < 1
        points, gradients = (points + offsets[:, None] * normals)[kept], gradients[kept]
        depths = depths[kept]
    if len(points) < _FEWEST:
        raise InputError(f"the reference {plane.shape} has too few edges", parameter="reference")
    listed = np.c_[points, np.arctan2(*gradients.T), depths].round(4).tolist()
    return {"shape": list(plane.shape), "color": color.round(6).tolist(), "points": listed}


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / (np.hypot(*vectors.T)[:, None] + 1e-300))


def _first_plane(reference: Any, layout: Layout) -> Floats:
    """It has the image's axes, or only the two of a plane and any of its channels."""
    if not checks.is_lazy(reference):
        reference = floats_of(reference, "reference")
    if len(shape := reference.shape) == len(layout.shape):
        own = Layout.of(shape, layout.axes, None, layout.channel_axis)
    elif len(shape) in (2, 3):
        channel_axis = None if len(shape) == 2 else int(np.argmin(shape))
        own = Layout.of(shape, None, None, channel_axis)
    else:
        cause = f"the reference must be a plane, or have the image's axes, but has shape {shape}"
        raise InputError(cause, parameter="reference")
    whole = [slice(0, length) for length in own.frame_shape]
    return read_plane(reference, own, [0] * len(own.stack_axes), *whole)


def _pattern(edges: Mapping[str, Any], layout: Layout) -> tuple[Pattern, Floats]:
    try:
        shape, color, points = (np.array(edges[key], float) for key in ("shape", "color", "points"))
        (_, _), (y, x, angles, depths) = shape, points.T
        is_sound = edges.keys() == _KEYS and len(y) >= _FEWEST and np.ptp(points[:, :2]) > 0
        is_sound = is_sound and np.abs(np.r_[shape, color, points.ravel()]).max() < 1e9
    except (KeyError, TypeError, ValueError):
        is_sound = False
    if not is_sound:
        cause = "the reference must be an image, or its edges as the Calipers widget records them"
        raise InputError(cause, parameter="reference")
    normals = _unit(np.c_[np.sin(angles), np.cos(angles)] / layout.stretch)
    pivot = (shape - 1) / 2 * layout.stretch
    pattern = Pattern(np.c_[y, x] * layout.stretch, normals, depths, pivot, layout.stretch)
    return pattern, color if color.size == layout.channels else np.ones(layout.channels)

"""Ways to look at an image. Each takes a `Subject`, on any thread, and describes a layer."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Image, Layer, Surface, Vectors
from numpy.typing import NDArray

from ...core.axes import Overrides
from ...core.errors import InputError
from ...kernels import Deriche
from ...operators import catalog
from ...operators.derivatives import smooth
from ...operators.gradient import gradient_direction, gradient_magnitude
from ..graph.call import Call
from ..inputs.geometry import Geometry
from ..inputs.source import LayerSource
from ..outputs.result import ImageResult
from ..outputs.styles import bright_end
from .planes import Plane

#: The most samples along a side of the plane, for each look that is drawn as geometry.
_RELIEF_SIDE, _CURVES_SIDE, _ARROWS_SIDE = 256, 512, 1024
#: Arrows shorter than this share of the longest would be dots.
_SHORTEST_ARROW = 0.15


@dataclass(frozen=True, eq=False)
class Subject:
    """What to look at, and how. `ne.show_as` describes the numbers.

    Attributes
    ----------
    axes : pair of int
        The source's axes on screen, ascending.
    depth : int or None
        Its axis that a 3-D view adds to those, if it has one.
    is_response : bool
        Whether its values are edges or derivatives already.
    """

    source: LayerSource
    axes: tuple[int, int]
    depth: int | None
    is_response: bool
    sigma: float
    height: float
    levels: int
    arrows: int


class Drawing(NamedTuple):
    """All that a layer needs."""

    kind: type[Layer]
    data: Any
    geometry: Geometry
    style: dict[str, Any]


def _relief(subject: Subject) -> Drawing:
    plane = Plane.of(subject.source, subject.axes, _RELIEF_SIDE)
    gray = _smoothed_gray(plane, subject.sigma)
    faces = _triangles(gray.shape)
    known = np.isfinite(gray).ravel()
    faces = faces[known[faces].all(axis=1)]
    if not len(faces):
        raise InputError("a relief needs 2 × 2 neighboring pixels that are not missing")
    low, high = np.nanmin(gray), np.nanmax(gray)
    values = np.where(known, gray.ravel(), low)
    span = high - low or 1.0
    heights = (values - low) / span * subject.height * max(np.multiply(gray.shape, plane.spacing))
    vertices = plane.points(np.indices(gray.shape).reshape(2, -1).T)
    geometry = subject.source.geometry
    if subject.depth is None:
        vertices = np.column_stack([heights, vertices])
        units = (geometry.common_units[-1], *geometry.units)
        geometry = replace(geometry.with_front(["height"]), units=units)
    else:
        sign = np.sign(geometry.scale[subject.depth])
        vertices[:, subject.depth] = sign * heights / geometry.sizes[subject.depth]
    style = {"colormap": "viridis", "contrast_limits": (low, low + span), "shading": "smooth"}
    return Drawing(Surface, (vertices, faces, values), geometry, style)


def _level_curves(subject: Subject) -> Drawing:
    """As segments in a Vectors layer, because a Shapes layer crawls with thousands of paths."""
    from skimage.measure import find_contours

    plane = Plane.of(subject.source, subject.axes, _CURVES_SIDE)
    gray = _smoothed_gray(plane, subject.sigma)
    known = gray[np.isfinite(gray)]
    if min(gray.shape) < 2 or not known.size or np.nanmin(gray) == np.nanmax(gray):
        raise InputError("this plane is flat or a single line, so it has no level curves")
    # Without the extremes, or a hot pixel would take all the levels.
    low, high = np.percentile(known, (0.5, 99.5))
    low, high = (low, high) if low < high else (known.min(), known.max())
    segments, levels = [np.empty((0, 2, len(subject.source.shape)))], [np.empty(0)]
    for level in np.linspace(low, high, subject.levels + 2)[1:-1]:
        for curve in map(plane.points, find_contours(gray, level)):
            segments.append(np.stack([curve[:-1], np.diff(curve, axis=0)], axis=1))
            levels.append(np.full(len(curve) - 1, level))
    style = {
        "features": {"level": np.concatenate(levels)},
        "edge_color": "level",
        "edge_colormap": "spring",
        "edge_contrast_limits": (low, high),
        "edge_width": max(subject.source.shape) / _CURVES_SIDE,
        "vector_style": "line",
        "opacity": 1.0,
    }
    return Drawing(Vectors, np.concatenate(segments), subject.source.geometry, style)


def _gradient_arrows(subject: Subject) -> Drawing:
    """One arrow in each cell of a lattice, at its steepest pixel, so that thin edges get some."""
    plane = Plane.of(subject.source, subject.axes, _ARROWS_SIDE)
    how = _filtering(plane, subject.sigma)
    strength = np.nan_to_num(gradient_magnitude(plane.values, **how))
    cell_size = max(np.multiply(strength.shape, plane.spacing)) / subject.arrows
    cell = np.ceil(np.round(cell_size / np.array(plane.spacing), 6)).astype(int)
    where = _peaks(strength, np.maximum(cell, 1))
    slopes = strength[tuple(where.T)]
    lengths = np.minimum(slopes / bright_end(slopes), 1)
    kept = lengths >= _SHORTEST_ARROW
    if not kept.any():
        raise InputError("this plane is flat, so it has no gradient arrows")
    where, lengths = where[kept], lengths[kept] * 1.5 * cell_size
    angles = gradient_direction(plane.values, **how)[tuple(where.T)]
    arrows = np.column_stack([np.sin(angles), np.cos(angles)]) * lengths[:, None] / plane.pixel_size
    style = {
        "features": {"slope": slopes[kept]},
        "edge_color": "#00e000",
        "edge_width": cell_size / plane.pixel_size.max() / 6,
        "vector_style": "arrow",
        "opacity": 1.0,
    }
    data = np.stack([plane.points(where), plane.lifted(arrows)], axis=1)
    return Drawing(Vectors, data, subject.source.geometry, style)


def _direction_hue(subject: Subject) -> Drawing:
    strength = np.nan_to_num(_slopes(subject, "gradient_magnitude"))
    brightness = 255 * np.minimum(strength / bright_end(strength), 1)
    sixths = np.nan_to_num(_slopes(subject, "gradient_direction")) * (3 / math.pi)
    colors = np.empty((*strength.shape, 3), np.uint8)
    # HSV at full saturation, a channel at a time: scikit-image's takes 30 copies of the image.
    for channel in range(3):
        share = np.clip(np.abs((sixths - 2 * channel) % 6 - 3) - 1, 0, 1)
        colors[..., channel] = np.rint(share * brightness)
    return Drawing(Image, colors, subject.source.geometry, {"rgb": True})


def _dark_on_white(subject: Subject) -> Drawing:
    source = subject.source
    sizes = np.abs(source.pixels()) if subject.is_response else _slopes(subject)
    style = {"colormap": "gray_r", "contrast_limits": (0.0, bright_end(sizes)), "rgb": False}
    return Drawing(Image, sizes, source.geometry, style)


class Look(NamedTuple):
    """`settings` names the numbers that matter to it. Without `all_planes` it takes one."""

    draw: Callable[[Subject], Drawing]
    settings: tuple[str, ...]
    all_planes: bool = False


LOOKS = {
    "relief": Look(_relief, ("sigma", "height")),
    "level-curves": Look(_level_curves, ("sigma", "levels")),
    "gradient-arrows": Look(_gradient_arrows, ("sigma", "arrows")),
    "direction-hue": Look(_direction_hue, ("sigma",), all_planes=True),
    "dark-on-white": Look(_dark_on_white, ("sigma",), all_planes=True),
}


def _slopes(subject: Subject, operator: str = "gradient_magnitude") -> NDArray[Any]:
    given = {"kernel": Deriche(subject.sigma)}
    call = Call.on(subject.source, catalog.find(operator), given, Overrides(subject.axes))
    return np.asarray(ImageResult.arranged(call, call.run().data)[0])


def _filtering(plane: Plane, sigma: float) -> dict[str, Any]:
    """The arguments by which `sigma` counts pixels of the source, not of the reduced plane."""
    kernel = Deriche(sigma * plane.pixel_size.min(), physical=True)
    return {"kernel": kernel, "spacing": plane.spacing, "channel_axis": -1}


def _smoothed_gray(plane: Plane, sigma: float) -> NDArray[np.float64]:
    gray = plane.values.mean(axis=-1, keepdims=True)
    return np.asarray(smooth(gray, **_filtering(plane, sigma))[..., 0], np.float64)


def _triangles(shape: tuple[int, ...]) -> NDArray[np.intp]:
    """Two for each square of a lattice, as indices into its flattened points."""
    corners = np.arange(math.prod(shape)).reshape(shape)[:-1, :-1].reshape(-1, 1)
    below = shape[1]
    return np.reshape(corners + np.array([0, 1, below, 1, below + 1, below]), (-1, 3))


def _peaks(values: NDArray[Any], cell: NDArray[Any]) -> NDArray[np.intp]:
    """The row and column of the largest value in each cell."""
    padding = [(0, -length % side) for length, side in zip(values.shape, cell, strict=True)]
    padded = np.pad(values, padding, constant_values=-1)
    rows, columns = padded.shape // cell
    cells = padded.reshape(rows, cell[0], columns, cell[1]).swapaxes(1, 2)
    within = np.divmod(cells.reshape(rows * columns, -1).argmax(axis=1), cell[1])
    return np.asarray(np.indices((rows, columns)).reshape(2, -1).T * cell + np.transpose(within))

"""A Labels or Shapes layer as a region of another layer, wherever each lies in the world."""

import itertools
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from napari.layers import Image, Labels, Shapes
from numpy.typing import NDArray
from scipy import ndimage

from ...core.errors import InputTypeError
from ...core.layout import Layout
from .geometry import Geometry
from .source import LayerSource

_ELLIPSE_POINTS = 256


@dataclass(frozen=True, eq=False)
class Region:
    """A snapshot of either painted `pixels`, or `outlines` in the coordinates of `geometry`."""

    name: str
    pixels: LayerSource | None
    outlines: tuple[NDArray[np.float64], ...] = ()
    geometry: Geometry | None = None

    @classmethod
    def of(cls, layer: object) -> Self:
        if isinstance(layer, Labels | Image):
            return cls(layer.name, LayerSource.of(layer))
        if not isinstance(layer, Shapes):
            raise InputTypeError(f"a region must be a Labels or Shapes layer, got {layer!r}")
        outlines = [
            np.array(outline_of(vertices, kind), float)
            for vertices, kind in zip(layer.data, layer.shape_type, strict=True)
            if kind not in ("line", "path")
        ]
        return cls(layer.name, None, tuple(outlines), Geometry.of(layer))

    def on(self, source: LayerSource, layout: Layout) -> NDArray[np.bool_]:
        """The `mask` for a source: it broadcasts to the shape without the channel axis."""
        if self.pixels is None:
            inside = np.zeros((1,) * len(source.shape), bool)
            for outline in self.outlines:
                assert self.geometry is not None
                inside = inside | _filled(self.geometry.points_in(source.geometry, outline), source)
        else:
            part = part_under(source, self.pixels)
            painted = np.asarray(part.data) != 0
            painted = painted.any(axis=-1) if self.pixels.rgb else painted
            inside = resampled(painted, part, source)
        if layout.channel_axis is not None and layout.channel_axis < inside.ndim:
            return np.asarray(inside.any(axis=layout.channel_axis))
        return inside[..., None] if source.rgb and layout.channel_axis is None else inside


def outline_of(vertices: NDArray[Any], kind: str) -> NDArray[Any]:
    if kind != "ellipse":
        return vertices
    # napari stores the corners of an ellipse's box.
    angles = np.linspace(0, 2 * np.pi, _ELLIPSE_POINTS, endpoint=False)[:, None]
    first, second = (vertices[1] - vertices[0]) / 2, (vertices[3] - vertices[0]) / 2
    return np.asarray(vertices.mean(axis=0) + first * np.cos(angles) + second * np.sin(angles))


def closed_outline(vertices: NDArray[Any], kind: str) -> NDArray[Any] | None:
    """None for a line, or a path that does not return to its start."""
    if kind not in ("line", "path"):
        return outline_of(vertices, kind)
    return vertices[:-1] if len(vertices) > 3 and np.array_equal(*vertices[[0, -1]]) else None


def numbered(shapes: Shapes, source: LayerSource, plane: list[int]) -> NDArray[np.int32]:
    """The closed shapes on a source that is one plane, each filled with its number from 1."""
    from skimage.draw import polygon2mask

    numbers, geometry = np.zeros(np.take(source.shape, plane), np.int32), Geometry.of(shapes)
    others = [axis for axis in range(len(source.shape))[-shapes.ndim :] if axis not in plane]
    for number, shape in enumerate(zip(shapes.data, shapes.shape_type, strict=True), 1):
        if (outline := closed_outline(*shape)) is not None:
            points = geometry.points_in(source.geometry, outline)
            if np.abs(points[:, others]).max(initial=0) <= 0.5:
                numbers[polygon2mask(numbers.shape, points[:, plane])] = number
    return numbers


def _filled(points: NDArray[np.float64], source: LayerSource) -> NDArray[np.bool_]:
    """A polygon in the plane that it was drawn in, repeated along all other axes."""
    from skimage.draw import polygon2mask

    plane = sorted(np.argsort(np.ptp(points, axis=0), kind="stable")[-2:])
    inside = polygon2mask([source.shape[axis] for axis in plane], points[:, plane])
    return np.asarray(inside).reshape([n if a in plane else 1 for a, n in enumerate(source.shape)])


def part_under(source: LayerSource, painted: LayerSource) -> LayerSource:
    """No more of a painted layer than it takes to cover a source."""
    painted = painted.level_for(source)
    ndim = min(len(painted.shape), len(source.shape))
    matrix = _matrix(painted, source, ndim)
    corners = np.array(list(itertools.product(*((0, n - 1) for n in source.shape[-ndim:]))))
    places = corners @ matrix[:-1, :-1].T + matrix[:-1, -1]
    last = np.subtract(painted.shape[-ndim:], 1)
    starts = np.clip(np.floor(places.min(axis=0)), 0, last).astype(int).tolist()
    stops = (np.clip(np.ceil(places.max(axis=0)), 0, last).astype(int) + 1).tolist()
    return painted.cropped(
        [slice(None)] * (len(painted.shape) - ndim) + [*map(slice, starts, stops)]
    )


def _matrix(painted: LayerSource, source: LayerSource, ndim: int) -> NDArray[Any]:
    """From a source's pixels to a painted layer's, along the last axes."""
    return source.geometry.matrix_to(painted.geometry)[-ndim - 1 :, -ndim - 1 :]


def resampled(values: NDArray[Any], painted: LayerSource, source: LayerSource) -> NDArray[Any]:
    """The nearest of a painted layer's `values` to each source pixel, along the shared axes."""
    ndim = min(values.ndim, len(source.shape))
    inside = values.max(axis=tuple(range(values.ndim - ndim))) if values.ndim > ndim else values
    matrix, shape = _matrix(painted, source, ndim), source.shape[-ndim:]
    if inside.shape != shape or not np.allclose(matrix, np.eye(ndim + 1)):
        inside = ndimage.affine_transform(
            inside, matrix, output_shape=shape, order=0, mode="grid-constant"
        )
    return np.asarray(inside).reshape((1,) * (len(source.shape) - ndim) + shape)

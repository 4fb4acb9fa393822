"""The view as a picture for a figure. It is made from the layers' data, with no OpenGL."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Points, Shapes, Vectors
from numpy.typing import NDArray
from PIL import Image as pillow

from ...core.errors import InputError
from ...figures.picture import Floats, Picture, Strokes, canvas_shape, label_paths
from ..inputs.geometry import Geometry, symbol
from ..inputs.source import METADATA_KEY

#: In pixels: eight inches in print.
SIDE = 2400
#: The most pixels that are read along an axis. A larger window is read coarsely.
_MOST_READ = 4096
_CORNERS = np.array(list(itertools.product((0, 1), repeat=2)), float)


def view_picture(viewer: ViewerModel) -> Picture:
    """The visible layers, in the plane and the region in view."""
    if viewer.dims.ndisplay == 3 or viewer.canvas.grid.enabled:
        raise InputError("a figure shows one plane", "turn off the 3-D view and the grid")
    drawn = (Image, Labels, Points, Shapes, Vectors)
    layers = [x for x in viewer.layers if isinstance(x, drawn) and x.visible and x.opacity]
    planes = [plane for layer in layers if (plane := _Plane(viewer, layer)).is_in_view]
    if not (rasters := [each for each in planes if isinstance(each.layer, Image | Labels)]):
        raise InputError("there is no image in view", "show one, or reset the view")
    start, size = _region(viewer, rasters)
    lengths, unit = rasters[0].lengths(size)
    orientation = viewer.scene.camera.orientation2d
    flips = np.array([orientation[0] == "up", orientation[1] == "left"])
    start, size = start + size * flips, np.where(flips, -size, size)

    pixels = np.zeros((*canvas_shape(lengths, SIDE), 3), np.float32)
    strokes: list[Strokes] = []
    is_first = True
    for plane in planes:
        plane.fit_to(start, size)
        if _is_painted(plane.layer):
            _blend(pixels, plane.colors(pixels.shape[:2]), plane.layer, is_first)
            is_first = False
        else:
            strokes += plane.strokes()
    return Picture(
        np.rint(255 * pixels).astype(np.uint8), lengths, unit, strokes, SIDE, 4, SIDE / 36
    )


class _Plane:
    """A layer's plane in view. Its points are (row, column) in the layer's pixels."""

    def __init__(self, viewer: ViewerModel, layer: Layer) -> None:
        dims, self.layer = viewer.dims, layer
        geometry, missing = Geometry.of(layer), dims.ndim - layer.ndim
        self._axes = [axis - missing for axis in dims.displayed]
        self.is_in_view = min(self._axes) >= 0
        if not self.is_in_view:
            return
        self._units = [geometry.units[n] for n in self._axes]
        #: The viewer's units are the smallest of its layers', or none if those do not agree.
        world = (dims.units or geometry.units)[-layer.ndim :]
        pairs = zip(geometry.units, world, strict=True)
        self._ratios = np.array([(1 * own).m_as(unit) for own, unit in pairs], float)
        matrix = geometry.matrix * np.r_[self._ratios, 1][:, None]
        self._others = [n for n in range(layer.ndim) if n not in self._axes]
        if not np.allclose(matrix[np.ix_(self._others, self._axes)], 0):
            raise InputError(f"{layer.name!r} is tilted out of the plane in view", "hide it")
        margins = np.add(dims.margin_left, dims.margin_right)[missing:][self._others]
        if margins.any() and isinstance(layer, Image) and layer.projection_mode != "none":
            raise InputError("a figure shows one plane", "set the sliders' thickness to 0")
        point = np.linalg.solve(matrix, [*dims.point[missing:], 1])[:-1]
        self._place = np.rint(point[self._others]).astype(int)
        point[self._axes] = 0
        #: To the world, and after `fit_to` to fractions of the picture.
        self._linear = matrix[np.ix_(self._axes, self._axes)]
        self._offset = (matrix @ [*point, 1])[self._axes]
        if isinstance(layer, Image | Labels):
            lengths = self._levels_shape(0)[self._others]
            self.is_in_view = bool(((self._place >= 0) & (self._place < lengths)).all())

    @property
    def corners(self) -> Floats:
        return self._mapped(_CORNERS * self._levels_shape(0)[self._axes] - 0.5)

    def lengths(self, size: Floats) -> tuple[tuple[float, float], str]:
        """A height and a width in the world, in this layer's horizontal unit; and its symbol."""
        rows, columns = self._units
        height, width = size / self._ratios[self._axes]
        if rows.is_compatible_with(columns):
            height *= (1 * rows).m_as(columns)
        else:  # As in a kymograph, which keeps the shape that it has on the screen.
            height = width * size[0] / size[1]
        # A scale without a unit is no length, so pixels are counted.
        step = np.hypot(*self._linear[:, 1]) if symbol(columns) == "px" else 1
        return (height / step, width / step), symbol(columns)

    def fit_to(self, start: Floats, size: Floats) -> None:
        self._linear, self._offset = self._linear / size[:, None], (self._offset - start) / size

    def colors(self, shape: tuple[int, ...]) -> NDArray[np.float32]:
        """RGBA on a canvas, and transparent outside the layer."""
        values, corner, steps = self._read()
        if not values.size:
            return np.zeros((*shape, 4), np.float32)
        inverse = np.linalg.inv(self._linear)
        linear = inverse / np.array(shape) / steps[:, None]
        offset = (-inverse @ self._offset - corner) / steps
        terms = np.column_stack([linear[::-1, ::-1], offset[::-1]]).ravel().tolist()
        rgba = pillow.fromarray(np.rint(255 * _rgba(self.layer, values)).astype(np.uint8))
        placed = rgba.transform((shape[1], shape[0]), pillow.Transform.AFFINE, terms)
        return np.asarray(placed, np.float32) / np.float32(255)

    def strokes(self) -> Iterator[Strokes]:
        for paths, rgba in self._outlines():
            placed = [self._mapped(path) for path in paths]
            seen = [p for p in placed if ((p.max(axis=0) >= 0) & (p.min(axis=0) <= 1)).all()]
            if seen and rgba[3]:
                yield Strokes(seen, tuple(round(255 * float(each)) for each in rgba[:3]))

    def _outlines(self) -> Iterator[tuple[list[Floats], Any]]:
        layer = self.layer
        if isinstance(layer, Labels):
            labels, corner, steps = self._read()
            found = label_paths(labels)
            colors = layer.colormap.map(np.array(list(found), labels.dtype)) if found else []
            for paths, color in zip(found.values(), colors, strict=True):
                # napari's colors are for filling, and many are too dark for a thin line.
                bright = np.r_[color[:3] / (color[:3].max() or 1), color[3]]
                yield [corner + path * steps for path in paths], bright
            return
        for points, color in _marks(layer):
            if (np.rint(points[:, self._others]) == self._place).all():
                yield [points[:, self._axes]], color

    def _mapped(self, points: Floats) -> Floats:
        return np.asarray(points @ self._linear.T + self._offset)

    def _levels_shape(self, level: int) -> NDArray[np.intp]:
        return np.array(self._levels[level].shape[: self.layer.ndim])

    @property
    def _levels(self) -> list[Any]:
        return list(self.layer.data) if self.layer.multiscale else [self.layer.data]

    def _read(self) -> tuple[NDArray[Any], Floats, Floats]:
        """The pixels in the picture and a margin; their corner; and their size in full pixels."""
        seen = (_CORNERS - self._offset) @ np.linalg.inv(self._linear).T + 0.5
        for level in range(len(self._levels)):
            shape = self._levels_shape(level)
            factors = self._levels_shape(0) / shape
            ends = np.array([seen.min(axis=0), seen.max(axis=0)]) / factors[self._axes]
            stride = max(
                math.ceil(np.ptp(ends.clip(0, shape[self._axes]), axis=0).max() / _MOST_READ), 1
            )
            if stride == 1:
                break
        # The margin keeps the window's border, which is no outline, out of the picture.
        margin = stride + np.ptp(ends, axis=0) / 100
        first, stop = (
            np.array([ends[0] - margin, ends[1] + margin + 1])
            .clip(0, shape[self._axes])
            .astype(int)
        )
        index: list[Any] = [None] * self.layer.ndim
        for axis, position in zip(self._others, self._place, strict=True):
            index[axis] = int(position / factors[axis])
        for axis, a, b in zip(self._axes, first.tolist(), stop.tolist(), strict=True):
            index[axis] = slice(a, b, stride)
        values = np.asarray(self._levels[level][tuple(index)])
        values = values.swapaxes(0, 1) if self._axes[0] > self._axes[1] else values
        return values, first * factors[self._axes] - 0.5, stride * factors[self._axes]


def _region(viewer: ViewerModel, rasters: list[_Plane]) -> tuple[Floats, Floats]:
    """The corner and the size, in the world, of the part of the canvas that has pixels."""
    camera, corners = viewer.scene.camera, np.concatenate([each.corners for each in rasters])
    half = np.array(viewer.canvas.viewbox_size(viewer.layers)) / (2 * camera.zoom)
    start = np.maximum(camera.center[-2:] - half, corners.min(axis=0))
    stop = np.minimum(camera.center[-2:] + half, corners.max(axis=0))
    if (stop <= start).any():
        raise InputError("there is no image in view", "show one, or reset the view")
    return start, stop - start


def _is_painted(layer: Layer) -> bool:
    """Edges are outlines already, and a mask is shown filled."""
    is_binary = isinstance(layer, Labels) and layer.metadata.get(METADATA_KEY, {}).get("binary")
    return bool(is_binary) or isinstance(layer, Image)


def _rgba(layer: Any, values: NDArray[Any]) -> NDArray[Any]:
    if isinstance(layer, Labels):
        return np.asarray(layer.colormap.map(values.astype(np.uint8)))
    low, high = layer.contrast_limits
    # In single precision, a narrow range on a high level would lose its digits.
    levels = ((values.astype(float) - low) / (high - low)).astype(np.float32)
    levels = levels.clip(0, 1) ** layer.gamma
    if not layer.rgb:
        table = layer.colormap.map(np.r_[np.linspace(0, 1, 1021), np.nan]).astype(np.float32)
        return np.asarray(table[np.rint(np.nan_to_num(1020 * levels, nan=1021)).astype(np.int16)])
    opaque = np.iinfo(values.dtype).max if values.dtype.kind in "iu" else 1
    alpha = values[..., 3] / opaque if values.shape[-1] == 4 else np.ones(values.shape[:2])
    return np.dstack([np.nan_to_num(levels[..., :3]), np.nan_to_num(alpha).clip(0, 1)])


def _blend(pixels: NDArray[Any], rgba: NDArray[Any], layer: Layer, is_first: bool) -> None:
    color, alpha = rgba[..., :3], rgba[..., 3:] * np.float32(layer.opacity)
    match "translucent" if is_first and layer.blending != "opaque" else layer.blending:
        case "additive":
            np.minimum(pixels + color * alpha, 1, out=pixels)
        case "minimum":
            np.minimum(pixels, color, out=pixels, where=alpha > 0)
        case "multiplicative":
            np.multiply(pixels, color, out=pixels, where=alpha > 0)
        case "opaque":
            np.copyto(pixels, color, where=alpha > 0)
        case _:
            pixels += (color - pixels) * alpha


def _marks(layer: Any) -> Iterator[tuple[Floats, Any]]:
    """Each path or dot, with a coordinate for every axis, and its color."""
    if isinstance(layer, Points):
        yield from zip(layer.data[layer.shown, None], layer.face_color[layer.shown], strict=True)
    elif isinstance(layer, Vectors):
        starts, steps = layer.data[:, 0], layer.data[:, 1] * layer.length
        lines, has_length = np.stack([starts, starts + steps], axis=1), steps.any(axis=1)
        yield from zip(lines[has_length], layer.edge_color[has_length], strict=True)
    else:
        for points, kind, color in zip(layer.data, layer.shape_type, layer.edge_color, strict=True):
            if kind == "ellipse":  # It is given by the corners of its box.
                turns = np.linspace(0, 2 * np.pi, 96, endpoint=False)[:, None]
                first, second = (points[1] - points[0]) / 2, (points[3] - points[0]) / 2
                points = points.mean(axis=0) + np.cos(turns) * first + np.sin(turns) * second
            yield points if kind in ("line", "path") else np.vstack([points, points[:1]]), color

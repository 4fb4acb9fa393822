"""The plane in view, as one grid of pixels with the image on it."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from napari.components import ViewerModel
from napari.layers import Labels, Layer
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from ....core.errors import InputError
from ....engine.regions import Floats, Stretch
from ....lazy.computing import computed
from ....lazy.tiling import Box
from ....operators.arrays import floats_of
from ...inputs.geometry import Geometry
from ...inputs.source import LayerSource
from ...inputs.view import current_plane, from_world, visible_window

#: A lazy image is read in tiles of this side, and so many are kept.
_TILE, _TILES_KEPT = 256, 48
#: Of a larger plane, "all" objects are those in view.
_MOST_PIXELS = 4096**2


def plane_matrix(start: Geometry, end: Geometry, axes: tuple[int, int]) -> Floats:
    """From one layer's pixels to another's, along two axes that count from the end."""
    kept = [axes[0] - 1, axes[1] - 1, -1]
    return start.matrix_to(end)[np.ix_(kept, kept)]


def mapped(matrix: Floats, points: ArrayLike) -> Floats:
    return np.asarray(np.asarray(points) @ matrix[:2, :2].T + matrix[:2, 2])


def corner_of(box: Box) -> NDArray[np.intp]:
    return np.array([side.start for side in box])


def shape_of(box: Box) -> tuple[int, ...]:
    return tuple(side.stop - side.start for side in box)


def loaded(array: Any) -> NDArray[Any]:
    found: NDArray[Any] = np.asanyarray(computed(array) if hasattr(array, "dask") else array)
    return found


@dataclass(frozen=True)
class Canvas:
    """Labels are outlined on their own grid, and shapes on the image's.

    Attributes
    ----------
    axes : tuple of int
        Those in view, ascending, and counted from the end as napari pairs them.
    frame, image_frame : tuple of int
        The first pixel of the plane in view, in the `grid` and in the `image`.
    view : tuple of slice
        The part of the plane that is on screen.
    zoom : float
        How many of the screen's pixels one of the grid takes.
    world_point : tuple of float
        Where the sliders stand.
    """

    grid: LayerSource = field(compare=False)
    image: LayerSource = field(compare=False)
    axes: tuple[int, int]
    frame: tuple[int, ...]
    image_frame: tuple[int, ...] = field(compare=False)
    view: Box = field(compare=False)
    zoom: float = field(compare=False)
    world_point: tuple[float, ...] = field(compare=False)

    @classmethod
    def of(cls, viewer: ViewerModel, image: LayerSource, layer: Layer) -> Self:
        first, second = sorted(axis - viewer.dims.ndim for axis in viewer.dims.displayed[-2:])
        axes, joined = (first, second), image.channel_axis is not None
        if -first > min(layer.ndim, len(image.shape) - joined):
            cause = f"{layer.name!r} or {image.name!r} lacks an axis that is in view"
            raise InputError(cause, "turn the view back to the image's plane")
        if isinstance(layer, Labels):
            grid = LayerSource.of(layer)
            image = image.level_for(grid) if image.coarser else image
        else:
            levels = image.pyramid()[: 1 + len(image.coarser)]
            sharp = [each for each in levels if zoom_of(viewer, each, axes) < 2]
            grid = image = (sharp or levels[:1])[-1]
        frames = [tuple(x.start for x in current_plane(viewer, each)) for each in (grid, image)]
        window = visible_window(viewer, grid) or (slice(0, 1),) * len(grid.shape)
        view = window[first], window[second]
        zoom = zoom_of(viewer, grid, axes)
        return cls(grid, image, axes, frames[0], frames[1], view, zoom, viewer.dims.point)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.grid.shape[axis] for axis in self.axes)

    @property
    def stretch(self) -> Stretch:
        sizes = [self.grid.geometry.sizes[axis] for axis in self.axes]
        return tuple(size / min(sizes) for size in sizes)

    @property
    def extent(self) -> Box:
        """Where all objects are looked for."""
        is_small = math.prod(self.shape) <= _MOST_PIXELS
        return tuple(slice(0, length) for length in self.shape) if is_small else self.view

    def point_at(self, viewer: ViewerModel, position: ArrayLike) -> Floats:
        return from_world(viewer, self.grid, [np.asarray(position)])[0, list(self.axes)]

    def clipped(self, points: Floats) -> Floats:
        return np.clip(points, -0.5, np.subtract(self.shape, 0.5))

    def around(self, points: ArrayLike, margin: float) -> Box:
        """The box of some points and a margin, as far as it is on the grid. It is never empty."""
        last, points = np.subtract(self.shape, 1), np.atleast_2d(points)
        starts = np.clip(np.floor(points.min(axis=0) - margin), 0, last).astype(int)
        stops = np.clip(np.ceil(points.max(axis=0) + margin), 0, last).astype(int) + 1
        return tuple(map(slice, starts.tolist(), stops.tolist()))

    def widened(self, box: Box, margin: float) -> Box:
        return self.around([corner_of(box), corner_of(box) + shape_of(box) - 1], margin)

    def window(self, box: Box) -> Box:
        """A box of the plane, with a slice for each of the grid's axes."""
        return _window(self.frame, self.axes, box)

    def read(self, rows: slice, columns: slice) -> Floats:
        """The image in a box of the grid, with the channels first, and NaN where it ends."""
        box, matrix = (rows, columns), self._to_image
        ends = itertools.product(*((side.start, side.stop - 1) for side in box))
        own = replace(self, grid=self.image).around(mapped(matrix, list(ends)).round(6), 0)
        pixels = self._tiled(own) if self.image.is_lazy else self._pixels(own)
        if own == box and np.allclose(matrix, np.eye(3), rtol=0, atol=1e-9):
            return pixels
        offset = mapped(matrix, corner_of(box)) - corner_of(own)

        def turned(plane: Floats, order: int, mode: Any) -> Any:
            return ndimage.affine_transform(
                plane, matrix[:2, :2], offset, shape_of(box), order=order, mode=mode
            )

        is_on_image = turned(np.ones(pixels.shape[1:], np.uint8), 0, "grid-constant")
        return np.where(is_on_image, [turned(each, 1, "nearest") for each in pixels], np.nan)

    @cached_property
    def _to_image(self) -> Floats:
        return plane_matrix(self.grid.geometry, self.image.geometry, self.axes)

    def _pixels(self, box: Box) -> Floats:
        window, is_joined = _window(self.image_frame, self.axes, box), self.image.channel_axis == 0
        values = floats_of(loaded(self.image.data[(slice(None),) * is_joined + window[is_joined:]]))
        values = np.moveaxis(values[..., :3], -1, 0) if self.image.rgb else values
        return values.reshape(-1, *shape_of(box))

    @cached_property
    def _tile(self) -> Callable[[int, int], Floats]:
        plain, shape = replace(self), [self.image.shape[axis] for axis in self.axes]

        @lru_cache(_TILES_KEPT)
        def tile(*corner: int) -> Floats:
            pairs = zip(corner, shape, strict=True)
            return plain._pixels(tuple(slice(at, min(at + _TILE, stop)) for at, stop in pairs))

        return tile

    def _tiled(self, box: Box) -> Floats:
        tops, lefts = (range(side.start - side.start % _TILE, side.stop, _TILE) for side in box)
        whole = np.block([[self._tile(top, left) for left in lefts] for top in tops])
        (top, left), (height, width) = corner_of(box) % _TILE, shape_of(box)
        return whole[:, top : top + height, left : left + width]


def _window(frame: tuple[int, ...], axes: tuple[int, int], box: Box) -> Box:
    window = [slice(index, index + 1) for index in frame]
    window[axes[0]], window[axes[1]] = box
    return tuple(window)


def zoom_of(viewer: ViewerModel, source: LayerSource, axes: tuple[int, int]) -> float:
    step = np.zeros((2, viewer.dims.ndim))
    step[1, axes[1]] = 1 / viewer.scene.camera.zoom
    return 1 / math.dist(*from_world(viewer, source, step)[:, list(axes)])

"""Which part of a layer is on screen."""

import itertools
import math
from collections.abc import Iterable

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer
from numpy.typing import ArrayLike, NDArray

from .source import LayerSource

#: One slice for each of a source's axes, with a start and a stop inside it.
Window = tuple[slice, ...]


def visible_window(viewer: ViewerModel, source: LayerSource) -> Window | None:
    """The box around the pixels in view, or None if there are none.

    It comes from the camera, because napari's `corner_pixels` changes only after a draw.
    """
    dims, ndim = viewer.dims, len(source.shape)
    points = _view_on(viewer, source)
    window = [slice(0, length) for length in source.shape]
    for axis, values in enumerate(points.T, ndim - points.shape[1]):
        is_displayed = dims.ndim - ndim + axis in dims.displayed
        if is_displayed and dims.ndisplay == 3:
            continue
        if is_displayed:
            start, last = math.floor(values.min()), math.ceil(values.max())
        else:
            start = last = round(values.mean())
        window[axis] = slice(max(start, 0), min(last + 1, source.shape[axis]))
    return tuple(window) if all(part.start < part.stop for part in window) else None


def axes_in_view(viewer: ViewerModel, source: LayerSource) -> tuple[tuple[int, int], int | None]:
    """A source's two axes on screen, ascending, and the one that a 3-D view adds, if any."""
    missing = viewer.dims.ndim - len(source.shape)
    *others, row, column = (axis - missing for axis in viewer.dims.order if axis >= missing)
    return (min(row, column), max(row, column)), others[-1] if others else None


def current_plane(viewer: ViewerModel, source: LayerSource) -> Window:
    """The whole of the plane that is nearest to the sliders' positions."""
    axes, _ = axes_in_view(viewer, source)
    center = np.rint(_view_on(viewer, source).mean(axis=0))
    center = np.pad(center, (len(source.shape) - len(center), 0))  # The first of joined channels.
    nearest = np.clip(center, 0, np.subtract(source.shape, 1)).astype(int).tolist()
    return tuple(
        slice(0, source.shape[axis]) if axis in axes else slice(index, index + 1)
        for axis, index in enumerate(nearest)
    )


def _view_on(viewer: ViewerModel, source: LayerSource) -> NDArray[np.float64]:
    """The canvas's four corners in a source's pixels."""
    return from_world(viewer, source, _corners_of_view(viewer))


def from_world(viewer: ViewerModel, source: LayerSource, points: ArrayLike) -> NDArray[np.float64]:
    """Rows of world coordinates in a source's pixels, along the axes that the viewer has."""
    # napari pairs axes from the end. The one along which layers were joined is not the viewer's.
    first = 0 if source.channel_axis is None else 1
    shared = len(source.shape) - first
    places = np.array(points, float)[:, -shared:]
    for axis, unit in enumerate((viewer.dims.units or ())[-shared:]):
        if unit.is_compatible_with(own := source.geometry.units[first + axis]):
            places[:, axis] *= (1 * unit).m_as(own)
    to_data = np.linalg.inv(source.geometry.matrix[first:, first:])
    return np.asarray(places @ to_data[:-1, :-1].T + to_data[:-1, -1])


def _corners_of_view(viewer: ViewerModel) -> NDArray[np.float64]:
    """The canvas's four corners in the world, at the sliders' positions."""
    camera = viewer.scene.camera
    half = np.array(viewer.canvas.viewbox_size(viewer.layers)) / (2 * camera.zoom)
    signs = np.array(list(itertools.product((-1, 1), repeat=2)))
    corners = np.tile(np.array(viewer.dims.point, dtype=float), (4, 1))
    corners[:, list(viewer.dims.displayed[-2:])] = camera.center[-2:] + signs * half
    return corners


def fit_view(viewer: ViewerModel, layers: Iterable[Layer]) -> None:
    """To the first that has all the viewer's axes, as napari can fit no other, or else to all."""
    whole = [each for each in layers if each.ndim == viewer.dims.ndim]
    viewer.fit_to_view(layers=whole[:1] or None)

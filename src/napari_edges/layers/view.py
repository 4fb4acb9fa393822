"""Which part of a layer is on screen."""

import itertools
import math

import numpy as np
from napari.components import ViewerModel
from numpy.typing import NDArray

from .source import LayerSource

#: One slice for each of a source's axes, with a start and a stop inside it.
Window = tuple[slice, ...]


def visible_window(viewer: ViewerModel, source: LayerSource) -> Window | None:
    """The box around the pixels in view, or None if there are none.

    It comes from the camera, because napari's `corner_pixels` changes only after a draw.
    """
    dims, ndim = viewer.dims, len(source.shape)
    # napari pairs axes from the end. The one along which layers were joined is not the viewer's.
    first = 0 if source.channel_axis is None else 1
    shared = ndim - first
    corners = _corners_of_view(viewer)[:, -shared:]
    for axis, unit in enumerate((dims.units or ())[-shared:]):
        if unit.is_compatible_with(own := source.geometry.units[first + axis]):
            corners[:, axis] *= (1 * unit).m_as(own)
    to_data = np.linalg.inv(source.geometry.matrix[first:, first:])
    points = corners @ to_data[:-1, :-1].T + to_data[:-1, -1]

    window = [slice(0, length) for length in source.shape]
    for axis, values in enumerate(points.T, first):
        is_displayed = dims.ndim - ndim + axis in dims.displayed
        if is_displayed and dims.ndisplay == 3:
            continue
        if is_displayed:
            start, last = math.floor(values.min()), math.ceil(values.max())
        else:
            start = last = round(values.mean())
        window[axis] = slice(max(start, 0), min(last + 1, source.shape[axis]))
    return tuple(window) if all(part.start < part.stop for part in window) else None


def _corners_of_view(viewer: ViewerModel) -> NDArray[np.float64]:
    """The canvas's four corners in the world, at the sliders' positions."""
    camera = viewer.scene.camera
    half = np.array(viewer.canvas.viewbox_size(viewer.layers)) / (2 * camera.zoom)
    signs = np.array(list(itertools.product((-1, 1), repeat=2)))
    corners = np.tile(np.array(viewer.dims.point, dtype=float), (4, 1))
    corners[:, list(viewer.dims.displayed[-2:])] = camera.center[-2:] + signs * half
    return corners

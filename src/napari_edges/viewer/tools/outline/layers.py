"""Choosing and making the layer that is outlined in."""

import math

from napari.components import ViewerModel
from napari.layers import Labels, Layer, Shapes

from ....core.errors import InputError
from ...inputs.source import LayerSource
from ..blank import MOST_PAINTED, blank_labels
from .canvas import Canvas
from .largest import remember
from .on_labels import OnLabels
from .on_shapes import OnShapes
from .sketch import COLOR
from .target import Target


def target_in(layer: Layer, canvas: Canvas) -> Target:
    if isinstance(layer, Labels):
        return OnLabels(layer, canvas)
    assert isinstance(layer, Shapes)
    return OnShapes(layer, canvas)


def add_layer_on(viewer: ViewerModel, image: Layer) -> Layer:
    """Labels, pixel on pixel; or shapes, if napari could not draw so large a plane of them."""
    source = LayerSource.of(image)
    place = {"name": f"outlines on {image.name}", **source.geometry.arguments()}
    if math.prod(source.shape[-2:]) > MOST_PAINTED:
        return viewer.add_shapes(
            ndim=len(source.shape), face_color="transparent", edge_color=COLOR, **place
        )
    labels = viewer.add_labels(blank_labels(source.shape), opacity=0.5, **place)
    remember(labels, 0)
    return labels


def step_frame(viewer: ViewerModel, image: LayerSource, layer: Layer, way: int) -> Canvas:
    """Move the slider that was used last to a layer's next or previous plane."""
    dims, before = viewer.dims, Canvas.of(viewer, image, layer)
    sliders = [axis for axis in dims.not_displayed if axis >= dims.ndim - layer.ndim]
    sliders = [axis for axis in sliders if dims.nsteps[axis] > 1]
    if not sliders:
        raise InputError(f"{layer.name!r} has only one plane")
    axis = dims.last_used if dims.last_used in sliders else sliders[-1]
    start = dims.current_step[axis]
    for step in range(start + way, dims.nsteps[axis] if way > 0 else -1, way):
        dims.set_current_step(axis, step)
        if (canvas := Canvas.of(viewer, image, layer)) != before:
            return canvas
    dims.set_current_step(axis, start)
    raise InputError(f"this is the {'last' if way > 0 else 'first'} plane")

"""The viewers and layers that callers mean."""

import inspect
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer

from ...core import checks
from ...core.errors import InputTypeError


def unproxied(value: Any) -> Any:
    """The object behind the proxy that napari hands to plugins, on which ``is`` fails."""
    return inspect.unwrap(value)


def find_viewer(viewer: object) -> ViewerModel:
    viewer = unproxied(viewer)
    if not isinstance(viewer, ViewerModel):
        raise InputTypeError(f"viewer must be a napari Viewer or ViewerModel, got {viewer!r}")
    return viewer


def find_layer(viewer: ViewerModel, layer: object) -> Layer:
    """A layer, given as itself or by name."""
    if isinstance(layer, str):
        layer = viewer.layers[checks.choice("layer", layer, (each.name for each in viewer.layers))]
    layer = unproxied(layer)
    if not isinstance(layer, Layer):
        raise InputTypeError(
            f"the layer must be an Image or Labels layer, got {type(layer).__name__}"
        )
    return layer

"""Layers that only show what a tool is doing."""

from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer

from ..inputs.geometry import Geometry
from ..preview.previewer import AID, PREVIEW_KEY


def add_aid(
    viewer: ViewerModel, kind: type[Layer], data: Any, geometry: Geometry, **style: Any
) -> Any:
    """It counts as a preview, and the layer that was active stays so."""
    layer = kind(data, opacity=1, metadata={PREVIEW_KEY: AID}, **style, **geometry.arguments())
    active = viewer.layers.selection.active
    viewer.layers.append(layer)
    viewer.layers.selection.active = active
    return layer

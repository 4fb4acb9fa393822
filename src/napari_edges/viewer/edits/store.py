"""The corrections of each result layer."""

import weakref

from napari.components import ViewerModel
from napari.layers import Layer

from ...results import types
from ..graph.call import Call
from ..outputs.result import ImageResult, Result
from .labels import LabelEdits
from .marks import MarkEdits

Edits = LabelEdits | MarkEdits

EDITS: "weakref.WeakKeyDictionary[Layer, Edits]" = weakref.WeakKeyDictionary()


def no_edits(call: Call, result: Result) -> Edits | None:
    """For a new result, or None if napari cannot edit its layer."""
    if not isinstance(result, ImageResult):
        return MarkEdits.none(call, result)
    is_paintable = (result.type.binary or result.type is types.LABELS) and not result.coarser
    return LabelEdits.none(call, result) if is_paintable else None


def is_corrected(layer: Layer | None) -> bool:
    return layer is not None and layer in EDITS and EDITS[layer].exist_in(layer)


def set_aside(layer: Layer, viewer: ViewerModel) -> Layer:
    """Add a layer as it is now, linked to nothing."""
    data, state, kind = layer.as_layer_data_tuple()
    own = {"name": f"{layer.name} as corrected", "metadata": {}, "visible": False}
    return viewer.add_layer(Layer.create(data, state | own, kind))

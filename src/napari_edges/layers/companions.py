"""A second layer that shows more of a result, such as the normals of edge points."""

import weakref
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer

#: By the main layer, which alone is a step.
COMPANIONS: "weakref.WeakKeyDictionary[Layer, Layer]" = weakref.WeakKeyDictionary()


def attach(companion: Layer, main: Layer, viewer: ViewerModel) -> None:
    """Show and hide a companion with its main layer. If that is in the viewer, put it below."""
    COMPANIONS[main] = companion
    companion.visible = main.visible
    main.events.visible.connect(_follow_visibility)
    if main in viewer.layers:
        selected = list(viewer.layers.selection)
        viewer.layers.insert(viewer.layers.index(main), companion)
        viewer.layers.selection = selected


def detach(main: Layer, viewer: ViewerModel) -> None:
    """Remove a layer's companion, if it has one."""
    if (companion := COMPANIONS.pop(main, None)) is not None and companion in viewer.layers:
        viewer.layers.remove(companion)


def _follow_visibility(event: Any) -> None:
    if event.source in COMPANIONS:
        COMPANIONS[event.source].visible = event.source.visible

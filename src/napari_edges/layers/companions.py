"""A second layer that shows more of a result, such as the normals of edge points."""

import inspect
import weakref
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer

#: By the main layer, which alone is a step.
COMPANIONS: "weakref.WeakKeyDictionary[Layer, Layer]" = weakref.WeakKeyDictionary()


def attach(companion: Layer, main: Layer, viewer: ViewerModel) -> None:
    """Show, hide and delete a companion with its main layer, below which it lies."""
    COMPANIONS[main] = companion
    companion.visible = main.visible
    main.events.visible.connect(_follow_visibility)
    viewer.layers.events.removed.connect(_follow_removal)
    if main in viewer.layers:
        selected = list(viewer.layers.selection)
        viewer.layers.insert(viewer.layers.index(main), companion)
        viewer.layers.selection = selected


def detach(main: Layer, viewer: ViewerModel) -> None:
    """Remove a layer's companion, if it has one."""
    if (companion := COMPANIONS.pop(main, None)) is not None and companion in viewer.layers:
        viewer.layers.remove(companion)


def _follow_removal(event: Any) -> None:
    layers, companion = event.source, COMPANIONS.get(event.value)
    if companion is None or companion not in layers:
        return
    # napari lists what it will delete beforehand, and would trip or hit a neighbor if that moved.
    if companion in layers.selection or _is_deleting_a_slice():
        companion.visible = False
    else:
        layers.remove(companion)


def _is_deleting_a_slice() -> bool:
    """No event tells ``del layers[1:]`` from ``del layers[1]``."""
    frame = inspect.currentframe()
    while frame is not None and frame.f_code.co_name != "__delitem__":
        frame = frame.f_back
    return frame is None or not isinstance(frame.f_locals.get("key"), int)


def _follow_visibility(event: Any) -> None:
    if event.source in COMPANIONS:
        COMPANIONS[event.source].visible = event.source.visible

"""A second layer that shows more of a result, such as the normals of edge points."""

import weakref
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer

#: By the main layer, which alone is a step.
COMPANIONS: "weakref.WeakKeyDictionary[Layer, Layer]" = weakref.WeakKeyDictionary()


def attach(companion: Layer, main: Layer, viewer: ViewerModel) -> None:
    """Show, hide and delete a companion with its main layer, below which it lies."""
    COMPANIONS[main] = companion
    main.events.visible.connect(_follow_visibility)
    viewer.layers.events.removed.connect(_hide_orphan)
    viewer.layers.events.end_batch.connect(_remove_orphans)
    if companion in viewer.layers:  # It comes from a workspace.
        return
    companion.visible = main.visible
    if main in viewer.layers:
        selected = list(viewer.layers.selection)
        viewer.layers.insert(viewer.layers.index(main), companion)
        viewer.layers.selection = selected


def detach(main: Layer, viewer: ViewerModel) -> None:
    """Remove a layer's companion, if it has one."""
    if (companion := COMPANIONS.pop(main, None)) is not None and companion in viewer.layers:
        viewer.layers.remove(companion)


def _hide_orphan(event: Any) -> None:
    """Removing it here would shift the indices that ``del layers[1:]`` has yet to delete."""
    if event.value in COMPANIONS:
        COMPANIONS[event.value].visible = False


def _remove_orphans(event: Any) -> None:
    """napari's button deletes in a batch, and after that it is safe."""
    layers = event.source
    for main, companion in list(COMPANIONS.items()):
        if companion in layers and main not in layers:
            layers.remove(companion)


def _follow_visibility(event: Any) -> None:
    if event.source in COMPANIONS:
        COMPANIONS[event.source].visible = event.source.visible

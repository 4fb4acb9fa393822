"""Which result of a comparison's stack is in view, and its label on the canvas."""

from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer

from ..inputs.source import METADATA_KEY


def labels_of(layer: Layer) -> list[str]:
    """The label of each result in a comparison's stack, and none for any other layer."""
    return [each["label"] for each in layer.metadata.get(METADATA_KEY, {}).get("comparison", [])]


def index_in_view(viewer: ViewerModel, stack: Layer) -> int | None:
    """Which result the sliders show, if any."""
    if viewer.dims.ndim < stack.ndim or viewer.dims.ndim - stack.ndim in viewer.dims.displayed:
        return None
    index = round(stack.world_to_data(viewer.dims.point)[0])
    return index if 0 <= index < len(labels_of(stack)) else None


def bring_into_view(viewer: ViewerModel, stack: Layer, index: int) -> None:
    position = stack.data_to_world([index] + [0] * (stack.ndim - 1))[0]
    viewer.dims.set_point(viewer.dims.ndim - stack.ndim, position)


def keep_captioned(viewer: ViewerModel, stack: Layer) -> None:
    """Name the result in view for as long as the stack is in the viewer, widget or no widget."""
    emitters = [viewer.dims.events.point, viewer.dims.events.ndisplay, stack.events.visible]

    def update(_: object = None) -> None:
        ours = [label for layer in (stack, *viewer.layers) for label in labels_of(layer)]
        overlay = viewer.canvas.overlays.text
        if overlay.text in ("", *ours):  # Any other text is the user's.
            overlay.text = _caption(viewer)
            overlay.visible = bool(overlay.text)

    def end(event: Any) -> None:
        if event.value is stack:
            for emitter in emitters:
                emitter.disconnect(update)
            viewer.layers.events.removed.disconnect(end)
            update()

    for emitter in emitters:
        emitter.connect(update)
    viewer.layers.events.removed.connect(end)
    update()


def _caption(viewer: ViewerModel) -> str:
    for layer in reversed(viewer.layers):
        labels = labels_of(layer)
        if labels and layer.visible and (index := index_in_view(viewer, layer)) is not None:
            return labels[index]
    return ""

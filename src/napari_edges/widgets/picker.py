"""The choice of the layer to work on."""

from typing import Any

from magicgui.widgets import ComboBox
from napari.components import ViewerModel
from napari.layers import Image
from psygnal import Signal

#: What a layer emits when its axes may have changed.
_AXIS_EVENTS = ("data", "scale", "units", "axis_labels")


class LayerPicker:
    """A drop-down `control` of the viewer's images. A new result never takes over the choice."""

    #: Emitted when another layer is chosen, or when the chosen one's axes change.
    changed = Signal()

    def __init__(self, viewer: ViewerModel) -> None:
        self._layers = viewer.layers
        self._watched: Image | None = None
        self._axes: tuple[Any, ...] = ()
        self.control = ComboBox(name="image", choices=self._choices)
        # Or a long layer name would widen the dock.
        box = self.control.native
        box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        if isinstance(active := viewer.layers.selection.active, Image):
            self.control.value = active
        self.control.changed.connect(self._watch)
        for event in ("inserted", "removed", "reordered", "renamed"):
            getattr(viewer.layers.events, event).connect(self._list_layers)
        self._watch()

    @property
    def layer(self) -> Image | None:
        return self._watched

    def _choices(self, _: object) -> list[tuple[str, Image]]:
        return [(layer.name, layer) for layer in self._layers if isinstance(layer, Image)]

    def _list_layers(self, _: object) -> None:
        self.control.reset_choices()
        self._watch()

    def _watch(self) -> None:
        chosen = self.control.value
        if chosen is self._watched:
            return
        for event in _AXIS_EVENTS:
            if self._watched is not None:
                getattr(self._watched.events, event).disconnect(self._compare_axes)
            if chosen is not None:
                getattr(chosen.events, event).connect(self._compare_axes)
        self._watched, self._axes = chosen, _axes_of(chosen)
        self.changed.emit()

    def _compare_axes(self, _: object) -> None:
        # New pixels on the same axes must not undo the user's corrections.
        before, self._axes = self._axes, _axes_of(self._watched)
        if self._axes != before:
            self.changed.emit()


def _axes_of(layer: Image | None) -> tuple[Any, ...]:
    if layer is None:
        return ()
    return layer.data.shape, tuple(layer.scale), layer.units, layer.axis_labels

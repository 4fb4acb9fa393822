"""The choice of the layers to work on."""

from collections.abc import Callable, Sequence
from typing import Any

from magicgui.widgets import ComboBox
from napari.components import ViewerModel
from napari.layers import Image, Layer
from psygnal import Signal
from qtpy.QtWidgets import QMenu, QPushButton, QSizePolicy

from ..layers.links import LINKS
from ..layers.preview import is_preview
from ..layers.source import LOOK, LayerSource
from .columns import allow_narrow
from .controls import tooltip
from .numbers import Row

LIST_EVENTS = ("inserted", "removed", "reordered", "renamed")
#: What a layer emits when a snapshot of it is out of date. Painting does not emit `data`.
_LAYER_EVENTS = (
    *("data", "paint", "name", "axis_labels", "units"),
    *("scale", "translate", "rotate", "shear", "affine", *LOOK),
)

_CHANNELS_HELP = "Other layers to take together with the image, as one multispectral image."


class LayerPicker:
    """A drop-down `control` of the viewer's images, and the other `channels` to go with one.

    A new result never takes over the choice.
    """

    #: Emitted when other layers are chosen, or when the chosen ones' axes change.
    changed = Signal()
    #: Emitted when `source` changes in any way.
    touched = Signal()

    def __init__(self, viewer: ViewerModel, label: str = "image", kinds: Any = Image) -> None:
        self._layers, self._kinds = viewer.layers, kinds
        self._watch = Watch(self._read)
        self._source: LayerSource | None = None
        self._axes: list[Any] = []
        self.control = LayerDropDown("image", lambda _: named(self._images()), label=label)
        self.channels = LayerChecklist(
            name="channels", label="with channels", tooltip=tooltip(_CHANNELS_HELP)
        )
        if (active := viewer.layers.selection.active) in self._images():
            self.control.value = active
        self.control.changed.connect(self._choose)
        self.channels.changed.connect(self._choose)
        for event in LIST_EVENTS:
            getattr(viewer.layers.events, event).connect(self._list_layers)
        self._choose()

    @property
    def layers(self) -> list[Layer]:
        """The image and its other channels, or none."""
        return self._watch.layers

    @property
    def source(self) -> LayerSource | None:
        """The same snapshot until the layers change. Channels that do not match are refused."""
        if self._source is None and self.layers:
            self._source = LayerSource.of(self.layers)
        return self._source

    def forget(self) -> None:
        """Take a new snapshot next time. Writing into a layer's array emits no event."""
        self._source = None

    def offer(self, label: str, kinds: Any, chosen: Layer | None) -> None:
        """List other kinds of layer from now on."""
        self.control.label, self._kinds = label, kinds
        self._list_layers(None)
        if chosen in self.control.choices:
            self.control.value = chosen

    def _images(self) -> list[Layer]:
        return [x for x in self._layers if isinstance(x, self._kinds) and is_readable(x)]

    def _list_layers(self, _: object) -> None:
        self.control.reset_choices()
        self._choose()

    def _choose(self) -> None:
        image = self.control.value
        self.channels.offer([each for each in self._images() if _could_join(image, each)])
        if self._watch.follow([] if image is None else [image, *self.channels.value]):
            self._read()

    def _read(self) -> None:
        self.forget()
        # New pixels on the same axes must not undo the user's corrections.
        before, self._axes = self._axes, [_axes_of(layer) for layer in self.layers]
        if self._axes != before:
            self.changed.emit()
        self.touched.emit()


class LayerDropDown(ComboBox):
    """Keeps its choice when that is renamed. magicgui knows choices by name, and would not."""

    def __init__(self, name: str, choices: Callable[[object], Any], **options: Any) -> None:
        super().__init__(name=name, choices=choices, **options)
        allow_narrow(self)

    def _on_value_change(self, value: Any = None) -> None:
        self.changed.emit(value)  # magicgui keeps quiet about the choice of None.

    def reset_choices(self, *_: Any) -> None:
        chosen = self.native.currentData()
        with self.changed.blocked():
            super().reset_choices()
            if chosen in self.choices:
                self.value = chosen
        if self.value is not chosen:
            self.changed.emit(self.value)


class LayerChecklist(Row):
    """A list of layers, checked in a drop-down menu."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.offered: list[Layer] = []
        self._checked: list[Layer] = []
        self._button = QPushButton()
        self._button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._menu = QMenu(self._button)
        self._menu.triggered.connect(self._read_menu)
        self._button.setMenu(self._menu)
        self.native.layout().addWidget(self._button)

    def offer(self, layers: Sequence[Layer]) -> None:
        """Change the choices, without announcing it. What is still among them stays checked."""
        self.offered = list(layers)
        self._checked = [layer for layer in layers if layer in self._checked]
        names = [layer.name.replace("&", "&&") for layer in layers]  # Or Qt sees shortcuts.
        if names != [action.text() for action in self._menu.actions()]:
            self._menu.clear()
            for name in names:
                self._menu.addAction(name)
        for action, layer in zip(self._menu.actions(), layers, strict=True):
            action.setCheckable(True)
            action.setChecked(layer in self._checked)
        checked = [action.text() for action in self._menu.actions() if action.isChecked()]
        self._button.setText(", ".join(checked) or "none")
        # Showing a control that is on no form yet would open it as a window.
        if not layers or self.native.parent() is not None:
            self.visible = bool(layers)

    def get_value(self) -> list[Layer]:
        return list(self._checked)

    def set_value(self, value: Sequence[Layer]) -> None:
        for layer in value:
            if layer not in self.offered:
                raise ValueError(f"{layer.name!r} is not another gray layer of the image's shape")
        self._checked = list(value)
        self.offer(self.offered)
        self._announce()

    def _read_menu(self) -> None:
        pairs = zip(self.offered, self._menu.actions(), strict=True)
        self.value = [layer for layer, action in pairs if action.isChecked()]


class Watch:
    """Calls back when any of some `layers` changes."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self.layers: list[Layer] = []
        self._changed = changed

    def follow(self, layers: list[Layer]) -> bool:
        """Watch these from now on, and tell whether they are others than before."""
        if layers == self.layers:
            return False
        for emitter in _emitters(self.layers):
            emitter.disconnect(self._report)
        self.layers = layers
        for emitter in _emitters(layers):
            emitter.connect(self._report)
        return True

    def _report(self, _: object) -> None:
        self._changed()


def _emitters(layers: Sequence[Layer]) -> list[Any]:
    return [each.events[name] for each in layers for name in _LAYER_EVENTS if name in each.events]


def named(layers: Sequence[Layer]) -> list[tuple[str, Layer]]:
    return [(layer.name, layer) for layer in layers]


def is_readable(layer: Layer) -> bool:
    """Whether a step can take a layer as an input."""
    return not is_preview(layer) and (
        layer not in LINKS or LINKS[layer].step.operator.kind.is_image
    )


def _could_join(image: Layer | None, other: Layer) -> bool:
    if not (isinstance(image, Image) and isinstance(other, Image)):
        return False
    if other is image or image.rgb or other.rgb:
        return False
    return bool(other.data.shape == image.data.shape)


def _axes_of(layer: Layer) -> tuple[Any, ...]:
    return layer, layer.data.shape, tuple(layer.scale), layer.units, layer.axis_labels

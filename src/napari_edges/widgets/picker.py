"""The choice of the layers to work on."""

from collections.abc import Callable, Sequence
from typing import Any

from magicgui.widgets import ComboBox
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Shapes
from psygnal import Signal
from qtpy.QtWidgets import QMenu, QPushButton, QSizePolicy

from ..layers.links import LINKS
from ..layers.preview import is_preview
from ..layers.regions import Region
from ..layers.source import LOOK, LayerSource
from .columns import allow_narrow
from .controls import tooltip
from .numbers import Row

_LIST_EVENTS = ("inserted", "removed", "reordered", "renamed")
#: What a layer emits when a snapshot of it is out of date. Painting does not emit `data`.
_LAYER_EVENTS = (
    *("data", "paint", "name", "axis_labels", "units"),
    *("scale", "translate", "rotate", "shear", "affine", *LOOK),
)

_CHANNELS_HELP = "Other layers to take together with the image, as one multispectral image."
_REGION_HELP = "Look for edges only where this Labels layer is painted, or inside these shapes."


class LayerPicker:
    """A drop-down `control` of the viewer's images, and the other `channels` to go with one.

    A new result never takes over the choice.
    """

    #: Emitted when other layers are chosen, or when the chosen ones' axes change.
    changed = Signal()
    #: Emitted when `source` changes in any way.
    touched = Signal()

    def __init__(self, viewer: ViewerModel) -> None:
        self._layers = viewer.layers
        self._watch = _Watch(self._read)
        self._source: LayerSource | None = None
        self._axes: list[Any] = []
        self.control = LayerDropDown("image", lambda _: _named(self._images()))
        self.channels = LayerChecklist(
            name="channels", label="with channels", tooltip=tooltip(_CHANNELS_HELP)
        )
        if (active := viewer.layers.selection.active) in self._images():
            self.control.value = active
        self.control.changed.connect(self._choose)
        self.channels.changed.connect(self._choose)
        for event in _LIST_EVENTS:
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

    def _images(self) -> list[Image]:
        return [each for each in self._layers if isinstance(each, Image) and not is_preview(each)]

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


class RegionPicker:
    """A drop-down `control` of the layers that can limit where edges are sought."""

    #: Emitted when `region` changes.
    touched = Signal()

    def __init__(self, viewer: ViewerModel) -> None:
        self._layers = viewer.layers
        self._watch = _Watch(self._read)
        self._region: Region | None = None
        self.control = LayerDropDown("mask", self._choices, label="region")
        self.control.tooltip = tooltip(_REGION_HELP)
        self.control.changed.connect(self._choose)
        for event in _LIST_EVENTS:
            getattr(viewer.layers.events, event).connect(self._list_layers)

    @property
    def layer(self) -> Layer | None:
        return next(iter(self._watch.layers), None)

    @property
    def region(self) -> Region | None:
        """The same snapshot until the layer changes."""
        if self._region is None and self.layer is not None:
            self._region = Region.of(self.layer)
        return self._region

    def forget(self) -> None:
        self._region = None

    def _choices(self, _: object) -> list[tuple[str, Layer | None]]:
        drawn = [each for each in self._layers if isinstance(each, Labels | Shapes)]
        drawn = [x for x in drawn if x not in LINKS or LINKS[x].step.operator.kind.is_image]
        return [("the whole image", None), *_named([x for x in drawn if not is_preview(x)])]

    def _list_layers(self, _: object) -> None:
        self.control.reset_choices()
        self._choose()

    def _choose(self) -> None:
        if self._watch.follow([] if self.control.value is None else [self.control.value]):
            self._read()

    def _read(self) -> None:
        self.forget()
        self.touched.emit()


class LayerDropDown(ComboBox):
    """Keeps its choice when that is renamed. magicgui knows choices by name, and would not."""

    def __init__(self, name: str, choices: Callable[[object], Any], **options: Any) -> None:
        super().__init__(name=name, choices=choices, **options)
        allow_narrow(self)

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


class _Watch:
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


def _named(layers: Sequence[Layer]) -> list[tuple[str, Layer]]:
    return [(layer.name, layer) for layer in layers]


def _could_join(image: Image | None, other: Image) -> bool:
    if image is None or other is image or image.rgb or other.rgb:
        return False
    return bool(other.data.shape == image.data.shape)


def _axes_of(layer: Layer) -> tuple[Any, ...]:
    return layer, layer.data.shape, tuple(layer.scale), layer.units, layer.axis_labels

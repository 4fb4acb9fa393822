"""The choice of the layers to work on."""

from typing import Any
from weakref import WeakValueDictionary

from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from psygnal import Signal

from ...core.parameters import InputType, Parameter
from ...viewer.graph.provenance import can_be
from ...viewer.inputs.geometry import Geometry
from ...viewer.inputs.snapshots import LAYER_TYPES
from ...viewer.inputs.source import LayerSource
from ...viewer.inputs.watch import Watch
from ..controls.factory import tooltip
from ..controls.layers import LIST_EVENTS, LayerChecklist, LayerDropDown, could_join

_CHANNELS_HELP = "Other layers to take together with the image, as one multispectral image."


class LayerPicker:
    """A drop-down `control` of the layers for an input, and other `channels` to go with one.

    A new result never takes over the choice.
    """

    #: Emitted when other layers are chosen, or when the chosen ones' axes change.
    changed = Signal()
    #: Emitted when `source` changes in any way.
    touched = Signal()

    def __init__(self, viewer: ViewerModel, takes: Parameter) -> None:
        self._takes = takes
        self._watch = Watch(self._read)
        self._source: LayerSource | None = None
        self._axes: list[Any] = []
        #: The last choice for each type of input, for when that is offered again.
        self._earlier = WeakValueDictionary[InputType | None, Layer]()
        self.control = LayerDropDown("image", viewer.layers, self._accepts, label=takes.label)
        self.channels = LayerChecklist(
            name="channels", label="with channels", tooltip=tooltip(_CHANNELS_HELP)
        )
        self.control.prefer(viewer.layers.selection.active)
        self.control.changed.connect(self._choose)
        self.channels.changed.connect(self._choose)
        for event in LIST_EVENTS:  # The drop-down hears of them first, so its list is up to date.
            viewer.layers.events[event].connect(self._choose)
        self._choose()

    @property
    def layers(self) -> list[Layer]:
        """The image and its other channels, or none."""
        return self._watch.layers

    @property
    def source(self) -> LayerSource | None:
        """The same snapshot until the layers change. Channels that do not match are an error."""
        if self._source is None and self.layers:
            self._source = LayerSource.of(self.layers)
        return self._source

    def forget(self) -> None:
        """Take a new snapshot next time. Writing into a layer's array emits no event."""
        self._source = None

    def offer(self, takes: Parameter) -> None:
        """List the layers for another parameter from now on."""
        if (before := self.control.value) is not None:
            self._earlier[self._takes.option.takes] = before
        self.control.label, self._takes = takes.label, takes
        self.control.reset_choices()
        if self.control.value is not before:
            self.control.prefer(self._earlier.get(takes.option.takes))
        self._choose()

    def _accepts(self, layer: Layer) -> bool:
        wanted = self._takes.option.takes or InputType.IMAGE
        # A step's first input gives the result its pixels, which shapes do not have.
        kinds = Image | Labels if wanted is InputType.MASK else LAYER_TYPES[wanted]
        return isinstance(layer, kinds) and can_be(layer, wanted)

    def _choose(self) -> None:
        image = self.control.value
        self.channels.offer([each for each in self.control.choices if could_join(image, each)])
        if self._watch.follow([] if image is None else [image, *self.channels.value]):
            self._read()

    def _read(self) -> None:
        self.forget()
        # New pixels on the same axes must not undo the user's corrections.
        before, self._axes = self._axes, [_axes_of(layer) for layer in self.layers]
        if self._axes != before:
            self.changed.emit()
        self.touched.emit()


def _axes_of(layer: Layer) -> tuple[Any, ...]:
    return (
        layer,
        getattr(layer.data, "shape", None),
        Geometry.of(layer).matrix[:-1, :-1].tolist(),
        layer.units,
        layer.axis_labels,
    )

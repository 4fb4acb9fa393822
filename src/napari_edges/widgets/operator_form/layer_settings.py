"""The controls for an operator's further inputs, which in napari come from layers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from magicgui.widgets import Widget
from napari.components import ViewerModel
from napari.layers import Layer
from psygnal import Signal

from ...core.operator import Operator
from ...core.parameters import InputType, Parameter
from ...viewer.files.channels import channel_of
from ...viewer.graph.provenance import can_be
from ...viewer.graph.several import by_heading
from ...viewer.inputs.snapshots import LAYER_TYPES, Snapshot, gathered, snapshot
from ...viewer.inputs.watch import Watch
from ...viewer.preview.previewer import is_preview
from ..controls.factory import tooltip
from ..controls.layers import LIST_EVENTS, LayerChecklist, LayerDropDown, could_join

_CHANNELS_HELP = "Further channels, each of which gets columns of its own."


class _LayerSetting:
    """A drop-down `control` of the layers that can serve as one parameter.

    One that takes several has a `checklist`: of further channels, or else of all its layers.
    """

    #: Emitted when `snapshot` changes.
    touched = Signal()

    def __init__(
        self, viewer: ViewerModel, parameter: Parameter, allows: Callable[[Layer], bool]
    ) -> None:
        self._parameter, self._allows, option = parameter, allows, parameter.option
        self._layers, self._watch = viewer.layers, Watch(self._read)
        self._snapshot: Snapshot | None = None
        self._is_shown, self._held, self._besides = True, list[Layer](), list[Layer]()
        self.is_advanced = parameter.is_advanced
        # "image" is the form's own first control.
        name = "with_image" if parameter.name == "image" else parameter.name
        text = tooltip(option.tooltip or parameter.description)
        self.control = LayerDropDown(
            name, viewer.layers, self._accepts, option.empty or "none", label=parameter.label
        )
        self.control.tooltip = text
        self.controls: list[Widget] = [self.control]
        self.checklist = LayerChecklist(name=name, label=parameter.label, tooltip=text)
        if option.takes_several == "named":
            self.controls = [self.checklist]
        elif option.takes_several:
            self.checklist.name, self.checklist.label = f"{name}_channels", "with channels"
            self.checklist.tooltip = tooltip(_CHANNELS_HELP)
            self.controls.append(self.checklist)
        self.control.changed.connect(self._choose)
        self.checklist.changed.connect(self._choose)
        for event in LIST_EVENTS if option.takes_several else ():
            viewer.layers.events[event].connect(self._choose)
        self._choose()

    @property
    def layers(self) -> list[Layer]:
        return self._watch.layers

    @property
    def value(self) -> Layer | list[Layer] | None:
        """As `apply` takes it."""
        return self.layers if self.layers[1:] else next(iter(self.layers), None)

    @property
    def snapshot(self) -> Snapshot | None:
        """What another thread can read. It is the same until the layers change."""
        if self._snapshot is None and (layers := by_heading(self.layers)):
            parts = {key: snapshot(self._parameter, each) for key, each in layers.items()}
            self._snapshot = gathered(self._parameter, parts)
        return self._snapshot

    def forget(self) -> None:
        self._snapshot = None

    def hold(self, layers: Sequence[Layer]) -> None:
        """Choose some layers, and keep them on offer even if they are deleted, as a step does."""
        self._held, rest = list(layers), list(layers)
        if self.control is self.controls[0]:
            self.control.hold(rest.pop(0) if rest else None)
        self._choose()
        self.checklist.value = rest

    def prefer(self, image: Layer | None) -> None:
        """Choose an image, and the other channels of its file if it takes several."""
        self.control.value = image
        offered = self.checklist.offered if image is not None else []
        self.checklist.value = [each for each in offered if channel_of(each, like=image)]

    def show(self, is_shown: bool, besides: Sequence[Layer] = ()) -> None:
        """The checklist needs something to offer `besides` the layers of the first input."""
        self._is_shown, self._besides = is_shown, list(besides)
        has_choice = bool(self.checklist.value or set(self.checklist.offered) - set(besides))
        for control in self.controls:
            control.visible = is_shown and (control is self.control or has_choice)

    def _accepts(self, layer: Layer) -> bool:
        wanted = self._parameter.option.takes or InputType.IMAGE
        return (
            isinstance(layer, LAYER_TYPES[wanted]) and can_be(layer, wanted) and self._allows(layer)
        )

    def _choose(self, _: object = None) -> None:
        first, several = self.control.value, self._parameter.option.takes_several
        if several:
            layers = [x for x in self._layers if self._accepts(x) and not is_preview(x)]
            layers += [each for each in self._held if each not in layers]
            self.checklist.offer([x for x in layers if several == "named" or could_join(first, x)])
            if self.checklist.native.parent() is not None:
                self.show(self._is_shown, self._besides)
        if self._watch.follow([*([] if first is None else [first]), *self.checklist.value]):
            self._read()

    def _read(self) -> None:
        self.forget()
        self.touched.emit()


class LayerSettings(Mapping[str, _LayerSetting]):
    """A setting for each further input that some operators declare, by the parameter's name."""

    def __init__(
        self,
        viewer: ViewerModel,
        operators: Sequence[Operator],
        allows: Callable[[Layer], bool] = lambda _: True,
    ) -> None:
        declared = {name: each for one in operators for name, each in one.parameters.items()}
        self._settings = {
            name: _LayerSetting(viewer, parameter, allows)
            for name, parameter in declared.items()
            if parameter.option.takes
        }

    def __getitem__(self, name: str) -> _LayerSetting:
        return self._settings[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._settings)

    def __len__(self) -> int:
        return len(self._settings)

    @property
    def advanced(self) -> list[Widget]:
        """The controls that a form folds away."""
        return [each for one in self.values() if one.is_advanced for each in one.controls]

    def show(self, operator: Operator, first: Sequence[Layer]) -> None:
        for name, setting in self.items():
            setting.show(name in operator.parameters, first)

    def layers(self, operator: Operator) -> dict[str, Any]:
        return {name: self[name].value for name in self if name in operator.parameters}

    def snapshots(self, operator: Operator) -> dict[str, Snapshot | None]:
        return {name: self[name].snapshot for name in self if name in operator.parameters}

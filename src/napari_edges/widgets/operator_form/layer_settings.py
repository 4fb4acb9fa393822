"""The controls for an operator's further inputs, which in napari come from layers."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from napari.components import ViewerModel
from napari.layers import Layer
from psygnal import Signal

from ...core.operator import Operator
from ...core.parameters import InputType, Parameter
from ...viewer.graph.provenance import can_be
from ...viewer.inputs.snapshots import LAYER_TYPES, Snapshot, snapshot
from ...viewer.inputs.watch import Watch
from ..controls.factory import tooltip
from ..controls.layers import LayerDropDown


class _LayerSetting:
    """A drop-down `control` of the layers that can serve as one parameter."""

    #: Emitted when `snapshot` changes.
    touched = Signal()

    def __init__(
        self, viewer: ViewerModel, parameter: Parameter, allows: Callable[[Layer], bool]
    ) -> None:
        self._parameter, self._allows, option = parameter, allows, parameter.option
        self._watch = Watch(self._read)
        self._snapshot: Snapshot | None = None
        # "image" is the form's own first control.
        name = "with_image" if parameter.name == "image" else parameter.name
        self.control = LayerDropDown(
            name, viewer.layers, self._accepts, option.empty or "none", label=parameter.label
        )
        self.control.tooltip = tooltip(option.tooltip or parameter.description)
        self.control.changed.connect(self._choose)

    @property
    def snapshot(self) -> Snapshot | None:
        """What another thread can read. It is the same until the layer changes."""
        if self._snapshot is None and self.control.value is not None:
            self._snapshot = snapshot(self._parameter, self.control.value)
        return self._snapshot

    def forget(self) -> None:
        self._snapshot = None

    def _accepts(self, layer: Layer) -> bool:
        wanted = self._parameter.option.takes or InputType.IMAGE
        return (
            isinstance(layer, LAYER_TYPES[wanted]) and can_be(layer, wanted) and self._allows(layer)
        )

    def _choose(self) -> None:
        if self._watch.follow([] if self.control.value is None else [self.control.value]):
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

    def show(self, operator: Operator) -> None:
        for name, setting in self.items():
            setting.control.visible = name in operator.parameters

    def layers(self, operator: Operator) -> dict[str, Layer | None]:
        return {name: self[name].control.value for name in self if name in operator.parameters}

    def snapshots(self, operator: Operator) -> dict[str, Snapshot | None]:
        return {name: self[name].snapshot for name in self if name in operator.parameters}

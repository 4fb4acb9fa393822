"""The controls of one step, made from its operator's declaration."""

from typing import Any

import numpy as np
from magicgui.widgets import Container, Widget
from napari.components import ViewerModel
from napari.layers import Layer
from psygnal import Signal

from ....core.parameters import Input
from ....kernels.lookup import kernels_with
from ....viewer.graph.provenance import LINKS, with_ancestors
from ....viewer.inputs.source import METADATA_KEY
from ...common.advanced import Advanced
from ...common.layout import align_labels
from ...common.notes import note, span
from ...controls.checklist import WordChecklist
from ...controls.numbers import Range, Vector
from ...controls.weights import WeightGrid
from ...operator_form.kernel_settings import KernelSettings
from ...operator_form.layer_settings import LayerSettings
from ...operator_form.settings import OperatorSettings

_MOST_NUMBERS = 5


class StepForm(Container[Widget]):
    """Each control is an attribute, named like its argument: ``form.sigma.value = 2``."""

    #: Emitted when the user changes a control.
    edited = Signal()

    def __init__(self, viewer: ViewerModel, layer: Layer) -> None:
        super().__init__(name="step", gui_only=True)
        self.margins = (0, 0, 0, 0)
        self.layer = layer
        self._link = LINKS[layer]
        self._operator = operator = self._link.step.operator
        self._kernel = operator.kernel and KernelSettings(
            *kernels_with(operator.order), is_optional=operator.kernel.default is None
        )
        self._settings = OperatorSettings([operator])
        self._layer_settings = LayerSettings(
            viewer, [operator], allows=lambda other: layer not in with_ancestors([other])
        )
        self._is_filling = False
        #: What the controls last stood for.
        self._known: dict[str, Any] = {}
        self.summary = note("summary")
        self.summary.label = "takes"
        kernel_controls = self._kernel.controls if self._kernel else []
        self.extend([self.summary, *kernel_controls, *self._settings.controls])
        self.extend(
            [each for setting in self._layer_settings.values() for each in setting.controls]
        )
        self.advanced = Advanced()
        self.append(self.advanced)
        align_labels(self, unlabeled=[self.advanced])
        self.advanced.fold([*self._settings.advanced, *self._layer_settings.advanced])
        if self._kernel:
            self._kernel.fold_into(self.advanced)
        self.reset()
        self.changed.connect(self._announce)

    def parameters(self) -> dict[str, Any]:
        """What the controls say. A value that is no number is an error."""
        values = self._settings.values(self._operator, self._arrays_given())
        values = {name: values[name] for name in values.keys() - self._arrays()}
        if self._kernel and self._operator.kernel:
            values[self._operator.kernel.name] = self._kernel.value()
        self._known = values
        chosen = {
            name: (self._layer_settings[name], old) for name, old in self._layers_read().items()
        }
        return values | {
            name: now.value for name, (now, old) in chosen.items() if now.layers != old
        }

    def reset(self) -> None:
        """Show the parameters that made the layer."""
        self._link = LINKS[self.layer]
        parameters, arrays = self._link.step.parameters, self._arrays()
        self._known = {name: parameters[name] for name in parameters if name not in arrays}
        self._known = {k: v for k, v in self._known.items() if k not in self._layer_settings}
        self._is_filling = True
        try:
            self._settings.set_values(self._operator, self._known)
            if self._kernel and self._operator.kernel:
                self._kernel.set_kernel(parameters[self._operator.kernel.name])
            self._hold_layers()
            self._describe()
        finally:
            self._is_filling = False

    def catch_up(self) -> None:
        """Follow a step that was changed elsewhere, but leave alone what is being typed."""
        link, self._link = self._link, LINKS[self.layer]
        now = self._link.step.parameters
        if link is self._link or all(np.array_equal(now[k], v) for k, v in self._known.items()):
            if link is not self._link:
                with self.edited.blocked():
                    self._hold_layers()
            self._describe()
        else:
            self.reset()

    def _layers_read(self) -> dict[str, list[Layer]]:
        """The layers for each parameter that takes some, unless it was given an array."""
        given = {name: self._link.step.parameters[name] for name in self._layer_settings}
        return {
            name: [] if value is None else [self._link.reads[each] for each in value.names]
            for name, value in given.items()
            if value is None or isinstance(value, Input)
        }

    def _arrays_given(self) -> dict[str, object]:
        """For each parameter that takes a layer, the chosen one or else the step's own array."""
        chosen, read = self._layer_settings.layers(self._operator), self._layers_read()
        return {k: chosen[k] if k in read else self._link.step.parameters[k] for k in chosen}

    def _hold_layers(self) -> None:
        for name, layers in self._layers_read().items():
            self._layer_settings[name].hold(layers)

    def _arrays(self) -> list[str]:
        """The parameters that no control can show."""
        return [
            name
            for name, value in self._link.step.parameters.items()
            if name not in self._layers_read() and not _can_show(self.get_widget(name), value)
        ]

    def _describe(self) -> None:
        step, reads = self._link.step, self._link.reads
        record = self.layer.metadata.get(METADATA_KEY, {})
        axes = record.get("axes", (-2, -1))
        is_stack = self._link.ndim > len(axes)
        self._settings.show(self._operator, len(axes), is_stack, self._arrays_given())
        chosen = {name: span(value) for name, value in record.get("chosen", {}).items()}
        self._settings.show_chosen(self._operator, chosen)
        lines = [f"{step.take}, channels {step.channels}" if step.channels else str(step.take)]
        if len(step.inputs) > 1:
            lines.append(f"channels: {', '.join(reads[name].name for name in step.inputs)}")
        for name in self._arrays():
            value = step.parameters[name]
            text = reads[value.name].name if isinstance(value, Input) else _numbers_in(value)
            lines.append(f"{name}: {text}")
            if name in self._layer_settings:
                self._layer_settings[name].show(False)
            elif (control := self.get_widget(name)) is not None:
                control.visible = False
        self.summary.value = "\n".join(lines)

    def _announce(self) -> None:
        if not self._is_filling:
            self._describe()
            self.edited.emit()


def _numbers_in(value: Any) -> str:
    """A few, such as those of a point."""
    numbers = np.ravel(value)
    is_short = numbers.size <= _MOST_NUMBERS and numbers.dtype.kind in "iuf"
    return ", ".join(f"{each:.4g}" for each in numbers) if is_short else "an array"


def _can_show(control: Widget | None, value: Any) -> bool:
    if isinstance(value, Input | dict):
        return False
    if isinstance(control, WeightGrid):
        return control.can_show(value)
    return np.ndim(value) == 0 or isinstance(control, Range | Vector | WordChecklist)

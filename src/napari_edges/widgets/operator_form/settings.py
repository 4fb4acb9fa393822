"""The controls for the parameters of some operators."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

from ...core import checks
from ...core.operator import Operator
from ...core.parameters import Parameter
from ...kernels.presets import PRESETS, Preset
from ..controls.factory import Control, control_for
from ..controls.numbers import OptionalNumber, Vector
from ..controls.weights import WeightGrid

_UNSCALED = Preset(((1,),))


class OperatorSettings:
    """The controls of some operators, which share one where they declare a parameter alike."""

    def __init__(self, operators: Sequence[Operator]) -> None:
        self._controls: dict[str, dict[str, Control]] = {each.name: {} for each in operators}
        self.controls: list[Control] = []
        #: Those of them that a form folds away.
        self.advanced: list[Control] = []
        shared: dict[str, Control | None] = {}
        for operator in operators:
            for name, parameter in operator.parameters.items():
                key = repr(parameter._replace(description=""))
                if key not in shared:
                    shared[key] = self._add(operator, parameter)
                if (control := shared[key]) is not None:
                    self._controls[operator.name][name] = control
        self._scalings = {
            name: _MaskScaling(grid, own)
            for name, own in self._controls.items()
            for grid in own.values()
            if isinstance(grid, WeightGrid)
        }
        # What all have in common comes last, so that it stays apart from what changes.
        self.controls.sort(
            key=lambda control: all(
                any(each is control for each in own.values()) for own in self._controls.values()
            )
        )

    def _add(self, operator: Operator, parameter: Parameter) -> Control | None:
        control = control_for(parameter)
        if control is not None:
            if any(other.name == control.name for other in self.controls):
                control.name = f"{operator.name}_{control.name}"
            self.controls.append(control)
            self.advanced += [control] * parameter.is_advanced
        return control

    def of(self, operator: Operator, names: Sequence[str]) -> list[Control]:
        """The controls of those of an operator's parameters that have one."""
        own = self._controls[operator.name]
        return [own[name] for name in names if name in own]

    def show(
        self,
        operator: Operator,
        filtered_axes: int,
        is_stack: bool,
        layers: Mapping[str, object] | None = None,
    ) -> None:
        """Show only the controls that matter to this operator, on such an image and `layers`."""
        own = self._controls[operator.name]
        values = {name: control.value for name, control in own.items()} | dict(layers or {})
        matter = [own[name] for name in own if _matters(operator, name, values, is_stack)]
        for control in self.controls:
            control.visible = any(control is each for each in matter)
            if isinstance(control, Vector):
                control.set_length(filtered_axes)

    def values(
        self, operator: Operator, layers: Mapping[str, object] | None = None, is_stack: bool = True
    ) -> dict[str, Any]:
        """The arguments for an operator, without those that its other arguments make idle."""
        own = self._controls[operator.name]
        values = {name: control.value for name, control in own.items()}
        for name, control in own.items():
            if isinstance(control, OptionalNumber) and values[name] is not None:
                checks.number(name, values[name], subject=f"{control.label}, if not left empty,")
            if isinstance(control, WeightGrid):
                control.check()
        given = values | dict(layers or {})
        return {name: values[name] for name in values if _matters(operator, name, given, is_stack)}

    def set_values(self, operator: Operator, values: Mapping[str, Any]) -> None:
        """Show some arguments of an operator. Those without a control, like `kernel`, are left."""
        for name, control in self._controls[operator.name].items():
            if name in values:
                if isinstance(control, Vector):
                    control.set_length(len(values[name]))
                control.value = values[name]

    def show_chosen(self, operator: Operator, chosen: Mapping[str, str]) -> None:
        """Show in the empty boxes what the operator chose for them."""
        if operator.name in self._scalings:
            chosen = self._scalings[operator.name].automatic
        for name, control in self._controls[operator.name].items():
            if isinstance(control, OptionalNumber):
                control.show_chosen(chosen.get(name, ""))


class _MaskScaling:
    """Keeps the divisor and the offset in step with a grid of weights."""

    def __init__(self, grid: WeightGrid, controls: Mapping[str, Control]) -> None:
        self._grid = grid
        self._boxes = {name: cast(OptionalNumber, controls[name]) for name in ("divisor", "offset")}
        grid.preset_chosen.connect(self._clear)
        grid.preset_left.connect(self._keep)
        grid.changed.connect(self._show_automatic)

    @property
    def automatic(self) -> dict[str, str]:
        """What the empty boxes stand for."""
        preset = PRESETS.get(self._grid.preset.value, _UNSCALED)
        return {name: f"{getattr(preset, name):g}" for name in self._boxes}

    def _show_automatic(self) -> None:
        for name, value in self.automatic.items():
            self._boxes[name].show_chosen(value)

    def _clear(self) -> None:
        for box in self._boxes.values():
            box.value = None

    def _keep(self, preset: str) -> None:
        """Or editing one weight of "box" would make the image nine times as bright."""
        for name, box in self._boxes.items():
            own = getattr(PRESETS[preset], name)
            if box.value is None and own != getattr(_UNSCALED, name):
                box.value = own


def _matters(operator: Operator, name: str, values: Mapping[str, Any], is_stack: bool) -> bool:
    option = operator.parameters[name].option
    if option.needs_stack and not is_stack:
        return False
    defaults = {name: each.default for name, each in operator.parameters.items()}
    return option.only_if is None or option.only_if(defaults | dict(values))

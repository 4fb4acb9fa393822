"""The controls for the parameters of a kernel and of some operators."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Annotated, Any, cast

from magicgui.widgets import ComboBox

from .. import checks
from ..declare import Operator, Parameter, parameters_of
from ..kernels import Kernel
from ..kernels.presets import PRESETS, Preset
from ..kernels.recursive import RecursiveKernel
from .controls import Control, control_for, tooltip
from .numbers import OptionalNumber, Vector
from .weights import WeightGrid

_ALPHA = Parameter(
    "alpha",
    Annotated[float, {"min": 0.01, "step": 0.05}],
    1.0,
    "The paper's parameter, another way to set sigma. Smaller values smooth more.",
)
_UNSCALED = Preset(((1,),))
_CHOICE_HELP = (
    "How derivatives are estimated. Deriche suits most images. The first three smooth by sigma; "
    "the others are small masks, for clean images."
)


class KernelSettings:
    """The controls that make a kernel. Given several classes, the first control chooses one.

    Classes share the controls of the fields that they share, so sigma outlasts a change of class.
    """

    def __init__(self, *kinds: type[Kernel]) -> None:
        self._kinds = {kind.name: kind for kind in kinds}
        names = [(name.title(), name) for name in self._kinds]
        self.choice = ComboBox(name="kernel", choices=names, tooltip=tooltip(_CHOICE_HELP))
        self._fields: dict[str, Control] = {}
        for kind in kinds:
            for name, parameter in _parameters(kind).items():
                if name not in self._fields and (control := control_for(parameter)) is not None:
                    self._fields[name] = control
        self._tuning = list(self._fields.values())
        if any(issubclass(kind, RecursiveKernel) for kind in kinds):
            self._alpha = cast(Control, control_for(_ALPHA))
            self._tuning.insert(self._tuning.index(self._fields["sigma"]) + 1, self._alpha)
            self._alpha.changed.connect(self._set_sigma)
            self._fields["sigma"].changed.connect(self._show_alpha)
            self.choice.changed.connect(self._show_alpha)
            self._show_alpha()
        self.controls: list[Control] = [self.choice] * (len(kinds) > 1) + self._tuning
        self._is_used = True
        self.choice.changed.connect(self._show_own)
        self._show_own()

    @property
    def kind(self) -> type[Kernel]:
        return self._kinds[self.choice.value]

    def kernel(self) -> Kernel:
        return self.kind(**{name: self._fields[name].value for name in _parameters(self.kind)})

    def set_kernel(self, kernel: Kernel) -> None:
        """Show a kernel, which must be of one of the classes."""
        self.choice.value = kernel.name
        for name in _parameters(self.kind):
            self._fields[name].value = getattr(kernel, name)

    def show(self, is_used: bool) -> None:
        """Hide all the controls for an operator that has no kernel, or bring them back."""
        self._is_used = is_used
        self._show_own()

    def _show_own(self) -> None:
        own = ["kernel", *_parameters(self.kind)]
        own += ["alpha"] * issubclass(self.kind, RecursiveKernel)
        own *= self._is_used
        for control in self.controls:
            # Showing a control that is on no form yet would open it as a window.
            if control.name not in own or control.native.parent() is not None:
                control.visible = control.name in own

    def _show_alpha(self) -> None:
        if issubclass(kind := self.kind, RecursiveKernel):
            # A number is often 0 while it is typed.
            with suppress(ValueError), self._alpha.changed.blocked():
                self._alpha.value = float(f"{kind(self._fields['sigma'].value).alpha:.4g}")

    def _set_sigma(self, alpha: float) -> None:
        sigma = self._fields["sigma"]
        if issubclass(kind := self.kind, RecursiveKernel):
            with sigma.changed.blocked():
                # A bad alpha gives a bad sigma, so that Apply refuses it.
                sigma.value = kind._alpha_times_sigma / alpha if alpha > 0 else alpha


@cache
def _parameters(kind: type[Kernel]) -> dict[str, Parameter]:
    return parameters_of(kind)


class OperatorSettings:
    """The controls of some operators, which share one where they declare a parameter alike."""

    def __init__(self, operators: Sequence[Operator]) -> None:
        self._controls: dict[str, dict[str, Control]] = {each.name: {} for each in operators}
        self.controls: list[Control] = []
        shared: dict[str, Control | None] = {}
        for operator in operators:
            for name, parameter in operator.parameters.items():
                key = repr((name, parameter.annotation, parameter.default))
                if key not in shared:
                    shared[key] = self._add(operator, parameter)
                if (control := shared[key]) is not None:
                    self._controls[operator.name][name] = control
        self._scalings = {
            name: _MaskScaling(grid, own)
            for name, own in self._controls.items()
            if isinstance(grid := own.get("weights"), WeightGrid)
        }
        # What all have in common comes last, so that it stays apart from what changes.
        self.controls.sort(
            key=lambda control: all(
                own.get(control.name) is control for own in self._controls.values()
            )
        )

    def _add(self, operator: Operator, parameter: Parameter) -> Control | None:
        if any(control.name == parameter.name for control in self.controls):
            parameter = parameter._replace(name=f"{operator.name}_{parameter.name}")
        control = control_for(parameter)
        if control is not None:
            self.controls.append(control)
        return control

    def show(self, operator: Operator, filtered_axes: int, is_stack: bool) -> None:
        """Show only the controls that matter to this operator, on such an image."""
        own = self._controls[operator.name]
        values = {name: control.value for name, control in own.items()}
        matter = [own[name] for name in own if _matters(operator, name, values, is_stack)]
        for control in self.controls:
            control.visible = any(control is each for each in matter)
            if isinstance(control, Vector):
                control.set_length(filtered_axes)

    def values(self, operator: Operator) -> dict[str, Any]:
        """The arguments for an operator, without those that its other arguments make idle."""
        own = self._controls[operator.name]
        values = {name: control.value for name, control in own.items()}
        for name, control in own.items():
            if isinstance(control, OptionalNumber) and values[name] is not None:
                checks.number(f"{control.label}, if not left empty,", values[name])
            if isinstance(control, WeightGrid):
                control.check()
        return {name: values[name] for name in values if _matters(operator, name, values, True)}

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
    if name == "threshold_scope":
        return is_stack and values.get("low") is None and values.get("high") is None
    if name == "join_planes":
        return is_stack
    if name in operator.only_if:
        other, value = operator.only_if[name]
        return bool(values[other] == value)
    return True

"""The controls for the parameters of a kernel and of some operators."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any

from .. import checks
from ..declare import Operator, Parameter, parameters_of
from ..kernels import Kernel
from ..kernels.recursive import RecursiveKernel
from .controls import Control, control_for
from .numbers import OptionalNumber, Vector

_ALPHA = Parameter(
    "alpha",
    Annotated[float, {"min": 0.01, "step": 0.05}],
    1.0,
    "The paper's parameter, another way to set sigma. Smaller values smooth more.",
)


class KernelSettings:
    """The controls that make a kernel of one class."""

    def __init__(self, kind: type[Kernel]) -> None:
        self._kind = kind
        made = {name: control_for(each) for name, each in parameters_of(kind).items()}
        self._fields = {name: control for name, control in made.items() if control is not None}
        self.controls = list(self._fields.values())
        if issubclass(kind, RecursiveKernel):
            self.controls.insert(1, _alpha_control(kind, self._fields["sigma"]))

    def kernel(self) -> Kernel:
        return self._kind(**{name: control.value for name, control in self._fields.items()})


def _alpha_control(kind: type[RecursiveKernel], sigma: Control) -> Control:
    """A control for alpha that follows the one for sigma, and leads it."""
    alpha = control_for(_ALPHA)
    assert alpha is not None

    def follow(value: float) -> None:
        # A number is often 0 while it is typed.
        with suppress(ValueError), alpha.changed.blocked():
            alpha.value = float(f"{kind(sigma=value).alpha:.4g}")

    def lead(value: float) -> None:
        with sigma.changed.blocked():
            # A bad alpha gives a bad sigma, so that Apply refuses it.
            sigma.value = kind(alpha=value).sigma if value > 0 else value

    follow(sigma.value)
    sigma.changed.connect(follow)
    alpha.changed.connect(lead)
    return alpha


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
        return {name: values[name] for name in values if _matters(operator, name, values, True)}

    def show_chosen(self, operator: Operator, chosen: Mapping[str, str]) -> None:
        """Show in the empty boxes what the operator chose for them."""
        for name, control in self._controls[operator.name].items():
            if isinstance(control, OptionalNumber):
                control.show_chosen(chosen.get(name, ""))


def _matters(operator: Operator, name: str, values: Mapping[str, Any], is_stack: bool) -> bool:
    if name == "threshold_scope":
        return is_stack and values.get("low") is None and values.get("high") is None
    if name in operator.only_if:
        other, value = operator.only_if[name]
        return bool(values[other] == value)
    return True

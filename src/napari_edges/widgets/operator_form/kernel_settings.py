"""The controls that make a kernel."""

from contextlib import suppress
from typing import cast

from magicgui.widgets import ComboBox

from ...core.errors import InputError
from ...kernels import Kernel
from ...kernels.recursive import RecursiveKernel
from ...kernels.tuning import fields_of, parameters_of_kernel, parameters_of_kernels
from ..controls.factory import Control, control_for, tooltip

_CHOICE_HELP = (
    "How derivatives are estimated. Deriche suits most images. The first three smooth by sigma; "
    "the others are small masks, for clean images."
)


class KernelSettings:
    """Given several classes, the first control chooses one.

    Classes share the controls of the fields that they share, so sigma outlasts a change of class.
    """

    def __init__(self, *kinds: type[Kernel]) -> None:
        self._kinds = {kind.name: kind for kind in kinds}
        names = [(name.title(), name) for name in self._kinds]
        self.choice = ComboBox(name="kernel", choices=names, tooltip=tooltip(_CHOICE_HELP))
        parameters = parameters_of_kernels(*kinds)
        self._fields = {name: cast(Control, control_for(each)) for name, each in parameters.items()}
        if "alpha" in self._fields:
            self._alpha = self._fields["alpha"]
            self._alpha.changed.connect(self._set_sigma)
            self._fields["sigma"].changed.connect(self._show_alpha)
            self.choice.changed.connect(self._show_alpha)
            self._show_alpha()
        self.controls: list[Control] = [self.choice] * (len(kinds) > 1) + [*self._fields.values()]
        self._is_used = True
        self.choice.changed.connect(self._show_own)
        self._show_own()

    @property
    def kind(self) -> type[Kernel]:
        return self._kinds[self.choice.value]

    def kernel(self) -> Kernel:
        return self.kind(**{name: self._fields[name].value for name in fields_of(self.kind())})

    def set_kernel(self, kernel: Kernel) -> None:
        """Show a kernel, which must be of one of the classes."""
        self.choice.value = kernel.name
        for name in fields_of(self.kind()):
            self._fields[name].value = getattr(kernel, name)

    def show(self, is_used: bool) -> None:
        """Hide all the controls for an operator that has no kernel, or bring them back."""
        self._is_used = is_used
        self._show_own()

    def _show_own(self) -> None:
        own = ["kernel", *parameters_of_kernel(self.kind())] if self._is_used else []
        for control in self.controls:
            # Showing a control that is on no form yet would open it as a window.
            if control.name not in own or control.native.parent() is not None:
                control.visible = control.name in own

    def _show_alpha(self) -> None:
        if issubclass(kind := self.kind, RecursiveKernel):
            # A number is often 0 while it is typed.
            with suppress(InputError), self._alpha.changed.blocked():
                self._alpha.value = float(f"{kind(self._fields['sigma'].value).alpha:.4g}")

    def _set_sigma(self, alpha: float) -> None:
        sigma = self._fields["sigma"]
        if issubclass(kind := self.kind, RecursiveKernel):
            with sigma.changed.blocked():
                # A bad alpha gives a bad sigma, so that Apply reports it.
                sigma.value = kind._alpha_times_sigma / alpha if alpha > 0 else alpha

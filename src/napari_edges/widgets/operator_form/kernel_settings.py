"""The controls that make a kernel."""

from contextlib import suppress
from typing import cast

from magicgui.widgets import ComboBox

from ...core.errors import InputError
from ...kernels import Kernel
from ...kernels.recursive import RecursiveKernel
from ...kernels.tuning import fields_of, parameters_of_kernel, parameters_of_kernels
from ..common.advanced import Advanced
from ..controls.factory import Control, control_for, tooltip

_AUTOMATIC = "automatic"
_CHOICE_HELP = (
    "How derivatives are estimated. Deriche suits most images. The first three smooth by sigma; "
    "the others are small masks, for clean images."
)


class KernelSettings:
    """Given several classes, the first control chooses one.

    Classes share the controls of the fields that they share, so sigma outlasts a change of class.
    If the kernel `is_optional`, it is left to the operator until one of the controls changes.
    """

    def __init__(self, *kinds: type[Kernel], is_optional: bool = False) -> None:
        self._kinds = {kind.name: kind for kind in kinds}
        names = [(_AUTOMATIC, _AUTOMATIC)] * is_optional + [
            (name.title(), name) for name in self._kinds
        ]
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
        self._advanced = [name for name, each in parameters.items() if each.is_advanced]
        for control in self._fields.values():
            control.changed.connect(self._leave_automatic)
        self.choice.changed.connect(self._show_own)
        self._show_own()

    @property
    def kind(self) -> type[Kernel]:
        return self._kinds.get(self.choice.value, next(iter(self._kinds.values())))

    @property
    def is_automatic(self) -> bool:
        return bool(self.choice.value == _AUTOMATIC)

    def value(self) -> Kernel | None:
        return None if self.is_automatic else self.kernel()

    def kernel(self) -> Kernel:
        return self.kind(**{name: self._fields[name].value for name in fields_of(self.kind())})

    def set_kernel(self, kernel: Kernel | None) -> None:
        """Show a kernel, which must be of one of the classes."""
        self.choice.value = kernel.name if kernel else _AUTOMATIC
        for name in fields_of(self.kind()) if kernel else ():
            self._fields[name].value = getattr(kernel, name)

    def fold_into(self, advanced: Advanced, everything: bool = False) -> None:
        """Fold the lesser controls. An automatic kernel has only such."""
        for control in self.controls:
            if control.name == "alpha":  # It is sigma in other words, so it never counts.
                advanced.fold_one(control, lambda: False)
            elif everything or self.is_automatic or control.name in self._advanced:
                advanced.fold([control])

    def show(self, is_used: bool) -> None:
        """Hide all the controls for an operator that has no kernel, or bring them back."""
        self._is_used = is_used
        self._show_own()

    def _leave_automatic(self) -> None:
        self.choice.value = self.kind.name

    def _show_own(self) -> None:
        fields = () if self.is_automatic else parameters_of_kernel(self.kind())
        own = ["kernel", *fields] if self._is_used else []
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

"""The controls that say what to compare."""

from collections.abc import Sequence
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, LineEdit
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from qtpy.QtWidgets import QGridLayout

from ....core import checks
from ....core.axes import Overrides
from ....core.operator import Operator
from ....kernels import KERNELS, Kernel
from ....kernels.tuning import fields_of, parameters_of_kernel, parameters_of_kernels
from ....viewer.inputs.source import LayerSource
from ....viewer.tools.captions import labels_of
from ....viewer.tools.compare import Entry, Reference, entries_for, sweep_values
from ...controls.factory import Control, control_for, tooltip
from ...controls.layers import LayerDropDown
from ...controls.numbers import Number, Row

_HELP = {
    "sweep": "A parameter to try at several values, with each checked kernel that has it.",
    "values": "The values to try, separated by commas or spaces.",
    "reference": "A layer with the true edges, of the image's shape, to score the results against.",
    "holds": "Lines are the nonzero pixels. Of filled objects, the outlines are taken.",
    "tolerance": "How far an edge pixel may be from the reference pixel that it is matched with.",
}
_OF_KERNELS = parameters_of_kernels(*KERNELS.values())
_LINES, _OBJECTS = "lines", "filled objects"


class _KernelChecklist(Row):
    """The names of some kernels, as a grid of check boxes."""

    def __init__(self, value: Sequence[str], **options: Any) -> None:
        super().__init__(**options)
        self._boxes = {name: CheckBox(text=name.title(), value=name in value) for name in KERNELS}
        grid, rows = QGridLayout(), (len(KERNELS) + 1) // 2
        grid.setVerticalSpacing(0)
        for index, box in enumerate(self._boxes.values()):
            grid.addWidget(box.native, index % rows, index // rows)
            box.changed.connect(self._announce)
        self.native.layout().addLayout(grid)

    def get_value(self) -> list[str]:
        return [name for name, box in self._boxes.items() if box.value]

    def set_value(self, value: Sequence[str]) -> None:
        names = [checks.choice("kernel", name, KERNELS) for name in value]
        for name, box in self._boxes.items():
            box.value = name in names


class Contenders:
    """The checked `kernels`, the settings that they share, and a parameter to `sweep`."""

    def __init__(self, operator: Operator) -> None:
        self.kernels = _KernelChecklist(["deriche", "shen-castan", "gaussian"], name="kernels")
        self._operator = operator
        self.sweep = ComboBox(
            name="sweep", choices=self._sweepable, tooltip=tooltip(_HELP["sweep"])
        )
        # magicgui's containers have an attribute called `values`.
        self.values = LineEdit(
            name="sweep_values", label="values", tooltip=tooltip(_HELP["values"])
        )
        self._fields = {
            name: control
            for name, parameter in _OF_KERNELS.items()
            if name != "alpha" and (control := control_for(parameter)) is not None
        }
        self.controls: list[Control] = [self.kernels, self.sweep, self.values]
        self.controls += self._fields.values()
        self.advanced = [v for k, v in self._fields.items() if _OF_KERNELS[k].is_advanced]
        self.sweep.changed.connect(self._suggest_values)

    def show(self, operator: Operator) -> None:
        """Show only the controls that matter to the checked kernels and this operator."""
        self._operator = operator
        if self.sweep.choices != tuple(name for _, name in self._sweepable()):
            self.sweep.reset_choices()
        self.values.visible = self.sweep.value is not None
        own = self._own()
        for name, control in self._fields.items():
            control.visible = name in own and not self._is_swept(name)

    def entries(
        self, parameters: dict[str, Any], source: LayerSource, overrides: Overrides
    ) -> list[Entry]:
        kernels = [self._kernel(KERNELS[name]) for name in self.kernels.value]
        swept = self.sweep.value
        values = sweep_values(self.values.value) if swept else []
        return entries_for(self._operator, kernels, parameters, source, overrides, swept, values)

    def _is_swept(self, name: str) -> bool:
        # Gaussian has no alpha, and so still needs its sigma.
        by_alpha = self.sweep.value == "alpha" and "gaussian" not in self.kernels.value
        return name == self.sweep.value or (name == "sigma" and by_alpha)

    def _kernel(self, kind: type[Kernel]) -> Kernel:
        names = [name for name in fields_of(kind()) if not self._is_swept(name)]
        return kind(**{name: self._fields[name].value for name in names})

    def _own(self) -> set[str]:
        return {n for name in self.kernels.value for n in parameters_of_kernel(KERNELS[name]())}

    def _sweepable(self, _: object = None) -> list[tuple[str, str | None]]:
        own = self._own()
        offered = {k: v for k, v in _OF_KERNELS.items() if k in own} | self._operator.parameters
        names = [name for name, each in offered.items() if each.option.sweep is not None]
        return [("nothing", None), *((name.replace("_", " "), name) for name in names)]

    def _suggest_values(self) -> None:
        swept = (_OF_KERNELS | self._operator.parameters).get(self.sweep.value)
        self.values.value = (swept and swept.option.sweep) or ""


class ReferenceSettings:
    """The layer to score against, what it holds, and the tolerance."""

    def __init__(self, viewer: ViewerModel) -> None:
        self.layer = LayerDropDown("reference", viewer.layers, _can_be_reference, "none")
        self.holds = ComboBox(name="holds", label="which holds", choices=[_LINES, _OBJECTS])
        self.tolerance = Number(2, min=0, step=0.5, unit="px", name="tolerance")
        self.controls: list[Control] = [self.layer, self.holds, self.tolerance]
        for control in self.controls:
            control.tooltip = tooltip(_HELP[control.name])

    def show(self, matters: bool) -> None:
        self.layer.visible = matters
        self.holds.visible = self.tolerance.visible = matters and self.layer.value is not None

    def reference(self) -> Reference | None:
        if self.layer.value is None:
            return None
        tolerance = checks.number("tolerance", self.tolerance.value, 0)
        return Reference(LayerSource.of(self.layer.value), self.holds.value == _OBJECTS, tolerance)


def _can_be_reference(layer: Layer) -> bool:
    return isinstance(layer, Image | Labels) and not labels_of(layer)

"""Settings of the Lagrange and rotation-averaged masks that show what the methods add."""

from functools import partial
from typing import NamedTuple

from magicgui.widgets import PushButton, Widget
from napari.components import ViewerModel

from ...core.operator import Operator
from ...kernels import Kernel, Lagrange, RotationAveraged
from ..common.layout import hide_label, side_by_side
from ..common.notes import note
from ..controls.factory import tooltip
from ..operator_form.form import OperatorForm


class Preset(NamedTuple):
    """Its errors are on waves with a period of 8 pixels, as in docs/papers.md."""

    title: str
    kernel: Kernel
    slope_percent: float
    angle_degrees: float
    noise_gain: float

    @property
    def description(self) -> str:
        return (
            f"On fine waves, slopes are off by {self.slope_percent:g}% and angles by "
            f"{self.angle_degrees:g}°. Noise × {self.noise_gain:g}."
        )


LAGRANGE = [
    Preset("Central", Lagrange(1), 10, 1.5, 0.71),
    Preset("Accurate", Lagrange(2), 1.2, 0.17, 0.95),
    Preset("Very accurate", Lagrange(4), 0.019, 0.0022, 1.2),
]
ROTATION_AVERAGED = [
    Preset("Sobel", RotationAveraged(1), 12, 0.75, 0.43),
    Preset("Isotropic", RotationAveraged(1, "isotropic"), 10, 0.032, 0.5),
    Preset("Accurate", RotationAveraged(2, "isotropic"), 1.2, 0.0092, 0.77),
]


class PresetForm(OperatorForm):
    """Each button of its `presets` sets the kernel and turns the preview on."""

    def __init__(self, viewer: ViewerModel, outputs: list[Operator], presets: list[Preset]) -> None:
        self._presets = presets
        super().__init__(viewer, outputs, type(presets[0].kernel))
        for row in (self.presets, self.preset_note):
            hide_label(row)

    def _before_kernel(self) -> list[Widget]:
        self.presets, self.preset_note = side_by_side(name="presets"), note("preset_note")
        for preset in self._presets:
            button = PushButton(text=preset.title, tooltip=tooltip(preset.description))
            button.native.setCheckable(True)
            button.clicked.connect(partial(self._choose, preset), max_args=0)
            self.presets.append(button)
        return [self.presets, self.preset_note]

    def _choose(self, preset: Preset) -> None:
        assert self._kernel is not None
        self._kernel.set_kernel(preset.kernel)
        self._live.control.value = True

    def _refresh(self) -> None:
        super()._refresh()
        kernel, description = self._valid_kernel(), ""
        for preset, button in zip(self._presets, self.presets, strict=True):
            button.native.setChecked(preset.kernel == kernel)
            description = preset.description if preset.kernel == kernel else description
        self.preset_note.value, self.preset_note.visible = description, bool(description)

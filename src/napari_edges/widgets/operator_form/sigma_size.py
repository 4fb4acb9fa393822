"""Sigma in pixels and in the layer's unit."""

from collections.abc import Iterable
from typing import Any

from ...viewer.inputs.geometry import symbol
from ..common.notes import note
from ..controls.sliders import SlidingNumber


class SigmaSize:
    """A `note` that gives a form's sigma both ways, for a layer that has a scale."""

    def __init__(self, controls: Iterable[Any]) -> None:
        named = {control.name: control for control in controls}
        self.sigma: SlidingNumber | None = named.get("sigma")
        self._physical = named.get("physical")
        self.note = note("sigma_size")
        self.note.label = " "

    def show(self, pixel_size: float, unit: Any) -> None:
        """`pixel_size` is that of the finest axis, and `unit` is pint's, or None."""
        if self.sigma is None:
            return
        is_physical = self._physical is not None and self._physical.value
        self.sigma.scale_slider(pixel_size if is_physical else 1)
        pixels = self.sigma.value / pixel_size if is_physical else self.sigma.value
        has_unit = unit is not None and str(unit) != "pixel"
        name = symbol(unit) if has_unit else "in the layer's scale"
        self.note.value = f"{pixels:.3g} px = {pixels * pixel_size:.3g} {name}"
        is_shown = not self.sigma.native.isHidden()
        self.note.visible = is_shown and (has_unit or pixel_size != 1)

"""Numbers with a slider. The slider covers the usual values, and the box takes any."""

from typing import Any

from magicgui.widgets import SpinBox
from qtpy.QtCore import QSignalBlocker, Qt
from qtpy.QtWidgets import QSlider

from .numbers import Number, Row

_BOX_WIDTH = 64
_POSITIONS = 200


class SlidingNumber(Number):
    """A float whose slider ends at `usual`, and is finer among the small values."""

    def __init__(self, value: float, usual: float, **options: Any) -> None:
        super().__init__(value, arrows=False, **options)
        self._lowest, self._span = options["min"], usual - options["min"]
        self._unit = 1.0
        self._box.setFixedWidth(_BOX_WIDTH)
        self._slider = _slider(self, 0, _POSITIONS)
        self._slider.valueChanged.connect(self._lead)
        self._box.valueChanged.connect(self._follow)
        self._follow()

    def scale_slider(self, unit: float) -> None:
        """Multiply the slider's range by `unit`, for a value that is not in pixels."""
        self._unit = unit
        self._follow()

    def _lead(self, position: int) -> None:
        value = (self._lowest + self._span * (position / _POSITIONS) ** 2) * self._unit
        with QSignalBlocker(self._box):  # Or the rounded value would pull the handle back.
            self._box.setValue(float(f"{value:.2g}"))
        self._announce()

    def _follow(self) -> None:
        share = (self.value / self._unit - self._lowest) / self._span
        with QSignalBlocker(self._slider):
            self._slider.setValue(round(_POSITIONS * min(max(share, 0), 1) ** 0.5))


class SlidingCount(Row):
    """An integer whose slider ends at `usual`."""

    def __init__(self, value: int, usual: int, *, min: int, max: int, **options: Any) -> None:
        self._box = SpinBox(value=value, min=min, max=max)
        super().__init__([self._box], **options)
        self._box.native.setButtonSymbols(self._box.native.ButtonSymbols.NoButtons)
        self._box.native.setFixedWidth(_BOX_WIDTH)
        self._slider = _slider(self, min, usual)
        self._slider.valueChanged.connect(self.set_value)
        self._box.changed.connect(self._follow)
        self._follow()

    def get_value(self) -> int:
        return int(self._box.value)

    def set_value(self, value: int) -> None:
        self._box.value = value

    def _follow(self) -> None:
        with QSignalBlocker(self._slider):
            self._slider.setValue(self.value)


def _slider(row: Row, first: int, last: int) -> QSlider:
    slider = QSlider(Qt.Orientation.Horizontal)
    slider.setRange(first, last)
    slider.setPageStep(max((last - first) // 20, 1))
    row.native.layout().insertWidget(0, slider, stretch=1)
    return slider

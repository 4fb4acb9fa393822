"""A histogram whose bars have colors, and so serve as a legend."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qtpy.QtCore import QRectF, Qt
from qtpy.QtGui import QColor, QPainter

from .base import Plot

_CAPTION, _MARGIN = 17, 8
_Align = Qt.AlignmentFlag


class DistributionPlot(Plot):
    """Shows `heights` between the two `ends`."""

    def __init__(self, name: str) -> None:
        super().__init__(name, height=112)
        self.show_bars("")

    def show_bars(
        self,
        title: str,
        x_label: str = "",
        ends: tuple[float, float] = (0, 1),
        heights: Sequence[float] | NDArray[Any] = (),
        colors: Sequence[Any] | NDArray[Any] = (),
    ) -> None:
        self.title, self._x_label, self.ends = title, x_label, ends
        self.heights, self._colors = np.asarray(heights, float), colors
        self.update()

    def draw(self, painter: QPainter) -> None:
        if not self.heights.any():
            painter.setPen(self.ink(0.6))
            painter.drawText(self.rect(), _Align.AlignCenter, self.title)
            return
        area = QRectF(self.rect()).adjusted(_MARGIN, _CAPTION + 2, -_MARGIN, -_CAPTION)
        painter.drawText(QRectF(0, 0, self.width(), _CAPTION), _Align.AlignCenter, self.title)
        painter.setPen(self.ink(0.7))
        below = QRectF(area.left(), area.bottom() + 2, area.width(), _CAPTION)
        painter.drawText(below, _Align.AlignLeft, f"{self.ends[0]:.3g}")
        painter.drawText(below, _Align.AlignHCenter, self._x_label)
        painter.drawText(below, _Align.AlignRight, f"{self.ends[1]:.3g}")
        width = area.width() / len(self.heights)
        for index, height in enumerate(self.heights / self.heights.max() * area.height()):
            bar = QRectF(area.left() + index * width, area.bottom() - height, width - 1, height)
            painter.fillRect(bar, QColor.fromRgbF(*self._colors[index]))

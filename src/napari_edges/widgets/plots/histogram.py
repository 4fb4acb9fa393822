"""The histogram of the candidates' strengths, with two thresholds to drag."""

import numpy as np
from qtpy.QtCore import QLineF, QPointF, QRectF, Qt
from qtpy.QtGui import QMouseEvent, QPainter, QPen

from ...viewer.preview.strengths import Strengths, thresholds_in_force
from ..controls.factory import Control, tooltip
from .base import COOL, WARM, Plot

_MARGIN = 8
_CAPTION = 16
_HELP = (
    "How many candidate edges in view have each strength, on a logarithmic scale. Those above "
    "high are kept, and those above low where they connect to them. Drag either line; "
    "double-click to return to automatic thresholds."
)


class Histogram(Plot):
    """Shows the values of the controls `low` and `high`, and sets them when dragged."""

    def __init__(self, low: Control, high: Control) -> None:
        super().__init__("histogram", height=92)
        self.strengths: Strengths | None = None
        self._low, self._high = low, high
        self._drags_high = False
        self.setToolTip(tooltip(_HELP))
        self.setCursor(Qt.CursorShape.SizeHorCursor)
        for control in (low, high):
            control.changed.connect(self._repaint)

    def show_strengths(self, strengths: Strengths | None) -> None:
        self.strengths = strengths
        self.update()

    def thresholds(self) -> tuple[float, float]:
        """Where the lines are. Text that is no number counts as an empty box."""
        assert self.strengths is not None
        typed = (each.value for each in (self._low, self._high))
        low, high = (value if isinstance(value, float) else None for value in typed)
        return thresholds_in_force(low, high, self.strengths.automatic)

    def x_of(self, strength: float) -> float:
        assert self.strengths is not None
        return self._area.left() + self._area.width() * self.strengths.place_of(strength)

    def draw(self, painter: QPainter) -> None:
        if self.strengths is None:
            painter.setPen(self.ink(0.6))
            text = "Preview an image to see its edges' strengths."
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, text)
            return
        area, (low, high) = self._area, self.thresholds()
        heights = np.log1p(self.strengths.counts)
        heights *= area.height() / (heights.max() or 1)
        width = area.width() / len(heights)
        for index, height in enumerate(heights):
            bar = QRectF(area.left() + index * width, area.bottom() - height, width - 0.6, height)
            passed = sum(bar.center().x() > self.x_of(each) for each in (low, high))
            painter.fillRect(bar, (self.ink(0.3), COOL, WARM)[passed])
        for value in (low, high):
            x = self.x_of(value)
            painter.setPen(QPen(self.ink(), 1.5))
            painter.setBrush(self.ink())
            painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
            painter.drawEllipse(QPointF(x, area.top()), 3.5, 3.5)
        self._draw_caption(painter)

    def mousePressEvent(self, a0: QMouseEvent | None) -> None:
        if a0 and self.strengths is not None:
            self._drags_high = a0.position().x() > sum(map(self.x_of, self.thresholds())) / 2

    def mouseMoveEvent(self, a0: QMouseEvent | None) -> None:
        if not a0 or self.strengths is None or not a0.buttons() & Qt.MouseButton.LeftButton:
            return
        moved = self.strengths.strength_at((a0.position().x() - _MARGIN) / self._area.width())
        moved = float(f"{moved:.3g}")
        # Both are set, or the other would follow at half or twice. A line pushes the other along.
        low, high = (
            float(f"{value:.3g}") if control.value is None else value
            for control, value in zip((self._low, self._high), self.thresholds(), strict=True)
        )
        pair = (min(low, moved), moved) if self._drags_high else (moved, max(high, moved))
        self._low.value, self._high.value = pair

    def mouseDoubleClickEvent(self, a0: QMouseEvent | None) -> None:
        self._low.value = self._high.value = None

    @property
    def _area(self) -> QRectF:
        return QRectF(self.rect()).adjusted(_MARGIN, _MARGIN, -_MARGIN, -_CAPTION)

    def _repaint(self) -> None:
        self.update()

    def _draw_caption(self, painter: QPainter) -> None:
        """Name each line below it, on the side away from the other, as far as there is room."""
        low, high = self.thresholds()
        left, right = f"low {low:.3g}", f"high {high:.3g}"
        measure = painter.fontMetrics().horizontalAdvance
        widths = measure(left) + _MARGIN, measure(right)
        start = max(self.x_of(low) - widths[0] + _MARGIN, 2)
        second = min(max(self.x_of(high), start + widths[0]), self.width() - widths[1] - 2)
        painter.drawText(QPointF(min(start, second - widths[0]), self.height() - 4), left)
        painter.drawText(QPointF(second, self.height() - 4), right)

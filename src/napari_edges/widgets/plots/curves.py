"""A plot of curves, with upright marks."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qtpy.QtCore import QLineF, QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QPainter, QPen, QPolygonF

from .base import WARM, Plot

_CAPTION, _MARGIN = 17, 8
#: Up to so many points are drawn as dots, which also shows those between two gaps.
_FEW = 60
_Align = Qt.AlignmentFlag


class Curve(NamedTuple):
    x: NDArray[Any]
    y: NDArray[Any]
    color: QColor


class CurvePlot(Plot):
    """Shows `curves`, which break at NaN, and a mark at each x of `marks`."""

    def __init__(self, name: str) -> None:
        super().__init__(name, height=112)
        self.show_curves("")

    def show_curves(
        self,
        title: str,
        x_label: str = "",
        curves: Sequence[Curve] = (),
        marks: Sequence[float] = (),
    ) -> None:
        self.title, self._x_label, self.curves, self.marks = title, x_label, curves, marks
        self.update()

    def draw(self, painter: QPainter) -> None:
        if not any(np.isfinite(curve.y).any() for curve in self.curves):
            painter.setPen(self.ink(0.6))
            painter.drawText(self.rect(), _Align.AlignCenter, self.title)
            return
        left, right = _range([curve.x for curve in self.curves])
        if 0 < left < right / 20:  # A profile's first sample is just past the line's start.
            left = 0
        low, high = _range([curve.y for curve in self.curves])
        digits = 3 if low < 0 < high else 5
        ends = f"{low:.{digits}g}", f"{high:.{digits}g}"
        indent = max(map(painter.fontMetrics().horizontalAdvance, ends)) + _MARGIN
        area = QRectF(self.rect()).adjusted(indent, _CAPTION + 4, -_MARGIN, -_CAPTION)
        painter.drawText(QRectF(0, 0, self.width(), _CAPTION), _Align.AlignCenter, self.title)
        painter.setPen(self.ink(0.7))
        beside = QRectF(0, area.top() - 4, indent - 4, area.height() + 6)
        below = QRectF(area.left(), area.bottom() + 2, area.width(), _CAPTION)
        painter.drawText(beside, _Align.AlignRight | _Align.AlignTop, ends[1])
        painter.drawText(beside, _Align.AlignRight | _Align.AlignBottom, ends[0])
        painter.drawText(below, _Align.AlignLeft, f"{left:.4g}")
        painter.drawText(below, _Align.AlignHCenter, self._x_label)
        painter.drawText(below, _Align.AlignRight, f"{right:.4g}")

        painter.setPen(QPen(WARM, 1.5))
        for x in np.interp(self.marks, (left, right), (area.left(), area.right())):
            painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
        for curve in self.curves:
            xs = np.interp(curve.x, (left, right), (area.left(), area.right()))
            ys = np.interp(curve.y, (low, high), (area.bottom(), area.top()))
            known = np.flatnonzero(np.isfinite(ys))
            for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
                points = QPolygonF([QPointF(xs[i], ys[i]) for i in run])
                painter.setPen(QPen(curve.color, 1))  # Qt is slow with any wider pen.
                painter.drawPolyline(points)
                if len(xs) <= _FEW or len(run) == 1:
                    painter.setPen(QPen(curve.color, 3))
                    painter.drawPoints(points)


def _range(parts: Sequence[NDArray[Any]]) -> tuple[float, float]:
    values = np.concatenate(parts)
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    # Rounding errors must not fill the plot.
    spare = 0 if high - low > 1e-4 * abs(high) else abs(high) / 100 or 1
    return low - spare, high + spare

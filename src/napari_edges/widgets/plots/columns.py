"""A histogram of one column of a table, or a scatter plot of two, on which to drag a range."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from psygnal import Signal
from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QMouseEvent, QPainter, QPen, QPolygonF
from qtpy.QtWidgets import QSizePolicy

from ...viewer.tools.selecting import DROPPED
from .base import COOL, Plot

_LEFT, _BELOW, _MARGIN, _LINE = 48, 30, 8, 14
_MOST_BARS, _MOST_DOTS = 40, 20_000
#: In pixels. A shorter drag is a click.
_SHORTEST_DRAG = 4
_Align = Qt.AlignmentFlag

Range = tuple[float, float]
WHOLE = -math.inf, math.inf


class Column(NamedTuple):
    title: str
    values: NDArray[np.float64]
    #: What is kept of it.
    range: Range = WHOLE

    @property
    def edges(self) -> NDArray[np.float64]:
        """Of a histogram's bars. A few whole numbers get one each."""
        known = self.values[np.isfinite(self.values)]
        low, high = (known.min(), known.max()) if known.size else (0.0, 0.0)
        if high - low < _MOST_BARS and not np.any(known % 1):
            return low - 0.5 + np.arange(high - low + 2)
        spare = (high - low) / 50 or abs(low) / 10
        bars = min(max(round(2 * math.sqrt(known.size)), 8), _MOST_BARS)
        return np.linspace(low - spare, high + spare, bars + 1)


class ColumnPlot(Plot):
    """What is not kept is red, as in the image."""

    #: With a `Range` for each column. One that was dragged past an end is open there.
    dragged = Signal(list)

    def __init__(self, name: str) -> None:
        super().__init__(name, height=190)
        self.setMaximumHeight(400)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setToolTip("Drag over what to keep. Click to keep all again.")
        self._pressed: QPointF | None = None
        self.show_columns([], np.zeros(0, bool))

    def show_columns(self, columns: list[Column], is_kept: NDArray[np.bool_]) -> None:
        self.columns, self._is_kept = columns, is_kept
        self._edges = [each.edges for each in columns]
        self.update()

    def place_of(self, x: float, y: float = 0) -> QPointF:
        """Where some values are drawn."""
        return QPointF(*(float(self._pixels(n, value)) for n, value in enumerate((x, y))))

    def draw(self, painter: QPainter) -> None:
        if not (self.columns and self._is_kept.size):
            painter.drawText(self.rect(), _Align.AlignCenter, "There are no objects.")
            return
        self._draw_axes(painter)
        (self._draw_dots if self.columns[1:] else self._draw_bars)(painter)
        if any(each.range != WHOLE for each in self.columns):
            ranges = [*(each.range for each in self.columns), WHOLE][:2]
            (left, right), (bottom, top) = (
                self._pixels(n, np.clip(each, *self._ends(n))) for n, each in enumerate(ranges)
            )
            painter.setPen(QPen(self.ink(0.8), 1.2))
            painter.drawRect(QRectF(left, top, right - left, bottom - top))

    def mousePressEvent(self, a0: QMouseEvent | None) -> None:
        if a0 is not None and a0.button() == Qt.MouseButton.LeftButton and self.columns:
            self._pressed = QPointF(a0.pos())

    def mouseMoveEvent(self, a0: QMouseEvent | None) -> None:
        if a0 is None or (start := self._pressed) is None:
            return
        end = QPointF(a0.pos())
        spans = [(start.x(), end.x()), (start.y(), end.y())][: len(self.columns)]
        self.dragged.emit([self._range(n, *span) for n, span in enumerate(spans)])

    def mouseReleaseEvent(self, a0: QMouseEvent | None) -> None:
        self.mouseMoveEvent(a0)
        self._pressed = None

    @property
    def _area(self) -> QRectF:
        return QRectF(self.rect()).adjusted(_LEFT, _MARGIN, -_MARGIN, -_BELOW)

    def _counts(self, rows: Any = slice(None)) -> NDArray[np.intp]:
        return np.histogram(self.columns[0].values[rows], self._edges[0])[0]

    def _ends(self, axis: int) -> Range:
        if axis == len(self.columns):
            return 0, 1.05 * max(self._counts().max(), 1)
        return self._edges[axis][0], self._edges[axis][-1]

    def _sides(self, axis: int) -> Range:
        area = self._area
        return (area.bottom(), area.top()) if axis else (area.left(), area.right())

    def _pixels(self, axis: int, values: Any) -> Any:
        (low, high), (start, end) = self._ends(axis), self._sides(axis)
        return start + (values - low) / (high - low) * (end - start)

    def _range(self, axis: int, one: float, other: float) -> Range:
        if abs(one - other) < _SHORTEST_DRAG:
            return WHOLE
        (low, high), (start, end) = self._ends(axis), self._sides(axis)
        first, last = sorted((each - start) / (end - start) for each in (one, other))
        digits = 2 - math.floor(math.log10(high - low))  # As many as a pixel is good for.
        lower, upper = (round(float(low + each * (high - low)), digits) for each in (first, last))
        return lower if first > 0 else -math.inf, upper if last < 1 else math.inf

    def _draw_axes(self, painter: QPainter) -> None:
        area = self._area
        for axis in (0, 1):
            for tick in _ticks(*self._ends(axis), whole=axis == len(self.columns)):
                at = float(self._pixels(axis, tick))
                if axis:
                    line = QPointF(area.left(), at), QPointF(area.right(), at)
                    box, side = QRectF(0, at - _LINE / 2, _LEFT - 4, _LINE), _Align.AlignRight
                else:
                    line = QPointF(at, area.top()), QPointF(at, area.bottom())
                    box, side = QRectF(at - 40, area.bottom() + 1, 80, _LINE), _Align.AlignHCenter
                painter.setPen(self.ink(0.12))
                painter.drawLine(*line)
                painter.setPen(self.ink(0.7))
                painter.drawText(box, side, f"{tick:.6g}")
        across, up = [*(each.title for each in self.columns), "objects"][:2]
        painter.setPen(self.ink())
        below = QRectF(area.left(), area.bottom() + _LINE, area.width(), _LINE + 2)
        painter.drawText(below, _Align.AlignHCenter, across)
        painter.rotate(-90)
        painter.drawText(
            QRectF(-self.height(), 0, self.height() + _BELOW, _LINE), _Align.AlignHCenter, up
        )
        painter.rotate(90)

    def _draw_bars(self, painter: QPainter) -> None:
        edges, bottom = self._pixels(0, self._edges[0]), self._area.bottom()
        for rows, color in self._groups(slice(None)):
            for n, top in enumerate(self._pixels(1, self._counts(rows))):
                painter.fillRect(
                    QRectF(edges[n], top, edges[n + 1] - edges[n] - 1, bottom - top), color
                )

    def _draw_dots(self, painter: QPainter) -> None:
        places = np.transpose([self._pixels(n, x.values) for n, x in enumerate(self.columns)])
        step = math.ceil(len(places) / _MOST_DOTS)
        for rows, color in self._groups(~self._is_kept):
            own = places[rows & np.isfinite(places).all(axis=1)][::step]
            painter.setPen(QPen(color, 6 if len(places) < 1000 else 2, cap=Qt.PenCapStyle.RoundCap))
            painter.drawPoints(QPolygonF([QPointF(x, y) for x, y in own]))

    def _groups(self, behind: Any) -> list[tuple[Any, QColor]]:
        return [(behind, QColor.fromRgbF(*DROPPED)), (self._is_kept, COOL)]


def _ticks(low: float, high: float, *, whole: bool) -> NDArray[Any]:
    """Two to five round numbers."""
    least = max((high - low) / 5, whole)
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(decade * each for each in (1, 2, 5, 10) if decade * each >= least)
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)

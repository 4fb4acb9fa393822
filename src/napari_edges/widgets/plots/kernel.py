"""A picture of the kernel in use: a mask's weights, or a smoothing kernel's curves."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from qtpy.QtCore import QLineF, QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QPainter, QPen, QPolygonF

from ...kernels import Kernel
from ...kernels.base import SmoothingKernel
from ..controls.factory import tooltip
from .base import COOL, WARM, Plot

_NAMES = ("smoothing", "derivative", "2nd derivative")
_HEIGHT = 72
_LINE = 14
_MOST_POINTS = 200
#: A curve is cut where it has fallen to this share of its peak.
_TAIL = 0.01


def _mask_of(kernel: Kernel, order: int) -> NDArray[np.float64]:
    """The weights of a derivative along the rows of a plane, per pixel."""
    terms = [np.outer(*term) for term in kernel._profiles((0, order), (1.0, 1.0))]
    shape = np.max([term.shape for term in terms], axis=0)
    centered = [np.pad(term, ((shape - term.shape) // 2)[:, None]) for term in terms]
    return np.asarray(np.sum(centered, axis=0))


def _curve_of(kernel: Kernel, order: int, pixel_size: float) -> NDArray[np.float64]:
    """The centered weights of a derivative along a line."""
    ((weights,),) = kernel._profiles((order,), (pixel_size,))
    matters = np.abs(weights) > _TAIL * np.abs(weights).max()
    first = min(int(np.argmax(matters)), len(weights) // 2 - 1)
    return weights[first : len(weights) - first]


class KernelPlot(Plot):
    """Shows either `mask_weights`, or `curves` by the order of their derivative."""

    def __init__(self) -> None:
        super().__init__("kernel_plot", _HEIGHT)
        self.mask_weights: NDArray[np.float64] | None = None
        self.curves: dict[int, NDArray[np.float64]] = {}
        self._shown: tuple[Any, ...] = ()

    def show_kernel(self, kernel: Kernel | None, order: int = 1, pixel_size: float = 1) -> None:
        if (kernel, order, pixel_size) == self._shown:
            return
        self.mask_weights, self.curves, text = None, {}, ""
        if isinstance(kernel, SmoothingKernel):
            self.curves = {each: _curve_of(kernel, each, pixel_size) for each in sorted({0, order})}
            text = "The kernel's weights against distance. Each curve is scaled to its peak."
        elif kernel is not None:
            self.mask_weights = _mask_of(kernel, order)
            middle = ", ".join(f"{w:.4g}" for w in self.mask_weights[len(self.mask_weights) // 2])
            text = f"The mask of the {_NAMES[order]} along a row. Its middle row is {middle}."
        self._shown = kernel, order, pixel_size
        self.setToolTip(tooltip(text))
        self.update()

    def draw(self, painter: QPainter) -> None:
        if self.mask_weights is not None:
            self._draw_mask(painter, self.mask_weights)
        elif self.curves:
            self._draw_curves(painter)

    def _draw_mask(self, painter: QPainter, mask: NDArray[np.float64]) -> None:
        rows, columns = mask.shape
        width, height = min(self.width() / columns, 64), min(self.height() / rows, 24)
        texts = [f"{weight:.3g}".replace("-", "−") for weight in mask.flat]
        fits = height >= 11 and max(map(painter.fontMetrics().horizontalAdvance, texts)) < width
        if not fits:
            width = height = min(width, height)
        left, top = (self.width() - columns * width) / 2, (self.height() - rows * height) / 2
        for ((row, column), weight), text in zip(np.ndenumerate(mask), texts, strict=True):
            cell = QRectF(left + column * width, top + row * height, width - 0.5, height - 0.5)
            color = QColor(WARM if weight > 0 else COOL)
            color.setAlphaF(0.7 * (abs(weight) / np.abs(mask).max()) ** 0.5)
            painter.fillRect(cell, color if weight else self.ink(0.06))
            if fits:
                painter.drawText(cell, Qt.AlignmentFlag.AlignCenter, text)

    def _draw_curves(self, painter: QPainter) -> None:
        area = QRectF(self.rect()).adjusted(6, 4, -6, -4)
        middle, radius = area.center(), max(map(len, self.curves.values())) // 2
        painter.setPen(self.ink(0.25))
        painter.drawLine(QLineF(area.left(), middle.y(), area.right(), middle.y()))
        painter.setPen(self.ink(0.7))
        corner = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
        painter.drawText(area, corner, f"±{radius} px")
        for line, (order, weights) in enumerate(self.curves.items(), 1):
            xs = (
                middle.x()
                + (np.arange(len(weights)) - len(weights) // 2) * area.width() / 2 / radius
            )
            ys = middle.y() - weights / np.abs(weights).max() * area.height() / 2
            points = np.column_stack([xs, ys])[:: len(weights) // _MOST_POINTS + 1]
            painter.setPen(QPen(WARM if order else COOL, 1.5))
            painter.drawPolyline(QPolygonF([QPointF(x, y) for x, y in points]))
            painter.drawText(QPointF(area.left(), line * _LINE), _NAMES[order])

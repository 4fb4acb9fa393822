"""Two patches side by side, and the profile across both."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from qtpy.QtCore import QLineF, QRectF, Qt
from qtpy.QtGui import QImage, QPainter, QPen

from .base import COOL, WARM, Plot
from .curves import Curve, CurvePlot

Patches = tuple[NDArray[Any], NDArray[Any]]

_CAPTION, _GAP = 17, 4
_SIDES = ("before", COOL), ("after", WARM)


class BeforeAfter(Plot):
    """Its `patches` share their contrast limits. `profile` is along the row that varies most."""

    def __init__(self) -> None:
        super().__init__("before_after", height=118)
        self.setToolTip("The middle of the view. Pan the image to look at another edge.")
        self.profile = CurvePlot("profile")
        self.row.native.layout().addWidget(self.profile)
        self.show_patches(None)

    def show_patches(self, patches: Patches | None, reason: str = "") -> None:
        """Without them, it gives the `reason`."""
        self.patches, self._reason = patches, reason
        if patches is not None:
            self._line = int(np.ptp(np.nan_to_num(patches[0]).mean(axis=2), axis=1).argmax())
        curves = [
            Curve(np.arange(patch.shape[1]), patch[self._line].mean(axis=1), color)
            for patch, (_, color) in zip(patches or (), _SIDES, strict=False)
        ]
        self.profile.show_curves("Along the dashed line", "pixels", curves)
        self.profile.setVisible(bool(curves))
        self.update()

    def draw(self, painter: QPainter) -> None:
        if self.patches is None:
            painter.setPen(self.ink(0.6))
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self._reason)
            return
        both = np.stack(self.patches)
        known, (rows, columns) = both[np.isfinite(both)], both.shape[1:3]
        low, span = (known.min(), np.ptp(known) or 1) if known.size else (0, 1)
        levels = np.nan_to_num((both - low) / span * 255).clip(0, 255).astype(np.uint8)
        half = (self.width() - _GAP) / 2
        zoom = min(half / columns, (self.height() - _CAPTION) / rows)
        for side, (title, color) in enumerate(_SIDES):
            left = half + _GAP if side else half - zoom * columns
            area = QRectF(left, _CAPTION, zoom * columns, zoom * rows)
            colors = np.broadcast_to(levels[side], (rows, columns, 3)).tobytes()
            image = QImage(colors, columns, rows, 3 * columns, QImage.Format.Format_RGB888)
            painter.drawImage(area, image.copy())
            painter.setPen(QPen(color, 1, Qt.PenStyle.DashLine))
            caption = QRectF(side * (half + _GAP), 0, half, _CAPTION)
            painter.drawText(caption, Qt.AlignmentFlag.AlignCenter, title)
            y = area.top() + zoom * (self._line + 0.5)
            painter.drawLine(QLineF(area.left(), y, area.right(), y))

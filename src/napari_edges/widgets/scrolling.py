"""Lets a long form fit a small window."""

from collections.abc import Sequence

from magicgui.widgets import Container, Widget
from qtpy.QtCore import QEvent, QObject, QSize, Qt
from qtpy.QtWidgets import QFrame, QScrollArea, QVBoxLayout, QWidget

_MARGIN = 4


def scroll_above(form: Container[Widget], footer: Sequence[Widget]) -> QWidget:
    """Make a form scroll, but for its last widgets, and return the part that scrolls.

    magicgui's own scrolling is lost in napari, which docks only the inner widget.
    """
    body, rows = QWidget(), form.native.layout()
    body.setLayout(rows)  # Qt takes the layout from the form, with all that it holds.
    rows.setContentsMargins(0, 0, _MARGIN, 0)
    outer = QVBoxLayout(form.native)
    outer.setContentsMargins(*[_MARGIN] * 4)
    outer.addWidget(_Scroller(body), stretch=1)
    for widget in footer:
        parent = widget.native.parentWidget()
        outer.addWidget(widget.native if parent is body else parent)
    rows.addStretch()
    return body


class _Scroller(QScrollArea):
    """Scrolls only up and down, so it is never narrower than what it holds."""

    def __init__(self, body: QWidget) -> None:
        super().__init__()
        self._body = body
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setWidgetResizable(True)
        self.setWidget(body)

    def minimumSizeHint(self) -> QSize:
        bar = self.verticalScrollBar()
        width = self._body.minimumSizeHint().width() + (bar.sizeHint().width() if bar else 0)
        return QSize(width, super().minimumSizeHint().height())

    def sizeHint(self) -> QSize:
        return QSize(self.minimumSizeHint().width(), self._body.sizeHint().height())

    def eventFilter(self, a0: QObject | None, a1: QEvent | None) -> bool:
        if a1 and a1.type() == QEvent.Type.LayoutRequest:
            self.updateGeometry()
        return super().eventFilter(a0, a1)

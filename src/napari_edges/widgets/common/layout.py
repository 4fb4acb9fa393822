"""Rows of a form, with their labels in one column.

magicgui measures labels in the default font, which is narrower than napari's, and gives one even
to a line of text that needs the form's whole width.
"""

from collections.abc import Collection, Sequence
from typing import Any

from magicgui.widgets import ComboBox, Container, Widget
from magicgui.widgets.bases import ButtonWidget
from qtpy.QtCore import QEvent, QObject, QSize, Qt
from qtpy.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QLabel,
    QScrollArea,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

_DIRECT = Qt.FindChildOption.FindDirectChildrenOnly
#: The Qt name of a widget that holds further rows of its form.
DRAWER = "drawer"
_FLAT = """
QToolButton { background: transparent; border: none; padding: 2px 0; }
QToolButton:hover, QToolButton:focus { text-decoration: underline; }
"""


def align_labels(form: Container[Widget], unlabeled: Collection[Widget], body: Any = None) -> None:
    """From now on, give a form's labels one width, and hide those of some widgets.

    `body` holds the rows, if the form scrolls.
    """
    for widget in unlabeled:
        hide_label(widget)
    body = body or form.native
    body.installEventFilter(_Aligner(body))


def hide_label(widget: Widget) -> None:
    """Give a widget on a form the whole width."""
    widget.native.parentWidget().layout().itemAt(0).widget().hide()


def row_of(widget: Widget) -> Any:
    """A widget on a form, with its label. Buttons and check boxes have none."""
    return widget.native if isinstance(widget, ButtonWidget) else widget.native.parentWidget()


def flat_button(text: str) -> QToolButton:
    button = QToolButton()
    button.setText(text)
    button.setStyleSheet(_FLAT)
    button.setCursor(Qt.CursorShape.PointingHandCursor)
    return button


def side_by_side(*widgets: Widget, name: str = "") -> Container[Widget]:
    row = Container(widgets=widgets, layout="horizontal", labels=False, name=name, gui_only=True)
    row.margins = (0, 0, 0, 0)
    return row


def allow_narrow(drop_down: ComboBox) -> None:
    """Keep a long choice, such as a layer's name, from widening the dock."""
    box = drop_down.native
    box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)


class _Aligner(QObject):
    def eventFilter(self, form: QObject | None, event: QEvent | None) -> bool:
        if form and event and event.type() == QEvent.Type.LayoutRequest:
            drawers = [x for x in form.findChildren(QWidget, DRAWER) if not x.isHidden()]
            labels = [
                label
                for holder in (form, *drawers)
                for row in holder.findChildren(QWidget, options=_DIRECT)
                for label in row.findChildren(QLabel, options=_DIRECT)
                if not label.wordWrap() and not row.isHidden()
            ]
            widest = max((label.sizeHint().width() for label in labels), default=0)
            for label in labels:
                label.setMinimumWidth(widest)
        return False


_MARGIN = 4
#: That of a new dock, in which a layer's name can be read.
_USUAL_WIDTH = 300


def scroll_above(form: Container[Widget], footer: Sequence[Widget | tuple[Widget, ...]]) -> QWidget:
    """Make a form scroll, but for its last widgets, and return the part that scrolls.

    The buttons of a tuple stand side by side. magicgui's own scrolling is lost in napari, which
    docks only the inner widget.
    """
    body, rows = QWidget(), form.native.layout()
    body.setLayout(rows)  # Qt takes the layout from the form, with all that it holds.
    rows.setContentsMargins(0, 0, _MARGIN, 0)
    outer = QVBoxLayout(form.native)
    outer.setContentsMargins(*[_MARGIN] * 4)
    outer.addWidget(_Scroller(body), stretch=1)
    for widget in footer:
        if isinstance(widget, tuple):
            outer.addLayout(row := QHBoxLayout())
            for button in widget:
                row.addWidget(button.native)
            continue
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
        width = max(self.minimumSizeHint().width(), _USUAL_WIDTH)
        return QSize(width, self._body.sizeHint().height() + 2 * self.frameWidth())

    def eventFilter(self, a0: QObject | None, a1: QEvent | None) -> bool:
        if a1 and a1.type() == QEvent.Type.LayoutRequest:
            self.updateGeometry()
        return super().eventFilter(a0, a1)

"""The part of a form that is folded away."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

from magicgui.widgets import Container, Widget
from magicgui.widgets.bases import BaseValueWidget
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QHBoxLayout, QScrollArea, QSpacerItem, QToolButton, QVBoxLayout, QWidget

from .background import single_shot
from .layout import DRAWER, flat_button, row_of


class _Folded(NamedTuple):
    widget: Widget
    is_changed: Callable[[], bool]
    #: magicgui inserts a row by its index, so each folded one leaves this in its place.
    gap: QSpacerItem


class Advanced(Container[Widget]):
    """A `toggle`, and under it the rows that it was given. They stay the form's own children.

    The toggle counts those that apply and are not at their defaults, so that none acts unseen.
    """

    def __init__(self, beside: QWidget | None = None) -> None:
        super().__init__(name="advanced", labels=False, gui_only=True)
        self.margins = (0, 0, 0, 0)
        self._folded: list[_Folded] = []
        self.toggle: QToolButton = flat_button("Advanced")
        self.toggle.setCheckable(True)
        self._drawer = QWidget()
        self._drawer.setObjectName(DRAWER)
        self._rows = QVBoxLayout(self._drawer)
        self._rows.setContentsMargins(0, 0, 0, 0)
        heading = QHBoxLayout()
        heading.addWidget(self.toggle)
        heading.addStretch()
        if beside is not None:
            heading.addWidget(beside)
        self.native.layout().addLayout(heading)
        self.native.layout().addWidget(self._drawer)
        self._watcher = _VisibilityWatcher(self.native, self._refresh)
        self._soon = single_shot(self.native, 30, self._scroll_into_view)
        self.toggle.toggled.connect(self._refresh)
        self.toggle.clicked.connect(lambda: self._soon.start())
        self._refresh()

    @property
    def is_open(self) -> bool:
        return self.toggle.isChecked()

    @is_open.setter
    def is_open(self, is_open: bool) -> None:
        self.toggle.setChecked(is_open)

    def fold(self, widgets: Iterable[Widget]) -> None:
        """Take the rows of some widgets that are on a form. Their values now are the defaults."""
        for widget in widgets:
            has_value = isinstance(widget, BaseValueWidget) and not widget.gui_only
            value = widget.value if isinstance(widget, BaseValueWidget) else None
            self.fold_one(widget, partial(_differs, widget, value) if has_value else bool)

    def fold_one(self, widget: Widget, is_changed: Callable[[], bool]) -> None:
        row, gap = row_of(widget), QSpacerItem(0, 0)
        layout, is_hidden = row.parentWidget().layout(), widget.native.isHidden()
        is_hidden &= widget.native.testAttribute(Qt.WidgetAttribute.WA_WState_ExplicitShowHide)
        layout.insertSpacerItem(layout.indexOf(row), gap)
        layout.removeWidget(row)
        self._rows.addWidget(row)
        widget.visible = not is_hidden
        self._folded.append(_Folded(widget, is_changed, gap))
        widget.native.installEventFilter(self._watcher)
        if isinstance(widget, BaseValueWidget | Container):
            widget.changed.connect(self._refresh)
        self._refresh()

    def release(self, widget: Widget) -> None:
        """Call this before a folded widget is removed from its form."""
        (gap,) = [each.gap for each in self._folded if each.widget is widget]
        self._folded = [each for each in self._folded if each.widget is not widget]
        row_of(self).parentWidget().layout().removeItem(gap)
        self._refresh()

    def _refresh(self, *_: object) -> None:
        apply = [each for each in self._folded if not each.widget.native.isHidden()]
        changed = [each.widget.label for each in apply if each.is_changed()]
        count = f" ({len(changed)} changed)" if changed else ""
        self.toggle.setText(f"{'▾' if self.is_open else '▸'} Advanced{count}")
        self.toggle.setToolTip(f"Changed: {', '.join(changed)}" if changed else "More settings")
        self.toggle.setVisible(bool(apply))
        self._drawer.setVisible(self.is_open and bool(apply))

    def _scroll_into_view(self) -> None:
        area = self.native.parentWidget()
        while area is not None and not isinstance(area, QScrollArea):
            area = area.parentWidget()
        if area is not None:
            for part in (self._drawer, self.toggle):
                area.ensureWidgetVisible(part, 0, 0)


def _differs(control: Any, default: Any) -> bool:
    return bool(control.value != default)


class _VisibilityWatcher(QObject):
    def __init__(self, parent: QWidget, changed: Callable[[], None]) -> None:
        super().__init__(parent)
        self._changed = changed

    def eventFilter(self, a0: QObject | None, a1: QEvent | None) -> bool:
        if a1 and a1.type() in (QEvent.Type.ShowToParent, QEvent.Type.HideToParent):
            self._changed()
        return False

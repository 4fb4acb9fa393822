"""Our widgets as tabs of one dock. napari would stack them, and three outgrow a laptop's screen."""

from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QDockWidget, QTabBar

from .background import single_shot

_DIRECT = Qt.FindChildOption.FindDirectChildrenOnly


class TabJoiner(QObject):
    """Makes a form a tab beside the others when it is first shown. Users can drag it away."""

    def __init__(self, form: Any, window: Any) -> None:
        super().__init__(form)
        self._form, self._window, self._size = form, window, window.size()
        # The tab is not there, nor can the window shrink, before the next layout.
        self._soon = single_shot(form, 0, self._settle)
        form.installEventFilter(self)

    def eventFilter(self, form: QObject | None, event: QEvent | None) -> bool:
        if form and event and event.type() == QEvent.Type.Show:
            form.removeEventFilter(self)
            if isinstance(dock := form.parent(), QDockWidget):
                self._join(dock)
        return False

    def _join(self, dock: QDockWidget) -> None:
        window = self._window
        # Only the tab and the Window menu show this. napari knows the dock by its `name`.
        dock.setWindowTitle(dock.windowTitle().removesuffix(" (napari-edges)"))
        for other in window.findChildren(QDockWidget, options=_DIRECT):
            is_beside = window.dockWidgetArea(other) == window.dockWidgetArea(dock)
            is_open = other.isVisible() and not other.isFloating()
            if other is not dock and is_beside and is_open and other.findChild(TabJoiner):
                window.tabifyDockWidget(other, dock)
                self._soon.start()
                return

    def _settle(self) -> None:
        if (dock := self._form.parent()) is not None:
            dock.raise_()
            for bar in self._window.findChildren(QTabBar, options=_DIRECT):
                if dock.windowTitle() in map(bar.tabText, range(bar.count())):
                    bar.setElideMode(Qt.TextElideMode.ElideNone)
                    bar.setUsesScrollButtons(True)
        if self._window.height() > self._size.height():  # It grew while the docks were stacked.
            self._window.layout().activate()
            self._window.resize(self._size)


class Presence(QObject):
    """Tells when a form is hidden or closed. napari closes one by taking away its parent."""

    def __init__(
        self,
        form: Any,
        changed: Callable[[], None] = lambda: None,
        is_open: bool = True,
        closed: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__(form)
        self.is_open, self._is_docked = is_open, False
        self._changed, self._closed = changed, closed
        form.installEventFilter(self)

    def eventFilter(self, form: QObject | None, event: QEvent | None) -> bool:
        kind = event.type() if event and not event.spontaneous() else None
        if kind in (QEvent.Type.Show, QEvent.Type.Hide):
            self.is_open = kind == QEvent.Type.Show
            self._changed()
        elif form and kind == QEvent.Type.ParentChange:
            was_docked, self._is_docked = self._is_docked, form.parent() is not None
            self.is_open = self._is_docked
            if was_docked and not self._is_docked:
                self._closed()
            self._changed()
        return False

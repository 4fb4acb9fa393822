"""Mouse and key events from Qt, on the canvas of a real napari window."""

import time

import numpy as np
from qtpy.QtCore import QEvent, QPointF, Qt
from qtpy.QtGui import QKeySequence, QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

_LEFT, _NO_BUTTON = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton
_NO_KEY, _SHIFT = Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ShiftModifier


class Hand:
    """Points are in the pixels of a `layer`, along the axes in view. It waits for a `form`."""

    def __init__(self, viewer, layer, form):
        self.viewer, self.layer, self.form = viewer, layer, form
        self.canvas = viewer.window._qt_viewer.canvas.native
        self.wait()

    def wait(self):
        deadline = time.monotonic() + 180
        QTest.qWait(12)  # napari passes on a move of the mouse every 5 ms.
        while self.form.busy:
            assert time.monotonic() < deadline
            QTest.qWait(2)

    def on_screen(self, point):
        viewer, shown = self.viewer, list(self.viewer.dims.displayed)
        data = np.array(self.layer.world_to_data(viewer.dims.point), float)
        data[np.sort(shown) - viewer.dims.ndim] = point
        world = np.array(self.layer.data_to_world(data))[np.subtract(shown, viewer.dims.ndim)]
        origin, *steps = (
            np.array(viewer.canvas_to_world(at, (0, 0)))[shown] for at in [(0, 0), (1, 0), (0, 1)]
        )
        return QPointF(*np.linalg.solve(np.transpose(steps - origin), world - origin)[::-1])

    def send(self, kind, at, button=_NO_BUTTON, held=_NO_BUTTON, shift=False):
        on_desktop = QPointF(self.canvas.mapToGlobal(at.toPoint()))
        event = QMouseEvent(kind, at, on_desktop, button, held, _SHIFT if shift else _NO_KEY)
        QApplication.sendEvent(self.canvas, event)

    def move(self, point, shift=False):
        self.send(QEvent.Type.MouseMove, self.on_screen(point), shift=shift)
        self.wait()

    def drag(self, *points, shift=False):
        first, *later = places = [self.on_screen(point) for point in points]
        self.send(QEvent.Type.MouseButtonPress, first, _LEFT, _LEFT, shift)
        for place in later:
            QTest.qWait(20)
            self.send(QEvent.Type.MouseMove, place, held=_LEFT, shift=shift)
            QTest.qWait(20)
        self.send(QEvent.Type.MouseButtonRelease, places[-1], _LEFT, shift=shift)
        self.wait()

    def click(self, *points, shift=False):
        for point in points:
            self.drag(point, shift=shift)

    def double_click(self, point):
        self.click(point)
        self.send(QEvent.Type.MouseButtonDblClick, self.on_screen(point), _LEFT, _LEFT)
        self.send(QEvent.Type.MouseButtonRelease, self.on_screen(point), _LEFT)
        self.wait()

    def press(self, *shortcuts):
        for shortcut in shortcuts:
            keys = QKeySequence(shortcut)[0]
            QTest.keyClick(self.canvas, keys.key(), keys.keyboardModifiers())
            self.wait()

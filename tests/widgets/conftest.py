import gc

import napari
import pytest
from napari.components import ViewerModel
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDoubleSpinBox, QLineEdit

#: Generous, because the first use of an operator compiles it.
PATIENCE_MILLISECONDS = 180_000


@pytest.fixture
def viewer(qapp):
    """The widgets need only napari's model; `test_plugin.py` has the slower, real window."""
    return ViewerModel()


@pytest.fixture(scope="module")
def shared_viewer(qapp):
    """One real window for all the tests of a file."""
    viewer = napari.Viewer()
    gc.freeze()  # As in ../conftest.py.
    yield viewer
    viewer.close()


@pytest.fixture
def wait(qtbot):
    return lambda form: qtbot.waitUntil(lambda: not form.busy, timeout=PATIENCE_MILLISECONDS)


@pytest.fixture
def click(wait):
    """Click Apply, and wait for the work to end."""

    def click(form):
        form.apply.native.click()
        wait(form)

    return click


@pytest.fixture
def type_into(qtbot):
    def type_into(control, text):
        box = control.native.findChild(QDoubleSpinBox) or control.native.findChild(QLineEdit)
        box.selectAll()
        qtbot.keyClicks(box, text)
        qtbot.keyClick(box, Qt.Key.Key_Return)

    return type_into


@pytest.fixture
def open_form(viewer, qtbot, wait):
    def open_form(make):
        form = make(viewer)
        qtbot.addWidget(form.native)
        form.show()
        wait(form)
        return form

    return open_form

"""What a form says while numba compiles."""

import threading

import numba
import pytest
from numba.extending import overload
from skimage import data

from napari_edges.viewer.graph.transaction import Transaction
from napari_edges.viewer.preview.previewer import Previewer
from napari_edges.widgets.docks.families import FindEdges


@pytest.fixture
def hold(monkeypatch):
    """Make a method compile until the first event is set, and then work until the second is."""
    compiled, computed = threading.Event(), threading.Event()

    def stub(): ...

    @overload(stub)
    def _():
        assert compiled.wait(30)
        return lambda: None

    def hold(owner, name):
        method = getattr(owner, name)

        def slow(*arguments):
            numba.njit(lambda: stub())()
            assert computed.wait(30)
            return method(*arguments)

        monkeypatch.setattr(owner, name, slow)
        return compiled, computed

    yield hold
    compiled.set()
    computed.set()


@pytest.fixture
def form(viewer, open_form):
    viewer.add_image(data.coins()[:60, :80])
    return open_form(FindEdges)


def test_the_preview_tells_compiling_from_computing(form, hold, qtbot, wait):
    compiled, computed = hold(Previewer, "answer")
    form.preview.value = True
    qtbot.waitUntil(lambda: form.preview_note.value.startswith("Compiling"), timeout=30_000)
    compiled.set()
    qtbot.waitUntil(lambda: form.preview_note.value.startswith("Computing"), timeout=30_000)
    computed.set()
    wait(form)
    assert not form.preview_note.value.startswith("Comp")


def test_the_bar_of_apply_stands_still_and_names_the_compiler(form, viewer, hold, qtbot, wait):
    compiled, computed = hold(Transaction, "compute")
    bar = form.progress.bar.native
    form.run()
    qtbot.waitUntil(lambda: bar.text().startswith("Compiling"), timeout=30_000)
    assert bar.isVisible()
    compiled.set()
    qtbot.waitUntil(lambda: bar.maximum() == 0, timeout=30_000)
    computed.set()
    wait(form)
    assert len(viewer.layers) == 2

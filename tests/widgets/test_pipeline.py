"""The Pipeline widget and linked layers in a real window, which the tests share to save time."""

import gc
import json
import runpy
import threading
import weakref
from pathlib import Path

import numpy as np
import pytest
from cases import FOLLOWS, GENERAL, OF_LABELS
from napari.components import ViewerModel
from numpy.testing import assert_array_equal
from outlined import model_for
from qtpy.QtCore import QMimeData, QPointF, Qt, QUrl
from qtpy.QtGui import QDropEvent
from qtpy.QtWidgets import QFileDialog
from skimage import data

import napari_edges as ne
from napari_edges.viewer.graph.call import Call
from napari_edges.viewer.graph.transaction import Transaction
from napari_edges.viewer.graph.updater import Updater
from napari_edges.widgets.docks.pipeline.dock import PipelineWidget
from napari_edges.widgets.docks.pipeline.reader import reader_for

COINS = data.coins()[:90, :120]
EXAMPLES = Path(__file__).parents[2] / "examples"
STEPS = [
    {"name": "soft", "operator": "smooth"},
    {"name": "outline", "operator": "edges", "input": "soft"},
]


@pytest.fixture
def viewer(shared_viewer):
    shared_viewer.window._qt_window.activateWindow()
    yield shared_viewer
    shared_viewer.layers.clear()


@pytest.fixture
def widget(viewer):
    return open_widget(viewer)


@pytest.fixture
def chain(viewer):
    """coins → slope, and coins → soft → outline, which is selected."""
    coins = viewer.add_image(COINS, name="coins")
    slope, soft = ne.apply(viewer, coins, "laplacian"), ne.apply(viewer, coins, "smooth")
    return coins, slope, soft, ne.apply(viewer, soft, "edges")


@pytest.fixture
def gate(monkeypatch):
    """While it is clear, work in the background waits."""
    gate, compute = threading.Event(), Call.run
    gate.set()
    monkeypatch.setattr(Call, "run", lambda *a: gate.wait(60) and compute(*a))
    yield gate
    gate.set()


def open_widget(viewer):
    return viewer.window.add_plugin_dock_widget("napari-edges", "Pipeline")[1]


def pick(widget, layer):
    widget.steps.view.setCurrentItem(widget.steps.rows[layer])
    return widget.step


def titles(widget):
    return [row.text(0) for row in widget.steps.rows.values()]


def write_recipe(folder, steps=STEPS, **more):
    path = folder / "My 1.5 <b>.edges.json"
    path.write_text(json.dumps({"format": 1, "steps": steps, **more}))
    return path


def drop(viewer, path):
    mime = QMimeData()
    mime.setUrls([QUrl.fromLocalFile(str(path))])
    keys = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    viewer.window._qt_viewer.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, mime, *keys))


def test_it_is_in_the_layers_menu(viewer):
    menu = viewer.window.layers_menu
    (menu,) = (action.menu() for action in menu.actions() if action.text() == "Measure")
    (action,) = (action for action in menu.actions() if action.text().startswith("Pipeline"))
    action.trigger()
    assert "Select a result" in viewer.window.dock_widgets["Pipeline (napari-edges)"].hint.value


def test_the_tree_shows_branches_new_names_and_deleted_layers(viewer, widget, chain, wait):
    coins, slope, soft, outline = chain
    rows = widget.steps.rows
    assert [rows[each].parent() for each in chain] == [None, rows[coins], rows[coins], rows[soft]]
    assert [rows[each].font(0).bold() for each in chain] == [True, False, True, True]
    slope.name = "<b>mine"
    assert rows[slope].text(1) == "<b>mine"
    viewer.layers.remove(soft)
    assert "smoothed (deleted)" in titles(widget)
    pick(widget, soft).sigma.value = 4
    wait(widget)
    assert_array_equal(outline.data, ne.edges(ne.smooth(COINS, ne.Deriche(4))))
    assert list(viewer.layers) == [coins, slope, outline]


def test_controls_update_only_the_layers_downstream(viewer, widget, chain, wait):
    _, slope, soft, outline = chain
    untouched, form = slope.data, pick(widget, soft)
    for sigma in (2, 5, 3):
        form.sigma.value = sigma
    form.kernel.value = "gaussian"
    pick(widget, outline).high.value = 2.5
    wait(widget)
    assert_array_equal(outline.data, ne.edges(ne.smooth(COINS, ne.Gaussian(3)), high=2.5))
    assert slope.data is untouched
    assert list(viewer.layers) == list(chain)
    ne.update(outline, high=4)
    assert widget.step.high.value == 4


def test_every_operator_has_controls_that_keep_its_step(qtbot, wait):
    viewer = ViewerModel()  # A window would take most of the time, to draw each result.
    qtbot.addWidget((widget := PipelineWidget(viewer)).native)
    widget.show()
    coins, color = viewer.add_image(COINS), viewer.add_image(data.astronaut()[:40, :40])
    required = {"directional_derivative": {"direction": (1, 2)}, "correlate": {"weights": "box"}}
    required["hysteresis"] = {"low": 100, "high": 150}
    required["caliper"] = {"start": (55, 10), "end": (55, 115)}
    required["predict"] = {"model": model_for()}
    required["snap"] = {"image": coins}
    labels = viewer.add_labels(np.uint8(COINS > 120))
    required["select"] = {"table": ne.apply(viewer, labels, "measure"), "where": "area > 5"}
    calls = [(name, required.get(name, {})) for name in GENERAL]
    for name, needed in [*calls, ("correlate", {"weights": [[1, 2, 4]]})]:
        source = color if name == "srgb_to_lab" else coins
        source = labels if name in ("snap", *OF_LABELS) else source
        source = ne.apply(viewer, source, FOLLOWS[name]) if name in FOLLOWS else source
        layer = ne.apply(viewer, source, name, **needed)
        before = layer.data
        widget.step.edited.emit()
        wait(widget)
        assert widget.status.value == ""
        assert layer.data is not before
        np.testing.assert_equal(layer.data, before)
        viewer.layers.remove(layer)


def test_a_refusal_or_cancel_changes_nothing(widget, chain, wait, gate):
    outline = chain[-1]
    before, form = outline.data, widget.step
    form.update(low=9, high=1)
    wait(widget)
    assert "is above high" in widget.status.value
    form.high.value = "much"
    assert "'much'" in widget.status.value
    gate.clear()
    form.high.value = 20
    assert widget.updating.visible
    widget.updating.cancel.native.click()
    wait(widget)
    assert outline.data is before
    assert (form.low.value, form.high.value) == (None, None)
    assert widget.status.value == "Canceled. The layers are unchanged."


def test_results_follow_new_data_or_say_that_they_did_not(widget, chain, wait, gate):
    coins, slope, _, outline = chain
    for shift in range(20):
        coins.data = np.roll(COINS, shift)
    wait(widget)
    assert_array_equal(outline.data, ne.edges(ne.smooth(coins.data)))
    gate.clear()
    coins.data = COINS.T
    widget.updating.cancel.native.click()
    wait(widget)
    assert sum("out of date" in title for title in titles(widget)) == 3
    gate.set()
    widget.catch_up.native.click()
    wait(widget)
    assert_array_equal(slope.data, ne.laplacian(COINS.T))
    assert not widget.catch_up.visible


def test_results_follow_painting_and_undo(viewer, widget, wait):
    coins, region = viewer.add_image(COINS), viewer.add_labels(0 * COINS, name="roi")
    outline = ne.apply(viewer, coins, "edges", mask=region, high=5)
    assert widget.step.mask.value.name == "roi"
    region.brush_size = 40
    region.paint((50, 60), 1)
    widget.step.high.value = 4
    wait(widget)
    assert_array_equal(outline.data, ne.edges(COINS, mask=region.data, high=4))
    assert outline.data.any()
    region.undo()
    wait(widget)
    assert not outline.data.any()


def test_saving_exporting_and_replaying(viewer, widget, chain, wait, monkeypatch, tmp_path):
    answer = [tmp_path / "mine"]
    for dialog in ("getSaveFileName", "getOpenFileName"):
        monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(answer[0]), ""))
    widget.save.native.click()
    widget.export.native.click()
    assert_array_equal(runpy.run_path(tmp_path / "mine.py")["run"](COINS)["edges"], chain[-1].data)
    widget.save.native.click()
    assert "There is a file mine.edges.json" in widget.status.value
    widget.save_recipe(tmp_path / "absent" / "a.edges.json")
    assert "there is no folder" in widget.status.value

    answer[0] = tmp_path / "mine.edges.json"
    widget.open.native.click()
    widget.recipe.image.value = viewer.add_image(COINS.T)
    assert not widget.save.enabled
    widget.recipe.replay.native.click()
    wait(widget)
    assert_array_equal(viewer.layers[-1].data, ne.edges(ne.smooth(COINS.T)))
    assert widget.status.value == "Added 2 layers."


def test_a_dropped_recipe_is_replayed_and_asks_for_its_inputs(viewer, widget, wait, tmp_path):
    region = viewer.add_labels((COINS > 99).astype(int))
    coins = viewer.add_image(COINS)
    drop(viewer, write_recipe(tmp_path))
    wait(widget)
    assert_array_equal(viewer.layers[-1].data, ne.edges(ne.smooth(COINS)))
    viewer.layers.selection.active = coins
    masked = {"operator": "edges", "parameters": {"mask": {"input": "replay"}}}
    drop(viewer, write_recipe(tmp_path, [masked], inputs=["replay"]))
    assert "layer for the input 'replay'" in widget.status.value
    widget.recipe.inputs["replay"].value = region
    widget.recipe.replay.native.click()
    wait(widget)
    assert_array_equal(viewer.layers[-1].data, ne.edges(COINS, mask=COINS > 99))


def test_a_drop_that_cannot_work_gives_a_notice(viewer, widget, wait, notifications, tmp_path):
    drop(viewer, write_recipe(tmp_path))
    viewer.add_image(COINS)
    drop(viewer, write_recipe(tmp_path, [{"operator": "egdes"}]))
    drop(viewer, write_recipe(tmp_path, [{"operator": "edges", "take": "volumes"}]))
    wait(widget)
    causes = ["Choose an image", "Did you mean 'edges'", "it takes volumes"]
    assert all(cause in text for cause, text in zip(causes, notifications, strict=True))
    assert len(viewer.layers) == 1
    assert reader_for("other.json") is None


def test_a_replay_heeds_what_happens_to_its_source_meanwhile(viewer, widget, wait, gate, tmp_path):
    coins = viewer.add_image(COINS)
    widget.open_recipe(write_recipe(tmp_path), replay=True)
    coins.data = COINS.T
    wait(widget)
    assert_array_equal(viewer.layers[-1].data, ne.edges(ne.smooth(COINS.T)))
    widget.recipe.replay.native.click()
    viewer.layers.remove(coins)
    wait(widget)
    assert len(viewer.layers) == 2
    assert "was deleted" in widget.status.value


def test_the_example_runs_and_closing_in_mid_run_does_no_harm(qtbot, wait, gate, tmp_path):
    example = runpy.run_path(EXAMPLES / "pipeline.py")
    viewer = example["open_viewer"](tmp_path / "tissue.edges.json")
    source, sharp, *_, replayed = viewer.layers
    assert ne.Pipeline.from_layer(replayed).names == ("shock", "edges")
    assert replayed.data.any()
    viewer.layers.selection.active = sharp
    dock, closed = viewer.window.add_plugin_dock_widget("napari-edges", "Pipeline")
    closed.step.iterations.value = 0
    dock.destroyOnClose()
    wait(closed)
    assert_array_equal(sharp.data, source.data)

    gate.clear()
    before, widget = sharp.data, open_widget(viewer)
    widget.step.iterations.value = 3
    widget.open_recipe(tmp_path / "tissue.edges.json", replay=True)
    viewer.close()
    assert not Updater.of(viewer, Transaction.updating).busy
    gate.set()
    source.data = source.data[::-1]
    qtbot.wait(300)  # pytest-qt fails the test on any error in the event loop.
    assert sharp.data is before
    assert len(viewer.layers) == 0


def test_in_the_example_of_a_region_the_edges_follow_the_brush(qtbot):
    viewer = runpy.run_path(EXAMPLES / "region.py")["open_viewer"]()
    try:
        _, region, outline = viewer.layers
        assert outline.data.any()
        assert not outline.data[220:].any()
        with region.block_history():  # As a stroke of the mouse does.
            region.paint((265, 45), 1)
        qtbot.waitUntil(lambda: bool(outline.data[220:].any()), timeout=60_000)
    finally:
        viewer.close()


def test_a_closed_widget_can_be_collected(qapp, qtbot):
    with qtbot.captureExceptions() as raised:
        gone = weakref.ref(PipelineWidget(ViewerModel()))
        for _ in range(3):
            qapp.processEvents()
            gc.collect()
    assert (gone(), raised) == (None, [])

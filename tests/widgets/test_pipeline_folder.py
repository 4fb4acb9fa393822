"""Running the steps of the Pipeline widget on a folder."""

import threading

import pandas
import pytest
import tifffile
from numpy.testing import assert_array_equal
from skimage.data import coins

import napari_edges as ne
from napari_edges.batch.inputs import sources
from napari_edges.widgets.docks.pipeline.dock import PipelineWidget

IMAGES = {"a": coins()[:60, :80], "b": coins()[100:160, :80]}


@pytest.fixture
def widget(viewer, open_form, tmp_path):
    for name, image in IMAGES.items():
        tifffile.imwrite(tmp_path / f"{name}.tif", image)
    ne.apply(viewer, viewer.add_image(IMAGES["a"]), "edges")
    widget = open_form(PipelineWidget)
    widget.on_folder.native.click()
    widget.folder.images.value = tmp_path
    return widget


@pytest.fixture
def run(widget, wait):
    def run():
        widget.folder.run.native.click()
        wait(widget)
        return widget.folder.status.value

    return run


def test_a_bad_file_is_named_and_the_rest_are_done_once(widget, run, tmp_path):
    (tmp_path / "empty.tif").touch()
    assert widget.folder.steps.value == "edges"
    assert run() == "Files: 2 done, 1 failed."
    assert widget.folder.details.toPlainText().startswith("empty.tif: ")
    for name, image in IMAGES.items():
        written = tifffile.imread(tmp_path / "results" / f"{name}.edges.tif")
        assert_array_equal(written > 0, ne.edges(image))
    assert run() == "Files: 2 skipped, 1 failed."


def test_other_results_are_replaced_only_when_asked(viewer, widget, run):
    run()
    ne.apply(viewer, viewer.layers[0], "edges", kernel=ne.Deriche(sigma=3))
    assert run() == "Files: 2 failed."
    assert widget.folder.overwrite.text in widget.folder.details.toPlainText()
    widget.folder.overwrite.value = True
    assert run() == "Files: 2 done."


def test_an_open_recipe_runs_without_layers(viewer, widget, run, tmp_path):
    widget.save_recipe(tmp_path / "mine.edges.json")
    viewer.layers.clear()
    run()
    assert widget.status.value == "Select a result, or open a recipe."
    widget.open_recipe(tmp_path / "mine.edges.json")
    assert run() == "Files: 2 done."


def test_a_missing_or_empty_folder_is_refused(widget, run, tmp_path):
    widget.folder.images.value = tmp_path / "absent"
    assert "absent" in run()
    assert not (tmp_path / "absent").exists()
    (tmp_path / "absent").mkdir()
    assert run().startswith("There are no images in")
    widget.folder.images.line_edit.value = ""
    assert run().startswith("Choose a folder")


def test_cancel_keeps_what_is_finished(widget, run, wait, qtbot, tmp_path, monkeypatch):
    gate = threading.Event()

    def read(path, **options):
        if path.stem == "b":
            gate.wait(60)
        return ne.io.read(path, **options)

    monkeypatch.setattr(sources, "read", read)
    widget.folder.run.native.click()
    qtbot.waitUntil(lambda: widget.folder.status.value == "File 2 of 2: b.tif", timeout=60_000)
    widget.folder.progress.cancel.native.click()
    wait(widget)
    gate.set()
    assert widget.folder.status.value.startswith("Files: 1 done. Canceled.")
    assert run() == "Files: 1 done, 1 skipped."


def test_steps_that_read_another_layer_say_how_to_do_without(viewer, widget, run):
    seeds = viewer.add_points([(30, 40)], name="clicks")
    ne.apply(viewer, viewer.layers[0], "watershed", seeds=seeds)
    assert run().startswith("These steps also read 'clicks'")


def test_every_file_is_accounted_for(widget, run, tmp_path):
    (tmp_path / "day2").mkdir()
    for name in ("notes.txt", "c.vsi"):
        (tmp_path / name).write_text("something")
    status = run()
    assert status.startswith("Files: 2 done, 1 skipped. Warning:")
    assert "c.vsi" in status
    assert all(name in widget.folder.details.toPlainText() for name in ("notes.txt", "day2"))


@pytest.mark.filterwarnings("ignore:The mask has separate pieces")
def test_one_click_puts_every_table_in_the_recipe_and_the_run(viewer, widget, run, tmp_path):
    levels = {"measure": 100, "measure_2": 130, "measure_3": 160}
    for level in levels.values():
        mask = ne.apply(viewer, viewer.layers[0], "threshold", level=level)
        ne.apply(viewer, mask, "measure", image=viewer.layers[0])
    assert (widget.all_tables.visible, widget.all_tables.text) == (True, "Select all tables (3)")
    widget.all_tables.native.click()
    assert not widget.all_tables.visible
    widget.save_recipe(recipe := tmp_path / "all.edges.json")
    for pipeline in (ne.Pipeline.load(recipe), ne.Pipeline.from_layer(viewer.layers.selection)):
        assert set(pipeline.names) >= levels.keys()
    assert run() == "Files: 2 done."
    for name, level in levels.items():
        table = pandas.read_csv(tmp_path / "results" / f"all-{name}.csv")
        assert table["area"].sum() == sum((image > level).sum() for image in IMAGES.values())


def test_other_steps_get_a_folder_of_their_own(viewer, widget, run, tmp_path):
    run()
    edges = viewer.layers[-1]
    ne.apply(viewer, viewer.layers[0], "contours")
    run()
    assert (tmp_path / "results-2" / "a.contours.csv").exists()
    assert not list((tmp_path / "results").glob("*contours*"))
    viewer.layers.selection.active = edges
    assert (run(), widget.folder.results.value) == ("Files: 2 skipped.", tmp_path / "results")

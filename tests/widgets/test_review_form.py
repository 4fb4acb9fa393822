"""Stepping through a folder's results in the Pipeline widget."""

from pathlib import Path

import numpy as np
import pandas
import pytest
import tifffile
from folders import areas, names, recipe, square
from numpy.testing import assert_array_equal
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import QWidget

import napari_edges as ne
from napari_edges.batch.runner import run_batch
from napari_edges.widgets.docks.pipeline.dock import PipelineWidget


@pytest.fixture
def widget(open_form, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    widget = open_form(PipelineWidget)
    widget.on_folder.native.click()
    widget.folder.results.line_edit.value = "out"
    return widget


@pytest.fixture
def press(widget, wait):
    def press(*buttons):
        for button in buttons:
            button.native.click()
            wait(widget)

    return press


@pytest.fixture
def form(viewer, widget, press):
    viewer.add_image(np.zeros((5, 6, 7)))  # With more axes than those under review.
    square("in/control/a.tif", 3), square("in/treated/a.tif", 4)
    list(run_batch(recipe(), ["in"], "out", recursive=True))
    press(widget.folder.review)
    return widget.review


def test_from_layers_to_a_review_and_back(viewer, widget, press):
    square("in/control/A1.tif", 3), square("in/treated/A1.tif", 4)
    soft = ne.apply(viewer, viewer.add_image(tifffile.imread("in/control/A1.tif")), "logarithm")
    ne.apply(viewer, ne.apply(viewer, soft, "threshold", level=5), "measure")
    soft.visible, folder, form = False, widget.folder, widget.review
    own = [(layer, layer.name, layer.visible) for layer in viewer.layers]
    folder.images.line_edit.value, folder.pattern.value = "in", "{well}.tif"
    press(folder.run)
    assert (folder.recursive.value, folder.status.value) == (True, "Files: 2 done.")
    assert "report.html" in names()
    assert not any("logarithm" in name for name in names())

    press(folder.review, form.next)
    assert form.image.current_choice == "2. treated/A1.tif"
    assert form.facts.value.startswith("Image 2 of 2: done\ncondition: treated, well: A1\ncount: 1")
    viewer.layers.selection.active.data[12, 12] = 1
    press(form.previous, form.left_out, form.done)
    assert areas("out/all-measure.csv") == {"in/treated/A1.tif": 17}
    assert folder.status.value == "Images: 1 corrected, 1 left out."
    assert [(layer, layer.name, layer.visible) for layer in viewer.layers] == own
    assert viewer.layers.selection.active is own[-1][0]


def test_painting_is_saved_and_its_ring_follows(viewer, widget, press, wait):
    square("in/a.tif", 3)
    steps = recipe().add("ring", "ring", input="mask", inner=0, outer=1)
    list(run_batch(steps, ["in"], "out"))
    press(widget.folder.review)
    mask, ring = viewer.layers["mask"], viewer.layers["ring"]
    mask.brush_size = 1
    mask.paint((12, 12), 1)
    wait(widget)
    assert areas() == {"in/a.tif": 10}
    assert_array_equal(ring.data, ne.ring(mask.data != 0, 0, 1))
    press(widget.review.next, widget.review.done, widget.folder.review)
    assert "Corrected by hand: mask." in widget.review.facts.value
    press(widget.review.discard)
    assert (areas(), viewer.layers["mask"].data.sum()) == ({"in/a.tif": 9}, 9)


@pytest.mark.parametrize("closed", ["viewer", "widget"])
def test_a_correction_is_saved_on_closing(viewer, widget, form, closed):
    viewer.layers["mask"].data[12, 12] = 1
    if closed == "viewer":
        viewer.layers.clear()
    else:
        widget.native.setParent(dock := QWidget())
        widget.native.setParent(None)
        del dock
    assert (areas()["in/control/a.tif"], len(viewer.layers)) == (10, closed == "widget")


def test_labels_lie_on_a_movie_whose_axes_are_in_another_order(viewer, widget, press):
    movie = np.zeros((2, 3, 7, 16, 18), "u1")
    movie[1, 2, 0, 4:8, 5:9] = 200
    Path("in").mkdir()
    tifffile.imwrite("in/a.tif", movie, metadata={"axes": "ZTCYX"}, photometric="minisblack")
    steps = ne.Pipeline().add("first", "pick_channel", channel=0)
    steps.add("mask", "threshold", input="first", level=100).results = "mask"
    list(run_batch(steps, ["in"], "out", format="zarr"))
    press(widget.folder.review)
    image, mask = viewer.layers
    assert_array_equal(mask.data, image.data[0] > 100)
    mask.data[0, 1, 2, 3] = 1
    press(widget.review.done)
    written = ne.io.read("out/a.mask.ome.zarr")
    assert (written.axes, written.data[1, 0, 2, 3], written.data.sum()) == ("TZYX", 255, 17 * 255)


@pytest.mark.parametrize(
    ("operator", "parameters"),
    [("contours", {"min_length": 5}), ("caliper", {"start": (6, 0), "end": (6, 15)})],
)
def test_other_outlines_are_shown_and_can_be_left_out(viewer, widget, press, operator, parameters):
    square("in/a.tif", 8, 0.5), square("in/b.tif", 8, 0.5)
    list(run_batch(ne.Pipeline().add("found", operator, **parameters), ["in"], "out"))
    press(widget.folder.review, widget.review.left_out)
    corners = viewer.layers["found"].extent.world
    assert corners[:, 1] == pytest.approx([0.75, 4.75], abs=0.3)
    assert set(pandas.read_csv("out/all-found.csv")["file"]) == {str(Path("in/b.tif"))}


def test_the_report_is_written_when_it_is_first_opened(widget, form, press, monkeypatch):
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: not opened.append(url))
    press(form.left_out, form.done, widget.folder.open_report)
    (page,) = (Path(url.toLocalFile()) for url in opened)
    assert page.samefile("out/report.html")
    assert "(1 left out)" in page.read_text("utf-8")


def test_a_folder_without_results_and_a_lost_image_are_told_of(viewer, widget, form, press):
    Path("in/treated/a.tif").unlink()
    press(form.next)
    assert (len(viewer.layers), bool(form.status.value)) == (1, True)
    press(form.done)
    widget.folder.results.line_edit.value = "in"
    press(widget.folder.review)
    assert "holds no results" in widget.folder.status.value
    assert (form.visible, widget.folder.visible) == (False, True)

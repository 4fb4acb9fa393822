"""Corrections, tables and channels, as the widgets show them."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from npe2 import PluginManager
from numpy.testing import assert_array_equal
from qtpy.QtWidgets import QMessageBox
from skimage.data import coins

import napari_edges as ne
from napari_edges.widgets.docks.measure import Measure
from napari_edges.widgets.docks.objects import Objects
from napari_edges.widgets.docks.pipeline.dock import PipelineWidget

COINS = coins()[20:150, 10:190]
BAR = np.pad(np.ones((20, 10), np.uint8), 5)


@pytest.mark.parametrize("make", [Objects, PipelineWidget])
def test_corrections_are_discarded_after_asking(viewer, open_form, make, monkeypatch):
    labels = ne.apply(viewer, viewer.add_image(COINS), "watershed")
    form = open_form(make)
    assert not form.discard.visible
    labels.paint((0, 0), 40)
    for answer, number in [("No", 40), ("Yes", 0)]:
        assert form.discard.visible
        button = getattr(QMessageBox.StandardButton, answer)
        monkeypatch.setattr(QMessageBox, "question", lambda *_, button=button: button)
        form.discard.native.click()
        assert labels.data[0, 0] == number
    assert not form.discard.visible


def test_saving_a_recipe_says_that_it_lacks_the_corrections(viewer, open_form, tmp_path):
    ne.apply(viewer, viewer.add_image(COINS), "watershed").paint((0, 0), 40)
    widget = open_form(PipelineWidget)
    widget.save_recipe(tmp_path / "a.edges.json")
    assert "holds no corrections by hand" in widget.status.value


@pytest.mark.parametrize("is_new_form", [False, True])
def test_clicking_corrects_cells_that_grew_from_nuclei(viewer, open_form, click, is_new_form):
    image = viewer.add_image(COINS)
    nuclei = ne.apply(viewer, image, "watershed")
    form = open_form(Objects)
    form.update(seeds=nuclei, objects="basins")
    click(form)
    cells, form = viewer.layers[-1], open_form(Objects) if is_new_form else form
    before, count = cells.data.copy(), nuclei.data.max()
    form.correct.native.click()
    assert list(viewer.layers) == [image, nuclei, cells]
    assert (form.seeds.value, viewer.layers.selection.active) == (nuclei, nuclei)
    assert_array_equal(cells.data, before)
    for place in [(0, 0), (0, 179)]:
        nuclei.paint(place, nuclei.selected_label)
    assert (cells.data[0, 0], cells.data[0, 179]) == (count + 1, count + 2)


def test_a_forms_table_follows_a_later_calibration(viewer, open_form, click):
    labels = viewer.add_labels(BAR)
    form = open_form(Measure)
    click(form)
    labels.affine, labels.units = np.diag([0.5, 0.5, 1]), "um"
    assert form.table.frame["area (µm²)"].tolist() == [50]
    labels.shear = [1]
    assert form.table.frame["area (px²)"].tolist() == [200]
    assert "sheared" in form.summary.value


@pytest.mark.parametrize("is_open", [False, True])
def test_measure_shows_a_replayed_table(viewer, open_form, is_open):
    form = is_open and open_form(Measure)
    rows, columns = np.mgrid[:200, :200]
    shadows = np.stack([np.hypot(rows - at, columns - at) < 30 for at in (45, 100, 155)])
    recipe = ne.Pipeline.load(Path(__file__).parents[2] / "examples" / "polyp.edges.json")
    layers = recipe.apply(viewer, viewer.add_image(np.where(shadows, 60.0, 120)))
    form = form or open_form(Measure)
    assert form.image.value is layers["objects"]
    assert form.table.frame["frame"].tolist() == [0, 1, 2]


def test_restoring_the_axes_gives_a_choice_of_channel(viewer, open_form, wait, click, tmp_path):
    pixels = np.stack([COINS, COINS[::-1]])
    tifffile.imwrite(tmp_path / "a.tif", pixels, imagej=True, metadata={"axes": "CYX"})
    PluginManager.instance().discover()
    viewer.open(tmp_path / "a.tif", plugin="napari")
    form = open_form(Objects)
    wait(form.opening)
    form.opening.restore.native.click()
    form.image.value = viewer.layers["a channel 1"]
    click(form)
    assert_array_equal(viewer.layers[-1].data, ne.watershed(pixels[1]))
    recipe = ne.Pipeline.from_layer(viewer.layers[-1])
    assert_array_equal(recipe.run(pixels, channel_axis=0)["watershed"], viewer.layers[-1].data)


def test_the_preview_follows_an_undo(viewer, open_form, wait):
    seeds = viewer.add_labels(ne.watershed(COINS))
    viewer.add_image(COINS)
    form = open_form(Objects)
    seeds.fill(tuple(np.argwhere(seeds.data == 1)[0]), 0)
    form.update(seeds=seeds, preview=True)
    wait(form)
    assert 1 not in viewer.layers[-1].data
    seeds.undo()
    wait(form)
    assert 1 in viewer.layers[-1].data

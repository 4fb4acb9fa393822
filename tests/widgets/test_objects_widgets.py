"""Prepare, Objects and Measure, and their steps in the Pipeline widget."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import napari_edges as ne
from napari_edges.viewer.preview import request
from napari_edges.widgets.docks.families import Prepare
from napari_edges.widgets.docks.measure import Measure
from napari_edges.widgets.docks.objects import Objects
from napari_edges.widgets.docks.pipeline.dock import PipelineWidget

ROWS, COLUMNS = np.mgrid[:48, :96]
#: Two disks, and two that overlap too far to be split.
DISKS = 100.0 * np.any([np.hypot(ROWS - 24, COLUMNS - x) < 9 for x in (14, 40, 68, 73)], axis=0)
MOVIE = np.stack([DISKS, np.roll(DISKS, 6, axis=0), np.roll(DISKS, -6, axis=0)])
PLANES = {"axes": (-2, -1)}


def zoom_in(viewer):
    viewer.scene.camera.zoom, viewer.scene.camera.center = 40, (24, 22)


def test_clicks_split_an_object_in_the_preview_and_the_result(viewer, open_form, wait, click):
    viewer.add_image(DISKS, scale=(2, 2), translate=(5, -9))
    form = open_form(Objects)
    form.advanced.toggle.click()
    assert form.seeds.visible
    form.correct.native.click()
    wait(form)
    seeds = form.seeds.value
    assert (viewer.layers.selection.active, seeds.mode) == (seeds, "add")
    assert len(np.unique(viewer.layers[-1].data)) == 1 + 3
    seeds.add([[24, 65], [24, 76]])
    wait(form)
    expected = ne.watershed(DISKS, seeds=seeds.data, add_automatic=True, spacing=2)
    assert len(np.unique(expected)) == 1 + 4
    assert_array_equal(viewer.layers[-1].data, expected)
    click(form)
    assert_array_equal(viewer.layers[-1].data, expected)


def test_regions_start_from_selected_edges_with_their_image(viewer, open_form, wait, click):
    color = np.uint8(np.stack([DISKS, DISKS / 2, DISKS], axis=-1))
    image = viewer.add_image(color, rgb=True)
    outlines = ne.apply(viewer, image, "edges")
    form = open_form(Objects)
    assert (form.image.value, form.with_image.value) == (outlines, image)
    assert not any(each.visible for each in (form.kernel, form.sigma, form.seeds, form.correct))
    expected = ne.regions(outlines.data, color, channel_axis=-1)
    form.preview.value = True
    wait(form)
    assert_array_equal(viewer.layers[-1].data, expected)
    click(form)
    assert_array_equal(viewer.layers[-1].data, expected)
    form.output.value = "watershed"
    assert form.image.value is image
    form.advanced.toggle.click()
    assert (form.kernel.value, form.kernel.visible, form.sigma.visible) == (
        "automatic",
        True,
        False,
    )
    form.sigma.value = 2
    assert (form.kernel.value, form.sigma.visible) == ("deriche", True)


def test_a_line_sets_the_diameter_and_an_estimate_is_shown(viewer, open_form, wait, click, qtbot):
    image = viewer.add_image(DISKS, scale=(0.5, 0.5), translate=(9, 9), units="um")
    form = open_form(Objects)
    click(form)
    assert "Automatic: diameter" in form.status.value
    viewer.layers.selection.active = image
    form.draw_diameter.clicked.emit(True)
    ruler = viewer.layers.selection.active
    assert ruler.mode == "add_line"
    ruler.add_lines([[(10, 10), (19, 22)]])
    qtbot.waitUntil(lambda: ruler not in viewer.layers)
    assert (form.diameter.value, viewer.layers.selection.active) == (15, image)
    click(form)
    assert_array_equal(viewer.layers[-1].data, ne.watershed(DISKS, diameter=15))


def test_the_preview_takes_small_frames_whole(viewer, open_form, wait, monkeypatch):
    viewer.add_image(DISKS)
    form = open_form(Objects)
    zoom_in(viewer)
    form.preview.value = True
    wait(form)
    assert_array_equal(viewer.layers[-1].data, ne.watershed(DISKS))
    assert form.preview_note.value == ""
    monkeypatch.setattr(request, "SMALL_FRAME", 100)
    form.min_size.value = 11
    wait(form)
    assert "in the view alone" in form.preview_note.value


def test_each_preparation_equals_its_function(viewer, open_form, click):
    image = np.uint8(MOVIE)
    viewer.add_image(image, axis_labels=tuple("cyx"), rgb=False)
    form = open_form(Prepare)
    for name in form.output.choices:
        form.output.value = name
        levels = {"low": 40, "high": 60} if name == "hysteresis" else {}
        form.update(levels)
        click(form)
        layout = {"channel_axis": 0} if name in ("pick_channel", "srgb_to_lab") else PLANES | levels
        assert_array_equal(viewer.layers[-1].data, getattr(ne, name)(image, **layout))


def test_a_background_is_the_whole_movie_or_a_layer(viewer, open_form, wait, click):
    ground = viewer.add_image(COLUMNS / 2)
    viewer.add_image(MOVIE)
    form = open_form(Prepare)
    form.update(method="median", preview=True)
    wait(form)
    frame = viewer.dims.current_step[0]
    assert_array_equal(viewer.layers[-1].data[frame], (MOVIE - np.median(MOVIE, axis=0))[frame])
    form.background.value = ground
    click(form)
    assert_array_equal(viewer.layers[-1].data, MOVIE - ground.data)


def test_the_table_has_units_shows_objects_and_follows(viewer, open_form, wait, click, tmp_path):
    image = viewer.add_image(
        MOVIE, scale=(3, 0.5, 0.5), translate=(0, 7, 0), units=("s", "um", "um")
    )
    labels = ne.apply(viewer, image, "watershed")
    form = open_form(Measure)
    assert (form.image.value, form.with_image.value) == (labels, image)
    click(form)
    expected = ne.measure(labels.data, MOVIE, properties="basic", spacing=0.5, **PLANES)
    form.table.save(tmp_path / "objects.csv")
    saved = pd.read_csv(tmp_path / "objects.csv")
    assert list(saved.columns[2:5]) == ["area (µm²)", "mean", "equivalent_diameter (µm)"]
    expected["time_s"] = 3 * expected["frame"]
    assert_allclose(saved.to_numpy(float), expected.to_numpy(float))

    form.table.view.clicked.emit(form.table.view.model().index(7, 0))
    row = expected.iloc[7]
    assert (viewer.dims.current_step[0], labels.selected_label) == (2, row.label)
    assert_allclose(viewer.scene.camera.center[-2:], (row.centroid_y + 7, row.centroid_x))

    labels.fill((0, 24, 14), 0)
    wait(form)
    assert len(form.table.frame) == len(expected) - 1


def test_no_objects_give_an_empty_table(viewer, open_form, click):
    form = open_form(Measure)
    assert "no Labels layer" in form.summary.value
    viewer.add_labels(np.zeros((9, 9), int))
    click(form)
    assert form.count_note.value == "0 objects."
    assert "area (px²)" in form.table.frame


@pytest.mark.parametrize("deleted", [False, True])
def test_the_pipeline_edits_a_steps_layers(viewer, open_form, wait, deleted):
    image, seeds = viewer.add_image(DISKS), viewer.add_points([[24, 14]])
    labels = ne.apply(viewer, image, "watershed", seeds=seeds)
    if deleted:
        viewer.layers.remove(seeds)
    viewer.layers.selection.active = labels
    widget = open_form(PipelineWidget)
    assert widget.step.seeds.choices == (None, seeds)  # Not its own result.
    widget.step.min_size.value = 11
    wait(widget)
    assert labels.data.max() == 1
    widget.step.seeds.value = None
    wait(widget)
    assert labels.data.max() == 3

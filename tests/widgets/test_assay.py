"""Nuclei, a marker in them and around them, and a selection: in the widgets, and from there on."""

import json
from pathlib import Path

import dask.array as da
import numpy as np
import pandas
import pytest
from front_ends import open_in
from napari.components import ViewerModel
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest

import napari_edges as ne
from napari_edges.batch.runner import run_batch
from napari_edges.widgets.docks.measure import Measure
from napari_edges.widgets.docks.objects import Objects
from napari_edges.widgets.docks.pipeline.dock import PipelineWidget

ROWS, COLUMNS = np.mgrid[:48, :130]
RADII = {22: 7, 62: 9, 104: 11}
NUCLEI = sum(
    n * (np.hypot(ROWS - 24, COLUMNS - x) < r) for n, (x, r) in enumerate(RADII.items(), 1)
)
#: The marker is 2, 4 and 6 times as bright in them as around them.
CHANNELS = np.uint16([10 + 200 * (NUCLEI > 0), np.where(NUCLEI, 40 * NUCLEI, 20)])


def write(path, names=("DAPI", "GFP"), size=0.5, unit="um"):
    import tifffile

    metadata = {"axes": "CYX", "Channel": {"Name": list(names)}}
    for axis in "YX":
        metadata |= {f"PhysicalSize{axis}": size, f"PhysicalSize{axis}Unit": unit.replace("u", "µ")}
    tifffile.imwrite(path, CHANNELS, ome=True, photometric="minisblack", metadata=metadata)
    return path


def by_place(table):
    return table.sort_values(next(name for name in table if name.startswith("centroid_x")))


@pytest.fixture
def measured(viewer, open_form, click, tmp_path):
    """With nothing chosen but the rings' output."""
    viewer.layers.selection.active = open_in(viewer, write(tmp_path / "cells.tif"))[0]
    click(objects := open_form(Objects))
    objects.output.value = "ring"
    click(objects)
    click(form := open_form(Measure))
    return form


def drag(plot, start, end):
    start, end = (plot.place_of(*each).toPoint() for each in (start, end))
    QTest.mousePress(plot, Qt.MouseButton.LeftButton, pos=start)
    QTest.mouseRelease(plot, Qt.MouseButton.LeftButton, pos=end)


def test_the_widgets_find_the_channels_and_the_rings_by_themselves(measured):
    table = by_place(measured.table.frame)
    assert list(table)[2:5] == ["area (µm²)", "mean_DAPI", "mean_GFP"]
    assert_allclose(table["mean_GFP_over_ring"], [2, 4, 6])
    assert_allclose(
        table["area_in_ring (µm²)"], [np.pi * (10 * r + 25) / 4 for r in (7, 9, 11)], 0.1
    )


def test_a_drag_shows_what_goes_and_keep_makes_it_a_step(viewer, measured, wait, tmp_path):
    labels, explorer = measured.image.value, measured.explorer
    own, numbers = labels.colormap, by_place(measured.table.frame)["label"].to_numpy()
    measured.view.value = "plot"
    drag(explorer.plot, [50], [200])
    assert explorer.where.value.startswith("area >= ")
    for layer in (labels, *measured.compartments.value):
        assert (layer.colormap.map(numbers)[:, 0] > 0.9).tolist() == [True, False, False]
    explorer.across.value, explorer.up.value = "mean_GFP", "mean_GFP_over_ring"
    drag(explorer.plot, (30, 1), (100, 5))
    assert explorer.note.value.startswith("1 of 3 stay")
    explorer.keep.native.click()
    wait(measured)
    assert labels.colormap is own
    assert_array_equal(measured.image.value.data, labels.data * (labels.data == numbers[1]))
    assert_allclose(measured.table.frame["mean_GFP_over_ring"], [4])

    # In nanometers, the range of areas still means the same.
    ne.Pipeline.from_layer(viewer.layers[-1]).save(path := tmp_path / "kept.edges.json")
    assert json.loads(path.read_text())["format"] == 4
    pipeline, other = ne.Pipeline.load(path), write(tmp_path / "nm.tif", size=500, unit="nm")
    assert [each.status for each in run_batch(pipeline, [other], tmp_path / "out")] == ["done"]
    written = pandas.read_csv(tmp_path / "out" / f"nm.{pipeline.names[-1]}.csv")
    assert_allclose(written[["area", "mean_GFP_over_ring"]], [[1e6 * 249 / 4, 4]], 0.02)


def test_colors_by_a_column_follow_the_frame(viewer, open_form, click):
    labels = viewer.add_labels(np.stack([NUCLEI, np.where(NUCLEI, 4 - NUCLEI, 0)]))
    own = labels.colormap
    click(form := open_form(Measure))
    form.view.value, form.explorer.color.value = "plot", "area"
    for frame, sign in [(0, 1), (1, -1)]:
        viewer.dims.set_point(0, frame)
        assert (sign * np.diff(labels.colormap.map(np.arange(1, 4))[:, 1]) > 0).all()
    form.explorer.where.value = "aera > 3"
    assert "Did you mean 'area'" in form.explorer.note.value
    assert not form.explorer.keep.enabled
    form.hide()
    assert labels.colormap is own


def test_a_script_a_replay_and_a_workspace_give_the_same_table(viewer, measured, tmp_path):
    expected, pipeline = ne.exact(viewer.layers[-1]), ne.Pipeline.from_layer(viewer.layers[-1])
    module = {}
    exec(pipeline.to_script(), module)
    pandas.testing.assert_frame_equal(module["run"](CHANNELS)["measure"], expected)
    lazily = pipeline.run(da.from_array(CHANNELS, 40), channel_axis=0, spacing=0.5)
    pandas.testing.assert_frame_equal(lazily["measure"], expected)
    other = ViewerModel()
    replayed = pipeline.apply(other, open_in(other, tmp_path / "cells.tif")[0])
    pandas.testing.assert_frame_equal(ne.exact(replayed["measure"]), expected)
    ne.save_workspace(viewer, path := tmp_path / "all.edges-workspace")
    ne.open_workspace(other := ViewerModel(), path)
    pandas.testing.assert_frame_equal(ne.exact(ne.update(other.layers[-1])), expected)


def test_the_pipeline_widget_changes_columns_channels_and_compartments(
    viewer, measured, open_form, wait
):
    table, widget = viewer.layers[-1], open_form(PipelineWidget)
    assert widget.step.properties.value == ["basic"]
    widget.step.properties.value, widget.step.with_image_channels.value = ["median"], []
    wait(widget)
    assert list(ne.exact(table))[2:] == ["median_DAPI", "median_DAPI_in_ring", "area_in_ring"]
    widget.step.compartments.value, widget.step.counted.value = [], [measured.image.value]
    wait(widget)
    assert ne.exact(table)["count_watershed"].tolist() == [1, 1, 1]
    measured.show_object(0)  # It has no centroid to go to.


def test_headings_follow_each_files_own_channels(tmp_path):
    pipeline = ne.Pipeline.load(Path(__file__).parents[2] / "examples" / "marker.edges.json")
    list(run_batch(pipeline, [write(tmp_path / "a.tif", ("Hoechst", "p65"))], tmp_path / "out"))
    table = by_place(pandas.read_csv(tmp_path / "out" / "a.table.csv"))
    assert_allclose(table["mean_p65_over_ring"], [2, 4, 6])
    table = by_place(pipeline.run(CHANNELS, channel_axis=0)["table"])
    assert_allclose(table["mean_marker_over_ring"], [2, 4, 6])


@pytest.mark.parametrize("lazy", [False, True])
def test_channels_between_time_and_space_share_a_row(viewer, lazy):
    movie = np.stack([CHANNELS, 2 * CHANNELS])
    image = viewer.add_image(da.from_array(movie) if lazy else movie, axis_labels=tuple("tcyx"))
    labels = ne.apply(viewer, ne.apply(viewer, image, "pick_channel", channel=0), "watershed")
    rings = ne.apply(viewer, labels, "ring")
    table = ne.apply(viewer, labels, "measure", image=image, properties="mean", compartments=rings)
    assert sorted(ne.exact(table)["mean_1"]) == [40, 80, 80, 120, 160, 240]
    kept = ne.apply(viewer, labels, "select", table=table, where="mean_1 > 100")
    assert [len(np.unique(each)) - 1 for each in np.asarray(kept.data)] == [1, 2]


def test_a_mask_is_said_to_be_one_object(viewer, open_form, click):
    ne.apply(viewer, viewer.add_image(CHANNELS[0]), "threshold")
    click(form := open_form(Measure))
    assert "measured as one object" in form.status.value

import dask.array as da
import napari
import numpy as np
import pandas
from napari.utils._test_utils import read_only_mouse_event
from napari.utils.interactions import (
    mouse_move_callbacks,
    mouse_press_callbacks,
    mouse_release_callbacks,
)
from numpy.testing import assert_allclose
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog

import napari_edges as ne
from napari_edges.viewer.graph.provenance import link_of
from napari_edges.widgets.controls.table import DataTable
from napari_edges.widgets.docks.calipers import Calipers


def bar(width, shape=(40, 80)):
    """An area-sampled upright bar that starts at column 29.5."""
    return np.tile(np.clip(30 + width - np.arange(shape[1]), 0, 1), (shape[0], 1)) * (
        np.arange(shape[1]) >= 30
    )


def test_drawing_on_a_movie_in_a_real_window(qapp, wait, tmp_path, monkeypatch):
    widths = 14 + np.arange(70) / 10
    viewer = napari.Viewer()
    try:
        movie = np.stack([bar(width) for width in widths])
        viewer.add_image(movie, scale=(2, 0.5, 0.5), units=("s", "um", "um"))
        (menu,) = (a.menu() for a in viewer.window.layers_menu.actions() if a.text() == "Measure")
        next(action for action in menu.actions() if "Calipers" in action.text()).trigger()
        form = viewer.window.dock_widgets["Calipers (napari-edges)"]
        viewer.dims.set_current_step(0, 10)
        form.draw.native.click()
        lines = viewer.layers.selection.active

        def mouse(callbacks, kind, column):
            event = read_only_mouse_event(type=kind, position=(20, 10, column), is_dragging=True)
            callbacks(lines, event)
            wait(form)

        mouse(mouse_press_callbacks, "mouse_press", 5)
        mouse(mouse_move_callbacks, "mouse_move", 18)
        assert len(form.profile_plot.marks) == 0
        mouse(mouse_move_callbacks, "mouse_move", 35)  # The button is still down.
        assert_allclose(form.profile_plot.marks, [9.75, 17.25], atol=0.02)
        ticks = viewer.layers["caliper edges"].data
        rows = np.interp([29.5, 44.5], *lines.data[0].T[::-1])  # napari draws at a slight slant.
        expected = np.column_stack([(10, 10), rows, (29.5, 44.5)])
        assert_allclose(ticks[:, 0] + ticks[:, 1] / 2, expected, atol=0.04)
        mouse(mouse_release_callbacks, "mouse_release", 35)

        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (tmp_path / "w.csv", ""))
        form.table.export.native.click()
        saved = pandas.read_csv(tmp_path / "w.csv").rename(columns=lambda x: x.replace("μ", "µ"))
        assert_allclose(saved["time (s)"], 2 * np.arange(70))
        assert_allclose(saved["width (µm)"], widths / 2, atol=0.03)
        assert_allclose(form.width_plot.curves[0].y, saved["width (µm)"])
        form.table.row_clicked.emit(66)
        assert viewer.dims.current_step[0] == 66
        wait(form)
    finally:
        viewer.close()


def test_a_lazy_color_movie_is_read_only_around_the_line(viewer, open_form, wait):
    pixels = np.random.default_rng(0).random((2, 600, 600, 3))
    pixels[:, :, 300:320] += 3
    read = set()

    def spy(block, block_id=None):
        read.add(block_id[1:3])
        return block

    lazy = da.from_array(pixels, (1, 200, 200, 3)).map_blocks(spy, meta=pixels[:0])
    viewer.add_image(lazy, rgb=True)
    ends = (290.5, 280.5), (301, 340)
    viewer.add_shapes([np.array(ends)], shape_type="line")
    form = open_form(Calipers)
    read.clear()
    form.strip_width.value = 7
    form.kernel.value = "gaussian"
    wait(form)
    assert read == {(1, 1)}
    options = {"width": 7, "pair": "strongest", "axes": (1, 2), "channel_axis": -1}
    expected = ne.caliper(pixels, *ends, ne.Gaussian(form.sigma.value), **options)
    assert_allclose(form.table.frame["width (px)"], expected.widths, rtol=1e-9)


def test_bad_lines_are_named_and_the_others_measured(viewer, open_form, wait):
    image = viewer.add_image(bar(20))
    lines = viewer.add_shapes([[(9, 9), (9, 200)], [(9, 9), (9, 70)]], shape_type="line")
    form = open_form(Calipers)
    assert form.status.value == "Line 1 leaves the image."
    assert form.table.frame["line"].tolist() == [2]
    for layer, hint in [(lines, "Click Draw lines"), (image, "Open an image")]:
        viewer.layers.remove(layer)
        wait(form)
        assert form.status.value.startswith(hint)
        assert form.table.frame.empty
        assert not viewer.layers["caliper edges"].data.any()


def test_a_line_is_kept_as_a_step(viewer, open_form, wait):
    viewer.add_image(bar(20), scale=(0.5, 0.5))
    viewer.add_shapes([[(5, 5), (5, 35)]], shape_type="line")
    form = open_form(Calipers)
    form.keep.native.click()
    wait(form)
    step = link_of(viewer.layers[-1]).step
    assert_allclose([step.parameters["start"], step.parameters["end"]], [(10, 10), (10, 70)])


def test_a_sorted_table_tells_the_row_of_its_frame(qtbot):
    table, clicked = DataTable(), []
    qtbot.addWidget(table.native)
    table.show_frame(pandas.DataFrame({"area": np.r_[np.arange(99_999.0), np.nan]}))
    table.row_clicked.connect(clicked.append)
    table.show()
    table.view.sortByColumn(0, Qt.SortOrder.DescendingOrder)
    model = table.view.model()
    middle = table.view.visualRect(model.index(0, 0)).center()
    qtbot.mouseClick(table.view.viewport(), Qt.MouseButton.LeftButton, pos=middle)
    assert clicked == [99_998]
    assert [model.index(row, 0).data() for row in (0, 99_999)] == ["99998", ""]


def test_two_channels_of_a_stack_in_time_and_depth(viewer, open_form, wait):
    widths = 14 + np.arange(6).reshape(2, 3)
    pixels = np.array([[bar(width) for width in row] for row in widths])
    viewer.add_image(0 * pixels, axis_labels=tuple("ztyx"))
    other = viewer.add_image(pixels, axis_labels=tuple("ztyx"))
    viewer.add_shapes([np.array([(0, 2, 9, 9), (0, 2, 9, 70)])], shape_type="line")
    viewer.dims.set_current_step((0, 1), (1, 0))
    form = open_form(Calipers)
    assert form.table.frame["width (px)"].isna().all()
    form.channels.value = [other]
    wait(form)
    assert_allclose(form.table.frame["width (px)"], widths.ravel(), atol=0.02)
    assert_allclose(form.width_plot.curves[0].y, widths[1], atol=0.02)
    assert form.profile_plot.title == "Line 1: 17 px"

import numpy as np
import pandas
import pytest
import shapes
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtWidgets import QFileDialog

import napari_edges as ne
from napari_edges.widgets.docks.lines import Lines

#: Two lines of one direction and two widths, and a third like the first but upright.
BARS = np.zeros((100, 120))
BARS[10:13, 10:70] = BARS[40:47, 10:70] = BARS[20:80, 100:103] = 1


@pytest.fixture
def form(viewer, open_form, click):
    viewer.add_image(BARS, name="bars", scale=(0.5, 0.5), units=("um", "um"))
    form = open_form(Lines)
    click(form)
    return form


def colors_by_start(layer):
    return layer.edge_color[np.argsort(layer.features["start_y"] + layer.features["end_y"])]


def test_the_table_and_the_totals_are_in_the_layers_unit(form):
    table = form.table.frame.sort_values("mean_width (µm)")
    assert_allclose(table[["length (µm)", "mean_width (µm)"]], [[30, 1.5]] * 2 + [[30, 3.5]], 0.02)
    assert "branches 3, junctions 0, ends 6" in form.count_note.value


def test_lines_are_colored_by_width_or_by_direction_also_after_an_update(viewer, form, wait):
    layer = viewer.layers[-1]
    thin, wide, upright = colors_by_start(layer)
    assert np.allclose(thin, upright, atol=0.02)
    assert not np.allclose(thin, wide, atol=0.2)
    form.color_by.value = "direction"
    ne.update(layer, min_length=10)
    wait(form)
    thin, wide, upright = colors_by_start(layer)
    assert np.allclose(thin, wide, atol=0.02)
    assert not np.allclose(thin, upright, atol=0.2)


def test_the_plots_weigh_by_length_and_follow_the_selection(viewer, form):
    heights = form.plots.directions.heights  # 5° each.
    assert heights.sum() == pytest.approx(90, rel=0.01)
    assert heights[17:19].sum() == pytest.approx(30, rel=0.02)
    layer = viewer.layers[-1]
    layer.selected_data = {int(layer.features["mean_width"].argmax())}
    (curve,) = form.plots.along.curves
    assert np.nanmedian(curve.y) == pytest.approx(3.5, rel=0.02)


def test_a_deleted_line_leaves_the_table_the_summary_and_the_export(
    viewer, form, wait, click, monkeypatch, tmp_path
):
    layer = viewer.layers[-1]
    layer.selected_data = {int(layer.features["mean_width"].argmax())}
    layer.remove_selected()
    wait(form)
    assert_allclose(form.table.frame["mean_width (µm)"], [1.5, 1.5], 0.02)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "a"), ""))
    form.csv.native.click()
    wait(form)
    assert len(pandas.read_csv(tmp_path / "a.csv")) == 2
    form.output.value = "line_summary"
    click(form)
    assert form.table.frame["length (µm)"].tolist() == pytest.approx([60], rel=0.01)


def test_the_image_is_still_chosen_after_making_a_mask(viewer, open_form, click):
    viewer.add_image(np.zeros((100, 120)))
    source = viewer.add_image(shapes.bar(20, (50, 60), 5, (100, 120)))
    click(form := open_form(Lines))
    form.output.value = "line_mask"
    click(form)
    assert_array_equal(viewer.layers[-1].data, ne.line_mask(ne.lines(source.data)))
    form.output.value = "lines"
    assert form.image.value is source

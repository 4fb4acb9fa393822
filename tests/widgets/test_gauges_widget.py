"""Fits, tolerances, references and the pixel size in the Calipers widget."""

import dask.array as da
import napari
import numpy as np
import parts
import pytest
from hand import Hand
from numpy.testing import assert_allclose
from workspaces import opened

import napari_edges as ne
from napari_edges.samples import brackets
from napari_edges.widgets.controls.dimensions import AS_MEASURED
from napari_edges.widgets.docks.calipers import Calipers
from napari_edges.widgets.docks.pipeline.dock import PipelineWidget

PARTS = brackets()[0][0]
HOLES = [np.array([(99, 95), (14, 13)]), np.array([(115, 149), (8, 8)])]


def captions(viewer):
    return viewer.layers["caliper values"].features["caption"].tolist()


def test_a_fit_follows_the_mouse_in_a_real_window(qapp):
    viewer = napari.Viewer()
    try:
        image = viewer.add_image(PARTS[0], scale=(0.1, 0.1), units=("mm", "mm"))
        viewer.window.add_dock_widget(form := Calipers(viewer))
        hand = Hand(viewer, image, form)
        form.circle.native.click()
        hand.drag((85, 81), (100, 95), (113, 110))
        assert captions(viewer)[0].startswith("Ø 2.40")
        assert np.nanmax(np.abs(form.profile_plot.curves[0].y)) < 0.01
        outline = viewer.layers["caliper edges"].data[:, 0]
        assert_allclose(np.hypot(*(outline - (99.5, 94.5)).T), 12, atol=0.05)

        form.lines.value.mode = "select"
        hand.drag((99, 95), (105, 120), (114, 149))
        assert form.table.frame["diameter (mm)"][0] == pytest.approx(1.4, abs=0.005)
        form.edge.native.click()
        hand.drag((141, 70), (140, 120), (137, 170))
        assert form.table.frame["angle"][0] == pytest.approx(0, abs=0.03)
        form.lines.value.selected_data = {0, 1}
        hand.wait()
        assert float(form.remark.value.split()[1]) == pytest.approx(2.5, abs=0.005)
    finally:
        viewer.close()


def test_an_inspection_is_drawn_once_and_recorded_whole(viewer, open_form, wait, tmp_path):
    viewer.add_image(PARTS)
    viewer.dims.set_current_step(0, 0)
    shapes = viewer.add_shapes(HOLES, shape_type="ellipse")
    shapes.add_lines(np.array([(50, 120), (150, 120)]))
    form = open_form(Calipers)
    form.search.value = 5
    shapes.selected_data = {0}
    wait(form)
    form.check.value, form.follow.value = "diameter", True
    wait(form)
    form.limits.tolerance.value = 0.2
    wait(form)
    assert form.table.frame["diameter_check"].tolist()[:5] == ["pass"] * 3 + ["fail", "pass"]

    shapes.selected_data = {2}
    form.known.of.value, form.known.length.value = AS_MEASURED, 8
    wait(form)
    form.known.use.native.click()
    wait(form)
    assert_allclose(form.table.frame["width (mm)"], 8, atol=0.01)
    shapes.selected_data = {0, 1}
    wait(form)
    form.check.value = "distance"
    wait(form)
    form.keep_all.native.click()
    wait(form)

    steps = open_form(PipelineWidget)
    for layer in viewer.layers.selection:  # Each has controls that keep its step.
        steps.steps.view.setCurrentItem(steps.steps.rows[layer])
        steps.step.edited.emit()
        wait(steps)
        assert steps.status.value == ""
    steps.save_recipe(path := tmp_path / "part.edges.json")
    results = ne.Pipeline.load(path).run(PARTS[3])
    assert results["circle 1 check"]["diameter"][0] == pytest.approx(2.46, abs=0.005)
    assert results["circle 1 check"]["diameter_check"][0] == "fail"
    assert results["circle 1 to circle 2 check"]["distance_check"][0] == "pass"
    assert_allclose(results["width 3"].widths, [8], atol=0.01)

    ne.save_workspace(viewer, tmp_path / "day.edges-workspace")
    later = opened(tmp_path / "day.edges-workspace")
    assert later.layers[shapes.name].features["nominal"][0] == pytest.approx(2.4, abs=0.01)
    kept = [each for each in later.layers if "napari_edges" in each.metadata]
    assert all(each.text.visible for each in kept)  # No widget shows their captions there.
    assert ne.Pipeline.from_layer(kept).run(PARTS[3])["circle 1"]["diameter"][0] < 2.5


def test_a_scale_bar_sets_the_pixel_size_of_all_on_the_image(viewer, open_form, wait):
    image, other = viewer.add_image(PARTS[0]), viewer.add_image(np.zeros((9, 9)))
    table = ne.apply(viewer, image, "gauge", shape="circle", guess=(99, 95, 13))
    shapes = viewer.add_shapes([[(190, 20), (190, 70)]], shape_type="line")
    viewer.layers.selection.active = image
    form = open_form(Calipers)
    form.known.length.value, form.known.unit.value = 100, "um"
    form.known.use.native.click()
    wait(form)
    assert "is now 2 µm" in form.status.value
    assert [list(x.scale) for x in (image, shapes, table, other)] == [[2, 2]] * 3 + [[1, 1]]
    assert table.features["diameter"][0] == pytest.approx(48, abs=0.1)


def test_a_thin_line_is_flagged_until_it_is_measured_at_half_height(viewer, open_form, wait):
    viewer.add_image(parts.thin_line((20.3, 0), 0, 2.7, (40, 40)))
    viewer.add_shapes([[(3, 20), (37, 20)]], shape_type="line")
    form = open_form(Calipers)
    assert "too narrow" in form.remark.value
    assert form.table.frame["too_narrow"][0]
    form.level.value = "half"
    wait(form)
    assert not form.remark.value
    assert form.table.frame["width (px)"][0] == pytest.approx(2.7, rel=0.02)


def test_where_nothing_fits_the_plot_says_why(viewer, open_form):
    viewer.add_image(np.zeros((150, 200)))
    viewer.add_shapes(HOLES[:1], shape_type="ellipse")
    assert "no such edge" in open_form(Calipers).profile_plot.title
    assert not captions(viewer)


def test_a_closed_widget_leaves_no_stale_numbers_and_kept_layers_show_theirs(
    viewer, open_form, wait
):
    viewer.add_image(PARTS[0])
    shapes = viewer.add_shapes(HOLES[:1], shape_type="ellipse")
    form = open_form(Calipers)
    form.keep.native.click()
    wait(form)
    kept = viewer.layers.selection.active
    assert not kept.text.visible
    form.close()
    wait(form)
    assert list(viewer.layers)[1:] == [shapes, kept]
    assert kept.text.visible
    shapes.data = [shapes.data[0] / 2 + (65.5, 101.5)]  # On the small hole.
    form.show()
    wait(form)
    assert float(captions(viewer)[0].split()[1]) == pytest.approx(14, abs=0.05)


@pytest.mark.parametrize("stored", [np.asarray, da.from_array])
def test_a_gauge_follows_a_part_through_a_color_movie(viewer, open_form, wait, stored):
    viewer.add_image(stored(np.stack([PARTS[[0, 3]]] * 3, axis=-1)), rgb=True)
    viewer.dims.set_current_step(0, 0)
    viewer.add_shapes(HOLES[:1], shape_type="ellipse")
    form = open_form(Calipers)
    form.follow.value = True
    wait(form)
    assert_allclose(form.table.frame["diameter (px)"], [24, 24.6], atol=0.05)

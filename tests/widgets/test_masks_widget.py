import inspect
from typing import Literal

import numpy as np
import pytest
from napari.layers import Surface
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage.data import astronaut, coins

import napari_edges as ne
from napari_edges.core.parameters import Parameter
from napari_edges.widgets.controls.factory import control_for
from napari_edges.widgets.docks.families import Masks
from napari_edges.widgets.docks.looks import WaysToLook
from napari_edges.widgets.docks.pipeline.dock import PipelineWidget

COINS = coins()[:60, :80]


def type_in(grid, row, column, text):
    grid.table.item(row, column).setText(text)


def test_an_edited_preset_keeps_its_divisor_until_another_is_chosen(viewer, open_form, click):
    viewer.add_image(COINS, name="coins")
    form = open_form(Masks)
    type_in(form.weights, 0, 2, "-1/4")
    form.mode.value = "wrap"
    click(form)
    mask = np.array([[1, 1, -0.25], [1, 1, 1], [1, 1, 1]]) / 9
    expected = ndimage.correlate(COINS.astype(float), mask, mode="wrap")
    assert_allclose(viewer.layers[-1].data, expected, rtol=1e-5)
    assert viewer.layers[-1].name == "filtered: coins"
    form.weights.preset.value = "emboss"
    click(form)
    assert_array_equal(viewer.layers[-1].data, ne.correlate(COINS, "emboss", mode="wrap"))


@pytest.mark.parametrize("size", [(3, 3), (4, 4), (5, 6)])
def test_a_larger_grid_previews_the_same_image(viewer, open_form, wait, size):
    viewer.add_image(COINS)
    form = open_form(Masks)
    form.weights.preset.value, form.preview.value = "forward-x", True
    form.weights.rows.value, form.weights.columns.value = size
    wait(form)
    assert np.shape(form.weights.value) == size
    assert_allclose(viewer.layers[-1].data[:, :-1], np.diff(COINS.astype(float)), atol=1e-4)


def test_a_bad_cell_is_named_and_kept(viewer, open_form, click):
    viewer.add_image(COINS)
    form = open_form(Masks)
    type_in(form.weights, 1, 2, "1/0")
    click(form)
    assert "row 2, column 3" in form.status.value
    assert (form.weights.value[1][2], len(viewer.layers)) == ("1/0", 1)


def test_a_volume_is_taken_plane_by_plane(viewer, open_form, click):
    volume = np.stack([COINS, 0 * COINS, COINS])
    viewer.add_image(volume, axis_labels=tuple("zyx"))
    click(open_form(Masks))
    assert_array_equal(viewer.layers[-1].data, ne.correlate(volume, "box", axes=(1, 2)))


def test_the_pipeline_widget_edits_weights_and_the_recipe_keeps_them(viewer, open_form, wait):
    widget = open_form(PipelineWidget)
    layer = ne.apply(viewer, viewer.add_image(COINS), "correlate", weights=np.eye(3), divisor=3)
    type_in(widget.step.weights, 0, 1, "2")
    wait(widget)
    expected = ne.correlate(COINS, [[1, 2, 0], [0, 1, 0], [0, 0, 1]], divisor=3)
    assert_array_equal(layer.data, expected)
    (replayed,) = ne.Pipeline.from_layer(layer).apply(viewer, viewer.layers[0]).values()
    assert_array_equal(replayed.data, expected)


def test_a_mask_too_large_for_the_grid_survives_other_edits(viewer, open_form, wait):
    widget, mask = open_form(PipelineWidget), np.ones((17, 3))
    layer = ne.apply(viewer, viewer.add_image(COINS), "correlate", weights=mask)
    widget.step.divisor.value = 51
    wait(widget)
    assert_array_equal(layer.data, ne.correlate(COINS, mask, divisor=51))


def test_a_required_choice_starts_at_its_first(qapp):
    required = Parameter.of("side", Literal["left", "right"], inspect.Parameter.empty, "")
    assert control_for(required).value == "left"


def test_the_thumbnail_of_float_colors_is_like_its_source(viewer):
    source = viewer.add_image(astronaut())
    result = ne.apply(viewer, source, "correlate", weights="box")
    for _ in range(2):
        assert_allclose(result.thumbnail.mean((0, 1)), source.thumbnail.mean((0, 1)), atol=10)
        result.refresh()


def test_ways_to_look_shows_and_refuses(viewer, open_form, click):
    form = open_form(WaysToLook)
    click(form)
    assert "Open an image" in form.status.value
    viewer.add_image(np.ones((9, 9)))
    form.look.value = "level-curves"
    click(form)
    assert "flat" in form.status.value
    assert form.levels.visible
    assert not form.arrows.visible
    form.look.value = "relief"
    click(form)
    assert isinstance(viewer.layers[-1], Surface)

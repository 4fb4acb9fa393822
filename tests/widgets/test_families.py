"""What the families' own widgets add to the one form: presets, and a close-up."""

import dask.array as da
import lagrange_masks
import numpy as np
import pytest
from laboratory import noise_gain
from numpy.testing import assert_array_equal
from skimage import data

import napari_edges as ne
from napari_edges.widgets.docks.families import RotationAveragedFilters, ShockFilters
from napari_edges.widgets.docks.presets import LAGRANGE, ROTATION_AVERAGED

COINS = data.coins()[:101, :128]


@pytest.mark.parametrize("preset", [*LAGRANGE, *ROTATION_AVERAGED], ids=lambda x: repr(x.kernel))
def test_a_presets_figures_are_the_measured_ones(preset):
    measures = lagrange_masks.gradient_error, lagrange_masks.angle_error, noise_gain
    measured = [float(f"{measure(preset.kernel):.2g}") for measure in measures]
    assert [preset.slope_percent, preset.angle_degrees, preset.noise_gain] == measured


def test_a_preset_is_one_click_and_is_marked_while_it_holds(viewer, open_form, wait):
    viewer.add_image(COINS)
    form = open_form(RotationAveragedFilters)
    form.output.value = "gradient_magnitude"

    def marked():
        return [button.text for button in form.presets if button.native.isChecked()]

    assert marked() == ["Sobel"]
    form.presets[2].native.click()
    wait(form)
    assert marked() == ["Accurate"]
    expected = ne.gradient_magnitude(COINS, ne.RotationAveraged(2, "isotropic"))
    assert_array_equal(viewer.layers[-1].data, expected)
    form.radius.value = 5
    wait(form)
    assert (marked(), form.preset_note.visible) == ([], False)


@pytest.mark.parametrize("image", [COINS, data.astronaut()[:101, :128], np.stack([COINS] * 5)])
def test_the_close_up_is_the_middle_of_the_result(viewer, open_form, wait, image):
    layer = viewer.add_image(image)
    form = open_form(ShockFilters)
    form.iterations.value = 4
    wait(form)
    sharp = ne.apply(viewer, layer, "shock", iterations=4, axes=(0, 1) if layer.rgb else (-2, -1))
    for patch, whole in zip(form.close_up.patches, (image, sharp.data), strict=True):
        plane = whole[2] if layer.ndim == 3 else whole
        assert_array_equal(patch.squeeze(), plane[30:71, 32:96])
    before, after = (patch.mean(axis=2) for patch in form.close_up.patches)
    row = max(range(41), key=lambda n: before[n].max() - before[n].min())
    assert_array_equal([each.y for each in form.close_up.profile.curves], [before[row], after[row]])
    form.close_up.grab()  # It can be drawn.


def test_a_lazy_image_is_read_only_for_a_preview(viewer, open_form, wait):
    viewer.add_image(da.from_array(COINS))
    form = open_form(ShockFilters)
    assert form.close_up.patches is None
    form.preview.value = True
    wait(form)
    assert_array_equal(form.close_up.patches[0].squeeze(), COINS[30:71, 32:96])

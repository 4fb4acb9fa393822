"""Where a result lies and how it looks."""

import numpy as np
import pytest
from napari.layers import Labels
from numpy.testing import assert_allclose, assert_array_equal
from viewing import PLACE, assert_lies_on

import napari_edges as ne


def noise(*shape):
    return np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)


def test_a_gray_layer_is_not_taken_for_srgb(viewer):
    source = viewer.add_image(noise(2, 12, 14), **PLACE)
    with pytest.raises(ValueError, match="sRGB has 3 channels, not 1"):
        ne.apply(viewer, source, "srgb_to_lab")


def test_a_narrow_result_is_not_taken_for_color(viewer):
    source = viewer.add_image(noise(40, 40, 3), rgb=False)
    assert ne.apply(viewer, source, "smooth").ndim == 3


def test_derivatives_of_color_get_a_slider_for_the_channel(viewer):
    image = noise(12, 14, 3)
    result = ne.apply(viewer, viewer.add_image(image, rgb=True), "gradient")
    assert result.axis_labels[:2] == ("component", "channel")
    assert_array_equal(result.data[1, 2], ne.gradient(image[..., 2])[1])


def test_combining_a_leading_channel_axis_drops_it(viewer):
    source = viewer.add_image(noise(2, 12, 14), **PLACE)
    result = ne.apply(viewer, source, "gradient_magnitude", channel_axis=0)
    assert_array_equal(result.data, ne.gradient_magnitude(source.data, channel_axis=0))
    assert_lies_on(result, source)


@pytest.mark.parametrize("name", ["edges", "gradient_magnitude"])
def test_combining_an_inner_channel_axis_shows_on_every_channel(viewer, name):
    image = noise(4, 2, 12, 14)
    source = viewer.add_image(image, axis_labels=tuple("zcyx"), scale=(2, 1, 1, 1))
    result = ne.apply(viewer, source, name, channel_axis=1)
    expected = getattr(ne, name)(image, channel_axis=1, spacing=(2, 1, 1))
    assert_array_equal(result.data, np.stack([expected] * 2, axis=1))
    assert_lies_on(result, source)


def test_signed_results_diverge_from_zero(viewer):
    result = ne.apply(viewer, viewer.add_image(noise(32, 32)), "laplacian")
    low, high = result.contrast_limits
    assert low == -high < 0
    negative, zero, positive = result.colormap.map(np.array([0, 0.5, 1]))[:, :3]
    assert (negative.argmax(), positive.argmax()) == (2, 0)
    assert np.ptp(zero) < 0.02


def test_angles_are_cyclic(viewer):
    result = ne.apply(viewer, viewer.add_image(noise(32, 32)), "gradient_direction")
    assert_allclose(result.contrast_limits, (-np.pi, np.pi))
    assert_allclose(*result.colormap.map(np.array([0.0, 1.0])), atol=0.02)


def test_edges_are_an_overlay_and_two_differ_in_color(viewer):
    source = viewer.add_image(noise(32, 32))
    first, second = (ne.apply(viewer, source, "edges") for _ in range(2))
    assert isinstance(first, Labels)
    assert first.colormap.map(np.array([0, 1], np.uint8))[:, 3].tolist() == [0, 1]
    assert first.get_color(1).tolist() != second.get_color(1).tolist()


def test_intensities_look_like_their_source(viewer):
    source = viewer.add_image(noise(32, 32), colormap="green", contrast_limits=(9, 99), gamma=0.5)
    result = ne.apply(viewer, source, "shock")
    assert (result.colormap.name, result.contrast_limits, result.gamma) == ("green", [9, 99], 0.5)


@pytest.mark.parametrize("gain", [1, 1e-25, 1e25])
def test_a_hot_pixel_or_a_hole_does_not_set_the_contrast(viewer, gain):
    ramp = np.mgrid[:600, :600][1] * 2.0
    ramp[5, 5], ramp[50:54, 50:54] = 1e6, np.nan
    result = ne.apply(viewer, viewer.add_image(ramp * gain), "gradient_magnitude", kernel="sobel")
    assert_allclose(result.contrast_limits, (0, 2 * gain))


@pytest.mark.parametrize("value", [7.0, np.nan])
def test_a_featureless_image_still_gives_a_layer(viewer, value):
    source = viewer.add_image(np.full((16, 16), value), contrast_limits=(0, 9))
    assert ne.apply(viewer, source, "laplacian").contrast_limits == [-1, 1]

"""The preparations against plain NumPy and scikit-image."""

import numpy as np
import pytest
from reference import assert_close, noise
from skimage import color, data

import napari_edges as ne


def test_pick_channel():
    image = noise(4, 3, 5, 6)
    assert np.array_equal(ne.pick_channel(image, 2, axes=(2, 3), channel_axis=1), image[:, 2])
    with pytest.raises(ValueError, match=r"no channel 3, counted from 0: the image has 3$"):
        ne.pick_channel(image, 3, channel_axis=1)
    with pytest.raises(ValueError, match="named as its channel_axis"):
        ne.pick_channel(image[0], 1)


def test_lab_is_the_same_for_every_range_and_channel_axis():
    photo = data.astronaut()[:60, 150:220]
    for variant in [photo, photo / 255, photo.astype("f4"), photo.astype("u2") * 257]:
        lab = ne.srgb_to_lab(np.moveaxis(variant, 2, 0), channel_axis=0)
        assert_close(np.moveaxis(lab, 0, 2), color.rgb2lab(photo), 1e-4)


def test_logarithm_does_not_wrap_and_keeps_the_input():
    image = np.array([0, 255], np.uint8)
    assert ne.logarithm(image) == pytest.approx(np.log([1, 256]))
    ne.logarithm(values := np.ones(3))
    assert values.tolist() == [1, 1, 1]


def test_threshold_is_chosen_for_each_frame():
    movie = np.array([[1, 2, 8, np.nan], [101, 109, 102, 108], [5, 5, 5, 5]])
    assert ne.threshold(movie, axes=1).tolist() == [[0, 0, 1, 0], [0, 1, 0, 1], [0, 0, 0, 0]]
    assert ne.threshold(movie, 5, keep="below").sum(axis=1).tolist() == [2, 0, 0]


@pytest.mark.parametrize("method", ["median", "mean", "max", "min"])
def test_a_projection_is_removed(method):
    movie = (50 + 9 * noise(5, 2, 6, 7)).astype(np.uint8)
    ground, options = getattr(np, method)(movie / 1, axis=0), {"axes": (2, 3), "channel_axis": 1}
    assert_close(ne.remove_background(movie, method, **options), movie - ground, 1e-5)
    assert_close(
        ne.remove_background(movie, background=ground, divide=True, **options), movie / ground, 1e-6
    )
    with pytest.raises(ValueError, match="needs a stack"):
        ne.remove_background(movie[0], method)


def test_a_wide_blur_takes_off_a_ramp_and_leaves_a_spot():
    image = np.indices((300, 300))[1] / 10
    image[150, 150] += 5
    result = ne.remove_background(image, sigma=10)[100:200, 100:200]
    assert_close(result, np.pad([[5.0]], (50, 49)), 0.002)


@pytest.mark.parametrize(("dtype", "share"), [("f4", 5e-6), ("f8", 1e-13)])
def test_lab_is_that_of_scikit_image_in_the_whole_cube_of_colors(dtype, share):
    colors = np.random.default_rng(0).uniform(-0.2, 1.05, (200_001, 3)).astype(dtype) ** 3
    expected = color.rgb2lab(np.clip(colors, 0, 1).astype(float))
    colors[7, 1] = expected[7] = np.nan
    assert_close(ne.srgb_to_lab(colors, channel_axis=1), expected, share)

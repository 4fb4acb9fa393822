"""What the automatic thresholds promise."""

import numpy as np
import pytest
from reference import (
    KERNELS,
    METHODS,
    SMOOTHING,
    curve_count,
    disk,
    distance_from,
    encloses,
    noise,
    overlap,
)
from scipy import ndimage
from skimage import data

import napari_edges as ne


@pytest.mark.parametrize(
    "kernel", [k for k in KERNELS if k != "forward"] + [ne.Deriche(5)], ids=str
)
def test_noise_alone_is_not_marked(kernel):
    random = np.random.default_rng(1)
    for image, options in [
        (noise(256, 256), {}),
        (noise(256, 256), {"spacing": (1, 3), "mode": "reflect"}),
        (noise(256, 256, 5), {"channel_axis": 2}),
        (noise(256, 256, 1).repeat(3, axis=2), {"channel_axis": 2}),
        (noise(2, 256, 256), {}),
        *((random.poisson(mean, (256, 256)), {}) for mean in (1, 3, 100)),
    ]:
        assert ne.edges(image, kernel, **options).mean() < 0.001


@pytest.mark.parametrize("kernel", [k for k in KERNELS if k != "forward"], ids=str)
def test_noise_in_a_volume_is_not_marked(kernel):
    assert ne.edges(noise(64, 96, 96), kernel).mean() < 0.001


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", [ne.Deriche, ne.ShenCastan, ne.Gaussian])
def test_a_faint_disk_is_found(kind, seed):
    image = 1.5 * disk(60, 256) + noise(256, 256, seed=seed)
    outline = ne.edges(image, kind(3))
    off = np.abs(distance_from((127.7, 128.15), image.shape) - 60)
    assert ndimage.binary_dilation(outline, iterations=3)[off < 0.5].mean() > 0.9
    assert (off[outline] < 4).mean() > 0.9


def test_a_small_drawing_between_the_sampled_points_is_found():
    image = np.zeros((3000, 3000), np.uint8)
    image[1510:1520, 1510:1520] = 40
    outline = ne.edges(image)
    assert curve_count(outline) == 1
    assert encloses(outline, (1515, 1515))


@pytest.mark.parametrize("kernel", [*SMOOTHING, "sobel", "lagrange"], ids=str)
def test_gain_offset_and_dtype_change_nothing(kernel):
    image = data.coins()
    expected = ne.edges(image, kernel)
    assert 0.02 < expected.mean() < 0.2
    for variant in [
        image.astype("u2") * 4 + 60_000,
        image.astype("f4") / 2 + 1000,
        image.astype("i8") * 3 - 77,
        image.astype("f2"),
        image / 255,
        image * 1e-20 + 1e-18,
    ]:
        np.testing.assert_array_equal(ne.edges(variant, kernel), expected)


@pytest.mark.parametrize("method", METHODS)
def test_a_corner_gives_one_map_in_every_dtype(method):
    corner = np.pad(np.ones((12, 12)), (0, 12))
    expected = ne.edges(corner, method=method)
    assert encloses(expected[::-1, ::-1], (20, 20))
    for dtype in ["?", "u1", "u2", "i4", "i8", "f2", "f4"]:
        np.testing.assert_array_equal(ne.edges(corner.astype(dtype), method=method), expected)


def test_texture_is_not_taken_for_noise():
    assert 0.1 < ne.edges(data.gravel()).mean() < 0.3
    for period in (8, 10, 15, 30):
        grating = np.sin(2 * np.pi * (np.arange(240) + 0.2) / period) + np.zeros((200, 1))
        assert ne.edges(grating)[100, 30:210].sum() == 2 * (180 / period)


def test_blank_padding_does_not_set_the_scale():
    image = data.coins()
    inner = np.s_[10:-10, 10:-10]
    padded = ne.edges(np.pad(image, 150))[150:-150, 150:-150]
    assert overlap(padded[inner], ne.edges(image)[inner]) > 0.85


def test_hot_pixels_do_not_set_the_scale():
    image = data.coins().astype(np.uint16)
    spoiled = image.copy()
    spoiled[[0, 151, 200], [0, 192, 40]] = 65535
    assert overlap(ne.edges(spoiled), ne.edges(image)) > 0.9


def test_a_mask_sets_the_scale_however_small_it_is():
    image = 100 * noise(1500, 1500)
    image[700:764, 700:764] = disk(12) + noise(64, 64) / 20
    mask = np.zeros(image.shape, bool)
    mask[712:752, 712:752] = True
    assert encloses(ne.edges(image, mask=mask), (732, 732))


def test_each_frame_has_its_own_mask():
    movie, masks = np.stack([data.coins()] * 2), np.zeros((2, 303, 384), bool)
    masks[0, :100], masks[1, 150:, 200:] = True, True
    high = ne.thresholds(movie, mask=masks, axes=(1, 2))[1]
    assert high.ravel().tolist() == [ne.thresholds(movie[0], mask=mask)[1] for mask in masks]


def test_a_stack_can_share_its_thresholds():
    movie = data.coins() * np.array([1, 0, 0.01])[:, None, None]
    each, once = (ne.edges(movie, axes=(1, 2), threshold_scope=s) for s in ["image", "stack"])
    np.testing.assert_array_equal(each[2], each[0])
    assert once[0].any()
    assert not once[1:].any()

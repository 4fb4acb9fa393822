"""`snap`, on shapes whose outline is known, and its promises on any labels."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage
from skimage.measure import label

import napari_edges as ne


def ball(center, radius, shape):
    return radius - np.linalg.norm(np.indices(shape).T - center, axis=-1).T


def photographed(depth, noise=0.05):
    image = ndimage.gaussian_filter(np.clip(depth + 0.5, 0, 1), 1.5)
    return image + np.random.default_rng(0).normal(0, noise, depth.shape)


def iou(first, second):
    return (first & second).sum() / (first | second).sum()


DEPTH = ball((40.3, 44.6), 30, (80, 90))
DISK = DEPTH > 0


@pytest.mark.parametrize("rough", [np.roll(DISK, 2, 0), DEPTH > 2, DEPTH > -2])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_disk_that_is_two_pixels_off(rough, sign):
    assert iou(ne.snap(rough, sign * photographed(DEPTH)) > 0, DISK) > 0.985


@pytest.mark.parametrize("step", [1, 2])
def test_a_ball_also_in_deep_voxels(step):
    depth = ball((20.3, 19.6, 20.1), 14, (40, 40, 40))
    truth, image = depth[::step] > 0, photographed(depth)[::step]
    moved = ne.snap(np.roll(truth, 2, 2), image, axes=(0, 1, 2), spacing=(step, 1, 1))
    assert iou(moved > 0, truth) > 0.96


def test_colors_of_one_brightness():
    image = np.stack([photographed(DEPTH), 1 - photographed(DEPTH)])
    assert iou(ne.snap(np.roll(DISK, 2, 0), image, channel_axis=0) > 0, DISK) > 0.985


def test_distance_is_how_far_a_border_can_go():
    rough, image = DEPTH > 8, photographed(DEPTH)
    assert iou(ne.snap(rough, image) > 0, rough) > 0.98
    assert iou(ne.snap(rough, image, distance=10) > 0, DISK) > 0.98
    assert_array_equal(ne.snap(rough, image, distance=0), rough)


def test_the_border_between_touching_objects_moves_and_opens_no_gap():
    columns = np.indices(DISK.shape)[1]
    image = photographed(DEPTH) + photographed(np.minimum(DEPTH, columns - 44.5), 0)
    moved = ne.snap(DISK * (5 + (columns > 46)), image)
    inner = DEPTH > 4
    assert np.mean(moved[inner] == 5 + (columns > 44)[inner]) > 0.995
    assert moved[inner].all()


@pytest.mark.parametrize("seed", range(12))
def test_no_object_vanishes_merges_falls_apart_or_goes_far(seed):
    random, shape = np.random.default_rng(seed), (14, 20, 22) if seed % 4 == 0 else (50, 60)
    smooth = ndimage.gaussian_filter(
        random.normal(size=(3, *shape)), 2, axes=range(1, len(shape) + 1)
    )
    labels = (smooth[0] > 0) * np.where(smooth[1] > 0, 3, 2**40)
    labels.flat[random.integers(labels.size, size=3)] = 7, 8, 9
    moved = ne.snap(labels, smooth[2], axes=range(len(shape)))
    for number in np.unique(labels[labels > 0]):
        before, after = labels == number, moved == number
        assert label(after).max() == label(before).max()
        assert ndimage.distance_transform_edt(~before)[after].max() <= 3.5


def test_the_inputs_are_left_alone():
    rough, image = np.int32(np.roll(DISK, 2, 0)), np.float32(photographed(DEPTH))
    rough.flags.writeable = image.flags.writeable = False
    assert not np.shares_memory(ne.snap(rough, image), rough)


@pytest.mark.parametrize(
    ("labels", "image", "options", "expected"),
    [
        (photographed(DEPTH), DISK, {}, "whole numbers"),
        (DISK[1:], DEPTH, {}, "shape"),
        (DISK, DEPTH, {"distance": -1}, "distance"),
    ],
)
def test_errors(labels, image, options, expected):
    with pytest.raises(ne.InputError, match=expected):
        ne.snap(labels, image, **options)

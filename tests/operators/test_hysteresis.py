"""Hysteresis against labeling."""

import numpy as np
import pytest
from reference import noise
from scipy import ndimage

import napari_edges as ne


def by_labeling(strength, low, high):
    labels, _ = ndimage.label(strength > low, np.ones((3,) * strength.ndim))
    return np.isin(labels, labels[strength > high])


@pytest.mark.usefixtures("small_slabs")
@pytest.mark.parametrize(
    ("shape", "low"), [((500,), -0.0), ((150, 131), 0.25), ((40, 21, 19), 1.25)]
)
@pytest.mark.parametrize("dtype", ["f4", "f8", ">f2"])
def test_equals_labeling(shape, low, dtype):
    strength = noise(*shape).astype(dtype)
    np.testing.assert_array_equal(
        ne.hysteresis(strength, low, 2.5), by_labeling(strength, low, 2.5)
    )


def test_frames_do_not_connect_and_have_their_own_thresholds():
    strength, high = np.abs(noise(30, 4, 25)), np.array([[1.5], [2], [3], [9]])
    result = ne.hysteresis(strength, 0.9, high, axes=(0, 2))
    for frame in range(4):
        np.testing.assert_array_equal(
            result[:, frame], by_labeling(strength[:, frame], 0.9, high[frame])
        )


def test_a_weak_line_of_a_million_pixels_is_kept_by_its_strong_end():
    snake = np.zeros((1501, 1500), np.uint8)
    snake[::2] = snake[1::4, -1] = snake[3::4, 0] = 1
    assert not ne.hysteresis(snake, 0, 1).any()
    snake[-1, -1] = 2
    np.testing.assert_array_equal(ne.hysteresis(snake, 0, 1), snake > 0)


def test_a_solid_area_larger_than_the_stack_is_kept():
    strength = np.ones((1200, 1000), np.float32)
    strength[-1, -1] = 2
    assert ne.hysteresis(strength, 0.5, 1.5).all()


def test_missing_pixels_are_neither_kept_nor_bridges():
    strength = np.ma.masked_equal([3, np.inf, 9, np.nan, 3, 0, 9, 7, 3], 7)
    assert np.flatnonzero(ne.hysteresis(strength, 2, 6)).tolist() == [2, 6]


def test_equal_is_not_above():
    assert ne.hysteresis(np.float32([0.3, 0.7, 0.4]), 0.3, 0.6).tolist() == [False, True, True]

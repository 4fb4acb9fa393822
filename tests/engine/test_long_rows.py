"""Rows long enough for the loops' widest steps, with every kind of remainder."""

import numpy as np
import pytest
from reference import MODES, assert_close, correlate_along, noise
from scipy import ndimage

import napari_edges as ne
from napari_edges.engine.source import PIXEL_TYPES


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("sigma", [0.2, 0.7, 1.9, 3, 7])
def test_gaussian_derivatives_are_their_masks_applied_in_turn(sigma, mode):
    kernel = ne.Gaussian(sigma)
    for shape in [(41, 94), (42, 207), (43, 280)]:
        image = noise(*shape) + 5
        found = [ne.smooth(image, kernel, mode=mode), *ne.gradient(image, kernel, mode=mode)]
        found.append(ne.laplacian(image, kernel, mode=mode))
        expected = {}
        for orders in [(0, 0), (1, 0), (0, 1), (2, 0), (0, 2)]:
            ((down, across),) = kernel._profiles(orders, (1.0, 1.0))
            rows = correlate_along(image, across, 1, mode)
            expected[orders] = correlate_along(rows, down, 0, mode)
        expected[2, 0] += expected.pop((0, 2))
        for actual, wanted in zip(found, expected.values(), strict=True):
            assert_close(actual, wanted, 1e-11)


@pytest.mark.parametrize("dtype", PIXEL_TYPES, ids=str)
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_every_type_is_read_from_interleaved_channels(dtype, channels):
    lowest, highest = (
        (-(2**20), 2**20) if dtype.kind == "f" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    )
    for width in (15, 16, 17, 33, 50):
        values = np.random.default_rng(width).uniform(lowest, 0.99 * highest, (3, width, channels))
        image = values.astype(dtype)
        expected = ndimage.correlate1d(image.astype(float), [-0.5, 0, 0.5], 1, mode="nearest")
        assert_close(ne.gradient(image, "lagrange", channel_axis=2)[1], expected, 1e-6)

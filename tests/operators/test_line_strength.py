"""The ridge filter, against what it has to be on drawn shapes."""

import dask.array as da
import numpy as np
import pytest
import shapes

import napari_edges as ne
from napari_edges.lazy.tiling import BLOCK_SIDES

MIDDLE = 40, 40


@pytest.mark.parametrize("width", [3, 4, 6, 8, 12])
def test_it_is_about_the_contrast_at_any_width_and_angle(width):
    for degrees in (0, 20, 45):
        image = 7 + 50 * shapes.bar(degrees, MIDDLE, width, (81, 81))
        assert ne.line_strength(image, width=(2, 12))[MIDDLE] == pytest.approx(50, rel=0.15)
        assert ne.line_strength(-image, width=(2, 12))[MIDDLE] == pytest.approx(50, rel=0.15)
        assert ne.line_strength(image, polarity="dark")[20:60, 20:60].max() < 0.5


def test_steps_and_blobs_give_next_to_nothing():
    y, x = np.indices((81, 81)) - 40
    for degrees in (0, 20, 45):
        step = shapes.half_plane(degrees, MIDDLE, y.shape)
        assert ne.line_strength(step)[20:60, 20:60].max() < 0.01
    for sigma in (1.5, 3, 5):
        blob = np.exp(-(y * y + x * x) / (2 * sigma**2))
        assert ne.line_strength(blob, polarity="bright").max() < 0.06


@pytest.mark.parametrize("axis", [(1, 0, 0), (0, 0, 1), (1, 2, 2)])
def test_in_a_volume_it_brings_out_tubes_and_not_sheets_or_blobs(axis):
    places = np.moveaxis(np.indices((41, 41, 41)) - 20, 0, -1)
    along = places @ (np.array(axis) / np.linalg.norm(axis))
    square = (places**2).sum(axis=-1)
    tube = np.clip(3.5 - np.sqrt(abs(square - along**2)), 0, 1)
    assert ne.line_strength(tube)[20, 20, 20] == pytest.approx(1, rel=0.2)
    for other in (np.clip(3.5 - abs(along), 0, 1), np.exp(-square / 18)):
        assert ne.line_strength(other, polarity="bright")[12:29, 12:29, 12:29].max() < 0.1


def test_a_lazy_image_has_one_polarity_for_all_its_blocks():
    image = np.zeros((40, 2 * BLOCK_SIDES[2] ** 2 // 40), np.float32)
    image[18:22, :100], image[18:22, 200:] = 1, -1
    lazy = ne.line_strength(da.from_array(image, (40, 4096))).compute()
    np.testing.assert_allclose(lazy, ne.line_strength(image, polarity="dark"), atol=1e-5)

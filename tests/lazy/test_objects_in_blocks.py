"""Objects and their table, block by block, against those of the whole frame."""

import dask.array as da
import numpy as np
import pandas
import pytest
from napari.components import ViewerModel
from numpy.testing import assert_array_equal
from reference import distance_from, noise
from scipy import ndimage
from skimage import data
from skimage.segmentation import find_boundaries

import napari_edges as ne
from napari_edges.engine.objects import sampling
from napari_edges.operators.segmentation import lazy_objects

pytestmark = pytest.mark.usefixtures("small_blocks")


@pytest.fixture(autouse=True)
def _narrow_margins(monkeypatch):
    monkeypatch.setattr(lazy_objects, "MARGINS", {1: 30, 2: 30, 3: 9})
    monkeypatch.setattr(sampling, "TILE_SIDES", {1: 64, 2: 64, 3: 20})


def crowd(shape, count, radius):
    centers = np.random.default_rng(0).random((count, len(shape))) * shape
    inside = np.min([distance_from(center, shape) for center in centers], axis=0) < radius
    return np.float32(ndimage.gaussian_filter(1.0 * inside, 0.8) + 0.03 * noise(*shape))


CROWD = crowd((250, 290), 110, 7)
NEAREST = ndimage.distance_transform_edt(noise(330, 650) < 2.3, None, False, True)
GRAINS = find_boundaries(1000 * NEAREST[0] + NEAREST[1]) + 0.05 * noise(330, 650, seed=1)
CASES = {
    "crowd": (CROWD, {}),
    "selected": (CROWD, {"min_size": 140, "max_size": 170, "border": "drop"}),
    "color movie": (
        np.stack([[CROWD, -CROWD], [CROWD[::-1], 0 * CROWD]], axis=1).transpose(2, 1, 3, 0),
        {"axes": (0, 2), "channel_axis": 3},
    ),
    "masked": (np.ma.masked_where(distance_from((120, 120), CROWD.shape) < 6, CROWD), {}),
    "volume": (crowd((40, 50, 80), 25, 4), {}),
    "basins": (GRAINS, {"objects": "basins"}),
    "cells": (GRAINS, {"objects": "cells"}),
}


@pytest.mark.parametrize("case", CASES)
def test_blocks_give_the_objects_of_the_whole(case, monkeypatch):
    image, options = CASES[case]
    if case == "cells":  # Their walls are compared with all within several diameters.
        monkeypatch.setitem(lazy_objects.MARGINS, 2, 80)
    lazy = ne.watershed(da.from_array(image, 70, asarray=False), **options)
    assert lazy.npartitions > 4
    found, expected = lazy.compute(), ne.watershed(image, **options)
    assert found.max() == expected.max() > 15
    assert np.mean(found != expected) < 1e-3


def test_an_object_wider_than_the_margin_is_counted_once():
    image = CROWD.copy()
    image[90:150, 20:270], image[105:135, 30:260] = 0, 1
    labels = ne.watershed(da.from_array(image, 70), objects="bright", split=0).compute()
    assert len(np.unique(labels[108:132, 33:257])) == 1
    assert labels[120, 140]


def test_a_large_object_is_estimated_from_an_overview():
    image = 1.0 * (distance_from((130, 150), (260, 300)) < 50) + 0.05 * noise(260, 300)
    assert_array_equal(ne.watershed(da.from_array(image, 70)), ne.watershed(image))


def test_the_table_adds_up_across_blocks():
    image = data.astronaut()[:100, :120]
    labels = 1000 * ne.watershed(image, channel_axis=-1, objects="basins")
    found = ne.measure(da.from_array(labels, 30), image, channel_axis=-1, spacing=(2, 1))
    expected = ne.measure(labels, image, channel_axis=-1, spacing=(2, 1))
    pandas.testing.assert_frame_equal(found, expected)


def test_tiles_to_look_at_agree_on_the_objects_that_they_share(monkeypatch):
    monkeypatch.setattr("napari_edges.lazy.tiles._TILE_SIDES", {2: 50})
    monkeypatch.setitem(lazy_objects.MARGINS, 2, 50)
    viewer = ViewerModel()
    with pytest.warns(UserWarning, match="approximate"):
        layer = ne.apply(viewer, viewer.add_image(da.from_array(CROWD, 70)), "watershed")
    shown, expected = np.asarray(layer.data), ne.watershed(CROWD)
    assert np.mean((shown > 0) != (expected > 0)) < 1e-3
    for label in range(1, expected.max() + 1):
        assert (
            np.unique(shown[expected == label], return_counts=True)[1].max()
            > 0.9 * (expected == label).sum()
        )
    assert np.mean(np.asarray(ne.exact(layer)) != expected) < 1e-3

"""The kinds of objects, their size, and what must not matter."""

import numpy as np
import pytest
import shapes
from numpy.testing import assert_array_equal
from reference import distance_from, noise
from scipy import ndimage
from scipy.spatial import KDTree
from skimage import data
from skimage.segmentation import find_boundaries

import napari_edges as ne
from napari_edges.core.operator import collecting_chosen


def matched(labels, truth, least=0.8):
    """How many objects of `truth` have one in `labels` at that intersection over union."""
    counts = np.zeros((truth.max() + 1, labels.max() + 1))
    np.add.at(counts, (truth, labels), 1)
    unions = counts.sum(axis=0) + counts.sum(axis=1)[:, None] - counts
    return int(((counts / np.maximum(unions, 1))[1:, 1:] >= least).sum())


def assert_finds(labels, truth, least=0.8):
    assert (labels.max(), matched(labels, truth, least)) == (truth.max(), truth.max())


def balls(centers, radius, shape, spacing=None):
    away = np.array([distance_from(c, shape, spacing or (1,) * len(shape)) for c in centers])
    return np.where(away.min(axis=0) < radius, away.argmin(axis=0) + 1, 0), away.min(axis=0)


def photographed(values, level=0.03):
    return ndimage.gaussian_filter(1.0 * values, 0.8) + level * noise(*values.shape)


def grains(shape, pitch, spacing=1):
    """A tiling, and its walls."""
    places = np.indices(shape).reshape(len(shape), -1).T * spacing
    grid = np.indices(np.multiply(shape, spacing) // pitch).reshape(len(shape), -1).T
    centers = (grid + 0.5 + 0.14 * noise(*grid.shape)) * pitch
    truth = KDTree(centers).query(places)[1].reshape(shape) + 1
    return truth, find_boundaries(truth)


def estimated(image, **options):
    with collecting_chosen() as chosen:
        labels = ne.watershed(image, **options)
    return labels, chosen["diameter"]


@pytest.mark.parametrize(("diameter", "side"), [(9, 60), (30, 150), (90, 330), (380, 1150)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_size_and_the_side_are_estimated(diameter, side, sign):
    centers = np.multiply([(0.25, 0.3), (0.7, 0.22), (0.6, 0.72)], side)
    truth, _ = balls(centers, diameter / 2, (side, side))
    labels, found = estimated(photographed(sign * (truth > 0), 0.1))
    assert found == pytest.approx(diameter, rel=0.15)
    assert_finds(labels, truth, 0.75)


def test_each_frame_of_a_movie_has_its_own_size():
    movie = np.stack([shapes.disk(radius, (30, 30), (60, 60)) for radius in (8, 20)])
    assert estimated(movie, axes=(1, 2))[1] == pytest.approx([16, 40], rel=0.1)


@pytest.mark.parametrize("objects", ["auto", "cells"])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("pitch", [16, 60])
def test_cells_between_thin_walls(objects, sign, pitch):
    truth, walls = grains((240, 240), pitch)
    light = np.linspace(0.4, 1, 240)
    labels = ne.watershed(photographed(light * (1 + 0.5 * sign * walls), 0.02), objects=objects)
    assert labels.all()
    assert_finds(labels, truth, 0.7)


def test_cells_from_seeds_and_in_color():
    truth, walls = grains((90, 120), 30)
    image = np.stack([photographed(walls), 1 - photographed(walls), 0 * walls], axis=-1)
    seeds = ndimage.center_of_mass(truth > 0, truth, range(1, 13))
    options = {"objects": "cells", "channel_axis": -1}
    assert np.mean(ne.watershed(image, seeds=seeds, **options) == truth) > 0.95
    assert set(ne.watershed(image, seeds=seeds[:2], **options).flat) == {1, 2}
    some = ne.watershed(image, seeds=seeds[5:6], add_automatic=True, **options)
    assert_finds(some, truth)
    assert np.mean((some == 1) == (truth == 6)) > 0.99


@pytest.mark.parametrize("objects", ["auto", "cells"])
def test_cells_in_deep_voxels(objects):
    truth, walls = grains((24, 72, 72), 24, (2, 1, 1))
    assert_finds(ne.watershed(photographed(walls), objects=objects, spacing=(2, 1, 1)), truth, 0.7)


def test_touching_balls_in_deep_voxels():
    centers = [(8, 16, 16), (8, 16, 37), (14, 32, 27), (16, 50, 50)]
    truth, _ = balls(centers, 11.5, (24, 66, 66), (2.5, 1, 1))
    labels, diameter = estimated(photographed(truth > 0), spacing=(2.5, 1, 1))
    assert diameter == pytest.approx(23, rel=0.3)
    assert_finds(labels, truth)


@pytest.mark.parametrize("planes", [1, 3])
def test_a_thin_volume_has_the_objects_of_its_planes(planes):
    truth = np.stack([balls([(20, 20), (20, 42), (55, 50)], 12, (75, 75))[0]] * planes)
    assert_finds(ne.watershed(photographed(truth > 0), axes=(0, 1, 2)), truth)


@pytest.mark.parametrize("level", [0, 2])
def test_a_faint_wall_parts_basins_beside_a_high_one(level):
    relief = np.zeros((60, 90))
    relief[:, 29:32], relief[:, 59:62] = 200, 40
    labels = ne.watershed(relief + level * noise(60, 90), objects="basins")
    assert_finds(labels, np.tile(np.arange(90) // 30 + 1, (60, 1)), 0.9)
    assert ne.watershed(relief, objects="basins", sensitivity=0.2).max() == 2


def test_sensitivity_moves_the_faintest_object_that_is_found():
    heights = np.array([1, 1, 1, 0.4, 0.2, 0.07, 0.035])
    truth, _ = balls([(20, 20 + 36 * n) for n in range(7)], 11, (40, 256))
    image = photographed(np.r_[0, heights][truth], 0.002)
    counts = [ne.watershed(image, sensitivity=each).max() for each in (0, 0.15, 0.35, 1, 2, 4)]
    assert counts == [0, 3, 4, 5, 6, 7]


def test_nucleoli_split_no_nucleus_and_are_filled_on_request():
    centers = np.array([(60, 70), (130, 165)])
    truth, _ = balls(centers, 45, (200, 240))
    spots = (centers[:, None] + [(-18, -8), (10, 20), (16, -17)]).reshape(-1, 2)
    nucleoli = balls(spots, 8, truth.shape)[0] > 0
    image = photographed((truth > 0) & ~nucleoli)
    assert_finds(ne.watershed(image), truth, 0.98)
    assert_finds(ne.watershed(image, fill_holes=False), truth * ~nucleoli, 0.98)


@pytest.mark.parametrize("options", [{}, {"diameter": 32}])
@pytest.mark.parametrize("shaded", [True, False])
def test_packed_spheres(options, shaded):
    centers = [(30 + 26 * row, 30 + 30 * n + 15 * (row % 2)) for row in range(6) for n in range(6)]
    truth, away = balls(centers, 17.5 if shaded else 15, (190, 225))
    values = np.sqrt(np.maximum(1 - (away / 18.5) ** 2, 0)) if shaded else 1
    assert_finds(ne.watershed(photographed(values * (truth > 0)), **options), truth, 0.6)


def test_a_given_least_size_wins_over_the_diameter():
    image = shapes.disk(20, (30, 30), (60, 90)) + shapes.disk(3, (30, 75), (60, 90))
    assert [ne.watershed(image, diameter=40, min_size=n).max() for n in (None, 10)] == [1, 2]


@pytest.mark.parametrize("sensitivity", [1, 4])
def test_a_large_object_hides_no_small_ones(sensitivity):
    disks = {(90, 90): 70, (40, 215): 25, (120, 215): 10, (200, 215): 6, (220, 60): 4}
    truth = sum(n * balls([c], r, (256, 256))[0] for n, (c, r) in enumerate(disks.items(), 1))
    assert_finds(ne.watershed(photographed(truth > 0), sensitivity=sensitivity), truth, 0.7)


GRID = (np.indices((4, 4)).reshape(2, -1).T + 0.5) * 64


def test_a_far_brighter_object_or_many_hot_pixels_hide_no_others():
    truth, _ = balls(GRID, 20, (256, 256))
    assert_finds(ne.watershed(photographed((truth > 0) * np.where(truth == 6, 25, 1))), truth)
    image = photographed(truth > 0)
    image[3::29, 5::31] = 40
    assert_finds(ne.watershed(image), truth)


def test_one_textured_object_is_one():
    truth, _ = balls([(120, 130)], 75, (240, 260))
    grain = ndimage.gaussian_filter(noise(240, 260), 2)
    image = ndimage.gaussian_filter(1.0 * truth, 4) * (1 + 0.25 * grain / grain.std())
    assert_finds(ne.watershed(image), truth)


def test_a_mask_keeps_its_foreground():
    truth, _ = balls((np.indices((8, 8)).reshape(2, -1).T + 0.5) * 32, 17, (256, 256))
    assert_finds(ne.watershed(truth > 0), truth)
    half = np.indices((90, 120))[1] < 60
    assert_array_equal(ne.watershed(half), half)


def test_a_seed_leaves_distant_objects_as_they_were():
    for seed in range(12):
        image = (balls(GRID, 20, (256, 256))[0] > 0) + 0.03 * noise(256, 256, seed=seed)
        seeded = ne.watershed(image, seeds=[(224, 224)], add_automatic=True)
        assert np.mean((seeded > 0) != (ne.watershed(image) > 0)) < 1e-3


def test_a_seed_on_a_bright_background_swallows_no_object():
    truth, _ = balls([(30, 30), (30, 90)], 12, (60, 120))
    image = photographed((truth > 0) + np.linspace(0, 0.5, 120))
    labels = ne.watershed(image, seeds=[(30, 30), (30, 90), (5, 115)])
    assert matched(labels, truth, 0.9) == 2
    assert (labels == 3).mean() > 0.8


def assert_same_but_for_borders(labels, expected):
    assert labels.max() == expected.max()
    sure = ~find_boundaries(labels) & ~find_boundaries(expected)
    pairs = np.unique([labels[sure], expected[sure]], axis=1)
    assert len(set(pairs[0])) == len(set(pairs[1])) == pairs.shape[1]


TIED = np.kron(
    np.indices((5, 6)).sum(axis=0) % 3 > 0, shapes.disk(10.5, (9.5, 9.5), (20, 20)) > 0.5
)
SCENES = {
    "coins": data.coins(),
    "tissue": data.immunohistochemistry()[:200, :261],
    "large": np.tile(data.coins(), (2, 2))[:, :715],
    "equal disks that touch": np.pad(TIED, 5),
    "grains": grains((90, 121), 20)[1],
    "noise": ndimage.gaussian_filter(noise(80, 91), 2),
}


@pytest.mark.parametrize("scene", SCENES)
@pytest.mark.parametrize("objects", ["auto", "cells", "basins"])
def test_a_turned_image_has_the_same_objects(scene, objects):
    image = SCENES[scene]
    options = {"objects": objects, "channel_axis": 2 if image.ndim == 3 else None}
    expected = ne.watershed(image, **options)
    for turn in (np.flipud, np.fliplr, lambda array: array.swapaxes(0, 1)):
        assert_same_but_for_borders(ne.watershed(turn(image), **options), turn(expected))


def test_blank_images_have_no_cells():
    for objects in ("cells", "basins"):
        assert_array_equal(ne.watershed(np.ones((20, 30)), objects=objects), 0)


@pytest.mark.parametrize(
    "options", [{"diameter": 0}, {"sensitivity": -1}, {"fill_holes": "no"}, {"split": 2}], ids=str
)
def test_refusals_name_the_parameter(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        ne.watershed(noise(5, 6), **options)

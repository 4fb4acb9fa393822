"""Objects and their table against known geometry."""

import tracemalloc

import numpy as np
import pytest
import shapes
from reference import KERNELS, distance_from, noise
from scipy import ndimage
from skimage import data
from skimage.measure import regionprops_table

import napari_edges as ne


def disks(*placed, shape=(60, 90)):
    return np.max(
        [height * shapes.disk(radius, (y, x), shape) for y, x, radius, height in placed], axis=0
    )


def from_edges(image, **options):
    layout = {key: options[key] for key in options.keys() & {"axes", "spacing", "channel_axis"}}
    return ne.regions(ne.edges(image, **layout), image, **options)


def sizes(labels):
    return np.bincount(labels.ravel())[1:].tolist()


both_ways = pytest.mark.parametrize("find", [from_edges, ne.watershed])


@both_ways
def test_a_small_disk_has_its_area_in_gray_and_color(find):
    for y, x in 20 + noise(10, 2):
        disk = shapes.disk(10, (y, x), (40, 40))
        color = np.stack([disk, 1 - disk], axis=1)
        for labels in [find(disk), find(60_000 - 500 * disk), find(color, channel_axis=1)]:
            assert labels.dtype == np.int32
            assert sizes(labels) == pytest.approx([np.pi * 100], rel=0.03)


@pytest.mark.parametrize("kernel", KERNELS, ids=str)
def test_watershed_takes_any_kernel(kernel):
    image = disks((30, 40, 15, 1)) + noise(60, 90) / 20
    assert sizes(ne.watershed(image, kernel)) == pytest.approx([np.pi * 225], rel=0.03)


@both_ways
def test_a_ball_in_deep_voxels(find):
    labels = find(shapes.ball(15, (10.2, 24.7, 25.1), (21, 50, 50), 2), spacing=(2, 1, 1))
    (row,) = ne.measure(labels, spacing=(2, 1, 1)).itertuples()
    assert row.volume == pytest.approx(4 / 3 * np.pi * 15**3, rel=0.03)
    assert row.perimeter == pytest.approx(4 * np.pi * 15**2, rel=0.03)
    assert (row.centroid_z, row.centroid_x) == pytest.approx((20.4, 25.1), abs=0.2)


@both_ways
def test_objects_are_selected_by_size_and_border(find):
    image = disks((30, 20, 12, 1), (30, 50, 6, 1), (2, 75, 10, 1))
    cut, large, small = sizes(find(image))
    assert cut == pytest.approx(shapes.disk(10, (2, 75), (60, 90)).sum(), rel=0.05)
    assert sizes(find(image, border="drop")) == [large, small]
    assert sizes(find(image, min_size=small + 1, max_size=large - 1)) == [cut]


@both_ways
def test_frames_are_independent_and_may_hold_nothing(find):
    image = disks((30, 20, 12, 1), (30, 60, 9, 0.6))
    movie = np.stack(
        [image, 0 * image + 0.7, noise(60, 90), image * np.nan, image[::-1] * 1e-20], axis=1
    )
    labels = find(movie, axes=(0, 2))
    assert labels.max(axis=(0, 2)).tolist() == [2, 0, 0, 0, 2]
    assert np.array_equal(labels[:, 0], find(image))
    assert ne.measure(labels, movie, axes=(0, 2))["frame"].tolist() == [0, 0, 4, 4]


@both_ways
@pytest.mark.parametrize("shape", [(1,), (9,), (1, 1), (1, 8), (2, 8, 8)])
def test_tiny_images_give_an_empty_table_with_its_columns(find, shape):
    image = np.ones(shape, np.uint8)
    table = ne.measure(find(image), image)
    assert table.empty
    assert table.dtypes.equals(ne.measure(image, image).dtypes)


def test_regions_close_gaps_and_ignore_what_encloses_nothing():
    outline = ne.edges(disks((30, 30, 20, 1)) + disks((30, 30, 5, 1)))
    whole = ne.regions(outline)
    assert np.array_equal(whole, ndimage.binary_fill_holes(outline))
    outline[28:32, :20], outline[30, 50:80] = False, True
    assert sizes(ne.regions(outline, min_size=200)) == []
    assert sizes(ne.regions(outline, max_gap=4)) == pytest.approx(sizes(whole), rel=0.02)


def test_regions_keep_cells_apart():
    grains = np.kron([[1, 4, 2], [6, 3, 7]], np.ones((25, 30)))
    outline = ne.edges(grains, "sobel")
    labels = ne.regions(outline, grains, fill=False, max_gap=2)
    assert sizes(labels) == pytest.approx([750] * 6, rel=0.05)
    assert len(np.unique(labels[12::25, 15::30])) == 6


def test_a_background_cut_in_two_is_no_object():
    image = shapes.bar(0, (30, 40), 20, (60, 90))
    assert sizes(from_edges(image)) == pytest.approx([20 * 60], rel=0.06)


def test_touching_objects_are_split_unless_told_not_to():
    pair = disks((30, 30, 14, 1), (30, 55, 14, 1))
    assert sizes(ne.watershed(pair)) == pytest.approx([pair.sum() / 2] * 2, rel=0.04)
    assert ne.watershed(pair, split=0).max() == 1
    assert ne.watershed(pair, objects="dark")[30, 30] == 0


def test_coins_under_uneven_light():
    assert ne.watershed(data.coins(), min_size=100).max() == 24


def test_a_hot_pixel_hides_no_object():
    clean = disks((30, 30, 12, 100)) + noise(60, 90)
    hot = clean.copy()
    hot[5, 70] = 65535
    assert np.array_equal(ne.watershed(hot), ne.watershed(clean))
    assert np.argwhere(ne.threshold(hot) != ne.threshold(clean)).tolist() == [[5, 70]]


def test_missing_pixels_cost_an_object_only_themselves():
    image = disks((30, 30, 12, 1))
    whole = ne.watershed(image)
    image[28:32, 28:32] = image[5:9, 70:74] = np.nan
    assert np.array_equal(ne.watershed(image), whole * ~np.isnan(image))


@pytest.mark.parametrize("level", [0, 1])
def test_a_ramp_is_no_object(level):
    y, x = np.indices((60, 90))
    assert not ne.watershed(x + 0.3 * y + level * noise(60, 90)).any()


def test_one_point_is_a_seed():
    image = disks((30, 20, 12, 1), (30, 60, 9, 1))
    assert ne.watershed(image, seeds=(30, 60))[30, [20, 60]].tolist() == [0, 1]


def test_seeds_choose_and_correct_objects():
    image = disks((20, 20, 12, 1), (20, 41, 12, 1), (45, 70, 9, 0.08), (12, 75, 8, 1))
    places = np.s_[[20, 20, 45, 12], [20, 41, 70, 75]]
    assert (ne.watershed(image)[places] > 0).tolist() == [True, True, False, True]
    assert ne.watershed(image, seeds=[(20, 41), (20.2, 19)])[places].tolist() == [2, 1, 0, 0]
    corrected = ne.watershed(image, seeds=[(20, 30), (45, 70)], add_automatic=True)
    assert corrected[places].tolist()[:3] == [1, 1, 2]
    assert corrected[12, 75] == 3
    assert sizes(corrected)[1] == pytest.approx(np.pi * 81, rel=0.03)
    painted = np.zeros(image.shape, np.uint8)
    painted[0, 0], painted[12, 75] = 3, 7
    everything = ne.watershed(disks((12.3, 75.2, 8, 1)), seeds=painted)
    assert np.unique(everything).tolist() == [3, 7]
    assert (everything == 7).sum() == pytest.approx(np.pi * 64, rel=0.03)


def test_planes_are_joined_into_objects():
    balls = sum(distance_from(c, (12, 40, 70), (3, 1, 1)) < 11 for c in [(4, 20, 18), (7, 20, 50)])
    labels = ne.watershed(balls, axes=(1, 2), join_planes=True)
    assert labels.max() == 2
    assert np.mean(labels == ndimage.label(balls)[0]) > 0.995


def test_the_table_agrees_with_scikit_image():
    image, labels = data.astronaut()[:303, :384].astype("f4"), 1000 * ne.watershed(data.coins())
    labels[:5, :5] = 7
    table = ne.measure(labels, image, channel_axis=-1, spacing=(0.5, 0.2))
    wanted = ["label", "area", "centroid", "intensity_mean"]
    peer = regionprops_table(labels, image, wanted, spacing=(0.5, 0.2))
    ours = ["label", "area", "centroid_y", "centroid_x", "mean_0", "mean_1", "mean_2"]
    np.testing.assert_allclose(table[ours].T, list(peer.values()), rtol=1e-4)
    assert table.query("touches_border")["label"].tolist()[0] == 7


@pytest.mark.parametrize("spacing", [(1, 1), (0.5, 1.5)])
def test_perimeters_of_a_disk_and_a_square(spacing):
    shape = tuple(int(150 / size) for size in spacing)
    disk = distance_from(np.divide(shape, 2), shape, spacing) < 60
    assert ne.measure(disk, spacing=spacing)["perimeter"][0] == pytest.approx(120 * np.pi, rel=0.01)
    assert ne.measure(disk | True, spacing=spacing)["perimeter"][0] == pytest.approx(600, rel=0.06)


def test_missing_pixels_are_left_out_of_a_mean():
    assert ne.measure([1, 1, 1, 2], [2, np.nan, 4, np.inf])["mean"].tolist() == pytest.approx(
        [3, np.nan], nan_ok=True
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: ne.regions(np.ones((5, 6)), np.ones((5, 6, 3))),
            "apart from the image's channel_axis",
        ),
        (
            lambda: ne.regions(np.ones((5, 6)), min_size=9, max_size=3),
            "max_size must be at least 9",
        ),
        (lambda: ne.watershed(noise(5, 6), seeds=[(9, 1)]), r"seed at \[9.0, 1.0\] lies outside"),
        (lambda: ne.watershed(noise(5, 6), seeds=np.ones((4, 6), int)), "seeds has shape"),
        (lambda: ne.watershed(noise(5, 6), join_planes=True), "needs a stack"),
        (lambda: ne.measure(noise(5, 6)), "labels must be whole numbers"),
    ],
)
def test_refusals_name_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("level", [0, -1000, 1000])
def test_missing_pixels_do_not_count_as_black_when_the_background_is_chosen(level):
    image = np.full((30, 60), float(level))
    image[:, 35:45] += 10
    outlines = ne.edges(image)
    image[5:25, 52:57] = np.nan
    np.testing.assert_array_equal(ne.regions(outlines, image), image == level + 10)


def test_of_two_areas_with_as_much_border_the_larger_is_the_background():
    outline = np.arange(30) == 10
    for turned in (slice(None), slice(None, None, -1)):
        np.testing.assert_array_equal(ne.regions(outline[turned])[turned], np.arange(30) <= 10)


def solid_shapes():
    y, x = np.indices((20, 60))
    yield from (np.pad(np.ones(shape, bool), 5) for shape in [(2, 50), (10, 10), (2, 2), (2, 3, 9)])
    yield np.pad(np.ones((6, 6, 6), bool), 4)
    yield np.pad(np.ones((4, 9), bool), [(0, 20), (0, 20)])
    yield np.pad((y < 2) | (x < 2), 5)
    yield np.pad(y <= x / 4, 5)
    yield np.pad(np.hypot(y - 10, x - 30) <= 9, 5)


@pytest.mark.parametrize("mask", list(solid_shapes()), ids=lambda mask: str(mask.shape))
def test_a_solid_shape_is_its_own_region(mask):
    np.testing.assert_array_equal(ne.regions(mask), mask)
    np.testing.assert_array_equal(ne.regions(mask, 100.0 * mask), mask)


@pytest.mark.parametrize("gap", [1, 4])
@pytest.mark.parametrize("shape", [(2, 50), (10, 10)])
def test_closing_gaps_leaves_a_solid_rectangle_as_it_is(shape, gap):
    assert sizes(ne.regions(np.pad(np.ones(shape), 9), max_gap=gap)) == [100]


def test_lines_are_dropped_with_their_knots_and_from_solid_shapes():
    drawing = np.zeros((40, 220), bool)
    drawing[5, 5:50] = drawing[6, 20:22] = drawing[20:30, 5:15] = drawing[25, 15:200] = True
    drawing[12:14, 60:62] = True
    labels = ne.regions(drawing)
    assert labels[20:30, 5:15].all()
    labels[20:30, 5:16] = 0
    assert not labels.any()


@pytest.mark.parametrize("objects", ["auto", "basins"])
@pytest.mark.parametrize("first", [(30, 15), (30, 28), (16, 26), (41, 36)])
def test_a_seed_gets_its_object_wherever_in_it_it_lies(first, objects):
    image = disks((30, 28, 18, 1), (30, 60, 18, 1))
    inside = image > 0.5
    if objects == "basins":
        image = -ndimage.distance_transform_edt(inside)
    labels = ne.watershed(image, seeds=[first, (30, 60)], objects=objects)
    assert sizes(labels * inside) == pytest.approx([inside.sum() / 2] * 2, rel=0.03)


def test_two_seeds_in_one_disk_meet_halfway():
    labels = ne.watershed(disks((30, 40, 20, 1)), seeds=[(30, 25), (30, 40)])
    assert set(labels[:, :32].flat) == {0, 1}
    assert set(labels[:, 34:].flat) == {0, 2}


@pytest.mark.parametrize("options", [{}, {"add_automatic": True}, {"objects": "basins"}], ids=str)
def test_a_large_seed_number_is_kept_and_takes_no_memory(options):
    image, seeds = disks((14, 14, 9, 1), (34, 34, 9, 1), shape=(48, 48)), np.zeros((48, 48), int)
    seeds[14, 14] = 1
    small = ne.watershed(image, seeds=seeds, **options)
    tracemalloc.start()
    large = ne.watershed(image, seeds=16_000_000 * seeds, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(large, np.where(small, small + 15_999_999, 0))
    assert peak < 4e6

"""Corrections by hand outlast every update."""

import json

import dask.array as da
import numpy as np
import pandas
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import distance_from
from skimage.data import coins

import napari_edges as ne
from napari_edges.viewer.edits.store import is_corrected

#: Three disks of 200 and a small one, whose rims are ramps.
CENTERS, RADII = [(20, 20), (20, 60), (60, 20), (60, 60)], [10, 10, 10, 4]
IMAGE = sum(
    np.clip(50 * (radius + 2 - distance_from(center, (80, 80))), 0, 200)
    for center, radius in zip(CENTERS, RADII, strict=True)
)
EMPTY = (40, 40)


@pytest.fixture
def image(viewer):
    return viewer.add_image(IMAGE.copy(), name="disks")


@pytest.fixture
def labels(viewer, image):
    layer = ne.apply(viewer, image, "watershed")
    layer.brush_size = 6
    return layer


def areas(labels):
    return np.unique(labels[labels != 0], return_counts=True)[1].tolist()


@pytest.mark.parametrize(
    "change",
    [{"scale": (0.3, 0.3)}, {"translate": (5, -7)}, {"units": "um"}, {"rotate": 30}],
    ids=lambda change: next(iter(change)),
)
def test_moving_the_image_moves_the_labels_and_segments_nothing(
    viewer, image, labels, change, notifications
):
    table = ne.apply(viewer, labels, "measure", image=image)
    labels.paint(EMPTY, 9)
    before, pixels = labels.data, labels.data.copy()
    setattr(image, *next(iter(change.items())))
    assert labels.data is before
    assert_array_equal(labels.data, pixels)
    assert_allclose(labels.data_to_world(EMPTY), image.data_to_world(EMPTY))
    assert_allclose(table.features["area"], np.multiply(areas(pixels), image.scale.prod()))
    assert notifications == []
    labels.undo()
    assert len(table.features) == 4


def test_a_result_that_depends_on_the_scale_is_computed_again(viewer, image, labels):
    automatic, fixed = (ne.apply(viewer, image, "edges", high=high) for high in (None, 20))
    image.scale = (4, 4)
    assert_array_equal(fixed.data, ne.edges(IMAGE, high=20, spacing=4))
    chosen = automatic.metadata["napari_edges"]["chosen"]
    assert chosen["high"] == pytest.approx(ne.thresholds(IMAGE, spacing=4)[1])
    image.scale = (4, 1)
    assert_array_equal(labels.data, ne.watershed(IMAGE, spacing=(4, 1)))


def test_touched_objects_stay_and_the_rest_follow(image, labels, notifications):
    labels.fill(CENTERS[0], 0)
    labels.paint((20, 73), labels.data[CENTERS[1]])
    labels.paint(EMPTY, 9)
    edited = labels.data.copy()
    for sigma in (2, 3, 1):
        ne.update(labels, min_size=150, sigma=sigma)
        fresh = ne.watershed(IMAGE, ne.Deriche(sigma), min_size=150)
        assert not labels.data[:35, :35].any()
        for place in (CENTERS[1], EMPTY):
            assert_array_equal(labels.data == edited[place], edited == edited[place])
        assert_array_equal(labels.data == labels.data[CENTERS[2]], fresh == fresh[CENTERS[2]])
        assert len(areas(labels.data)) == 3
    assert len(notifications) == 1
    assert "corrections by hand were kept" in notifications[0]
    ne.update(labels, discard_corrections=True)
    assert_array_equal(labels.data, fresh)
    assert not is_corrected(labels)


def test_a_new_object_does_not_take_a_painted_ones_number(labels):
    ne.update(labels, min_size=150)
    labels.paint(EMPTY, 4)
    ne.update(labels, min_size=10)
    assert labels.data[EMPTY] == 4
    assert len({labels.data[place] for place in [*CENTERS, EMPTY]} - {0}) == 5


def test_undo_works_across_an_update(labels):
    automatic = labels.data.copy()
    labels.fill(CENTERS[0], 0)
    labels.fill(CENTERS[1], labels.data[CENTERS[2]])
    ne.update(labels, min_size=150)
    labels.undo()
    labels.undo()
    assert_array_equal(labels.data, np.where(automatic == automatic[CENTERS[3]], 0, automatic))


def test_a_merge_of_cells_outlasts_a_new_nucleus(viewer, image, labels):
    cells = ne.apply(viewer, image, "watershed", seeds=labels, objects="basins")
    cells.fill(CENTERS[0], cells.data[CENTERS[1]])
    merged = cells.data == cells.data[CENTERS[1]]
    labels.paint((75, 40), 9)
    assert_array_equal(cells.data == cells.data[CENTERS[0]], merged)
    assert cells.data[75, 40] == 9


def test_a_neighbor_that_now_merges_with_a_corrected_object_is_not_lost(viewer):
    pair = np.minimum(distance_from((20, 19), (40, 60)), distance_from((20, 41), (40, 60))) < 12
    labels = ne.apply(viewer, viewer.add_image(100.0 * pair), "watershed")
    erased = labels.data == labels.data[20, 19]
    labels.fill((20, 19), 0)
    ne.update(labels, split=0)
    assert_array_equal(labels.data > 0, (ne.watershed(100.0 * pair, split=0) > 0) & ~erased)
    assert labels.data[20, 41]


@pytest.mark.parametrize("lazy", [False, True])
def test_a_number_means_another_object_in_another_frame(viewer, lazy):
    movie = np.stack([IMAGE, IMAGE])
    source = viewer.add_image(da.from_array(movie, (1, 80, 80)) if lazy else movie)
    labels = ne.apply(viewer, source, "watershed")
    labels.brush_size = 3
    labels.paint((0, *CENTERS[3]), 0)
    first = np.array(labels.data[0])
    ne.update(labels, min_size=150)
    assert_array_equal(ne.exact(labels), [first, ne.watershed(IMAGE, min_size=150)])


def test_writing_into_the_array_is_a_correction_too(image, labels):
    labels.data[labels.data == 1] = 0
    labels.data = np.where(labels.data == 2, 7, labels.data)
    image.data = IMAGE * 2
    assert [labels.data[center] for center in CENTERS] == [0, 7, 3, 4]


def test_painting_one_repeated_channel_paints_all(viewer):
    movie = viewer.add_image(np.broadcast_to(IMAGE, (2, 2, 80, 80)), axis_labels=tuple("tcyx"))
    labels = ne.apply(viewer, movie, "watershed", channel_axis=1)
    table = ne.apply(viewer, labels, "measure")
    labels.fill((0, 1, *CENTERS[0]), 0)
    ne.update(labels, min_size=150)
    assert ne.exact(table)["frame"].tolist() == [0, 0, 1, 1, 1]


def test_an_erased_edge_stays_erased_though_it_moves(viewer, image):
    outline = ne.apply(viewer, image, "edges")
    outline.data[:40, :40], outline.data[EMPTY] = 0, 1
    ne.update(outline, sigma=3)
    expected = ne.edges(IMAGE, ne.Deriche(3))
    expected[:40, :40], expected[EMPTY] = False, True
    assert_array_equal(outline.data, expected)


def test_an_erased_part_of_a_mask_stays_erased_though_it_grows(viewer, image):
    mask = ne.apply(viewer, image, "threshold", level=150)
    mask.fill(CENTERS[0], 0)
    ne.update(mask, level=20)
    expected = IMAGE > 20
    expected[:40, :40] = False
    assert_array_equal(mask.data, expected)


def test_corrections_that_no_longer_fit_are_kept_in_a_copy(viewer, image, labels, notifications):
    labels.paint(EMPTY, 9)
    edited = labels.data.copy()
    image.data = IMAGE[:40]
    assert_array_equal(labels.data, ne.watershed(IMAGE[:40]))
    assert_array_equal(viewer.layers[-1].data, edited)
    assert viewer.layers[-1].name in notifications[0]
    labels.undo()  # The stroke lay outside the new labels.
    assert not is_corrected(labels)


def test_a_failed_update_keeps_the_corrections(labels):
    labels.paint(EMPTY, 9)
    with pytest.raises(ValueError, match="split"):
        ne.update(labels, split=7, discard_corrections=True)
    ne.update(labels)
    assert labels.data[EMPTY] == 9


def test_saving_writes_the_corrections_and_a_recipe_says_that_it_cannot(viewer, tmp_path):
    labels = ne.apply(viewer, viewer.add_image(coins()), "watershed")
    table = ne.apply(viewer, labels, "measure")
    ne.Pipeline.from_layer(table).save(tmp_path / "a.edges.json")
    labels.fill((54, 45), 0)
    ne.save(labels, tmp_path / "a.tif")
    assert_array_equal(ne.io.read(tmp_path / "a.tif").data, labels.data)
    with pytest.warns(UserWarning, match="recipe holds no corrections"):
        ne.Pipeline.from_layer(table).save(tmp_path / "a.edges.json")


def at(layer, center):
    return int(np.argmin([np.hypot(*(each.mean(axis=0)[-2:] - center)) for each in layer.data]))


def centroids(table):
    return sorted(map(tuple, table[["centroid_y", "centroid_x"]].round().to_numpy().tolist()))


def test_deleted_moved_and_drawn_shapes_reach_exports_and_outlast_updates(viewer, image, tmp_path):
    shapes = ne.apply(viewer, image, "contours")
    shapes.selected_data = {at(shapes, CENTERS[0])}
    shapes.remove_selected()
    moved = at(shapes, CENTERS[1])
    shapes.data = [np.add(each, (0, 5 * (n == moved))) for n, each in enumerate(shapes.data)]
    shapes.add_rectangles(np.array([[36, 35], [44, 45]]))
    for _ in range(2):
        ne.save(shapes, tmp_path / "a.csv")
        for table in (pandas.read_csv(tmp_path / "a.csv"), shapes.features):
            assert centroids(table) == [(20, 65), EMPTY, *CENTERS[2:]]
        assert shapes.features["area"][at(shapes, EMPTY)] == 80
        ne.save(shapes, tmp_path / "a.geojson")
        assert len(json.loads((tmp_path / "a.geojson").read_text())["features"]) == 4
        ne.update(shapes, sigma=2)
    fresh = ne.contours(IMAGE, ne.Deriche(2))
    assert sum(curve in fresh for curve in shapes.metadata["napari_edges"]["result"]) == 2
    ne.update(shapes, discard_corrections=True)
    assert centroids(shapes.features) == CENTERS


def test_a_shape_is_deleted_from_its_own_frame_only(viewer):
    shapes = ne.apply(viewer, viewer.add_image(np.stack([IMAGE, IMAGE])), "contours")
    shapes.selected_data = {0}
    shapes.remove_selected()
    ne.update(shapes, sigma=2)
    assert ne.exact(shapes).table()["plane"].tolist() == [0] * 3 + [1] * 4


def test_deleted_edge_points_stay_deleted(viewer, image):
    points = ne.apply(viewer, image, "edge_points")
    points.selected_data = set(np.flatnonzero(points.data[:, 0] < 40).tolist())
    points.remove_selected()
    left = points.data.copy()
    assert_array_equal(ne.exact(points).positions, left)
    ne.update(points)
    assert_array_equal(points.data, left)


def test_a_deleted_centroid_comes_back_with_a_notice(viewer, labels, notifications):
    table = ne.apply(viewer, labels, "measure")
    table.selected_data = {0}
    table.remove_selected()
    assert len(table.data) == len(table.features) == 4
    assert "were put back" in notifications[0]

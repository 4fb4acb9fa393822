"""Points and curves against known geometry."""

import json

import numpy as np
import pandas
import pytest
import shapely
import shapes
from reference import KERNELS, noise
from shapes import rms
from skimage import data

import napari_edges as ne
from napari_edges.core.axes import Axis, ImageMeta
from napari_edges.core.layout import Layout
from napari_edges.core.value import Value
from napari_edges.results.types import CURVES

both = pytest.mark.parametrize("kernel", [ne.Deriche(1.5), ne.Gaussian(1.5)], ids=repr)
CENTERS = [(55, 56), (55.5, 55.5), (54.83, 55.29)]
DISKS = [shapes.disk(40, center, (112, 112)) for center in CENTERS]


def radial_errors(points, center, radius):
    return np.linalg.norm(points - center, axis=1) - radius


@both
def test_straight_edges_at_all_angles(kernel):
    for degrees, shift in zip(range(0, 360, 9), noise(40) / 2, strict=True):
        point, normal = np.array([30, 30 + shift]), shapes.normal_at(degrees)
        found = ne.edge_points(shapes.half_plane(degrees, point, (60, 60)), kernel)
        inner = (np.abs(found.positions - 30) < 16).all(axis=1)
        assert inner.sum() > 28
        assert rms((found.positions[inner] - point) @ normal) < 0.02
        assert np.abs(found.normals[inner] - normal).max() < 0.05


@both
def test_a_disk_with_and_without_noise(kernel):
    for image, center in zip(DISKS, CENTERS, strict=True):
        assert rms(radial_errors(ne.edge_points(image, kernel).positions, center, 40)) < 0.02
        (row,) = ne.contours(image, kernel, spacing=0.5).table().itertuples()
        assert row.closed
        assert (row.area, row.length) == pytest.approx((np.pi * 20**2, np.pi * 40), rel=0.001)
        assert (row.centroid_y, row.centroid_x) == pytest.approx(np.divide(center, 2), abs=0.002)
        for seed in range(5):
            (curve,) = ne.contours(image + noise(112, 112, seed=seed) / 20, kernel, low=0.05)
            assert curve.closed
            assert rms(radial_errors(curve.points, center, 40)) < 0.07


@pytest.mark.parametrize("kernel", KERNELS, ids=str)
def test_every_kernel_gives_one_ordered_curve(kernel):
    (curve,) = ne.contours(DISKS[2], kernel)
    assert curve.closed
    assert rms(radial_errors(curve.points, CENTERS[2], 40)) < (
        0.15 if kernel == "forward" else 0.05
    )
    # Clockwise as displayed, which keeps the bright inside on the right.
    turns = np.diff(np.unwrap(np.arctan2(*(curve.points - CENTERS[2]).T)))
    assert 0 < turns.min() < turns.max() < 2.5 / 40


@both
def test_a_ball_in_deep_voxels(kernel):
    center, spacing = np.array([10.3, 30.2, 29.7]), (3, 1, 1)
    found = ne.edge_points(shapes.ball(20, center, (21, 60, 60), 3), kernel, spacing=spacing)
    outward = (found.positions - center) * spacing
    assert rms(np.linalg.norm(outward, axis=1) - 20) < 0.2
    assert np.linalg.norm(found.normals, axis=1) == pytest.approx(1)
    assert (
        np.mean(np.sum(found.normals * outward, axis=1) / np.linalg.norm(outward, axis=1)) < -0.99
    )


def test_a_color_edge_whose_brighter_side_changes_along_it():
    swing = np.linspace(-0.3, 0.3, 112)
    image = np.stack([DISKS[2] * swing, DISKS[2], 1 - DISKS[2]], axis=-1).astype("f4")
    (curve,) = ne.contours(image, channel_axis=-1, low=0.1)
    assert curve.closed
    assert rms(radial_errors(curve.points, CENTERS[2], 40)) < 0.02


@pytest.mark.usefixtures("small_slabs")
def test_a_stack_equals_its_planes():
    planes = [data.coins()[:99, :120], np.zeros((99, 120)), data.coins()[100:199, :120] * 1e-30]
    curves = ne.contours(np.stack(planes, axis=1), axes=(0, 2))
    table = curves.table()
    for number, plane in enumerate(planes):
        alone = ne.contours(plane / 1)
        own = curves[table["plane"] == number]
        pandas.testing.assert_frame_equal(own.table().assign(plane=0), alone.table())
        for curve, expected in zip(own, alone, strict=True):
            np.testing.assert_allclose(curve.points, np.insert(expected.points, 1, number, axis=1))
    assert set(table["plane"]) == {0, 2}


def test_points_lie_on_the_edge_map_and_curves_use_each_once():
    image = data.camera()[:200, 150:400]
    outline, points, curves = ne.edges(image), ne.edge_points(image), ne.contours(image)
    assert 0.7 * outline.sum() < len(points) <= outline.sum()
    assert points.strengths.max() == pytest.approx(ne.gradient_magnitude(image).max(), rel=0.1)
    linked = np.concatenate([curve.points for curve in curves])
    assert len(np.unique(linked, axis=0)) == len(linked) > 0.95 * len(points)
    assert set(map(tuple, linked)) <= set(map(tuple, points.positions))
    assert max(np.linalg.norm(np.diff(c.points, axis=0), axis=1).max() for c in curves) < 3


def test_gaps_are_bridged_and_short_curves_dropped():
    image = np.hstack([DISKS[2], shapes.disk(5, (56, 10), (112, 24))])
    seen = np.ones(image.shape, bool)
    seen[50:54, :40] = False
    assert ne.contours(image, mask=seen).table()["closed"].tolist() == [False, True]
    assert not ne.contours(image, mask=seen, max_gap=2)[0].closed
    (curve,) = ne.contours(image, mask=seen, max_gap=4, min_length=40, spacing=0.01)
    assert curve.closed


def test_the_two_sides_of_a_thin_line_stay_apart():
    image = shapes.bar(20, (30, 30), 1.5, (60, 60))
    assert len(ne.contours(image, ne.Gaussian(0.7), max_gap=3)) == 2


def test_nothing_found_gives_empty_results(tmp_path):
    assert ne.edge_points(np.ones((9, 9))).positions.shape == (0, 2)
    curves = ne.contours(np.ones((9, 9)))
    assert list(curves.table()) == list(ne.contours(DISKS[0]).table())
    curves.to_geojson(tmp_path / "none.geojson")
    assert json.loads((tmp_path / "none.geojson").read_text())["features"] == []


def test_geojson_has_holes_planes_and_corner_coordinates(tmp_path):
    def disk(radius):
        return shapes.disk(radius, (30, 40), (70, 80))

    movie = np.stack(
        [disk(20) - disk(10), disk(20) + disk(10), shapes.half_plane(0, (0, 9), (70, 80))]
    )
    ne.contours(movie, axes=(1, 2)).to_geojson(tmp_path / "a.geojson", stack="t")
    ring, outer, inner, line = json.loads((tmp_path / "a.geojson").read_text())["features"]
    areas = []
    for corners in ring["geometry"]["coordinates"]:
        assert corners[0] == corners[-1]
        x, y = np.transpose(corners)
        assert (x.max() + x.min(), y.max() + y.min()) == pytest.approx((81, 61), abs=0.02)
        areas.append(np.sum(x[:-1] * y[1:] - x[1:] * y[:-1]) / 2)
    assert areas[0] > 0 > areas[1]
    assert sum(areas) == pytest.approx(942.5, rel=0.005)
    assert ring["properties"]["measurements"]["area"] == pytest.approx(sum(areas), rel=1e-4)
    assert len(outer["geometry"]["coordinates"]) == len(inner["geometry"]["coordinates"]) == 1
    assert (line["geometry"]["type"], line["geometry"]["plane"]["t"]) == ("LineString", 2)


def test_csv_holds_the_table_or_the_points(tmp_path):
    curves = ne.contours(data.coins())
    curves.to_csv(tmp_path / "a.csv")
    pandas.testing.assert_frame_equal(
        pandas.read_csv(tmp_path / "a.csv", index_col=0), curves.table(), check_index_type=False
    )
    curves.to_csv(tmp_path / "a.csv", points=True)
    points = pandas.read_csv(tmp_path / "a.csv").query("curve == 3")
    np.testing.assert_allclose(points[["y", "x"]], curves[3].points)


def test_a_volume_is_refused():
    with pytest.raises(ValueError, match="needs 2 filtered axes"):
        ne.contours(noise(5, 6, 7))


def test_curves_are_a_sequence():
    curves = ne.contours(data.coins())
    assert curves[3] in curves
    assert curves[3] not in curves[4:]
    assert curves.index(curves[-1]) == len(curves) - 1
    with pytest.raises(IndexError, match="no curve 2 among 2"):
        curves[:2][2]


def test_a_clean_step_is_exact_for_a_mask_that_does_not_smooth():
    step = np.repeat([[0, 1]], 12, axis=1).repeat(9, axis=0)
    assert ne.edge_points(step, "sobel").positions[:, 1] == pytest.approx(11.5)


def test_sharp_corners_close():
    def triangle(turn):
        sides = [shapes.normal_at(turn + degrees) for degrees in (0, 120, 240)]
        return shapes.sampled(
            lambda y, x: np.min([12 - (y - 30.2) * a - (x - 29.7) * b for a, b in sides], axis=0),
            (60, 60),
        )

    assert sum(ne.contours(triangle(turn))[0].closed for turn in range(0, 120, 6)) >= 18


@pytest.mark.parametrize("mode", ["constant", "wrap"])
def test_a_point_on_the_border_owes_nothing_to_the_next_row_or_frame(mode):
    frames, how = noise(6, 30, 40), {"kernel": "sobel", "low": 0, "mode": mode}
    together = ne.edge_points(frames, axes=(1, 2), **how).positions
    for index, frame in enumerate(frames):
        mirrored = ne.edge_points(frame[:, ::-1], **how).positions * (1, -1) + (0, 39)
        own = together[together[:, 0] == index, 1:]
        np.testing.assert_allclose(np.sort(own, axis=0), np.sort(mirrored, axis=0), atol=1e-9)


TANGLED = {
    "noise": (np.random.default_rng(79).normal(size=(32, 32)), {"low": 0, "high": 0}),
    "more noise": (noise(120, 120), {"low": 0, "high": 0}),
    "color": (noise(90, 90, 3), {"low": 0, "high": 0, "channel_axis": 2}),
    "grass": (data.grass()[:250, :250], {}),
}


def features(curves, folder, **options):
    curves.to_geojson(folder / "a.geojson", **options)
    return json.loads((folder / "a.geojson").read_text())["features"]


@pytest.mark.parametrize("gap", [3, 5, 30])
@pytest.mark.parametrize("name", TANGLED)
def test_closing_gaps_makes_no_curve_cross_itself(name, gap, tmp_path):
    image, options = TANGLED[name]
    curves = ne.contours(image, ne.Deriche(1), max_gap=gap, **options)
    assert len(curves) < len(ne.contours(image, ne.Deriche(1), **options))
    for curve in curves:
        assert (shapely.LinearRing if curve.closed else shapely.LineString)(curve.points).is_simple
    assert all(shapely.geometry.shape(f["geometry"]).is_valid for f in features(curves, tmp_path))


def square(top, left, side):
    return np.array([(0, 0), (0, 1), (1, 1), (1, 0)]) * side + (top, left)


@pytest.mark.parametrize(
    ("outlines", "areas"),
    [
        ([[(0, 0), (0, 2), (2, 0), (2, 2)]], [2]),
        ([[(0, 0), (0, 4), (4, 4), (1e-5, 2), (4, 0)]], [8]),
        ([[(0, 0), (1e-6, 1), (0, 2)]], [0]),
        ([square(0, 0, 1e-6)], [0]),
        ([square(0, 0, 10), square(2, 2, 6)[::-1], square(4, 4, 2)], [64, 4]),
        ([square(0, 0, 10), square(8, 8, 4)], [100, 16]),
        ([square(0, 0, 10), square(8, 8, 4)[::-1], square(7, 7, 4)[::-1]], [100, 16, 16]),
        ([square(0, 0, 10), square(2, 2, 3)[::-1], square(4, 4, 3)[::-1]], [83]),
    ],
    ids=["bow tie", "pinched", "flat", "dot", "island", "across", "holes across", "holes overlap"],
)
def test_any_closed_curves_are_valid_after_rounding(outlines, areas, tmp_path):
    points, bounds = np.concatenate(outlines) / 1, np.cumsum([0, *map(len, outlines)])
    closed = np.ones(len(outlines), bool)
    curves = ne.Contours(points, np.ones(len(points)), bounds, closed, Layout.of((20, 20)))
    written = [shapely.geometry.shape(each["geometry"]) for each in features(curves, tmp_path)]
    assert shapely.is_valid(written).all()
    assert shapely.area(written) == pytest.approx(areas)


def planes_of(found, letters):
    planes = [each["geometry"].get("plane", {"z": 0, "t": 0}) for each in found]
    return [tuple(plane[letter] for letter in letters) for plane in planes]


def test_each_plane_has_its_time_and_depth(tmp_path):
    stack = np.tile(shapes.disk(6, (10, 10), (20, 20)), (2, 3, 1, 1))
    curves, places = ne.contours(stack, axes=(2, 3)), list(np.ndindex(2, 3))
    for letters in ["tz", "zt", "cz"]:
        assert planes_of(features(curves, tmp_path, stack=letters), letters) == places
    with pytest.warns(UserWarning, match="taken for time and depth"):
        assert planes_of(features(curves, tmp_path), "tz") == places
    for wrong in ["tzc", "y", "", None]:
        with pytest.raises(ne.InputError, match="stack"):
            curves.to_geojson(tmp_path / "a.geojson", stack=wrong)
    movie = ne.contours(stack[:1], axes=(2, 3))
    assert planes_of(features(movie, tmp_path, stack="t"), "tz") == [(0, 0), (1, 0), (2, 0)]


@pytest.mark.parametrize(
    ("names", "letters"), [("tz", "tz"), ("zt", "zt"), ("ct", "ct"), ("01", "tz"), ("z0", "zt")]
)
def test_saved_planes_follow_the_roles_of_the_axes(names, letters, tmp_path):
    stack = np.tile(shapes.disk(6, (10, 10), (20, 20)), (2, 3, 1, 1))
    meta = ImageMeta(tuple(map(Axis.named, names + "yx", stack.shape))).using((2, 3), None)
    value = Value(ne.contours(stack, axes=(2, 3)), CURVES, meta)
    CURVES.writers[".geojson"](path := tmp_path / "a.geojson", value)
    assert planes_of(json.loads(path.read_text())["features"], letters) == list(np.ndindex(2, 3))

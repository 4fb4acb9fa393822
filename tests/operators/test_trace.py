"""`trace`, on curves whose place is known."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from scipy.sparse import dok_array
from scipy.sparse.csgraph import dijkstra

import napari_edges as ne
from napari_edges.engine.outlining.paths import cheapest_path

CENTER, RADIUS = np.array([50.3, 58.6]), 30
DEPTH = RADIUS - np.hypot(*(np.indices((100, 120)).T - CENTER).T)
DISK = ndimage.gaussian_filter(np.clip(DEPTH + 0.5, 0, 1), 1)
NOISE = np.random.default_rng(0).normal(size=DISK.shape)


def on_circle(*degrees, radius=RADIUS):
    angles = np.radians(degrees)
    return CENTER + radius * np.column_stack([np.sin(angles), np.cos(angles)])


CLICKS = on_circle(10, 130, 250).round()


def errors(curves, radius=RADIUS):
    (curve,) = curves
    return np.hypot(*(curve.points[:, -2:] - CENTER).T) - radius


def rms(curves):
    return np.sqrt(np.mean(errors(curves) ** 2))


@pytest.mark.parametrize("is_signed", [True, False])
def test_the_search_finds_the_cheapest_path_as_scipy_does(is_signed):
    random, stretch = np.random.default_rng(1), (1.0, 1.5)
    tolls = np.pad(random.uniform(1.2, 2.7, (12, 14)), 1, constant_values=np.nan).astype("f")
    pulls = random.uniform(-0.7, 0.7, (2, *tolls.shape)).astype("f")
    graph = dok_array((tolls.size, tolls.size))
    for at in np.argwhere(np.isfinite(tolls)):
        for step in np.argwhere(np.ones((3, 3))) - 1:
            if step.any() and np.isfinite(toll := tolls[*(at + step)]):
                down, right = step * stretch
                pull = pulls[:, *(at + step)] @ (right, -down)
                price = toll * np.hypot(down, right) - (pull if is_signed else abs(pull))
                graph[at @ (16, 1), (at + step) @ (16, 1)] = price
    graph = graph.tocsr()
    path, _ = cheapest_path(tolls, pulls, is_signed, stretch, np.array([(1, 2), (12, 13)]))
    nodes = path @ (16, 1)
    best = dijkstra(graph, indices=nodes[0])[12 * 16 + 13]
    assert graph[nodes[:-1], nodes[1:]].sum() == pytest.approx(best, rel=2e-3)


@pytest.mark.parametrize(("noise", "limit"), [(0, 0.08), (0.05, 0.15), (0.25, 0.7)])
@pytest.mark.parametrize("way", [1, -1])
def test_three_clicks_give_a_circle_to_a_fraction_of_a_pixel(noise, limit, way):
    curves = ne.trace(DISK + noise * NOISE, CLICKS[::way], closed=True)
    assert curves[0].closed
    assert rms(curves) < limit
    assert curves.table()["length"][0] == pytest.approx(2 * np.pi * RADIUS, rel=0.03)


def test_long_pieces_are_as_exact():
    depth = 200 - np.hypot(*(np.indices((430, 430)) - 214.3))
    image = ndimage.gaussian_filter(np.clip(depth + 0.5, 0, 1), 1)
    (curve,) = ne.trace(image, (on_circle(10, 130, 250, radius=200) - CENTER + 214), closed=True)
    assert np.abs(np.hypot(*(curve.points - 214.3).T) - 200).max() < 0.3


def test_an_open_curve_runs_from_the_first_point_to_the_last():
    (curve,) = ne.trace(DISK, CLICKS)
    assert not curve.closed
    assert_allclose(curve.points[[0, -1]], CLICKS[[0, -1]], atol=1)


@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize(("follow", "sign"), [("bright", 1), ("dark", -1)])
def test_the_center_of_a_line(follow, sign, width):
    ring = sign * np.exp(-0.5 * (DEPTH / width) ** 2) + 0.02 * NOISE
    assert rms(ne.trace(ring, CLICKS, follow=follow, closed=True)) < 0.1 + 0.05 * width


def test_an_edge_between_colors_of_one_brightness():
    image = np.stack([DISK, 1 - DISK, 0 * DISK], axis=-1) + 0.02 * NOISE[..., None]
    assert rms(ne.trace(image, CLICKS, closed=True, channel_axis=-1)) < 0.15


def test_it_stays_on_its_edge_beside_a_shorter_and_stronger_one():
    core = ndimage.gaussian_filter(np.clip(DEPTH - 5.5, 0, 1), 1)
    for image in (DISK - 3 * core, DISK + 3 * core):
        assert np.abs(errors(ne.trace(image, CLICKS, closed=True))).max() < 1


def test_a_flat_image_gives_straight_pieces():
    (curve,) = ne.trace(np.zeros((40, 40)), [(5, 5), (5, 30)])
    assert_allclose(curve.points[:, 0], 5)


def test_missing_pixels_are_no_edge():
    image = DISK.copy()
    image[45:55, 50:70] = image[78:83, 57:60] = np.nan
    assert np.abs(errors(ne.trace(image, CLICKS, closed=True))).max() < 2


@pytest.mark.parametrize(("scale", "offset"), [(1e-30, 0), (1e30, 0), (-1, 1e4)])
def test_the_values_unit_does_not_matter(scale, offset):
    assert rms(ne.trace(DISK * scale + offset, CLICKS, closed=True)) < 0.08


def test_lengths_follow_the_spacing():
    curves = ne.trace(DISK[::2], CLICKS / (2, 1), closed=True, spacing=(1, 0.5))
    assert curves.table()["length"][0] == pytest.approx(np.pi * RADIUS, rel=0.01)


def test_a_stack_gets_a_curve_in_each_frame_or_in_the_points_own():
    stack = np.stack([DISK, DISK[::-1], DISK])
    assert [curve.points[0, 0] for curve in ne.trace(stack, CLICKS, axes=(1, 2))] == [0, 1, 2]
    curves = ne.trace(stack, np.insert(CLICKS, 0, 2, axis=1), axes=(1, 2))
    assert_array_equal(curves[0].points[:, 0], 2)
    assert rms(curves) < 0.08


def test_a_huge_lazy_image_is_read_only_near_the_points():
    far = da.zeros((100, 2**40), chunks=-1)
    huge = da.concatenate([da.from_array(np.pad(DISK, [(0, 0), (0, 50)])), far], axis=1)
    assert rms(ne.trace(huge, CLICKS, closed=True)) < 0.08


@pytest.mark.parametrize(
    ("points", "options", "expected"),
    [
        ([(5, 5)], {}, "at least two different points"),
        ([(5, 5), (5, 5)], {}, "at least two different points"),
        ([5, 5], {}, "rows of"),
        ([(5, 5), (5, 500)], {}, "outside the image"),
        ([(5, 5), (np.nan, 5)], {}, "outside the image"),
        (CLICKS, {"follow": "ridge"}, "follow"),
        (CLICKS, {"sigma": 0}, "sigma"),
    ],
)
def test_errors(points, options, expected):
    with pytest.raises(ne.InputError, match=expected):
        ne.trace(DISK, points, **options)

"""Where edges are put, and that they form thin, closed lines."""

import numpy as np
import pytest
from reference import (
    KERNELS,
    METHODS,
    SECOND_ORDER,
    SMOOTHING,
    assert_close,
    curve_count,
    disk,
    distance_from,
    encloses,
    noise,
)
from scipy import ndimage, special
from skimage import data

import napari_edges as ne

ALL = {"low": 0, "high": 0}
DETECTORS = [(kernel, "maxima") for kernel in KERNELS if kernel != "forward"] + [
    (kernel, method) for kernel in SECOND_ORDER for method in METHODS[1:]
]
every_detector = pytest.mark.parametrize(("kernel", "method"), DETECTORS, ids=str)
smooth_detectors = pytest.mark.parametrize(
    ("kernel", "method"), [(kernel, method) for kernel in SMOOTHING for method in METHODS], ids=str
)


def columns_of(outline):
    """The marked columns, which must be the same in every row."""
    assert (outline == outline[0]).all()
    return np.flatnonzero(outline[0]).tolist()


def rows_of(profile, dtype=float):
    return np.array([profile] * 12, dtype)


@pytest.mark.parametrize(
    ("dtype", "dark", "bright"),
    [
        ("?", 0, 1), ("u2", 60_000, 60_010), ("u4", 2e9, 2e9 + 10), ("f4", 60_000, 60_010),
        ("f4", 0.1, 0.7), ("f4", 0, 1e-25), ("f4", 0, 1e25), ("f8", 1e-25, 3e-25),
    ],
)  # fmt: skip
@every_detector
def test_a_step_between_two_columns_gives_one_line_on_its_bright_side(
    kernel, method, dtype, dark, bright
):
    step = rows_of([dark] * 17 + [bright] * 23, dtype)
    assert columns_of(ne.edges(step, kernel, method=method)) == [17]
    assert columns_of(ne.edges(step[:, ::-1], kernel, method=method)) == [22]
    assert columns_of(ne.edges(step.T, kernel, method=method).T) == [17]


@every_detector
def test_a_step_through_a_column_is_marked_there(kernel, method):
    assert columns_of(ne.edges(rows_of([0] * 15 + [5] + [10] * 15), kernel, method=method)) == [15]


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("sigma", [0.3, 3, 10, 20, 60])
@pytest.mark.parametrize("kind", [ne.Deriche, ne.ShenCastan, ne.Gaussian])
@pytest.mark.parametrize("method", METHODS)
def test_a_step_gives_one_line_at_every_scale_with_no_threshold(method, kind, sigma, dtype):
    step = rows_of([0.3] * 170 + [0.9] * 230, dtype)
    assert columns_of(ne.edges(step, kind(sigma), method=method, **ALL)) == [170]
    assert columns_of(ne.edges(1 - step.T, kind(sigma), method=method, **ALL).T) == [169]


@pytest.mark.parametrize("kernel", ["sobel", "lagrange"])
@pytest.mark.parametrize(("ground", "bar", "expected"), [(0, 9, [6, 7]), (9, 0, [5, 8])])
def test_both_sides_of_a_bar_two_pixels_wide_are_found(kernel, ground, bar, expected):
    image = rows_of([ground] * 6 + [bar] * 2 + [ground] * 6)
    assert columns_of(ne.edges(image, kernel, **ALL)) == expected


@smooth_detectors
def test_a_staircase_gives_no_line_where_it_is_least_steep(kernel, method):
    x = np.arange(60)
    stairs = rows_of(special.erf((x - 24.2) / 4) + special.erf((x - 36.2) / 4))
    expected = [24, 30, 36] if method == "laplacian" else [24, 36]
    assert columns_of(ne.edges(stairs, kernel, method=method, low=1e-3)) == expected


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@every_detector
def test_an_even_ramp_has_no_edge(kernel, method, dtype):
    rows, columns = np.indices((150, 170), dtype)
    for degrees, level in [(0, 0), (17, 1000), (45, 0), (100, -3), (135, 0), (213, 1e4)]:
        sine, cosine = np.array([np.sin(np.radians(degrees)), np.cos(np.radians(degrees))], dtype)
        ramp = 0.37 * (rows * sine + columns * cosine) + level
        assert not ne.edges(ramp, kernel, method=method, **ALL)[12:-12, 12:-12].any()


@every_detector
def test_a_disk_gives_one_thin_closed_curve(kernel, method):
    for radius, center in [(20, (31.7, 32.15)), (13.4, (32, 32)), (23, (31.5, 31.5))]:
        soft = disk(radius, center=center)
        # Masks that ring follow the jags of a binary disk, a limit that the docs state.
        for image in [soft] if getattr(kernel, "radius", 1) > 1 else [soft, soft > 0.5]:
            outline = ne.edges(image, kernel, method=method)
            assert curve_count(outline) == 1
            assert encloses(outline, (32, 32))
            assert np.abs(distance_from(center, image.shape)[outline] - radius).max() < 1.3
            assert not ndimage.binary_erosion(outline, np.ones((2, 2))).any()


@pytest.mark.parametrize("depth", [1, 3, 6])
@smooth_detectors
def test_a_ball_gives_a_closed_shell(kernel, method, depth):
    shape, spacing = (60 // depth + 1, 60, 60), (depth, 1, 1)
    center = (shape[0] / 2 - 0.3, 29.8, 30.4)
    distance = distance_from(center, shape, spacing)
    for ball in [distance < 20, special.erfc((distance - 20) / 2).astype("f4")]:
        shell = ne.edges(ball, kernel, method=method, spacing=spacing)
        assert encloses(shell, (shape[0] // 2, 30, 30))
        assert np.abs(distance[shell] - 20).max() < depth + 0.5


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize("kernel", SECOND_ORDER, ids=repr)
def test_an_edge_between_equally_bright_colors(kernel, method):
    def colored(share):
        return np.stack([np.full_like(share, 7), 200 * share, 200 * (1 - share)], axis=-1)

    step = colored(rows_of([0] * 17 + [1] * 23))
    options = {"kernel": kernel, "method": method, "channel_axis": -1}
    assert columns_of(ne.edges(step, **options)) == [17]
    assert columns_of(ne.edges(step[:, ::-1], **options)) == [22]
    outline = ne.edges(colored(disk()).astype("f4"), **options)
    assert curve_count(outline) == 1
    assert encloses(outline, (32, 32))


@every_detector
def test_flips_change_nothing(kernel, method):
    for image, channel_axis in [
        (data.camera()[:201, 150:350], None),
        (data.astronaut()[:99, :120], 2),
    ]:
        options = {"kernel": kernel, "method": method, "low": 1.03, "channel_axis": channel_axis}
        expected = ne.edges(image, **options)
        for axis in (0, 1):
            flipped = ne.edges(np.flip(image, axis), **options)
            np.testing.assert_array_equal(np.flip(flipped, axis), expected)


@pytest.mark.parametrize("spacing", [(1, 1), (0.3, 0.7), (3, 1, 1)])
def test_maxima_equal_plain_interpolation(spacing):
    image = noise(*(12, 30, 31)[-len(spacing) :])
    slopes = ne.gradient(image, spacing=spacing)
    magnitude = np.linalg.norm(slopes, axis=0)
    step = (slopes.T * spacing).T
    step /= np.linalg.norm(step, axis=0)
    ahead, behind = (
        ndimage.map_coordinates(magnitude, np.indices(image.shape) + sign * step, order=1)
        for sign in (1, -1)
    )
    drop = magnitude - np.maximum(ahead, behind)
    decided = ndimage.binary_erosion(np.ones(image.shape)) & (np.abs(drop) > 1e-4 * magnitude)
    expected = np.where(drop > 0, magnitude, 0)
    assert_close(ne.edge_strength(image, spacing=spacing)[decided], expected[decided], 1e-12)


@pytest.mark.parametrize("scope", ["image", "stack"])
@pytest.mark.parametrize("method", METHODS)
def test_edges_is_its_three_parts(method, scope):
    movie = np.moveaxis(np.stack([data.astronaut()[:90, :99], data.coffee()[:90, :99] // 3]), 3, 0)
    mask = distance_from((40, 50), (90, 99)) < 44
    options = {"method": method, "mask": mask, "axes": (2, 3), "channel_axis": 0, "spacing": (2, 3)}
    low, high = ne.thresholds(movie, threshold_scope=scope, **options)
    assert np.shape(high) == ((2, 1, 1) if scope == "image" else ())
    expected = ne.hysteresis(ne.edge_strength(movie, **options), low, high, axes=(1, 2))
    assert expected.any()
    for given in [
        {"threshold_scope": scope},
        {"low": low, "high": high},
        {"low": low},
        {"high": high},
    ]:
        np.testing.assert_array_equal(ne.edges(movie, **given, **options), expected)


def test_a_mask_limits_the_result_but_not_the_filtering():
    movie, region = noise(3, 20, 30), 2 * (np.arange(30) < 12)
    expected = ne.edge_strength(movie, axes=(1, 2)) * (region > 0)
    np.testing.assert_array_equal(ne.edge_strength(movie, axes=(1, 2), mask=region), expected)
    assert not ne.edges(movie, axes=(1, 2), mask=False).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"low": 2, "high": 1}, r"low \(2.0\) is above high \(1.0\)"),
        ({"low": -1}, "low is a strength and must be at least 0"),
        ({"high": np.nan}, "high is a strength"),
        ({"high": "3"}, "high must be a number, got '3'"),
        ({"method": "zero_crossings"}, "Did you mean 'zero-crossings'"),
        ({"threshold_scope": "frame"}, "threshold_scope must be one of"),
        ({"mask": np.ones((4, 6))}, r"mask has shape \(4, 6\).*\(5, 6\)"),
        ({"kernel": "sobel", "method": "laplacian"}, "no second derivative"),
    ],
)
def test_refusals_name_the_cause(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ne.edges(noise(5, 6), **options)

import math

import numpy as np
import pytest
from scipy import ndimage
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import napari_edges as ne
from napari_edges import metrics

SPACING = (2.0, 0.7)


def random_maps(seed):
    return np.random.default_rng(seed).random((2, 14, 19)) < [[[0.2]], [[0.25]]]


@pytest.mark.parametrize("tolerance", [0, 1, 2.2, 1e300])
@pytest.mark.parametrize("seed", range(4))
def test_the_matching_is_as_large_as_an_optimal_assignment(seed, tolerance):
    found, true = random_maps(seed)
    near = cdist(np.argwhere(found) * SPACING, np.argwhere(true) * SPACING) <= tolerance
    matches = near[linear_sum_assignment(near, maximize=True)].sum()
    p, r = matches / found.sum(), matches / true.sum()
    scores = ne.metrics.precision_recall(found, true, tolerance=tolerance, spacing=SPACING)
    assert scores == pytest.approx((p, r, 2 * p * r / (p + r)))


def test_a_long_chain_is_matched_where_nearest_first_fails():
    line = np.r_[np.ones(5000), 0]
    assert metrics.precision_recall(line, line[::-1], tolerance=1).f == 1


def test_the_tolerance_is_inclusive_despite_rounding():
    assert metrics.precision_recall([1, 0, 0, 0], [0, 0, 0, 1], tolerance=0.3, spacing=0.1).f == 1


def test_the_figure_of_merit_agrees_with_a_distance_transform():
    found, true = random_maps(0)
    distance = ndimage.distance_transform_edt(~true, sampling=SPACING)[found]
    expected = np.sum(1 / (1 + distance**2 / 9)) / max(found.sum(), true.sum())
    assert metrics.figure_of_merit(found, true, spacing=SPACING) == pytest.approx(expected)


def test_frames_never_match_each_other():
    found, true = np.zeros((2, 5, 2, 5), bool)
    found[2, 0, 2] = true[2, 1, 2] = True
    assert metrics.precision_recall(found, true).f == 1
    assert metrics.precision_recall(found, true, tolerance=1e9, axes=(0, 2)) == (0, 0, 0)
    assert metrics.figure_of_merit(found, true, axes=(0, 2)) == 0


@pytest.mark.parametrize(
    ("found", "true", "expected"),
    [([0], [0], (1, 1, 1)), ([np.nan], [1], (1, 0, 0)), ([1], [0], (0, 1, 0))],
)
def test_empty_maps(found, true, expected):
    assert metrics.precision_recall(found, true) == expected
    assert metrics.figure_of_merit(found, true) == expected[2]


def test_the_mean_edge_gradient_of_a_ramp_is_its_slope():
    ramp = np.tile(3.0 * np.arange(20), (20, 1))
    ramp[0, 10] = np.nan
    edges = np.zeros(ramp.shape, bool)
    edges[::5, 10] = True
    assert metrics.mean_edge_gradient(ramp, edges, spacing=0.5) == pytest.approx(6)
    color = np.stack([ramp, ramp * 4 / 3], axis=-1)
    assert metrics.mean_edge_gradient(color, edges, channel_axis=-1) == pytest.approx(5)
    assert math.isnan(metrics.mean_edge_gradient(ramp, edges & False))


@pytest.mark.parametrize(("dtype", "full"), [("u1", 255), ("i1", 255), (">u2", 65535)])
def test_contrast_is_signed_and_a_share_of_the_range(dtype, full):
    image = np.ma.array([10, 20, 100, 0], dtype=dtype, mask=[0, 0, 0, 1])
    assert metrics.region_contrast(image, [1, 1, 0, 0], [0, 0, 1, 1]) == pytest.approx(-85 / full)


@pytest.mark.parametrize("scale", [np.uint8(10), 1e-200, 1e200])
def test_decibels_neither_wrap_nor_overflow(scale):
    image, reference = np.array([[10, 10], [9, 11]], np.uint8) * scale
    assert metrics.signal_to_noise(image, reference) == pytest.approx(20)


def test_the_limits_of_signal_to_noise():
    assert metrics.signal_to_noise([1, np.nan], [1, 2]) == math.inf
    assert metrics.signal_to_noise([0], [1]) == -math.inf
    assert math.isnan(metrics.signal_to_noise([np.nan], [1]))


@pytest.mark.parametrize("name", sorted(set(metrics.__all__) - {"PrecisionRecall"}))
def test_mismatched_shapes_and_complex_numbers_are_refused(name):
    function, image = getattr(metrics, name), np.ones((4, 4), np.uint8)
    count = 1 + (name == "region_contrast")
    with pytest.raises(ValueError, match=r"\(1, 4\).*\(4, 4\)"):
        function(image, *[image[:1]] * count)
    with pytest.raises(TypeError, match="complex"):
        function(image, *[image * 1j] * count)


def test_other_refusals_name_the_cure():
    with pytest.raises(ValueError, match="pass data_range"):
        metrics.region_contrast([0.5], [1], [1])
    with pytest.raises(ValueError, match="tolerance must be at least 0"):
        metrics.precision_recall([1], [1], tolerance=-1)
    with pytest.raises(ValueError, match="lower the tolerance"):
        metrics.precision_recall(np.ones((100, 100)), np.ones((100, 100)), tolerance=500)

"""The loops on labels, against SciPy, scikit-image and plain references."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import noise
from scipy import ndimage
from skimage import morphology, segmentation

from napari_edges.engine.regions import components, flooding
from napari_edges.engine.regions.distance import distance_to
from napari_edges.engine.regions.graph import SIZE, TOP, VALUE, Graph
from napari_edges.engine.regions.grid import ball_surface
from napari_edges.engine.regions.level_lines import Scoring, steepest_areas

pytestmark = pytest.mark.parametrize("shape", [(90,), (1, 30), (31, 1), (37, 45), (9, 14, 17)])


def landscape(shape, sigma=1.0, seed=0):
    values = ndimage.gaussian_filter(noise(*shape, seed=seed), sigma)
    return np.float32(values / values.std())


@pytest.mark.parametrize("level", [-9, -0.5, 0.3, 9])
def test_components(shape, level):
    mask = noise(*shape) > level
    labels = components.components(mask)
    assert_array_equal(labels, ndimage.label(mask)[0])
    assert_array_equal(components.sizes_of(labels), np.bincount(labels.ravel()))
    numbers, firsts = np.unique(labels, return_index=True)
    assert_array_equal(components.first_pixels(labels)[numbers], firsts)


@pytest.mark.parametrize("share", [0.003, 0.3, 0.9])
def test_distances(shape, share):
    values, stretch = noise(*shape), (2.5, 1, 1.3)[-len(shape) :]
    mask = values <= np.quantile(values, share)
    expected = ndimage.distance_transform_edt(~mask, stretch)
    assert_allclose(distance_to(mask, stretch), expected, 1e-6)
    assert np.isinf(distance_to(mask & False, stretch)).all()


def test_flooding(shape):
    relief, mask = landscape(shape), noise(*shape, seed=1) > -1.5
    minima = ndimage.label(morphology.local_minima(np.where(mask, relief, 99), None, 1) & mask)[0]
    expected = segmentation.watershed(relief, minima, mask=mask)
    assert_array_equal(flooding.hills(-relief, mask), expected)
    assert_array_equal(flooding.flood(relief, minima, mask), expected)


def test_a_pixel_is_flooded_from_the_marker_with_the_lowest_pass(shape):
    relief, markers = landscape(shape), np.zeros(shape, np.int32)
    markers.flat[[2, -3]] = 1, 2
    cross = ndimage.generate_binary_structure(len(shape), 1)
    passes = [
        morphology.reconstruction(np.where(markers == n, relief, 99), relief, "erosion", cross)
        for n in (1, 2)
    ]
    labels = flooding.flood(relief, markers)
    assert (labels[passes[0] < passes[1]] == 1).all()
    assert (labels[passes[0] > passes[1]] == 2).all()


@pytest.mark.parametrize("depth", [0.3, 1.2])
@pytest.mark.parametrize("levels", [None, 2])
def test_merging_by_depth_leaves_the_maxima_of_that_depth(shape, depth, levels):
    height = landscape(shape) if levels is None else np.round(landscape(shape) * levels) / levels
    hills = flooding.hills(height, np.ones(shape, bool))
    graph = Graph.of(hills, (1,) * len(shape), height, height, height)
    merged, numbers = graph.merged(
        lambda g: np.minimum(*g.both(g.regions[:, TOP])) - g.walls[:, TOP] - depth
    )
    cross = ndimage.generate_binary_structure(len(shape), 1)
    capped = morphology.reconstruction(height - depth, height, footprint=cross)
    peaks, count = ndimage.label(morphology.local_maxima(capped, cross))
    assert len(merged.regions) - 1 == count
    labels, each = numbers[hills], np.arange(1, count + 1)
    tops = ndimage.maximum(height, peaks, each)
    assert_allclose(np.sort(merged.regions[1:, TOP]), np.sort(tops))
    assert_allclose(merged.regions[1:, VALUE], ndimage.sum(height, labels, each), atol=1e-4)
    crossings = sum(np.count_nonzero(np.diff(labels, axis=a)) for a in range(len(shape)))
    assert merged.walls[:, SIZE].sum() == crossings


def border(area, stretch):
    return sum(area.take([0, -1], axis).sum() / side for axis, side in enumerate(stretch))


def best_within(area, levels, slopes, stretch, rule):
    """The score and the mask of the choice in one connected area, by trying every level."""
    inner, count = ndimage.label(area & (levels > levels[area].min()))
    choices = [best_within(inner == n + 1, levels, slopes, stretch, rule) for n in range(count)]
    total, chosen = sum(s for s, _ in choices), sum((m for _, m in choices), 0 * area)
    surface = flux = 0
    for axis, side in enumerate(stretch):
        crossing = np.diff(area, axis=axis) * np.prod(stretch) / side
        surface += crossing.sum()
        flux += (crossing * (np.delete(slopes, 0, axis) + np.delete(slopes, -1, axis))).sum() / 2
    ball = ball_surface(area.sum() * np.prod(stretch), area.ndim)
    if area.ndim == 3:
        depth = min(np.multiply(area.shape, stretch))
        ball = min(ball, depth * ball_surface(area.sum() * np.prod(stretch) / depth, 2))
    contrast = (levels[area].mean() - levels[area].min() + 0.5) / 4
    cut = border(area, stretch) / border(area | True, stretch)
    if (
        cut > rule.most_cut
        or area.sum() < rule.fewest
        or not surface
        or contrast < rule.least_contrast
    ):
        return total, chosen
    score = (
        (flux / surface) ** 1.5
        * surface
        * min(max(ball / surface, (flux / surface / 1.5) ** 3), 1) ** 2
    )
    score *= rule.small if area.sum() < rule.few else 1
    return (score, 1 * area) if score > total else (total, chosen)


def test_the_steepest_areas_are_the_best_of_all_levels(shape):
    shape = tuple(n for n in shape if n > 1) if min(shape) > 1 else (61,)
    height, slopes = landscape(shape, 1.5), abs(landscape(shape, seed=1))
    stretch, rule = (2.5, 1, 1.3)[-len(shape) :], Scoring(True, 1.5, 0.201, 2, 6, 0.5, 0.3)
    areas = steepest_areas(height, slopes, 0.25, stretch, rule)
    expected = best_within(np.ones(shape, bool), np.round(4 * height), slopes, stretch, rule)[1]
    assert expected.any()
    assert_array_equal(areas.labels > 0, expected)
    assert areas.labels.max() == ndimage.label(expected)[1]
    assert ((height > areas.level[areas.labels]) >= expected).all()

"""The compiled parts of learning, against NumPy and SciPy."""

import numpy as np
import pytest
from reference import assert_close, noise, recursive_derivative
from scipy import special

import napari_edges as ne
from napari_edges.engine.learning.features import for_each_slab
from napari_edges.engine.learning.levels import Levels
from napari_edges.engine.learning.network import Network, fitted


def logits_of(net, features):
    values = features
    for number, layer in enumerate(net):
        values = (np.maximum(values, 0) if number else values) @ layer[:-1] + layer[-1]
    return values


@pytest.mark.parametrize("count", [1, 63, 64, 1000])
def test_a_net_is_its_matrix_products(count):
    shapes = (8, 12), (13, 8), (9, 4)
    net = Network(*(np.float32(noise(*shape, seed=shape[0])) for shape in shapes))
    features, out = np.float32(noise(7, count)), np.empty((3, count), np.float32)
    net.apply(features, out)
    assert_close(out, logits_of(net, np.float64(features.T)).T[:3], 1e-5)


def test_a_fit_recovers_the_probabilities_that_its_samples_were_drawn_with():
    random = np.random.default_rng(0)
    features = np.float32(random.normal(size=(60_000, 3)) * (1, 100, 0.1) + (5, -300, 0))
    x, y, _ = ((features - features.mean(axis=0)) / features.std(axis=0)).T
    chances = special.expit([2 * x * y, 2 - x * x - y * y, x]).T
    net = fitted(
        features, np.float32(random.random(chances.shape) < chances), (32, 16), 3000, random
    )
    assert np.abs(special.expit(logits_of(net, features)[:, :3]) - chances).mean() < 0.02


@pytest.mark.usefixtures("small_slabs")
def test_features_are_the_invariants_of_deriches_derivatives():
    image, sigmas, found = np.float32(noise(40, 53) + 2), (3.0, 1.0), np.empty((9, 40, 53))

    def visit(rows, features):
        found[:, rows] = features.reshape(9, -1, 53)

    for_each_slab(image[None], [(5, 4)], sigmas, (1.0, 1.0), visit)
    expected = []
    for sigma in sigmas:
        value, y, x, yy, yx, xx = (
            sigma ** len(along) * recursive_derivative(image, ne.Deriche(sigma), along, "reflect")
            for along in [(), (0,), (1,), (0, 0), (0, 1), (1, 1)]
        )
        least, most = np.linalg.eigvalsh(np.array([[yy, yx], [yx, xx]]).T).T
        uphill = (y * y * yy + 2 * y * x * yx + x * x * xx) / (y * y + x * x + 1e-6)
        expected.append(value / np.sqrt(abs(value) + 1))
        expected += [v / np.sqrt(abs(v) + 0.1) for v in (np.hypot(y, x), most, least, uphill)]
    np.testing.assert_allclose(found, expected[:9], atol=2e-3)


def test_the_levels_of_a_huge_frame_come_from_a_few_patches():
    boxes = []

    def read(box):
        boxes.append(box)
        return np.mgrid[box][:1] / 10**6

    low, spread = np.multiply(Levels.of(read, (10**6, 10**6)), 2)
    assert sum(np.mgrid[box][0].size for box in boxes) <= 512**2
    assert (low, low + spread) == (pytest.approx(0, abs=0.07), pytest.approx(1, abs=0.07))

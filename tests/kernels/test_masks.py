"""The finite kernels against the printed masks and their defining formulas."""

import itertools
from fractions import Fraction
from math import factorial

import numpy as np
import pytest
from reference import MODES, assert_close, correlate_along, noise
from scipy import ndimage

import napari_edges as ne


def mask_of(operator, kernel, radius, ndim=2):
    """The correlation mask is the impulse response, reversed."""
    impulse = np.pad(np.ones((1,) * ndim), radius)
    response = operator(impulse, kernel, axes=range(ndim), mode="constant")
    return np.flip(response, tuple(range(-ndim, 0)))


def lagrange_weights(p):
    return {
        k: Fraction((-1) ** (k + 1) * factorial(p) ** 2, k * factorial(p - k) * factorial(p + k))
        for k in range(1, p + 1)
    }


@pytest.mark.parametrize(
    ("printed", "divisor"),
    [
        ([-1, 0, 1], 2),
        ([1, -8, 0, 8, -1], 12),
        ([-1, 9, -45, 0, 45, -9, 1], 60),
        ([1 / 8, -4 / 3, 7, -28, 0, 28, -7, 4 / 3, -1 / 8], 35),
    ],
)
def test_printed_lagrange_masks(printed, divisor):
    radius = len(printed) // 2
    mask = mask_of(ne.gradient, ne.Lagrange(radius), radius, ndim=1)[0]
    np.testing.assert_allclose(mask * divisor, printed, atol=1e-13)


@pytest.mark.parametrize("radius", range(1, 17))
def test_lagrange_is_exact_on_polynomials_of_twice_its_radius(radius):
    polynomial = np.polynomial.Chebyshev(noise(2 * radius + 1), domain=[-radius, radius])
    samples = polynomial(np.arange(-radius, radius + 1))
    kernel = ne.Lagrange(radius)
    assert ne.gradient(samples, kernel)[0, radius] == pytest.approx(polynomial.deriv(1)(0))
    assert ne.laplacian(samples, kernel)[radius] == pytest.approx(polynomial.deriv(2)(0))


def test_printed_rotation_averaged_masks():
    equation_11 = [
        [1, 0, 0, 0, -1],
        [0, -8, 0, 8, 0],
        [2, -16, 0, 16, -2],
        [0, -8, 0, 8, 0],
        [1, 0, 0, 0, -1],
    ]
    wide, narrow = ne.RotationAveraged(2), ne.RotationAveraged(1)
    np.testing.assert_allclose(48 * mask_of(ne.gradient, wide, 2)[1], equation_11, atol=1e-13)
    assert (4 * mask_of(ne.laplacian, narrow, 1)).tolist() == [[1, 2, 1], [2, -12, 2], [1, 2, 1]]
    assert np.array_equal(mask_of(ne.gradient, narrow, 1), mask_of(ne.gradient, "sobel", 1))


@pytest.mark.parametrize("radius", [1, 2, 5])
@pytest.mark.parametrize("spacing", [(0.5, 2.0), (3.0, 1.0, 2.0)])
def test_rotation_averaging_follows_its_definition(radius, spacing):
    ndim, weight = len(spacing), 0.3
    image = noise(*(13, 12, 14)[:ndim])
    unit = np.eye(ndim, dtype=int)

    def along(step, order):
        def at(k):
            return np.roll(image, -k * step, range(ndim))

        return sum(
            float(w) * (at(k) - at(-k) if order == 1 else 2 / k * (at(k) + at(-k) - 2 * image))
            for k, w in lagrange_weights(radius).items()
        )

    def diagonal(a, b, order):
        return (along(unit[a] + unit[b], order) + along(unit[a] - unit[b], order)) / 2

    first, second = ([along(step, order) for step in unit] for order in (1, 2))
    slopes, bends = list(first), list(second)
    for a, b in itertools.permutations(range(ndim), 2):
        slopes[a] = slopes[a] + weight * (diagonal(a, b, 1) - first[a])
        bends[a] = bends[a] + weight / 2 * (diagonal(a, b, 2) - second[a] - second[b])
    options = {"kernel": ne.RotationAveraged(radius, weight), "spacing": spacing, "mode": "wrap"}
    gradient = np.array([slope / size for slope, size in zip(slopes, spacing, strict=True)])
    laplacian = sum(bend / size**2 for bend, size in zip(bends, spacing, strict=True))
    assert_close(ne.gradient(image, **options), gradient, 1e-12)
    assert_close(ne.laplacian(image, **options), laplacian, 1e-12)


@pytest.mark.parametrize(
    ("radius", "published"),
    [(1, (1.54, 0.75, 0.032)), (2, (0.17, 0.24, 0.009)), (3, (0.019, 0.060, 0.005))],
)
def test_angle_errors_on_a_plane_wave(radius, published):
    angles = np.radians(np.arange(0, 90, 0.5))[:, None, None]
    rows, columns = np.mgrid[-3:4, -3:4]
    waves = np.sin(2 * np.pi / 8 * (rows * np.sin(angles) + columns * np.cos(angles)))
    for weight, worst in zip([0, 0.5, "isotropic"], published, strict=True):
        found = ne.gradient_direction(waves, ne.RotationAveraged(radius, weight), axes=(1, 2))
        error = np.degrees(np.abs(found[:, 3, 3] - angles.ravel()).max())
        assert error == pytest.approx(worst, rel=0.03, abs=0.0005)


@pytest.mark.parametrize(
    ("name", "printed", "divisor"),
    [
        ("sobel", [[-1, 0, 1], [-2, 0, 2], [-1, 0, 1]], 8),
        ("prewitt", [[-1, 0, 1]] * 3, 6),
        ("scharr", [[-3, 0, 3], [-10, 0, 10], [-3, 0, 3]], 32),
        ("forward", [[0, 0, 0], [0, -1, 1], [0, 0, 0]], 1),
        (
            "mdif",
            [
                [0, 1, 0, -1, 0],
                [1, 2, 0, -2, -1],
                [1, 3, 0, -3, -1],
                [1, 2, 0, -2, -1],
                [0, 1, 0, -1, 0],
            ],
            -30,
        ),
    ],
)
def test_classic_masks(name, printed, divisor):
    down, right = mask_of(ne.gradient, name, len(printed) // 2) * divisor
    np.testing.assert_allclose(right, printed, atol=1e-13)
    np.testing.assert_allclose(down.T, printed, atol=1e-13)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("sigma", [1, 1.7, 4])
def test_gaussian_agrees_with_scipy(sigma, mode):
    image, kernel = noise(60, 70), ne.Gaussian(sigma)
    ours = [ne.smooth(image, kernel, mode=mode)]
    ours += [*ne.gradient(image, kernel, mode=mode), *ne.hessian(image, kernel, mode=mode)]
    for order, result in zip([0, (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)], ours, strict=True):
        assert_close(result, ndimage.gaussian_filter(image, sigma, order, mode=mode), 0.01)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("shape", [(5, 7), (1, 2), (2, 6, 5)])
def test_a_mask_much_longer_than_the_image(shape, mode):
    image, k = noise(*shape), np.arange(-15, 16)
    smoothing = np.exp(-(k**2) / 18) / np.exp(-(k**2) / 18).sum()
    for axis, result in enumerate(ne.gradient(image, ne.Gaussian(3), mode=mode)):
        expected = image
        for other in range(image.ndim):
            mask = k * smoothing / np.sum(k**2 * smoothing) if other == axis else smoothing
            expected = correlate_along(expected, mask, other, mode)
        np.testing.assert_allclose(result, expected, atol=1e-14)

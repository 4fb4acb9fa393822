"""The recursive kernels against dense float64 convolution, up to the borders."""

import numpy as np
import pytest
from reference import MODES, assert_close, noise, pairs, recursive_derivative
from scipy import ndimage
from skimage import data

import napari_edges as ne

KINDS = [ne.Deriche, ne.ShenCastan]


def check_all_derivatives(image, kernel, share, **options):
    def expected(along):
        return recursive_derivative(image, kernel, along, **options)

    axes = range(image.ndim)
    assert_close(ne.smooth(image, kernel, axes=axes, **options), expected(()), share)
    for operator, alongs in [(ne.gradient, [(a,) for a in axes]), (ne.hessian, pairs(image.ndim))]:
        result = operator(image, kernel, axes=axes, **options)
        assert_close(result, np.array([expected(along) for along in alongs]), share)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("shape", [(37,), (23, 41), (1, 9), (2, 5), (7, 11, 19)])
@pytest.mark.parametrize("sigma", [0.3, 1.5, 6])
@pytest.mark.parametrize("kind", KINDS)
def test_equals_dense_convolution(kind, sigma, shape, mode):
    check_all_derivatives(noise(*shape), kind(sigma), 1e-9, mode=mode)


@pytest.mark.usefixtures("small_slabs")
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("shape", [(101, 40), (64, 37), (41, 9, 10)])
@pytest.mark.parametrize("sigma", [1, 12])
@pytest.mark.parametrize("kind", KINDS)
def test_equals_dense_convolution_across_slabs(kind, sigma, shape, mode):
    check_all_derivatives(noise(*shape) + 3, kind(sigma), 1e-9, mode=mode)


@pytest.mark.parametrize("spacing", [(0.26, 0.7), (35, 1, 1)])
@pytest.mark.parametrize("kind", KINDS)
def test_coarser_axes_get_fewer_pixels_of_blur(kind, spacing):
    check_all_derivatives(noise(*(9, 20, 21)[-len(spacing) :]), kind(2), 1e-9, spacing=spacing)


@pytest.mark.parametrize(
    ("sigma", "share"), [(0.05, 1e-5), (1.5, 2e-5), (5, 1e-3), (20, 1e-3), (100, 1e-3)]
)
@pytest.mark.parametrize("kind", KINDS)
def test_float32_precision_at_every_scale(kind, sigma, share):
    image = data.camera()[100:260, 150:300].astype(np.uint16) + 60_000
    check_all_derivatives(image, kind(sigma), share)


@pytest.mark.parametrize("kind", KINDS)
def test_a_blur_far_wider_than_the_image(kind):
    check_all_derivatives(ndimage.gaussian_filter(noise(16, 16), 2), kind(100), 1e-9)


@pytest.mark.parametrize(("kind", "product"), [(ne.Deriche, 1.5), (ne.ShenCastan, 1)])
def test_alpha_and_sigma_are_one_parameter(kind, product):
    assert kind(alpha=0.5) == kind(sigma=2 * product)
    assert kind(sigma=4).alpha == product / 4
    with pytest.raises(ValueError, match="sigma or alpha, not both"):
        kind(sigma=1, alpha=1)

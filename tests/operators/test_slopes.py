"""The color gradient against an eigenvalue solver."""

import numpy as np
import pytest
from reference import SECOND_ORDER, assert_close, full_hessian, noise

import napari_edges as ne


def di_zenzo(image, kernel, spacing):
    options = {"spacing": spacing, "channel_axis": -1}
    slopes = np.moveaxis(ne.gradient(image, kernel, **options), 0, -1)
    hessians = full_hessian(ne.hessian(image, kernel, **options), len(spacing))
    values, vectors = np.linalg.eigh(np.einsum("...ca,...cb->...ab", slopes, slopes))
    magnitude, u = np.sqrt(values[..., -1]), vectors[..., -1]
    u *= np.sign(np.einsum("...ca,...a->...", slopes, u))[..., None]
    change = np.einsum("...ca,...a,...i,...cij,...j->...", slopes, u, u, hessians, u) / magnitude
    return magnitude, u, change


@pytest.mark.parametrize(("dtype", "share"), [("f8", 1e-9), ("f4", 1e-3)])
@pytest.mark.parametrize("channels", [1, 3, 7])
@pytest.mark.parametrize("spacing", [(0.5,), (1.0, 0.7), (1.5, 0.5, 1.0)])
@pytest.mark.parametrize("kernel", SECOND_ORDER, ids=repr)
def test_follows_di_zenzo(kernel, spacing, channels, dtype, share):
    image = noise(*(6, 13, 17)[-len(spacing) :], channels).astype(dtype)
    magnitude, u, change = di_zenzo(image.astype(float), kernel, spacing)
    options = {"spacing": spacing, "channel_axis": -1}
    assert_close(ne.gradient_magnitude(image, kernel, **options), magnitude, share)
    assert_close(ne.second_directional_derivative(image, kernel, **options), change, share)
    if len(spacing) == 2:
        angle = ne.gradient_direction(image, kernel, **options)
        assert_close(np.stack([np.sin(angle), np.cos(angle)], axis=-1), u, share)


@pytest.mark.parametrize("kernel", ["sobel", "prewitt", "scharr", "forward", "mdif"])
@pytest.mark.parametrize("shape", [(9,), (9, 11), (5, 9, 11)])
def test_the_magnitude_is_the_length_of_the_gradient(kernel, shape):
    image = noise(*shape)
    length = np.linalg.norm(ne.gradient(image, kernel), axis=0)
    assert_close(ne.gradient_magnitude(image, kernel), length, 1e-12)


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("gap", [0, 1e-12, 1e-8, 1e-6, 1e-4, 1e-2])
def test_eigenvalues_that_are_nearly_equal(ndim, gap):
    turn = np.linalg.qr(noise(ndim, ndim))[0] * [1 + gap, 1, 0.5][:ndim]
    image = np.tensordot(np.indices((3,) * ndim), turn, (0, 0))
    result = ne.gradient_magnitude(image, "lagrange", channel_axis=-1)
    assert result[(1,) * ndim] == pytest.approx(1 + gap, rel=1e-9)


def test_other_norms_take_the_strongest_channel():
    image = noise(8, 9, 3)
    slopes = np.abs(ne.gradient(image, channel_axis=2))
    for norm, expected in [("l1", slopes.sum(axis=0)), ("max", slopes.max(axis=0))]:
        result = ne.gradient_magnitude(image, norm=norm, channel_axis=2)
        assert_close(result, expected.max(axis=-1), 1e-12)


def test_integers_do_not_wrap():
    row = np.array([[0, 0, 0, 65535, 65535, 65535]] * 3, np.uint16)
    assert ne.gradient(row, "sobel")[1, 1].tolist() == [0, 0, 32767.5, 32767.5, 0, 0]
    assert ne.gradient(row[:, ::-1], "sobel")[1, 1].tolist() == [0, 0, -32767.5, -32767.5, 0, 0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ne.gradient_direction(noise(5, 5, 5)), "needs 2 filtered axes"),
        (lambda: ne.gradient_magnitude([1, 2], norm="L2"), "Did you mean 'l2'"),
        (lambda: ne.gradient([1, 2], mode="edge"), "mode must be one of 'nearest'"),
        (lambda: ne.directional_derivative(noise(5, 5), direction=(0, 0)), "zero vector"),
        (lambda: ne.directional_derivative(noise(5, 5), direction=(1,)), "each of the 2"),
    ],
)
def test_refusals_name_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()

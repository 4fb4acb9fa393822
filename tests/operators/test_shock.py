"""The shock filters against their formulas and their promises."""

import numpy as np
import pytest
from reference import assert_close, disk, distance_from, full_hessian, noise
from scipy import ndimage, special

import napari_edges as ne

METHODS = ["rudin", "morphological", "alvarez-mazorra"]


def plain_shock(image, method, iterations, step, sigma, threshold, spacing):
    stretch = np.array(spacing) / min(spacing)
    guide = image
    for axis in range(image.ndim if sigma else 0):
        own = sigma / stretch[axis]
        guide = ndimage.gaussian_filter1d(guide, own, axis, radius=int(np.ceil(5 * own)))
    slopes = np.moveaxis(ne.gradient(guide, "lagrange", spacing=spacing), 0, -1)
    bends = full_hessian(ne.hessian(guide, "lagrange", spacing=spacing), image.ndim)
    sign = np.sign(np.einsum("...a,...ab,...b->...", slopes, bends, slopes))
    sign[np.linalg.norm(slopes, axis=-1) < threshold] = 0

    def differences(values):
        for axis, size in enumerate(stretch):
            first, last = values.take([0], axis), values.take([-1], axis)
            yield (
                np.diff(values, axis=axis, append=last) / size,
                np.diff(values, axis=axis, prepend=first) / size,
            )

    def up(values):
        return np.sqrt(sum(np.maximum(np.maximum(f, -b), 0) ** 2 for f, b in differences(values)))

    def both(values):
        return np.sqrt(sum(np.minimum(f * f, b * b) * (f * b > 0) for f, b in differences(values)))

    for _ in range(iterations):
        if method == "morphological":
            image = image + step * sign * both(image)
        image = image - step * up(-image) * (sign > 0) + step * up(image) * (sign < 0)
    return image


@pytest.mark.usefixtures("small_slabs")
@pytest.mark.parametrize(("sigma", "threshold"), [(0, 0), (1.3, 0), (0.8, 0.2)])
@pytest.mark.parametrize("spacing", [(1,), (1, 1), (0.5, 0.8), (2, 1, 1)])
@pytest.mark.parametrize("method", METHODS[:2])
def test_follows_the_formulas(method, spacing, sigma, threshold):
    image = noise(*(7, 60, 45)[-len(spacing) :])
    options = {
        "iterations": 6,
        "step": 0.4,
        "sigma": sigma,
        "threshold": threshold,
        "spacing": spacing,
    }
    assert_close(ne.shock(image, method, **options), plain_shock(image, method, **options), 1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_stays_in_range_for_a_long_time(method):
    for image, channel_axis in [
        (noise(30, 31), None),
        (noise(9, 10, 11), None),
        (noise(20, 21, 3), 2),
    ]:
        result = ne.shock(image.astype("f4"), method, iterations=300, channel_axis=channel_axis)
        assert image.astype("f4").min() <= result.min() < result.max() <= image.astype("f4").max()


@pytest.mark.parametrize("method", METHODS)
def test_sharpens_a_blurred_disk(method):
    blurred = ndimage.gaussian_filter(disk(), 2)
    rim = np.abs(distance_from((31.7, 32.15), blurred.shape) - 20) < 1

    def steepness(image):
        return ne.gradient_magnitude(image, "sobel")[rim].mean()

    result = ne.shock(blurred, method, iterations=40 if method == "morphological" else 10)
    assert steepness(result) > 0.85 * steepness(disk()) > 1.8 * steepness(blurred)
    assert result.sum() == pytest.approx(blurred.sum(), rel=0.05)


def test_alvarez_and_mazorra_denoise_where_the_others_amplify():
    noisy = ndimage.gaussian_filter(disk(), 2) + noise(64, 64) / 10
    flat = np.abs(distance_from((31.7, 32.15), noisy.shape) - 20) > 6

    def error(image):
        return (image - disk())[flat].std()

    assert error(ne.shock(noisy, "alvarez-mazorra", sigma=1)) < 0.6 * error(noisy)
    assert error(ne.shock(noisy, "alvarez-mazorra")) < error(noisy) / 3
    assert error(noisy) < error(ne.shock(noisy, "morphological")) < error(ne.shock(noisy, "rudin"))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("sigma", [0, 1])
@pytest.mark.parametrize("method", METHODS)
def test_a_ramp_stays_a_ramp(method, sigma, dtype):
    rows, columns = np.indices((100, 110), dtype)
    for ramp in [0.1 * columns, 0.37 * rows - 0.21 * columns, 0.3 * rows + 0.7 * columns + 1000]:
        result = ne.shock(ramp, method, sigma=sigma, iterations=3)
        # The bend at the border reaches up to 11 pixels further at each step.
        assert_close(result[35:-35, 35:-35], ramp[35:-35, 35:-35], 1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_channels_break_together_but_keep_their_own_structure(method):
    x = np.arange(60.0) + np.zeros((9, 1))

    def edge(at, width):
        return (1 + special.erf((x - at) / width)) / 2

    def sharpened(*channels):
        return ne.shock(np.stack(channels), method, iterations=60, channel_axis=0)[:, 4]

    def jump(profile):
        return np.abs(np.diff(profile)).argmax()

    red, green = sharpened(edge(30.4, 3), 1 - 0.4 * edge(30.4, 4))
    assert jump(red) == jump(green) == 30
    assert np.abs(np.diff(green)).max() > 0.35
    assert jump(sharpened(10 * edge(30.4, 3), edge(34.4, 2))[1]) == 34
    ridge = np.exp(-((x - 27) ** 2) / 2)
    assert sharpened(10 * edge(30.4, 3), ridge)[1].max() == pytest.approx(1)


def test_no_iterations_give_a_copy():
    image = noise(5, 6)
    result = ne.shock(image, iterations=0)
    assert np.array_equal(result, image)
    assert not np.shares_memory(result, image)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": 0.6}, "step must be at most 0.5"),
        ({"step": 0}, "step must be above 0"),
        ({"iterations": -1}, "iterations must be at least 0"),
        ({"iterations": 2.5}, "iterations must be a whole number"),
        ({"sigma": -1}, "sigma must be at least 0"),
        ({"method": "alvarez"}, "Did you mean 'alvarez-mazorra'"),
    ],
)
def test_refusals_name_the_cause(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ne.shock(noise(5, 6), **options)


def test_rounding_gives_no_direction_to_diffuse_along():
    tiles = np.kron(np.random.default_rng(5).integers(0, 4, (8, 8)), np.ones((5, 5)))
    tiles[np.random.default_rng(5).random(tiles.shape) < 0.05] = np.nan
    expected = ne.shock(tiles, "alvarez-mazorra", iterations=1)
    assert_close(
        ne.shock(0.7 * tiles + 0.1, "alvarez-mazorra", iterations=1), 0.7 * expected + 0.1, 1e-9
    )

"""Free masks against SciPy."""

import numpy as np
import pytest
from reference import MODES, assert_close, correlate_along, noise
from scipy import ndimage
from skimage import data

import napari_edges as ne
from napari_edges.engine.filters.correlation import factors
from napari_edges.kernels.presets import PRESETS


@pytest.mark.usefixtures("small_slabs")
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("shape", [(1,), (4,), (1, 1), (3, 3), (2, 5), (7, 1), (9, 6), (3, 4, 5)])
def test_equals_scipy(shape, mode):
    image = noise(*(11, 60, 37)[-len(shape) :])
    lines = np.ix_(*(noise(width, seed=width) for width in shape))
    for weights in [noise(*shape, seed=1), np.prod(np.broadcast_arrays(*lines), axis=0)]:
        expected = ndimage.correlate(image, weights, mode=mode) / 4 + 3
        assert_close(ne.correlate(image, weights, divisor=4, offset=3, mode=mode), expected, 1e-12)


@pytest.mark.parametrize("mode", MODES)
def test_a_mask_wider_than_the_image(mode):
    image, line = noise(3, 4), noise(31)
    expected = correlate_along(correlate_along(image, line, 0, mode), line, 1, mode)
    assert_close(ne.correlate(image, np.outer(line, line), mode=mode), expected, 1e-12)


@pytest.mark.parametrize(
    "weights",
    [*(PRESETS[name].weights for name in PRESETS), np.outer([3, 10, 3], [-6, 0, 6]), [[0]]],
    ids=str,
)
def test_whole_numbers_give_exact_sums(weights):
    image = data.coins()[:40, :50].astype(np.uint16) + 60_000
    assert np.array_equal(
        ne.correlate(image, weights), ndimage.correlate(image / 1, weights, mode="nearest")
    )


def test_separable_masks_are_found():
    bell = np.exp(-(np.linspace(-3, 3, 15) ** 2))
    assert len(factors(np.outer(bell, bell) / 7)) == 2
    assert len(factors(np.ones((3, 4, 5)))) == 3
    assert len(factors(np.outer(bell, bell) + 1e-7 * np.eye(15))) == 1


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *[("box", 7 + 2 / 3), ("binomial", 7.5), ("laplacian-4", 2), ("laplacian-8", -6)],
        *[("laplacian-product", 0), ("sharpen-x", 7 + 3), ("sharpen-y", 7 + 4)],
        *[("emboss", 128 + 6 * 8), ("paint", 7 + 6 * 8), ("forward-x", 3), ("forward-y", 6)],
        *[("central-x", 3), ("sobel-x", 8 * 3), ("prewitt-y", 6 * 5), ("mdif-x", 30 * 3)],
    ],
)
def test_named_masks_on_a_polynomial(name, expected):
    y, x = np.mgrid[-2:3, -2:3]
    assert ne.correlate(7 + 3 * x + 5 * y + y**2, name)[2, 2] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("weights", "options", "message"),
    [
        ("embos", {}, "Did you mean 'emboss'"),
        ([1, 2, 1], {}, "weights have 1 axes, but 2 are filtered"),
        ([[1, 2], [1]], {}, "weights is no regular array"),
        ([[np.nan]], {}, "finite"),
        (np.ones((1, 300)), {}, "1 to 255 wide"),
        ("box", {"divisor": 0}, "divisor cannot be 0"),
    ],
)
def test_refusals_name_the_cause(weights, options, message):
    with pytest.raises(ValueError, match=message):
        ne.correlate(noise(5, 5), weights, **options)

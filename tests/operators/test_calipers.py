"""Calipers against known geometry."""

import numpy as np
import pytest
import shapes
from reference import KERNELS, noise

import napari_edges as ne

#: Edges at 9.5 (+4), 24.5 (−3), 39.5 (+9), 54.5 (−8), 69.5 (+3) and 84.5 (−5).
STRIPES = np.repeat([0, 4, 1, 10, 2, 5, 0], [10, 15, 15, 15, 15, 15, 15]) + np.zeros((9, 1))


def across_a_bar(kernel, degrees, shift, **options):
    center, normal = np.array([40 + shift, 40 - shift / 3]), shapes.normal_at(degrees)
    image = shapes.bar(degrees, center, 20.3, (80, 80))
    return ne.caliper(image, center - 25.4 * normal, center + 24 * normal, kernel, **options)


@pytest.mark.parametrize("kernel", [ne.Deriche(1.5), ne.Gaussian(1.5)], ids=repr)
@pytest.mark.parametrize("width", [1, 5, 15])
def test_a_bar_at_all_angles(kernel, width):
    errors = []
    for degrees, shift in zip(range(0, 360, 9), noise(40), strict=True):
        reading = across_a_bar(kernel, degrees, shift, width=width)
        assert reading.distances == pytest.approx([15.25, 35.55], abs=0.03)
        assert reading.slopes[0] > 0 > reading.slopes[1]
        errors.append(reading.widths[0] - 20.3)
    assert shapes.rms(errors) < 0.01
    assert np.abs(errors).max() < 0.03


@pytest.mark.parametrize("kernel", KERNELS, ids=str)
def test_every_kernel(kernel):
    assert across_a_bar(kernel, 20, 0.3).distances == pytest.approx([15.25, 35.55], abs=0.05)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [9.5, 24.5, 39.5, 54.5, 69.5, 84.5]),
        ({"polarity": "rising"}, [9.5, 39.5, 69.5]),
        ({"polarity": "falling", "pair": "strongest"}, [54.5, 84.5]),
        ({"pair": "strongest"}, [39.5, 54.5]),
        ({"pair": "innermost", "polarity": "rising"}, [39.5, 69.5]),
        ({"pair": "outermost"}, [9.5, 84.5]),
        ({"threshold": 1.1}, [39.5, 54.5, 84.5]),
        ({"threshold": 2, "pair": "outermost"}, []),
    ],
)
def test_choosing_edges(options, expected):
    assert ne.caliper(STRIPES, (4, 0), (4, 99), **options).distances == pytest.approx(
        expected, abs=0.01
    )


def test_results_are_in_the_units_of_spacing():
    normal = shapes.normal_at(30)
    image = shapes.sampled(
        lambda y, x: 5 - abs((y - 30) * 0.5 * normal[0] + (x - 50) * 0.25 * normal[1]), (60, 100)
    )
    middle = np.array([30, 50])
    reach = 10 * normal / (0.5, 0.25)
    reading = ne.caliper(image, middle - reach, middle + reach, spacing=(0.5, 0.25), width=11)
    assert reading.distances == pytest.approx([5, 15], abs=0.02)
    assert reading.positions == pytest.approx(middle + np.outer([-0.5, 0.5], reach), abs=0.05)
    slopes = ne.caliper(STRIPES, (4, 0), (4, 99), "sobel", spacing=(7, 2)).slopes
    assert slopes == pytest.approx(np.array([4, -3, 9, -8, 3, -5]) / 4)


def test_a_movie_in_color_with_a_blank_frame_and_a_hole():
    bars = np.stack([shapes.bar(0, (5, 30.2), width, (11, 60)) for width in (16, 0, 22.5)])
    bars[1] = 0
    movie = np.stack([bars, 1 - bars], axis=-1)
    movie[0, 4, 5:10] = np.nan
    reading = ne.caliper(movie, (5, 2), (5, 57), axes=(1, 2), channel_axis=-1)
    assert reading.frames.tolist() == reading.positions[:, 0].tolist() == [0, 0, 2, 2]
    assert np.sign(reading.slopes).tolist() == [1, -1, 1, -1]
    assert reading.widths == pytest.approx([16, 22.5], abs=0.01)
    assert reading.table()["width"].tolist() == pytest.approx(
        [16, np.nan, 22.5], abs=0.01, nan_ok=True
    )


def test_noise_flats_and_ramps_give_no_edge():
    ramp = np.indices((200, 200))[1] * 0.1
    for image in [np.full((200, 200), 0.7), ramp, *noise(10, 200, 200)]:
        assert ne.caliper(image, (40, 40), (130.3, 160)).distances.size == 0


@pytest.mark.parametrize(
    ("start", "end", "options", "message"),
    [
        ((4, 0), (99, 4), {}, r"end \(99.0, 4.0\) lies outside.*\(row, column\)"),
        ((4, 4), (4, 4), {}, "at least a pixel apart"),
        ((0, 4, 4), (4, 9), {}, r"start must be \(row, column\)"),
        ((4, 0), (4, 9), {"pair": "inner"}, "Did you mean 'innermost'"),
        ((4, 0), (4, 9), {"width": 0}, "width must be at least 1"),
    ],
)
def test_refusals_name_the_cause(start, end, options, message):
    with pytest.raises(ValueError, match=message):
        ne.caliper(STRIPES, start, end, **options)


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_extreme_sizes(size):
    assert ne.caliper(STRIPES * size, (4, 0), (4, 99)).widths == pytest.approx([15] * 5, abs=0.01)


def test_a_line_wholly_outside_finds_nothing():
    assert ne.caliper(STRIPES, (9, 0), (9, 99), width=1, mode="constant").distances.size == 0


def bars(*spans, length=140):
    """Each has a start, an end and a height, and is area-sampled."""
    x = np.arange(length) + np.zeros((9, 1))
    return sum(h * (np.clip(x - a + 0.5, 0, 1) - np.clip(x - b + 0.5, 0, 1)) for a, b, h in spans)


@pytest.mark.parametrize("level", [0, 0.002, 0.05])
@pytest.mark.parametrize(
    ("spans", "options", "expected"),
    [
        ([(20, 30, 1), (80, 90, 1)], {}, [20, 30]),
        ([(20, 30, -1), (80, 90, -1)], {}, [20, 30]),
        ([(10, 60, 1), (75, 125, 1)], {}, [10, 60]),
        ([(20.5, 40, 1), (80, 100.5, 1)], {}, [20.5, 40]),
        ([(-20, 10, 1), (60, 75, 1)], {}, [60, 75]),
        ([(20, 35, 0.7), (80, 95, 1)], {}, [80, 95]),
        ([(10, 25, 1), (50, 65, 1), (90, 105, 1)], {"polarity": "rising"}, [10, 50]),
    ],
)
def test_the_strongest_pair_bounds_one_bar_in_every_frame(spans, options, expected, level):
    movie = bars(*spans) + level * noise(30, 9, 140)
    reading = ne.caliper(movie, (4, 0), (4, 139), pair="strongest", axes=(1, 2), **options)
    assert reading.distances == pytest.approx(expected * 30, abs=0.3)

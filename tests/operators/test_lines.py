"""Center lines and their widths, on drawn shapes of known geometry."""

import json

import numpy as np
import pandas
import pytest
import shapes
from scipy import ndimage

import napari_edges as ne

WIDE = {"width": (2, 12)}
CENTER = np.array([60.3, 59.8])


def noisy(image, noise=0.05, seed=0):
    return image + np.random.default_rng(seed).normal(0, noise, image.shape)


def fork(degrees, width=4):
    return shapes.star(degrees, CENTER, 50, width, (120, 120))


def inner(found):
    """The points and widths that are clear of the border."""
    points, widths = (np.concatenate([getattr(x, k) for x in found]) for k in ("points", "widths"))
    inside = (abs(points - 60) < 45).all(axis=1)
    return points[inside], widths[inside]


@pytest.mark.parametrize("profile", ["bar", "Gaussian"])
@pytest.mark.parametrize("width", [2.5, 3, 5, 8, 12])
def test_position_and_width_at_any_angle_and_on_a_curve(profile, width):
    curves = [shapes.from_straight(degrees, CENTER) for degrees in (2, 17, 45, 72, 135, 160)]
    for distance in [*curves, shapes.from_ring(35, CENTER)]:
        image = shapes.stroke(distance, width, (120, 120), profile)
        found = ne.lines(image, **WIDE)
        points, widths = inner(found)
        assert len(found) == 1
        assert shapes.rms(distance(*points.T)) < 0.03
        assert widths.mean() == pytest.approx(width, rel=0.05)
        assert np.nanmean(inner(ne.lines(noisy(image), **WIDE))[1]) == pytest.approx(
            width, rel=0.07
        )


def test_a_width_does_not_depend_on_the_scales_that_were_searched():
    image = shapes.stroke(shapes.from_straight(20, CENTER), 6, (120, 120), "Gaussian")
    for width in (4, 6, (2, 8), (6, 16)):
        assert inner(ne.lines(image, width=width))[1].mean() == pytest.approx(6, rel=0.01)


def test_each_side_has_its_own_background():
    image = shapes.bar(20, CENTER, 6, (120, 120))
    image += 0.5 * shapes.half_plane(20, CENTER + 3 * shapes.normal_at(20), image.shape)
    points, widths = inner(ne.lines(ndimage.gaussian_filter(image, 0.8), **WIDE))
    assert shapes.rms(shapes.from_straight(20, CENTER)(*points.T)) < 0.03
    assert widths.mean() == pytest.approx(6, rel=0.01)


@pytest.mark.parametrize("width", [2.5, 6, 12])
def test_the_length_of_a_curve(width):
    (row,) = ne.lines(shapes.arc(45, 180, CENTER, width, (120, 120)), **WIDE).table().itertuples()
    assert row.length == pytest.approx(45 * np.pi, rel=0.005)
    assert row.tortuosity == pytest.approx(np.pi / 2, rel=0.02)
    ring = ne.lines(shapes.stroke(shapes.from_ring(35, CENTER), width, (120, 120)), **WIDE)
    assert ring[0].closed
    assert ring.table()["length"][0] == pytest.approx(70 * np.pi, rel=0.001)


@pytest.mark.parametrize("width", [2.5, 5, 8])
@pytest.mark.parametrize(
    "arms", [(0, 120, 240), (0, 90, 180), (0, 90, 180, 270), (0, 60, 180, 240)]
)
def test_arms_meet_at_one_junction(arms, width):
    for turn in range(0, 90, 15):
        found = ne.lines(noisy(fork(np.add(arms, turn), width), 0.03), **WIDE)
        table = found.table()
        np.testing.assert_allclose(found.junctions, [CENTER], atol=1.5)
        np.testing.assert_allclose(table["length"], [50] * len(arms), atol=2)
        assert (table["start_junction"] + table["end_junction"] == -1).all()
        assert table["network"].nunique() == 1
        for line in found:
            assert np.isnan(line.widths[(line.points == found.junctions).all(axis=1)]).all()


@pytest.mark.parametrize("radius", [9, 20, 50])
def test_curved_arms_meet_where_they_cross(radius):
    y, x = np.indices((161, 201)) - np.reshape((80.2, 100.3), (2, 1, 1))
    distance = np.minimum(abs(np.hypot(y, x) - radius), abs(y))
    found = ne.lines(np.exp(-(distance**2) / 3), polarity="bright")
    crossings = [(80.2, 100.3 - radius), (80.2, 100.3 + radius)]
    np.testing.assert_allclose(sorted(found.junctions.tolist(), key=sum), crossings, atol=1)
    arcs = found.table().query("tortuosity > 1.2")["length"]
    np.testing.assert_allclose(arcs, [np.pi * radius] * 2, atol=1.5)


def test_fibers_go_straight_through_a_crossing():
    found = ne.lines(fork((10, 70, 190, 250)), through_crossings=True)
    table = found.table().sort_values("orientation")
    np.testing.assert_allclose(table[["length", "orientation"]], [[100, 10], [100, 70]], atol=0.5)
    (total,) = ne.line_summary(found).itertuples()
    assert (total.branches, total.junctions, total.ends) == (4, 1, 4)
    assert table["network"].nunique() == 1


@pytest.mark.parametrize("degrees", [0, 25, 45])
def test_gaps_are_closed_along_the_line_up_to_max_gap(degrees):
    line = fork((degrees, degrees + 180), 3)
    image = line * (1 - shapes.bar(-degrees, CENTER, 12, line.shape))
    assert len(ne.lines(image)) == len(ne.lines(image, max_gap=9)) == 2
    assert ne.lines(image, max_gap=13).table()["length"].tolist() == pytest.approx([100], abs=0.6)


def test_lines_side_by_side_are_not_joined():
    image = np.zeros((60, 100))
    image[20:23, 10:90] = image[30:33, 10:90] = 1
    assert ne.lines(image, max_gap=20).table()["length"].round().tolist() == [80, 80]


def test_min_length_drops_spurs_and_short_networks():
    image = np.zeros((80, 120))
    image[20:23, 10:110] = image[20:38, 60:63] = image[60:63, 10:30] = 1
    assert len(ne.lines(image)) == 4
    assert ne.lines(image, min_length=25).table()["length"].tolist() == pytest.approx([100], abs=1)


@pytest.mark.parametrize("width", [2, (2, 8), (6, 16)])
def test_noise_stays_blank(width):
    random = np.random.default_rng(1)
    for image in (random.normal(size=(400, 400)), random.poisson(3, (400, 400))):
        assert len(ne.lines(image, width=width)) == 0


def test_steps_blobs_and_hot_pixels_are_no_lines():
    y, x = np.indices((120, 120))
    blobs = sum(
        np.exp(-((y - 60) ** 2 + (x - at) ** 2) / (2 * s * s)) for at, s in [(30, 2), (80, 4)]
    )
    hot = (y % 31 == 15) & (x % 37 == 15)
    for image in (shapes.half_plane(25, CENTER, y.shape), blobs, 5 * hot):
        assert len(ne.lines(noisy(image, 0.02))) == 0


def test_a_faint_line_in_noise_is_found_whole():
    found = ne.lines(noisy(fork((20, 200), 4), 0.4))
    assert found.table()["length"].tolist() == pytest.approx([100], rel=0.08)


def test_polarity_is_chosen_for_each_frame_and_intensity_is_the_images_own():
    line = fork((30, 210))
    table = ne.lines(np.stack([100 + 50 * line, 100 - 50 * line]), axes=(1, 2)).table()
    assert table["plane"].tolist() == [0, 1]
    np.testing.assert_allclose(table["mean_intensity"], [150, 50], atol=2)
    assert len(ne.lines(line, polarity="dark")) == 0


def test_each_line_is_measured_in_the_channel_that_shows_it():
    image = np.zeros((60, 100, 3))
    image[10:13, 10:90, 0], image[40:46, 10:90, 2] = 1, 2
    table = ne.lines(image, channel_axis=-1).table().sort_values("start_y")
    np.testing.assert_allclose(table[["mean_width", "mean_intensity"]], [[3, 1], [6, 2]], rtol=0.03)


def test_tables_are_in_the_units_of_spacing_also_for_oblong_pixels():
    fine = shapes.star((30, 210), (60.5, 60), 50, 8, (120, 120))
    found = ne.lines(fine.reshape(60, 2, 120).mean(axis=1), spacing=(0.5, 0.25), **WIDE)
    (row,) = found.table().itertuples()
    assert (row.length, row.mean_width) == pytest.approx((25, 2), rel=0.015)
    assert row.orientation == pytest.approx(30, abs=0.5)
    assert np.nanmean(found[0].widths) == pytest.approx(8, rel=0.015)
    assert ne.line_summary(found)["length_per_area"][0] == pytest.approx(25 / 900, rel=0.015)


def test_a_mask_bounds_the_lines_and_the_area():
    mask = np.indices((120, 120))[1] < 40
    found = ne.lines(fork((0, 180)), mask=mask)
    assert found[0].points[:, 1].max() < 40
    assert ne.line_summary(found)["length_per_area"][0] == pytest.approx(
        29.5 / mask.sum(), rel=0.04
    )


def test_the_summary_has_a_row_for_every_frame():
    stack = np.stack([fork((30, 210)), np.zeros((120, 120)), fork((0, 90, 180, 270))])
    table = ne.line_summary(ne.lines(stack, axes=(1, 2)))
    counts = table[["frame", "branches", "junctions", "ends"]].to_numpy().tolist()
    assert counts == [[0, 1, 0, 2], [1, 0, 0, 0], [2, 4, 1, 4]]
    np.testing.assert_allclose(table["length"], [100, 0, 200], rtol=0.01)
    np.testing.assert_allclose(table["mean_width"], [4, np.nan, 4], rtol=0.03)
    np.testing.assert_allclose(table["alignment"], [1, np.nan, 0], atol=0.01)
    assert table["orientation"][0] == pytest.approx(30, abs=0.1)


def test_the_mask_has_the_measured_widths():
    truth = np.maximum(fork((10, 130, 250), 7), shapes.star((0, 180), (8, 60.2), 30, 3, (120, 120)))
    mask = ne.line_mask(ne.lines(truth))
    assert (mask != (truth > 0.5)).sum() < 0.03 * truth.sum()


def test_some_of_the_lines_are_lines_again():
    found = ne.lines(fork((0, 120, 240)))
    assert isinstance(found[:2], ne.Lines)
    assert (len(found[:2].junctions), ne.line_summary(found[:2])["ends"][0]) == (0, 2)
    assert found[:0].table().columns.tolist() == found.table().columns.tolist()


def test_exports(tmp_path):
    found = ne.lines(shapes.stroke(shapes.from_ring(35, CENTER), 5, (120, 120)))
    for ending in ("csv", "geojson", "zip", "svg"):
        ne.io.write(tmp_path / f"lines.{ending}", found)
    (feature,) = json.loads((tmp_path / "lines.geojson").read_text())["features"]
    assert feature["geometry"]["type"] == "LineString"
    assert feature["properties"]["measurements"]["mean width"] == pytest.approx(5, rel=0.02)
    assert pandas.read_csv(tmp_path / "lines.csv")["mean_width"][0] == pytest.approx(5, rel=0.02)
    found.to_csv(tmp_path / "points.csv", points=True)
    np.testing.assert_allclose(pandas.read_csv(tmp_path / "points.csv")["width"], found[0].widths)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"width": (8, 2)}, "least and the greatest"),
        ({"width": 0}, "width"),
        ({"polarity": "light"}, "bright"),
        ({"low": 2, "high": 1}, "above high"),
        ({"max_gap": -1}, "max_gap"),
    ],
)
def test_wrong_arguments_are_named(options, cause):
    with pytest.raises(ne.InputError, match=cause):
        ne.lines(fork((0, 180)), **options)


def test_only_lines_can_be_summed_up_or_drawn():
    for function in (ne.line_summary, ne.line_mask):
        with pytest.raises(ne.InputTypeError, match="result of `lines`"):
            function(ne.contours(fork((0, 180))))

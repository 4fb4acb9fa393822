"""`fit`, `gauge`, `between`, `check` and `align`, on parts whose dimensions are known."""

import dask.array as da
import numpy as np
import pandas
import parts
import pytest
import xarray
from numpy.testing import assert_allclose
from scipy import ndimage, optimize
from shapes import rms
from skimage import data

import napari_edges as ne
from napari_edges.engine.gauging.shapes import SHAPES

CENTER = np.array([50.3, 49.6])
DISK = parts.photographed(parts.circle(CENTER, 30), (100, 100))
ROUGH = (53, 47, 26)
MOVIE = {"axes": (1, 2)}


@pytest.fixture
def random():
    return np.random.default_rng(0)


def on_ellipse(turns, long=40, short=22, angle=25):
    place = (long * np.cos(turns) + 1j * short * np.sin(turns)) * np.exp(1j * np.radians(angle))
    return CENTER + np.column_stack([-place.imag, place.real])


def assert_honest(table, names, low=0.8, high=1.25):
    for name in names:
        assert low < table[name].std() / rms(table[f"{name}_sd"]) < high, name


class TestFit:
    @pytest.mark.parametrize("arc", [1.2, 2 * np.pi])
    def test_exact_points_give_the_exact_shape_also_on_an_arc(self, arc):
        turns = np.linspace(0, arc, 40, endpoint=False)
        circle = ne.fit(on_ellipse(turns, 30, 30), "circle", spacing=0.5).iloc[0]
        assert_allclose([*circle[["center_y", "center_x", "radius"]]], [*CENTER / 2, 15])
        ellipse = ne.fit(on_ellipse(turns), "ellipse").iloc[0]
        assert_allclose([*ellipse[["major_axis", "minor_axis", "angle"]]], [80, 44, 25], 1e-6)

    @pytest.mark.parametrize("angle", [0, 30, 90, 120])
    def test_a_lines_ends_and_angle(self, angle):
        ends = parts.ends_of(CENTER, angle, 50)
        row = ne.fit(np.linspace(*ends[::-1], 20), "line").iloc[0]
        assert_allclose([*row[["start_y", "start_x", "end_y", "end_x"]]], ends.ravel())
        assert row["angle"] == pytest.approx(angle, abs=1e-9)

    def test_distances_from_an_ellipse_are_those_of_a_dense_polygon(self, random):
        points, dense = random.uniform(0, 100, (200, 2)), on_ellipse(np.linspace(0, 7, 10**5))
        found = SHAPES["ellipse"].distances(np.r_[CENTER, 40, 22, np.radians(25)], points).signed
        expected = [np.hypot(*(dense - each).T).min() for each in points]
        assert_allclose(abs(found), expected, atol=5e-3)

    def test_it_minimizes_geometric_distances_as_scipy_does(self, random):
        points = on_ellipse(np.linspace(0, 1, 60), 30, 30) + random.uniform(-0.5, 0.5, (60, 2))
        best = optimize.least_squares(
            lambda p: np.hypot(*(points - p[:2]).T) - p[2], [*CENTER, 30], xtol=1e-14, ftol=1e-14
        )
        row = ne.fit(points, "circle").iloc[0]
        assert_allclose([*row[["center_y", "center_x", "radius"]]], best.x, atol=1e-4)

    @pytest.mark.parametrize(("shape", "short"), [("circle", 40), ("ellipse", 22)])
    def test_a_third_of_the_points_can_be_anywhere(self, random, shape, short):
        points = on_ellipse(np.linspace(0, 6.2, 200), 40, short) + random.normal(0, 0.05, (200, 2))
        row = ne.fit(random.permutation([*points, *random.uniform(0, 100, (100, 2))]), shape).iloc[
            0
        ]
        assert_allclose([*row[["center_y", "center_x"]]], CENTER, atol=0.03)
        assert row["inliers"] == pytest.approx(2 / 3, abs=0.05)

    @pytest.mark.parametrize("kernel", [ne.Deriche(), ne.Gaussian(2)])
    def test_the_uncertainty_knows_that_neighbors_share_their_noise(self, random, kernel):
        curves = ne.contours(parts.noisy(DISK, random, 150), kernel, min_length=99, **MOVIE)
        table = ne.fit(curves, "circle")
        assert table["frame"].tolist() == list(range(150))
        assert_honest(table, ["center_y", "center_x", "radius", "roundness"])
        assert table["radius"].std() > 1.5 * table["residual"].mean() / len(curves[0].points) ** 0.5

    def test_the_uncertainty_of_independent_points_on_an_arc(self, random):
        arc = on_ellipse(np.linspace(0, 1.5, 50), 30, 30)
        table = pandas.concat(ne.fit(x, "circle") for x in parts.noisy(arc, random, 150))
        assert_honest(table, ["center_y", "center_x", "radius"])

    def test_results_bring_their_own_pixel_size_and_frames(self):
        movie, layout = np.stack([0 * DISK[::2], DISK[::2]]), {"spacing": (1, 0.5), **MOVIE}
        ring = ne.gradient_magnitude(movie, **layout)
        found = ne.edge_points(movie, **layout), ne.contours(movie, **layout)
        for each in (*found, ne.lines(ring, polarity="bright", **layout)):
            row = ne.fit(each, "circle").iloc[-1]
            assert (row["frame"], row["radius"]) == (1, pytest.approx(15, abs=0.15))
        with pytest.raises(ne.InputError, match="found with the spacing"):
            ne.fit(found[0], "circle", spacing=2)

    @pytest.mark.parametrize(
        ("points", "shape", "reason"),
        [
            (np.empty((0, 2)), "line", "fewer than 2"),
            ([(1, 1), (1, 1), (2, 2), (np.nan, 4)], "circle", "fewer than 3"),
            ([(n, 2 * n) for n in range(9)], "circle", "do not bend"),
            ([(n, 2 * n) for n in range(9)], "ellipse", "do not bend"),
        ],
    )
    def test_what_has_no_fit_has_a_reason(self, points, shape, reason):
        row = ne.fit(points, shape).iloc[0]
        assert np.isnan(row["residual"])
        assert reason in row["reason"]

    def test_no_curves_give_the_columns(self):
        assert "diameter_sd" in ne.fit(ne.contours(np.zeros((9, 9))), "circle")


class TestGauge:
    @pytest.mark.parametrize(("burr", "limit"), [(0, 0.005), (1, 0.01), (3, 0.01)])
    def test_a_radius_and_its_uncertainty(self, random, burr, limit):
        image = parts.photographed(parts.circle(CENTER, 30, burr), (100, 100))
        table = ne.gauge(parts.noisy(image, random, 100), "circle", ROUGH, **MOVIE)
        assert rms(table["radius"] - 30) < limit
        assert_honest(table, ["center_y", "center_x", "radius"], 0.75, 1.3)
        if burr:
            assert table["deviation"].mean() == pytest.approx(burr, rel=0.3)
            assert 0.85 < table["inliers"].mean() < 0.96

    @pytest.mark.parametrize("blur", [0, 1.5, 3])
    def test_no_blur_shrinks_a_circle(self, blur):
        image = parts.photographed(parts.circle(CENTER, 30), (100, 100), blur=blur)
        assert ne.gauge(image, "circle", ROUGH)["radius"][0] == pytest.approx(30, abs=0.01)

    def test_a_line(self, random):
        image = parts.photographed(parts.edge(CENTER + 15, 33), (130, 130))
        guess = parts.ends_of(CENTER + 17, 31, 100)
        table = ne.gauge(parts.noisy(image, random, 150), "line", guess, **MOVIE)
        assert rms(table["angle"] - 33) < 0.01
        assert_honest(table, ["angle", "start_y", "end_x", "straightness"])

    def test_an_ellipse(self):
        image = parts.photographed(parts.ellipse(CENTER, 40, 22, 115), (100, 100))
        row = ne.gauge(image, "ellipse", (52, 48, 24, 37, 20)).iloc[0]
        assert_allclose([*row[["major_axis", "minor_axis", "angle"]]], [80, 44, 115], atol=0.02)

    def test_lobes_are_roundness_and_no_noise(self, random):
        def lobed(y, x):
            place = x - CENTER[1] + 1j * (y - CENTER[0])
            return 30 + 0.3 * np.cos(3 * np.angle(place)) - abs(place)

        image = parts.noisy(parts.photographed(lobed, (100, 100)), random, noise=0.005)
        row = ne.gauge(image, "circle", ROUGH).iloc[0]
        assert row["roundness"] == pytest.approx(0.6, abs=0.05)
        assert row["radius_sd"] < 0.003

    def test_polarity_or_nearness_chooses_between_the_edges_of_a_ring(self):
        ring = DISK - parts.photographed(parts.circle(CENTER, 22), (100, 100))
        for radius, polarity, expected in [
            (26, "rising", 22),
            (26, "falling", 30),
            (23, "any", 22),
            (29, "any", 30),
        ]:
            found = ne.gauge(ring, "circle", (*CENTER, radius), polarity=polarity)
            assert found["radius"][0] == pytest.approx(expected, abs=0.02)

    def test_pixels_that_are_not_square(self):
        image = parts.photographed(lambda y, x: parts.circle(CENTER, 30)(2 * y, x), (50, 100))
        row = ne.gauge(image, "circle", (26, 48, 27), spacing=(0.2, 0.1)).iloc[0]
        assert_allclose([*row[["center_y", "center_x", "radius"]]], [*CENTER / 10, 3], atol=0.002)

    @pytest.mark.parametrize(
        ("image", "layout"),
        [
            (DISK * 1e30, {}),
            (np.float32(DISK * 1e-30), {}),
            (np.uint8(np.round(255 - 255 * DISK)), {}),
            (np.int64(DISK * 2**20) + 2**50, {}),
            (np.stack([DISK, 1 - DISK], axis=-1), {"channel_axis": -1}),
            (DISK + np.arange(100) / 50, {}),
            (np.where(np.arange(100) > 70, np.nan, DISK), {}),
            (np.ma.masked_array(DISK + 9 * np.eye(100), np.eye(100)), {}),
            (DISK[:, :60], {}),
            (xarray.DataArray(DISK, dims=("y", "x")), {"axes": ("y", "x")}),
            (
                da.concatenate(
                    [np.pad(DISK, [(0, 0), (0, 99)]), da.zeros((100, 2**40), chunks=-1)], 1
                ),
                {},
            ),
        ],
    )
    def test_hard_inputs(self, image, layout):
        table = ne.gauge(image, "circle", ROUGH, **layout)
        assert table["radius"][0] == pytest.approx(30, abs=0.02)

    def test_frames_with_nothing_to_fit_say_why(self, random):
        square, noise = np.pad(np.ones((56, 56)), 22), random.normal(size=DISK.shape)
        blanks = [0 * DISK, np.nan * DISK, noise, ndimage.gaussian_filter(noise, 2)]
        movie = np.stack([DISK, *blanks, square, np.roll(DISK, 25, 0), DISK * 0 + np.arange(100)])
        table = ne.gauge(movie, "circle", ROUGH, **MOVIE)
        assert table["radius"].isna().tolist() == [False] + [True] * 7
        assert (table["reason"] != "").tolist() == [False] + [True] * 7
        assert "outside" in ne.gauge(DISK, "circle", (900, 900, 9))["reason"][0]
        assert "no such edge" in ne.gauge(DISK, "circle", (*CENTER, 18), search=4)["reason"][0]

    @pytest.mark.parametrize(
        ("shape", "guess", "expected"),
        [
            ("square", ROUGH, "shape"),
            ("circle", (5, 5), r"\(row, column, radius\)"),
            ("circle", (5, 5, np.nan), r"\(row, column, radius\)"),
            ("circle", (5, 5, -3), "at least a pixel"),
            ("line", [(5, 5), (5, 6)], "4 pixels apart"),
        ],
    )
    def test_errors(self, shape, guess, expected):
        with pytest.raises(ne.InputError, match=expected):
            ne.gauge(DISK, shape, guess)


MIDDLE = np.array([89.5, 89.5])
REFERENCE = parts.photographed(parts.bracket(MIDDLE, 0), (180, 180))
HOLES = (90, 64, 13), (104, 120, 8)
TOP, LEFT = [(50, 35), (49, 120)], [(55, 29), (125, 30)]


def bracket(shift, angle):
    return parts.photographed(parts.bracket(MIDDLE + shift, angle), (180, 180))


class TestBetween:
    def test_each_kind_of_pair_and_its_uncertainty(self, random):
        movie, layout = parts.noisy(REFERENCE, random, 80), {"search": 4, "spacing": 0.5, **MOVIE}
        large, small = (ne.gauge(movie, "circle", each, **layout) for each in HOLES)
        top, left = (ne.gauge(movie, "line", each, **layout) for each in (TOP, LEFT))
        for pair, name, expected in [
            ((large, small), "distance", np.hypot(55, 15) / 2),
            ((large, small), "concentricity", np.hypot(55, 15)),
            ((top, small), "distance", 27.5),
            ((large, left), "distance", 17.5),
            ((top, left), "angle", 90),
        ]:
            table = ne.between(*pair)
            assert table[name].mean() == pytest.approx(expected, abs=0.01)
            assert_honest(table, [name], 0.7, 1.35)

    def test_a_failed_fit_passes_its_reason_on(self):
        table = ne.between(*(ne.gauge(x, "circle", ROUGH) for x in (DISK, 0 * DISK)))
        assert np.isnan(table["distance"][0])
        assert "no such edge" in table["reason"][0]
        with pytest.raises(ne.InputError, match="second must be a table from gauge"):
            ne.between(ne.gauge(DISK, "circle", ROUGH), table)


class TestCheck:
    def test_limits_pass_and_missing_values_fail(self):
        table = pandas.DataFrame({"width": [9.9, 10.1, 10.11, np.nan], "other": 1})
        checked = ne.check(table, "width", 10, 0.1)
        assert checked["width_check"].tolist() == ["pass", "pass", "fail", "fail"]
        assert list(table) == ["width", "other"]

    def test_a_line_has_no_direction_but_a_pose_has(self):
        assert ne.check(pandas.DataFrame({"angle": [-0.1]}), "angle", 180, 1).iloc[0, 1] == "pass"
        pose = pandas.DataFrame({"angle": [-0.1], "pivot_y": 0})
        assert ne.check(pose, "angle", 180, 1).iloc[0, 1] == "fail"

    def test_a_reading_and_a_wrong_name(self):
        reading = ne.caliper(DISK, (50.3, 5), (50.3, 95))
        assert ne.check(reading, "width", 60, 0.2)["width_check"].tolist() == ["pass"]
        with pytest.raises(ne.InputError, match="'width'"):
            ne.check(reading, "widht", 60, 0.2)


class TestAlign:
    @pytest.mark.parametrize("angle", [0, 15, -97, 180])
    def test_a_part_at_any_angle_with_a_tenth_hidden(self, random, angle):
        image = bracket((7.3, -9.6), angle)
        image[np.arange(180) > np.quantile(np.nonzero(image > 0.5)[0], 0.9)] = 0.4
        row = ne.align(0.5 * parts.noisy(image, random) + 3, REFERENCE, spacing=2).iloc[0]
        assert_allclose([row["shift_y"], row["shift_x"]], (14.6, -19.2), atol=0.04)
        assert abs((row["angle"] - angle + 180) % 360 - 180) < 0.02
        assert 0.7 < row["score"] < 0.95

    def test_gauges_and_calipers_follow_the_part_and_skip_a_frame_without_it(self, random):
        movie = parts.noisy(np.stack([bracket((8, 5), 50), 0 * REFERENCE, REFERENCE]), random)
        poses = ne.align(da.from_array(movie), REFERENCE, **MOVIE)
        hole = ne.gauge(movie, "circle", HOLES[0], search=3, alignment=poses, **MOVIE)
        assert_allclose(hole["diameter"], [24, np.nan, 24], atol=0.05)
        assert hole["reason"][1] == poses["reason"][1] == "the part was not found"
        top = ne.gauge(movie, "line", TOP, search=3, alignment=poses, **MOVIE)
        assert_allclose(top["angle"], [50, np.nan, 0], atol=0.05)
        reading = ne.caliper(movie, (40, 95), (140, 95), alignment=poses, **MOVIE)
        assert_allclose(reading.table()["width"], [80, np.nan, 80], atol=0.1)

    def test_a_large_photograph(self, random):
        reference = ndimage.zoom(data.camera()[50:350, 100:400], 4, order=1)
        image = np.roll(np.rot90(reference), (9, -31), (0, 1))
        row = ne.align(parts.noisy(image, random, noise=2), reference).iloc[0]
        assert_allclose([row["shift_y"], row["shift_x"], row["angle"]], (9, -31, 90), atol=0.03)

    def test_color_and_a_cropped_reference(self):
        def colored(plane):
            return np.stack([plane, 1 - plane, 0 * plane], axis=-1)

        image, reference = colored(bracket((4, 2), 30)), colored(REFERENCE[40:140, 20:160])
        row = ne.align(image, reference, channel_axis=-1).iloc[0]
        assert_allclose([row["shift_y"], row["shift_x"], row["angle"]], (44, 22, 30), atol=0.02)

    def test_symmetric_parts_are_turned_least_and_say_so(self):
        def plate(angle):
            def depth(y, x):
                along, across = parts.turned(y, x, CENTER, angle)
                return np.minimum(30 - abs(along), 18 - abs(across))

            return parts.photographed(depth, (100, 100))

        row = ne.align(plate(170), plate(0)).iloc[0]
        assert row["angle"] == pytest.approx(-10, abs=0.05)
        assert "another angle" in row["reason"]
        disk = ne.align(np.roll(DISK, 5, 0), DISK).iloc[0]
        assert_allclose([disk["shift_y"], disk["shift_x"], disk["angle"]], (5, 0, 0), atol=0.1)

    def test_another_part_or_none_is_an_error(self, random):
        noise = random.normal(size=REFERENCE.shape)
        larger = ndimage.zoom(REFERENCE, 1.1)
        for image in (
            DISK,
            noise,
            ndimage.gaussian_filter(noise, 2),
            larger,
            DISK[:3, :2] * np.nan,
        ):
            with pytest.raises(ne.InputError, match="the part was not found"):
                ne.align(image, REFERENCE)
        for reference, cause in [(0 * DISK, "too few edges"), ({"points": []}, "must be an image")]:
            with pytest.raises(ne.InputError, match=cause):
                ne.align(DISK, reference)


class TestThinLines:
    @pytest.mark.parametrize("width", [2.5, 2.7, 4, 10])
    @pytest.mark.parametrize("angle", [0, 17, 45])
    def test_the_full_width_at_half_maximum(self, width, angle):
        line = parts.ends_of(CENTER, angle + 90, 50)
        image = parts.thin_line(CENTER, angle, width, (100, 100))
        for each in (image, 5 - 2 * image):
            assert_allclose(ne.caliper(each, *line, level="half").widths, [width], rtol=0.02)

    def test_two_bars_on_a_slope_and_the_gap_between_them(self):
        bars = [parts.blurred_bar((0, x), 90, 6, (20, 80)) for x in (30.3, 44.8)]
        image = bars[0][0] + bars[1][0] + np.arange(80) / 200
        widths = ne.caliper(image, (10, 5), (10, 75), level="half").widths
        assert_allclose(widths, [6, 8.5, 6], rtol=0.02)

    def test_a_width_that_is_too_small_for_its_kernel_is_flagged(self):
        movie = np.stack([parts.thin_line(CENTER, 0, x, (100, 100)) for x in (2.7, 12, 1e9)])
        line = parts.ends_of(CENTER, 90, 50)
        assert ne.caliper(movie, *line, **MOVIE).table()["too_narrow"].tolist() == [1, 0, 0]
        assert not ne.caliper(movie, *line, level="half", **MOVIE).too_narrow.any()

    @pytest.mark.parametrize("level", ["steepest", "half"])
    @pytest.mark.parametrize(("angle", "width"), [(0, 1), (0, 9), (30, 5)])
    def test_a_calipers_uncertainty(self, random, level, angle, width):
        movie = parts.noisy(parts.blurred_bar(CENTER, angle, 12, (100, 100))[0], random, 120)
        line = parts.ends_of(CENTER, angle + 90, 50)
        options = {"width": width, "pair": "strongest", "level": level, "spacing": 0.3, **MOVIE}
        assert_honest(ne.caliper(movie, *line, **options).table(), ["width", "start"], 0.75, 1.3)

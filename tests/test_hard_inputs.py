"""Small inputs on which other edge tools go wrong, for every operator, in memory and lazily.

Those that need a viewer are in `viewer/` and `widgets/`, under the same file name.
"""

import itertools
import json
from functools import cache

import numpy as np
import pytest
from cases import GRAY, MARKS, OF_LINES, SHOCKS, Case, in_chunks, with_each_method
from reference import (
    KERNELS,
    SMOOTHING,
    assert_close,
    curve_count,
    disk,
    distance_from,
    encloses,
    noise,
    overlap,
    recursive_derivative,
    shared_image,
)
from scipy import ndimage, special
from skimage import data

import napari_edges as ne
from napari_edges.operators.catalog import OPERATORS
from napari_edges.results import types

pytestmark = pytest.mark.usefixtures("small_blocks")

ALL = [case for operator in GRAY for case in with_each_method(operator)]
#: Those that choose thresholds, and draw whole lines.
DETECTORS = [c for c in ALL if c.name in ("edges", "edge_strength", "edge_points", "contours")]
#: Laplacian zeros lie between all edges too, and see only the channels' mean.
CRESTS = [case for case in DETECTORS if case.fixed.get("method") != "laplacian"]
BOUNDARIES, CALIPER = Case(OPERATORS["boundaries"]), Case(OPERATORS["caliper"])
OBJECTS = [case for case in ALL if case.kind is types.LABELS]
#: Those whose result is a level of the image, or a function of one.
LEVELS = ["smooth", "correlate", "shock", "pick_channel", "measure", "logarithm"]

either_way = pytest.mark.parametrize("lazy", [False, True], ids=["eager", "lazy"])
_TURNS = itertools.count()


def over(cases):
    """Every case in memory, and every operator lazily, with another method in each test."""
    by_operator, turn = {}, next(_TURNS)
    for case in cases:
        by_operator.setdefault(case.name, []).append(case)
    lazy = [own[n % len(own)].but(lazy=True) for n, own in enumerate(by_operator.values(), turn)]
    return pytest.mark.parametrize("case", [*cases, *lazy], ids=repr)


def rows_of(profile, dtype=float):
    return np.array([profile] * 13, dtype)


def places_of(case, image, **options):
    """The columns of the lines that run from the first row to the last; there may be no others."""
    lines = case.lines(image, **options)
    if case.kind is not types.READING:  # A caliper sees only the middle row.
        assert (lines == lines[0]).all()
    pieces, count = ndimage.label(lines[len(lines) // 2])
    assert count == 0 or np.bincount(pieces)[1:].max() <= (2 if case.kind in MARKS[3:] else 1)
    return [float(np.flatnonzero(pieces == piece).mean()) for piece in range(1, count + 1)]


def flat_result(case, level):
    if case.name == "logarithm":
        return np.log(level + 1)
    return level if case.name in LEVELS else 0


@pytest.fixture
def larger_blocks(small_blocks, monkeypatch):
    """Still several in a micrograph, without margins that take most of the time."""
    from napari_edges.lazy import tiling

    monkeypatch.setitem(tiling.BLOCK_SIDES, 2, 200)


@over(ALL)
def test_a_corner_gives_one_result_in_every_dtype(case):
    corner = np.pad(np.ones((12, 12)), (0, 12))
    corner[17:20] = case.name in OF_LINES
    expected = case.but(lazy=False)(corner)
    assert expected.any()
    for dtype in ["?", "u1", "u2", "i4", "i8", "f2", "f4"]:
        case.assert_same(case(corner.astype(dtype)), expected, 2e-5)


@pytest.mark.usefixtures("larger_blocks")
@over(DETECTORS)
def test_a_micrograph_of_thirteen_gray_levels(case):
    outline = case.lines(shared_image("images/xy_16bit__embryo_transmission.tif"))
    embryo = shared_image("quality/objects/embryo.tif") > 0
    rim = embryo & ~ndimage.binary_erosion(embryo)
    assert (ndimage.distance_transform_edt(~outline)[rim] < 6).mean() > 0.7
    assert outline[embryo].mean() > 0.08
    assert outline[~ndimage.binary_dilation(embryo, iterations=8)].mean() < 0.01


@cache
def hot_channels():
    """Each channel, the same without its hot pixels, and where those are far away."""
    channels = []
    for hot in shared_image("images/xyc_16bit__membranes_nuclei_hot_pixel.tif"):
        median = ndimage.median_filter(hot, 3)
        spoiled = hot > 2 * median.max()
        far = ~ndimage.binary_dilation(spoiled, iterations=20) if spoiled.any() else ~spoiled
        channels.append((hot, np.where(spoiled, median, hot), far))
    return channels


@pytest.mark.usefixtures("larger_blocks")
@over([*DETECTORS, BOUNDARIES, *OBJECTS, Case(OPERATORS["threshold"])])
def test_hot_pixels_do_not_set_the_scale(case):
    for hot, mended, far in hot_channels():
        expected = case.but(lazy=False).lines(mended)
        assert expected.mean() > 0.002
        assert overlap(case.lines(hot)[far], expected[far]) > 0.9


@pytest.mark.usefixtures("larger_blocks")
@over([*DETECTORS, CALIPER, BOUNDARIES, *OBJECTS])
def test_noise_alone_is_not_marked(case):
    for image in [noise(256, 256), np.random.default_rng(1).poisson(3, (256, 256))]:
        assert case.lines(image).mean() < 0.001


@pytest.mark.usefixtures("larger_blocks")
@over(DETECTORS)
def test_texture_is_not_taken_for_noise_and_padding_does_not_set_the_scale(case):
    assert 0.1 < case.lines(data.gravel()[:256, :256]).mean() < 0.5
    for period in (8, 15, 30):
        grating = np.sin(2 * np.pi * (np.arange(240) + 0.2) / period) + np.zeros((60, 1))
        assert curve_count(case.lines(grating)[:, 33:213]) == 2 * 180 / period
    image, inner = data.coins(), np.s_[10:-10, 10:-10]
    padded = case.lines(np.pad(image, 100))[100:-100, 100:-100]
    assert overlap(padded[inner], case.lines(image)[inner]) > 0.85


@either_way
def test_integers_neither_wrap_nor_clip(lazy):
    rows = rows_of([0, 0, 0, 65535, 65535, 65535], np.uint16)
    for name, options, signed in [
        ("gradient", {"kernel": "sobel"}, True),
        ("directional_derivative", {"kernel": "sobel", "direction": (0, 1)}, True),
        ("correlate", {"weights": "sobel-x", "divisor": 8}, True),
        ("gradient_magnitude", {"kernel": "sobel"}, False),
    ]:
        case, slope = Case(OPERATORS[name], lazy, **options), np.array([0, 0, 1, 1, 0, 0]) * 32767.5
        assert (case(rows).reshape(-1, 6)[-13:] == slope).all()
        assert (case(rows[:, ::-1]).reshape(-1, 6)[-13:] == (-slope if signed else slope)).all()


@over(ALL)
def test_the_whole_range_of_an_integer_is_as_that_of_a_float(case):
    for dtype in ["u1", "i1", "u2", "i2"]:
        image = np.where(disk(7, 24) > 0.5, np.iinfo(dtype).max, np.iinfo(dtype).min)
        expected = case.but(lazy=False)(image.astype("f4"))
        case.assert_same(case(image.astype(dtype)), expected, 2e-5)


@pytest.mark.parametrize(
    ("dtype", "dark", "bright"),
    [("u2", 60_000, 60_010), ("u4", 2e9, 2e9 + 10), ("f4", 0, 1e-25), ("f4", 0, 1e25)],
)
class TestSmallStepsOnLargeLevelsAndExtremeOnes:
    @over([*DETECTORS, CALIPER, BOUNDARIES])
    def test_give_one_line(self, case, dtype, dark, bright):
        step = rows_of([dark] * 17 + [bright] * 23, dtype)
        assert places_of(case, step) == pytest.approx([16.5], abs=0.5)

    @over([*OBJECTS, Case(OPERATORS["threshold"])])
    def test_give_one_object(self, case, dtype, dark, bright):
        inside = np.pad(np.ones((16, 18), bool), 12)
        found = case(np.where(inside, bright, dark).astype(dtype))
        assert found.max() == 1
        assert overlap(found > 0, inside) > 0.95


@over(ALL)
def test_a_flat_image_is_flat_up_to_its_border(case):
    kernels = [{"kernel": type(k)(sigma)} for k in SMOOTHING for sigma in (0.5, 1)]
    for options in kernels if "kernel" in case.takes else [{}]:
        for level, dtype in [(0.7, "f8"), (1000, "u2")]:
            result = case(np.full((18, 20), level, dtype), **options)
            np.testing.assert_allclose(result, flat_result(case, level), rtol=1e-6, atol=0)


@over([*DETECTORS, CALIPER, BOUNDARIES, *OBJECTS])
def test_an_even_ramp_has_no_edge_away_from_the_borders(case):
    rows, columns = np.indices((70, 80), "f4")
    for degrees, level in [(0, 0), (17, 1000), (45, 0), (100, -3), (213, 1e4)]:
        sine, cosine = np.float32([np.sin(np.radians(degrees)), np.cos(np.radians(degrees))])
        ramp = 0.37 * (rows * sine + columns * cosine) + level
        assert not case.lines(ramp)[12:-12, 12:-12].any()


@either_way
@pytest.mark.parametrize("kernel", KERNELS, ids=str)
def test_polynomials_have_their_true_derivatives(kernel, lazy):
    y, x = np.indices((81, 81)) - 40.0
    for name, image, options, expected in [
        ("gradient", 3 * x, {}, [0, 3]),
        ("gradient_magnitude", 3 * x, {}, 3),
        ("gradient_direction", 3 * y, {}, np.pi / 2),
        ("directional_derivative", 3 * x, {"direction": (0, 5)}, 3),
        ("laplacian", x**2, {}, 2),
        ("hessian", x * y, {}, [0, 1, 0]),
        ("second_directional_derivative", x**2 + x, {}, 2),
    ]:
        if OPERATORS[name].order == 1 or not isinstance(kernel, str):
            result = Case(OPERATORS[name], lazy)(image, kernel=kernel, **options)
            assert result[..., 40, 40] == pytest.approx(expected, abs=1e-6)


@over([*DETECTORS, CALIPER, BOUNDARIES])
def test_a_step_between_two_columns_or_through_one_gives_one_line(case):
    # At the seam of two blocks too.
    for column in (9, 16):
        between = rows_of([0] * column + [10] * (40 - column))
        assert places_of(case, between) == pytest.approx([column - 0.5], abs=0.5)
        between[:, column] = 5
        assert places_of(case, between) == [column]


@over([*DETECTORS, CALIPER])
def test_a_staircase_gives_no_line_where_it_is_least_steep(case):
    x = np.arange(60)
    stairs = rows_of(special.erf((x - 24.1) / 4) + special.erf((x - 36.1) / 4))
    expected = [24, 30, 36] if case.fixed.get("method") == "laplacian" else [24, 36]
    assert places_of(case, stairs, low=1e-3) == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize("weights", [(0.587, 0.299), (1, 1)], ids=["luminance", "sum"])
class TestEquallyBrightColors:
    @staticmethod
    def colored(share, weights):
        return 200 * np.stack([weights[0] * share, weights[1] * (1 - share), 0 * share], axis=-1)

    @over([*CRESTS, CALIPER, BOUNDARIES])
    def test_meet_at_one_line(self, case, weights):
        step = self.colored(rows_of([0] * 17 + [1] * 23), weights)
        assert places_of(case, step, channel_axis=2) == pytest.approx([16.5], abs=0.5)

    @over([*CRESTS, BOUNDARIES])
    def test_give_a_disk_an_unbroken_outline(self, case, weights):
        outline = case.lines(self.colored(disk(), weights), channel_axis=2)
        assert curve_count(outline) == 1
        assert encloses(outline, (32, 32))

    @over([case for case in OBJECTS if not case.operator.model])  # A model sees what it was taught.
    def test_give_one_object(self, case, weights):
        assert (
            overlap(case(self.colored(disk(), weights), channel_axis=2) == 1, disk() > 0.5) > 0.97
        )


@pytest.mark.parametrize("depth", [3, 6])
@over([case for case in DETECTORS + OBJECTS if 3 in case.operator.dimensions])
def test_a_ball_in_deep_voxels_is_closed(case, depth):
    shape, spacing = (48 // depth + 1, 48, 48), (depth, 1, 1)
    distance = distance_from((shape[0] / 2 - 0.3, 23.8, 24.4), shape, spacing)
    # The Laplacian's zero lies outside a curved surface, where slopes are weak: a stated limit.
    low = 0.01 if case.fixed.get("method") == "laplacian" else None
    found = case.lines(special.erfc((distance - 16) / 2).astype("f4"), low, spacing=spacing)
    if case.kind is types.LABELS:
        assert overlap(found, distance < 16) > 0.85
    else:
        assert encloses(found, (shape[0] // 2, 24, 24))
        # A marked voxel is next to the surface, or to the Laplacian's zero, up to 1 outside it.
        assert np.abs(distance[found] - 16).max() < depth + (1 if low else 0.5)


shocks = pytest.mark.parametrize(
    "case",
    [Case(OPERATORS["shock"], lazy, method=method) for method in SHOCKS for lazy in (False, True)],
    ids=repr,
)


@shocks
def test_a_shock_filter_does_not_depend_on_the_unit(case):
    blurred = ndimage.gaussian_filter(disk(), 2)
    expected = case.but(lazy=False)(blurred)
    assert np.abs(expected - disk()).sum() < 0.7 * np.abs(blurred - disk()).sum()
    for size in (0.26, 100):
        assert_close(case(blurred, spacing=size), expected, 1e-12)


@shocks
def test_a_shock_filter_keeps_a_ramp(case):
    rows, columns = np.indices((100, 110), "f4")
    for ramp in [0.1 * columns, 0.37 * rows - 0.21 * columns, 0.3 * rows + 0.7 * columns + 1000]:
        assert_close(case(ramp, iterations=3)[35:-35, 35:-35], ramp[35:-35, 35:-35], 1e-6)


@shocks
def test_a_color_shock_filter_keeps_each_channel_its_own_structure(case):
    x = np.arange(60.0) + np.zeros((9, 1))

    def beside_a_strong_step(channel):
        image = np.stack([5 * special.erf((x - 30.4) / 3), channel])
        return case(image, iterations=60, channel_axis=0)[1, 4]

    assert np.diff(beside_a_strong_step(special.erf((x - 34.4) / 2) / 2)).argmax() == 34
    assert beside_a_strong_step(np.exp(-((x - 27) ** 2) / 2)).max() == pytest.approx(1)


@over([*ALL, Case(OPERATORS["srgb_to_lab"])])
def test_pure_red_has_no_structure(case):
    red = np.zeros((18, 20, 3), np.uint8) + np.uint8([255, 0, 0])
    result = case(red, channel_axis=2)
    planes = np.moveaxis(result, (case.leading, case.leading + 1), (0, 1))
    assert (planes == planes[0, 0]).all()
    assert case.name in (*LEVELS, "srgb_to_lab") or not result.any()


@over(ALL)
def test_a_block_of_nan_has_no_outline_and_hides_no_step(case):
    whole = np.ones((40, 90))
    whole[:, 72 : 76 if case.name in OF_LINES else None] = 2
    holes = np.zeros(whole.shape, bool)
    holes[14:18, 14:18] = True  # Where four blocks meet.
    expected, result = case.but(lazy=False)(whole), case(np.where(holes, np.nan, whole))
    assert expected.any()
    if case.kind in MARKS:
        case.assert_same(result, expected, 1e-9)
    elif case.kind is types.TABLE:  # Its rings reach across the step.
        assert_close(result, expected, 0.02)
    else:
        np.testing.assert_array_equal(np.isnan(result), np.broadcast_to(holes, result.shape))
        case.assert_same(result[..., ~holes], expected[..., ~holes], 1e-9)


@over(ALL)
def test_tiny_shapes_work(case):
    for shape in [(1, 1), (1, 8), (8, 1), (1, 8, 8), (2, 8, 8), (3, 8, 8)]:
        axes = tuple(range(len(shape)))[-max(case.operator.dimensions) :]
        flat = case(np.full(shape, 0.7), axes=axes)
        assert flat.shape[case.leading :] == shape
        np.testing.assert_allclose(flat, flat_result(case, 0.7), rtol=1e-12, atol=0)
        varying = np.zeros(shape) + np.arange(shape[-1]) // 4
        result = case(varying, axes=axes)
        assert np.isfinite(result).all()
        if case.name == "gradient":
            assert np.abs(result[:-1]).max() < 1e-15
        elif case.kind.is_image and len(axes) == len(shape):
            case.assert_same(result, np.broadcast_to(result[..., :1, :], result.shape), 1e-12)


@over([case for case in ALL if "kernel" in case.takes])
def test_extreme_scales_are_finite(case):
    for kind in (ne.Deriche, ne.ShenCastan, ne.Gaussian):
        for sigma in (100, 0.05):
            assert np.isfinite(case(noise(16, 16).astype("f4"), kernel=kind(sigma))).all()
        shape, spacing = ((5, 16, 16), (35, 1, 1))
        ndim = max(case.operator.dimensions)
        deep = case(noise(*shape[:ndim]), kernel=kind(), spacing=spacing[:ndim])
        assert np.isfinite(deep).all()


@either_way
@pytest.mark.parametrize("kind", [ne.Deriche, ne.ShenCastan])
def test_extreme_scales_are_correct(kind, lazy):
    for sigma, spacing in [(100, (1, 1)), (0.1, (1, 1)), (3, (35, 1, 1))]:
        image = noise(*(5, 16, 16)[-len(spacing) :])
        axes = range(image.ndim)
        expected = [recursive_derivative(image, kind(sigma), (a,), spacing=spacing) for a in axes]
        result = Case(OPERATORS["gradient"], lazy)(image, kernel=kind(sigma), spacing=spacing)
        assert_close(result, np.array(expected), 1e-9)
    # The narrowest kernel of any kind is the central difference.
    for narrow in (kind(0.05), ne.Gaussian(0.05)):
        result = Case(OPERATORS["gradient"], lazy)(noise(16, 16), kernel=narrow)
        assert_close(
            result[:, 1:-1, 1:-1], np.array(np.gradient(noise(16, 16)))[:, 1:-1, 1:-1], 1e-6
        )


def traced(strength, lazy, chunks=16):
    return np.asarray(ne.hysteresis(in_chunks(strength, chunks) if lazy else strength, 0.2, 0.6))


@either_way
def test_a_weak_diagonal_is_kept_by_its_strong_end(lazy):
    strength = 0.3 * np.eye(64)
    strength[-1, -1], strength[5, 40] = 0.9, 0.3
    for axes in [(), (0,), (1,), (0, 1)]:
        assert (traced(np.flip(strength, axes), lazy) == np.flip(np.eye(64), axes)).all()


@pytest.mark.usefixtures("larger_blocks")
@either_way
def test_a_weak_spiral_of_a_million_pixels_is_kept_by_its_strong_end(lazy):
    spiral = np.zeros((1501, 1501), "f4")
    for near in range(0, 748, 2):
        far = 1500 - near
        spiral[near, max(near - 2, 0) : far] = spiral[near:far, far] = 0.3
        spiral[far, near : far + 1] = spiral[near + 2 : far, near] = 0.3
    assert curve_count(spiral > 0) == 1
    assert np.count_nonzero(spiral) > 10**6
    assert not traced(spiral, lazy, 200).any()
    spiral[748, 746] = 0.9
    assert (traced(spiral, lazy, 200) == (spiral > 0)).all()


@over(ALL)
def test_a_blank_frame_stays_blank(case):
    busy = 100 * disk(9, 32) + 20 + noise(32, 32)
    result = case(np.stack([busy, 0 * busy, busy.T]), axes=(1, 2))
    first, blank, last = np.moveaxis(result, case.leading, 0)
    assert first.any()
    assert last.any()
    assert not blank.any()


@over(ALL)
def test_any_kind_of_array_is_as_the_plain_one(case):
    xarray = pytest.importorskip("xarray")
    image = np.round(100 * disk(9, 32) + 20 + noise(32, 32))
    expected, locked = case(image), image.copy()
    locked.flags.writeable = False
    for variant in [
        image.astype(">f8"),
        locked,
        np.asfortranarray(image),
        image[::-1, ::-1].copy()[::-1, ::-1],
        np.ma.masked_array(image, False),
        image.tolist(),
        xarray.DataArray(image, dims=("y", "x")),
    ]:
        np.testing.assert_array_equal(case(variant), expected)
        np.testing.assert_array_equal(variant, image)


@over(ALL)
def test_masked_pixels_are_as_nan(case):
    image, holes = 100 * disk(9, 32) + 20 + noise(32, 32), distance_from((15, 8), (32, 32)) < 3
    expected = case.but(lazy=False)(np.where(holes, np.nan, image))
    case.assert_same(case(np.ma.masked_array(np.where(holes, 1e6, image), holes)), expected, 1e-9)


@either_way
def test_a_ring_is_exported_as_one_polygon_with_a_hole(lazy, tmp_path):
    ring = disk(20) - disk(10)
    ne.contours(in_chunks(ring) if lazy else ring).to_geojson(tmp_path / "ring.geojson")
    (feature,) = json.loads((tmp_path / "ring.geojson").read_text("utf-8"))["features"]
    outer, hole = (np.transpose(each) for each in feature["geometry"]["coordinates"])
    area = sum(x[:-1] @ y[1:] - x[1:] @ y[:-1] for x, y in (outer, hole)) / 2
    assert area == pytest.approx(942, rel=0.005)

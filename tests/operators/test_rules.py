"""The rules that hold for every operator, run over the whole catalog with every kernel.

Not every rule meets every pair of an operator and a kernel: see `each_path` and `pairwise`.
"""

import inspect
import itertools
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from cases import ON_IMAGES, Case, variants
from reference import KERNELS, MODES, disk, noise
from scipy import ndimage

import napari_edges as ne
from napari_edges.results import types

#: The kinds of filters and detectors. The hard inputs and the properties cover all kinds.
FILTERS = [types.INTENSITY, types.SIGNED, types.MAGNITUDE, types.ANGLE, types.EDGES]
#: Padding changes the thresholds or the scale that these take from a frame.
FRAME_WIDE = ["edges", "boundaries"]

CASES = [
    case
    for operator in ON_IMAGES
    if operator.result in FILTERS and not operator.needs_channels
    for case in variants(operator)
]
every_case = pytest.mark.parametrize("case", CASES, ids=repr)
every_operator = pytest.mark.parametrize(
    "case", {case.operator.name: case for case in reversed(CASES)}.values(), ids=repr
)

_TURNS = itertools.count()


def computation(case):
    """What a case computes, whatever its kernel."""
    return case.name, *(value for name, value in case.fixed.items() if name != "kernel")


def each_path(test):
    """Each computation with one recursive kernel and one finite one, which the engine runs apart.

    The kernels go by turns, so that each test meets all of them, and in other pairs than the last.
    """
    groups, turn = {}, next(_TURNS)
    for case in CASES:
        is_recursive = isinstance(case.fixed.get("kernel"), ne.Deriche | ne.ShenCastan)
        groups.setdefault((is_recursive, computation(case)), []).append(case)
    chosen, uses = [], Counter()
    for group in sorted(groups.values(), key=len):
        start = turn % len(group)
        case = min(group[start:] + group[:start], key=lambda case: uses[case.fixed.get("kernel")])
        uses[case.fixed.get("kernel")] += 1
        chosen.append(case)
    assert uses.keys() >= set(KERNELS)
    return pytest.mark.parametrize("case", chosen, ids=repr)(test)


def pairwise(name, values, cases):
    """Every case, and every value with every computation and with every kernel."""
    rows, met = [], set()

    def unmet(case, value):
        return {(computation(case), value), (case.fixed.get("kernel"), value)} - met

    def add(case, value):
        rows.append(pytest.param(case, value, id=f"{case}-{value}"))
        met.update(unmet(case, value))

    for case in cases:
        add(case, max(values, key=lambda value: len(unmet(case, value))))
    for case, value in itertools.product(cases, values):
        if unmet(case, value):
            add(case, value)
    return pytest.mark.parametrize(("case", name), rows)


def scene(seed=0):
    """Whole numbers that every dtype holds, down to int8."""
    return np.round(70 * disk(9, 32)[:, 3:] + 20 + 3 * noise(32, 29, seed=seed))


@each_path
def test_frames_are_independent(case):
    movie = np.stack([scene(1), np.full((32, 29), 5.0), 3 * scene(2)], axis=1)
    result = np.moveaxis(case(movie, axes=(0, 2)), case.leading + 1, 0)
    for frame, own in zip(np.moveaxis(movie, 1, 0), result, strict=True):
        np.testing.assert_array_equal(own, case(frame))
    assert np.all(result[1] == (5 if case.kind is types.INTENSITY else 0))


@each_path
def test_channels_are_apart_or_combined(case):
    gray = scene()
    result = case(np.stack([gray, np.zeros_like(gray)], axis=1), axes=(0, 2), channel_axis=1)
    if not case.operator.combines_channels:
        result = result.take(0, axis=case.leading + 1)
    case.assert_same(result, case(gray), 1e-9)


@every_operator
def test_a_short_last_axis_draws_a_warning(case):
    if 3 in case.operator.dimensions:
        with pytest.warns(UserWarning, match="channel_axis") as caught:
            case(noise(6, 7, 3))
        assert caught[0].filename == inspect.getfile(Case)  # The caller, not the library.
    assert case(noise(6, 7, 3), axes=(0, 1)).shape[case.leading :] == (6, 7, 3)


@pytest.mark.parametrize(
    ("kernel", "spacing"),
    [
        *itertools.product(
            [*KERNELS, ne.Gaussian(0.05), ne.Gaussian(0.5)],
            [(0.5,), (1, 1), (2, 0.5), (0.6, 0.3, 0.45)],
        ),
        *itertools.product([ne.Deriche(), ne.RotationAveraged(), "sobel"], [(1, 1, 1)]),
    ],
    ids=str,
)
def test_derivatives_are_true_derivatives(kernel, spacing):
    ndim = len(spacing)
    grids = [(g - 40) * size for g, size in zip(np.indices((81,) * ndim), spacing, strict=True)]
    slopes, middle = np.array([2.0, -1.0, 2.0][:ndim]), (..., *[40] * ndim)

    def at_middle(operator, image, **options):
        return operator(image, kernel, spacing=spacing, **options)[middle]

    ramp = np.tensordot(slopes, grids, 1)
    assert at_middle(ne.gradient, ramp) == pytest.approx(slopes)
    assert at_middle(ne.gradient_magnitude, ramp) == pytest.approx(np.linalg.norm(slopes))
    assert at_middle(ne.gradient_magnitude, ramp, norm="l1") == pytest.approx(np.abs(slopes).sum())
    assert at_middle(ne.gradient_magnitude, ramp, norm="max") == pytest.approx(2)
    along = at_middle(ne.directional_derivative, ramp, direction=[-7] * ndim)
    assert along == pytest.approx(-slopes.sum() / ndim**0.5)
    if not isinstance(kernel, str):
        bowl = grids[0] ** 2 / 2 + 3 * grids[0] * grids[-1] + grids[0]
        expected = {1: [7], 2: [1, 3, 0], 3: [1, 0, 3, 0, 0, 0]}[ndim]
        assert at_middle(ne.hessian, bowl) == pytest.approx(expected, abs=1e-6)
        assert at_middle(ne.laplacian, bowl) == pytest.approx(expected[0])
        assert at_middle(ne.second_directional_derivative, bowl) == pytest.approx(expected[0])


@every_case
def test_results_are_per_unit_of_spacing(case):
    order = {types.INTENSITY: 0, types.ANGLE: 0, types.EDGES: 0}.get(case.kind, case.operator.order)
    expected = case(scene(), spacing=(2, 1))
    result = case(scene(), spacing=(2e-7, 1e-7))
    case.assert_same(result * 1e-7**order if order else result, expected, 1e-9)


def test_spacing_follows_axes_as_given_and_components_follow_the_array():
    rows, columns = np.indices((5, 5))
    result = ne.gradient(rows + columns, "sobel", axes=(-1, 0), spacing=(4, 2))
    assert result[:, 2, 2].tolist() == [1 / 2, 1 / 4]


@each_path
def test_every_dtype_gives_the_same_result(case):
    image = scene()
    expected = case(image)
    for dtype in ["u1", "i1", "u2", "i2", "u4", "i8", "f2", "f4", "g"]:
        result = case(image.astype(dtype))
        wide = np.dtype(dtype).itemsize > 2 and dtype != "f4"
        assert result.dtype == ("?" if case.kind is types.EDGES else "f8" if wide else "f4")
        case.assert_same(result, expected, 1e-9 if wide else 2e-5)
    np.testing.assert_array_equal(case(image > 50), case((image > 50).astype(np.float32)))


@each_path
def test_memory_layout_makes_no_difference_and_the_input_is_kept(case, tmp_path):
    image = scene().astype(np.float32)
    expected = case(image)
    np.save(tmp_path / "image.npy", image)
    records = np.zeros(image.shape, [("tag", "u1"), ("value", "f4")])
    records["value"] = image
    for variant in [
        image.astype(">f4"),
        np.asfortranarray(image),
        image[::-1, ::-1].copy()[::-1, ::-1],
        *(np.repeat(image, step, axis=1)[:, step - 1 :: step] for step in (2, 3, 4)),
        np.load(tmp_path / "image.npy", mmap_mode="r"),
        records["value"],
        np.ma.masked_array(image),
    ]:
        np.testing.assert_array_equal(case(variant), expected)
        np.testing.assert_array_equal(variant, scene())
    np.testing.assert_array_equal(case(scene().tolist()), case(scene()))


@pairwise("mode", MODES, [c for c in CASES if "mode" in c.takes and c.name not in FRAME_WIDE])
def test_borders_are_those_of_the_extended_image(case, mode):
    name = {"nearest": "edge", "reflect": "symmetric", "mirror": "reflect"}.get(mode, mode)
    for image in [noise(11, 9), noise(2, 5), noise(6, 1)]:
        extended = case(np.pad(image, 50, mode=name), mode="nearest")[..., 50:-50, 50:-50]
        result = case(image, mode=mode)
        if case.kind is not types.ANGLE:
            np.testing.assert_allclose(result, extended, rtol=0, atol=1e-10)
        elif min(image.shape) > 2:  # On shorter axes slopes cancel, and have no direction.
            case.assert_same(result, extended, 1e-9)


@every_case
def test_tiny_shapes_work(case):
    for shape in [(1, 1), (1, 8), (8, 1), (1, 8, 8), (2, 8, 8), (3, 8, 8), (1,), (2,)]:
        if len(shape) in case.operator.dimensions:
            result = case(np.full(shape, 0.7))
            assert result.shape[case.leading :] == shape
            assert np.all(result == (0.7 if case.kind is types.INTENSITY else 0))


OFFSETS = {"u2": 60_000, "u4": 2 * 10**9, "i8": -(2**62), "u8": 2**63}


@pairwise("dtype", OFFSETS, [case for case in CASES if case.kind is not types.INTENSITY])
def test_an_offset_costs_nothing(case, dtype):
    image = scene().astype(dtype)
    case.assert_same(case(image + np.array(OFFSETS[dtype], dtype)), case(image), 1e-9)


@each_path
def test_extreme_sizes_work(case):
    expected = case(scene().astype(np.float32))
    for dtype, factor in [("f4", 2.0**-90), ("f4", 2.0**90), ("f8", 2.0**-700), ("f8", 2.0**700)]:
        result = case((scene() * factor).astype(dtype))
        scale_free = case.kind is types.ANGLE or case.operator.name in FRAME_WIDE
        unscaled = result if scale_free else result / factor
        case.assert_same(unscaled, expected, 2e-5)


@each_path
def test_missing_stays_missing_and_does_not_spread(case):
    whole = np.full((40, 90), 0.7)
    whole[:, 75:] = 2
    holes = np.zeros(whole.shape, bool)
    holes[10:14, 8:12] = holes[0, 0] = holes[30, 3] = True
    expected = case(whole)
    for image in [
        *(np.where(holes, value, whole) for value in (np.nan, np.inf, -np.inf)),
        np.ma.masked_array(np.where(holes, 99, whole), holes),
    ]:
        result = case(image)
        if case.kind is not types.EDGES:
            np.testing.assert_array_equal(np.isnan(result), np.broadcast_to(holes, result.shape))
        case.assert_same(result[..., ~holes], expected[..., ~holes], 1e-9)


@every_operator
def test_a_missing_frame_or_sample_touches_no_other(case):
    movie = np.stack([np.stack([scene(1), scene(2)], axis=-1)] * 3)
    movie[0], movie[1, 5, 6, 0] = np.nan, np.nan
    options = {"axes": (1, 2), "channel_axis": 3}
    result = np.moveaxis(case(movie, **options), case.leading, 0)
    np.testing.assert_array_equal(result[2], case(movie[2:], **options).take(0, case.leading))
    if case.kind is types.EDGES:
        assert not result[0].any()
    else:
        assert np.isnan(result[0]).all()
        assert np.isnan(result[1]).sum() == (len(result[1]) if case.leading else 1)


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (np.ones((4, 4), complex), {}, "complex.*real part"),
        (np.ones((0, 4)), {}, "empty"),
        (3.0, {}, "single number"),
        ([["a", "b"]], {}, "real numbers"),
        (None, {}, "real numbers, got NoneType"),
        (np.ones((2,) * 4), {}, "one to three axes.*axes="),
        (np.ones((4, 4)), {"axes": (0, 2)}, "from -2 to 1"),
        (np.ones((4, 4)), {"axes": (0, -2)}, "twice"),
        (np.ones((4, 4)), {"axes": (0, 1.0)}, "whole number"),
        (np.ones((4, 4)), {"axes": (0, 1), "channel_axis": 1}, "both in axes and"),
        (np.ones((4, 4)), {"spacing": (1,)}, "one value for each of the 2"),
        (np.ones((4, 4)), {"spacing": (1, 0)}, "spacing must be above 0"),
        (np.ones((4, 4)), {"spacing": (1, np.nan)}, "spacing must be a finite"),
    ],
)
@every_operator
def test_refusals_name_the_cause(case, image, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        case(image, **options)


@each_path
def test_slabs_and_threads_make_no_difference(case, request):
    image = ndimage.gaussian_filter(noise(2, 131, 40), (0, 1, 1))
    run = partial(case, image, axes=(1, 2))
    whole = run()
    request.getfixturevalue("small_slabs")
    with ne.max_threads(1):
        alone = run()
    case.assert_same(alone, whole, 1e-12)
    with ne.max_threads(5):
        np.testing.assert_array_equal(run(), alone)
    with ThreadPoolExecutor(3) as callers:
        for future in [callers.submit(run) for _ in range(3)]:
            np.testing.assert_array_equal(future.result(), alone)


@pytest.mark.parametrize("masked", [False, True])
def test_with_wrap_a_hole_on_the_border_is_like_any_other(masked):
    image = noise(20, 24)
    image[8:12, 10:15] = np.nan
    image = np.ma.masked_invalid(image) if masked else image
    moved = ne.gradient_magnitude(np.roll(image, (10, 12), (0, 1)), mode="wrap")
    expected = np.roll(ne.gradient_magnitude(image, mode="wrap"), (10, 12), (0, 1))
    np.testing.assert_allclose(moved, expected, atol=1e-9)

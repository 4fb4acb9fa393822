"""What must hold for the operators that `test_properties.py` cannot reach: they give tables, or
take labels or points."""

import itertools

import dask.array as da
import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from parts import bracket, circle, edge, ellipse, ends_of, noisy, photographed
from reference import noise
from scipy import ndimage

import napari_edges as ne
from napari_edges.results import types


class Turn:
    """Flips, and then perhaps a transpose, of the planes of one shape."""

    def __init__(self, flips, is_transposed):
        self.flips, self.order = np.array(flips), [1, 0] if is_transposed else [0, 1]
        self.sign = (-1) ** (sum(flips) + is_transposed)

    def __repr__(self):
        return f"{self.flips}{self.order}"

    def image(self, image):
        return np.flip(image, tuple(np.flatnonzero(self.flips))).transpose(self.order)

    def pair(self, pair):
        return np.asarray(pair)[..., self.order]

    def vectors(self, vectors):
        return self.pair(np.where(self.flips, np.negative(vectors), vectors))

    def points(self, points, shape, spacing=1):
        return self.vectors(points - self.flips * np.subtract(shape, 1) * spacing)

    def angle(self, degrees):
        way = np.stack([-np.sin(np.radians(degrees)), np.cos(np.radians(degrees))], axis=-1)
        down, right = self.vectors(way).T
        return np.degrees(np.arctan2(-down, right))


TURNS = [Turn(flips, swap) for *flips, swap in itertools.product((0, 1), repeat=3)][1:]
each_turn = pytest.mark.parametrize("turn", TURNS, ids=repr)
#: No pixel of these is equally far from two others that do not mirror each other.
SPACING = (0.7, 0.7 * np.sqrt(np.pi))


def pairs_in(table, name):
    return table[[f"{name}_y", f"{name}_x"]].to_numpy()


def assert_same_direction(actual, expected, degrees):
    assert_allclose((np.asarray(actual) - expected + 90) % 180, 90, rtol=0, atol=degrees)


def objects(*shape):
    smooth = ndimage.gaussian_filter(noise(*shape), 2)
    return ndimage.label(smooth > 0.5 * smooth.std())[0], 100 + 20 * noise(*shape, seed=1)


def assert_same_when_turned(after, before):
    """But for a stated limit: the weights of a perimeter are fitted to random directions."""
    for name in before.columns.drop(before.filter(like="centroid").columns):
        is_of_outline = name in ("perimeter", "surface_area", "circularity", "sphericity")
        assert_allclose(
            after[name], before[name], 2e-3 if is_of_outline else 1e-7, 1e-6, err_msg=name
        )


@each_turn
def test_turned_objects_have_the_same_measurements(turn):
    labels, image = objects(41, 52)
    before = ne.measure(labels, image, properties="all", spacing=SPACING)
    turned = map(turn.image, (labels, image))
    after = ne.measure(*turned, properties="all", spacing=turn.pair(SPACING))
    centroids = turn.points(pairs_in(before, "centroid"), labels.shape, SPACING)
    assert_allclose(pairs_in(after, "centroid"), centroids, atol=1e-9)
    long = before["major_axis"] > 1.01 * before["minor_axis"]
    assert_same_direction(after["orientation"][long], turn.angle(before["orientation"][long]), 1e-6)
    assert_same_when_turned(after, before.drop(columns="orientation"))


def test_a_turned_volume_has_the_same_measurements():
    (labels, image), spacing = objects(14, 17, 20), np.array([2, 0.5, 0.7])
    before = ne.measure(labels, image, properties="all", spacing=spacing)
    turned = (each[::-1].transpose(2, 0, 1) for each in (labels, image))
    after = ne.measure(*turned, properties="all", spacing=spacing[[2, 0, 1]])
    assert_same_when_turned(after, before)


@pytest.mark.parametrize(("gain", "offset"), [(1e-30, 0), (3, 1e9), (1e100, -1e101)])
def test_gain_and_offset_change_only_the_intensities(gain, offset):
    labels, image = objects(41, 52)
    before, after = (
        ne.measure(labels, x, properties="all") for x in (image, gain * image + offset)
    )
    for name in ("mean", "median", "min", "max"):
        after[name] -= offset
    after["sum"] -= offset * after["area"]
    after[["mean", "median", "min", "max", "sum", "sd", "sharpness"]] /= gain
    for name in before:
        assert_allclose(after[name], before[name], 1e-6, 1e-6, err_msg=name)


@each_turn
def test_rings_and_selections_turn_with_their_labels(turn):
    labels, spacing = objects(41, 52)[0], turn.pair(SPACING)
    for limits in [(0, 3), (-2, 0), (None, 2)]:
        expected = turn.image(ne.ring(labels, *limits, spacing=SPACING))
        assert_array_equal(ne.ring(turn.image(labels), *limits, spacing=spacing), expected)

    def selected(labels, spacing):
        table = ne.measure(labels, properties="all", spacing=spacing)
        return ne.select(labels, table, "feret_max > 6 and not touches_border")

    kept = selected(labels, SPACING)
    assert 0 < np.count_nonzero(kept) < np.count_nonzero(labels)
    assert_array_equal(selected(turn.image(labels), spacing), turn.image(kept))


SHAPE, CENTER = (64, 75), np.array([31.3, 39.6])
#: For each shape: a part, and a rough guess at it.
PARTS = {
    "circle": (circle(CENTER, 17), (33, 38, 19)),
    "ellipse": (ellipse(CENTER, 22, 13, 25), (33, 38, 24, 12, 20)),
    "line": (edge(CENTER, 25), ends_of(CENTER + 2, 21, 44)),
}
PHOTOS = {
    shape: noisy(photographed(depth, SHAPE), np.random.default_rng(0), noise=0.01)
    for shape, (depth, _) in PARTS.items()
}


def fitted(shape, image, guess, **layout):
    return ne.fit(ne.contours(image, min_length=40, **layout), shape)


def gauged(shape, image, guess, **layout):
    return ne.gauge(image, shape, guess, **layout)


each_way = pytest.mark.parametrize("find", [fitted, gauged])
each_shape = pytest.mark.parametrize("shape", PARTS)


@each_way
@each_shape
def test_a_turned_part_has_the_same_dimensions(find, shape):
    """To a share of the noise: the points on a turned shape start elsewhere."""
    guess = PARTS[shape][1]
    before = find(shape, PHOTOS[shape], guess)
    assert before["reason"].tolist() == [""]
    for turn in TURNS:
        if shape == "line":
            own = turn.points(guess, SHAPE)
        else:
            own = [*turn.points(guess[:2], SHAPE), *guess[2:4], *map(turn.angle, guess[4:])]
        after = find(shape, turn.image(PHOTOS[shape]), own)
        names = ["start", "end"] if shape == "line" else ["center"]
        places = [np.vstack([pairs_in(table, name) for name in names]) for table in (after, before)]
        expected = turn.points(places[1], SHAPE)
        assert_allclose(np.sort(places[0], axis=0), np.sort(expected, axis=0), rtol=0, atol=0.003)
        sizes = before.columns.intersection(["diameter", "major_axis", "minor_axis", "residual"])
        assert_allclose(after[sizes], before[sizes], rtol=0, atol=0.003)
        if shape != "circle":
            assert_same_direction(after["angle"], turn.angle(before["angle"]), 0.01)


def assert_scaled(after, before, size):
    """Each column by its power of length."""
    powers = types.TABLE.column_powers(list(before))
    assert before["reason"].tolist() == after["reason"].tolist() == [""]
    for name in before.columns.drop("reason"):
        own = after[name] / size ** powers.get(name, 0)
        assert_allclose(own, before[name], 1e-4 if "_sd" in name else 1e-5, 1e-7, err_msg=name)


@each_way
@each_shape
@pytest.mark.parametrize(("size", "gain", "offset"), [(1e-12, 1e-30, 0), (1e12, 1e200, -1e203)])
def test_dimensions_follow_the_pixel_size_and_not_the_brightness(find, shape, size, gain, offset):
    image, guess = PHOTOS[shape], PARTS[shape][1]
    before, after = (
        find(shape, image, guess),
        find(shape, gain * image + offset, guess, spacing=size),
    )
    assert_scaled(after, before, size)
    other = ne.gauge(PHOTOS["circle"], "circle", PARTS["circle"][1])
    scaled = ne.gauge(PHOTOS["circle"], "circle", PARTS["circle"][1], spacing=size)
    if shape == "line":  # The others have nearly its center, in no clear direction.
        assert_scaled(ne.between(after, scaled), ne.between(before, other), size)


@each_shape
@pytest.mark.parametrize(("size", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e7)])
def test_a_fit_takes_points_of_any_size_anywhere(shape, size, offset):
    (curve,) = ne.contours(PHOTOS[shape], min_length=40)
    before, after = (ne.fit(x, shape) for x in (curve.points, size * curve.points + offset))
    after[after.filter(regex="_[yx]$").columns] -= offset
    assert_scaled(after, before, size)


#: The part's center is the reference's middle, about which it is turned.
GOOD = photographed(bracket((74.5, 80), 0), (150, 161))
MOVED = photographed(bracket((71.9, 83.3), 31), GOOD.shape)


@pytest.fixture(scope="module")
def pose():
    return ne.align(MOVED, GOOD)


@pytest.mark.parametrize("turn", TURNS[::3], ids=repr)
def test_a_pose_turns_with_its_images(pose, turn):
    turned = ne.align(turn.image(MOVED), turn.image(GOOD))
    assert_allclose(pairs_in(turned, "shift"), turn.vectors(pairs_in(pose, "shift")), atol=0.003)
    assert_allclose(turned["angle"], turn.sign * pose["angle"], atol=0.003)


def test_a_pose_follows_the_pixel_size_and_not_the_brightness(pose):
    assert_scaled(ne.align(1e200 * MOVED - 1e203, 1e-30 * GOOD, spacing=1e-12), pose, 1e-12)


#: With the arguments that each needs.
FORMS = {
    "bytes": (lambda x: np.uint8(np.round(255 * x)), {}),
    "a large level": (lambda x: np.int64(x * 2**20) + 2**50, {}),
    "masked": (lambda x: np.ma.masked_array(x + 9 * np.eye(*x.shape), np.eye(*x.shape)), {}),
    "infinities": (lambda x: np.where(np.eye(*x.shape), np.inf, x), {}),
    "a hot pixel": (lambda x: x + 1e4 * np.pad([[1]], [(9, 140), (9, 151)]), {}),
    "equally bright colors": (lambda x: np.stack([x, 1 - x]), {"channel_axis": 0}),
    "lazy": (lambda x: da.from_array(x, 50), {}),
    "xarray": (lambda x: xarray.DataArray(x, dims=("y", "x")), {}),
}


@pytest.mark.parametrize("form", FORMS)
def test_images_of_any_form_are_aligned(form):
    made, layout = FORMS[form]
    found = ne.align(made(MOVED), made(GOOD), **layout)
    assert_allclose(found[["shift_y", "shift_x", "angle"]], [[-2.6, 3.3, 31]], rtol=0, atol=0.02)


@pytest.mark.parametrize("shape", [(1, 1), (1, 8), (8, 1), (2, 2), (8, 8)])
def test_tiny_and_blank_images_hold_no_part(shape):
    for image in (np.zeros(shape), np.full(shape, np.nan), noise(*shape)):
        with pytest.raises(ne.InputError, match="not found"):
            ne.align(image, GOOD)
        with pytest.raises(ne.InputError, match="too few edges"):
            ne.align(MOVED, image)
        for name, guess in [("circle", (0, 0, 1)), ("line", (0, -2, 0, 3))]:
            assert ne.gauge(image, name, guess)["reason"][0]

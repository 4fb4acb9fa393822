"""What must hold for any image, tried on drawn ones over the whole catalog."""

from typing import NamedTuple

import numpy as np
import pytest
from cases import MARKS, ON_IMAGES, lopsided_mask, variants
from hypothesis import given
from hypothesis import strategies as st
from reference import MODES, full_hessian, pairs
from scipy import ndimage

from napari_edges.results import types

pytestmark = [
    pytest.mark.usefixtures("small_blocks", "small_slabs"),
    pytest.mark.parametrize("operator", ON_IMAGES, ids=lambda each: each.name),
]


class Example(NamedTuple):
    """Channels, if there are any, come last."""

    case: object
    image: np.ndarray
    options: dict

    @property
    def ndim(self):
        return len(self.options["axes"])

    @property
    def share(self):
        return 1e-9 if self.image.dtype == "f8" else 1e-4

    def run(self, image=None, **changes):
        return self.case(self.image if image is None else image, **self.options | changes)

    def check(self, actual, expected):
        """Within a share of the image's contrast too, since a response may be rounding alone."""
        if self.case.kind in MARKS or self.case.kind is types.ANGLE:
            self.case.assert_same(actual, expected, self.share)
            return
        assert actual.shape == expected.shape
        size = np.fmax.reduce(np.abs(expected), axis=None, initial=1)
        np.testing.assert_allclose(actual, expected, rtol=0, atol=self.share * size)


#: Whole numbers with many exact ties, and fractions with none.
TIED, UNTIED = ["tiles", "specks", "few levels"], ["blobs", "noise", "balls"]


def picture(random, shape, ndim, style):
    """From 0 to 250."""
    values = random.random(shape)
    if style == "blobs":
        values = ndimage.gaussian_filter(values, 2)
        values = (values - values.min()) / (np.ptp(values) or 1)
    elif style == "tiles":
        values = np.round(4 * values)[np.ix_(*(np.arange(n) // 5 for n in shape))] / 5
    elif style == "balls":  # Apart, and clear of the border.
        centers = np.indices(shape[:ndim]) % 20 - 10 + 0.3 * random.random((ndim,) + (1,) * ndim)
        inside = np.clip(6 - np.linalg.norm(centers, axis=0), 0, 1)
        values = 0.1 * values + 0.9 * inside.reshape(inside.shape + (1,) * (len(shape) - ndim))
    elif style == "specks":
        values = (values > 0.95) / 2
    elif style == "few levels":
        values = np.round(3 * values) / 250
    return 250 * values if style in UNTIED else np.round(250 * values)


def any_style(case, channels):
    return UNTIED + TIED


def decidable(case, channels):
    """Without the ties that no rule can break the same way after a turn or a change of gain.

    Channels that vary equally in all directions have no direction, a normal at 45° has no nearest
    axis, and `regions` floods a plateau of its distance map in the order of the pixels.
    Alvarez and Mazorra's filter takes directions anew from its own faint traces on flat ground.
    """
    if case.kind is types.LABELS:
        return ["balls"] if case.name == "regions" else UNTIED
    shares_direction = channels > 1 and (case.name == "shock" or case.operator.combines_channels)
    if shares_direction or not case.kind.is_image or case.fixed.get("method") == "alvarez-mazorra":
        return UNTIED
    return UNTIED + TIED


@st.composite
def examples(draw, operator, *, dtypes=("f8", "f4", "u1"), styles=any_style, kernels_but=()):
    cases = [c for c in variants(operator) if c.fixed.get("kernel") not in kernels_but]
    case = draw(st.sampled_from(cases))
    ndim = draw(st.sampled_from([n for n in (2, 2, 3, 1) if n in operator.dimensions]))
    shape = draw(st.tuples(*[st.integers(1, {1: 150, 2: 60, 3: 20}[ndim])] * ndim))
    channels = 3 if operator.name == "srgb_to_lab" else draw(st.sampled_from([0, 0, 1, 2, 3]))
    style = draw(st.sampled_from(styles(case, channels)))
    if style == "balls":
        shape = tuple(21 + n // 20 * 20 for n in shape)
    random = np.random.default_rng(draw(st.integers(0, 2**16)))
    image = picture(random, shape + (channels,) * bool(channels), ndim, style)
    image = image.astype(draw(st.sampled_from(dtypes)))
    if image.dtype.kind == "f" and draw(st.booleans()):
        image[random.random(shape) < 0.02] = np.nan
    options = {
        "axes": tuple(range(ndim)),
        "spacing": draw(st.tuples(*[st.sampled_from([1, 1, 0.5, 1.7])] * ndim)),
        "channel_axis": ndim if channels else None,
    }
    if "mode" in case.takes:
        options["mode"] = draw(st.sampled_from(MODES))
    if "white" in case.takes:
        options["white"] = 255
    return Example(case, image, options)


def moved_components(result, operator, order, signs):
    """A result's vectors, matrices or angles, once axis `order[k]` has become axis k."""
    if operator.name == "gradient":
        return np.stack([sign * result[axis] for axis, sign in zip(order, signs, strict=True)])
    if operator.name == "hessian":
        full = full_hessian(result, len(order))
        moved = [signs[a] * signs[b] * full[..., order[a], order[b]] for a, b in pairs(len(order))]
        return np.stack(moved)
    if operator.result is types.ANGLE:
        slopes = np.sin(result), np.cos(result)
        return np.arctan2(signs[0] * slopes[order[0]], signs[1] * slopes[order[1]])
    return result


@given(data=st.data())
def test_flips_and_transposes_commute(operator, data):
    # A forward difference is lopsided by definition.
    example = data.draw(
        examples(operator, dtypes=["f8"], styles=decidable, kernels_but=["forward"])
    )
    order = data.draw(st.permutations(range(example.ndim)))
    signs = data.draw(st.tuples(*[st.sampled_from([-1, 1])] * example.ndim))

    def moved(array, leading=0):
        first = range(leading, leading + example.ndim)
        array = np.moveaxis(array, [leading + axis for axis in order], first)
        return np.flip(array, [axis for axis, sign in zip(first, signs, strict=True) if sign < 0])

    changes = {"spacing": [example.options["spacing"][axis] for axis in order]}
    if "direction" in example.case.takes:
        changes["direction"] = np.take((1, 2, -2), order) * signs
    if "weights" in example.case.takes:
        changes["weights"] = moved(lopsided_mask(example.ndim))
    expected = moved(moved_components(example.run(), operator, order, signs), example.case.leading)
    result = example.run(moved(example.image), **changes)
    if operator.result is types.ANGLE:  # Flat areas have the angle 0 whichever way they are turned.
        flat = (moved(example.run()) == 0) & (result == 0)
        expected[flat] = 0
    example.check(result, expected)


@given(data=st.data(), gain=st.sampled_from([3, 0.5, 1e-6, 700]), level=st.integers(-999, 9999))
def test_gain_and_offset_change_what_they_should(operator, data, gain, level):
    example = data.draw(examples(operator, dtypes=["f8"], styles=decidable))
    # The 0 outside and sRGB's black are levels that an offset would have to move too.
    pinned = example.options.get("mode") == "constant" or operator.name == "srgb_to_lab"
    offset, changes, before = 0 if pinned else gain * level, {}, example.run()
    if operator.name == "logarithm":
        changes, expected = {"offset": gain - offset}, lambda after: after - np.log(gain)
    elif operator.name == "srgb_to_lab":
        changes, expected = {"white": 255 * gain}, lambda after: after
    elif operator.result in (*MARKS, types.ANGLE) or operator.name == "boundaries":
        expected = np.asarray
    elif operator.result in (types.INTENSITY, types.TABLE):
        expected = lambda after: (after - offset) / gain  # noqa: E731
    else:
        expected = lambda after: after / gain  # noqa: E731
    example.check(expected(example.run(gain * example.image + offset, **changes)), before)


@given(data=st.data())
def test_a_stack_equals_its_frames(operator, data):
    example = data.draw(examples(operator))
    image, channel_axis = example.image, example.options["channel_axis"]
    frames = data.draw(st.permutations([image, np.zeros_like(image), np.flip(image) // 7]))
    place = data.draw(st.integers(0, example.ndim))
    result = example.run(
        np.stack(frames, axis=place),
        axes=tuple(axis + (axis >= place) for axis in range(example.ndim)),
        channel_axis=None if channel_axis is None else channel_axis + 1,
    )
    for frame, own in zip(
        frames, np.moveaxis(result, example.case.leading + place, 0), strict=True
    ):
        np.testing.assert_array_equal(own, example.run(frame))


@given(data=st.data())
def test_chunked_equals_whole(operator, data):
    example = data.draw(examples(operator))
    chunks = data.draw(st.tuples(*[st.integers(2, 30)] * example.image.ndim))
    lazy = example._replace(case=example.case.but(lazy=True))
    example.check(lazy.run(chunks=chunks), example.run())

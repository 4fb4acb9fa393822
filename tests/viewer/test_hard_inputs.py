"""Layers on which filter plugins go wrong, for every operator, in memory and lazy."""

import numpy as np
import pytest
from cases import FOLLOWS, GENERAL, OF_LABELS
from numpy.testing import assert_allclose, assert_array_equal
from outlined import model_if_needed
from viewing import (
    COLOR_MOVIE,
    DISK,
    PLACE,
    assert_lies_on,
    content,
    opaque,
    samples_for,
    stored,
)

import napari_edges as ne
from napari_edges.operators.catalog import OPERATORS
from napari_edges.pipeline.step import complete
from napari_edges.results import types
from napari_edges.viewer.inputs.geometry import Geometry
from napari_edges.viewer.tools.looks import LOOKS

either_way = pytest.mark.parametrize("lazy", [False, True], ids=["eager", "lazy"])
#: A summary has no place in the image.
PLACED = [name for name in GENERAL if name != "line_summary"]
every_operator = pytest.mark.parametrize("name", PLACED)
with_a_region = pytest.mark.parametrize(
    "name", [name for name, operator in OPERATORS.items() if "mask" in operator.parameters]
)

REQUIRED = {"direction": (1, 1), "weights": "sobel-x", "start": (11, 1), "end": (11, 34)}
REQUIRED_LEVELS = {"hysteresis": {"low": 40, "high": 60}}
#: It turns each plane, and halves its pixels.
AFFINE = np.array([[1, 0, 0, 5], [0, 0.3, 0.4, -7], [0, -0.4, 0.3, 2], [0, 0, 0, 1]])
VOLUME = {"scale": (3, 1, 1), "translate": (10, 20, -30), "affine": AFFINE}


def by_turns(turn):
    """Each operator is lazy in one of two tests. The RGBA movie has color and a blank both ways."""
    cases = [(name, (len(name) + turn) % 2 == 1) for name in PLACED]
    return pytest.mark.parametrize(("name", "lazy"), cases)


def required(name, rgb=False):
    given = {key: REQUIRED[key] for key in REQUIRED.keys() & OPERATORS[name].parameters}
    return given | REQUIRED_LEVELS.get(name, {}) | model_if_needed(OPERATORS[name], 3 if rgb else 1)


def result_type(name):
    image = {"image": DISK} if name == "snap" else {}
    image |= {"table": DISK, "where": ""} if name == "select" else {}
    return OPERATORS[name].result_type(complete(OPERATORS[name], required(name) | image))


def objects_in(pixels, rgb):
    """The labels that `regions` and `measure` take first."""
    return ((pixels[..., 1] if rgb else pixels) > 50).astype(np.uint8)


def applied(viewer, name, source, **more):
    if name in FOLLOWS:
        return ne.apply(viewer, applied(viewer, FOLLOWS[name], source, **more), name)
    if "image" not in OPERATORS[name].parameters and name not in OF_LABELS:
        return ne.apply(viewer, source, name, **required(name, source.rgb), **more)
    labels = viewer.add_labels(objects_in(source.data, source.rgb), **vars(Geometry.of(source)))
    if name == "select":
        ranges = {"table": ne.apply(viewer, labels, "measure", **more), "where": "label > 0"}
        return ne.apply(viewer, labels, name, **ranges, **more)
    return ne.apply(viewer, labels, name, **({} if name == "ring" else {"image": source}), **more)


def computed(name, pixels, **layout):
    """What `content` should give, from the function alone."""
    operator, rgb = OPERATORS[name], "channel_axis" in layout
    if name == "line_mask":
        return ne.line_mask(ne.lines(pixels, **layout))
    if name in OF_LABELS:  # Every object is selected.
        labels, place = objects_in(pixels, rgb), {key: layout[key] for key in ("axes", "spacing")}
        return ne.ring(labels, **place) if name == "ring" else labels
    arrays = [objects_in(pixels, rgb), pixels] if "image" in operator.parameters else [pixels]
    layout |= {"rgb": rgb} if "rgb" in operator.parameters else {}
    if name == "hysteresis":
        layout = {"axes": layout.get("axes", (0, 1) if rgb else None)}
    found = getattr(ne, name)(*arrays, **required(name, rgb), **layout)
    if operator.result in (types.CURVES, types.LINES):
        return np.vstack([curve.points for curve in found])
    if operator.result is types.TABLE:
        centroids = found.filter(like="centroid_").to_numpy() / layout["spacing"]
        return np.column_stack([found["frame"], centroids])[:, -arrays[0].ndim :]
    if not operator.result.is_image:
        return found.positions
    is_color = result_type(name) is types.INTENSITY
    if rgb and not (operator.combines_channels or is_color):
        return np.moveaxis(found, -1, int(bool(operator.components)))
    return found


def assert_holds(layer, expected):
    assert np.any(expected)
    found = content(layer)
    if expected.ndim == 2 and not hasattr(layer, "level_shapes"):  # Marks come in any order.
        found, expected = (each[np.lexsort(each.round(2).T)] for each in (found, expected))
    if getattr(layer, "colormap", None) and layer.colormap.name == "twilight":
        # The direction of a slope that is all but zero is rounding.
        assert np.isclose(found, expected, atol=1e-2).mean() > 0.9
    else:
        assert_allclose(found, np.asarray(expected, float), atol=2e-3)


@every_operator
@either_way
def test_an_opaque_rgba_movie_is_filtered_as_color_and_stays_in_place(viewer, name, lazy):
    colors = samples_for(name)[2]
    source = viewer.add_image(stored(opaque(colors), lazy), rgb=True, **PLACE)
    result = applied(viewer, name, source)
    assert_holds(result, computed(name, colors, axes=(1, 2), spacing=1, channel_axis=-1))
    if getattr(result, "rgb", False):
        assert_array_equal(result.data[..., 3], 255)
    for layer in viewer.layers[1:]:
        assert_lies_on(layer, source)


@pytest.mark.parametrize("name", [name for name in PLACED if name != "srgb_to_lab"])
@either_way
def test_a_result_lies_on_a_volume_with_an_affine(viewer, name, lazy):
    plane = samples_for(name)[0]
    volume = np.stack([plane // 2, plane, plane // 3])
    source = viewer.add_image(stored(volume, lazy), axis_labels=tuple("zyx"), **VOLUME)
    is_flat = 3 not in OPERATORS[FOLLOWS.get(name, name)].dimensions or required(name)
    axes = (1, 2) if is_flat else (0, 1, 2)
    result = applied(viewer, name, source, **({"axes": axes} if is_flat else {}))
    assert_holds(result, computed(name, volume, axes=axes, spacing=(3, 0.5, 0.5)[-len(axes) :]))
    for layer in viewer.layers[1:]:
        assert_lies_on(layer, source)


@by_turns(0)
def test_pure_red_has_no_edges(viewer, name, lazy):
    red = np.zeros((1, *DISK.shape, 3), np.uint8) + np.uint8([255, 0, 0])
    result = applied(viewer, name, viewer.add_image(stored(red, lazy)[0], rgb=True))
    found, kind = content(result), result_type(name)
    if not kind.is_image:
        assert len(found) == 0
    elif name == "hysteresis":  # It takes the colors for strengths.
        assert_array_equal(found, np.moveaxis(red[0] > 0, -1, 0))
    elif kind in (types.INTENSITY, types.VALUES) or name == "srgb_to_lab":
        assert_allclose(np.ptp(found, axis=(0, 1) if result.rgb else (-2, -1)), 0, atol=1e-3)
    else:
        assert found.shape[-2:] == DISK.shape
        assert not found.any()


@by_turns(1)
def test_the_blank_frame_of_an_unlabeled_movie_stays_blank(viewer, name, lazy):
    rgb = OPERATORS[name].needs_channels
    source = viewer.add_image(stored(samples_for(name)[1 + rgb], lazy), rgb=rgb)
    result = applied(viewer, name, source)
    if OPERATORS[name].result.is_image:
        frames = np.nonzero(content(result))[result.ndim - 3]
    else:
        frames = content(result)[:, 0]
    assert set(frames) == {0, 2}


@with_a_region
@pytest.mark.parametrize("time", [0, 1, 2])
@either_way
def test_a_polygon_on_one_frame_limits_every_frame(viewer, name, time, lazy):
    """With time last or in the middle, it is drawn with the viewer's axes reordered."""
    movie, axes = np.moveaxis(samples_for(name)[1], 0, time), [a for a in range(3) if a != time]
    source = viewer.add_image(stored(movie, lazy), scale=(2, 2, 2), rgb=False)
    viewer.dims.order = (time, *axes)
    corners = np.array([[3, 5], [3, 61], [25, 61], [25, 5]])
    shapes = viewer.add_shapes(np.insert(corners, time, 2, axis=1), shape_type="polygon")
    inside = np.zeros(DISK.shape, bool)
    inside[2:13, 3:31] = True
    result = applied(viewer, name, source, mask=shapes, axes=axes)
    mask = np.expand_dims(inside, time)
    assert_holds(result, computed(name, movie, axes=axes, spacing=2, mask=mask))
    shapes.data = []
    assert not content(result).any()


@with_a_region
@pytest.mark.parametrize("drawn", [True, False], ids=["drawn", "painted"])
@either_way
def test_a_region_may_have_another_unit(viewer, name, drawn, lazy):
    plane, movie, _ = samples_for(name)
    source = viewer.add_image(stored(movie, lazy)[0], units=("um", "um"))
    inside = np.zeros(DISK.shape, bool)
    inside[2:13, 3:31] = True
    place = {"scale": (1000, 1000), "units": ("nm", "nm")}
    if drawn:
        region = viewer.add_shapes([[(1.5, 2.5), (12.5, 30.5)]], shape_type="rectangle", **place)
    else:
        region = viewer.add_labels(inside, **place)
    assert_holds(applied(viewer, name, source, mask=region), computed(name, plane, mask=inside))


@pytest.mark.parametrize("look", LOOKS)
@either_way
def test_a_look_ignores_alpha_and_lies_on_its_source(viewer, look, lazy):
    shown = []
    for pixels in (COLOR_MOVIE, stored(opaque(COLOR_MOVIE), lazy)):
        source = viewer.add_image(pixels, rgb=True, **PLACE)
        viewer.dims.set_current_step(0, 2)
        shown.append(ne.show_as(viewer, source, look))
    plain, found = (each.data[0] if look == "relief" else content(each) for each in shown)
    assert plain.any()
    assert_array_equal(found, plain)
    if LOOKS[look].all_planes:
        assert_lies_on(shown[1], source)
        assert found.reshape(3, -1).any(axis=1).tolist() == [True, False, True]
    else:  # They are in the pixels of the one frame.
        assert_allclose(shown[1].data_to_world((0, 5, 7))[1:], source.data_to_world((0, 5, 7))[1:])

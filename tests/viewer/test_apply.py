"""What `ne.apply` computes: the layer says what it is."""

import subprocess
import sys

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import napari_edges as ne

COINS = data.coins()[:96, :128]
TISSUE = data.immunohistochemistry()[:96, :128]


def record(layer):
    return layer.metadata["napari_edges"]


def test_importing_the_package_loads_neither_napari_nor_qt():
    script = """
import sys, napari_edges as ne
def loaded(*names): return [name for name in names if name in sys.modules]
ne.edges
assert not loaded("napari", "qtpy", "PyQt6", "magicgui")
from napari.components import ViewerModel
ne.apply
assert not loaded("PyQt6.QtWidgets", "napari_edges.widgets")
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_result_is_that_of_the_function_and_tells_how_it_was_made(viewer):
    kernel = ne.Deriche(sigma=2)
    result = ne.apply(viewer, viewer.add_image(COINS, name="coins"), "edges", kernel=kernel)
    assert viewer.layers[-1] is result
    assert result.name == "edges: coins"
    assert result.data.any()
    assert_array_equal(result.data, ne.edges(COINS, kernel))
    assert record(result)["parameters"]["kernel"] == kernel
    assert record(result)["chosen"] == dict(
        zip(["low", "high"], ne.thresholds(COINS, kernel), strict=True)
    )


def test_names_differ_at_the_start_and_do_not_grow_along_a_chain(viewer):
    coins = viewer.add_image(COINS, name="coins")
    first = ne.apply(viewer, coins, "smooth")
    second = ne.apply(viewer, first, "smooth")
    assert (first.name, second.name) == ("smoothed: coins", "#2 smoothed: coins")
    viewer.layers.remove(first)
    assert ne.update(second, sigma=2).name == "#2 smoothed: coins"
    second.name = "soft"
    assert ne.apply(viewer, second, "edges").name == "edges: soft"


def test_channels_give_their_result_the_name_that_they_share(viewer):
    dapi, gfp, other = (viewer.add_image(COINS, name=x) for x in ("a 1 DAPI", "a 1 GFP", "b"))
    assert ne.apply(viewer, [dapi, gfp], "edges").name == "edges: a 1"
    assert ne.apply(viewer, [dapi, other], "edges").name == "#2 edges: a 1 DAPI + b"


def test_a_replayed_layer_starts_with_its_steps_own_name(viewer):
    pipeline = ne.Pipeline()
    for name in ("smooth", "background", "smooth_2"):
        pipeline.add(name, "smooth")
    layers = pipeline.apply(viewer, viewer.add_image(COINS, name="coins")).values()
    names = [layer.name for layer in layers]
    assert names == ["smoothed: coins", "background: coins", "#2 smoothed: coins"]


@pytest.mark.parametrize(
    ("place", "slope"),
    [
        ({"scale": (0.5, 0.25)}, (6, 16)),
        ({"scale": (-0.5, 0.25)}, (6, 16)),
        ({"scale": (500, 0.25), "units": ("nm", "µm")}, (6, 16)),
        ({"scale": (0.5, 0.25), "rotate": 30}, (6, 16)),
    ],
)
def test_the_scale_is_the_spacing(viewer, place, slope):
    rows, columns = np.mgrid[:9, :9]
    result = ne.apply(
        viewer, viewer.add_image(3.0 * rows + 4 * columns, **place), "gradient", kernel="sobel"
    )
    assert_allclose(result.data[:, 4, 4], slope)


def test_alpha_is_not_a_channel_and_is_kept_as_it_is(viewer):
    alpha = np.zeros((*TISSUE.shape[:2], 1), np.uint8)
    alpha[:, 50:] = 255
    layer = viewer.add_image(np.concatenate([TISSUE, alpha], axis=-1), rgb=True)
    assert_array_equal(ne.apply(viewer, layer, "edges").data, ne.edges(TISSUE, channel_axis=-1))
    smoothed = ne.apply(viewer, layer, "smooth")
    assert smoothed.rgb
    assert_array_equal(smoothed.data[..., :3], ne.smooth(TISSUE, channel_axis=-1))
    assert_array_equal(smoothed.data[..., 3:], alpha)


def test_the_axes_of_an_rgb_layer_are_counted_without_color(viewer):
    movie = np.stack([TISSUE, TISSUE[::-1]])
    result = ne.apply(viewer, viewer.add_image(movie, rgb=True), "edges", axes=(-2, -1))
    assert_array_equal(result.data[1], ne.edges(TISSUE[::-1], channel_axis=-1))


@pytest.mark.parametrize("place", [{}, {"axis_labels": ("t", "y", "x")}])
def test_each_frame_has_its_thresholds(viewer, place):
    movie = np.stack([COINS, 0 * COINS, COINS // 2])
    result = ne.apply(viewer, viewer.add_image(movie, **place), "edges")
    assert result.data.any(axis=(1, 2)).tolist() == [True, False, True]
    assert record(result)["chosen"]["high"][2, 0, 0] == pytest.approx(ne.thresholds(movie[2])[1])


def test_an_axis_in_seconds_is_time(viewer):
    layer = viewer.add_image(np.zeros((8, 8, 5)), units=("µm", "µm", "s"))
    assert record(ne.apply(viewer, layer, "gradient_magnitude"))["axes"] == (0, 1)


def test_an_axis_labeled_z_makes_a_volume_unless_the_voxels_are_very_deep(viewer):
    rising = np.mgrid[:5, :8, :8][0] * 14.0
    layer = viewer.add_image(rising, axis_labels=("z", "y", "x"), scale=(2, 1, 1))

    def slope(**told):
        return ne.apply(viewer, layer, "gradient_magnitude", kernel="sobel", **told).data[2, 4, 4]

    assert slope() == pytest.approx(7)
    layer.scale = (7, 1, 1)
    with pytest.warns(UserWarning, match="7 times as deep.*plane by plane"):
        assert slope() == 0
    assert slope(axes=(0, 1, 2)) == pytest.approx(2)


def test_a_pyramid_gives_a_pyramid(viewer):
    levels = [da.from_array(COINS, chunks=32), da.from_array(COINS[::2, ::2])]
    result = ne.apply(viewer, viewer.add_image(levels, multiscale=True), "edges")
    assert_array_equal(result.data[0], ne.edges(COINS))
    assert_array_equal(result.data[1].shape, levels[1].shape)


def test_an_image_past_memory_is_refused_before_it_is_read(viewer):
    levels = [da.zeros((2**n, 2**n), chunks=2**15, dtype=np.uint8) for n in (21, 15)]
    layer = viewer.add_image([*levels, np.zeros((64, 64), np.uint8)], contrast_limits=(0, 1))
    with pytest.raises(MemoryError, match=r"GiB of memory, and there is room for .*crop"):
        ne.apply(viewer, layer, "regions")


@pytest.mark.parametrize(
    ("operator", "arguments", "error", "words"),
    [
        ("edge", {}, ValueError, "Did you mean 'edges'"),
        ("edges", {"hihg": 2}, TypeError, "no parameter 'hihg'.*Did you mean 'high'"),
        ("edges", {"low": 3, "high": 2}, ValueError, "low"),
        ("edges", {"axes": (0, 2)}, ValueError, "axes must be from -2 to 1"),
        ("edges", {"channel_axis": 0}, ValueError, "RGB layer"),
        ("laplacian", {"kernel": "sobel"}, ValueError, "no second derivative"),
        ("directional_derivative", {}, TypeError, "needs a value for direction"),
        ("gradient_direction", {"axes": 0}, ValueError, "needs 2 filtered axes"),
    ],
)
def test_a_mistake_is_named_and_adds_nothing(viewer, operator, arguments, error, words):
    layer = viewer.add_image(TISSUE)
    with pytest.raises(error, match=words):
        ne.apply(viewer, layer, operator, **arguments)
    assert list(viewer.layers) == [layer]


def test_only_layers_with_pixels_are_taken(viewer):
    with pytest.raises(TypeError, match="Image or Labels layer"):
        ne.apply(viewer, viewer.add_points([[1, 2]]), "edges")
    labels = viewer.add_labels((COINS > 120).astype(np.uint8))
    assert_array_equal(ne.apply(viewer, labels, "edges").data, ne.edges(labels.data))

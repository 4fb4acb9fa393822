"""Layers as arguments, and labels and tables as results."""

from pathlib import Path

import numpy as np
import pytest
from napari.layers import Labels
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from reference import shared_image

import napari_edges as ne

ROWS, COLUMNS = np.mgrid[-20:20, -30:30]
DISKS = (np.hypot(ROWS, abs(COLUMNS) - 15) < 10).astype(np.uint8) * 200
COLOR = np.dstack([DISKS, DISKS // 2, 255 - DISKS])
RECIPES = {
    "nuclei": "xy_16bit_calibrated__nuclei_various_shapes.tif",
    "embryo": "xy_16bit__embryo_transmission.tif",
    "polyp": "xyt_8bit_polyp.tif",
}


def table_of(layer):
    return layer.metadata["napari_edges"]["result"]


def replays(layer, tmp_path):
    """The saved recipe's `run`, and the script's."""
    pipeline, script = ne.Pipeline.from_layer(layer), {}
    pipeline.save(tmp_path / "a.edges.json")
    exec(pipeline.to_script(), script)
    return ne.Pipeline.load(tmp_path / "a.edges.json").run, script["run"]


@pytest.mark.parametrize("name", RECIPES)
def test_the_recipes_give_the_same_in_a_viewer(viewer, name, tmp_path):
    image = shared_image(f"images/{RECIPES[name]}")
    pipeline = ne.Pipeline.load(Path(__file__).parents[2] / "examples" / f"{name}.edges.json")
    expected, layers = pipeline.run(image), pipeline.apply(viewer, viewer.add_image(image))
    assert isinstance(layers["objects"], Labels)
    assert len(expected["table"])
    shown = {"objects": layers["objects"].data, "table": table_of(layers["table"])}
    for found in (shown, *(run(image) for run in replays(layers["table"], tmp_path))):
        assert_array_equal(found["objects"], expected["objects"])
        assert_frame_equal(found["table"], expected["table"])


def test_a_click_is_a_seed_wherever_its_layer_lies(viewer):
    image = viewer.add_image(DISKS, scale=(2, 2), translate=(100, 0))
    clicks = viewer.add_points([[140, 30]])
    objects = ne.apply(viewer, image, "watershed", seeds=clicks)
    clicks.add([140, 90])
    assert_array_equal(objects.data, ne.watershed(DISKS, seeds=[[20, 15], [20, 45]], spacing=2))
    with pytest.raises(ValueError, match=r"point 1 of .* lies outside"):
        ne.apply(viewer, image, "watershed", seeds=viewer.add_points([[0, 0]]))


def test_painted_seeds_keep_their_numbers(viewer):
    seeds = np.zeros(DISKS.shape, int)
    seeds[20, 15], seeds[20, 45] = 7, 3
    objects = ne.apply(viewer, viewer.add_image(COLOR), "watershed", seeds=viewer.add_labels(seeds))
    assert_array_equal(objects.data, ne.watershed(COLOR, seeds=seeds, channel_axis=-1))


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_a_table_has_each_channel_and_follows_paint(viewer, axis):
    movie = np.moveaxis(np.stack([COLOR, COLOR[::-1]]), -1, axis)
    image = viewer.add_image(movie, rgb=axis == -1)
    objects = ne.apply(viewer, image, "watershed", channel_axis=axis)
    table = ne.apply(viewer, objects, "measure", image=image, channel_axis=axis)
    how = {"axes": (1, 2) if axis == -1 else (2, 3), "channel_axis": axis}
    assert_frame_equal(table_of(table), ne.measure(ne.watershed(movie, **how), movie, **how))
    assert_allclose(table.data[:2, -2:], [[20, 15], [20, 45]], atol=0.1)
    objects.paint((0,) * (objects.ndim - 2) + (2, 30), 9)
    assert 9 in table.features["label"].to_numpy()
    image.data = np.zeros_like(movie)
    assert table_of(table)["label"].tolist() == [9]
    ne.update(objects, discard_corrections=True)
    assert len(table.data) == len(table_of(table)) == 0


def test_drawn_labels_on_a_color_image_replay(viewer, tmp_path):
    table = ne.apply(viewer, viewer.add_labels(DISKS), "measure", image=viewer.add_image(COLOR))
    run, script = replays(table, tmp_path)
    (name,) = ne.Pipeline.from_layer(table).inputs
    assert_frame_equal(run(DISKS, inputs={name: COLOR})["measure"], table_of(table))
    assert_frame_equal(script(DISKS, COLOR)["measure"], table_of(table))


def test_an_image_that_lies_elsewhere_is_refused(viewer):
    image = viewer.add_image(DISKS, scale=(2, 2))
    with pytest.raises(ValueError, match="pixel on pixel"):
        ne.apply(viewer, viewer.add_labels(DISKS), "measure", image=image)


def test_a_background_keeps_its_values(viewer):
    image, ground = viewer.add_image(COLOR), viewer.add_image(COLOR // 4)
    flat = ne.apply(viewer, image, "remove_background", background=ground)
    assert_array_equal(flat.data, np.moveaxis(COLOR - COLOR // 4, -1, 0))
    assert tuple(flat.contrast_limits) == (flat.data.min(), flat.data.max())


@pytest.mark.parametrize("first", ["srgb_to_lab", "logarithm", "gradient", "smooth"])
def test_channels_stay_together_for_the_next_step(viewer, first):
    pipeline = ne.Pipeline().add("a", first).add("b", "gradient_magnitude", input="a")
    expected = pipeline.run(COLOR, channel_axis=-1)["b"]
    image = viewer.add_image(COLOR)
    by_hand = ne.apply(viewer, ne.apply(viewer, image, first), "gradient_magnitude")
    for layer in (by_hand, pipeline.apply(viewer, image)["b"]):
        assert_allclose(layer.data[:, 0] if first == "gradient" else layer.data, expected, 1e-5)


def test_a_channel_is_picked_from_every_form_of_color(viewer):
    planes = np.moveaxis(COLOR, -1, 0)
    labeled = viewer.add_image(planes, axis_labels=("c", "y", "x"))
    for source in (viewer.add_image(COLOR), labeled, viewer.add_image(planes, channel_axis=0)):
        assert_array_equal(ne.apply(viewer, source, "pick_channel", channel=1).data, planes[1])


@pytest.mark.parametrize("how", ["remove", "button", "both", "slice"])
def test_a_second_layer_goes_with_its_main_layer_and_takes_no_other(viewer, how):
    image = viewer.add_image(DISKS)
    main = ne.apply(viewer, image, "edge_points")
    normals, above = viewer.layers[1], viewer.add_image(DISKS)
    if how == "remove":
        viewer.layers.remove(main)
        assert not normals.visible
    elif how == "slice":
        del viewer.layers[1:3]
    else:
        viewer.layers.selection = viewer.layers[1 if how == "both" else 2 : 3]
        viewer.layers.remove_selected()
    assert list(viewer.layers) == [image, *[normals] * (how == "remove"), above]

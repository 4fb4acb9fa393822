"""Opening files from a form, and restoring what napari's reader leaves out."""

import threading

import numpy as np
import pytest
import tifffile
from napari.components import ViewerModel
from napari.layers import Image
from npe2 import PluginManager
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtWidgets import QFileDialog
from reference import SHARED

import napari_edges as ne
from napari_edges.io import reader
from napari_edges.viewer.files import load
from napari_edges.widgets.common.series import SeriesDialog
from napari_edges.widgets.docks.calipers import Calipers
from napari_edges.widgets.docks.compare.dock import Compare
from napari_edges.widgets.docks.families import FindEdges
from napari_edges.widgets.docks.pipeline.dock import PipelineWidget

IMAGES = SHARED / "images"
STACK = np.random.default_rng(0).integers(0, 4000, (5, 2, 24, 32), np.uint16)


@pytest.fixture
def stack(tmp_path):
    path, metadata = tmp_path / "stack.tif", {"axes": "ZCYX", "unit": "um", "spacing": 0.5}
    tifffile.imwrite(path, STACK, imagej=True, resolution=(4, 4), metadata=metadata)
    return path


@pytest.fixture
def form(open_form):
    return open_form(FindEdges)


@pytest.fixture
def open_plainly(viewer):
    PluginManager.instance().discover()
    return lambda path: viewer.open(path, plugin="napari")[0]


def test_channels_open_as_calibrated_layers_off_the_ui_thread(
    viewer, form, stack, wait, click, monkeypatch
):
    threads = []

    def image_of(*arguments):
        threads.append(threading.current_thread())
        return reader.image_of(*arguments)

    monkeypatch.setattr(load, "image_of", image_of)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(stack), ""))
    form.opening.button.menu().actions()[0].trigger()
    wait(form.opening)
    assert [thread is threading.main_thread() for thread in threads] == [False]
    assert_array_equal(np.stack([layer.data for layer in viewer.layers], 1), STACK)
    for layer in viewer.layers:
        assert layer.axis_labels == ("z", "y", "x")
        assert [str(unit) for unit in layer.units] == ["micrometer"] * 3
    assert form.image.value is viewer.layers[0]
    assert not form.opening.visible
    click(form)
    assert viewer.layers[-1].metadata["napari_edges"]["spacing"] == (0.5, 0.25, 0.25)


def test_a_bad_or_missing_file_is_named(viewer, form, tmp_path, wait):
    (tmp_path / "empty.tif").touch()
    for name in ("empty.tif", "missing.tif"):
        form.opening.open(tmp_path / name)
        wait(form.opening)
        assert form.opening.status.visible
        assert form.opening.status.value.startswith(f"Cannot read {name}: ")
    assert not viewer.layers


def test_pyramids_alpha_and_deep_color(tmp_path):
    path, color = tmp_path / "image.tif", np.moveaxis(STACK[:3, 0], 0, -1)
    with tifffile.TiffWriter(path) as file:
        file.write(color, subifds=1, photometric="rgb")
        file.write(color[::2, ::2], subfiletype=1, photometric="rgb")
    (layer,) = (Image(**each.arguments) for each in load.read_layers(path).layers)
    assert layer.rgb
    assert layer.data.shapes == ((24, 32, 3), (12, 16, 3))
    assert_array_equal(layer.data[0], color)
    assert layer.contrast_limits == [0, color[::2, ::2].max()]

    tifffile.imwrite(path, color[..., :2], photometric="minisblack", extrasamples=["unassalpha"])
    gray, alpha = (Image(**each.arguments) for each in load.read_layers(path).layers)
    assert_array_equal(np.dstack([gray.data, alpha.data]), color[..., :2])
    assert (gray.visible, alpha.visible) == (True, False)


@pytest.mark.skipif(not IMAGES.exists(), reason="the real images are not beside this checkout")
def test_every_real_image_opens_whole():
    for path in IMAGES.iterdir():
        if path.suffix not in (".md", ".txt", ".json"):
            image, layers = (
                ne.io.read(path),
                [Image(**each.arguments) for each in load.read_layers(path).layers],
            )
            assert sum(layer.data.size for layer in layers) == image.data.size
            sizes = dict(zip(layers[0].axis_labels, layers[0].scale, strict=True))
            assert {axis: sizes[axis.lower()] for axis in image.spacing} == image.spacing


@pytest.mark.parametrize("make", [FindEdges, Compare, Calipers])
def test_what_napari_left_out_is_restored(make, viewer, open_form, open_plainly, stack, wait):
    form, layer = open_form(make), open_plainly(stack)
    wait(form.opening)
    assert form.opening.restore.visible
    assert "0.5 × 0.25 × 0.25 um" in form.opening.restore.tooltip
    viewer.dims.set_current_step(0, 1)
    form.opening.restore.native.click()
    assert viewer.dims.current_step[0] == 1
    assert layer.axis_labels == ("z", "c", "y", "x")
    assert_allclose(layer.scale, (0.5, 1, 0.25, 0.25))
    assert str(layer.units[-1]) == "micrometer"
    assert not form.opening.restore.visible
    assert form.image.choices == tuple(viewer.layers)
    for number, channel in enumerate(viewer.layers):
        assert_array_equal(channel.data, STACK[:, number])
        assert (channel.axis_labels, tuple(channel.scale)) == (tuple("zyx"), (0.5, 0.25, 0.25))


def test_a_scale_that_the_user_set_stays(form, open_plainly, stack, wait):
    layer = open_plainly(stack)
    layer.scale = (3, 1, 2, 2)
    wait(form.opening)
    assert form.opening.restore.text == "Restore axes"
    form.opening.restore.native.click()
    assert (layer.axis_labels, tuple(layer.scale)) == (("z", "c", "y", "x"), (3, 1, 2, 2))


@pytest.mark.parametrize("case", ["plain", "cropped", "deleted"])
def test_there_is_no_offer_without_something_to_restore(case, open_form, open_plainly, stack, wait):
    if case == "plain":
        tifffile.imwrite(stack, STACK)
    layer = open_plainly(stack)
    if case == "cropped":
        layer.data = layer.data[..., :20]
    if case == "deleted":
        stack.unlink()
    form = open_form(FindEdges)
    wait(form.opening)
    assert not form.opening.visible


def test_a_replay_tells_of_a_lost_pixel_size(open_form, open_plainly, stack, wait, tmp_path):
    ne.Pipeline().add("soft", "smooth").save(tmp_path / "a.edges.json")
    open_plainly(stack)
    widget = open_form(PipelineWidget)
    widget.open_recipe(tmp_path / "a.edges.json", replay=True)
    wait(widget)
    assert widget.status.value.startswith("Added 1 layer. Lengths are in pixels")


def test_further_series_are_offered(qtbot, tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as file:
        for n, name in enumerate(["left", "middle", "right"]):
            file.write(np.full((6, 7), n, "u1"), metadata={"Name": name})
    viewer, names = ViewerModel(), load.read_layers(tmp_path / "a.ome.tif").all_series
    dialog = SeriesDialog(viewer, tmp_path / "a.ome.tif", names, None)
    dialog.names.setCurrentRow(1)
    dialog.open_chosen()
    qtbot.waitUntil(lambda: len(viewer.layers) == 1)
    assert (viewer.layers[0].name, viewer.layers[0].data[0, 0]) == ("a right", 2)

"""A recipe that was made on some channels of a file takes the same ones of other files."""

from pathlib import Path

import numpy as np
import pandas
import pytest
import tifffile
from napari.layers import Labels
from numpy.testing import assert_allclose, assert_array_equal

import napari_edges as ne
from napari_edges.batch.runner import run_batch
from napari_edges.viewer.files.load import read_layers

ROWS, COLUMNS = np.mgrid[:40, :60]


def stains(radius):
    """A nucleus in channel 1, and a marker that is 70 all over it in channel 2."""
    nucleus = np.hypot(ROWS - 20, COLUMNS - 25) < radius
    return np.uint8([200 * (COLUMNS > 50), 200 * nucleus, 70 * (COLUMNS < 45)])


@pytest.fixture
def open_file(viewer, tmp_path):
    def open_file(name, pixels):
        tifffile.imwrite(tmp_path / name, pixels, imagej=True, metadata={"axes": "CYX"})
        return [each.add_to(viewer) for each in read_layers(tmp_path / name).layers]

    return open_file


@pytest.fixture
def pipeline(viewer, open_file):
    _, dna, marker = open_file("a.tif", stains(8))
    table = ne.apply(viewer, ne.apply(viewer, dna, "watershed"), "measure", image=marker)
    return ne.Pipeline.from_layer(table)


def assert_one_nucleus(table, radius):
    assert_allclose(table[["area", "mean"]], [[np.count_nonzero(stains(radius)[1]), 70]])


def test_a_folder_is_outlined_in_one_channel_and_measured_in_another(pipeline, open_file, tmp_path):
    assert pipeline.names == ("channel 1", "channel 2", "watershed", "measure")
    open_file("b.tif", stains(12))
    (report,) = run_batch(pipeline, [tmp_path / "b.tif"], tmp_path / "out")
    assert "separate frames" not in report.message
    assert_one_nucleus(pandas.read_csv(tmp_path / "out" / "all-measure.csv"), 12)


def test_a_script_takes_channels_first(pipeline):
    names = {}
    exec(pipeline.to_script(), names)
    assert_one_nucleus(names["run"](stains(12))["measure"], 12)


def test_a_replay_reads_the_layers_of_that_file(viewer, pipeline, open_file):
    first, dna, marker = open_file("b.tif", stains(12))
    count, layers = len(viewer.layers), pipeline.apply(viewer, first)
    assert (layers["channel 1"], layers["channel 2"]) == (dna, marker)
    assert len(viewer.layers) == count + 2
    assert_one_nucleus(layers["measure"].features, 12)
    assert ne.Pipeline.from_layer(layers["measure"]).names == pipeline.names
    viewer.layers.remove(marker)
    with pytest.raises(ValueError, match="no layer shows that channel"):
        pipeline.apply(viewer, first)


def test_channels_taken_together_and_a_layer_of_another_file(viewer, open_file):
    channels, others = open_file("a.tif", stains(8)), open_file("b.tif", stains(12))
    pipeline = ne.Pipeline.from_layer(ne.apply(viewer, channels[1:], "edges"))
    found = pipeline.run(stains(12), channel_axis=0)["edges"]
    assert_array_equal(found, ne.edges(stains(12)[1:], channel_axis=0))
    flat = ne.apply(viewer, channels[0], "remove_background", background=others[0])
    assert ne.Pipeline.from_layer(flat).inputs == (others[0].name,)


def test_a_recipe_that_names_no_channel_says_so(open_file, tmp_path):
    open_file("a.tif", stains(8))
    (report,) = run_batch(ne.Pipeline().add("e", "edges"), [tmp_path / "a.tif"], tmp_path / "out")
    assert report.message == "Its 3 channels are taken as separate frames."


def test_results_open_as_what_they_are(viewer, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", nucleus := stains(8)[1])
    steps = ne.Pipeline().add("objects", "watershed").add("e", "edges").add("soft", "smooth")
    list(run_batch(steps, [tmp_path / "a.tif"], tmp_path))
    paths = (Path(tmp_path, f"a.{name}.tif") for name in steps.names)
    objects, outline, soft = (read_layers(path).layers[0].add_to(viewer) for path in paths)
    assert [isinstance(each, Labels) for each in (objects, outline, soft)] == [True, True, False]
    assert_array_equal(objects.data, nucleus > 0)
    assert (outline.get_color(255)[3], outline.colormap.map(0)[3]) == (1, 0)


@pytest.mark.parametrize(("bright", "top"), [(1, 199), (50, 60_000)])
def test_a_hot_pixel_is_left_out_of_the_contrast_but_not_of_its_slider(
    viewer, tmp_path, bright, top
):
    image = np.tile(np.arange(100, 200, dtype=np.uint16), (100, 1))
    image[5, :bright] = 60_000
    tifffile.imwrite(tmp_path / "hot.tif", image)
    layer = read_layers(tmp_path / "hot.tif").layers[0].add_to(viewer)
    assert (layer.contrast_limits, layer.contrast_limits_range) == ([100, top], [100, 60_000])
    assert np.array_equal(layer.data, image)

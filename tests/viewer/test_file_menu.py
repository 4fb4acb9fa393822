"""Opening and saving as napari's File menu does."""

import json
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import tifffile
from napari.layers import Labels
from npe2 import PluginManifest
from numpy.testing import assert_allclose, assert_array_equal

import napari_edges as ne
from napari_edges.batch.runner import run_batch
from napari_edges.io.table import FORMATS

OURS = {"plugin": "napari-edges"}
DISK = np.uint8(200 * (np.hypot(*np.indices((40, 48)) - 20) < 9))
SIZES = 0.25, 0.5
STAINS = {"DAPI": DISK, "GFP": DISK[:, ::-1] // 2}


@pytest.fixture(autouse=True)
def _in_a_folder_with_both_plugins(tmp_path, monkeypatch, npe2pm):
    monkeypatch.chdir(tmp_path)
    for name in ("napari-edges", "napari"):
        npe2pm.register(PluginManifest.from_distribution(name))


def write_movie(path, names):
    sizes = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.25, "TimeIncrement": 2.5}
    metadata = {"axes": "TCYX", "Channel": {"Name": names}} | sizes
    tifffile.imwrite(
        path, np.stack([[STAINS[name] for name in names]] * 2), metadata=metadata, ome=True
    )


def test_the_reader_takes_every_format_that_says_more_than_its_pixels():
    manifest = PluginManifest.from_file(Path(__file__).parents[2] / "napari.yaml")
    suffixes = [s for each in FORMATS if each.has_metadata for s in each.suffixes.split()]
    (reader,) = (x for x in manifest.contributions.readers if x.command == "napari-edges.read")
    assert reader.filename_patterns == [f"*{s}" for s in suffixes]


@pytest.mark.parametrize("name", ["labels.tif", "labels.zarr"])
def test_saved_labels_open_as_labels_on_their_image(viewer, name):
    write_movie("a.tif", ["DAPI", "GFP"])
    dapi, gfp = viewer.open("a.tif", **OURS)
    assert (dapi.name, gfp.name, dapi.axis_labels) == ("a DAPI", "a GFP", ("t", "y", "x"))
    assert_allclose(dapi.scale, (2.5, 0.25, 0.5))
    place = {key: getattr(dapi, key) for key in ("scale", "units", "axis_labels")}
    painted = viewer.add_labels(np.uint8(dapi.data > 0), translate=(0, 3, 4), **place)
    assert painted.save(name, **OURS) == [name]
    (back,) = viewer.open(name, **OURS)
    assert (type(back), back.units) == (Labels, painted.units)
    assert_allclose([back.scale, back.translate], [painted.scale, painted.translate])
    assert_array_equal(back.data, painted.data)


def test_a_lazy_result_is_saved_exactly(viewer):
    source = viewer.add_image(da.from_array(DISK, 16))
    ne.apply(viewer, source, "edges").save("edges.tif", **OURS)
    assert_array_equal(ne.io.read("edges.tif").data > 0, ne.edges(DISK))
    (back,) = viewer.open("edges.tif", **OURS)
    assert (type(back), back.opacity) == (Labels, 1)


def test_a_script_that_names_no_plugin_gets_what_napari_alone_gives(viewer):
    write_movie("a.tif", ["DAPI", "GFP"])
    (layer,) = viewer.open("a.tif")
    assert layer.source.reader_plugin == "napari"
    ne.apply(viewer, viewer.add_image(DISK), "edges").save("edges.tif")
    assert tifffile.imread("edges.tif").max() == 1


def test_several_files_open_as_a_stack(viewer):
    for n in (10, 9):
        tifffile.imwrite(f"z{n}.tif", DISK + n)
    (layer,) = viewer.open(["z10.tif", "z9.tif"], stack=True, **OURS)
    assert (layer.axis_labels, layer.data[:, 0, 0].tolist()) == (("z", "y", "x"), [9, 10])


@pytest.mark.parametrize("how", [OURS, {"plugin": "napari", "channel_axis": 1}])
def test_a_recipe_takes_its_channel_by_name(viewer, how):
    write_movie("a.tif", ["DAPI", "GFP"]), write_movie("b.tif", ["GFP", "DAPI"])
    gfp = viewer.open("a.tif", **how)[1]
    pipeline = ne.Pipeline.from_layer(ne.apply(viewer, gfp, "smooth"))
    pipeline.save("r.edges.json")
    assert json.loads(Path("r.edges.json").read_text())["steps"][0]["channel_name"] == "GFP"
    pipeline, expected = ne.Pipeline.load("r.edges.json"), ne.smooth(STAINS["GFP"], spacing=SIZES)
    assert [each.status for each in run_batch(pipeline, ["b.tif"], "out")] == ["done"]
    assert_allclose(ne.io.read("out/b.smooth.tif").data[0], expected)
    assert_allclose(
        pipeline.apply(viewer, viewer.open("b.tif", **how)[1], spacing=SIZES)["smooth"].data[0],
        expected,
    )
    unnamed = np.stack(list(STAINS.values()))
    assert_allclose(pipeline.run(unnamed, channel_axis=0, spacing=SIZES)["smooth"], expected)
    write_movie("c.tif", ["DAPI", "DAPI"])
    (report,) = run_batch(pipeline, ["c.tif"], "out")
    assert "no channel 'GFP', so number 1 is taken" in report.message

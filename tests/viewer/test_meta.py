"""What a file says of its axes comes through layers and steps into the file of a result."""

import numpy as np
import pytest
import tifffile
from click.testing import CliRunner
from viewing import DISK

import napari_edges as ne
from napari_edges.cli.commands import main
from napari_edges.viewer.files.load import read_layers

MOVIE = np.float32(np.broadcast_to(DISK, (3, 2, *DISK.shape)))


@pytest.fixture
def movie(tmp_path):
    planes = {"PositionX": [7.0] * 6, "PositionY": [-4.0] * 6}
    planes |= {"PositionXUnit": ["µm"] * 6, "PositionYUnit": ["µm"] * 6}
    metadata = {"axes": "TCYX", "TimeIncrement": 2.5, "Plane": planes}
    metadata |= {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5, "Channel": {"Name": ["DAPI", "GFP"]}}
    tifffile.imwrite(tmp_path / "a.ome.tif", MOVIE, metadata=metadata)
    return tmp_path / "a.ome.tif"


def assert_described(path, names):
    meta = ne.io.read(path)._meta
    time, *_, y, x = meta.axes
    assert (time.scale, time.unit) == (2.5, "s")
    assert [(axis.scale, axis.unit, axis.origin) for axis in (y, x)] == [
        (0.5, "um", -4),
        (0.5, "um", 7),
    ]
    assert meta.channel_names == names


@pytest.mark.parametrize("ending", [".tif", ".zarr"])
def test_through_a_viewer(viewer, movie, ending):
    dapi, gfp = (each.add_to(viewer) for each in read_layers(movie).layers)
    assert (dapi.name, tuple(gfp.scale), tuple(gfp.translate)) == (
        "a DAPI",
        (2.5, 0.5, 0.5),
        (0, -4, 7),
    )
    ne.save(ne.apply(viewer, gfp, "smooth"), movie.with_name(f"b{ending}"))
    assert_described(movie.with_name(f"b{ending}"), ("GFP",))


def test_through_the_command(movie):
    CliRunner().invoke(main, ["smooth", str(movie), "--out", str(movie.parent / "out")])
    (result,) = (movie.parent / "out").glob("*.tif")
    assert_described(result, ("DAPI", "GFP"))


def test_a_channel_axis_that_only_repeats_is_neither_counted_nor_saved(viewer, tmp_path):
    image = viewer.add_image(MOVIE, axis_labels=tuple("tcyx"))
    labels = ne.apply(viewer, image, "watershed", channel_axis=1)
    assert labels.data.shape == MOVIE.shape
    assert ne.exact(ne.apply(viewer, labels, "measure"))["frame"].tolist() == [0, 1, 2]
    ne.save(labels, tmp_path / "labels.tif")
    assert ne.io.read(tmp_path / "labels.tif").axes == "TYX"

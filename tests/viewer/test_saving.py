"""A result never replaces what it is made from."""

import dask.array as da
import numpy as np
import pytest
import tifffile
import xarray
import zarr
from numpy.testing import assert_array_equal
from skimage.data import coins

import napari_edges as ne
from napari_edges.viewer.files.load import read_layers

READERS = {
    "zarr": zarr.open_array,
    "dask": da.from_zarr,
    "computed": lambda path: da.from_zarr(path)[::-1].astype(float) + 1,
    "xarray": lambda path: xarray.DataArray(da.from_zarr(path)),
}


@pytest.fixture
def store(tmp_path):
    zarr.create_array(tmp_path / "all.zarr", name="raw.zarr", data=coins(), chunks=(100, 100))
    return tmp_path / "all.zarr" / "raw.zarr"


@pytest.mark.parametrize("reader", READERS)
def test_a_store_that_is_read_is_not_replaced(viewer, store, reader, monkeypatch):
    source = viewer.add_image(READERS[reader](store))
    result = ne.apply(viewer, ne.apply(viewer, source, "smooth"), "edges")
    unrelated = ne.apply(viewer, viewer.add_image(coins()), "smooth")
    monkeypatch.chdir(store.parent)
    for layer in (result, source, unrelated):
        for path in (store, store.parent, "../all.zarr/raw.zarr"):
            with pytest.raises(ne.InputError, match="comes from it"):
                ne.save(layer, path)
    assert_array_equal(zarr.open_array(store), coins())
    for _ in range(2):
        ne.save(result, store.parent.with_name("result.zarr"))


@pytest.mark.parametrize("name", ["a.tif", "a.zarr"])
def test_a_file_that_was_opened_is_not_replaced_by_its_result(viewer, tmp_path, name):
    ne.save(viewer.add_image(coins()), tmp_path / name)
    source = read_layers(tmp_path / name).layers[0].add_to(viewer)
    with pytest.raises(ne.InputError, match="comes from it"):
        ne.save(ne.apply(viewer, source, "edges"), tmp_path / name)
    assert_array_equal(ne.io.read(tmp_path / name).data, coins())


def test_a_mapped_file_is_not_replaced(viewer, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", coins())
    source = viewer.add_image(np.asarray(tifffile.memmap(tmp_path / "a.tif"))[10:])
    with pytest.raises(ne.InputError, match="comes from it"):
        ne.save(ne.apply(viewer, source, "edges"), tmp_path / "a.tif")


def test_a_channel_is_not_saved_over_its_file_but_a_whole_image_is(viewer, tmp_path):
    tifffile.imwrite(tmp_path / "two.tif", np.stack([coins(), ~coins()]), imagej=True)
    channel = read_layers(tmp_path / "two.tif").layers[0].add_to(viewer)
    with pytest.raises(ne.InputError, match="comes from it"):
        ne.save(channel, tmp_path / "two.tif")
    ne.save(channel, tmp_path / "one.tif")
    whole = read_layers(tmp_path / "one.tif").layers[0].add_to(viewer)
    whole.data = whole.data[::-1]
    ne.save(whole, tmp_path / "one.tif")
    assert_array_equal(tifffile.imread(tmp_path / "one.tif"), coins()[::-1])


@pytest.mark.parametrize("name", ["a.tif", "a.zarr"])
def test_a_scale_and_a_place_with_no_unit_are_saved(viewer, tmp_path, name):
    layer = viewer.add_image(np.ones((5, 6, 7), "u1"), scale=(4, 2, 2), translate=(8, 6, 10))
    ne.save(layer, tmp_path / name)
    back = read_layers(tmp_path / name).layers[0].add_to(viewer)
    assert_array_equal([back.scale, back.translate], [layer.scale, layer.translate])
    layer.scale = (4, -2, 2)
    with pytest.warns(UserWarning, match="turned or flipped"):
        ne.save(layer, tmp_path / name)

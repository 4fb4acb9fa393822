"""GeoTIFFs from file to result, against rasterio."""

import json
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from folders import command
from front_ends import open_in
from napari.components import ViewerModel
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.crs import CRS

import napari_edges as ne
from napari_edges.widgets.files import write_labels

DISTANCES = np.hypot(*(np.indices((48, 64)) - np.reshape([20, 40], (2, 1, 1))))
NORTH_UP = Affine(30, 0, 500_000, 0, -30, 4_000_000)
OWN_PROJECTION = "+proj=aea +lat_1=20 +lat_2=61 +lon_0=-97 +datum=WGS84"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_map(crs="EPSG:32633", transform=NORTH_UP, bands=1, point=False, **options):
    """A disk of 110 on 100, beside columns that are missing."""
    values = (100 + 10 * np.clip(10.5 - DISTANCES, 0, 1)).astype("f4")
    values[:, :8] = -9999
    place = {"crs": crs, "transform": transform, "nodata": -9999}
    with rasterio.open(
        "a.tif", "w", "GTiff", 64, 48, bands, dtype="float32", **place, **options
    ) as file:
        file.update_tags(AREA_OR_POINT="Point" if point else "Area")
        file.write(np.stack([values] * bands))
        file.descriptions = ["red", "<nir>", "é"][:bands]


def assert_lies_on_the_map(path, bands=1):
    with rasterio.open(path) as result, rasterio.open("a.tif") as source:
        assert (result.crs, result.transform, result.count) == (source.crs, source.transform, bands)
        return result.read(masked=True)


def assert_is_the_disk(outline):
    assert np.count_nonzero(outline) > 50
    assert_allclose(DISTANCES[np.asarray(outline) > 0], 10, atol=1.3)


@pytest.mark.parametrize("lazy_above", [2**28, 0])
def test_the_command_gives_a_geotiff_with_the_disk_and_not_the_rim(lazy_above, monkeypatch):
    monkeypatch.setattr("napari_edges.io.stored.LAZY_BYTES", lazy_above)
    write_map(compress="lzw")
    command("edges a.tif -o out"), command("smooth a.tif -o out")
    assert_is_the_disk(assert_lies_on_the_map("out/a.edges.tif")[0])
    assert_array_equal(assert_lies_on_the_map("out/a.smooth.tif").mask[0, 0], np.arange(64) < 8)


@pytest.mark.parametrize("lazy_above", [2**28, 0])
def test_layers_keep_the_map_and_the_gaps(lazy_above, monkeypatch):
    monkeypatch.setattr("napari_edges.io.stored.LAZY_BYTES", lazy_above)
    write_map()
    viewer = ViewerModel()
    (layer,) = open_in(viewer, Path("a.tif"))
    assert_allclose([layer.scale, layer.translate], [[30, 30], [-3_999_985, 500_015]])
    ne.save(ne.apply(viewer, ne.apply(viewer, layer, "smooth"), "edges"), "edges.tif")
    assert_is_the_disk(assert_lies_on_the_map("edges.tif")[0])


def test_bands_keep_their_names_and_components_become_bands():
    write_map(bands=3, interleave="band", photometric="minisblack")
    command("smooth a.tif -o out"), command("gradient a.tif -o out")
    assert_lies_on_the_map("out/a.gradient.tif", 6)
    with rasterio.open("out/a.smooth.tif") as file:
        assert file.descriptions == ("red", "<nir>", "é")


def test_the_map_passes_through_ome_zarr():
    write_map()
    command("smooth a.tif -o out --format zarr"), command("edges out/a.smooth.ome.zarr -o again")
    (result,) = Path("again").glob("*.tif")
    assert_lies_on_the_map(result)


@pytest.mark.parametrize(
    ("crs", "transform", "point", "size", "unit"),
    [
        ("EPSG:32633", NORTH_UP, False, 30, "m"),
        ("EPSG:32633", NORTH_UP, True, 30, "m"),
        ("EPSG:2263", NORTH_UP @ Affine.rotation(25), False, 30, "survey_foot"),
        ("EPSG:4326", Affine(1e-5, 0, 12, 0, -1e-5, 48), False, 1e-5, "degree"),
        (OWN_PROJECTION, NORTH_UP, False, 30, "m"),
    ],
)
@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_contours_lie_right_in_a_gis(crs, transform, point, size, unit, version):
    write_map(crs, transform, point=point, geotiff_version=version)
    image = ne.io.read("a.tif")
    assert (image.spacing, image.unit) == (pytest.approx({"Y": size, "X": size}), unit)
    ne.io.write("a.geojson", ne.contours(image.data), like=image)
    command("contours a.tif -o out --export geojson")
    for path in ("a.geojson", "out/a.contours.geojson"):
        collection = json.loads(Path(path).read_text())
        (disk,) = (shapely.geometry.shape(each["geometry"]) for each in collection["features"])
        assert_allclose(~transform @ (disk.centroid.x, disk.centroid.y), (40.5, 20.5), atol=0.01)
        assert disk.area / size**2 == pytest.approx(np.pi * 100, rel=0.03)
        assert disk.exterior.is_ccw
        named = CRS.from_user_input(collection["crs"]["properties"]["name"])
        assert named.to_proj4() == CRS.from_user_input(crs).to_proj4()


def test_writing_keeps_the_image_and_checks_the_shape():
    write_map()
    image = ne.io.read("a.tif")
    with pytest.raises(ValueError, match="it is the image"):
        ne.io.write("a.tif", image.data, like=image)
    with pytest.raises(ValueError, match="pixel on pixel"):
        ne.io.write("b.tif", image.data[1:], like=image)
    ne.io.write("b.tif", image.data, like=image)
    assert_array_equal(assert_lies_on_the_map("b.tif").mask[0], image.data.mask)


@pytest.fixture(params=["in memory", "lazy"])
def _either_size(request, monkeypatch):
    if request.param == "lazy":
        monkeypatch.setattr("napari_edges.io.stored.LAZY_BYTES", 0)


@pytest.mark.usefixtures("_either_size")
@pytest.mark.parametrize("marked_by", ["nodata", "mask", "alpha"])
def test_what_a_gis_takes_for_missing_stays_missing(marked_by):
    surveyed = DISTANCES < 22
    values = np.stack([np.uint8(200) * surveyed] * (3 + (marked_by == "alpha")))
    options = {"nodata": {"nodata": 0}, "mask": {}, "alpha": {"alpha": "yes"}}[marked_by]
    options |= {"dtype": "uint8", "crs": "EPSG:32633", "transform": NORTH_UP}
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True),
        rasterio.open("a.tif", "w", "GTiff", 64, 48, len(values), **options) as file,
    ):
        file.write(values)
        file.scales = [0.5] * len(values)
        if marked_by == "mask":
            file.write_mask(surveyed)
    image = ne.io.read("a.tif")
    assert "scale and offset" in image._notices[0].text
    assert not np.asarray(ne.edges(image.data[..., :3], channel_axis=2)).any()
    ne.io.write("b.tif", image.data[..., 0], like=image)
    assert_array_equal(assert_lies_on_the_map("b.tif")[0].mask, ~surveyed)


def test_maps_of_different_ground_are_no_stack():
    for n in range(2):
        write_map(transform=Affine(30, 0, 1920 * n, 0, -30, 0))
        Path("a.tif").rename(f"tile{n}.tif")
    with pytest.raises(ValueError, match="cover different ground"):
        ne.io.read(".")


def test_labels_that_are_painted_on_a_map_are_saved_on_it(monkeypatch):
    write_map()
    monkeypatch.setattr("napari.current_viewer", lambda: viewer)
    viewer = ViewerModel()
    open_in(viewer, Path("a.tif"))
    viewer._new_labels()
    write_labels("b.tif", *viewer.layers[-1].as_layer_data_tuple()[:2])
    assert not assert_lies_on_the_map("b.tif").any()

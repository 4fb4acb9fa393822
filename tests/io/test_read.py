"""Real files, and others of each kind that are written here."""

import hashlib
import json
import pickle
import struct
import zlib

import dask.array as da
import imagecodecs
import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image, ImageOps
from reference import SHARED

import napari_edges as ne

LISTING = SHARED / "images" / "expected.json"
EXPECTED = json.loads(LISTING.read_text("utf-8"))["files"] if LISTING.exists() else {}
ABSENT = pytest.param("", marks=pytest.mark.skip("the real images are not beside this checkout"))


def pattern(*shape, dtype="u1"):
    return np.random.default_rng(0).integers(np.iinfo(dtype).max, size=shape, dtype=dtype)


@pytest.fixture(params=["in memory", "lazy"])
def read(request, monkeypatch):
    if request.param == "lazy":
        monkeypatch.setattr("napari_edges.io.stored.LAZY_BYTES", 0)
    return ne.io.read


@pytest.mark.parametrize("name", EXPECTED or [ABSENT])
def test_real_files(read, name):
    image, expected = read(SHARED / "images" / name), EXPECTED[name]
    data = np.asarray(image.data)
    assert (image.axes, list(data.shape), data.dtype) == (
        expected["axes"],
        expected["shape"],
        expected["dtype"],
    )
    assert image.spacing == pytest.approx(expected["spacing"] or {}, rel=1e-6)
    assert image.unit == expected["unit"]
    assert data.mean(dtype=float) == pytest.approx(
        expected["mean"], abs=expected["tolerance"] + 1e-5
    )
    probe = data[*expected["probe"]["index"]].astype(float)
    assert probe == pytest.approx(expected["probe"]["value"], abs=expected["tolerance"], rel=1e-6)
    if expected.get("pixels_sha256"):
        assert hashlib.sha256(data.tobytes()).hexdigest() == expected["pixels_sha256"]


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_applied(read, tmp_path, orientation):
    picture = Image.fromarray(pattern(5, 7, 3))
    picture.getexif()[274] = orientation
    picture.save(tmp_path / "a.png", exif=picture.getexif())
    tifffile.imwrite(tmp_path / "a.tif", pattern(5, 7, 3), extratags=[(274, "H", 1, orientation)])
    for name in ["a.png", "a.tif"]:
        assert np.array_equal(read(tmp_path / name).data, ImageOps.exif_transpose(picture))


@pytest.mark.parametrize("mode", ["P", "CMYK"])
def test_tiff_colors_become_rgb(read, tmp_path, mode):
    picture = Image.fromarray(pattern(9, 8, 4), "CMYK")
    picture = picture if mode == "CMYK" else picture.convert("RGB").quantize(50)
    picture.save(tmp_path / "a.tif", dpi=(300, 300))
    image = read(tmp_path / "a.tif")
    assert (image.axes, image.spacing, image.unit) == ("YXS", {}, None)
    assert np.array_equal(image.data, picture.convert("RGB"))


@pytest.mark.parametrize("samples", [2, 3, 4])
def test_deep_png_keeps_its_bits_whatever_its_name(tmp_path, samples):
    pixels = pattern(6, 7, samples, dtype="u2")
    (tmp_path / "a.JPG").write_bytes(imagecodecs.png_encode(pixels))
    assert np.array_equal(ne.io.read(tmp_path / "a.JPG").data, pixels)


def test_an_animation_has_a_time_axis(tmp_path):
    first, *rest = (Image.new("RGB", (6, 5), color) for color in ["red", "blue", "white"])
    first.save(tmp_path / "a.gif", save_all=True, append_images=rest)
    image = ne.io.read(tmp_path / "a.gif")
    assert (image.axes, image.data[:, 0, 0].tolist()) == (
        "TYXS",
        [[255, 0, 0], [0, 0, 255], [255] * 3],
    )


OME = {
    "axes": "ZYX",
    "PhysicalSizeX": 200,
    "PhysicalSizeXUnit": "nm",
    "PhysicalSizeY": 0.3,
    "PhysicalSizeZ": 2,
}


@pytest.mark.parametrize(
    ("options", "axes", "spacing", "unit"),
    [
        (
            {"ome": True, "bigtiff": True, "metadata": OME},
            "ZYX",
            {"Z": 2000, "Y": 300, "X": 200},
            "nm",
        ),
        (
            {
                "imagej": True,
                "resolution": (2, 4),
                "metadata": {"axes": "ZYX", "unit": "microns", "spacing": 3},
            },
            *("ZYX", {"Z": 3, "Y": 0.25, "X": 0.5}, "um"),
        ),
        (
            {"resolution": (2e4, 2e4), "resolutionunit": "centimeter"},
            "QYX",
            {"Y": 0.5, "X": 0.5},
            "um",
        ),
        ({"metadata": None, "byteorder": ">"}, "QYX", {}, None),
        ({"planarconfig": "separate", "compression": "zstd"}, "CYX", {}, None),
    ],
)
def test_axes_and_calibration(read, tmp_path, options, axes, spacing, unit):
    pixels = pattern(5, 20, 30, dtype="u2")
    tifffile.imwrite(tmp_path / "a.tif", pixels, photometric="minisblack", **options)
    image = read(tmp_path / "a.tif")
    assert (image.axes, image.spacing, image.unit) == (axes, pytest.approx(spacing), unit)
    assert np.array_equal(image.data, pixels)


def test_a_large_pyramid_is_lazy_and_can_be_sent_to_a_worker(tmp_path, monkeypatch):
    monkeypatch.setattr("napari_edges.io.stored.LAZY_BYTES", 1000)
    pixels, options = pattern(96, 128, 3), {"tile": (32, 32), "compression": "zlib"}
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as file:
        file.write(pixels, subifds=1, **options)
        file.write(pixels[::2, ::2], subfiletype=1, **options)
    image = ne.io.read(tmp_path / "a.ome.tif")
    assert isinstance(image.data, da.Array)
    assert np.array_equal(image.levels[1], pixels[::2, ::2])
    result = ne.gradient_magnitude(image.data, "sobel", channel_axis=-1)
    expected = ne.gradient_magnitude(pixels, "sobel", channel_axis=-1)
    assert np.array_equal(result, expected)
    assert np.array_equal(pickle.loads(pickle.dumps(result)), expected)


@pytest.mark.parametrize(
    ("shape", "axes"), [((6, 7), "YX"), ((3, 6, 7), "QYX"), ((6, 7, 3), "YXS")]
)
def test_npy(read, tmp_path, shape, axes):
    np.save(tmp_path / "a.npy", pattern(*shape))
    image = read(tmp_path / "a.npy")
    assert image.axes == axes
    assert np.array_equal(image.data, pattern(*shape))


def test_absurd_sizes_are_refused_with_the_way_to_allow_them(tmp_path, monkeypatch):
    png = bytearray(imagecodecs.png_encode(pattern(4, 4)))
    png[16:24] = struct.pack(">II", 900_000, 900_000)
    png[29:33] = struct.pack(">I", zlib.crc32(png[12:29]))
    (tmp_path / "a.png").write_bytes(png)
    for name, options in {
        "a.tif": {},
        "b.tif": {"compression": "zlib"},
        "c.tif": {"tile": (16, 16)},
    }.items():
        tifffile.imwrite(tmp_path / name, pattern(4, 4), metadata=None, **options)
        with tifffile.TiffFile(tmp_path / name, mode="r+") as file:
            for tag in ("ImageWidth", "ImageLength"):
                file.pages[0].tags[tag].overwrite(900_000)
    zarr.create_array(tmp_path / "a.zarr", shape=(10**9, 10**9), chunks=(100, 100), dtype="u1")
    for path in tmp_path.iterdir():
        with pytest.raises(
            ValueError, match=rf"{path.name}: it claims.*limit.*NAPARI_EDGES_MAX_PIXELS"
        ):
            ne.io.read(path)
    Image.fromarray(pattern(40, 40)).save(tmp_path / "b.png")
    monkeypatch.setenv("NAPARI_EDGES_MAX_PIXELS", "1000")
    with pytest.raises(ValueError, match="limit of 1,000") as error:
        ne.io.read(tmp_path / "b.png")
    assert error.value.parameter == "max_pixels"
    assert "raise max_pixels" in error.value.hint
    assert ne.io.read(tmp_path / "b.png", max_pixels=1600).data.shape == (40, 40)


def test_damaged_files_are_named(read, tmp_path):
    tifffile.imwrite(tmp_path / "cut.tif", pattern(90, 90))
    Image.fromarray(pattern(90, 90)).save(tmp_path / "cut.jpg")
    np.save(tmp_path / "cut.npy", pattern(90, 90))
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:3000])
    np.save(tmp_path / "objects.npy", np.array([{}]))
    (tmp_path / "empty.png").touch()
    (tmp_path / "text.tif").write_text("no image")
    (tmp_path / "folder").mkdir()
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match=f"^cannot read {path.name}: ."):
            read(path)
    with pytest.raises(ValueError, match="cut short"):
        read(tmp_path / "cut.npy")
    with pytest.raises(FileNotFoundError):
        read(tmp_path / "absent.tif")


@pytest.mark.parametrize("mode", ["L", "RGB"])
@pytest.mark.parametrize(
    "options", [{}, {"progressive": True}, {"keep_rgb": True}, {"subsampling": 1}]
)
def test_a_jpeg_is_decoded_as_pillow_does(tmp_path, mode, options):
    colors = np.random.default_rng(0).integers(256, size=(37, 45, 3), dtype="u1")
    Image.fromarray(colors).convert(mode).save(tmp_path / "a.jpg", **options)
    with Image.open(tmp_path / "a.jpg") as picture:
        assert np.array_equal(ne.io.read(tmp_path / "a.jpg").data, picture)

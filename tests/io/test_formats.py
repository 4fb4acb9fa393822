"""The files of instruments: real ones, and others that each format's own library writes here."""

import json
import logging
import pickle
import shutil
import warnings
from pathlib import Path

import av
import dask.array as da
import h5py
import imagecodecs
import mrcfile
import nibabel
import nrrd
import numpy as np
import pydicom
import pytest
import tifffile
import zarr
from astropy.io import fits
from folders import command
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from pydicom import uid
from reference import SHARED

import napari_edges as ne
from napari_edges.io.folder import read_stack
from napari_edges.io.formats.microscopy import czi

FOLDER = SHARED / "instruments"
LISTING = FOLDER / "expected.json"
EXPECTED = json.loads(LISTING.read_text("utf-8")) if LISTING.exists() else {}
ABSENT = pytest.param("", marks=pytest.mark.skip("the real files are not beside this checkout"))
real = pytest.mark.skipif(not EXPECTED, reason="the real files are not beside this checkout")


def pattern(*shape, dtype="u2"):
    return np.random.default_rng(0).integers(250, size=shape).astype(dtype)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["in memory", "lazy"])
def read(request, monkeypatch):
    if request.param == "lazy":
        monkeypatch.setattr("napari_edges.io.stored.LAZY_BYTES", 0)
    return ne.io.read


def pixels(image):
    """A lazy image is read as a dask worker would."""
    lazy = isinstance(image.data, da.Array)
    return pickle.loads(pickle.dumps(image.data)).compute() if lazy else image.data


def assert_image(image, axes, data, spacing=None, unit=None):
    assert (image.axes, image.spacing, image.unit) == (axes, pytest.approx(spacing or {}), unit)
    assert_array_equal(pixels(image), data)


def time_axis(image):
    axis = image._meta.axes[image.axes.index("T")]
    return pytest.approx(axis.scale), axis.unit


@pytest.mark.parametrize("name", [name for name in EXPECTED if name != "input1.mp4"] or [ABSENT])
def test_real_files(read, name, caplog, recwarn):
    image, expected = read(FOLDER / name), EXPECTED[name]
    data = np.asarray(pixels(image)).transpose([image.axes.index(a) for a in expected["axes"]])
    data = data + 1024 if name == "ct_image.dcm" else data  # Hounsfield units.
    assert list(data.shape) == expected["shape"]
    assert data.dtype == expected["dtype"] or name == "ct_image.dcm"
    assert image.spacing == pytest.approx(expected["spacing"] or {}, rel=1e-6)
    assert image.unit == expected["unit"]
    assert data.mean(dtype=float) == pytest.approx(expected["mean"], abs=1e-5)
    assert data[*expected["probe"]["index"]] == expected["probe"]["value"]
    assert (caplog.text, [str(each.message) for each in recwarn]) == ("", [])


@pytest.mark.parametrize("name", [n for n in EXPECTED if (FOLDER / n).is_file()] or [ABSENT])
@pytest.mark.parametrize("share", [0.1, 0.6])
def test_a_real_file_that_is_cut_short_is_refused(name, share, caplog, capfd):
    content = (FOLDER / name).read_bytes()
    Path(name).write_bytes(content[: int(share * len(content))])
    with pytest.raises(ValueError, match=f"^cannot read {name}: .*cut short"):
        ne.io.read(name)
    assert (caplog.text, capfd.readouterr()) == ("", ("", ""))


@real
def test_real_series_are_those_of_the_formats_own_libraries(read):
    import czifile
    import liffile

    scenes = czifile.imread(FOLDER / "xyz__multiple_images.czi").squeeze()
    assert_array_equal(pixels(read(FOLDER / "xyz__multiple_images.czi", series=1)), scenes[1])
    image = read(FOLDER / "xz-example.lif", series="xzy")
    stored = liffile.imread(FOLDER / "xz-example.lif", image=1)  # As YCZX.
    assert (image.axes, image.all_series) == ("CZYX", ("xzt", "xzy", "xz"))
    assert_array_equal(pixels(image), stored.transpose(1, 2, 0, 3))
    assert read(FOLDER / "plate-01.zarr", series="B/1").series == "B/1/0"
    assert read(FOLDER / "sample_ovule.h5").all_series == ("raw", "label")


@pytest.mark.parametrize(
    ("series", "error"), [(2, ValueError), ("c", ValueError), (1.0, TypeError)]
)
def test_a_wrong_series_is_named(series, error):
    with h5py.File("a.h5", "w") as file:
        file["a"] = file["b"] = pattern(6, 7)
    with pytest.raises(error, match=r"series.*('a', 'b'|number or a name)"):
        ne.io.read("a.h5", series=series)


@pytest.mark.parametrize(("header", "packed"), [(b"", False), (b"\1", False), (b"\3\1\1", True)])
def test_czi_tiles_in_zstd(header, packed):
    color = pattern(4, 5, 3) * 200
    content = color[..., ::-1].tobytes()
    content = content[::2] + content[1::2] if packed else content

    class Tile:
        compression, dtype, stored_shape = 6 if header else 5, "<3u2", color.shape

        def data_segment(self):
            return self

        def data(self, raw):
            return header + imagecodecs.zstd_encode(content)

    assert_array_equal(czi._pixels(Tile()), color)


def write_positions():
    """As Micro-Manager does: a file for each, and all described in every one."""
    images = "".join(
        f'<Image ID="Image:{n}" Name="Pos{n}"><Pixels ID="Pixels:{n}" DimensionOrder="XYCZT" '
        f'Type="uint16" SizeX="7" SizeY="6" SizeZ="1" SizeC="1" SizeT="1" PhysicalSizeX="{n + 1}" '
        f'PhysicalSizeY="{n + 1}"><Channel ID="Channel:{n}" SamplesPerPixel="1"/>'
        f'<TiffData PlaneCount="1"><UUID FileName="Pos{n}.ome.tif">urn:uuid:{n}</UUID></TiffData>'
        "</Pixels></Image>"
        for n in range(3)
    )
    for n in range(3):
        xml = f'<?xml version="1.0"?><OME UUID="urn:uuid:{n}">{images}</OME>'
        plane = np.full((6, 7), 100 * (n + 1), "u2")
        tifffile.imwrite(
            f"Pos{n}.ome.tif", plane, description=xml, metadata=None, compression="zlib"
        )


def test_each_file_of_a_set_of_positions_gives_its_own(read):
    write_positions()
    for n in range(3):
        sizes = dict.fromkeys("YX", n + 1)
        assert_image(read(f"Pos{n}.ome.tif"), "YX", 100 * (n + 1), sizes, "um")
    Path("Pos0.ome.tif").unlink()
    assert_image(read("Pos2.ome.tif"), "YX", 300, {"Y": 3, "X": 3}, "um")


@pytest.mark.parametrize(
    "options", [{"imagej": True}, {}, {"metadata": None}, {"ome": True}, {"compression": "zlib"}]
)
def test_a_stack_that_is_cut_short_is_refused(options, caplog):
    tifffile.imwrite("a.tif", pattern(30, 64, 64), **options)
    content = Path("a.tif").read_bytes()
    Path("a.tif").write_bytes(content[: len(content) * 9 // 10])
    with pytest.raises(ValueError, match="cut short"):
        ne.io.read("a.tif")
    assert not caplog.text
    logging.getLogger("tifffile").warning("for the user's own reading")
    assert caplog.text


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_appended_frames_are_one_stack(read, compression):
    for frame in pattern(5, 6, 7):
        tifffile.imwrite("a.tif", frame, append=True, compression=compression)
    assert_image(read("a.tif"), "QYX", pattern(5, 6, 7))


@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_an_inverted_lookup_table_is_not_applied(dtype):
    values = np.array([[0, 1000]], dtype)
    description = tifffile.imagej_description(values.shape)
    tifffile.imwrite(
        "a.tif", values, photometric="miniswhite", description=description, metadata=None
    )
    assert_image(ne.io.read("a.tif"), "YX", values)


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_a_gray_palette_leaves_the_values(read, dtype):
    ramp = np.linspace(0, 65535, np.iinfo(dtype).max + 1).astype("u2")
    tifffile.imwrite("a.tif", pattern(6, 7, dtype=dtype), colormap=np.stack([ramp] * 3))
    assert_image(read("a.tif"), "YX", pattern(6, 7))


@pytest.mark.parametrize(("mark", "shape"), [("P6", (4, 5, 3)), ("P5", (4, 5)), ("P3", (4, 5, 3))])
@pytest.mark.parametrize("top", [4095, 65535])
def test_deep_netpbm_keeps_its_values(mark, shape, top):
    values = pattern(*shape) * 16
    text = " ".join(map(str, values.ravel())).encode()
    content = text if mark == "P3" else values.astype(">u2").tobytes()
    Path("a.pnm").write_bytes(f"{mark} 5 4 {top}\n".encode() + content)
    assert_array_equal(ne.io.read("a.pnm").data, values)


def test_a_fourth_band_is_no_alpha():
    tifffile.imwrite("a.tif", pattern(6, 7, 4), photometric="rgb", extrasamples=["unspecified"])
    assert_image(ne.io.read("a.tif"), "YXC", pattern(6, 7, 4))


def test_digital_micrograph_tiff():
    tags = [
        (65003, "s", 0, "nm"),
        (65004, "s", 0, "nm"),
        (65009, "d", 1, 0.2),
        (65010, "d", 1, 0.3),
    ]
    tifffile.imwrite("a.tif", pattern(6, 7), extratags=tags, resolution=(72, 72), metadata=None)
    assert_image(ne.io.read("a.tif"), "YX", pattern(6, 7), {"Y": 0.3, "X": 0.2}, "nm")


@pytest.mark.parametrize("name", ["a.tif", "a.png"])
def test_a_coarse_resolution_is_trusted_on_request(name):
    Image.fromarray(pattern(6, 7, dtype="u1")).save(name, dpi=(1016, 508))
    assert not ne.io.read(name).spacing
    assert [notice.parameter for notice in ne.io.read(name)._notices] == ["trust_resolution"]
    trusted = ne.io.read(name, trust_resolution=True)
    assert_image(trusted, "YX", pattern(6, 7), {"Y": 50, "X": 25}, "um")
    Image.fromarray(pattern(6, 7, dtype="u1")).save(name, dpi=(72, 72))
    assert not ne.io.read(name)._notices


def write_zarr(axes, own, shared=()):
    root = zarr.create_group("a.zarr", zarr_format=2, overwrite=True)
    root.create_array("0", data=pattern(*range(2, 2 + len(axes))))
    datasets = [{"path": "0", "coordinateTransformations": own}]
    pyramid = {"axes": axes, "datasets": datasets, "coordinateTransformations": list(shared)}
    root.attrs["multiscales"] = [pyramid]
    return ne.io.read("a.zarr")


def test_ome_zarr_composes_its_transforms_and_goes_by_types():
    axes = [{"name": "time", "type": "time", "unit": "second"}, {"name": "dye", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "micrometer"} for name in ("row", "column")]
    own = [{"type": "scale", "scale": [1, 1, 2, 1]}]
    own += [{"type": "translation", "translation": [0, 0, 8, 4]}]
    image = write_zarr(axes, own, [{"type": "scale", "scale": [2.5, 1, 0.25, 0.25]}])
    assert_image(image, "TCYX", pattern(2, 3, 4, 5), {"Y": 0.5, "X": 0.25}, "um")
    assert [axis.origin for axis in image._meta.axes] == [0, 0, 2, 1]
    assert time_axis(image) == (2.5, "s")


@pytest.mark.parametrize("result", ["b.tif", "b.zarr"])
def test_a_scale_with_no_unit_keeps_its_anisotropy(result):
    axes = [{"name": name, "type": "space"} for name in "zyx"]
    image = write_zarr(axes, [{"type": "scale", "scale": [3, 1, 1]}])
    assert image._meta.resolved().layout().spacing == (3, 1, 1)
    ne.io.write(result, image.data, like=image)
    assert_image(ne.io.read(result), "ZYX", image.data, {"Z": 3, "Y": 1, "X": 1})


def test_hdf5_takes_the_image_first_and_the_axes_of_ilastik(read):
    with h5py.File("a.h5", "w") as file:
        file["affine"], file["labels/cells"] = np.eye(4), pattern(6, 7)
        file["volumes/raw"] = pattern(2, 6, 7, 5)
        axes = {"axes": [{"key": key} for key in "tyxc"]}
        file["volumes/raw"].attrs["axistags"] = json.dumps(axes)
    assert read("a.h5").all_series == ("volumes/raw", "labels/cells")
    assert_image(read("a.h5", series="raw"), "TYXC", pattern(2, 6, 7, 5))


@pytest.mark.parametrize("compression", [None, "gzip"])
def test_mrc_follows_its_order_of_axes(read, compression):
    name = "a.map" + ".gz" * bool(compression)
    with mrcfile.new(name, pattern(4, 5, 6), compression) as file:
        file.header.mapc, file.header.mapr, file.header.maps = 3, 1, 2
        file.voxel_size = 1, 2, 3
    expected = pattern(4, 5, 6).transpose(2, 0, 1)
    assert_image(read(name), "ZYX", expected, {"Z": 3, "Y": 2, "X": 1}, "angstrom")


@pytest.mark.parametrize("version", [3, 4])
def test_a_digital_micrograph_volume(version):
    from nion.data import Calibration, DataAndMetadata
    from nionswift_plugin.DM_IO.dm3_image_utils import save_image

    scales = [Calibration.Calibration(0, size, "nm") for size in (4, 0.5, 0.25)]
    kind = DataAndMetadata.DataDescriptor(True, 0, 2)
    volume = DataAndMetadata.new_data_and_metadata(
        pattern(4, 5, 6), dimensional_calibrations=scales, data_descriptor=kind
    )
    with Path(f"a.dm{version}").open("wb") as file:
        save_image(volume, file, version)
    sizes = {"Z": 4, "Y": 0.5, "X": 0.25}
    assert_image(ne.io.read(f"a.dm{version}"), "ZYX", pattern(4, 5, 6), sizes, "nm")


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_nifti_is_scaled_and_has_its_time_step(read, name):
    file = nibabel.Nifti1Image(pattern(4, 5, 6, 2, dtype="i2"), np.diag([1, 2, 3, 1]))
    file.header.set_xyzt_units("micron", "msec")
    file.header["pixdim"][4] = 40
    file.header.set_slope_inter(0.5, -10)
    nibabel.save(file, name)
    expected = pattern(4, 5, 6, 2).T / 2 - 10
    assert_image(read(name), "TZYX", expected, {"Z": 3, "Y": 2, "X": 1}, "um")
    assert time_axis(read(name)) == (40, "ms")


def test_nrrd_with_channels_and_turned_axes():
    directions = [[np.nan] * 3, [0.6, 0.8, 0], [-1.6, 1.2, 0], [0, 0, -3]]
    header = {"space": "RAS", "space directions": directions, "space units": ["mm"] * 3}
    nrrd.write("a.nrrd", pattern(2, 4, 5, 6), header)
    expected = pattern(2, 4, 5, 6).transpose(0, 3, 2, 1)
    assert_image(ne.io.read("a.nrrd"), "CZYX", expected, {"Z": 3, "Y": 2, "X": 1}, "mm")


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
@pytest.mark.parametrize("values", [[-5, 300], [0, 65535]])
def test_fits_integers_and_pixel_size(read, kind, values):
    data = np.array([values] * 3, "i2" if min(values) < 0 else "u2")
    keys = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CD1_1": 3e-4, "CD2_1": 4e-4, "CD2_2": 1e-3}
    fits.HDUList([fits.PrimaryHDU(), kind(data, fits.Header(keys), name="SCI")]).writeto("a.fits")
    assert_image(read("a.fits", series="SCI"), "YX", data, {"Y": 1e-3, "X": 5e-4}, "degree")


def write_slice(path, values, height, series="1.2", syntax=uid.ExplicitVRLittleEndian, **more):
    file = pydicom.Dataset()
    file.set_pixel_data(values, "MONOCHROME2", 16)
    file.SOPClassUID, file.SeriesInstanceUID, file.Modality = uid.CTImageStorage, series, "CT"
    file.ImageOrientationPatient, file.ImagePositionPatient = [1, 0, 0, 0, 1, 0], [5, 6, height]
    file.PixelSpacing, file.RescaleSlope, file.RescaleIntercept = [0.5, 0.25], 2, -1024
    file.update(more)
    if syntax == uid.JPEGLosslessSV1:
        content = imagecodecs.jpeg8_encode(values.view("u2"), lossless=True, bitspersample=16)
        file.PixelData = pydicom.encaps.encapsulate([content])
    file.file_meta.TransferSyntaxUID = syntax
    Path(path).parent.mkdir(exist_ok=True)
    file.save_as(path, enforce_file_format=True)


@pytest.mark.parametrize(
    "syntax", [uid.ImplicitVRLittleEndian, uid.JPEGLosslessSV1, uid.DeflatedExplicitVRLittleEndian]
)
def test_a_dicom_series_goes_by_position(read, syntax):
    volume = pattern(4, 6, 7, dtype="i2") - 100
    for name, n in zip("DBAC", range(4), strict=True):
        write_slice(f"ct/{name}", volume[n], 2.5 * n - 30, syntax=syntax)
    write_slice("ct/scout.dcm", volume[0], 0, "1.3", SeriesDescription="scout")
    image = read("ct")
    assert_image(image, "ZYX", 2 * volume - 1024, {"Z": 2.5, "Y": 0.5, "X": 0.25}, "mm")
    assert ([a.origin for a in image._meta.axes], image.all_series) == ([-30, 6, 5], ("0", "scout"))
    Path("ct/B").unlink()
    assert read("ct").axes == "QYX"
    assert "missing" in read("ct")._notices[0].text


def test_the_padding_of_a_ct_is_missing(read):
    values = np.array([[-2000, 5], [6, 7]], "i2")
    write_slice("a.dcm", values, 0)
    file = pydicom.dcmread("a.dcm")
    file.add_new("PixelPaddingValue", "SS", -2000)
    file.save_as("a.dcm")
    assert pixels(read("a.dcm")).tolist() == [[None, -1014], [-1012, -1010]]


@pytest.mark.parametrize(
    ("name", "codec"),
    [("a.mp4", "mpeg4"), ("a.mp4", "h264"), ("a.avi", "h264"), ("a.avi", "mjpeg")],
)
def test_a_movie_gives_any_frame_in_any_order(name, codec, monkeypatch):
    monkeypatch.setattr("napari_edges.io.formats.movie._KEPT_BYTES", 0)
    with av.open(name, "w") as file:
        stream = file.add_stream(codec, 25, {"g": "6"}, width=32, height=16)
        stream.pix_fmt = "yuvj420p" if codec == "mjpeg" else "yuv420p"
        for n in range(20):
            frame = av.VideoFrame.from_ndarray(np.full((16, 32, 3), 12 * n, "u1"), format="rgb24")
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
    image = ne.io.read(name)
    assert (type(image.data), image.axes, image.data.shape) == (da.Array, "TYXS", (20, 16, 32, 3))
    assert time_axis(image) == (0.04, "s")
    order = [13, 2, 19, 18, 0, 7, 8, 6]
    assert_allclose([image.data[n].mean().compute() for n in order], 12 * np.array(order), atol=5)
    content = Path(name).read_bytes()
    Path(name).write_bytes(content[: len(content) * 8 // 10])
    with pytest.raises(ValueError, match="cut short"):
        ne.io.read(name)


@real
def test_a_real_movie():
    image, expected = ne.io.read(FOLDER / "input1.mp4"), EXPECTED["input1.mp4"]
    assert (image.axes, list(image.data.shape)) == (expected["axes"], expected["shape"])
    assert image.data[*expected["probe"]["index"]].compute() == expected["probe"]["value"]


@pytest.mark.parametrize(("word", "axes"), [("z", "ZYX"), ("frame_", "TYX"), ("img", "QYX")])
def test_numbered_planes_are_one_stack(read, word, axes):
    Path("in").mkdir()
    for n, plane in enumerate(pattern(12, 6, 7), 1):
        tifffile.imwrite(f"in/day3 {word}{n}.tif", plane, resolution=(2e4, 2e4), resolutionunit=3)
    Path("in/notes.txt").touch()
    Image.new("L", (3, 3)).save("in/overview.png")
    assert_image(read("in"), axes, pattern(12, 6, 7), {"Y": 0.5, "X": 0.5}, "um")


def test_planes_with_several_numbers_form_a_grid_and_must_be_complete():
    Path("in").mkdir()
    for t, z in np.ndindex(2, 4):
        tifffile.imwrite(f"in/t{t}_z{z}.tif", pattern(2, 4, 6, 7)[t, z])
    assert_image(ne.io.read("in"), "TZYX", pattern(2, 4, 6, 7))
    tifffile.imwrite("in/t1_z3.tif", pattern(6, 8))
    with pytest.raises(ValueError, match=r"t1_z3.tif holds uint16 of shape \(6, 8\)"):
        ne.io.read("in")
    Path("in/t1_z1.tif").unlink()
    with pytest.raises(ValueError, match=r"lacks the plane with the numbers \(1, 1\)"):
        ne.io.read("in")
    Path("in/t0_z1.tif").unlink()
    with pytest.raises(ValueError, match="missing after number 0"):
        ne.io.read("in")


def test_a_missing_reader_or_format_is_named(monkeypatch):
    with h5py.File("a.h5", "w") as file:
        file["image"] = pattern(6, 7)
    shutil.copy("a.h5", "a.ims")
    with pytest.raises(ValueError, match="IMS files are not supported; convert them to OME-TIFF"):
        ne.io.read("a.ims")
    monkeypatch.setattr("napari_edges.io.table.find_spec", lambda name: None)
    with pytest.raises(ValueError, match=r"HDF5 files need h5py.*pip install h5py"):
        ne.io.read("a.h5")
    np.save("b.npy", pattern(6, 7))
    assert "pip install h5py" in command("info .").partition("Warning")[2]


def test_reading_leaves_the_warning_filters_as_they_were():
    np.save("a.npy", pattern(6, 7))
    ne.io.read("a.npy")
    before = list(warnings.filters)
    ne.io.read("a.npy")
    assert warnings.filters == before


@pytest.mark.parametrize("ending", [".tif", ".zarr"])
@pytest.mark.parametrize("name", [name for name in EXPECTED if name != "input1.mp4"] or [ABSENT])
def test_a_result_keeps_the_calibration_of_a_real_file(name, ending):
    image = ne.io.read(FOLDER / name)
    channels = [n for n, letter in enumerate(image.axes) if letter in "CS"]
    ne.io.write(f"a{ending}", np.asarray(image.data).any(axis=tuple(channels)), like=image)
    back = ne.io.read(f"a{ending}")._meta
    expected = image._meta.without_axis(channels[0] if channels else None)
    assert back.georeference == expected.georeference
    for found, axis in zip(back.axes, expected.axes, strict=True):
        assert (found.name, found.unit) == (axis.name, axis.unit)
        assert (found.scale, found.origin) == pytest.approx((axis.scale, axis.origin), abs=1e-9)


@pytest.mark.parametrize("is_gray", [True, False])
def test_a_movie_with_a_palette(is_gray):
    frames, ramp = pattern(5, 16, 32, dtype="u1"), np.arange(256, dtype="u1")
    palette = np.stack([ramp | 255, ramp, ramp, ramp if is_gray else ~ramp], axis=1)
    with av.open("a.avi", "w") as file:
        stream = file.add_stream("rawvideo", 7, width=32, height=16, pix_fmt="pal8")
        for frame in frames:
            file.mux(stream.encode(av.VideoFrame.from_ndarray((frame, palette), format="pal8")))
    expected = frames if is_gray else palette[frames, 1:]
    assert_array_equal(ne.io.read("a.avi").data[3], expected[3])


def test_a_matroska_movie_that_is_cut_short_is_refused():
    with av.open("a.mkv", "w") as file:
        stream = file.add_stream("ffv1", 25, width=64, height=64, pix_fmt="gray")
        for frame in pattern(30, 64, 64, dtype="u1"):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(frame, format="gray")))
        file.mux(stream.encode())
    assert_image(ne.io.read("a.mkv"), "TYX", pattern(30, 64, 64))
    Path("a.mkv").write_bytes(Path("a.mkv").read_bytes()[:-30_000])
    with pytest.raises(ValueError, match="cut short"):
        ne.io.read("a.mkv")


@pytest.mark.parametrize("lost", [100, 21_000])
def test_a_fits_file_that_is_cut_in_a_later_image_is_refused(lost):
    fits.HDUList([fits.PrimaryHDU(pattern(6, 7)), fits.ImageHDU(pattern(72, 140))]).writeto(
        "a.fits"
    )
    Path("a.fits").write_bytes(Path("a.fits").read_bytes()[:-lost])
    with pytest.raises(ValueError, match="cut short"):
        ne.io.read("a.fits")


def test_one_page_that_links_to_the_end_of_its_file_is_whole():
    tifffile.imwrite("a.tif", pattern(6, 7), metadata=None)
    with tifffile.TiffFile("a.tif") as file:
        link, size = file.pages.next_page_offset, file.filehandle.size
    with Path("a.tif").open("r+b") as file:
        file.seek(link)
        file.write(size.to_bytes(4, "little"))
    assert_image(ne.io.read("a.tif"), "YX", pattern(6, 7))


def test_hdf5_with_links_channels_and_a_fill_value(read):
    with h5py.File("part.h5", "w") as file:
        file["values"] = pattern(3, 6, 7, 2)
        file["values"].attrs["_FillValue"] = pattern(1)[0]
    with h5py.File("a.h5", "w") as file:
        file["gt"], file["segment 1/raw"] = np.eye(6), h5py.ExternalLink("part.h5", "values")
    image = read("a.h5")
    assert (image.axes, image.all_series) == ("QYXC", ("segment 1/raw", "gt"))
    assert pixels(image).tolist() == np.ma.masked_equal(pattern(3, 6, 7, 2), pattern(1)[0]).tolist()


@pytest.mark.parametrize(("flags", "value"), [(0, 200), (1, -56)])
def test_imod_says_whether_its_bytes_have_a_sign(read, flags, value):
    mrcfile.write("a.mrc", np.full((6, 7), -56, "i1"))
    with Path("a.mrc").open("r+b") as file:
        file.seek(152)
        file.write(b"IMOD" + flags.to_bytes(4, "little"))
    assert_array_equal(pixels(read("a.mrc")), value)


@pytest.mark.parametrize("result", ["b.tif", "b.zarr"])
def test_an_origin_with_no_unit_is_kept(result):
    header = {"space": "RAS", "space directions": np.diag([1, 2, 3]), "space origin": [7, 8, 9]}
    nrrd.write("a.nrrd", pattern(4, 5, 6), header)
    image = ne.io.read("a.nrrd")
    ne.io.write(result, image.data, like=image)
    assert [axis.origin for axis in ne.io.read(result)._meta.axes] == pytest.approx([9, 8, 7])


def test_a_name_that_promises_ome_tiff_gets_it():
    ne.io.write("a.ome.tif", pattern(6, 7))
    with tifffile.TiffFile("a.ome.tif") as file:
        assert file.is_ome


def test_dicom_slices_with_rounding_a_tilt_and_an_empty_one():
    for n, turn in enumerate([0.0049, 0.0051, 0.005]):
        place = {"ImagePositionPatient": [5, 6 + n, 2 * n]}
        place["ImageOrientationPatient"] = [1, turn, 0, -turn, 1, 0]
        write_slice(f"ct/{n}.dcm", pattern(6, 7), 0, **place)
    image = ne.io.read("ct")
    assert (image.axes, image.data.shape) == ("ZYX", (3, 6, 7))
    assert "tilted gantry" in image._notices[0].text
    assert read_stack(sorted(Path("ct").iterdir()), 999).spacing == image.spacing
    Path("ct/2.dcm").write_bytes(b"")
    with pytest.raises(ValueError, match=r"cut short.* 2\.dcm"):
        ne.io.read("ct")


def test_a_dose_grid_is_scaled_and_has_its_depth():
    grid = {"GridFrameOffsetVector": [0, 3, 6], "DoseGridScaling": 0.5, "Modality": "RTDOSE"}
    write_slice("a.dcm", pattern(3, 6, 7), 0, RescaleSlope=None, RescaleIntercept=None, **grid)
    sizes = {"Z": 3, "Y": 0.5, "X": 0.25}
    assert_image(ne.io.read("a.dcm"), "ZYX", pattern(3, 6, 7) / 2, sizes, "mm")


def test_ultrasound_has_the_pixel_size_of_its_region():
    region = pydicom.Dataset()
    region.PhysicalUnitsXDirection = region.PhysicalUnitsYDirection = 3
    region.PhysicalDeltaY, region.PhysicalDeltaX = 0.02, 0.03
    write_slice("a.dcm", pattern(6, 7), 0, PixelSpacing=None, SequenceOfUltrasoundRegions=[region])
    assert ne.io.read("a.dcm").spacing == pytest.approx({"Y": 0.2, "X": 0.3})


def test_planes_that_are_picked_by_hand_keep_their_order():
    files = [Path(name) for name in ("west.tif", "east 1.tif", "north.tif")]
    for file, plane in zip(files, pattern(3, 6, 7), strict=True):
        tifffile.imwrite(file, plane)
    assert_image(read_stack(files, 999), "QYX", pattern(3, 6, 7))


def test_a_grid_with_an_unnamed_number_must_be_complete_too():
    Path("in").mkdir()
    for site, z in np.ndindex(2, 3):
        tifffile.imwrite(f"in/s{site}_z{z}.tif{'f' * site}", pattern(2, 3, 6, 7)[site, z])
    assert_image(ne.io.read("in"), "QZYX", pattern(2, 3, 6, 7))
    Path("in/s1_z2.tiff").unlink()
    with pytest.raises(ValueError, match="lacks the plane"):
        ne.io.read("in")

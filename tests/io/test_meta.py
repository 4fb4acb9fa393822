"""Time, origin and channel names, against files that tifffile and zarr write and read."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile
import yaozarrs
import zarr

from napari_edges.core.axes import COLOR, Axis, ImageMeta, Overrides, Role
from napari_edges.core.errors import TooLargeError
from napari_edges.core.units import PIXEL, length_unit, time_unit
from napari_edges.io import ImageFile, read
from napari_edges.io.image import corrected, letters_of
from napari_edges.io.writer import write

NAMES = ("DAPI", "α-tubulin <&>")
AXES = {
    "T": Axis.named("time", 3, scale=250, unit="millisecond"),
    "Z": Axis.named("z", 4, scale=2000, unit="nanometer", origin=-6000),
    "C": Axis.named("c", 2),
    "Q": Axis("well", 5, Role.OTHER, None),
    "Y": Axis.named("y", 6, scale=0.5, unit="µm", origin=10),
    "X": Axis.named("x", 7, scale=0.25, unit="micrometer", origin=-3),
    "S": Axis.of_channels(3, COLOR),
}
EXPECTED = {"t": (250, "ms", 0), "z": (2, "um", -6), "y": (0.5, "um", 10), "x": (0.25, "um", -3)}


def calibrated(image):
    axes = [axis for axis in image._meta.axes if axis.is_calibrated]
    return {a.name: (round(a.scale, 6), a.unit, round(a.origin, 6)) for a in axes}


def written(path, axes, dtype="u1", names=NAMES, **changed):
    meta = ImageMeta(tuple((AXES | changed)[letter] for letter in axes), names)
    data = np.random.default_rng(0).integers(0, 99, meta.shape).astype(dtype)
    write(path, data, meta)
    return data


def imagej(path, axes, shape, **entries):
    options = {"imagej": True, "resolution": (4, 2), "metadata": {"axes": axes, **entries}}
    tifffile.imwrite(path, np.zeros(shape, "u1"), **options)
    return read(path)


def test_spellings_of_units():
    lengths = ["\\u00B5m", "Microns", "nanometres", "inches", "Å", "m", "ms", "s", PIXEL, None]
    assert [*map(length_unit, lengths)] == ["um", "um", "nm", "inch", "angstrom", "m", *[None] * 4]
    times = ["sec", "seconds", "s", "ms", "msec", "µs", "minute", "hr", "m", None]
    assert [*map(time_unit, times)] == ["s", "s", "s", "ms", "ms", "us", "min", "h", None, None]


def test_the_meta_of_a_constructed_image():
    meta = ImageFile(np.zeros((2, 3, 4, 5, 6, 3)), "TQZYXS", {"Y": 3, "X": 2}, "µm")._meta
    assert meta.srgb
    assert meta.axes == (
        Axis("t", 2, Role.TIME),
        Axis("-4", 3, Role.UNKNOWN, 2),
        Axis("z", 4, Role.SPACE, 2, "um"),
        Axis("y", 5, Role.SPACE, 3, "um"),
        Axis("x", 6, Role.SPACE, 2, "um"),
        Axis.of_channels(3, COLOR),
    )
    assert not ImageFile(np.zeros((5, 6, 2)), "YXS")._meta.srgb


@pytest.mark.parametrize(
    ("names", "letters"),
    [
        ("time depth ch Y_um x", "TZCYX"),
        ("component y x", "CYX"),
        ("component c y x", "QCYX"),
        ("component component y x", "QCYX"),
        ("t frame z z 0 1", "TQZQYX"),
        ("0 1 2", "QYX"),
        ("0 1 t", "YXT"),
        ("x y 0", "XYQ"),
        ("0", "X"),
    ],
)
def test_letters_follow_names(names, letters):
    assert letters_of(ImageMeta(tuple(Axis.named(name, 5) for name in names.split()))) == letters


def test_an_unnamed_axis_is_depth_if_it_is_filtered_or_has_a_length():
    assert letters_of(ImageMeta.of_array((5, 5, 5, 5), Overrides((1, 2, 3)))) == "QZYX"
    assert letters_of(ImageMeta((Axis("0", 5, unit="nm"), *map(AXES.get, "YXS")))) == "ZYXS"
    stack = ImageFile(np.zeros((5, 6, 7)), "QYX")._meta
    assert letters_of(stack.resolved(Overrides((0, 1, 2)))) == "QYX"


def test_reading_imagej(tmp_path):
    entries = {"unit": "micron", "spacing": 2, "finterval": 250, "tunit": "msec"}
    entries |= {"xorigin": 12, "yorigin": -20, "zorigin": 3, "Labels": NAMES * 12}
    image = imagej(tmp_path / "a.tif", "TZCYX", (3, 4, 2, 6, 7), **entries)
    assert (calibrated(image), image._meta.channel_names) == (EXPECTED, NAMES)
    assert image.spacing == {"Z": 2, "Y": 0.5, "X": 0.25}
    movie = imagej(tmp_path / "b.tif", "TYX", (3, 6, 7), finterval=1.5, xorigin="left")
    assert calibrated(movie) == {"t": (1.5, "s", 0)}


@pytest.mark.parametrize(
    ("axes", "labels"),
    [("ZCYX", "aabb"), ("ZCYX", "abcd"), ("ZYX", "ab"), ("CYX", ["c:1/2 - a", "c:2/2 - a"])],
)
def test_labels_of_planes_are_no_channel_names(tmp_path, axes, labels):
    image = imagej(tmp_path / "a.tif", axes, (2, 2, 6, 7)[-len(axes) :], Labels=list(labels))
    assert image._meta.channel_names == ()


def test_reading_ome_tiff(tmp_path):
    plane = {"PositionX": -3000, "PositionXUnit": "nm", "PositionY": 5, "DeltaT": 2}
    metadata = {"axes": "TCYX", "PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5, "TimeIncrement": 9}
    metadata |= {"Channel": {"Name": NAMES}, "Plane": [plane] * 6}
    tifffile.imwrite(tmp_path / "a.ome.tif", np.zeros((3, 2, 6, 7), "u1"), metadata=metadata)
    image = read(tmp_path / "a.ome.tif")
    # A position with no unit is in the stage's own steps.
    assert calibrated(image) == {"t": (9, "s", 2), "y": (0.5, "um", 0), "x": (0.25, "um", -3)}
    assert image._meta.channel_names == NAMES


def test_reading_ome_zarr(tmp_path):
    root = zarr.create_group(tmp_path / "a.zarr", zarr_format=2)
    root.create_array("0", shape=(3, 2, 6, 7), dtype="u1")
    axes = [{"name": "t", "type": "time", "unit": "millisecond"}, {"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "micrometer"} for name in "yx"]
    own = [{"type": "scale", "scale": [1, 1, 0.5, 0.25]}]
    own += [{"type": "translation", "translation": [0, 0, 10, -3]}]
    pyramid = {"version": "0.4", "axes": axes}
    pyramid["datasets"] = [{"path": "0", "coordinateTransformations": own}]
    pyramid["coordinateTransformations"] = [{"type": "scale", "scale": [250, 1, 1, 1]}]
    root.attrs.update(multiscales=[pyramid], omero={"channels": [{"label": n} for n in NAMES]})
    image = read(tmp_path / "a.zarr")
    assert calibrated(image) == {name: EXPECTED[name] for name in "tyx"}
    assert (image.spacing, image._meta.channel_names) == ({"Y": 0.5, "X": 0.25}, NAMES)


def test_writing_imagej(tmp_path):
    written(tmp_path / "a.tif", "TZCYX")
    expected = {"unit": "um", "spacing": 2, "finterval": 250, "tunit": "ms"}
    expected |= {"xorigin": 12, "yorigin": -20, "zorigin": 3, "Labels": [*NAMES] * 12}
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert {key: file.imagej_metadata[key] for key in expected} == expected


def test_writing_ome_tiff(tmp_path):
    written(tmp_path / "a.tif", "TCZYX", T=replace(AXES["T"], origin=100))
    pixels = tifffile.xml2dict(tifffile.tiffcomment(tmp_path / "a.tif"))["OME"]["Image"]["Pixels"]
    assert (pixels["TimeIncrement"], pixels["TimeIncrementUnit"]) == (250, "ms")
    assert tuple(channel["Name"] for channel in pixels["Channel"]) == NAMES
    assert len(pixels["Plane"]) == 24
    for plane in pixels["Plane"]:
        assert (plane["PositionX"], plane["PositionY"], plane["PositionZUnit"]) == (-3, 10, "µm")
        assert plane["PositionZ"] == -6 + 2 * plane["TheZ"]
        assert plane["DeltaT"] == 100 + 250 * plane["TheT"]


def test_writing_ome_zarr(tmp_path, monkeypatch):
    monkeypatch.setattr("napari_edges.io.formats.ome_zarr_writer.COARSEST_SIDE", 4)
    written(tmp_path / "a.zarr", "TZCYX", bool)
    ome = zarr.open(tmp_path / "a.zarr").attrs["ome"]
    (pyramid,) = ome["multiscales"]
    assert [a.get("unit") for a in pyramid["axes"]] == ["millisecond", None, *["micrometer"] * 3]
    changes = [level["coordinateTransformations"] for level in pyramid["datasets"]]
    assert [(scale["scale"], shift["translation"]) for scale, shift in changes] == [
        ([250, 1, 2, 0.5, 0.25], [0, 0, -6, 10, -3]),
        ([250, 1, 2, 1, 0.5], [0, 0, -6, 10.25, -2.875]),
    ]
    channels = yaozarrs.open_group(tmp_path / "a.zarr").ome_metadata().omero.channels
    assert tuple(channel.label for channel in channels) == NAMES


@pytest.mark.parametrize(
    ("file", "dtype"), [("a.tif", "u1"), ("a.tif", "f8"), ("a.tif", "i8"), ("a.zarr", "f4")]
)
@pytest.mark.parametrize("axes", ["YX", "TZCYX", "YXC", "CQYX", "QTZYX", "QTZCYX", "TCYXS"])
def test_everything_is_read_back(tmp_path, axes, file, dtype):
    names = NAMES if "C" in axes else NAMES[:1]
    written(tmp_path / file, axes, dtype, names)
    image = read(tmp_path / file)
    assert calibrated(image) == {k: v for k, v in EXPECTED.items() if k.upper() in axes}
    if file == "a.zarr" and "C" in axes and {"Q", "S"} & set(axes):  # It has one axis for both.
        count = AXES["Q" if "Q" in axes else "S"].length
        names = tuple(f"{name} [{n}]" for n in range(count) for name in names)
    assert image._meta.channel_names == names


def test_color_is_moved_last_and_what_does_not_fit_is_left_out(tmp_path):
    data = written(tmp_path / "a.tif", "SYX", X=Axis.named("x", 7, scale=None, unit=None))
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert file.pages[0].photometric == tifffile.PHOTOMETRIC.RGB
        assert not file.imagej_metadata.keys() & {"unit", "yorigin", "Labels"}
        np.testing.assert_array_equal(file.asarray(), np.moveaxis(data, 0, -1))


def test_corrections_keep_what_still_applies(tmp_path):
    written(tmp_path / "a.tif", "TCYX")
    image = read(tmp_path / "a.tif")
    finer = corrected(image, spacing={"Y": 100, "X": 100}, unit="nm")
    assert calibrated(finer) == {"t": EXPECTED["t"], "y": (100, "nm", 1e4), "x": (100, "nm", -3e3)}
    assert finer._meta.channel_names == NAMES
    relabeled = corrected(image, "ZQYX")
    assert (list(calibrated(relabeled)), relabeled._meta.channel_names) == (["z", "y", "x"], ())


def test_a_lack_of_memory_is_our_error(tmp_path, monkeypatch):
    written(tmp_path / "a.png", "YX")
    monkeypatch.setattr("napari_edges.core.memory._TRIFLE", 0)
    monkeypatch.setattr("napari_edges.core.memory.room", lambda: 0)
    with pytest.raises(TooLargeError, match=r"^cannot read a\.png: decoding") as error:
        read(tmp_path / "a.png")
    assert "tiled TIFF" in error.value.hint

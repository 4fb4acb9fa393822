import dask.array as da
import numpy as np
import pytest
import tifffile
import yaozarrs
import zarr
from numpy.testing import assert_array_equal

from napari_edges.core.axes import Axis, ImageMeta
from napari_edges.core.units import UNITS, length_unit
from napari_edges.io import ImageFile, read, writer
from napari_edges.io.provenance import embedded_kind, embedded_recipe

LENGTHS = {"T": 2, "C": 3, "Z": 4, "Q": 5, "Y": 12, "X": 14, "S": 3}


def write(path, data, *description, **options):
    writer.write(path, data, ImageFile(data, *description)._meta, **options)


def image(axes, dtype):
    return np.random.default_rng(0).integers(0, 99, [LENGTHS[a] for a in axes]).astype(dtype)


@pytest.mark.parametrize("dtype", ["u1", "u2", "i4", "f4", "f8"])
@pytest.mark.parametrize("axes", ["YX", "YXS", "ZYX", "TZCYX", "TCZYX", "QYX", "CYXS", "QCZYX"])
def test_a_tiff_reads_back_as_it_was(tmp_path, axes, dtype):
    data = image(axes, dtype)
    spacing = {axis: size for axis, size in {"Z": 2, "Y": 0.5, "X": 0.25}.items() if axis in axes}
    write(tmp_path / "a.tif", data, axes, spacing, "um", recipe='{"name": "細胞 <&>"}')
    back = read(tmp_path / "a.tif")
    assert (back.axes, back.unit, back.spacing) == (axes, "um", pytest.approx(spacing))
    assert_array_equal(back.data, data, strict=True)
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert "細胞" in (file.imagej_metadata["Info"] if file.is_imagej else file.ome_metadata)


@pytest.mark.parametrize("axes", ["YX", "TCZYX", "QYX"])
def test_lazy_data_with_uneven_chunks_replaces_a_store(tmp_path, axes):
    data = image(axes, "f4")
    write(tmp_path / "a.zarr", data + 1, axes)
    lazy = da.from_array(data).rechunk({data.ndim - 1: (3, 7, 4)})
    write(tmp_path / "a.zarr", lazy, axes, {"Y": 2, "X": 3}, "nm")
    back = read(tmp_path / "a.zarr")
    depth = {"Z": 3} if "Z" in axes else {}  # With no size of its own, it is as fine as X.
    assert (back.axes, back.spacing, back.unit) == (axes, depth | {"Y": 2, "X": 3}, "nm")
    assert_array_equal(back.data, data)
    assert [each.name for each in tmp_path.iterdir()] == ["a.zarr"]


def test_png_takes_a_mask_and_refuses_to_round(tmp_path):
    mask = image("YX", "u1") > 50
    write(tmp_path / "a.png", mask, "YX")
    with pytest.raises(ValueError, match="use TIFF") as error:
        write(tmp_path / "a.png", image("YX", "f4"), "YX")
    assert error.value.parameter == "format"
    assert_array_equal(read(tmp_path / "a.png").data, mask * 255)


def test_a_large_store_gets_levels_that_keep_thin_lines_and_labels(tmp_path, monkeypatch):
    monkeypatch.setattr("napari_edges.io.formats.ome_zarr_writer.COARSEST_SIDE", 8)
    labels = np.zeros((21, 32), np.int32)
    labels[:, 5], labels[8:16, 16:24] = 3, 900
    write(tmp_path / "labels.zarr", da.from_array(labels, 7), "YX")
    write(tmp_path / "line.zarr", da.from_array(labels == 3, 7), "YX")
    for level, step in zip(read(tmp_path / "labels.zarr").levels, (1, 2, 4), strict=True):
        assert_array_equal(level, labels[::step, ::step])
    coarsest = np.asarray(read(tmp_path / "line.zarr").levels[-1])
    assert_array_equal(coarsest, np.tile([0, 64, 0, 0, 0, 0, 0, 0], (6, 1)))


def test_a_folder_that_is_no_store_is_never_replaced(tmp_path):
    (tmp_path / "mine.zarr").mkdir()
    (tmp_path / "mine.zarr" / "notes.txt").write_text("kept")
    with pytest.raises(FileExistsError, match="it is a folder"):
        write(tmp_path / "mine.zarr", image("YX", "u1"), "YX")
    assert [each.name for each in tmp_path.rglob("*")] == ["mine.zarr", "notes.txt"]


@pytest.mark.parametrize(
    ("name", "axes", "dtype"),
    [
        *[("a.tif", "YX", dtype) for dtype in ("u1", "i4", "i8")],
        ("a.tif", "QQYX", "u2"),
        ("a.png", "YX", "u2"),
        ("a.zarr", "YX", "i4"),
    ],
)
def test_a_file_knows_its_kind(tmp_path, name, axes, dtype):
    data, path = image(axes, dtype), tmp_path / name
    write(path, data, axes, kind="labels")
    assert (embedded_kind(path), embedded_recipe(path)) == ("labels", None)
    assert_array_equal(read(path).data, data)
    write(path, data, axes)
    assert embedded_kind(path) is None


def test_other_files_have_no_kind(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", image("YX", "u1"), metadata={"kind": "labels"})
    (tmp_path / "b.tif").write_bytes(b"II*\0")
    assert [embedded_kind(tmp_path / f"{name}.tif") for name in "abc"] == [None] * 3


def sized(axes, size=0.25):
    return {axis: size * n for axis, n in {"Z": 8, "Y": 2, "X": 1}.items() if axis in axes}


@pytest.mark.parametrize(
    ("axes", "order", "counts"),
    [
        ("CZYX", "ZCYX", [None, 4, 3]),
        ("CTYXS", "TCYXS", [2, None, 3]),
        ("QTYX", "TQYX", [2, 5, None]),
        ("QTCZYX", "QTZCYX", [10, 4, 3]),
    ],
)
def test_any_tiff_has_its_pages_in_the_order_of_imagej(tmp_path, axes, order, counts):
    data = image(axes, "u1")
    write(tmp_path / "a.tif", data, axes, sized(axes), "um")
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert [*map(file.imagej_metadata.get, ["frames", "slices", "channels"])] == counts
        pages = [page.asarray() for page in file.pages]
    assert_array_equal(np.ravel(pages), data.transpose([*map(axes.index, order)]).ravel())
    back = read(tmp_path / "a.tif")
    assert_array_equal(back.data, data.transpose([*map(axes.index, back.axes)]))
    assert back.spacing == sized(axes)


@pytest.mark.parametrize("shape", [(3, 4, 1, 1), (3, 4, 5, 1), (3, 1, 5, 3), (1, 4, 1, 3)], ids=str)
def test_short_axes_are_not_taken_for_others(tmp_path, shape):
    data = np.arange(np.prod(shape), dtype="i4").reshape(shape)
    write(tmp_path / "a.tif", data, "QQYX")
    assert_array_equal(read(tmp_path / "a.tif").data, data, strict=True)
    write(tmp_path / "a.tif", data, "CZYX")
    back = read(tmp_path / "a.tif")
    lengths = dict(zip(back.axes, back.data.shape, strict=True))
    assert tuple(lengths.get(axis, 1) for axis in "CZYX") == shape
    assert_array_equal(back.data.ravel(), data.ravel())


@pytest.mark.parametrize("dtype", ["u1", "i8"])
@pytest.mark.parametrize(
    ("size", "unit"),
    [(2e-10, "m"), (3e10, "um"), (1e-30, "m"), *((0.1, u) for u in UNITS if length_unit(u))],
)
def test_a_pixel_of_any_size_and_unit_is_kept(tmp_path, size, unit, dtype):
    write(tmp_path / "a.tif", image("ZYX", dtype), "ZYX", sized("ZYX", size), unit)
    back = read(tmp_path / "a.tif")
    assert (back.spacing, back.unit) == (pytest.approx(sized("ZYX", size), 1e-9, 0), unit)


def test_a_depth_in_another_unit_than_micrometers_is_spelled_out_for_bioformats(tmp_path):
    write(tmp_path / "a.tif", image("ZYX", "u1"), "ZYX", sized("ZYX"), "nm")
    pixels = tifffile.xml2dict(tifffile.tiffcomment(tmp_path / "a.tif"))["OME"]["Image"]["Pixels"]
    assert (pixels["PhysicalSizeZ"], pixels["PhysicalSizeZUnit"]) == (2, "nm")


def test_an_unknown_depth_stays_unknown(tmp_path):
    stack = ImageFile(image("ZYX", "u1"), "ZYX", sized("YX"), "um")
    writer.write(tmp_path / "a.tif", stack.data, stack._meta.uncalibrated([0]))
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert ("PhysicalSizeX" in file.ome_metadata, "SizeZUnit" in file.ome_metadata) == (1, 0)
        assert file.imagej_metadata["spacing"] == 0.25  # ImageJ would assume 1.


@pytest.mark.parametrize("dtype", [np.intc, np.long, np.longlong, ">i4"])
def test_labels_of_any_integer_type_are_calibrated_for_imagej(tmp_path, dtype):
    labels = image("YX", dtype) * 1000
    write(tmp_path / "a.tif", labels.astype(dtype), "YX", sized("YX"), "um", kind="labels")
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert (file.imagej_metadata["unit"], file.pages.first.resolution) == ("um", (4, 2))
        assert_array_equal(file.asarray(), labels.astype("i4"), strict=True)


def test_labels_that_need_64_bits_keep_them(tmp_path):
    write(tmp_path / "a.tif", labels := image("YX", "i8") << 32, "YX", kind="labels")
    assert_array_equal(read(tmp_path / "a.tif").data, labels, strict=True)


@pytest.mark.parametrize(
    "wrap", [np.asarray, lambda data: da.from_array(data, (2,) + (9,) * (data.ndim - 1))]
)
@pytest.mark.parametrize(
    ("axes", "order", "shape"),
    [
        ("YXS", "SYX", (3, 12, 14)),
        ("ZTYX", "TZYX", (2, 4, 12, 14)),
        ("QYX", "QYX", (5, 12, 14)),
        ("QTZCYX", "TQCZYX", (2, 15, 4, 12, 14)),
        ("X", "X", (1, 14)),
        ("TX", "TX", (2, 1, 14)),
    ],
)
def test_a_store_is_valid_with_any_axes(tmp_path, axes, order, shape, wrap):
    data = image(axes, "f4")
    write(tmp_path / "a.zarr", wrap(data), axes, sized(axes), "um", kind="signed")
    yaozarrs.validate_zarr_store(tmp_path / "a.zarr")
    expected = data.transpose([*map(axes.index, order)]).reshape(shape)
    assert_array_equal(read(tmp_path / "a.zarr").data, expected, strict=True)


def test_a_pyramid_with_names_and_origins_is_valid(tmp_path, monkeypatch):
    monkeypatch.setattr("napari_edges.io.formats.ome_zarr_writer.COARSEST_SIDE", 8)
    axes = (Axis.named(a.lower(), LENGTHS[a], unit="nm", origin=3) for a in "YX")
    meta = ImageMeta((Axis.named("component", 2), Axis.named("c", 2), *axes), ("a", "b"))
    writer.write(tmp_path / "a.zarr", np.ones(meta.shape, bool), meta)
    yaozarrs.validate_zarr_store(tmp_path / "a.zarr")
    back = read(tmp_path / "a.zarr")
    assert len(back.levels) == 2
    assert back._meta.channel_names == ("a [0]", "b [0]", "a [1]", "b [1]")


def test_a_store_with_six_axes_from_the_first_release_still_opens(tmp_path):
    data, names = image("TCQZYX", "f4"), "tcqzyx"
    types = {"t": {"type": "time"}, "c": {"type": "channel"}, "q": {}}
    axes = [{"name": n} | types.get(n, {"type": "space", "unit": "micrometer"}) for n in names]
    scale = {"type": "scale", "scale": [1, 1, 1, 2, 0.5, 0.25]}
    pyramid = {"axes": axes, "datasets": [{"path": "0", "coordinateTransformations": [scale]}]}
    ome = {"version": "0.5", "multiscales": [pyramid]}
    root = zarr.create_group(tmp_path / "a.zarr", attributes={"ome": ome})
    root.create_array("0", data=data, dimension_names=list(names))
    back = read(tmp_path / "a.zarr")
    assert (back.axes, back.spacing) == ("TCQZYX", sized("ZYX"))
    assert_array_equal(back.data, data)
    with pytest.raises(ValueError, match="at most 5"):
        yaozarrs.validate_zarr_store(tmp_path / "a.zarr")

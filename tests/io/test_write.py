import dask.array as da
import numpy as np
import pytest
import tifffile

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
    np.testing.assert_array_equal(back.data, data, strict=True)
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert "細胞" in (file.imagej_metadata["Info"] if file.is_imagej else file.ome_metadata)


@pytest.mark.parametrize("axes", ["YX", "TCZYX", "QYX"])
def test_lazy_data_with_uneven_chunks_replaces_a_store(tmp_path, axes):
    data = image(axes, "f4")
    write(tmp_path / "a.zarr", data + 1, axes)
    lazy = da.from_array(data).rechunk({data.ndim - 1: (3, 7, 4)})
    write(tmp_path / "a.zarr", lazy, axes, {"Y": 2, "X": 3}, "nm")
    back = read(tmp_path / "a.zarr")
    assert (back.axes, back.spacing, back.unit) == (axes, {"Y": 2, "X": 3}, "nm")
    np.testing.assert_array_equal(back.data, data)
    assert [each.name for each in tmp_path.iterdir()] == ["a.zarr"]


def test_png_takes_a_mask_and_refuses_to_round(tmp_path):
    mask = image("YX", "u1") > 50
    write(tmp_path / "a.png", mask, "YX")
    with pytest.raises(ValueError, match="use TIFF") as error:
        write(tmp_path / "a.png", image("YX", "f4"), "YX")
    assert error.value.parameter == "format"
    np.testing.assert_array_equal(read(tmp_path / "a.png").data, mask * 255)


def test_a_large_store_gets_levels_that_keep_thin_lines_and_labels(tmp_path, monkeypatch):
    monkeypatch.setattr("napari_edges.io.formats.ome_zarr_writer.COARSEST_SIDE", 8)
    labels = np.zeros((21, 32), np.int32)
    labels[:, 5], labels[8:16, 16:24] = 3, 900
    write(tmp_path / "labels.zarr", da.from_array(labels, 7), "YX")
    write(tmp_path / "line.zarr", da.from_array(labels == 3, 7), "YX")
    for level, step in zip(read(tmp_path / "labels.zarr").levels, (1, 2, 4), strict=True):
        np.testing.assert_array_equal(level, labels[::step, ::step])
    coarsest = np.asarray(read(tmp_path / "line.zarr").levels[-1])
    np.testing.assert_array_equal(coarsest, np.tile([0, 64, 0, 0, 0, 0, 0, 0], (6, 1)))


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
    np.testing.assert_array_equal(read(path).data, data)
    write(path, data, axes)
    assert embedded_kind(path) is None


def test_other_files_have_no_kind(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", image("YX", "u1"), metadata={"kind": "labels"})
    (tmp_path / "b.tif").write_bytes(b"II*\0")
    assert [embedded_kind(tmp_path / f"{name}.tif") for name in "abc"] == [None] * 3

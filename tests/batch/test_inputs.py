"""Which files a run takes, and what it says of the others."""

import shutil
from pathlib import Path

import numpy as np
import pandas
import pytest
from folders import areas, command, names, square

from napari_edges.core.files import expanded
from napari_edges.io import ImageFile, read, writer
from napari_edges.io.provenance import embedded_recipe


@pytest.mark.parametrize("gone", ["a", "ab"])
@pytest.mark.parametrize("has_records", [True, False])
def test_the_results_of_a_deleted_image_are_no_images(gone, has_records):
    square("in/a.tif"), square("in/b.tif")
    line = "run r.edges.json in/**/*.tif -o in/results --overwrite"
    command(line)
    before = names("in/results")
    for stem in gone:
        Path(f"in/{stem}.tif").unlink()
    if not has_records:
        shutil.rmtree("in/results/.napari-edges")
    assert "skipped in/results/a.mask.tif" in command(line).replace("\\", "/")
    # Without its record, the earlier summary could be the user's own.
    assert [name for name in names("in/results") if name != "summary-2.csv"] == before


@pytest.mark.parametrize("ending", ["tif", "png", "zarr"])
def test_a_result_is_known_under_any_name(ending):
    square("in/a.tif")
    command(f"threshold in -o first --format {ending}")
    Path("first", *names("first")).rename(f"in/renamed.{ending}")
    assert "1 done, 1 skipped" in command("logarithm in -o out")
    assert names() == ["a.logarithm.tif"]


@pytest.mark.parametrize("dtype", ["u1", "f8", "i8"])
@pytest.mark.parametrize("axes", ["X", "YX", "QQYX"])
def test_every_dialect_of_tiff_keeps_its_pixels_and_recipe(dtype, axes):
    data = np.arange(5 ** len(axes)).astype(dtype).reshape([5] * len(axes))
    text = '{"format": 1, "steps": [{"name": "<é>"}]}'
    writer.write("a.tif", data, ImageFile(data, axes)._meta, recipe=text)
    assert embedded_recipe(Path("a.tif")) == text
    np.testing.assert_array_equal(read("a.tif").data, data, strict=True)


@pytest.mark.parametrize("given", ["first/a.mask.tif", "first", "first/*.mask.tif"])
@pytest.mark.parametrize("out", ["out", "first"])
def test_results_can_be_meant_as_inputs(given, out):
    square("in/a.tif", 5)
    command("run r.edges.json in -o first")
    assert "1 done" in command(f"measure {given} -o {out}")
    assert areas(f"{out}/all-measure.csv") == {"first/a.mask.tif": 25}


def test_a_named_result_is_taken_beside_other_images_and_by_its_own_step():
    square("a.tif"), square("b.tif")
    command("logarithm a.tif -o first")
    assert "2 done" in command("threshold first/a.logarithm.tif b.tif -o out")
    assert "1 done" in command("logarithm first/a.logarithm.tif -o out")


def test_a_pattern_that_the_shell_expands_takes_no_results_either():
    square("in/a.tif"), square("in/b.tif")
    command("run r.edges.json in -o in"), command("logarithm in/b.tif -o in")
    Path("in/a.tif").unlink()
    shutil.rmtree("in/.napari-edges")
    command(["run", "r.edges.json", *map(str, Path("in").glob("*.tif")), "-o", "out"])
    assert areas() == {"in/b.tif": 16}


def test_every_file_is_accounted_for():
    square("in/a.tif"), square("in/day2/b.tif")
    unread = ["c.vsi", "d.OIB", "e.tif.gz", "f.ims"]
    for name in [*unread, "notes.txt", ".hidden.tif"]:
        Path("in", name).write_bytes(b"\1" * 128)
    summary = command("threshold in -o in/results").partition("1 done, 4 skipped, 0 failed")[2]
    quiet, loud = summary.split("Warning")
    assert all(name in loud for name in unread)
    assert all(name in quiet for name in ("notes.txt", ".hidden.tif", "day2"))
    assert "OME-TIFF" in command("threshold in/c.vsi -o out", 1)
    assert "c.vsi" in command("threshold in/*.vsi -o out", 1)
    assert "c.vsi" in command("info in")


@pytest.mark.parametrize("given", [".", "~copy.tif", "*.tif", "~*"])
def test_a_name_can_start_with_a_tilde(given):
    square("~copy.tif")
    assert "1 done" in command(f"run r.edges.json {given} -o ~out")
    assert areas("./~out/all-table.csv") == {"~copy.tif": 16}


def test_a_tilde_alone_is_the_home_folder():
    assert expanded("~/a.tif") == Path.home() / "a.tif"


@pytest.mark.parametrize(("name", "start"), [("é.tif", b"\xef\xbb\xbffile,"), ("e.tif", b"file,")])
def test_only_a_table_that_needs_one_has_a_byte_order_mark(name, start):
    square(name)
    command("run r.edges.json . -o out")
    assert Path("out/all-table.csv").read_bytes().startswith(start)
    assert Path(f"out/{name[0]}.table.csv").read_bytes().startswith(b"frame,")
    assert pandas.read_csv("out/all-table.csv")["file"][0] == name


def test_a_plain_tiff_keeps_its_depth():
    data, sizes = np.zeros((5, 6, 7), np.int64), {"Z": 3, "Y": 0.5, "X": 0.5}
    writer.write("a.tif", data, ImageFile(data, "ZYX", sizes, "um")._meta)
    assert read("a.tif").spacing == sizes

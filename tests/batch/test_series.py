"""Files with several images, images in several files, and exports."""

import zipfile
from pathlib import Path

import h5py
import nrrd
import numpy as np
import pandas
import pytest
import tifffile
from folders import command

import napari_edges as ne


def square(side):
    return np.pad(np.full((side, side), 200, "u1"), (4, 20 - side))


def write_scenes(path, sides):
    Path(path).parent.mkdir(exist_ok=True)
    with tifffile.TiffWriter(path, ome=True) as file:
        for name, side in sides.items():
            file.write(square(side), metadata={"Name": name})


def rows():
    table = pandas.read_csv("out/all-table.csv", keep_default_na=False)
    return table[["file", "series", "area"]].to_numpy().tolist()


def test_every_series_is_done_once_and_has_its_rows():
    write_scenes("in/a.ome.tif", {"left": 3, "=A/2": 4, "left ": 5})
    write_scenes("in/b.ome.tif", {"only": 6})
    assert "1 done" in command("run r.edges.json in/a.ome.tif -o out --series 2")
    assert "2 done" in command("run r.edges.json in -o out")
    expected = [["in/a.ome.tif", *each] for each in [("left", 9), ("'=A/2", 16), ("left ", 25)]]
    assert rows() == [*expected, ["in/b.ome.tif", "", 36]]
    assert {"a.ome.table.csv", "a.ome.=A_2.table.csv"} < {p.name for p in Path("out").iterdir()}
    assert "2 skipped" in command("run r.edges.json in/b.ome.tif in/a.ome.tif -o out")
    assert sorted(rows()) == sorted([*expected, ["in/b.ome.tif", "", 36]])
    assert "1: =A/2" in command("info in/a.ome.tif")
    assert "no series 'x'" in command("run r.edges.json in -o out --series x", 1)


def test_one_bad_series_fails_its_file_and_the_others_are_done():
    with h5py.File("a.h5", "w") as file:
        file["a"], file["b"], file["labels"] = square(3), np.zeros((2, 24, 24)), square(4)
        file["c"] = square(5)
    assert "1 of 3 series, first 'b'" in command("run r.edges.json a.h5 -o out --axes YX", 1)
    assert rows() == [["a.h5", "a", 9], ["a.h5", "c", 25]]


def test_a_series_with_a_file_for_each_plane_gives_one_result():
    planes = "".join(
        f'<TiffData FirstT="{n}" PlaneCount="1"><UUID FileName="{n}.ome.tif">urn:uuid:{n}</UUID>'
        "</TiffData>"
        for n in range(3)
    )
    Path("in").mkdir()
    for n in range(3):
        xml = (
            f'<?xml version="1.0"?><OME UUID="urn:uuid:{n}"><Image ID="Image:0"><Pixels '
            'DimensionOrder="XYCZT" Type="uint8" SizeX="24" SizeY="24" SizeZ="1" SizeC="1" '
            f'SizeT="3">{planes}</Pixels></Image></OME>'
        )
        tifffile.imwrite(f"in/{n}.ome.tif", square(n + 3), description=xml, metadata=None)
    assert "part of 0.ome.tif" in command("run r.edges.json in -o out")
    assert pandas.read_csv("out/all-table.csv")["area"].tolist() == [9, 16, 25]
    assert ne.io.read("in").data.shape == (3, 24, 24)


def test_a_folder_is_one_stack_on_request():
    Path("in").mkdir()
    for n in range(3):
        tifffile.imwrite(f"in/t{n}.tif", square(n + 3))
    for outcome in ("1 done", "1 skipped"):
        assert outcome in command("run r.edges.json in --stack -o in/results")
    assert pandas.read_csv("in/results/in.table.csv")["area"].tolist() == [9, 16, 25]
    assert "TYX" in command("info in --stack")
    assert "takes folders" in command("run r.edges.json in/t0.tif in/t1.tif --stack -o out", 2)
    assert "one of the stacks" in command("run r.edges.json in --stack -o in", 1)


def test_exports_are_added_to_a_finished_run():
    tifffile.imwrite("a.tif", square(12))
    command("contours a.tif -o out")
    line = "contours a.tif -o out --export rois --export svg --export geojson --export points"
    assert "1 done" in command(line)
    assert "1 skipped" in command(line)
    curves = ne.contours(square(12))
    (
        curves.to_geojson("own.geojson"),
        curves.to_svg("own.svg"),
        curves.to_csv("own-points.csv", points=True),
    )
    for ending in (".geojson", ".svg", "-points.csv"):
        assert Path(f"out/a.contours{ending}").read_bytes() == Path(f"own{ending}").read_bytes()
    assert len(zipfile.ZipFile("out/a.contours.zip").namelist()) == len(curves) == 1
    assert "no step gives curves" in command("edges a.tif -o out --export geojson", 1)
    assert command("script r.edges.json") == ne.Pipeline.load("r.edges.json").to_script()


@pytest.mark.parametrize("threads", [1, 4])
def test_files_that_are_done_at_once_keep_their_order(threads):
    for side in range(3, 15):
        write_scenes(f"in/{side:02}.tif", {"": side})
    with ne.max_threads(threads):
        command("run r.edges.json in -o out")
    assert pandas.read_csv("out/all-table.csv")["area"].tolist() == [n * n for n in range(3, 15)]


def test_a_table_has_the_time_of_each_frame():
    movie = np.stack([[square(side)] * 2 for side in (3, 4, 5)])
    metadata = {"axes": "TCYX", "finterval": 2.5, "tunit": "min"}
    tifffile.imwrite("a.tif", movie, imagej=True, metadata=metadata)
    command("run r.edges.json a.tif -o out")
    assert pandas.read_csv("out/all-table.csv")["time_s"].tolist() == [0, 0, 150, 150, 300, 300]


def test_a_series_does_not_take_the_name_of_another_file():
    write_scenes("in/a.tif", {"first": 3, "b": 4})
    write_scenes("in/a.b.tif", {"only": 5})
    command("run r.edges.json in -o out")
    assert sorted(area for *_, area in rows()) == [9, 16, 25]


def test_the_flag_counts_series_before_it_names_them():
    write_scenes("a.tif", {"1": 3, "2": 4, "7": 5})
    for series in (1, 7):
        command(f"run r.edges.json a.tif -o out --series {series}")
    assert sorted(area for *_, area in rows()) == [16, 25]


def test_a_change_in_a_further_file_of_an_image_is_noticed():
    nrrd.write("a.nhdr", square(3), {"encoding": "raw"})
    for outcome in ("1 done", "1 skipped"):
        assert outcome in command("run r.edges.json a.nhdr -o out")
    Path("a.raw").write_bytes(square(4).tobytes())
    assert "before the file changed" in command("run r.edges.json a.nhdr -o out", 1)

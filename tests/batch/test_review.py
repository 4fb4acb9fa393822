"""Corrections by hand and images that are left out, and the results that follow them."""

import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import outlined
import pandas
import pytest
import tifffile
from folders import areas, command, recipe, square

import napari_edges as ne
from napari_edges.batch.review import Review
from napari_edges.batch.runner import run_batch
from napari_edges.pipeline.results import main_results

RUN = "run r.edges.json in -o out"


def summary(*columns):
    rows = pandas.read_csv("out/summary.csv", dtype=str, keep_default_na=False)
    return rows[list(columns)].to_numpy().tolist()


def add_pixel(word="mask", place=0):
    review = Review(Path("out"))
    labels = review.scene(place).outlines[word].data.copy()
    labels[..., 12, 12] = 1
    review.correct(place, word, labels)
    return review, review.save()


@pytest.fixture
def two():
    square("in/a.tif", 3), square("in/b.tif", 4)
    command(RUN)


def test_all_that_depends_on_a_correction_follows_it():
    square("in/a.tif", 3), square("in/b.tif", 4)
    steps = recipe().add("ring", "ring", input="mask", inner=0, outer=1)
    steps.add("around", "measure", input="ring").save("r.edges.json")
    command(f"{RUN} --export svg")
    drawing, other = Path("out/a.mask.svg").read_text(), Path("out/b.table.csv").stat()
    assert add_pixel()[1] == ""
    mask = tifffile.imread("out/a.mask.tif") > 0
    assert mask.sum() == 10
    np.testing.assert_array_equal(tifffile.imread("out/a.ring.tif"), ring := ne.ring(mask, 0, 1))
    assert areas() == {"in/a.tif": 10, "in/b.tif": 16}
    assert areas("out/all-around.csv")["in/a.tif"] == np.count_nonzero(ring)
    assert list(pandas.read_csv("out/all-around.csv")["status"]) == ["corrected", "done"]
    assert summary("status", "table.mean_area") == [["corrected", "10.0"], ["done", "16.0"]]
    assert Path("out/a.mask.svg").read_text() != drawing
    assert Path("out/b.table.csv").stat().st_mtime_ns == other.st_mtime_ns


def test_later_runs_keep_a_correction_while_the_steps_up_to_it_stay(two):
    add_pixel()
    assert "Corrected by hand: 1 image (a)" in command(RUN)
    Path("out/a.table.csv").unlink(), Path("out/a.mask.tif").unlink()
    command(f"{RUN} --only table")
    assert areas()["in/a.tif"] == 10
    recipe().add("more", "logarithm").save("r.edges.json")
    command(f"{RUN} --overwrite")
    assert areas()["in/a.tif"] == 10
    recipe(150)
    assert "no longer fit" in command(f"{RUN} --overwrite")
    assert summary("status", "mean_area")[0] == ["done", "9.0"]


def test_labels_that_were_not_written_can_be_corrected_and_restored():
    square("in/a.tif", 3)
    command(f"{RUN} --only table")
    before = Path("out/all-table.csv").read_text()
    review, _ = add_pixel()
    assert areas() == {"in/a.tif": 10}
    review.discard_corrections(0)
    assert (Path("out/all-table.csv").read_text(), summary("status")) == (before, [["done"]])


def test_an_image_stays_left_out_until_it_is_taken_back(two):
    Review(Path("out")).leave_out(0, True)
    assert "Left out of the tables: 1 image (a)" in command(f"{RUN} --overwrite")
    assert areas() == {"in/b.tif": 16}
    assert summary("status", "count") == [["left out", ""], ["done", "1"]]
    Review(Path("out")).leave_out(0, False)
    assert areas() == {"in/a.tif": 9, "in/b.tif": 16}


def test_another_image_of_that_name_is_neither_corrected_nor_left_out(two):
    add_pixel()[0].leave_out(0, True)
    square("in/a.tif", 5)
    assert "has changed" in Review(Path("out")).scene(0).notice
    command(f"{RUN} --overwrite")
    assert summary("status", "mean_area")[0] == ["done", "25.0"]


def test_a_correction_outlasts_a_run_that_holds_the_folder(two):
    with closing(run_batch(recipe(), ["in"], "out")) as run:
        next(run)
        assert "another run" in add_pixel()[1]
    assert summary("status", "count")[0] == ["not run", ""]
    assert "1 done, 1 skipped" in command(RUN)
    assert areas()["in/a.tif"] == 10


def test_a_correction_replaces_no_table_that_was_edited(two):
    pandas.read_csv("out/a.table.csv").assign(area=99).to_csv("out/a.table.csv", index=False)
    assert "a.table.csv" in add_pixel()[1]
    assert list(pandas.read_csv("out/a.table.csv")["area"]) == [99]
    assert summary("status")[0] == ["not run"]


def test_the_report_follows_a_review_and_a_later_run(two):
    page = Path("out/report.html")
    command(f"{RUN} --report")
    assert "left out" not in page.read_text("utf-8")
    (review := Review(Path("out"))).leave_out(0, True)
    assert not page.exists()
    review.finish()
    assert "2 images (1 left out)" in page.read_text("utf-8")
    square("in/c.tif"), command(RUN)
    assert "3 images (1 left out)" in page.read_text("utf-8")
    page.write_text("my notes")
    assert "report-2.html" in command(f"{RUN} --report --overwrite").partition("Warning")[2]
    assert page.read_text() == "my notes"


def test_each_series_is_corrected_on_its_own():
    Path("in").mkdir()
    with tifffile.TiffWriter("in/a.ome.tif") as file:
        for side in (3, 4):
            file.write(np.pad(np.full((side, side), 200, "u1"), (2, 14 - side)))
    command(RUN), add_pixel(place=1)
    assert summary("status", "mean_area") == [["done", "9.0"], ["corrected", "17.0"]]


def test_a_folder_of_an_earlier_release_can_be_reviewed():
    shutil.copytree(Path(__file__).parents[1] / "stored" / "folder-0.2.0", "old")
    Review(Path("old/results")).leave_out(1, True)
    assert areas("old/results/all-table.csv") == {"old/images/a.tif": 64}


def test_a_folder_needs_neither_its_recipe_nor_its_model():
    Path("in").mkdir()
    np.save("in/a.npy", (pair := outlined.cells(2))[0])
    steps = ne.Pipeline().add(
        "cells", "predict", model=shutil.copy(outlined.STORED, "m.edges-model")
    )
    steps.add("table", "measure", input="cells").results = "table"
    list(run_batch(steps, ["in"], "out"))
    Path("m.edges-model").unlink()
    assert outlined.f1(Review(Path("out")).scene(0).outlines["cells"].data, pair[1]) == 1


def test_the_main_results_are_the_last_tables_and_what_they_were_measured_on():
    steps = ne.Pipeline().add("soft", "smooth").add("all", "watershed", input="soft")
    steps.add("first", "measure", input="all")
    steps.add("kept", "select", input="all", table={"input": "first"}, where="area > 3")
    assert main_results(steps._steps, ["kept"]) == ["all", "first", "kept"]
    steps.add("table", "measure", input="kept", image={"input": "soft"})
    steps.add("ok", "check", input="table", column="area", nominal=9, tolerance=1)
    assert main_results(steps._steps, ["ok"]) == ["kept", "ok"]

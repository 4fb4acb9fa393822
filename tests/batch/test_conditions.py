"""Subfolders and the parts of names as columns, and the summary with a row for every image."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pandas
import pytest
from folders import areas, command, image, names, recipe, square

from napari_edges.batch.conditions import NamePattern
from napari_edges.batch.runner import run_batch

RUN = "run r.edges.json in -o out"


def cells(*columns, table="summary", out="out"):
    rows = pandas.read_csv(f"{out}/{table}.csv", dtype=str, keep_default_na=False)
    return [tuple(row) if columns[1:] else row[0] for row in rows[list(columns)].to_numpy()]


def test_subfolders_are_conditions_and_their_names_do_not_collide():
    square("in/control/a.tif", 3), square("in/treated/a.tif", 4), square("in/treated/1 h/a.zarr", 5)
    square("in/.trash/a.tif")
    assert "add --recursive" in command(RUN, 1)
    command("threshold in/control -o in/earlier")
    command("logarithm in/control -o in/control")
    for _ in range(2):
        command("run r.edges.json in -o in/results --recursive")
        assert cells("condition", "area", table="all-table", out="in/results") == [
            ("control", "9.0"),
            ("treated/1 h", "25.0"),
            ("treated", "16.0"),
        ]


@pytest.mark.parametrize("given", ["in/p in/q", "in/*", "in/*/*.tif", "in/p/a.tif in/q/a.tif"])
def test_conditions_count_from_the_folder_that_holds_all(given):
    square("in/p/a.tif"), square("in/q/a.tif")
    command(f"run r.edges.json {given} -o out --recursive")
    assert cells("condition") == ["p", "q"]


def test_folders_of_planes_are_found_in_subfolders():
    for folder in ("p/one", "q/one"):
        square(f"in/{folder}/z0.tif"), square(f"in/{folder}/z1.tif")
    command(f"{RUN} --recursive --stack")
    assert cells("condition", "mean_volume") == [("p", "32.0"), ("q", "32.0")]


def test_results_that_were_done_get_the_parts_of_their_names():
    square("in/B2_007.tif"), square("in/C3_=1+1.tif"), square("in/blank.tif")
    command(RUN)
    plain = Path("out/all-table.csv").read_text()
    assert plain.startswith("file,unit,frame,")
    output = command(RUN + " --pattern {well}_{dose}.tif")
    assert "3 skipped" in output
    assert "blank.tif" in output.partition("Warning")[2]
    expected = [("B2", "007"), ("C3", "'=1+1"), ("", "")]
    assert cells("well", "dose") == cells("well", "dose", table="all-table") == expected
    assert ["does not match" in text for text in cells("message")] == [False, False, True]
    command("run r.edges.json in/B2_007.tif -o out")
    assert cells("well", "dose") == expected
    command(RUN)
    assert Path("out/all-table.csv").read_text() == plain


def test_a_part_is_the_condition_without_subfolders_and_never_hides_a_column():
    square("in/p/low_x.tif")
    command(RUN.replace("in", "in/p") + " --pattern {condition}_{area}")
    found = cells("condition", "area_of_name", "area", table="all-table")
    assert found == [("low", "x", "16.0")]
    command(RUN + " --recursive --pattern {condition}_*")
    assert cells("condition", "condition_of_name") == [("p", "low")]


@pytest.mark.parametrize("text", ["a.tif", "{a", "{a}{b}", "{a}_{a}", "{file}", "{}", "{a}/{b}"])
def test_a_bad_pattern_is_refused_before_any_work(text):
    square("in/a.tif")
    assert "--pattern" in command([*RUN.split(), "--pattern", text], 1)
    assert not Path("out").exists()


def test_a_pattern_is_no_regular_expression():
    pattern = NamePattern("[1]+{a}_*_{b}.tif")
    assert pattern.parts_of(Path("[1]+x__y_z.TIF")) == {"a": "x", "b": "y_z"}
    assert pattern.parts_of(Path("1x__y.tif")) is None


def test_the_summary_has_a_row_for_every_image():
    pixels = np.zeros((16, 16), np.uint8)
    pixels[1:3, 1:3] = pixels[8:12, 8:12] = 200
    image("in/a.tif", pixels, 1), image("in/b.tif", 0 * pixels, 1), square("in/c.tif", 4, 500, "nm")
    square("in/d.tif", 3), Path("in/e.tif").write_text("damaged")

    for _ in range(2):
        command(f"{RUN} --only table", 1)
        assert cells("status", "unit", "count", "mean_area") == [
            ("done", "um", "1", "20.0"),
            ("empty", "um", "0", ""),
            ("done", "um", "1", "4.0"),
            ("done", "pixel", "1", "9.0"),
            ("failed", "", "", ""),
        ]
        assert "e.tif" in cells("message")[-1]
    means = [name for name in pandas.read_csv("out/summary.csv") if name.startswith("mean_")]
    assert means == ["mean_area", "mean_perimeter"]


def test_with_several_tables_the_columns_say_which():
    square("in/a.tif", 4), square("in/b.tif", 5), image("in/c.tif", np.zeros((16, 16), "u1"))
    steps = recipe().add("ok", "check", input="table", column="area", nominal=16, tolerance=1)
    steps.add("width", "caliper", input="image", start=(4, 0), end=(4, 15))
    list(run_batch(steps, ["in"], "out"))
    found = cells("status", "table.count", "ok.area_failed", "width.count")
    assert found == [("done", "1", "0", "1"), ("done", "1", "1", "1"), ("empty", "0", "0", "0")]


def test_the_summary_of_an_interrupted_run_and_of_the_next():
    square("in/a.tif"), square("in/b.tif")
    with closing(run_batch(recipe(), ["in"], "out")) as run:
        next(run)
    assert cells("status", "count") == [("done", "1"), ("not run", "")]
    command(RUN)
    assert cells("status", "count") == [("done", "1")] * 2


def test_the_summary_never_mixes_parameters():
    square("in/a.tif"), square("in/b.tif")
    command(RUN), recipe(210), command(RUN, 1)
    assert cells("status", "mean_area") == [("done", "16.0")] * 2
    command("run r.edges.json in/b.tif -o out --overwrite")
    assert cells("status", "mean_area") == [("not run", ""), ("done", "1.0")]


@pytest.mark.parametrize("is_edited", [False, True])
def test_a_users_summary_is_kept(is_edited):
    square("in/a.tif")
    command(RUN) if is_edited else Path("out").mkdir()
    Path("out/summary.csv").write_text("mine")
    for _ in range(2):
        assert "summary-2.csv" in command(f"{RUN} --overwrite").partition("Warning")[2]
    assert Path("out/summary.csv").read_text() == "mine"
    assert cells("count", table="summary-2") == ["1"]
    assert "summary-3.csv" not in names()


def test_the_summary_is_no_input():
    square("in/a.tif")
    command(RUN), Path("out/all-table.csv").unlink()
    output = command("check out -o checked --column area --nominal 16 --tolerance 1")
    assert "1 done, 1 skipped, 0 failed" in output


def test_only_picks_what_is_written_and_changes_no_result():
    square("in/a.tif")
    command(f"{RUN} --only table")
    assert names() == ["a.table.csv", "all-table.csv", "summary.csv"]
    assert "Warning" not in command(f"{RUN} --only mask")
    assert "1 skipped" in command(RUN)
    assert (areas(), cells("count")) == ({"in/a.tif": 16}, ["1"])
    assert "Did you mean 'table'" in command(f"{RUN} --only tabel", 1)


def test_other_steps_say_that_they_take_over_the_summary():
    square("in/a.tif")
    assert "also has the results" not in command(RUN) + command(RUN)
    assert "also has the results of mask, table" in command("contours in -o out")
    assert areas() == {"in/a.tif": 16}

"""The combined table has the rows of the folder's tables, in one unit."""

import shutil
from concurrent.futures import CancelledError
from pathlib import Path

import numpy as np
import pandas
import pytest
from folders import areas, command, image, names, recipe, square
from scipy.ndimage import gaussian_filter

import napari_edges as ne
from napari_edges.batch.runner import run_batch
from napari_edges.core import progress
from napari_edges.results import types

RUN = "run r.edges.json in -o out"


@pytest.fixture
def three():
    """The areas of a finished run."""
    for stem, side in zip("abc", (3, 4, 5), strict=True):
        square(f"in/{stem}.tif", side)
    assert "Warning" not in command(RUN)
    return {"in/a.tif": 9, "in/b.tif": 16, "in/c.tif": 25}


def test_after_a_run_on_one_file(three):
    square("in/b.tif", 7)
    command("run r.edges.json in/b.tif -o out --overwrite")
    assert list(areas().items()) == list((three | {"in/b.tif": 49}).items())


def test_a_file_keeps_its_stem_when_it_is_run_alone():
    square("in/a.tif", 3), square("in/a.png", 4)
    command(RUN)
    square("in/a.png", 7)
    command("run r.edges.json in/a.png -o out --overwrite")
    assert areas() == {"in/a.tif": 9, "in/a.png": 49}


def test_after_failures(three):
    Path("in/b.tif").write_text("damaged")
    square("in/d.tif", 6)
    assert "earlier rows of 1 file" in command(RUN, 1)
    assert areas() == three | {"in/d.tif": 36}


@pytest.mark.parametrize("how", ["cancel", "interrupt", "close"])
def test_after_a_stop(three, how):
    remarks = []
    run = run_batch(recipe(210), ["in"], "out", overwrite=True, remark=remarks.append)
    with progress.watching(monitor := progress.Monitor()):
        next(run)
        monitor.cancel()
        if how == "close":
            run.close()
        else:
            with pytest.raises((CancelledError, KeyboardInterrupt)):
                next(run) if how == "cancel" else run.throw(KeyboardInterrupt)
    assert areas() == three | {"in/a.tif": 1}
    assert [each.parameter for each in remarks if each.is_warning] == ["overwrite"]


def test_after_tables_were_deleted_edited_and_damaged(three):
    Path("out/a.table.csv").unlink()
    pandas.read_csv("out/b.table.csv").assign(area=99).to_csv("out/b.table.csv", index=False)
    Path("out/e.table.csv").touch()
    warnings = command("run r.edges.json in/c.tif -o out").partition("Warning")[2]
    assert ("b.table.csv" in warnings, "e.table.csv" in warnings) == (True, True)
    assert areas() == {"in/b.tif": 99, "in/c.tif": 25}


def test_no_combined_table_outlives_all_its_parts(three):
    for path in Path("out").glob("*.table.csv"):
        path.unlink()
    command("run r.edges.json missing.tif -o out", 1)
    assert not list(Path("out").glob("*.csv"))


def test_other_parameters_get_a_table_of_their_own(three):
    square("more/d.tif"), recipe(210)
    for _ in range(2):
        assert "all-table-2.csv" in command("run r.edges.json more -o out")
        assert (areas(), areas("out/all-table-2.csv")) == (three, {"more/d.tif": 1})
    command("run r.edges.json in more -o out --overwrite")
    assert areas() == dict.fromkeys([*three, "more/d.tif"], 1)
    assert "all-table-2.csv" not in names()


def test_an_edited_combined_table_is_kept(three):
    Path("out/all-table.csv").write_text("my notes")
    assert "Warning" in command(RUN)
    assert Path("out/all-table.csv").read_text() == "my notes"
    assert areas("out/all-table-2.csv") == three


def test_steps_with_numbered_names_keep_their_tables_apart():
    square("in/a.tif")
    steps = recipe().add("top", "threshold", input="image", level=210)
    steps.add("table-2", "measure", input="top").save("r.edges.json")
    for _ in range(2):
        command(RUN)
        assert (areas(), areas("out/all-table-2.csv")) == ({"in/a.tif": 16}, {"in/a.tif": 1})


def steps_of_every_table(ndim):
    steps = recipe().add("slope", "gradient_magnitude", input="image")
    steps.add("means", "measure", input="mask", image={"input": "image"})
    steps.add("slopes", "measure", input="mask", image={"input": "slope"})
    for source in ("image", "slope"):
        steps.add(f"points of {source}", "edge_points", input=source)
        if ndim == 2:
            steps.add(f"curves of {source}", "contours", input=source)
            steps.add(f"widths of {source}", "caliper", input=source, start=(16, 1), end=(16, 30))
    return steps


def assert_rows_agree(out):
    """Of the same scene, whose pixel size a.tif gives in µm and b.tif in nm."""
    tables = list(Path(out).glob("all-*.csv"))
    assert tables
    for path in tables:
        table = pandas.read_csv(path)
        assert set(table.pop("unit")) == {"um"}, path
        a, b = (rows.drop(columns="file").astype(float) for _, rows in table.groupby("file"))
        np.testing.assert_allclose(b, a, rtol=1e-3, atol=1e-3, err_msg=path.name)


@pytest.mark.parametrize("ndim", [2, 3])
def test_the_same_scene_in_two_units_gives_the_same_rows(ndim):
    places = np.indices([32] * ndim).T - np.array([15.3, 16.1, 15.8][:ndim])
    ball = gaussian_filter(200.0 * (np.linalg.norm(places, axis=-1) < 9), 1)
    image("in/a.tif", ball, 0.5, "um"), image("in/b.tif", ball, 500, "nm")
    assert {each.status for each in run_batch(steps_of_every_table(ndim), ["in"], "out")} == {
        "done"
    }
    assert_rows_agree("out")
    size = pandas.read_csv("out/all-table.csv")[["area", "volume"][ndim - 2]]
    assert list(size) == pytest.approx([(ball > 100).sum() * 0.5**ndim] * 2)
    command("edge-points out/*.slope.tif -o again")
    assert_rows_agree("again")


def test_uncalibrated_rows_are_counted_in_a_warning():
    for n in range(5):
        square(f"in/{n}.tif", 4, 2 if n < 3 else None, "mm")
    warning = command(RUN).partition("Warning")[2]
    assert "3 rows in mm from 3 files" in warning
    assert "2 rows in pixels from 2 files" in warning
    assert "2 rows in pixels" in command(RUN)
    assert list(areas().values()) == [64, 64, 64, 16, 16]


def test_a_table_from_elsewhere_has_no_unit(three):
    shutil.copy("out/a.table.csv", "out/z.table.csv")
    assert "unknown unit" in command(RUN).partition("Warning")[2]
    assert list(pandas.read_csv("out/all-table.csv")["unit"]) == ["pixel"] * 3 + ["unknown"]


def test_outlines_and_surfaces_in_one_column_get_a_warning():
    square("in/a.tif", 4, 1), image("in/b.tif", np.pad(np.full((2, 2, 2), 200, "u1"), 2), 1)
    assert "perimeter" in command(RUN).partition("Warning")[2]


def test_the_powers_of_an_object_table():
    table = ne.measure(labels := np.ones((2, 2, 2), int), labels)
    powers = types.TABLE.column_powers(table.columns, -1)
    centroids = {f"centroid_{axis}": 1 for axis in "zyx"}
    assert powers == {"volume": 3, "perimeter": 2, **centroids, "mean": -1}

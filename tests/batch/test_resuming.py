"""Folders that have moved, and runs that meet."""

import os
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from folders import areas, command, names, recipe, square

import napari_edges as ne
from napari_edges.batch.runner import run_batch


def copy_with_new_times(old, new):
    shutil.copytree(old, new, copy_function=shutil.copyfile)


@pytest.mark.parametrize("move", [os.rename, shutil.copytree, copy_with_new_times])
@pytest.mark.parametrize("out", ["", "/results"])
def test_a_moved_folder_is_resumed(move, out):
    square("old/a.tif", 3), square("old/b.zarr", 5), square("old/mask/m.tif", 12)
    line = "measure {0} -o {0}{1} --image {0}/mask/m.tif"
    command(line.format("old", out)), command(f"threshold old -o old{out} --format zarr")
    move("old", "new")
    assert "0 done" in command(line.format("new", out))
    assert "0 done" in command(f"threshold new -o new{out} --format zarr")
    table = Path(f"new{out}/all-measure.csv").read_text()
    assert ("new" in table, "old" in table) == (True, False)
    assert not list(Path("new").rglob("all-measure-*"))


def test_stems_that_name_a_folder_outlast_its_renaming():
    square("p/a.tif", 3), square("q/a.tif", 5)
    command("run r.edges.json p q -o out")
    before = names()
    Path("q").rename("r")
    assert "0 done, 2 skipped" in command("run r.edges.json p r -o out")
    assert (names(), areas()) == (before, {"p/a.tif": 9, "r/a.tif": 25})


@pytest.mark.parametrize("is_first_gone", [False, True])
def test_another_file_of_the_same_name_size_and_time_is_not_done(is_first_gone):
    square("p/a.tif", 3), square("q/a.tif", 5)
    shutil.copystat("p/a.tif", "q/a.tif")
    command("run r.edges.json p -o out")
    if is_first_gone:
        shutil.rmtree("p")
    assert "1 failed" in command("run r.edges.json q -o out", 1)


def test_a_second_run_into_a_folder_is_refused():
    square("in/a.tif"), square("in/b.tif")
    with closing(run_batch(recipe(), ["in"], "out")) as first:
        next(first)
        with pytest.raises(ne.InputError) as error:
            next(run_batch(recipe(210), ["in"], Path("out").resolve(), overwrite=True))
        assert error.value.parameter == "out"
        assert [report.status for report in first] == ["done"]
    assert areas() == {"in/a.tif": 16, "in/b.tif": 16}


HOLDS_THE_FOLDER = """
import sys, napari_edges as ne
from napari_edges.batch.runner import run_batch
run = run_batch(ne.Pipeline.load("r.edges.json"), ["in"], "out", overwrite=True)
print(next(run).status, flush=True)
sys.stdin.read()
"""


def test_a_killed_run_leaves_no_lock_and_no_old_rows():
    square("in/a.tif"), square("in/b.tif")
    command("run r.edges.json in -o out")
    recipe(210)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HOLDS_THE_FOLDER], **pipes) as child:
        assert child.stdout.readline() == "done\n"
        assert "another run" in command("run r.edges.json in -o out", 1)
        child.kill()
    assert "all-table.csv" not in names()
    assert "1 done, 1 skipped" in command("run r.edges.json in -o out --overwrite")
    assert areas() == {"in/a.tif": 1, "in/b.tif": 1}

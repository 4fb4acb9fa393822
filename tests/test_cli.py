import errno
import json
import signal
import subprocess
import sys
from concurrent.futures import CancelledError
from pathlib import Path

import numpy as np
import pandas
import pytest
import tifffile
from click.testing import CliRunner
from PIL import Image

import napari_edges as ne
from napari_edges.batch.inputs.paths import find_images
from napari_edges.batch.runner import run_batch
from napari_edges.cli.commands import main
from napari_edges.core import progress
from napari_edges.io import ImageFile, read, writer
from napari_edges.operators import catalog


def write(path, data, *description):
    writer.write(path, data, ImageFile(data, *description)._meta)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(line, status=0):
    result = CliRunner().invoke(main, line, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def noise(*shape):
    return np.random.default_rng(0).integers(0, 255, shape, np.uint8)


def disk(name, radius=9):
    Path(name).parent.mkdir(exist_ok=True)
    pixels = (np.hypot(*np.ogrid[-20:20, -20:20]) < radius) * np.uint8(200)
    Image.fromarray(pixels).save(name)
    return pixels


def results(folder="out"):
    return sorted(each.name for each in Path(folder).iterdir() if each.name != ".napari-edges")


@pytest.mark.parametrize("name", catalog.OPERATORS)
def test_every_parameter_has_a_flag(name):
    text = command([name.replace("_", "-"), "--help"])
    assert all(f"--{each.replace('_', '-')}" in text for each in catalog.find(name).parameters)
    assert name.replace("_", "-") in command("list")


def test_odd_names_are_taken_clutter_is_not_and_a_bad_file_is_named():
    pixels = disk("in/細胞 [1].PNG")
    for name in (".DS_Store", "._a.png", "Thumbs.db", "bad.png"):
        Path("in", name).write_text("no image")
    text = command("edges in --out out --kernel gaussian --sigma 2", 1)
    assert "cannot read bad.png" in text
    assert "1 done, 0 skipped, 1 failed" in text
    assert results() == ["細胞 [1].edges.tif"]
    with tifffile.TiffFile("out/細胞 [1].edges.tif") as file:
        np.testing.assert_array_equal(file.asarray() > 0, ne.edges(pixels, ne.Gaussian(2)))
        assert json.loads(file.imagej_metadata["Info"])["steps"][0]["operator"] == "edges"


@pytest.mark.parametrize(
    ("axes", "depth", "flags", "told", "result"),
    [
        ("TZCYX", 1, "", {"axes": (1, 3, 4), "spacing": (1, 0.5, 0.5)}, "TZCYX"),
        ("ZYX", 9, "", {"axes": (1, 2), "spacing": 0.5}, "ZYX"),
        ("ZYX", 9, "--take volumes", {"spacing": (9, 0.5, 0.5)}, "ZYX"),
        ("QYX", 1, "", {"axes": (1, 2), "spacing": 0.5}, "QYX"),
        ("QYX", 1, "--axes zyx --spacing 2,1,1", {"spacing": (2, 1, 1)}, "ZYX"),
        ("YXS", 1, "", {"channel_axis": 2, "spacing": 0.5}, "YX"),
        ("CYX", 1, "--channels together", {"channel_axis": 0, "spacing": 0.5}, "YX"),
    ],
)
def test_the_axes_decide_and_flags_override(axes, depth, flags, told, result):
    data = noise(*({"Y": 16, "X": 18}.get(axis, 3) for axis in axes))
    write("a.tif", data, axes, {"Z": depth, "Y": 0.5, "X": 0.5}, "um")
    text = command(f"gradient-magnitude a.tif --out out {flags}")
    back = read("out/a.gradient-magnitude.tif")
    np.testing.assert_array_equal(back.data, ne.gradient_magnitude(data, **told))
    assert (back.axes, back.unit, back.spacing["X"]) == (result, "um", np.min(told["spacing"]))
    assert ("plane by plane" in text) == (not flags and (depth == 9 or "Q" in axes))
    assert axes in command("info a.tif")


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("edgse a.png -o out", 2, "'edges'"),
        ("edges a.png -o out --sigma -1", 1, "sigma must be"),
        ("edges a.png -o out --kernel sobel --sigma 2", 1, "no parameter 'sigma'"),
        ("edges a.png -o out --axes ZYX", 1, "do not fit"),
        ("edges a.png -o out --spacing 0", 2, "above 0"),
        ("edges a.png -o a.png", 1, "is a file"),
        ("edges b.png -o out", 1, "b.png: No such file"),
        ("edges *.jpg -o out", 1, "no images"),
        ("edges a.png -o out --scheduler fast", 1, "needs an address"),
        ("smooth a.png -o out --format png", 1, "use TIFF"),
        ("run none.json a.png -o out", 1, "none.json: No such file"),
        ("run a.png my.edges.json -o out", 2, "the recipe comes first"),
        ("my.edges.json a.png -o out", 2, "For a recipe, write"),
        ("edges a.png -o result.tif", 1, "looks like a file"),
        ("objects a.png -o out", 2, "Did you mean 'watershed'"),
    ],
)
def test_a_mistake_is_named(line, status, cause):
    disk("a.png")
    assert cause in command(line, status)


def test_a_file_can_be_a_parameter():
    pixels, mask = disk("a.png"), np.indices((40, 40))[0] < 20
    write("mask.png", mask, "YX")
    command("edges a.png -o out --mask mask.png --format png")
    np.testing.assert_array_equal(read("out/a.edges.png").data > 0, ne.edges(pixels, mask=mask))


def test_a_pattern_does_not_lead_into_a_store():
    disk("in/a.png")
    write("in/b.zarr", noise(4, 4), "YX")
    assert find_images("**/*") == [Path("in/a.png"), Path("in/b.zarr")]


def test_like_stems_do_not_collide():
    for name in ("p/a.png", "q/a.png", "q/A.bmp", "q/b.png"):
        disk(name)
    command("edges p q -o out")
    assert results() == [f"{stem}.edges.tif" for stem in ("A.bmp", "b", "p_a.png", "q_a.png")]


def test_only_what_is_up_to_date_is_done_and_the_rest_is_kept():
    disk("in/a.png")
    command("edges in -o in")
    assert "0 done, 2 skipped" in command("edges in -o in")
    before = Path("in/a.edges.tif").read_bytes()
    assert "other parameters" in command("edges in -o in --sigma 3", 1)
    disk("in/a.png", 14)
    assert "before the file changed" in command("edges in -o in", 1)
    assert Path("in/a.edges.tif").read_bytes() == before
    assert "1 done" in command("edges in -o in --overwrite")
    assert Path("in/a.edges.tif").read_bytes() != before


def test_an_input_is_never_replaced():
    disk("in/a.png")
    pixels = disk("in/a.edges.tif", 5)
    assert "would replace the input" in command("edges in -o in --overwrite", 1)
    np.testing.assert_array_equal(read("in/a.edges.tif").data, pixels)


def test_the_table_of_a_run_has_the_files_of_earlier_tries():
    pipeline = ne.Pipeline().add("../mask", "threshold").add("cells", "regions", input="../mask")
    pipeline.add("sizes", "measure", input="cells").save("r.edges.json")
    areas = []
    for name, radius in [("in/a.png", 6), ("in/b.png", 12)]:
        disk(name, radius)
        assert "1 done" in command("run r.edges.json in -o out")
        areas += list(pandas.read_csv(f"out/{Path(name).stem}.sizes.csv")["area"])
    command("run r.edges.json in/a.png -o out")
    table = pandas.read_csv("out/all-sizes.csv")
    assert list(map(Path, table["file"])) == find_images("in")
    assert list(table["area"]) == areas == pytest.approx(np.pi * np.array([36, 144]), rel=0.1)
    assert not Path("out/all-sizes-2.csv").exists()


def test_a_full_disk_keeps_the_old_result(monkeypatch):
    def half_written(path, *_, **__):
        path.write_bytes(b"II*")
        raise OSError(errno.ENOSPC, "No space left on device")

    disk("a.png")
    command("edges a.png -o out")
    before = {each: each.read_bytes() for each in Path("out").rglob("*") if each.is_file()}
    monkeypatch.setattr(tifffile, "imwrite", half_written)
    assert "No space left" in command("edges a.png -o out --sigma 3 --overwrite", 1)
    assert {each: each.read_bytes() for each in Path("out").rglob("*") if each.is_file()} == before


def test_canceling_stops_a_batch():
    disk("a.png"), disk("b.png")
    reports = run_batch(ne.Pipeline().add("e", "edges"), ["a.png", "b.png"], "out")
    with progress.watching(monitor := progress.Monitor()):
        assert next(reports).status == "done"
        monitor.cancel()
        with pytest.raises(CancelledError):
            next(reports)
    assert results() == ["a.e.tif"]


STALLS_ON_THE_SECOND_FILE = """
import runpy, signal, sys, tifffile, time
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.modules.update(qtpy=None, napari=None)
def imwrite(*arguments, **keywords):
    real(*arguments, **keywords)
    tifffile.imwrite = stall
def stall(path, *_, **__):
    path.write_bytes(b"II*")
    print("stalled", flush=True)
    time.sleep(100)
real, tifffile.imwrite = tifffile.imwrite, imwrite
runpy.run_module("napari_edges", run_name="__main__")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_run_without_qt_resumes_after_a_signal_in_mid_write(name, status):
    disk("in/a.png"), disk("in/b.png")
    line = "logarithm in -o out"
    call = [sys.executable, "-c", STALLS_ON_THE_SECOND_FILE, *line.split()]
    with subprocess.Popen(call, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as child:
        assert "stalled\n" in child.stdout
        child.send_signal(getattr(signal, name))
        assert "Traceback" not in child.communicate()[1]
    assert (child.returncode, results()) == (status, ["a.logarithm.tif"])
    assert "1 done, 1 skipped" in command(line)
    assert not list(Path("out").rglob("unfinished*"))


def test_a_lazy_image_streams_to_zarr_on_a_scheduler(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("napari_edges.io.stored.LAZY_BYTES", 0)
    write("a.tif", data := noise(2, 40, 50), "TYX", {"Y": 2, "X": 2}, "um")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        command(f"gradient-magnitude a.tif -o out --scheduler {cluster.scheduler_address}")
        assert cluster.scheduler.n_tasks > 0
    back = read("out/a.gradient-magnitude.ome.zarr")
    assert (back.axes, back.spacing) == ("TYX", {"Y": 2, "X": 2})
    expected = ne.gradient_magnitude(data, axes=(1, 2), spacing=2)
    np.testing.assert_allclose(back.data, expected, atol=1e-3)
    assert "1 skipped" in command("gradient-magnitude a.tif -o out")


def test_what_is_wrong_for_every_file_is_said_once_and_nothing_is_made():
    disk("in/a.png"), disk("in/b.png")
    for line, cause in [("shock --step 3", "at most 0.5"), ("edges --low 9 --high 1", "low")]:
        text = command(f"{line} in -o out", 1)
        assert (text.count("Error"), cause in text, "a.png" in text) == (1, True, False)
    assert not Path("out").exists()


def test_a_physical_sigma_counts_pixels_without_a_pixel_size():
    pixels = disk("a.png")
    assert command("edges a.png -o plain --physical").count("See --spacing") == 1
    np.testing.assert_array_equal(read("plain/a.edges.tif").data > 0, ne.edges(pixels))
    command("edges a.png -o out --physical --spacing 0.5")
    np.testing.assert_array_equal(read("out/a.edges.tif").data > 0, ne.edges(pixels, ne.Deriche(3)))


def test_the_table_of_a_run_tells_each_files_unit_and_holds_no_formula():
    square = np.pad(np.ones((4, 4), np.uint8), 2)
    write("=1+1.tif", square, "YX")
    write("b.tif", square, "YX", {"Y": 3, "X": 3}, "nm")
    command("measure =1+1.tif b.tif -o out")
    table = pandas.read_csv("out/all-measure.csv")
    assert (table["unit"].tolist(), table["area"].tolist()) == (["pixel", "nm"], [16, 144])
    assert table["file"][0].startswith(".")
    assert Path(table["file"][0]) == Path("=1+1.tif")


def test_a_folder_with_brackets_can_start_a_pattern():
    disk("plate [1]/a.png")
    assert find_images("plate [1]/*.png") == [Path("plate [1]/a.png")]


def test_a_recipe_that_leaves_values_to_the_defaults_is_resumed():
    disk("a.png")
    Path("r.edges.json").write_text('{"format": 1, "steps": [{"operator": "watershed"}]}')
    command("run r.edges.json a.png -o out")
    assert "1 skipped" in command("run r.edges.json a.png -o out")


def test_results_in_a_subfolder_are_not_taken_for_images():
    disk("in/a.png")
    command("edges in -o in/results")
    assert "1 done, 1 skipped" in command("edges in/**/*.* -o out")
    assert results() == ["a.edges.tif"]


@pytest.mark.parametrize("name", ["line-summary", "line-mask", "fit"])
def test_an_operator_that_no_file_can_feed_says_that_it_needs_a_recipe(name):
    write("a.tif", noise(8, 8), "YX")
    assert f"{name} works only in a recipe" in command(f"{name} a.tif --out out", 1)
    assert not Path("out").exists()
    assert "only in a recipe" in command(f"{name} --help")
    assert " ".join(command("list").split()).count("Only in a recipe.") == 3

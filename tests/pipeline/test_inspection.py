"""A recipe that inspects a part, through every front end."""

import shutil
from pathlib import Path

import dask.array as da
import numpy as np
import pandas
import pytest
import tifffile
from click.testing import CliRunner
from napari.components import ViewerModel
from numpy.testing import assert_allclose

import napari_edges as ne
from napari_edges.batch.runner import run_batch
from napari_edges.cli.commands import main
from napari_edges.samples import brackets

RECIPE = Path(__file__).parents[2] / "examples" / "bracket.edges.json"
PARTS = brackets()[0][0]
BORES = [2.4, 2.404, 2.394, 2.46, 2.402]
VERDICTS = ["pass", "pass", "pass", "fail", "pass"]


def by_script(pipeline):
    exec(pipeline.to_script(), names := {})
    return names["run"](PARTS)


def in_viewer(pipeline):
    viewer = ViewerModel()
    layers = pipeline.apply(viewer, viewer.add_image(PARTS))
    assert layers["bore"].features["caption"][3].endswith("fail")
    assert_allclose(np.ptp(layers["bore"].data[3], axis=0), (0, 24.6, 24.6), atol=0.1)
    assert layers["bore"].metadata["napari_edges"]["unit"] == "millimeter"
    return {name: layer.metadata["napari_edges"]["result"] for name, layer in layers.items()}


@pytest.mark.parametrize(
    "run",
    [
        lambda pipeline: pipeline.run(PARTS, axes=(1, 2)),
        lambda pipeline: pipeline.run(da.from_array(PARTS, (1, 99, 99)), axes=(1, 2)),
        by_script,
        in_viewer,
    ],
    ids=["run", "lazy", "script", "viewer"],
)
def test_the_example_finds_the_bad_part(run):
    results = run(ne.Pipeline.load(RECIPE))
    assert_allclose(results["pose"]["angle"], [0, 12, -25, 140, 75], atol=0.03)
    assert_allclose(results["bore"]["diameter"], BORES, atol=0.005)
    assert results["bore"]["diameter_check"].tolist() == VERDICTS
    assert_allclose(results["spacing"]["distance"], np.hypot(5.5, 1.5), atol=0.005)
    assert_allclose(results["height"]["distance"], 4, atol=0.005)


def test_on_a_folder_a_missing_part_fails_by_name(tmp_path):
    images = [*PARTS[2:4], np.full_like(PARTS[0], 30)]
    for name, image in zip(("good", "wide", "empty"), images, strict=True):
        tifffile.imwrite(tmp_path / f"{name}.tif", image)
    reports = list(run_batch(ne.Pipeline.load(RECIPE), [tmp_path], out := tmp_path / "out"))
    assert [(x.path.stem, x.status) for x in reports if x.message] == [("empty", "failed")]
    assert "the part was not found" in reports[0].message
    assert not list(out.glob("empty*"))
    table = pandas.read_csv(out / "all-bore.csv")
    assert (list(table["diameter_check"]), set(table["unit"])) == (["pass", "fail"], {"mm"})
    assert_allclose(table["diameter"], BORES[2:4], atol=0.005)


def test_the_recipes_pixel_size_replaces_another_and_says_so():
    with pytest.warns(UserWarning, match="0.1 mm, takes the place"):
        results = ne.Pipeline.load(RECIPE).run(PARTS[0], spacing=7, unit="um")
    assert results["bore"]["diameter"][0] == pytest.approx(2.4, abs=0.005)


def test_a_tolerance_is_converted_to_the_images_unit_but_an_angle_is_not():
    pipeline = (
        ne.Pipeline().add("curves", "contours").add("fits", "fit", input="curves", shape="ellipse")
    )
    limits = {"input": "fits", "unit": "mm", "tolerance": 0.02}
    pipeline.add("size", "check", column="major_axis", nominal=2.4, **limits)
    pipeline.add("share", "check", column="inliers", nominal=1, **limits)
    results = pipeline.run(PARTS[0][80:120, 75:115], spacing=100, unit="um")
    assert results["size"]["major_axis_check"].tolist() == ["pass"]
    assert results["share"]["inliers_check"].tolist() == ["pass"]
    with pytest.raises(ne.InputError, match="no pixel size"):
        pipeline.run(PARTS[0])


def test_a_reference_can_be_a_layer_or_a_file_of_another_size(tmp_path, monkeypatch):
    reference, viewer = PARTS[0][20:-20, 20:-20], ViewerModel()
    pose = ne.apply(
        viewer, viewer.add_image(PARTS[1]), "align", reference=viewer.add_image(reference)
    )
    assert pose.metadata["napari_edges"]["result"]["angle"][0] == pytest.approx(12, abs=0.03)
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("good.tif", reference)
    tifffile.imwrite("a.tif", PARTS[1])
    for command in [
        "align a.tif --reference good.tif --out out",
        "gauge a.tif --shape circle --guess 99,104,13 --out out",
        "check out/a.gauge.csv --column diameter --nominal 24 --tolerance 0.2 --out checked",
    ]:
        result = CliRunner().invoke(main, command.split())
        assert result.exit_code == 0, result.output
    assert pandas.read_csv("out/all-align.csv")["angle"][0] == pytest.approx(12, abs=0.03)
    assert pandas.read_csv("checked/all-check.csv")["diameter_check"].tolist() == ["pass"]


@pytest.mark.parametrize("size", ["0.1", '[0, "mm"]', '[0.1, "pixel"]', '[0.1, "s"]'])
def test_a_wrong_pixel_size_is_refused(tmp_path, size):
    path = Path(shutil.copy(RECIPE, tmp_path))
    path.write_text(path.read_text().replace('[0.1, "mm"]', size))
    with pytest.raises(ne.InputError, match=r"step 'pose'.*(pixel_size|unit)"):
        ne.Pipeline.load(path)

"""What users have stored with a release must open in every later one. Never edit these samples."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import outlined
import pandas
import pytest
import tifffile
from skimage import data
from workspaces import DISKS, EMPTY, opened, reopened

import napari_edges as ne
from napari_edges.batch.runner import run_batch
from napari_edges.viewer.tools.examples import sheets_in
from napari_edges.viewer.workspace.window import trained_model

RECIPE = Path(__file__).parent / "stored" / "format-1.edges.json"


def test_a_recipe_of_format_1_means_these_calls():
    image, color = data.coins()[:90, :120], data.astronaut()[:90, :120]
    region, um = np.indices(image.shape)[1] < 100, {"spacing": 0.5}
    soft = ne.smooth(image, ne.Gaussian(2), mode="reflect")
    sharp = ne.shock(soft, "alvarez-mazorra", iterations=3, sigma=1)
    outline = ne.edges(sharp, low=4, high=20, mask=region, **um)
    seeded = {"seeds": [(54, 45)], "add_automatic": True}
    objects = ne.watershed(image, ne.Deriche(1.5), split=0.9, min_size=100, **seeded, **um)
    expected = {
        "gray": color[..., 1],
        "lab": ne.srgb_to_lab(color, channel_axis=-1),
        "flat": ne.remove_background(image, sigma=20, divide=True),
        "log": np.log(image + 2.0),
        "bright": image > 100,
        "soft": soft,
        "sharp": sharp,
        "masked": ne.correlate(image, [[1, 2], [3, 4]]) / 2,
        "gradient": ne.gradient(image, "scharr", **um),
        "hessian": ne.hessian(image, ne.Lagrange(2), **um),
        "laplacian": ne.laplacian(image, ne.RotationAveraged(2, "isotropic"), **um),
        "slope": ne.directional_derivative(image, ne.ShenCastan(2), direction=(1, 2), **um),
        "size": ne.gradient_magnitude([image, soft], norm="max", channel_axis=0, **um),
        "angle": ne.gradient_direction(image, **um),
        "bend": ne.second_directional_derivative(image, **um),
        "strength": ne.edge_strength(image, method="laplacian", **um),
        "outline": outline,
        "lines": ne.boundaries(image, thin=False, **um),
        "regions": ne.regions(outline, image, max_gap=3, **um),
        "objects": objects,
        "table": ne.measure(objects, image, **um),
        "points": ne.edge_points(image, **um).table(),
        "curves": ne.contours(image, min_length=20, **um).table(),
        "widths": ne.caliper(image, (54, 5), (54, 110), pair="strongest", **um).table(),
    }
    inputs = {"region": region, "color": color}
    results = ne.Pipeline.load(RECIPE).run(image, unit="um", inputs=inputs, **um)
    assert list(results) == list(expected)
    for name, result in results.items():
        values = np.asarray(result.table() if hasattr(type(result), "table") else result, float)
        assert np.nan_to_num(values).any(), name
        np.testing.assert_allclose(values, np.asarray(expected[name], float), 1e-5, err_msg=name)


def test_a_recipe_of_format_3_has_its_own_pixel_size_and_reference():
    part = np.pad(np.ones((30, 50)), 20)
    part[30:40, 30:40] = 0
    pipeline = ne.Pipeline.load(RECIPE.with_name("format-3.edges.json"))
    results = pipeline.run(np.roll(part, 6, axis=1))
    assert results["pose"]["shift_x"][0] == pytest.approx(3, abs=0.01)
    assert results["side"]["start_x"][0] == pytest.approx(37.75, abs=0.01)
    assert results["upright"]["angle_check"].tolist() == ["pass"]


def test_a_recipe_of_format_4_says_which_steps_are_written(tmp_path):
    pipeline = ne.Pipeline.load(RECIPE.with_name("format-4.edges.json"))
    np.save(tmp_path / "a.npy", image := np.pad(np.full((4, 4), 200.0), 6))
    assert list(pipeline.run(image)) == ["log", "mask", "table"]
    list(run_batch(pipeline, [tmp_path / "a.npy"], tmp_path))
    assert {path.name for path in tmp_path.glob("a.*.*")} == {"a.mask.tif", "a.table.csv"}


def test_in_format_4_a_parameter_reads_several_steps():
    pipeline = ne.Pipeline.load(RECIPE.with_name("format-4-several.edges.json"))
    results = pipeline.run(np.pad(np.full((4, 4), 200.0), 6))
    row = results["table"].iloc[0]
    assert (row.mean_image, row.mean_twice_in_edge, row.area_in_edge) == (200, 400, 12)
    assert results["kept"].sum() == 16


@pytest.fixture
def finished_run(tmp_path):
    """Makes a result with its record, and runs the same step again."""

    def state(path):
        return [path.stat().st_size, path.stat().st_mtime_ns]

    def again(version):
        image, result = tmp_path / "a.npy", tmp_path / "a.log.tif"
        np.save(image, np.eye(5))
        result.write_bytes(b"as it was")
        step = {"name": "log", "operator": "logarithm", "parameters": {"offset": 1}}
        record = {
            "format": version,
            "state": state(result),
            "unit": None,
            "kind": "values",
            "sources": {os.path.realpath(image): state(image)},
            "recipe": json.dumps({"format": 1, "steps": [step]}),
            "options": {"axes": None, "spacing": {}, "unit": None, "inputs": {}},
        }
        (tmp_path / ".napari-edges").mkdir()
        (tmp_path / ".napari-edges" / "a.log.tif.json").write_text(json.dumps(record))
        (report,) = run_batch(ne.Pipeline().add("log", "logarithm"), [image], tmp_path)
        assert result.read_bytes() == b"as it was"
        return report

    return again


def test_a_folder_with_records_of_format_1_is_resumed(finished_run):
    assert finished_run(1).status == "skipped"


def test_a_folder_of_a_later_release_is_left_alone(finished_run):
    assert "made by a newer napari-edges" in finished_run(2).message


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_a_folder_of_each_release_is_resumed_where_it_was_moved(version, tmp_path):
    """Its two images hold a square of 4 × 4 pixels, of 2 µm and of 500 nm."""
    folder = shutil.copytree(RECIPE.with_name(f"folder-{version}"), tmp_path / "moved")
    out, remarks = folder / "results", []
    if version == "0.1.0":  # It knew files by their times, which a move keeps and git does not.
        for path in (out / ".napari-edges").iterdir():
            record = json.loads(path.read_text())
            states = {folder / "images" / Path(k).name: v for k, v in record["sources"].items()}
            for file, (_, time) in (states | {out / path.stem: record["state"]}).items():
                os.utime(file, ns=(time, time))
    pipeline = ne.Pipeline.load(folder / "steps.edges.json")
    reports = run_batch(pipeline, [folder / "images"], out, remark=remarks.append)
    assert [report.status for report in reports] == ["skipped"] * 2
    (table,) = map(pandas.read_csv, out.glob("all-*"))
    assert list(table["file"]) == [str(folder / "images" / name) for name in ("a.tif", "b.tif")]
    assert (list(table["unit"]), list(table["area"])) == (["um", "um"], [64, 4])

    is_old = version != ne.__version__
    assert sum(f"4 results of napari-edges {version}" in each.text for each in remarks) == is_old
    for status in ("done" if is_old else "skipped", "skipped"):
        reports = run_batch(pipeline, [folder / "images"], out, overwrite=True)
        assert [report.status for report in reports] == [status] * 2


def test_a_folder_with_an_index_of_format_1_keeps_its_conditions_and_its_review(tmp_path):
    """Squares of 9, 16 and 25 pixels of 2 µm. One pixel was added to the first by hand."""
    folder = shutil.copytree(RECIPE.with_name("folder-reviewed"), tmp_path / "moved")
    out, first = folder / "results", folder / "images" / "control" / "A1_007.tif"
    (out / "A1_007.table.csv").unlink()
    list(run_batch(ne.Pipeline.load(folder / "steps.edges.json"), [first], out))
    summary = pandas.read_csv(out / "summary.csv", dtype=str, keep_default_na=False)
    assert summary[["condition", "dose", "status", "mean_area"]].to_numpy().tolist() == [
        ["control", "007", "corrected", "40.0"],
        ["control", "007", "left out", ""],
        ["treated", "010", "done", "100.0"],
        ["treated", "010", "failed", ""],
    ]


def test_a_recipe_of_format_2_takes_a_channel_by_its_name_or_else_its_number(tmp_path):
    pipeline = ne.Pipeline.load(RECIPE.with_name("format-2.edges.json"))
    image = np.arange(2 * 5 * 6, dtype="u1").reshape(2, 5, 6)
    np.testing.assert_array_equal(pipeline.run(image, channel_axis=0)["GFP"], image[1])
    metadata = {"axes": "CYX", "Channel": {"Name": ["GFP", "DAPI"]}}
    tifffile.imwrite(tmp_path / "a.tif", image, ome=True, metadata=metadata)
    list(run_batch(pipeline, [tmp_path / "a.tif"], tmp_path / "out"))
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "out" / "a.GFP.tif"), image[0])


def test_a_model_of_format_1_finds_the_objects_that_it_was_trained_for():
    model, (image, truth) = ne.Model.load(outlined.STORED), outlined.cells(2)
    assert (model.channels, model.is_plain, model.pixel_size, model.score) == (1, False, None, 1)
    assert outlined.f1(ne.predict(image, model), truth) == 1
    assert ((ne.predict(image, model, output="inside") > 0.5) == (truth > 0)).mean() > 0.99


def test_a_workspace_of_format_1_opens_whole_and_goes_on_working(tmp_path):
    """It holds every class that the format names, so renaming one or its fields fails here."""
    viewer = opened(RECIPE.with_name("format-1.edges-workspace"))
    layers, model = viewer.layers, trained_model(viewer)
    found = {x.name: x.metadata.get("napari_edges", {}).get("result") for x in layers}
    assert (len(layers), len(set(map(type, layers)))) == (21, 7)
    assert (layers.selection.active.name, viewer.scene.camera.zoom) == ("objects", 7)
    assert layers["file"].data.sum() == 16 * 200
    disks, notes = layers["disks"], layers["disks"].metadata["notes"]
    assert (disks.colormap.name, disks.gamma, disks.colorbar.visible) == ("magma", 0.7, True)
    assert (list(disks.scale), str(disks.units[0])) == ([0.5, 0.5], "micrometer")
    assert (notes["dose"].m_as("um"), notes["day"].year, notes[1]) == (2.5, 2020, {np.inf})
    assert len(set(map(type, notes["kernels"]))) == 10
    np.testing.assert_array_equal(disks.data, DISKS)
    np.testing.assert_array_equal(layers["masked"].data.mask, DISKS[12:20, :16] == 200)
    np.testing.assert_array_equal(layers["chunked"].data, DISKS == 200)
    np.testing.assert_array_equal(ne.exact(layers["lazy"]), DISKS > 100)
    assert list(layers["seeds"].text.values) == ["a", "b"]
    assert layers["rim"].metadata["napari_edges_known"].georeference.epsg == 32618
    assert list(found["table"]["label"]) == [1, 2, 9]
    assert found["width"].table()["width"].tolist() == pytest.approx([8], abs=0.2)
    assert [len(found[name].table()) for name in ("contours", "points", "lines")] == [3, 8, 1]
    ((boxes, sheet),) = sheets_in(viewer)
    assert [each.labels.max() for each in sheet.outlined(boxes)] == [1]

    layers["seeds"].add((48, 16))
    assert (len(layers["table"].features), layers["objects"].data[EMPTY]) == (4, 9)
    assert ne.update(layers["contours"], sigma=2).data[-1][0].tolist() == [40, 40]
    inside = ne.update(layers["predicted"], output="inside").data
    np.testing.assert_array_equal(inside, ne.predict(DISKS, model, output="inside"))
    reopened(viewer, tmp_path)

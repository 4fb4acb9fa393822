"""Models in recipes, scripts, folders and commands."""

import hashlib
import json
import shutil

import numpy as np
import pytest
import tifffile
from click.testing import CliRunner
from numpy.testing import assert_array_equal
from outlined import STORED, cells, f1, model_for

import napari_edges as ne
from napari_edges.batch.runner import run_batch
from napari_edges.cli.commands import main

IMAGE, TRUTH = cells(2, (90, 100))


def write(path, image, size=None, unit="µm", names=()):
    metadata = {"axes": "CYX"[-image.ndim :], "Channel": {"Name": list(names)} if names else {}}
    for axis in "YX" if size else "":
        metadata |= {f"PhysicalSize{axis}": size, f"PhysicalSize{axis}Unit": unit}
    path.parent.mkdir(exist_ok=True)
    tifffile.imwrite(path, image, ome=True, photometric="minisblack", metadata=metadata)
    return path


@pytest.fixture
def recipe(tmp_path):
    (folder := tmp_path / "study" / "models").mkdir(parents=True)
    model = ne.Model.load(shutil.copy(STORED, folder / "cells.edges-model"))
    ne.Pipeline().add("cells", "predict", model=model).save(path := folder.parent / "a.edges.json")
    return path


def test_a_recipe_names_its_model_by_a_relative_path_and_a_hash(recipe, tmp_path):
    named = json.loads(recipe.read_text())["steps"][0]["parameters"]["model"]
    digest = hashlib.sha256(STORED.read_bytes()).hexdigest()
    assert named == {"path": "models/cells.edges-model", "sha256": digest}
    pipeline = ne.Pipeline.load(recipe.parent.rename(tmp_path / "moved") / recipe.name)
    assert_array_equal(pipeline.run(IMAGE)["cells"], ne.predict(IMAGE, model_for()))


def test_a_changed_or_missing_model_is_an_error(recipe):
    model_for(2).save(path := recipe.parent / "models" / "cells.edges-model")
    with pytest.raises(ne.InputError, match=r"step 'cells': its model .* has changed"):
        ne.Pipeline.load(recipe)
    path.unlink()
    with pytest.raises(ne.InputError, match=r"step 'cells': its model .* is missing"):
        ne.Pipeline.load(recipe)


@pytest.mark.parametrize("value", [3, "", {"sha256": "0" * 64}, {"path": "a", "sha256": "abc"}])
def test_a_model_of_another_form_is_an_error(value):
    with pytest.raises(ne.InputError, match="model must have the form"):
        ne.Pipeline().add("cells", "predict", model=value)


def test_a_model_whose_file_is_gone_is_saved_with_the_recipe_and_has_no_script(recipe, tmp_path):
    pipeline = ne.Pipeline.load(recipe)
    shutil.rmtree(recipe.parent)
    with pytest.raises(ne.InputError, match="this one has none"):
        pipeline.to_script()
    pipeline.save(tmp_path / "b.edges.json")
    (beside,) = tmp_path.glob("*.edges-model")
    assert beside.read_bytes() == STORED.read_bytes()
    exec(ne.Pipeline.load(tmp_path / "b.edges.json").to_script(), module := {})
    assert_array_equal(module["run"](IMAGE)["cells"], ne.predict(IMAGE, model_for()))


def test_a_folder_is_run_in_each_files_unit_and_again_only_for_another_model(tmp_path):
    model, (fine, truth) = (
        model_for().replace(pixel_size=0.6, unit="um"),
        cells(2, (90, 100), zoom=3),
    )
    files = [write(tmp_path / "fine.tif", fine, 200, "nm"), write(tmp_path / "bare.tif", IMAGE)]

    def run(model):
        return list(
            run_batch(ne.Pipeline().add("cells", "predict", model=model), files, tmp_path / "out")
        )

    assert ["taken to be the model's, 0.6 um" in each.message for each in run(model)] == [
        False,
        True,
    ]
    assert f1(tifffile.imread(tmp_path / "out" / "fine.cells.tif"), truth) > 0.9
    assert f1(tifffile.imread(tmp_path / "out" / "bare.cells.tif"), TRUTH) > 0.9
    model.save(tmp_path / "elsewhere.edges-model")
    assert {each.status for each in run(tmp_path / "elsewhere.edges-model")} == {"skipped"}
    assert "other parameters" in run(model_for())[0].message


@pytest.mark.parametrize(
    ("own", "given", "message"),
    [
        (["DAPI", "GFP"], ["DAPI", "GFP"], ""),
        (["DAPI", "GFP"], ["DAPI", "RFP"], "(DAPI, GFP), and the image has 2 channels (DAPI, RFP)"),
        (["DAPI", "GFP"], ["GFP", "DAPI"], "pick DAPI and GFP, in this order"),
        (["DAPI"], ["DAPI", "GFP"], "pick DAPI"),
    ],
)
def test_other_channels_are_refused_by_name(own, given, message, tmp_path):
    model = model_for(len(own)).replace(channel_names=own)
    path = write(tmp_path / "a.tif", np.stack([IMAGE, IMAGE]), names=given)
    (report,) = run_batch(ne.Pipeline().add("a", "predict", model=model), [path], tmp_path / "out")
    assert report.status == ("failed" if message else "done")
    assert message in report.message


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.usefixtures("brief_training")
def test_the_commands_train_on_a_folder_and_predict_on_another(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, seed, labels in [("a", 0, "a.tif"), ("b", 1, "b_labels.tif"), ("c", 2, None)]:
        image, truth = cells(seed, (90, 100))
        write(tmp_path / "in" / f"{name}.tif", np.stack([0 * image, image]), 0.5, names="RG")
        if labels:
            write(tmp_path / "drawn" / labels, truth)
    result = command("train", "in", "--labels", "drawn", "--out", "cells")
    assert "objects in 2 channels (R, G), pixels of 0.5 um, from 2 images" in result.output
    assert "Left out for lack of labels: 1 image (c.tif)" in result.output
    assert command("predict", "in", "--model", "cells.edges-model", "--out", "out").exit_code == 0
    assert f1(tifffile.imread("out/c.predict.tif"), TRUTH) > 0.9

    for arguments, message in [
        (("--labels", "drawn", "--out", "cells"), "exists already"),
        (("--labels", "drawn", "--out", "no/cells"), "a folder that exists"),
        (("--labels", "in", "--out", "new"), "none of 3 images has labels"),
    ]:
        result = command("train", "in", *arguments)
        assert (result.exit_code, message in result.output) == (1, True)
    np.save("in/c.npy", TRUTH)
    assert (
        "both an image and the labels" in command("train", "in", "--labels", "in", "-o", "b").output
    )

import json

import numpy as np
import pandas
import pytest
import roifile
from numpy.testing import assert_allclose
from qtpy.QtWidgets import QFileDialog
from skimage.data import coins

import napari_edges as ne
from napari_edges.viewer.outputs import marks
from napari_edges.widgets.docks.contours import Contours

COINS = coins()[:90, :120]


def test_the_preview_is_one_layer_on_the_result(viewer, open_form, wait, click):
    viewer.add_image(COINS, scale=(2, 2), translate=(5, 9))
    form = open_form(Contours)
    form.high.value, form.preview.value = 5, True
    wait(form)
    points = np.vstack([curve.points for curve in ne.contours(COINS, high=5, spacing=2)])
    _, lines = viewer.layers
    assert_allclose(lines.data[0, 0], points[0])
    assert tuple(lines.translate) == (5, 9)
    assert not form.csv.enabled
    form.output.value = "edge_points"
    wait(form)
    expected = ne.edge_points(COINS, high=5, spacing=2).positions
    assert_allclose(viewer.layers[1].data, expected)
    click(form)
    assert len(viewer.layers) == 3
    assert_allclose(viewer.layers[-1].data, expected)


@pytest.mark.parametrize("stack", "tz")
def test_exports_hold_all_curves(viewer, open_form, wait, click, monkeypatch, tmp_path, stack):
    monkeypatch.setattr(marks, "MAX_SHAPES", 2)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "a"), ""))
    viewer.add_image(np.stack([0 * COINS, COINS]), axis_labels=(stack, "y", "x"))
    form = open_form(Contours)
    click(form)
    table = ne.contours(COINS).table()
    assert f"longest 2 of {len(table)} curves" in form.status.value
    for button in (form.csv, form.geojson, form.rois, form.svg):
        button.native.click()
        wait(form)
    assert_allclose(pandas.read_csv(tmp_path / "a.csv")["length"], table["length"])
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert len(features) > 2
    assert {each["geometry"]["plane"][stack] for each in features} == {1}
    rois = roifile.roiread(tmp_path / "a.zip")
    assert [getattr(roi, f"{stack}_position") for roi in rois] == [2] * len(table)
    assert (tmp_path / "a.svg").read_text().count("<path") == len(table)


def test_points_export_as_csv_and_failures_are_told(viewer, open_form, wait, tmp_path):
    image = viewer.add_image(COINS)
    form = open_form(Contours)
    form.export_csv(tmp_path / "a.csv")
    assert "nothing to export" in form.status.value
    ne.apply(viewer, image, "edge_points")
    assert (form.csv.enabled, form.geojson.enabled) == (True, False)
    assert (form.rois.enabled, form.svg.enabled) == (False, False)
    form.export_csv(tmp_path / "a.csv")
    wait(form)
    written = pandas.read_csv(tmp_path / "a.csv")
    assert_allclose(written[["position_0", "position_1"]], ne.edge_points(COINS).positions)
    form.export_csv(tmp_path / "missing" / "a.csv")
    wait(form)
    assert "missing" in form.status.value
    assert not form.status.value.startswith("Wrote")

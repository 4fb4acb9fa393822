import dask.array as da
import numpy as np
import pytest
import roifile
from qtpy.QtWidgets import QFileDialog

from napari_edges.widgets.common import dialogs
from napari_edges.widgets.docks.measure import Measure
from napari_edges.widgets.docks.objects import Objects


@pytest.mark.parametrize(("widget", "wrap"), [(Objects, np.asarray), (Measure, da.from_array)])
def test_labels_are_exported(viewer, open_form, wait, monkeypatch, tmp_path, widget, wrap):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "a"), ""))
    form = open_form(widget)
    assert (form.rois.enabled, form.svg.enabled) == (False, False)
    labels = np.zeros((3, 8, 9), "u1")
    labels[2, 1:4, 2:7] = 5
    viewer.add_labels(wrap(labels), axis_labels=("t", "y", "x"), scale=(1, 2, 1))
    for button in (form.rois, form.svg):
        button.native.click()
        wait(form)
    assert form.status.value.startswith("Wrote")
    (roi,) = roifile.roiread(tmp_path / "a.zip")
    assert (roi.name, roi.t_position) == ("5", 3)
    assert (roi.top, roi.bottom, roi.left, roi.right) == (1, 4, 2, 7)
    assert 'width="9" height="16"' in (tmp_path / "a.svg").read_text()


def test_the_view_is_exported_as_a_figure(viewer, open_form, monkeypatch, tmp_path):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "a.svg"), ""))
    monkeypatch.setattr(dialogs, "update_save_history", lambda path: None)
    viewer.add_labels(np.eye(8, dtype="u1"), units="um")
    open_form(Measure).figure.native.click()
    assert ">2 µm</text>" in (tmp_path / "a.svg").read_text("utf-8")

import dask.array as da
import numpy as np
from numpy.testing import assert_array_equal
from qtpy.QtWidgets import QFileDialog
from skimage import data

import napari_edges as ne
from napari_edges.widgets.docks.families import FindEdges


def test_an_approximate_view_says_so_and_saves_the_exact_edges(
    viewer, open_form, click, wait, tmp_path, monkeypatch
):
    image = np.tile(data.coins(), (7, 6))
    viewer.add_image(da.from_array(image, 1024))
    form = open_form(FindEdges)
    assert not form.save_exact.visible
    click(form)
    assert "The view is approximate" in form.status.value
    assert form.save_exact.visible
    assert form.sigma.native.isVisible()
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "found"), ""))
    form.save_exact.native.click()
    wait(form)
    assert form.status.value == "Saved the exact result as found.zarr."
    assert_array_equal(ne.io.read(tmp_path / "found.zarr").data > 0, ne.edges(image))

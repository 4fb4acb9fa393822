"""The gallery's scripts run, are in the manual, and show what their titles say."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from skimage.segmentation import find_boundaries

import napari_edges as ne

ROOT = Path(__file__).parents[1]
GALLERY = runpy.run_path(str(ROOT / "scripts" / "gallery_figures.py"))


def outlines_the_horse(names):
    truth = find_boundaries(names["data"].horse()[::2, ::2], mode="inner")
    return ne.metrics.precision_recall(names["outline"], truth, tolerance=1.5).f > 0.9


def steepens(names):
    blurred, *sharpened = (abs(np.diff(each[32])).max() for each in names["images"].values())
    return min(sharpened) > 3 * blurred


#: The others' claims are those of test_papers.py.
CLAIMS = {
    "color_edges": outlines_the_horse,
    "shock_filters": steepens,
    "count_and_measure": lambda names: len(names["table"]) == 24,
    "cells_between_walls": lambda names: abs(names["whole"]["area"].mean() / 36**2 - 1) < 0.1,
    "trace_lines": lambda names: len(names["vessels"].junctions) > 20,
    "measure_a_part": lambda names: np.allclose(
        [names["hole"]["diameter"], *names["height"].widths], [3, 8], atol=0.01
    ),
    "subpixel_contours": lambda names: 135 < names["table"]["area"].max() < 150,
}


@pytest.mark.parametrize("script", GALLERY["SCRIPTS"], ids=lambda script: script.stem)
def test_a_script_draws_its_picture(script, tmp_path):
    names = GALLERY["draw"](script, tmp_path)
    (picture,) = tmp_path.iterdir()
    page = (ROOT / "docs" / "gallery.md").read_text("utf-8")
    assert f"(../examples/gallery/{script.name})" in page
    assert f"(images/gallery/{picture.name})" in page
    assert len(script.read_text("utf-8").splitlines()) <= 30
    if script.stem in CLAIMS:
        assert CLAIMS[script.stem](names)

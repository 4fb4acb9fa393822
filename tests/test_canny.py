"""The agreement with other libraries' Canny is what docs/coming-from.md says."""

import re
from pathlib import Path

import pytest
from skimage import data, feature

import napari_edges as ne

PAGE = (Path(__file__).parents[1] / "docs" / "coming-from.md").read_text("utf-8")
IMAGES = [data.camera(), data.coins()]
IMAGES += [photo[..., 1].copy() for photo in (data.astronaut(), data.immunohistochemistry())]


def from_the_page(name):
    exec(re.search(rf"^def {name}\(.*?\n\n", PAGE, re.S | re.M)[0], names := {"ne": ne})
    return names[name]


def against_skimage(find):
    return lambda image: (feature.canny(image, 2, 20, 40), find(image))


def against_opencv(**options):
    def both(image):
        cv2 = pytest.importorskip("cv2", reason="OpenCV comes only with the bench extra")
        blurred = cv2.GaussianBlur(image, (0, 0), 2)
        return cv2.Canny(blurred, 20, 40, **options), from_the_page("like_opencv")(blurred, 20, 40)

    return both


ROWS = {
    "`feature.canny` | `like_skimage`": against_skimage(
        lambda image: from_the_page("like_skimage")(image, 2, 20, 40)
    ),
    '`feature.canny` | `edges(image, "gaussian", sigma=2, low=2.5, high=5)`': against_skimage(
        lambda image: ne.edges(image, "gaussian", sigma=2, low=2.5, high=5)
    ),
    "`feature.canny` | `edges(image, sigma=2, low=2.5, high=5)`": against_skimage(
        lambda image: ne.edges(image, sigma=2, low=2.5, high=5)
    ),
    "`cv2.Canny`, with `L2gradient=True` | `like_opencv`": against_opencv(L2gradient=True),
    "`cv2.Canny`, with its default norm | `like_opencv`": against_opencv(),
}


def ranges(row):
    pairs = [ROWS[row](image) for image in IMAGES]
    scores = [
        [ne.metrics.precision_recall(*each, tolerance=t).f for each in pairs] for t in (0, 1.5)
    ]
    return [end(each) for each in scores for end in (min, max)]


@pytest.mark.parametrize("row", ROWS)
def test_the_table_has_the_measured_scores(row):
    cells = re.search(rf"^\| {re.escape(row)} \| (.*) \| (.*) \|", PAGE, re.M).groups()
    listed = [cell.split(" to ")[end] for cell in cells for end in (0, -1)]
    assert ranges(row) == pytest.approx([*map(float, listed)], abs=0.01)

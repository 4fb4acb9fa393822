"""What results show in a notebook: the right picture, the table's head, and names as text."""

import base64
import io
import re
from html import escape
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import tifffile
from PIL import Image

import napari_edges as ne
from napari_edges.core.layout import Layout
from napari_edges.io.image import ImageFile
from napari_edges.kernels import KERNELS

NAME = "<script>a&b</script>"
Y, X = np.mgrid[:60, :120]
DISK = np.clip(20.5 - np.hypot(Y - 25, X - 80), 0, 1)
RING = np.exp(-((np.hypot(Y - 25, X - 80) - 20) ** 2) / 4)


def picture_of(result):
    (encoded,) = re.findall(r'base64,([^"]*)', result._repr_html_())
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGBA"))


def cells_of(result):
    rows = re.findall(r"<tr>(<td>.*?)</tr>", result._repr_html_())
    return [re.findall(r"<td>(.*?)</td>", row) for row in rows]


@pytest.mark.parametrize(
    ("find", "image"), [(ne.contours, DISK), (ne.edge_points, DISK), (ne.lines, RING)]
)
@pytest.mark.parametrize("stacked", [False, True])
def test_a_circle_is_drawn_where_it_is(find, image, stacked):
    image = np.stack([0 * image, image, image[:, ::-1]]) if stacked else image
    found = find(image, axes=(-2, -1))
    drawn = picture_of(found)[..., 3]
    assert drawn.shape == (240, 480)
    y, x = (np.argwhere(drawn).T + 0.5) / 4 - 0.5
    np.testing.assert_allclose(np.hypot(y - 25, x - 80), 20, atol=0.8)
    assert len(np.unique(np.angle(x - 80 + 1j * (y - 25), deg=True) // 10)) >= 36
    shown, table = cells_of(found), found.table().head().reset_index()
    assert np.shape(shown) == table.shape
    assert float(shown[0][2]) == pytest.approx(table.iloc[0, 2], rel=1e-4)


@pytest.mark.parametrize("find", [ne.contours, ne.edge_points, ne.lines])
def test_an_empty_result_says_so(find):
    assert ": 0 " in find(np.zeros((20, 20)))._repr_html_()


def test_a_million_points_stay_small():
    positions = np.random.default_rng(0).uniform(0, 999, (10**6, 2))
    page = ne.EdgePoints(
        positions, positions, positions[:, 0], Layout.of((1000, 1000))
    )._repr_html_()
    assert "5 of 1,000,000 rows" in page
    assert len(page) < 50_000


def test_a_reading_marks_its_edges_on_the_profile():
    reading = ne.caliper(DISK, (25, 20), (25, 110))
    top = np.flatnonzero(picture_of(reading)[0, :, 3])
    span = reading.profile_distances[[0, -1]]
    assert set(np.rint(np.interp(top, (0, 479), span))) == {40, 80}
    assert float(cells_of(reading)[0][1]) == pytest.approx(40, abs=0.3)


@pytest.mark.parametrize(
    "kernel", [KERNELS["sobel"](), KERNELS["forward"](), ne.Lagrange(2), ne.RotationAveraged(3)]
)
def test_a_masks_weights_are_those_that_it_applies(kernel):
    weights = np.array(cells_of(kernel), float)
    patch = np.random.default_rng(0).random(weights.shape)
    middle = len(patch) // 2
    applied = ne.gradient(patch, kernel)[1, middle, middle]
    assert np.sum(weights * patch) == pytest.approx(applied, abs=1e-4)


@pytest.mark.parametrize(
    "kernel", [ne.Deriche(), ne.Gaussian(10_000), ne.ShenCastan(0.01), ne.Lagrange(16)]
)
def test_a_wide_kernel_plots_a_derivative(kernel):
    rows, columns = np.nonzero(picture_of(kernel)[..., 3])
    assert columns[rows.argmax()] < 240 < columns[rows.argmin()]


def test_a_pipeline_lists_what_was_set():
    pipeline = ne.Pipeline(inputs=["area"]).add("outline", "edges", sigma=2, mask={"input": "area"})
    pipeline.add(NAME.replace("/", ""), "regions", input="outline")
    assert cells_of(pipeline) == [
        ["outline", "edges", "image", "kernel=Deriche(sigma=2.0), mask=area"],
        [escape(NAME.replace("/", "")), "regions", "outline", ""],
    ]


def test_a_model_tells_its_channels_as_text():
    model = ne.Model.load(Path(__file__).parent / "stored" / "format-1.edges-model")
    page = model.replace(channel_names=[NAME] * model.channels)._repr_html_()
    assert escape(NAME) in page
    assert "<script" not in page


def test_a_file_shows_its_middle_plane(tmp_path):
    stack = np.float32([0 * DISK, DISK, 0 * DISK])
    tifffile.imwrite(tmp_path / "a&b.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    image = ne.io.read(tmp_path / "a&b.tif")
    assert picture_of(image)[100, [80, 320], 0] == pytest.approx([0, 255], abs=3)
    assert re.search("a&amp;b.tif.*slice 2 of 3", image._repr_html_())


def test_a_huge_image_is_not_read_but_its_pyramid_is():
    def unread(block):
        raise AssertionError("it was read")

    huge = da.zeros((60_000, 120_000), chunks=30_000).map_blocks(unread, meta=np.empty((0, 0)))
    assert "too large" in ImageFile(huge, "YX")._repr_html_()
    pyramid = ImageFile(huge, "YX", levels=(huge, da.from_array(np.kron(DISK, np.ones((4, 4))))))
    assert picture_of(pyramid)[100, [80, 320], 0] == pytest.approx([0, 255], abs=3)


def test_a_pyramids_scale_bar_is_that_of_the_full_image():
    full = np.zeros((960, 1920))
    pyramid = ImageFile(full, "YX", levels=(full, full[::4, ::4]))
    np.testing.assert_array_equal(picture_of(pyramid), picture_of(ImageFile(full, "YX")))

"""The live preview and its histogram."""

import threading
from functools import wraps

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtCore import QPoint, Qt
from skimage import data

import napari_edges as ne
from napari_edges.core import progress
from napari_edges.operators.catalog import OPERATORS
from napari_edges.viewer.graph.call import Call
from napari_edges.viewer.preview import previewer, request
from napari_edges.widgets.docks.families import FindEdges, ShockFilters
from napari_edges.widgets.plots.histogram import Histogram

COINS = data.coins()[:200, :240]
MOVIE = np.stack([COINS, COINS[::-1], COINS[:, ::-1]])


@pytest.fixture
def change(wait):
    def change(form, **values):
        form.update(**values)
        wait(form)

    return change


@pytest.fixture
def gradients(monkeypatch):
    """The kernel of each gradient that a preview computes. They wait while `gate` is shut."""

    class Gradients(list):
        gate = threading.Event()

    pair = OPERATORS["edges"].thresholds

    @wraps(pair.candidates)
    def counted(image, kernel, **options):
        seen.stop_flag = progress.stop_flag()
        seen.append(kernel)
        assert seen.gate.wait(30)
        return pair.candidates(image, kernel, **options)

    seen = Gradients()
    seen.gate.set()
    monkeypatch.setitem(vars(OPERATORS["edges"]), "thresholds", pair._replace(candidates=counted))
    return seen


def look_at(viewer, center, size):
    viewer.canvas.size = size
    viewer.scene.camera.center, viewer.scene.camera.zoom = center, 1


def part_under(layer, source):
    """The slices of `source` on which a preview lies."""
    corner = source.world_to_data(layer.data_to_world((0,) * layer.ndim))
    shape = layer.data.shape[layer.ndim - source.ndim : layer.ndim]
    return tuple(slice(round(a), round(a) + n) for a, n in zip(corner, shape, strict=True))


def test_one_layer_follows_the_controls_until_apply_takes_its_place(
    viewer, open_form, change, click
):
    source = viewer.add_image(COINS)
    form = open_form(FindEdges)
    assert list(viewer.layers) == [source]
    change(form, preview=True)
    layer = viewer.layers[1]
    change(form, sigma=3)
    assert list(viewer.layers) == [source, layer]
    assert_array_equal(layer.data, ne.edges(COINS, ne.Deriche(3)))
    assert (form.preview_note.visible, viewer.layers.selection.active) == (False, source)
    assert form.mask.choices == (None,)

    change(form, output="gradient_magnitude")
    assert_array_equal(viewer.layers[1].data, ne.gradient_magnitude(COINS, ne.Deriche(3)))
    assert (len(viewer.layers), form.image.choices) == (2, (source,))
    source.data = COINS[::-1]
    change(form)
    assert_array_equal(viewer.layers[1].data, ne.gradient_magnitude(COINS[::-1], ne.Deriche(3)))

    click(form)
    assert [previewer.is_preview(each) for each in viewer.layers] == [False, False]


@pytest.mark.parametrize("mode", ["nearest", "wrap"])
def test_the_part_in_view_equals_the_whole_and_lies_on_it(viewer, open_form, change, mode):
    source = viewer.add_image(COINS, scale=(2, -2), translate=(30, 500), rotate=20)
    form = open_form(FindEdges)
    whole = ne.gradient_magnitude(COINS, spacing=2, mode=mode)
    for pixel in [(100, 120), (3, 230)]:
        look_at(viewer, source.data_to_world(pixel), (60, 80))
        change(form, preview=True, output="gradient_magnitude", mode=mode)
        rows, columns = part = part_under(viewer.layers[1], source)
        assert rows.start <= pixel[0] < rows.stop < rows.start + 50
        assert columns.start <= pixel[1] < columns.stop < columns.start + 55
        assert_allclose(viewer.layers[1].data, whole[part], atol=1e-3)


@pytest.mark.parametrize("output", ["shock", "gradient", "gradient_magnitude"])
def test_a_pan_computes_only_what_comes_into_view(viewer, open_form, change, monkeypatch, output):
    photo = data.astronaut()
    source, is_shock = viewer.add_image(photo), output == "shock"
    form = open_form(ShockFilters if is_shock else FindEdges)
    settings = {"iterations": 2} if is_shock else {"kernel": "sobel"}
    whole = OPERATORS[output].function(photo, channel_axis=-1, **settings)
    whole = np.moveaxis(whole, -1, 1) if output == "gradient" else whole
    change(form, preview=True, output=output, **settings)
    look_at(viewer, (200, 200), (200, 240))
    change(form)
    pixels, run = [], Call.run
    monkeypatch.setattr(Call, "run", lambda call: pixels.append(call.source.data.size) or run(call))
    for center in [(200, 215), (188, 201), (195, 110)]:
        pixels.clear()
        look_at(viewer, center, (200, 240))
        change(form)
        layer = viewer.layers[1]
        rows, columns = (
            slice(round(start), round(start) + length)
            for start, length in zip(
                layer.translate[-2:], layer.level_shapes[0][layer.ndim - 2 :], strict=False
            )
        )
        assert (rows.start, columns.start) == (center[0] - 100, max(center[1] - 120, 0))
        assert_array_equal(
            layer.data, whole[rows, columns] if is_shock else whole[..., rows, columns]
        )
        assert 0 < sum(pixels) < 0.6 * source.data[rows, columns].size

    source.data = photo // 2
    look_at(viewer, (200, 110), (200, 240))
    change(form)
    assert np.abs(viewer.layers[1].data).max() < 0.6 * np.abs(whole).max()


def test_the_view_is_found_when_layers_differ_in_unit(viewer, open_form, change):
    source = viewer.add_image(COINS, units=("um", "um"))
    form = open_form(FindEdges)
    viewer.add_image(np.zeros((4, 4)), units=("nm", "nm"))
    per_pixel = (1 * source.units[0]).m_as(viewer.dims.units[0])
    look_at(viewer, (100 * per_pixel, 120 * per_pixel), (20, 40))
    viewer.scene.camera.zoom = 1 / per_pixel
    change(form, preview=True)
    assert_allclose(viewer.layers[-1].translate, (90, 100), atol=1)


def test_a_shock_preview_keeps_color_and_alpha(viewer, open_form, change):
    rgb = data.astronaut()[:150, :150]
    source = viewer.add_image(np.dstack([rgb, rgb[..., 0]]))
    look_at(viewer, (75, 75), (30, 40))
    change(open_form(ShockFilters), preview=True)
    part = part_under(viewer.layers[1], source)
    expected = np.dstack([ne.shock(rgb, channel_axis=-1), rgb[..., 0]])
    assert_array_equal(viewer.layers[1].data, expected[part])


def test_it_follows_the_frame_slider_in_planes_and_in_a_volume(viewer, open_form, change):
    source = viewer.add_image(MOVIE)
    form = open_form(FindEdges)
    change(form, preview=True)
    for frame in (0, 2):
        viewer.dims.set_current_step(0, frame)
        change(form)
        assert part_under(viewer.layers[1], source)[0] == slice(frame, frame + 1)
        assert_array_equal(viewer.layers[1].data[0], ne.edges(MOVIE[frame]))
    assert not form.preview_note.visible
    change(form, threshold_scope="stack")
    assert "Automatic thresholds" in form.preview_note.value

    change(form, stack="as a volume", output="gradient")
    assert viewer.dims.current_step[1] == 2
    assert_allclose(viewer.layers[1].data, ne.gradient(MOVIE)[:, 2:], atol=1e-3)


def test_it_says_how_it_can_differ(viewer, open_form, change, monkeypatch):
    viewer.add_image(COINS)
    form = open_form(FindEdges)
    look_at(viewer, (100, 120), (40, 40))
    change(form, preview=True)
    assert "Automatic thresholds" in form.preview_note.value
    change(form, high=5)
    assert form.preview_note.value == "Weak edges that connect outside the view are missed."

    monkeypatch.setattr(request, "MAX_PIXELS", 150**2)
    look_at(viewer, (100, 120), (400, 400))
    change(form)
    assert "Only the middle" in form.preview_note.value
    assert 0 < viewer.layers[1].data.size < 150**2
    look_at(viewer, (-900, 0), (40, 40))
    change(form)
    assert (viewer.layers[1].visible, "No part" in form.preview_note.value) == (False, True)


@pytest.mark.parametrize(
    ("bad", "words"), [({"sigma": 0}, "Sigma must be above 0"), ({"low": 9}, "is above high")]
)
def test_a_bad_value_hides_it_and_says_why(viewer, open_form, change, notifications, bad, words):
    viewer.add_image(COINS)
    form = open_form(FindEdges)
    good = {"preview": True, "sigma": 2, "low": 2, "high": 5}
    change(form, **good)
    change(form, **bad)
    assert words in form.preview_note.value
    assert (viewer.layers[1].visible, notifications) == (False, [])
    change(form, **good)
    assert (viewer.layers[1].visible, form.preview_note.visible) == (True, False)


def test_stale_requests_are_dropped(viewer, open_form, change, gradients, qtbot):
    viewer.add_image(COINS)
    form = open_form(FindEdges)
    gradients.clear()
    gradients.gate.clear()
    form.update(preview=True, sigma=2)
    qtbot.waitUntil(lambda: len(gradients) == 1)
    for sigma in (3, 4, 5):
        form.sigma.value = sigma
        qtbot.wait(10)
    gradients.gate.set()
    change(form)
    assert [kernel.sigma for kernel in gradients] == [2, 5]
    assert_array_equal(viewer.layers[1].data, ne.edges(COINS, ne.Deriche(5)))


def test_dragging_a_threshold_reuses_the_gradient(viewer, open_form, change, gradients, qtbot):
    viewer.add_image(COINS)
    form = open_form(FindEdges)
    plot = form.native.findChild(Histogram)
    low, high = ne.thresholds(COINS)
    assert plot.thresholds() == (low, high)
    assert plot.strengths.counts.sum() == np.count_nonzero(ne.edge_strength(COINS))
    change(form, preview=True)
    gradients.clear()

    def drag(start, end):
        start, end = (QPoint(round(plot.x_of(each)), 30) for each in (start, end))
        qtbot.mousePress(plot, Qt.MouseButton.LeftButton, pos=start)
        qtbot.mouseMove(plot, end)
        qtbot.mouseRelease(plot, Qt.MouseButton.LeftButton, pos=end)
        change(form)

    drag(high, 1.5 * high)
    assert (form.low.value, form.high.value) == pytest.approx((low, 1.5 * high), rel=0.02)
    expected = ne.edges(COINS, low=form.low.value, high=form.high.value)
    assert_array_equal(viewer.layers[1].data, expected)
    drag(low, 2 * high)
    assert form.low.value == form.high.value == pytest.approx(2 * high, rel=0.02)
    qtbot.mouseDClick(plot, Qt.MouseButton.LeftButton)
    change(form)
    assert_array_equal(viewer.layers[1].data, ne.edges(COINS))
    assert gradients == []


def test_a_blank_image_has_an_empty_histogram(viewer, open_form):
    viewer.add_image(np.zeros((9, 9), np.uint8))
    plot = open_form(FindEdges).native.findChild(Histogram)
    assert not plot.grab().isNull()
    assert not plot.strengths.counts.any()


def test_a_lazy_image_is_read_only_for_a_preview_and_only_in_view(
    viewer, open_form, change, gradients
):
    viewer.add_image(da.tile(da.from_array(COINS), (8, 8)), contrast_limits=(0, 255))
    look_at(viewer, (300, 360), (50, 50))
    form = open_form(FindEdges)
    assert gradients == []
    change(form, preview=True)
    assert viewer.layers[1].data.shape == (51, 51)


def test_it_follows_a_painted_region_and_channels(viewer, open_form, change):
    first, second = viewer.add_image(MOVIE[:2], channel_axis=0)
    form = open_form(FindEdges)
    region = viewer.add_labels(np.zeros(COINS.shape, np.uint8))
    form.image.value = first
    change(form, preview=True, channels=[second], mask=region)
    assert not viewer.layers[-1].data.any()
    region.brush_size = 90
    region.paint((100, 100), 1)
    change(form)
    assert viewer.layers[-1].data.any()
    expected = ne.edges(MOVIE[:2], channel_axis=0, mask=region.data)
    assert_array_equal(viewer.layers[-1].data, expected)


def test_deleting_the_preview_turns_it_off(viewer, open_form, change):
    source = viewer.add_image(COINS)
    form = open_form(FindEdges)
    change(form, preview=True)
    del viewer.layers[1]
    change(form, sigma=2)
    assert (form.preview.value, list(viewer.layers)) == (False, [source])


def test_deleting_the_source_in_mid_preview_leaves_nothing(
    viewer, open_form, change, gradients, qtbot
):
    source = viewer.add_image(COINS)
    form = open_form(FindEdges)
    change(form, preview=True)
    gradients.gate.clear()
    form.sigma.value = 2
    qtbot.waitUntil(lambda: gradients[-1].sigma == 2)
    viewer.layers.remove(source)
    gradients.gate.set()
    change(form)
    assert len(viewer.layers) == 0


def test_emptying_the_viewer_as_closing_does_stops_the_work_at_once(
    viewer, open_form, gradients, qtbot
):
    viewer.add_image(COINS)
    form = open_form(FindEdges)
    gradients.gate.clear()
    form.update(preview=True, sigma=2)
    qtbot.waitUntil(lambda: gradients[-1].sigma == 2)
    viewer.layers.clear()
    stopped = gradients.stop_flag.any()
    gradients.gate.set()
    assert stopped

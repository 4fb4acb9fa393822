"""The Outline widget, with Qt's mouse and key events in one real window."""

import dask.array as da
import numpy as np
import pytest
import zarr
from hand import Hand
from napari.layers import Labels
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from scipy import ndimage
from skimage.draw import polygon2mask
from skimage.measure import label

import napari_edges as ne
from napari_edges.viewer.edits.store import is_corrected
from napari_edges.widgets.docks.outline import Outline

SHAPE = 120, 160
A, B, C = (40, 40), (40, 75), (88, 120)  # The first two overlap.
RADIUS = 20


def depth(center, shape=SHAPE):
    return RADIUS - np.hypot(*(np.indices(shape).T - center).T)


def disk(center, shape=SHAPE):
    return depth(center, shape) > 0


def picture(*centers):
    image = ndimage.gaussian_filter(np.max([depth(x) + 0.5 for x in centers], 0).clip(0, 1), 1)
    return np.float32(image + np.random.default_rng(0).normal(0, 0.03, SHAPE))


def rim(center, count=4, radius=RADIUS):
    angles = np.arange(count) * 2 * np.pi / count + 0.3
    return list(center + radius * np.column_stack([np.sin(angles), np.cos(angles)]))


def iou(first, second):
    return (first & second).sum() / (first | second).sum()


IMAGE = picture(A, B, C)


@pytest.fixture(scope="module")
def window(shared_viewer):
    shared_viewer.window.resize(1300, 800)
    shared_viewer.window.add_dock_widget(form := Outline(shared_viewer))
    return shared_viewer, form


@pytest.fixture
def scene(window):
    """Opens an image, and perhaps objects on it. Gives the viewer, the form and a hand."""
    viewer, form = window

    def scene(image=IMAGE, labels=None, shapes=None, **place):
        layer = viewer.add_image(image, **place)
        if labels is not None:
            viewer.add_labels(labels, **place)
        if shapes is not None:
            viewer.add_shapes(shapes or None, ndim=layer.ndim, shape_type="polygon", **place)
        viewer.reset_view()
        return viewer, form, Hand(viewer, layer, form)

    yield scene
    viewer.layers.clear()
    form.follow.value = "edge"
    QTest.qWait(5)


def masks(layer):
    """One for each object."""
    if isinstance(layer, Labels):
        data = np.asarray(layer.data[0] if layer.multiscale else layer.data)
        return [data == number for number in np.unique(data[data != 0])]
    return [polygon2mask(SHAPE, vertices) for vertices in layer.data]


def objects(kind, *centers):
    """Rough ones, as the arguments of `scene`."""
    if kind == "shapes":
        return {"shapes": [np.array(rim(center, 40)) for center in centers]}
    labels = np.zeros(SHAPE, np.int32)
    for number, center in enumerate(centers, 1):
        labels[disk(center)] = number
    stored = {
        "labels": lambda: labels,
        "dask": lambda: da.from_array(labels, 32),
        "zarr": lambda: zarr.array(labels, chunks=(32, 32)),
        "pyramid": lambda: [labels, labels[1::2, 1::2].copy()],
    }
    return {"labels": stored[kind]()}


def sketched(viewer):
    return viewer.layers["outlining"].data[:, 0]


def test_tracing_follows_the_pointer_and_its_keys(scene):
    viewer, form, hand = scene()
    first, second, third, fourth = rim(C)
    hand.press("Shift+T")
    assert form.trace.native.isChecked()
    assert "Backspace" in form.hint.value
    hand.click(first)
    hand.move(second)
    assert abs(np.median(np.hypot(*(sketched(viewer) - C).T)) - RADIUS) < 0.3
    hand.move(second, shift=True)
    assert np.hypot(*(sketched(viewer) - C).T).min() == pytest.approx(RADIUS / 2**0.5, abs=0.5)

    hand.click(second)
    hand.press("Escape")
    assert not sketched(viewer).any()
    hand.click(first, second, (10, 150))
    hand.press("Backspace")
    hand.click(third, fourth, first)
    (found,) = masks(labels := form.objects.value)
    assert iou(found, disk(C)) > 0.97
    hand.press("Ctrl+Z")
    assert not labels.data.any()
    hand.press("Escape")
    assert not form.trace.native.isChecked()
    assert [layer.name for layer in viewer.layers] == ["image", "outlines on image"]


def test_a_drag_pans_while_tracing_and_a_double_click_closes_without_zooming(scene):
    viewer, form, hand = scene()
    camera, (first, second, third) = viewer.scene.camera, rim(C, 3)
    hand.press("Shift+T")
    hand.click(first, second)
    center, zoom = camera.center, camera.zoom
    hand.drag((60, 80), (65, 75), (70, 70))
    assert_allclose(np.subtract(center, camera.center)[1:], (10, -10), atol=1)
    hand.double_click(third)
    assert camera.zoom == pytest.approx(zoom)
    assert iou(*masks(form.objects.value), disk(C)) > 0.97


def test_a_line_stays_open(scene):
    rows, columns = np.indices(SHAPE)
    _, form, hand = scene(np.exp(-((rows - 60 - 15 * np.sin(columns / 20)) ** 2) / 4), shapes=[])
    form.follow.value = "bright"
    hand.press("Shift+T")
    hand.click(*[(60 + 15 * np.sin(x / 20), x) for x in (10, 80, 150)])
    hand.press("Return")
    shapes = form.objects.value
    y, x = shapes.data[0].T
    assert shapes.shape_type == ["path"]
    assert_allclose(y, 60 + 15 * np.sin(x / 20), atol=0.4)
    hand.press("Shift+D")
    hand.click((60 + 15 * np.sin(2), 40))
    assert not shapes.data


@pytest.mark.parametrize("kind", ["labels", "shapes", "dask", "zarr", "pyramid"])
def test_each_tool_is_one_step_of_undo(scene, kind):
    _, form, hand = scene(**objects(kind, (42, 39), (39, 77)))
    layer = form.objects.value
    states = [masks(layer)]

    def done(*expected, least=0.95):
        states.append(masks(layer))
        assert len(states[-1]) == len(expected), form.status.value
        for wanted in expected:
            assert max(iou(found, wanted) for found in states[-1]) > least

    left = np.indices(SHAPE)[1] < (A[1] + B[1]) / 2
    hand.press("Shift+M")
    hand.drag((38, 40), (42, 55), (40, 75))
    done(disk((42, 39)) | disk((39, 77)))
    hand.press("Shift+N")
    done(disk(A) | disk(B))
    hand.press("Shift+S")
    hand.drag((30, 59), (40, 60), (50, 59))
    done(disk(A) & left, disk(B) & ~left)
    hand.press("Shift+A")
    hand.click((92, 115))
    done(disk(A) & left, disk(B) & ~left, disk(C))
    hand.press("Shift+D")
    hand.click(A)
    done(disk(B) & ~left, disk(C))
    if kind == "pyramid":
        assert_array_equal(layer.data[1], layer.data[0][1::2, 1::2])

    for state in states[-2::-1]:
        hand.press("Ctrl+Z")
        assert_array_equal(masks(layer), state)
    hand.press("Ctrl+Shift+Z")
    assert_array_equal(masks(layer), states[1])


def test_a_click_on_a_faint_object_does_not_add_its_bright_neighbor(scene):
    _, form, hand = scene(picture(B) + 0.2 * (depth((40, 46)) > 11))
    hand.press("Shift+A")
    hand.click((40, 49))
    assert form.objects.value.data[40, 49]


def test_space_pans_instead_of_drawing_a_stroke(scene):
    viewer, form, hand = scene(**objects("labels", A, B))
    hand.press("Shift+M")
    center = viewer.scene.camera.center
    QTest.keyPress(hand.canvas, Qt.Key.Key_Space)
    hand.drag(A, (40, 60), B)
    QTest.keyRelease(hand.canvas, Qt.Key.Key_Space)
    assert viewer.scene.camera.center != center
    assert len(masks(form.objects.value)) == 2
    hand.drag(A, (40, 60), B)
    assert len(masks(form.objects.value)) == 1


@pytest.mark.parametrize("kind", ["labels", "shapes"])
def test_carrying_finds_the_object_in_the_next_frames(scene, kind):
    centers = [(60, 50), (66, 59), (70, 70)]
    movie = np.stack([picture(center, (30, 130)) for center in centers])
    viewer, form, hand = scene(movie, shapes=[] if kind == "shapes" else None, scale=(5, 1, 1))
    viewer.dims.set_current_step(0, 0)
    hand.press("Shift+A")
    hand.click(centers[0])
    hand.press("Shift+Right", "Shift+Right", "Shift+Right")
    assert form.status.value == "This is the last plane."
    layer = form.objects.value
    for frame, center in enumerate(centers):
        if kind == "shapes":
            assert_allclose(layer.data[frame][:, 0], frame)
            assert iou(polygon2mask(SHAPE, layer.data[frame][:, 1:]), disk(center)) > 0.96
        else:
            assert iou(layer.data[frame] == 1, disk(center)) > 0.96


@pytest.mark.parametrize("kind", ["labels", "shapes"])
def test_layers_that_lie_differently_meet_in_the_world(scene, kind):
    place = {"scale": (0.5, 0.8), "rotate": 30, "translate": (7, -20)}
    viewer, _form, hand = scene([IMAGE, IMAGE[::2, ::2]], **place)
    image = hand.layer
    if kind == "labels":
        layer = viewer.add_labels(np.zeros((160, 200), int), scale=(0.8, 0.8), translate=(-60, -25))
    else:
        layer = viewer.add_shapes(scale=(3, 3))
    viewer.dims.order = 1, 0
    viewer.reset_view()
    hand.press("Shift+T")
    hand.click(*rim(C, 5), rim(C)[0])
    points = layer.data[0] if kind == "shapes" else np.argwhere(layer.data)
    found = np.array([image.world_to_data(layer.data_to_world(point)) for point in points])
    distances = np.hypot(*(found - C).T)
    if kind == "shapes":
        assert_allclose(distances, RADIUS, atol=0.6)
    else:
        assert distances.max() < RADIUS + 0.6
        assert len(points) * 0.64 == pytest.approx(np.pi * RADIUS**2 * 0.4, rel=0.03)
    viewer.dims.order = 0, 1


def test_only_the_tiles_near_the_pointer_are_read(scene):
    read = set()

    def tile(block_id):
        read.add(block_id)
        return np.pad(IMAGE, [(0, 136), (0, 96)])

    full = da.map_blocks(tile, chunks=[(256,) * 200] * 2, meta=np.empty((0, 0), np.float32))
    levels = [full, *(da.zeros((51200 >> n,) * 2, dtype=np.float32) for n in range(1, 7))]
    viewer, form, hand = scene(levels, contrast_limits=(0, 1))
    center = np.add(C, 25600)
    viewer.scene.camera.center, viewer.scene.camera.zoom = center, 6
    hand.press("Shift+T")
    hand.click(*rim(center), rim(center)[0])
    assert_allclose(np.hypot(*(form.objects.value.data[0] - center).T), RADIUS, atol=0.6)
    assert np.abs(np.subtract(list(read), 100)).max() <= 1


def test_an_edit_outlasts_an_update_and_reaches_the_table(scene):
    viewer, _form, hand = scene()
    labels = ne.apply(viewer, hand.layer, "watershed", diameter=40)
    table = ne.apply(viewer, labels, "measure")
    viewer.layers.selection.active = labels
    hand.press("Shift+D")
    hand.click(C)
    assert is_corrected(labels)
    ne.update(labels, diameter=38)
    assert not labels.data[C]
    assert len(table.data) == 2


def test_a_mask_stays_a_mask_with_gaps_between_its_objects(scene):
    mask = disk(A) | disk(B)
    _, form, hand = scene(labels=mask)
    hand.press("Shift+S")
    hand.drag((25, 58), (55, 57))
    hand.press("Shift+A")
    hand.click(C)
    assert form.objects.value.data.max() == 1
    assert label(mask).max() == 3


def test_shapes_keep_their_looks_and_features(scene):
    _viewer, form, hand = scene(**objects("shapes", (42, 39), (90, 121), B))
    shapes = form.objects.value
    shapes.features, shapes.face_color = {"name": ["a", "c", "b"]}, ["red", "lime", "blue"]
    colors = shapes.face_color.copy()
    hand.press("Shift+E", "Shift+D")
    assert iou(masks(shapes)[1], disk(C)) > 0.97
    hand.click(C)
    assert list(shapes.features["name"]) == ["a", "b"]
    hand.press("Ctrl+Z")
    assert list(shapes.features["name"]) == ["a", "c", "b"]
    assert_array_equal(shapes.face_color, colors)


def test_tracing_an_object_anew_replaces_it_and_keeps_its_number(scene):
    _, form, hand = scene(labels=7 * disk((91, 122)) + 9 * disk(A))
    hand.press("Shift+T")
    hand.click(*rim(C), rim(C)[0])
    data = form.objects.value.data
    assert iou(data == 7, disk(C)) > 0.97
    assert set(np.unique(data)) == {0, 7, 9}


@pytest.mark.parametrize(
    ("labels", "key", "point", "expected"),
    [
        (np.uint8(255 * disk(A)), "Shift+A", C, "no number left in uint8"),
        (np.broadcast_to(np.int32(disk(A)), SHAPE), "Shift+D", A, "cannot be written to"),
        (np.int32(disk(A)), "Shift+D", C, "no object under the pointer"),
        (np.int32(disk(A)), "Shift+S", A, "crosses no object"),
        (np.int32(disk(A)), "Shift+M", A, "only one object"),
        (np.int32(disk(A)), "Shift+Right", A, "only one plane"),
    ],
)
def test_what_cannot_be_done_is_said_and_changes_nothing(scene, labels, key, point, expected):
    _, form, hand = scene(labels=labels)
    hand.press(key)
    hand.click(point)
    assert expected in form.status.value
    hand.press("Ctrl+Z")
    assert_array_equal(form.objects.value.data != 0, disk(A))


def test_without_an_image_it_asks_for_one(window):
    viewer, form = window
    for button in (form.trace, form.snap_all):
        button.native.click()
        assert form.status.value == "Open an image to begin."
    assert not form.trace.native.isChecked()
    assert not viewer.layers


def test_the_mouse_and_keys_are_given_back(scene):
    viewer, form, hand = scene(**objects("labels", A))
    layer, double_clicks = form.objects.value, list(viewer.mouse_double_click_callbacks)
    hand.press("Shift+S")
    layer.mode = "paint"
    assert not form.split.native.isChecked()
    hand.press("Shift+S")
    form.native.hide()
    hand.wait()
    assert layer.mouse_pan
    assert not layer.keymap
    assert not viewer.keymap
    assert not [each for each in layer.mouse_move_callbacks if "Grip" in repr(each)]
    assert list(viewer.mouse_double_click_callbacks) == double_clicks
    assert len(viewer.layers) == 2
    form.native.show()

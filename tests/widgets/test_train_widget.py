"""The Train widget: from boxes to examples, and from those to a model and its layers."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from outlined import STORED, cells, f1, model_for
from qtpy.QtWidgets import QFileDialog

import napari_edges as ne
from napari_edges.widgets.docks import train
from napari_edges.widgets.docks.train import Train

IMAGE, TRUTH = cells(2)


@pytest.fixture
def draw(wait):
    def draw(form, top, left, bottom, right, at=()):
        boxes = form.draw_box()
        wait(form)
        corners = [(top, left), (top, right), (bottom, right), (bottom, left)]
        boxes.add_rectangles(np.array([(*at, *each) for each in corners]))
        wait(form)
        return form._viewer.layers.selection.active

    return draw


@pytest.fixture
def lessons(monkeypatch, wait):
    """What a click on Train would learn from."""
    seen = []
    monkeypatch.setattr(train, "model_from", lambda frames, _: seen.append(frames) or model_for())

    def lessons(form):
        form.train.native.click()
        wait(form)
        return seen.pop()

    return lessons


def test_a_box_can_start_from_drawn_shapes(viewer, open_form, draw):
    image = viewer.add_image(np.stack([IMAGE, IMAGE]), scale=(1, 2, 2), axis_labels=("t", "y", "x"))
    square = np.array([(19, 19), (19, 61), (41, 61), (41, 19)])
    outlines = [np.insert(square + 50 * frame, 0, frame, axis=1) for frame in (0, 1)]
    shapes = viewer.add_shapes(outlines, shape_type="polygon")
    viewer.layers.selection.active = image
    form = open_form(Train)
    form.start.value = shapes
    examples = draw(form, 0, 0, 100, 100, at=(0,))
    expected = np.zeros(examples.data.shape, int)
    expected[0, 10:21, 10:31] = 1
    assert_array_equal(examples.data, expected)


def test_boxes_from_a_workspace_are_followed_by_an_open_form(viewer, open_form, draw, tmp_path):
    ne.apply(viewer, viewer.add_image(IMAGE), "watershed")
    viewer.layers.selection.active = viewer.layers[0]
    form = open_form(Train)
    draw(form, 0, 0, 40, 40)
    ne.save_workspace(viewer, path := tmp_path / "day.edges-workspace")
    viewer.layers.clear()
    ne.open_workspace(viewer, path)
    examples = draw(form, 80, 0, 150, 150)
    assert examples.mode == "paint"
    assert examples.data[90:].any()


@pytest.mark.usefixtures("brief_training")
def test_the_loop_from_objects_to_a_prediction_and_its_recipe(
    viewer, open_form, draw, wait, click, tmp_path
):
    image = viewer.add_image(IMAGE, name="cells", scale=(0.5, 0.5), units=("um", "um"))
    found = ne.apply(viewer, image, "watershed")
    viewer.layers.selection.active = image
    form = open_form(Train)
    assert (form.start.value, form.apply.enabled) == (found, False)
    examples = draw(form, -1, -1, 110, 160)
    assert (examples.name, examples.mode, found.visible) == ("examples on cells", "paint", False)
    assert_array_equal(examples.data[:110] > 0, found.data[:110] > 0)
    assert not examples.data[130:].any()
    assert examples.selected_label > examples.data.max()

    examples.data = TRUTH.copy()
    form.train.native.click()
    wait(form)
    assert "objects left out" in form.score.value
    assert (form.model.value.pixel_size, form.model.value.unit) == (0.5, "micrometer")
    assert f1(viewer.layers["preview: cells"].data, TRUTH) > 0.95
    click(form)
    result = viewer.layers["prediction: cells"]
    ne.Pipeline.from_layer(result).save(tmp_path / "a.edges.json")
    again = ne.Pipeline.load(tmp_path / "a.edges.json").run(IMAGE, spacing=500, unit="nm")
    assert_array_equal(again["predict"], result.data)


def test_a_new_result_is_offered_and_nothing_can_be_chosen_instead(viewer, open_form, draw):
    image = viewer.add_image(IMAGE)
    form = open_form(Train)
    assert ne.apply(viewer, image, "watershed") is form.start.value
    form.start.value = None
    assert not draw(form, 10, 10, 90, 90).data.any()


def test_a_later_box_starts_with_the_preview_and_keeps_what_was_corrected(viewer, open_form, draw):
    viewer.add_image(IMAGE)
    form = open_form(Train)
    form.model.value = STORED
    examples, predicted = draw(form, -1, -1, 60, 160), ne.predict(IMAGE, model_for())
    erased = examples.data == examples.data[40:60].max()
    examples.data[erased] = 0
    draw(form, 30, -1, 160, 160)
    assert f1(examples.data, predicted * ~erased) == 1
    examples.undo()
    assert not examples.data[80:].any()


def test_boxes_count_on_their_own_frame_and_on_every_image(viewer, open_form, draw, lessons):
    movie = np.stack([np.tile(IMAGE, (4, 4)) + n for n in range(3)])
    viewer.add_image(da.from_array(movie, 200), rotate=20, translate=(0, 5, 7))
    form = open_form(Train)
    draw(form, 9.5, 9.5, 29.5, 49.5, at=[1])
    draw(form, 19.5, 9.5, 39.5, 49.5, at=[1])
    examples = draw(form, 499.5, 499.5, 519.5, 519.5, at=[2])
    examples.data[2, 505, [502, 503, 510]] = 1
    form.image.value = viewer.add_image(IMAGE.T)
    draw(form, -5, -5, 9.5, 9.5)
    near, far, other = lessons(form)
    assert [each.known.sum() for each in (near, far, other)] == [30 * 40, 20 * 20, 10 * 10]
    for each, frame in [(near, movie[1]), (far, movie[2]), (other, IMAGE.T)]:
        assert_array_equal(each.read(each.box), [frame[each.box]])
    assert list(far.labels[far.labels > 0]) == [1, 1, 2]
    viewer.layers.remove(examples)
    assert len(lessons(form)) == 1


@pytest.mark.parametrize("kind", ["rgba", "layers", "cyx", "tcyx"])
def test_all_channels_are_read(viewer, open_form, draw, lessons, kind):
    channels, at = np.stack([IMAGE, IMAGE.T, -IMAGE]), []
    if kind == "rgba":
        viewer.add_image(np.dstack([*channels, IMAGE]), rgb=True)
    elif kind == "layers":
        others = viewer.add_image(channels, channel_axis=0)[:-1]
        channels = channels[[2, 0, 1]]
    else:
        viewer.add_image(channels if kind == "cyx" else channels[None], axis_labels=tuple(kind))
        at = [0, 1] * (kind == "tcyx")
    form = open_form(Train)
    if kind == "layers":
        form.image.value = viewer.layers[-1]
        form.channels.value = others
    draw(form, 10, 10, 50, 50, at).data[*at, 20, 30] = 4
    (frame,) = lessons(form)
    assert_array_equal(frame.read(frame.box), channels)
    assert np.argwhere(frame.labels).tolist() == [[20, 30]]


def test_examples_that_cannot_work_are_explained(viewer, open_form, draw, wait):
    viewer.add_image(IMAGE)
    form = open_form(Train)

    def said():
        form.train.native.click()
        wait(form)
        return form.status.value

    assert "click Draw a box" in said()
    examples = draw(form, 10, 10, 50, 50)
    examples.data[100:] = 1
    assert "Nothing is outlined" in said()
    examples.data[:] = 1
    assert "neither a background beside an object nor a border" in said()
    assert (form.model.value, form.train.enabled) == (None, True)


def test_a_model_is_opened_and_saved(viewer, open_form, monkeypatch, tmp_path, notifications):
    form, answers = open_form(Train), [__file__, str(STORED)]
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (answers.pop(0), ""))
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "a"), ""))
    form.model.open.native.click()
    assert "no model of napari-edges" in notifications[-1]
    form.model.open.native.click()
    form.model.save.native.click()
    assert (tmp_path / "a.edges-model").read_bytes() == STORED.read_bytes()

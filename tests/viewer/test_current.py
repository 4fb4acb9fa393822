"""A result is current or marked, whatever the user does while it is computed."""

from concurrent.futures import Future

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from skimage.data import coins

import napari_edges as ne
from napari_edges.core.axes import NO_OVERRIDES
from napari_edges.operators.catalog import OPERATORS
from napari_edges.viewer.graph.provenance import LINKS
from napari_edges.viewer.graph.transaction import Transaction
from napari_edges.viewer.graph.updater import Updater

COINS = coins()[20:90, 10:130]


class ByHand:
    """Stands for the window's thread. It computes and reports only when it is told to."""

    job = future = None

    def start(self, work, done):
        self.job, self.future = (work, done), None

    def cancel(self):
        self.job = None

    def advance(self):
        if self.job and self.future:
            (_, done), future, self.job = self.job, self.future, None
            done(future)
        elif self.job:
            self.future = Future()
            try:
                self.future.set_result(self.job[0]())
            except ValueError as error:
                self.future.set_exception(error)

    def press_cancel(self):
        self.future = Future()
        self.future.cancel()
        self.advance()

    def finish(self):
        while self.job:
            self.advance()


@pytest.fixture
def updater(viewer):
    updater = Updater.of(viewer, Transaction.updating)
    updater.background = ByHand()
    return updater


def begun(viewer, layer, name, **parameters):
    return Transaction.applying(viewer, layer, OPERATORS[name], parameters, NO_OVERRIDES).compute()


def erase_by_writing(labels):
    labels.data[labels.data == 1] = 0


CHANGES = {
    "fill": lambda labels: labels.fill(tuple(np.argwhere(labels.data == 1)[0]), 0),
    "write": erase_by_writing,
    "undo": lambda labels: labels.undo(),
    "scale": lambda labels: setattr(labels, "scale", (0.5, 0.5)),
    "affine": lambda labels: setattr(labels, "affine", np.diag([0.5, 0.5, 1])),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_during_a_first_apply_is_caught_up_with(viewer, change):
    labels = viewer.add_labels(ne.watershed(COINS))
    labels.paint((0, 0), 40)
    work = begun(viewer, labels, "measure")
    CHANGES[change](labels)
    (table,) = work.commit()
    size = 0.5 if change in ("scale", "affine") else 1
    assert_frame_equal(ne.exact(table), ne.measure(labels.data, spacing=size))


def test_a_region_that_is_drawn_during_a_first_apply_is_caught_up_with(viewer):
    image, region = viewer.add_image(COINS), viewer.add_shapes()
    work = begun(viewer, image, "edges", mask=region)
    region.add_rectangles(np.array([[-1, -1], [200, 200]]))
    assert_array_equal(work.commit()[0].data, ne.edges(COINS))


def test_a_stroke_during_an_update_is_not_lost(viewer, updater):
    labels = ne.apply(viewer, viewer.add_image(COINS), "watershed")
    updater.update_later({labels: {"min_size": 500}})
    updater.background.advance()
    with labels.block_history():  # The mouse is still down, so there is no event.
        labels.paint((0, 0), 40)
        updater.background.finish()
    assert labels.data[0, 0] == 40
    assert labels.metadata["napari_edges"]["parameters"]["min_size"] == 500


def test_saving_waits_for_an_update_or_says_that_it_failed(viewer, updater, tmp_path):
    image = viewer.add_image(COINS)
    soft = ne.apply(viewer, image, "smooth")
    image.data = COINS[::-1]
    assert_array_equal(ne.exact(soft), ne.smooth(COINS[::-1]))
    image.data = COINS
    updater.background.press_cancel()
    assert soft.metadata["napari_edges"]["out_of_date"]
    with pytest.warns(UserWarning, match="out of date"):
        ne.save(soft, tmp_path / "a.tif")


def test_a_result_that_is_added_again_catches_up(viewer):
    image = viewer.add_image(COINS)
    soft = ne.apply(viewer, image, "smooth")
    viewer.layers.remove(soft)
    image.data = COINS[::-1]
    viewer.add_layer(soft)
    assert_array_equal(soft.data, ne.smooth(COINS[::-1]))


def fresh(layer):
    """From the layers that it reads as they are now, by the plain function."""
    link = LINKS[layer]
    read = {key: link.reads[each.name].data for key, each in link.step.references.items()}
    function, spacing = link.step.operator.function, np.abs(link.first.scale)
    return function(link.first.data, **{**link.step.parameters, **read}, spacing=spacing)


@pytest.mark.parametrize("seed", range(4))
def test_after_random_actions_each_layer_is_current_or_marked(viewer, updater, seed):
    rng, thread, waiting = np.random.default_rng(seed), updater.background, []
    image = viewer.add_image(COINS.copy())
    region = viewer.add_labels(np.ones(COINS.shape, np.uint8))
    soft = ne.apply(viewer, image, "smooth")
    labels = ne.apply(viewer, soft, "watershed")
    region.brush_size, labels.brush_size, painted = 40, 5, []
    steps = [
        (soft, "edges", {"mask": region, "high": 5}),
        (soft, "edges", {}),
        (image, "laplacian", {}),
        (labels, "measure", {}),
        (labels, "measure", {"image": image}),
    ]

    def place():
        return tuple(rng.integers(COINS.shape))

    def move(name, value):
        for layer in (image, region):
            setattr(layer, name, value)

    def correct():
        painted.append((place(), 100 + len(painted)))
        labels.paint(*painted[-1])

    def begin():
        layer, name, parameters = steps[rng.integers(len(steps))]
        try:
            waiting.append(begun(viewer, layer, name, **parameters))
        except ValueError:
            assert not updater.is_current(layer)  # It has yet to move with the image.

    actions = [
        lambda: setattr(image, "data", np.roll(COINS, rng.integers(50), axis=1)),
        lambda: move("scale", 2.0 ** rng.integers(-2, 3, 2)),
        lambda: move("scale", image.scale * 2),
        lambda: move("translate", rng.integers(-9, 9, 2)),
        lambda: region.paint(place(), rng.integers(2)),
        region.undo,
        region.redo,
        correct,
        lambda: updater.update_later({soft: {"kernel": ne.Deriche(rng.uniform(1, 3))}}),
        lambda: thread.job and thread.press_cancel(),
        *[begin, lambda: waiting and waiting.pop(0).commit()] * 2,
        *[thread.advance] * 8,
    ]
    checked = 0
    for turn in range(1, 61):
        actions[rng.integers(len(actions))]()
        if turn % 10 == 0:
            thread.finish()
        for layer in viewer.layers if not updater.busy else ():
            if layer not in LINKS or layer.metadata["napari_edges"]["out_of_date"]:
                continue
            checked += 1
            assert_allclose(layer.scale, LINKS[layer].first.scale)
            assert_allclose(layer.translate, LINKS[layer].first.translate)
            if hasattr(expected := fresh(layer), "columns"):
                assert_frame_equal(ne.exact(layer), expected)
            elif layer is not labels or not painted:
                assert_array_equal(layer.data, expected)
        assert all(labels.data[where] >= number for where, number in painted)
    assert checked

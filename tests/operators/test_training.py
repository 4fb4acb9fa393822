"""`train` and `predict`, on drawn objects whose true outlines are known, and on real ones."""

import json
import pickle
from concurrent.futures import CancelledError

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from outlined import STORED, cells, f1, model_for
from reference import noise, shared_drawings
from scipy import ndimage

import napari_edges as ne
from napari_edges.core import progress
from napari_edges.lazy import tiling

IMAGE, TRUTH = cells(2)


@pytest.fixture(scope="module")
def model():
    return ne.train(*cells(0), spacing=0.5)


def test_touching_objects_are_learned_apart(model):
    found = ne.predict(IMAGE, model)
    assert ndimage.label(TRUTH)[1] < 0.9 * TRUTH.max()
    assert f1(found, TRUTH) > 0.95
    assert (found.dtype, list(np.unique(found))) == (np.int32, list(range(found.max() + 1)))
    assert (model.channels, model.pixel_size, model.is_plain) == (1, 0.5, False)
    assert model.score > 0.85


def test_a_half_is_the_best_threshold_for_both_probabilities(model):
    changes = ndimage.morphological_gradient(
        TRUTH, footprint=ndimage.generate_binary_structure(2, 1)
    )
    for output, truth in [("inside", TRUTH > 0), ("boundaries", changes > 0)]:
        found = ne.predict(IMAGE, model, output=output)
        assert (found.dtype, found.min() >= 0, found.max() <= 1) == (np.float32, True, True)
        marks = found > np.linspace(0.1, 0.9, 9)[:, None, None]
        scores = 2 * (marks & truth).sum(axis=(1, 2)) / (marks.sum(axis=(1, 2)) + truth.sum())
        assert scores[4] > max(scores.max() - 0.01, 0.85)


def test_sensitivity_multiplies_the_odds(model):
    usual, keen = (ne.predict(IMAGE, model, output="inside", sensitivity=s) for s in (1, 3))
    np.testing.assert_allclose(keen, 3 * usual / (1 + 2 * usual), atol=1e-6)
    found = [ne.predict(IMAGE, model, sensitivity=each) for each in (0.2, 1, 5)]
    assert np.count_nonzero(found[0]) < np.count_nonzero(found[1]) < np.count_nonzero(found[2])
    assert min(f1(each, TRUTH) for each in found) > 0.85


@pytest.mark.parametrize(("gain", "offset"), [(1e-30, 0), (3000, 500), (1e300, -1e300)])
def test_gain_and_offset_do_not_matter(model, gain, offset):
    found = ne.predict(np.float64(IMAGE) * gain + offset, model, output="inside")
    np.testing.assert_allclose(found, ne.predict(IMAGE, model, output="inside"), atol=1e-3)


@pytest.mark.parametrize("zoom", [0.5, 3, (1, 2.5)])
def test_a_model_adapts_to_another_pixel_size(model, zoom):
    image, truth = cells(2, zoom=zoom)
    assert f1(ne.predict(image, model, spacing=np.divide(0.5, zoom)), truth) > 0.9


def test_a_pixel_size_in_another_unit_is_an_error(model):
    with pytest.raises(ValueError, match=r"pixel size is 500 and the model's 0\.5.*same unit"):
        ne.predict(IMAGE, model, spacing=500)


def test_noise_and_blank_frames_stay_empty_and_holes_stay_missing(model):
    holed = IMAGE.copy()
    holed[50:60, 70:90] = np.nan
    frames = [noise(160, 160), np.zeros((160, 160)), np.full((160, 160), np.nan), holed]
    found = ne.predict(frames, model, axes=(1, 2))
    assert not found[:3].any()
    assert f1(found[3], TRUTH * np.isfinite(holed)) > 0.9
    assert not found[3, 50:60, 70:90].any()
    inside = ne.predict(frames, model, output="inside", axes=(1, 2))
    assert_array_equal(np.isnan(inside), np.isnan(frames))


@pytest.mark.usefixtures("brief_training")
def test_training_repeats_on_any_number_of_threads_and_ignores_all_outside_the_mask():
    (image, labels), mask = cells(0, (70, 70)), np.arange(70) < 50
    with ne.max_threads(1):
        first = ne.train(image, labels, masks=mask)
    assert first == ne.train([image], [np.where(mask, labels, 999)], masks=[mask])
    assert first.score is None


@pytest.mark.usefixtures("brief_training")
def test_one_number_is_a_plain_foreground_and_color_can_be_all_that_tells_it():
    def threads(seed):
        red, green = (
            abs(ndimage.gaussian_filter(noise(150, 150, seed=seed + n), 8)) < 0.006 for n in (0, 1)
        )
        return np.dstack([red, green & ~red, red | green]) + 0.2 * noise(
            150, 150, 3, seed=seed
        ), red

    image, red = threads(0)
    model = ne.train(image, 255 * red, channel_axis=-1)
    image, red = threads(5)
    found = ne.predict(image, model, channel_axis=-1)
    assert model.is_plain
    assert 2 * (red & (found > 0)).sum() / (red.sum() + (found > 0).sum()) > 0.9
    assert_array_equal(found, ndimage.label(found)[0])
    with pytest.raises(ValueError, match="trained on 3 channels, and the image has 1 channel"):
        ne.predict(image[..., 0], model)


def test_the_score_is_low_for_outlines_that_have_nothing_to_do_with_the_image():
    """A fit can still learn them by heart, so only outlines that it has not seen can tell."""
    assert ne.train(ndimage.gaussian_filter(noise(160, 160), 2), TRUTH).score < 0.3


def test_training_reports_its_progress_and_can_be_canceled():
    class Impatient(progress.Monitor):
        def _add(self, share):
            super()._add(share)
            if self.fraction > 0.1:
                self.cancel()

    with progress.watching(monitor := Impatient()), pytest.raises(CancelledError):
        ne.train(IMAGE, TRUTH)
    assert 0.1 < monitor.fraction < 0.3


@pytest.mark.parametrize(
    ("images", "labels", "options", "message"),
    [
        (IMAGE, 0 * TRUTH, {}, "nothing is outlined"),
        (IMAGE, TRUTH, {"masks": TRUTH == 0}, "nothing is outlined"),
        (IMAGE, 0 * TRUTH + 7, {}, "neither a background beside an object nor a border"),
        (IMAGE, TRUTH > 0, {"masks": TRUTH}, "neither a background"),
        (IMAGE, TRUTH, {"masks": 0 * TRUTH}, "masks leave nothing"),
        (IMAGE, TRUTH, {"masks": TRUTH[1:]}, "masks has shape"),
        (IMAGE, TRUTH[1:], {}, r"labels have shape \(159, 160\)"),
        (IMAGE, IMAGE, {}, "not all whole numbers"),
        (IMAGE, TRUTH - 1, {}, "not all whole numbers from 0"),
        (0 * IMAGE, TRUTH, {}, "is blank, but has outlines"),
        ([], [], {}, "list of images is empty"),
        ([IMAGE, IMAGE], [TRUTH], {}, "list of 2, but labels is a list of 1"),
        (np.stack([IMAGE] * 5), np.stack([TRUTH] * 5), {}, "needs 2 filtered axes"),
        ([IMAGE[None], [IMAGE, IMAGE]], [TRUTH] * 2, {"channel_axis": 0}, "image 1 has 2 channels"),
    ],
)
def test_examples_that_cannot_work_are_refused_with_the_cause(images, labels, options, message):
    with pytest.raises(ne.InputError, match=message):
        ne.train(images, labels, **options)


@pytest.mark.parametrize("spacing", [None, 0.4])
def test_blocks_give_what_the_whole_frame_does(model, monkeypatch, spacing):
    """The light falls off, so that a block's own levels would differ from the frame's."""
    image = np.tile(IMAGE, (1, 10))[:100] * np.linspace(1, 0.5, 1600, dtype="f4")
    for name in ("BLOCK_SIDES", "_LONGEST_SIDES"):
        monkeypatch.setitem(getattr(tiling, name), 2, 64)
    for output in ("objects", "boundaries"):
        lazy = ne.predict(da.from_array(image, 50), model, output=output, spacing=spacing)
        assert lazy.npartitions > 1
        whole = ne.predict(image, model, output=output, spacing=spacing)
        np.testing.assert_allclose(lazy.compute(), whole, atol=1e-3)


def test_a_saved_model_is_small_and_the_same(model, tmp_path):
    model.save(path := tmp_path / "cells.edges-model")
    assert path.stat().st_size < 2**20
    assert ne.Model.load(path) == model == pickle.loads(pickle.dumps(model))
    assert_array_equal(ne.predict(IMAGE, path), ne.predict(IMAGE, model))


def edited(**changes):
    return json.dumps(json.loads(STORED.read_bytes()) | changes).encode()


FIRST, *LATER = json.loads(STORED.read_bytes())["nets"]
DAMAGED = {
    "is no model": [b"", pickle.dumps({"a": 1}), edited() + b" " * 2**22],
    "cut short": [STORED.read_bytes()[:5000]],
    "install a newer": [edited(format=2)],
    "do not fit together": [edited(nets=LATER), edited(nets=[[FIRST[0][1:], *FIRST[1:]]])],
    "ordinary numbers": [edited(mixing=each) for each in ([[np.nan]], [["1"]], [[1e30]], [])],
    "too many or too few": [edited(nets=[]), edited(sigmas=[3, 2, 1])],
    "is damaged": [
        edited(sigmas=[1e9] * 5),
        edited(pixel_size=0),
        edited(channel_names=["a", "b"]),
        edited(score=3),
        edited(nets=[None]),
        b'["napari-edges model"]',
        b'{"kind": "napari-edges model", "format": 1}',
    ],
}


@pytest.mark.parametrize("message", DAMAGED)
def test_a_damaged_model_is_refused_with_the_cause(message, tmp_path):
    for content in DAMAGED[message]:
        (tmp_path / "a.edges-model").write_bytes(content)
        with pytest.raises(ne.InputError, match=f"cannot read a.edges-model: .*{message}"):
            ne.Model.load(tmp_path / "a.edges-model")


def test_a_model_can_be_told_of_its_examples():
    told = model_for().replace(pixel_size=2, unit="um", channel_names=["DAPI"])
    assert (told.pixel_size, told.unit, told.channel_names) == (2, "um", ("DAPI",))
    assert_array_equal(ne.predict(IMAGE, told, spacing=2), ne.predict(IMAGE, model_for()))
    with pytest.raises(TypeError, match="not 'score'"):
        told.replace(score=1)


@pytest.mark.parametrize(("name", "forest"), [("nuclei-he", 0.68), ("em-membranes", 0.69)])
def test_real_outlines_teach_more_than_they_do_a_random_forest(name, forest):
    drawn = shared_drawings()
    cases, shown = drawn.load(name), drawn.SETS[name]["examples"]
    images, labels, masks = map(list, zip(*drawn.examples(name), strict=True))
    color = {"channel_axis": cases[0].channel_axis}
    model = ne.train(images, labels, masks=masks, **color)
    others = [case for number, case in enumerate(cases) if number not in shown]
    scores = [drawn.objects_f1(ne.predict(x.image, model, **color), x) for x in others]
    assert np.mean(scores) > forest + 0.05

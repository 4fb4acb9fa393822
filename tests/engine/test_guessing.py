"""A guess at the low threshold saves time, and never changes the edges."""

import numpy as np
import pytest
from reference import METHODS, noise
from skimage import data

import napari_edges as ne
from napari_edges.engine import driver, slabs
from napari_edges.engine.edges import scan, survey
from napari_edges.engine.edges.candidates import Detector


@pytest.fixture
def guesses(monkeypatch):
    """The guesses that are made, followed by "again" if the image is then filtered again."""
    made, guess, trace = [], survey.guessed_low, Detector.trace

    def guessed_low(magnitudes):
        made.append(guess(magnitudes))
        return made[-1]

    def again(*arguments):
        made.append("again")
        return trace(*arguments)

    monkeypatch.setattr(survey, "guessed_low", guessed_low)
    monkeypatch.setattr(Detector, "trace", again)
    return made


def in_steps(image, **options):
    """The edges, from a strength image that leaves nothing out, and the low threshold."""
    low, high = ne.thresholds(image, **options)
    return ne.hysteresis(ne.edge_strength(image, **options), low, high), low


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("slab_size", [slabs.SLAB_SIZE, 2**14])
def test_a_photograph_is_guessed_well(guesses, monkeypatch, slab_size, method):
    monkeypatch.setattr(slabs, "SLAB_SIZE", slab_size)
    expected, low = in_steps(data.camera(), method=method)
    guesses.clear()
    with ne.max_threads(1):
        assert np.array_equal(ne.edges(data.camera(), method=method), expected)
    (guess,) = guesses
    assert low / 4 < guess < low


def test_a_guess_from_unusually_busy_slabs_is_dropped(guesses, monkeypatch):
    monkeypatch.setattr(slabs, "SLAB_SIZE", 2**14)
    image = data.camera().astype("f4")
    # Of sixteen slabs, these are visited first.
    for slab in sorted(range(16), key=lambda n: (n + 0.5) * driver._GOLDEN_RATIO % 1)[:3]:
        image[32 * slab : 32 * (slab + 1)] += 1000 * noise(32, 512)
    expected, low = in_steps(image)
    guesses.clear()
    with ne.max_threads(1):
        assert np.array_equal(ne.edges(image), expected)
    assert guesses[0] > 2 * low
    assert guesses[1:] == ["again"]


def test_a_guess_from_a_misleading_glimpse_is_dropped(guesses, monkeypatch):
    expected, low = in_steps(data.camera())
    guesses.clear()
    monkeypatch.setattr(scan.Scanner, "glimpse", lambda _: np.full(9, 20 * low))
    assert np.array_equal(ne.edges(data.camera()), expected)
    assert guesses[1:] == ["again"]


def test_a_drawing_has_its_threshold_whatever_is_guessed(monkeypatch):
    drawing = np.zeros((300, 300), "f4")
    drawing[2, 2] = 9  # Between the points of the lattice.
    strongest = ne.edge_strength(drawing).max()
    monkeypatch.setattr(survey, "guessed_low", lambda _: 2 * strongest)
    assert ne.thresholds(drawing)[1] == pytest.approx(strongest / 20, 1e-3)

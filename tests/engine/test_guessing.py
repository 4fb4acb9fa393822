"""A guess at the low threshold saves time, and never changes the edges."""

import numpy as np
import pytest
from reference import METHODS, noise
from skimage import data

import napari_edges as ne
from napari_edges.engine import driver, slabs
from napari_edges.engine.edges import scan, survey


@pytest.fixture
def guesses(monkeypatch):
    """The guesses that are made."""
    made, guess = [], survey.guessed_low

    def guessed_low(*arguments):
        made.append(guess(*arguments))
        return made[-1]

    monkeypatch.setattr(survey, "guessed_low", guessed_low)
    return made


@pytest.fixture
def scans(monkeypatch):
    """For each scan of a slab, its first row and the weakest strength that is listed."""
    made, candidates = [], scan.Scanner.candidates

    def noting(self, weakest, samples):
        made.append((self.slab.cut.rows.start, weakest))
        return candidates(self, weakest, samples)

    monkeypatch.setattr(scan.Scanner, "candidates", noting)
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
    assert low / 4 < guesses[-1] < low


def test_a_guess_from_unusually_busy_slabs_is_dropped(scans, monkeypatch):
    monkeypatch.setattr(slabs, "SLAB_SIZE", 2**14)
    image = data.camera().astype("f4")
    # Of sixteen slabs, these are visited first.
    for slab in sorted(range(16), key=lambda n: (n + 0.5) * driver._GOLDEN_RATIO % 1)[:3]:
        image[32 * slab : 32 * (slab + 1)] += 1000 * noise(32, 512)
    expected, low = in_steps(image)
    scans.clear()
    with ne.max_threads(1):
        assert np.array_equal(ne.edges(image), expected)
    (row, guess), again = scans[0], dict(scans[16:])
    assert guess > 2 * low
    assert again[row] == pytest.approx(low)


@pytest.mark.parametrize(("slab_size", "count"), [(slabs.SLAB_SIZE, 1), (2**14, 16)])
def test_a_misleading_glimpse_costs_only_its_own_slab(scans, monkeypatch, slab_size, count):
    monkeypatch.setattr(slabs, "SLAB_SIZE", slab_size)
    image = np.tile(data.camera()[160:192], (16, 1))
    expected, low = in_steps(image)
    scans.clear()
    monkeypatch.setattr(scan.Scanner, "glimpse", lambda _: np.full(9, 20 * low))
    with ne.max_threads(1):
        assert np.array_equal(ne.edges(image), expected)
    assert [row for row, _ in scans[count:]] == [scans[0][0]]


def test_a_drawing_has_its_threshold_whatever_is_guessed(monkeypatch):
    drawing = np.zeros((300, 300), "f4")
    drawing[2, 2] = 9  # Between the points of the lattice.
    strongest = ne.edge_strength(drawing).max()
    monkeypatch.setattr(survey, "guessed_low", lambda *_: 2 * strongest)
    assert ne.thresholds(drawing)[1] == pytest.approx(strongest / 20, 1e-3)

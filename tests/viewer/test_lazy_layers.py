import dask.array as da
import numpy as np
import pytest
from napari.components import ViewerModel
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import napari_edges as ne

COINS = data.coins()
LARGE = np.tile(COINS, (7, 6))[:2100, :2200]
approximate = pytest.mark.filterwarnings("ignore:The view is approximate")


class Level:
    """A stored level of any size, which notes the chunks that are read."""

    chunks, dtype, ndim = (256, 256), COINS.dtype, 2

    def __init__(self, side):
        self.shape, self.size, self.read = (side, side), side**2, set()

    def __array__(self, dtype=None, copy=None):
        return self[:, :]

    def __getitem__(self, box):
        rows, columns = (np.arange(self.shape[0])[part] for part in box)
        self.read |= {(r, c) for r in set(rows // 256) for c in set(columns // 256)}
        return COINS[np.ix_(rows % 303, columns % 384)]


@pytest.fixture
def viewer():
    return ViewerModel()


@pytest.fixture
def slide(viewer):
    levels = [Level(2**n) for n in range(16, 8, -1)]
    return viewer.add_image(levels, multiscale=True, contrast_limits=(0, 255)), levels


@approximate
@pytest.mark.parametrize(
    ("operator", "given", "sampled"),
    [("gradient_magnitude", {}, 0), ("edges", {"high": 9}, 0), ("edges", {}, 16)],
)
def test_only_the_chunks_in_view_are_read(viewer, slide, operator, given, sampled):
    layer, levels = slide
    result = ne.apply(viewer, layer, operator, **given)
    assert result.data.shapes == layer.data.shapes
    assert not any(level.read for level in levels[:-1])
    assert np.asarray(result.data[0][2048:2560, 4096:4608]).any()
    around = {(row, column) for row in range(7, 11) for column in range(15, 19)}
    assert len(levels[0].read - around) == sampled
    assert not any(level.read for level in levels[1:-1])


@approximate
def test_a_region_is_laid_on_tile_by_tile(viewer, slide):
    region = viewer.add_shapes([[[100, 100], [300, 40_000]]], shape_type="rectangle")
    found = np.asarray(ne.apply(viewer, slide[0], "edges", high=9, mask=region).data[0][:512, :512])
    assert found[100:301, 100:].sum() == found.sum() > 0


@pytest.mark.parametrize(
    ("operator", "more"), [("watershed", {"seeds": [(1, 2)]}), ("contours", {})]
)
def test_a_plane_that_cannot_fit_is_refused_unread(viewer, operator, more):
    levels = [Level(2**20), Level(256)]
    layer = viewer.add_image(levels, multiscale=True, contrast_limits=(0, 255))
    with pytest.raises(MemoryError, match="GiB"):
        ne.apply(viewer, layer, operator, **more)
    assert not levels[0].read


def test_each_level_has_the_same_physical_scale(viewer):
    wave = np.sin(np.arange(512) / 16) * np.ones((64, 1))
    layer = viewer.add_image([wave, wave[::2, ::2], wave[::4, ::4]], scale=(0.5, 0.5))
    result = ne.apply(viewer, layer, "gradient_magnitude", kernel=ne.Gaussian(12))
    for sigma in (12, 16):
        slope = np.exp(-((sigma / 16) ** 2) / 2) / 8
        for level in ne.update(result, sigma=sigma).data:
            side = level.shape[1]
            assert float(level[:, side // 4 : -side // 4].max()) == pytest.approx(slope, rel=0.03)


def test_a_large_plane_is_a_pyramid_that_owns_up_and_has_an_exact_result(viewer):
    sharp = ne.apply(viewer, viewer.add_image(da.from_array(LARGE, 700)), "shock", iterations=1)
    with pytest.warns(UserWarning, match="thresholds come from a sample.*ne.save"):
        result = ne.apply(viewer, sharp, "edges", kernel="sobel")
    assert result.data.shapes == ((2100, 2200), (1050, 1100))
    assert "approximate" in result.metadata["napari_edges"]["notice"]
    expected = ne.edges(ne.shock(LARGE, iterations=1), "sobel")
    assert_array_equal(ne.exact(result), expected)
    assert (np.asarray(result.data[0]) != expected).sum() < 0.2 * expected.sum()


def test_a_lazy_movie_gives_lazy_and_exact_layers(viewer):
    movie = np.stack([COINS, COINS[::-1] // 2])
    layer = viewer.add_image(da.from_array(movie, (1, 100, 100)), axis_labels=("t", "y", "x"))
    eager = viewer.add_image(movie, axis_labels=("t", "y", "x"))
    for operator in ("edges", "gradient", "watershed", "threshold", "remove_background"):
        result = ne.apply(viewer, layer, operator)
        assert isinstance(result.data, da.Array)
        assert_allclose(result.data, ne.apply(viewer, eager, operator).data, atol=1e-2)
    seeds = viewer.add_points([[50, 50], [5, 5]])
    flooded = [ne.apply(viewer, each, "watershed", seeds=seeds).data for each in (layer, eager)]
    assert_array_equal(*flooded)


def test_colors_and_joined_channels_stay_lazy(viewer):
    colors = np.dstack([data.astronaut()[:90, :80], np.full((90, 80), 200, np.uint8)])
    lazy, eager = viewer.add_image(da.from_array(colors, 40)), viewer.add_image(colors)
    for operator in ("smooth", "edges", "laplacian"):
        result = ne.apply(viewer, lazy, operator)
        assert_allclose(result.data.compute(), ne.apply(viewer, eager, operator).data, atol=1e-2)
    channels = viewer.add_image(da.from_array(colors[..., :3], 40), channel_axis=-1)
    expected = ne.edges(colors[..., :3], channel_axis=-1)
    assert_array_equal(ne.apply(viewer, channels, "edges").data.compute(), expected)


def test_a_background_layer_serves_every_level(viewer):
    layer = viewer.add_image([COINS, COINS[::3, ::3]])
    light = viewer.add_image(np.full(COINS.shape, 7.0))
    result = ne.apply(viewer, layer, "remove_background", background=light)
    for found, level in zip(result.data, layer.data, strict=True):
        assert_allclose(found, ne.remove_background(level, background=np.full(level.shape, 7.0)))


@pytest.mark.parametrize("name", ["edges.tif", "edges.zarr"])
def test_saving_writes_the_exact_result(viewer, tmp_path, name):
    layer = viewer.add_image([COINS, COINS[::2, ::2]], scale=(2, 2), units=("um", "um"))
    ne.save(ne.apply(viewer, layer, "edges"), tmp_path / name)
    saved = ne.io.read(tmp_path / name)
    assert_array_equal(saved.data, 255 * ne.edges(COINS, spacing=2))
    assert (saved.spacing, saved.unit) == ({"Y": 2, "X": 2}, "um")

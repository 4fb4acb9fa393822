"""Lazy results against those in memory."""

import os

import dask
import dask.array as da
import numpy as np
import pandas
import pytest
import zarr
from cases import ON_ARRAYS
from outlined import model_if_needed
from reference import METHODS, MODES, assert_close, distance_from, noise
from skimage import data

import napari_edges as ne
from napari_edges.operators.catalog import OPERATORS
from napari_edges.results import types

pytestmark = pytest.mark.usefixtures("small_blocks")

PHOTO = data.camera()[60:290, 130:331]
NEEDED = {"direction": (1, 2), "weights": [[1, 2, 0, -1], [3, 1, 5, 2]], "level": 100}


def stored(image, chunks=13):
    return zarr.array(image, chunks=(chunks,) * image.ndim)


def chunked(image):
    """With chunks of many sizes, some thinner than any halo."""
    sizes = [np.diff(np.unique(np.minimum([0, 1, 3, 20, 21, 90, 150, n], n))) for n in image.shape]
    return da.from_array(image, chunks=tuple(tuple(each.tolist()) for each in sizes), asarray=False)


def refuse(*_, **__):
    raise AssertionError("something was computed")


def lazily(function, *arguments, **options):
    with dask.config.set(scheduler=refuse):
        result = function(*arguments, **options)
    assert isinstance(result, da.Array)
    computed = result.compute()
    assert (computed.shape, computed.dtype) == (result.shape, result.dtype)
    return computed


@pytest.mark.parametrize("kind", [stored, chunked])
@pytest.mark.parametrize("name", [name for name, each in ON_ARRAYS.items() if each.result.is_image])
def test_every_operator_on_a_color_movie(name, kind):
    operator = OPERATORS[name]
    movie = np.stack([data.astronaut()[50:110, 180:235], data.coffee()[50:110, 65:120]], axis=1)
    options = {key: NEEDED[key] for key in NEEDED.keys() & operator.parameters}
    options |= {"axes": (0, 2), "channel_axis": 3, "spacing": (2, 3)}
    options |= model_if_needed(operator, 3)
    options |= (
        {"kernel": ne.RotationAveraged(2)}
        if operator.order and "kernel" in operator.parameters
        else {}
    )
    if name == "hysteresis":
        options = {"low": 100, "high": 200, "axes": (0, 2)}
    arrays = [ne.edges(movie, axes=(0, 2), channel_axis=3), movie] if name == "regions" else [movie]
    arrays = [movie[..., 0] // 100, movie] if name == "snap" else arrays
    result, expected = (
        lazily(operator.function, *map(kind, arrays), **options),
        operator.function(*arrays, **options),
    )
    if name in ("smooth", "remove_background", "srgb_to_lab"):
        assert_close(result, expected, 1e-5)
    else:
        np.testing.assert_array_equal(result, expected)
    assert operator.result is types.LABELS or result.any()


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("dtype", "share"), [("f8", 1e-9), ("u1", 2e-5)])
def test_recursive_kernels_in_every_mode(mode, dtype, share):
    image = np.tile(PHOTO, (2, 2)).astype(dtype)
    for kernel in [ne.Deriche(1), ne.ShenCastan(0.7)]:
        result = lazily(ne.hessian, chunked(image), kernel, mode=mode)
        assert_close(result, ne.hessian(image, kernel, mode=mode), share)


@pytest.mark.parametrize("masked", [False, True])
def test_holes_across_blocks(masked):
    holes = distance_from((50, 60), PHOTO.shape) < 25
    image = np.ma.masked_array(PHOTO, holes) if masked else np.where(holes, np.nan, PHOTO)
    for function in [lambda a: ne.gradient(a, ne.Gaussian(1)), lambda a: ne.shock(a, iterations=2)]:
        np.testing.assert_array_equal(lazily(function, chunked(image)), function(image))


@pytest.mark.parametrize("mode", ["nearest", "wrap", "constant"])
@pytest.mark.parametrize("method", METHODS)
def test_edges_have_no_seams(method, mode):
    options = {"kernel": ne.Deriche(1), "method": method, "mode": mode}
    expected = ne.edges(PHOTO, **options)
    assert ne.thresholds(stored(PHOTO), **options) == pytest.approx(ne.thresholds(PHOTO, **options))
    assert (lazily(ne.edges, chunked(PHOTO), **options) != expected).sum() <= expected.sum() / 1000


@pytest.mark.parametrize("scope", ["image", "stack"])
@pytest.mark.parametrize("lazy_mask", [False, True])
def test_edges_of_a_movie_within_a_region(scope, lazy_mask):
    drawing = np.pad(np.full((1, 1), 9), [(70, 29), (33, 56)])
    movie = np.stack([PHOTO[:100, :90], 0 * drawing, drawing, PHOTO[100:200, :90] // 3])
    mask = np.stack([distance_from((60, 40), (100, 90)) < radius for radius in (30, 0, 99, 45)])
    options = {"kernel": "sobel", "axes": (1, 2), "threshold_scope": scope}
    given = chunked(mask) if lazy_mask else mask
    np.testing.assert_array_equal(
        ne.thresholds(stored(movie), mask=given, **options),
        ne.thresholds(movie, mask=mask, **options),
    )
    np.testing.assert_array_equal(
        lazily(ne.edges, chunked(movie), mask=given, **options),
        ne.edges(movie, mask=mask, **options),
    )


@pytest.mark.parametrize(("shape", "low"), [((400,), 0), ((90, 101), 0.25), ((30, 25, 20), 1.2)])
def test_hysteresis_joins_blocks(shape, low):
    strength, high = noise(*shape), np.linspace(2.5, 3.5, shape[-1])
    np.testing.assert_array_equal(
        lazily(ne.hysteresis, chunked(strength), low, high), ne.hysteresis(strength, low, high)
    )


def test_a_weak_line_through_many_blocks_is_kept_by_one_strong_pixel():
    snake = np.zeros((97, 96))
    snake[::2] = snake[1::4, -1] = snake[3::4, 0] = 1
    diagonal = np.eye(96)
    for image in [snake, diagonal, diagonal[::-1]]:
        assert not lazily(ne.hysteresis, stored(image), 0.5, 1.5).any()
        image = image.copy()
        image[*np.argwhere(image)[-1]] = 2
        np.testing.assert_array_equal(lazily(ne.hysteresis, stored(image), 0.5, 1.5), image > 0)


@pytest.mark.parametrize("kind", [stored, chunked])
def test_a_pipeline_stays_lazy(kind):
    pipeline = (
        ne.Pipeline()
        .add("sharp", "shock", iterations=2)
        .add("slopes", "gradient", input="sharp", kernel="mdif")
    )
    pipeline.add("more", "correlate", input="slopes", weights="box")
    pipeline.add("outline", "edges", input=["image", "sharp"], kernel="sobel")
    with dask.config.set(scheduler=refuse):
        results = pipeline.run(kind(PHOTO[:70, 40:100]))
    for name, expected in pipeline.run(PHOTO[:70, 40:100]).items():
        np.testing.assert_array_equal(results[name].compute(), expected)


def test_a_corner_of_a_chain_reads_only_the_pixels_near_it(monkeypatch):
    boxes, read = [], zarr.Array.__getitem__
    image = da.from_zarr(zarr.zeros((1600, 1600), chunks=(16, 16), dtype="u1"))
    monkeypatch.setattr(zarr.Array, "__getitem__", lambda a, box: boxes.append(box) or read(a, box))
    result = ne.gradient_magnitude(ne.shock(image, iterations=1), "sobel")
    assert not boxes
    result[:16, :16].compute()
    # Twice the mask's reach, since a float could be missing, and the shock's 2.
    assert boxes == [(slice(0, 20), slice(0, 20))]


def test_measurements_equal_those_in_memory():
    movie = np.stack([data.coins()[:99, :150], data.coins()[90:189, :150]])
    options = {"kernel": ne.Gaussian(1), "axes": (1, 2)}
    for field in ("positions", "normals", "strengths"):
        found, expected = (
            getattr(ne.edge_points(a, **options), field) for a in (chunked(movie), movie)
        )
        np.testing.assert_allclose(found, expected, atol=1e-9)
    tables = [
        lambda a: ne.contours(a, threshold_scope="stack", **options).table(),
        lambda a: ne.caliper(a, (50, 10), (55, 140), **options).table(),
        lambda a: ne.measure(
            ne.watershed(a, seeds=[(0, 52, 45), (1, 35, 45)], **options), a, axes=(1, 2)
        ),
    ]
    for table in tables:
        assert len(table(movie)) > 1
        pandas.testing.assert_frame_equal(table(stored(movie)), table(movie))


def test_refusals_come_at_once():
    huge = da.zeros((10**6, 10**6), dtype="u2", chunks=10**5)
    for function in [ne.contours, ne.regions, lambda image: ne.watershed(image, seeds=[(1, 2)])]:
        with pytest.raises(MemoryError, match=r"must hold a part of shape.*crop"):
            function(huge)
    with pytest.raises(ValueError, match="is above high"):
        ne.edges(chunked(PHOTO), low=2, high=1)
    with pytest.raises(ValueError, match=r"mask has shape \(3, 3\)"):
        ne.edges(chunked(PHOTO), mask=np.ones((3, 3)))
    with pytest.raises(TypeError, match="complex"):
        ne.smooth(chunked(PHOTO * 1j))


def test_on_a_cluster_that_loses_a_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    photo = PHOTO[:100, :100]
    expected, marker = ne.edges(photo, "sobel"), tmp_path / "killed"
    zarr.create_array(tmp_path / "photo.zarr", data=photo, chunks=(32, 32))

    def die_once(block, block_id=None):
        if block_id == (3, 3) and not marker.exists():
            marker.write_text(str(os.getpid()))
            os._exit(1)
        return block

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster):
        source = da.from_zarr(tmp_path / "photo.zarr")
        np.testing.assert_array_equal(ne.edges(source, "sobel").compute(), expected)
        result = ne.edges(source.map_blocks(die_once, meta=PHOTO[:0]), "sobel")
        np.testing.assert_array_equal(result.compute(), expected)
    assert int(marker.read_text()) != os.getpid()


def test_a_chain_can_be_longer_than_a_recursion():
    result = stored(PHOTO[:9, :9])
    for _ in range(400):
        result = ne.remove_background(result, background=-1)
    np.testing.assert_array_equal(result.compute(), PHOTO[:9, :9] + 400.0)

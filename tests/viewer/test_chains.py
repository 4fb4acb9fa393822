"""Layers that remember their steps."""

import gc

import numpy as np
import pytest
from napari.components import ViewerModel
from reference import noise
from skimage import data

import napari_edges as ne

COINS = data.coins()[:90, :120]


@pytest.fixture
def chain(viewer):
    """coins → soft → outline, and coins → slope."""
    coins = viewer.add_image(COINS, name="coins")
    soft = ne.apply(viewer, coins, "smooth")
    return coins, soft, ne.apply(viewer, soft, "edges"), ne.apply(viewer, coins, "laplacian")


def replayed(layer, tmp_path):
    ne.Pipeline.from_layer(layer).save(tmp_path / "a.edges.json")
    return ne.Pipeline.load(tmp_path / "a.edges.json")


def test_an_update_reaches_the_layers_downstream_and_no_others(viewer, chain):
    _, soft, outline, slope = chain
    untouched, outline.name = slope.data, "mine"
    assert ne.update(soft, sigma=3) is soft
    assert np.array_equal(soft.data, ne.smooth(COINS, ne.Deriche(3)))
    assert np.array_equal(outline.data, ne.edges(soft.data))
    assert slope.data is untouched
    assert list(viewer.layers) == list(chain)
    assert (soft.name, outline.name) == ("smoothed: coins", "mine")
    ne.update(soft, alpha=1.5)
    assert np.array_equal(soft.data, ne.smooth(COINS, ne.Deriche(1)))


def test_results_follow_the_source(chain):
    coins, _, outline, slope = chain
    coins.data = COINS[::-1, :50] * 100.0
    assert np.array_equal(outline.data, ne.edges(ne.smooth(coins.data)))
    assert slope.contrast_limits[1] > np.percentile(slope.data, 90)
    coins.scale = (2, 2)
    assert np.array_equal(slope.data, ne.laplacian(coins.data, spacing=2))
    assert list(outline.scale) == [2, 2]


def test_a_source_with_more_axes_replaces_results_and_keeps_their_steps(viewer, chain):
    chain[0].data = movie = np.stack([COINS, COINS[::-1]])
    _, soft, outline, _ = viewer.layers
    ne.update(soft, sigma=2)
    assert np.array_equal(outline.data[1], ne.edges(ne.smooth(movie[1], ne.Deriche(2))))
    assert outline.name == "edges: coins"


def test_renaming_and_deleting_corrupt_nothing(viewer):
    coins = viewer.add_image(COINS, name="coins")
    outline = ne.apply(viewer, ne.apply(viewer, coins, "smooth"), "edges")
    coins.name = "other"
    viewer.add_image(noise(9, 9), name="coins")
    del viewer.layers[1]
    gc.collect()
    coins.data = COINS.T
    assert np.array_equal(outline.data, ne.edges(ne.smooth(COINS.T)))
    viewer.layers.remove(coins)
    ne.update(outline, high=3)
    assert np.array_equal(outline.data, ne.edges(ne.smooth(COINS.T), high=3))
    assert ne.Pipeline.from_layer(outline).names == ("smooth", "edges")
    assert len(viewer.layers) == 2


def test_a_refused_update_changes_nothing(viewer, chain):
    coins, soft, outline, _ = chain
    before = soft.data, outline.data
    for layer, parameters, message in [
        (soft, {"sigma": -1}, "sigma must be above 0"),
        (outline, {"low": 2, "high": 1}, "is above high"),
        (outline, {"hihg": 1}, "Did you mean 'high'"),
        (outline, {"mask": outline}, "depends on this step"),
        (coins, {}, "no result of napari-edges"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            ne.update(layer, **parameters)
    assert soft.data is before[0]
    assert outline.data is before[1]
    assert np.array_equal(ne.Pipeline.from_layer(outline).run(COINS)["edges"], outline.data)


def test_a_painted_region_limits_and_updates_the_result(viewer):
    coins = viewer.add_image(COINS)
    painted = viewer.add_labels(
        np.zeros((45, 60), int), scale=(2, 2), translate=(0.5, 0.5), name="roi"
    )
    outline = ne.apply(viewer, coins, "edges", mask=painted, high=5)
    assert not outline.data.any()
    painted.brush_size = 30
    painted.paint((25, 30), 4)
    region = painted.data.repeat(2, 0).repeat(2, 1)
    assert outline.data.any()
    assert np.array_equal(outline.data, ne.edges(COINS, mask=region, high=5))
    pipeline = ne.Pipeline.from_layer(outline)
    assert pipeline.inputs == ("roi",)
    for given in [painted, "roi", region]:
        assert np.array_equal(
            pipeline.apply(viewer, coins, inputs={"roi": given})["edges"].data, outline.data
        )


def test_a_region_lands_where_napari_shows_it(viewer):
    placed = {"rotate": 30, "scale": (2, -0.5), "shear": [0.3], "translate": (5, 9)}
    image = viewer.add_image(noise(90, 120), affine=[[1, 0.2, 3], [0, 1, 4], [0, 0, 1]], **placed)
    ellipse = viewer.add_shapes(
        np.array([image.data_to_world((40, 60)), (15, 15)]), shape_type="ellipse"
    )
    found = np.argwhere(ne.apply(viewer, image, "edge_strength", mask=ellipse).data)
    offsets = np.array([image.data_to_world(p) for p in found]) - image.data_to_world((40, 60))
    assert 14 < np.linalg.norm(offsets, axis=1).max() <= 15


def test_separate_layers_as_channels(viewer, tmp_path):
    red, green = (
        viewer.add_image(COINS, name="red"),
        viewer.add_image(COINS[::-1], name="it's green"),
    )
    outline = ne.apply(viewer, [red, "it's green"], "edges")
    assert np.array_equal(outline.data, ne.edges([COINS, COINS[::-1]], channel_axis=0))
    green.data = COINS[:, ::-1]
    expected = ne.edges([COINS, green.data], channel_axis=0)
    assert np.array_equal(outline.data, expected)
    results = replayed(outline, tmp_path).run(COINS, inputs={"it's green": green.data})
    assert np.array_equal(results["edges"], expected)
    with pytest.raises(ValueError, match="pixel on pixel"):
        ne.apply(viewer, [red, viewer.add_image(COINS, scale=(2, 2))], "edges")


@pytest.mark.parametrize(
    ("shape", "layer", "told", "arguments"),
    [
        ((20, 21, 3), {"rgb": True}, {}, {"channel_axis": -1}),
        ((6, 20, 21), {}, {}, {}),
        ((6, 20, 21), {"scale": (2, 1, 1)}, {"axes": (0, 1, 2)}, {"spacing": (2, 1, 1)}),
        ((6, 20, 21), {}, {"axes": (0, 2)}, {}),
        ((6, 20, 21), {}, {"channel_axis": 0}, {}),
        ((6, 20, 21), {"axis_labels": "cyx"}, {"channel_axis": 0}, {"channel_axis": 0}),
        ((6, 20, 21), {"axis_labels": "cyx"}, {}, {"channel_axis": 0}),
        ((6, 20, 21), {"axis_labels": "zyx"}, {"axes": (1, 2)}, {}),
    ],
)
def test_a_replay_takes_the_image_as_the_original_did(
    viewer, tmp_path, shape, layer, told, arguments
):
    image = noise(*shape)
    layer = (
        {**layer, "axis_labels": tuple(layer["axis_labels"])} if "axis_labels" in layer else layer
    )
    sharp = ne.apply(viewer, viewer.add_image(image, **layer), "shock", **told)
    last = ne.apply(viewer, sharp, "edges", high=0.1, **told)
    assert last.data.any()
    pipeline, other = replayed(last, tmp_path), ViewerModel()
    layers = pipeline.apply(other, other.add_image(image, **layer))
    assert np.array_equal(layers["edges"].data, last.data)
    assert np.array_equal(pipeline.run(image, **arguments)["edges"], last.data)
    namespace = {}
    exec(ne.Pipeline.from_layer(last).to_script(), namespace)
    assert np.array_equal(namespace["run"](image)["edges"], last.data)
    ne.update(layers["shock"], iterations=0)
    assert not np.array_equal(layers["edges"].data, last.data)


def test_a_color_recipe_does_not_mix_the_frames_of_a_movie(viewer, tmp_path):
    pipeline = replayed(
        ne.apply(viewer, viewer.add_image(noise(9, 9, 3), rgb=True), "edges"), tmp_path
    )
    movie = np.stack([COINS, 0 * COINS])
    result = pipeline.apply(viewer, viewer.add_image(movie))["edges"]
    assert np.array_equal(result.data, ne.edges(movie, axes=(1, 2)))


def test_a_replay_converts_units_or_refuses(tmp_path):
    def opened(**calibration):
        viewer = ViewerModel()
        return viewer, viewer.add_image(COINS, **calibration)

    first = opened(scale=(0.5, 0.5), units="um")
    pipeline = replayed(
        ne.apply(*first, "edges", kernel=ne.Deriche(1, physical=True), high=12), tmp_path
    )
    result = pipeline.apply(*opened(scale=(500, 500), units="nm"))["edges"]
    assert np.array_equal(result.data, ne.edges(COINS, ne.Deriche(2), high=6))
    viewer, layer = opened()
    with pytest.raises(ValueError, match=r"step 'edges'.*micrometer.*no pixel size"):
        pipeline.apply(viewer, layer)
    assert len(viewer.layers) == 1

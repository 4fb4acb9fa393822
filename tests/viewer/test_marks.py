"""Results that are no image, as layers and as steps."""

import numpy as np
import pytest
from napari.layers import Points, Shapes, Vectors
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from skimage.data import coins

import napari_edges as ne
from napari_edges.viewer.outputs import marks

COINS = coins()[:90, :120]
LINE = {"start": (55, 10), "end": (55, 115)}
CALLS = {"edge_points": {}, "contours": {}, "caliper": LINE}


def found_in(layer):
    return layer.metadata["napari_edges"]["result"]


def points_of(found):
    return found.positions if hasattr(found, "positions") else np.vstack([c.points for c in found])


def test_contours_are_shapes_with_the_table_as_features(viewer):
    layer = ne.apply(viewer, viewer.add_image(COINS, scale=(2, 2)), "contours")
    for sigma in (3, 0.7):
        layer.edge_width = 0.5
        assert ne.update(layer, sigma=sigma) is layer
        curves = ne.contours(COINS, ne.Deriche(sigma), spacing=2)
        assert isinstance(layer, Shapes)
        assert_frame_equal(layer.features, curves.table().reset_index())
        assert [kind == "polygon" for kind in layer.shape_type] == [c.closed for c in curves]
        assert set(layer.edge_width) == {0.5}
        assert not layer.face_color[:, 3].any()
        for shown, curve in zip(layer.data, curves, strict=True):
            assert_allclose(shown[: len(curve.points)], curve.points, atol=1e-4)


def test_normals_point_along_the_gradient_in_the_world_and_follow(viewer):
    rows, columns = np.mgrid[:40, :40]
    image = viewer.add_image(np.tanh((2 * rows + columns - 60) / 4), scale=(2, 1))
    points = ne.apply(viewer, image, "edge_points")
    normals = viewer.layers[1]
    assert isinstance(normals, Vectors)
    assert_allclose(np.median(normals.data[:, 1] * normals.scale, axis=0), 3 / 2**0.5, rtol=0.02)
    image.data, image.translate = COINS, (5, 6)
    assert list(viewer.layers) == [image, normals, points]
    assert_array_equal(normals.data[:, 0], points.data)
    assert_array_equal(points.features["strength"], ne.edge_points(COINS, spacing=(2, 1)).strengths)
    assert tuple(normals.translate) == (5, 6)
    points.visible = False
    assert not normals.visible


def test_a_caliper_has_its_readings_as_features(viewer):
    layer = ne.apply(viewer, viewer.add_image(COINS), "caliper", **LINE)
    reading = ne.caliper(COINS, **LINE)
    assert isinstance(layer, Points)
    assert_array_equal(layer.features["distance"], reading.distances)
    assert_array_equal(layer.features["width"], [*reading.widths, np.nan])


@pytest.mark.parametrize("name", CALLS)
def test_a_layer_can_be_empty_and_fill_again(viewer, name):
    image = viewer.add_image(0 * COINS)
    layer = ne.apply(viewer, image, name, **CALLS[name])
    for data in (COINS, 0 * COINS, COINS):
        image.data = data
        assert len(layer.features) == len(layer.data)
        assert bool(len(layer.data)) == data.any()


@pytest.mark.parametrize("name", CALLS)
def test_marks_show_in_every_channel_of_their_frame(viewer, name):
    movie = np.stack([[0 * COINS] * 2, [COINS] * 2])
    image = viewer.add_image(movie, axis_labels=tuple("tcyx"))
    layer = ne.apply(viewer, image, name, channel_axis=1, **CALLS[name])
    for each in viewer.layers[1:]:
        places = each.data[:, 0] if isinstance(each, Vectors) else np.vstack(each.data)
        assert np.unique(places[:, :2], axis=0).tolist() == [[1, 0], [1, 1]]
    assert len(layer.features) == len(layer.data)
    joined = [viewer.add_image(COINS), viewer.add_image(COINS)]
    assert ne.apply(viewer, joined, name, **CALLS[name]).ndim == 2


def test_past_the_limit_the_shorter_curves_are_lines(viewer, monkeypatch):
    monkeypatch.setattr(marks, "MAX_SHAPES", 3)
    layer = ne.apply(viewer, viewer.add_image(COINS), "contours")
    lengths = ne.contours(COINS).table()["length"]
    assert len(found_in(layer)) == len(lengths) > 3
    assert set(layer.features["curve"]) == set(lengths.nlargest(3).index)
    drawn = np.linalg.norm(viewer.layers[1].data[:, 1], axis=1).sum()
    assert drawn == pytest.approx(lengths.sum() - lengths.nlargest(3).sum(), rel=0.02)
    ne.update(layer, min_length=lengths.max() - 1e-6)
    assert len(viewer.layers) == 2


@pytest.mark.parametrize("name", CALLS)
def test_a_recipe_and_its_script_give_what_the_layer_holds(viewer, name, tmp_path):
    image = viewer.add_image(COINS)
    layer = ne.apply(viewer, ne.apply(viewer, image, "smooth"), name, **CALLS[name])
    ne.Pipeline.from_layer(layer).save(tmp_path / "a.edges.json")
    pipeline, script = ne.Pipeline.load(tmp_path / "a.edges.json"), {}
    exec(pipeline.to_script(), script)
    replayed = found_in(pipeline.apply(viewer, image)[name])
    for found in (pipeline.run(COINS)[name], script["run"](COINS)[name], replayed):
        assert_array_equal(points_of(found), points_of(found_in(layer)))


def test_no_step_reads_what_is_no_image(viewer):
    pipeline = ne.Pipeline().add("outline", "contours")
    for reading in ({"input": "outline"}, {"mask": {"input": "outline"}}):
        with pytest.raises(ValueError, match=r"step 'next': 'outline' .* no image"):
            pipeline.add("next", "edges", **reading)
    outline = pipeline.apply(viewer, viewer.add_image(COINS, name="coins"))["outline"]
    with pytest.raises(ValueError, match=r"'outline: coins'.* no image"):
        ne.apply(viewer, outline, "smooth")


def test_very_many_marks_are_thinned_out(viewer, monkeypatch):
    monkeypatch.setattr(marks, "MAX_MARKS", 200)
    monkeypatch.setattr(marks, "MAX_SHAPES", 1)
    image = viewer.add_image(COINS)
    layer = ne.apply(viewer, image, "edge_points")
    assert 100 < len(layer.data) <= 200 < len(found_in(layer))
    assert_array_equal(viewer.layers[1].data[:, 0], layer.data)
    assert "Exports hold all" in layer.metadata["napari_edges"]["notice"]
    points = points_of(found_in(ne.apply(viewer, image, "contours")))
    lines = viewer.layers[-2].data
    assert len(lines) < len(points) / 2
    assert np.linalg.norm(lines.sum(axis=1)[:, None] - points, axis=2).min(axis=1).max() < 1e-9


def test_long_rings_are_closed_paths(viewer, monkeypatch):
    monkeypatch.setattr(marks, "MAX_POLYGON_VERTICES", 10)
    layer = ne.apply(viewer, viewer.add_image(COINS), "contours", min_length=5)
    assert set(layer.shape_type) == {"path"}
    returns = [np.array_equal(path[0], path[-1]) for path in layer.data]
    assert any(returns)
    assert returns == layer.features["closed"].tolist()

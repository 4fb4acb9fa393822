"""A workspace brings back layers, results and corrections, and they go on working."""

import dask.array as da
import numpy as np
import pandas
import pytest
import zarr
from napari.components import ViewerModel
from napari.layers import Image
from napari.utils.colormaps import Colormap, DirectLabelColormap
from numpy.testing import assert_allclose, assert_array_equal
from outlined import model_for
from viewing import COLOR_MOVIE, MOVIE, PLACE, samples_for
from workspaces import CENTERS, DISKS, EMPTY, NAME, assert_same_layers, opened, reopened

import napari_edges as ne
from napari_edges.core.axes import NO_OVERRIDES
from napari_edges.core.value import ResultType
from napari_edges.pipeline.bind import BoundStep
from napari_edges.results import types
from napari_edges.viewer.edits.store import is_corrected
from napari_edges.viewer.graph.provenance import LINKS
from napari_edges.viewer.tools.examples import Sheet, sheets_in
from napari_edges.viewer.workspace import layers


@pytest.fixture
def image(viewer):
    return viewer.add_image(DISKS.copy(), name="disks", scale=(0.5, 0.5), units=("um", "um"))


def record(layer):
    return layer.metadata["napari_edges"]


def recipe(layer, path):
    ne.Pipeline.from_layer(layer).save(path)
    return path.read_text("utf-8")


def test_every_type_of_layer_comes_back_with_its_look(viewer, tmp_path):
    look = {"colormap": "magma", "contrast_limits": (5, 90), "gamma": 0.7, "blending": "additive"}
    viewer.add_image(MOVIE, name="<b>é", **look, **PLACE).contrast_limits_range = (-5, 300)
    viewer.add_image(COLOR_MOVIE, rgb=True, visible=False, metadata={"dose": {1: (np.nan, b"x")}})
    viewer.add_image([DISKS, DISKS[::2, ::2]], colormap=Colormap(["red", "blue"], name="own"))
    viewer.add_image(np.ma.masked_equal(DISKS, 0), name="masked")
    viewer.add_image(da.from_array(MOVIE, (1, 16, 20)), name="lazy")
    viewer.add_labels(zarr.array(MOVIE // 99, chunks=(1, 9, 9)), name="chunked").contour = 2
    colors = DirectLabelColormap(color_dict={None: "blue", 1: "red"})
    viewer.add_labels(DISKS > 0, colormap=colors, opacity=0.3)
    features = {
        "kind": pandas.Categorical(["b", "a"], ["b", "a", "c"], ordered=True),
        "note": ["=1+1", None],
        "count": pandas.array([1, None], "Int64"),
        "seen": pandas.to_datetime(["2020-01-02", None]),
        "size": [0.5, np.inf],
    }
    text = {"string": "{kind}: {size:.1f}", "color": "red", "anchor": "upper_left"}
    viewer.add_points([(1, 2), (3, 4)], features=features, text=text, symbol=["x", "disc"])
    kinds = ["ellipse", "path", "rectangle"]
    viewer.add_shapes(
        [[(1, 1), (9, 5)]] * 3, shape_type=kinds, edge_width=[1, 2, 3], text=["a", "b", "c"]
    )
    viewer.add_shapes(ndim=3, name="empty", face_color="transparent", edge_width=4)
    viewer.add_vectors(np.ones((2, 2, 2)), edge_color=["red", "blue"], length=3)
    viewer.add_surface((np.eye(3), np.array([[0, 1, 2]]), np.arange(3.0)), shading="smooth")
    viewer.add_tracks([[1, 0, 0, 0], [1, 1, 1, 1], [2, 2, 3, 3]], graph={2: [1]}, tail_length=5)
    viewer.layers.selection = viewer.layers[1:3]
    viewer.dims.set_point(0, 2)
    viewer.dims.margin_left, viewer.layers[0].colorbar.visible = (1, 0, 0), True
    viewer.scene.camera.zoom, viewer.scene.camera.center = 7, (0, 11, 12)

    again = reopened(viewer, tmp_path)
    assert again.layers[0].contrast_limits_range == [-5, 300]
    assert (again.dims.margin_left, again.layers[0].colorbar.visible) == ((1, 0, 0), True)
    assert_array_equal(again.layers["masked"].data.mask, DISKS == 0)
    assert (again.layers["chunked"].contour, again.layers["empty"].current_edge_width) == (2, 4)
    assert set(again.layers.selection) == set(again.layers[1:3])
    assert (again.dims.point, again.scene.camera) == (viewer.dims.point, viewer.scene.camera)


def test_what_cannot_be_kept_is_named(viewer, image, tmp_path, monkeypatch):
    image.metadata.update(stage=object(), well="B2", file=da.ones((10**6, 10**6), chunks=10**5))
    image.metadata["all"] = image.metadata
    viewer.add_points(name="strange")
    monkeypatch.delitem(layers._TYPES, "points")
    with pytest.warns(UserWarning, match="is (not )?saved") as caught:
        ne.save_workspace(viewer, tmp_path / NAME)
    assert "'strange' is not saved" in str(caught[0].message)
    assert "'disks' is saved without its values of the type object, Array, dict" in str(
        caught[1].message
    )
    assert opened(tmp_path / NAME).layers["disks"].metadata["well"] == "B2"


def test_each_type_of_result_comes_back_without_computing(viewer, image, tmp_path, monkeypatch):
    labels = ne.apply(viewer, image, "watershed")
    ne.apply(viewer, labels, "measure", image=image)
    ne.apply(viewer, image, "caliper", start=(16, 1), end=(16, 30))
    ne.apply(viewer, image, "correlate", weights=np.eye(3))
    ne.apply(viewer, image, "edges", kernel=ne.Gaussian(1, physical=True), mask=labels)
    for output in ("objects", "inside"):
        ne.apply(viewer, image, "predict", model=model_for(), output=output)
    plain = "smooth", "gradient", "gradient_magnitude", "gradient_direction", "logarithm"
    for name in (*plain, "threshold", "edge_points", "contours"):
        ne.apply(viewer, image, name)
    ne.apply(viewer, viewer.add_image(samples_for("lines")[1]), "lines")
    made = {LINKS[x].step.operator.result_type(LINKS[x].step.parameters) for x in _results(viewer)}
    assert made == {each for each in vars(types).values() if isinstance(each, ResultType)}

    monkeypatch.setattr(BoundStep, "run", None)
    again = reopened(viewer, tmp_path)
    for pair in zip(_results(again), _results(viewer), strict=True):
        assert len({recipe(each, tmp_path / "a.edges.json") for each in pair}) == 1
    (points,) = (x for x in _results(again) if record(x)["operator"] == "edge_points")
    points.visible = False
    assert not again.layers["edge points normals: disks"].visible


def _results(viewer):
    return [each for each in viewer.layers if each in LINKS]


def test_seeds_and_parameters_update_and_painted_corrections_survive(viewer, image, tmp_path):
    seeds = viewer.add_labels(np.zeros_like(DISKS), name="seeds", scale=image.scale, units="um")
    seeds.data[CENTERS[0]] = 1
    labels = ne.apply(viewer, image, "watershed", seeds=seeds)
    ne.apply(viewer, labels, "measure", image=image)
    labels.paint(EMPTY, 9)
    again = reopened(viewer, tmp_path)
    assert is_corrected(again.layers[2])
    for _, seeds, labels, table in (viewer.layers, again.layers):
        seeds.paint(CENTERS[1], 2)
        ne.update(labels, kernel=ne.Deriche(2))
        assert sorted(table.features["label"]) == [1, 2, 9]
    assert_same_layers(again.layers, viewer.layers)
    assert ne.update(labels, discard_corrections=True).data[EMPTY] == 0


def test_labels_can_first_be_corrected_after_opening(viewer, image, tmp_path):
    ne.apply(viewer, image, "watershed")
    labels = reopened(viewer, tmp_path).layers[1]
    assert not is_corrected(labels)
    labels.paint(EMPTY, 9)
    assert ne.update(labels, kernel=ne.Deriche(2)).data[EMPTY] == 9


def test_deleted_and_drawn_contours_survive(viewer, image, tmp_path):
    curves = ne.apply(viewer, image, "contours")
    curves.selected_data = {0}
    curves.remove_selected()
    curves.add_polygons(np.array([(40.3, 40), (40, 60), (60, 50.7)]))
    again = reopened(viewer, tmp_path)
    for _, layer in (viewer.layers, again.layers):
        assert len(record(ne.update(layer, sigma=2))["result"]) == 3
        assert_allclose(layer.data[-1][0], (40.3, 40))
        layer.selected_data = {2}
        layer.remove_selected()
        assert len(ne.update(layer, sigma=1.8).data) == 2
    assert_same_layers(again.layers, viewer.layers)


def test_a_result_only_moves_with_its_source_unless_that_was_written_to(viewer, image, tmp_path):
    ne.apply(viewer, image, "threshold", level=100)
    source, result = reopened(viewer, tmp_path).layers
    before, source.translate = result.data, (3, 4)
    assert (result.data is before, tuple(result.translate)) == (True, (3, 4))
    image.data[...] = 0
    source, result = reopened(viewer, tmp_path).layers
    source.translate = (3, 4)
    assert not result.data.any()


def test_a_deleted_layer_still_serves_its_results(viewer, image, tmp_path):
    ne.apply(viewer, ne.apply(viewer, image, "smooth"), "threshold", level=100)
    del viewer.layers[:2]
    (result,) = reopened(viewer, tmp_path).layers
    assert_array_equal(ne.update(result, level=30).data, ne.smooth(DISKS) > 30)


def test_painting_on_one_of_the_combined_channels_still_paints_on_all(viewer, tmp_path):
    source = viewer.add_image(np.stack([MOVIE] * 2, axis=1))
    ne.apply(viewer, source, "edges", channel_axis=1)
    result = reopened(viewer, tmp_path).layers[1]
    result.data[1, 0, 5, 5] = 1
    assert result.data[1, 1, 5, 5] == 1


def test_a_result_that_was_out_of_date_still_is(viewer, image, tmp_path):
    seeds = viewer.add_points([CENTERS[0]], scale=image.scale, units="um")
    ne.apply(viewer, image, "watershed", seeds=seeds)
    seeds.add((900, 900))
    with pytest.warns(UserWarning, match="Out of date until they are updated: 'objects: disks"):
        _, seeds, labels = reopened(viewer, tmp_path).layers
    assert (record(labels)["out_of_date"], labels.data.max()) == (True, 1)
    seeds.data = CENTERS
    assert (record(labels)["out_of_date"], labels.data.max()) == (False, 3)


@pytest.mark.filterwarnings("ignore:The view is approximate")
def test_lazy_results_are_set_up_again_and_not_stored(viewer, tmp_path):
    pyramid = viewer.add_image([DISKS, DISKS[::2, ::2]])
    edges = ne.apply(viewer, ne.apply(viewer, pyramid, "smooth"), "edges")
    again = reopened(viewer, tmp_path)
    assert_array_equal(ne.exact(again.layers[2]), ne.exact(edges))
    ne.update(again.layers[1], sigma=3)
    assert_array_equal(ne.exact(again.layers[2]), ne.edges(ne.smooth(DISKS, ne.Deriche(3))))


def test_corrections_to_a_lazy_result_survive(viewer, tmp_path):
    source = viewer.add_image(da.from_array(MOVIE, (1, -1, -1)))
    ne.apply(viewer, source, "threshold", level=100).data[1, :3, :3] = 1
    result = ne.update(reopened(viewer, tmp_path).layers[1], level=50)
    assert_array_equal(result.data[0], MOVIE[0] > 50)
    assert np.sum(result.data[1]) == 9


def test_a_lazy_result_that_no_longer_fits_is_blank_and_named(viewer, tmp_path):
    source = viewer.add_image(da.from_array(MOVIE))
    ne.apply(viewer, source, "pick_channel", channel=2, channel_axis=0)
    source.data = source.data[:2]
    ne.save_workspace(viewer, tmp_path / NAME)
    with pytest.warns(UserWarning, match="is blank|Out of date") as caught:
        source, result = opened(tmp_path / NAME).layers
    assert len(caught) == 2
    assert_array_equal(ne.update(result, channel=0).data, MOVIE[0])


def test_a_lazy_image_that_is_too_large_to_store_is_refused_at_once(viewer, image, tmp_path):
    huge = da.ones((10**7, 512, 512), chunks=(10**5, -1, -1))
    viewer.add_image(huge, name="huge", visible=False, contrast_limits=(0, 1))
    with pytest.raises(MemoryError, match="'huge' is in no file"):
        ne.save_workspace(viewer, tmp_path / NAME)
    assert not any(tmp_path.iterdir())


def test_opening_adds_to_the_layers_that_are_there(viewer, image, tmp_path):
    first = ne.apply(viewer, image, "edges")
    ne.save_workspace(viewer, tmp_path / NAME)
    movie = viewer.add_image(MOVIE)
    source, second = ne.open_workspace(viewer, tmp_path / NAME)
    assert list(viewer.layers) == [image, first, movie, source, second]
    source.data = 0 * DISKS
    assert (first.data.any(), second.data.any()) == (True, False)
    assert ne.update(second, sigma=3).name == "edges: disks [1]"


def test_examples_to_train_on_come_back(viewer, image, tmp_path):
    boxes, sheet = Sheet.add_to(viewer, [image], NO_OVERRIDES)
    boxes.add_rectangles(np.array([(2, 2), (30, 30)]))
    sheet.fill(boxes, viewer.add_labels(DISKS > 99, scale=image.scale, units="um"), False)
    again = reopened(viewer, tmp_path)
    ((boxes, sheet),) = sheets_in(again)
    assert (sheet.images, sheet.labels, len(sheet.filled)) == (
        (again.layers[0],),
        again.layers[1],
        1,
    )
    (example,) = sheet.outlined(boxes)
    assert example.labels.max() == 1


def test_saving_over_the_open_workspace_keeps_its_lazy_layers(viewer, tmp_path):
    viewer.add_image(da.from_array(MOVIE, (1, 16, 20)))
    again = reopened(viewer, tmp_path)
    again.layers.insert(0, Image(DISKS, name="more"))
    assert len(reopened(again, tmp_path).layers) == 2
    assert_array_equal(again.layers[1].data, MOVIE)


def test_bad_arguments_are_named(viewer, image, tmp_path):
    with pytest.raises(ne.InputError, match=r"must end in \.edges-workspace, got 'a\.tif'"):
        ne.save_workspace(viewer, tmp_path / "a.tif")
    with pytest.raises(ne.InputError, match="no layers"):
        ne.save_workspace(ViewerModel(), tmp_path / NAME)
    with pytest.raises(TypeError, match="viewer must be"):
        ne.save_workspace(tmp_path / NAME, viewer)
    with pytest.raises(TypeError, match="path must be a path"):
        ne.open_workspace(viewer, None)
    with pytest.raises(ne.InputError, match="nowhere to look in"):
        ne.open_workspace(viewer, NAME, look_in=tmp_path / "nowhere")
    assert not any(tmp_path.iterdir())

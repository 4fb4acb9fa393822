"""Input on which filter plugins go wrong, for every widget in the manifest that it can reach."""

import itertools
import json
import pkgutil
from pathlib import Path

import numpy as np
import pytest
from napari.components import ViewerModel
from npe2 import PluginManifest
from numpy.testing import assert_allclose, assert_array_equal
from outlined import model_if_needed
from viewing import (
    COLOR_MOVIE,
    DISK,
    MOVIE,
    PLACE,
    assert_lies_on,
    content,
    opaque,
    samples_for,
    stored,
)

import napari_edges as ne
from napari_edges.operators.catalog import OPERATORS
from napari_edges.viewer.preview.previewer import Previewer, is_preview
from napari_edges.viewer.tools.calipers import Inspection
from napari_edges.widgets.docks.calipers import Calipers
from napari_edges.widgets.docks.compare.dock import Compare
from napari_edges.widgets.docks.measure import Measure
from napari_edges.widgets.docks.outline import Outline
from napari_edges.widgets.docks.pipeline.dock import PipelineWidget
from napari_edges.widgets.docks.start.dock import StartHere
from napari_edges.widgets.operator_form.form import OperatorForm

MANIFEST = PluginManifest.from_file(Path(__file__).parents[2] / "napari.yaml").contributions
CLASSES = {command.id: command.python_name for command in MANIFEST.commands}
WIDGETS = [pkgutil.resolve_name(CLASSES[widget.command]) for widget in MANIFEST.widgets]
#: Measure takes labels, and has no preview.
FORMS = [each for each in WIDGETS if issubclass(each, OperatorForm) and each is not Measure]
#: These are Find edges with the choice of kernel made.
ONE_KERNEL = [
    pkgutil.resolve_name(CLASSES[f"napari-edges.{name}"])
    for name in ["lagrange", "rotation_averaged", "shen_castan", "deriche"]
]
DISTINCT = [each for each in FORMS if each not in ONE_KERNEL]
THRESHOLDS = {"low": 0.0004, "high": 70000, "threshold": 0.0004, "level": 70000}
#: A bar 10 pixels wide.
BAR = np.tile(np.uint8(abs(np.arange(80) - 34.5) < 5), (1, 40, 1))

both = pytest.mark.parametrize("lazy", [False, True], ids=["eager", "lazy"])


def thresholds_of(name):
    numbers = (key for key, each in OPERATORS[name].parameters.items() if each.kind is not None)
    return {key: THRESHOLDS[key] for key in numbers if key in THRESHOLDS}


def assert_recorded(layer, typed, folder):
    ne.Pipeline.from_layer(layer).save(folder / "a.edges.json")
    saved = json.loads((folder / "a.edges.json").read_text())["steps"][-1]["parameters"]
    for used in (layer.metadata["napari_edges"]["parameters"], saved):
        assert {key: used[key] for key in typed} == typed


def assert_previews(preview, result, frame):
    """The preview is the result's frame, in the world."""
    if hasattr(result, "level_shapes"):
        assert_allclose(content(preview)[0], content(result)[frame], atol=2e-3)
        assert_allclose(preview.data_to_world((0, 5, 7)), result.data_to_world((frame, 5, 7)))
    else:
        starts = [preview.data_to_world(start) for start in preview.data[:, 0]]
        points = [result.data_to_world(point) for point in content(result) if point[0] == frame]
        assert np.linalg.norm(np.array(starts)[:, None] - points, axis=2).min(axis=1).max() < 1e-3


@pytest.mark.parametrize(
    ("make", "lazy"),
    [*itertools.product(DISTINCT, [False, True]), *zip(ONE_KERNEL, itertools.cycle([False, True]))],
)
def test_a_placed_rgba_movie_with_a_blank_frame(viewer, open_form, wait, click, make, lazy):
    movie = samples_for(make.__name__.lower())[2]
    source = viewer.add_image(stored(opaque(movie), lazy), rgb=True, **PLACE)
    viewer.dims.set_current_step(0, 2)
    viewer.scene.camera.zoom /= 3
    form = open_form(make)
    if make.__name__ == "Prepare":  # Its default gets a slider for the channel.
        form.output.value = "threshold"
    form.update(**model_if_needed(OPERATORS[form.output.value], 3))
    form.preview.value = True
    wait(form)
    preview = viewer.layers[-1]
    click(form)
    result, plain = viewer.layers[-1], ViewerModel()
    assert (is_preview(preview), is_preview(result)) == (True, False)
    assert_lies_on(result, source)
    assert_previews(preview, result, frame=2)
    used = result.metadata["napari_edges"]["parameters"]
    colors = plain.add_image(movie, rgb=True, **PLACE)
    expected = ne.apply(plain, colors, form.output.value, **used)
    assert_allclose(content(result), content(expected), atol=2e-3)
    is_image = hasattr(result, "level_shapes")
    assert set(np.nonzero(content(result))[0] if is_image else content(result)[:, 0]) == {0, 2}


@both
def test_compare_and_measure_take_that_movie_too(viewer, open_form, click, lazy):
    source = viewer.add_image(stored(opaque(COLOR_MOVIE), lazy), rgb=True, **PLACE)
    layout = {"axes": (1, 2), "channel_axis": -1}
    labels = ne.apply(viewer, source, "watershed")
    click(form := open_form(Measure))
    assert_lies_on(viewer.layers[-1], source)
    expected = ne.measure(np.asarray(labels.data), COLOR_MOVIE, properties="basic", **layout)
    assert expected["frame"].tolist() == [0, 2]
    expected["time_s"] = [source.data_to_world((frame, 0, 0))[0] for frame in (0, 2)]
    assert_allclose(form.table.frame.to_numpy(float), expected.to_numpy(float))
    click(open_form(Compare))
    assert_lies_on(viewer.layers[-1], source)
    assert_array_equal(viewer.layers[-1].data[0], ne.edges(COLOR_MOVIE, **layout))


@pytest.mark.parametrize("make", [*DISTINCT, ONE_KERNEL[0]])
def test_a_polygon_on_one_frame_limits_every_frame(viewer, open_form, wait, click, make):
    form = open_form(make)
    if form.get_widget("mask") is None:
        assert not any("mask" in OPERATORS[name].parameters for name in form.output.choices)
        return
    inside = np.zeros(DISK.shape, bool)
    inside[2:13, 3:31] = True
    corners = [(0, 1.5, 2.5), (0, 1.5, 30.5), (0, 12.5, 30.5), (0, 12.5, 2.5)]
    shapes = viewer.add_shapes([np.array(corners)], shape_type="polygon")
    for order, lazy in [((0, 1, 2), True), ((0, 2, 1), False)]:
        movie = samples_for(form.output.value)[1]
        source = viewer.add_image(stored(movie, lazy))
        viewer.dims.order = order
        viewer.dims.set_current_step(0, 2)
        viewer.fit_to_view()
        form.update(image=source, mask=shapes, preview=True)
        shapes.name = f"renamed {order}"
        wait(form)
        preview = viewer.layers[-1]
        click(form)
        result = viewer.layers[-1]
        assert_previews(preview, result, frame=2)
        is_image = hasattr(result, "level_shapes")
        marked = np.argwhere(content(result)) if is_image else np.rint(content(result)).astype(int)
        assert set(marked[:, 0]) == {0, 2}
        assert inside[marked[:, 1], marked[:, 2]].all()


@pytest.mark.parametrize("make", [*DISTINCT, ONE_KERNEL[1]])
def test_typed_thresholds_reach_the_result_and_the_recipe(
    viewer, open_form, click, type_into, tmp_path, make
):
    sources = [viewer.add_image(stored(MOVIE, lazy)) for lazy in (False, True)]
    form = open_form(make)
    for name in filter(thresholds_of, form.output.choices):
        form.output.value = name
        for key, value in thresholds_of(name).items():
            type_into(form[key], str(value))
        for source in sources:
            form.image.value, before = source, len(viewer.layers)
            click(form)
            assert len(viewer.layers) > before
            assert_recorded(viewer.layers[-1], thresholds_of(name), tmp_path)


@both
def test_thresholds_typed_into_any_step_reach_its_recipe(
    viewer, open_form, wait, type_into, tmp_path, lazy
):
    source, widget = viewer.add_image(stored(MOVIE, lazy)), open_form(PipelineWidget)
    required = {"caliper": {"start": (11, 1), "end": (11, 34)}, "hysteresis": {"low": 1, "high": 2}}
    for name in filter(thresholds_of, OPERATORS):
        layer = ne.apply(viewer, source, name, **required.get(name, {}))
        for key, value in thresholds_of(name).items():
            type_into(widget.step[key], str(value))
        wait(widget)
        assert_recorded(layer, thresholds_of(name), tmp_path)


def test_thresholds_typed_into_compare_and_calipers_are_kept(
    viewer, open_form, wait, click, type_into, tmp_path
):
    viewer.add_image(BAR)
    viewer.add_shapes([[(20, 10), (20, 70)]], shape_type="line")
    calipers, compare = open_form(Calipers), open_form(Compare)
    type_into(calipers.threshold, "0.0004")
    calipers.keep_line()
    wait(calipers)
    assert_recorded(viewer.layers[-1], {"threshold": 0.0004}, tmp_path)
    type_into(compare.low, "0.0004")
    type_into(compare.high, "70000")
    click(compare)
    rows = viewer.layers[-1].metadata["napari_edges"]["comparison"]
    assert {(row["parameters"]["low"], row["parameters"]["high"]) for row in rows} == {
        (0.0004, 7e4)
    }


@both
@pytest.mark.parametrize(("units", "factor"), [(None, 1), (("nm", "nm"), 1000)])
def test_a_caliper_is_read_through_the_world(viewer, open_form, wait, units, factor, lazy):
    place = {"scale": (0.5, 0.5), "translate": (100, 7), "units": units and ("um", "um")}
    viewer.add_image(stored(BAR, lazy)[0], **place)
    viewer.add_shapes([np.array([(110, 12), (110, 42)]) * factor], shape_type="line", units=units)
    form = open_form(Calipers)
    assert_allclose(form.table.frame.iloc[0, 2:4], [5, 9.75], atol=0.02)
    form.keep_line()
    wait(form)
    assert_allclose(viewer.layers[-1].features["width"][0], 5, atol=0.02)


@pytest.mark.parametrize("make", [*DISTINCT, ONE_KERNEL[2], Calipers])
def test_a_closed_widget_computes_nothing(viewer, open_form, wait, monkeypatch, make):
    sources = [viewer.add_image(stored(MOVIE, lazy)) for lazy in (False, True)]
    viewer.add_shapes([[(11, 1), (11, 34)]], shape_type="line")
    form, calls = open_form(make), []
    if make is not Calipers:
        form.update(**model_if_needed(OPERATORS[form.output.value]))
    owner, method = (Inspection, "read_frame") if make is Calipers else (Previewer, "answer")
    compute = getattr(owner, method)
    monkeypatch.setattr(owner, method, lambda *given: calls.append(given) or compute(*given))
    for source in sources:
        form.show()
        form.update(image=source, **({} if make is Calipers else {"preview": True}))
        viewer.dims.set_current_step(0, 0)
        wait(form)
        assert calls
        form.close()
        wait(form)
        calls.clear()
        viewer.dims.set_current_step(0, 2)
        wait(form)
        assert not calls
        assert not any(map(is_preview, viewer.layers))


@pytest.mark.parametrize(
    "make", [x for x in WIDGETS if x not in (PipelineWidget, Outline, StartHere)]
)
def test_a_huge_sigma_or_no_layer_gets_a_plain_notice(
    viewer, open_form, wait, type_into, notifications, make
):
    form = open_form(make)
    start = form.draw_lines if make is Calipers else form.run
    start()
    assert notifications == [form.status.value]
    assert form.status.value.startswith(("Open an image", "There is no Labels layer"))
    if form.get_widget("sigma") is not None:
        viewer.add_image(DISK)
        if make is Calipers:
            form.lines.value = viewer.add_shapes([[(11, 1), (11, 34)]], shape_type="line")
        type_into(form.sigma, "1e9")
        start()
        wait(form)
        assert form.status.value.startswith("Sigma must be")

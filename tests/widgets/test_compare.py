import napari
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import napari_edges as ne
from napari_edges.core.axes import NO_OVERRIDES
from napari_edges.operators import catalog
from napari_edges.viewer.tools import compare
from napari_edges.widgets.docks.compare.dock import Compare

DISK = np.hypot(*np.mgrid[-32:32, -32:32]) < 20
NOISY = (DISK + np.random.default_rng(0).normal(0, 0.5, DISK.shape)).astype(np.float32)


def rows(layer):
    return layer.metadata["napari_edges"]["comparison"]


def test_the_checked_kernels_make_one_labelled_stack_on_the_image(viewer, open_form, click):
    color = np.stack([NOISY, DISK, -NOISY], axis=-1)
    viewer.add_image(color, rgb=True, scale=(2, 3), translate=(5, 6))
    widget = open_form(Compare)
    widget.kernels.value, widget.sigma.value = ["deriche", "sobel"], 2
    click(widget)
    stack = viewer.layers[-1]
    for shown, kernel in zip(stack.data, [ne.Deriche(2), "sobel"], strict=True):
        assert_array_equal(shown, ne.edges(color, kernel, channel_axis=-1, spacing=(2, 3)))
    assert (list(stack.scale), list(stack.translate)) == ([1, 2, 3], [0, 5, 6])
    assert viewer.canvas.overlays.text.text == "Deriche, sigma=2"
    viewer.dims.set_point(0, 1)
    assert (viewer.canvas.overlays.text.text, widget.table.native.currentRow()) == ("Sobel", 1)
    widget.table.native.selectRow(0)
    assert viewer.dims.point[0] == 0
    viewer.layers.remove(stack)
    assert not viewer.canvas.overlays.text.visible


def test_a_sweep_is_scored_and_the_winner_is_shown(viewer, open_form, click):
    truth = viewer.add_labels(ne.edges(DISK).astype(np.uint8))
    viewer.add_image(NOISY)
    widget = open_form(Compare)
    widget.kernels.value, widget.reference.value = ["deriche", "lagrange"], truth
    widget.sweep.value, widget.sweep_values.value = "alpha", "3, 0.6"
    click(widget)
    kernels = [ne.Deriche(alpha=3), ne.Deriche(alpha=0.6), ne.Lagrange()]
    for row, kernel in zip(rows(viewer.layers[-1]), kernels, strict=True):
        found = ne.edges(NOISY, kernel)
        assert row["scores"]["f"] == ne.metrics.precision_recall(found, truth.data).f
        assert row["scores"]["merit"] == ne.metrics.figure_of_merit(found, truth.data)
    assert viewer.canvas.overlays.text.text == "Deriche, alpha=0.6"

    viewer.canvas.overlays.text.text = "mine"
    widget.output.value = "gradient_magnitude"
    click(widget)
    assert_array_equal(viewer.layers[-1].data[2], ne.gradient_magnitude(NOISY, "lagrange"))
    assert (viewer.layers[-2].visible, viewer.canvas.overlays.text.text) == (False, "mine")


def test_touching_objects_share_one_line(viewer):
    source = compare.LayerSource.of(viewer.add_labels(np.array([[0, 1, 1, 2, 2, 0]] * 2)))
    edges = compare.Reference(source, True, 2).edges(source.meta().layout())
    assert_array_equal(edges, [[0, 1, 0, 1, 1, 0]] * 2)


def test_a_slow_first_run_is_not_counted(viewer, monkeypatch):
    source = compare.LayerSource.of(viewer.add_image(NOISY))
    edges = catalog.find("edges")
    entries = compare.entries_for(edges, [ne.Deriche()], {}, source, NO_OVERRIDES)
    monkeypatch.setattr(compare, "perf_counter", iter([0, 9, 10, 11]).__next__)
    assert compare.Comparison.compute(entries).measurements[0].seconds == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"kernels": []}, "check at least one"),
        ({"sweep": "sigma", "sweep_values": "1, two"}, "must be numbers"),
        ({"sweep": "sigma", "sweep_values": "1 -2"}, "must be above 0"),
        ({"sweep": "high", "sweep_values": "1 " * 40}, "limit is 100"),
        ({"kernels": ["sobel"], "output": "laplacian"}, "no second derivative"),
        ({"reference": "small"}, "pixel on pixel"),
        ({"reference": "blank"}, "has no edges"),
    ],
)
def test_refusals_name_the_cause(viewer, open_form, click, notifications, settings, message):
    viewer.add_labels(np.ones((4, 4), int), name="small")
    viewer.add_labels(np.zeros(DISK.shape, int), name="blank")
    viewer.add_image(NOISY)
    widget = open_form(Compare)
    for name, value in settings.items():
        widget[name].value = viewer.layers[value] if name == "reference" else value
    click(widget)
    assert message in notifications[-1]
    assert (len(viewer.layers), widget.apply.enabled) == (3, True)


def test_cancel_adds_nothing(viewer, open_form, wait):
    viewer.add_image(NOISY)
    widget = open_form(Compare)
    widget.run()
    widget.progress.cancel.native.click()
    wait(widget)
    assert (len(viewer.layers), widget.status.value) == (1, "Canceled.")


def test_one_click_sets_a_rows_widget_to_give_the_same_result(qapp, click):
    viewer = napari.Viewer()
    try:
        viewer.add_image(np.stack([NOISY, NOISY.T, NOISY]), rgb=False)
        dock, widget = viewer.window.add_plugin_dock_widget("napari-edges", "Compare")
        widget.kernels.value, widget.stack.value = ["shen-castan", "gaussian"], "as a volume"
        widget.sigma.value, widget.method.value = 2.5, "zero-crossings"
        widget.sweep.value, widget.sweep_values.value = "high", "0.03 0.08"
        click(widget)
        stack = viewer.layers[-1]
        for row, name in [(1, "Shen-Castan"), (2, "Find edges")]:
            widget.table.native.selectRow(row)
            widget.use.native.click()
            click(viewer.window.dock_widgets[f"{name} (napari-edges)"])
            assert_array_equal(viewer.layers[-1].data, stack.data[row])
        dock.destroyOnClose()
        viewer.dims.set_point(0, 0)
        assert viewer.canvas.overlays.text.text == "Shen-Castan, sigma=2.5, high=0.03"
    finally:
        viewer.close()

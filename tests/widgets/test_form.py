"""The forms, driven through their controls."""

import threading
from typing import Annotated, Literal

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from numpy.typing import ArrayLike
from qtpy.QtWidgets import QDoubleSpinBox, QLineEdit
from skimage import data

import napari_edges as ne
from napari_edges.core.operator import Operator
from napari_edges.core.parameters import Option
from napari_edges.operators.catalog import OPERATORS
from napari_edges.results import types
from napari_edges.widgets.docks.families import (
    DericheColorEdges,
    LagrangeMasks,
    RotationAveragedFilters,
    ShenCastanFilters,
    ShockFilters,
)
from napari_edges.widgets.operator_form.form import OperatorForm

COINS = data.coins()[:96, :128]
#: Rises by 6 from plane to plane.
STACK = np.mgrid[:5, :8, :8][0] * 6.0


def shown(form):
    fixed = ("image", "output", "summary", "preview", "apply", "status", "advanced")
    return [each.name for each in form if each.visible and each.name not in fixed]


def record(viewer):
    return viewer.layers[-1].metadata["napari_edges"]


def test_every_output_runs_with_its_defaults(viewer, open_form, click):
    viewer.add_image(COINS)
    form = open_form(DericheColorEdges)
    assert {*form.output.choices, "watershed"} == {  # That one is in the Objects widget.
        n for n, op in OPERATORS.items() if "kernel" in op.parameters and op.result.is_image
    }
    for name in form.output.choices:
        form.output.value = name
        click(form)
        needed = {"direction": (0, 1)} if name == "directional_derivative" else {}
        assert_array_equal(viewer.layers[-1].data, getattr(ne, name)(COINS, **needed))


def test_only_the_controls_that_matter_are_shown(viewer, open_form):
    viewer.add_image(COINS)
    form = open_form(LagrangeMasks)
    assert "smooth" not in form.output.choices
    assert shown(form) == [
        "presets",
        "preset_note",
        "radius",
        "kernel_plot",
        "histogram",
        "low",
        "high",
    ]
    form.advanced.toggle.click()
    assert shown(form) == [
        *(
            "presets",
            "preset_note",
            "radius",
            "kernel_plot",
            "method",
            "histogram",
            "low",
            "high",
            "mask",
            "mode",
        ),
        *("axis_0", "axis_1"),
    ]
    form.output.value = "gradient_magnitude"
    assert shown(form) == [
        "presets",
        "preset_note",
        "radius",
        "kernel_plot",
        "norm",
        "mode",
        "axis_0",
        "axis_1",
    ]

    shock = open_form(ShockFilters)
    shock.advanced.toggle.click()
    assert not shock.diffusion.visible
    shock.method.value = "alvarez-mazorra"
    assert shock.diffusion.visible


def test_the_threshold_scope_is_offered_for_automatic_thresholds_on_a_stack(viewer, open_form):
    viewer.add_image(STACK)
    form = open_form(LagrangeMasks)
    form.advanced.toggle.click()
    assert form.threshold_scope.visible
    form.high.value = 3
    assert not form.threshold_scope.visible


def test_a_new_operator_needs_no_widget_code(viewer, open_form, click):
    def scale(
        image: ArrayLike,
        gain: Annotated[float, Option(min=0, is_main=True)] = 2,
        method: Literal["up", "down"] = "up",
        axes: None = None,
        spacing: None = None,
        channel_axis: None = None,
    ):
        return image * float(gain if method == "up" else -gain)

    viewer.add_image(COINS)
    operators = [OPERATORS["shock"], Operator(scale, "scaled", types.SIGNED)]
    form = open_form(lambda viewer: OperatorForm(viewer, operators))
    form.output.value = "scale"
    assert shown(form) == ["gain"]
    form.advanced.toggle.click()
    assert shown(form) == ["gain", "scale_method", "axis_0", "axis_1"]
    form.scale_method.value = "down"
    click(form)
    assert_array_equal(viewer.layers[-1].data, -2.0 * COINS)


def test_automatic_thresholds_are_shown_and_stay_automatic(viewer, open_form, click):
    viewer.add_image(COINS)
    form = open_form(DericheColorEdges)
    click(form)
    low, high = ne.thresholds(COINS)
    assert f"low {low:.4g}, high {high:.4g}" in form.status.value
    assert form.high.native.findChild(QLineEdit).placeholderText() == f"auto: {high:.4g}"
    assert form.high.value is None


def test_tiny_numbers_are_used_as_typed(viewer, open_form, click, type_into):
    viewer.add_image(COINS, scale=(1e-7, 1e-7), units=("m", "m"))
    form = open_form(DericheColorEdges)
    type_into(form.sigma, "2,5e-7")
    form.physical.value = True
    click(form)
    used = record(viewer)["parameters"]
    assert used["kernel"] == ne.Deriche(sigma=2.5e-7, physical=True)
    assert record(viewer)["spacing"] == (1e-7, 1e-7)


def test_the_arrows_stop_at_the_declared_range(viewer, open_form):
    form = open_form(ShockFilters)
    box = form.step.native.findChild(QDoubleSpinBox)
    box.stepUp()
    assert form.step.value == 0.5
    box.stepBy(-4)
    assert form.step.value == 0.3


def test_alpha_and_sigma_follow_each_other(viewer, open_form, click, type_into):
    viewer.add_image(COINS)
    form = open_form(ShenCastanFilters)
    form.sigma.value = 4
    assert form.alpha.value == 0.25
    type_into(form.alpha, "0.3")
    click(form)
    assert record(viewer)["parameters"]["kernel"] == ne.ShenCastan(alpha=0.3)


@pytest.mark.parametrize("weight", [0.25, "isotropic"])
def test_the_diagonal_weight_is_a_number_or_a_word(viewer, open_form, click, weight):
    viewer.add_image(COINS)
    form = open_form(RotationAveragedFilters)
    form.update(radius=2, diagonal_weight=weight)
    click(form)
    assert record(viewer)["parameters"]["kernel"] == ne.RotationAveraged(2, weight)


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"low": "9", "high": "2"}, "low"),
        ({"high": "much"}, "'much'"),
        ({"sigma": "0"}, "sigma must be above 0"),
    ],
)
def test_a_bad_parameter_is_a_notification(
    viewer, open_form, click, type_into, notifications, typed, words
):
    viewer.add_image(COINS)
    form = open_form(DericheColorEdges)
    for name, text in typed.items():
        type_into(form[name], text)
    click(form)
    (message,) = notifications
    assert words in message.lower()
    assert (form.status.value, form.apply.enabled, len(viewer.layers)) == (message, True, 1)


def test_an_empty_viewer_asks_for_an_image_and_takes_the_first(
    viewer, open_form, click, notifications
):
    form = open_form(ShockFilters)
    click(form)
    assert notifications == [form.summary.value]
    assert "Open an image" in form.summary.value
    viewer.add_image(COINS)
    click(form)
    assert_array_equal(viewer.layers[-1].data, ne.shock(COINS))


def test_a_stack_is_taken_by_planes_or_as_a_volume_of_the_corrected_size(viewer, open_form, click):
    layer = viewer.add_image(STACK)
    form = open_form(LagrangeMasks)
    form.output.value = "gradient_magnitude"
    assert (form.stack.value, form.summary.value) == ("plane by plane", "5 separate planes.")
    click(form)
    assert not viewer.layers[-1].data.any()

    form.stack.value = "as a volume"
    form.axis_0.size.value = 3
    layer.name = "renamed"
    layer.data = 2 * STACK
    for _ in range(2):  # Neither the result nor the changes above undo the corrections.
        click(form)
        assert_allclose(viewer.layers[-1].data[1:-1], 4)
    assert (form.image.value, form.summary.value) == (layer, "One volume.")
    assert viewer.layers[-1].scale.tolist() == layer.scale.tolist() == [1, 1, 1]


def test_the_axes_follow_the_layer(viewer, open_form):
    layer = viewer.add_image(STACK, axis_labels=("t", "y", "x"))
    form = open_form(LagrangeMasks)
    assert not form.stack.visible
    layer.axis_labels = ("z", "y", "x")
    assert form.stack.value == "as a volume"
    layer.scale = (35, 0.5, 0.5)
    assert (form.stack.value, form.axis_2.size.value) == ("plane by plane", 0.5)
    assert "70 times as deep" in form.summary.value
    viewer.layers.remove(layer)
    form.advanced.toggle.click()
    assert not any(name.startswith("axis") for name in shown(form))


def test_an_axis_can_be_made_the_channels(viewer, open_form, click, notifications):
    bands = np.stack([COINS, COINS[::-1]])
    viewer.add_image(bands)
    form = open_form(DericheColorEdges)
    form.axis_0.role.value = form.axis_1.role.value = "channels"
    click(form)
    assert "Only one axis" in notifications[0]
    form.axis_1.role.value = "space"
    assert form.summary.value == "One plane of 2 channels."
    click(form)
    assert_array_equal(viewer.layers[-1].data, ne.edges(bands, channel_axis=0))


def test_the_direction_has_a_value_for_each_axis_in_space(viewer, open_form, click):
    viewer.add_image(STACK, axis_labels=("z", "y", "x"))
    form = open_form(LagrangeMasks)
    form.update(output="directional_derivative", direction=(-1, 0, 0))
    click(form)
    assert_allclose(viewer.layers[-1].data[1:-1], -6)


def test_the_user_is_told_while_the_filters_compile(viewer, wait):
    form = DericheColorEdges(viewer)
    assert "compiles" in form.status.value
    wait(form)
    assert form.status.value == ""


def test_work_is_off_the_ui_thread_and_its_layer_may_be_removed(viewer, open_form, wait):
    class Slow:
        """An array that is read whole only once `ready` is set."""

        shape, dtype, ndim, size = COINS.shape, COINS.dtype, COINS.ndim, COINS.size
        ready = threading.Event()

        def __getitem__(self, key):
            return COINS[key]

        def __array__(self, dtype=None, copy=None):
            assert self.ready.wait(10)
            return COINS

    layer = viewer.add_image(Slow(), contrast_limits=(0, 255))
    form = open_form(DericheColorEdges)
    form.run()
    assert (form.busy, form.progress.visible, form.apply.enabled) == (True, True, False)
    viewer.layers.remove(layer)
    Slow.ready.set()
    wait(form)
    assert (len(viewer.layers), form.progress.visible, form.apply.enabled) == (0, False, True)
    assert "was removed" in form.status.value

"""The choice of kernel and layers, the sliders, and Cancel."""

import gc
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from napari.components import ViewerModel
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QMenu, QSlider
from skimage import data

import napari_edges as ne
from napari_edges.kernels import KERNELS
from napari_edges.operators.catalog import OPERATORS
from napari_edges.widgets.docks.families import FindEdges, ShockFilters
from napari_edges.widgets.operator_form.kernel_settings import KernelSettings
from napari_edges.widgets.operator_form.settings import OperatorSettings
from napari_edges.widgets.plots.kernel import KernelPlot

COINS = data.coins()[:96, :128]


def test_each_kernel_can_be_chosen_and_is_drawn(viewer, open_form, click):
    viewer.add_image(COINS)
    form = open_form(FindEdges)
    plot = form.native.findChild(KernelPlot)
    for name, kind in KERNELS.items():
        form.kernel.value = name
        assert form.sigma.visible == hasattr(kind, "sigma") == bool(plot.curves)
        assert form.radius.visible == hasattr(kind, "radius")
        assert not plot.grab().isNull()
        click(form)
        assert_array_equal(viewer.layers[-1].data, ne.edges(COINS, name))


def test_the_picture_is_the_response_to_one_pixel(viewer, open_form):
    form = open_form(FindEdges)
    plot = form.native.findChild(KernelPlot)
    form.kernel.value = "sobel"
    assert_allclose(8 * plot.mask_weights, [[-1, 0, 1], [-2, 0, 2], [-1, 0, 1]])
    form.update(kernel="rotation-averaged", radius=3)
    response = ne.gradient(np.pad([[1.0]], 3), ne.RotationAveraged(3))[1]
    assert_allclose(plot.mask_weights, response[::-1, ::-1], atol=1e-7)
    form.update(kernel="deriche", sigma=4)
    (response,) = ne.gradient(np.pad([1.0], len(plot.curves[1]) // 2), ne.Deriche(4))
    assert_allclose(plot.curves[1], response[::-1], atol=1e-7)


def test_a_kernel_without_the_derivative_is_refused(viewer, open_form, click, notifications):
    viewer.add_image(COINS)
    form = open_form(FindEdges)
    form.update(kernel="sobel", output="laplacian")
    click(form)
    assert "has no second derivative" in notifications[0]


def test_sliders_and_boxes_follow_each_other(viewer, open_form, qtbot):
    form = open_form(ShockFilters)
    for control, end in [(form.sigma, 20), (form.iterations, 100)]:
        slider = control.native.findChild(QSlider)
        qtbot.keyClick(slider, Qt.Key.Key_End)
        assert control.value == end
        control.value = 0
        assert slider.value() == slider.minimum()
        control.value = 3 * end
        assert (control.value, slider.value()) == (3 * end, slider.maximum())


def test_sigma_is_shown_in_pixels_and_in_the_unit_of_the_layer(viewer, open_form, qtbot):
    layer = viewer.add_image(COINS)
    form = open_form(FindEdges)
    assert not form.sigma_size.visible
    layer.scale, layer.units = (0.5, 0.25), ("um", "um")
    form.sigma.value = 2
    assert (form.sigma_size.visible, form.sigma_size.value) == (True, "2 px = 0.5 µm")
    form.physical.value = True
    assert form.sigma_size.value == "8 px = 2 µm"
    qtbot.keyClick(form.sigma.native.findChild(QSlider), Qt.Key.Key_End)
    assert form.sigma_size.value == "20 px = 5 µm"


def test_settings_can_be_set_from_values(qapp):
    kernels = KernelSettings(*KERNELS.values())
    for kernel in (ne.ShenCastan(3, physical=True), ne.RotationAveraged(2, "isotropic")):
        kernels.set_kernel(kernel)
        assert kernels.kernel() == kernel
    operator = OPERATORS["directional_derivative"]
    settings, values = OperatorSettings([operator]), {"direction": (1, 2, 3), "mode": "wrap"}
    settings.set_values(operator, values)
    assert settings.values(operator) == values


def test_layers_are_picked_together_as_channels(viewer, open_form, click):
    bands = np.stack([COINS, COINS[::-1], COINS[:, ::-1]])
    red = viewer.add_image(bands[0], name="red")
    form = open_form(FindEdges)
    viewer.add_image(COINS[:9], name="other shape")
    assert not form.channels.visible
    green, blue = (viewer.add_image(band) for band in bands[1:])
    for action in form.channels.native.findChild(QMenu).actions():
        action.trigger()
    red.name, green.name = "renamed", "also renamed"
    assert (form.channels.value, form.summary.value) == ([green, blue], "One plane of 3 channels.")
    click(form)
    assert_array_equal(viewer.layers[-1].data, ne.edges(bands, channel_axis=0))

    blue.translate = (5, 0)
    assert "pixel on pixel" in form.summary.value
    blue.translate = (0, 0)
    assert form.summary.value == "One plane of 3 channels."
    viewer.layers.remove(blue)
    assert form.image.value is red
    assert form.summary.value == "One plane of 2 channels."


def test_long_work_shows_progress_and_can_be_canceled(viewer, open_form, click, qtbot):
    viewer.add_image(data.coins())
    form = open_form(ShockFilters)
    form.iterations.value = 100_000
    form.run()
    qtbot.waitUntil(lambda: form.progress.bar.value > 0, timeout=60_000)
    form.progress.cancel.native.click()
    # Not for the close-up, which would go through all those iterations.
    qtbot.waitUntil(lambda: not form.progress.visible, timeout=60_000)
    assert (form.status.value, len(viewer.layers)) == ("Canceled.", 1)
    form.iterations.value = 2
    click(form)
    assert_array_equal(viewer.layers[-1].data, ne.shock(data.coins(), iterations=2))


def test_a_closed_form_may_be_collected_on_a_working_thread(qtbot, wait):
    form = FindEdges(ViewerModel())
    wait(form)
    left = weakref.ref(form)
    del form
    with ThreadPoolExecutor(1) as thread:
        thread.submit(gc.collect).result()
    qtbot.wait(50)  # Qt deletes it now, and would crash on calling back into collected objects.
    assert left() is None

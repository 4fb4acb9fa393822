"""The fold that holds a form's lesser controls."""

import numpy as np
from numpy.testing import assert_array_equal
from skimage import data

import napari_edges as ne
from napari_edges.widgets.docks.families import FindEdges
from napari_edges.widgets.docks.measure import Measure
from napari_edges.widgets.docks.pipeline.dock import PipelineWidget

COINS = data.coins()[:96, :128]


def heading(form):
    return form.advanced.toggle.text()[2:]


def test_a_folded_control_acts_and_is_counted_while_it_applies(viewer, open_form, click):
    viewer.add_image(COINS)
    form = open_form(FindEdges)
    form.sigma.value = 2  # It moves alpha, which is folded.
    assert heading(form) == "Advanced"
    form.update(output="gradient_magnitude", mode="wrap", norm="l1")
    assert not form.mode.visible
    assert heading(form) == "Advanced (2 changed)"
    click(form)
    expected = ne.gradient_magnitude(COINS, ne.Deriche(2), norm="l1", mode="wrap")
    assert_array_equal(viewer.layers[-1].data, expected)
    form.output.value = "edges"
    assert heading(form) == "Advanced (1 changed)"
    assert form.advanced.toggle.toolTip() == "Changed: border mode"


def test_axes_are_counted_until_another_layer_is_chosen(viewer, open_form):
    stack = viewer.add_image(np.zeros((3, 8, 8)))
    viewer.add_image(COINS)
    form = open_form(FindEdges)
    form.axis_0.size.value = 2
    assert heading(form) == "Advanced (1 changed)"
    form.image.value = stack
    assert heading(form) == "Advanced"
    assert not form.axis_2.visible
    form.advanced.toggle.click()
    assert form.axis_2.visible


def test_a_step_counts_what_it_was_made_with(viewer, open_form):
    ne.apply(viewer, viewer.add_image(COINS), "edges", mode="wrap")
    step = open_form(PipelineWidget).step
    assert (step.sigma.visible, step.mode.visible) == (True, False)
    assert heading(step) == "Advanced (1 changed)"


def test_measure_offers_other_labels_only_if_there_are_any(viewer, open_form):
    viewer.add_labels(np.eye(8, dtype=int))
    form = open_form(Measure)
    assert (form.compartments.visible, form.counted.visible) == (False, False)
    viewer.add_labels(np.eye(8, dtype=int))
    assert (form.compartments.visible, form.counted.visible) == (True, True)

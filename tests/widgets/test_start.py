"""Start here: each job from its sample to a folder run, by its own buttons."""

import runpy
from pathlib import Path

import numpy as np
import pandas
import pytest
from numpy.testing import assert_array_equal
from qtpy.QtWidgets import QFileDialog

import napari_edges as ne
from napari_edges.widgets.docks.start.dock import StartHere

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def start(open_form):
    return open_form(StartHere)


@pytest.fixture
def go_on(start, wait):
    def go_on(times=1):
        for _ in range(times):
            start.next.native.click()
            wait(start)
        return start.stages.tabText(start.stages.currentIndex())

    return go_on


def steps_of(viewer):
    return ne.Pipeline.from_layer(list(viewer.layers.selection)).names


@pytest.mark.parametrize(
    ("job", "steps"),
    [
        ("edges", {"edges", "contours"}),
        ("sharpen", {"shock"}),
        ("objects", {"DAPI", "GFP", "watershed", "measure"}),
        ("cells", {"watershed", "measure"}),
        ("lines", {"lines"}),
    ],
)
def test_next_alone_leads_from_the_sample_to_a_recipe(viewer, start, go_on, job, steps):
    assert not start.jobs[job].icon().pixmap(50).isNull()
    start.jobs[job].click()
    assert go_on(start.stages.count() - 1) == "Repeat"
    assert set(steps_of(viewer)) == steps
    assert start.form.folder.visible
    if job == "cells":  # 80 were drawn.
        assert len(ne.exact(viewer.layers[-1])) == pytest.approx(80, abs=4)


def test_a_part_needs_a_shape_to_go_on(viewer, start, go_on, wait):
    start.jobs["part"].click()
    assert (go_on(2), start.status.value) == ("Measure", "There is no result to go on with yet.")
    start.form.draw_lines()
    start.form.lines.value.add_lines(np.array([(48, 116), (152, 116)]))
    wait(start)
    assert go_on() == "Repeat"
    assert ne.exact(viewer.layers.selection.active).table()["width"][0] == pytest.approx(
        8, abs=0.02
    )


def test_from_a_file_to_a_plot_by_condition(viewer, start, go_on, wait, tmp_path, monkeypatch):
    runpy.run_path(EXAMPLES / "draw_plate.py")["draw_plate"](tmp_path)
    file = tmp_path / "control" / "A1.tif"
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(file), ""))
    start.jobs["objects"].click()
    start.form.open.native.click()
    wait(start)
    assert [layer.name for layer in viewer.layers] == ["A1 DAPI", "A1 GFP"]
    assert go_on(3) == "Measure"
    assert len(start.form.table.frame) == 30

    start.stages.setCurrentIndex(1)
    start.form.output.value = "ring"
    start.stages.setCurrentIndex(4)
    wait(start)
    assert start.form.folder.images.value == file.parent
    start.form.folder.images.value = tmp_path
    start.form.folder.run.native.click()
    wait(start)
    summary = pandas.read_csv(tmp_path / "results" / "summary.csv")
    means = summary.groupby("condition")["mean_GFP_over_ring"].mean()
    assert means["control"] < 1.1 < 1.6 < means["treated"]
    assert (tmp_path / "results" / "report.html").exists()

    start.form.folder.review.native.click()
    wait(start)
    reviewed = viewer.layers.selection.active
    start.stages.setCurrentIndex(2)
    assert start.form.objects.value is reviewed
    assert (reviewed.visible, start.form.image.value.visible) == (True, True)
    assert start.form.image.value.name.startswith("A1 DAPI")
    outline = start.form
    assert go_on() == "Repeat"
    start.form.review.next.native.click()
    wait(start)
    assert outline.image.value.name == "A2 DAPI"
    assert not start.form.folder.visible
    start.form.review.done.native.click()
    wait(start)


def test_the_users_image_is_taken_and_settings_carry_over(viewer, start, go_on):
    image = viewer.add_image(np.pad(np.full((30, 30), 99.0), 15))
    start.jobs["edges"].click()
    go_on()
    start.form.sigma.value = 3
    go_on(2)
    assert len(viewer.layers) == 3
    assert_array_equal(viewer.layers[1].data, ne.edges(image.data, ne.Deriche(3)))
    assert viewer.layers[2].metadata["napari_edges"]["parameters"]["kernel"] == ne.Deriche(3)


def test_a_job_follows_the_image_that_its_form_was_given(viewer, start, go_on):
    first, second = (viewer.add_image(np.pad(np.full((n, n), 99.0), 30 - n // 2)) for n in (20, 30))
    start.jobs["objects"].click()
    assert start.form.image.value is second
    go_on()
    start.form.image.value = first
    assert go_on(2) == "Measure"
    assert start.form.table.frame["area (px²)"][0] == pytest.approx(400, rel=0.03)


def test_a_sample_goes_away_unless_it_was_corrected(viewer, start, go_on, wait):
    start.jobs["sharpen"].click()
    go_on(2)
    start.back.native.click()
    start.jobs["cells"].click()
    assert [layer.name for layer in viewer.layers] == ["grains"]
    go_on(2)
    viewer.layers[-1].paint((9, 9), 0)
    start.stages.setCurrentIndex(0)
    own = viewer.add_image(np.eye(9))
    wait(start)
    assert [layer.visible for layer in viewer.layers] == [False, False, True]
    assert start.form.image.value is own


def test_without_an_image_it_says_so(viewer, start, go_on):
    start.jobs["cells"].click()
    viewer.layers.clear()
    assert (go_on(), start.status.value) == ("Image", "Open an image first.")


SQUARES = np.kron(np.pad(np.eye(2), 1), np.pad(np.full((14, 14), 99.0), 3))


def test_a_change_after_going_back_is_applied(viewer, start, go_on):
    viewer.add_image(SQUARES)
    start.jobs["objects"].click()
    go_on(3)
    assert len(start.form.table.frame) == 2
    start.stages.setCurrentIndex(1)
    assert not start.form.preview.value
    start.form.min_size.value = 500
    go_on(2)
    assert len(start.form.table.frame) == 0
    assert [layer.visible for layer in viewer.layers] == [True, False, False, True, True]


def test_a_second_image_gets_objects_rings_and_means_of_its_own(viewer, start, go_on, click):
    for level in (1, 2):
        viewer.layers.clear()
        other, own = viewer.add_image(0 * SQUARES), viewer.add_image(level * SQUARES + 1)
        if level == 1:
            start.jobs["objects"].click()
        start.stages.setCurrentIndex(0)
        start.form.image.value = other
        go_on()
        start.form.image.value = own
        click(start.form)
        start.form.output.value = "ring"
        assert go_on(2) == "Measure"
        table = start.form.table.frame
        assert table["mean"].tolist() == [99 * level + 1] * 2
        assert list(table.filter(like="_over_")) == ["mean_over_ring"]


def test_another_job_makes_its_own_objects(viewer, start, go_on):
    viewer.add_image(SQUARES)
    for job in ("objects", "cells"):
        start.jobs[job].click()
        go_on(3)
        start.back.native.click()
    kinds = [
        layer.metadata["napari_edges"]["parameters"]["objects"] for layer in viewer.layers[1::2]
    ]
    assert kinds == ["auto", "cells"]
    assert [layer.visible for layer in viewer.layers] == [True, False, False, True, True]

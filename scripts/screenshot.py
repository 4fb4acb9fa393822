"""Retake the screenshots in docs/ by using the widgets in a real viewer: `make screenshot`."""

import argparse
import runpy
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import napari
import numpy as np
from PIL import Image
from qtpy.QtTest import QTest
from skimage import data

ROOT = Path(__file__).parents[1]


def open_widget(viewer, name):
    return viewer.window.add_plugin_dock_widget("napari-edges", name)[1]


def wait_for(widget):
    QTest.qWait(300)
    while widget.busy:
        QTest.qWait(50)


def apply(form, **values):
    form.update(**values)
    form.run()
    wait_for(form)


def close(viewer, *widgets):
    for widget in widgets:
        viewer.window.remove_dock_widget(widget.native)


def shoot(viewer, widget, path):
    wait_for(widget)
    viewer.reset_view()
    wait_for(widget)
    path.parent.mkdir(parents=True, exist_ok=True)
    picture = Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)).convert("RGB")
    picture.save(path, optimize=True, quality=82, subsampling=0)
    print(f"Wrote {path}")


def begin(viewer, job):
    """Start here, at the first stage after the job's sample."""
    start = open_widget(viewer, "Start here")
    start.jobs[job].click()
    go_on(start)
    return start


def go_on(start, times=1):
    for _ in range(times):
        wait_for(start)
        start.next.native.click()
    wait_for(start)


def shoot_readme(viewer, images):
    viewer.open_sample("napari-edges", "tissue")
    form = open_widget(viewer, "Deriche color edges")
    form.min_width = 330  # For its whole title.
    apply(form, sigma=3)
    shoot(viewer, form, images.parent / "screenshot.png")


def shoot_start(viewer, images):
    shoot(viewer, open_widget(viewer, "Start here"), images / "start.jpg")


def shoot_edges(viewer, images):
    start = begin(viewer, "edges")
    start.form.update(sigma=3)
    shoot(viewer, start, images / "edges.jpg")


def shoot_sharpen(viewer, images):
    shoot(viewer, begin(viewer, "sharpen"), images / "sharpen.jpg")


def shoot_tutorial(viewer, images):
    start = begin(viewer, "objects")
    shoot(viewer, start, images / "objects.jpg")
    apply(start.form)
    apply(start.form, output="ring")
    go_on(start, 2)
    start.form.view.value = "plot"
    start.form.explorer.across.value = "mean_GFP_over_ring"
    shoot(viewer, start, images / "tutorial-measure.jpg")
    go_on(start)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        runpy.run_path(ROOT / "examples" / "draw_plate.py")["draw_plate"]("assay")
        start.form.folder.images.line_edit.value = "assay"
        start.form.folder.run.native.click()
        shoot(viewer, start, images / "tutorial-repeat.jpg")


def shoot_cells(viewer, images):
    shoot(viewer, begin(viewer, "cells"), images / "cells.jpg")


def shoot_lines(viewer, images):
    start = begin(viewer, "lines")
    start.form.update(width=(2, 10), max_gap=6, min_length=15)
    go_on(start, 2)
    shoot(viewer, start, images / "lines.jpg")


def shoot_part(viewer, images):
    start = begin(viewer, "part")
    form = start.form
    form.draw_lines()
    shapes = form.lines.value
    shapes.mode = "select"
    shapes.add_lines(np.array([(48, 116), (152, 116)]))
    shapes.add_ellipses([np.array([(115, 149), (9, 9)]), np.array([(100, 94), (14, 14)])])
    shapes.selected_data = set()
    form.search.value, form.follow.value = 5, True
    wait_for(form)
    form.check.value = "diameter"
    wait_for(form)
    form.limits.tolerance.value = 0.02
    shoot(viewer, start, images / "part.jpg")


def shoot_training(viewer, images):
    viewer.add_image(data.coins(), name="coins")
    apply(objects := open_widget(viewer, "Objects"))
    close(viewer, objects)
    form = open_widget(viewer, "Train")
    form.draw_box().add_rectangles(np.array([(90, 10), (295, 381)]))
    wait_for(form)
    form.learn()
    shoot(viewer, form, images / "train.jpg")


def shoot_outlining(viewer, images):
    sys.path.insert(0, str(ROOT / "tests"))
    from hand import Hand

    coins = viewer.add_image(data.coins()[10:160, 10:190], name="coins")
    form = open_widget(viewer, "Outline")
    viewer.reset_view()
    hand = Hand(viewer, coins, form)
    hand.press("Shift+A")
    hand.click((44, 35), (46, 90), (41, 145), (114, 35))
    hand.press("Shift+T")
    hand.click((97, 92), (122, 109))
    hand.move((125, 78))
    shoot(viewer, form, images / "outline.jpg")


def shoot_pipeline(viewer, images):
    (tissue,) = viewer.open_sample("napari-edges", "tissue")
    apply(finder := open_widget(viewer, "Find edges"), sigma=3)
    viewer.layers[-1].visible = False
    apply(sharpener := open_widget(viewer, "Shock filters"), image=tissue)
    sharp = viewer.layers[-1]
    apply(finder, image=sharp)
    close(viewer, finder, sharpener)
    pipeline = open_widget(viewer, "Pipeline")
    pipeline.steps.view.setCurrentItem(pipeline.steps.rows[sharp])
    pipeline.step.iterations.value = 25
    shoot(viewer, pipeline, images / "pipeline.jpg")


SCENES = {
    name.removeprefix("shoot_"): scene
    for name, scene in list(globals().items())
    if name.startswith("shoot_")
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", nargs="*", help=f"by default all: {', '.join(SCENES)}")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs")
    parser.add_argument("--theme", default="dark")
    arguments = parser.parse_args()
    for name in arguments.scenes or SCENES:
        viewer = napari.Viewer()
        viewer.theme = arguments.theme
        viewer.window.resize(1280, 740)
        SCENES[name](viewer, arguments.docs.resolve() / "images")
        viewer.close()

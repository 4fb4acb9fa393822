"""Retake the screenshots in docs/ by using the widgets in a real viewer: `make screenshot`."""

import argparse
import sys
import tempfile
from pathlib import Path

import napari
import numpy as np
from PIL import Image
from qtpy.QtTest import QTest
from skimage import data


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


def shoot(viewer, widget, path):
    wait_for(widget)
    viewer.reset_view()
    wait_for(widget)
    path.parent.mkdir(parents=True, exist_ok=True)
    pixels = viewer.screenshot(canvas_only=False, flash=False)
    Image.fromarray(pixels).convert("RGB").save(path, optimize=True)
    print(f"Wrote {path}")


def shoot_readme(viewer, docs):
    viewer.open_sample("napari-edges", "tissue")
    form = open_widget(viewer, "Deriche color edges")
    apply(form, sigma=3)
    shoot(viewer, form, docs / "screenshot.png")
    viewer.window.remove_dock_widget(form.native)
    viewer.layers.clear()


def shoot_tutorial(viewer, images):
    viewer.open_sample("napari-edges", "cell")
    objects = open_widget(viewer, "Objects")
    objects.preview.value = True
    shoot(viewer, objects, images / "tutorial-objects.png")
    apply(objects)
    viewer.window.remove_dock_widget(objects.native)
    measure = open_widget(viewer, "Measure")
    apply(measure)
    shoot(viewer, measure, images / "tutorial-table.png")
    viewer.window.remove_dock_widget(measure.native)
    viewer.layers.clear()


def shoot_assay(viewer, images):
    viewer.open_sample("napari-edges", "marked_cells")
    apply(objects := open_widget(viewer, "Objects"))
    objects.output.value = "ring"
    apply(objects, inner=1, outer=6)
    viewer.window.remove_dock_widget(objects.native)
    apply(measure := open_widget(viewer, "Measure"))
    measure.view.value = "plot"
    measure.explorer.across.value = measure.explorer.color.value = "mean_GFP_over_ring"
    shoot(viewer, measure, images / "assay.png")
    viewer.window.remove_dock_widget(measure.native)
    viewer.layers.clear()


def shoot_lines(viewer, images):
    viewer.add_image(data.retina()[350:1050:2, 150:950:2, 1], name="retina")
    form = open_widget(viewer, "Lines")
    apply(form, width=(2, 10), max_gap=6, min_length=15)
    shoot(viewer, form, images / "lines.png")
    viewer.window.remove_dock_widget(form.native)
    viewer.layers.clear()


def shoot_training(viewer, images):
    viewer.add_image(data.coins(), name="coins")
    apply(objects := open_widget(viewer, "Objects"))
    viewer.window.remove_dock_widget(objects.native)
    form = open_widget(viewer, "Train")
    form.draw_box().add_rectangles(np.array([(90, 10), (295, 381)]))
    wait_for(form)
    form.learn()
    shoot(viewer, form, images / "train.png")
    viewer.window.remove_dock_widget(form.native)
    viewer.layers.clear()


def shoot_outlining(viewer, images):
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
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
    shoot(viewer, form, images / "outline.png")
    viewer.window.remove_dock_widget(form.native)
    viewer.layers.clear()


def shoot_gauges(viewer, images):
    viewer.open_sample("napari-edges", "brackets")
    viewer.dims.set_current_step(0, 0)
    form = open_widget(viewer, "Calipers")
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
    shoot(viewer, form, images / "gauges.png")
    viewer.window.remove_dock_widget(form.native)
    viewer.layers.clear()


def shoot_chain(viewer, images):
    (tissue,) = viewer.open_sample("napari-edges", "tissue")
    finder = open_widget(viewer, "Find edges")
    finder.update(sigma=3, preview=True)
    shoot(viewer, finder, images / "find-edges.png")
    apply(finder)
    viewer.layers[-1].visible = False

    sharpener = open_widget(viewer, "Shock filters")
    apply(sharpener, image=tissue)
    sharp = viewer.layers[-1]
    apply(finder, image=sharp)
    for form in (finder, sharpener):
        viewer.window.remove_dock_widget(form.native)
    pipeline = open_widget(viewer, "Pipeline")
    pipeline.steps.view.setCurrentItem(pipeline.steps.rows[sharp])
    pipeline.step.iterations.value = 25
    shoot(viewer, pipeline, images / "pipeline.png")

    with tempfile.TemporaryDirectory() as folder:
        recipe = Path(folder) / "tissue.edges.json"
        pipeline.save_recipe(recipe)
        viewer.layers.clear()
        viewer.open_sample("napari-edges", "cell")
        viewer.open(recipe, plugin="napari-edges")
    shoot(viewer, pipeline, images / "pipeline-replay.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--docs", type=Path, default=Path(__file__).parents[1] / "docs")
    parser.add_argument("--theme", default="dark")
    arguments = parser.parse_args()
    viewer = napari.Viewer()
    viewer.theme = arguments.theme
    viewer.window.resize(1280, 800)
    shoot_readme(viewer, arguments.docs)
    shoot_tutorial(viewer, arguments.docs / "images")
    shoot_assay(viewer, arguments.docs / "images")
    shoot_lines(viewer, arguments.docs / "images")
    shoot_outlining(viewer, arguments.docs / "images")
    shoot_gauges(viewer, arguments.docs / "images")
    shoot_training(viewer, arguments.docs / "images")
    shoot_chain(viewer, arguments.docs / "images")
    viewer.close()

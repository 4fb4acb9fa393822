"""How soon the preview answers: from a change on the form to the updated layer, undrawn."""

import os
import statistics
import time
from collections.abc import Callable, Iterator

import numpy as np

from . import images
from .objects import crowd
from .timing import milliseconds, print_table

SIDE = 2048
CHANGES = 15


def run() -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    print_table(["Preview of a 2048² view", "Change", "Median", "Slowest"], _rows())


def _rows() -> Iterator[list[str]]:
    from napari_edges.widgets.docks.families import FindEdges, ShockFilters
    from napari_edges.widgets.docks.objects import Objects

    gray = images.gray(2 * SIDE, np.uint16)
    cases = [
        ("edges", FindEdges, gray, {}, ["sigma", "high", "pan"]),
        ("edges, movie", FindEdges, images.volume(CHANGES + 1, SIDE), {}, ["frame"]),
        ("edges, RGB", FindEdges, images.color(2 * SIDE), {}, ["sigma", "high"]),
        ("gradient magnitude", FindEdges, gray, {"output": "gradient_magnitude"}, ["sigma"]),
        ("shock, 10 iterations", ShockFilters, gray, {}, ["pan", "long pan", "jump"]),
        ("objects, 1024²", Objects, crowd(1024), {}, ["diameter", "sensitivity"]),
    ]
    for title, make, image, settings, changes in cases:
        for change in changes:
            times = _answer_times(make, image, settings, change)
            yield [title, change, milliseconds(statistics.median(times)), milliseconds(max(times))]


def _answer_times(make: Callable, image: np.ndarray, settings: dict, change: str) -> list[float]:
    from napari.components import ViewerModel
    from qtpy.QtTest import QTest

    viewer = ViewerModel()
    viewer.add_image(image)
    viewer.canvas.size, viewer.scene.camera.zoom = (SIDE, SIDE), 1
    form = make(viewer)
    form.update(preview=True, **settings)

    def look_at(column: int) -> None:
        viewer.scene.camera.center = 0, SIDE, column

    act = {
        "sigma": lambda step: form.update(sigma=1 + step / 5),
        "high": lambda step: form.update(high=3 + step),
        "diameter": lambda step: form.update(diameter=18 + step),
        "sensitivity": lambda step: form.update(sensitivity=0.6 + step / 10),
        "pan": lambda step: look_at(SIDE + 10 * step),
        "long pan": lambda step: look_at(SIDE + SIDE // 4 * (step % 2)),
        # To a view that shares nothing with the last.
        "jump": lambda step: look_at(SIDE // 2 + SIDE * (step % 2)),
        "frame": lambda step: viewer.dims.set_current_step(0, step),
    }[change]
    times = []
    for step in range(CHANGES + 1):
        start = time.perf_counter()
        act(step)
        while form.busy:
            QTest.qWait(1)
        times.append(time.perf_counter() - start)
    assert min(viewer.layers[-1].data.shape[-2:]) >= min(SIDE, image.shape[1])
    form.native.deleteLater()
    return times[1:]  # The first one compiles, and adds the layer.

"""`trace` and `snap`: against people's outlines and OpenCV's scissors, and the wire's delay."""

import os
import statistics
import time
from types import SimpleNamespace

import cv2
import numpy as np
from scipy import ndimage

import napari_edges as ne

from . import images
from .boundaries import QUALITY, drawings
from .timing import milliseconds, print_table


def ours(case, clicks):
    return ne.trace(case.image, clicks, closed=True, channel_axis=case.channel_axis)[0].points


def scissors(case, clicks):
    image = case.image
    if image.dtype != np.uint8:
        image = cv2.normalize(image, None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U)
    tool = cv2.segmentation.IntelligentScissorsMB()
    tool.applyImage(image)
    points, pieces = [(round(x), round(y)) for y, x in clicks], []
    for start, end in zip(points, [*points[1:], points[0]], strict=True):
        tool.buildMap(start)
        pieces.append(tool.getContour(end).reshape(-1, 2)[:, ::-1])
    return np.concatenate(pieces)


def five_clicks(drawn):
    """The costs were chosen on the first half of each set's objects."""
    methods, random = [lambda case, clicks: clicks, scissors, ours], np.random.default_rng(0)
    sets = {name: drawn.outlining_tasks(name) for name in list(drawn.SETS)[:6]}

    def means(tasks, jitter=0.0):
        moved = [
            (
                case,
                np.clip(
                    clicks + random.normal(0, jitter, (5, 2)), 0, np.subtract(case.truth.shape, 1)
                ),
            )
            for case, clicks in tasks
        ]
        return [np.mean([drawn.outline_iou(way(*x), x[0]) for x in moved]) for way in methods]

    rows = {name: means(tasks) for name, tasks in sets.items()}
    rows["Mean"] = np.mean(list(rows.values()), axis=0)
    rows["Second halves"] = np.mean([means(x[len(x) // 2 :]) for x in sets.values()], axis=0)
    rows["Clicks off by 1 px"] = np.mean([means(x, 1.0) for x in sets.values()], axis=0)
    return [[name, *(f"{value:.3f}" for value in row)] for name, row in rows.items()]


def iou(first, second):
    return (first & second).sum() / (first | second).sum()


def shifted_disks():
    random = np.random.default_rng(0)
    for ndim, radius, noise in [
        (2, 15, 0.1),
        (2, 30, 0.05),
        (2, 30, 0.1),
        (2, 30, 0.25),
        (3, 15, 0.1),
    ]:
        scores = []
        for _ in range(10):
            grid = np.indices((2 * radius + 20,) * ndim).T - (radius + 10 + random.random(ndim))
            depth = radius - np.linalg.norm(grid, axis=-1)
            image = ndimage.gaussian_filter(np.clip(depth + 0.5, 0, 1), 1.5)
            image += random.normal(0, noise, depth.shape)
            rough = np.roll(depth > 0, 2, axis=0)
            scores.append([iou(x > 0, depth > 0) for x in (rough, ne.snap(rough, image))])
        name = f"{('Disk', 'Ball')[ndim - 2]} of radius {radius}, noise {noise:.0%}"
        yield [name, *(f"{value:.3f}" for value in np.mean(scores, axis=0))]


def warped_drawings(drawn):
    """People's labels, pushed about by 2 pixels along each axis."""
    random = np.random.default_rng(0)
    for name in list(drawn.SETS)[:6]:
        scores = []
        for case in drawn.load(name)[:4]:
            field = ndimage.gaussian_filter(random.normal(size=(2, *case.truth.shape)), (0, 8, 8))
            places = np.indices(case.truth.shape) + 2 * field / field.std()
            rough = ndimage.map_coordinates(case.truth, places, order=0, mode="nearest")
            moved = ne.snap(rough, case.image, channel_axis=case.channel_axis)
            for number in np.unique(case.truth[case.truth > 0]):
                scores.append([iou(x == number, case.truth == number) for x in (rough, moved)])
        yield [name, *(f"{value:.3f}" for value in np.mean(scores, axis=0))]


def opened(image, **options):
    """An Outline widget on an image, without a window, and a function that works its mouse."""
    from magicgui.application import use_app
    from napari.components import ViewerModel
    from qtpy.QtWidgets import QApplication

    from napari_edges.widgets.docks.outline import Outline

    use_app().native  # noqa: B018
    viewer = ViewerModel()
    viewer.add_image(image, **options)
    viewer.scene.camera.zoom, form = 1, Outline(viewer)

    def mouse(point, click=False):
        event = SimpleNamespace(position=point, pos=point, modifiers=(), button=1, type="")
        event.is_dragging, layer = False, form.objects.value
        if click:
            list(layer.mouse_drag_callbacks[-1](layer, event))
        else:
            layer.mouse_move_callbacks[-1](layer, event)
        while form.busy:
            QApplication.processEvents()
            time.sleep(0.0002)

    return form, mouse


def one_click(drawn):
    """In whole images, somewhere in the inner half of each object. Tuned on other crops."""
    from skimage.measure import regionprops

    random = np.random.default_rng(0)
    for name in list(drawn.SETS)[:6]:
        scores = []
        for case in drawn.load(name)[-4:]:
            form, mouse = opened(case.image, rgb=case.channel_axis is not None)
            form.add.native.click()
            large = [each.label for each in regionprops(case.truth) if each.area >= 100]
            for number in random.permutation(large)[:10]:
                depth = ndimage.distance_transform_edt(case.truth == number)
                mouse(random.choice(np.argwhere(depth >= depth.max() / 2)), click=True)
                scores.append(iou(form.objects.value.data > 0, depth > 0))
                form.objects.value.undo()
        yield [name, f"{np.median(scores):.2f}", f"{np.mean(np.greater(scores, 0.7)):.0%}"]


def wire_delays():
    """From a move of the pointer to the changed layer, undrawn."""
    import dask.array as da

    random, gray = np.random.default_rng(0), images.gray(4096, np.uint16)
    cases = {"gray": gray, "RGB": images.color(4096), "gray, lazy": da.from_array(gray, 512)}
    for name, image in cases.items():
        form, mouse = opened(image)
        form.trace.native.click()
        times = {100: [], 300: []}
        for start in random.uniform(400, 3700, (10, 2)):
            mouse(start, click=True)
            for distance, own in times.items():
                for angle in random.uniform(0, 2 * np.pi) + np.arange(5) / 20:
                    began = time.perf_counter()
                    mouse(start + distance * np.array([np.sin(angle), np.cos(angle)]))
                    own.append(time.perf_counter() - began)
            form._grip.drop_trace()
        figures = [(statistics.median(own), np.quantile(own, 0.95)) for own in times.values()]
        yield [name, *(", ".join(map(milliseconds, each)) for each in figures)]


def run() -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    print_table(["Wire on 4096²: median, 95%", "100 px away", "300 px away"], wire_delays())
    if (drawn := drawings()) is None:
        print(f"\nOutlines by people are skipped: there is no {QUALITY}.")
    else:
        print_table(["IoU from five clicks", "Straight", "OpenCV", "`trace`"], five_clicks(drawn))
        print_table(["Add, by one click", "Median IoU", "Above 0.7"], one_click(drawn))
    rows = [*shifted_disks(), *(warped_drawings(drawn) if drawn else ())]
    print_table(["IoU of labels that are 2 px off", "Before", "After `snap`"], rows)

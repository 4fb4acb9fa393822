"""Redraw the picture of each job of Start here, and the README's strip of them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer
from PIL import Image, ImageDraw, ImageFont

import napari_edges as ne
from napari_edges.viewer.files.figure import view_picture
from napari_edges.widgets.docks.start.dock import PICTURE_SIZE, PICTURES
from napari_edges.widgets.docks.start.jobs import JOBS

#: Twice as large as they are shown, for dense screens.
WIDTH, HEIGHT = (2 * side for side in PICTURE_SIZE)
CAPTION = 36


def edges(viewer, image):
    ne.apply(viewer, image, "contours", kernel=ne.Deriche(4), min_length=40)


def sharpen(viewer, image):
    sharp = ne.apply(viewer, image, "shock", iterations=25)
    half = image.data.shape[1] // 2
    sharp.data = np.hstack([image.data[:, :half], sharp.data[:, half:]])
    viewer.add_shapes([[(0, half), (999, half)]], shape_type="line", edge_color="white")


def objects(viewer, image):
    ne.apply(viewer, image, "watershed")


def cells(viewer, image):
    ne.apply(viewer, image, "watershed", objects="cells")


def lines(viewer, image):
    ne.apply(viewer, image, "lines", width=(2, 10), max_gap=6, min_length=15)


def part(viewer, image):
    for guess in [(60, 54, 13), (75, 109, 8)]:
        ne.apply(viewer, image, "gauge", shape="circle", guess=guess)
    ne.apply(viewer, image, "gauge", shape="line", guess=[(20, 30), (20, 110)])
    viewer.dims.set_current_step(0, 0)


#: For each job: what it does, and the corner and height of the part of its sample that is shown.
SCENES = {
    "edges": (edges, 270, 230, 180),
    "sharpen": (sharpen, 5, 20, 135),
    "objects": (objects, 0, 10, 130),
    "cells": (cells, 40, 60, 140),
    "lines": (lines, 20, 20, 180),
    "part": (part, 40, 40, 120),
}


def picture_of(job):
    work, top, left, height = SCENES[job.name]
    viewer = ViewerModel()
    for data, options, kind in job.sample():
        crop = np.s_[top : top + height, left : left + height * WIDTH // HEIGHT]
        data = data[:, *crop] if len(options.get("axis_labels", "")) == 3 else data[crop]
        image = viewer.add_layer(Layer.create(data, options, kind))
    work(viewer, image)
    viewer.reset_view()
    picture = replace(view_picture(viewer), side=WIDTH, line_width=2.5, font_size=16)
    return picture.image().resize((WIDTH, HEIGHT))


if __name__ == "__main__":
    strip = Image.new("RGB", (len(JOBS) * (WIDTH + 8) - 8, HEIGHT + CAPTION), "white")
    for number, job in enumerate(JOBS):
        picture, left = picture_of(job), number * (WIDTH + 8)
        picture.save(PICTURES / f"{job.name}.jpg", quality=85)
        strip.paste(picture, (left, 0))
        place, font = (left + WIDTH / 2, HEIGHT + CAPTION / 2), ImageFont.load_default(19)
        ImageDraw.Draw(strip).text(place, " ".join(job.title.split()), "black", font, "mm")
    strip.save(Path(__file__).parents[1] / "docs" / "images" / "jobs.jpg", quality=85)

"""Small folder runs with known answers, and their reports."""

import base64
import html
import io
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import tifffile
from PIL import Image

import napari_edges as ne
from napari_edges.batch.overview import overview_of
from napari_edges.batch.report.page import write_report
from napari_edges.batch.runner import run_batch

OBJECTS = [
    {"name": "mask", "operator": "threshold", "parameters": {"level": 50}},
    {"name": "cells", "operator": "regions", "input": "mask"},
    {
        "name": "table",
        "operator": "measure",
        "input": "cells",
        "parameters": {"image": {"input": "image"}},
    },
]


def squares(path, *sides, size=0.5):
    """A row of them, of 64 × 128 pixels. The first has its corner at (10, 10)."""
    image = np.zeros((64, 128), "u1")
    for n, side in enumerate(sides):
        image[10 : 10 + side, 10 + 30 * n :][:, :side] = 100
    save(path, image, size)


def save(path, image, size=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    scale = {"resolution": (1 / size, 1 / size), "metadata": {"unit": "um"}} if size else {}
    tifffile.imwrite(path, image, imagej=True, **scale)


def run(folder, steps=OBJECTS, results=None, **options):
    """On the images under `in`, into `out`."""
    recipe = {"format": 1, "steps": steps} | ({"results": results} if results else {})
    (folder / "a.edges.json").write_text(json.dumps(recipe))
    pipeline = ne.Pipeline.load(folder / "a.edges.json")
    list(run_batch(pipeline, [folder / "in"], folder / "out", recursive=True, **options))
    return overview_of(folder / "out")


class Page:
    def __init__(self, folder, overview):
        self.path = Path(folder, "page.html")
        write_report(self.path, overview)
        self.text = self.path.read_text("utf-8")

    @property
    def methods(self):
        return html.unescape(re.search("<blockquote>(.*)</blockquote>", self.text)[1])

    @property
    def pictures(self):
        found = re.findall('src="data:image/webp;base64,([^"]*)"', self.text)
        return [np.asarray(Image.open(io.BytesIO(base64.b64decode(x))), int) for x in found]

    @property
    def plots(self):
        """Those of the first grouping, by their axes' labels."""
        roots = list(map(ElementTree.fromstring, re.findall("<svg.*?</svg>", self.text)))
        labels = dict.fromkeys(root.get("aria-label") for root in roots)
        return {k: next(root for root in roots if root.get("aria-label") == k) for k in labels}


def read_off(plot):
    """By group: its caption, and its dots and its line as a reader finds them from the ticks."""
    ticks = plot.findall("text[@class='tick']")
    values = [float(each.text.replace(",", "").replace("−", "-")) for each in ticks]
    scale = np.poly1d(np.polyfit([float(each.get("x")) for each in ticks], values, 1))
    return {
        group[0].text: (
            group[1].text,
            [scale(float(dot.get("cx"))) for dot in group.iter("circle")],
            scale(float(group.find("path[@class='mean']").get("d")[1:].split()[0])),
        )
        for group in plot.findall("g")
    }


def outlined(picture):
    """The top, left, bottom and right of what is in color, as fractions of the picture."""
    places = np.argwhere(np.ptp(picture, axis=-1) > 90) + 0.5
    return np.r_[places.min(axis=0), places.max(axis=0)] / np.tile(picture.shape[:2], 2)

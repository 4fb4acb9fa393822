"""Retake the report's picture in the tutorial, from drawn cells. Run it in the clone's root."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image
from scipy import ndimage

import napari_edges as ne
from napari_edges.batch.overview import overview_of
from napari_edges.batch.report.page import write_report
from napari_edges.batch.runner import run_batch

random, (y, x) = np.random.default_rng(0), np.mgrid[:300, :300]


def cells(ratio):
    """A stain for nuclei, and a marker that is about `ratio` times as bright in them as around."""
    stain, marker = np.zeros((300, 300)), np.full((300, 300), 60.0)
    for place in random.permutation(25)[: random.integers(17, 25)]:
        row, column = 60 * np.array(divmod(place, 5)) + 30 + random.uniform(-6, 6, 2)
        nucleus = np.hypot(y - row, x - column) < random.normal(13, 1.2)
        stain[nucleus], marker[nucleus] = 150, 60 * ratio * random.lognormal(0, 0.15)
    return random.poisson(ndimage.gaussian_filter([stain, marker], (0, 1, 1)) + 5).astype("u2")


with tempfile.TemporaryDirectory() as temporary:
    images, out, page = (Path(temporary, name) for name in ("images", "assay", "report.html"))
    for condition, ratio in [("control", 0.9), ("treated", 1.8)]:
        (images / condition).mkdir(parents=True)
        for n in range(6):
            own, scale = cells(ratio * random.lognormal(0, 0.08)), {"axes": "CYX", "unit": "um"}
            path = images / condition / f"{n}.tif"
            tifffile.imwrite(path, own, imagej=True, resolution=(2, 2), metadata=scale)
    list(run_batch(ne.Pipeline.load("examples/marker.edges.json"), [images], out, recursive=True))
    write_report(page, overview_of(out))
    flags = ["--headless", "--disable-background-networking", "--disable-component-update"]
    flags += ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--hide-scrollbars", "--window-size=1000,765", f"--user-data-dir={temporary}/profile"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)  # It does not start as root otherwise.
    shot = Path(temporary, "shot.png")
    subprocess.run(["chromium", *flags, f"--screenshot={shot}", page.as_uri()], check=True)
    Image.open(shot).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(
        "docs/images/report.png"
    )

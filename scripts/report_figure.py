"""Retake the report's picture in the tutorial, from its drawn plate. Run it in the clone's root."""

import os
import runpy
import subprocess
import tempfile
from pathlib import Path

from PIL import Image

import napari_edges as ne
from napari_edges.batch.overview import overview_of
from napari_edges.batch.report.page import write_report
from napari_edges.batch.runner import run_batch

with tempfile.TemporaryDirectory() as temporary:
    images, out, page = (Path(temporary, name) for name in ("images", "assay", "report.html"))
    runpy.run_path("examples/draw_plate.py")["draw_plate"](images)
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

"""A folder of photographs, against reading and writing them alone."""

import tempfile
import time
from pathlib import Path

import numpy as np
import skimage.data
from PIL import Image

import napari_edges as ne
from napari_edges.batch.inputs.paths import find_images
from napari_edges.batch.runner import run_batch
from napari_edges.io.writer import write

from .timing import print_table

COUNT = 200
ROUNDS = 3


def run() -> None:
    photo = np.tile(skimage.data.coffee(), (2, 2, 1))
    pipeline = ne.Pipeline().add("edges", "edges")
    outline = ne.edges(photo, channel_axis=-1)

    def alone(files: list[Path], out: Path) -> None:
        for file in files:
            ne.io.read(file)
            write(out / f"{file.stem}.tif", outline, ne.io.ImageFile(outline, "YX")._meta)

    def batch(files: list[Path], out: Path) -> None:
        assert {report.status for report in run_batch(pipeline, files, out)} == {"done"}

    with tempfile.TemporaryDirectory() as folder:
        for number in range(COUNT):
            Image.fromarray(np.roll(photo, number, 1)).save(f"{folder}/{number}.jpg", quality=90)
        files = find_images(folder)
        times = np.empty((ROUNDS, 2, 2))
        for turn, job in np.ndindex(ROUNDS, 2):
            with tempfile.TemporaryDirectory() as out:
                start = np.array([time.perf_counter(), time.process_time()])
                (alone, batch)[job](files, Path(out))
                times[turn, job] = [time.perf_counter(), time.process_time()] - start
    print_table(
        [f"{COUNT} JPEGs of 1200 × 800", "Read and write", "With edges", "Ratio"],
        (
            [clock, f"{plain:.2f} s", f"{ours:.2f} s", f"{ours / plain:.2f}"]
            for clock, (plain, ours) in zip(["Wall", "CPU"], times.min(0).T, strict=True)
        ),
    )

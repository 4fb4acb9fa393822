"""Images larger than memory: time, memory, and dask-image."""

import itertools
import multiprocessing
import os
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import dask.array as da
import numpy as np
import psutil
import zarr

import napari_edges as ne

from . import images
from .timing import interleaved, print_table

KERNEL = ne.Deriche(2)
#: The second has a tenth of the pixels.
SIDES = (32_768, 10_362)
THRESHOLDS = {"given": {"high": 5}, "automatic": {}}


class Endless:
    """A large uint16 image that costs no storage: reading is a view, and writing does nothing."""

    chunks, dtype, ndim = (256, 256), np.dtype("u2"), 2

    def __init__(self, side: int) -> None:
        self.shape, self._tiles = (side, side), images.gray(3584, np.uint16)

    def __getitem__(self, box: tuple[slice, ...]) -> np.ndarray:
        return self._tiles[*(slice(s.start % 1024, s.start % 1024 + s.stop - s.start) for s in box)]

    def __setitem__(self, box: tuple[slice, ...], values: np.ndarray) -> None:
        pass


def through_zarr(source: Path, options: dict) -> tuple[float, float]:
    """In a process of its own: seconds, and the most GiB that it held."""
    from dask.callbacks import Callback

    peak, process = 0, psutil.Process()

    def note(*_: object) -> None:
        nonlocal peak
        peak = max(peak, process.memory_info().rss)

    ne.edges(images.gray(64, np.uint16), KERNEL)
    start = time.perf_counter()
    with Callback(posttask=note):
        result = ne.edges(da.from_zarr(source), KERNEL, **options)
        result.to_zarr(source.with_name("edges.zarr"), overwrite=True)
    return time.perf_counter() - start, peak / 2**30


def stored_rows():
    for side in SIDES:
        with tempfile.TemporaryDirectory() as folder:
            path, image = Path(folder) / "image.zarr", Endless(side)
            target = zarr.create_array(path, shape=image.shape, chunks=(512, 512), dtype="u2")
            for corner in np.ndindex(*[-(-side // 2048)] * 2):
                box = tuple(slice(2048 * k, min(2048 * (k + 1), side)) for k in corner)
                target[box] = image[box]
            for name, options in THRESHOLDS.items():
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                    seconds, memory = fresh.submit(through_zarr, path, options).result()
                yield [f"{side:,}², {name} thresholds", f"{seconds:.1f} s", f"{memory:.2f} GiB"]


def ratio_rows():
    from dask_image.ndfilters import gaussian_gradient_magnitude

    image, large = images.gray(4096, np.uint16), Endless(SIDES[0])
    for name, options in THRESHOLDS.items():
        (in_memory,) = interleaved(partial(ne.edges, image, KERNEL, **options))
        start = time.perf_counter()
        ne.edges(large, KERNEL, **options).store(large, lock=False)
        ratio = (time.perf_counter() - start) / SIDES[0] ** 2 / (in_memory / image.size)
        yield [
            f"Time per pixel over that in memory, storage aside, {name} thresholds",
            f"{ratio:.1f}×",
        ]
    chunked = da.from_array(images.gray(8192), chunks=2048)
    ours, theirs = interleaved(
        lambda: ne.gradient_magnitude(chunked, ne.Deriche(3)).compute(),
        lambda: gaussian_gradient_magnitude(chunked, 3).compute(),
    )
    yield ["Speed of the gradient magnitude over dask-image's, σ 3, 8192²", f"{theirs / ours:.1f}×"]


def run() -> None:
    print_table(["`edges`, from zarr to zarr", "Time", "Memory"], stored_rows())
    print_table(["Ratio", "All threads"], ratio_rows())


class Level(Endless):
    """A pyramid's level in tiles of 256², which notes those that are read."""

    def __init__(self, side: int) -> None:
        self.shape, self.size, self.read = (side, side), side**2, set()
        self._tiles = images.gray(1024, np.uint16)

    def __getitem__(self, box: tuple[slice, ...]) -> np.ndarray:
        rows, columns = (np.arange(*part.indices(self.shape[0])) for part in box)
        self.read.update(itertools.product(np.unique(rows // 256), np.unique(columns // 256)))
        return self._tiles[np.ix_(rows % 1024, columns % 1024)]

    def __array__(self, dtype: object = None, copy: object = None) -> np.ndarray:
        return self[:, :]


def pyramid_rows():
    import napari

    warnings.filterwarnings("ignore", "The view is approximate")
    viewer = napari.Viewer()
    levels = [Level(2**n) for n in range(16, 7, -1)]
    slide = viewer.add_image(levels, multiscale=True, contrast_limits=(0, 65_535))
    for operator in ("edges", "gradient_magnitude"):
        getattr(ne, operator)(images.gray(600, np.uint16), KERNEL)  # Loads the compiled loops.
        for view in ("all of it", "full resolution"):
            viewer.reset_view()
            if view == "full resolution":
                viewer.scene.camera.zoom = 1
            viewer.screenshot(flash=False)
            for level in levels:
                level.read.clear()
            start = time.perf_counter()
            result = ne.apply(viewer, slide, operator, kernel=KERNEL)
            viewer.screenshot(flash=False)  # napari picks the level as it draws,
            viewer.screenshot(flash=False)  # and shows it the next time.
            seconds, read = time.perf_counter() - start, sum(len(each.read) for each in levels)
            yield [f"`{operator}`", view, str(result.data_level), f"{seconds:.2f} s", str(read)]
            result.visible = False
    viewer.close()


def run_pyramid() -> None:
    """Needs a display, such as xvfb-run's."""
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        print("The pyramid part needs a display; run it under xvfb-run.")
        return
    # In a process of its own, since another part may have started Qt without OpenGL.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        rows = fresh.submit(_drawn_rows).result()
    print_table(["65,536² pyramid", "In view", "Level", "Until drawn", "Tiles read"], rows)


def _drawn_rows() -> list[list[str]]:
    os.environ.pop("QT_QPA_PLATFORM", None)
    return list(pyramid_rows())

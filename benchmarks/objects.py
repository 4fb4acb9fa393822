"""`watershed`: its scores on people's outlines, its time and memory, and how those grow."""

import multiprocessing
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import dask.array as da
import numpy as np
import psutil
from scipy import ndimage
from skimage import feature, filters, segmentation

import napari_edges as ne

from .boundaries import drawings
from .timing import Job, interleaved, milliseconds, print_table, threads

PITCH = 24
DISK = np.clip(7.5 - np.hypot(*np.indices((PITCH, PITCH)) - PITCH // 2), 0, 1).astype("f4")
PLANES = {"axes": (1, 2)}


def seeded(side: int) -> Job:
    """A grid of disks with a seed in each. Every second one is too faint to be found alone."""
    places = np.indices((side, side)).reshape(2, -1).T
    heights = np.where(places.sum(axis=1) % 2, 0.05, 1).reshape(side, side)
    image = np.kron(heights, DISK).astype("f4")
    return partial(ne.watershed, image, seeds=places * PITCH + PITCH // 2)


def joined(frames: int) -> Job:
    movie = da.from_array(np.tile(DISK, (frames, 5, 5)), (1, -1, -1))
    return lambda: ne.measure(ne.watershed(movie, join_planes=True, **PLANES), **PLANES)


def peak_memory(number: int) -> float:
    image = np.pad(DISK, PITCH // 2)
    seeds = np.zeros(image.shape, np.int32)
    seeds[PITCH, PITCH] = number
    tracemalloc.start()
    ne.watershed(image, seeds=seeds)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def figures() -> Iterator[list[str]]:
    for name, jobs in {
        "225 and 2,209 seeds, half on faint objects": (seeded(15), seeded(47)),
        "10 and 100 lazy frames, joined and measured": (joined(10), joined(100)),
    }.items():
        small, large = interleaved(*jobs, clock=time.process_time)
        yield [name, milliseconds(small), milliseconds(large), f"{large / small:.1f}"]
    small, large = peak_memory(1), peak_memory(16_000_000)
    sizes = [f"{peak / 1e6:.2f} MB" for peak in (small, large)]
    yield ["One seed numbered 1 and 16,000,000", *sizes, f"{large / small:.1f}"]


def scores(drawn):
    means = []
    for name, about in drawn.SETS.items():
        if about["kind"] != "objects":
            continue
        cases, row = drawn.load(name), []
        for told in (False, True):
            found = []
            for case in cases:
                options = {"objects": about["are"], "diameter": case.diameter} if told else {}
                labels = ne.watershed(case.image, channel_axis=case.channel_axis, **options)
                found.append(drawn.objects_f1(labels, case))
            row += [np.mean(part) for part in (found, found[::2], found[1::2])]
        means.append(row)
        yield [name, *_with_halves(row)]
    yield ["Mean", *_with_halves(np.mean(means, axis=0))]


def _with_halves(row) -> list[str]:
    return ["{:.2f} ({:.2f}, {:.2f})".format(*row[start : start + 3]) for start in (0, 3)]


def crowd(side: int) -> np.ndarray:
    """Nuclei of 24 pixels, many of which touch, with shot noise."""
    random = np.random.default_rng(0)
    centers = np.zeros((side, side), bool)
    grid = np.indices((side // 32,) * 2).reshape(2, -1) * 32
    centers[*(grid + random.integers(7, 25, grid.shape))] = True
    light = ndimage.gaussian_filter(1.0 * (ndimage.distance_transform_edt(~centers) < 12), 1.2)
    return random.poisson(20 + 60 * light).astype(np.uint16)


def usual_workflow(image: np.ndarray) -> np.ndarray:
    smoothed = filters.gaussian(image, 1.5)
    mask = smoothed > filters.threshold_otsu(smoothed)
    depth = ndimage.distance_transform_edt(mask)
    peaks = feature.peak_local_max(depth, min_distance=10, labels=mask)
    markers = np.zeros(mask.shape, int)
    markers[*peaks.T] = np.arange(1, len(peaks) + 1)
    return segmentation.watershed(-depth, markers, mask=mask)


def speeds(images: dict[str, np.ndarray]):
    for name, image in images.items():
        told = partial(ne.watershed, image, objects="bright", diameter=24)
        jobs = partial(usual_workflow, image), partial(ne.watershed, image), told
        theirs, *ours = interleaved(*jobs)
        tracemalloc.start()
        ne.watershed(image)
        peak = tracemalloc.get_traced_memory()[1] / image.size
        tracemalloc.stop()
        times = [f"{milliseconds(each)}, {theirs / each:.1f}×" for each in ours]
        yield [name, milliseconds(theirs), *times, f"{peak:.0f}"]


def through_zarr(source: Path) -> list[str]:
    """In a process of its own."""
    image, start = da.from_zarr(source), time.perf_counter()
    ne.watershed(image).to_zarr(source.with_name("labels.zarr"))
    middle = time.perf_counter()
    table = ne.measure(da.from_zarr(source.with_name("labels.zarr")), image)
    times = [f"{seconds:.0f} s" for seconds in (middle - start, time.perf_counter() - middle)]
    return [f"{len(table):,}", *times]


def past_memory(tile: np.ndarray, side: int = 16_384):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "image.zarr"
        da.tile(da.from_array(tile, 512), (side // len(tile),) * 2).to_zarr(path)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            work, peak = fresh.submit(through_zarr, path), 0
            while not work.done():
                sizes = (child.memory_info().rss for child in psutil.Process().children())
                peak = max(peak, *sizes)
                time.sleep(0.02)
            yield [f"{side:,}²", *work.result(), f"{peak / 2**30:.2f} GiB"]


def run() -> None:
    images = {"Drawn, crowded": crowd(2048)}
    if drawn := drawings():
        print_table(["F1 (tuning half, other half)", "Defaults", "Told"], scores(drawn))
        photograph = drawn.load("nuclei-fluorescent")[12].image
        images["Fluorescent, tiled"] = np.tile(photograph, (8, 8))[:2048, :2048].copy()
    with threads(1):
        print_table(
            ["Nuclei, 2048²", "scikit-image", "Defaults", "Told", "Bytes a pixel"], speeds(images)
        )
        print_table(["`watershed`", "Small", "Large", "Ratio"], figures())
    print_table(
        ["From zarr", "Objects", "`watershed`", "`measure`", "Memory"], past_memory(crowd(2048))
    )

"""How the cost of `watershed` grows with seeds and frames."""

import time
import tracemalloc
from collections.abc import Iterator
from functools import partial

import dask.array as da
import numpy as np

import napari_edges as ne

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


def run() -> None:
    with threads(1):
        print_table(["`watershed`", "Small", "Large", "Ratio"], figures())

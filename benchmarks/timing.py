"""Fair timing, and tables."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import cv2
import diplib
import SimpleITK

import napari_edges as ne

Job = Callable[[], object]


def interleaved(
    *jobs: Job, seconds: float = 4.0, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """Each job's best time. They take turns, so that a slow spell of the machine hits them all."""
    for job in jobs:
        job()
    best = [float("inf")] * len(jobs)
    end, rounds = time.perf_counter() + seconds, 0
    while rounds < 5 or time.perf_counter() < end:
        rounds += 1
        for index, job in enumerate(jobs):
            start = clock()
            job()
            best[index] = min(best[index], clock() - start)
    return best


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Give every library that has threads the same number."""
    cv2.setNumThreads(count)
    diplib.SetNumberOfThreads(count)
    SimpleITK.ProcessObject.SetGlobalDefaultNumberOfThreads(count)
    with ne.max_threads(count):
        yield


def on_threads(count: int, job: Job) -> Job:
    def run() -> object:
        with ne.max_threads(count):
            return job()

    return run


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1000:.{0 if seconds >= 0.01 else 1}f} ms"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """As Markdown, row by row as they are measured."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)

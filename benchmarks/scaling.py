"""How time and memory grow with sigma, size, threads and frames."""

import tracemalloc
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import napari_edges as ne

from . import images
from .peers import opencv_magnitude
from .timing import interleaved, on_threads, print_table, threads

SIGMAS = [1, 2, 3, 5, 10, 20]
OPERATORS = [ne.gradient_magnitude, ne.edges]
KERNEL = ne.Deriche(2)


def figures() -> Iterator[list[str]]:
    """Each figure for `gradient_magnitude`, then for `edges`."""

    def row(name, measure):
        return [name, *(f"{measure(operator):.2f}" for operator in OPERATORS)]

    def spread(image, operator):
        times = interleaved(*(partial(operator, image, ne.Deriche(sigma)) for sigma in SIGMAS))
        return max(times) / min(times)

    def per_pixel(image, others, operator):
        arrays = [image, *others]
        times = interleaved(*(partial(operator, each, KERNEL, axes=(-2, -1)) for each in arrays))
        first, *rest = np.divide(times, [each.size for each in arrays])
        return first / np.mean(rest)

    def two_threads(operator):
        job = partial(operator, large, KERNEL)
        one, two = interleaved(on_threads(1, job), on_threads(2, job), seconds=4)
        return one / two

    def memory(operator):
        tracemalloc.start()
        with ThreadPoolExecutor(1) as new_thread:  # It has no working memory yet.
            result = new_thread.submit(on_threads(1, partial(operator, large, KERNEL))).result()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return (peak - result.nbytes) / large.nbytes

    large = images.gray(4096)
    beside = [images.gray(4096, width=width) for width in (4093, 4099)]
    yield row("Slowest over fastest sigma, from 1 to 20", partial(spread, large))
    yield row("The same, mostly black", partial(spread, images.mostly_black(4096)))
    yield row(
        "Time per pixel, 8192² over 2048²",
        partial(per_pixel, images.gray(8192), [images.gray(2048)]),
    )
    yield row("Time per pixel, width 4096 over its neighbors", partial(per_pixel, large, beside))
    yield row(
        "Time per pixel, 2,000 frames of 128² over 4096²",
        partial(per_pixel, images.movie(2000, 128), [large]),
    )
    yield row("Speed, two threads over one", two_threads)
    yield row("Peak memory beyond input and result, in images", memory)


def run() -> None:
    with threads(1):
        print_table(["Ratio", "`gradient_magnitude`", "`edges`"], figures())


def plot(path: Path) -> None:
    """Draw the time of a gradient magnitude against sigma."""
    image = images.gray(4096)
    contenders = {
        "Deriche": lambda sigma: ne.gradient_magnitude(image, ne.Deriche(sigma)),
        "Shen–Castan": lambda sigma: ne.gradient_magnitude(image, ne.ShenCastan(sigma)),
        "Gaussian": lambda sigma: ne.gradient_magnitude(image, ne.Gaussian(sigma)),
        "OpenCV blur and Sobels": partial(opencv_magnitude, image),
    }
    with threads(1):
        times = [interleaved(*(partial(job, s) for job in contenders.values())) for s in SIGMAS]
    figure = Figure((6, 3.6), layout="constrained")
    axes = figure.subplots()
    for name, column, style in zip(
        contenders, np.transpose(times), ["o-", "x--", "s-", "^-"], strict=True
    ):
        axes.plot(SIGMAS, 1000 * column, style, label=name)
    axes.set(xlabel="sigma (pixels)", ylabel="time (ms)", xticks=SIGMAS, ylim=0)
    axes.set_title("Gradient magnitude of 4096² float32, one thread")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)

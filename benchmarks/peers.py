"""Us against OpenCV, scikit-image, SciPy, DIPlib and SimpleITK. Both sides allocate results."""

from collections.abc import Callable, Iterator
from functools import partial

import cv2
import diplib
import numpy as np
import SimpleITK
from numpy.typing import NDArray
from scipy import ndimage
from skimage import feature

import napari_edges as ne
from napari_edges.engine.threads import thread_count

from . import images
from .timing import Job, interleaved, milliseconds, print_table, threads

#: The work, the peer, and the calls. Ours has the image as its first argument.
Comparison = tuple[str, str, partial, Job]


def opencv_magnitude(image: NDArray, sigma: float = 0) -> NDArray:
    if sigma:
        image = cv2.GaussianBlur(image, (0, 0), sigma)
    return cv2.magnitude(cv2.Sobel(image, -1, 1, 0), cv2.Sobel(image, -1, 0, 1))


def opencv_deriche(image: NDArray, alpha: float) -> NDArray:
    parts = cv2.ximgproc.GradientDericheX, cv2.ximgproc.GradientDericheY
    return cv2.magnitude(*(part(image, alpha, 0.001) for part in parts))


def opencv_canny(image: NDArray, high: float) -> NDArray:
    return cv2.Canny(cv2.GaussianBlur(image, (0, 0), 2), high / 2, high, L2gradient=True)


def skimage_canny(image: NDArray, high: float) -> NDArray:
    return feature.canny(image, 2, high / 2, high, mode="nearest")


def diplib_canny(volume: NDArray, percentile: float) -> NDArray:
    return np.asarray(diplib.Canny(diplib.Image(volume, None), [2], 0.5, percentile / 100))


def marking_as_many(ours: Job, peer: Callable[[NDArray, float], NDArray], image: NDArray) -> Job:
    """The peer, at the threshold from 0 to 100 at which it marks the same share of pixels."""
    share, sample = np.mean(ours()), image[:512, :512]
    low, high = 0.0, 100.0
    for _ in range(10):
        middle = (low + high) / 2
        low, high = (middle, high) if np.mean(peer(sample, middle) > 0) > share else (low, middle)
    marked = np.mean(peer(image, high) > 0)
    if not 0.8 < marked / share < 1.25:
        raise RuntimeError(f"{peer.__name__} marks {marked:.2%} of the pixels, and we {share:.2%}")
    return partial(peer, image, high)


def magnitudes() -> Iterator[Comparison]:
    image = images.gray(4096)

    def ours(kernel: ne.Kernel | str) -> partial:
        return partial(ne.gradient_magnitude, image, kernel)

    yield "3×3 magnitude", "OpenCV Sobels", ours("sobel"), partial(opencv_magnitude, image)
    for kernel in [ne.Deriche(3), ne.ShenCastan(3), ne.Deriche(10), ne.Gaussian(3)]:
        work = f"{type(kernel).__name__} magnitude, σ {kernel.sigma:g}"
        yield (
            work,
            "OpenCV blur, Sobels",
            ours(kernel),
            partial(opencv_magnitude, image, kernel.sigma),
        )
    held = SimpleITK.GetImageFromArray(image)
    for name, peer in {
        "OpenCV Deriche": partial(opencv_deriche, image, 0.5),
        "SciPy": partial(ndimage.gaussian_gradient_magnitude, image, 3),
        "DIPlib": partial(diplib.GradientMagnitude, diplib.Image(image), [3]),
        "SimpleITK recursive": partial(SimpleITK.GradientMagnitudeRecursiveGaussian, held, 3),
    }.items():
        yield "Deriche magnitude, σ 3", name, ours(ne.Deriche(3)), peer


def edge_maps() -> Iterator[Comparison]:
    in_color = {"method": "zero-crossings", "channel_axis": -1, "high": 10}
    for work, name, peer, image, options in [
        ("edges, automatic", "scikit-image canny", skimage_canny, images.gray(4096), {}),
        ("the same, 512²", "scikit-image canny", skimage_canny, images.gray(512), {}),
        (
            "edges, uint8",
            "OpenCV blur, Canny",
            opencv_canny,
            images.gray(4096, np.uint8),
            {"high": 5},
        ),
        (
            "zero crossings, 2048² RGB",
            "OpenCV blur, Canny",
            opencv_canny,
            images.color(2048),
            in_color,
        ),
        ("edges, 128×256×256", "DIPlib Canny", diplib_canny, images.volume(128, 256), {}),
    ]:
        ours = partial(ne.edges, image, ne.Deriche(2), **options)
        yield work, name, ours, marking_as_many(ours, peer, image)


def shocks() -> Iterator[Comparison]:
    image = images.gray(4096)

    def copies() -> None:
        for _ in range(20):
            image.copy()

    yield (
        "20 Rudin steps",
        "20 array copies",
        partial(ne.shock, image, "rudin", iterations=20),
        copies,
    )


def run() -> None:
    cores = thread_count()

    def rows() -> Iterator[list[str]]:
        for group in (magnitudes, edge_maps, shocks):
            for work, peer, *jobs in group():
                with threads(1):
                    ours, theirs, copy = interleaved(*jobs, jobs[0].args[0].copy)
                with threads(cores):
                    ours_on_all, theirs_on_all = interleaved(*jobs)
                times = milliseconds(ours), milliseconds(theirs)
                ratios = f"{theirs / ours:.1f}×", f"{theirs_on_all / ours_on_all:.1f}×"
                yield [work, peer, *times, *ratios, f"{ours / copy:.1f}"]

    speeds = "Speed, 1 thread", f"{cores} threads"
    print_table(["Work", "Against", "Ours", "Theirs", *speeds, "Ours, in copies"], rows())

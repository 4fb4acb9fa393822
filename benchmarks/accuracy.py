"""How far measured edges lie from the true ones, on area-sampled shapes of known geometry."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from unittest import mock

import numpy as np
from numpy.typing import NDArray
from skimage import feature, filters, measure

import napari_edges as ne
from napari_edges.engine.edges import subpixel
from napari_edges.engine.edges.curvature_bias import CurvatureBias
from tests import shapes

from . import images
from .timing import interleaved, milliseconds, print_table, threads

SIGMA = 1.5
KERNELS = {"Deriche": ne.Deriche(SIGMA), "Gaussian": ne.Gaussian(SIGMA)}
#: For a contrast of 1: well above a noise of 5%, and well below the edge.
THRESHOLD = 0.1
DEGREES = np.arange(0, 360, 3)
NONE = "–"

Finder = Callable[[NDArray], NDArray]


def _points(image: NDArray, kernel: ne.Deriche | ne.Gaussian) -> NDArray:
    return ne.edge_points(image, kernel, low=THRESHOLD, high=THRESHOLD).positions


def _canny(image: NDArray) -> NDArray:
    sobel_gain = 8
    threshold = sobel_gain * THRESHOLD
    return np.argwhere(feature.canny(image, SIGMA, threshold, threshold, mode="nearest"))


def _level_curves(image: NDArray, sigma: float) -> list[NDArray]:
    """At the level halfway up the edge, which these shapes give away and real images do not."""
    return measure.find_contours(filters.gaussian(image, sigma), 0.5)


def _level_points(image: NDArray, sigma: float) -> NDArray:
    return np.concatenate(_level_curves(image, sigma))


OURS: dict[str, Finder] = {name: partial(_points, kernel=each) for name, each in KERNELS.items()}
FINDERS: dict[str, Finder] = OURS | {
    "`canny`": _canny,
    "`find_contours`": partial(_level_points, sigma=0),
    "`find_contours`, smoothed": partial(_level_points, sigma=SIGMA),
}


def run() -> None:
    print_table(["Error", *FINDERS], [*_points_rows(), *_outline_rows(), *_caliper_and_ball_rows()])
    raw = [f"{name}, uncorrected" for name in KERNELS]
    print_table(["Radius", *raw, *FINDERS], map(_curved_row, [3, 5, 10, 20, 40]))
    calipers = [f"{name}, caliper" for name in KERNELS]
    points = [f"{name}, points" if name in OURS else name for name in FINDERS]
    print_table(["Width", *calipers, *points], map(_close_row, [2, 3, 4, 6, 8, 12]))
    print_table(["4096², one thread", "`edges`", "`contours`", "Ratio", "Curves"], _time_rows())


def _centers(count: int, middle: float, ndim: int = 2) -> NDArray:
    return middle + np.random.default_rng(0).uniform(-0.5, 0.5, (count, ndim))


def _disks(radius: float) -> list[tuple[NDArray, NDArray]]:
    side = 2 * int(radius) + 32
    return [(shapes.disk(radius, at, (side, side)), at) for at in _centers(25, side / 2)]


def _across(points: NDArray, center: NDArray, degrees: float) -> NDArray:
    """Signed distances from a line, of the points that are far from the image's border."""
    inner = (np.abs(points - center) < 16).all(axis=1)
    return (points[inner] - center) @ shapes.normal_at(degrees)


def _outward(find: Finder, disks: list[tuple[NDArray, NDArray]], radius: float) -> NDArray:
    return np.concatenate([np.hypot(*(find(image) - at).T) - radius for image, at in disks])


def _points_rows() -> Iterator[list[str]]:
    poses = list(zip(DEGREES, _centers(len(DEGREES), 32), strict=True))
    steps, disks = [shapes.half_plane(*pose, (64, 64)) for pose in poses], _disks(40)
    random = np.random.default_rng(1)
    for noise, note in [(0, ""), (0.05, ", 5% noise")]:
        noisy = [random.normal(image, noise) for image in steps]
        errors = [
            [
                _across(find(image), at, angle)
                for image, (angle, at) in zip(noisy, poses, strict=True)
            ]
            for find in FINDERS.values()
        ]
        yield [f"straight edge{note}", *(f"{shapes.rms(np.concatenate(e)):.3f}" for e in errors)]
        noisy = [(random.normal(image, noise), at) for image, at in disks]
        errors = [_outward(find, noisy, 40) for find in FINDERS.values()]
        yield [f"disk{note}", *(f"{shapes.rms(e):.3f}" for e in errors)]


def _outline_rows() -> Iterator[list[str]]:
    def ours(image: NDArray, kernel: ne.Deriche | ne.Gaussian) -> tuple[float, float]:
        (row,) = ne.contours(image, kernel).table().itertuples()
        return row.area, row.length  # An open curve's area is NaN, and would show.

    def level(image: NDArray, sigma: float) -> tuple[float, float]:
        (curve,) = _level_curves(image, sigma)
        y, x = curve.T
        return abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2, np.hypot(*np.diff(curve.T)).sum()

    methods = [partial(ours, kernel=kernel) for kernel in KERNELS.values()]
    methods += [partial(level, sigma=sigma) for sigma in (0, SIGMA)]
    measured = np.array([[method(image) for method in methods] for image, _ in _disks(40)])
    worst = np.abs(measured / (np.pi * 40**2, np.pi * 80) - 1).max(axis=0)
    for name, errors in zip(["area", "length"], worst.T, strict=True):
        cells = [f"{error:.3%}" for error in errors]
        yield [f"disk's {name}, worst", *cells[: len(KERNELS)], NONE, *cells[len(KERNELS) :]]


def _bars(width: float) -> list[tuple[NDArray, NDArray, float]]:
    poses = zip(DEGREES, _centers(len(DEGREES), 32), strict=True)
    return [(shapes.bar(angle, at, width, (64, 64)), at, angle) for angle, at in poses]


def _caliper_widths(bars: list[tuple[NDArray, NDArray, float]]) -> Iterator[NDArray]:
    """For each kernel, the width of every bar."""
    lines = [(image, at, 20 * shapes.normal_at(angle)) for image, at, angle in bars]
    for kernel in KERNELS.values():
        readings = [ne.caliper(image, at - half, at + half, kernel) for image, at, half in lines]
        yield np.array([reading.widths.item() for reading in readings])


def _caliper_and_ball_rows() -> Iterator[list[str]]:
    peers = [NONE] * (len(FINDERS) - len(KERNELS))
    errors = [widths - 20.3 for widths in _caliper_widths(_bars(20.3))]
    yield ["caliper on a bar", *(f"{shapes.rms(e):.3f}" for e in errors), *peers]
    yield ["caliper on a bar, worst", *(f"{np.abs(e).max():.3f}" for e in errors), *peers]

    spacing, shape = (3, 1, 1), (21, 60, 60)
    centers = _centers(8, 0, ndim=3) + np.divide(shape, 2)
    balls = [(shapes.ball(20, at, shape, spacing[0]), at) for at in centers]
    cells = []
    for kernel in KERNELS.values():
        rays = [ne.edge_points(ball, kernel, spacing=spacing).positions - at for ball, at in balls]
        radii = np.linalg.norm(np.concatenate(rays) * spacing, axis=1)
        cells.append(f"{shapes.rms(radii - 20):.3f}")
    yield ["ball in deep voxels", *cells, *peers]


def _curved_row(radius: float) -> list[str]:
    """The mean error of a disk's radius."""
    disks = _disks(radius)
    no_pull = CurvatureBias(variances=np.zeros(2), shares=np.ones(1))
    with mock.patch.object(subpixel, "curvature_bias", return_value=no_pull):
        errors = [_outward(find, disks, radius) for find in OURS.values()]
    errors += [_outward(find, disks, radius) for find in FINDERS.values()]
    return [str(radius), *(f"{e.mean():+.3f}" for e in errors)]


def _close_row(width: float) -> list[str]:
    """The mean error of a bar's width."""
    bars = _bars(width)
    cells = [f"{widths.mean() - width:+.3f}" for widths in _caliper_widths(bars)]
    for find in FINDERS.values():
        try:
            sides = [np.abs(_across(find(image), at, angle)) for image, at, angle in bars]
        except ValueError:  # Smoothed, a thin bar does not reach the level.
            cells.append("not found")
        else:
            cells.append(f"{2 * np.concatenate(sides).mean() - width:+.3f}")
    return [str(width), *cells]


def _time_rows() -> Iterator[list[str]]:
    image = images.gray(4096)
    for name, kernel in KERNELS.items():
        jobs = partial(ne.edges, image, kernel), partial(ne.contours, image, kernel)
        with threads(1):
            edges, contours = interleaved(*jobs, seconds=4, clock=time.process_time)
        times = milliseconds(edges), milliseconds(contours)
        yield [name, *times, f"{contours / edges:.1f}", str(len(jobs[1]()))]

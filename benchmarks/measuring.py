"""`measure` and `ring` beside scikit-image, and the errors of surface areas."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation
from skimage import measure, segmentation

import napari_edges as ne

from .timing import interleaved, milliseconds, print_table, threads

#: Those of scikit-image's that have a column of ours.
PEERS = (
    *("label", "area", "centroid", "equivalent_diameter_area", "solidity", "feret_diameter_max"),
    *("axis_major_length", "axis_minor_length", "intensity_mean", "intensity_min"),
    *("intensity_max", "intensity_std"),
)


def ellipsoids(count: int, ndim: int, pitch: int) -> tuple[Any, Any]:
    """On a grid, each with its own axes and direction, and an image of noise."""
    rng, side = np.random.default_rng(0), int(np.ceil(count ** (1 / ndim) - 1e-9))
    labels = np.zeros((side * pitch,) * ndim, np.int32)
    offsets = np.moveaxis(np.indices((pitch,) * ndim), 0, -1) - pitch / 2
    for label, cell in zip(range(1, count + 1), np.ndindex((side,) * ndim), strict=False):
        turn = np.linalg.qr(rng.normal(size=(ndim, ndim)))[0]
        radii = np.linalg.norm(offsets @ turn / rng.uniform(0.2, 0.45, ndim) / pitch, axis=-1)
        labels[*(slice(n * pitch, (n + 1) * pitch) for n in cell)] = label * (radii < 1)
    return labels, rng.integers(0, 4096, labels.shape, np.uint16)


def speeds() -> Iterator[list[str]]:
    for count, ndim, pitch in [(1000, 2, 32), (4000, 2, 32), (16000, 2, 32), (216, 3, 16)]:
        labels, image = ellipsoids(count, ndim, pitch)
        names = PEERS + ("perimeter_crofton", "orientation") * (ndim == 2)
        jobs = [partial(ne.measure, labels, image, properties="all")]
        jobs += [partial(measure.regionprops_table, labels, image, names)] * (count <= 1000)
        ours, *theirs = interleaved(*jobs)
        peer = [milliseconds(theirs[0]), f"{ours / theirs[0]:.2f}"] if theirs else ["", ""]
        yield [f"All columns, {count:,} objects, {ndim}-D", milliseconds(ours), *peer]
    labels, _ = ellipsoids(4000, 2, 32)
    ours, theirs = interleaved(
        partial(ne.ring, labels, None, 5), partial(segmentation.expand_labels, labels, 5)
    )
    yield [
        "Growing 4,000 objects",
        milliseconds(ours),
        milliseconds(theirs),
        f"{ours / theirs:.2f}",
    ]


def surfaces() -> Iterator[list[str]]:
    for depth in (1, 2, 4):
        grid = np.moveaxis(np.mgrid[-40:40:depth, -40:40, -40:40], 0, -1) + 0.37
        turned = grid @ Rotation.random(random_state=0).as_matrix()
        shapes = [(np.linalg.norm(grid, axis=-1) < 10, 400 * np.pi)]
        shapes += [((abs(each) < 16).all(axis=-1), 6 * 32**2) for each in (turned, grid)]
        areas = (ne.measure(x, spacing=(depth, 1, 1))["perimeter"][0] / true for x, true in shapes)
        yield [str(depth), *(f"{each - 1:+.1%}" for each in areas)]


def run() -> None:
    with threads(1):
        print_table(["", "Ours", "scikit-image", "Ratio"], speeds())
    print_table(["Voxel depth", "Ball, radius 10", "Cube, turned", "Cube, on the grid"], surfaces())

"""Seeds as a user gives them: points, a mask or labels."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.checks import real_array
from ...core.errors import InputError
from ...core.layout import Layout
from ...engine.regions import Labels

if TYPE_CHECKING:
    from ...lazy.graph import Job


def with_lazy_seeds(job: "Job") -> "Job":
    layout, seeds = job.layout, job.parameters.get("seeds")
    if seeds is not None:
        from ...lazy.tiles import tiled

        shape = layout.combined().shape
        sides = [n if axis in layout.combined().axes else 1 for axis, n in enumerate(shape)]
        read = partial(_points_in, _seed_points(seeds, shape))
        job = job.with_array("seeds", tiled(read, shape, np.int32, sides))
    return job


def _are_points(seeds: NDArray[Any], shape: tuple[int, ...]) -> bool:
    return seeds.size == 0 or (seeds.ndim <= 2 and seeds.shape[-1:] == (len(shape),))


def _seed_points(seeds: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.intp]:
    if not _are_points(np.asarray(seeds), shape):
        raise InputError(
            f"seeds has shape {np.shape(seeds)}",
            f"give {shape}, or a row for each point",
            parameter="seeds",
        )
    points = np.round(np.reshape(seeds, (-1, len(shape))) / 1)
    for point in points[~((points >= 0) & (points < shape)).all(axis=1)]:
        raise InputError(
            f"the seed at {point.tolist()} lies outside the image {shape}", parameter="seeds"
        )
    return np.asarray(points, np.intp)


def _points_in(points: NDArray[np.intp], box: tuple[slice, ...]) -> Labels:
    """A box of the image in which each point has its number."""
    first, stop = np.transpose([(part.start, part.stop) for part in box])
    (inside,) = np.nonzero(((points >= first) & (points < stop)).all(axis=1))
    markers = np.zeros(stop - first, np.int32)
    markers[*(points[inside] - first).T] = inside + 1
    return markers


def seed_labels(seeds: ArrayLike, layout: Layout) -> Labels:
    values, shape = real_array(seeds, "seeds")[0], layout.shape
    if values.shape != shape and _are_points(values, shape):
        values = _points_in(_seed_points(values, shape), tuple(slice(0, n) for n in shape))
    elif values.dtype == bool:
        from scipy import ndimage

        values = ndimage.label(values)[0]
    if values.dtype.kind == "f" or not 0 <= values.min() <= values.max() < 2**24:
        raise InputError(
            "seeds must be labels from 0 to 16 million, or one row for each point",
            parameter="seeds",
        )
    return layout.broadcast("seeds", values.astype(np.int32))

"""Helpers on the labels of one frame, shared by all segmentation methods."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...kernels import Gaussian
from . import Floats, Labels, Mask
from .components import first_pixels, relabel, sizes_of
from .flooding import slide_down

#: Decides on which side of an edge a pixel lies. A wider one would pull curved edges inward.
FINE = Gaussian(0.6)


def on_border(array: NDArray[Any]) -> NDArray[Any]:
    """The values on the faces of a frame. An axis of one pixel has none."""
    faces = [array.take([0, -1], axis).ravel() for axis, n in enumerate(array.shape) if n > 1]
    return np.concatenate(faces or [array.ravel()])


def touches_border(labels: Labels) -> Mask:
    """For each label from 0."""
    return np.bincount(on_border(labels), minlength=labels.max() + 1) > 0


def facts_of(labels: Labels) -> tuple[NDArray[np.intp], Mask]:
    """For each label from 0, its size and whether the border cuts it."""
    return sizes_of(labels), touches_border(labels)


def numbers_for(kept: Mask, firsts: NDArray[np.intp], fixed: Labels | None = None) -> Labels:
    """Count the kept labels by their first pixels. Those from 0 get the numbers in `fixed`."""
    fixed = np.zeros(1, np.int32) if fixed is None else fixed
    numbers = np.zeros(kept.size, np.int32)
    numbers[: fixed.size] = fixed[: kept.size] * kept[: fixed.size]
    free = np.flatnonzero(kept[fixed.size :]) + fixed.size
    numbers[free[np.argsort(firsts[free])]] = fixed[-1] + 1 + np.arange(free.size)
    return numbers


def renumber(labels: Labels, kept: Mask, fixed: Labels | None = None) -> Labels:
    """`numbers_for`, applied in place."""
    firsts = first_pixels(labels)
    return relabel(labels, numbers_for(kept[: firsts.size] & (firsts < labels.size), firsts, fixed))


def numbers_in(labels: Labels) -> Labels:
    """0 and the labels that occur, in order."""
    return np.unique(np.append(labels[labels > 0], np.int32(0)))


def join_planes(planes: Labels) -> Labels:
    """Give one label to objects of successive planes that are each other's largest overlap."""
    joined, count = planes.copy(), 0
    for index, plane in enumerate(planes):
        ids = np.zeros(plane.max() + 1, np.int32)
        if index:
            both = (plane > 0) & (joined[index - 1] > 0)
            pairs, sizes = np.unique(
                [plane[both], joined[index - 1][both]], axis=1, return_counts=True
            )
            own_sizes = np.bincount(plane.ravel())
            earlier_sizes = dict(
                zip(*np.unique(joined[index - 1], return_counts=True), strict=True)
            )
            taken = set()
            for rank in np.argsort(-sizes, kind="stable"):
                own, earlier = pairs[:, rank]
                most = 2 * sizes[rank] >= min(own_sizes[own], earlier_sizes[earlier])
                if most and not ids[own] and earlier not in taken:
                    ids[own] = earlier
                    taken.add(earlier)
        new = np.setdiff1d(plane[ids[plane] == 0], [0])
        ids[new], count = np.arange(1, new.size + 1) + count, count + new.size
        joined[index] = ids[plane]
    return joined


def on_the_crest(labels: Labels, sides: NDArray[Any], slopes: Floats) -> Labels:
    """Decide anew about the pixels on both sides of each change in `sides`.

    Those that make up a thin object stay. `labels` is changed in place.
    """
    band = np.zeros(labels.shape, bool)
    for axis in range(labels.ndim):
        own, lines = band.swapaxes(0, axis), sides.swapaxes(0, axis)
        changes = lines[1:] != lines[:-1]
        own[1:] |= changes
        own[:-1] |= changes
    return slide_down(labels, band & widened(~band, [1] * labels.ndim), slopes)


def widened(mask: Mask, radii: Sequence[int]) -> Mask:
    """Dilated by a box."""
    wide = mask.copy()
    for axis, radius in enumerate(radii):
        lines, done = wide.swapaxes(0, axis), 0
        while done < radius:
            before, step = lines.copy("K"), min(done + 1, radius - done)
            lines[step:] |= before[:-step]
            lines[:-step] |= before[step:]
            done += step
    return wide

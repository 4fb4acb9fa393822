"""Helpers on the labels of one frame, shared by all segmentation methods."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skimage.measure import label
from skimage.segmentation import find_boundaries, watershed

from . import Border, Labels

Mask = NDArray[np.bool_]
Floats = NDArray[np.floating[Any]]
#: Pixel sizes in pixels of the finest axis.
Stretch = tuple[float, ...]


def distance_to(mask: Mask, stretch: Stretch) -> Floats:
    if not mask.any():
        return np.full(mask.shape, np.inf)
    return np.asarray(ndimage.distance_transform_edt(~mask, stretch))


def on_border(array: NDArray[Any]) -> NDArray[Any]:
    """The values on the faces of a frame. An axis of one pixel has none."""
    faces = [array.take([0, -1], axis).ravel() for axis, n in enumerate(array.shape) if n > 1]
    return np.concatenate(faces or [array.ravel()])


def assign_by_watershed(labels: Labels, undecided: Mask, relief: Floats) -> Labels:
    """Assign undecided pixels to the object or background on their side of the relief's ridge."""
    markers = np.where(undecided, 0, labels + 1)
    # Flood only from the decided pixels that touch undecided ones, which saves most of the work.
    active = ndimage.binary_dilation(undecided)
    grown = watershed(np.nan_to_num(relief), markers * active, mask=active)
    return np.where(undecided, np.maximum(grown - 1, 0), labels).astype(np.int32)


def selected(labels: Labels, min_size: float, max_size: float | None, border: Border) -> Labels:
    """Drop the objects that are too small, too large or on the border. Labels do not change."""
    sizes = np.bincount(labels.ravel())
    kept = (sizes >= min_size) & (sizes <= (np.inf if max_size is None else max_size))
    if border == "drop":
        kept[on_border(labels)] = False
    return np.asarray(labels * kept[labels])


def connected(labels: Labels) -> Labels:
    """Give each connected component of an object its own label."""
    return np.asarray(label(labels), np.int32)


def renumbered(labels: Labels, fixed: Labels | None = None) -> Labels:
    """Make the labels consecutive. The first ones, from 0, get the numbers in `fixed` instead."""
    fixed = np.zeros(1, np.int32) if fixed is None else fixed
    present = np.bincount(labels.ravel())[fixed.size :] > 0
    return np.concatenate([fixed, fixed[-1] + np.cumsum(present, dtype=np.int32)])[labels]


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


def boundary_pixels(labels: Labels) -> Mask:
    """The pixels on both sides of every boundary, except where they make up a thin object."""
    found = find_boundaries(labels, mode="thick")
    return np.asarray(found & ndimage.binary_dilation(~found, np.ones((3,) * labels.ndim)))

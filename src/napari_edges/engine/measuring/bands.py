"""Bands at a distance from objects' outlines."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...core import progress
from ..jit import compiled
from ..regions import Floats, Labels, Stretch
from ..regions.grid import as_volume, flat
from .pixels import Pixels, largest_overlaps

#: So that a pixel at exactly a limit counts, however the pixel size was rounded.
_ROUNDING = 1 + 1e-6


def band(
    labels: NDArray[Any], inner: float, outer: float, stretch: Stretch, within: NDArray[Any] | None
) -> NDArray[Any]:
    """Of one frame. The limits are in pixels of the finest axis, and can be infinite."""
    as_volume(labels.shape)
    numbers, objects = _counted_from_one(labels)
    if within is None:
        return np.asarray(numbers[_band(objects, inner, outer, stretch)])
    cells, out = _counted_from_one(within)[1], np.zeros_like(objects)
    overlaps = Pixels(objects, [slice(0, n) for n in objects.shape]).overlaps(cells)
    own, holders = largest_overlaps(overlaps[:, overlaps[1] > 0])
    homes = np.zeros(numbers.size, np.int32)
    homes[own] = holders
    held = homes[objects]
    boxes = zip(ndimage.find_objects(held), ndimage.find_objects(cells), strict=False)
    for cell, (around_objects, around_cell) in enumerate(boxes, 1):
        if around_objects is not None:
            progress.check()
            # With a pixel to spare, since the end of a box is no outline.
            box = tuple(
                slice(max(min(a.start, b.start) - 1, 0), max(a.stop, b.stop) + 1)
                for a, b in zip(around_objects, around_cell, strict=True)
            )
            found = _band(np.where(held[box] == cell, objects[box], 0), inner, outer, stretch)
            np.copyto(out[box], found, where=cells[box] == cell)
    return np.asarray(numbers[out])


def _counted_from_one(labels: NDArray[Any]) -> tuple[NDArray[Any], Labels]:
    """The label for each number, and those numbers."""
    if (largest := int(labels.max())) <= labels.size:
        return np.arange(largest + 1).astype(labels.dtype), labels.astype(np.int32)
    numbers = np.union1d(labels[labels > 0], np.zeros(1, labels.dtype))
    return numbers, np.searchsorted(numbers, labels).astype(np.int32)


def _band(labels: Labels, inner: float, outer: float, stretch: Stretch) -> Labels:
    squares, nearest = np.full(labels.shape, np.inf), np.zeros(labels.shape, np.int32)
    longest = max(labels.shape) + 2
    room = np.empty((3, longest)), np.empty(longest, np.int32)
    for axis, length in enumerate(labels.shape):
        stride, weight = math.prod(labels.shape[axis + 1 :]), float(stretch[axis]) ** 2
        arrays = flat(labels, np.int32), squares.reshape(-1), nearest.reshape(-1)
        _nearest_other(*arrays, length, stride, weight, *room)
    distances, is_inside = np.sqrt(squares, out=squares), labels > 0
    is_within = distances <= outer * _ROUNDING
    is_within &= distances > inner * _ROUNDING
    is_deep = distances > -outer * _ROUNDING
    is_deep &= distances <= -inner * _ROUNDING
    return np.asarray(np.where(is_inside, labels * is_deep, nearest * is_within))


@compiled
def _nearest_other(
    labels: Labels,
    squares: Floats,
    nearest: Labels,
    length: int,
    stride: int,
    weight: float,
    parabolas: Floats,
    owners: Labels,
) -> None:
    """One axis of the distance to the nearest pixel with another label, and of that label.

    It is the lower envelope of parabolas in each run of one label. The lower label wins a tie.
    """
    places, heights, starts = parabolas[0], parabolas[1], parabolas[2]
    for line in range(labels.size // length):
        origin, stop = line // stride * stride * length + line % stride, 0
        while stop < length:
            first, own, count = stop, labels[origin + stop * stride], 0
            while stop < length and labels[origin + stop * stride] == own:
                stop += 1
            for place in range(max(first - 1, 0), min(stop + 1, length)):
                at, is_own = origin + place * stride, first <= place < stop
                height, start = squares[at] if is_own else 0.0, -np.inf
                if height == np.inf:
                    continue
                while count:
                    last = places[count - 1]
                    gap = (height - heights[count - 1]) / (weight * (place - last))
                    start = (gap + place + last) / 2
                    if start >= starts[count - 1] - 1e-9:
                        break
                    count -= 1
                places[count], heights[count], starts[count] = place, height, start
                owners[count] = nearest[at] if is_own else labels[at]
                count += 1
            lowest = 0
            for place in range(first, stop if count else first):
                while lowest + 1 < count and starts[lowest + 1] < place - 1e-9:
                    lowest += 1
                at, tied = origin + place * stride, lowest + 1
                squares[at] = heights[lowest] + weight * (place - places[lowest]) ** 2
                nearest[at] = owners[lowest]
                while tied < count and starts[tied] <= place + 1e-9:
                    nearest[at] = min(nearest[at], owners[tied])
                    tied += 1

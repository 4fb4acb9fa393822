"""Watersheds: of all peaks, from markers, and within a narrow band."""

import numpy as np
from numpy.typing import NDArray

from ..jit import compiled, inlined
from . import Floats, Labels, Mask
from .grid import Shape, as_volume, flat, neighbors_at, neighbors_of, steps_in


def hills(height: Floats, mask: Mask) -> Labels:
    """Number each peak, and give every pixel to the one that its highest neighbor leads to.

    A plateau may become several hills, with no dip between them.
    """
    labels = np.zeros(mask.shape, np.int32)
    _climb(flat(height, np.float32), flat(mask, bool), as_volume(mask.shape), labels.reshape(-1))
    return labels


def flood(relief: Floats, markers: Labels, mask: Mask | None = None) -> Labels:
    """Let markers spread through the mask, lowest pixels first."""
    free = markers == 0 if mask is None else (markers == 0) & mask
    labels = np.array(markers if mask is None else markers * mask, np.int32, order="C")
    bits = flat(relief, np.float32).view(np.int32)
    room = np.empty(labels.size, np.int64), np.empty(labels.size, np.int32)
    _flood(bits, flat(free, bool), as_volume(labels.shape), *room, labels.reshape(-1))
    return labels


def slide_down(labels: Labels, undecided: Mask, relief: Floats) -> Labels:
    """In place, give undecided pixels the label on their own side of the relief's ridge.

    That is the one to which their lowest neighbors lead, and the 0 of the background counts.
    """
    shape, fixed = as_volume(labels.shape), flat(~undecided, bool)
    _descend(flat(relief, np.float32), fixed, shape, labels.reshape(-1))
    return labels


@inlined
def _follow(labels: Labels) -> None:
    """Give each pixel that points to another the label at the end of that way."""
    for at in range(labels.size):
        if labels[at] >= 0:
            continue
        end = walker = at
        while labels[end] < 0:
            end = -1 - labels[end]
        while labels[walker] < 0:
            after = -1 - labels[walker]
            labels[walker], walker = labels[end], after


@compiled
def _climb(height: Floats, mask: Mask, shape: Shape, labels: Labels) -> None:
    """Until a pixel has its label, it holds -1 less the index of its highest neighbor."""
    steps, count = steps_in(shape), 0
    for row in range(shape[0] * shape[1]):
        z, y = divmod(row, shape[1])
        for x in range(shape[2]):
            best = at = row * shape[2] + x
            if mask[at]:
                present, top = neighbors_at(shape, z, y, x), height[at]
                for k in range(6):
                    near = at + steps[k]
                    if present >> k & 1 and mask[near]:
                        # On a plateau all go the same way, and so never in a circle.
                        rises = (height[near] > top) | ((height[near] == top) & (near < best))
                        best, top = (near, height[near]) if rises else (best, top)
                count += best == at
                labels[at] = count if best == at else -1 - best
    _follow(labels)


@inlined
def _push(heap: NDArray[np.int64], size: int, bits: int, age: int) -> None:
    """A key is a float's bits, in the floats' order, and then the age."""
    key = np.int64(bits if bits >= 0 else -(bits & 0x7FFFFFFF)) << 32 | age
    while size and heap[(size - 1) // 2] > key:
        heap[size] = heap[(size - 1) // 2]
        size = (size - 1) // 2
    heap[size] = key


@inlined
def _pop(heap: NDArray[np.int64], size: int) -> int:
    """The age of the lowest. `size` counts those that remain."""
    lowest, key, at = heap[0], heap[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and heap[child + 1] < heap[child]
        if heap[child] >= key:
            break
        heap[at], at = heap[child], child
    heap[at] = key
    return int(lowest & 0xFFFFFFFF)


@compiled
def _flood(
    bits: Labels, free: Mask, shape: Shape, heap: NDArray[np.int64], by_age: Labels, labels: Labels
) -> None:
    steps, size, age = steps_in(shape), 0, 0
    for at in range(labels.size):
        present = neighbors_of(shape, at) if labels[at] else 0
        for k in range(6):
            if present >> k & 1 and free[at + steps[k]]:
                _push(heap, size, bits[at], age)
                by_age[age], size, age = at, size + 1, age + 1
                break
    while size:
        size -= 1
        at = by_age[_pop(heap, size)]
        present = neighbors_of(shape, at)
        for k in range(6):
            near = at + steps[k]
            if present >> k & 1 and free[near]:
                labels[near], free[near] = labels[at], False
                _push(heap, size, bits[near], age)
                by_age[age], size, age = near, size + 1, age + 1


@compiled
def _descend(relief: Floats, fixed: Mask, shape: Shape, labels: Labels) -> None:
    """A pixel first holds -1 less the index of its lowest neighbor. One in a pit stays as it is."""
    steps = steps_in(shape)
    for row in range(shape[0] * shape[1]):
        z, y = divmod(row, shape[1])
        for x in range(shape[2]):
            best = at = row * shape[2] + x
            if not fixed[at]:
                present, bottom = neighbors_at(shape, z, y, x), relief[at]
                for k in range(6):
                    if present >> k & 1:
                        near = at + steps[k]
                        best, bottom = (
                            (near, relief[near]) if relief[near] < bottom else (best, bottom)
                        )
                labels[at] = labels[at] if best == at else -1 - best
    _follow(labels)

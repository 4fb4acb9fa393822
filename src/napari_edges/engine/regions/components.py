"""Connected components, from the runs of pixels along rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..jit import compiled, inlined
from . import Floats, Labels, Mask
from .grid import Shape, as_volume, flat


def components(mask: Mask) -> Labels:
    """Number the connected parts from 1, in the order of their first pixels."""
    shape, labels = as_volume(mask.shape), np.zeros(mask.shape, np.int32)
    parents = np.empty((mask.size + shape[0] * shape[1]) // 2 + 1, np.int32)
    _label(flat(mask, bool), shape, parents, labels.reshape(-1))
    return labels


def first_pixels(labels: Labels) -> NDArray[np.intp]:
    """The flat index of each label's first pixel, or the frame's size if it has none."""
    firsts = np.full(labels.max() + 1, labels.size)
    _find_firsts(flat(labels, np.int32), firsts, np.zeros_like(firsts))
    return firsts


def sizes_of(labels: Labels) -> NDArray[np.intp]:
    """As `np.bincount`, which would make a copy in 64 bits."""
    sizes = np.zeros(labels.max() + 1, np.intp)
    _find_firsts(flat(labels, np.int32), np.zeros_like(sizes), sizes)
    return sizes


def relabel(labels: Labels, table: NDArray[np.integer]) -> Labels:
    """``table[labels]``, in place."""
    _look_up(labels.reshape(-1), flat(table, np.int32), labels.reshape(-1))
    return labels


def looked_up(labels: Labels, table: NDArray[Any]) -> Floats:
    """``table[labels]`` in float32. NumPy would first copy the labels into 64 bits."""
    values = np.empty(labels.shape, np.int32)
    _look_up(flat(labels, np.int32), table.astype(np.float32).view(np.int32), values.reshape(-1))
    return values.view(np.float32)


@inlined
def _root(parents: Labels, run: int) -> int:
    while parents[run] != run:
        parents[run] = parents[parents[run]]
        run = parents[run]
    return run


@compiled
def _label(mask: Mask, shape: Shape, parents: Labels, labels: Labels) -> None:
    runs, width, plane = 0, shape[2], shape[1] * shape[2]
    for row in range(shape[0] * shape[1]):
        at, end = row * width, (row + 1) * width
        while at < end:
            start = at
            while at < end and mask[at]:
                labels[at] = runs + 1
                at += 1
            if at > start:
                runs += 1
                parents[runs] = runs
                for back in (width * (row % shape[1] > 0), plane * (row >= shape[1])):
                    last = 0
                    for near in range(start - back, at - back if back else start):
                        if labels[near] != last and labels[near]:
                            last = labels[near]
                            one, other = _root(parents, last), _root(parents, runs)
                            parents[max(one, other)] = min(one, other)
            at += 1
    count = parents[0] = 0
    for run in range(1, runs + 1):  # A parent comes before its run, and so has its number.
        count += parents[run] == run
        parents[run] = count if parents[run] == run else parents[parents[run]]
    for at in range(labels.size):
        labels[at] = parents[np.uint32(labels[at])]


@compiled
def _find_firsts(labels: Labels, firsts: NDArray[np.intp], sizes: NDArray[np.intp]) -> None:
    start, label = 0, labels[0]
    for at in range(labels.size):
        if labels[at] != label:
            firsts[label] = min(firsts[label], start)
            sizes[label] += at - start
            start, label = at, labels[at]
    firsts[label] = min(firsts[label], start)
    sizes[label] += labels.size - start


@compiled
def _look_up(labels: Labels, table: Labels, out: Labels) -> None:
    for at in range(labels.size):
        out[at] = table[np.uint32(labels[at])]

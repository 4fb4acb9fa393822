"""The pixels of a window's objects, object by object."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..regions import Floats
from .perimeter import surface_shares

Integers = NDArray[np.int64]
Places = tuple[NDArray[np.intp], ...]


class Pixels:
    """Those in the part `inner` of a window of labels, by label, and then as the array has them.

    The window goes on for `perimeter.REACH` pixels around that part, unless the frame ends. Every
    result has the objects, or their pixels, along its last axis.
    """

    def __init__(self, window: NDArray[Any], inner: Sequence[slice]) -> None:
        part = window[*inner]
        found = np.flatnonzero(part != 0)
        own = part.reshape(-1)[found]
        order = np.argsort(own, kind="stable")
        own, within = own[order], np.unravel_index(found[order], part.shape)
        self.window, self.own = window, own
        self.places: Places = tuple(at + s.start for at, s in zip(within, inner, strict=True))
        self.starts = starts_of([own])
        self.labels: Integers = own[self.starts].astype(np.int64)
        self.sizes = np.diff(self.starts, append=own.size)

    @cached_property
    def owners(self) -> NDArray[np.intp]:
        """For each pixel, its object's position in `labels`."""
        return np.repeat(np.arange(self.labels.size), self.sizes)

    def total(self, values: Any) -> Floats:
        return np.asarray(np.add.reduceat(values, self.starts, axis=-1, dtype=float))

    def spread(self, values: Any) -> Any:
        """A value for each object, given to each of its pixels."""
        return np.repeat(values, self.sizes, axis=-1)

    def values(self, channels: Any) -> Floats:
        return np.ascontiguousarray(channels[:, *self.places])

    def perimeters(self, spacing: tuple[float, ...]) -> Floats:
        return self.total(surface_shares(self.window, self.places, spacing))

    def on_border(self) -> Floats:
        """How many lie on the window's border. An axis of one pixel has none."""
        sides = zip(self.places, self.window.shape, strict=True)
        ends = [(at == 0) | (at == length - 1) for at, length in sides if length > 1]
        return self.total(np.any(ends, axis=0) if ends else np.ones(self.own.size))

    def rows(self, corner: Sequence[int]) -> Integers:
        """For each row of each object: its label, its place, and its first and last column."""
        *across, along = (at + start for at, start in zip(self.places, corner, strict=True))
        firsts = starts_of([self.own, *across])
        lasts = np.append(firsts[1:], along.size)[: firsts.size] - 1
        keys = [each[firsts].astype(np.int64) for each in (self.own, *across)]
        return np.array([*keys, along[firsts], along[lasts]])

    def contacts(self) -> Integers:
        """The pairs of labels that share a pixel's side."""
        pairs = [(self.own[inside], self.window[beyond]) for _, inside, beyond in self._faces]
        own, other = (np.concatenate(each).astype(np.int64) for each in zip(*pairs, strict=True))
        return counted([own[other > 0], other[other > 0]])[:2]

    def overlaps(self, others: NDArray[Any]) -> Integers:
        """Each label with each of `others` that it lies on, 0 too, and the number of pixels."""
        return counted([self.own.astype(np.int64), others[self.places].astype(np.int64)])

    def slopes(self, channels: Floats, spacing: tuple[float, ...]) -> tuple[Floats, Floats]:
        """Each channel's gradient magnitude, summed over the outline, and the size of that."""
        totals, sizes = np.zeros((2, len(channels), self.labels.size))
        for axis, inside, beyond in self._faces:
            near, side = tuple(at[inside] for at in self.places), spacing[axis]
            parts = [_rise(channels, near, beyond) / side]
            for other in (a for a in range(len(spacing)) if a != axis):
                both = sum(_slope_along(other, channels, each) for each in (near, beyond))
                parts.append(both / (2 * spacing[other]))
            face, owners = math.prod(spacing) / side, self.owners[inside]
            for n, slope in enumerate(np.hypot.reduce(parts, axis=0, initial=0)):
                is_known = ~np.isnan(slope)
                totals[n] += face * np.bincount(owners[is_known], slope[is_known], len(totals[n]))
                sizes[n] += face * np.bincount(owners[is_known], None, len(sizes[n]))
        return totals, sizes

    @cached_property
    def _faces(self) -> list[tuple[int, NDArray[np.intp], Places]]:
        """For each direction: its axis, the pixels whose side is an outline, and those beyond."""
        return list(self._faces_by_direction())

    def _faces_by_direction(self) -> Iterator[tuple[int, NDArray[np.intp], Places]]:
        for axis, step in itertools.product(range(self.window.ndim), (-1, 1)):
            beyond = _moved(self.places, axis, step, self.window.shape[axis])
            inside = np.flatnonzero(self.window[beyond] != self.own)
            yield axis, inside, tuple(at[inside] for at in beyond)


def starts_of(keys: Sequence[NDArray[Any]]) -> NDArray[np.intp]:
    """Where a run of equal keys begins."""
    is_new = np.zeros(len(keys[0]), bool)
    is_new[:1] = True
    for key in keys:
        is_new[1:] |= key[1:] != key[:-1]
    return np.flatnonzero(is_new)


def counted(keys: Sequence[Integers] | Integers, counts: Integers | None = None) -> Integers:
    """Each combination of keys once, in order, and in a last row how often it occurs."""
    order = np.lexsort(keys[::-1])
    ordered = [key[order] for key in keys]
    starts = starts_of(ordered)
    totals = np.add.reduceat(
        np.ones(order.size, np.int64) if counts is None else counts[order], starts
    )
    return np.array([*(key[starts] for key in ordered), totals])


def largest_overlaps(overlaps: Integers) -> Integers:
    """Of `Pixels.overlaps`: each label, and the other that has most of it. 0 loses a tie."""
    own, other, sizes = overlaps
    order = np.lexsort([other, other == 0, -sizes, own])
    return overlaps[:2, order[starts_of([own[order]])]]


def _moved(places: Places, axis: int, step: int, length: int) -> Places:
    """A step along an axis, unless that leaves the window."""
    return (*places[:axis], np.clip(places[axis] + step, 0, length - 1), *places[axis + 1 :])


def _rise(channels: Any, start: Places, end: Places) -> Any:
    return np.subtract(channels[:, *end], channels[:, *start], dtype=float)


def _slope_along(axis: int, channels: Floats, places: Places) -> Any:
    before, after = (_moved(places, axis, step, channels.shape[axis + 1]) for step in (-1, 1))
    return _rise(channels, before, after) / np.maximum(after[axis] - before[axis], 1)

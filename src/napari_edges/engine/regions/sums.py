"""Sums over the pixels of each object, which add up across the blocks of a frame."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import Floats
from .perimeter import REACH, surface_shares


class Sums(NamedTuple):
    """The last axis of each counts the objects."""

    labels: NDArray[np.int64]
    sizes: Floats
    perimeters: Floats
    #: How many pixels lie on the frame's border.
    border: Floats
    #: Of the coordinates along each axis.
    places: Floats
    #: For each channel: of its values, and how many of those are not missing.
    values: Floats
    known: Floats


def sums_of(
    window: NDArray[Any],
    channels: Floats | None,
    spacing: tuple[float, ...],
    inner: Sequence[slice],
    corner: Sequence[int],
) -> Sums:
    """Of the part `inner`, which starts at `corner` in the frame.

    The window goes on for `REACH` pixels around it, unless the frame ends.
    """
    own = np.nonzero(window[*inner])
    places = tuple(at + part.start for at, part in zip(own, inner, strict=True))
    labels, owners = np.unique(window[places], return_inverse=True)

    def total(*rows: Any) -> Floats:
        sums = [np.bincount(owners, row, labels.size) for row in rows]
        return np.array(sums, float).reshape(len(rows), labels.size)

    padded = np.ascontiguousarray(np.pad(window, REACH))
    flat = np.ravel_multi_index([at + REACH for at in places], padded.shape)
    ends = [(at == 0) | (at == n - 1) for at, n in zip(places, window.shape, strict=True) if n > 1]
    border = np.any(ends, axis=0) if ends else np.ones(flat.size)
    values = [channel[places] for channel in (() if channels is None else channels)]
    sizes, perimeters, on_border = total(None, surface_shares(padded, flat, spacing), border)
    return Sums(
        labels.astype(np.int64),
        sizes,
        perimeters,
        on_border,
        total(*(at + start for at, start in zip(own, corner, strict=True))),
        total(*map(np.nan_to_num, values)),
        total(*(~np.isnan(each) for each in values)),
    )


def added(blocks: Sequence[Sums]) -> Sums:
    every, *columns = (np.concatenate(each, axis=-1) for each in zip(*blocks, strict=True))
    labels, owners = np.unique(every, return_inverse=True)
    totals = [np.zeros((*column.shape[:-1], labels.size)) for column in columns]
    for total, column in zip(totals, columns, strict=True):
        np.add.at(total.T, owners, column.T)
    return Sums(labels, *totals)

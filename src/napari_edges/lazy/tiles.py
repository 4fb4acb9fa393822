"""Results in small tiles that each stand alone, so that a viewer computes only what it shows."""

import itertools
import math
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import NDArray

from ..core.layout import Layout
from .graph import Job
from .tiling import Box
from .windows import Argument, Reader, unwrapped, with_reader

#: A tile's side, by the number of filtered axes.
_TILE_SIDES = {1: 512, 2: 512, 3: 256}
#: A viewer shows one plane of a volume, so tiles are thin along its first axis.
_TILE_DEPTH = 16
#: A sample's patches: how many along each axis, and their side.
_PATCHES = {1: (4, 4096), 2: (4, 256), 3: (2, 64)}


@dataclass(frozen=True, eq=False)
class _Readable:
    read: Reader
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, index: tuple[Any, ...]) -> NDArray[Any]:
        """dask merges a later index into this one, so it may have integers and steps."""
        index = (*index, *[slice(None)] * (self.ndim - len(index)))
        box, within = [], list[Any]()
        for part, length in zip(index, self.shape, strict=True):
            places = range(length)[part]
            if isinstance(places, int):
                ends = [places]
                within.append(0)
            else:
                ends = [*places[:1], *places[-1:]] or [0]
                within.append(slice(None, None, places.step) if places else slice(0))
            box.append(slice(min(ends), max(ends) + 1))
        pixels: NDArray[Any] = np.asanyarray(self.read(tuple(box))[tuple(within)])
        return pixels


def approximation(reason: str) -> str:
    """The notice for tiles that differ from the exact result."""
    return (
        f"The view is approximate: {reason}. Save exact result writes the true one; napari's own "
        "file types would hold the view."
    )


def tiled(read: Reader, shape: Sequence[int], dtype: Any, sides: Sequence[int]) -> da.Array:
    """An array whose chunks come from a reader."""
    readable, name = _Readable(read, tuple(shape), np.dtype(dtype)), f"tiles-{uuid.uuid4().hex}"
    meta = np.empty((0,) * len(shape), dtype)
    array = da.from_array(readable, tuple(sides), name, asarray=False, fancy=False, meta=meta)
    return with_reader(array, read)


def tile_sides(layout: Layout) -> list[int]:
    sides = [layout.channels if a == layout.channel_axis else 1 for a in range(len(layout.shape))]
    for axis in layout.axes:
        sides[axis] = _TILE_SIDES[len(layout.axes)]
    if len(layout.axes) == 3:
        sides[layout.axes[0]] = _TILE_DEPTH
    if len(layout.axes) == 1:
        sides[-2:] = [max(side, _TILE_SIDES[1]) for side in sides[-2:]]
    return sides


def as_dask(array: Any, sides: Sequence[int]) -> da.Array:
    """Any array, with no copy. One that is no dask array yet gets chunks of `sides`."""
    if hasattr(array, "dims"):
        array = unwrapped(array)
    if isinstance(array, da.Array):
        return array
    return tiled(partial(_strided, array, (1,) * len(sides)), array.shape, array.dtype, sides)


def thinned(array: Any, steps: Sequence[int], sides: Sequence[int]) -> da.Array:
    """Every so many pixels along each axis."""
    shape = [-(-length // step) for length, step in zip(array.shape, steps, strict=True)]
    return tiled(partial(_strided, array, steps), shape, array.dtype, sides)


def _strided(array: Any, steps: Sequence[int], box: Box) -> NDArray[Any]:
    parts = zip(box, steps, strict=True)
    found: NDArray[Any] = np.asanyarray(
        array[tuple(slice(part.start * step, part.stop * step, step) for part, step in parts)]
    )
    return found


def patches(array: Any, axes: Sequence[int], box: Box) -> NDArray[Any]:
    """An even sample of a box that is whole along `axes`, stacked along a new first axis."""
    count, side = _PATCHES[len(axes)]
    parts = [[part] for part in box]
    for axis in axes:
        if (length := array.shape[axis]) > count * side:
            starts = [(2 * k + 1) * length // (2 * count) // side * side for k in range(count)]
            parts[axis] = [slice(s, s + side) for s in (min(s, length - side) for s in starts)]
    source = Argument(array, tuple(range(array.ndim)))
    found = [source.read(tuple((p,) for p in each)) for each in itertools.product(*parts)]
    return np.ma.stack(found) if np.ma.isMaskedArray(found[0]) else np.stack(found)


@dataclass(frozen=True, eq=False)
class ViewedJob(Job):
    """A job whose result comes in tiles, with no graph to build however large it is."""

    #: The shape of a frame at full resolution, since all levels of a pyramid are tiled alike.
    full_frame: tuple[int, ...] = ()

    def blockwise(self, whole: Sequence[int] = (), *, extra: int = 0) -> da.Array:
        sample, tiling, kept = self.dry_run(), self.tiling(whole, extra=extra), self.kept_axes
        front = sample.shape[: sample.ndim - len(kept)]
        shape, sides = self.layout.shape, tile_sides(self.layout)
        for axis, halo in enumerate(tiling.halos):
            sides[axis] *= max(math.ceil(2 * halo / sides[axis]), 1)
        for axis in set(whole).intersection(self.layout.axes):
            sides[axis] = shape[axis]
        return tiled(
            self.box_reader(tiling),
            (*front, *(shape[axis] for axis in kept)),
            sample.dtype,
            (*front, *(sides[axis] for axis in kept)),
        )

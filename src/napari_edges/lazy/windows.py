"""Tasks that read a window of an array.

A stored array is read straight from its store, and so is a result of ours, by computing just that
window. Then no task waits for another, and nothing stays in memory for a neighbor. Only other
dask arrays are read through their graphs.
"""

import bisect
import itertools
import uuid
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self, cast

import dask.array as da
import numpy as np
from dask.graph_manipulation import bind, clone
from dask.task_spec import DataNode, List, Task, TaskRef
from numpy.typing import NDArray

from ..core.checks import is_lazy, real_array
from ..core.errors import InputError
from .computing import computed
from .tiling import Box

Pieces = tuple[tuple[slice, ...], ...]
#: Gives the part of an array in a box.
Reader = Callable[[Box], NDArray[Any]]

_READER, _DEPTH = "_napari_edges_reader", "_napari_edges_depth"
#: Longer chains go on through their graphs, well before Python's limit on recursion.
_DEEPEST = 32


def with_reader(array: da.Array, reader: Reader, after: Iterable[Any] = ()) -> da.Array:
    """`after` has the arrays whose readers this one calls."""
    depth = 1 + max((getattr(each, _DEPTH, 0) for each in after), default=0)
    if depth <= _DEEPEST:
        vars(array).update({_READER: (array.name, reader), _DEPTH: depth})
    return array


def reader_of(array: Any) -> Reader | None:
    """A way to read any box with no scheduler, if there is one."""
    if not isinstance(array, da.Array):
        return partial(_read, array)
    # Assigning to a dask array changes its name, and so rules out both.
    name, reader = vars(array).get(_READER, (None, None))
    if name == array.name:
        return cast(Reader, reader)
    stored: Any = array.dask.get(f"original-{array.name}") if len(array.dask.layers) == 2 else None
    is_zarr = type(stored).__module__.startswith("zarr") and stored.shape == array.shape
    return partial(_read, stored) if is_zarr else None


def _read(array: Any, box: Box) -> NDArray[Any]:
    part: NDArray[Any] = np.asanyarray(array[box])
    return part


def unwrapped(array: Any, name: str = "image") -> Any:
    """A dask, zarr or NumPy array of real numbers, from an xarray or anything else."""
    if hasattr(array, "dims") and hasattr(array, "data"):
        array = array.data
    if not is_lazy(array):
        values, masked = real_array(array, name)
        return values if masked is None else np.ma.masked_array(values, masked)
    real_array(np.empty(1, array.dtype), name)
    if np.isnan(array.shape).any():
        raise InputError(
            f"{name} has an unknown shape", "call its compute_chunk_sizes() first", parameter=name
        )
    return array


@dataclass(frozen=True, eq=False)
class Argument:
    """An array that goes with the image. `axes` are the image's that its own stand for."""

    array: Any
    axes: tuple[int, ...]

    @cached_property
    def reader(self) -> Reader | None:
        return reader_of(self.array)

    @property
    def graphs(self) -> list[Any]:
        return [] if self.reader else [self.array]

    @cached_property
    def token(self) -> str:
        # An array in a store may change, so two calls on it are not taken for the same.
        return self.array.name if isinstance(self.array, da.Array) else uuid.uuid4().hex

    def again(self, after: Any = None) -> Self:
        """For another pass: dask would keep every chunk of the first one in memory for it."""
        if self.reader:
            return self
        return replace(self, array=clone(self.array) if after is None else bind(self.array, after))

    def read(self, pieces: Pieces) -> NDArray[Any]:
        """Read a window now."""
        reader = self.reader or (lambda box: computed(self.array[box]))
        return _read_pieces(reader, self._own(pieces))

    def task(self, pieces: Pieces) -> Any:
        own = self._own(pieces)
        if isinstance(self.array, np.ndarray):  # Or each task would carry all of it.
            return DataNode(None, self.read(pieces))
        if self.reader:
            return Task(None, partial(_read_pieces, self.reader, own))
        cuts = [_by_chunk(ranges, bounds) for ranges, bounds in zip(own, self._bounds, strict=True)]
        indices = itertools.product(*([index for index, _ in cut] for cut in cuts))
        parts = tuple(tuple(part for _, part in cut) for cut in cuts)
        chunks = List(*(TaskRef((self.array.name, *index)) for index in indices))
        return Task(None, partial(_from_chunks, parts), chunks)

    def _own(self, pieces: Pieces) -> Pieces:
        lengths = zip(self.axes, self.array.shape, strict=True)
        return tuple(pieces[axis] if length > 1 else (slice(0, 1),) for axis, length in lengths)

    @cached_property
    def _bounds(self) -> list[list[int]]:
        return [[0, *itertools.accumulate(sizes)] for sizes in self.array.chunks]


def _by_chunk(ranges: Sequence[slice], bounds: list[int]) -> list[tuple[int, slice]]:
    """The chunks that some ranges pass through, and the part of each."""
    return [
        (index, slice(max(part.start - bounds[index], 0), part.stop - bounds[index]))
        for part in ranges
        for index in range(
            bisect.bisect(bounds, part.start) - 1, bisect.bisect_left(bounds, part.stop)
        )
    ]


def _read_pieces(reader: Reader, pieces: Pieces) -> NDArray[Any]:
    return _joined([reader(box) for box in itertools.product(*pieces)], pieces)


def _from_chunks(parts: Pieces, chunks: list[Any]) -> NDArray[Any]:
    boxes = itertools.product(*parts)
    return _joined([np.asanyarray(c[box]) for c, box in zip(chunks, boxes, strict=True)], parts)


def _joined(arrays: list[NDArray[Any]], pieces: Pieces) -> NDArray[Any]:
    concatenate: Any = (
        np.ma.concatenate if any(map(np.ma.isMaskedArray, arrays)) else np.concatenate
    )
    for axis in reversed(range(len(pieces))):
        if (count := len(pieces[axis])) > 1:
            arrays = [
                concatenate(arrays[i : i + count], axis) for i in range(0, len(arrays), count)
            ]
    return arrays[0]

"""Arrays that stay in their files until a part of them is needed."""

import math
import threading
import weakref
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..core import memory
from ..core.errors import InputError
from .damage import READING, reading
from .quiet import quietly

#: Larger images are read lazily, where their format allows it.
LAZY_BYTES = 2**28
LIMIT_VARIABLE = "NAPARI_EDGES_MAX_PIXELS"
_GO_LAZY = "save it as tiled TIFF or OME-Zarr, which are read lazily"
_CHUNK_SIDE = 1024

#: A slice with a start and a stop for each axis.
Box = tuple[slice, ...]
Reader = Callable[[Box], Any]


class Stored:
    """An array in a file, which each process opens for itself on first use.

    `opened` must be picklable, and gives the function that reads a box. Only one thread at a time
    calls that, unless it `is_thread_safe`. `masks` tells whether any box may come with a mask.
    """

    def __init__(
        self,
        shape: Sequence[int],
        dtype: DTypeLike,
        opened: Callable[[], AbstractContextManager[Reader]],
        is_thread_safe: bool = False,
        masks: bool = False,
    ) -> None:
        self.masks, self._name = masks, READING.get()
        self.shape, self.dtype = tuple(map(int, shape)), np.dtype(dtype).newbyteorder("=")
        self.ndim, self._opened, self._is_thread_safe = len(shape), opened, is_thread_safe
        self._lock, self._files = threading.Lock(), ExitStack()
        self._reader: Reader | None = None
        weakref.finalize(self, self._files.close)

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self.shape, self.dtype, self._opened, self._is_thread_safe, self.masks
        return Stored, arguments, {"_name": self._name}

    def __getitem__(self, index: Any) -> NDArray[Any]:
        """For slices and integers."""
        index = () if index is ... else index if isinstance(index, tuple) else (index,)
        index += (slice(None),) * (self.ndim - len(index))
        wanted = [range(length)[part] for part, length in zip(index, self.shape, strict=True)]
        ranges = [each if isinstance(each, range) else range(each, each + 1) for each in wanted]
        if not all(ranges):
            return np.empty([len(each) for each in wanted if isinstance(each, range)], self.dtype)
        box = tuple(slice(min(r[0], r[-1]), max(r[0], r[-1]) + 1) for r in ranges)
        within = tuple(slice(None, None, r.step) if isinstance(r, range) else 0 for r in wanted)
        return np.asanyarray(self._read(box), self.dtype)[within]

    def _read(self, box: Box) -> Any:
        is_later = self._name and not READING.get()  # Otherwise errors name the file already.
        with reading(self._name) if is_later else nullcontext(), quietly():
            with self._lock:
                self._reader = self._reader or self._files.enter_context(self._opened())
                if not self._is_thread_safe:
                    return self._reader(box)
            return self._reader(box)


def by_plane(plane_at: Callable[[tuple[int, ...]], NDArray[Any]], depth: int) -> Reader:
    """For a file that gives one plane at a time, by its place along the first `depth` axes."""
    plane_at = lru_cache(1)(plane_at)  # A large plane is read window after window.

    def read(box: Box) -> NDArray[Any]:
        counts = [part.stop - part.start for part in box[:depth]]
        places = np.ndindex(*counts)
        parts = [
            plane_at(tuple(n + part.start for n, part in zip(place, box, strict=False)))[
                box[depth:]
            ]
            for place in places
        ]
        stack: Any = np.ma.stack if any(map(np.ma.isMaskedArray, parts)) else np.stack
        joined: NDArray[Any] = stack(parts)
        return joined.reshape(*counts, *joined.shape[1:])

    return read


def loaded(stored: Any, axes: str, limit: int, piece: Sequence[int] = (1,)) -> Any:
    """In memory, or lazy if it is large. `piece` is the most that must be decoded at once."""
    check_size(stored.shape, tuple(piece), stored.dtype.itemsize, limit)
    if not is_large(stored):
        return stored[...]
    if math.prod(piece) > 1 and len(piece) == len(axes):
        return lazy(stored, tuple(piece))
    return lazy(stored, [{"Y": _CHUNK_SIDE, "X": _CHUNK_SIDE, "S": -1}.get(a, 1) for a in axes])


def is_large(array: Any) -> bool:
    return bool(math.prod(array.shape) * array.dtype.itemsize > LAZY_BYTES)


def lazy(stored: Any, chunks: Any) -> Any:
    """A dask array over anything that can be sliced, which operators read window by window."""
    import dask.array as da

    from ..lazy.windows import reader_of, with_reader

    meta = np.empty((0,) * len(stored.shape), stored.dtype)
    meta = np.ma.masked_array(meta) if getattr(stored, "masks", False) else meta
    reader = reader_of(stored)
    assert reader is not None
    return with_reader(da.from_array(stored, chunks, name=False, asarray=False, meta=meta), reader)


def check_size(
    shape: tuple[int, ...], piece: tuple[int, ...], sample_bytes: float, limit: int
) -> None:
    """Raise before any pixel is decoded. `piece` is the most that must be decoded at once."""
    for count, most, what in [(piece, limit, "in one piece"), (shape, 4096 * limit, "in all")]:
        if math.prod(count) > most:
            raise InputError(
                f"it claims {' × '.join(f'{n:,}' for n in count)} samples {what}, above the "
                f"limit of {most:,}",
                f"if that is true, {f'{_GO_LAZY}, or ' * (most == limit)}raise max_pixels or "
                f"{LIMIT_VARIABLE} from {limit:,}",
                "max_pixels",
            )
    # The decoder has its own copy.
    memory.require(2 * sample_bytes * math.prod(piece), "decoding it", _GO_LAZY)

"""Working memory that each thread reuses from slab to slab, so that it stays in the cache."""

import math
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: Elements past the end of each buffer, for loops that overrun their last row.
SLACK = 64
#: Bytes that a thread keeps between calls. Fresh pages would double the time of a small image.
_KEPT = 2**25
_ALIGNMENT = 64

_local = threading.local()


class Scratch:
    """Allocates uninitialized buffers, which are valid until the thread's next `Scratch`."""

    def __init__(self) -> None:
        self._used = 0

    def take(self, size: int, dtype: np.dtype[Any]) -> NDArray[Any]:
        """A flat, aligned buffer of `size + SLACK` elements."""
        length = (size + SLACK) * dtype.itemsize
        if self._used + length > _KEPT:
            return _aligned(length).view(dtype)
        if not hasattr(_local, "memory"):
            _local.memory = _aligned(_KEPT)  # Costs nothing until it is touched.
        start = self._used
        self._used += length + -length % _ALIGNMENT
        return np.ndarray(size + SLACK, dtype, _local.memory, start)


def aligned_empty(shape: tuple[int, ...], dtype: np.dtype[Any]) -> NDArray[Any]:
    """A new array that starts on a cache line, so that no vector is written across two."""
    return _aligned(math.prod(shape) * dtype.itemsize).view(dtype).reshape(shape)


def _aligned(length: int) -> NDArray[np.uint8]:
    memory = np.empty(length + _ALIGNMENT, np.uint8)
    start = -memory.ctypes.data % _ALIGNMENT
    return memory[start : start + length]

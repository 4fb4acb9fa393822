"""NumPy's own files."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.format import read_array_header_1_0, read_array_header_2_0, read_magic
from numpy.typing import NDArray

from ...core.errors import InputError
from ..image import ImageFile
from .common import LAZY_BYTES, check_size, lazy, unnamed_axes


def read(path: Path, limit: int) -> ImageFile:
    stored = _Npy(path)
    check_size(stored.shape, (1,), stored.dtype.itemsize, limit)
    axes = unnamed_axes(stored.ndim)
    if stored.ndim == 3 and stored.shape[2] in (3, 4) and min(stored.shape[:2]) > 4:
        axes = "YXS"
    if path.stat().st_size <= LAZY_BYTES:
        return ImageFile(stored[...], axes)
    return ImageFile(lazy(stored, [{"Q": 1, "S": -1}.get(axis, 1024) for axis in axes]), axes)


class _Npy:
    """Mapped anew for each read, so that it is light to send to a worker and holds no file open."""

    def __init__(self, path: Path) -> None:
        self._path = path.resolve()
        with path.open("rb") as file:
            header = read_array_header_1_0 if read_magic(file)[0] == 1 else read_array_header_2_0
            self.shape, _, self.dtype = header(file)
            end = file.tell() + math.prod(self.shape) * self.dtype.itemsize
        if end > path.stat().st_size and not self.dtype.hasobject:
            raise InputError("it is cut short, and lacks samples that its header names")
        self.ndim = len(self.shape)

    def __getitem__(self, box: Any) -> NDArray[Any]:
        return np.array(np.load(self._path, mmap_mode="r", allow_pickle=False)[box])

"""NumPy's own files."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ..image import LAZY_BYTES, ImageFile, check_size, lazy, unnamed_axes


def read_npy(path: Path, limit: int) -> ImageFile:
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
        try:
            mapped = self._mapped()
        except ValueError as error:
            if "mmap length" not in str(error):
                raise
            raise InputError("it is cut short, and lacks samples that its header names") from None
        self.shape, self.dtype, self.ndim = mapped.shape, mapped.dtype, mapped.ndim

    def _mapped(self) -> NDArray[Any]:
        return np.asarray(np.load(self._path, mmap_mode="r", allow_pickle=False))

    def __getitem__(self, box: Any) -> NDArray[Any]:
        return np.array(self._mapped()[box])

"""NumPy's own files."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from numpy.lib.format import read_array_header_1_0, read_array_header_2_0, read_magic

from ..image import ImageFile
from ..stored import Reader, Stored, loaded
from .common import cut_short, unnamed_axes


def read(path: Path, limit: int) -> ImageFile:
    with path.open("rb") as file:
        header = read_array_header_1_0 if read_magic(file)[0] == 1 else read_array_header_2_0
        shape, _, dtype = header(file)
        end = file.tell() + math.prod(shape) * dtype.itemsize
    if end > path.stat().st_size and not dtype.hasobject:
        raise cut_short()
    axes = unnamed_axes(shape, may_be_color=True)
    stored = Stored(shape, dtype, partial(_mapped, path.resolve()), is_thread_safe=True)
    return ImageFile(loaded(stored, axes, limit), axes)


@contextmanager
def _mapped(path: Path) -> Iterator[Reader]:
    """Anew for each read, so that no file stays open."""
    yield lambda box: np.array(np.load(path, mmap_mode="r", allow_pickle=False)[box])

"""MRC and CCP4 maps, through mrcfile."""

import bz2
import gzip
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import mrcfile
import numpy as np
from mrcfile import utils

from ....core.errors import InputError
from ...calibration import Acquisition
from ...image import ImageFile
from ...stored import Reader, Stored, check_size, loaded
from ..common import arranged, cut_short

#: Their sections are particles or tilts, and no volume.
_STACKS = (".mrcs", ".st")
#: In the headers of IMOD, whose bytes have no sign unless the first flag after this says so.
_IMOD = 1146047817
#: Of the numbers that stand for the types of pixels.
_LAST_MODE = 101
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open}


def read(path: Path, limit: int) -> ImageFile:
    _check_start(path)
    # Many microscopes write headers that are not quite standard.
    with mrcfile.open(path, permissive=True, header_only=True) as file:
        header, is_plain = file.header, type(file) is mrcfile.mrcfile.MrcFile
    shape, dtype = utils.data_shape_from_header(header), utils.data_dtype_from_header(header)
    stamp, flags = np.frombuffer(header.extra2.tobytes(), header.dtype["nx"], 2, 40)
    if dtype == np.int8 and stamp == _IMOD and not flags & 1:
        dtype = np.dtype(np.uint8)
    end = header.nbytes + int(header.nsymbt) + math.prod(shape) * dtype.itemsize
    if is_plain and end > path.stat().st_size:
        raise cut_short()
    if not is_plain:
        check_size(shape, shape, dtype.itemsize, limit)
    order = [int(header[key]) for key in ("maps", "mapr", "mapc")]
    in_space = "".join(" XYZ"[n] for n in order) if sorted(order) == [1, 2, 3] else "ZYX"
    axes = in_space[-len(shape) :].rjust(len(shape), "Q") if len(shape) > 2 else "YX"
    if len(shape) == 3 and header.ispg == 0 and (header.mz == 1 or path.suffix.lower() in _STACKS):
        axes = "QYX"
    stored = Stored(shape, dtype, partial(_reader, path.resolve(), is_plain))
    data, axes = arranged(loaded(stored, axes, limit), axes)
    sizes, origins = {}, {}
    for letter, start in zip(in_space, ("nzstart", "nystart", "nxstart"), strict=True):
        key = letter.lower()
        size = float(header.cella[key]) / max(int(header[f"m{key}"]), 1)
        sizes[letter] = size, "angstrom"
        origins[letter] = float(header.origin[key]) or int(header[start]) * size, "angstrom"
    return ImageFile._of([data], axes, sizes, Acquisition(origins=origins))


def _check_start(path: Path) -> None:
    """mrcfile would make room for all the header that some other file's bytes seem to claim."""
    with path.open("rb") as file:
        start = file.read(256)
    if start[208:212] != b"MAP " and (unpack := _UNPACKERS.get(start[:2])):
        with unpack(path) as file:
            start = file.read(256)
    if min(int.from_bytes(start[12:16], order) for order in ("little", "big")) > _LAST_MODE:
        raise InputError("it is no MRC file")


@contextmanager
def _reader(path: Path, is_plain: bool) -> Iterator[Reader]:
    file: Any = (mrcfile.mmap if is_plain else mrcfile.open)(path, permissive=True)
    with file:
        if file.data is None:
            raise cut_short()
        yield lambda box: np.array(file.data[box])

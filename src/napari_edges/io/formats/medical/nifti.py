"""NIfTI, through nibabel. Its axes come in the order in which they are stored, X last."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from ...calibration import Acquisition
from ...image import ImageFile
from ...stored import Box, Reader, Stored, loaded
from ..common import arranged, cut_short


def read(path: Path, limit: int) -> ImageFile:
    file: Any = nibabel.load(path, mmap=False)
    proxy = file.dataobj
    end = proxy.offset + math.prod(proxy.shape) * proxy.dtype.itemsize
    if path.suffix.lower() != ".gz" and end > path.stat().st_size:
        raise cut_short()
    letters = "XYZTCQQ"[: proxy.ndim]
    colors = proxy.dtype.names or ()
    dtype = np.uint8 if colors else proxy.dtype
    if (proxy.slope, proxy.inter) != (1, 0):
        dtype = np.result_type(dtype, np.float32)
    shape = (*proxy.shape[::-1], *[len(colors)] * bool(colors))
    axes = letters[::-1] + "S" * bool(colors)
    stored = Stored(shape, dtype, partial(_reader, path.resolve()))
    data, axes = arranged(loaded(stored, axes, limit), axes)
    length, time = file.header.get_xyzt_units()
    unit = "mm" if length == "unknown" else length  # As every program takes it.
    steps = dict(zip(letters, map(float, file.header.get_zooms()), strict=True))
    sizes = {axis: (steps.get(axis), unit) for axis in "ZYX"}
    # How far along each of its own axes the first voxel lies.
    directions = file.affine[:3, :3] / np.linalg.norm(file.affine[:3, :3], axis=0)
    origins = {a: (at, unit) for a, at in zip("XYZ", file.affine[:3, 3] @ directions, strict=True)}
    return ImageFile._of([data], axes, sizes, Acquisition((steps.get("T"), time), origins))


@contextmanager
def _reader(path: Path) -> Iterator[Reader]:
    file: Any = nibabel.load(path, mmap=False)
    with nibabel.openers.ImageOpener(str(path)) as stream:
        proxy = file.dataobj
        proxy.file_like = stream  # Or each read of a compressed file would start over.

        def read(box: Box) -> Any:
            part = np.array(proxy[box[: proxy.ndim][::-1]].T)
            return structured_to_unstructured(part)[..., box[-1]] if part.dtype.names else part

        yield read

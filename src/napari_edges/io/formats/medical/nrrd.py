"""NRRD, through pynrrd."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import nrrd
import numpy as np

from ...calibration import MISSING, NO_UNIT, Acquisition
from ...image import ImageFile, Series
from ...stored import check_size
from ..common import arranged

_IN_SPACE = ("domain", "space", "???", "none")
_LETTERS = {"time": "T", "rgb-color": "S", "rgba-color": "S", "3-color": "S", "4-color": "S"}


@contextmanager
def opened(path: Path, limit: int) -> Iterator[list[Series]]:
    header: Any = nrrd.read_header(str(path))
    detached = header.get("data file") or header.get("datafile")
    files = (path.resolve(), (path.parent / detached).resolve()) if detached else ()
    yield [Series("", partial(_read, header, path, limit), files=files)]


def _read(header: Any, path: Path, limit: int) -> ImageFile:
    shape = tuple(header["sizes"].tolist())
    check_size(shape, shape, 2, limit)
    data = nrrd.read(str(path), index_order="C")[0]
    directions = [np.nan if d is None else d for d in header.get("space directions", ())]
    steps = list(map(np.linalg.norm, directions)) or header.get("spacings", [None] * len(shape))
    kinds = header.get("kinds") or ["list" if np.isnan(d).any() else "" for d in directions]
    in_space, letters = iter("XYZ"), ""
    for kind in kinds or [""] * len(shape):
        letter = (
            next(in_space, "Q") if kind in ("", *_IN_SPACE) else _LETTERS.get(kind.lower(), "C")
        )
        letters += "Q" if letter in letters else letter
    units = header.get("units") or header.get("space units", [""])[:1] * len(shape)
    sizes = {a: (n, unit or NO_UNIT) for a, n, unit in zip(letters, steps, units, strict=True)}
    origins = {
        axis: (np.dot(header["space origin"], direction) / sizes[axis][0], sizes[axis][1])
        for axis, direction in zip(letters, directions, strict=False)
        if axis in "ZYX" and "space origin" in header
    }
    data, axes = arranged(data.astype(data.dtype.newbyteorder("="), copy=False), letters[::-1])
    return ImageFile._of([data], axes, sizes, Acquisition(sizes.get("T", MISSING), origins))

"""FITS, through astropy. Rows stay in their stored order."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from ...core.errors import InputError
from ..calibration import NO_UNIT, Quantity, number
from ..image import ImageFile, Series
from ..stored import Reader, Stored, loaded
from .common import arranged, cut_short, unnamed_axes

_BLOCK = 2880
_ON_THE_SKY = ("RA--", "DEC-", "GLON", "GLAT", "ELON", "ELAT", "HPLN", "HPLT")


@contextmanager
def opened(path: Path, limit: int) -> Iterator[list[Series]]:
    with fits.open(path, memmap=False) as file:
        found = [
            Series(unit.name, partial(_read, unit, path.resolve(), n, limit))
            for n, unit in enumerate(file)
            if unit.is_image and len(unit.shape) > 1 and all(unit.shape)
        ]
        if not found:
            raise InputError("it holds no image, or is cut short")
        if path.suffix.lower() != ".gz":
            _check_complete(file[-1], path)
        yield found


def _check_complete(last: Any, path: Path) -> None:
    """astropy passes over a unit whose header is cut. Only the last padding may be missing."""
    place = last.fileinfo()
    size = place["datSpan"] - _BLOCK if isinstance(last, fits.CompImageHDU) else last.size
    with path.open("rb") as file:
        file.seek(place["datLoc"] + place["datSpan"])
        if place["datLoc"] + size > path.stat().st_size or file.read(8) == b"XTENSION":
            raise cut_short()


def _read(unit: Any, path: Path, index: int, limit: int) -> ImageFile:
    header, shape = unit.header, unit.shape
    sizes = {"Y": _pixel_size(header, 2), "X": _pixel_size(header, 1)}
    dtype = unit.section[(slice(0, 1),) * len(shape)].dtype
    stored = Stored(shape, dtype, partial(_reader, path, index))
    data, axes = arranged(loaded(stored, unnamed_axes(shape), limit), unnamed_axes(shape))
    return ImageFile._of([data], axes, sizes)


def _pixel_size(header: Any, axis: int) -> Quantity:
    if any(f"CD{n}_{axis}" in header for n in (1, 2)):
        steps = [number(header.get(f"CD{n}_{axis}")) for n in (1, 2)]
    elif any(f"PC{n}_{axis}" in header for n in (1, 2)):
        turns = {n: number(header.get(f"PC{n}_{axis}", n == axis)) for n in (1, 2)}
        steps = [number(header.get(f"CDELT{n}", 1)) * turn for n, turn in turns.items()]
    else:
        steps = [number(header.get(f"CDELT{axis}"))]
    is_angle = str(header.get(f"CTYPE{axis}")).startswith(_ON_THE_SKY)
    return math.hypot(*steps), header.get(f"CUNIT{axis}") or ("degree" if is_angle else NO_UNIT)


@contextmanager
def _reader(path: Path, index: int) -> Iterator[Reader]:
    with fits.open(path, memmap=False) as file:
        yield lambda box: np.array(file[index].section[box])

"""Nikon ND2, through nd2."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from nd2 import ND2File

from ...calibration import Acquisition, time_step
from ...image import ImageFile, Series
from ...stored import Reader, Stored, by_plane, loaded
from ..common import cut_short, known_letters

#: The axes within one frame. Older files give each channel a frame, which nd2 joins.
_FRAME = "CYXS"


@contextmanager
def opened(path: Path, limit: int) -> Iterator[list[Series]]:
    with ND2File(path) as file:
        loops: Any = [loop for loop in file.experiment if loop.type == "XYPosLoop"]
        names = dict(enumerate(point.name for loop in loops for point in loop.parameters.points))
        yield [
            Series(names.get(n) or "", partial(_read, file, path.resolve(), n, limit))
            for n in range(file.sizes.get("P", 1))
        ]


def _read(file: Any, path: Path, position: int, limit: int) -> ImageFile:
    lengths = {axis: length for axis, length in file.sizes.items() if axis != "P"}
    stack = [length for axis, length in file.sizes.items() if axis not in _FRAME]
    if not file.is_legacy and file.attributes.sequenceCount < math.prod(stack):
        raise cut_short(f"some of its {math.prod(stack)} frames")
    axes = known_letters(list(lengths))
    stored = Stored(list(lengths.values()), file.dtype, partial(_reader, path, position))
    data = loaded(stored, axes, limit, [n if a in _FRAME else 1 for a, n in lengths.items()])
    if file.is_legacy:
        return ImageFile._of([data], axes, dict(zip("XY", _sizes(file), strict=False)))
    channels = file.metadata.channels
    flags = channels[0].volume.axesCalibrated if channels else ()
    sizes = {a: size for a, size, known in zip("XYZ", _sizes(file), flags, strict=False) if known}
    frames = (_frame(file, {"P": position, "T": t}) for t in range(lengths.get("T", 0)))
    times = [file.frame_metadata(n).channels[0].time.relativeTimeMs / 1000 for n in frames]
    names = tuple(each.channel.name for each in channels)
    return ImageFile._of([data], axes, sizes, Acquisition((time_step(times), "s"), {}, names))


def _sizes(file: Any) -> list[tuple[float, str]]:
    return [(abs(size), "um") for size in file.voxel_size()]


def _frame(file: Any, place: dict[str, int]) -> int:
    number = 0
    for axis, length in file.sizes.items():
        if axis not in _FRAME:
            number = number * length + place.get(axis, 0)
    return number


@contextmanager
def _reader(path: Path, position: int) -> Iterator[Reader]:
    with ND2File(path) as file:
        stack = [axis for axis in file.sizes if axis not in f"P{_FRAME}"]

        def plane_at(place: tuple[int, ...]) -> Any:
            frame = file.read_frame(_frame(file, dict(zip(stack, place, strict=True), P=position)))
            return np.array(frame[..., ::-1] if file.is_rgb else frame)  # Blue is stored first.

        yield by_plane(plane_at, len(stack))

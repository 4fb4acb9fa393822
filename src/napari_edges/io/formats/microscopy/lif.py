"""Leica LIF, through liffile."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from liffile import LifFile

from ....core.errors import InputError
from ...calibration import Acquisition, even_step, in_micrometers
from ...image import ImageFile, Series
from ...stored import Reader, Stored, by_plane, loaded
from ..common import arranged, cut_short, known_letters

#: The positions of a tile scan, which are images of their own.
_TILES = "M"


@contextmanager
def opened(path: Path, limit: int) -> Iterator[list[Series]]:
    with LifFile(path) as file:
        found = [
            Series(
                image.path + f"/{tile}" * (_TILES in image.sizes),
                partial(_read, image, path.resolve(), number, tile, limit),
            )
            for number, image in enumerate(file.images)
            if not image.is_flim and image.ndim > 1
            for tile in range(image.sizes.get(_TILES, 1))
        ]
        if not found:
            raise InputError("it holds no image, or is cut short")
        blocks = [image.memory_block for image in file.images if not image.is_flim]
        if any(block.offset + block.size > path.stat().st_size for block in blocks):
            raise cut_short()
        yield found


def _read(image: Any, path: Path, number: int, tile: int, limit: int) -> ImageFile:
    if image.memory_block.size < image.nbytes:
        raise cut_short()
    lengths = {axis: length for axis, length in image.sizes.items() if axis != _TILES}
    axes, depth = known_letters(list(lengths)), len(_stack_of(image))
    shape = list(lengths.values())
    stored = Stored(shape, image.dtype, partial(_reader, path, number, tile))
    data, axes = arranged(loaded(stored, axes, limit, [1] * depth + shape[depth:]), axes)
    places = {axis: image.coords[axis] for axis in "TZYX" if axis in image.coords}
    steps = {axis: abs(even_step(list(own), 1e-3)) for axis, own in places.items()}
    origins = in_micrometers({axis: own[0] for axis, own in places.items() if axis != "T"})
    acquisition = Acquisition((steps.pop("T", None), "s"), origins, _dyes(image))
    return ImageFile._of([data], axes, in_micrometers(steps), acquisition)


def _dyes(image: Any) -> tuple[str | None, ...]:
    return tuple(
        channel.findtext("ChannelProperty[Key='DyeName']/Value")
        for channel in image.xml_element.iterfind(".//Channels/ChannelDescription")
    )


def _stack_of(image: Any) -> list[str]:
    return [axis for axis in image.dims[: -3 if "S" in image.dims else -2] if axis != _TILES]


@contextmanager
def _reader(path: Path, number: int, tile: int) -> Iterator[Reader]:
    with LifFile(path) as file:
        image: Any = file.images[number]
        stack, fixed = _stack_of(image), {_TILES: tile} if _TILES in image.sizes else {}

        def plane_at(place: tuple[int, ...]) -> Any:
            return np.asarray(image.frame(**dict(zip(stack, place, strict=True)), **fixed))

        yield by_plane(plane_at, len(stack))

"""Zeiss CZI, through czifile. A file is a heap of tiles, each with its place along every axis."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import imagecodecs
import numpy as np
from czifile import CziFile
from numpy.typing import NDArray

from ...calibration import Acquisition, in_micrometers
from ...image import ImageFile, Series
from ...stored import Box, Reader, Stored, loaded
from ..common import arranged, cut_short, known_letters

#: Scenes and blocks are images of their own.
_SEPARATE = "SB"
_ZSTD, _ZSTD_WITH_HEADER = 5, 6


@contextmanager
def opened(path: Path, limit: int) -> Iterator[list[Series]]:
    with CziFile(str(path)) as file:
        header = file.header
        places = header.directory_position, header.metadata_position
        if max(*places, header.attachment_directory_position) >= path.stat().st_size:
            raise cut_short("its table of contents")
        xml = ElementTree.fromstring(file.metadata() or "<none/>")
        names = {e.get("Index"): e.get("Name", "") for e in xml.iterfind(".//S/Scenes/Scene")}
        yield [
            Series(names.get(str(key[0]), ""), partial(_read, path, key, tiles, xml, limit))
            for key, tiles in sorted(_scenes(file).items())
        ]


def _scenes(file: Any) -> dict[tuple[int, ...], list[Any]]:
    """The tiles of each at full resolution. Where they overlap, a later one lies on top."""
    scenes = defaultdict(list)
    for tile in sorted(file.subblock_directory, key=lambda tile: tile.mosaic_index or 0):
        if not tile.pyramid_type and tile.stored_shape[-2] >= tile.shape[-2]:
            starts = dict(zip(tile.axes, tile.start, strict=True))
            scenes[tuple(starts.get(axis, 0) for axis in _SEPARATE)].append(tile)
    return scenes


def _extents(tiles: list[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Where each tile starts and ends, from the corner of all."""
    starts = np.array([tile.start for tile in tiles])
    starts -= starts.min(axis=0)
    return starts, starts + [tile.stored_shape for tile in tiles]


def _read(path: Path, key: tuple[int, ...], tiles: list[Any], xml: Any, limit: int) -> ImageFile:
    last = max(tiles, key=lambda tile: tile.file_position).data_segment()
    if last.data_offset + last.data_size > path.stat().st_size:
        raise cut_short()
    axes = known_letters(tiles[0].axes.replace("S", "Q").replace("0", "S"))
    dtype = np.result_type(*{np.dtype(tile.dtype).base for tile in tiles})
    shape = _extents(tiles)[1].max(axis=0)
    stored = Stored(shape, dtype, partial(_reader, path.resolve(), key, dtype))
    data, kept = arranged(loaded(stored, axes, limit, (math.prod(tiles[0].stored_shape),)), axes)
    distances = xml.iterfind(".//Scaling/Items/Distance")
    sizes = in_micrometers({each.get("Id"): each.findtext("Value") for each in distances})
    corner = dict(zip(axes, np.min([tile.start for tile in tiles], axis=0), strict=True))
    origins = {axis: (corner[axis] * sizes[axis][0], "um") for axis in "YX" if axis in sizes}
    dimensions = "./Metadata/Information/Image/Dimensions"
    names = tuple(each.get("Name") for each in xml.iterfind(f"{dimensions}/Channels/Channel"))
    step = xml.findtext(f"{dimensions}/T/Positions/Interval/Increment"), "s"
    return ImageFile._of([data], kept, sizes, Acquisition(step, origins, names))


@contextmanager
def _reader(path: Path, key: tuple[int, ...], dtype: np.dtype[Any]) -> Iterator[Reader]:
    with CziFile(str(path)) as file:
        tiles = _scenes(file)[key]
        starts, ends = _extents(tiles)

        def read(box: Box) -> NDArray[Any]:
            low, high = np.array([(part.start, part.stop) for part in box]).T
            out = np.zeros(high - low, dtype)
            for n in np.flatnonzero(((starts < high) & (ends > low)).all(axis=1)):
                first, last = np.maximum(starts[n], low), np.minimum(ends[n], high)
                own = tuple(map(slice, first - starts[n], last - starts[n]))
                out[tuple(map(slice, first - low, last - low))] = _pixels(tiles[n])[own]
            return out

        yield read


def _pixels(tile: Any) -> Any:
    segment = tile.data_segment()
    if tile.compression not in (_ZSTD, _ZSTD_WITH_HEADER):
        return np.asarray(segment.data(resize=False))
    # czifile is older than these. A header has its length, and whether low bytes come first.
    content = segment.data(raw=True)
    header = content[: content[0] if tile.compression == _ZSTD_WITH_HEADER else 0]
    samples = np.frombuffer(imagecodecs.zstd_decode(content[len(header) :]), np.uint8)
    if header[2:] and header[2] & 1:
        samples = samples.reshape(2, -1).T.ravel()
    data = samples.view(np.dtype(tile.dtype).base).reshape(tile.stored_shape)
    return data[..., [2, 1, 0, 3][: data.shape[-1]]] if data.shape[-1] > 1 else data

"""TIFF in its dialects, through tifffile."""

import math
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile
from numpy.typing import NDArray
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from ...core.errors import InputError
from ..image import ImageFile, Series
from ..missing import masked, without
from ..stored import Box, Reader, Stored, by_plane, check_size, is_large, lazy
from .common import cut_short, known_letters, upright
from .geotiff import is_geotiff, nodata_of
from .tiff_metadata import COLOR_KEY, read_metadata, series_names

# tifffile would join Micro-Manager's stage positions along one more axis.
_FLAGS: dict[str, Any] = {"is_mmstack": False}
#: The compressions whose decoders turn YCbCr into RGB.
_JPEGS = (6, 7, 33003, 34892)
#: The further series of other dialects are thumbnails, and photographs of a slide's label.
_WITH_SEVERAL = ("ome", "shaped", "generic", "scn")
#: tifffile's letters for the positions and tiles of an LSM file, which are images of their own.
_POSITIONS = "MP"


class _Part(NamedTuple):
    """Where an image is among tifffile's series."""

    #: Several are frames that were appended one by one.
    series: tuple[int, ...]
    #: Its place along the series' first axes.
    position: tuple[int, ...] = ()


@contextmanager
def opened(path: Path, limit: int) -> Iterator[list[Series]]:
    with tifffile.TiffFile(path, **_FLAGS) as file:
        if not file.series:
            raise InputError("it holds no image, or is cut short")
        _check_pages(file)
        names, found = series_names(file), []
        for part in _parts(file):
            files = _files_of(file.series[part.series[0]]) if file.is_ome else ()
            # Each file of a set describes the images of all.
            if not files or path.resolve() in files:
                name = "" if part.position else names.get(part.series[0], "")
                read = partial(_read, file, path.resolve(), part, limit)
                found.append(Series(name, read, files=files if files[1:] else ()))
        yield found or [Series("", partial(_read, file, path.resolve(), _Part((0,)), limit))]


def _parts(file: Any) -> list[_Part]:
    first = file.series[0]
    if first.kind == "lsm":
        count = len(first.axes) - len(first.axes.lstrip(_POSITIONS))
        return [_Part((0,), position) for position in np.ndindex(*first.shape[:count])]
    if first.kind not in _WITH_SEVERAL:
        return [_Part((0,))]
    own = {n: s for n, s in enumerate(file.series) if not (n and s.keyframe.subfiletype & 0b101)}
    if first.kind == "scn":  # It starts with an overview of the slide.
        return [_Part((n,)) for n in sorted(own, key=lambda n: -own[n].size)]
    if first.kind != "ome" and len({(s.shape, s.dtype, s.name) for s in own.values()}) == 1:
        return [_Part(tuple(own))]
    return [_Part((n,)) for n in own]


def _files_of(series: Any) -> tuple[Path, ...]:
    paths = dict.fromkeys(page.parent.filehandle.path for page in series.pages if page is not None)
    return tuple(Path(path).resolve() for path in paths)


def _read(file: Any, path: Path, part: _Part, limit: int) -> ImageFile:
    members = [file.series[n] for n in part.series]
    series = members[0]
    page = series.keyframe
    piece = (1,) if series.dataoffset is not None else page.chunks
    check_size(
        (len(members), *series.shape)[len(members) < 2 :], piece, series.dtype.itemsize, limit
    )
    for each in members:
        _check_complete(each, limit)
    stored = "Q" * (len(members) > 1) + known_letters(series.axes[len(part.position) :])
    levels = list(_levels(file, path, part, stored))

    if "S" in stored and not _is_color(page):
        stored = stored.replace("S", "Q" if "C" in stored else "C")
    if file.is_imagej and file.imagej_metadata.get(COLOR_KEY):
        stored = stored.replace("C", "S")
    if "S" in stored[:-1]:
        levels = [np.moveaxis(level, stored.index("S"), -1) for level in levels]
    if not _has_display_colors(file, page):
        levels = [_as_seen(level, page) for level in levels]
    axes = stored.replace("S", "").ljust(levels[0].ndim, "S")
    if is_geotiff(page) and (coverage := _coverage(file, path, levels, axes)):
        levels = [masked(level, own == 0) for level, own in zip(levels, coverage, strict=False)]
    orientation = int(page.tags.valueof("Orientation", 1))
    levels = [upright(level, orientation, axes) for level in levels]
    sizes, acquisition = read_metadata(file, page, part.series[0])
    if orientation > 4:
        sizes = _transposed(sizes)
        acquisition = acquisition._replace(
            origins=_transposed(acquisition.origins), doubted=_transposed(acquisition.doubted)
        )
    return ImageFile._of(levels, axes, sizes, acquisition)


def _coverage(file: Any, path: Path, levels: Sequence[Any], axes: str) -> list[Any]:
    """For the levels of a map, its alpha or its mask, which is 0 where nothing was surveyed."""
    if axes.endswith("S") and levels[0].shape[-1] in (2, 4):
        return [level[..., -1:] for level in levels]
    plane = file.series[0].keyframe.shaped[2:4]
    for n, series in enumerate(file.series):
        if series.keyframe.is_mask and series.shape == plane:
            return [
                m if axes.endswith("X") else m[..., None]
                for m in _levels(file, path, _Part((n,)), "YX")
            ]
    return []


def _transposed(by_axis: Mapping[str, Any]) -> dict[str, Any]:
    return {{"Y": "X", "X": "Y"}.get(axis, axis): value for axis, value in by_axis.items()}


def _check_pages(file: Any) -> None:
    """tifffile would take the pages before a cut for the whole file."""
    handle, layout = file.filehandle, file.tiff
    if file.is_imagej and file.series[0].kind != "imagej":
        planes = file.imagej_metadata.get("images", 1)
        if isinstance(planes, int) and planes > len(file.pages):
            raise cut_short(f"some of its {planes} planes")
    if not (file.is_ndpi or file.is_lsm):  # Their offsets wrap around at 4 GiB.
        handle.seek(file.pages.next_page_offset)
        link = handle.read(layout.offsetsize)
        if len(link) < layout.offsetsize:
            raise cut_short("its last pages")
        (after,) = struct.unpack(layout.offsetformat, link)
        # Some cameras end their one page with a link to the file's end, or back into that page.
        is_idle = len(file.pages) == 1 and (after == handle.size or after < _end_of(file.pages[0]))
        if after and not is_idle:
            raise cut_short("its last pages")


def _check_complete(series: Any, limit: int) -> None:
    """tifffile would fill with zeros what a file lacks."""
    key = series.keyframe
    if series.dataoffset is not None:
        lacking = series.dataoffset + series.nbytes > key.parent.filehandle.size
    else:
        pages = list(series.pages)
        lacking = any(page is None or _end_of(page) > page.parent.filehandle.size for page in pages)
    if lacking or len(key.dataoffsets) < math.prod(key.chunked):
        check_size(series.shape, series.shape, 0, limit)
        raise cut_short(f"part of its {series.shape} samples")


def _end_of(page: Any) -> int:
    return max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False)), default=0)


def _is_color(page: Any) -> bool:
    if page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE):
        return bool(page.samplesperpixel == 2 and any(page.extrasamples))  # Gray with alpha.
    if EXTRASAMPLE.UNSPECIFIED in page.extrasamples:  # A further band, such as infrared.
        return False
    return bool(page.samplesperpixel <= 4 + (page.photometric == PHOTOMETRIC.SEPARATED))


def _has_display_colors(file: Any, page: Any) -> bool:
    """Whether a palette or min-is-white is only a display's lookup table, over true intensities."""
    is_scientific = file.is_imagej or file.is_ome or file.is_lsm or file.is_sem or file.is_fei
    is_deep = page.bitspersample > 8
    if page.photometric == PHOTOMETRIC.PALETTE:
        return bool(is_scientific or (is_deep and _is_gray(page.colormap)))
    # Bytes are turned, as they are shown. That is how ImageJ keeps its masks.
    return bool(page.photometric == PHOTOMETRIC.MINISWHITE and is_scientific and is_deep)


def _is_gray(colormap: NDArray[Any]) -> bool:
    return bool((colormap == colormap[0]).all())


def _as_seen(data: Any, page: Any) -> Any:
    if page.photometric == PHOTOMETRIC.PALETTE:
        table = page.colormap[0] if _is_gray(page.colormap) else page.colormap.T
        table = (table >> 8 if table.max() > 255 else table).astype(np.uint8)
        if isinstance(data, np.ndarray):
            return _looked_up(table, data)
        color = {"new_axis": data.ndim, "chunks": (*data.chunks, 3)} if table.ndim > 1 else {}
        return data.map_blocks(partial(_looked_up, table), dtype="u1", **color)
    top = 2**page.bitspersample - 1 if data.dtype.kind == "u" else 1
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        return ~data if data.dtype.kind in "bi" else top - data
    if page.photometric == PHOTOMETRIC.SEPARATED and page.samplesperpixel >= 4:
        rgb = (top - data[..., :3]) * ((top - data[..., 3:4]) / top)
        return (np.rint(rgb) if top > 1 else rgb).astype(data.dtype)
    if page.photometric not in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB):
        decoded_to_rgb = page.photometric == PHOTOMETRIC.YCBCR and page.compression in _JPEGS
        if not decoded_to_rgb:
            raise InputError(
                f"its colors are stored as {PHOTOMETRIC(page.photometric).name}", "save it as RGB"
            )
    return data


def _looked_up(table: NDArray[np.uint8], indices: Any) -> Any:
    colors = table.take(np.asarray(indices), axis=0)
    if not np.ma.is_masked(indices):
        return colors
    return np.ma.masked_array(colors, np.broadcast_to(indices.mask.T, colors.T.shape).T)


def _levels(file: Any, path: Path, part: _Part, axes: str) -> Iterator[Any]:
    members = [file.series[n] for n in part.series]
    nodata, depth = nodata_of(members[0].keyframe), len(part.position)
    for number, level in enumerate(members[0].levels[: 1 if members[1:] else None]):
        shape = (len(members),) * bool(members[1:]) + level.shape[depth:]
        places = [_place_of(each.levels[number]) for each in members]
        stored = Stored(
            shape,
            level.dtype,
            partial(_reader, path, part, number, places, nodata),
            is_thread_safe=not members[1:],
            masks=nodata is not None,
        )
        if number or is_large(stored):
            # A file's strips may be one row each, which would make millions of chunks.
            page, is_mapped = level.keyframe, level.dataoffset is not None
            width = 1024 if is_mapped else page.tilewidth or -1
            sides = {"Y": page.tilelength or 1024, "X": width, "S": -1}
            yield lazy(stored, [sides.get(axis, 1) for axis in axes])
        elif members[1:]:
            yield without(nodata, np.stack([each.asarray() for each in members]))
        else:
            yield stored[...] if depth else without(nodata, level.asarray())


def _place_of(level: Any) -> Any:
    """`np.memmap`'s arguments, if it is stored in one uncompressed run."""
    parent = level.keyframe.parent
    if level.dataoffset is None:
        return None
    dtype = level.dtype.newbyteorder(parent.byteorder)
    return Path(parent.filehandle.path), dtype, "r", level.dataoffset, level.shape


@contextmanager
def _reader(
    path: Path, part: _Part, level: int, places: Sequence[Any], nodata: float | None
) -> Iterator[Reader]:
    import zarr

    with tifffile.TiffFile(path, **_FLAGS) as file:
        decoders: Any = {
            n: zarr.open(file.aszarr(series=series, level=level), mode="r")
            for n, series in enumerate(part.series)
            if not places[n]
        }
        if not decoders:
            file.close()

        def read(member: int, box: Box) -> Any:
            array: Any = np.memmap(*places[member]) if places[member] else decoders[member]
            return without(nodata, np.array(array[*part.position, *box]))

        if part.series[1:]:
            yield by_plane(lambda place: read(place[0], ()), 1)
        else:
            yield partial(read, 0)

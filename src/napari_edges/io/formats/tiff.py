"""TIFF in its dialects, through tifffile."""

import math
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from tifffile import PHOTOMETRIC

from ...core.errors import InputError
from ..calibration import calibration
from ..image import ImageFile
from .common import LAZY_BYTES, check_size, lazy, upright
from .tiff_metadata import read_metadata

# tifffile would join Micro-Manager's stage positions along one more axis.
_FLAGS: dict[str, Any] = {"is_mmstack": False}
#: The compressions whose decoders turn YCbCr into RGB.
_JPEGS = (6, 7, 33003, 34892)


def read(path: Path, limit: int) -> ImageFile:
    with tifffile.TiffFile(path, **_FLAGS) as file:
        if not file.series:
            raise InputError("it holds no image, or is cut short")
        series = file.series[0]
        page = series.keyframe
        contiguous = series.dataoffset is not None
        check_size(series.shape, (1,) if contiguous else page.chunks, series.dtype.itemsize, limit)
        _check_complete(series, path.stat().st_size, limit)
        first = series.asarray() if series.nbytes <= LAZY_BYTES else _lazy_level(path, 0, series)
        levels = [first, *(_lazy_level(path, n, each) for n, each in enumerate(series.levels) if n)]

        stored = "".join(axis if axis in "TCZYXS" else "Q" for axis in series.axes)
        if "S" in stored and not _is_color(page):
            stored = stored.replace("S", "Q" if "C" in stored else "C")
        # ImageJ and OME keep a display's lookup table as a palette, over true intensities.
        palette = page.photometric == PHOTOMETRIC.PALETTE and not (file.is_imagej or file.is_ome)
        axes = stored.replace("S", "") + "S" * ("S" in stored or palette)
        orientation = int(page.tags.valueof("Orientation", 1))
        levels = [
            upright(_as_seen(each, page, stored, palette), orientation, axes) for each in levels
        ]
        sizes, acquisition = read_metadata(file, page)
        if orientation > 4:
            sizes = _transposed(sizes)
            acquisition = acquisition._replace(origins=_transposed(acquisition.origins))
        # The further series of other dialects are thumbnails and the like.
        count = len(file.series) if file.is_ome else 1
        spacing, unit = calibration(sizes, axes)
        return ImageFile(
            levels[0], axes, spacing, unit, tuple(levels), count, _acquisition=acquisition
        )


def _transposed(by_axis: Mapping[str, Any]) -> dict[str, Any]:
    return {{"Y": "X", "X": "Y"}.get(axis, axis): value for axis, value in by_axis.items()}


def _check_complete(series: Any, size: int, limit: int) -> None:
    """tifffile would fill with zeros what a file lacks."""
    page = series.keyframe
    ends = [
        offset + count for offset, count in zip(page.dataoffsets, page.databytecounts, strict=False)
    ]
    if series.dataoffset is not None:
        ends.append(series.dataoffset + series.nbytes)
    lacking = series.dataoffset is None and any(each is None for each in series.pages)
    if lacking or max(ends, default=0) > size or len(page.dataoffsets) < math.prod(page.chunked):
        check_size(series.shape, series.shape, 0, limit)
        raise InputError(f"it is cut short, and lacks part of its {series.shape} samples")


def _is_color(page: Any) -> bool:
    if page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE):
        return bool(page.samplesperpixel == 2 and any(page.extrasamples))  # Gray with alpha.
    return bool(page.samplesperpixel <= 4 + (page.photometric == PHOTOMETRIC.SEPARATED))


def _as_seen(data: Any, page: Any, axes: str, palette: bool) -> Any:
    if "S" in axes[:-1]:
        data = np.moveaxis(data, axes.index("S"), -1)
    if palette:
        table = page.colormap.T
        table = (table >> 8 if table.max() > 255 else table).astype(np.uint8)
        if isinstance(data, np.ndarray):
            return table.take(data, axis=0)
        return data.map_blocks(
            table.take, 0, new_axis=data.ndim, chunks=(*data.chunks, 3), dtype="u1"
        )
    top = 2**page.bitspersample - 1 if data.dtype.kind == "u" else 1
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        return ~data if data.dtype.kind in "bi" else top - data
    if page.photometric == PHOTOMETRIC.SEPARATED and page.samplesperpixel >= 4:
        rgb = (top - data[..., :3]) * ((top - data[..., 3:4]) / top)
        return (np.rint(rgb) if top > 1 else rgb).astype(data.dtype)
    if page.photometric not in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE):
        decoded_to_rgb = page.photometric == PHOTOMETRIC.YCBCR and page.compression in _JPEGS
        if not decoded_to_rgb:
            raise InputError(
                f"its colors are stored as {PHOTOMETRIC(page.photometric).name}", "save it as RGB"
            )
    return data


def _lazy_level(path: Path, level: int, series: Any) -> Any:
    page = series.keyframe
    # A file's strips may be one row each, which would make millions of chunks.
    sides = {"Y": page.tilelength or 1024, "X": page.tilewidth or -1, "S": -1}
    if series.dataoffset is not None:
        sides["X"] = 1024
    return lazy(_Level(path.resolve(), level, series), [sides.get(axis, 1) for axis in series.axes])


class _Level:
    """One level of a file, which each process opens for itself."""

    def __init__(self, path: Path, level: int, series: Any) -> None:
        self._path, self._level, self._offset = path, level, series.dataoffset
        self._stored_dtype = series.dtype.newbyteorder(series.keyframe.parent.byteorder)
        self.shape, self.dtype, self.ndim = series.shape, series.dtype, series.ndim

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_decoder"}

    def __getitem__(self, box: Any) -> NDArray[Any]:
        if self._offset is None:
            return np.asarray(self._decoder[box])
        mapped = np.memmap(self._path, self._stored_dtype, "r", self._offset, self.shape)
        return np.array(mapped[box], self.dtype)

    @cached_property
    def _decoder(self) -> Any:
        import zarr

        return zarr.open(
            tifffile.imread(self._path, aszarr=True, level=self._level, **_FLAGS), mode="r"
        )

"""Choosing the reader for a file."""

import os
from pathlib import Path

from ..core import checks
from ..core.errors import InputError
from ..core.files import FilePath
from .image import LIMIT_VARIABLE, ImageFile

MAX_PIXELS = 2**30

#: The endings of what `read` can open. The content decides how.
SUFFIXES = frozenset(
    [
        *(".tif", ".tiff", ".btf", ".tf8", ".lsm", ".stk", ".svs", ".ndpi", ".zarr", ".npy"),
        *(".png", ".jpg", ".jpeg", ".jpe", ".gif", ".bmp", ".webp", ".jp2", ".tga", ".avif"),
        *(".pbm", ".pgm", ".ppm", ".pnm"),
    ]
)
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read(path: FilePath, *, max_pixels: int | None = None) -> ImageFile:
    """Read an image as it is meant to be seen, with its axes and pixel size.

    Palettes and CMYK become RGB, EXIF rotation is applied, min-is-white is turned, and 16-bit
    color keeps its bits. Of several series or positions, the first is read.

    Parameters
    ----------
    path : str or path
        TIFF (ImageJ, OME, BigTIFF, pyramids), OME-Zarr 0.4 or 0.5, ``.npy``, or PNG, JPEG and
        the other everyday formats. Above 256 MiB, the first three are read lazily.
    max_pixels : int, optional
        The most samples to decode in one piece; a lazy image can have 4096 times as many. By
        default it is ``NAPARI_EDGES_MAX_PIXELS``, or 2³⁰.

    Returns
    -------
    image : ImageFile
        With `data`, `axes`, `spacing` and `unit`.

    Raises
    ------
    ValueError
        If the file is damaged, no image or too large. The message names the file and the cause.
    MemoryError
        If a piece of it cannot fit in memory, before that is decoded.
    """
    path = Path(path).expanduser()
    if max_pixels is None:
        text = os.environ.get(LIMIT_VARIABLE, "").strip() or str(MAX_PIXELS)
        if not text.isdecimal():
            raise InputError(f"{LIMIT_VARIABLE} must be a whole number, got {text!r}")
        max_pixels = int(text)
    limit = checks.integer("max_pixels", max_pixels, 1)
    start = b""
    if not path.is_dir():
        with path.open("rb") as file:
            start = file.read(6)
    try:
        image = _read(path, start, limit)
        if image.data.dtype.kind not in "biuf" or not image.data.size or not image.data.ndim:
            raise InputError(
                f"it holds {image.data.dtype} of shape {image.data.shape}, which is no image"
            )
    except PermissionError:
        raise
    except MemoryError as error:
        raise MemoryError(f"cannot read {path.name}: {str(error) or 'out of memory'}") from None
    except Exception as error:  # Decoders have errors of every kind for a damaged file.
        cause = str(error) or type(error).__name__
        raise InputError(f"cannot read {path.name}: {cause}") from error
    return image


def _read(path: Path, start: bytes, limit: int) -> ImageFile:
    if path.is_dir():
        from .formats.ome_zarr import read_zarr

        return read_zarr(path, limit)
    if not start:
        raise InputError("it is empty")
    if start[:4] in _TIFF_STARTS:
        from .formats.tiff import read_tiff

        return read_tiff(path, limit)
    if start == b"\x93NUMPY":
        from .formats.npy import read_npy

        return read_npy(path, limit)
    from .formats.pillow import read_picture

    return read_picture(path, limit)

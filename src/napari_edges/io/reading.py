"""Choosing the reader for a file."""

import os
from pathlib import Path

import numpy as np

from .. import checks
from ..files import FilePath
from .image import LAZY_BYTES, LIMIT_VARIABLE, ImageFile, check_size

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
    """
    path = Path(path).expanduser()
    if max_pixels is None:
        text = os.environ.get(LIMIT_VARIABLE, "").strip() or str(MAX_PIXELS)
        if not text.isdecimal():
            raise ValueError(f"{LIMIT_VARIABLE} must be a whole number, got {text!r}")
        max_pixels = int(text)
    limit = checks.integer("max_pixels", max_pixels, 1)
    start = b""
    if not path.is_dir():
        with path.open("rb") as file:
            start = file.read(6)
    try:
        image = _read(path, start, limit)
        if image.data.dtype.kind not in "biuf" or not image.data.size or not image.data.ndim:
            raise ValueError(
                f"it holds {image.data.dtype} of shape {image.data.shape}, which is no image"
            )
    except (MemoryError, PermissionError):
        raise
    except Exception as error:  # Decoders have errors of every kind for a damaged file.
        raise ValueError(f"cannot read {path.name}: {error or type(error).__name__}") from error
    return image


def _read(path: Path, start: bytes, limit: int) -> ImageFile:
    if path.is_dir():
        from .ome_zarr import read_zarr

        return read_zarr(path, limit)
    if not start:
        raise ValueError("it is empty")
    if start[:4] in _TIFF_STARTS:
        from .tiff import read_tiff

        return read_tiff(path, limit)
    if start == b"\x93NUMPY":
        return _read_npy(path, limit)
    from .pictures import read_picture

    return read_picture(path, limit)


class _Npy:
    """Mapped anew for each read, so that it is light to send to a worker and to keep."""

    def __init__(self, path: Path) -> None:
        self._path = path.resolve()
        self.shape, self.dtype, self.ndim = (
            getattr(self._mapped(), a) for a in ("shape", "dtype", "ndim")
        )

    def _mapped(self) -> np.ndarray:
        return np.asarray(np.load(self._path, mmap_mode="r", allow_pickle=False))

    def __getitem__(self, box: object) -> np.ndarray:
        return np.array(self._mapped()[box])  # type: ignore[call-overload]


def _read_npy(path: Path, limit: int) -> ImageFile:
    from .image import lazy

    stored = _Npy(path)
    check_size(stored.shape, (1,), limit)
    axes = "YX"[-stored.ndim :].rjust(stored.ndim, "Q")
    if stored.ndim == 3 and stored.shape[2] in (3, 4) and min(stored.shape[:2]) > 4:
        axes = "YXS"
    if path.stat().st_size <= LAZY_BYTES:
        return ImageFile(stored[...], axes)
    return ImageFile(lazy(stored, [{"Q": 1, "S": -1}.get(axis, 1024) for axis in axes]), axes)

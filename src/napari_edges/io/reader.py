"""Choosing the reader for a file."""

import os
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from ..core import checks
from ..core.errors import InputError, TooLargeError, UserError
from ..core.files import FilePath, expanded
from .formats.common import LIMIT_VARIABLE
from .image import ImageFile

MAX_PIXELS = 2**30

#: The endings of what `read` can open. The content decides how.
SUFFIXES = frozenset(
    [
        *(".tif", ".tiff", ".btf", ".tf8", ".lsm", ".stk", ".svs", ".ndpi", ".zarr", ".npy"),
        *(".png", ".jpg", ".jpeg", ".jpe", ".gif", ".bmp", ".webp", ".jp2", ".tga", ".avif"),
        *(".pbm", ".pgm", ".ppm", ".pnm"),
    ]
)
#: The endings of image formats that `read` cannot open yet.
FOREIGN_SUFFIXES = frozenset(
    [
        *(".czi", ".zvi", ".nd2", ".lif", ".lof", ".oib", ".oif", ".oir", ".vsi", ".ims", ".dv"),
        *(".r3d", ".ics", ".ids", ".sld", ".sldy", ".obf", ".msr", ".ipl", ".pic", ".spe", ".sif"),
        *(".scn", ".mrxs", ".bif", ".qptiff", ".vms", ".isyntax", ".flex", ".c01", ".dcimg"),
        *(".dcm", ".dicom", ".ima", ".nii", ".nii.gz", ".nrrd", ".nhdr", ".mha", ".mhd", ".img"),
        *(".mrc", ".mrcs", ".map", ".rec", ".dm3", ".dm4", ".emd", ".ser", ".fits", ".fit", ".fts"),
        *(".h5", ".hdf5", ".hdf", ".n5", ".npz", ".ome", ".tif.gz", ".zarr.zip", ".ozx", ".tf2"),
        *(".mp4", ".avi", ".mov", ".mkv", ".heic", ".heif", ".jxl", ".jxr", ".j2k", ".jfif"),
        *(".exr", ".hdr", ".psd", ".pcx", ".raw", ".dng", ".cr2", ".cr3", ".nef", ".arw"),
    ]
)
CONVERT_TO = "OME-TIFF or OME-Zarr"
#: The modules in `formats`, each with how its files start. The first that matches reads the file.
_READERS = {
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "npy": (b"\x93NUMPY",),
    "pillow": (b"",),
}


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
    path = expanded(path)
    if max_pixels is None:
        text = os.environ.get(LIMIT_VARIABLE, "").strip() or str(MAX_PIXELS)
        if not text.isdecimal():
            raise InputError(f"{LIMIT_VARIABLE} must be a whole number, got {text!r}")
        max_pixels = int(text)
    limit = checks.integer("max_pixels", max_pixels, 1)
    module = _module_for(path)
    try:
        image: ImageFile = import_module(f".formats.{module}", __package__).read(path, limit)
        if image.data.dtype.kind not in "biuf" or not image.data.size or not image.data.ndim:
            raise InputError(
                f"it holds {image.data.dtype} of shape {image.data.shape}, which is no image"
            )
    except PermissionError:
        raise
    except Exception as error:  # Decoders have errors of every kind for a damaged file.
        too_large = isinstance(error, MemoryError)
        fallback = "out of memory" if too_large else type(error).__name__
        ours = error if isinstance(error, UserError) else UserError(str(error) or fallback)
        if module == "pillow" and not too_large and (name := foreign_format(path)):
            ours = UserError(f"{name} files are not supported", f"convert it to {CONVERT_TO}")
        kind = TooLargeError if too_large else InputError
        raise kind(f"cannot read {path.name}: {ours.cause}", ours.hint, ours.parameter) from error
    return image


def foreign_format(path: Path) -> str | None:
    """The name of a file's format, if it is one for images that `read` does not support."""
    for ending in ("".join(path.suffixes[-2:]), path.suffix):
        if ending.lower() in FOREIGN_SUFFIXES:
            return ending[1:].upper()
    if path.suffix.lower() not in SUFFIXES and path.is_file():
        with suppress(OSError), path.open("rb") as file:  # Scanners give theirs no ending.
            return "DICOM" if file.read(132)[128:] == b"DICM" else None
    return None


def _module_for(path: Path) -> str:
    if path.is_dir():
        return "ome_zarr"
    with path.open("rb") as file:
        start = file.read(6)
    if not start:
        raise InputError(f"cannot read {path.name}: it is empty")
    return next(module for module, starts in _READERS.items() if start.startswith(starts))

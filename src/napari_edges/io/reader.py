"""Choosing the reader for a file, and one of its images."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from ..core import checks
from ..core.errors import InputError, InputTypeError, Notice
from ..core.files import FilePath, expanded, is_zarr_store
from . import table
from .calibration import calibration, converted
from .damage import reading
from .image import ImageFile, Series
from .quiet import quietly
from .stored import LIMIT_VARIABLE

MAX_PIXELS = 2**30
_MOST_NAMES = 12
#: In dots per inch. Programs write these without being asked.
_USUAL_RESOLUTIONS = (1, 2.54, 25.4, 72, 96, 100, 120, 144, 150, 180, 200, 240, 300, 350, 600)


def read(
    path: FilePath,
    *,
    series: int | str | None = None,
    trust_resolution: bool = False,
    max_pixels: int | None = None,
) -> ImageFile:
    """Read an image as it is meant to be seen, with its axes and pixel size.

    Palettes and CMYK become RGB, EXIF rotation is applied, CT is in Hounsfield units, and pixels
    that the file marks as missing are masked. Above 256 MiB, most formats are read lazily.

    Parameters
    ----------
    path : str or path
        A file of a microscope, a scanner, a satellite or a camera, an OME-Zarr store, or a folder
        of numbered planes or of DICOM slices. The manual lists the formats.
    series : int or str, optional
        Which scene, position, well or dataset to read, by its number from 0 or its name in
        `ImageFile.all_series`. By default it is the first.
    trust_resolution : bool
        Take the pixel size from a resolution per inch or centimeter even if it is coarser than
        20 µm, as in machine vision. Otherwise that is put down to a printer or a screen.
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
        If the file is damaged, no image or too large, or its reader is not installed. The message
        names the file and the cause.
    MemoryError
        If a piece of it cannot fit in memory, before that is decoded.
    """
    if isinstance(series, bool) or not (series is None or _is_number_or_name(series)):
        raise InputTypeError(f"series must be a number or a name, got {series!r}", "", "series")
    checks.flag("trust_resolution", trust_resolution)
    path = expanded(path)
    with opened(path, max_pixels) as found:
        image = image_of(found, number_of(found, series), trust_resolution)
    return replace(image, _path=path.resolve())


def _is_number_or_name(series: object) -> bool:
    return isinstance(series, str) or hasattr(series, "__index__")


@contextmanager
def opened(path: Path, max_pixels: int | None = None) -> Iterator[list[Series]]:
    """A file's images, each with a name of its own. Errors within the block name the file."""
    limit, start = pixel_limit(max_pixels), b""
    if not path.is_dir():
        with path.open("rb") as file:
            if not (start := file.read(256)):
                raise InputError(f"cannot read {path.name}: it is empty")
    with reading(path.name), quietly(), _listed(path, start, limit) as found:
        yield list(_named(found))


def series_in(path: Path) -> list[Series]:
    """For their names and kinds. No pixel is read."""
    with opened(path) as found:
        return found


def number_of(found: Sequence[Series], series: Any) -> int:
    """A name may be given by its first or last parts, as "A/1" for "A/1/0"."""
    names = [each.name for each in found]
    if isinstance(series, str):
        wanted = series.strip("/")
        alike = [n for n in names if n.startswith(f"{wanted}/") or n.endswith(f"/{wanted}")]
        if known := [name for name in (series, wanted) if name in names] + alike:
            return names.index(known[0])
    if str(series).removeprefix("-").isdecimal() and -len(names) <= int(series) < len(names):
        return int(series) % len(names)
    if series is None or str(series) in names:
        return 0 if series is None else names.index(str(series))
    listed = ", ".join(map(repr, names[:_MOST_NAMES])) + ", …" * (len(names) > _MOST_NAMES)
    raise InputError(
        f"it has no series {series!r}", f"it has {len(names)}, counted from 0: {listed}", "series"
    )


def image_of(found: Sequence[Series], number: int, trust_resolution: bool = False) -> ImageFile:
    """Read one of the images of a file that is `opened`."""
    image = found[number].read()
    if image.data.dtype.kind not in "biuf" or not image.data.size or not image.data.ndim:
        raise InputError(
            f"it holds {image.data.dtype} of shape {image.data.shape}, which is no image"
        )
    image = replace(image, series=found[number].name, all_series=tuple(s.name for s in found))
    acquisition = image._acquisition
    spacing, unit = calibration(acquisition.doubted, image.axes)
    if image.spacing or not spacing:
        return image
    if trust_resolution:
        return replace(image, spacing=spacing, unit=unit)
    size = converted(acquisition.doubted["X"], "um")
    if any(abs(25_400 / size - usual) < usual / 200 for usual in _USUAL_RESOLUTIONS):
        return image
    text = f"Its resolution gives pixels of {size:.4g} µm, which is put down to a printer."
    notices = (*acquisition.notices, Notice(text, "trust_resolution"))
    return replace(image, _acquisition=acquisition._replace(notices=notices))


def pixel_limit(max_pixels: int | None) -> int:
    if max_pixels is None:
        text = os.environ.get(LIMIT_VARIABLE, "").strip() or str(MAX_PIXELS)
        if not text.isdecimal():
            raise InputError(f"{LIMIT_VARIABLE} must be a whole number, got {text!r}")
        max_pixels = int(text)
    return checks.integer("max_pixels", max_pixels, 1)


@contextmanager
def _listed(path: Path, start: bytes, limit: int) -> Iterator[list[Series]]:
    if path.is_dir() and not is_zarr_store(path):
        from .folder import stacks_in

        yield stacks_in(path, limit)
        return
    kind = table.ZARR if path.is_dir() else table.format_of(path, start)
    # Imaris's files are HDF5, for one, and would pass for a heap of images.
    if kind not in (table.TIFF, table.PICTURE) and (error := table.unsupported(path)):
        raise error
    module = module_for(kind)
    if hasattr(module, "opened"):
        with module.opened(path, limit) as found:
            yield found
    else:
        yield [Series("", lambda: module.read(path, limit))]


def module_for(kind: table.Format) -> Any:
    if error := table.uninstalled(kind):
        raise error
    return import_module(f".formats.{kind.module}", __package__)


def _named(found: Sequence[Series]) -> Iterator[Series]:
    taken = set()
    for number, each in enumerate(found):
        name = each.name or str(number)
        while name in taken:
            name = f"{name} ({number})"
        taken.add(name)
        yield each._replace(name=name)

"""Writing an image with its `ImageMeta` and the recipe that made it."""

from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..core import checks, memory
from ..core.axes import Axis, ImageMeta
from ..core.errors import InputError
from ..core.files import FilePath, replacing
from .calibration import MISSING, Acquisition, calibration
from .image import ImageFile, letters_of
from .provenance import KIND_KEY, Provenance

_SOFTWARE = f"napari-edges {__version__}"


def write(path: FilePath, data: Any, meta: ImageMeta, *, recipe: str = "", kind: str = "") -> None:
    """Write .tif, .png or .zarr, whole or not at all, with as much of `meta` as it can hold.

    A boolean image becomes 0 and 255. Lazy data is streamed to .zarr, and loaded for the others.
    `kind` is the name of the result's type, such as "labels".
    """
    writers = {".tif": _tiff, ".tiff": _tiff, ".png": _png, ".zarr": _zarr}
    ending = Path(path).suffix.lower()
    writer = writers[checks.choice("path", ending, writers, subject="the file's ending")]
    if writer is not _zarr:
        if checks.is_lazy(data):  # Its blocks, and the array that joins them.
            what = f"{Path(path).name}, written in one piece,"
            hint = "write it as OME-Zarr (.zarr), which is streamed block by block"
            memory.require(2 * data.nbytes, what, hint, "format")
        data = np.asarray(data)
        data = data * np.uint8(255) if data.dtype == bool else data
    axes = letters_of(meta)
    if "S" in axes and (data.shape[axes.index("S")] not in (3, 4) or writer is _zarr):
        axes = axes.replace("S", "Q" if "C" in axes else "C")
    meta = _normalized(data, axes, meta)
    calibrated = {a: axis for a, axis in zip(axes, meta.axes, strict=True) if axis.is_calibrated}
    data, axes = _ordered(data, axes, ("TCZYXQ", "S"))
    with replacing(path) as partial:
        writer(partial, data, axes, calibrated, meta.channel_names, Provenance(recipe, kind))


def _normalized(data: Any, axes: str, meta: ImageMeta) -> ImageMeta:
    """As `read` would give it: with short units, lengths in X's unit, and only names that fit."""
    single = {a: axis for a, axis in zip(axes, meta.axes, strict=True) if axes.count(a) == 1}
    sizes = {letter: (axis.scale, axis.unit) for letter, axis in single.items()}
    origins = {letter: (axis.origin, axis.unit) for letter, axis in single.items()}
    acquisition = Acquisition(sizes.get("T", MISSING), origins, tuple(meta.channel_names))
    in_space = {letter: size for letter, size in sizes.items() if letter in "ZYXQ"}
    image = ImageFile(data, axes, *calibration(in_space, axes), _acquisition=acquisition)
    unsized = [n for n, letter in enumerate(axes) if letter == "Z" and letter not in image.spacing]
    return image._meta.uncalibrated(unsized)


def _tiff(
    path: Path,
    data: Any,
    axes: str,
    sizes: dict[str, Axis],
    names: tuple[str, ...],
    made: Provenance,
) -> None:
    from .formats.tiff_writer import write_tiff

    if not axes.removesuffix("S").endswith("YX"):  # A TIFF's pages are planes.
        data, axes = _ordered(data, axes, ("TZCQ", "Y", "X", "S"))
    write_tiff(path, data, axes, sizes, names, made, _SOFTWARE)


def _png(
    path: Path,
    data: Any,
    axes: str,
    sizes: dict[str, Axis],
    names: tuple[str, ...],
    made: Provenance,
) -> None:
    from PIL import Image, PngImagePlugin

    if axes not in ("YX", "YXS") or data.dtype.char not in ("B" if "S" in axes else "BH"):
        raise InputError(
            f"PNG holds one plane of outlines, labels or 8-bit color, not {data.dtype} with the "
            f"axes {axes}",
            "use TIFF, which keeps every value",
            "format",
        )
    notes = PngImagePlugin.PngInfo()
    notes.add_itxt("recipe", made.recipe)
    notes.add_itxt(KIND_KEY, made.kind)
    notes.add_text("Software", _SOFTWARE)
    Image.fromarray(data).save(path, "PNG", pnginfo=notes, compress_level=1)


def _zarr(
    path: Path,
    data: Any,
    axes: str,
    sizes: dict[str, Axis],
    names: tuple[str, ...],
    made: Provenance,
) -> None:
    from .formats.ome_zarr_writer import write_zarr

    data, axes = _ordered(data, axes, ("T", "Q", "C", "Z", "Y", "X"))
    write_zarr(path, data, axes, sizes, names, {"version": __version__, **made._asdict()})


def _ordered(data: Any, axes: str, groups: tuple[str, ...]) -> tuple[Any, str]:
    order = [n for group in groups for n, axis in enumerate(axes) if axis in group]
    return data.transpose(order), "".join(axes[n] for n in order)

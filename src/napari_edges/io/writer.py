"""Writing an image with its `ImageMeta` and the recipe that made it."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import __version__
from ..core import checks, memory
from ..core.axes import Axis, ImageMeta
from ..core.errors import InputError
from ..core.files import FilePath, replacing
from ..core.georeference import Georeference
from ..core.units import PIXEL
from .calibration import MISSING, NO_UNIT, Acquisition
from .image import ImageFile, letters_of
from .provenance import KIND_KEY, Provenance

_SOFTWARE = f"napari-edges {__version__}"


class _Notes(NamedTuple):
    """What goes into a file beside the pixels."""

    #: The axes that have a size, by letter.
    sizes: dict[str, Axis]
    names: tuple[str, ...]
    made: Provenance
    place: Georeference | None
    #: Whether the file's name promises OME-TIFF.
    is_ome: bool


def write(path: FilePath, data: Any, meta: ImageMeta, *, recipe: str = "", kind: str = "") -> None:
    """Write .tif, .png or .zarr, whole or not at all, with as much of `meta` as it can hold.

    A boolean image becomes 0 and 255. Lazy data is streamed to .zarr and to a GeoTIFF, and
    otherwise loaded. `kind` is the name of the result's type, such as "labels".
    """
    writers = {".tif": _tiff, ".tiff": _tiff, ".png": _png, ".zarr": _zarr}
    ending = Path(path).suffix.lower()
    writer = writers[checks.choice("path", ending, writers, subject="the file's ending")]
    axes, place = letters_of(meta), meta.georeference
    if writer is _tiff and place and set("YX") <= set(axes):
        writer = _geotiff
    if writer not in (_zarr, _geotiff):
        if checks.is_lazy(data):  # Its blocks, and the array that joins them.
            what = f"{Path(path).name}, written in one piece,"
            hint = "write it as OME-Zarr (.zarr), which is streamed block by block"
            memory.require(2 * data.nbytes, what, hint, "format")
        data = np.asarray(data)
    if writer is not _zarr and data.dtype == bool:
        data = data * np.uint8(255)
    if "S" in axes and (data.shape[axes.index("S")] not in (3, 4) or writer is _zarr):
        axes = axes.replace("S", "Q" if "C" in axes else "C")
    meta = _normalized(data, axes, meta)
    sizes = {
        letter: replace(axis, unit=axis.unit or NO_UNIT)
        for letter, axis in zip(axes, meta.axes, strict=True)
        if axis.unit != PIXEL
    }
    data, axes = _ordered(data, axes, ("TCZYXQ", "S"))
    is_ome = Path(path).stem.lower().endswith(".ome")
    notes = _Notes(sizes, meta.channel_names, Provenance(recipe, kind), place, is_ome)
    with replacing(path) as partial:
        writer(partial, data, axes, notes)


def _normalized(data: Any, axes: str, meta: ImageMeta) -> ImageMeta:
    """As `read` would give it: with short units, lengths in X's unit, and only names that fit."""
    single = {a: axis for a, axis in zip(axes, meta.axes, strict=True) if axes.count(a) == 1}
    sizes = {letter: (axis.scale, axis.unit) for letter, axis in single.items()}
    origins = {
        a: (axis.origin, axis.unit if axis.is_calibrated else NO_UNIT) for a, axis in single.items()
    }
    acquisition = Acquisition(sizes.get("T", MISSING), origins, tuple(meta.channel_names))
    bare = {a: (axis.scale, NO_UNIT) for a, axis in single.items() if not axis.is_calibrated}
    image = ImageFile._of(
        [data], axes, sizes | {a: bare[a] for a in "ZYX" if a in bare}, acquisition
    )
    unsized = [n for n, letter in enumerate(axes) if letter == "Z" and letter not in image.spacing]
    return image._meta.uncalibrated(unsized)


def _tiff(path: Path, data: Any, axes: str, notes: _Notes) -> None:
    from .formats.tiff_writer import write_tiff

    if not axes.removesuffix("S").endswith("YX"):  # A TIFF's pages are planes.
        data, axes = _ordered(data, axes, ("TZCQ", "Y", "X", "S"))
    write_tiff(path, data, axes, notes.sizes, notes.names, notes.made, _SOFTWARE, notes.is_ome)


def _geotiff(path: Path, data: Any, axes: str, notes: _Notes) -> None:
    from .formats.geotiff_writer import as_bands, write_geotiff
    from .formats.tiff_writer import json_entries

    assert notes.place is not None
    data, bands = as_bands(*_ordered(data, axes, ("TZCQ", "Y", "X", "S")))
    names = notes.names * ("C" in bands or bands == "YX")
    entries = json_entries(bands, notes.sizes, names, notes.made)
    write_geotiff(path, data, bands, notes.place, names, metadata=entries, software=_SOFTWARE)


def _png(path: Path, data: Any, axes: str, notes: _Notes) -> None:
    from PIL import Image, PngImagePlugin

    if axes not in ("YX", "YXS") or data.dtype.char not in ("B" if "S" in axes else "BH"):
        raise InputError(
            f"PNG holds one plane of outlines, labels or 8-bit color, not {data.dtype} with the "
            f"axes {axes}",
            "use TIFF, which keeps every value",
            "format",
        )
    texts = PngImagePlugin.PngInfo()
    texts.add_itxt("recipe", notes.made.recipe)
    texts.add_itxt(KIND_KEY, notes.made.kind)
    texts.add_text("Software", _SOFTWARE)
    Image.fromarray(data).save(path, "PNG", pnginfo=texts, compress_level=1)


def _zarr(path: Path, data: Any, axes: str, notes: _Notes) -> None:
    from .formats.ome_zarr_writer import write_zarr

    data, axes = _ordered(data, axes, ("T", "Q", "C", "Z", "Y", "X"))
    ours = {"version": __version__, **notes.made._asdict(), "georeference": notes.place}
    write_zarr(path, data, axes, notes.sizes, notes.names, ours)


def _ordered(data: Any, axes: str, groups: tuple[str, ...]) -> tuple[Any, str]:
    order = [n for group in groups for n, axis in enumerate(axes) if axis in group]
    return data.transpose(order), "".join(axes[n] for n in order)

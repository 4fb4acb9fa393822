"""Writing an image with its axes, its pixel size and the recipe that made it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..core import checks, memory
from ..core.errors import InputError
from ..core.files import FilePath, replacing
from ..core.units import in_micrometers

_OME_UNITS = {"um": "µm", "angstrom": "Å", "inch": "in"}
_SOFTWARE = f"napari-edges {__version__}"


def write(
    path: FilePath,
    data: Any,
    axes: str,
    spacing: Mapping[str, float] | None = None,
    unit: str | None = None,
    *,
    recipe: str = "",
) -> None:
    """Write .tif, .png or .zarr, whole or not at all. The arguments are as `read` gives them.

    A boolean image becomes 0 and 255. Lazy data is streamed to .zarr, and loaded for the others.
    """
    writers = {".tif": _tiff, ".tiff": _tiff, ".png": _png, ".zarr": _zarr}
    ending = Path(path).suffix.lower()
    writer = writers[checks.choice("path", ending, writers, subject="the file's ending")]
    if len(axes) != data.ndim or set(axes) - set("TCZYXSQ"):
        raise InputError(f"axes needs a letter of TCZYXSQ for each of {data.shape}, got {axes!r}")
    if writer is not _zarr:
        if checks.is_lazy(data):  # Its blocks, and the array that joins them.
            cure = "write it as OME-Zarr (.zarr), which is streamed block by block"
            memory.require(2 * data.nbytes, f"{Path(path).name}, written in one piece,", cure)
        data = np.asarray(data)
        data = data * np.uint8(255) if data.dtype == bool else data
    if "S" in axes and (axes[-1] != "S" or data.shape[-1] not in (3, 4) or writer is _zarr):
        axes = axes.replace("S", "Q" if "C" in axes else "C")
    sizes = {axis: float(size) for axis, size in (spacing or {}).items() if unit and axis in axes}
    with replacing(path) as partial:
        writer(partial, data, axes, sizes, unit or "", recipe)


def _tiff(path: Path, data: Any, axes: str, sizes: dict[str, Any], unit: str, recipe: str) -> None:
    import tifffile

    if not axes.removesuffix("S").endswith("YX"):  # A TIFF's pages are planes.
        data, axes = _ordered(data, axes, ("TZCQ", "Y", "X", "S"))
    options: dict[str, Any] = {"photometric": "rgb" if "S" in axes else "minisblack"}
    metadata: dict[str, Any] = {"axes": axes}
    if sizes.keys() >= set("YX"):
        options |= {"resolution": (1 / sizes["X"], 1 / sizes["Y"]), "resolutionunit": "none"}
    # Fiji opens its own dialect directly, and anything else through Bio-Formats.
    in_order = axes == "".join(axis for axis in "TZCYXS" if axis in axes)
    if not axes.removesuffix("S").endswith("YX"):
        metadata["recipe"] = recipe
    elif in_order and data.dtype.char in ("B" if "S" in axes else "BHf") and data.nbytes < 4e9:
        options["imagej"] = True
        metadata |= {"Info": recipe} if recipe else {}
        metadata |= {"unit": unit} if sizes else {}
        metadata |= {"spacing": sizes["Z"]} if "Z" in sizes else {}
    elif data.dtype.char in "bBhHiIfd" and axes.count("Q") < 2:
        options |= {"ome": True, "bigtiff": data.nbytes >= 4e9}
        metadata["Description"] = recipe
        for axis, size in sizes.items():
            metadata[f"PhysicalSize{axis}"] = size
            metadata[f"PhysicalSize{axis}Unit"] = _OME_UNITS.get(unit, unit)
    else:
        metadata["recipe"] = recipe
        if "resolution" in options:
            across, down = (1 / in_micrometers(sizes[axis], unit) for axis in "XY")
            options |= {"resolution": (across, down), "resolutionunit": "micrometer"}
    tifffile.imwrite(path, data, metadata=metadata, software=_SOFTWARE, **options)


def _png(path: Path, data: Any, axes: str, sizes: dict[str, Any], unit: str, recipe: str) -> None:
    from PIL import Image, PngImagePlugin

    if axes not in ("YX", "YXS") or data.dtype.char not in ("B" if "S" in axes else "BH"):
        raise InputError(
            f"PNG holds one plane of outlines, labels or 8-bit color, not {data.dtype} with the "
            f"axes {axes}",
            "use TIFF, which keeps every value",
        )
    notes = PngImagePlugin.PngInfo()
    notes.add_itxt("recipe", recipe)
    notes.add_text("Software", _SOFTWARE)
    Image.fromarray(data).save(path, "PNG", pnginfo=notes, compress_level=1)


def _zarr(path: Path, data: Any, axes: str, sizes: dict[str, Any], unit: str, recipe: str) -> None:
    from .formats.ome_zarr_writer import write_zarr

    data, axes = _ordered(data, axes, ("T", "C", "Q", "Z", "Y", "X"))
    write_zarr(path, data, axes, sizes, unit, {"version": __version__, "recipe": recipe})


def _ordered(data: Any, axes: str, groups: tuple[str, ...]) -> tuple[Any, str]:
    order = [n for group in groups for n, axis in enumerate(axes) if axis in group]
    return data.transpose(order), "".join(axes[n] for n in order)

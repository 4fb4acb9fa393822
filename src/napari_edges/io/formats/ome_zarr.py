"""OME-Zarr, through ngff-zarr, and plain zarr arrays."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import zarr

from ...core.errors import InputError
from ...core.files import is_zarr_store
from ..calibration import MISSING, Acquisition, calibration, number
from ..image import ImageFile
from .common import LAZY_BYTES, check_size, lazy, unnamed_axes


def read(path: Path, limit: int) -> ImageFile:
    if not is_zarr_store(path):
        raise InputError("it is a folder, and no zarr store")
    root = zarr.open(path.resolve(), mode="r")
    if isinstance(root, zarr.Array):
        return _image([root], unnamed_axes(root.ndim), {}, limit)

    import ngff_zarr

    # bioformats2raw puts the first image in a group of its own.
    attributes: Any = root.attrs.get("ome", root.attrs)
    if "multiscales" not in attributes:
        if "0" not in root.group_keys():
            raise InputError("it is a zarr group with no OME-Zarr image", "name an image inside it")
        count = sum(name.isdecimal() for name in root.group_keys())
        return replace(read(path / "0", limit), _series=count)
    pyramid: Any = ngff_zarr.from_ngff_zarr(path)
    first = pyramid.images[0]
    axes = "".join(name.upper() if name.upper() in list("TCZYX") else "Q" for name in first.dims)
    # These follow those of each level. The specification's example has the time step here.
    shared = attributes["multiscales"][0].get("coordinateTransformations") or ()
    after = {
        kind: {
            n: v for each in shared for n, v in zip(first.dims, each.get(kind, ()), strict=False)
        }
        for kind in ("scale", "translation")
    }
    sizes, origins = {}, {}
    for letter, name in zip(axes, first.dims, strict=True):
        unit, factor = (first.axes_units or {}).get(name), number(after["scale"].get(name, 1))
        sizes[letter] = number(first.scale.get(name)) * (factor if letter == "T" else 1), unit
        shift = number(after["translation"].get(name))
        origins[letter] = number(first.translation.get(name)) * factor + shift, unit
    channels = (attributes.get("omero") or {}).get("channels") or ()
    names = tuple(each.get("label") for each in channels)
    arrays = [root[dataset.path] for dataset in pyramid.metadata.datasets]
    acquisition = Acquisition(sizes.get("T", MISSING), origins, names)
    return replace(_image(arrays, axes, sizes, limit), _acquisition=acquisition)


def _image(arrays: list[Any], axes: str, sizes: dict[str, Any], limit: int) -> ImageFile:
    check_size(arrays[0].shape, arrays[0].chunks, arrays[0].dtype.itemsize, limit)
    levels = [lazy(array, array.chunks) for array in arrays]
    if arrays[0].nbytes <= LAZY_BYTES:
        levels[0] = arrays[0][...]
    return ImageFile(levels[0], axes, *calibration(sizes, axes), tuple(levels))

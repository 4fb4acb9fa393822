"""OME-Zarr images and plates, and plain zarr arrays."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ...core.errors import InputError
from ...core.georeference import Georeference
from ..calibration import MISSING, NO_UNIT, Acquisition, number
from ..image import ImageFile, Series
from ..stored import Stored, check_size, is_large, lazy
from .common import unnamed_axes

_BY_TYPE = {"time": "T", "channel": "C"}


@contextmanager
def opened(path: Path, limit: int) -> Iterator[list[Series]]:
    root = zarr.open(path.resolve(), mode="r")
    if isinstance(root, zarr.Array):
        yield [
            Series("", lambda: ImageFile._of(_levels([root], limit), unnamed_axes(root.shape), {}))
        ]
        return
    names = _images_in(root)
    if not names:
        raise InputError("it is a zarr group with no OME-Zarr image", "name an image inside it")
    labels = _ome(root["labels"]).get("labels", ()) if "labels" in root else ()
    yield [
        Series(
            name,
            partial(_read, root, name, limit),
            name not in names or "image-label" in _ome(root),
        )
        for name in [*names, *(f"labels/{each}" for each in labels)]
    ]


def _ome(group: Any) -> Any:
    return group.attrs.get("ome", group.attrs)


def _images_in(group: Any) -> list[str]:
    """Their paths within a store."""
    attributes = _ome(group)
    if "multiscales" in attributes:
        return [""]
    if "plate" in attributes:  # It may list wells that were never imaged.
        wells = [well["path"] for well in attributes["plate"]["wells"] if well["path"] in group]
        return [f"{well}/{field}" for well in wells for field in _images_in(group[well])]
    if "well" in attributes:
        return [image["path"] for image in attributes["well"]["images"]]
    # bioformats2raw numbers the images of a file.
    return sorted((name for name in group.group_keys() if name.isdecimal()), key=int)


def _read(root: Any, name: str, limit: int) -> ImageFile:
    group = root[name] if name else root
    attributes = _ome(group)
    pyramid = attributes["multiscales"][0]
    arrays = [group[dataset["path"]] for dataset in pyramid["datasets"]]
    # Before version 0.4, axes were bare names, or always the same five.
    described = pyramid.get("axes") or list("tczyx"[-arrays[0].ndim :])
    described = [{"name": each} if isinstance(each, str) else each for each in described]
    axes = _letters(described)
    scale, shift = np.ones(len(axes)), np.zeros(len(axes))
    for owner in (pyramid["datasets"][0], pyramid):
        for change in owner.get("coordinateTransformations") or ():
            if change.get("type") == "scale":
                factors = list(map(number, change["scale"]))
                scale, shift = scale * factors, shift * factors
            elif change.get("type") == "translation":
                shift = shift + list(map(number, change["translation"]))
    has_shape = any(size != 1 for axis, size in zip(axes, scale, strict=True) if axis in "ZYX")
    units = [each.get("unit") or (NO_UNIT if has_shape else None) for each in described]
    sizes, origins = (
        dict(zip(axes, zip(v, units, strict=True), strict=True)) for v in (scale, shift)
    )
    channels = (attributes.get("omero") or {}).get("channels") or ()
    names = tuple(each.get("label") for each in channels)
    place = group.attrs.get("napari-edges", {}).get("georeference")
    acquisition = Acquisition(sizes.get("T", MISSING), origins, names, place and _restored(*place))
    return ImageFile._of(_levels(arrays, limit), axes, sizes, acquisition)


def _letters(described: list[dict[str, Any]]) -> str:
    """By each axis's type, since its name can be any."""
    letters = ""
    for axis in described:
        name = axis["name"].upper()
        letter = _BY_TYPE.get(axis.get("type", "")) or (name if name in tuple("TCZYX") else "Q")
        letters += "Q" if letter in letters else letter
    unnamed = [n for n, a in enumerate(described) if a.get("type") == "space" and letters[n] == "Q"]
    for n, letter in zip(
        unnamed[::-1], (each for each in "XYZ" if each not in letters), strict=False
    ):
        letters = letters[:n] + letter + letters[n + 1 :]
    return letters


def _restored(transform: list[float], tags: list[Any], epsg: int | None) -> Georeference:
    own = [(code, kind, v if isinstance(v, str) else tuple(v)) for code, kind, v in tags]
    return Georeference(tuple(transform), tuple(own), epsg)


def _levels(arrays: list[Any], limit: int) -> list[Any]:
    first = arrays[0]
    check_size(first.shape, first.chunks, first.dtype.itemsize, limit)
    finest = _lazy(first) if is_large(first) else first[...]
    return [finest, *map(_lazy, arrays[1:])]


def _lazy(array: Any) -> Any:
    opened: Any = partial(nullcontext, array.__getitem__)
    return lazy(Stored(array.shape, array.dtype, opened, is_thread_safe=True), array.chunks)

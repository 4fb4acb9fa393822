"""HDF5, through h5py, with the attributes that Fiji, ilastik and PlantSeg give their datasets."""

import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ....core.errors import InputError
from ...image import ImageFile, Series
from ...stored import Reader, Stored, loaded
from ..common import known_letters, unnamed_axes

_LABELS = re.compile(r"label|mask|(?<![a-z])(seg|gt|ground|annot|instance|truth)", re.IGNORECASE)
_IMAGES = re.compile(r"raw|image|img|data|volume", re.IGNORECASE)
_SMALLEST_SIDE = 5


@contextmanager
def opened(path: Path, limit: int) -> Iterator[list[Series]]:
    with h5py.File(path, "r", locking=False) as file:
        arrays: dict[str, Any] = {}
        file.visititems(arrays.__setitem__)
        arrays = {name: each for name, each in arrays.items() if _is_array(each)}
        # Small tables, such as a matrix, lie beside the images.
        large = {k: v for k, v in arrays.items() if sorted(v.shape)[-2] >= _SMALLEST_SIDE}
        if not (arrays := large or arrays):
            raise InputError("it has no dataset of numbers with two or more axes")
        found = [
            Series(name, partial(_read, each, path.resolve(), limit), _is_labels(name, each))
            for name, each in arrays.items()
        ]
        yield sorted(found, key=lambda s: (s.is_labels, not _IMAGES.search(s.name.split("/")[-1])))


def _is_array(item: Any) -> bool:
    is_dataset = isinstance(item, h5py.Dataset)
    return is_dataset and item.ndim > 1 and item.size > 0 and item.dtype.kind in "biuf"


def _is_labels(name: str, dataset: Any) -> bool:
    return dataset.dtype.kind != "f" and bool(_LABELS.search(name))


def _read(dataset: Any, path: Path, limit: int) -> ImageFile:
    sizes = np.ravel(
        dataset.attrs.get("element_size_um", dataset.parent.attrs.get("element_size_um", ()))
    )
    axes = _named_axes(dataset) or unnamed_axes(dataset.shape, may_be_color=True)
    if len(sizes) == 3 and axes.endswith("QYX"):
        axes = f"{axes[:-3]}ZYX"
    stored = Stored(dataset.shape, dataset.dtype, partial(_reader, path, dataset.name))
    data = loaded(stored, axes, limit, (math.prod(dataset.chunks or ()),))
    return ImageFile._of(
        [data], axes, {a: (n, "um") for a, n in zip("XYZ", sizes[::-1], strict=False)}
    )


def _named_axes(dataset: Any) -> str:
    names = [each.label for each in dataset.dims]
    with suppress(KeyError, TypeError, ValueError):
        names = [each["key"] for each in json.loads(dataset.attrs["axistags"])["axes"]]
    if not any(names) and isinstance(text := dataset.attrs.get("axes"), str):
        names = list(text)
    letters = known_letters([name.upper() for name in names])
    return letters if len(letters) == dataset.ndim and set("YX") <= set(letters) else ""


@contextmanager
def _reader(path: Path, name: str) -> Iterator[Reader]:
    with h5py.File(path, "r", locking=False) as file:
        yield file[name].__getitem__

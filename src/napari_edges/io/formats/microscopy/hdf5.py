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
from ...missing import without
from ...stored import Reader, Stored, loaded
from ..common import known_letters, unnamed_axes

_LABELS = re.compile(r"label|mask|(?<![a-z])(seg|gt|ground|annot|instance|truth)", re.IGNORECASE)
_IMAGES = re.compile(r"raw|image|img|data|volume", re.IGNORECASE)
_SMALLEST_SIDE = 5


@contextmanager
def opened(path: Path, limit: int) -> Iterator[list[Series]]:
    with h5py.File(path, "r", locking=False) as file:
        links: dict[str, Any] = {}
        file.visititems_links(links.__setitem__)
        items = {n: file.get(n) for n, link in links.items() if not isinstance(link, h5py.SoftLink)}
        arrays = {name: each for name, each in items.items() if _is_array(each)}
        # Small tables, such as a matrix, lie beside the images.
        large = {k: v for k, v in arrays.items() if sorted(v.shape)[-2] >= _SMALLEST_SIDE}
        if not (arrays := large or arrays):
            raise InputError("it has no dataset of numbers with two or more axes")
        found = [
            Series(name, partial(_read, each, limit), _is_labels(name), _files_of(each, path))
            for name, each in arrays.items()
        ]
        yield sorted(found, key=lambda s: (s.is_labels, not _IMAGES.search(s.name.split("/")[-1])))


def _is_array(item: Any) -> bool:
    is_dataset = isinstance(item, h5py.Dataset)
    return is_dataset and item.ndim > 1 and item.size > 0 and item.dtype.kind in "biuf"


def _is_labels(name: str) -> bool:
    """By its own name if that tells, and else by its groups'."""
    groups, _, own = name.rpartition("/")
    if _LABELS.search(own):
        return not re.search("raw", own, re.IGNORECASE)
    return bool(_LABELS.search(groups)) and not _IMAGES.search(own)


def _files_of(dataset: Any, path: Path) -> tuple[Path, ...]:
    """A link may lead into another file."""
    own = Path(dataset.file.filename).resolve()
    return (path.resolve(), own) * (own != path.resolve())


def _read(dataset: Any, limit: int) -> ImageFile:
    sizes = np.ravel(
        dataset.attrs.get("element_size_um", dataset.parent.attrs.get("element_size_um", ()))
    )
    axes = _named_axes(dataset) or _guessed_axes(dataset.shape)
    if len(sizes) == 3 and "Z" not in axes:
        axes = axes.replace("QYX", "ZYX")
    fill = next(iter(np.ravel(dataset.attrs.get("_FillValue", ())).tolist()), None)
    reader = partial(_reader, Path(dataset.file.filename).resolve(), dataset.name, fill)
    stored = Stored(dataset.shape, dataset.dtype, reader, masks=fill is not None)
    data = loaded(stored, axes, limit, (math.prod(dataset.chunks or ()),))
    return ImageFile._of(
        [data], axes, {a: (n, "um") for a, n in zip("XYZ", sizes[::-1], strict=False)}
    )


def _guessed_axes(shape: tuple[int, ...]) -> str:
    axes = unnamed_axes(shape, may_be_color=True)
    ends_in_channels = len(shape) > 2 and shape[-1] < _SMALLEST_SIDE <= min(shape[-3:-1])
    return f"{axes[1:]}C" if ends_in_channels and "S" not in axes else axes


def _named_axes(dataset: Any) -> str:
    names = [each.label for each in dataset.dims]
    with suppress(KeyError, TypeError, ValueError):
        names = [each["key"] for each in json.loads(dataset.attrs["axistags"])["axes"]]
    if not any(names) and isinstance(text := dataset.attrs.get("axes"), str):
        names = list(text)
    letters = known_letters([name.upper() for name in names])
    return letters if len(letters) == dataset.ndim and set("YX") <= set(letters) else ""


@contextmanager
def _reader(path: Path, name: str, fill: float | None) -> Iterator[Reader]:
    with h5py.File(path, "r", locking=False) as file:
        dataset = file[name]
        yield lambda box: without(fill, dataset[box])

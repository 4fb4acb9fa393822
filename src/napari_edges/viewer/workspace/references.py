"""Pixels that stay in their files: finding them there when saving.

They are known by their values. So a file can be renamed or copied, and an image that was changed
in memory is not mistaken for its file.
"""

import hashlib
import math
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Layer

from ...core.checks import is_lazy
from ...core.errors import cause_of
from ...core.files import is_zarr_store
from ...io import read
from ...io.stored import is_large
from ..files.load import SERIES_KEY, read_layers
from ..files.origins import files_behind, opened_from
from .archive import blocks_of

#: A layer is looked for among the slices along an axis that is at most this long.
_MOST_CHANNELS = 32
#: A lazy array can name a file for each of its planes.
_MOST_FILES = 8
_PATCHES, _PATCH_SIDE, _SLAB_BYTES = 16, 256, 2**26


class Reference(NamedTuple):
    """One array of a file.

    Attributes
    ----------
    number : int
        Its place among all that the `reader` gives: each level of each layer.
    channel : pair of int, optional
        An axis of that array, and the one position along it that is meant.
    sha256 : str
        Of its pixels, or if it `is_sampled`, of some patches.
    """

    path: Path
    reader: str
    series: str | None
    number: int
    channel: tuple[int, int] | None
    shape: tuple[int, ...]
    dtype: str
    is_lazy: bool
    is_sampled: bool
    sha256: str


class Files:
    """Reads each file once, however many layers come from it."""

    def __init__(self) -> None:
        self._read: dict[tuple[Path, str, str | None], list[Any]] = {}
        #: The cause for each file that could not be read.
        self.errors: dict[Path, str] = {}

    def reference_to(self, data: Any, layer: Layer) -> Reference | None:
        """For one level of a layer, if a file that it came from has the very same pixels."""
        series, is_sampled = layer.metadata.get(SERIES_KEY), is_lazy(data) and is_large(data)
        own, digest = (tuple(map(int, data.shape)), np.dtype(data.dtype).name), ""
        #: Their patches match, which would miss a small change that was made in memory.
        doubtful = []
        for path, reader in self._origins(data, layer, series):
            for number, whole in enumerate(self.arrays(path, reader, series)):
                for channel in _channels_like(whole, data):
                    part, digest = picked(whole, channel), digest or _digest(data, is_sampled)
                    if self.digest(path, part, is_sampled) != digest:
                        continue
                    place = path, reader, series, number, channel
                    reference = Reference(*place, *own, is_lazy(data), is_sampled, digest)
                    if not is_sampled or _operations(data) in (None, _operations(part)):
                        return reference
                    doubtful.append((reference, part))
        return next((reference for reference, part in doubtful if _is_equal(data, part)), None)

    def arrays(self, path: Path, reader: str, series: str | None) -> list[Any]:
        """A file that cannot be read has none."""
        if (key := (path, reader, series)) not in self._read:
            read_arrays = _READERS[reader]
            try:
                self._read[key] = read_arrays(path, series)
            except Exception as error:  # napari's reader has errors of every kind.
                self._read[key], self.errors[path] = [], cause_of(error)
        return self._read[key]

    def digest(self, path: Path, data: Any, is_sampled: bool) -> str | None:
        """Of an array of a file, or None if it is lazy and turns out to be unreadable."""
        try:
            return _digest(data, is_sampled)
        except Exception as error:  # So have the decoders.
            self.errors[path] = cause_of(error)
            return None

    def _origins(self, data: Any, layer: Layer, series: str | None) -> Iterator[tuple[Path, str]]:
        behind = islice(filter(None, files_behind(data)), _MOST_FILES)
        files = [*filter(None, opened_from(layer)), *behind]
        for path in dict.fromkeys(Path(each).resolve() for each in files if Path(each).exists()):
            yield from ((path, reader) for reader in _READERS)
            arrays = self.arrays(path, "layers", series)
            if path.is_file() and arrays and arrays[0].ndim < len(data.shape):
                yield path.parent, "layers"  # It was opened with its neighbors, as a stack.


def _as_layers(path: Path, series: str | None) -> list[Any]:
    layers = [each.arguments for each in read_layers(path, series).layers]
    return [x for each in layers for x in (each["data"] if each["multiscale"] else [each["data"]])]


def _as_image(path: Path, series: str | None) -> list[Any]:
    return list(read(path, series=series).levels)


def _by_napari(path: Path, series: str | None) -> list[Any]:
    """Its reader of images, called directly: another of its readers runs scripts."""
    from napari_builtins.io import magic_imread

    if path.is_dir() and not is_zarr_store(path):
        return []  # It would take any file that is put there later for a plane.
    data = magic_imread(str(path))
    return data if isinstance(data, list) else [data]


#: By their names in the format.
_READERS = {"layers": _as_layers, "image": _as_image, "napari": _by_napari}


def _channels_like(whole: Any, data: Any) -> Iterator[tuple[int, int] | None]:
    """The ways to take an array of this shape and type out of another."""
    shape = tuple(data.shape)
    if whole.dtype.name == np.dtype(data.dtype).name:
        if whole.shape == shape:
            yield None
        for axis, length in enumerate(whole.shape):
            if length <= _MOST_CHANNELS and whole.shape[:axis] + whole.shape[axis + 1 :] == shape:
                yield from ((axis, index) for index in range(length))


def picked(whole: Any, channel: tuple[int, int] | None) -> Any:
    return whole if channel is None else whole[(slice(None),) * channel[0] + (channel[1],)]


def _operations(data: Any) -> list[str] | None:
    """The kinds of steps in a dask array. Other lazy arrays show their files as they are."""
    from dask.utils import key_split

    return sorted(map(key_split, data.dask.layers)) if hasattr(data, "dask") else None


def _is_equal(data: Any, other: Any) -> bool:
    """Block by block, and with NaN equal to NaN."""
    pairs = ((np.asarray(data[box]), np.asarray(other[box])) for box in blocks_of(data))
    return all(np.array_equal(*pair, equal_nan=True) for pair in pairs)


def _digest(data: Any, is_sampled: bool) -> str:
    digest = hashlib.sha256()
    for box in _patches(data.shape) if is_sampled else _slabs(data):
        part = np.ma.asanyarray(np.asanyarray(data[box]))
        digest.update(np.ascontiguousarray(part.data, part.dtype.newbyteorder("<")).data)
        digest.update(np.packbits(part.mask).data if np.ma.is_masked(part) else b"")
    return digest.hexdigest()


def _slabs(data: Any) -> list[slice]:
    step = max(_SLAB_BYTES // max(math.prod(data.shape[1:]) * np.dtype(data.dtype).itemsize, 1), 1)
    return [slice(start, start + step) for start in range(0, data.shape[0], step)]


def _patches(shape: Sequence[int]) -> Iterator[tuple[slice, ...]]:
    """Along the diagonal, from the first pixel to the last."""
    plane = len(shape) - 2 - (shape[-1] <= 4)  # Colors come last.
    sides = [min(n, _PATCH_SIDE) if axis >= plane else 1 for axis, n in enumerate(shape)]
    for step in range(_PATCHES):
        starts = [(n - side) * step // (_PATCHES - 1) for n, side in zip(shape, sides, strict=True)]
        yield tuple(slice(at, at + side) for at, side in zip(starts, sides, strict=True))

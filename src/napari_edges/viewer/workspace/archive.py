"""The file of a workspace: a ZIP archive of one JSON document and of arrays in NumPy's format.

Every later release must read format 1. That includes the names in `encoding.py`.
"""

import json
import math
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core import checks, memory
from ...core.errors import InputError, UserError, cause_of, located
from ...core.files import replacing

FORMAT = 1
SUFFIX = ".edges-workspace"
_DOCUMENT = "workspace.json"
_BLOCK_BYTES = 2**24
#: An array is compressed if some runs of its values shrink to this share of their size.
_SHRUNK, _RUNS, _RUN_LENGTH = 0.8, 16, 2048
_OTHER_COPY = "open another copy of it, or a backup"


class Archive:
    """An open workspace. Paths in it start from its `folder`."""

    def __init__(self, file: zipfile.ZipFile, path: Path) -> None:
        self._file, self.folder = file, path.absolute().parent.resolve()

    def write_document(self, document: dict[str, Any]) -> None:
        text = json.dumps({"format": FORMAT, **document}, allow_nan=False)
        self._file.writestr(_DOCUMENT, text, zipfile.ZIP_DEFLATED)

    def read_document(self) -> dict[str, Any]:
        if _DOCUMENT not in self._file.namelist():
            raise InputError(f"it is no workspace, since it holds no {_DOCUMENT}")
        document: dict[str, Any] = json.loads(self._file.read(_DOCUMENT))
        if (version := checks.integer("its format", document["format"], 1)) > FORMAT:
            raise InputError(
                f"it has format {version}, and this napari-edges reads up to format {FORMAT}",
                "install a newer napari-edges",
            )
        return document

    def write_array(self, array: NDArray[Any]) -> str:
        name = f"arrays/{len(self._file.filelist)}.npy"
        self._file.compression = zipfile.ZIP_DEFLATED if _shrinks(array) else zipfile.ZIP_STORED
        with self._file.open(name, "w", force_zip64=True) as member:
            np.lib.format.write_array(member, array, allow_pickle=False)
        return name

    def read_array(self, name: str) -> NDArray[Any]:
        memory.require(self._file.getinfo(name).file_size, "a layer", "close other programs")
        with self._file.open(name) as member:
            array: NDArray[Any] = np.lib.format.read_array(member, allow_pickle=False)
            if member.read(1):  # The checksum is only tested at the end.
                raise ValueError(f"{name} is longer than its array")
        return array

    def write_blocks(self, data: Any) -> dict[str, Any]:
        """A lazy array, which is never in memory as a whole. Blocks of zeros are left out."""
        blocks = [
            [[side.start for side in box], self.write_array(block)]
            for box in blocks_of(data)
            if (block := np.asarray(data[box])).any()
        ]
        shape, dtype = list(map(int, data.shape)), np.dtype(data.dtype).str
        return {"shape": shape, "dtype": dtype, "chunks": _chunks(data), "blocks": blocks}

    def read_blocks(self, entry: dict[str, Any]) -> Any:
        """As a compressed zarr array in memory, so that the file is free to be replaced."""
        import zarr

        data = zarr.zeros(entry["shape"], chunks=entry["chunks"], dtype=np.dtype(entry["dtype"]))
        for corner, name in entry["blocks"]:
            block = self.read_array(name)
            data[_box(corner, block.shape)] = block
        return data


@contextmanager
def writing(path: Path) -> Iterator[Archive]:
    """The file appears once the block has ended well."""
    with (
        replacing(path) as partial,
        zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file,
    ):
        yield Archive(file, path)


@contextmanager
def reading(path: Path) -> Iterator[Archive]:
    """Whatever goes wrong in the block is put down to the file."""
    with located(f"cannot open {path.name}"):
        if path.is_dir():
            raise InputError("it is a folder", f"a workspace is a file that ends in {SUFFIX}")
        with path.open("rb") as stream:
            if stream.read(2) != b"PK":
                raise InputError("it is no workspace" if stream.tell() else "it is empty")
            try:
                with zipfile.ZipFile(stream) as file:
                    yield Archive(file, path)
            except (UserError, MemoryError):
                raise
            except Exception as error:  # napari and NumPy have errors of every kind for bad values.
                raise InputError(_damage(error), _OTHER_COPY) from error


def _damage(error: Exception) -> str:
    if isinstance(error, zipfile.BadZipFile | zlib.error | EOFError):
        return f"it is cut short, or its bytes have changed ({cause_of(error)})"
    if isinstance(error, KeyError):
        return f"it is damaged, and lacks a part ({error.args[0]})"
    return f"it is damaged ({cause_of(error)})"


def _box(corner: Sequence[int], sides: Sequence[int]) -> tuple[slice, ...]:
    return tuple(slice(at, at + side) for at, side in zip(corner, sides, strict=True))


def blocks_of(data: Any) -> Iterator[tuple[slice, ...]]:
    """Of a lazy array: whole chunks, and enough of them that small ones are not read one by one."""
    sides, shape = _chunks(data), data.shape
    for axis in reversed(range(len(sides))):
        fitting = _BLOCK_BYTES // (math.prod(sides) * np.dtype(data.dtype).itemsize)
        sides[axis] *= max(min(fitting, math.ceil(shape[axis] / sides[axis])), 1)
    return (_box(corner, sides) for corner in product(*map(range, [0] * len(sides), shape, sides)))


def _chunks(data: Any) -> list[int]:
    return [int(max(np.max(sides), 1)) for sides in data.chunks]


def _shrinks(array: NDArray[Any]) -> bool:
    """Compressing noise takes long, and gains little."""
    if array.size <= _RUNS * _RUN_LENGTH:
        return True
    starts = np.linspace(0, array.size - _RUN_LENGTH, _RUNS, dtype=int)
    sample = b"".join(array.flat[at : at + _RUN_LENGTH].tobytes() for at in starts)
    return len(zlib.compress(sample, 1)) < _SHRUNK * len(sample)

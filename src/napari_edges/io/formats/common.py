"""The steps that all readers share."""

import math
from typing import Any

import numpy as np

from ...core import memory
from ...core.errors import InputError

#: Larger images are read lazily, where their format allows it.
LAZY_BYTES = 2**28
LIMIT_VARIABLE = "NAPARI_EDGES_MAX_PIXELS"
_GO_LAZY = "save it as tiled TIFF or OME-Zarr, which are read lazily"


def check_size(
    shape: tuple[int, ...], piece: tuple[int, ...], sample_bytes: float, limit: int
) -> None:
    """Raise before any pixel is decoded. `piece` is the most that must be decoded at once."""
    for count, most, what in [(piece, limit, "in one piece"), (shape, 4096 * limit, "in all")]:
        if math.prod(count) > most:
            raise InputError(
                f"it claims {' × '.join(f'{n:,}' for n in count)} samples {what}, above the "
                f"limit of {most:,}",
                f"if that is true, {f'{_GO_LAZY}, or ' * (most == limit)}raise max_pixels or "
                f"{LIMIT_VARIABLE} from {limit:,}",
                "max_pixels",
            )
    # The decoder has its own copy.
    memory.require(2 * sample_bytes * math.prod(piece), "decoding it", _GO_LAZY)


def unnamed_axes(ndim: int) -> str:
    """For an array that says nothing: the last two are the plane."""
    return "YX"[-ndim:].rjust(ndim, "Q")


def upright(data: Any, orientation: int, axes: str) -> Any:
    """Apply an EXIF or TIFF orientation."""
    if not set(axes) >= set("YX"):  # A single line.
        return data
    y, x = axes.index("Y"), axes.index("X")
    data = np.swapaxes(data, y, x) if orientation in (5, 6, 7, 8) else data
    data = np.flip(data, y) if orientation in (3, 4, 7, 8) else data
    return np.flip(data, x) if orientation in (2, 3, 6, 7) else data


def lazy(stored: Any, chunks: Any) -> Any:
    """A dask array over anything that can be sliced, which operators read window by window."""
    import dask.array as da

    from ...lazy.windows import reader_of, with_reader

    meta = np.empty((0,) * len(stored.shape), stored.dtype)
    reader = reader_of(stored)
    assert reader is not None
    return with_reader(da.from_array(stored, chunks, name=False, asarray=True, meta=meta), reader)

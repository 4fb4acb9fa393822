"""The picture that an image shows of itself in a notebook."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..core import notebook
from ..core.errors import EXPECTED, cause_of
from ..core.value import Value
from ..figures.thumbnail import thumbnail
from ..results import types

if TYPE_CHECKING:
    from .image import ImageFile

#: Showing a variable must not start a long read.
_MOST_BYTES = 2**26


def preview(image: "ImageFile") -> str:
    """Its middle plane. Of a pyramid, that of the coarsest level that fills the picture."""
    if not set("YX") <= set(image.axes):
        return ""
    plane = [image.axes.index(letter) for letter in "YX"]
    filling = [each for each in image.levels if max(each.shape[n] for n in plane) >= notebook.SIDE]
    level = filling[-1] if filling else image.data
    if _bytes_read(level, image.axes) > _MOST_BYTES:
        return notebook.note("It is too large for a quick picture.")
    meta = image._meta
    axes = (replace(axis, length=n) for axis, n in zip(meta.axes, level.shape, strict=True))
    try:
        small = thumbnail(Value(level, types.INTENSITY, replace(meta, axes=tuple(axes))), [])
    except EXPECTED as error:  # A lazy image's file may be gone.
        return notebook.note(f"There is no picture: {cause_of(error)}")
    zooms = (image.data.shape[n] / level.shape[n] for n in plane)
    height, width = (side * zoom for side, zoom in zip(small.picture.size, zooms, strict=True))
    shown = replace(small.picture, size=(height, width), side=notebook.SIDE).image()
    return notebook.picture(shown) + notebook.note(small.note)


def _bytes_read(level: Any, letters: str) -> int:
    """For one plane with its channels. A lazy array is read in whole chunks."""
    chunk = getattr(level, "chunksize", [1] * level.ndim)
    sides = zip(letters, level.shape, chunk, strict=True)
    return int(level.dtype.itemsize * math.prod(n if a in "YXCS" else k for a, n, k in sides))

"""Writing a GeoTIFF, of any size."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np
import tifffile
from numpy.typing import NDArray

from ...core import checks
from ...core.georeference import Georeference
from ..stored import Box
from .geotiff import GDAL_METADATA, GDAL_NODATA

_STRIP_BYTES = 2**18


def as_bands(data: Any, axes: str) -> tuple[Any, str]:
    """A GIS knows one axis besides the plane, so several are counted through."""
    if len(axes) > 3:
        data = np.moveaxis(data, -1, -3) if axes.endswith("S") else data
        return data.reshape(math.prod(data.shape[:-2]), *data.shape[-2:]), "QYX"
    return (data[0], "YX") if len(axes) == 3 and axes[0] != "Y" and len(data) == 1 else (data, axes)


def write_geotiff(
    path: Path, data: Any, axes: str, place: Georeference, names: tuple[str, ...], **options: Any
) -> None:
    """The axes are those of `as_bands`. Lazy data is streamed."""
    tags = place.extra_tags
    if data.dtype.kind == "f":
        tags.append((GDAL_NODATA, 2, 0, "nan", True))
    if names:
        tags.append((GDAL_METADATA, 2, 0, _band_names(names), True))
    is_color, dtype = axes.endswith("S"), data.dtype.newbyteorder("=")
    options |= {
        "photometric": "rgb" if is_color else "minisblack",
        "planarconfig": "separate" if data.ndim == 3 and not is_color else None,
        "rowsperstrip": max(_STRIP_BYTES // (data.shape[axes.index("X")] * dtype.itemsize), 1),
        "extratags": tags,
    }
    if not checks.is_lazy(data):
        tifffile.imwrite(path, data.astype(dtype, copy=False), **options)
        return
    import dask.array as da

    from ...lazy.computing import callbacks

    run: Any = tifffile.imwrite(path, shape=data.shape, dtype=dtype, returnoffset=True, **options)
    pixels: Any = _Pixels(path.resolve(), run[0], data.shape, dtype, axes.index("X"))
    da.store(data.rechunk({2: -1}) if is_color else data, pixels, lock=False, callbacks=callbacks())


def _band_names(names: tuple[str, ...]) -> str:
    root = ElementTree.Element("GDALMetadata")
    for n, name in enumerate(names):
        keys = {"name": "DESCRIPTION", "sample": str(n), "role": "description"}
        ElementTree.SubElement(root, "Item", keys).text = escape(name)  # GDAL unescapes twice.
    return ElementTree.tostring(root).decode()


@dataclass(frozen=True)
class _Pixels:
    """Their run in a file. It is not mapped, since a full disk would then end the process."""

    path: Path
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    #: The axis X. Any color behind it is in every block whole.
    across: int

    def __setitem__(self, box: Box, block: NDArray[Any]) -> None:
        corner, block = np.array([part.start for part in box]), np.asarray(block, self.dtype)
        with self.path.open("r+b") as file:
            for row in np.ndindex(block.shape[: self.across]):
                first = np.ravel_multi_index(
                    corner + np.pad(row, (0, block.ndim - len(row))), self.shape
                )
                file.seek(self.offset + int(first) * self.dtype.itemsize)
                file.write(block[row].tobytes())

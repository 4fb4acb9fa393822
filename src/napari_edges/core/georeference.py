"""Where an image lies on a map."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

#: A GeoTIFF tag, as its code, its TIFF type and its value.
Tag = tuple[int, int, Any]


class Georeference(NamedTuple):
    """The map projection and place of an image's plane.

    Attributes
    ----------
    transform : tuple of float
        The two rows of the matrix from (column, row, 1), counted from the image's corner, to the
        map's (x, y). It is empty for an image that has only control points.
    tags : tuple of Tag
        As the file has them, so that a result loses nothing of its projection.
    epsg : int or None
        The projection's number, if it has one.
    """

    transform: tuple[float, ...]
    tags: tuple[Tag, ...]
    epsg: int | None = None

    def to_map(self, points: NDArray[Any]) -> NDArray[np.float64]:
        """Rows of (x, y) on the map, for rows of (column, row) from the image's corner."""
        if not self.transform:
            raise InputError(
                "the image is placed only by control points", "warp it onto a grid in a GIS first"
            )
        matrix = np.reshape(self.transform, (2, 3))
        return np.asarray(points @ matrix[:, :2].T + matrix[:, 2], np.float64)

    @property
    def extra_tags(self) -> list[tuple[int, int, int, Any, bool]]:
        """As tifffile writes them."""
        return [(code, kind, len(value), value, True) for code, kind, value in self.tags]

    def crs(self) -> Any:
        """rasterio's description of the projection, which knows all that the tags only name."""
        from io import BytesIO

        import rasterio
        import tifffile

        buffer = BytesIO()
        tifffile.imwrite(buffer, np.zeros((1, 1), np.uint8), extratags=self.extra_tags)
        with rasterio.MemoryFile(buffer.getvalue()) as file, file.open() as dataset:
            return dataset.crs

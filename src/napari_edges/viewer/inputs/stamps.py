"""Telling whether a layer has changed since some moment, with or without an event."""

import operator
import zlib
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from napari.layers import Layer, Shapes

from ..internals import paint_history
from .geometry import Geometry
from .source import KNOWN_KEY

#: A larger array would hold up the window. Only writing into it directly then goes unnoticed.
_MOST_CHECKED_BYTES = 2**25


@dataclass(frozen=True, eq=False)
class Stamp:
    """A layer's content and place, in a form that is quick to compare."""

    #: Compared by identity.
    objects: tuple[Any, ...]
    values: tuple[Any, ...]
    geometry: Geometry

    @classmethod
    def of(cls, layer: Layer) -> Self:
        data, held = layer.data, getattr(layer.metadata.get(KNOWN_KEY), "value", None)
        if isinstance(layer, Shapes):
            return cls((held,), (*layer.shape_type, *map(_checksum, data)), Geometry.of(layer))
        # A dask array has a new name after it is written to.
        content = _checksum(data) if isinstance(data, np.ndarray) else getattr(data, "name", None)
        last_stroke, counts = paint_history(layer)
        return cls((held, data, last_stroke), (content, counts), Geometry.of(layer))

    def same_content(self, other: Self) -> bool:
        return self.values == other.values and all(map(operator.is_, self.objects, other.objects))

    def holds_for(self, layer: Layer) -> bool:
        now = self.of(layer)
        return self.same_content(now) and self.geometry.equals(now.geometry)


def _checksum(array: Any) -> int | None:
    if array.nbytes > _MOST_CHECKED_BYTES:
        return None
    return zlib.crc32(np.ascontiguousarray(array).data)

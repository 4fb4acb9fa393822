"""The exact result behind a layer, which may show a quicker likeness of it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Layer

from ..files import FilePath
from ..io.lengths import length_unit
from ..io.writing import write
from ..roles import TIME
from .lookup import unproxied
from .source import LayerSource

_LETTERS = dict.fromkeys(TIME, "T") | {"z": "Z", "c": "C", "channel": "C"}


def exact(layer: Layer) -> Any:
    """Get a layer's values at full resolution, without the shortcuts of a lazy view.

    Parameters
    ----------
    layer : Image or Labels layer
        A result of `apply`, of a widget or of a pipeline.

    Returns
    -------
    values : dask array or ndarray
        Lazy for a lazy layer or a pyramid; the call computes nothing. Edges are 0 and 1.

    Examples
    --------
    >>> import napari_edges as ne
    >>> from napari.components import ViewerModel
    >>> viewer, image = ViewerModel(), np.eye(64)
    >>> ne.exact(ne.apply(viewer, viewer.add_image([image, image[::2, ::2]]), "smooth")).shape
    (64, 64)
    """
    return LayerSource.of(unproxied(layer)).exact().data


def save(layer: Layer, path: FilePath) -> None:
    """Compute a layer's `exact` values, and write them with their axes and pixel size.

    Parameters
    ----------
    layer : Image or Labels layer
        As for `exact`. Edges and masks are written as 0 and 255.
    path : str or path
        Ending in .zarr, for an OME-Zarr of any size, or in .tif if the result fits in memory.
        It is written whole or not at all.

    Examples
    --------
    >>> ne.save(viewer.layers[-1], "edges.zarr")  # doctest: +SKIP
    """
    write_source(LayerSource.of(unproxied(layer)), path)


def write_source(source: LayerSource, path: FilePath) -> None:
    """`save`, on any thread."""
    source = source.exact()
    if Path(path).suffix.lower() == ".zarr":
        data = source.lazy_array() if source.is_lazy else np.asarray(source.data)
    else:
        try:
            data = replace(source, rgb=False).pixels()
        except MemoryError:
            raise MemoryError(f"{source.name!r} does not fit in memory; save it as .zarr") from None
    axes = _letters(source)
    units = {axis: length_unit(unit) for axis, unit in zip(axes, source.units, strict=True)}
    sizes = zip(axes, source.sizes, strict=True)
    spacing = {axis: size for axis, size in sizes if axis in "ZYX" and units[axis]}
    data = data != 0 if source.binary else data
    write(path, data, axes + "S" * source.rgb, spacing, units["X"])


def _letters(source: LayerSource) -> str:
    """As files name axes. A leading one that is measured in a length is depth."""
    letters = ""
    for label, unit in zip(source.labels[:-2], source.units, strict=False):
        letter = _LETTERS.get(label.lower(), "Z" if length_unit(unit) else "Q")
        letters += "Q" if letter in letters else letter
    return letters + "YX"

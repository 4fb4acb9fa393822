"""The exact result behind a layer, which may show a quicker likeness of it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Layer

from ...core import files
from ...core.errors import InputError
from ...core.files import FilePath
from ...core.roles import TIME
from ...core.units import length_unit
from ...io import ImageFile
from ...io.writer import write
from ...results.curves import Contours
from ...results.points import EdgePoints
from ..inputs.lookup import unproxied
from ..inputs.source import METADATA_KEY, LayerSource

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
    write(path, data, ImageFile(data, axes + "S" * source.rgb, spacing, units["X"])._meta)


def _letters(source: LayerSource) -> str:
    """As files name axes. A leading one that is measured in a length is depth."""
    letters = ""
    for label, unit in zip(source.labels[:-2], source.units, strict=False):
        letter = _LETTERS.get(label.lower(), "Z" if length_unit(unit) else "Q")
        letters += "Q" if letter in letters else letter
    return letters + "YX"


def exportable(layer: Layer) -> Contours | EdgePoints | None:
    found = layer.metadata.get(METADATA_KEY, {}).get("result")
    return found if isinstance(found, Contours | EdgePoints) else None


def write_csv(layer: Layer, path: files.FilePath) -> None:
    """A row for each curve, or for each edge point."""
    found = exportable(layer)
    if isinstance(found, Contours):
        found.to_csv(path)
    elif found is None:
        raise InputError(f"{layer.name!r} holds neither contours nor edge points")
    else:
        files.write_text(path, found.table().to_csv(lineterminator="\n"))


def write_geojson(layer: Layer, path: files.FilePath) -> None:
    """The planes of a movie become time points, and those of any other stack slices."""
    if not isinstance(found := exportable(layer), Contours):
        raise InputError(f"GeoJSON is for contours, and {layer.name!r} holds none")
    is_movie = any(label.strip().lower() in TIME for label in layer.axis_labels) or any(
        unit.is_compatible_with("second") for unit in layer.units
    )
    found.to_geojson(path, stack="t" if is_movie else "z")

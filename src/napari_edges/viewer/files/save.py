"""The exact result behind a layer, which may show an approximation of it."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Layer

from ...core.axes import Role
from ...core.errors import TooLargeError, warn
from ...core.files import FilePath
from ...core.parameters import plain_signature
from ...core.value import Value
from ...io.export import write_value
from ...results import types
from ..graph.provenance import LINKS
from ..graph.transaction import Transaction
from ..graph.updater import Updater
from ..inputs.geometry import Geometry
from ..inputs.lookup import unproxied
from ..inputs.source import KNOWN_KEY, LayerSource
from .origins import check_not_an_input


@plain_signature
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
    source = current(layer)
    return source.value.data if source.value else source.exact().data


@plain_signature
def save(layer: Layer, path: FilePath) -> None:
    """Compute a layer's `exact` values, and write them with their axes and pixel size.

    Parameters
    ----------
    layer : Layer
        A result of `apply`, of a widget or of a pipeline. Edges and masks are written as 0 and 255.
    path : str or path
        Ending in .zarr, for an OME-Zarr of any size, or in .tif if the result fits in memory.
        Curves, points and tables take .csv, and curves also .geojson. Curves and labels take .zip
        for ImageJ's ROI Manager, and .svg. The file is written whole or not at all, and never
        over one of the layer's sources.

    Examples
    --------
    >>> ne.save(viewer.layers[-1], "edges.zarr")  # doctest: +SKIP
    """
    write_source(to_save(layer, path), path)


def to_save(layer: Layer, path: FilePath) -> LayerSource:
    source = current(layer)
    check_not_an_input(path, unproxied(layer))
    return source


def with_map(source: LayerSource, layers: Iterable[Layer]) -> LayerSource:
    """With the map of a layer that it lies on pixel on pixel, as labels do that were painted."""
    for layer in () if source.known.georeference else layers:
        if place := getattr(layer.metadata.get(KNOWN_KEY), "georeference", None):
            own, other = source.geometry.matrix[-3:, -3:], Geometry.of(layer).matrix[-3:, -3:]
            if source.shape[-2:] == LayerSource.of(layer).shape[-2:] and np.allclose(
                own, other, 1e-9, 0
            ):
                return replace(source, known=source.known._replace(georeference=place))
    return source


def current(layer: Layer) -> LayerSource:
    """A snapshot, after any update that is under way, and with a warning if one has failed."""
    layer = unproxied(layer)
    if isinstance(layer, Layer) and layer in LINKS and (viewer := LINKS[layer].viewer()):
        updater = Updater.of(viewer, Transaction.updating)
        if layer in updater.outdated:
            warn(f"{layer.name!r} is out of date: it has missed a change of its sources.")
        elif not updater.is_current(layer):
            layer = updater.update_now({})[layer]
    return LayerSource.of(layer)


def write_source(source: LayerSource, path: FilePath, *, keeps_ones: bool = False) -> None:
    """`save`, on any thread. With `keeps_ones`, edges and masks stay 0 and 1."""
    if source.value is not None:
        write_value(path, source.value)
        return
    source = source.exact()
    if Path(path).suffix.lower() == ".zarr" or source.known.georeference:
        data = source.lazy_array() if source.is_lazy else np.asarray(source.data)
    else:
        try:
            data = replace(source, rgb=False).pixels()
        except MemoryError:
            cause = f"{source.name!r} does not fit in memory"
            raise TooLargeError(cause, "save it as .zarr", "path") from None
    meta, repeated = source.described(), source.known.repeated
    space = [n for n in range(len(source.shape)) if meta.axes[n].role in (Role.SPACE, Role.UNKNOWN)]
    if source.geometry.is_sheared(space):
        warn(f"{source.name!r} is sheared, which a file cannot say, so it gets no pixel size.")
        meta = meta.uncalibrated(space)
    elif not np.allclose(source.geometry.steps[:, :-1].diagonal(), source.geometry.sizes, atol=0):
        warn(f"{source.name!r} is turned or flipped, which its file will not say.")
    data = data if repeated is None else data.max(axis=repeated)
    kind = types.VALUES if source.look else types.MASK if source.binary else types.LABELS
    kind = types.EDGES if source.binary and source.known.is_edges else kind
    write_value(
        path,
        Value(
            data != 0 if source.binary and not keeps_ones else data,
            kind,
            meta.without_axis(repeated),
        ),
    )

"""Writing any result, in the format that the file's ending names."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core import checks
from ..core.axes import Axis, ImageMeta, Overrides
from ..core.errors import InputError, InputTypeError
from ..core.files import FilePath, expanded
from ..core.value import ResultType, Value
from ..pipeline.sources import placeless
from ..results import types
from ..results.curves import Contours
from ..results.lines import Lines
from ..results.points import EdgePoints
from ..results.readings import CaliperReading
from . import writer
from .formats.common import unnamed_axes
from .image import ImageFile, corrected
from .missing import may_be_masked, with_nan

_IMAGE_ENDINGS = (".tif", ".tiff", ".png", ".zarr")
_TYPES = {
    Contours: types.CURVES,
    Lines: types.LINES,
    EdgePoints: types.POINTS,
    CaliperReading: types.READING,
}


def write(path: FilePath, result: Any, *, like: ImageFile | None = None) -> None:
    """Write a result with the axes, pixel size, origin, time step and map of its image.

    The file appears whole or not at all, and never in place of that image.

    Parameters
    ----------
    path : str or path
        Its ending names the format. An array takes .tif, .png or .zarr, and labels or a mask also
        .zip for ImageJ's ROI Manager, or .svg. Contours and lines take .csv, .geojson, .zip or
        .svg.
    result : array_like, Contours, Lines, EdgePoints, CaliperReading or DataFrame
        Booleans are written as 0 and 255. Signed integers of 32 or 64 bits are marked as labels.
    like : ImageFile, optional
        The image that it was found in. That of a GeoTIFF gives a GeoTIFF, and GeoJSON in map
        coordinates.

    Examples
    --------
    >>> import napari_edges as ne
    >>> image = ne.io.read("coast.tif")  # doctest: +SKIP
    >>> ne.io.write("shore.geojson", ne.contours(image.data), like=image)  # doctest: +SKIP
    """
    path = expanded(path)
    if like is not None and not isinstance(like, ImageFile):
        raise InputTypeError(
            f"like must be what read returns, got {type(like).__name__}", "", "like"
        )
    if like and like._path and path.exists() and path.samefile(like._path):
        raise InputError(
            f"cannot replace {path.name}: it is the image", "choose another name", "path"
        )
    write_value(path, _value_of(result, like, path))


def write_value(path: FilePath, value: Value, recipe: str = "") -> None:
    endings = (*_IMAGE_ENDINGS * value.type.is_image, *value.type.writers)
    ending = checks.choice("path", Path(path).suffix.lower(), endings, subject="the file's ending")
    if ending in value.type.writers:
        value.type.writers[ending](path, value)
    else:
        writer.write(path, value.data, value.meta, recipe=recipe, kind=value.type.name)


def _value_of(result: Any, like: ImageFile | None, path: Path) -> Value:
    if isinstance(result, Contours):
        layout = result._layout
        meta = _meta_of(layout.shape, like).using(layout.axes, None)
        return Value(result, _TYPES[type(result)], meta)
    if type(result) in _TYPES or hasattr(result, "to_csv"):
        return Value(result, _TYPES.get(type(result), types.TABLE), placeless(None))
    if not checks.is_lazy(result):
        values, masked = checks.real_array(result, "result")
        result = values if masked is None else with_nan(np.ma.masked_array(values, masked))
    elif may_be_masked(result):
        result = with_nan(result)
    return Value(result, _type_of(result.dtype, path), _meta_of(result.shape, like).resolved())


def _type_of(dtype: np.dtype[Any], path: Path) -> ResultType:
    if dtype.kind == "b":
        return types.MASK
    as_outlines = dtype.kind in "iu" and path.suffix.lower() in types.LABELS.writers
    return types.LABELS if as_outlines or dtype in (np.int32, np.int64) else types.VALUES


def _meta_of(shape: tuple[int, ...], like: ImageFile | None) -> ImageMeta:
    """A result may lack the image's alpha or channels, or have components in front."""
    if like is None:
        ImageMeta.of_array(shape, Overrides(axes=-1))  # Refuses what is empty.
        return ImageFile(np.broadcast_to(0, shape), unnamed_axes(shape, may_be_color=True))._meta
    whole = corrected(like)._meta
    grays = (whole.without_axis(n) for n in (whole.channel_axis, whole.stacked_channels))
    metas = [like._meta, whole, *grays]
    metas += [each.with_axis(Axis.named("component", shape[0])) for each in metas if shape]
    for meta in (meta for meta in metas if meta.shape == shape):
        return replace(meta, notice="")
    raise InputError(
        f"the result has shape {shape}, and the image {like.data.shape} ({like.axes})",
        "it must lie on the image pixel on pixel",
        "like",
    )

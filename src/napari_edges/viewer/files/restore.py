"""The axes and pixel size that a file has, and that the layer opened from it lacks."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer

from ...core.axes import ImageMeta
from ...core.errors import EXPECTED
from ...io import read
from ...io.table import format_named
from ..inputs.source import KNOWN_KEY, Known, LayerSource
from .channels import CHANNEL_COLORS, Channel, as_channel
from .load import placement


def meta_of(path: Path) -> ImageMeta | None:
    """None for a file that cannot be read any more. It may be called on any thread."""
    try:
        return _read(path, path.stat().st_mtime_ns)
    except EXPECTED:
        return None


@lru_cache(maxsize=256)
def _read(path: Path, _changed_at: int) -> ImageMeta:
    return read(path)._meta


def lacking_in(layer: Layer, meta: ImageMeta) -> dict[str, Any]:
    """The attributes to restore from a file. What somebody has set on the layer is left alone."""
    if tuple(layer.data.shape) != meta.shape:  # napari's reader may drop axes of length 1.
        meta = meta.transposed(n for n, length in enumerate(meta.shape) if length > 1)
    lacking = placement(meta)
    if tuple(layer.data.shape) != meta.shape or len(lacking["axis_labels"]) != layer.ndim:
        return {}
    if _is_calibrated(layer):
        lacking = {"axis_labels": lacking["axis_labels"]}
    if any(layer.translate):
        lacking.pop("translate", None)
    is_plain = all(label.lstrip("-").isdigit() for label in lacking["axis_labels"][:-2])
    if _is_labeled(layer) or ("scale" not in lacking and is_plain):
        del lacking["axis_labels"]
    return lacking


def put_on_map(layer: Layer, meta: ImageMeta) -> None:
    """Let the layer's results be saved with its file's map projection."""
    if meta.georeference:
        known = Known(LayerSource.of(layer).shape, georeference=meta.georeference)
        layer.metadata.setdefault(KNOWN_KEY, known)


def split_channels(layer: Layer, meta: ImageMeta, viewer: ViewerModel) -> list[Layer]:
    """Replace a layer of a file's few channels by one for each, as opening it here would give."""
    source = LayerSource.of(layer)
    axis = source.described().stacked_channels
    if axis is None or source.rgb or not 1 < (count := source.shape[axis]) <= len(CHANNEL_COLORS):
        return [layer]
    file, layers = Path(layer.source.path).resolve(), []
    for n in range(count):
        levels = [level[(slice(None),) * axis + (n,)] for level in (source.data, *source.coarser)]
        known = Known(levels[0].shape, channel_names=meta.channel_names[n : n + 1], file=file)
        known = known._replace(georeference=meta.georeference)
        own = source.geometry.without_axis(axis).arguments()
        own |= {"name": layer.name, "metadata": {KNOWN_KEY: known}, "rgb": False}
        own = as_channel(own, Channel(str(file), n, count, meta.channel_names))
        layers.append(viewer.add_image(levels if layer.multiscale else levels[0], **own))
    viewer.layers.remove(layer)  # Its axes would not line up with theirs.
    return layers


def file_behind(layer: Layer) -> Path | None:
    """The file that a layer was opened from, if that might know more than the layer."""
    path = Path(layer.source.path or "")
    is_complete = _is_labeled(layer) and _is_calibrated(layer)
    is_ours = KNOWN_KEY in layer.metadata
    kind = format_named(path)
    return path if kind and kind.has_metadata and not (is_complete or is_ours) else None


def _is_labeled(layer: Layer) -> bool:
    return not all(label.removeprefix("axis ").lstrip("-").isdigit() for label in layer.axis_labels)


def _is_calibrated(layer: Layer) -> bool:
    return any(layer.scale != 1) or any(str(unit) != "pixel" for unit in layer.units)

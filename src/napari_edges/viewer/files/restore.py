"""The axes and pixel size that a file has, and that the layer opened from it lacks."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from napari.layers import Layer

from ...core.axes import ImageMeta
from ...core.errors import EXPECTED
from ...io import read
from .load import placement

#: Other formats name no axis but those of the plane, and have no pixel size.
_DESCRIBED = (".tif", ".tiff", ".btf", ".tf8", ".lsm", ".stk", ".svs", ".ndpi", ".zarr")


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


def file_behind(layer: Layer) -> Path | None:
    """The file that a layer was opened from, if that might know more than the layer."""
    path = Path(layer.source.path or "")
    is_complete = _is_labeled(layer) and _is_calibrated(layer)
    return path if path.suffix.lower() in _DESCRIBED and not is_complete else None


def _is_labeled(layer: Layer) -> bool:
    return not all(label.removeprefix("axis ").lstrip("-").isdigit() for label in layer.axis_labels)


def _is_calibrated(layer: Layer) -> bool:
    return any(layer.scale != 1) or any(str(unit) != "pixel" for unit in layer.units)

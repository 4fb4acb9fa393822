"""The axes and pixel size that a file has, and that the layer opened from it lacks."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

from napari.layers import Layer

from ...core.errors import EXPECTED
from ...io import read
from .load import described

#: Other formats name no axis but those of the plane, and have no pixel size.
_DESCRIBED = (".tif", ".tiff", ".btf", ".tf8", ".lsm", ".stk", ".svs", ".ndpi", ".zarr")


@dataclass(frozen=True)
class Description:
    """What a file says of its pixels, without them."""

    shape: tuple[int, ...]
    axes: str
    spacing: dict[str, float]
    unit: str | None

    @classmethod
    def of(cls, path: Path) -> Self | None:
        """None for a file that cannot be read any more. It may be called on any thread."""
        try:
            return cls._read(path, path.stat().st_mtime_ns)
        except EXPECTED:
            return None

    @classmethod
    @lru_cache(maxsize=256)
    def _read(cls, path: Path, _changed_at: int) -> Self:
        image = read(path)
        return cls(image.data.shape, image.axes, image.spacing, image.unit)

    def lacking_in(self, layer: Layer) -> dict[str, Any]:
        """The attributes to restore. What somebody has set on the layer is left alone."""
        axes = self.axes
        if tuple(layer.data.shape) != self.shape:  # napari's reader may drop axes of length 1.
            kept = [(axis, n) for axis, n in zip(axes, self.shape, strict=True) if n > 1]
            if tuple(layer.data.shape) != tuple(n for _, n in kept):
                return {}
            axes = "".join(axis for axis, _ in kept)
        if len(axes.removesuffix("S")) != layer.ndim:
            return {}
        lacking = described(axes, self.spacing, self.unit)
        if _is_calibrated(layer):
            lacking = {"axis_labels": lacking["axis_labels"]}
        if _is_labeled(layer) or ("scale" not in lacking and set(axes) <= set("QYXS")):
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

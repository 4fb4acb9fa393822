"""Files as layers with their axes and pixel size."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer

from ...batch.records import Ledger
from ...core.errors import InputError
from ...core.operator import Kind
from ...io import ImageFile, read
from ..outputs.styles import OVERLAYS, styled_layer
from .channels import channel_metadata

#: More channels than these stay one layer, with a slider.
_CHANNEL_COLORS = ("green", "magenta", "cyan", "yellow", "red", "blue")
_SAMPLE_SIDE = 1024


class Opened(NamedTuple):
    """One layer of a file. Any thread can read it; only the viewer's may add it."""

    arguments: dict[str, Any]
    kind: Kind = Kind.INTENSITY

    def add_to(self, viewer: ViewerModel) -> Layer:
        if self.kind is Kind.INTENSITY:
            return viewer.add_image(**self.arguments)
        own = {
            k: v for k, v in self.arguments.items() if k not in ("data", "rgb", "contrast_limits")
        }
        return viewer.add_layer(styled_layer(self.kind, self.arguments["data"], own, viewer.layers))


def read_layers(path: Path) -> list[Opened]:
    """A folder run's outlines and labels come back as such, if its records are beside them."""
    image = read(path)
    name = Path(path.stem).stem if path.stem.lower().endswith(".ome") else path.stem
    record = Ledger(path.parent).record(path)
    kind = next(
        (each for each in (Kind.LABELS, *OVERLAYS) if record and record.kind == each.value), None
    )
    if kind and not set(image.axes) & set("CS"):
        return [Opened(_layer(image, name), kind)]
    return list(map(Opened, _image_layers(image, name, path)))


def _image_layers(image: ImageFile, name: str, path: Path) -> list[dict[str, Any]]:
    lengths = dict(zip(image.axes, image.data.shape, strict=True))
    channels = range(lengths.get("C", 1))
    if lengths.get("S") == 2:  # napari has no gray with alpha.
        gray, alpha = _layer(image, name, S=0), _layer(image, f"{name} alpha", S=1)
        return [gray, alpha | {"visible": False}]
    if "S" in lengths or not 1 < len(channels) <= len(_CHANNEL_COLORS):
        return [_layer(image, name)]
    return [
        _layer(image, f"{name} channel {n}", C=n)
        | {"colormap": color, "blending": "additive"}
        | {"metadata": channel_metadata(path, n, len(channels))}
        for n, color in zip(channels, _CHANNEL_COLORS, strict=False)
    ]


def _layer(image: ImageFile, name: str, **picked: int) -> dict[str, Any]:
    """One position along the `picked` axes, and no sliders that have only one."""
    index = tuple(
        picked.get(axis, 0 if length == 1 and axis not in "YX" else slice(None))
        for axis, length in zip(image.axes, image.data.shape, strict=True)
    )
    axes = "".join(a for a, part in zip(image.axes, index, strict=True) if part == slice(None))
    if len(axes) < 2:
        raise InputError(f"{name} has only one axis, and napari shows images with two or more")
    levels = [level[index] for level in image.levels]
    return described(axes, image.spacing, image.unit) | {
        "data": levels if len(levels) > 1 else levels[0],
        "multiscale": len(levels) > 1,
        "name": name,
        "rgb": "S" in axes,
        "contrast_limits": _contrast_limits(levels[-1], axes),
    }


def described(axes: str, spacing: dict[str, float], unit: str | None) -> dict[str, Any]:
    """The arguments that give a layer a file's axes and pixel size."""
    axes = axes.removesuffix("S")
    labels = [str(n) if axis == "Q" else axis.lower() for n, axis in enumerate(axes, -len(axes))]
    if not spacing:
        return {"axis_labels": labels}
    return {
        "axis_labels": labels,
        "scale": [spacing.get(axis, 1.0) for axis in axes],
        "units": [unit if axis in spacing else "pixel" for axis in axes],
    }


def _contrast_limits(data: Any, axes: str) -> tuple[float, float]:
    """Found here, or napari would read pixels for them on its own thread."""
    if data.dtype == bool or (data.dtype == np.uint8 and "S" in axes):
        return 0, 1 if data.dtype == bool else 255
    if not isinstance(data, np.ndarray):
        sides = [_SAMPLE_SIDE if axis in "YXS" else 1 for axis in axes]
        starts = [max(n - side, 0) // 2 for n, side in zip(data.shape, sides, strict=True)]
        data = data[tuple(slice(at, at + side) for at, side in zip(starts, sides, strict=True))]
    values = np.asarray(data[..., :3] if "S" in axes else data)
    if values.dtype.kind == "f":
        values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0, 1)
    if "S" in axes or low == high:
        low = min(low, 0)
    return low, high if high > low else low + 1

"""Files as layers with their axes and pixel size."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer

from ...batch.records import Records
from ...core.axes import ImageMeta, Role
from ...core.errors import InputError
from ...core.value import ResultType
from ...io import ImageFile, read
from ...results import types
from ..inputs.source import KNOWN_KEY, Known
from ..outputs.styles import OVERLAYS, styled_layer
from .channels import CHANNEL_COLORS, Channel, as_channel

_SAMPLE_SIDE = 1024


class Opened(NamedTuple):
    """One layer of a file. Any thread can read it; only the viewer's may add it."""

    arguments: dict[str, Any]
    type: ResultType | None = None

    def add_to(self, viewer: ViewerModel) -> Layer:
        if self.type is None:
            return viewer.add_image(**self.arguments)
        own = {
            k: v for k, v in self.arguments.items() if k not in ("data", "rgb", "contrast_limits")
        }
        return viewer.add_layer(styled_layer(self.type, self.arguments["data"], own, viewer.layers))


def read_layers(path: Path) -> list[Opened]:
    """A folder run's outlines and labels come back as such, if its records are beside them."""
    image = read(path)
    name = Path(path.stem).stem if path.stem.lower().endswith(".ome") else path.stem
    record = Records(path.parent).record(path)
    for result in (types.LABELS, *OVERLAYS):
        if record and record.kind == result.name and not set(image.axes) & set("CS"):
            return [Opened(_layer(image, name, path), result)]
    return list(map(Opened, _image_layers(image, name, path)))


def _image_layers(image: ImageFile, name: str, path: Path) -> list[dict[str, Any]]:
    lengths = dict(zip(image.axes, image.data.shape, strict=True))
    channels = range(lengths.get("C", 1))
    if lengths.get("S") == 2:  # napari has no gray with alpha.
        gray, alpha = _layer(image, name, path, S=0), _layer(image, f"{name} alpha", path, S=1)
        return [gray, alpha | {"visible": False}]
    if "S" in lengths or not 1 < len(channels) <= len(CHANNEL_COLORS):
        return [_layer(image, name, path)]
    return [
        as_channel(_layer(image, name, path, C=n), Channel(str(path.resolve()), n, len(channels)))
        for n in channels
    ]


def _layer(image: ImageFile, name: str, path: Path, **picked: int) -> dict[str, Any]:
    """One position along the `picked` axes, and no sliders that have only one."""
    index = tuple(
        picked.get(axis, 0 if length == 1 and axis not in "YX" else slice(None))
        for axis, length in zip(image.axes, image.data.shape, strict=True)
    )
    kept = [n for n, part in enumerate(index) if part == slice(None)]
    axes, meta = "".join(image.axes[n] for n in kept), image._meta.transposed(kept)
    if len(axes) < 2:
        raise InputError(f"{name} has only one axis, and napari shows images with two or more")
    levels = [level[index] for level in image.levels]
    names = meta.channel_names[picked["C"] :][:1] if "C" in picked else meta.channel_names
    known = Known(
        meta.shape[: len(axes.removesuffix("S"))], channel_names=names, file=path.resolve()
    )
    return placement(meta) | {
        "metadata": {KNOWN_KEY: known},
        "data": levels if len(levels) > 1 else levels[0],
        "multiscale": len(levels) > 1,
        "name": name,
        "rgb": "S" in axes,
        "contrast_limits": _contrast_limits(levels[-1], axes),
    }


def placement(meta: ImageMeta) -> dict[str, Any]:
    """The arguments that give a layer a file's axes, pixel size, time step and origin."""
    axes = [axis for axis in meta.axes if not axis.is_color]
    labels = [str(n) if a.role is Role.UNKNOWN else a.name for n, a in enumerate(axes, -len(axes))]
    if not any(axis.is_calibrated for axis in axes):
        return {"axis_labels": labels}
    return {
        "axis_labels": labels,
        "scale": [axis.scale for axis in axes],
        "translate": [axis.origin for axis in axes],
        "units": [axis.unit for axis in axes],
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

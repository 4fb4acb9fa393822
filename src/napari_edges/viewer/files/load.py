"""Files as layers with their axes and pixel size."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer

from ...batch.records import Records
from ...core.axes import ImageMeta, Role
from ...core.errors import InputError
from ...core.units import PIXEL
from ...core.value import ResultType
from ...io import ImageFile
from ...io.calibration import plane_of
from ...io.missing import may_be_masked, with_nan
from ...io.provenance import embedded_kind
from ...io.reader import image_of, number_of, opened
from ...io.table import stem_of
from ...results import types
from ..inputs.source import KNOWN_KEY, Known
from ..outputs.styles import OVERLAYS, labels_look
from .channels import CHANNEL_COLORS, Channel, as_channel

#: In the metadata of a layer that shows another series than its file's first: the name of that.
SERIES_KEY = "napari_edges_series"
#: In that of a new layer with hot pixels: the contrast limits that leave those out.
_USUAL_KEY = "napari_edges_usual_range"
_SAMPLE_SIDE = 1024
#: At most one in so many pixels is taken to be hot.
_PIXELS_PER_HOT = 20_000
_Limits = tuple[float, float]
_LABEL_TYPES = {each.name: each for each in (types.LABELS, *OVERLAYS)}


class Opened(NamedTuple):
    """One layer of a file. Any thread can read it; only the viewer's may add it."""

    arguments: dict[str, Any]
    type: ResultType | None = None

    def as_tuple(self, beside: Iterable[Layer] = ()) -> tuple[Any, dict[str, Any], str]:
        """As a napari reader gives it."""
        own = dict(self.arguments)
        if self.type is None:
            return own.pop("data"), own, "image"
        del own["rgb"], own["contrast_limits"]
        return own.pop("data"), own | labels_look(self.type, beside), "labels"

    def layer(self, beside: Iterable[Layer] = ()) -> Layer:
        look_past_hot_pixels(layer := Layer.create(*self.as_tuple(beside)))
        return layer

    def add_to(self, viewer: ViewerModel) -> Layer:
        return viewer.add_layer(self.layer(viewer.layers))


def look_past_hot_pixels(layer: Layer) -> None:
    """A layer's arguments cannot do this, since its first contrast limits also end its slider."""
    if _USUAL_KEY in layer.metadata:
        layer.contrast_limits = layer.metadata[_USUAL_KEY]
        layer.metadata = {k: v for k, v in layer.metadata.items() if k != _USUAL_KEY}


class Contents(NamedTuple):
    layers: list[Opened]
    #: The names of all the file's series.
    all_series: tuple[str, ...] = ()
    notice: str = ""


def read_layers(
    path: Path, series: int | str | None = None, trust_resolution: bool = False
) -> Contents:
    """Outlines and labels come back as such."""
    with opened(path) as found:
        number = number_of(found, series)
        image = image_of(found, number, trust_resolution)
    record = Records(path.parent).record(path)
    kind = types.LABELS.name if found[number].is_labels else embedded_kind(path)
    name = stem_of(path)
    name = (name[:-4] if name.lower().endswith(".ome") else name) + f" {image.series}" * (
        number > 0
    )
    return layers_of(image, name, path, _LABEL_TYPES.get(kind or (record and record.kind) or ""))


def layers_of(image: ImageFile, name: str, path: Path, kind: ResultType | None = None) -> Contents:
    lengths = dict(zip(image.axes, image.data.shape, strict=True))
    if kind and "S" not in lengths and image.data.dtype.kind in "biu":
        layers = [Opened(_layer(image, name, path), kind)]
    else:
        layers = list(map(Opened, _image_layers(_with_gaps(image), name, path)))
    return Contents(layers, image.all_series, " ".join(notice.text for notice in image._notices))


def _with_gaps(image: ImageFile) -> ImageFile:
    """With NaN for missing pixels, since napari and other plugins would drop a mask."""
    if not may_be_masked(image.data):
        return image
    levels = tuple(map(with_nan, image.levels))
    return replace(image, data=levels[0], levels=levels)


def _image_layers(image: ImageFile, name: str, path: Path) -> list[dict[str, Any]]:
    lengths = dict(zip(image.axes, image.data.shape, strict=True))
    count = lengths.get("C", 1)
    if lengths.get("S") == 2:  # napari has no gray with alpha.
        gray, alpha = _layer(image, name, path, S=0), _layer(image, f"{name} alpha", path, S=1)
        return [gray, alpha | {"visible": False}]
    if "S" in lengths or not 1 < count <= len(CHANNEL_COLORS):
        return [_layer(image, name, path)]
    file = str(path.resolve()) + f" {image.series}" * (image.series != image.all_series[0])
    return [
        as_channel(
            _layer(image, name, path, C=n), Channel(file, n, count, image._meta.channel_names)
        )
        for n in range(count)
    ]


def _layer(image: ImageFile, name: str, path: Path, **picked: int) -> dict[str, Any]:
    """One position along the `picked` axes, and no sliders that have only one."""
    index = tuple(
        picked.get(axis, 0 if length == 1 and axis not in plane_of(image.axes) else slice(None))
        for axis, length in zip(image.axes, image.data.shape, strict=True)
    )
    kept = [n for n, part in enumerate(index) if part == slice(None)]
    axes, meta = "".join(image.axes[n] for n in kept), image._meta.transposed(kept)
    if len(axes) < 2:
        raise InputError(f"{name} has only one axis, and napari shows images with two or more")
    levels = [level[index] if len(kept) < len(index) else level for level in image.levels]
    names = meta.channel_names[picked["C"] :][:1] if "C" in picked else meta.channel_names
    shape = meta.shape[: len(axes.removesuffix("S"))]
    known = Known(shape, channel_names=names, file=path.resolve(), georeference=meta.georeference)
    series = {SERIES_KEY: image.series} if image.series in image.all_series[1:] else {}
    limits, usual = _contrast_limits(levels[-1], axes)
    return placement(meta) | {
        "metadata": {KNOWN_KEY: known, **series, **({_USUAL_KEY: usual} if usual else {})},
        "data": levels if len(levels) > 1 else levels[0],
        "multiscale": len(levels) > 1,
        "name": name,
        "rgb": "S" in axes,
        "contrast_limits": limits,
    }


def placement(meta: ImageMeta) -> dict[str, Any]:
    """The arguments that give a layer a file's axes, pixel size, time step and origin."""
    axes = [axis for axis in meta.axes if not axis.is_color]
    labels = [str(n) if a.role is Role.UNKNOWN else a.name for n, a in enumerate(axes, -len(axes))]
    if all(axis.unit == PIXEL for axis in axes):
        return {"axis_labels": labels}
    return {
        "axis_labels": labels,
        "scale": [axis.scale for axis in axes],
        "translate": [axis.origin for axis in axes],
        "units": [axis.unit or PIXEL for axis in axes],
    }


def _contrast_limits(data: Any, axes: str) -> tuple[_Limits, _Limits | None]:
    """Those of all values, and those without a few hot pixels that would leave the rest black.

    They are found here, or napari would read pixels for them on its own thread.
    """
    if data.dtype == bool or (data.dtype == np.uint8 and "S" in axes):
        return (0, 1 if data.dtype == bool else 255), None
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
    if high <= low:
        return (low, low + 1), None
    bright, hot = values > low / 2 + high / 2, 1 + values.size // _PIXELS_PER_HOT
    if np.count_nonzero(bright) > hot or values.size <= hot:
        return (low, high), None
    top = float(np.partition(values, -hot - 1, axis=None)[-hot - 1])
    return (low, high), (low, top) if top > low else None

"""How each type of result is shown."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer
from napari.utils.colormaps import CyclicLabelColormap
from numpy.typing import NDArray

from ...core.value import ResultType
from ...results import types
from ..internals import thumbnail_pixels

#: Named like napari's colormaps, so that edges avoid the colors of the channels below them.
_EDGE_COLORS = {
    "green": "#00e000",
    "magenta": "#ff00ff",
    "cyan": "#00d0ff",
    "yellow": "#ffd000",
    "red": "#ff3000",
}

#: The opacity of each type that is drawn in one color over its source.
OVERLAYS = {types.EDGES: 1.0, types.MASK: 0.4}
_LABELS_OPACITY = 0.5

_SAMPLES = 200_000
_PERCENTILE = 99.5


def image_look(
    result: ResultType, data: NDArray[Any], source_look: dict[str, Any]
) -> dict[str, Any]:
    """The arguments for an Image layer of this type. It reads `data`, so call it off the UI."""
    match result:
        case types.SIGNED:
            top = bright_end(data)
            return {"colormap": "coolwarm", "contrast_limits": (-top, top)}
        case types.MAGNITUDE:
            return {"colormap": "magma", "contrast_limits": (0.0, bright_end(data))}
        case types.ANGLE:
            return {"colormap": "twilight", "contrast_limits": (-math.pi, math.pi)}
        case types.PROBABILITY:
            return {"colormap": "magma", "contrast_limits": (0.0, 1.0)}
        case types.VALUES:
            return {"contrast_limits": _usual_range(data)}
        case types.INTENSITY:
            return source_look
        case _:
            return {}


def styled_layer(
    result: ResultType, data: NDArray[Any], arguments: dict[str, Any], beside: Iterable[Layer]
) -> Layer:
    if result is types.LABELS or result in OVERLAYS:
        return Labels(data, **labels_look(result, beside), **arguments)
    layer = Image(data, **arguments)
    keep_thumbnail_scaled(layer)
    return layer


def keep_thumbnail_scaled(layer: Image) -> None:
    if layer.rgb:
        layer.events.thumbnail.connect(_scale_thumbnail)
        layer.events.thumbnail()


def labels_look(result: ResultType, beside: Iterable[Layer]) -> dict[str, Any]:
    """The arguments for a Labels layer. An overlay gets the color least used by other layers."""
    if result is types.LABELS:
        return {"opacity": _LABELS_OPACITY}
    used = [layer.colormap.name for layer in beside if isinstance(layer, Image | Labels)]
    name = min(_EDGE_COLORS, key=used.count)
    # A DirectLabelColormap would have napari compile for seconds, in every session.
    colormap = CyclicLabelColormap(colors=["transparent", _EDGE_COLORS[name]], name=name)
    return {"colormap": colormap, "opacity": OVERLAYS[result]}


def _scale_thumbnail(event: Any) -> None:
    """napari's thumbnail of float colors ignores the contrast limits, and so comes out white."""
    layer = event.source
    shown = thumbnail_pixels(layer)
    if shown is None or shown.ndim != 3 or shown.dtype.kind != "f":
        return
    stride = math.ceil(max(shown.shape[:2]) / len(layer.thumbnail))
    low, high = layer.contrast_limits
    colors = np.nan_to_num((shown[::stride, ::stride, :3] - low) / (high - low)).clip(0, 1)
    with layer.events.thumbnail.blocker():
        layer.thumbnail = np.dstack([colors, np.full(colors.shape[:2], layer.opacity)])


def _usual_range(data: NDArray[Any]) -> tuple[float, float]:
    """That of all but the most extreme values."""
    sample = data.reshape(-1)[:: (data.size // _SAMPLES) | 1]
    known = sample[np.isfinite(sample)].astype(float)
    for tail in (0.1, 0) if known.size else ():
        low, high = np.percentile(known, (tail, 100 - tail))
        if low < high:
            return float(low), float(high)
    level = float(known[0]) if known.size else 0.0
    return level, level + max(abs(level), 1)


def bright_end(data: NDArray[Any]) -> float:
    """A size that few values exceed, so that hot pixels do not darken all the rest."""
    values = data.reshape(-1)
    if values.size > _SAMPLES:
        sample = values[np.random.default_rng(0).integers(values.size, size=_SAMPLES)]
        # A result can be so sparse that the sample misses all of it.
        values = sample if np.any(np.abs(sample) > 0) else values
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.percentile(sizes, _PERCENTILE)) if sizes.size else 1.0

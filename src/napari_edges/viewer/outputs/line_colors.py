"""Coloring lines by their width or their direction."""

import weakref
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from napari.layers import Layer
from napari.utils.colormaps import ensure_colormap
from numpy.typing import ArrayLike, NDArray
from skimage.color import hsv2rgb

ColorBy = Literal["width", "direction"]
#: The column of `Lines.table` for each.
COLUMNS: dict[ColorBy, str] = {"width": "mean_width", "direction": "orientation"}

_UNKNOWN = 0.75, 0.75, 0.75
#: The part of the colormap that shows on both dark and bright images.
_WIDTH_COLORS, _USED = "turbo", (0.15, 0.9)


class LineColors(NamedTuple):
    #: The widths at which the colormap begins and ends.
    limits: tuple[float, float]
    by: ColorBy = "width"

    @classmethod
    def for_widths(cls, widths: ArrayLike) -> Self:
        known = np.extract(np.isfinite(widths), widths)
        least, most = np.percentile(known, [2, 98]).tolist() if known.size else (1.0, 1.0)
        spare = max(most / 5 - (most - least), 0) / 2  # Lines that are alike must look alike.
        return cls((least - spare, most + spare))

    def of(self, values: ArrayLike) -> NDArray[Any]:
        """RGB, from 0 to 1."""
        known = np.nan_to_num(np.asarray(values, float))
        if self.by == "width":
            colors = ensure_colormap(_WIDTH_COLORS).map(np.interp(known, self.limits, _USED))[:, :3]
        else:
            colors = hsv2rgb(np.stack(np.broadcast_arrays(known / 180, 0.85, 1.0), axis=1))
        return np.where(np.isnan(np.asarray(values, float))[:, None], _UNKNOWN, colors)


#: Of each layer that shows lines.
COLORS: "weakref.WeakKeyDictionary[Layer, LineColors]" = weakref.WeakKeyDictionary()


def paint(layer: Any, colors: LineColors) -> None:
    COLORS[layer] = colors
    values = layer.features.get(COLUMNS[colors.by], ())
    if len(values) == len(layer.data) > 0:
        layer.edge_color = np.c_[colors.of(values), np.ones(len(values))]


def repaint(layer: Layer, limits: tuple[float, float]) -> None:
    """For new lines, in the way that was chosen for the layer."""
    paint(layer, COLORS.get(layer, LineColors(limits))._replace(limits=limits))

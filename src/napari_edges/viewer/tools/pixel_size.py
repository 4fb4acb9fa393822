"""Giving layers a pixel size that was measured by hand, which recipes then record."""

import math
from collections.abc import Sequence

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from pandas import DataFrame

from ...core.errors import InputError
from ...core.layout import Layout
from ...core.units import UNITS
from ..graph.provenance import LINKS
from ..graph.to_pipeline import PIXEL_SIZE_KEY
from ..inputs.geometry import Geometry
from ..outputs.companions import COMPANIONS
from .drawn import WIDTH, Drawn


def pixels_in(drawn: Drawn, table: DataFrame, layout: Layout, as_drawn: bool) -> float:
    """The length that is known, in pixels of the finer axis."""
    if as_drawn and drawn.kind in (WIDTH, "line"):
        return math.dist(*np.multiply(drawn.guess, layout.stretch))
    lengths = table.filter([WIDTH, "diameter"]).to_numpy().ravel()
    if len(lengths) != 1 or np.isnan(lengths[0]):
        raise InputError(f"{drawn.name} has not measured one width or diameter")
    return float(lengths[0] / min(layout.spacing))


def set_pixel_size(
    viewer: ViewerModel, layers: Sequence[Layer], axes: Sequence[int], size: float, unit: str
) -> list[Layer]:
    """For an image and what is drawn on it, and all that lies pixel on pixel. Results follow.

    `axes` count from the end, and `size` is along the finer one.
    """
    image, axes = layers[0], list(axes)
    factor = size / min(Geometry.of(image).sizes[axis] for axis in axes)

    def place(layer: Layer) -> list[object]:
        return [(layer.scale[a], layer.translate[a], layer.units[a]) for a in axes]

    def lies_on_it(layer: Layer) -> bool:
        if layer in LINKS or layer in COMPANIONS.values() or layer.ndim < -min(axes):
            return False
        is_alike = not isinstance(layer, Image | Labels) or all(
            layer.level_shapes[0][a] == image.level_shapes[0][a] for a in axes
        )
        return is_alike and place(layer) == place(image)

    changed = [each for each in viewer.layers if each in layers or lies_on_it(each)]
    for layer in changed:
        scale, translate, units = np.array(layer.scale), np.array(layer.translate), [*layer.units]
        scale[axes] *= factor
        translate[axes] *= factor
        for axis in axes:
            units[axis] = UNITS[unit].name
        layer.metadata[PIXEL_SIZE_KEY] = size, unit
        layer.scale, layer.translate, layer.units = scale, translate, units
    return changed

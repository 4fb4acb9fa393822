"""For widgets that show the table of a result layer."""

from napari.components import ViewerModel
from napari.layers import Layer
from numpy.typing import ArrayLike
from pandas import DataFrame

from ...core.units import UNITS
from ...results.times import with_times
from ...viewer.graph.provenance import LINKS
from ...viewer.inputs.source import LayerSource

_UNITS = {-1: "1/{}", 1: "{}", 2: "{}²", 3: "{}³"}


def unit_of(layer: Layer) -> str:
    if pixel_size := LINKS[layer].step.pixel_size:
        return UNITS[pixel_size[1]].symbol or pixel_size[1]
    return LayerSource.of(layer).symbol_in(LINKS[layer].footprint.layout)


def table_with_units(layer: Layer) -> DataFrame:
    value, unit = LayerSource.of(layer).value, unit_of(layer)
    assert value is not None
    assert value.type.table is not None
    table = with_times(value.type.table(value.data), value.meta)
    powers = value.type.column_powers(table.columns)
    titles = {name: f"{name} ({_UNITS[power].format(unit)})" for name, power in powers.items()}
    titles |= {f"time_{name}": f"time ({x.symbol})" for name, x in UNITS.items() if x.is_time}
    return table.rename(columns=titles)


def center_on(viewer: ViewerModel, layer: Layer, position: ArrayLike) -> None:
    """Go to the frame of a point of a layer, and put the point in the middle of the view."""
    place, dims = layer.data_to_world(position), viewer.dims
    for axis, coordinate in enumerate(place, dims.ndim - len(place)):
        dims.set_point(axis, coordinate)
    point = [*dims.point[: dims.ndim - len(place)], *place]
    viewer.scene.camera.center = tuple(point[axis] for axis in dims.displayed)

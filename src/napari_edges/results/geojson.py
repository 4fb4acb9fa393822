"""Curves as the GeoJSON that QuPath reads. One invalid shape would make it reject the file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pandas import DataFrame
from shapely.geometry import mapping

_DECIMALS = 4
_GRID = 10.0**-_DECIMALS


def feature_collection(
    outlines: Sequence[NDArray[np.float64]],
    table: DataFrame,
    bright: NDArray[np.bool_],
    planes: Sequence[dict[str, int]],
) -> dict[str, Any]:
    """`bright` tells of each closed outline whether its inside is the brighter."""
    shapes = np.array(list(map(_shape, outlines, table["closed"])), object)
    holes = _holes(shapes, table["plane"].to_numpy(), bright)
    taken = {hole for own in holes.values() for hole in own}
    areas, features = table["area"].to_numpy(), []
    for curve, row in enumerate(table.itertuples()):
        if curve in taken:
            continue
        own = holes.get(curve, [])
        measurements = {"curve": curve, "length": row.length}
        if np.isfinite(row.mean_strength):  # A curve that was drawn by hand has none.
            measurements["mean strength"] = row.mean_strength
        if row.closed:
            measurements["area"] = row.area - areas[own].sum()
        geometry = mapping(shapely.orient_polygons(_pierced(shapes[curve], shapes[own])))
        if row.plane or "c" in planes[0]:
            geometry["plane"] = {"c": -1, "z": 0, "t": 0} | planes[row.plane]
        properties = {"objectType": "annotation", "measurements": measurements}
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return {"type": "FeatureCollection", "features": features}


def _shape(outline: NDArray[np.float64], closed: bool) -> Any:
    """Valid as it is written, after rounding: a polygon, or a line if it encloses nothing."""
    points = np.round(outline[:, ::-1] + 0.5, _DECIMALS)
    if closed and len(points) > 2:
        polygon = shapely.Polygon(points)
        if not polygon.is_valid:
            mended = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
            polygon = shapely.set_precision(mended, _GRID)
        if not polygon.is_empty:
            return polygon
    return shapely.LineString(points) if np.ptp(points, axis=0).any() else shapely.Point(points[0])


def _holes(
    shapes: NDArray[Any], planes: NDArray[np.intp], bright: NDArray[np.bool_]
) -> dict[int, list[int]]:
    """A polygon is a hole if it lies directly in one of the opposite contrast that is no hole."""
    areas, holes, is_hole = shapely.area(shapes), dict[int, list[int]](), set[int]()
    order = np.lexsort([-areas, planes])
    order = order[areas[order] > 0]
    for curves in np.split(order, np.flatnonzero(np.diff(planes[order])) + 1):
        outer, inner = shapely.STRtree(shapes[curves]).query(shapes[curves], "contains_properly")
        smallest = np.full(len(curves), -1)
        np.maximum.at(smallest, inner, outer)
        for curve, around in zip(
            curves[smallest >= 0], curves[smallest[smallest >= 0]], strict=True
        ):
            if around not in is_hole and bright[around] != bright[curve]:
                is_hole.add(curve)
                holes.setdefault(around, []).append(curve)
    return holes


def _pierced(shape: Any, holes: NDArray[Any]) -> Any:
    if not len(holes):
        return shape
    # Holes may overlap, and where they cross, the new corners must be rounded too.
    return shapely.difference(shape, shapely.union_all(holes, grid_size=_GRID), grid_size=_GRID)

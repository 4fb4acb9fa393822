"""Curves as GeoJSON, for QuPath or a GIS. One invalid shape would make QuPath reject the file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pandas import DataFrame
from shapely.geometry import mapping

from ..core.errors import InputError
from ..core.georeference import Georeference

_DECIMALS = 4
_GRID = 10.0**-_DECIMALS


def feature_collection(
    outlines: Sequence[NDArray[np.float64]],
    table: DataFrame,
    bright: NDArray[np.bool_],
    planes: Sequence[dict[str, int]],
    place: Georeference | None = None,
) -> dict[str, Any]:
    """`bright` tells of each closed outline whether its inside is the brighter.

    With a `place`, it is in map coordinates, and its properties are flat, as a GIS wants them.
    """
    shapes = np.array(list(map(_shape, outlines, table["closed"])), object)
    holes = _holes(shapes, table["plane"].to_numpy(), bright)
    taken = {hole for own in holes.values() for hole in own}
    areas, features = table["area"].to_numpy(), []
    for curve, row in enumerate(table.itertuples()):
        if curve in taken:
            continue
        own = holes.get(curve, [])
        measurements = {"curve": curve, "length": row.length}
        for name in ("mean_strength", "mean_width"):  # A curve that was drawn by hand has neither.
            if np.isfinite(value := getattr(row, name, np.nan)):
                measurements[name.replace("_", " ")] = value
        if row.closed:
            measurements["area"] = row.area - areas[own].sum()
        shape = _pierced(shapes[curve], shapes[own])
        shape = shapely.transform(shape, place.to_map) if place else shape
        geometry = mapping(shapely.orient_polygons(shape))
        properties: Any = {"objectType": "annotation", "measurements": measurements}
        if place:
            properties = measurements | (planes[row.plane] if planes[1:] else {})
        elif row.plane or "c" in planes[0]:
            geometry["plane"] = {"c": -1, "z": 0, "t": 0} | planes[row.plane]
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return {"type": "FeatureCollection", **(_crs(place) if place else {}), "features": features}


def _crs(place: Georeference) -> dict[str, Any]:
    """Without it, a GIS takes the coordinates for longitude and latitude."""
    if place.epsg == 4326:  # By that name, latitude would come first.
        name = "urn:ogc:def:crs:OGC:1.3:CRS84"
    elif place.epsg:
        name = f"urn:ogc:def:crs:EPSG::{place.epsg}"
    else:
        try:
            name = crs.to_wkt() if (crs := place.crs()) else ""
        except ImportError:
            raise InputError(
                "the image's projection has no EPSG code, and naming it needs rasterio",
                "run: pip install rasterio",
            ) from None
    return {"crs": {"type": "name", "properties": {"name": name}}} if name else {}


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

"""Curves as the GeoJSON that QuPath reads."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pandas import DataFrame
from skimage.measure import points_in_poly

from ..core import checks

Outlines = Sequence[NDArray[np.float64]]


def feature_collection(
    outlines: Outlines, table: DataFrame, bright: NDArray[np.bool_], stack: str
) -> dict[str, Any]:
    """`bright` tells of each closed outline whether its inside is the brighter."""
    checks.choice("stack", stack, ["z", "t"])
    holes = _holes(outlines, table, bright)
    taken = {hole for own in holes.values() for hole in own}
    areas, features = table["area"].to_numpy(), []
    for curve, row in enumerate(table.itertuples()):
        if curve in taken:
            continue
        measurements = {"curve": curve, "length": row.length, "mean strength": row.mean_strength}
        if row.closed:
            own = holes.get(curve, [])
            rings = [_ring(outlines[k], bright[k] == (k == curve)) for k in (curve, *own)]
            geometry: dict[str, Any] = {"type": "Polygon", "coordinates": rings}
            measurements["area"] = row.area - areas[own].sum()
        else:
            geometry = {"type": "LineString", "coordinates": _coordinates(outlines[curve])}
        if row.plane:
            geometry["plane"] = {"c": -1, "z": 0, "t": 0, stack: row.plane}
        properties = {"objectType": "annotation", "measurements": measurements}
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return {"type": "FeatureCollection", "features": features}


def _holes(outlines: Outlines, table: DataFrame, bright: NDArray[np.bool_]) -> dict[int, list[int]]:
    """An outline is a hole if it lies directly in one of the opposite contrast that is no hole."""
    holes: dict[int, list[int]] = {}
    for _, plane in table[table["closed"]].groupby("plane"):
        curves = plane.sort_values("area", ascending=False).index.to_numpy()
        lowest, highest = (
            np.array([f(outlines[k], axis=0) for k in curves]).T for f in (np.min, np.max)
        )
        is_hole = np.zeros(len(curves), bool)
        for rank, curve in enumerate(curves):
            y, x = point = outlines[curve][0]
            boxed = (lowest[0, :rank] < y) & (y < highest[0, :rank])
            boxed &= (lowest[1, :rank] < x) & (x < highest[1, :rank])
            for around in np.flatnonzero(boxed)[::-1]:
                if points_in_poly([point], outlines[curves[around]])[0]:
                    if not is_hole[around] and bright[curves[around]] != bright[curve]:
                        is_hole[rank] = True
                        holes.setdefault(int(curves[around]), []).append(int(curve))
                    break
    return holes


def _ring(outline: NDArray[np.float64], forward: bool) -> list[list[float]]:
    """GeoJSON repeats the first point, and runs a hole the other way round."""
    points = _coordinates(outline if forward else outline[::-1])
    return [*points, points[0]]


def _coordinates(outline: NDArray[np.float64]) -> list[list[float]]:
    points: list[list[float]] = np.round(outline[:, ::-1] + 0.5, 4).tolist()
    return points
